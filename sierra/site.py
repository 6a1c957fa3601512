"""Opens a site's folder and wires its parts together."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import ExitStack, asynccontextmanager
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import Self

import httpx

from sierra.clock import Clock, system_clock
from sierra.errors import Conflict, Invalid, NotFound
from sierra.federation.network import Network
from sierra.i18n import _
from sierra.records.addresses import site_url
from sierra.records.validation import validated
from sierra.storage.graph import Graph
from sierra.storage.lock import FolderLock
from sierra.storage.parts import Part
from sierra.storage.preferences import Profile
from sierra.storage.queries.pool import QueryPool
from sierra.storage.store import DATABASE_FILE, Store

logger = logging.getLogger(__name__)

_WATCH_SECONDS = 0.25
_RESTART_SECONDS = 5


def all_parts() -> list[Part]:
    """Each package that keeps something in the folder says what in its `part.py`."""
    modules = sorted(Path(__file__).parent.glob("*/part.py"))
    return [import_module(f"sierra.{module.parent.name}.part").PART for module in modules]


class Site:
    """Opening one touches only SQLite, so commands can do it while the site is being served."""

    def __init__(
        self,
        folder: Path,
        clock: Clock = system_clock,
        transport: httpx.AsyncBaseTransport | None = None,
        parts: Sequence[Part] | None = None,
    ) -> None:
        if not self.exists(folder):
            raise NotFound(_("There is no site in %(folder)s. Create one with “sierra init”.", folder=folder))
        self.folder = folder
        self._cleanup = ExitStack()
        self.store = Store(folder, all_parts() if parts is None else parts, clock)
        self._cleanup.callback(self.store.close)
        self.uri = self.store.uri
        self.network = Network(self.store, transport)

    @staticmethod
    def exists(folder: Path) -> bool:
        return (folder / DATABASE_FILE).is_file()

    @classmethod
    def create(cls, folder: Path, name: str, url: str, **choices: object) -> None:
        """`choices` are further fields of the site's `Profile`."""
        try:
            url = site_url(url)
        except ValueError as fault:
            raise Invalid(fields={"url": str(fault)}) from None
        profile = validated(Profile, {"uri": url, "address": url, "name": name, **choices})
        if cls.exists(folder):
            raise Conflict(_("There is a site in %(folder)s already.", folder=folder))
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        Store.create(folder, profile)

    @cached_property
    def graph(self) -> Graph:
        """Only one process at a time can have it: raises AlreadyRunning in any other."""
        self._cleanup.callback(FolderLock(self.folder).release)
        graph = Graph(self.store)
        self._cleanup.callback(graph.close)
        graph.catch_up()
        self.store.followers.append(partial(_follow, graph))
        return graph

    @cached_property
    def queries(self) -> QueryPool:
        pool = QueryPool(self.store, self.graph)
        self._cleanup.callback(pool.close)
        return pool

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Poll peers and do the other background work. Tests leave this out, and step it by hand."""
        jobs: list[Callable[[], Awaitable[None]]] = [self._watch_journal, self.queries.run, self.network.run]
        jobs += [partial(task, self.store) for part in self.store.catalogue.parts for task in part.tasks]
        tasks = [asyncio.create_task(_keep_going(job)) for job in jobs]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _watch_journal(self) -> None:
        """The command line writes to the journal alone, and cannot tell us."""
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            if self.store.journal.position != self.graph.position:
                await asyncio.to_thread(self.store.announce)

    def close(self) -> None:
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()


def _follow(graph: Graph) -> None:
    try:
        graph.catch_up()
    except (OSError, RuntimeError):
        # The write is safe in the journal, so its author must not be told that it failed.
        logger.exception("The graph store is behind the journal, and will be tried again")


async def _keep_going(job: Callable[[], Awaitable[None]]) -> None:
    while True:
        try:
            return await job()
        except Exception:
            logger.exception("A background task failed, and will start again")
            await asyncio.sleep(_RESTART_SECONDS)
