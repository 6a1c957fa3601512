"""Lists of requests and of things to do, read from the index alone."""

import json
import sqlite3
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from typing import Any, Literal

from pydantic import BaseModel

from sierra.clock import rfc3339
from sierra.exchange.lifecycle.messages import Priority, Request
from sierra.exchange.lifecycle.pending_tasks import Duty
from sierra.exchange.lifecycle.thread import RequestState
from sierra.exchange.lifecycle.uncovered_need import Gap, GapReason
from sierra.exchange.tracking.index import NEVER
from sierra.exchange.tracking.queues import Queue, is_in, tasks_in
from sierra.exchange.tracking.thread_lookup import job_of
from sierra.records.audience import MEMBER, Viewer
from sierra.storage.record_query import Selection
from sierra.storage.store import Store

Box = Literal["incoming", "outgoing"]
Progress = Literal["current", "finished", "all"]

NOBODY = "(nobody)"

_BOXES = {"incoming": "incoming", "outgoing": "outgoing", None: "1"}


class Sort(StrEnum):
    PRIORITY = "priority"
    DUE = "due"
    NEWEST = "newest"
    OLDEST = "oldest"
    CHANGED = "changed"


_ORDERS = {
    Sort.PRIORITY: "urgency DESC, due, id",
    Sort.DUE: "due, id",
    Sort.NEWEST: "id DESC",
    Sort.OLDEST: "id",
    Sort.CHANGED: "changed DESC",
}


@dataclass(frozen=True)
class RequestSummary:
    """What a list shows of one request."""

    request: Request
    """With its end as extended."""
    state: RequestState
    committed: Decimal
    met_by_others: bool
    cancelled: bool
    at_risk: bool
    gap: Gap | None
    version: int
    """Differs whenever the request has had news."""
    duties: dict[Duty, datetime | None]
    """What it needs from this site now, and by when."""
    assignee: str | None
    awaits_approval: bool

    @property
    def tick(self) -> str:
        """Names it for a bulk action, with the version that the user saw."""
        return f"{self.version} {self.request.uri}"

    def duty_in(self, queue: Queue, now: datetime) -> Duty | None:
        """Return the earliest of the duties that put it in a queue."""
        return next((duty for duty, due in self.duties.items() if is_in(queue, duty, due, now)), None)


def _summaries(store: Store, rows: list[sqlite3.Row]) -> list[RequestSummary]:
    if not rows:
        return []
    uris = json.dumps([row["uri"] for row in rows])
    assigned = "SELECT request, assignee FROM assignees WHERE request IN (SELECT value FROM json_each(?))"
    assignees = {row["request"]: row["assignee"] for row in store.database.rows(assigned, uris)}
    held = "SELECT request FROM pending_approvals WHERE request IN (SELECT value FROM json_each(?))"
    awaiting = {row["request"] for row in store.database.rows(held, uris)}
    duties: dict[str, dict[Duty, datetime | None]] = defaultdict(dict)
    for uri, duty, due in store.database.rows(
        "SELECT request, duty, due FROM tasks WHERE request IN (SELECT value FROM json_each(?1))"
        " AND lapses > ?2 AND begins <= ?2 ORDER BY due",
        uris,
        rfc3339(store.clock()),
    ):
        duties[uri][Duty(duty)] = None if due == NEVER else datetime.fromisoformat(due)
    return [
        RequestSummary(
            Request.model_validate_json(row["request"]),
            RequestState(row["state"]),
            Decimal(row["committed"]),
            bool(row["met_by_others"]),
            bool(row["cancelled"]),
            bool(row["at_risk"]),
            Gap(Decimal(row["gap"]), GapReason(row["gap_reason"])) if row["gap"] else None,
            row["changed"],
            duties[row["uri"]],
            assignees.get(row["uri"]),
            row["uri"] in awaiting,
        )
        for row in rows
    ]


def summary_of(store: Store, request: str) -> RequestSummary | None:
    rows = store.database.rows("SELECT * FROM request_states WHERE uri = ?", request)
    return next(iter(_summaries(store, rows)), None)


def requests_in(
    store: Store,
    viewer: Viewer,
    box: Box | None,
    state: RequestState | None = None,
    needs: Queue | None = None,
) -> Selection[Request]:
    """Select requests, newest first. With no box, it is every request that this site is a party to."""
    wanted = f"{_BOXES[box]} AND s.state = coalesce(?, s.state)"
    condition = f"EXISTS (SELECT 1 FROM request_states s WHERE s.id = r.id AND {wanted})"
    found = store.select(Request, viewer).filter(condition, state and state.value).newest_first()
    if needs is None:
        return found
    tasks, values = tasks_in(needs, store.clock())
    return found.with_ids(row["id"] for row in store.database.rows(tasks, *values))


class RequestFilters(BaseModel, frozen=True, extra="forbid"):
    """Which requests a list has, and in what order. The names are those of the list page's address."""

    box: Box | None = None
    progress: Progress = "all"
    q: str = ""
    needs: Queue | None = None
    priority: Priority | None = None
    incident: str | None = None
    organisation: str | None = None
    assignee: str | None = None
    """A user's name, or `NOBODY`."""
    sort: Sort | None = None


class RequestList:
    """The requests that pass some `RequestFilters`, as a member sees them. It pages as a `Selection` does.

    Unless a `sort` is given, a queue has the most urgent first, and any other list the newest unfinished.
    """

    def __init__(self, store: Store, **filters: Any) -> None:
        self.store = store
        self.filters = RequestFilters(**filters)

    def page(self, limit: int, offset: int = 0) -> list[RequestSummary]:
        clause, values = self._clause()
        sort = self.filters.sort or (Sort.PRIORITY if self.filters.needs else Sort.NEWEST)
        order = _ORDERS[sort] if self.filters.needs or sort is Sort.CHANGED else f"finished, {_ORDERS[sort]}"
        # Only the ids are sorted, so that the requests that are passed over are never read.
        chosen = self.store.database.rows(
            f"SELECT id {clause} ORDER BY {order} LIMIT ? OFFSET ?", *values, limit, offset
        )
        rows = self.store.database.rows(
            "SELECT s.* FROM json_each(?) j CROSS JOIN request_states s ON s.id = j.value ORDER BY j.key",
            json.dumps([row["id"] for row in chosen]),
        )
        return _summaries(self.store, rows)

    def count(self) -> int:
        clause, values = self._clause()
        return int(self.store.database.value(f"SELECT count(*) {clause}", *values))

    def _clause(self) -> tuple[str, list[object]]:
        conditions, values = self._conditions()
        where = f"WHERE {' AND '.join(conditions)}" if conditions else ""
        if self.filters.needs is None:
            return f"FROM request_states {where}", values
        tasks, times = tasks_in(self.filters.needs, self.store.clock())
        queued = f"(SELECT id, urgency, min(due) AS due FROM ({tasks}) GROUP BY id)"
        if conditions or self.filters.sort is Sort.CHANGED:
            states = (
                "SELECT id, uri, incoming, outgoing, finished, party, incident, changed FROM request_states"
            )
            queued += f" CROSS JOIN ({states}) USING (id)"
        return f"FROM {queued} {where}", [*times, *values]

    def _conditions(self) -> tuple[list[str], list[object]]:
        wanted = self.filters
        filters: list[tuple[str, tuple[object, ...]]] = []
        if wanted.box:
            filters.append((_BOXES[wanted.box], ()))
        if wanted.progress != "all":
            filters.append(("finished = ?", (wanted.progress == "finished",)))
        if wanted.priority:
            filters.append(("urgency = ?", (wanted.priority.urgency,)))
        if wanted.incident:
            filters.append(("incident = ?", (wanted.incident,)))
        if wanted.organisation:
            asked = "id IN (SELECT record FROM links WHERE target = ? AND field = 'sites')"
            filters.append((f"(party = ? OR outgoing AND {asked})", (wanted.organisation,) * 2))
        if wanted.assignee == NOBODY:
            filters.append(("uri NOT IN (SELECT request FROM assignees)", ()))
        elif wanted.assignee:
            filters.append(("uri IN (SELECT request FROM assignees WHERE assignee = ?)", (wanted.assignee,)))
        if wanted.q.strip():
            filters.append(self._search(wanted.q.strip()))
        return [sql for sql, _values in filters], [value for _sql, values in filters for value in values]

    def _search(self, text: str) -> tuple[str, tuple[object, ...]]:
        """Return the condition for some words. An order's reference finds all the items that go by it."""
        matches = self.store.select(Request, MEMBER).matching(text)
        found, words = matches.clause()
        ends_so = matches.filter("r.uri LIKE ?", f"%-{text}").page(1)
        job = [item.uri for request in ends_so for item in job_of(self.store, request, MEMBER)]
        items = "SELECT id FROM request_states WHERE uri IN (SELECT value FROM json_each(?))"
        return f"id IN (SELECT r.id {found} UNION {items})", (*words, json.dumps(job))


def last_change(store: Store, request: str | None = None) -> int | None:
    """Return the journal's position when any request of ours, or that one, last had news."""
    only, values = ("WHERE uri = ?", [request]) if request else ("", [])
    position: int | None = store.database.value(f"SELECT max(changed) FROM request_states {only}", *values)
    return position


def to_do(store: Store, duty: Duty, limit: int) -> list[RequestSummary]:
    """Return the requests with the most pressing tasks of one kind."""
    rows = store.database.rows(
        "SELECT s.* FROM (SELECT id, urgency, due FROM tasks WHERE duty = ?1 AND lapses > ?2 AND begins <= ?2"
        " ORDER BY urgency DESC, due LIMIT ?3) t CROSS JOIN request_states s USING (id)"
        " ORDER BY t.urgency DESC, t.due",
        duty.value,
        rfc3339(store.clock()),
        limit,
    )
    return _summaries(store, rows)
