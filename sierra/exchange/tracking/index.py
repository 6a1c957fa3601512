"""The tables behind the request lists, the home page and the stock check."""

import json
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from sierra.clock import rfc3339
from sierra.exchange.lifecycle.messages import Request, Update
from sierra.exchange.lifecycle.pending_tasks import Duty, Task, tasks, tasks_to_cover
from sierra.exchange.lifecycle.steps import CANCEL, CORRECT
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.lifecycle.uncovered_need import Gap, gap_in
from sierra.exchange.request_display import request_path, request_tags
from sierra.exchange.tracking.affected_threads import MESSAGES, our_thread, requests_due
from sierra.exchange.tracking.excess_promises import excess_in
from sierra.exchange.tracking.remainders import Remainder, earlier_requests, remainders_of, replacement_of
from sierra.exchange.tracking.thread_lookup import job_reference
from sierra.stock.booking_windows import BookingPurpose
from sierra.stock.services.bookings import BOOKING_TABLES, delete_bookings, save_booking
from sierra.storage.parts import Change, Index
from sierra.storage.store import Store

NEVER = "9999"
"""Stands for no date, and sorts after every real one."""

_TABLES = {
    "request_states": """
        CREATE TABLE request_states (
            id INTEGER PRIMARY KEY,
            uri TEXT NOT NULL UNIQUE,
            incoming INTEGER NOT NULL,
            outgoing INTEGER NOT NULL,
            state TEXT NOT NULL,
            finished INTEGER NOT NULL,
            committed TEXT NOT NULL,
            met_by_others INTEGER NOT NULL,
            cancelled INTEGER NOT NULL,
            at_risk INTEGER NOT NULL,
            changed INTEGER NOT NULL,
            urgency INTEGER NOT NULL,
            due TEXT NOT NULL,
            party TEXT NOT NULL,
            incident TEXT,
            gap TEXT,
            gap_reason TEXT,
            request TEXT NOT NULL
        );
        CREATE INDEX incoming_requests ON request_states (finished, id DESC) WHERE incoming;
        CREATE INDEX outgoing_requests ON request_states (finished, id DESC) WHERE outgoing;
        CREATE INDEX all_requests ON request_states (finished, id DESC);
        CREATE INDEX requests_by_urgency ON request_states (finished, urgency DESC, due);
        CREATE INDEX requests_by_date ON request_states (finished, due);
        CREATE INDEX requests_by_change ON request_states (changed)""",
    "tasks": """
        CREATE TABLE tasks (
            request TEXT NOT NULL,
            duty TEXT NOT NULL,
            id INTEGER NOT NULL,
            urgency INTEGER NOT NULL,
            due TEXT NOT NULL,
            lapses TEXT NOT NULL,
            begins TEXT NOT NULL,
            PRIMARY KEY (request, duty)
        ) WITHOUT ROWID;
        CREATE INDEX current_tasks ON tasks (duty, lapses, begins, due, urgency, id);
        CREATE INDEX tasks_by_date ON tasks (duty, due)""",
    "loans_with_us": """
        CREATE TABLE loans_with_us (
            request TEXT NOT NULL,
            response TEXT NOT NULL,
            stop TEXT,
            PRIMARY KEY (request, response)
        ) WITHOUT ROWID;
        CREATE INDEX loans_by_response ON loans_with_us (response)""",
}


def _update(store: Store, change: Change) -> None:
    for uri in _requests_to_index(store, change):
        store.database.execute("DELETE FROM request_states WHERE uri = ?", uri)
        store.database.execute("DELETE FROM tasks WHERE request = ?", uri)
        store.database.execute("DELETE FROM loans_with_us WHERE request = ?", uri)
        delete_bookings(store, uri)
        if thread := our_thread(store, uri, change):
            ours = thread.request.party == store.uri
            remainders = remainders_of(store, uri) if ours else []
            gap = _gap(store, thread, remainders) if ours else None
            to_do = [*tasks(thread, store.uri), *(tasks_to_cover(thread, gap) if gap else ())]
            if ours and excess_in(store, thread, remainders):
                to_do.append(Task(Duty.REDUCE, thread.request.start, thread.extended.stop))
            _write_state(store, thread, to_do, gap, remainders)
            _write_tasks(store, thread, to_do)
            _write_bookings(store, thread)
            if ours:
                _write_loans(store, thread)


def _requests_to_index(store: Store, change: Change) -> Iterator[str]:
    if not isinstance(change.model, Remainder):
        yield from requests_due(store, change, _update)
    if (
        isinstance(item := change.model, Request)
        and item.order
        and (item.site != store.uri or not change.after)
    ):
        # An order goes by the reference of its first item, which may arrive late or be erased.
        yield from _booked_items(store, item.order)
    for record in (change.before, change.after):
        if record is None or record.site != store.uri:
            continue
        # Whether a need is still pursued elsewhere bears on every earlier request for it.
        if isinstance(record, Remainder):
            yield from _with_earlier(store, record.request)
        elif isinstance(record, Request) and (record.replaces or change.before):
            yield from _with_earlier(store, record.replaces or record.uri)
        elif isinstance(record, Update) and record.step in (CANCEL.name, CORRECT.name):
            yield from (earlier.uri for earlier in earlier_requests(store, record.request))


def _booked_items(store: Store, order: str) -> list[str]:
    rows = store.database.rows(
        "SELECT r.uri FROM links l CROSS JOIN records r ON r.id = l.record WHERE l.target = ? AND l.field = 'order'"
        " AND EXISTS (SELECT 1 FROM bookings WHERE request = r.uri)",
        order,
    )
    return [uri for (uri,) in rows]


def _with_earlier(store: Store, uri: str) -> list[str]:
    return [uri, *(earlier.uri for earlier in earlier_requests(store, uri))]


def _gap(store: Store, thread: Thread, remainders: list[Remainder]) -> Gap | None:
    gap = gap_in(thread, sum((remainder.quantity for remainder in remainders), Decimal(0)))
    return gap if gap and not replacement_of(store, thread.request.uri) else None


def _write_state(
    store: Store, thread: Thread, to_do: list[Task], gap: Gap | None, remainders: list[Remainder]
) -> None:
    request = thread.request
    records = json.dumps([each.uri for each in (request, *thread.responses, *thread.updates, *remainders)])
    changed = store.database.value(
        "SELECT max(position) FROM records WHERE +kind IS NOT NULL AND uri IN (SELECT value FROM json_each(?))",
        records,
    )
    row = {
        "incoming": store.uri in request.sites and request.party != store.uri,
        "outgoing": request.party == store.uri,
        "state": thread.state.value,
        "finished": thread.state.finished,
        "committed": str(thread.committed),
        "met_by_others": thread.met_without(store.uri),
        "cancelled": thread.cancelled,
        "at_risk": any(task.duty is Duty.AT_RISK for task in to_do),
        "changed": changed or 0,
        "urgency": request.priority.urgency,
        "due": _text(request.start),
        "party": request.party,
        "incident": request.incident,
        "gap": gap and str(gap.quantity),
        "gap_reason": gap and gap.reason.value,
        "request": thread.extended.model_dump_json(exclude_none=True),
    }
    store.database.execute(
        f"INSERT INTO request_states (id, uri, {', '.join(row)}) SELECT id, uri{', ?' * len(row)}"
        " FROM records WHERE uri = ? ORDER BY kind IS NULL LIMIT 1",
        *row.values(),
        request.uri,
    )


def _write_tasks(store: Store, thread: Thread, to_do: list[Task]) -> None:
    store.database.execute_many(
        "INSERT INTO tasks SELECT uri, ?, id, urgency, ?, ?, ? FROM request_states WHERE uri = ? ON CONFLICT"
        " DO UPDATE SET due = min(due, excluded.due), lapses = max(lapses, excluded.lapses)",
        [
            (
                task.duty.value,
                _text(task.due) or NEVER,
                _text(task.lapses) or NEVER,
                _text(task.begins) or "",
                thread.request.uri,
            )
            for task in to_do
        ],
    )


def _write_bookings(store: Store, thread: Thread) -> None:
    for promise in thread.promises_of(store.uri):
        booking = promise.booking
        if promise.item and booking.quantity:
            save_booking(store, promise.item, booking, _purpose(store, thread.request))


def _write_loans(store: Store, thread: Thread) -> None:
    loans = (each for each in thread.commitments if each.borrowed and each.supplier != store.uri)
    rows = [(thread.request.uri, loan.response.uri, _text(loan.stop)) for loan in loans]
    store.database.execute_many("INSERT INTO loans_with_us VALUES (?, ?, ?)", rows)


def _purpose(store: Store, request: Request) -> BookingPurpose:
    return BookingPurpose(
        name=request.name,
        reference=job_reference(store, request),
        party=request.party,
        page=request_path(store, request),
        item_name=request.item_name or request.name,
        quantity=request.quantity,
        unit=request.unit,
        tags=request_tags(request),
    )


def _text(moment: datetime | None) -> str | None:
    return rfc3339(moment) if moment else None


THREADS = Index(_TABLES | BOOKING_TABLES, (*MESSAGES, Remainder), _update, revision=11)
