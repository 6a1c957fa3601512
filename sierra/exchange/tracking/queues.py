"""The queues of things that need this site. The home page, the list of requests and the API all read these."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from sierra.clock import rfc3339
from sierra.exchange.lifecycle.pending_tasks import Duty

SOON = timedelta(hours=24)
LATE_AFTER = timedelta(minutes=30)
"""Most things are needed “now”, and are not late the moment that they are promised."""

DELIVERIES = (Duty.DISPATCH, Duty.EXPECT, Duty.RECEIVE)
RETURNS = (Duty.SEND_BACK, Duty.EXPECT_BACK)


class Queue(StrEnum):
    """What a request needs from this site."""

    COVER = "cover"
    ANSWER = "answer"
    DECISION = "decision"
    RISK = "risk"
    LATE = "late"
    OVERDUE = "overdue"
    DUE = "due"
    WAITING = "waiting"
    DISPATCH = "dispatch"
    RECEIPT = "receipt"
    RETURN = "return"


class TaskRange(NamedTuple):
    """Tasks of some kinds, and when they must fall due to count, measured from now."""

    duties: Iterable[Duty]
    after: timedelta | None = None
    before: timedelta | None = None


_RANGES = {
    Queue.COVER: [TaskRange([Duty.COVER])],
    Queue.ANSWER: [TaskRange([Duty.ANSWER])],
    Queue.DECISION: [TaskRange([Duty.DECIDE, Duty.REDUCE, Duty.REPLY, Duty.TRACE])],
    Queue.RISK: [TaskRange([Duty.AT_RISK])],
    Queue.LATE: [TaskRange(DELIVERIES, before=-LATE_AFTER)],
    Queue.OVERDUE: [TaskRange(RETURNS, before=timedelta(0))],
    Queue.DUE: [
        TaskRange([Duty.DISPATCH, Duty.EXPECT], -LATE_AFTER, SOON),
        TaskRange([Duty.RECEIVE], -LATE_AFTER),
        TaskRange(RETURNS, timedelta(0), SOON),
        TaskRange([Duty.CHECK_IN]),
    ],
    Queue.WAITING: [TaskRange([Duty.WAIT])],
    Queue.DISPATCH: [TaskRange([Duty.DISPATCH])],
    Queue.RECEIPT: [TaskRange([Duty.RECEIVE])],
    Queue.RETURN: [TaskRange([*RETURNS, Duty.CHECK_IN])],
}
# For its requester, a promise at risk is first of all a need that is not covered.
_NOT_TO_COVER = (
    f"NOT EXISTS (SELECT 1 FROM tasks t WHERE t.request = tasks.request AND t.duty = '{Duty.COVER}')"
)


def tasks_in(queue: Queue, now: datetime) -> tuple[str, list[object]]:
    """Return a query for the `id`, `urgency` and `due` of a queue's tasks, and its values."""
    parts: list[str] = []
    values: list[object] = []
    for duties, after, before in _RANGES[queue]:
        named = ", ".join(f"'{duty.value}'" for duty in duties)
        part = f"SELECT id, urgency, due FROM tasks WHERE duty IN ({named}) AND lapses > ? AND begins <= ?"
        values += [rfc3339(now)] * 2
        for comparison, span in ((">=", after), ("<", before)):
            if span is not None:
                # The plus keeps SQLite to the index that passes over lapsed tasks.
                part += f" AND +due {comparison} ?"
                values.append(rfc3339(now + span))
        if queue is Queue.RISK:
            part += f" AND {_NOT_TO_COVER}"
        parts.append(part)
    return " UNION ALL ".join(parts), values


def is_in(queue: Queue, duty: Duty, due: datetime | None, now: datetime) -> bool:
    """Return whether a current task belongs to a queue. One with no date comes after every date."""
    return any(
        duty in duties
        and (after is None or due is None or due >= now + after)
        and (before is None or (due is not None and due < now + before))
        for duties, after, before in _RANGES[queue]
    )
