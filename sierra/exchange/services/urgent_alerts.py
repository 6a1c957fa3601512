"""Which requests go from one person on duty to the next, and in what words."""

import asyncio
from functools import partial

from sierra.accounts.users import Role
from sierra.alerts.escalation import calling_order, escalate
from sierra.alerts.queue import Alert, queue_for
from sierra.alerts.user_contacts import all_contacts
from sierra.clock import rfc3339
from sierra.exchange.handover.assignments import Assignment
from sierra.exchange.lifecycle.pending_tasks import Duty
from sierra.exchange.services.alerts import alert_about
from sierra.exchange.tracking.thread_lookup import get_thread
from sierra.i18n import N_
from sierra.storage.parts import Change, Reaction
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_CHECK_SECONDS = 2


def unclaimed_requests(store: Store) -> list[str]:
    """Return the urgent and immediate requests to this site that nobody has picked up, the most urgent first.

    An answer that awaits approval picks one up. A user who has since lost the right to answer does not.
    """
    rows = store.database.rows(
        "SELECT t.request FROM tasks t JOIN request_states s ON s.uri = t.request"
        " WHERE t.duty = ? AND t.lapses > ? AND t.urgency > 0 AND s.incoming"
        " AND NOT EXISTS (SELECT 1 FROM pending_approvals p WHERE p.request = t.request)"
        " AND NOT EXISTS (SELECT 1 FROM assignees a JOIN users u ON u.name = a.assignee"
        "  WHERE a.request = t.request AND u.role != ?)"
        " ORDER BY t.urgency DESC, t.id",
        Duty.ANSWER.value,
        rfc3339(store.clock()),
        Role.VIEWER,
    )
    return [row["request"] for row in rows]


def escalate_requests(store: Store) -> None:
    escalate(store, partial(unclaimed_requests, store), partial(_alert, store))


def _alert(store: Store, uri: str, passed_on: bool) -> Alert:
    thread = get_thread(store, uri)
    return alert_about(store, thread, [thread.request], N_("Not picked up: %(title)s") if passed_on else None)


def _alert_assignee(tx: Transaction, change: Change) -> None:
    """Alert whoever is handed an urgent request that awaits an answer, since it then goes to nobody else."""
    store, handed = tx.store, change.after
    if change.before or not isinstance(handed, Assignment) or handed.assignee in (None, tx.author):
        return
    awaits_answer = "SELECT 1 FROM tasks WHERE request = ? AND duty = ? AND urgency > 0"
    if store.database.value(awaits_answer, handed.request, Duty.ANSWER.value):
        thread = get_thread(store, handed.request)
        languages = {
            destination: contact.choices.language
            for contact in calling_order(all_contacts(store))
            if contact.user.name == handed.assignee
            for destination in contact.destinations
        }
        compose = partial(alert_about, store, thread, [thread.request], N_("Handed to you: %(title)s"))
        queue_for(store, languages, handed.uri, compose)


async def keep_escalating(store: Store) -> None:
    while True:
        await asyncio.to_thread(escalate_requests, store)
        await asyncio.sleep(_CHECK_SECONDS)


HANDING_OVER = Reaction((Assignment,), _alert_assignee)
