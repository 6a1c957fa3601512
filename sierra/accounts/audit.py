"""The log of sign-ins and administration. Records have their own history, in the journal."""

import json
from dataclasses import dataclass
from datetime import datetime

from sierra.clock import rfc3339
from sierra.i18n import N_, _
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

COMMAND_LINE = N_("(command line)")
"""The author of what an operator does in a shell. No user can have this name."""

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

_MAX_DETAIL_LENGTH = 500
_MATCHING = "FROM audit WHERE ?1 = '' OR instr(lower(author || ' ' || message || ' ' || details), lower(?1))"


@dataclass(frozen=True)
class Event:
    at: datetime
    author: str
    text: str


def author_name(author: str) -> str:
    return _(author) if author == COMMAND_LINE else author


def audit(tx: Transaction, message: str, /, **details: object) -> None:
    """Log what `tx` does. Mark `message` with `N_`: it is translated for whoever reads the log.

    Erasure does not reach the log, so `details` must hold no record's content, and no secret.
    """
    texts = {name: str(value)[:_MAX_DETAIL_LENGTH] for name, value in details.items()}
    values = rfc3339(tx.now), tx.author, message, json.dumps(texts, ensure_ascii=False)
    tx.database.execute("INSERT INTO audit VALUES (NULL, ?, ?, ?, ?)", *values)


@dataclass(frozen=True)
class AuditLog:
    """The events that mention `text`, newest first."""

    store: Store
    text: str = ""

    def count(self) -> int:
        return int(self.store.database.value(f"SELECT count(*) {_MATCHING}", self.text))

    def page(self, limit: int, offset: int = 0) -> list[Event]:
        rows = self.store.database.rows(
            f"SELECT at, author, message, details {_MATCHING} ORDER BY id DESC LIMIT ?2 OFFSET ?3",
            self.text,
            limit,
            offset,
        )
        return [
            Event(datetime.fromisoformat(at), author_name(author), _(message, **json.loads(details)))
            for at, author, message, details in rows
        ]
