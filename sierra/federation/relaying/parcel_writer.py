"""Makes the parcels that bring a relay's streams from this site up to date."""

import json
import threading
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from io import BytesIO

from sierra.federation.bundles.export_bundle import as_reader_of, entries_between, in_pages
from sierra.federation.bundles.file_format import FORMAT, write_file
from sierra.federation.incarnations import incarnations_of
from sierra.federation.keys import SiteKey, site_key
from sierra.federation.lost_messages import checksum, kept_from
from sierra.federation.metering import is_metered
from sierra.federation.networks.memberships import Membership
from sierra.federation.networks.roster import own_card, own_signatory
from sierra.federation.peers import Peer, all_peers
from sierra.federation.polling.feed_client import own_poll_header
from sierra.federation.protocol_features import OWN_FEATURES
from sierra.federation.publishing.own_feed import FeedReader, feed_heads
from sierra.federation.relaying.parcels import OPEN, ParcelManifest, PartHead, Progress, all_progress
from sierra.federation.relaying.relay_wire import Envelope, Parcel, ParcelKind, StreamState
from sierra.federation.sealing import seal
from sierra.federation.wire.feed import FeedEntry, combined
from sierra.records.audience import Audience, Viewer
from sierra.storage.hidden_uri_aliases import tombstone_alias
from sierra.storage.preferences import Preference
from sierra.storage.restoration import restoration_of
from sierra.storage.scope_heads import ScopeHead
from sierra.storage.store import Store

_MAX_SERIAL_HEARD = 2**52
_SAME_MOMENT = timedelta(seconds=10)


class SerialFloor(Preference):
    """A serial that this site has used, kept only while its clock is behind that."""

    key = "parcel-serial"

    serial: int = 0


def note_serial_used(store: Store, serial: int) -> None:
    if serial > max(_milliseconds(store.clock()), store.preferences.load(SerialFloor).serial):
        store.preferences.save(SerialFloor(serial=serial))


def note_serial_heard(store: Store, serial: int) -> None:
    """Make sure that later parcels follow one of ours that another site holds, as after a restore."""
    note_serial_used(store, min(serial, _MAX_SERIAL_HEARD))


def _milliseconds(moment: datetime) -> int:
    return int(moment.timestamp() * 1000)


@dataclass(frozen=True, slots=True)
class _Stream:
    """One of our streams as it should now stand."""

    reader: Peer | None
    sealing_key: str
    scopes: Sequence[ScopeHead]
    terms: tuple[object, ...]
    """All that decides what it holds, besides the journal. When these change, it starts afresh."""
    note: str

    @property
    def name(self) -> str:
        return self.reader.uri if self.reader else OPEN

    @property
    def last(self) -> int:
        return max((head.last_number for head in self.scopes), default=0)


class Packer:
    """Packs for all of a site's relays, so that they get the same state under the same serial."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._serial = 0
        self._made: dict[str, tuple[object, int, datetime]] = {}
        """By network: the latest state, with its serial and time."""

    def pack(
        self, membership: Membership, held: Mapping[str, StreamState], pulse: bool, afresh: bool = False
    ) -> list[Parcel]:
        """Return what a relay that holds these streams lacks.

        With `pulse` there is an open parcel even if nothing has changed. With `afresh` the streams are summed up.
        """
        store = self._store
        if restoration_of(store).superseded:
            # The later copy's streams must stay at the relay.
            return []
        site_key(store)
        with self._lock, store.database.snapshot():
            packing = _Packing(store, membership)
            due = [each for each in packing.streams if packing.is_due(each, held.get(each.name))]
            if pulse and not any(each.reader is None for each in due):
                due.insert(0, packing.streams[0])
            if not due:
                return []
            serial, created = self._serial_for(membership.id, packing.state)
            parcels = [
                parcel
                for stream in (packing.streams if afresh else due)
                for parcel in packing.parcels(stream, held.get(stream.name), serial, created, afresh)
            ]
        note_serial_used(store, serial)
        return parcels

    def _serial_for(self, network: str, state: object) -> tuple[int, datetime]:
        now, floor = self._store.clock(), self._store.preferences.load(SerialFloor).serial
        known = self._made.get(network)
        if not (
            known
            and known[0] == state
            and known[1] == self._serial >= floor
            and abs(now - known[2]) < _SAME_MOMENT
        ):
            self._serial = max(self._serial + 1, floor + 1, _milliseconds(now))
            known = self._made[network] = state, self._serial, now.replace(microsecond=0)
        return known[1], known[2]


class _Packing:
    """Our streams in one network, at one moment."""

    def __init__(self, store: Store, membership: Membership) -> None:
        self._store = store
        self._roster = roster = membership.roster
        self._key = site_key(store)
        self._closed = store.profile.closed
        self._incarnation = restoration_of(store).incarnation
        self._progress = all_progress(store)
        self._sender = dict(own_poll_header(store)) | dict(own_signatory(store))
        self._sender |= {"sealing_key": self._key.sealing_key, "features": OWN_FEATURES}
        metered = self._sender["metered"] = is_metered(store)
        card, listed = own_card(store), roster.member(store.uri)
        self._card = card if listed is None or listed.model_copy(update={"since": 0}) != card else None
        self._mirror = membership.mirrored and not self._closed
        heads = store.scopes.of_site(store.uri)
        self._public = [head for head in heads if head.scope.audience is Audience.PUBLIC]
        sealed = list(self._sealed_streams(heads))
        granted = max((self._progress_of(each).granted for each in sealed), default=0)
        readers = [each.name for each in sealed]
        note = self._hash(self._mirror, metered, self._card, self._sender["name"], OWN_FEATURES, readers)
        terms = self._closed, granted, self._incarnation
        self.streams = [_Stream(None, "", [] if self._closed else self._public, terms, note), *sealed]
        self._marks = {each.name: self._mark(each, each.last) for each in self.streams}
        self.state = roster.revision, self._marks, [each.note for each in self.streams]

    def _sealed_streams(self, heads: Sequence[ScopeHead]) -> Iterator[_Stream]:
        store = self._store
        addressed: defaultdict[str, list[ScopeHead]] = defaultdict(list)
        for head in heads:
            for site in head.scope.addressees:
                addressed[site].append(head)
        wide = [head for head in heads if head.scope.audience is Audience.PARTNERS]
        members = {card.site for card in self._roster.members}
        keys = dict(map(tuple, store.database.rows("SELECT peer, key FROM sealing_keys")))
        in_trouble = {
            site
            for (site,) in store.database.rows(
                "SELECT DISTINCT site FROM records INDEXED BY records_in_trouble CROSS JOIN scopes s ON s.id = scope"
                " WHERE state IN ('set-aside', 'vanished') UNION SELECT peer FROM revived_copies"
            )
        }
        for peer in all_peers(store):
            if peer.uri in members and peer.uri in keys and peer.key and not peer.strange_key:
                progress = self._progress.get(peer.uri) or Progress()
                candidates = {head.id: head for head in (*addressed[peer.uri], *wide)}
                scopes = [head for head in candidates.values() if peer.viewer.sees(head.scope, store.uri)]
                kept = checksum(kept_from(store, peer.uri)) if peer.uri in in_trouble else 0
                terms = self._closed, peer.partner, keys[peer.uri], progress.granted, self._incarnation
                card = self._card if self._closed else None
                known = incarnations_of(store, peer.uri)
                note = self._hash(
                    progress.receipt, kept, progress.we_asked, card, known.latest, known.checked
                )
                yield _Stream(peer, keys[peer.uri], scopes + self._public * self._closed, terms, note)

    def _progress_of(self, stream: _Stream) -> Progress:
        return self._progress.get(stream.name) or Progress()

    def _hash(self, *facts: object) -> str:
        return _tag(self._key, repr(facts))

    def _mark(self, stream: _Stream, last: int) -> str:
        """Return the mark of a stream at a number. After a restore, that number is another version's or none's."""
        at_last = "SELECT version FROM journal WHERE site = ? AND number = ?"
        version = self._store.database.value(at_last, self._store.uri, last) if last else None
        return self._hash(stream.name, stream.terms, last, version)

    def is_due(self, stream: _Stream, held: StreamState | None) -> bool:
        return held is None or (held.latest.mark, held.latest.note) != (self._marks[stream.name], stream.note)

    def parcels(
        self, stream: _Stream, held: StreamState | None, serial: int, created: datetime, afresh: bool
    ) -> Iterator[Parcel]:
        def parcel(kind: ParcelKind, after: int | None, erases: bool = False) -> Parcel:
            content = self._content(stream, after, serial, created)
            envelope = Envelope(
                size=len(content),
                to=stream.name or None,
                kind=kind,
                serial=serial,
                last=stream.last,
                mark=self._marks[stream.name],
                note=stream.note,
                erases=erases,
            )
            return Parcel(envelope, content)

        if (
            held is None
            or held.latest.last > stream.last
            or held.latest.mark != self._mark(stream, held.latest.last)
        ):
            yield parcel(ParcelKind.SNAPSHOT, None, erases=held is not None)
        elif afresh:
            yield parcel(ParcelKind.SNAPSHOT, None, erases=True)
        elif (after := held.latest.last) == stream.last:
            yield parcel(ParcelKind.EMPTY, after)
        else:
            erases = self._takes_back(stream, after)
            if erases or held.crowded:
                yield parcel(ParcelKind.SUMMARY, None, erases)
            yield parcel(ParcelKind.CHANGES, after)

    def _takes_back(self, stream: _Stream, after: int) -> bool:
        """Return whether a record in the stream has since been erased or, in the open one, hidden."""
        return bool(
            self._store.database.value(
                "SELECT 1 FROM tombstones t WHERE number > ? AND +scope IN (SELECT value FROM json_each(?))"
                " AND (erased OR (? AND EXISTS (SELECT 1 FROM journal j WHERE j.site = ? AND j.number = t.number"
                " AND j.state = 'live')))",
                *(
                    after,
                    json.dumps([head.id for head in stream.scopes]),
                    stream.reader is None,
                    self._store.uri,
                ),
            )
        )

    def _content(self, stream: _Stream, after: int | None, serial: int, created: datetime) -> bytes:
        store, reader = self._store, stream.reader
        fields = self._sender | {
            "sierra_bundle": FORMAT,
            "created": created,
            "serial": serial,
            "after": after,
        }
        fields |= {"network": self._roster.network, "roster": self._roster.revision, "closed": self._closed}
        if reader or not self._closed:
            fields |= {"public": _head_of(self._public), "card": self._card, "mirror": self._mirror}
        else:
            fields["name"] = ""
        if reader:
            progress = self._progress_of(stream)
            fields |= as_reader_of(store, reader) | {"mark": self._marks[stream.name]}
            fields |= {"seen": progress.serial, "asks": progress.we_asked}
            fields["rest"] = _head_of(
                [head for head in stream.scopes if head.scope.audience is not Audience.PUBLIC]
            )
        else:
            fields["marks"] = sorted(mark for name, mark in self._marks.items() if name)
        viewer = reader.viewer if reader else Viewer(site=store.uri)
        entries = entries_between(store, FeedReader(viewer), stream.scopes, after or 0, stream.last)
        file = BytesIO()
        pages = in_pages(entries if reader else self._masked(entries))
        write_file(file, ParcelManifest.model_validate(fields), pages, self._key)
        return seal(file.getvalue(), reader.uri, stream.sealing_key) if reader else file.getvalue()

    def _masked(self, entries: Iterator[FeedEntry]) -> Iterator[FeedEntry]:
        """Give each tombstone an alias for every public version, so that only those who hold one can match it."""
        store = self._store
        for entry in entries:
            if entry.version:
                yield entry
                continue
            for version, number in store.database.rows(
                "SELECT version, number FROM journal WHERE uri = ? AND +site = ? AND audience = 'public'"
                " AND state = 'live'",
                entry.uri,
                store.uri,
            ):
                yield entry._replace(uri=f"{tombstone_alias(store.uri, entry.uri, version)}/{number}")


@lru_cache(maxsize=2**15)
def _tag(key: SiteKey, facts: str) -> str:
    """Return a keyed hash. Each deposit needs two for every member, and nearly all are the same as last time."""
    return key.tag(facts.encode())


def _head_of(scopes: Sequence[ScopeHead]) -> PartHead:
    head = combined(feed_heads(scopes))
    return PartHead(head.last, f"{head.digest:x}")
