"""Empties the queue in the background, in order, and never gives an address up."""

import asyncio
import sqlite3
from contextlib import suppress
from datetime import timedelta

from sierra.alerts.courier import DEADLINE_SECONDS, carry
from sierra.clock import rfc3339
from sierra.errors import Unavailable
from sierra.i18n import ngettext, speaking
from sierra.storage.store import Store

MOST_SENT_SINGLY = 5
"""More than this, as after an outage, go as one summary: a phone that rings fifty times is switched off."""
_LISTED_IN_SUMMARY = 15
_FIRST_WAIT_SECONDS = 10
_LONGEST_WAIT_SECONDS = 600
_LOOK_SECONDS = 1
_COURIERS = 3


async def keep_delivering(store: Store) -> None:
    """One task an address, so that a slow service does not hold up the others."""
    busy: dict[int, asyncio.Task[None]] = {}
    async with asyncio.TaskGroup() as group:
        while True:
            busy = {number: task for number, task in busy.items() if not task.done()}
            for due in _due(store):
                if due["id"] not in busy and len(busy) < _COURIERS:
                    busy[due["id"]] = group.create_task(_deliver(store, due, DEADLINE_SECONDS))
            await asyncio.sleep(_LOOK_SECONDS)


async def deliver_due(store: Store, deadline: float = DEADLINE_SECONDS) -> None:
    """One round, for a caller that steps the site by hand."""
    for due in _due(store):
        await _deliver(store, due, deadline)


def _due(store: Store) -> list[sqlite3.Row]:
    return store.database.rows(
        "SELECT id, url, failures FROM alert_destinations d WHERE next_try <= ?"
        " AND EXISTS (SELECT 1 FROM alerts WHERE destination = d.id AND sent IS NULL) ORDER BY failures",
        rfc3339(store.clock()),
    )


async def _deliver(store: Store, destination: sqlite3.Row, deadline: float) -> None:
    waiting = store.database.rows(
        "SELECT id, title, body FROM alerts WHERE destination = ? AND sent IS NULL ORDER BY id",
        destination["id"],
    )
    summarised = len(waiting) > MOST_SENT_SINGLY
    with speaking(store.profile.language):
        messages = (
            [_summary(store, waiting)] if summarised else [(row["title"], row["body"]) for row in waiting]
        )
        sent, error = await carry(destination["url"], messages, deadline)
    delivered = waiting if summarised and sent else waiting[:sent]
    while True:
        # A long import may keep the note out. To give it up would be to send the same alerts again.
        with suppress(Unavailable):
            return await asyncio.to_thread(_note, store, destination, [row["id"] for row in delivered], error)


def _summary(store: Store, waiting: list[sqlite3.Row]) -> tuple[str, str]:
    profile = store.profile
    title = ngettext(
        "%(num)s alert from %(site)s", "%(num)s alerts from %(site)s", len(waiting), site=profile.name
    )
    lines = [row["title"] for row in reversed(waiting[-_LISTED_IN_SUMMARY:])]
    if more := len(waiting) - len(lines):
        lines.append(ngettext("and %(num)s more", "and %(num)s more", more))
    return title, "\n".join([*lines, profile.address])


def _note(store: Store, destination: sqlite3.Row, delivered: list[int], error: str | None) -> None:
    database, now = store.database, store.clock()
    failures = destination["failures"] + 1 if error else 0
    wait = min(_FIRST_WAIT_SECONDS * 2 ** min(destination["failures"], 10), _LONGEST_WAIT_SECONDS)
    with database.transaction():
        database.execute_many(
            "UPDATE alerts SET sent = ? WHERE id = ?", [(rfc3339(now), n) for n in delivered]
        )
        database.execute(
            "UPDATE alert_destinations SET failures = ?, error = ?, next_try = ?,"
            " last_sent = coalesce(?, last_sent) WHERE id = ?",
            failures,
            error,
            rfc3339(now + timedelta(seconds=wait)) if error else "",
            rfc3339(now) if delivered else None,
            destination["id"],
        )
