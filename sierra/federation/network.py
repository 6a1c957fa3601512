"""This site's links to its peers."""

import httpx

from sierra.storage.store import Store


class Network:
    def __init__(self, store: Store, transport: httpx.AsyncBaseTransport | None) -> None:
        self._store = store
        self._transport = transport

    async def run(self) -> None:
        """Poll every peer, for as long as the site is served."""
