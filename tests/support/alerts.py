"""A webhook and a mail server on loopback that alerts can be sent to."""

import asyncio
import email
import email.policy
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from aiosmtpd.controller import Controller

from sierra.accounts.passwords import no_password
from sierra.accounts.users import Role, add_user, find_user
from sierra.alerts.address_formats import Channel
from sierra.alerts.destinations import NewDestination, add_destination
from sierra.alerts.duty_hours import DutyHours
from sierra.alerts.gateways import MailServer, save_gateway
from sierra.alerts.user_contacts import AlertChoices, save_choices, set_address
from tests.support.processes import free_port


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.paths.append(self.path)
        self.server.may_answer.wait()
        title, body = message.get("title", ""), message["message"]
        status = 413 if len(title + body) > self.server.longest else self.server.status
        if self.server.refused.intersection(message.get("recipients", ())):
            status = 500
        if status == 200:
            self.server.received.append((title, body))
            self.server.phones += message.get("recipients", ())
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_arguments):
        pass


@pytest.fixture
def receiver(monkeypatch):
    """`.url` is its Apprise address, `.received` the (title, body) that it took, `.status` its answer.

    It refuses more than `.longest` characters. As a Signal gateway it notes `.phones`, and fails `.refused`.
    """
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with webhook() as server:
        yield server


@contextmanager
def webhook(tls=None):
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Hook)
    server.received, server.paths, server.status, server.may_answer = [], [], 200, threading.Event()
    server.longest, server.refused, server.phones = 10**6, set(), []
    server.may_answer.set()
    if tls:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
    server.url = f"{'jsons' if tls else 'json'}://127.0.0.1:{server.server_port}/hook"
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    yield server
    server.may_answer.set()
    server.shutdown()
    server.server_close()


class _Mailboxes:
    def __init__(self):
        self.subjects, self.bodies, self.refused, self.stalled = {}, [], set(), set()

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        while address in self.stalled:
            await asyncio.sleep(0.02)
        if address in self.refused:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.bodies.append(message.get_body(("plain", "html")).get_content())
        for address in envelope.rcpt_tos:
            self.subjects.setdefault(address, []).append(message["Subject"])
        return "250 OK"


@pytest.fixture
def mail():
    """`.url` lacks only recipients, and `.subjects` is by recipient. Some may be `.refused` or `.stalled`."""
    with mail_server() as boxes:
        yield boxes


@contextmanager
def mail_server(tls=None, **options):
    boxes = _Mailboxes()
    server = Controller(
        boxes,
        "127.0.0.1",
        free_port(),
        ready_timeout=60,
        server_hostname="mail.test",
        tls_context=tls,
        **options,
    )
    boxes.url = f"{'mailtos' if tls else 'mailto'}://127.0.0.1:{server.port}?from=site@aston.test"
    boxes.port = server.port
    server.start()
    yield boxes
    server.stop()


def use_mail_server(store, port):
    with store.write("admin") as tx:
        save_gateway(
            tx, MailServer(server="127.0.0.1", port=port, security="insecure", sender="site@aston.test")
        )


def add_contact(store, name, role=Role.MEMBER, on_duty=True, personal=False, **choices):
    """A user, who may be new, with the address NAME@aston.test. They are always on duty, or never."""
    hours = DutyHours(week=dict.fromkeys(range(7 * on_duty), ("00:00", "00:00")))
    with store.write("admin") as tx:
        user = find_user(store, name) or add_user(tx, name, no_password(), role, personal)
        save_choices(tx, user, AlertChoices(hours=hours, **choices))
        set_address(tx, user, Channel.MAIL, f"{name}@aston.test")
    return user


@pytest.fixture
def alert_to(receiver):
    """Points a store's alerts at the receiver, or at another address."""

    def point(store, url=receiver.url):
        with store.write("admin") as tx:
            return add_destination(tx, NewDestination(name="Duty phone", url=url), "JSON")

    return point


@pytest.fixture
def duty_phone(store, alert_to):
    return alert_to(store)
