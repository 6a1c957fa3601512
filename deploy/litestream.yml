# Keeps a replica of the site in /var/lib/sierra. Put this in /etc/sierra/; docs/operating/standby.md has the steps.

dbs:
  - path: /var/lib/sierra/site.sqlite
    # An erasure leaves the site's log only once Litestream has let the log start again.
    checkpoint-interval: 1m
    replica:
      # On the standby machine. Any of Litestream's kinds of replica will do, such as s3://BUCKET/sierra.
      url: sftp://sierra@standby.example.org/var/lib/sierra-replica
      key-path: /etc/sierra/replica-key
      # The standby's public host key. Without it, Litestream sends the site to whoever answers.
      host-key: ssh-ed25519 HOST-KEY
      sync-interval: 1s

# An erased record stays in the replica until every snapshot that holds it has been dropped.
snapshot:
  interval: 6h
  retention: 24h

logging:
  level: warn
