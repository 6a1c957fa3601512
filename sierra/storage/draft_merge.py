"""Moves what was written in a draft to its site, in a few large statements.

The rows come out just as a replay of the journal would give them. Only their numbering has to change, since the site
has moved on: positions in the journal, numbers in the feed, and the ids of new records and new scopes.
"""

import json
import sqlite3
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from sierra.clock import rfc3339
from sierra.storage.parts import Bulk, Change, Log, Summaries
from sierra.storage.scope_heads import scope_columns
from sierra.storage.store import Store

_BATCH = 10_000


@dataclass(frozen=True)
class StartingPoint:
    """How far a store had got at one moment."""

    position: int
    number: int
    record_id: int
    last_rows: Mapping[str, int]
    """The last rowid of each log that has rowids."""
    digests: Mapping[int, int]
    tallies: Mapping[tuple[str, int], int]
    preferences: Mapping[str, str]

    @classmethod
    def of(cls, store: Store) -> "StartingPoint":
        rows, value = store.database.rows, store.database.value
        numbered = [table for table, log in store.catalogue.logs.items() if log.has_rowid]
        return cls(
            store.journal.position,
            store.scopes.last_number(),
            value("SELECT max(id) FROM records") or 0,
            {table: value(f"SELECT max(rowid) FROM {table}") or 0 for table in numbered},
            {head.id: head.digest for head in store.scopes.all()},
            {(kind, scope): total for kind, scope, total in rows("SELECT * FROM tallies")},
            {row["name"]: row["value"] for row in rows("SELECT * FROM preferences")},
        )


class DraftMerge:
    """One merge. It runs in a transaction of the site, to which the draft's file is attached as `alias`.

    The site must not have changed any record that is to be moved.
    """

    def __init__(self, draft: Store, site: Store, start: StartingPoint, alias: str) -> None:
        self._draft, self._site, self._alias = draft, site, alias
        self._start, self._end = start, StartingPoint.of(site)
        self._execute = site.database.execute
        # Pieces of SQL: the draft's new and changed records, and the ids of the changed ones.
        self._written = f"FROM {alias}.records WHERE position > {start.position}"
        self._replaced = f"SELECT id {self._written} AND +id <= {start.record_id}"

    def run(
        self,
        left_out: Collection[str],
        gaps: Sequence[int],
        summaries: Mapping[Bulk, Mapping[int, Summaries]],
        now: datetime,
    ) -> None:
        """Move everything but what concerns the records `left_out`, whose journal entries are at `gaps`."""
        self._note_gaps(gaps)
        scopes = self._move_scopes()
        self._move_journal(now)
        changed = self._changes_for_plain_indexes()
        self._move_records()
        self._move_tombstones()
        self._move_tallies(scopes)
        for table, log in self._site.catalogue.logs.items():
            self._move_log(table, log, left_out, now)
        self._update_plain_indexes(changed, scopes)
        self._update_bulk_indexes(summaries, scopes)
        for table in ("gaps", "moved_scopes"):
            self._execute(f"DROP TABLE temp.{table}")

    def _position(self, column: str) -> str:
        """Return SQL for the site's position that stands for one of the draft's."""
        gaps_before = f"SELECT gaps FROM temp.gaps WHERE last <= {column} ORDER BY last DESC LIMIT 1"
        moved = f"{column} + {self._end.position - self._start.position} - ({gaps_before})"
        return f"iif({column} >= {self._start.position}, {moved}, {column})"

    def _number(self, column: str) -> str:
        # All the draft's entries are own ones, so their numbers and positions advance together.
        position = self._position(f"({column} + {self._start.position - self._start.number})")
        moved = f"{position} + {self._end.number - self._end.position}"
        return f"iif({column} > {self._start.number}, {moved}, {column})"

    def _id(self, column: str) -> str:
        start = self._start.record_id
        return f"iif({column} > {start}, {column} + {self._end.record_id - start}, {column})"

    def _new_id(self, draft_id: int) -> int:
        start = self._start.record_id
        return draft_id + self._end.record_id - start if draft_id > start else draft_id

    def _scope(self, column: str) -> str:
        return f"(SELECT at_site FROM temp.moved_scopes WHERE in_draft = {column})"

    def _note_gaps(self, gaps: Sequence[int]) -> None:
        """Make a table of the positions that are left out, each with how many are left out up to it."""
        self._execute("CREATE TEMP TABLE gaps (last INTEGER PRIMARY KEY, gaps INTEGER NOT NULL)")
        self._site.database.execute_many(
            "INSERT INTO temp.gaps VALUES (?, ?)", [(last, count) for count, last in enumerate((0, *gaps))]
        )

    def _move_scopes(self) -> dict[int, int]:
        """Advance the site's heads, and return its id for each of the draft's scopes."""
        rows = self._site.database.rows(
            f"SELECT scope, {self._number('number')} FROM (SELECT scope, max(number) AS number FROM ("
            f" SELECT scope, position + {self._start.number - self._start.position} AS number {self._written}"
            f" UNION ALL SELECT scope, number FROM {self._alias}.tombstones t WHERE {self._is_written('t.uri')}"
            ") GROUP BY scope)"
        )
        numbers = {row[0]: row[1] for row in rows}
        heads = {head.id: head for head in self._draft.scopes.all() if head.id in numbers}

        def first_use(scope: int) -> int:
            query = (
                f"SELECT position FROM {self._alias}.journal WHERE position > ?"
                " AND (+site, audience, addressees, personal) = (?, ?, ?, ?)"
                " AND position NOT IN (SELECT last FROM temp.gaps) ORDER BY position LIMIT 1"
            )
            return int(
                self._site.database.value(query, self._start.position, *scope_columns(heads[scope].scope))
            )

        ids = {scope: scope for scope in self._start.digests}
        # A replay gives new scopes their ids in the order of their first entries.
        for scope in (*(heads.keys() & ids), *sorted(heads.keys() - ids, key=first_use)):
            toggled = heads[scope].digest ^ self._start.digests.get(scope, 0)
            ids[scope] = self._site.scopes.advance(heads[scope].scope, numbers[scope], toggled)
        self._execute(
            "CREATE TEMP TABLE moved_scopes (in_draft INTEGER PRIMARY KEY, at_site INTEGER NOT NULL)"
        )
        self._site.database.execute_many("INSERT INTO temp.moved_scopes VALUES (?, ?)", ids.items())
        return ids

    def _is_written(self, uri: str) -> str:
        return f"EXISTS (SELECT 1 FROM {self._alias}.records WHERE uri = {uri} AND +position > {self._start.position})"

    def _move_journal(self, now: datetime) -> None:
        self._execute(
            "INSERT INTO main.journal SELECT NULL, uri, site, audience, addressees, personal, version,"
            f" {self._number('number')}, state, problem, ?, author, body FROM {self._alias}.journal"
            " WHERE position > ? AND position NOT IN (SELECT last FROM temp.gaps) ORDER BY position",
            rfc3339(now),
            self._start.position,
        )

    def _move_records(self) -> None:
        """Replace the site's rows of the changed records, with their words and links, and add the new ones."""
        for table, column in (("search", "rowid"), ("links", "record"), ("records", "id")):
            self._execute(f"DELETE FROM main.{table} WHERE {column} IN ({self._replaced})")
        self._execute(
            f"INSERT INTO main.records SELECT {self._id('id')}, uri, {self._scope('scope')},"
            f" {self._position('position')}, version, state, kind, sort_key, problem, data {self._written}"
        )
        self._execute(
            f"INSERT INTO main.search (rowid, words) SELECT {self._id('rowid')}, words"
            f" FROM {self._alias}.search WHERE rowid IN (SELECT id {self._written})"
        )
        self._execute(
            f"INSERT INTO main.links SELECT target, field, {self._id('record')}"
            f" FROM {self._alias}.links WHERE record IN (SELECT id {self._written})"
        )

    def _move_tombstones(self) -> None:
        self._execute(f"DELETE FROM main.tombstones AS t WHERE {self._is_written('t.uri')}")
        self._execute(
            f"INSERT INTO main.tombstones SELECT uri, {self._scope('scope')}, {self._number('number')}, erased"
            f" FROM {self._alias}.tombstones t WHERE {self._is_written('t.uri')}"
        )

    def _move_tallies(self, scopes: Mapping[int, int]) -> None:
        for kind, scope, total in self._draft.database.rows("SELECT * FROM tallies"):
            if difference := total - self._start.tallies.get((kind, scope), 0):
                self._site.indexer.tally(kind, scopes[scope], difference)

    def _move_log(self, table: str, log: Log, left_out: Collection[str], now: datetime) -> None:
        described = self._site.database.rows(f"PRAGMA main.table_info({table})")
        source = table if log.has_rowid else f"added_to_{table}"
        # The site numbers the rows itself.
        names = [column["name"] for column in described if not (column["pk"] and column["type"] == "INTEGER")]
        values = [
            self._position(name) if name in log.positions else "?3" if name == log.time else name
            for name in names
        ]
        self._execute(
            f"REPLACE INTO main.{table} ({', '.join(names)}) SELECT {', '.join(values)} FROM {self._alias}.{source}"
            f" WHERE rowid > ?1 AND {log.record} NOT IN (SELECT value FROM json_each(?2)) ORDER BY rowid",
            self._start.last_rows.get(table, 0),
            json.dumps(list(left_out)),
            *([rfc3339(now)] if log.time else []),
        )

    def _changes_for_plain_indexes(self) -> list[sqlite3.Row]:
        """Return both versions of each record that has an index with no bulk form."""
        catalogue = self._site.catalogue
        kinds = [
            name
            for name, kind in catalogue.kinds.items()
            if any(not it.bulk for it in catalogue.indexes_of(kind))
        ]
        return self._site.database.rows(
            "SELECT new.id, new.scope, coalesce(new.kind, old.kind), old.data, new.data"
            f" FROM {self._alias}.records new LEFT JOIN main.records old ON old.id = new.id AND new.id <= ?"
            " WHERE new.position > ? AND coalesce(new.kind, old.kind) IN (SELECT value FROM json_each(?))"
            " ORDER BY new.position",
            self._start.record_id,
            self._start.position,
            json.dumps(kinds),
        )

    def _update_plain_indexes(self, changed: Sequence[sqlite3.Row], scopes: Mapping[int, int]) -> None:
        catalogue = self._site.catalogue
        for draft_id, scope, name, old, new in changed:
            kind = catalogue.kinds[name]
            before, after = (data and kind.model_validate_json(data) for data in (old, new))
            change = Change(before, after, id=self._new_id(draft_id), scope=scopes[scope])
            for index in catalogue.indexes_of(kind):
                if not index.bulk:
                    index.update(self._site, change)

    def _update_bulk_indexes(
        self, summaries: Mapping[Bulk, Mapping[int, Summaries]], scopes: Mapping[int, int]
    ) -> None:
        # Summaries are also kept of writes that were rolled back or left out.
        written = self._site.database.value(f"SELECT json_group_array(id) {self._written}")
        ids = json.loads(written)
        for bulk, by_id in summaries.items():
            for start in range(0, len(ids), _BATCH):
                batch = filter(None, map(by_id.get, ids[start : start + _BATCH]))
                bulk.save(
                    self._site,
                    [Summaries(self._new_id(id_), scopes[scope], old, new) for id_, scope, old, new in batch],
                )
