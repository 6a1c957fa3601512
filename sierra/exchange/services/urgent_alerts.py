"""Which requests go from one person on duty to the next, and in what words."""

import asyncio
from functools import partial

from sierra.accounts.users import Role
from sierra.alerts.escalation import escalate
from sierra.alerts.queue import Alert
from sierra.clock import rfc3339
from sierra.exchange.lifecycle.pending_tasks import Duty
from sierra.exchange.services.alerts import alert_about
from sierra.exchange.tracking.thread_lookup import get_thread
from sierra.storage.store import Store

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
    return alert_about(store, thread, [thread.request], passed_on)


async def keep_escalating(store: Store) -> None:
    while True:
        await asyncio.to_thread(escalate_requests, store)
        await asyncio.sleep(_CHECK_SECONDS)
