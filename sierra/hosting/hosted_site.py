"""One site of a host: keeps it open, passes it its requests, and keeps its failures from the others."""

import asyncio
import logging
import shutil
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from fastapi import FastAPI
from starlette.types import Receive, Scope, Send

from sierra.errors import SierraError
from sierra.hosting.declined_sites import reviewed, set_aside
from sierra.hosting.disk_quota import DiskQuota
from sierra.hosting.host_responses import forwarding, unavailable
from sierra.hosting.settings import HostSettings
from sierra.hosting.tenancy import TENANCY_FILE, Move, Tenancy
from sierra.site import Site
from sierra.storage.concurrency import MOST_THREADS, in_thread, site_threads
from sierra.storage.free_memory import keep_freeing
from sierra.storage.store import Store
from sierra.web.app_state import AppState
from sierra.web.logging_setup import logged_site

logger = logging.getLogger(__name__)

_LONGEST_RETRY_SECONDS = 60
_OPENING_SECONDS = 20
_GRACE_SECONDS = 5
_REVIEW_SECONDS = 60


@dataclass(frozen=True, slots=True)
class OpenSite:
    site: Site
    app: FastAPI
    quota: DiskQuota


class HostedSite:
    """The ASGI application for one host name. `run` opens the site, and opens it again after a failure."""

    def __init__(
        self, folder: Path, address: str, tenancy: Tenancy, open_app: Callable[[Path, str], FastAPI]
    ) -> None:
        self.folder = folder
        self.address = address
        self.tenancy = tenancy
        self.opened: OpenSite | None = None
        self._open_app = open_app
        self._threads: ThreadPoolExecutor | None = None
        self._requests: set[asyncio.Task[Any]] = set()
        self._settled = asyncio.Event()
        """Clear while the site is opening or closing. Requests then wait."""
        self._interrupted = asyncio.Event()
        self._stopped = self._ended = False
        self._failure = ""

    @property
    def host_name(self) -> str:
        return urlsplit(self.address).hostname or ""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not self._settled.is_set():
            with suppress(TimeoutError):
                await asyncio.wait_for(self._settled.wait(), _OPENING_SECONDS)
        opened = self.opened if self._settled.is_set() else None
        if self.tenancy.move and (response := forwarding(scope, self.tenancy.move)):
            return await response(scope, receive, send)
        if opened is None:
            return await unavailable(scope)(scope, receive, send)
        task = asyncio.current_task()
        assert task
        self._requests.add(task)
        # Each request is a task with its own context, so these end with it.
        logged_site.set(self.folder.name)
        site_threads.set(self._threads)
        try:
            return await opened.app(scope, receive, send)
        finally:
            self._requests.discard(task)

    async def run(self) -> None:
        """Serve the site until `stop`."""
        logged_site.set(self.folder.name)
        pause = 1
        while not self._stopped:
            self._interrupted.clear()
            try:
                await self._serve()
                pause = 1
            except Exception as error:
                self._log_failure(error)
                self._settled.set()
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._interrupted.wait(), pause)
                pause = min(2 * pause, _LONGEST_RETRY_SECONDS)
        self._settled.set()

    def restart(self) -> None:
        """Close the site once its requests have been answered, and open it again."""
        self._settled.clear()
        self._interrupted.set()

    def stop(self) -> None:
        self._stopped = True
        self.restart()

    def release_held_requests(self) -> None:
        if self.opened:
            self.opened.site.release_held_requests()

    def save_move(self, move: Move | None) -> None:
        """Note on disk how the site's move stands. It takes full effect with `restart`."""
        # So that calling off a long move does not close the site at once.
        self._save(self.tenancy.model_copy(update={"move": move, "ends": None}))

    def _save(self, tenancy: Tenancy) -> None:
        tenancy.save(self.folder)
        self.tenancy = tenancy

    async def _serve(self) -> None:
        move = self.tenancy.move
        if self._ended:
            hidden = await in_thread(partial(set_aside, self.folder, self.tenancy))
            logger.warning("The site is closed, since its network did not admit it. It is kept in %s", hidden)
            return self.stop()
        if move and move.deleted:
            await in_thread(self._delete_data)
            return await self._answer_until_interrupted()
        async with self._opening() as opened:
            jobs = (
                opened.quota.run,
                partial(keep_freeing, opened.site.graph),
                partial(self._await_admission, opened.site.store),
            )
            # A site that has moved must not poll, deposit or send alerts from here.
            async with nullcontext() if move else opened.site.running(*jobs):
                logger.info("Serving %s at %s", opened.site.store.profile.name, self.address)
                await self._answer_until_interrupted()
                await self._end_requests(opened)
        return None

    async def _await_admission(self, store: Store) -> None:
        """Follow the site's request to join, and end its stay once it has been declined and its time is up."""
        while self.tenancy.applied_to:
            seen = store.changed.count
            if (tenancy := reviewed(self.tenancy, store)) != self.tenancy:
                self._save(tenancy)
            if tenancy.ends and tenancy.ends <= store.clock() and not tenancy.move:
                self._ended = True
                return self.restart()
            await store.changed.wait(seen, _REVIEW_SECONDS)
        return None

    async def _answer_until_interrupted(self) -> None:
        self._failure = ""
        if not self._interrupted.is_set():
            self._settled.set()
        await self._interrupted.wait()

    @asynccontextmanager
    async def _opening(self) -> AsyncIterator[OpenSite]:
        """Open the site, with threads of its own, and close it once none of them is at work."""
        threads = self._threads = ThreadPoolExecutor(MOST_THREADS)
        shared_threads = site_threads.set(threads)
        try:
            self.opened = await in_thread(self._open)
            yield self.opened
        finally:
            opened, self.opened = self.opened, None
            site_threads.reset(shared_threads)
            await in_thread(threads.shutdown)
            if opened:
                await in_thread(opened.site.close)

    def _open(self) -> OpenSite:
        megabytes = HostSettings.load(self.folder).disk_mb
        app = self._open_app(self.folder, self.address)
        site: Site = app.state.shared.site
        app.state.hosted = self
        opened = OpenSite(site, app, DiskQuota(site, megabytes))
        try:
            opened.quota.measure()
        except BaseException:
            site.close()
            raise
        return opened

    async def _end_requests(self, opened: OpenSite) -> None:
        """Give the open requests time to finish, and end the rest. A route that is in a thread always finishes."""
        opened.site.release_held_requests()
        if self._requests:
            await asyncio.wait(self._requests, timeout=_GRACE_SECONDS)
        state: AppState = opened.app.state.shared
        await state.route_threads.drain()
        for request in self._requests:
            request.cancel()

    def _delete_data(self) -> None:
        for path in self.folder.iterdir():
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            elif path.name != TENANCY_FILE:
                path.unlink()

    def _log_failure(self, error: Exception) -> None:
        """Log why the site is not served, once for each new reason."""
        expected = isinstance(error, SierraError)
        if str(error) != self._failure:
            logger.error("The site is not served: %s", error, exc_info=None if expected else error)
        self._failure = str(error)
