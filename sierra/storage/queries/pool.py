"""The pool of query workers."""

from sierra.storage.graph import Graph
from sierra.storage.store import Store


class QueryPool:
    def __init__(self, store: Store, graph: Graph) -> None:
        self._store = store
        self._graph = graph

    async def run(self) -> None:
        """Upkeep, for as long as the site is served."""

    def close(self) -> None:
        """End the workers."""
