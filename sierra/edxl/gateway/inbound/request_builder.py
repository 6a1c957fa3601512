"""Turns a system's items into requests and offers, matched to our stock and categories."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from typing import Any

from sierra.edxl.gateway.inbound.incoming_message import IncomingMessage
from sierra.edxl.gateway.message_content import MessageItem, clipped, contact_in, joined, real_time
from sierra.errors import Invalid
from sierra.exchange.incidents.models import Incident
from sierra.exchange.incidents.services import add_incident
from sierra.exchange.lifecycle.messages import Offer, Request
from sierra.exchange.schemas.drafts import OfferDraft, RequestDraft
from sierra.exchange.services.offers import make_offer
from sierra.exchange.services.requests import make_requests
from sierra.i18n import _
from sierra.records.audience import SITE_ITSELF, Audience
from sierra.records.namespaces import ORR
from sierra.records.text_normalising import fold, sort_key
from sierra.records.validation_errors import Shape, validated
from sierra.stock.models import Resource
from sierra.stock.services.categories import Categories
from sierra.stock.units import pack_of, ratio
from sierra.storage.search import expression

_MAX_WORDINGS = 20


class _SystemsDraft(RequestDraft):
    """A request that stays in the system's own unit, since its later messages may give only a number."""

    keeps_unit = True


class RequestBuilder:
    def __init__(self, incoming: IncomingMessage) -> None:
        self._incoming = incoming
        self._store = incoming.tx.store
        self._categories = Categories(self._store, SITE_ITSELF)

    def order(self, wanted: Sequence[tuple[MessageItem, RequestDraft]]) -> list[Request]:
        """Make the drafted requests, as one order."""
        requests = make_requests(self._incoming.tx, [draft for _item, draft in wanted]) if wanted else []
        for (item, _draft), request in zip(wanted, requests, strict=True):
            self._incoming.made(item, request.uri, request.uri)
        return requests

    def draft(self, item: MessageItem, offer: Offer | None = None) -> RequestDraft:
        """Draft the request that an item makes, which may take up our `offer`."""
        incoming, incident = self._incoming, self._incident
        name = self._name(item)
        fields: dict[str, Any] = {
            "name": joined([incident.name if incident else None, name], ": "),
            "quantity": incoming.quantity_or_one(item),
            **self._period(item, self._sent),
            **item.place,
            "contact": self._contact,
            "incident": incident and incident.uri,
            "offer": offer and offer.uri,
            **self._terms(item),
        }
        own = (offer and offer.item) or self._own_item(item)
        resource = self._store.find(Resource, own) if own else None
        if own and not (
            resource and item.unit and ratio(item.unit, resource.unit, pack_of(resource)) is None
        ):
            return self._checked(_SystemsDraft, item, fields | {"item": own, "unit": item.unit})
        if resource:
            name = resource.name
            incoming.warn(
                item, _("We count this in another unit, so our answer will say how much it covers.")
            )
        category = (resource and resource.category) or self._category(item)
        wanted = {"category": category or ORR.Resource, "item_name": name, "unit": item.unit}
        return self._checked(RequestDraft, item, fields | wanted)

    def offer(self, item: MessageItem) -> None:
        """Make the unsolicited offer that an item describes."""
        fields = {
            "name": self._name(item),
            "category": self._category(item),
            "quantity": self._incoming.quantity_or_one(item),
            "unit": item.unit,
            **self._period(item, None),
            **self._terms(item),
        }
        offer = make_offer(self._incoming.tx, self._checked(OfferDraft, item, fields))
        self._incoming.made(item, offer.uri, offer.uri)

    def _terms(self, item: MessageItem) -> dict[str, Any]:
        incoming = self._incoming
        return {
            "comment": incoming.comment(item),
            "exercise": incoming.exercise,
            "on_behalf_of": incoming.system.uri,
            "audience": Audience.PRIVATE,
        }

    def _checked(self, shape: type[Shape], item: MessageItem, fields: dict[str, Any]) -> Shape:
        try:
            return validated(shape, fields)
        except Invalid as error:
            raise Invalid(self._incoming.about(item, error.message)) from None

    def _name(self, item: MessageItem) -> str:
        if name := item.name or clipped(self._incoming.message.text("hasMessageDescription")):
            return name
        raise Invalid(self._incoming.about(item, _("It does not say what resource is meant.")))

    def _period(self, item: MessageItem, usual_start: datetime | None) -> dict[str, datetime | None]:
        start, stop = item.period
        start = start or usual_start
        if start and stop and stop <= start:
            self._incoming.warn(item, _("The end is not after the start, so it was left open."))
            stop = None
        return {"start": start, "stop": stop}

    @cached_property
    def _sent(self) -> datetime:
        incoming = self._incoming
        return (
            real_time(incoming.message.text("hasSentDateTime"), incoming.system.local_zone) or incoming.tx.now
        )

    @cached_property
    def _contact(self) -> str | None:
        return contact_in(self._incoming.message, self._incoming.payload.xml)

    def _own_item(self, item: MessageItem) -> str | None:
        """Return the resource that an item names by our URI or code.

        A name alone is left for an officer to match.
        """
        if not item.resource_id:
            return None
        own = self._store.select(Resource, SITE_ITSELF).own()
        if resource := own.among([item.resource_id]).first():
            return resource.uri
        # A code is exact, so the dearer search that forgives slips would be wasted on it.
        by_words = replace(own, search=expression(item.resource_id, parts=False), by_key=True)
        coded = by_words.where(code=item.resource_id).page(2)
        return coded[0].uri if len(coded) == 1 else None

    def _category(self, item: MessageItem) -> str | None:
        terms = [*item.resource.texts("hasResourceType"), *item.resource.texts("hasKeyword")]
        if known := next((term for term in terms if term in self._categories), None):
            return known
        wordings = [*item.names, *terms, *item.resource.texts("hasDescription")][:_MAX_WORDINGS]
        return next(filter(None, (self._categories.suggest(clipped(text) or "") for text in wordings)), None)

    @cached_property
    def _incident(self) -> Incident | None:
        """Our incident of the message's GLIDE number or name, or else a new private one."""
        stated = self._incoming.message.part("hasIncidentInformation")
        identifier = stated.text("hasIncidentID")
        name = clipped(stated.text("hasIncidentDescription") or identifier)
        if name is None:
            return None
        ours = (
            self._store.select(Incident, SITE_ITSELF)
            .own()
            .where(exercise=self._incoming.exercise)
            .newest_first()
        )
        if identifier and (numbered := ours.where(glide=identifier.upper()).first()):
            return numbered
        # Not a search by words, which would first find every request that is named after the incident.
        for incident in ours.filter("instr(?, r.sort_key) = 1", sort_key(name)):
            if fold(incident.name) == fold(name):
                return incident
        fields = {"name": name, "exercise": self._incoming.exercise, "audience": Audience.PRIVATE}
        incident = validated(Incident, fields)
        # An IncidentID need not be a GLIDE number.
        with suppress(Invalid):
            incident = incident.changed(glide=identifier)
        return add_incident(self._incoming.tx, incident)
