"""A site's shared alert addresses. Only an administrator enters these, and they are never shown again."""

import json
import sqlite3
from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

from pydantic import BaseModel, StringConstraints

from sierra.alerts.apprise_client import describe
from sierra.alerts.recipient_progress import Recipient, recipients_of
from sierra.errors import Conflict, Invalid, NotFound
from sierra.i18n import N_, _
from sierra.records.field_types import Name
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

MAX_DESTINATIONS = 50
IS_SHARED = "id NOT IN (SELECT destination FROM user_addresses)"
"""The condition for a destination that an administrator entered, and that is not a user's own address."""

# The last four columns are read only once, to fill `alert_recipients` in a folder that lacks it.
DESTINATIONS_TABLE = """
    CREATE TABLE alert_destinations (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        name TEXT NOT NULL,
        url TEXT NOT NULL UNIQUE,
        service TEXT NOT NULL,
        muted TEXT NOT NULL,
        failures INTEGER NOT NULL DEFAULT 0,
        next_try TEXT NOT NULL DEFAULT '',
        error TEXT,
        last_sent TEXT
    )"""


class Topic(StrEnum):
    REQUESTS = "requests"
    ANSWERS = "answers"
    OVERDUE = "overdue"
    AT_RISK = "at-risk"
    STOCK = "stock"
    SITE = "site"


TOPIC_TITLES = {
    Topic.REQUESTS: N_("New and cancelled requests"),
    Topic.ANSWERS: N_("Answers to our requests and offers"),
    Topic.OVERDUE: N_("Overdue returns"),
    Topic.AT_RISK: N_("Promises at risk"),
    Topic.STOCK: N_("Stock that expires or runs low"),
    Topic.SITE: N_("Problems that need an administrator"),
}


class NewDestination(BaseModel):
    name: Name
    url: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]
    """In Apprise's notation, such as mailtos://user:password@example.org."""
    topics: tuple[Topic, ...] = tuple(Topic)


@dataclass(frozen=True)
class Destination:
    id: int
    name: str
    service: str
    topics: tuple[Topic, ...]
    recipients: tuple[Recipient, ...]


def all_destinations(store: Store) -> list[Destination]:
    rows = store.database.rows(
        f"SELECT * FROM alert_destinations WHERE {IS_SHARED} ORDER BY sort_key(name), id"
    )
    return [_destination(store, row) for row in rows]


def failing_destinations(store: Store) -> list[str]:
    """Return the names of the addresses with a recipient that the last try did not reach."""
    rows = store.database.rows(
        f"SELECT name FROM alert_destinations WHERE {IS_SHARED}"
        " AND id IN (SELECT destination FROM alert_recipients WHERE error IS NOT NULL) ORDER BY id"
    )
    return [row["name"] for row in rows]


def get_destination(store: Store, number: int) -> Destination:
    for destination in all_destinations(store):
        if destination.id == number:
            return destination
    raise NotFound(_("There is no such alert address."))


def service_of(new: NewDestination) -> str:
    """Check an address and return its service's name.

    That takes a second or two, so do it before a transaction.
    """
    if service := describe(new.url):
        return service
    raise Invalid(fields={"url": _("This is not one alert address. Follow one of the examples.")})


def add_destination(tx: Transaction, new: NewDestination, service: str) -> Destination:
    if tx.database.value("SELECT 1 FROM alert_destinations WHERE url = ?", new.url):
        raise Invalid(fields={"url": _("Alerts go to this address already.")})
    if tx.database.value(f"SELECT count(*) FROM alert_destinations WHERE {IS_SHARED}") >= MAX_DESTINATIONS:
        raise Conflict(_("A site can have at most %(limit)s alert addresses.", limit=MAX_DESTINATIONS))
    insert = "INSERT INTO alert_destinations (name, url, service, muted) VALUES (?, ?, ?, ?)"
    added = tx.database.execute(insert, new.name, new.url, service, _all_but(new.topics))
    tx.database.execute("INSERT INTO alert_recipients (destination) VALUES (?)", added.lastrowid)
    return get_destination(tx.store, added.lastrowid or 0)


def choose_topics(tx: Transaction, number: int, topics: Collection[Topic]) -> None:
    tx.database.execute("UPDATE alert_destinations SET muted = ? WHERE id = ?", _all_but(topics), number)


def remove_destination(tx: Transaction, number: int) -> None:
    tx.database.execute("DELETE FROM alerts WHERE destination = ?", number)
    tx.database.execute("DELETE FROM alert_destinations WHERE id = ?", number)


def _all_but(topics: Collection[Topic]) -> str:
    """Return the other topics as JSON. What is off is stored, so that a later release's new topic starts on."""
    return json.dumps([topic for topic in Topic if topic not in topics])


def _destination(store: Store, row: sqlite3.Row) -> Destination:
    topics = tuple(topic for topic in Topic if topic not in json.loads(row["muted"]))
    return Destination(row["id"], row["name"], row["service"], topics, recipients_of(store, row["id"]))
