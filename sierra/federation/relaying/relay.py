"""This site as a relay: it keeps members' parcels and petitions, and hands them on when they call."""

import asyncio
import hashlib
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property, partial

from sierra.errors import Forbidden, Invalid, NotFound, SierraError, Unavailable
from sierra.federation.keys import succeeds
from sierra.federation.networks.admissions import forget_answered, receive_petition, waiting_petitions
from sierra.federation.networks.convening import recover_from
from sierra.federation.networks.joining import adopt_roster
from sierra.federation.networks.memberships import (
    Membership,
    all_memberships,
    find_membership,
    get_membership,
)
from sierra.federation.networks.roster import Signed, verified_roster
from sierra.federation.publishing.authentication import SignedCaller, identify
from sierra.federation.quota import DepositQuota
from sierra.federation.relaying.parcel_store import PARCELS_FILE, ParcelStore
from sierra.federation.relaying.parcels import OPEN
from sierra.federation.relaying.relay_wire import (
    MEDIA_TYPE,
    Action,
    Parcel,
    ParcelKind,
    RelayCall,
    RelayReply,
    read_frame,
    write_frame,
)
from sierra.federation.settings import PeerSettings
from sierra.federation.wire.headers import LONGEST_HOLD_SECONDS, PollHeader
from sierra.federation.wire.signatures import POLL_HEADER, HttpCall, HttpReply
from sierra.i18n import _
from sierra.storage.concurrency import Notifier, in_thread
from sierra.storage.store import Store

# A call that a member has given up is held to its end, or until there are this many.
_MOST_HELD_A_MEMBER = 8
_STRANGERS_MB = 2
_PURGE_SHARE = 0.1

Answer = tuple[dict[str, object], Sequence[Parcel]]


class Relay:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._waiting: defaultdict[tuple[str, str], Notifier] = defaultdict(Notifier)
        """By network and member."""
        self._quotas: defaultdict[str, DepositQuota] = defaultdict(lambda: DepositQuota(self._settings))
        self._released = False
        self._members: dict[str, list[str]] | None = None
        self._upkeep_due = Notifier()
        # An earlier run may have ended between an erasure and its purge.
        self._unpurged = True

    @cached_property
    def _settings(self) -> PeerSettings:
        return PeerSettings.load(self._store.folder)

    @cached_property
    def parcels(self) -> ParcelStore:
        return ParcelStore(self._store.folder, self._store.clock)

    def close(self) -> None:
        if "parcels" in self.__dict__:
            self.parcels.database.close()

    def release(self) -> None:
        """Answer the held calls and hold no more, so that the server can stop."""
        self._released = True
        self.reconsider()

    def reconsider(self) -> None:
        """Have held calls look again, after a change in a roster or in the petitions."""
        for notifier in (self._upkeep_due, *list(self._waiting.values())):
            notifier.notify()

    def body_limit(self, headers: Mapping[str, str]) -> int:
        """Return the megabytes to read of a call, before its signature can be checked."""
        sender = PollHeader.read(headers.get(POLL_HEADER, ""))
        known = sender and self._store.database.value("SELECT 1 FROM members WHERE uri = ?", sender.site)
        return self._settings.relay_mb + _STRANGERS_MB if known else _STRANGERS_MB

    async def answer(self, http: HttpCall) -> HttpReply:
        """Return the reply to a call. It is not signed, since nothing in it is believed without a signature inside."""
        status, membership, member = 200, None, None
        parcels: Sequence[Parcel] = ()
        try:
            caller, framed = identify(self._store, http), read_frame(RelayCall, http.body)
            if framed is None or caller.sender.to is None:
                raise Invalid(_("This is not a call to a relay."))
            call = framed[0]
            if call.roster:
                await self._take_roster(call.network, call.roster)
            membership = self._served(call.network)
            fields, parcels = await self._act(caller, *framed)
            membership = self._served(call.network)
            member = caller.sender.site if self._is_member(membership, caller, call) else None
            if member and call.edition != membership.edition:
                fields["roster"] = membership.signed_roster
        except SierraError as error:
            status, fields, parcels = error.status, {"detail": error.message}, ()
        fields |= {
            "time": int(self._store.clock().timestamp()),
            "edition": membership.edition if membership else (0, 0),
        }
        headers = {"content-type": MEDIA_TYPE, "cache-control": "no-store"}
        return HttpReply(status, headers, write_frame(RelayReply.model_validate(fields), parcels), member)

    def _served(self, network: str) -> Membership:
        membership = find_membership(self._store, network)
        agreed = "SELECT 1 FROM relays WHERE network = ? AND site = ? AND agreed"
        if not (
            membership and membership.active and self._store.database.value(agreed, network, self._store.uri)
        ):
            raise NotFound(_("Its administrator has not agreed to relay for this network."))
        return membership

    def _is_member(self, membership: Membership, caller: SignedCaller, call: RelayCall) -> bool:
        card = membership.roster.member(caller.sender.site)
        return card is not None and succeeds(card.site, card.key, caller.key, call.successions)

    def _admit(self, caller: SignedCaller, call: RelayCall) -> Membership:
        membership = self._served(call.network)
        if not self._is_member(membership, caller, call):
            raise Forbidden(_("This site is not on the network's roster. The convenor may have removed it."))
        return membership

    async def _take_roster(self, network: str, signed: Signed) -> None:
        """Take a roster from a caller: the convenor's news, or what this site has lost in a restore."""
        known = find_membership(self._store, network)
        if known and known.active and verified_roster(signed, network, known.convenor):
            await in_thread(partial(take_roster, self._store, network, signed))

    async def _act(self, caller: SignedCaller, call: RelayCall, parcels: list[Parcel]) -> Answer:
        if call.action is Action.PETITION and call.petition:
            petition = call.petition
            # Anyone can call, so a stranger must not get as far as waiting for the writer.
            if petition.read_petition() is None:
                raise Invalid(_("The signature on this request is not valid."))

            def receive() -> None:
                with self._store.write(caller.sender.site) as tx:
                    receive_petition(tx, call.network, petition)

            await in_thread(receive)
            return {}, ()
        membership = self._admit(caller, call)
        if call.action is Action.DEPOSIT:
            return await in_thread(partial(self._deposit, membership, caller.sender.site, call, parcels)), ()
        return await self._collect(caller, call)

    def _deposit(
        self, membership: Membership, sender: str, call: RelayCall, parcels: list[Parcel]
    ) -> dict[str, object]:
        network, members = call.network, {card.site for card in membership.roster.members}
        if call.edition != membership.edition:
            # It would send to someone who has been removed, or leave out someone who has joined.
            return {"more": True}
        readers = {parcel.envelope.to or OPEN for parcel in parcels}
        if not readers <= members | {OPEN} or len(parcels) > 2 * len(readers):
            raise Invalid(_("This is not a call to a relay."))
        with self.parcels.database.transaction():
            if call.holding != (holding := self.parcels.holding(network, sender)):
                # An earlier deposit arrived and its reply did not, or this call is a replay.
                return {"holding": holding, "streams": self.parcels.streams(network, sender), "more": True}
            notes = {each.latest.note for each in self.parcels.streams(network, sender, {OPEN})}
            holding = self.parcels.deposit(network, sender, parcels, self._settings.relay_mb)
            self._quotas[sender].spend(
                len(parcels), sum(len(each.content) for each in parcels), self._store.clock()
            )
            streams = self.parcels.streams(network, sender, readers)
        # A pulse waits until a held call ends, so that an idle network stays quiet.
        urgent = {
            each.to or OPEN for each, _content in parcels if each.to or each.kind is not ParcelKind.EMPTY
        }
        for reader in members - {sender} if OPEN in urgent else urgent:
            self._waiting[network, reader].notify()
        if any(each.to is None and each.note not in notes for each, _content in parcels):
            # The sender may have asked for its mirror, or ended it.
            self._waiting[network, self._store.uri].notify()
        if any(parcel.envelope.erases for parcel in parcels):
            self._unpurged = True
            self._upkeep_due.notify()
        return {"holding": holding, "streams": streams}

    async def _collect(self, caller: SignedCaller, call: RelayCall) -> Answer:
        reader = caller.sender.site
        notifier, until = (
            self._waiting[call.network, reader],
            time.monotonic() + min(call.wait, LONGEST_HOLD_SECONDS),
        )
        if notifier.waiting >= _MOST_HELD_A_MEMBER:
            self._waiting.pop((call.network, reader)).notify()
            raise Unavailable(_("Too many queries are waiting. Try again shortly."))
        first = True
        while True:
            seen, membership = notifier.count, self._admit(caller, call)
            found = self.parcels.collect(reader, call)
            fields: dict[str, object] = {
                "done": found.done,
                "more": found.more,
                "needs_room": found.needs_room,
            }
            news = self._petitions_for(reader, membership, call)
            # During a hold, the caller's own deposits move this.
            if first and (holding := self.parcels.holding(call.network, reader)) != call.holding:
                news |= {"holding": holding, "streams": self.parcels.streams(call.network, reader)}
            settled = (
                not (news or found.parcels or found.more or call.again) and call.edition == membership.edition
            )
            ended = self._released or self._waiting[call.network, reader] is not notifier
            if not settled or ended or (left := until - time.monotonic()) <= 0:
                return fields | news, found.parcels
            await notifier.wait(seen, left)
            first = False

    def _petitions_for(self, reader: str, membership: Membership, call: RelayCall) -> dict[str, object]:
        if reader != membership.roster.convenor.site:
            return {}
        petitions = [each.signed for each in waiting_petitions(self._store, membership.roster)]
        tag = hashlib.sha256(" ".join(each.by_site.signature for each in petitions).encode()).hexdigest()[:16]
        return (
            {"petitions": petitions, "petitions_tag": tag} if petitions and tag != call.petitions_tag else {}
        )

    def tidy(self) -> None:
        """Drop the parcels of those who are no longer members, and clear erased ones out of the file."""
        store = self._store
        if not (store.folder / PARCELS_FILE).exists():
            return
        rosters = [each.roster for each in all_memberships(store) if each.active]
        members = {
            each.network: [card.site for card in each.members]
            for each in rosters
            if each.relays_at(store.uri)
        }
        if members != self._members:
            self._unpurged |= self.parcels.keep_only(members)
            self._members = members
        if self._unpurged:
            self._unpurged = False
            self._unpurged |= not self.parcels.database.compact()

    async def keep_tidy(self) -> None:
        while True:
            seen, started = self._upkeep_due.count, time.monotonic()
            await in_thread(self.tidy)
            # However many erasures a member sends, they get only this share of the time.
            await asyncio.sleep(1 + (time.monotonic() - started) / _PURGE_SHARE)
            await self._upkeep_due.wait(seen, 5 if self._unpurged else None)


def take_roster(store: Store, network: str, signed: Signed) -> None:
    with store.write(network) as tx:
        known = find_membership(store, network)
        if known and known.active:
            recover_from(tx, network, signed)
        if adopt_roster(tx, network, signed):
            forget_answered(store, get_membership(store, network).roster)
