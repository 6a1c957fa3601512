"""A webhook on loopback that alerts can be sent to."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from sierra.alerts.destinations import NewDestination, add_destination


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.paths.append(self.path)
        self.server.may_answer.wait()
        if self.server.status == 200:
            self.server.received.append((message["title"], message["message"]))
        self.send_response(self.server.status)
        self.send_header("Location", "/elsewhere")
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_arguments):
        pass


@pytest.fixture
def receiver(monkeypatch):
    """`.url` is its Apprise address, `.received` the (title, body) that it took, `.status` its answer."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Hook)
    server.received, server.paths, server.status, server.may_answer = [], [], 200, threading.Event()
    server.may_answer.set()
    server.url = f"json://127.0.0.1:{server.server_port}/hook"
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    yield server
    server.may_answer.set()
    server.shutdown()
    server.server_close()


@pytest.fixture
def alert_to(receiver):
    """Points a store's alerts at the receiver."""

    def point(store):
        with store.write("admin") as tx:
            return add_destination(tx, NewDestination(name="Duty phone", url=receiver.url), "JSON")

    return point


@pytest.fixture
def duty_phone(store, alert_to):
    return alert_to(store)
