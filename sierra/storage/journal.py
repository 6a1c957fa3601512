"""Every change to every record, in order. All else about records can be rebuilt from it."""

import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from sierra.clock import rfc3339
from sierra.records.stored_record import Record, State
from sierra.storage.database import Database
from sierra.storage.scope_heads import scope_columns, scope_from

SUPERSEDED = "superseded"
"""Stands as the `problem` of an entry that was emptied because it is no part of its record's history."""

_UNPURGED_KEY = "unpurged-from"
_INSERT = "INSERT INTO journal VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"


@dataclass(frozen=True, slots=True)
class JournalEntry:
    """One change to one record, with when and by whom it was made."""

    position: int
    record: Record
    at: datetime
    author: str
    """An account's name, or a peer's URI. It is shown to members only, and never published."""


def entry_from(row: sqlite3.Row) -> JournalEntry:
    record = Record(
        row["uri"],
        scope_from(row),
        row["version"],
        row["body"],
        State(row["state"]),
        row["number"],
        row["problem"],
    )
    return JournalEntry(row["position"], record, datetime.fromisoformat(row["at"]), row["author"])


def _columns(record: Record, at: str, author: str) -> tuple[object, ...]:
    about = record.version, record.number, record.state.value, record.problem
    return record.uri, *scope_columns(record.scope), *about, at, author, record.body


class Journal:
    def __init__(self, database: Database) -> None:
        self._database = database

    def append(self, record: Record, at: datetime, author: str) -> int:
        """Add an entry and return its position.

        An erasure also empties the record's earlier entries, and leaves a note for the purge.
        """
        emptied = record.state is State.ERASED and self._empty_history(record)
        cursor = self._database.execute(_INSERT, *_columns(record, rfc3339(at), author))
        assert cursor.lastrowid
        if emptied:
            self._database.execute(
                "INSERT OR IGNORE INTO preferences VALUES (?, ?)", _UNPURGED_KEY, cursor.lastrowid
            )
        return cursor.lastrowid

    def append_new(self, records: Sequence[Record], at: datetime, author: str) -> int:
        """Add records with no history at consecutive positions, and return the first."""
        first, moment = self.position + 1, rfc3339(at)
        self._database.execute_many(_INSERT, [_columns(record, moment, author) for record in records])
        return first

    def put_back(self, entry: JournalEntry) -> None:
        """Fill a gap with the entry that was lost from it. What has been erased since stays so."""
        record = entry.record
        self._database.execute(
            _INSERT.replace("NULL", "?"), entry.position, *_columns(record, rfc3339(entry.at), entry.author)
        )
        history = self.history(record.uri, record.scope.site)
        if history and history[-1].record.state is State.ERASED:
            self._empty_history(record)

    def _empty_history(self, record: Record) -> bool:
        emptied = self._database.execute(
            "UPDATE journal SET body = '', problem = NULL"
            " WHERE uri = ? AND site = ? AND (body != '' OR problem IS NOT NULL)",
            record.uri,
            record.scope.site,
        )
        return emptied.rowcount > 0

    @property
    def unpurged_from(self) -> int | None:
        """The position of the first erasure whose content may still lie in the folder's files."""
        position = self._database.value("SELECT value FROM preferences WHERE name = ?", _UNPURGED_KEY)
        return None if position is None else int(position)

    def erasures(self, start: int) -> list[JournalEntry]:
        rows = self._database.rows(
            "SELECT * FROM journal WHERE position >= ? AND state = 'erased' ORDER BY position", start
        )
        return [entry_from(row) for row in rows]

    def note_purged(self, up_to: int) -> None:
        """Note that the erasures up to this position are gone from the files."""
        with self._database.transaction():
            self._database.execute("DELETE FROM preferences WHERE name = ?", _UNPURGED_KEY)
            if since := self.erasures(up_to + 1):
                self._database.execute(
                    "INSERT INTO preferences VALUES (?, ?)", _UNPURGED_KEY, since[0].position
                )

    @property
    def position(self) -> int:
        return int(self._database.value("SELECT max(position) FROM journal") or 0)

    def at(self, position: int) -> JournalEntry | None:
        row = self._database.row("SELECT * FROM journal WHERE position = ?", position)
        return None if row is None else entry_from(row)

    def after(self, position: int = 0) -> Iterator[JournalEntry]:
        rows = self._database.execute("SELECT * FROM journal WHERE position > ? ORDER BY position", position)
        return map(entry_from, rows)

    def first(self, uri: str, site: str) -> JournalEntry | None:
        """Return a record's earliest entry that has not been emptied."""
        # The plus makes SQLite search by the URI, and not through all of the site's entries.
        row = self._database.row(
            "SELECT * FROM journal WHERE uri = ? AND +site = ? AND body != '' ORDER BY position LIMIT 1",
            uri,
            site,
        )
        return None if row is None else entry_from(row)

    def history(self, uri: str, site: str) -> list[JournalEntry]:
        """Return who changed one record, when, and to what; oldest first."""
        rows = self._database.rows(
            "SELECT * FROM journal WHERE uri = ? AND site = ? AND problem IS NOT ? ORDER BY position",
            uri,
            site,
            SUPERSEDED,
        )
        return [entry_from(row) for row in rows]
