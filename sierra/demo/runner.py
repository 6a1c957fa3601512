"""Starts the demo's sites, plays the story on them, and serves them until it is interrupted."""

import asyncio
import os
import secrets
import signal
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from sierra.accounts.passwords import check_password
from sierra.alerts.destinations import NewDestination, add_destination
from sierra.demo.alert_sink import alert_sink
from sierra.demo.scene_player import AUTHOR, DAY_SHIFT, NIGHT_SHIFT, play
from sierra.demo.seed_data import COUNCIL, FIRE, MERCHANT, NETWORK, ORGANISATIONS, DemoOrganisation
from sierra.demo.server import DemoServer
from sierra.demo.story import STORY
from sierra.exchange.services.alerts import queue_overdue
from sierra.i18n import _

_PAUSE_SECONDS = 0.1
_STORY_SECONDS = 240
_PASSWORD_FILE = "demo-password"


def run_demo(first_port: int, host: str, folder: Path | None, only: DemoOrganisation | None) -> None:
    """Run the demo until it is interrupted.

    With no folder, all is thrown away at the end. With `only`, the other sites are run elsewhere.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        home = folder or Path(stack.enter_context(TemporaryDirectory(prefix="sierra-demo-")))
        password = _password_for(home)
        print(_("Starting the demo…"), flush=True)
        servers: list[DemoServer] = []
        for organisation in [only] if only else ORGANISATIONS:
            # A merchant that runs alone has nobody to hand it an invitation, so it gets an address.
            convenor = _server_of(COUNCIL, servers) if organisation is MERCHANT and not only else None
            server = DemoServer(organisation, home / organisation.key, first_port, host, password, convenor)
            servers.append(stack.enter_context(closing(server)))
        for server in servers:
            stack.callback(server.stop)
        # A folder that is kept would go on calling an alert sink that is gone.
        alerts = None if folder else stack.enter_context(alert_sink())
        asyncio.run(_play_and_serve(servers, password, alerts))


def _server_of(organisation: DemoOrganisation, servers: Sequence[DemoServer]) -> DemoServer:
    return next(server for server in servers if server.organisation is organisation)


def _password_for(home: Path) -> str:
    """Return the demo's password. It is made up for each folder, and kept there so that it can be shown again."""
    file = home / _PASSWORD_FILE
    if not file.exists():
        made_up = "-".join(secrets.token_hex(2) for _part in range(3))
        password = os.environ.get("SIERRA_ADMIN_PASSWORD") or made_up
        check_password(password)
        home.mkdir(parents=True, exist_ok=True)
        file.touch(mode=0o600)
        file.write_text(password, "utf-8")
    return file.read_text("utf-8")


async def _play_and_serve(servers: Sequence[DemoServer], password: str, alerts: str | None) -> None:
    async def until(ready: Callable[[DemoServer], Awaitable[bool]]) -> None:
        while not all([await ready(server) for server in servers]):
            for server in servers:
                server.require_running()
            await asyncio.sleep(_PAUSE_SECONDS)

    async def has_played(server: DemoServer) -> bool:
        # A site that runs alone may wait for the others for any length of time.
        return play(
            server.site.store, server.organisation, STORY, insist=whole and time.monotonic() > deadline
        )

    async def never(_server: DemoServer) -> bool:
        await asyncio.sleep(1)
        return False

    whole = len(servers) == len(ORGANISATIONS)
    async with httpx.AsyncClient(trust_env=False) as client:
        await until(lambda server: server.is_up(client))
    if not whole:
        _announce(servers, password)
    elif not _server_of(MERCHANT, servers).has_address:
        for server in servers:
            await server.join(_server_of(COUNCIL, servers))
    await until(DemoServer.is_subscribed)
    deadline = time.monotonic() + _STORY_SECONDS
    await until(has_played)
    if whole:
        _announce(servers, password)
        print(_("Try answering the care home's request at %(site)s.", site=FIRE.name), end=" ")
        print(_("Then watch it change at %(site)s.", site=COUNCIL.name), flush=True)
    if alerts:
        print(_("Alerts that would go to a duty officer's phone are printed here."), flush=True)
        for server in servers:
            with server.site.store.write(AUTHOR) as tx:
                add_destination(
                    tx, NewDestination(name="Terminal", url=alerts + server.organisation.key), "JSON"
                )
            queue_overdue(server.site.store)
    await until(never)


def _announce(servers: Sequence[DemoServer], password: str) -> None:
    width = max(len(server.organisation.name) for server in servers)
    print("", *(f"  {server.organisation.name:{width}}  {server.url}" for server in servers), "", sep="\n")
    for name in (server.organisation.name for server in servers if not server.has_address):
        joined = _(
            "%(site)s has no address that others can call. It joined %(network)s by one link.",
            site=name,
            network=NETWORK,
        )
        print(joined)
    print(_("Sign in as admin, with the password %(password)s", password=password))
    print(
        _("The duty officers %(one)s and %(other)s have the same password.", one=DAY_SHIFT, other=NIGHT_SHIFT)
    )
    print(_("Press Ctrl-C to stop."), end="\n\n", flush=True)
