"""What a user says when asking, answering or taking a step. Forms and the API both fill these in."""

from decimal import Decimal
from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Field

from sierra.exchange.lifecycle.messages import MAX_ALSO_FULFILLED, MAX_SITES_ASKED, Priority, Status
from sierra.i18n import _
from sierra.records.audience import Audience
from sierra.records.draft_schemas import Draft
from sierra.records.field_types import (
    Iri,
    Latitude,
    Longitude,
    Moment,
    Name,
    PositiveQuantity,
    Quantity,
    Text,
)

MAX_ORDER_LINES = 100
MAX_ANSWER_LINES = 200
MAX_STEP_LINES = 300


def _not_a_number(value: object) -> object:
    # Pydantic would read 2030 as seconds since 1970.
    if isinstance(value, int | float) or (isinstance(value, str) and ":" not in value):
        raise ValueError(_("This must be a date and time, such as 2030-01-10T09:00:00Z."))
    return value


Time = Annotated[Moment, BeforeValidator(_not_a_number)]
Sites = Annotated[list[Iri], Field(max_length=MAX_SITES_ASKED)]


class Line(Draft):
    """What is wanted, and from whom."""

    keeps_unit: ClassVar[bool] = False
    """The request stays in `unit`, and is not put in its item's."""

    item: Iri | None = Field(None, description="A resource's URI, for a directed request.")
    any_line: bool = Field(
        False,
        description="Ask for the product that `item` is a line of, and let the supplier choose the lines.",
    )
    category: Iri | None = Field(None, description="A class IRI, for an open call.")
    sites: Sites = Field([], description="The sites that an open call goes to.")
    everyone: bool = Field(False, description="Send the open call to every peer.")
    quantity: PositiveQuantity = Decimal(1)
    unit: Name | None = Field(
        None, description="For an item, by default its own. Another must convert to that."
    )
    item_name: Name | None = Field(None, description="What an open call is for, in words.")


class Terms(Draft):
    """When, where and why."""

    start: Time
    stop: Time | None = None
    comment: Text | None = None
    priority: Priority = Priority.ROUTINE
    place: Name | None = None
    location: Iri | None = None
    latitude: Latitude | None = None
    longitude: Longitude | None = None
    contact: Name | None = None
    incident: Iri | None = None
    exercise: bool = False
    audience: Audience | None = None
    on_behalf_of: Iri | None = Field(
        None, description="The organisation with no site that asked us for this."
    )

    @property
    def has_details(self) -> bool:
        """Whether it gives a contact or a place, which are seldom meant for everyone."""
        return bool(self.contact or self.place or self.location) or self.latitude is not None


class RequestDraft(Terms, Line):
    name: Name
    replaces: Iri | None = Field(None, description="An own request that this amends or resubmits.")
    offer: Iri | None = Field(None, description="The unsolicited offer that this takes up.")


class OrderDraft(Terms):
    name: Name | None = Field(None, description="What it is for. Each request is also named after its item.")
    items: list[Line] = Field(min_length=1, max_length=MAX_ORDER_LINES)


class ResponseDraft(Draft):
    request: Iri
    status: Status
    quantity: PositiveQuantity | None = Field(
        None, description="In the resource's unit. By default, all that is still needed."
    )
    covers: PositiveQuantity | None = Field(
        None,
        description="How much of the request this meets, in the request's unit. Needed unless the units convert.",
    )
    item: Iri | None = Field(None, description="By default, the one asked for.")
    comment: Text | None = None
    also_fulfils: list[Iri] = Field([], max_length=MAX_ALSO_FULFILLED)
    audience: Audience | None = None
    start: Time | None = None
    stop: Time | None = None
    cost: Quantity | None = None
    currency: Name | None = None
    on_behalf_of: Iri | None = Field(
        None, description="The organisation with no site that gave us this answer."
    )
    item_name: Name | None = Field(None, description="What that organisation is sending.")
    unit: Name | None = Field(
        None, description="What that organisation counts it in. By default, the request's unit."
    )
    consumable: bool = Field(False, description="Whether what that organisation sends is used up.")

    @property
    def has_details(self) -> bool:
        """Whether it gives a cost, which is seldom meant for everyone."""
        return self.cost is not None


class AnswerLine(Draft):
    """One of our resources in an answer."""

    item: Iri
    quantity: PositiveQuantity | None = Field(
        None, description="In the resource's unit. By default, as much as is free and still needed."
    )
    covers: PositiveQuantity | None = Field(
        None, description="The same in the request's unit. Needed unless the units convert."
    )


class AnswerDraft(Draft):
    """An acceptance or an offer of several lines."""

    request: Iri
    status: Literal[Status.ACCEPTED, Status.OFFERED]
    lines: list[AnswerLine] | None = Field(
        None, min_length=1, max_length=MAX_ANSWER_LINES, description="By default, those that are proposed."
    )
    comment: Text | None = None
    also_fulfils: list[Iri] = Field([], max_length=MAX_ALSO_FULFILLED)
    audience: Audience | None = None
    start: Time | None = None
    stop: Time | None = None
    cost: Quantity | None = Field(None, description="Of them all. It is shared out by what each line covers.")
    currency: Name | None = None

    @property
    def has_details(self) -> bool:
        """Whether it gives a cost, which is seldom meant for everyone."""
        return self.cost is not None


StepName = Literal[
    "cancel", "confirm", "decline", "withdraw", "dispatch", "receive", "release", "return", "write-off",
    "extend", "recall", "agree", "refuse", "ask", "note", "missing", "correct",
]  # fmt: skip
Topic = Literal["information", "status", "quote"]


class UpdateDraft(Draft):
    request: Iri
    step: StepName
    response: Iri | None = Field(None, description="Needed only where the step could apply to several.")
    corrects: Iri | None = Field(
        None, description="For `correct`: our own response or update that was wrong."
    )
    quantity: Quantity | None = Field(
        None,
        description="In the response's unit. By default, all that the step can cover. "
        "For `correct` it is the right quantity, and 0 voids the message. Other steps take more than 0.",
    )
    unit: Name | None = Field(
        None, description="Another unit for `quantity` and `surplus`, which must convert."
    )
    covers: PositiveQuantity | None = Field(
        None, description="In place of `quantity`: the same in the request's unit."
    )
    surplus: Quantity | None = Field(None, description="For `receive`: what arrived beyond `quantity`.")
    cost: Quantity | None = Field(
        None,
        description="For `correct`, in place of `quantity`: the right cost of the response as it stands.",
    )
    currency: Name | None = Field(None, description="That of `cost`. By default, the one that it had.")
    into_stock: bool = Field(
        False, description="For `receive`: add the goods, with any surplus, to our stock."
    )
    resource: Iri | None = Field(
        None,
        description="Our line that a receipt goes into, or a `release` comes out of. By default, one that fits.",
    )
    new_line: bool = Field(
        False, description="Start a new line even if one fits. So do `stock_unit` and `place`."
    )
    stock_unit: Name | None = Field(
        None, description="What a new line is counted in. By default, the response's unit."
    )
    place: Name | None = Field(None, description="Where a new line is kept.")
    ours_alone: bool = Field(
        False,
        description="Says that goods from a load shared with another request go into our stock and not theirs.",
    )
    stop: Time | None = Field(None, description="The end that an `extend` or `recall` asks for.")
    comment: Text | None = None
    topic: Topic | None = Field(None, description="What an `ask` is for.")
    answers: Iri | None = Field(
        None, description="The `ask`, `extend` or `recall` that this replies to. By default, the latest."
    )
    on_behalf_of: Iri | None = Field(
        None, description="The organisation with no site that asked or remarked."
    )


JointStepName = Literal[
    "confirm", "decline", "withdraw", "dispatch", "receive", "missing", "release", "return", "write-off",
    "extend", "recall", "agree", "refuse",
]  # fmt: skip


class StepLine(Draft):
    """One response in a step that covers several."""

    response: Iri
    quantity: PositiveQuantity | None = Field(
        None, description="In the response's unit. By default, all that the step can cover."
    )
    surplus: PositiveQuantity | None = Field(None, description="For `receive`: what came beyond `quantity`.")
    into_stock: bool | None = Field(None, description="For `receive`, where this line differs from the rest.")
    answers: Iri | None = Field(None, description="For `agree` and `refuse`: the proposal that is meant.")


class JointStepDraft(Draft):
    """One step for several lines of a request, or of its order."""

    request: Iri
    step: JointStepName
    whole_order: bool = Field(False, description="Take in the other items of its order for the same sites.")
    supplier: Iri | None = Field(None, description="Only this supplier's lines.")
    lines: list[StepLine] | None = Field(
        None, min_length=1, max_length=MAX_STEP_LINES, description="By default, all that the step is due for."
    )
    into_stock: bool = Field(False, description="For `receive`: add the goods to our stock.")
    stop: Time | None = Field(None, description="The end that an `extend` or `recall` asks for.")
    comment: Text | None = None


class PartyDraft(Draft):
    name: Name
    contact: Name | None = None


class OfferDraft(Draft):
    item: Iri | None = None
    name: Name | None = Field(None, description="By default, the item's.")
    category: Iri | None = None
    sites: Sites = Field([])
    everyone: bool = False
    quantity: PositiveQuantity = Decimal(1)
    unit: Name | None = None
    start: Time | None = None
    stop: Time | None = None
    comment: Text | None = None
    exercise: bool = False
    audience: Audience | None = None
    on_behalf_of: Iri | None = Field(
        None, description="The organisation with no site that made us this offer."
    )
