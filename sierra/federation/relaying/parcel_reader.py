"""Takes in one member's parcels. Copies change only if they then match a head that the member has signed."""

import heapq
import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from io import BytesIO
from itertools import islice, pairwise
from typing import NamedTuple

from sierra.errors import SierraError
from sierra.federation.bundles.file_format import BundleFile
from sierra.federation.errors import unexplained_key_error
from sierra.federation.incarnations import incarnations_of, note_checked, note_incarnations
from sierra.federation.keys import succeeds
from sierra.federation.networks.convening import update_card
from sierra.federation.networks.member_subscriptions import is_muted
from sierra.federation.networks.roster import Roster
from sierra.federation.peer_copies import HeldCopy, changing_copies
from sierra.federation.peers import Peer, find_peer, revise_peer, update_peer
from sierra.federation.protocol_features import note_features
from sierra.federation.publishing.authentication import peer_columns_from
from sierra.federation.publishing.own_feed import own_head
from sierra.federation.quota import Quota, too_many_records
from sierra.federation.reader_reports import ReaderReport
from sierra.federation.relaying.parcel_writer import note_serial_heard
from sierra.federation.relaying.parcels import (
    MAX_UNPACKED_BYTES,
    ParcelManifest,
    PartHead,
    Progress,
    progress_with,
    update_progress,
)
from sierra.federation.relaying.relay_wire import Parcel
from sierra.federation.sealing import note_sealing_key, unseal
from sierra.federation.sync_log import SyncRoute
from sierra.federation.wire.feed import FeedEntry
from sierra.records.audience import Audience
from sierra.records.stored_record import State, fingerprint
from sierra.storage.hidden_uri_aliases import tombstone_alias
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

ASKING_SECONDS = 600
"""A snapshot is asked for, and granted, at most this often."""

_ENTRIES_A_TURN = 2000

ParcelFile = BundleFile[ParcelManifest]


def open_parcels(store: Store, sender: str, parcels: Sequence[Parcel]) -> list[ParcelFile]:
    """Return the parcels that are whole, for us, and signed by the key that they name. The rest are passed over."""
    files, room = [], MAX_UNPACKED_BYTES
    for envelope, content in parcels:
        plain = unseal(store, content) if envelope.to else content
        with suppress(SierraError):
            file = BundleFile(BytesIO(plain or b""), ParcelManifest, room)
            room -= file.size
            manifest, to = file.manifest, store.uri if envelope.to else None
            if (manifest.site, manifest.to) == (sender, to) and (
                to is None or (manifest.public and manifest.rest)
            ):
                files.append(file)
    return files


def take_parcels(
    tx: Transaction, roster: Roster, sender: str, files: Sequence[ParcelFile], quota: Quota
) -> bool:
    """Take in what is new in a member's parcels. Return False if some that it has sent must be missing."""
    store = tx.store
    peer = find_peer(store, sender)
    if peer is None or peer.plain or not roster.member(sender) or is_muted(store, sender):
        return True
    progress = progress_with(store, sender)
    batch = _Batch.of(_of_latest_incarnation(store, peer, files))
    if batch is None or peer.strange_key:
        _note_strange_key(store, peer, roster, progress, files)
        return False
    reborn = incarnations_of(store, sender).is_unchecked
    if batch.latest.serial < progress.serial and not reborn:
        return True
    if batch.sealed:
        _take_notes(store, peer, progress, batch.sealed[-1].manifest, tx.now)
    if batch.latest.card and batch.latest.card.site == sender:
        update_card(tx, roster.network, batch.latest.card)
    if peer.their_time != progress.made:
        progress = progress.model_copy(update={"other_news": peer.their_time})
    plan = _Plan(store, peer, batch, quota.records)
    # A poll or a bundle may have overtaken these parcels. Then only their numbers can show that they are newer.
    overtaken = progress.other_news is not None and batch.latest.created <= progress.other_news
    if overtaken and not reborn and (batch.last <= peer.cursor or plan.takes_back):
        _note_taken(tx, peer, progress, batch, {})
        return True
    if not (batch.follows(peer, progress) and plan.gives(batch.public, batch.rest)):
        return False
    sealed_is_current = bool(batch.sealed) or (
        progress.mark in batch.latest.marks and plan.gives(None, progress.rest)
    )
    listed = roster.member(store.uri)
    # It had not heard of us yet, so there is nothing sealed to wait for.
    unknown_to_it = listed and batch.latest.network == roster.network and batch.latest.roster < listed.since
    complete = sealed_is_current or bool(unknown_to_it)
    changed = plan.carry_out(quota)
    cursor = (
        max(batch.last, (batch.rest or progress.rest).last)
        if sealed_is_current
        else min(peer.cursor, batch.last)
    )
    if not sealed_is_current and not batch.has_snapshot:
        cursor = peer.cursor
    columns: dict[str, object] = {
        "cursor": cursor,
        "last_number": cursor if complete else max(batch.last, cursor + 1),
    }
    if complete:
        made = min(batch.latest.created, tx.now)
        columns["in_step_at"] = max(made, peer.in_step_at or made)
    if sealed_is_current and (
        plan.wants_receipt or cursor < progress.receipt or progress.mark != batch.mark_or(progress)
    ):
        progress = progress.model_copy(update={"receipt": cursor})
    _note_taken(tx, peer, progress, batch, columns)
    if complete:
        note_checked(store, sender, batch.latest.incarnation)
    if peer.direct and (changed or cursor != peer.cursor):
        # A poll under way was made for the copies as they were.
        revise_peer(store, peer.uri, cursor=cursor)
    return complete


def ask_for_snapshot(tx: Transaction, sender: str) -> None:
    now = int(tx.now.timestamp())
    if abs(now - progress_with(tx.store, sender).we_asked) >= ASKING_SECONDS:
        update_progress(tx.store, sender, we_asked=now)


def _of_latest_incarnation(store: Store, peer: Peer, files: Sequence[ParcelFile]) -> list[ParcelFile]:
    """Return the parcels that a member has signed, apart from those of a copy that another has replaced."""
    signed = [file for file in files if _is_by(peer, file.manifest)]
    for file in signed:
        note_incarnations(store, peer, file.manifest.incarnation, file.manifest.later)
    known = incarnations_of(store, peer.uri)
    return [file for file in signed if not known.is_outdated(file.manifest.incarnation)]


def _is_by(peer: Peer, manifest: ParcelManifest) -> bool:
    return succeeds(peer.uri, peer.key or "", manifest.key, manifest.successions)


def _note_strange_key(
    store: Store, peer: Peer, roster: Roster, progress: Progress, files: Sequence[ParcelFile]
) -> None:
    """Stop the exchange if a member has come back under a key that only the convenor vouches for."""
    card = roster.member(peer.uri)
    if card is None or peer.direct or card.key in (peer.key, peer.strange_key):
        return
    if any(file.manifest.key == card.key and file.manifest.serial > progress.serial for file in files):
        revise_peer(store, peer.uri, strange_key=card.key, error=unexplained_key_error().message)


def _take_notes(
    store: Store, peer: Peer, progress: Progress, manifest: ParcelManifest, now: datetime
) -> None:
    """Take down what a member says as our reader. That holds even if its records cannot be taken."""
    received = peer_columns_from(manifest, peer, own_head(store, peer.viewer), manifest.tag).get("received")
    if received is not None and (not peer.direct or manifest.cursor > peer.received):
        update_peer(store, peer.uri, received=received)
    report = ReaderReport(store, peer, manifest, manifest.tag, whole=True)
    if report.has_news(incarnations_of(store, peer.uri)):
        report.take()
    note_serial_heard(store, manifest.seen)
    moment = int(now.timestamp())
    if manifest.asks > progress.it_asked and abs(moment - progress.granted) >= ASKING_SECONDS / 2:
        update_progress(store, peer.uri, it_asked=manifest.asks, granted=moment)


def _note_taken(
    tx: Transaction, peer: Peer, progress: Progress, batch: "_Batch", columns: dict[str, object]
) -> None:
    store, latest = tx.store, batch.latest
    their_time, made = max(latest.created, peer.their_time or latest.created), min(latest.created, tx.now)
    update_progress(
        store,
        peer.uri,
        serial=latest.serial,
        made=their_time,
        other_news=progress.other_news,
        public_last=batch.public.last if batch.public else 0,
        mark=batch.mark_or(progress),
        rest=batch.rest or progress.rest,
        receipt=progress.receipt,
        mirror=latest.mirror,
        metered=latest.metered,
    )
    if not columns:
        update_peer(store, peer.uri, their_time=their_time)
        return
    columns |= {"name": latest.name or peer.name, "their_time": their_time, "last_poll": tx.now}
    if not peer.direct:
        columns |= {"last_contact": max(made, peer.last_contact or made), "address": latest.address}
    update_peer(store, peer.uri, **columns)
    if latest.key != peer.key:
        revise_peer(store, peer.uri, key=latest.key)
    note_sealing_key(store, peer.uri, latest.sealing_key)
    note_features(store, peer.uri, latest.features)


@dataclass(frozen=True, slots=True)
class _Batch:
    """A member's parcels that lead to one state of it. Each stream's start at its latest snapshot, if any."""

    open: list[ParcelFile]
    sealed: list[ParcelFile]
    latest: ParcelManifest

    @classmethod
    def of(cls, files: Sequence[ParcelFile]) -> "_Batch | None":
        opened = _run([file for file in files if file.manifest.to is None])
        sealed = _run([file for file in files if file.manifest.to])
        if sealed and not (opened and opened[-1].manifest.serial > sealed[-1].manifest.serial):
            return cls(opened, sealed, sealed[-1].manifest)
        if not opened:
            return None
        latest = opened[-1].manifest
        return cls(opened, sealed if sealed and sealed[-1].manifest.mark in latest.marks else [], latest)

    @property
    def public(self) -> PartHead | None:
        return self.latest.public or (self.sealed[-1].manifest.public if self.sealed else None)

    @property
    def rest(self) -> PartHead | None:
        return self.sealed[-1].manifest.rest if self.sealed else None

    def mark_or(self, progress: Progress) -> str:
        return self.sealed[-1].manifest.mark if self.sealed else progress.mark

    @property
    def last(self) -> int:
        return max((part.last for part in (self.public, self.rest) if part), default=0)

    @property
    def has_snapshot(self) -> bool:
        return any(run and run[0].manifest.after is None for run in (self.open, self.sealed))

    def follows(self, peer: Peer, progress: Progress) -> bool:
        """Return whether no parcel is missing. The digests alone would not show the loss of an erasure."""
        for run, reached in ((self.open, progress.public_last), (self.sealed, progress.rest.last)):
            manifests = [file.manifest for file in run]
            if manifests and (manifests[0].after or 0) > max(reached, peer.cursor):
                return False
            if any((later.after or 0) > earlier.stream_last for earlier, later in pairwise(manifests)):
                return False
        return True


def _run(files: list[ParcelFile]) -> list[ParcelFile]:
    files = sorted(files, key=lambda file: (file.manifest.serial, file.manifest.after is None))
    start = max((place for place, file in enumerate(files) if file.manifest.after is None), default=0)
    return files[start:]


class _Held(NamedTuple):
    copy: HeldCopy
    number: int
    public: bool


class _Plan:
    """What a batch would do to our copies, worked out before any is touched."""

    def __init__(self, store: Store, peer: Peer, batch: _Batch, limit: int) -> None:
        self._store, self._peer, self._batch = store, peer, batch
        self._listed: dict[str, FeedEntry] = {}
        self._versions: dict[str, tuple[str, str]] = {}
        """By number: the URI and version of each record that the batch itself brings."""
        for file in (*batch.open, *batch.sealed):
            for entry in self._entries(file):
                if entry.version:
                    self._versions[str(entry.number)] = entry.uri, entry.version
                known = self._listed.get(entry.uri)
                # A record that moved between the streams has a version in one and a tombstone in the other.
                if known is None or _rank(entry) > _rank(known):
                    self._listed[entry.uri] = entry._replace(triples="")
            if len(self._listed) > 2 * limit:
                raise too_many_records(limit)
        whole = self._parts_listed_whole()
        self._held = _held_from(store, peer.uri, list(self._listed), whole)
        self._changes = {uri: entry for uri, entry in self._listed.items() if self._is_change(entry, whole)}
        self._unlisted = [
            uri for uri, held in self._held.items() if held.copy.state.in_digest and uri not in self._listed
        ]

    def _parts_listed_whole(self) -> set[bool]:
        """Return, for each part that a snapshot lists, whether it is the public one."""
        parts: set[bool] = set()
        for run in (self._batch.open, self._batch.sealed):
            if run and (first := run[0].manifest).after is None:
                parts |= {False} if first.to else set()
                parts |= {True} if first.closed == bool(first.to) else set()
        return parts

    def _entries(self, file: ParcelFile) -> Iterator[FeedEntry]:
        for page in file.pages():
            for entry in page.entries:
                if entry.version or file.manifest.to:
                    yield entry
                elif uri := self._unmasked(entry.uri):
                    yield entry._replace(uri=uri)

    def _unmasked(self, alias: str) -> str | None:
        """Return the URI that a tombstone stands for, if we hold its version or an earlier parcel brings it."""
        alias, _slash, number = alias.rpartition("/")
        rows = self._store.database.rows(
            "SELECT uri, version FROM journal WHERE site = ? AND number = ?", self._peer.uri, number
        )
        versions = [*map(tuple, rows), *filter(None, [self._versions.get(number)])]
        return next(
            (uri for uri, version in versions if tombstone_alias(self._peer.uri, uri, version) == alias), None
        )

    def _is_change(self, entry: FeedEntry, whole: set[bool]) -> bool:
        held = self._held.get(entry.uri)
        if entry.version:
            return held is None or not held.copy.matches(entry.version)
        if held is None or held.copy.gone:
            return held is not None and entry.erased and held.copy.state is not State.ERASED
        moved_to_other_part = (
            held.copy.state.in_digest
            and held.public != (entry.audience is Audience.PUBLIC)
            and held.number >= entry.number
        )
        return not moved_to_other_part or held.public in whole

    @property
    def takes_back(self) -> bool:
        numbers = (
            (entry.number, self._held[uri].number)
            for uri, entry in self._changes.items()
            if uri in self._held
        )
        return bool(self._unlisted) or any(new <= old for new, old in numbers)

    @property
    def wants_receipt(self) -> bool:
        """Whether a message came, whose sender will want to know that it has."""
        kinds = [name for name, model in self._store.catalogue.kinds.items() if model.kind.message]
        return bool(self._changes) and bool(
            self._store.database.value(
                "SELECT 1 FROM records WHERE uri IN (SELECT value FROM json_each(?))"
                " AND +kind IN (SELECT value FROM json_each(?))",
                json.dumps(list(self._changes)),
                json.dumps(kinds),
            )
        )

    def gives(self, public: PartHead | None, rest: PartHead | None) -> bool:
        """Return whether our copies would have these digests afterwards."""
        digests = {True: 0, False: 0}
        for head in self._store.scopes.of_site(self._peer.uri):
            digests[head.scope.audience is Audience.PUBLIC] ^= head.digest
        for uri in (*self._changes, *self._unlisted):
            if (held := self._held.get(uri)) and held.copy.state.in_digest:
                digests[held.public] ^= fingerprint(uri, held.copy.version)
        for entry in self._changes.values():
            if entry.version:
                digests[entry.audience is Audience.PUBLIC] ^= fingerprint(entry.uri, entry.version)
        expected = {True: public, False: rest}
        return all(head is None or int(head.digest, 16) == digests[part] for part, head in expected.items())

    def carry_out(self, quota: Quota) -> bool:
        """Change the copies, in the order in which the member made the changes. Return whether there were any."""
        if not (self._changes or self._unlisted):
            return False
        runs = [self._changes_in(run) for run in (self._batch.open, self._batch.sealed)]
        entries = heapq.merge(*runs, key=lambda entry: entry.number)
        with changing_copies(self._store, self._peer, SyncRoute.RELAY) as copies:
            copies.lose(self._unlisted)
            while turn := list(islice(entries, _ENTRIES_A_TURN)):
                copies.take(turn, quota)
        return True

    def _changes_in(self, run: Sequence[ParcelFile]) -> Iterator[FeedEntry]:
        for file in run:
            for entry in self._entries(file):
                if self._changes.get(entry.uri) == entry._replace(triples=""):
                    yield entry


def _rank(entry: FeedEntry) -> tuple[int, bool, bool]:
    return entry.number, entry.version is not None, entry.erased


def _held_from(store: Store, site: str, uris: list[str], whole: set[bool]) -> dict[str, _Held]:
    """Return what we hold of these records, and of all those in the public part (True) or the rest (False)."""
    select = "SELECT r.uri, r.version, r.state, j.number, s.audience = 'public' FROM"
    rows = store.database.rows(
        f"{select} records r CROSS JOIN scopes s ON s.id = r.scope CROSS JOIN journal j USING (position)"
        " WHERE s.site = ? AND r.uri IN (SELECT value FROM json_each(?))",
        site,
        json.dumps(uris),
    )
    for public in whole:
        rows += store.database.rows(
            f"{select} scopes s CROSS JOIN records r ON r.scope = s.id CROSS JOIN journal j USING (position)"
            " WHERE s.site = ? AND (s.audience = 'public') = ?",
            site,
            public,
        )
    return {
        uri: _Held(HeldCopy(version, State(state)), number, bool(public))
        for uri, version, state, number, public in rows
    }
