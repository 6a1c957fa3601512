"""Empties the queue in the background, for each recipient in order, and never gives one up."""

import asyncio
import sqlite3
from collections.abc import Callable
from contextlib import aclosing, suppress
from functools import partial

from sierra.alerts.apprise_client import DEADLINE_SECONDS, Delivery, send_deliveries
from sierra.alerts.gateways import gateways_of
from sierra.alerts.recipient_progress import due_recipients, note_failure, note_sent, replace_recipient
from sierra.alerts.truncation import ONE_TEXT_MESSAGE, AlertText, shorten_title
from sierra.errors import Unavailable
from sierra.i18n import ngettext, speaking
from sierra.storage.store import Store
from sierra.tls import added_authorities, environment_trusting

MOST_SENT_SINGLY = 5
"""More than this, as after an outage, go as one summary: a phone that rings fifty times is switched off."""
_LISTED_IN_SUMMARY = 15
_CHECK_SECONDS = 1
_WORKERS = 6
# The rest are kept for recipients that work.
_WORKERS_FOR_RETRIES = 2


async def keep_delivering(store: Store) -> None:
    """Start a worker for whoever has alerts waiting and is not being sent any."""
    workers: list[tuple[asyncio.Task[None], set[int]]] = []
    authorities = added_authorities(store.folder)
    async with asyncio.TaskGroup() as group:
        while True:
            workers = [(task, busy) for task, busy in workers if not task.done()]
            taken = {number for _task, busy in workers for number in busy}
            due = [row for row in due_recipients(store) if row["id"] not in taken]
            only_retries = all(row["failures"] for row in due)
            if due and len(workers) < (_WORKERS_FOR_RETRIES if only_retries else _WORKERS):
                busy = {row["id"] for row in due}
                task = group.create_task(_deliver(store, due, DEADLINE_SECONDS, authorities, busy))
                workers.append((task, busy))
            await asyncio.sleep(_CHECK_SECONDS)


async def deliver_due(store: Store, deadline: float = DEADLINE_SECONDS) -> None:
    """Try each recipient that is due once, for a caller that steps the site by hand."""
    tried: set[int] = set()
    while due := [row for row in due_recipients(store) if row["id"] not in tried]:
        tried.update(row["id"] for row in due)
        await _deliver(store, due, deadline, added_authorities(store.folder), set())


async def _deliver(
    store: Store, due: list[sqlite3.Row], deadline: float, authorities: str, busy: set[int]
) -> None:
    """Send these recipients their alerts, and take each out of `busy` as soon as it is done with."""
    recipients = {row["id"]: row for row in due}
    with speaking(store.profile.language), environment_trusting(authorities) as environment:
        unsent = {row["id"]: _messages(store, row) for row in due}
        deliveries = [_delivery(store, row, list(unsent[row["id"]].values())) for row in due]
        async with aclosing(send_deliveries(deliveries, deadline, environment, store)) as results:
            async for result in results:
                recipient, messages = recipients[result.id], unsent[result.id]
                if result.keys:
                    await _note(partial(replace_recipient, store, recipient, result.keys))
                elif result.error:
                    await _note(partial(note_failure, store, recipient, result.error))
                else:
                    await _note(partial(note_sent, store, recipient, min(messages)))
                    del messages[min(messages)]
                if result.keys or result.error or not messages:
                    busy.discard(result.id)


def _delivery(store: Store, recipient: sqlite3.Row, messages: list[list[AlertText]]) -> Delivery:
    if gateway := gateways_of(store).get(recipient["channel"]):
        return gateway.delivery(recipient["id"], recipient["address"], messages)
    return Delivery(recipient["id"], recipient["url"], recipient["key"], messages)


async def _note(write: Callable[[], None]) -> None:
    while True:
        # A long import may keep the note out. To give it up would be to send the same alerts again.
        with suppress(Unavailable):
            return await asyncio.to_thread(write)


def _messages(store: Store, recipient: sqlite3.Row) -> dict[int, list[AlertText]]:
    """Return the drafts of each message for a recipient, by the last alert that it tells of."""
    waiting = store.database.rows(
        "SELECT id, title, body, coalesce(urgency, 0) AS urgency FROM alerts"
        " LEFT JOIN alert_urgencies ON alert = id WHERE destination = ? AND id > ? ORDER BY id",
        recipient["destination"],
        recipient["last_alert"],
    )
    if len(waiting) > MOST_SENT_SINGLY:
        with speaking(recipient["language"] or store.profile.language):
            return {waiting[-1]["id"]: _summaries(store, waiting)}
    return {row["id"]: [AlertText(row["title"], row["body"])] for row in waiting}


def _summaries(store: Store, waiting: list[sqlite3.Row]) -> list[AlertText]:
    """Return summaries that list ever fewer alerts, down to one: the most urgent first, then the newest."""
    profile = store.profile
    title = ngettext(
        "%(num)s alert from %(site)s", "%(num)s alerts from %(site)s", len(waiting), site=profile.name
    )
    if urgent := sum(row["urgency"] > 0 for row in waiting):
        title = ngettext("%(alerts)s, %(num)s urgent", "%(alerts)s, %(num)s urgent", urgent, alerts=title)
    ranked = sorted(waiting, key=lambda row: (row["urgency"], row["id"]), reverse=True)
    titles = [shorten_title(row["title"], ONE_TEXT_MESSAGE) for row in ranked[:_LISTED_IN_SUMMARY]]
    drafts = []
    for listed in range(len(titles), 0, -1):
        lines = titles[:listed]
        if more := len(waiting) - listed:
            lines.append(ngettext("and %(num)s more", "and %(num)s more", more))
        drafts.append(AlertText(title, "\n".join([*lines, profile.address])))
    return drafts
