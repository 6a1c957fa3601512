"""Runs this site's links to its peers, starting and ending them as subscriptions change."""

import asyncio
from collections import defaultdict
from collections.abc import Mapping
from contextlib import aclosing, suppress
from dataclasses import replace
from functools import cached_property, partial

import httpx

from sierra.accounts.audit import COMMAND_LINE
from sierra.errors import Invalid, SierraError
from sierra.federation.credentials import Credentials, credentials_for
from sierra.federation.discovery import DiscoveredSite, discover
from sierra.federation.errors import SubscriptionChanged
from sierra.federation.keys import succeeds
from sierra.federation.peers import Peer, all_peers, find_peer
from sierra.federation.polling.base_link import PeerLink
from sierra.federation.polling.feed_link import FeedLink
from sierra.federation.polling.http_client import PeerHttpClient
from sierra.federation.polling.plain_sparql import PlainLink
from sierra.federation.publishing.authentication import identify
from sierra.federation.publishing.publisher import Publisher
from sierra.federation.quota import Quota
from sierra.federation.relaying.relay_links import RelayLinks
from sierra.federation.sealing import sealing_key_of
from sierra.federation.settings import PeerSettings
from sierra.federation.status_buffer import StatusBuffer
from sierra.federation.subscriptions import subscribe
from sierra.federation.traffic import TrafficMeter
from sierra.federation.unknown_subscribers import Invitation
from sierra.federation.wire.feed_query import recognise
from sierra.federation.wire.signatures import POLL_HEADER, HttpCall, HttpReply
from sierra.federation.wire.site_description import endpoint_at
from sierra.i18n import _
from sierra.records.audience import Viewer
from sierra.storage.concurrency import Notifier, in_thread, use_site_threads
from sierra.storage.store import Store
from sierra.tls import added_authorities

_URGENT_SECONDS = 0.5
_ROUTINE_SECONDS = 30
_DISCOVERY_SECONDS = 20
_REMINDER_SECONDS = 10
_PEERS_STAMP = (
    "SELECT group_concat(slug || revision), (SELECT value FROM preferences WHERE name = 'keyring') FROM peers"
)


class Poller:
    """Keeps a link polling each peer, and passes peers' polls to the publisher."""

    def __init__(self, store: Store, transport: httpx.AsyncBaseTransport | None) -> None:
        self._store = store
        self._transport = transport
        self._links: dict[str, PeerLink] = {}
        # They outlive links, which a peer can have started afresh by changing its key.
        self._quotas: defaultdict[str, Quota] = defaultdict(lambda: Quota(self.settings))
        self._peers_changed = Notifier()
        self._peers_stamp: tuple[object, ...] = ()
        self.status_buffer = StatusBuffer(store)
        self.traffic = TrafficMeter(store)
        self._publisher = Publisher(store, self.status_buffer, self._heard_from)
        self.networks = RelayLinks(store, self._new_client, self._quotas)
        store.commit_listeners.append(self._notice_changes)

    @cached_property
    def settings(self) -> PeerSettings:
        return PeerSettings.load(self._store.folder)

    @cached_property
    def _authorities(self) -> str:
        return added_authorities(self._store.folder)

    async def answer(
        self, method: str, query_string: str, headers: Mapping[str, str], body: bytes
    ) -> HttpReply | None:
        """Return the reply to a signed poll of the feed. None for any other request to the endpoint."""
        if POLL_HEADER not in headers or method not in ("GET", "POST") or (query_string and body):
            return None
        query = recognise(query_string or body.decode("latin-1"))
        return (
            await self._publisher.answer(HttpCall(method, query_string, headers, body), query)
            if query
            else None
        )

    def viewer_for(self, method: str, url: str, headers: Mapping[str, str], body: bytes) -> Viewer | None:
        """Return who signed a request: a peer, or None for a stranger.

        Raises Unauthenticated for a bad signature.
        """
        if POLL_HEADER not in headers:
            return None
        caller = identify(self._store, HttpCall(method, url.partition("?")[2], headers, body))
        peer = caller.as_peer(self._store)
        return peer.viewer if peer else None

    @property
    def held_polls(self) -> int:
        return self._publisher.held

    def release(self) -> None:
        """Answer the held polls and hold no more, so that the server can stop."""
        self._publisher.release()
        self.networks.relay.release()

    async def discover(
        self, url: str, endpoint: str | None = None, credentials: Credentials | None = None
    ) -> DiscoveredSite:
        """Return what answers at an address that an administrator has entered. Raises Invalid."""
        settings = self.settings.model_copy(
            update={"deadline": min(self.settings.deadline, _DISCOVERY_SECONDS)}
        )
        async with aclosing(
            PeerHttpClient(settings, self._transport, self._authorities, credentials)
        ) as http:
            return await discover(self._store, http, url, endpoint)

    async def examine(self, invitation: Invitation) -> DiscoveredSite:
        """Return the site that sent an invitation, checked at its address.

        One that came in a bundle is taken at its word, since there may be no network to check it by.
        """
        if invitation.by_bundle:
            address = invitation.address
            return DiscoveredSite(
                invitation.uri,
                invitation.name,
                address,
                endpoint_at(address),
                invitation.key,
                sealing_key=sealing_key_of(self._store, invitation.key),
            )
        found = await self.discover(invitation.address)
        if found.uri != invitation.uri or not succeeds(
            found.uri, invitation.key, found.key or "", found.successions
        ):
            raise Invalid(_("The site at that address is not the one that sent the invitation."))
        return replace(found, name=found.name or invitation.name)

    async def subscribe(
        self,
        url: str,
        endpoint: str | None = None,
        partner: bool = False,
        author: str = COMMAND_LINE,
        credentials: Credentials | None = None,
    ) -> Peer:
        found = await self.discover(url, endpoint, credentials)

        def write() -> Peer:
            with self._store.write(author) as tx:
                return subscribe(tx, found, partner)

        return await asyncio.to_thread(write)

    async def sync(self, uri: str | None = None, rounds: int = 10_000) -> None:
        """Poll one peer, or each in turn, until there is nothing more to fetch. For a site that is not `run`.

        With no peer named, it then calls the networks' relays.
        """
        for peer in all_peers(self._store):
            if peer.direct and uri in (None, peer.uri):
                await self._sync(peer.uri, rounds)
        self.status_buffer.save()
        if uri is None:
            await self.networks.sync(min(rounds, 100))

    async def _sync(self, uri: str, rounds: int) -> None:
        while rounds and (peer := find_peer(self._store, uri)):
            link = self._links.get(uri)
            if link is None or _link_key(link.peer) != _link_key(peer):
                link = self._links[uri] = self._link_to(peer)
            rounds -= 1
            with suppress(SubscriptionChanged):
                async with aclosing(link.http):
                    if not await link.step():
                        return

    async def run(self) -> None:
        """Poll every peer, for as long as the site is served."""
        use_site_threads()
        tasks: dict[tuple[str, str, int], asyncio.Task[None]] = {}
        chores = self._save_statuses, self._remind_of_changes, self.traffic.keep_saving
        upkeep = [asyncio.create_task(chore()) for chore in chores]
        try:
            while True:
                seen = self._peers_changed.count
                self._update_links(tasks)
                await self._peers_changed.wait(seen)
        finally:
            for task in (*tasks.values(), *upkeep):
                task.cancel()
            await asyncio.gather(*tasks.values(), *upkeep, return_exceptions=True)
            with suppress(SierraError):
                self.status_buffer.save()

    def _notice_changes(self) -> None:
        stamp = tuple(self._store.database.rows(_PEERS_STAMP)[0])
        if stamp != self._peers_stamp:
            self._peers_stamp = stamp
            self._peers_changed.notify()
            self._publisher.reconsider()

    def _update_links(self, tasks: dict[tuple[str, str, int], asyncio.Task[None]]) -> None:
        polled = self._store.database.rows("SELECT uri, slug, revision FROM peers WHERE endpoint != ''")
        wanted = set(map(tuple, polled))
        ended = [link_key for link_key, task in tasks.items() if link_key not in wanted or task.done()]
        for link_key in ended:
            tasks.pop(link_key).cancel()
            self._links.pop(link_key[0], None)
        for uri, _slug, _revision in wanted - tasks.keys():
            if peer := find_peer(self._store, uri):
                link = self._links[uri] = self._link_to(peer)
                task = tasks[_link_key(peer)] = asyncio.create_task(link.run())
                task.add_done_callback(lambda _task: self._peers_changed.notify())

    async def _remind_of_changes(self) -> None:
        """Remind each subscriber once of changes that it has left unfetched. Its held poll may have been cut."""
        due: dict[str, int] = {}
        seen = self._store.scopes.last_number()
        while True:
            await asyncio.sleep(_REMINDER_SECONDS)
            for uri, last in due.items():
                link, peer = self._links.get(uri), find_peer(self._store, uri)
                if isinstance(link, FeedLink) and peer and not peer.has_received(last):
                    link.remind(last)
            before, seen = seen, self._store.scopes.last_number()
            peers = all_peers(self._store) if seen != before else ()
            due = {
                peer.uri: last
                for peer in peers
                if peer.direct and peer.subscribes_to_us
                if (last := self._publisher.last_number_for(peer)) > before
            }

    async def _save_statuses(self) -> None:
        while True:
            seen = self.status_buffer.became_urgent.count
            if not self.status_buffer.urgent:
                await self.status_buffer.became_urgent.wait(seen, _ROUTINE_SECONDS)
            if self.status_buffer:
                with suppress(SierraError):
                    await in_thread(self.status_buffer.save)
            await asyncio.sleep(_URGENT_SECONDS)

    def _link_to(self, peer: Peer) -> PeerLink:
        kind = PlainLink if peer.plain else FeedLink
        http = self._new_client(peer.uri, credentials_for(self._store, peer.uri))
        return kind(self._store, http, self.status_buffer, self._quotas[peer.uri], peer)

    def _new_client(self, uri: str, credentials: Credentials | None = None) -> PeerHttpClient:
        count = partial(self.traffic.add, uri)
        return PeerHttpClient(self.settings, self._transport, self._authorities, credentials, count)

    def _heard_from(self, uri: str, ahead: int) -> None:
        if link := self._links.get(uri):
            link.heard_from()
        if isinstance(link, FeedLink):
            link.reminded(ahead)


def _link_key(peer: Peer) -> tuple[str, str, int]:
    return peer.uri, peer.slug, peer.revision
