"""A hosted site calls only public addresses, and those that the operator allows."""

import asyncio
import socket
from contextlib import aclosing

import pytest

from sierra.alerts.delivery import deliver_due
from sierra.alerts.destinations import Topic
from sierra.alerts.direct_sending import send_test
from sierra.alerts.gateways import MailServer
from sierra.alerts.queue import Alert, queue_alert
from sierra.errors import Invalid, Unavailable
from sierra.federation.errors import LinkError
from sierra.federation.polling.http_client import PeerHttpClient
from sierra.federation.settings import PeerSettings
from sierra.federation.wire.signatures import HttpCall
from sierra.hosting.local_transport import LocalTransport
from sierra.outbound import AddressRule, OutboundSettings, rule_for
from sierra.settings_loader import HOST_MARKER
from tests.support.alerts import webhook
from tests.support.certificates import server_context

REFUSAL = "calls only public addresses"
POST = HttpCall("POST", "", {}, b'{"message": "Hello"}')


def test_only_public_and_listed_addresses_are_admitted_however_they_are_written():
    rule = AddressRule(["10.20.0.0/16", "127.0.0.1:25", "[fd00::1]:25"])
    admitted = ["93.184.215.14", "2a00:1450::1", "::ffff:93.184.215.14", "10.20.3.4", "::ffff:10.20.3.4"]
    refused = ["127.0.0.1", "0.0.0.0", "10.21.0.1", "192.168.1.1", "169.254.0.9", "100.64.0.1", "224.0.0.1"]
    refused += ["::", "::1", "fd00::1", "fe80::1", "fec0::1", "::ffff:127.0.0.1", "::127.0.0.1"]
    refused += ["64:ff9b::10.0.0.1", "2002:a00:1::", "example.org"]
    assert [each for each in admitted + refused if rule.admits(each, 80)] == admitted
    assert rule.admits("127.0.0.1", 25) and rule.admits("fd00::1", 25)


def test_only_a_site_on_loopback_may_call_loopback_and_a_name_cannot_be_listed(tmp_path):
    urls = [
        "http://kent.localhost:8000/",
        "http://127.0.0.1/",
        "https://localhost.example/",
        "http://notlocalhost/",
    ]
    assert [rule_for(tmp_path, url).admits("127.0.0.1", 25) for url in urls] == [True, True, False, False]
    (tmp_path / "sierra.toml").write_text('[outbound]\nallow = ["10.0.0.0/8", "mail.example"]')
    with pytest.raises(Invalid, match=r"“mail\.example” is not an IP address"):
        OutboundSettings.load(tmp_path)


def test_a_hosted_site_subscribes_to_an_internal_peer_only_once_the_operator_allows_it(local_host, serve):
    peer = serve("Fire")
    aston = local_host.add("Aston").api("admin")
    for url in (peer.url, peer.url.replace("127.0.0.1", "localhost")):
        assert REFUSAL in aston.post("/api/v1/peers", json={"url": url}).text
    bray = local_host.add("Bray", f'[outbound]\nallow = "127.0.0.1:{peer.port}"').api("admin")
    assert bray.post("/api/v1/peers", json={"url": peer.url}).status_code == 201


def test_a_name_is_called_at_the_address_that_was_checked_and_is_checked_for_each_call(receiver, monkeypatch):
    answers, look_up = [["127.0.0.2", "127.0.0.3", "127.0.0.1"], ["127.0.0.2"]], socket.getaddrinfo

    def changing(name, *others):
        addresses = answers.pop(0) if name == "peer.test" else [name]
        return [found for address in addresses for found in look_up(address, *others)]

    async def call_twice():
        transport = LocalTransport({}, "aston", AddressRule(["127.0.0.1", "127.0.0.3"]))
        url = f"http://peer.test:{receiver.server_port}/"
        async with aclosing(PeerHttpClient(PeerSettings(), transport)) as client:
            assert (await client.send(url, POST)).status == 200
            with pytest.raises(LinkError, match=REFUSAL):
                await client.send(url, POST)

    monkeypatch.setattr(socket, "getaddrinfo", changing)
    with socket.socket() as barred, socket.socket() as down:
        barred.bind(("127.0.0.2", receiver.server_port))
        down.bind(("127.0.0.3", receiver.server_port))
        asyncio.run(call_twice())
    assert receiver.received == [("", "Hello")]


def test_a_certificate_is_checked_against_the_name_and_not_the_address_that_it_led_to(tmp_path):
    async def call_both(port):
        transport = LocalTransport({}, "aston", AddressRule(["127.0.0.1"]))
        authority = (tmp_path / "tls/fullchain.pem").read_text()
        async with aclosing(PeerHttpClient(PeerSettings(), transport, authority)) as client:
            assert (await client.send(f"https://127.0.0.1:{port}/", POST)).status == 200
            with pytest.raises(LinkError, match="not valid for 'localhost'"):
                await client.send(f"https://localhost:{port}/", POST)

    with webhook(server_context(tmp_path / "tls")) as hook:
        asyncio.run(call_both(hook.server_port))


def test_a_hosted_sites_alerts_and_mail_go_to_no_internal_address_but_those_allowed(
    store, alert_to, receiver, mail, tmp_path
):
    (tmp_path / HOST_MARKER).touch()
    (tmp_path / "sierra.toml").write_text(f'[outbound]\nallow = "127.0.0.1:{receiver.server_port}"')
    with webhook() as internal:
        for url in (receiver.url, internal.url.replace("127.0.0.1", "localhost")):
            alert_to(store, url)
        queue_alert(store, Topic.SITE, "once", lambda: Alert("Title", "Text"))
        asyncio.run(deliver_due(store))
    assert (len(receiver.received), internal.paths) == (1, [])
    gateway = MailServer(server="127.0.0.1", port=mail.port, security="insecure", sender="site@aston.test")
    with pytest.raises(Unavailable, match=REFUSAL):
        send_test(store, gateway, "duty@aston.test", "en")
    assert mail.subjects == {}
