"""One of the demo's sites: a folder, and an ordinary `sierra serve` on it."""

import ctypes
import os
import signal
import subprocess
import sys
from pathlib import Path

import httpx

from sierra.accounts.users import Role, add_user, find_user, password_hash
from sierra.admin.site_creation import create_site
from sierra.demo.scene_player import AUTHOR, DAY_SHIFT, NIGHT_SHIFT
from sierra.demo.seed_data import MERCHANT, NETWORK, ORGANISATIONS, ZONE, DemoOrganisation
from sierra.errors import Conflict, Invalid, SierraError, Unavailable
from sierra.features import all_parts, open_site
from sierra.federation.networks.convening import create_network, invite
from sierra.federation.networks.invitations import InvitationLink
from sierra.federation.networks.joining import uri_under_relay
from sierra.federation.networks.memberships import all_memberships, get_membership
from sierra.federation.peers import all_peers
from sierra.i18n import _
from sierra.site import Site
from sierra.storage.store import Store
from sierra.web.server import listen

_STOP_SECONDS = 10
_PR_SET_PDEATHSIG = 1


def url_of(organisation: DemoOrganisation, first_port: int) -> str:
    return f"http://127.0.0.1:{first_port + ORGANISATIONS.index(organisation)}/"


class DemoServer:
    """Creates an organisation's site if need be, and serves it in a process of its own.

    With a `convenor`, a new site gets no address. Its own users still reach it at `url`.
    """

    def __init__(
        self,
        organisation: DemoOrganisation,
        folder: Path,
        first_port: int,
        host: str,
        password: str,
        convenor: "DemoServer | None" = None,
    ) -> None:
        self.organisation = organisation
        self.url = url_of(organisation, first_port)
        self._others = {
            url_of(other, first_port): other for other in ORGANISATIONS if other is not organisation
        }
        port = first_port + ORGANISATIONS.index(organisation)
        _require_free(host, port)
        self._invitation = convenor.invite() if convenor and not Site.exists(folder) else None
        if not Site.exists(folder):
            create_site(
                folder,
                all_parts(),
                organisation.name,
                uri_under_relay(self._invitation, organisation.name) if self._invitation else self.url,
                password,
                address=self.url,
                calls_only=self._invitation is not None,
                zone=ZONE,
                sections=organisation.sections,
                colour=organisation.colour,
            )
        self.site = open_site(folder)
        if self.has_address and self.site.uri != self.url:
            self.site.close()
            raise Conflict(_("The site in %(folder)s is not at %(url)s.", folder=folder, url=self.url))
        _add_officers(self.site.store)
        self._server = subprocess.Popen(
            [sys.executable, "-m", "sierra", "serve", str(folder), "--host", host, "--port", str(port)],
            # Alerts go to the alert sink on loopback, which an office's proxy could not reach.
            env={"SIERRA_LOG_LEVEL": "error", **os.environ, "no_proxy": "127.0.0.1"},
            preexec_fn=_end_with_parent if sys.platform == "linux" else None,
        )

    @property
    def has_address(self) -> bool:
        return not self.site.store.profile.calls_only

    def invite(self) -> InvitationLink:
        """Return an invitation to the demo's network, which this site convenes when it is first asked."""
        with self.site.store.write(AUTHOR) as tx:
            if not all_memberships(tx.store):
                create_network(tx, NETWORK)
            return invite(tx, get_membership(tx.store, NETWORK).id)

    async def join(self, convenor: "DemoServer") -> None:
        """Join the demo's network by a link, unless this site is in it already."""
        if not all_memberships(self.site.store):
            await self.site.poller.networks.join(self._invitation or convenor.invite(), AUTHOR)

    def require_running(self) -> None:
        if self._server.poll() is not None:
            raise Unavailable(_("%(site)s has stopped.", site=self.organisation.name))

    async def is_up(self, client: httpx.AsyncClient) -> bool:
        self.require_running()
        try:
            return (await client.get(f"{self.url}healthz")).is_success
        except httpx.TransportError:
            return False

    async def is_subscribed(self) -> bool:
        """Subscribe to whichever of the others have come up, and return whether that is all of them.

        In the network the merchant has no address, so it neither subscribes nor is subscribed to.
        """
        if not self.has_address:
            return True
        known = {peer.uri for peer in all_peers(self.site.store) if peer.direct}
        if all_memberships(self.site.store):
            known |= {url for url, other in self._others.items() if other is MERCHANT}
        try:
            for url in self._others.keys() - known:
                await self.site.poller.subscribe(
                    url, partner=self.organisation.is_partner_of(self._others[url])
                )
        except SierraError:
            return False
        return True

    def stop(self) -> None:
        self._server.terminate()

    def close(self) -> None:
        self.stop()
        try:
            self._server.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._server.kill()
        self.site.close()


def _add_officers(store: Store) -> None:
    """Add the two shifts' users where they are missing, with the administrator's password."""
    with store.write(AUTHOR) as tx:
        for name in (DAY_SHIFT, NIGHT_SHIFT):
            if not find_user(store, name) and (hashed := password_hash(store, AUTHOR)):
                add_user(tx, name, hashed, Role.MEMBER)


def _require_free(host: str, port: int) -> None:
    try:
        listener = listen(host, port)
    except Conflict as error:
        raise Conflict(error.message + " " + _("Choose other ports with --port.")) from None
    with listener:
        if listener.getsockname()[0] not in ("127.0.0.1", "0.0.0.0"):
            raise Invalid(
                _("The demo's sites call each other at 127.0.0.1. Give that as --host, or 0.0.0.0.")
            )


def _end_with_parent() -> None:
    """Have Linux stop this process with the demo, so that even a killed one leaves no server on its ports."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
