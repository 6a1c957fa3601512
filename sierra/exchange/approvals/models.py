"""An approval: messages that wait to be sent, with the stock that they hold meanwhile."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from enum import StrEnum
from typing import Annotated

from pydantic import BaseModel, ValidationError

from sierra.clock import rfc3339
from sierra.exchange.internal_records import InternalRecord
from sierra.exchange.lifecycle.commitment import NONE
from sierra.exchange.lifecycle.messages import Message, Priority, Request, Response, Update
from sierra.exchange.request_display import request_tags
from sierra.exchange.tracking.remainders import Remainder
from sierra.i18n import N_
from sierra.records.audience import MEMBER, Audience
from sierra.records.field_types import Name, Rdf, Ref, Text
from sierra.records.model import Kind
from sierra.records.namespaces import SIERRA
from sierra.records.site_urls import page_of
from sierra.stock.booking_windows import Booking, BookingPurpose
from sierra.stock.services.bookings import delete_bookings, save_booking
from sierra.storage.parts import Change, Index
from sierra.storage.record_query import Selection
from sierra.storage.store import Store


class Outcome(StrEnum):
    PENDING = "pending"
    APPROVED = "approved"
    WENT_AHEAD = "went-ahead"
    """Sent with no approval, because it was immediate."""
    REFUSED = "refused"
    WITHDRAWN = "withdrawn"
    LAPSED = "lapsed"
    """The request moved on, so that it could no longer be sent."""


OUTCOMES = {
    Outcome.PENDING: N_("Awaits approval"),
    Outcome.APPROVED: N_("Approved by %(user)s"),
    Outcome.WENT_AHEAD: N_("%(user)s went ahead without approval"),
    Outcome.REFUSED: N_("Refused by %(user)s"),
    Outcome.WITHDRAWN: N_("Taken back by %(user)s"),
    Outcome.LAPSED: N_("No longer needed, since the request has moved on"),
}


class HeldMessages(BaseModel):
    """The messages of one action, as they would have been sent."""

    about: Request | None = None
    """The request that the replies are to."""
    requests: list[Request] = []
    responses: list[Response] = []
    confirms: list[Update] = []
    corrections: list[Update] = []
    additions: list[Response] = []
    """What the corrections add to our answers, each as if it were an answer. They only hold stock."""
    remainders: list[Remainder] = []
    """What the requests take over from earlier ones."""

    @property
    def messages(self) -> list[Message]:
        return [*self.requests, *self.responses, *self.confirms, *self.corrections]

    @property
    def holding_stock(self) -> list[Response]:
        return [*self.responses, *self.additions]

    @property
    def subject(self) -> Request | None:
        """The request that it goes by."""
        return self.about or next(iter(self.requests), None)

    @property
    def concerns(self) -> str | None:
        """The existing request that it answers, replaces or takes a part of."""
        earlier = [*(each.replaces for each in self.requests), *(each.request for each in self.remainders)]
        return self.about.uri if self.about else next(filter(None, earlier), None)

    @property
    def first(self) -> Message | None:
        return next(iter(self.messages), None)

    @property
    def period(self) -> tuple[datetime | None, datetime | None] | None:
        """The start and end of an answer, or else of its request."""
        timed = self.responses[0] if self.responses else self.subject
        return (timed.start, timed.stop) if timed else None

    @property
    def is_immediate(self) -> bool:
        requests = [self.about] if self.about else self.requests
        return bool(requests) and all(request.priority is Priority.IMMEDIATE for request in requests)


class Approval(InternalRecord):
    """An answer, a request, a confirmation or a correction that needs a second person's word."""

    kind = Kind("approvals", "approval", SIERRA.Approval, N_("Approval"), audience=Audience.PRIVATE)

    request: Annotated[Ref | None, Rdf(SIERRA.concerns, label=N_("Request"))] = None
    """While a new request waits, this is the one that it follows on from, if any."""
    content: Annotated[str, Rdf(SIERRA.heldMessages, label=N_("Message"))]
    """`HeldMessages` as JSON. As records they would count in their threads, and be published."""
    asked_by: Annotated[Name, Rdf(SIERRA.askedBy, label=N_("Asked for by"))]
    outcome: Annotated[Outcome, Rdf(SIERRA.approvalOutcome, label=N_("Status"))] = Outcome.PENDING
    decided_by: Annotated[Name | None, Rdf(SIERRA.decidedBy, label=N_("Decided by"))] = None
    reason: Annotated[Text | None, Rdf(SIERRA.comment, label=N_("Reason"))] = None
    cleared_by: Annotated[Name | None, Rdf(SIERRA.clearedBy, label=N_("Taken off the home page by"))] = None

    @property
    def is_pending(self) -> bool:
        return self.outcome is Outcome.PENDING

    @property
    def leaves_a_need(self) -> bool:
        """Whether it is a refused new request that nobody has dealt with. No request stands for that need."""
        return self.outcome is Outcome.REFUSED and not (self.request or self.cleared_by)

    def held(self) -> HeldMessages:
        """Return what it would send. Content that cannot be read holds nothing, and can only be refused."""
        try:
            return HeldMessages.model_validate_json(self.content)
        except ValidationError:
            return HeldMessages()


def approvals_of(store: Store, request: str | None = None) -> Selection[Approval]:
    """Select our approvals, or those about one request, oldest first."""
    approvals = store.select(Approval, MEMBER).own().oldest_first()
    return approvals.linking(request) if request else approvals


def pending_approvals(store: Store, request: str | None = None) -> Selection[Approval]:
    """Select those that nobody has decided on."""
    only, values = ("WHERE request = ?", [request]) if request else ("", [])
    rows = store.database.rows(f"SELECT id FROM pending_approvals {only}", *values)
    return approvals_of(store).with_ids(row["id"] for row in rows)


def refused_requests(store: Store) -> Selection[Approval]:
    """Select those that leave a need whose end has not passed."""
    query = "SELECT id FROM refused_requests WHERE stop IS NULL OR stop > ?"
    rows = store.database.rows(query, rfc3339(store.clock()))
    return approvals_of(store).with_ids(row["id"] for row in rows)


def _holds(store: Store, approval: Approval) -> Iterator[tuple[str, Booking, BookingPurpose]]:
    """Yield a booking for each line of an answer. They stand under the approval's URI, apart from the thread's."""
    held = approval.held()
    for place, response in enumerate(held.holding_stock):
        if (request := held.about) and response.item and response.start:
            goods = response.as_goods(response.quantity or NONE)
            times = response.start, response.stop
            booking = Booking(approval.uri, approval.uri, goods, NONE, *times, bool(response.consumable))
            purpose = BookingPurpose(
                name=request.name,
                reference=approval.reference,
                party=request.party,
                page=page_of(store.uri, approval.uri),
                item_name=request.item_name or request.name,
                quantity=request.quantity,
                unit=request.unit,
                tags=[(OUTCOMES[Outcome.PENDING], "warn"), *request_tags(request)],
            )
            yield (
                response.item,
                replace(booking, response=f"{approval.uri}#{place}") if place else booking,
                purpose,
            )


def _update(store: Store, change: Change) -> None:
    approval = change.after
    if change.model.site != store.uri:
        return
    store.database.execute("DELETE FROM pending_approvals WHERE id = ?", change.id)
    store.database.execute("DELETE FROM refused_requests WHERE id = ?", change.id)
    delete_bookings(store, change.model.uri)
    if isinstance(approval, Approval) and approval.leaves_a_need and (request := approval.held().subject):
        stop = rfc3339(request.stop) if request.stop else None
        store.database.execute("INSERT INTO refused_requests VALUES (?, ?)", change.id, stop)
    if isinstance(approval, Approval) and approval.is_pending:
        store.database.execute("INSERT INTO pending_approvals VALUES (?, ?)", change.id, approval.request)
        for hold in _holds(store, approval):
            save_booking(store, *hold)


PENDING_APPROVALS = Index(
    {
        "pending_approvals": """
            CREATE TABLE pending_approvals (id INTEGER PRIMARY KEY, request TEXT);
            CREATE INDEX pending_approvals_by_request ON pending_approvals (request)""",
        "refused_requests": "CREATE TABLE refused_requests (id INTEGER PRIMARY KEY, stop TEXT)",
    },
    (Approval,),
    _update,
)
