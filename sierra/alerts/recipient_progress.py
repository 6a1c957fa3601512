"""The mailboxes, phones and chats behind each alert address, and how far each has got through its alerts."""

import re
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from sierra.clock import rfc3339
from sierra.i18n import _
from sierra.storage.store import Store

# An address starts with one recipient, whose key is empty. Sending to it finds out whether there are more.
# The INSERT is for a folder from before this table, which kept the same facts for each whole address.
RECIPIENTS_TABLE = """
    CREATE TABLE alert_recipients (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        destination INTEGER NOT NULL REFERENCES alert_destinations ON DELETE CASCADE,
        key TEXT NOT NULL DEFAULT '',
        last_alert INTEGER NOT NULL DEFAULT 0,
        failures INTEGER NOT NULL DEFAULT 0,
        next_try TEXT NOT NULL DEFAULT '',
        error TEXT,
        last_sent TEXT,
        UNIQUE (destination, key)
    );
    CREATE INDEX IF NOT EXISTS alerts_by_destination ON alerts (destination, id);
    INSERT INTO alert_recipients (destination, last_alert, failures, next_try, error, last_sent)
        SELECT
            id,
            (SELECT coalesce(max(id), 0) FROM alerts WHERE destination = d.id AND sent IS NOT NULL),
            failures, next_try, error, last_sent
        FROM alert_destinations d"""

_WAITING = "FROM alerts a WHERE a.destination = r.destination AND a.id > r.last_alert"
_FIRST_WAIT_SECONDS = 10
_LONGEST_WAIT_SECONDS = 600
# A mailbox, a channel or a phone number. Any other key, such as a device's token, may be a secret.
_NO_SECRET = re.compile(r"[^\s@]*@[^\s@]+$|#\S+$|(?<!\S)[+-]?\d{5,15}$")


@dataclass(frozen=True)
class Recipient:
    name: str
    """Empty for an address's only recipient."""
    waiting: int
    error: str | None
    next_try: datetime | None
    last_sent: datetime | None


def recipients_of(store: Store, destination: int) -> tuple[Recipient, ...]:
    rows = store.database.rows(
        f"SELECT *, (SELECT count(*) {_WAITING}) AS waiting FROM alert_recipients r"
        " WHERE destination = ? ORDER BY id",
        destination,
    )
    return tuple(_recipient(row, place) for place, row in enumerate(rows, 1))


def due_recipients(store: Store) -> list[sqlite3.Row]:
    """Return those with alerts waiting, apart from any that are pausing after a failure.

    Only a user's own address has a `channel`, an `address` and a `language`.
    """
    return store.database.rows(
        "SELECT r.*, d.url, u.channel, u.address, json_extract(c.choices, '$.language') AS language"
        " FROM alert_recipients r JOIN alert_destinations d ON d.id = r.destination"
        " LEFT JOIN user_addresses u ON u.destination = d.id LEFT JOIN user_contacts c ON c.user = u.user"
        f" WHERE r.next_try <= ? AND EXISTS (SELECT 1 {_WAITING}) ORDER BY r.failures, r.id",
        rfc3339(store.clock()),
    )


def note_sent(store: Store, recipient: sqlite3.Row, last_alert: int) -> None:
    """Note that a recipient has every alert up to this one. An alert counts as sent once anybody has it."""
    now = rfc3339(store.clock())
    with store.database.transaction():
        store.database.execute(
            "UPDATE alerts SET sent = ? WHERE destination = ? AND id <= ? AND sent IS NULL",
            now,
            recipient["destination"],
            last_alert,
        )
        store.database.execute(
            "UPDATE alert_recipients SET last_alert = ?, last_sent = ?, failures = 0, error = NULL,"
            " next_try = '' WHERE id = ?",
            last_alert,
            now,
            recipient["id"],
        )


def note_failure(store: Store, recipient: sqlite3.Row, error: str) -> None:
    database = store.database
    with database.transaction():
        failures = database.value("SELECT failures FROM alert_recipients WHERE id = ?", recipient["id"]) or 0
        wait = min(_FIRST_WAIT_SECONDS * 2 ** min(failures, 10), _LONGEST_WAIT_SECONDS)
        database.execute(
            "UPDATE alert_recipients SET failures = failures + 1, error = ?, next_try = ? WHERE id = ?",
            error,
            rfc3339(store.clock() + timedelta(seconds=wait)),
            recipient["id"],
        )


def end_pause(store: Store, destinations: Sequence[int]) -> None:
    """Have these addresses tried again at once, however lately they failed."""
    update = "UPDATE alert_recipients SET next_try = '' WHERE destination = ?"
    store.database.execute_many(update, [(destination,) for destination in destinations])


def forget_failures(store: Store, destinations: Sequence[int]) -> None:
    """Give these addresses a fresh start, since what made them fail may have been mended."""
    update = "UPDATE alert_recipients SET failures = 0, error = NULL, next_try = '' WHERE destination = ?"
    store.database.execute_many(update, [(destination,) for destination in destinations])


def replace_recipient(store: Store, recipient: sqlite3.Row, keys: Sequence[str]) -> None:
    """Put the recipients that an address turns out to have in this one's place, with its alerts waiting."""
    with store.database.transaction():
        store.database.execute_many(
            "INSERT OR IGNORE INTO alert_recipients (destination, key, last_alert, last_sent)"
            " SELECT destination, ?, last_alert, last_sent FROM alert_recipients WHERE id = ?",
            [(key, recipient["id"]) for key in keys],
        )
        store.database.execute("DELETE FROM alert_recipients WHERE id = ?", recipient["id"])


def _recipient(row: sqlite3.Row, place: int) -> Recipient:
    shown = _NO_SECRET.search(row["key"])
    name = shown[0] if shown else row["key"] and _("Recipient %(number)s", number=place)
    times = (datetime.fromisoformat(row[time]) if row[time] else None for time in ("next_try", "last_sent"))
    return Recipient(name, row["waiting"], row["error"], *times)
