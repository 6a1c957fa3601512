"""Pairs the rows of a file with the records that earlier versions of it made.

Each imported record keeps digests of its row: of all its cells, of its first key and details, and of each key.
Each row takes at most one record and each record one row, so distinct rows are never merged.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from hashlib import blake2b
from itertools import count
from typing import Any

from sierra.records.audience import SITE_ITSELF
from sierra.spreadsheets.imports.importer_interface import Batch, Importer
from sierra.spreadsheets.imports.row import Row
from sierra.spreadsheets.table_kind import TableKind
from sierra.storage.database import Database
from sierra.tables.columns import URI

_SIZE = 10
_MOST_OF = 0.75
_ABSENT = bytes(_SIZE)
_WHOLE_ROW, _WITH_DETAILS, _FIRST_KEY, _SECOND_KEY = range(4)

_Mark = Callable[[Batch], Hashable]


def _digest(key: str | None) -> bytes:
    return blake2b(key.encode(errors="replace"), digest_size=_SIZE).digest() if key else _ABSENT


def _part(digests: bytes, level: int) -> bytes:
    return digests[level * _SIZE : (level + 1) * _SIZE] or _ABSENT


def _paired(
    rows: Mapping[Row, Hashable], records: Mapping[str, Hashable], level: int
) -> Iterator[tuple[Row, str]]:
    """Pair rows and records with equal keys: in order if the key is a sure one, and else only where it is unique."""
    wanted = Counter(rows.values())
    offered: dict[Hashable, list[str]] = defaultdict(list)
    for uri, key in reversed(list(records.items())):
        offered[key].append(uri)
    for row, key in rows.items():
        if (found := offered.get(key)) and (level <= _FIRST_KEY or len(found) == wanted[key] == 1):
            yield row, found.pop()


class RowMatcher:
    """Finds the earlier file that this one is a version of, and the record that each row stands for."""

    def __init__(self, kind: TableKind, importer: Importer[Any], rows: Sequence[Row], file_name: str) -> None:
        self._kind, self._importer, self._rows = kind, importer, rows
        self._store, self._database = importer.store, importer.store.database
        options = importer.options
        self._choices = repr(
            (sorted(options.matches.items()), options.audience, bool(options.publish_details))
        )
        self.uris: dict[Row, str] = {}
        """The record that each row stands for, if it has one yet."""
        self.repeated: set[Row] = set()
        """Rows that are just as they were when last imported."""
        self._long_gone: set[str] = set()
        """Withdrawn records whose rows are no longer in the file."""
        self._pair_by_uri()
        self._exported = set(self.uris)
        self._digests = {
            row: digests for row in rows if row not in self._exported and (digests := self._of(row))
        }
        self._earlier = self._earlier_rows(in_force=True)
        self.source = options.source or self._likeliest_source(file_name) or self._new_name(file_name)
        self.known = self.source in self._earlier
        self._unclaimed = self._earlier.get(self.source, {})
        for uri in self.uris.values():
            self._unclaimed.pop(uri, None)
        self._pair_relocated()
        self._pair_by_keys()
        self._pair_unplaced()
        self._pair_edited()
        self._adopt()
        self._pair_withdrawn()

    def _of(self, row: Row) -> bytes:
        keys = list(self._importer.keys(row))
        if not keys:
            return b""
        # Another site's export names its rows better than any of their cells do.
        keys[0] = row[URI.name] or keys[0]
        details = repr(sorted(row.details.items()))
        whole = f"{sorted(row.values.items())!r}{details}{self._choices}"
        return b"".join(map(_digest, (whole, keys[0] and keys[0] + details, *keys)))

    def _pair_by_uri(self) -> None:
        """Pair the rows of an export. Of rows that were copied along with their address, the first keeps it."""
        taken: set[str] = set()
        query = "SELECT 1 FROM records WHERE uri = ? AND +kind = ?"
        own = self._store.uri_of(self._kind.model, "")
        for row in self._rows:
            uri = row[URI.name]
            if uri and uri.startswith(own) and uri not in taken:
                taken.add(uri)
                if self._database.value(query, uri, self._kind.model.kind.name):
                    self.uris[row] = uri

    def _earlier_rows(self, in_force: bool) -> dict[str, dict[str, bytes]]:
        """Return the digests of each source's records, oldest first: those in force, or those withdrawn."""
        found: dict[str, dict[str, bytes]] = defaultdict(dict)
        for name, uri, digests in self._database.execute(
            "SELECT s.name, i.uri, i.keys FROM import_rows i CROSS JOIN import_sources s ON s.id = i.source"
            " CROSS JOIN records r USING (uri) WHERE s.kind = ? AND (r.kind IS NOT NULL) = ? ORDER BY i.rowid",
            self._kind.name,
            in_force,
        ):
            found[name][uri] = digests
        return dict(found)

    def _likeliest_source(self, file_name: str) -> str | None:
        """Return the source that shares most rows with this file, if any shares enough.

        A file's name says little: people add dates to it, and every system calls its export the same.
        """
        if not self._earlier:
            return None
        levels = (_FIRST_KEY, _SECOND_KEY)
        ours = [{_part(digests, level) for digests in self._digests.values()} - {_ABSENT} for level in levels]
        likeness = {}
        for name, records in self._earlier.items():
            shared = sum(
                _part(digests, _FIRST_KEY) in ours[0] or _part(digests, _SECOND_KEY) in ours[1]
                for digests in records.values()
            )
            if not shared and name == file_name:
                unplaced = set(self._unplaced_keys().values())
                shared = sum(_part(digests, _FIRST_KEY) in unplaced for digests in records.values())
            fewer, more = sorted((len(records), len(self._digests)))
            if shared and (name == file_name or shared >= min(more / 2, fewer * _MOST_OF)):
                wholly = {_part(digests, _WHOLE_ROW) for digests in records.values()}
                same = sum(_part(digests, _WHOLE_ROW) in wholly for digests in self._digests.values())
                likeness[name] = (
                    name == file_name and 2 * shared >= len(records),
                    shared,
                    same,
                    -len(records),
                )
        return max(likeness, key=likeness.__getitem__, default=None)

    def _new_name(self, file_name: str) -> str:
        names = (file_name if number == 1 else f"{file_name} ({number})" for number in count(1))
        return next(name for name in names if name not in self._earlier)

    def _pair_relocated(self) -> None:
        """Pair a record that has moved with the row for where it is now, sooner than with that for where it was."""
        if not self._unclaimed:
            return
        keys = Counter(_part(digests, _FIRST_KEY) for digests in self._digests.values())
        keys.subtract(_part(digests, _FIRST_KEY) for digests in self._unclaimed.values())
        new_keys = {key for key, more in keys.items() if more > 0}
        if not new_keys:
            return
        now = {record.uri: _digest(self._importer.key_of(record)) for record in self._importer.relocated()}
        moved = {uri: key for uri, key in now.items() if key in new_keys and uri in self._unclaimed}
        if moved:
            held_back = {uri: self._unclaimed.pop(uri) for uri in moved}
            # A record that was there all along has the first claim on its row.
            self._pair_by_keys(levels=_FIRST_KEY + 1)
            were = ((_part(digests, _FIRST_KEY), uri) for uri, digests in held_back.items())
            old_rows = {uri: row for row, uri in self._pairs(were, _FIRST_KEY)}
            for row, uri in list(self._pairs(((key, uri) for uri, key in moved.items()), _FIRST_KEY)):
                if uri not in old_rows or self._importer.follows_move(uri, row, old_rows[uri]):
                    self.uris[row] = uri
                    del held_back[uri]
            self._unclaimed |= held_back

    def _pair_by_keys(self, levels: int | None = None) -> None:
        for level in range(levels or max(map(len, self._unclaimed.values()), default=0) // _SIZE):
            records = ((_part(digests, level), uri) for uri, digests in self._unclaimed.items())
            for row, uri in list(self._pairs(records, level)):
                self.uris[row] = uri
                del self._unclaimed[uri]
                if level == _WHOLE_ROW:
                    self.repeated.add(row)

    def _pairs(self, records: Iterable[tuple[bytes, str]], level: int) -> Iterator[tuple[Row, str]]:
        waiting = {
            row: _part(digests, level) for row, digests in self._digests.items() if row not in self.uris
        }
        if not waiting:
            return
        keys = set(waiting.values()) - {_ABSENT}
        offered = {uri: key for key, uri in records if key in keys}
        if level != _WHOLE_ROW and offered and any(map(self._importer.batch, waiting)):
            yield from self._pairs_by_batch(waiting, offered, level)
        else:
            yield from _paired(waiting, offered, level)

    def _pairs_by_batch(
        self, waiting: dict[Row, bytes], offered: dict[str, bytes], level: int
    ) -> Iterator[tuple[Row, str]]:
        """Pair those of the same batch, then of the same name, and last those of which one side names none.

        A record's batch is that of the last file or, failing that, the one that it has been given since.
        """
        rows = {row: self._importer.batch(row) or Batch() for row in waiting}
        records = {uri: self._importer.batch_of(uri) for uri in offered}
        last, present = records.__getitem__, self._importer.present_batch_of
        rounds: tuple[tuple[_Mark, _Mark, Callable[[str], Batch]], ...] = (
            (lambda batch: batch, lambda batch: batch, last),
            (lambda batch: batch.name, lambda batch: batch.name, last),
            (lambda batch: batch, lambda batch: batch, present),
            (lambda batch: batch.name, lambda batch: batch.name, present),
            (lambda batch: "", lambda batch: batch.name, last),
            (lambda batch: batch.name, lambda batch: "", last),
        )
        for of_row, of_record, batch_of in rounds:
            marked_rows = {row: (waiting[row], of_row(batch)) for row, batch in rows.items()}
            marked = {uri: (offered[uri], of_record(batch_of(uri))) for uri in records}
            for row, uri in _paired(marked_rows, marked, level):
                del rows[row], records[uri]
                yield row, uri

    def _pair_unplaced(self) -> None:
        """Pair the rows that are left with records that have no place, since the file's places were not read."""
        if self._unclaimed:
            rows = self._unplaced_keys()
            wanted = set(rows.values())
            keys = ((uri, _part(digests, _FIRST_KEY)) for uri, digests in self._unclaimed.items())
            records = {uri: key for uri, key in keys if key in wanted}
            for row, uri in self._pairs_by_batch(rows if records else {}, records, _FIRST_KEY):
                self.uris[row] = uri
                del self._unclaimed[uri]

    def _unplaced_keys(self) -> dict[Row, bytes]:
        keys = ((row, self._importer.key_if_unplaced(row)) for row in self._digests if row not in self.uris)
        return {row: _digest(key) for row, key in keys if key}

    def _pair_edited(self) -> None:
        """Pair the rows that are left with records whose keys were mended on the site as they were in the file."""
        records = filter(None, (self._store.find(self._kind.model, uri) for uri in self._unclaimed))
        keys = ((_digest(self._importer.key_of(record)), record.uri) for record in records)
        for row, uri in list(self._pairs(keys, _FIRST_KEY)):
            self.uris[row] = uri
            del self._unclaimed[uri]

    def _adopt(self) -> None:
        """Pair the rows that are left with records that somebody typed in before."""

        def typed_in() -> Iterator[tuple[bytes, str]]:
            taken = set(self.uris.values())
            own = self._store.select(self._kind.model, SITE_ITSELF).own().oldest_first()
            for record in own.filter("r.uri NOT IN (SELECT uri FROM import_rows)"):
                if record.uri not in taken:
                    yield _digest(self._importer.key_of(record)), record.uri

        self.uris |= dict(self._pairs(typed_in(), _FIRST_KEY))

    def _pair_withdrawn(self) -> None:
        """Pair the rows that are left with records that have been withdrawn since they were imported or exported."""
        gone = self._earlier_rows(in_force=False).get(self.source, {})
        for level in (_WHOLE_ROW, _FIRST_KEY):
            records = ((_part(digests, level), uri) for uri, digests in gone.items())
            for row, uri in list(self._pairs(records, level)) if gone else ():
                self.uris[row] = uri
                del gone[uri]
        self._long_gone = set(gone)
        own = self._store.uri_of(self._kind.model, "")
        query = "SELECT 1 FROM records WHERE uri = ? AND kind IS NULL"
        for row in self._rows:
            uri = row[URI.name]
            if uri and row not in self.uris and uri.startswith(own) and self._database.value(query, uri):
                self.uris[row] = uri

    def missing(self) -> list[str]:
        """Return the records whose rows are gone. An export stands for the whole list."""
        if not self._exported:
            return list(self._unclaimed)
        clause, values = self._store.select(self._kind.model, SITE_ITSELF).own().clause()
        taken = set(self.uris.values())
        return [
            uri for (uri,) in self._database.execute(f"SELECT r.uri {clause}", *values) if uri not in taken
        ]

    def save(self, database: Database, loaded: Mapping[Row, str], withdrawn: Iterable[str]) -> None:
        """Keep the digests of the rows that were loaded, for the next version of the file.

        A withdrawn record is forgotten once its row has left the file, or has made a new record.
        """
        replaced = (uri for row, uri in self.uris.items() if loaded.get(row, uri) != uri)
        forgotten = [(uri,) for uri in self._long_gone.union(withdrawn, replaced)]
        database.execute_many(
            "DELETE FROM import_rows WHERE uri = ?1 AND (SELECT kind FROM records WHERE uri = ?1) IS NULL",
            forgotten,
        )
        links = [(uri, self._digests[row]) for row, uri in loaded.items() if row in self._digests]
        if links:
            source = database.value(
                "INSERT INTO import_sources VALUES (NULL, ?, ?) ON CONFLICT DO UPDATE SET name = name RETURNING id",
                self._kind.name,
                self.source,
            )
            database.execute_many(
                "INSERT INTO import_rows VALUES (?, ?, ?)"
                " ON CONFLICT DO UPDATE SET source = excluded.source, keys = excluded.keys",
                ((uri, source, digests) for uri, digests in links),
            )
