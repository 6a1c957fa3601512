import asyncio
import json
import socket

import pytest

from sierra.records.audience import STRANGER
from sierra.storage.queries.query import Query


@pytest.fixture
def ask(site):
    """Runs a query in the site's pool. Gives a boolean, the sorted values of one column, or Turtle."""

    def ask(text, viewer=STRANGER, network=False, **options):
        answer = asyncio.run(site.queries.answer(Query(text, **options), viewer, network))
        if "json" not in answer.media_type:
            return answer.content.decode()
        result = json.loads(answer.content)
        if "boolean" in result:
            return result["boolean"]
        return sorted(term["value"] for row in result["results"]["bindings"] for term in row.values())

    return ask


class Listener:
    """A port on loopback that notices whether anything called it."""

    def __init__(self, server):
        self._server = server
        self.port = server.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}/"

    @property
    def called(self):
        try:
            self._server.accept()[0].close()
        except BlockingIOError:
            return False
        return True


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        yield Listener(server)
