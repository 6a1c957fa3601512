"""The after-action report as two spreadsheets: its requests and its timeline."""

from collections.abc import Callable, Iterable
from datetime import datetime, timedelta, tzinfo

from sierra.exchange.incidents.after_action import AfterActionReport, RequestHistory
from sierra.exchange.request_display import PRIORITIES
from sierra.exchange.tracking.message_sentences import STATES, narrate
from sierra.exchange.tracking.thread_lookup import JobReferences
from sierra.federation.organisation_names import party_name
from sierra.i18n import N_, _
from sierra.storage.store import Store
from sierra.tables.writing import write_csv

_REQUEST_HEADINGS = (
    N_("Reference"),
    N_("Request"),
    N_("Item"),
    N_("Requested by"),
    N_("Suppliers"),
    N_("Priority"),
    N_("Status"),
    N_("Asked for"),
    N_("Promised"),
    N_("Received"),
    N_("Lost"),
    N_("Unit"),
    N_("Sent"),
    N_("Minutes to answer"),
    N_("Minutes to deliver"),
    N_("Replaced"),
    N_("Exercise"),
)
_TIMELINE_HEADINGS = (
    N_("Time"),
    N_("Reference"),
    N_("Request"),
    N_("What happened"),
    N_("Comment"),
    N_("Exercise"),
)


def requests_csv(store: Store, review: AfterActionReport, zone: tzinfo) -> bytes:
    reference_of = JobReferences(store)
    rows = ((reference_of(each.request), *_request_row(store, each, zone)) for each in review.outcomes)
    return _csv(_REQUEST_HEADINGS, rows)


def _request_row(store: Store, outcome: RequestHistory, zone: tzinfo) -> tuple[object, ...]:
    request, thread = outcome.request, outcome.thread
    return (
        request.name,
        request.item_name,
        party_name(store, request.party),
        sorted({party_name(store, each.supplier) for each in thread.commitments if each.promised}),
        _(PRIORITIES[request.priority]),
        _(STATES[thread.state]),
        request.quantity,
        thread.total("promised"),
        outcome.received,
        thread.total("losses"),
        request.unit,
        outcome.sent.astimezone(zone),
        _minutes(outcome.to_answer),
        _minutes(outcome.to_deliver),
        outcome.replaced,
        request.exercise,
        request.uri,
    )


def timeline_csv(
    store: Store, review: AfterActionReport, zone: tzinfo, when: Callable[[datetime], str]
) -> bytes:
    reference_of = JobReferences(store)
    rows = (
        (
            at.astimezone(zone),
            reference_of(thread.request),
            thread.request.name,
            narrate(store, thread, message, when),
            message.comment,
            thread.request.exercise,
            message.uri,
        )
        for at, thread, message in review.events
    )
    return _csv(_TIMELINE_HEADINGS, rows)


def _csv(headings: Iterable[str], rows: Iterable[tuple[object, ...]]) -> bytes:
    return write_csv([*((_(heading), "") for heading in headings), ("URI", "")], rows)


def _minutes(span: timedelta | None) -> float | None:
    return None if span is None else round(span.total_seconds() / 60, 1)
