"""Stores what one relay has handed over, and keeps the list of senders whose streams it must send again."""

import logging
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from sierra.errors import SierraError
from sierra.federation.networks.admissions import receive_petition
from sierra.federation.networks.convening import convenes
from sierra.federation.networks.known_relays import KnownRelay, update_relay
from sierra.federation.networks.memberships import find_membership
from sierra.federation.networks.roster import Roster
from sierra.federation.peers import update_peer
from sierra.federation.quota import Quota
from sierra.federation.relaying.freshness import note_stale_members
from sierra.federation.relaying.parcel_reader import (
    ASKING_SECONDS,
    ask_for_snapshot,
    open_parcels,
    take_parcels,
)
from sierra.federation.relaying.relay_wire import USUAL_ROOM, Parcel, RelayReply
from sierra.i18n import _
from sierra.storage.store import Store

logger = logging.getLogger(__name__)

_FIRST_REPEAT_SECONDS = 30
# Such as one that was muted, or whose key was in doubt, so that its parcels were passed over.
_NEVER_HEARD = """
    SELECT uri FROM members JOIN peers USING (uri)
    WHERE json_extract(progress, '$.serial') IS NULL AND NOT muted AND strange_key IS NULL"""


class _Asked(NamedTuple):
    at: datetime
    times: int
    revision: int
    """Of the peer's row. After a change there, it is worth asking at once."""


class Intake:
    def __init__(self, store: Store, relay: KnownRelay, quotas: Mapping[str, Quota]) -> None:
        self._store = store
        self._relay = relay
        self._quotas = quotas
        self.again: set[str] = set()
        """The senders whose streams we need from their start."""
        self._asked: dict[str, _Asked] = {}

    def take(
        self, reply: RelayReply, parcels: Sequence[Parcel], again: Collection[str], position: int
    ) -> None:
        """Store a reply to a call that asked for these senders `again`, and the position that it reaches."""
        store = self._store
        if (roster := self._roster()) is None:
            return
        by_sender: defaultdict[str, list[Parcel]] = defaultdict(list)
        for parcel in parcels:
            by_sender[parcel.envelope.sender or ""].append(parcel)
        self.again -= {site for site in again if site in by_sender or not reply.more}
        opened = {
            site: open_parcels(store, site, each) for site, each in by_sender.items() if roster.member(site)
        }
        if opened or reply.petitions:
            with store.write(
                self._relay.site, long=sum(len(each.content) for each in parcels) > USUAL_ROOM
            ) as tx:
                membership = find_membership(store, roster.network)
                for petition in reply.petitions if membership and convenes(store, membership) else ():
                    with suppress(SierraError), store.database.transaction():
                        receive_petition(tx, roster.network, petition)
                for sender, files in opened.items():
                    with store.database.attempt() as attempt:
                        now_listed = self._roster()
                        whole = not now_listed or take_parcels(
                            tx, now_listed, sender, files, self._quotas[sender]
                        )
                    if attempt.error:
                        self._note_failure(sender, attempt.error)
                        continue
                    note_stale_members(store, [sender])
                    if whole and len(files) == len(by_sender[sender]):
                        self._asked.pop(sender, None)
                    elif sender in again:
                        ask_for_snapshot(tx, sender)
                    else:
                        self._ask_again(sender)
                update_relay(store, self._relay, position=position)
        for (sender,) in () if reply.more else store.database.rows(_NEVER_HEARD):
            if roster.member(sender):
                self._ask_again(sender)

    def _roster(self) -> Roster | None:
        membership = find_membership(self._store, self._relay.network)
        return membership.roster if membership and membership.active else None

    def _ask_again(self, sender: str) -> None:
        """Ask for a sender's whole streams, less often each time that this has not helped."""
        now, last = self._store.clock(), self._asked.get(sender)
        revision = self._store.database.value("SELECT revision FROM peers WHERE uri = ?", sender)
        if last and last.revision == revision:
            if abs((now - last.at).total_seconds()) < min(
                _FIRST_REPEAT_SECONDS * 2**last.times, ASKING_SECONDS
            ):
                return
            self._asked[sender] = _Asked(now, min(last.times + 1, 10), revision)
        else:
            self._asked[sender] = _Asked(now, 0, revision)
        self.again.add(sender)

    def _note_failure(self, sender: str, error: Exception) -> None:
        """Put the failure to store one member's parcels on that member's row, and nowhere else."""
        if isinstance(error, SierraError):
            update_peer(self._store, sender, error=error.message)
            return
        logger.error("Parcels from %s could not be stored", sender, exc_info=error)
        update_peer(
            self._store, sender, error=_("Its reply could not be stored. This site's log has the details.")
        )
