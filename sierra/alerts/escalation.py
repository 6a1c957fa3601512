"""Passes something urgent from one user to the next, until somebody picks it up.

Each turn is a *call*, written together with its alerts. What is due follows from the calls and the clock alone,
so a restart neither repeats a call nor loses one.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import NamedTuple

from pydantic import Field

from sierra.alerts.destinations import Topic
from sierra.alerts.queue import Alert, queue_for, shared_addresses
from sierra.alerts.recipient_progress import end_pause
from sierra.alerts.user_contacts import Contact, all_contacts
from sierra.clock import rfc3339
from sierra.storage.database import Database
from sierra.storage.preferences import Preference
from sierra.storage.store import Store

# A call with no user marks that nobody was left. Its alerts have the key "call ID".
CALLS_TABLE = """
    CREATE TABLE alert_calls (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        about TEXT NOT NULL,
        user INTEGER,
        at TEXT NOT NULL
    )"""

# A recipient has a `next_try` only after a failure, and a call clears it.
_CALLS = """
    SELECT c.id, c.about, c.user, u.name, c.at, min(a.sent) AS sent, coalesce(min(r.next_try != ''), 1) AS failed
    FROM alert_calls c
    LEFT JOIN users u ON u.id = c.user
    LEFT JOIN alerts a ON a.key = 'call ' || c.id
    LEFT JOIN alert_recipients r ON r.destination = a.destination
    GROUP BY c.id ORDER BY c.id"""

Compose = Callable[[str, bool], Alert]
"""Makes the alert about a record, given whether somebody else has had their turn already."""


class EscalationPolicy(Preference):
    key = "escalation"

    minutes: int = Field(10, ge=1, le=240)
    """How long each person has before the next is alerted."""


class Call(NamedTuple):
    id: int
    user: int | None
    """None marks that nobody was left."""
    name: str | None
    at: datetime
    """When it reached them, or else when it was made."""
    failed: bool
    """It has reached none of their addresses, and each has been tried or is gone."""


def calls_by_record(store: Store) -> dict[str, list[Call]]:
    """Return the calls so far about each record that nobody has picked up, oldest first."""
    calls = defaultdict(list)
    for number, about, user, name, at, sent, failed in store.database.rows(_CALLS):
        calls[about].append(Call(number, user, name, datetime.fromisoformat(sent or at), failed and not sent))
    return dict(calls)


def calling_order(contacts: Iterable[Contact]) -> list[Contact]:
    """Return whom something urgent would go to now: those on duty, and then the reserves."""
    able = [each for each in contacts if each.takes_calls and (each.on_duty or each.choices.as_reserve)]
    return sorted(able, key=lambda each: not each.on_duty)


def next_to_call(order: Sequence[Contact], calls: Sequence[Call]) -> Contact | None:
    called = {call.user for call in calls}
    return next((contact for contact in order if contact.user.id not in called), None)


def turn_ends(store: Store, call: Call) -> datetime:
    """Return when the next person is due."""
    minutes = 0 if call.failed or call.user is None else store.preferences.load(EscalationPolicy).minutes
    return call.at + timedelta(minutes=minutes)


def escalate(store: Store, waiting: Callable[[], Collection[str]], compose: Compose) -> None:
    """Make the calls that are due about the records that are `waiting`, and end the calls about any others."""
    # Worked out twice, so that the usual case of nothing to do takes no turn at writing.
    if _due_steps(store, waiting, compose):
        with store.database.transaction():
            for step in _due_steps(store, waiting, compose):
                step()


def _due_steps(
    store: Store, waiting: Callable[[], Collection[str]], compose: Compose
) -> list[Callable[[], None]]:
    contacts, calls = all_contacts(store), calls_by_record(store)
    records = waiting() if any(each.takes_calls for each in contacts) else ()
    steps: list[Callable[[], None]] = [partial(_end, store, calls[each]) for each in calls.keys() - records]
    order = calling_order(contacts)
    for about in records:
        earlier = calls.get(about, [])
        if earlier and store.clock() < turn_ends(store, earlier[-1]):
            continue
        contact = next_to_call(order, earlier)
        if contact or not earlier or earlier[-1].user is not None:
            steps.append(partial(_call, store, about, contact, earlier, compose))
    return steps


def _call(store: Store, about: str, contact: Contact | None, earlier: list[Call], compose: Compose) -> None:
    """Alert the next person. If the list has run out, tell the site's shared addresses."""
    values = about, contact and contact.user.id, rfc3339(store.clock())
    number = store.database.execute("INSERT INTO alert_calls VALUES (NULL, ?, ?, ?)", *values).lastrowid
    key, alert = f"call {number}", partial(compose, about, any(call.user for call in earlier))
    if contact:
        queue_for(store, dict.fromkeys(contact.destinations, contact.choices.language), key, alert)
        end_pause(store, contact.destinations)
    elif earlier:  # With nobody to call at all, they have only just had the request's own alert.
        queue_for(store, shared_addresses(store, Topic.REQUESTS), key, alert)


def _end(store: Store, calls: list[Call]) -> None:
    """Forget the calls, and take back their alerts that have not gone."""
    for call in calls:
        store.database.execute("DELETE FROM alerts WHERE key = ? AND sent IS NULL", f"call {call.id}")
        store.database.execute("DELETE FROM alert_calls WHERE id = ?", call.id)


def erase_calls(database: Database, uris: Sequence[str]) -> None:
    database.execute(
        "DELETE FROM alert_calls WHERE about IN (SELECT value FROM json_each(?))", json.dumps(uris)
    )
