"""deploy/nginx.conf itself, in a real nginx, with TLS and a sub-path."""

import ipaddress
import socket
import ssl
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support.needs import ROOT, program
from tests.support.processes import free_port, wait_for
from tests.support.web import PASSWORD, Client, document, text_of

MAIN = """
daemon off; master_process off; pid {folder}/nginx.pid; events {{}}
http {{
    access_log off;
    client_body_temp_path {folder}; proxy_temp_path {folder}; fastcgi_temp_path {folder};
    uwsgi_temp_path {folder}; scgi_temp_path {folder};
    {example}
}}"""


def write_certificate(folder):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=Sierra test")
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
        .add_extension(
            x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False
        )
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / "privkey.pem").write_bytes(private)
    (folder / "fullchain.pem").write_bytes(certificate.public_bytes(pem))
    return folder / "fullchain.pem"


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="module")
def proxied(serve, tmp_path_factory):
    nginx = program("nginx", "/usr/sbin/nginx")
    folder, port = tmp_path_factory.mktemp("nginx"), free_port()
    certificate = write_certificate(folder)
    trusting = {"SSL_CERT_FILE": str(certificate)}
    site = serve("Aston", url=f"https://127.0.0.1:{port}/sierra/", env=trusting)
    example = (ROOT / "deploy/nginx.conf").read_text()
    for theirs, ours in {
        "127.0.0.1:8000": f"127.0.0.1:{site.port}",
        "listen 443": f"listen 127.0.0.1:{port}",
        "/etc/letsencrypt/live/example.org": folder,
        "/var/log/nginx": folder,
    }.items():
        example = example.replace(theirs, str(ours))
    (folder / "nginx.conf").write_text(MAIN.format(folder=folder, example=example))

    def client(user=None, source="127.0.0.1"):
        context = ssl.create_default_context(cafile=certificate)
        transport = httpx.HTTPTransport(verify=context, local_address=source)
        return Client(base_url=site.url, transport=transport, headers=site.api(user).headers, timeout=60)

    with subprocess.Popen([nginx, "-c", folder / "nginx.conf", "-e", "stderr"]) as process:
        try:
            wait_for(lambda: listens(port), what="nginx")
            yield SimpleNamespace(url=site.url, client=client, trusting=trusting)
        finally:
            process.terminate()


def test_a_browser_signs_in_and_every_link_stays_under_the_sub_path(proxied):
    browser = proxied.client()
    browser.follow_redirects, browser.headers["Accept"] = True, "text/html"
    page = browser.submit("/users", {"name": "admin", "password": PASSWORD})
    assert str(page.url) == f"{proxied.url}users"
    assert all(cookie.secure and cookie.path == "/sierra/" for cookie in browser.cookies.jar)
    for entry in document(page).xpath("//header//a/@href"):
        opened = browser.get(page.url.join(entry))
        assert opened.status_code == 200, entry
        links = document(opened).xpath("//@href | //@src | //@action")
        assert not [link for link in links if link.startswith("/") and not link.startswith("/sierra/")], entry
    assert browser.get(page.url.join(document(page).xpath("//link/@href")[-1])).is_success


@pytest.mark.skipif(sys.platform != "linux", reason="needs a second loopback address")
def test_the_audit_log_has_the_clients_address_and_not_one_that_it_claims(proxied):
    browser = proxied.client(source="127.0.0.2")
    browser.headers["X-Forwarded-For"] = "192.0.2.1"
    browser.submit("/sign-in", {"name": "admin", "password": "wrong"})
    assert "Failed to sign in from 127.0.0.2." in text_of(proxied.client("admin").get("/audit"))


def test_the_api_gives_public_addresses(proxied):
    api = proxied.client("admin")
    uris = [api.post("/api/v1/resources", json={"name": name}).json()["uri"] for name in ("Boat", "Pump")]
    assert uris[0].startswith(f"{proxied.url}resource/boat-")
    assert uris[0] in api.get(uris[0], headers={"Accept": "application/n-triples"}).text
    following = api.get("/api/v1/resources", params={"limit": 1}).json()["next"]
    assert api.get(following).json()["items"][0]["uri"] == uris[1]
    assert api.get("/openapi.json").json()["servers"] == [{"url": "/sierra"}]


def test_a_partners_signed_polls_pass_through_the_proxy(proxied, serve):
    peer = serve("Brum", env=proxied.trusting)
    ours, theirs = proxied.client("admin"), peer.api()
    ours.post("/api/v1/peers", json={"url": peer.url, "partner": True}).raise_for_status()
    theirs.post("/api/v1/peers", json={"url": proxied.url}).raise_for_status()
    uri = ours.post("/api/v1/resources", json={"name": "Van", "audience": "partners"}).json()["uri"]
    wait_for(lambda: theirs.get("/api/v1/resources", params={"scope": "network", "uri": uri}).json()["total"])
    assert proxied.client().get(uri).status_code == 404


def test_systemd_accepts_the_unit(tmp_path):
    installed = Path(sys.executable).with_name("sierra")
    unit = (ROOT / "deploy/sierra.service").read_text().replace("/opt/sierra/bin/sierra", str(installed))
    (tmp_path / "sierra.service").write_text(unit)
    command = [program("systemd-analyze"), "verify", tmp_path / "sierra.service"]
    verdict = subprocess.run(command, capture_output=True, text=True)
    assert (verdict.returncode, "sierra.service" in verdict.stderr) == (0, False), verdict.stderr
