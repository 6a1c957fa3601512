"""Runs this site's links to its networks' relays, starting and ending them as memberships change."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import aclosing, suppress
from dataclasses import replace
from functools import partial

from sierra.errors import Invalid, SierraError
from sierra.federation.errors import LinkError, SubscriptionChanged
from sierra.federation.metering import is_metered
from sierra.federation.networks.invitations import InvitationLink, petition_to_join
from sierra.federation.networks.joining import begin_joining
from sierra.federation.networks.known_relays import KnownRelay, relays_of
from sierra.federation.networks.memberships import (
    Membership,
    MembershipState,
    all_memberships,
    forget_network,
    get_membership,
    update_membership,
)
from sierra.federation.polling.http_client import PeerHttpClient
from sierra.federation.quota import Quota
from sierra.federation.relaying.freshness import note_stale_members
from sierra.federation.relaying.parcel_writer import Packer
from sierra.federation.relaying.relay import Relay
from sierra.federation.relaying.relay_link import RelayLink, Shared
from sierra.federation.relaying.relay_wire import Action
from sierra.i18n import _, labelled
from sierra.storage.concurrency import Notifier, in_thread
from sierra.storage.store import Store

_STALENESS_SECONDS = 30
_MUTED = "SELECT group_concat(uri) FROM members WHERE muted"
_NETWORKS_STAMP = f"""
    SELECT (SELECT group_concat(id || revision) FROM networks),
        (SELECT group_concat(network || address || site) FROM relays WHERE agreed),
        (SELECT group_concat(key) FROM petitions), ({_MUTED}),
        (SELECT value FROM preferences WHERE name = 'metering')"""
# All that parcels are made from, besides the rosters.
_CONTENT_STAMP = """
    SELECT (SELECT max(last_number) FROM scopes WHERE site = ?),
        (SELECT total(revision) FROM peers),
        (SELECT group_concat(value) FROM preferences WHERE name IN ('profile', 'keyring')),
        (SELECT group_concat(key) FROM sealing_keys),
        (SELECT total(json_extract(progress, '$.receipt')) + total(json_extract(progress, '$.we_asked'))
            + total(json_extract(progress, '$.granted')) FROM members)"""

_LinkKey = tuple[str, str, str]


class RelayLinks:
    """Keeps a link to each relay that has been agreed to, and holds this site's own relay."""

    def __init__(
        self, store: Store, new_client: Callable[[str], PeerHttpClient], quotas: Mapping[str, Quota]
    ) -> None:
        self._store = store
        self.relay = Relay(store)
        self._shared = Shared(store, Packer(store), self.relay, quotas, new_client, Notifier())
        self._links: dict[_LinkKey, RelayLink] = {}
        self._networks_changed = Notifier()
        self._networks_stamp: tuple[object, ...] = ()
        self._content_stamp: tuple[object, ...] = ()
        store.commit_listeners.append(self._notice_changes)

    def _notice_changes(self) -> None:
        database = self._store.database
        stamp = tuple(database.rows(_NETWORKS_STAMP)[0])
        if stamp != self._networks_stamp:
            self._networks_stamp = stamp
            self._networks_changed.notify()
            self._shared.news.notify()
            self.relay.reconsider()
        if (
            stamp[0]
            and (content := tuple(database.rows(_CONTENT_STAMP, self._store.uri)[0])) != self._content_stamp
        ):
            self._content_stamp = content
            self._shared.news.notify()

    async def join(self, link: InvitationLink, author: str) -> Membership:
        """Ask to join a network, at the first of the invitation's relays that answers.

        The membership is active unless the convenor has still to answer. Raises Invalid, and then keeps nothing.
        """
        store, network, failures = self._store, link.ticket.network, []

        def begin() -> None:
            with store.write(author) as tx:
                begin_joining(tx, link)

        await in_thread(begin)
        agreed = [each for each in relays_of(store, network) if each.agreed]
        try:
            # If this site has been removed, its own relay is the one that does not know.
            for relay in [each for each in agreed if each.site != store.uri] or agreed:
                try:
                    async with aclosing(RelayLink(self._shared, relay)) as caller:
                        admitted = await caller.petition(petition_to_join(store, link))
                    if not admitted:
                        await in_thread(partial(update_membership, store, network, invitation=link.url))
                    membership = get_membership(store, network)
                    return membership if admitted else replace(membership, state=MembershipState.JOINING)
                except LinkError as error:
                    failures.append(labelled(relay.address, error.message))
            raise Invalid(" ".join([_("No relay of the network could take the request."), *failures]))
        except Invalid:
            if not get_membership(store, network).active:
                await in_thread(partial(forget_network, store, network))
            raise

    async def say_goodbye(self, network: str) -> None:
        """Tell a relay that this site has left. If none answers, the site does so when it is next served."""
        for relay in relays_of(self._store, network):
            with suppress(SubscriptionChanged):
                async with aclosing(RelayLink(self._shared, relay)) as link:
                    if relay.agreed:
                        await link.step(Action.COLLECT)

    def _agreed(self) -> dict[_LinkKey, KnownRelay]:
        return {
            (each.network, each.address, each.site): each for each in relays_of(self._store) if each.agreed
        }

    def _choices(self) -> tuple[object, ...]:
        """Return what the links start afresh for: whom we mute, data saving, and being admitted again."""
        store = self._store
        admissions = [each.admission_of(store.uri) for each in all_memberships(store)]
        return store.database.value(_MUTED), is_metered(store), admissions

    async def sync(self, rounds: int = 100) -> None:
        """Collect from each relay and deposit there, until nothing is left to do. For a site that is not `run`."""
        agreed = self._agreed()
        self._links = {key: self._links.get(key) or RelayLink(self._shared, agreed[key]) for key in agreed}
        for key, link in list(self._links.items()):
            try:
                async with aclosing(link):
                    for action in (Action.COLLECT, Action.DEPOSIT):
                        for _round in range(rounds):
                            if not await link.step(action):
                                break
            except SubscriptionChanged:
                del self._links[key]
        if agreed:
            note_stale_members(self._store)
        self.relay.tidy()

    async def run(self) -> None:
        """Call every relay, for as long as the site is served."""
        tasks: dict[_LinkKey, asyncio.Task[None]] = {}
        tidying, choices = asyncio.create_task(self.relay.keep_tidy()), None
        try:
            while True:
                seen, agreed = self._networks_changed.count, self._agreed()
                before, choices = choices, self._choices()
                for key, task in list(tasks.items()):
                    # A new link asks at once for the parcels that were passed over, and with the new hold.
                    if key not in agreed or task.done() or choices != before:
                        tasks.pop(key).cancel()
                for key in agreed.keys() - tasks.keys():
                    tasks[key] = asyncio.create_task(RelayLink(self._shared, agreed[key]).run())
                if tidying.done():
                    tidying.result()
                if not await self._networks_changed.wait(seen, _STALENESS_SECONDS if agreed else None):
                    with suppress(SierraError):
                        await in_thread(partial(note_stale_members, self._store))
        finally:
            for task in (tidying, *tasks.values()):
                task.cancel()
            await asyncio.gather(tidying, *tasks.values(), return_exceptions=True)
