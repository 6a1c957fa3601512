"""The log of sign-ins and administration. Records have their own history, in the journal."""

import json
import re
import sqlite3
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from sierra.accounts.sign_in_database import has_sign_in_database, sign_in_database
from sierra.clock import rfc3339
from sierra.errors import DiskFull, Unavailable
from sierra.i18n import N_, _
from sierra.records.text_normalising import simplify
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction
from sierra.storage.writer import write_timeout

COMMAND_LINE = N_("(command line)")
"""The author of what an operator does in a shell. No user can have this name."""
GUEST = N_("(guest)")
"""The author of what is written through a reply link."""

TABLES = {
    "audit": """
        CREATE TABLE audit (
            id INTEGER PRIMARY KEY,
            at TEXT NOT NULL,
            author TEXT NOT NULL,
            message TEXT NOT NULL,
            details TEXT NOT NULL
        )"""
}

_LAST_TAKEN_KEY = "audit-queue-taken"
_MAX_DETAIL_LENGTH = 500
_MAX_WORDS = 10
_PLACE = re.compile(r"%\(\w+\)s")
_HAS_WORD = """(
    message IN (SELECT value FROM json_each(?))
    OR instr(simplify(author), ?)
    OR EXISTS (SELECT 1 FROM json_each(details) WHERE instr(simplify(value), ?))
)"""


@dataclass(frozen=True)
class AuditEvent:
    at: datetime
    author: str
    text: str


def author_name(author: str) -> str:
    return _(author) if author in (COMMAND_LINE, GUEST) else author


def audit(tx: Transaction, message: str, /, **details: object) -> None:
    """Log what `tx` does. Mark `message` with `N_`: it is translated for whoever reads the log.

    Erasure does not reach the log, so `details` must hold no record's content, and no secret.
    """
    take_in_queued_events(tx.store)
    values = rfc3339(tx.now), tx.author, message, _as_json(details)
    tx.database.execute("INSERT INTO audit VALUES (NULL, ?, ?, ?, ?)", *values)


def audit_sign_in(store: Store, author: str, message: str, /, **details: object) -> None:
    """Log an event without waiting for the site's database. It is queued on disk, and taken in later, once."""
    queue = sign_in_database(store)
    with queue.transaction():
        number = max(queue.value("SELECT max(id) FROM audit_queue") or 0, _last_taken(store)) + 1
        values = number, rfc3339(store.clock()), author, message, _as_json(details)
        queue.execute("INSERT INTO audit_queue VALUES (?, ?, ?, ?, ?)", *values)


def has_queued_events(store: Store) -> bool:
    return has_sign_in_database(store) and bool(sign_in_database(store).value("SELECT 1 FROM audit_queue"))


def take_in_queued_events(store: Store) -> None:
    """Copy the queue's new events to the log, inside a transaction that also notes how far it got."""
    if events := _new_events(store):
        store.database.execute_many(
            "INSERT INTO audit VALUES (NULL, ?, ?, ?, ?)", [each[1:] for each in events]
        )
        store.preferences.save_text(_LAST_TAKEN_KEY, str(events[-1]["id"]))


def clear_audit_queue(store: Store) -> None:
    """Delete the events that have been taken in. Call it after that has been committed."""
    sign_in_database(store).change("DELETE FROM audit_queue WHERE id <= ?", _last_taken(store))


def catch_up_audit_log(store: Store) -> None:
    """Take in the queued events for someone about to read the log, unless a long write is in the way."""
    patience = write_timeout.set(1)
    try:
        if _new_events(store):
            with suppress(Unavailable, DiskFull), store.database.transaction():
                take_in_queued_events(store)
    finally:
        write_timeout.reset(patience)


def _new_events(store: Store) -> list[sqlite3.Row]:
    if not has_sign_in_database(store):
        return []
    return sign_in_database(store).rows(
        "SELECT * FROM audit_queue WHERE id > ? ORDER BY id", _last_taken(store)
    )


def _last_taken(store: Store) -> int:
    return int(store.preferences.text(_LAST_TAKEN_KEY) or 0)


def _as_json(details: Mapping[str, object]) -> str:
    texts = {name: str(value)[:_MAX_DETAIL_LENGTH] for name, value in details.items()}
    return json.dumps(texts, ensure_ascii=False).encode(errors="replace").decode()


@dataclass(frozen=True)
class AuditLog:
    """The events, newest first, that have each word of `text` in their author, wording or details."""

    store: Store
    text: str = ""

    def count(self) -> int:
        condition, values = self._matching
        return int(self.store.database.value(f"SELECT count(*) FROM audit WHERE {condition}", *values))

    def page(self, limit: int, offset: int = 0) -> list[AuditEvent]:
        condition, values = self._matching
        rows = self.store.database.rows(
            f"SELECT at, author, message, details FROM audit WHERE {condition} ORDER BY id DESC LIMIT ? OFFSET ?",
            *values,
            limit,
            offset,
        )
        return [
            AuditEvent(datetime.fromisoformat(at), author_name(author), _(message, **json.loads(details)))
            for at, author, message, details in rows
        ]

    @cached_property
    def _matching(self) -> tuple[str, list[str]]:
        """The SQL condition and its values.

        Messages are kept in English, and searched as the reader sees them.
        """
        words = [word.strip(".,“”«»") for word in simplify(self.text).split()[:_MAX_WORDS]]
        if not words:
            return "TRUE", []
        rows = self.store.database.rows("SELECT DISTINCT message FROM audit")
        wordings = {message: simplify(_PLACE.sub("", _(message))) for (message,) in rows}
        values = []
        for word in words:
            values += [
                json.dumps([message for message, text in wordings.items() if word in text]),
                word,
                word,
            ]
        return " AND ".join([_HAS_WORD] * len(words)), values
