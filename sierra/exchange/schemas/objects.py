"""Requests as the API and JSON exports show them: the record, and what follows from it."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any

from pydantic import BaseModel, Field

from sierra.exchange.lifecycle.allowed_steps import answers_open_to, steps_open_to
from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.correction_rules import may_be_corrected
from sierra.exchange.lifecycle.messages import Request, Response, Update
from sierra.exchange.lifecycle.risk import quantities_at_risk
from sierra.exchange.lifecycle.steps import CORRECT
from sierra.exchange.lifecycle.thread import RequestState, Thread
from sierra.exchange.lifecycle.timeline import timeline
from sierra.federation.peers import find_peer
from sierra.i18n import _
from sierra.records.audience import Viewer
from sierra.records.field_types import Quantity
from sierra.storage.store import Store


class Progress(BaseModel):
    """What has become of one acceptance or offer, in the response's unit."""

    pending: Quantity = Field(description="Offered, and not yet confirmed or declined.")
    promised: Quantity
    dispatched: Quantity
    received: Quantity
    shortfall: Quantity = Field(description="Dispatched, but missing from what was received.")
    lost: Quantity = Field(Decimal(0), description="Sent, and given up by either side before it arrived.")
    disputed: Quantity = Field(
        Decimal(0), description="Received, but not counted: the supplier had let it go."
    )
    released: Quantity
    returned: Quantity
    written_off: Quantity
    out: Quantity = Field(description="Sent, and not yet used, back or written off.")
    surplus: Quantity = Field(Decimal(0), description="Arrived beyond what was received.")
    stop: datetime | None = Field(description="The end, after any agreed change.")

    @classmethod
    def of(cls, commitment: Commitment) -> "Progress":
        figures = {name: getattr(commitment, name) for name in cls.model_fields}
        figures["returned"] += commitment.unused_returned
        figures["written_off"] += commitment.unused_written_off
        counted = (
            name for name, value in figures.items() if isinstance(value, Decimal) and name != "surplus"
        )
        figures |= {name: commitment.goods(figures[name]) for name in counted}
        return cls.model_construct(**figures)


class Borrowed(BaseModel):
    """Another organisation's equipment that is with us."""

    uri: str = Field(description="That of the response which lent it.")
    request: str
    supplier: str
    item: str | None
    item_name: str
    quantity: Quantity = Field(description="What is here, with any surplus.")
    unit: str | None
    stop: datetime | None = Field(description="When it is due back.")

    @classmethod
    def of(cls, loan: Commitment) -> "Borrowed":
        return cls.model_construct(
            uri=loan.response.uri,
            request=loan.request.uri,
            supplier=loan.supplier,
            item=loan.item,
            item_name=loan.item_name,
            quantity=loan.goods(loan.borrowed) + loan.surplus,
            unit=loan.goods_unit,
            stop=loan.stop,
        )


Covers = Annotated[Quantity | None, Field(description="The same as `quantity`, in the request's unit.")]
CorrectedTo = Annotated[
    Quantity | None, Field(description="What its latest correction gives for `quantity`. With 0 it is void.")
]


def in_goods(reply: Response | Update, response: Response | None) -> dict[str, Any]:
    """Return a reply's fields as the API takes and gives them: `quantity` counts the goods, and `covers` the need."""
    fields = dict(reply) | {"covers": reply.quantity}
    if response and response.supplied and reply.quantity is not None:
        fields["quantity"] = response.as_goods(reply.quantity)
        if isinstance(reply, Response):
            fields["unit"] = reply.supplied_unit
    return fields


class ResponseObject(Response):
    covers: Covers = None
    progress: Progress | None = None
    corrected_to: CorrectedTo = None
    corrected_cost: Quantity | None = Field(
        None, description="The cost that a correction gives. That update has its currency."
    )
    units_clash: bool = Field(
        False,
        description="It is in another unit and does not say what it covers, so the totals may be wrong.",
    )
    fault: str | None = Field(None, description="Why it counts for nothing, if it does not.")


class UpdateObject(Update):
    covers: Covers = None
    corrected_to: CorrectedTo = None
    fault: str | None = Field(None, description="Why it counts for nothing, if it does not.")


class RequestObject(Request):
    state: RequestState
    committed: Quantity = Field(description="The quantity accepted or confirmed.")
    needed: Quantity = Field(description="What is still to be found.")
    cancelled: bool = Field(
        False, description="Whether it was cancelled. After a dispatch, `state` does not say."
    )
    at_risk: bool = Field(False, description="A supplier may not be able to keep a promise that it made.")
    partial_view: bool = Field(
        False, description="Some messages may be hidden from the caller, so the exchange may be further on."
    )
    responses: list[ResponseObject]
    updates: list[UpdateObject]
    possible: list[str] = Field(description="The answers and steps that this site can give now.")
    delivered_to: list[str] = Field(description="The sites that are known to hold this request of ours.")
    warnings: list[str] = Field(
        [], description="On creation: who may never see it, and who else can read its contact or place."
    )

    @classmethod
    def of(cls, store: Store, viewer: Viewer, thread: Thread) -> "RequestObject":
        site = store.uri if viewer.member else viewer.site
        messages = timeline(thread)
        responses = [message for message in messages if isinstance(message, Response)]
        updates = [message for message in messages if isinstance(message, Update)]
        clashing = {each.response.uri for each in thread.commitments if each.units_clash}
        by_uri = {response.uri: response for response in responses}
        corrected = {
            each.corrects: in_goods(each, by_uri.get(each.response or ""))["quantity"]
            for each in thread.standing(CORRECT.name)
        }
        costs = {each.response.uri: each.repriced.cost for each in thread.commitments if each.repriced}
        faults = {uri: _(fault) for uri, fault in thread.ignored_as_seen_by(site).items()}
        progress = {commitment.response.uri: Progress.of(commitment) for commitment in thread.commitments}
        answers = [status.value for status in answers_open_to(thread, store.uri)]
        steps = [option.step.name for option in steps_open_to(thread, store.uri)]
        if any(may_be_corrected(thread, reply, store.uri) for reply in (*responses, *updates)):
            steps.append(CORRECT.name)
        return cls.model_construct(
            **dict(thread.request),
            state=thread.state,
            committed=thread.committed,
            needed=thread.needed,
            cancelled=thread.cancelled,
            at_risk=bool(quantities_at_risk(thread)),
            partial_view=not (site and thread.is_whole_at(site)),
            responses=[
                ResponseObject.model_construct(
                    **in_goods(r, r),
                    progress=progress.get(r.uri),
                    units_clash=r.uri in clashing,
                    fault=faults.get(r.uri),
                    corrected_to=corrected.get(r.uri),
                    corrected_cost=costs.get(r.uri),
                )
                for r in responses
            ],
            updates=[
                UpdateObject.model_construct(
                    **in_goods(u, by_uri.get(u.response or "")),
                    fault=faults.get(u.uri),
                    corrected_to=corrected.get(u.uri),
                )
                for u in updates
            ],
            possible=list(dict.fromkeys([*answers, *steps])) if viewer.member else [],
            delivered_to=delivered_to(store, thread.request) if viewer.member else [],
        )


def delivered_to(store: Store, request: Request) -> list[str]:
    """Return the sites that are known to hold a request of ours."""
    entry = store.entry(request.uri) if request.site == store.uri else None
    peers = filter(None, (find_peer(store, site) for site in request.sites))
    return [peer.uri for peer in peers if peer.has_received(entry.record.number)] if entry else []
