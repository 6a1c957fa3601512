"""This site's link to one relay of one network: it deposits our parcels there, and collects the others'."""

import asyncio
import logging
import random
import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import NamedTuple

from sierra.clock import rfc3339
from sierra.errors import Forbidden, Invalid, SierraError, TooLarge
from sierra.federation.errors import LinkError, PeerBusy, SubscriptionChanged, malformed_reply, printable
from sierra.federation.keys import Keyring, site_key
from sierra.federation.metering import is_metered
from sierra.federation.networks.convening import convenes, update_card
from sierra.federation.networks.invitations import (
    SignedPetition,
    petition_to_join,
    petition_to_leave,
    read_link,
)
from sierra.federation.networks.known_relays import KnownRelay, update_relay
from sierra.federation.networks.memberships import (
    Membership,
    MembershipState,
    find_membership,
    forget_network,
    update_membership,
)
from sierra.federation.networks.roster import Edition, own_card
from sierra.federation.polling.adaptive_hold import AdaptiveHold
from sierra.federation.polling.base_link import FIRST_RETRY_SECONDS
from sierra.federation.polling.feed_client import own_poll_header
from sierra.federation.polling.http_client import PeerHttpClient
from sierra.federation.quota import Quota, QuotaExceeded
from sierra.federation.relaying.collected_parcels import Intake
from sierra.federation.relaying.parcel_writer import Packer, note_serial_heard
from sierra.federation.relaying.parcels import OPEN, pulse_period
from sierra.federation.relaying.relay import Relay, take_roster
from sierra.federation.relaying.relay_wire import (
    MAX_HEADER_BYTES,
    MAX_PARCELS_BYTES,
    MEDIA_TYPE,
    RELAY_PATH,
    USUAL_ROOM,
    Action,
    Parcel,
    RelayCall,
    RelayReply,
    StreamState,
    read_frame,
    write_frame,
)
from sierra.federation.wire.signatures import MAX_AGE_SECONDS, POLL_HEADER, HttpCall, signed_call
from sierra.i18n import _, current_language, speaking
from sierra.storage.concurrency import Notifier, in_thread
from sierra.storage.store import Store

logger = logging.getLogger(__name__)

# A large deposit or reply gets a second more for each of these, on top of the usual deadline.
_SLOW_BYTES = 5000
_LONGEST_RETRY_SECONDS = 15
_OVER_QUOTA_SECONDS = 60
_JOINING_SECONDS = 3
_MOST_IN_A_HURRY = 10
_PAUSE_SECONDS = 0.02
_IDLE_CONNECTION_SECONDS = 3
_CONTACT_SECONDS = 30


@dataclass(frozen=True, slots=True)
class Shared:
    """What all of a site's links to relays share."""

    store: Store
    packer: Packer
    own_relay: Relay
    quotas: Mapping[str, Quota]
    new_client: Callable[[str], PeerHttpClient]
    """It takes the URI of the site to call."""
    news: Notifier
    """Notified when there may be something to deposit."""


class _Answer(NamedTuple):
    status: int
    reply: RelayReply
    parcels: list[Parcel]


class RelayLink:
    def __init__(self, shared: Shared, relay: KnownRelay) -> None:
        self.relay = relay
        self._shared = shared
        self._store = shared.store
        self._collecting, self._depositing = shared.new_client(relay.site), shared.new_client(relay.site)
        self._hold = AdaptiveHold()
        self._skew = 0
        self._its_edition: Edition | None = None
        self._told: tuple[Edition, Edition] | None = None
        """The roster that we last sent it, and the one that it then held."""
        self._after = self._done = relay.position
        self._room = USUAL_ROOM
        self._petitions_tag = ""
        self._holding = 0
        self._streams: dict[str, StreamState] | None = None
        """What it holds of ours, once it has told us."""
        self._pulsed: datetime | None = None
        self._intake = Intake(self._store, relay, shared.quotas)
        self._errors: dict[Action, str | None] = {}
        self._turned_away = relay.turns_away
        self._noted: tuple[str | None, bool] | None = None
        """What the relay's row says: its error, and whether it turns us away."""
        self._refusing_since = relay.refusing_since
        self._contact_noted: datetime | None = None
        self._pauses: dict[Action, int] = {}

    def _membership(self) -> Membership:
        membership = find_membership(self._store, self.relay.network)
        if membership is None:
            raise SubscriptionChanged
        return membership

    async def _call(
        self,
        action: Action,
        parcels: Sequence[Parcel] = (),
        membership: Membership | None = None,
        **fields: object,
    ) -> _Answer:
        """Make a call, and take any roster in the reply. Raises LinkError if the relay gives no answer."""
        answer = await self._send(action, parcels, membership or self._membership(), fields)
        skew = answer.reply.time - int(self._store.clock().timestamp())
        if answer.status == 401 and abs(skew - self._skew) > MAX_AGE_SECONDS / 2:
            self._skew = skew
            answer = await self._send(action, parcels, membership or self._membership(), fields)
        self._its_edition = answer.reply.edition
        if answer.reply.roster:
            await in_thread(partial(take_roster, self._store, self.relay.network, answer.reply.roster))
        return answer

    async def _send(
        self, action: Action, parcels: Sequence[Parcel], membership: Membership, fields: dict[str, object]
    ) -> _Answer:
        store, relay = self._store, self.relay
        tells = self._has_roster_to_tell(membership)
        call = RelayCall.model_validate(
            {
                "network": relay.network,
                "action": action,
                "edition": membership.edition,
                "holding": self._holding,
            }
            | {"roster": membership.signed_roster if tells else None}
            | {"successions": store.preferences.load(Keyring).successions, **fields}
        )
        headers = {"content-type": MEDIA_TYPE, "accept-language": current_language()}
        headers[POLL_HEADER] = own_poll_header(store, to=relay.site).header()
        created = int(store.clock().timestamp()) + self._skew
        http = signed_call(
            HttpCall("POST", "", headers, write_frame(call, parcels)), site_key(store), created
        )
        client = self._depositing if action is Action.DEPOSIT else self._collecting
        if relay.site == store.uri:
            reply = await self._shared.own_relay.answer(http)
        else:
            patience = call.wait + (len(http.body) + call.room - USUAL_ROOM) / _SLOW_BYTES
            reply = await client.send(
                relay.address + RELAY_PATH, http, patience, call.room + MAX_HEADER_BYTES
            )
        if framed := read_frame(RelayReply, reply.body):
            self._told = (membership.edition, framed[0].edition) if tells else self._told
            return _Answer(reply.status, *framed)
        raise client.error_for(reply) if reply.status != 200 else malformed_reply(_("It is not a relay's."))

    def _has_roster_to_tell(self, membership: Membership) -> bool:
        """Return whether the relay holds another roster. Even an earlier one may have what a restore has lost."""
        editions = membership.edition, self._its_edition
        return (
            membership.active
            and self._its_edition not in (None, membership.edition)
            and editions != self._told
        )

    async def petition(self, petition: SignedPetition) -> bool:
        """Leave a petition, and return whether the relay's roster now lists this site.

        Raises Invalid if it is refused, and LinkError if it is worth trying again.
        """
        status, reply, _parcels = await self._call(Action.PETITION, petition=petition)
        if status != 200:
            raise (Invalid if status == Invalid.status else LinkError)(printable(reply.detail))
        membership = self._membership()
        return membership.active and membership.edition >= reply.edition

    async def collect(self, hold: int) -> bool:
        """Fetch what is new, letting the relay hold the call for `hold` seconds. Return whether there is more."""
        membership = self._membership()
        if not membership.active:
            return await self._join_or_leave(membership)
        again, holding = sorted(self._intake.again), self._holding
        ask = partial(
            self._call,
            Action.COLLECT,
            after=self._after,
            done=self._done,
            again=again,
            room=self._room,
            petitions_tag=self._petitions_tag,
        )
        in_contact = self._streams is not None and not self._errors.get(Action.COLLECT)
        status, reply, parcels = await self._hold.call(hold if in_contact else 0, lambda wait: ask(wait=wait))
        self._turned_away = status == Forbidden.status and reply.edition > self._membership().edition
        # A relay that has been restored may know of neither us nor our roster.
        lacks_roster = self._has_roster_to_tell(self._membership())
        if status != 200 and not lacks_roster:
            raise LinkError(printable(reply.detail))
        if status != 200:
            return True
        if holding == self._holding and (reply.streams is not None or self._streams is None):
            await self._note_streams(reply)
        self._petitions_tag = reply.petitions_tag or self._petitions_tag
        self._room = min(max(reply.needs_room, USUAL_ROOM), MAX_PARCELS_BYTES)
        position = self._after if reply.more or again else reply.done
        await in_thread(partial(self._intake.take, reply, parcels, again, position))
        self._after, self._done = position, self._done if again else reply.done
        return reply.more or lacks_roster or bool(self._intake.again)

    async def _join_or_leave(self, membership: Membership) -> bool:
        store = self._store
        if membership.state is MembershipState.LEAVING:
            with suppress(Invalid):
                await self.petition(petition_to_leave(store, membership.roster))
            await in_thread(partial(forget_network, store, membership.id))
        elif membership.state is MembershipState.JOINING:
            try:
                await self.petition(petition_to_join(store, read_link(membership.invitation or "")))
            except Invalid as error:
                refusal = {"state": MembershipState.REFUSED, "refusal": error.message}
                if not self._membership().active:
                    await in_thread(partial(update_membership, store, membership.id, **refusal))
        return self._membership().active

    async def _note_streams(self, reply: RelayReply) -> None:
        streams = reply.streams or ()
        if streams:
            await in_thread(
                partial(note_serial_heard, self._store, max(each.latest.serial for each in streams))
            )
        self._holding, self._streams = reply.holding, {each.latest.to or OPEN: each for each in streams}
        self._shared.news.notify()

    async def deposit(self) -> bool:
        """Leave whatever the relay lacks of ours. Return whether to try again at once."""
        store, now, membership = self._store, self._store.clock(), self._membership()
        if self._streams is None or not membership.active:
            return False
        if convenes(store, membership):
            membership = await self._list_own_card(membership)
        period = pulse_period(membership.roster, is_metered(store))
        pulse = self._pulsed is None or abs(now - self._pulsed) >= period
        pack = partial(self._shared.packer.pack, membership, dict(self._streams), pulse)
        parcels = await in_thread(pack)
        if not parcels and not self._has_roster_to_tell(membership):
            return False
        status, reply, _parcels = await self._call(Action.DEPOSIT, parcels, membership)
        if status == TooLarge.status and (parcels := await in_thread(partial(pack, afresh=True))):
            status, reply, _parcels = await self._call(Action.DEPOSIT, parcels, membership)
        if status in (TooLarge.status, QuotaExceeded.status):
            raise PeerBusy(printable(reply.detail), _OVER_QUOTA_SECONDS)
        if status != 200:
            raise LinkError(printable(reply.detail))
        if reply.more and reply.streams is not None:
            await self._note_streams(reply)
        elif not reply.more:
            self._holding = reply.holding
            self._streams |= {each.latest.to or OPEN: each for each in reply.streams or ()}
            self._pulsed = now if any(parcel.envelope.to is None for parcel in parcels) else self._pulsed
        return reply.more

    async def _list_own_card(self, membership: Membership) -> Membership:
        card, listed = own_card(self._store), membership.roster.member(self._store.uri)
        if listed and listed.model_copy(update={"since": 0}) == card:
            return membership

        def write() -> None:
            with self._store.write(self._store.uri) as tx:
                update_card(tx, membership.id, card)

        await in_thread(write)
        return self._membership()

    async def step(self, action: Action, hold: int = 0) -> bool:
        """Collect or deposit once, and put a failure on the relay's row in place of raising it."""
        error, more = None, False
        with speaking(self._store.profile.language):
            try:
                more = await (self.collect(hold) if action is Action.COLLECT else self.deposit())
            except SubscriptionChanged:
                raise
            except SierraError as failure:
                error = failure.message
                self._pauses[action] = failure.seconds if isinstance(failure, PeerBusy) else 0
            except Exception:
                logger.exception("Calling the relay %s failed", self.relay.address)
                error = _("Its reply could not be stored. This site's log has the details.")
        self._errors[action] = error
        # The disk being full may be the very fault, and the link must outlive it.
        with suppress(SierraError):
            await self._note_standing(in_contact=action is Action.COLLECT and not error)
        return more

    async def _note_standing(self, in_contact: bool) -> None:
        error, now = self._errors.get(Action.COLLECT) or self._errors.get(Action.DEPOSIT), self._store.clock()
        standing, last = (error, self._turned_away), self._contact_noted
        changed = standing != self._noted
        if error and changed:
            logger.warning("Calling the relay %s failed. %s", self.relay.address, error)
        columns: dict[str, object] = {"error": error, "turns_away": self._turned_away} if changed else {}
        refusing = bool(error) and not self._errors.get(Action.COLLECT)
        if refusing != bool(self._refusing_since):
            self._refusing_since = now if refusing else None
            columns["refusing_since"] = rfc3339(now) if refusing else None
        if in_contact and (changed or last is None or abs((now - last).total_seconds()) >= _CONTACT_SECONDS):
            columns["last_contact"], self._contact_noted = rfc3339(now), now
        if columns:
            self._noted = standing
            await in_thread(partial(update_relay, self._store, self.relay, **columns))

    async def run(self) -> None:
        """Call the relay until this site has no more to do with it. A failing relay is never given up."""
        tasks = [asyncio.create_task(work()) for work in (self._keep_collecting, self._keep_depositing)]
        try:
            with suppress(SubscriptionChanged):
                await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            await self.aclose()

    async def _keep_collecting(self) -> None:
        async def rest() -> None:
            await asyncio.sleep(_PAUSE_SECONDS if self._membership().active else _JOINING_SECONDS)

        await self._repeat(Action.COLLECT, rest)

    async def _keep_depositing(self) -> None:
        news = self._shared.news
        seen = news.count

        async def rest() -> None:
            nonlocal seen
            await asyncio.sleep(_PAUSE_SECONDS)
            if not await news.wait(seen, _IDLE_CONNECTION_SECONDS):
                await self._depositing.aclose()
                await news.wait(seen, _CONTACT_SECONDS / 2)
            seen = news.count

        await self._repeat(Action.DEPOSIT, rest)

    async def _repeat(self, action: Action, rest: Callable[[], Awaitable[None]]) -> None:
        failures = hurried = 0
        while True:
            started, position = time.monotonic(), (self._after, self._done, self._holding)
            more = await self.step(action, self._collecting.settings.longest_hold(is_metered(self._store)))
            failures = failures + 1 if self._errors[action] else 0
            # A relay can always claim to have more, or refuse to hold a call, and must not keep us busy with it.
            idle = position == (self._after, self._done, self._holding) and time.monotonic() - started < 1
            hurried = hurried + 1 if idle and (more or action is Action.COLLECT) else 0
            if failures:
                wait = min(FIRST_RETRY_SECONDS * 2 ** min(failures - 1, 10), _LONGEST_RETRY_SECONDS)
                await asyncio.sleep(max(self._pauses.pop(action, 0), wait * random.uniform(0.7, 1)))
                continue
            if hurried > _MOST_IN_A_HURRY:
                await asyncio.sleep(1)
            if not more:
                await rest()

    async def aclose(self) -> None:
        await self._collecting.aclose()
        await self._depositing.aclose()
