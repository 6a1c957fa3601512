"""Requests, responses and updates: the immutable messages of the exchange."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from typing import Annotated, Self

from pydantic import Field, model_validator

from sierra.exchange.lifecycle.offline_party import is_party_of, sites_among
from sierra.i18n import N_, _
from sierra.records.field_types import Count, Iri, Moment, Name, PositiveQuantity, Quantity, Rdf, Ref, Text
from sierra.records.model import Kind, Model
from sierra.records.namespaces import DCTERMS, PRR, SIERRA
from sierra.records.points import Located
from sierra.records.validation_errors import FieldError
from sierra.stock.units import Pack, ratio, rescale

MAX_SITES_ASKED = 1000
MAX_ALSO_FULFILLED = 50


class Priority(StrEnum):
    ROUTINE = "routine"
    URGENT = "urgent"
    IMMEDIATE = "immediate"

    @property
    def urgency(self) -> int:
        return list(Priority).index(self)


class Status(StrEnum):
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    OFFERED = "offered"


class Cause(StrEnum):
    """Why a step was taken, where the site can tell."""

    CLOSED = "closed"
    """The request needs nothing more."""
    EXPIRED = "expired"
    """The time of an offer passed before anybody decided on it."""
    RECEIVED = "received"
    """A `dispatch` follows a receipt that came without one."""
    FOUND = "found"
    """A receipt is of goods that had been written off, or a correction follows such a receipt."""
    CORRECTED = "corrected"
    """A correction follows one from the other side."""
    TAKEN = "taken"
    """An offer to several requests has gone to another of them."""
    UNUSED = "unused"
    """A `return` or `write-off` is of consumables that had arrived, and were sent back unused."""
    AT_RISK = "at-risk"
    """The supplier's stock can no longer meet a promise."""
    ON_TRACK = "on-track"
    """It can again."""
    AWAITING_APPROVAL = "awaiting-approval"
    """The supplier has an answer that a second person must approve."""
    NOT_APPROVED = "not-approved"
    """That answer will not be sent."""


class Message(Model):
    """What requests, responses and updates have in common."""

    comment: Annotated[Text | None, Rdf(PRR.comment, label=N_("Comment"))] = None
    counter: Annotated[Count | None, Rdf(SIERRA.counter, label=N_("Sequence number"))] = None
    """Orders one site's messages. A plain SPARQL server gives none, and sends no updates."""
    sent: Annotated[Moment | None, Rdf(DCTERMS.created, label=N_("Sent"))] = None
    """By its author's clock, so it is shown but never decides anything."""
    on_behalf_of: Annotated[Ref | None, Rdf(SIERRA.onBehalfOf, label=N_("On behalf of"))] = None
    """The organisation with no site whose words this site wrote down."""

    @model_validator(mode="after")
    def _speaks_for_itself(self) -> Self:
        if self.site and self.on_behalf_of and not is_party_of(self.site, self.on_behalf_of):
            raise FieldError(
                "on_behalf_of", _("A site can speak only for organisations that it has recorded.")
            )
        return self

    @property
    def party(self) -> str:
        """Who is speaking."""
        return self.on_behalf_of or self.site

    @property
    def turn(self) -> tuple[int, str]:
        """Its place among its site's messages. A restored site may use a counter twice."""
        return self.counter or 0, self.uri


def check_order(start: Moment | None, stop: Moment | None) -> None:
    """Refuse an end that is not after its start."""
    if start and stop and stop <= start:
        raise FieldError("stop", _("The end must be after the start."))


class Request(Message, Located):
    """A request for an item, or with no item an open call for a category. Its point is the delivery place."""

    kind = Kind("requests", "request", PRR.Request, N_("Request"), site_term=PRR.requestingSite, message=True)

    name: Annotated[Name, Rdf(PRR.name, label=N_("Name"))]
    item: Annotated[Ref | None, Rdf(PRR.item, label=N_("Item"))] = None
    item_name: Annotated[Name | None, Rdf(SIERRA.itemName, label=N_("Name of the item"))] = None
    any_line: Annotated[bool | None, Rdf(SIERRA.anyLine, label=N_("Any line of the product"))] = None
    """It is for the product that `item` is a line of, and the supplier chooses the lines."""
    category: Annotated[Ref | None, Rdf(SIERRA.category, label=N_("Category"))] = None
    sites: Annotated[
        tuple[Ref, ...], Rdf(PRR.itemSite, label=N_("Sites")), Field(min_length=1, max_length=MAX_SITES_ASKED)
    ]
    quantity: Annotated[PositiveQuantity, Rdf(SIERRA.quantity, label=N_("Quantity"))] = Decimal(1)
    unit: Annotated[Name | None, Rdf(SIERRA.unit, label=N_("Unit"))] = None
    pack_size: Annotated[PositiveQuantity | None, Rdf(SIERRA.packSize, label=N_("Pack size"))] = None
    pack_unit: Annotated[Name | None, Rdf(SIERRA.packUnit, label=N_("Pack contents"))] = None
    start: Annotated[Moment, Rdf(PRR.startDate, label=N_("Start"))]
    stop: Annotated[Moment | None, Rdf(PRR.stopDate, label=N_("End"))] = None
    priority: Annotated[Priority, Rdf(SIERRA.priority, label=N_("Priority"))] = Priority.ROUTINE
    place: Annotated[Name | None, Rdf(SIERRA.placeName, label=N_("Place"))] = None
    location: Annotated[Ref | None, Rdf(SIERRA.location, label=N_("Place in a directory"))] = None
    contact: Annotated[Name | None, Rdf(SIERRA.contact, label=N_("Contact"))] = None
    order: Annotated[Ref | None, Rdf(SIERRA.order, label=N_("Order"))] = None
    """The first request of an order of several items. That request names itself."""
    replaces: Annotated[Ref | None, Rdf(DCTERMS.replaces, label=N_("Replaces"))] = None
    offer: Annotated[Ref | None, Rdf(SIERRA.takesUp, label=N_("Offer"))] = None
    incident: Annotated[Ref | None, Rdf(SIERRA.incident, label=N_("Incident"))] = None
    incident_name: Annotated[Name | None, Rdf(SIERRA.incidentName, label=N_("Incident name"))] = None
    exercise: Annotated[bool, Rdf(SIERRA.exercise, label=N_("Exercise"))] = False

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not (self.item or self.category):
            raise FieldError("item", _("Name an item, or a category and the sites to ask."))
        check_order(self.start, self.stop)
        return self

    @property
    def is_open_call(self) -> bool:
        return self.item is None

    @property
    def is_stand_in(self) -> bool:
        """Whether it was made up from our promises, in place of a request that was taken away or rewritten."""
        return self.replaces == self.uri

    def may_answer(self, party: str) -> bool:
        """Return whether a party may answer: it was asked, or it rang the requester, who wrote that down."""
        return party in self.sites or (not self.on_behalf_of and is_party_of(self.site, party))

    def addressees(self) -> Iterable[str]:
        return sites_among(self.sites)

    def search_text(self) -> str:
        parts = (self.name, self.reference, self.item_name, self.place, self.incident_name, self.comment)
        return " ".join(filter(None, parts))


class Reply(Message):
    """A message about a request."""

    request: Annotated[Ref, Rdf(PRR.requestURI, label=N_("Request"))]
    to: Annotated[tuple[Iri, ...], Rdf(SIERRA.to, label=N_("To")), Field(max_length=MAX_SITES_ASKED)] = ()
    quantity: Annotated[Quantity | None, Rdf(SIERRA.quantity, label=N_("Quantity"))] = None
    stop: Annotated[Moment | None, Rdf(SIERRA.stopDate, label=N_("End"))] = None

    @property
    def requests(self) -> list[str]:
        return [self.request]

    def addressees(self) -> Iterable[str]:
        return sites_among(self.to)

    def search_text(self) -> str:
        return ""


class Response(Reply):
    """An answer to a request. Any item, quantity or date that it leaves out is the one asked for.

    Its `quantity`, and that of each step, is how much of the request it covers. Goods that are counted in
    another way are given in `supplied`, which a site that knows nothing of units can ignore.
    """

    kind = Kind("responses", "response", PRR.Response, N_("Response"), message=True)

    name: Annotated[Name | None, Rdf(PRR.name, label=N_("Name"))] = None
    status: Annotated[Status, Rdf(PRR.status, label=N_("Status"))]
    item: Annotated[Ref | None, Rdf(SIERRA.item, label=N_("Item"))] = None
    item_name: Annotated[Name | None, Rdf(SIERRA.itemName, label=N_("Name of the item"))] = None
    unit: Annotated[Name | None, Rdf(SIERRA.unit, label=N_("Unit"))] = None
    supplied: Annotated[PositiveQuantity | None, Rdf(SIERRA.supplied, label=N_("Quantity supplied"))] = None
    supplied_unit: Annotated[Name | None, Rdf(SIERRA.suppliedUnit, label=N_("Unit supplied"))] = None
    pack_size: Annotated[PositiveQuantity | None, Rdf(SIERRA.packSize, label=N_("Pack size"))] = None
    pack_unit: Annotated[Name | None, Rdf(SIERRA.packUnit, label=N_("Pack contents"))] = None
    lot: Annotated[Name | None, Rdf(SIERRA.lot, label=N_("Lot"))] = None
    expires: Annotated[date | None, Rdf(SIERRA.expiryDate, label=N_("Expiry date"))] = None
    consumable: Annotated[bool | None, Rdf(SIERRA.consumable, label=N_("Used up"))] = None
    start: Annotated[Moment | None, Rdf(SIERRA.startDate, label=N_("Start"))] = None
    cost: Annotated[Quantity | None, Rdf(SIERRA.cost, label=N_("Cost"))] = None
    currency: Annotated[Name | None, Rdf(SIERRA.currency, label=N_("Currency"))] = None
    also_fulfils: Annotated[
        tuple[Ref, ...],
        Rdf(PRR.alsoFulfilsRequests, label=N_("Also fulfils")),
        Field(max_length=MAX_ALSO_FULFILLED),
    ] = ()

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_order(self.start, self.stop)
        return self

    @property
    def requests(self) -> list[str]:
        return list(dict.fromkeys([self.request, *self.also_fulfils]))

    @property
    def goods_per_unit(self) -> Fraction:
        """How much of the goods, in their own unit, covers one of the request's."""
        if not (self.supplied and self.quantity):
            return Fraction(1)
        # One tin is supplied as 0.1667 of a box, but is exactly a sixth.
        if self.pack_size and self.pack_unit:
            by_pack = ratio(
                self.unit, self.supplied_unit, Pack(self.supplied_unit, self.pack_size, self.pack_unit)
            )
            if by_pack and rescale(self.quantity, by_pack) == self.supplied:
                return by_pack
        return Fraction(self.supplied) / Fraction(self.quantity)

    def as_goods(self, covered: Decimal) -> Decimal:
        """Return a quantity of the request as a quantity of the goods. All of the one is exactly all of the other."""
        if not self.supplied:
            return covered
        return self.supplied if covered == self.quantity else rescale(covered, self.goods_per_unit)


class Update(Reply):
    """One step in a request's life."""

    kind = Kind("updates", "update", SIERRA.Update, N_("Update"), message=True)

    request: Annotated[Ref, Rdf(SIERRA.request, label=N_("Request"))]
    step: Annotated[Name, Rdf(SIERRA.step, label=N_("Step"))]
    """Text, not an enumeration: a later release's steps are kept and shown."""
    response: Annotated[Ref | None, Rdf(SIERRA.response, label=N_("Response"))] = None
    answers: Annotated[Ref | None, Rdf(SIERRA.answers, label=N_("In answer to"))] = None
    """The `extend`, `recall` or `ask` that this replies to."""
    corrects: Annotated[Ref | None, Rdf(SIERRA.correctsMessage, label=N_("Corrects"))] = None
    """The response or update, by the same author, whose quantity a `correct` gives anew."""
    topic: Annotated[Name | None, Rdf(SIERRA.topic, label=N_("Topic"))] = None
    """What an `ask` is for: information, status or quote."""
    cause: Annotated[Name | None, Rdf(SIERRA.cause, label=N_("Reason"))] = None
    """A `Cause`, held as text so that a later release can add others."""
    surplus: Annotated[PositiveQuantity | None, Rdf(SIERRA.surplus, label=N_("Surplus"))] = None
    """What arrived or went back beyond the quantity, in the unit of the goods. It covers nothing."""
    lot: Annotated[Name | None, Rdf(SIERRA.lot, label=N_("Lot"))] = None
    expires: Annotated[date | None, Rdf(SIERRA.expiryDate, label=N_("Expiry date"))] = None
    relabelled: Annotated[bool | None, Rdf(SIERRA.relabelled, label=N_("Another lot"))] = None
    """This dispatch's `lot` and `expires` stand in place of the response's, even where it has neither."""
    cost: Annotated[Quantity | None, Rdf(SIERRA.correctedCost, label=N_("Cost"))] = None
    """A correction of a response may give its cost anew, for the correction's quantity."""
    currency: Annotated[Name | None, Rdf(SIERRA.correctedCurrency, label=N_("Currency"))] = None

    def label(self) -> str:
        return self.step


class Offer(Model):
    """An offer that nobody asked for. It holds no stock: a site takes it up by making a request."""

    kind = Kind("offers", "offer", SIERRA.Offer, N_("Offer"))

    name: Annotated[Name, Rdf(SIERRA.name, label=N_("Name"))]
    comment: Annotated[Text | None, Rdf(SIERRA.comment, label=N_("Comment"))] = None
    item: Annotated[Ref | None, Rdf(SIERRA.item, label=N_("Item"))] = None
    category: Annotated[Iri | None, Rdf(SIERRA.category, label=N_("Category"))] = None
    sites: Annotated[
        tuple[Ref, ...], Rdf(SIERRA.to, label=N_("Sites")), Field(min_length=1, max_length=MAX_SITES_ASKED)
    ]
    quantity: Annotated[PositiveQuantity, Rdf(SIERRA.quantity, label=N_("Quantity"))] = Decimal(1)
    unit: Annotated[Name | None, Rdf(SIERRA.unit, label=N_("Unit"))] = None
    start: Annotated[Moment | None, Rdf(SIERRA.startDate, label=N_("Start"))] = None
    stop: Annotated[Moment | None, Rdf(SIERRA.stopDate, label=N_("End"))] = None
    on_behalf_of: Annotated[Ref | None, Rdf(SIERRA.onBehalfOf, label=N_("On behalf of"))] = None
    exercise: Annotated[bool, Rdf(SIERRA.exercise, label=N_("Exercise"))] = False

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_order(self.start, self.stop)
        return self

    @property
    def party(self) -> str:
        if self.on_behalf_of and is_party_of(self.site, self.on_behalf_of):
            return self.on_behalf_of
        return self.site

    def addressees(self) -> Iterable[str]:
        return sites_among(self.sites)
