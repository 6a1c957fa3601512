"""Opens a site's folder with the parts that it is given."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import ExitStack, asynccontextmanager, suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Self

import httpx

from sierra.alerts.destinations import Topic
from sierra.alerts.queue import Alert, queue_alert
from sierra.clock import Clock, system_clock
from sierra.errors import Conflict, Invalid, NotFound, SierraError
from sierra.federation.keys import site_key
from sierra.federation.poller import Poller
from sierra.i18n import _
from sierra.records.site_urls import site_url, with_scheme
from sierra.records.validation_errors import validated
from sierra.storage import background_tasks
from sierra.storage.backups.archive import BackupManifest
from sierra.storage.backups.replica import keep_noting_replica
from sierra.storage.backups.restore import refuse_if_database_is_lost, restore
from sierra.storage.backups.schedule import keep_backing_up
from sierra.storage.backups.settings import BackupSettings
from sierra.storage.damage import DamageWatch, damage_notice, what_to_do
from sierra.storage.erasure import purge
from sierra.storage.folder_lock import FolderLock
from sierra.storage.graph import Graph
from sierra.storage.integrity_check import check
from sierra.storage.parts import Part
from sierra.storage.preferences import Profile
from sierra.storage.queries.pool import QueryPool
from sierra.storage.recovery.rebuild import Recovery, rebuild
from sierra.storage.restoration import note_start
from sierra.storage.scratch import sweep
from sierra.storage.store import Store, has_database

logger = logging.getLogger(__name__)

_RESTART_SECONDS = 5


class Site:
    """One open site: its store, graph, query workers and links to peers.

    Opening one touches only SQLite, so commands can do it while the site is being served.
    """

    def __init__(
        self,
        folder: Path,
        parts: Sequence[Part],
        clock: Clock = system_clock,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        self._require(folder)
        self.folder = folder
        self._cleanup = ExitStack()
        self.store = Store(folder, parts, clock)
        self._cleanup.callback(self.store.close)
        self.uri = self.store.uri
        # Made now if it is missing, so that no backup lacks the key that peers will pin.
        site_key(self.store)
        self.poller = Poller(self.store, transport)
        self._cleanup.callback(self.poller.networks.relay.close)
        self.damage = DamageWatch(self.store.database)
        self.stopping = False

    @staticmethod
    def exists(folder: Path) -> bool:
        return has_database(folder)

    @classmethod
    def create(cls, folder: Path, name: str, url: str, **choices: object) -> None:
        """Make a new site in the folder. `choices` are further fields of the site's `Profile`."""
        url = _checked_url(url)
        profile = validated(Profile, {"uri": url, "address": url, "name": name, **choices})
        if cls.exists(folder):
            raise Conflict(_("There is a site in %(folder)s already.", folder=folder))
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        Store.create(folder, profile)

    @classmethod
    def restore(
        cls,
        file: Path,
        folder: Path,
        parts: Sequence[Part],
        url: str | None = None,
        clock: Clock = system_clock,
        passphrase: str | None = None,
    ) -> BackupManifest:
        """Make a site's folder from a backup.

        With a `url`, the site will answer there from now on, and keep its URIs.
        """
        return restore(file, folder, parts, clock, url and _checked_url(url), passphrase)

    @classmethod
    def rebuild(cls, folder: Path, parts: Sequence[Part], clock: Clock = system_clock) -> Recovery | None:
        """Derive a stopped site's indexes and graph again. If its database was damaged, return what was lost."""
        cls._require(folder)
        return rebuild(folder, parts, clock)

    @classmethod
    def _require(cls, folder: Path) -> None:
        refuse_if_database_is_lost(folder)
        if not cls.exists(folder):
            raise NotFound(_("There is no site in %(folder)s. Create one with “sierra init”.", folder=folder))

    @cached_property
    def graph(self) -> Graph:
        """The graph store. Only one process at a time can have it: raises AlreadyRunning in any other."""
        self._cleanup.callback(FolderLock(self.folder).release)
        sweep(self.folder)
        graph = Graph(self.store)
        self._cleanup.callback(graph.close)
        return graph

    @cached_property
    def backup_settings(self) -> BackupSettings:
        return BackupSettings.load(self.folder)

    def claim(self) -> Graph:
        """Be the one process that serves the folder. Pages need no graph, so this does not wait for it."""
        return self.graph

    @cached_property
    def queries(self) -> QueryPool:
        pool = QueryPool(self.store, self.graph)
        self._cleanup.callback(pool.close)
        return pool

    def check(self) -> list[str]:
        """Return where journal, indexes and graph disagree.

        The site may be running, here or in another process.
        """
        return check(self.store, self.__dict__.get("graph"))

    def purge(self) -> bool:
        """Clear erased records out of the folder's files now. A running site does it by itself."""
        return purge(self.store, self.graph, self.queries)

    @asynccontextmanager
    async def running(self, *more_jobs: Callable[[], Awaitable[None]]) -> AsyncIterator[None]:
        """Poll peers and do the other background work. Tests leave this out, and step it by hand."""
        # A full disk must not keep the site from being read.
        with suppress(SierraError, OSError):
            note_start(self.store)
        jobs: list[Callable[[], Awaitable[None]]] = [
            partial(background_tasks.watch_commands, self.store, self.graph),
            partial(background_tasks.keep_projecting, self.store, self.graph, self.queries.renew),
            partial(background_tasks.keep_purging, self.store, self.purge),
            partial(keep_backing_up, self.store, self._report_failed_backup),
            partial(keep_noting_replica, self.store),
            partial(self.damage.run, self._report_damage),
            self.queries.run,
            self.poller.run,
            self.poller.networks.run,
            *more_jobs,
        ]
        jobs += [partial(task, self.store) for part in self.store.catalogue.parts for task in part.tasks]
        tasks = [asyncio.create_task(_keep_going(job)) for job in jobs]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def _report_failed_backup(self, reason: str) -> None:
        once_a_day = f"backup {self.store.clock():%F}"
        queue_alert(
            self.store, Topic.SITE, once_a_day, lambda: Alert(_("The scheduled backup failed"), reason)
        )

    def _report_damage(self) -> None:
        once_a_day = f"damage {self.store.clock():%F}"
        queue_alert(self.store, Topic.SITE, once_a_day, lambda: Alert(damage_notice(), what_to_do()))

    def release_held_requests(self) -> None:
        """Answer every held request, as the first step of a shutdown.

        Whoever waits on `store.changed` wakes, and finds `stopping` set.
        """
        self.stopping = True
        self.graph.stopping.set()
        self.store.database.stop_waiting()
        self.store.changed.notify()
        self.poller.release()

    def close(self) -> None:
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()


def _checked_url(url: str) -> str:
    try:
        return site_url(with_scheme(url))
    except ValueError as error:
        raise Invalid(fields={"url": str(error)}) from None


async def _keep_going(job: Callable[[], Awaitable[None]]) -> None:
    while True:
        try:
            return await job()
        except Exception:
            logger.exception("A background task failed, and will start again")
            await asyncio.sleep(_RESTART_SECONDS)
