"""The durable queue. An alert is written with its cause, so neither is ever on disk without the other."""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from sierra.accounts.users import User
from sierra.alerts.destinations import IS_SHARED, Topic, get_destination
from sierra.alerts.recipient_progress import end_pause
from sierra.alerts.user_contacts import all_contacts
from sierra.clock import rfc3339
from sierra.i18n import _, speaking
from sierra.storage.database import Database
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

ALERTS_TABLE = """
    CREATE TABLE alerts (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        destination INTEGER NOT NULL,
        key TEXT,
        about TEXT,
        title TEXT NOT NULL,
        body TEXT NOT NULL,
        queued TEXT NOT NULL,
        sent TEXT,
        UNIQUE (key, destination)
    );
    CREATE INDEX alerts_waiting ON alerts (destination, id) WHERE sent IS NULL"""
# A table of its own, so that folders from before it need no migration.
URGENCIES_TABLE = """
    CREATE TABLE alert_urgencies (
        alert INTEGER PRIMARY KEY REFERENCES alerts ON DELETE CASCADE,
        urgency INTEGER NOT NULL
    )"""

KEPT_FOR = timedelta(days=30)

_INSERT = (
    "INSERT OR IGNORE INTO alerts (destination, key, about, title, body, queued) VALUES (?, ?, ?, ?, ?, ?)"
)


class Alert(NamedTuple):
    title: str
    body: str
    about: str | None = None
    """The record that it tells of. Erasing that record, or one that is its key, erases the alert."""
    urgency: int = 0
    """A summary lists the highest first. Routine is 0, and an exercise is below that."""


class LoggedAlert(NamedTuple):
    title: str
    destination: str
    queued: datetime
    sent: datetime | None
    """When its first recipient got it."""
    missing: int
    """How many recipients have yet to get it."""


def shared_addresses(store: Store, topic: Topic) -> dict[int, str]:
    """Return the language of each address that an administrator entered and that takes this topic."""
    rows = store.database.rows(f"SELECT id, muted FROM alert_destinations WHERE {IS_SHARED}")
    return {row["id"]: store.profile.language for row in rows if topic not in json.loads(row["muted"])}


def listening(store: Store, topic: Topic, only: Callable[[User], bool] | None = None) -> dict[int, str]:
    """Return the language of each address that takes this topic now, those of users on duty included."""
    return shared_addresses(store, topic) | {
        destination: contact.choices.language
        for contact in all_contacts(store)
        if contact.wants(topic) and (only is None or only(contact.user))
        for destination in contact.destinations
    }


def queue_alert(
    store: Store,
    topic: Topic,
    key: str,
    compose: Callable[[], Alert],
    only: Callable[[User], bool] | None = None,
) -> None:
    """Queue an alert for whoever takes its topic. Of the users, `only` says who may have it."""
    queue_for(store, listening(store, topic, only), key, compose)


def queue_for(store: Store, languages: Mapping[int, str], key: str, compose: Callable[[], Alert]) -> None:
    """Queue an alert for these addresses, in the caller's transaction if there is one.

    A `key` that is waiting or was sent lately is passed over. `compose` is called once in each language in which
    somebody is to be told.
    """
    lately = "SELECT destination FROM alerts WHERE key = ? AND (sent IS NULL OR sent >= ?)"
    told = {row[0] for row in store.database.rows(lately, key, rfc3339(store.clock() - KEPT_FOR))}
    by_language = defaultdict(list)
    for destination, language in languages.items():
        if destination not in told:
            by_language[language].append(destination)
    for language, destinations in by_language.items():
        with speaking(language):
            alert = compose()
        _add(store, destinations, key, alert)


def alert_for_testing(store: Store) -> Alert:
    return Alert(_("Test alert"), _("Alerts from %(site)s reach this address.", site=store.profile.name))


def queue_test(tx: Transaction, number: int) -> None:
    """Queue a test alert.

    It ends the wait after a failure, since whoever tests has probably mended something.
    """
    get_destination(tx.store, number)
    _add(tx.store, [number], None, alert_for_testing(tx.store))
    end_pause(tx.store, [number])


def _add(store: Store, destinations: list[int], key: str | None, alert: Alert) -> None:
    values = (key, alert.about, " ".join(alert.title.split()), alert.body, rfc3339(store.clock()))
    with store.database.transaction():
        store.database.execute("DELETE FROM alerts WHERE sent < ?", rfc3339(store.clock() - KEPT_FOR))
        store.database.execute_many(_INSERT, [(number, *values) for number in destinations])
        if alert.urgency:
            store.database.execute(
                "INSERT OR IGNORE INTO alert_urgencies SELECT id, ? FROM alerts WHERE key = ?",
                alert.urgency,
                key,
            )


def recent_alerts(store: Store, limit: int) -> list[LoggedAlert]:
    rows = store.database.rows(
        "SELECT title, name, queued, sent,"
        " (SELECT count(*) FROM alert_recipients WHERE destination = d.id AND last_alert < a.id)"
        " FROM alerts a JOIN alert_destinations d ON d.id = a.destination ORDER BY a.id DESC LIMIT ?",
        limit,
    )
    return [
        LoggedAlert(
            title, name, datetime.fromisoformat(queued), sent and datetime.fromisoformat(sent), missing
        )
        for title, name, queued, sent, missing in rows
    ]


def erase_alerts(database: Database, uris: Sequence[str]) -> None:
    erased = "(SELECT value FROM json_each(?1))"
    database.execute(f"DELETE FROM alerts WHERE about IN {erased} OR key IN {erased}", json.dumps(uris))
