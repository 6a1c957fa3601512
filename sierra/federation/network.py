"""This site's links to its peers."""

from collections.abc import Mapping

import httpx

from sierra.records.audience import Viewer
from sierra.storage.store import Store


class Network:
    def __init__(self, store: Store, transport: httpx.AsyncBaseTransport | None) -> None:
        self._store = store
        self._transport = transport

    def viewer_for(self, method: str, url: str, headers: Mapping[str, str], body: bytes) -> Viewer | None:
        """Who signed a request: a peer, or None for a stranger. Raises Unauthenticated for a bad signature."""
        return None

    async def run(self) -> None:
        """Poll every peer, for as long as the site is served."""
