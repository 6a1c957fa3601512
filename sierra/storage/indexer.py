"""Brings the derived tables in line with one journal entry."""

import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from sierra.errors import Invalid
from sierra.i18n import _
from sierra.records.audience import Scope
from sierra.records.model import Model
from sierra.records.rdf_mapping import Description, links
from sierra.records.stored_record import Record, State, fingerprint
from sierra.records.text_normalising import sort_key
from sierra.storage.journal import JournalEntry
from sierra.storage.parts import Bulk, Change
from sierra.storage.scope_heads import scope_from
from sierra.storage.search import indexed_words

if TYPE_CHECKING:
    from sierra.storage.store import Store

_SORT_KEY_LENGTH = 80
_REPLAY_BATCH = 1000


class _Reading(NamedTuple):
    state: State
    model: Model | None = None
    problem: str | None = None


class _Row(NamedTuple):
    id: int
    position: int
    record: Record
    scope: int
    reading: _Reading

    def columns(self) -> tuple[object, ...]:
        state, model, problem = self.reading
        return (
            self.id,
            self.record.uri,
            self.scope,
            self.position,
            self.record.version,
            state.value,
            model and model.kind.name,
            model and sort_key(model.label())[:_SORT_KEY_LENGTH],
            problem,
            model and model.model_dump_json(exclude_none=True),
        )


class Indexer:
    def __init__(self, store: "Store") -> None:
        self._store = store
        self._database = store.database

    def apply(self, position: int, record: Record, model: Model | None = None) -> Change | None:
        """Index one journal entry, and return the change to a record in force, if any.

        `model` saves reading the record again, where the caller has just encoded it.
        """
        old = self._database.row(
            "SELECT r.id, r.scope, r.version, r.state, r.kind, r.data, s.site, s.audience, s.addressees, s.personal"
            " FROM records r CROSS JOIN scopes s ON s.id = r.scope WHERE r.uri = ? AND s.site = ?",
            record.uri,
            record.scope.site,
        )
        reading = _Reading(record.state, model) if model else self._read(record)
        scope = self._move_heads(old, record, reading.state)
        before = self._forget(old) if old and old["kind"] else None
        if old:
            # Not REPLACE, for which SQLite keeps an undo log of each statement, at twice the cost.
            self._database.execute("DELETE FROM records WHERE id = ?", old["id"])
        row = _Row(old["id"] if old else self._next_id(), position, record, scope, reading)
        self._remember([row])
        if not (before or reading.model):
            return None
        if before and reading.model and type(before) is not type(reading.model):
            self._update_indexes(Change(before, None, id=row.id, scope=scope))
            before = None
        change = Change(before, reading.model, id=row.id, scope=scope)
        self._update_indexes(change)
        return change

    def apply_new(
        self, positions: Iterable[int], records: Sequence[Record], models: Sequence[Model]
    ) -> list[Change]:
        """Index live records with no history as `apply` would, in a few statements for them all."""
        heads: dict[Scope, tuple[int, int]] = {}
        for record in records:
            number, digest = heads.get(record.scope, (0, 0))
            heads[record.scope] = max(number, record.number), digest ^ fingerprint(record.uri, record.version)
        scopes = {scope: self._store.scopes.advance(scope, *head) for scope, head in heads.items()}
        start = self._next_id()
        rows = [
            _Row(start + place, position, record, scopes[record.scope], _Reading(record.state, model))
            for place, (position, record, model) in enumerate(zip(positions, records, models, strict=True))
        ]
        self._remember(rows)
        batch = frozenset(record.uri for record in records)
        notes: dict[object, object] = {}
        changes = [Change(None, row.reading.model, batch, notes, row.id, row.scope) for row in rows]
        self._update_indexes_together(changes)
        return changes

    def replay(self, entries: Iterable[JournalEntry]) -> None:
        """Index a journal. New records go in batches, so that a long thread is not worked out for each message."""
        new: dict[str, tuple[int, Record, Model]] = {}

        def flush() -> None:
            if new:
                self.apply_new(*zip(*new.values(), strict=True))
                new.clear()

        for entry in entries:
            record = entry.record
            is_known = record.uri in new or self._database.value(
                "SELECT 1 FROM records WHERE uri = ?", record.uri
            )
            if not is_known and record.state is State.LIVE and (model := self.model_of(record)):
                new[record.uri] = entry.position, record, model
                if len(new) == _REPLAY_BATCH:
                    flush()
            else:
                flush()
                self.apply(entry.position, record)
        flush()

    def model_of(self, record: Record) -> Model | None:
        """Return a record's model, or None unless it is in force, valid and of a known kind."""
        return self._read(record).model

    def _update_indexes(self, change: Change) -> None:
        for index in self._store.catalogue.indexes_of(type(change.model)):
            index.update(self._store, change)

    def _update_indexes_together(self, changes: Sequence[Change]) -> None:
        batches: dict[Bulk, list[Change]] = defaultdict(list)
        for change in changes:
            for index in self._store.catalogue.indexes_of(type(change.model)):
                if index.bulk:
                    batches[index.bulk].append(change)
                else:
                    index.update(self._store, change)
        for bulk, batch in batches.items():
            bulk.update(self._store, *batch)

    def _read(self, record: Record) -> _Reading:
        if not record.state.in_force:
            return _Reading(record.state, problem=record.problem)
        description = Description(record)
        kind = self._store.catalogue.kind_among(description.types)
        try:
            if kind and kind.kind.personal and not record.scope.personal:
                raise Invalid(_("Personal data is never public."))
            return _Reading(record.state, description.as_model(kind) if kind else None)
        except Invalid as error:
            # An own record stays published even if this release can make nothing of it.
            is_copy = record.state is State.LIVE and record.scope.site != self._store.uri
            return _Reading(State.SET_ASIDE if is_copy else record.state, problem=error.message)

    def _move_heads(self, old: sqlite3.Row | None, record: Record, state: State) -> int:
        scopes = self._store.scopes
        if old and State(old["state"]).in_digest:
            scopes.advance(scope_from(old), record.number, fingerprint(record.uri, old["version"]))
        added = fingerprint(record.uri, record.version) if state.in_digest else 0
        scope = scopes.advance(record.scope, record.number, added)
        if old and record.scope.site == self._store.uri:
            self._mark_departure(old, record, scope)
        return scope

    def _mark_departure(self, old: sqlite3.Row, record: Record, scope: int) -> None:
        """Leave a tombstone for the readers of a scope that the record has left."""
        execute = self._database.execute
        if old["state"] == State.LIVE:
            execute("REPLACE INTO tombstones VALUES (?, ?, ?, 0)", record.uri, old["scope"], record.number)
        if record.state is State.LIVE:
            execute("DELETE FROM tombstones WHERE uri = ? AND scope = ?", record.uri, scope)
        elif record.state is State.ERASED:
            # Everyone who ever held it must hear of this.
            execute("UPDATE tombstones SET number = ?, erased = 1 WHERE uri = ?", record.number, record.uri)
            execute(
                "UPDATE scopes SET last_number = ? WHERE id IN (SELECT scope FROM tombstones WHERE uri = ?)",
                record.number,
                record.uri,
            )

    def _forget(self, old: sqlite3.Row) -> Model:
        model = self._store.catalogue.kinds[old["kind"]].model_validate_json(old["data"])
        self._database.execute("DELETE FROM search WHERE rowid = ?", old["id"])
        self._database.execute_many(
            "DELETE FROM links WHERE (target, field, record) = (?, ?, ?)",
            [(target, field, old["id"]) for field, target in links(model)],
        )
        self.tally(old["kind"], old["scope"], -1)
        return model

    def _next_id(self) -> int:
        return int(self._database.value("SELECT max(id) FROM records") or 0) + 1

    def _remember(self, rows: Sequence[_Row]) -> None:
        many = self._database.execute_many
        many("INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", [row.columns() for row in rows])
        known = [(row.id, row.scope, model) for row in rows if (model := row.reading.model)]
        if texts := [(id_, text) for id_, _scope, model in known if (text := indexed_words(model))]:
            many("INSERT INTO search (rowid, words) VALUES (?, ?)", texts)
        if found := [(target, field, id_) for id_, _scope, model in known for field, target in links(model)]:
            many("INSERT OR IGNORE INTO links VALUES (?, ?, ?)", found)
        for (kind, scope), count in Counter((model.kind.name, scope) for _id, scope, model in known).items():
            self.tally(kind, scope, count)

    def tally(self, kind: str, scope: int, difference: int) -> None:
        """Change the count of a kind's records in a scope."""
        self._database.execute(
            "INSERT INTO tallies VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET total = total + excluded.total",
            kind,
            scope,
            difference,
        )
