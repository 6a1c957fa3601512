import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import apprise
import pytest

from sierra.alerts.direct_sending import send_now
from sierra.alerts.gateways import ClickSend, Twilio, Vonage, WebGateway
from sierra.alerts.truncation import AlertText
from sierra.errors import Invalid

NUMBER, SENDER = "+447700900123", "+447700900000"


@pytest.mark.parametrize(
    "gateway",
    [
        Twilio(account="AC" + "a" * 32, secret="b" * 32, sender=SENDER),
        Vonage(account="abc123", secret="def456", sender=SENDER),
        ClickSend(account="it@aston.test", secret="A/B?C%41"),
    ],
    ids=lambda gateway: gateway.kind,
)
def test_apprise_reads_a_known_gateway_with_its_login_and_the_one_number(gateway):
    service = apprise.Apprise.instantiate(gateway.url(NUMBER))
    assert (service.user, service.password) == (gateway.account, gateway.secret)
    [target] = service.targets
    assert NUMBER[1:] in str(target)


@pytest.mark.parametrize(
    "slip", [{"text_field": "to"}, {"secret": "user aston"}, {"secret": "user=aston&password=salt&pepper"}]
)
def test_a_web_gateway_is_refused_if_one_of_its_fields_would_be_lost(slip):
    with pytest.raises(Invalid) as refusal:
        WebGateway(address="https://sms.aston.test/send", **slip).check()
    assert refusal.value.fields.keys() == slip.keys()


class _TextService(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        self.server.calls.append((self.command, dict(parse_qsl(urlsplit(self.path).query) + parse_qsl(body))))
        self.send_response(200)
        self.end_headers()

    do_POST = do_GET


@pytest.mark.parametrize("method", ["POST", "GET"])
def test_another_gateway_gets_its_own_fields_and_one_whole_text_message(store, method, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), _TextService) as server:
        server.calls = []
        threading.Thread(target=server.handle_request, daemon=True).start()
        gateway = WebGateway(
            address=f"http://127.0.0.1:{server.server_port}/send",
            method=method,
            number_field="msisdn",
            secret="key=a%26b%2541+c&type=unicode",
        )
        send_now(store, gateway, NUMBER, AlertText("Pumps (AB-12)", "Flood " * 60 + "\nhttp://aston.test/1"))
    [(used, fields)] = server.calls
    text = fields.pop("text")
    assert (used, fields) == (method, {"msisdn": NUMBER, "key": "a&b%41 c", "type": "unicode"})
    assert text.startswith("Pumps (AB-12)") and text.endswith("http://aston.test/1") and len(text) <= 160
