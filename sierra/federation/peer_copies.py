"""Our copies of one peer's records. Polls, repairs and bundles all change them through here."""

import asyncio
import json
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple, TypeVar

from sierra.federation.errors import SubscriptionChanged
from sierra.federation.peers import Peer, is_current, update_peer
from sierra.federation.publishing.own_feed import feed_heads
from sierra.federation.quota import Quota, too_many_records
from sierra.federation.record_checks import RecordChecker
from sierra.federation.revived_copies import forget_return, note_return
from sierra.federation.sync_log import SyncRoute, log_sync
from sierra.federation.wire.feed import FeedEntry, combined
from sierra.hooks import Hook
from sierra.i18n import _
from sierra.records.audience import Audience
from sierra.records.model import Model
from sierra.records.stored_record import Record, State, new_version
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

logger = logging.getLogger(__name__)

T = TypeVar("T")

COPIES_TO_KEEP: Hook[Callable[[Store, str], Iterable[str]]] = Hook()
"""Is given a site whose copies are being dropped, and yields the URIs of those that must stay."""

_MESSAGES_A_TURN = 10
_OF_SITE = "FROM scopes s CROSS JOIN records r ON r.scope = s.id WHERE s.site = ?"


class HeldCopy(NamedTuple):
    """The version and state of one copy."""

    version: str
    state: State

    def matches(self, version: str | None) -> bool:
        return self.state.in_digest and self.version == version

    @property
    def gone(self) -> bool:
        return self.state in (State.WITHDRAWN, State.ERASED)


def held_from(
    store: Store, site: str, uris: Iterable[str] | None = None, version_prefix: str = ""
) -> dict[str, HeldCopy]:
    """Return what we hold from a site in any state: all of it, or whichever of these."""
    if uris is None:
        rows = store.database.rows(
            f"SELECT r.uri, r.version, r.state {_OF_SITE} AND r.version GLOB ?", site, f"{version_prefix}*"
        )
    else:
        rows = store.database.rows(
            "SELECT r.uri, r.version, r.state FROM records r CROSS JOIN scopes s ON s.id = r.scope"
            " WHERE s.site = ? AND r.uri IN (SELECT value FROM json_each(?))",
            site,
            json.dumps(list(uris)),
        )
    return {uri: HeldCopy(version, State(state)) for uri, version, state in rows}


def digest_of(store: Store, site: str) -> int:
    """Return the digest of our copies from a site, to compare with that of its feed."""
    return combined(feed_heads(store.scopes.of_site(site))).digest


def count_from(store: Store, site: str) -> int:
    tallied = "SELECT total(total) FROM tallies WHERE scope IN (SELECT id FROM scopes WHERE site = ?)"
    others = f"SELECT count(*) {_OF_SITE} AND r.kind IS NULL AND r.state NOT IN ('withdrawn', 'erased')"
    return int(store.database.value(tallied, site) + store.database.value(others, site))


class Copies:
    """Changes our copies of one site's records, inside a transaction."""

    def __init__(self, tx: Transaction, site: str) -> None:
        self._tx = tx
        self._store = tx.store
        self._site = site
        self.counts: Counter[str] = Counter()

    def take(self, entries: Sequence[FeedEntry], quota: Quota) -> None:
        """Store changes in the order given. One that we hold already has no effect."""
        checker = RecordChecker(self._store, self._site)
        held = held_from(self._store, self._site, (entry.uri for entry in entries))
        counted, size = self.counts.total(), 0
        fresh: list[Record] = []
        for entry in entries:
            old = held.get(entry.uri)
            if old is None:
                if entry.version:
                    size += len(entry.triples)
                    fresh.append(checker.record_from(entry))
                    held[entry.uri] = HeldCopy(entry.version, State.LIVE)
                    self.counts["added"] += 1
            elif not old.matches(entry.version):
                size += len(entry.triples)
                self._add(fresh)
                fresh = []
                held[entry.uri] = self._change(old, entry, checker)
        self._add(fresh)
        if self.counts["added"] and count_from(self._store, self._site) > quota.records:
            raise too_many_records(quota.records)
        quota.spend(self.counts.total() - counted, size, self._tx.now)

    def _add(self, records: Sequence[Record]) -> None:
        """Write new records together, or by halves if that fails. A first sync is nearly all new records."""
        if len(records) == 1:
            self._store_or_set_aside(records[0])
        elif records:
            with self._tx.database.attempt() as attempt:
                self._append_new(records)
            if attempt.error:
                self._add(records[: len(records) // 2])
                self._add(records[len(records) // 2 :])

    def _append_new(self, records: Sequence[Record]) -> None:
        readings = [(record, self._store.indexer.model_of(record)) for record in records]
        for known, group in groupby(readings, lambda reading: reading[1] is not None):
            run = list(group)
            if known:
                self._tx.append_new(
                    [record for record, _model in run], [model for _record, model in run if model]
                )
            else:
                for record, _model in run:
                    self._tx.append(record)

    def _store_or_set_aside(self, record: Record) -> None:
        """Store a record.

        One that makes an index or a reaction fail is set aside with its body, and the link goes on.
        """
        with self._tx.database.attempt() as attempt:
            self._tx.append(record)
        if attempt.error:
            logger.error("%s was set aside", record.uri, exc_info=attempt.error)
            problem = _(
                "This site failed to act on it, and will try again when it next starts. Its log has the details."
            )
            self._tx.append_regardless(replace(record, state=State.SET_ASIDE, problem=problem))

    def _change(self, old: HeldCopy, entry: FeedEntry, checker: RecordChecker) -> HeldCopy:
        if entry.version:
            record = checker.record_from(entry)
            if old.gone and note_return(self._store, self._site, entry):
                problem = _("Its site had withdrawn or erased it, and has since lost that change.")
                record = replace(record, body="", state=State.SET_ASIDE, problem=problem)
            self._store_or_set_aside(record)
            self.counts["added" if old.gone else "changed"] += 1
            return HeldCopy(entry.version, State.LIVE)
        state = State.ERASED if entry.erased else State.WITHDRAWN
        if old.state in (state, State.ERASED):
            return old
        self._remove(self._record(entry.uri), state, entry.number)
        return HeldCopy("", state)

    def lose(self, uris: Iterable[str]) -> None:
        """Drop records that are no longer listed and left no tombstone.

        A message that may still bind is kept.
        """
        for uri in uris:
            record = self._record(uri)
            if self._may_still_bind(record):
                self._tx.append_regardless(replace(record, state=State.VANISHED))
                self.counts["vanished"] += 1
            else:
                self.drop(uri, erase=record.scope.audience is Audience.PARTNERS)

    def drop(self, uri: str, erase: bool = False) -> None:
        """Withdraw a copy.

        We would not hear of a later erasure, so what is no longer ours to know leaves no history.
        """
        record = self._record(uri)
        self._remove(
            record, State.ERASED if erase or record.scope.personal else State.WITHDRAWN, record.number
        )

    def set_aside(self, uri: str, problem: str) -> None:
        self._tx.append_regardless(
            replace(self._record(uri), body="", state=State.SET_ASIDE, problem=problem)
        )

    def _may_still_bind(self, record: Record) -> bool:
        model = self._store.find(Model, record.uri) if record.state is State.LIVE else None
        if model is None or not model.kind.message:
            return False
        # One that we saw only as a partner goes when the partnership does.
        return record.scope.audience is Audience.PUBLIC or self._store.uri in model.addressees()

    def _record(self, uri: str) -> Record:
        entry = self._store.entry(uri, self._site)
        assert entry
        return entry.record

    def _remove(self, record: Record, state: State, number: int) -> None:
        forget_return(self._store, self._site, record.uri)
        self._tx.append_regardless(
            Record(record.uri, record.scope, new_version(), state=state, number=number)
        )
        self.counts["withdrawn"] += 1


@contextmanager
def changing_copies(store: Store, peer: Peer, route: SyncRoute) -> Iterator[Copies]:
    """Yield a peer's copies for one transaction, which is logged.

    Raises SubscriptionChanged if `peer` is no longer as it was read.
    """
    with store.write(peer.uri) as tx:
        if not is_current(store, peer):
            raise SubscriptionChanged
        copies = Copies(tx, peer.uri)
        yield copies
        if copies.counts:
            log_sync(store, peer.uri, route, copies.counts)


def drop_copies_from(tx: Transaction, site: str) -> None:
    """Drop our copies of a site's records, apart from those that a feature keeps. Personal data always goes.

    What is kept stays as it is, like any copy while its link is down, so a later subscription can carry on from it.
    """
    store, copies = tx.store, Copies(tx, site)
    kept = {uri for to_keep in store.catalogue.hooks(COPIES_TO_KEEP) for uri in to_keep(store, site)}
    kept -= {uri for (uri,) in store.database.rows(f"SELECT r.uri {_OF_SITE} AND s.personal", site)}
    for uri, held in held_from(store, site).items():
        if not held.gone and uri not in kept:
            copies.drop(uri)


def in_turns(store: Store, changes: Sequence[T], uri_of: Callable[[T], str]) -> Iterator[Sequence[T]]:
    """Split a peer's changes into transactions, so that our own writes get their turn in between.

    Each message that is rewritten or taken away has its whole thread worked out again, so those set the size.
    """
    kinds = [name for name, model in store.catalogue.kinds.items() if model.kind.message]
    rows = store.database.rows(
        "SELECT uri FROM records WHERE uri IN (SELECT value FROM json_each(?))"
        " AND +kind IN (SELECT value FROM json_each(?))",
        json.dumps([uri_of(change) for change in changes]),
        json.dumps(kinds),
    )
    held = {uri for (uri,) in rows}
    costly = [place for place, change in enumerate(changes) if uri_of(change) in held]
    for start, stop in pairwise([0, *costly[_MESSAGES_A_TURN::_MESSAGES_A_TURN], len(changes)]):
        yield changes[start:stop]


def take_changes(
    store: Store,
    peer: Peer,
    route: SyncRoute,
    entries: Sequence[FeedEntry],
    quota: Quota,
    **columns: object,
) -> None:
    """Store a peer's changes in turns. The peer's `columns`, such as its cursor, are saved with the last."""
    turns = list(in_turns(store, entries, lambda entry: entry.uri))
    for turn in turns:
        with changing_copies(store, peer, route) as copies:
            copies.take(turn, quota)
            if columns and turn is turns[-1]:
                update_peer(store, peer.uri, **columns)


def retry_failed_records(store: Store) -> None:
    """Try again the records that this site failed to act on. An upgrade may have mended the cause."""
    failed = store.database.rows(
        "SELECT r.uri, j.site FROM records r INDEXED BY records_in_trouble CROSS JOIN journal j USING (position)"
        " WHERE r.state IN ('set-aside', 'vanished') AND j.state = 'set-aside' AND j.body != '' ORDER BY position"
    )
    for uri, site in failed:
        with store.write(site) as tx, tx.database.attempt():
            entry = store.entry(uri, site)
            if entry and entry.record.state is State.SET_ASIDE and entry.record.body:
                tx.append(replace(entry.record, state=State.LIVE, problem=None))


async def retry_at_start(store: Store) -> None:
    await asyncio.to_thread(retry_failed_records, store)


_WITH_PROBLEMS = (
    "FROM records INDEXED BY records_in_trouble WHERE scope IN (SELECT id FROM scopes "
    "WHERE site = ? AND personal <= ?) AND state IN ('set-aside', 'vanished') AND state = ?"
)


class ProblemCopy(NamedTuple):
    """A peer's record that was set aside, or a message of its that vanished."""

    uri: str
    problem: str | None


def problem_copies(
    store: Store, site: str, state: State, limit: int = -1, personal: bool = True
) -> list[ProblemCopy]:
    """Return a site's copies in this state, oldest first. Without `personal`, personal data is left out."""
    rows = store.database.rows(
        f"SELECT uri, problem {_WITH_PROBLEMS} ORDER BY position LIMIT ?", site, personal, state, limit
    )
    return [ProblemCopy(*row) for row in rows]


def count_problem_copies(store: Store, site: str, state: State) -> int:
    return int(store.database.value(f"SELECT count(*) {_WITH_PROBLEMS}", site, True, state))
