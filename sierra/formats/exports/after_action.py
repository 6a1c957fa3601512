"""The after-action report as two spreadsheets: its requests and its timeline."""

from collections.abc import Callable
from datetime import datetime, timedelta, tzinfo

from sierra.exchange.incidents.review import Review
from sierra.exchange.tracking.narration import PRIORITIES, STATES, narrate
from sierra.exchange.wording import party_name
from sierra.formats.exports.writing import write_csv
from sierra.i18n import _
from sierra.storage.store import Store


def requests_csv(store: Store, review: Review, zone: tzinfo) -> bytes:
    heads = (
        *(
            _("Reference"),
            _("Request"),
            _("Item"),
            _("Requested by"),
            _("Suppliers"),
            _("Priority"),
            _("Status"),
        ),
        *(_("Asked for"), _("Promised"), _("Received"), _("Lost"), _("Unit"), _("Sent")),
        *(_("Minutes to answer"), _("Minutes to deliver"), _("Replaced"), _("Exercise"), "URI"),
    )
    rows = []
    for outcome in review.outcomes:
        request, thread = outcome.request, outcome.thread
        suppliers = sorted({party_name(store, each.supplier) for each in thread.commitments if each.promised})
        rows.append(
            (
                *(
                    request.reference,
                    request.name,
                    request.item_name,
                    party_name(store, request.party),
                    suppliers,
                ),
                *(_(PRIORITIES[request.priority]), _(STATES[thread.state])),
                *(request.quantity, thread.total("promised"), outcome.received, thread.total("written_off")),
                *(request.unit, outcome.sent.astimezone(zone)),
                *(_minutes(outcome.to_answer), _minutes(outcome.to_deliver)),
                *(outcome.replaced, request.exercise, request.uri),
            )
        )
    return write_csv([(head, "") for head in heads], rows)


def timeline_csv(store: Store, review: Review, zone: tzinfo, when: Callable[[datetime], str]) -> bytes:
    heads = (_("Time"), _("Reference"), _("Request"), _("What happened"), _("Comment"), _("Exercise"), "URI")
    rows = (
        (
            *(at.astimezone(zone), thread.request.reference, thread.request.name),
            *(narrate(store, thread, message, when), message.comment, thread.request.exercise, message.uri),
        )
        for at, thread, message in review.events
    )
    return write_csv([(head, "") for head in heads], rows)


def _minutes(span: timedelta | None) -> float | None:
    return None if span is None else round(span.total_seconds() / 60, 1)
