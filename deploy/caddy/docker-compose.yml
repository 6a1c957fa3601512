# Sierra on the public internet, behind Caddy. See docs/operating/caddy.md.
#   One site:  DOMAIN=sierra.example.org docker compose up --build --detach
#   A host:    DOMAIN=sierra.example.org MODE=host docker compose up --build --detach

services:
  sierra:
    build:
      context: ../..
      dockerfile: deploy/Dockerfile
    command: ["${MODE:-serve}", /data]
    environment:
      SIERRA_WEB_SET_UP_URL: "https://${DOMAIN:?Set DOMAIN to the host name}/"
      # Its port is not published, so only Caddy reaches it, from one of Docker's private networks.
      SIERRA_WEB_PROXIES: 10.0.0.0/8,172.16.0.0/12,192.168.0.0/16
    volumes: ["sierra:/data"]
    init: true
    restart: unless-stopped
    stop_grace_period: 30s
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  caddy:
    image: caddy:2
    environment:
      DOMAIN: "${DOMAIN}"
      UPSTREAM: sierra:8000
    ports: ["80:80", "443:443", "443:443/udp"]
    volumes:
      - ./${MODE:-serve}.Caddyfile:/etc/caddy/Caddyfile:ro
      # The certificates. Authorities limit how often they issue them again.
      - caddy:/data
    restart: unless-stopped

volumes:
  sierra:
  caddy:
