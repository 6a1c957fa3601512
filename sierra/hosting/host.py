"""Serves every site in a folder from one process, each at the host name of its URL."""

import asyncio
import contextvars
import logging
import math
import sys
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from anyio import to_thread
from fastapi import FastAPI
from starlette.datastructures import Headers, QueryParams
from starlette.responses import PlainTextResponse
from starlette.routing import Router
from starlette.types import ASGIApp, Receive, Scope, Send

from sierra.accounts.oidc_settings import OidcSettings
from sierra.errors import Conflict, Invalid, NotFound
from sierra.hosting.host_responses import no_such_site
from sierra.hosting.hosted_site import HostedSite
from sierra.hosting.local_transport import LocalTransport
from sierra.hosting.settings import HostSettings
from sierra.hosting.site_folders import FolderStamp, address_of, site_folders
from sierra.hosting.tenancy import Tenancy
from sierra.i18n import _
from sierra.outbound import rule_for
from sierra.settings_loader import HOST_MARKER, Settings, check_settings
from sierra.site import Site
from sierra.storage.concurrency import in_thread, use_site_threads
from sierra.storage.folder_lock import FolderLock
from sierra.storage.parts import Part
from sierra.web.app import build_app
from sierra.web.feature import Feature, combine

logger = logging.getLogger(__name__)

ASK_PATH = "/.host/serves"
"""Where a proxy asks whether to get a certificate for `?domain=`."""

_SCAN_SECONDS = 1


@contextmanager
def claim_host_folder(folder: Path) -> Iterator[None]:
    """Be the one process that hosts a folder, and mark it as a host's. Raises if it cannot be one."""
    if not folder.is_dir():
        raise NotFound(_("There is no folder %(folder)s.", folder=folder))
    if Site.exists(folder):
        raise Conflict(_("%(folder)s is one site's folder. Give the folder that holds it.", folder=folder))
    if OidcSettings.load(folder).model_fields_set:
        reason = _(
            "This would let one provider's users in to every site. Put it in one site's own sierra.toml."
        )
        raise Invalid(fields={"[oidc]": reason})
    lock = FolderLock(folder)
    try:
        (folder / HOST_MARKER).touch()
        _allow_many_open_files()
        yield
    finally:
        lock.release()


def _allow_many_open_files() -> None:
    """Raise the limit as far as the system allows. The usual 1,024 files are enough for only a few sites."""
    if sys.platform != "win32":
        import resource

        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


class Host:
    """The ASGI application of a host. It follows its folder, and passes each request to the site that it names."""

    def __init__(
        self,
        folder: Path,
        parts: Sequence[Part],
        features: Sequence[Feature],
        sections: Sequence[type[Settings]],
    ) -> None:
        self.folder = folder
        self.parts = parts
        self.settings = HostSettings.load(folder)
        self.sites: dict[str, HostedSite] = {}
        """By host name."""
        self.making_site = asyncio.Lock()
        self._features = features
        self._sections = sections
        self._stamps: dict[Path, FolderStamp] = {}
        self._refusals: dict[Path, str] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._scanning = asyncio.Lock()
        self._lifespan = Router(lifespan=lambda _app: self.running())
        # Before the sites' threads would each make it.
        combine(tuple(features))

    @property
    def is_full(self) -> bool:
        gone = sum(1 for each in self.sites.values() if each.tenancy.move and each.tenancy.move.deleted)
        return len(self.sites) - gone >= self.settings.max_sites

    def answers_at(self, address: str) -> bool:
        """Return whether a URL is a site's here, or under a domain in which invitations make sites."""
        wanted, sites = urlsplit(address), list(self.sites.values())
        names = {each.host_name for each in sites if urlsplit(each.address).port == wanted.port}
        name = wanted.hostname or ""
        domains = {self.settings.domain} if self.settings.domain and names else names
        return name in names or any(name.endswith(f".{domain}") for domain in domains)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._lifespan if scope["type"] == "lifespan" else self._app_for(scope)
        await app(scope, receive, send)

    def _app_for(self, scope: Scope) -> ASGIApp:
        if scope["path"] == ASK_PATH:
            served = _host_name(QueryParams(scope["query_string"]).get("domain", "")) in self.sites
            return PlainTextResponse("ok\n") if served else no_such_site(scope)
        if site := self.sites.get(_host_name(Headers(scope=scope).get("host", ""))):
            return site
        return PlainTextResponse("ok\n") if scope["path"] == "/healthz" else no_such_site(scope)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Serve the sites that are in the folder, and follow it as they come and go."""
        use_site_threads()
        # Each site has its own limit instead.
        to_thread.current_default_thread_limiter().total_tokens = math.inf
        await self.scan()
        watching = asyncio.create_task(self._watch())
        try:
            yield
        finally:
            watching.cancel()
            await asyncio.gather(watching, return_exceptions=True)
            for site in self.sites.values():
                site.stop()
            await asyncio.gather(*self._tasks, return_exceptions=True)

    def release_held_requests(self) -> None:
        for site in self.sites.values():
            site.release_held_requests()

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(_SCAN_SECONDS)
            try:
                await self.scan()
            except OSError as error:
                self._refuse(self.folder, error)

    async def scan(self) -> None:
        """Start the sites that are new in the folder, stop those that have gone, and restart those that changed."""
        async with self._scanning:
            found = await in_thread(lambda: site_folders(self.folder))
            for name, site in list(self.sites.items()):
                before, now = self._stamps[site.folder], found.get(site.folder)
                if now is None or now.database not in (before.database, 0):
                    self.sites.pop(name).stop()
                    del self._stamps[site.folder]
                elif now != before:
                    self._stamps[site.folder] = now
                    site.restart()
            for folder in [folder for folder in found if folder not in self._stamps]:
                try:
                    await self._start(folder, found[folder])
                except Exception as error:
                    self._refuse(folder, error)

    async def _start(self, folder: Path, stamp: FolderStamp) -> None:
        tenancy = await in_thread(lambda: Tenancy.load(folder))
        site = HostedSite(
            folder, await in_thread(lambda: address_of(folder, tenancy)), tenancy, self._open_app
        )
        if other := self.sites.get(site.host_name):
            raise Conflict(f"{other.folder.name} has the host name {site.host_name} already.")
        if self.is_full and stamp.database:
            raise Conflict(f"host.max_sites is {self.settings.max_sites}.")
        self.sites[site.host_name], self._stamps[folder] = site, stamp
        self._refusals.pop(folder, None)
        # A site that is made for a request must not inherit that request's language or caller.
        task = asyncio.create_task(site.run(), context=contextvars.Context())
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def _refuse(self, folder: Path, error: Exception) -> None:
        """Log why a folder is not served, once for each new reason."""
        if self._refusals.get(folder) != str(error):
            logger.error("The site is not served: %s", error, extra={"fields": {"site": folder.name}})
        self._refusals[folder] = str(error)

    def transport_for(self, folder: Path, address: str) -> LocalTransport:
        return LocalTransport(self.sites, folder.name, rule_for(folder, address))

    def _open_app(self, folder: Path, address: str) -> FastAPI:
        check_settings(folder, self._sections)
        site = Site(folder, self.parts, transport=self.transport_for(folder, address))
        try:
            site.claim()
            app = build_app(site, self._features, background=False)
        except BaseException:
            site.close()
            raise
        app.state.host = self
        return app


def _host_name(authority: str) -> str:
    """Return the name in a Host header, without its port or a final dot."""
    try:
        return (urlsplit(f"//{authority}").hostname or "").rstrip(".")
    except ValueError:
        return ""
