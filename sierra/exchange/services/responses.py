"""Answering a request: accepting, offering or rejecting."""

from decimal import Decimal
from typing import Any

from sierra.errors import Conflict, Invalid
from sierra.exchange.lifecycle.allowed_steps import answers_open_to, can_share_an_answer, room_for
from sierra.exchange.lifecycle.commitment import NONE
from sierra.exchange.lifecycle.messages import Request, Response, Status
from sierra.exchange.lifecycle.offline_party import sites_among
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.schemas.drafts import ResponseDraft
from sierra.exchange.services.borrowed_equipment import require_back_in_time
from sierra.exchange.services.message_composer import compose, known, not_possible, own_resource, speaker
from sierra.exchange.services.pricing import priced
from sierra.exchange.services.unit_conversion import supply_fields, supply_in
from sierra.exchange.tracking.thread_lookup import MAX_REPLIES, get_thread
from sierra.i18n import _
from sierra.records.audience import Audience
from sierra.stock.booking_windows import TimeWindow
from sierra.stock.models import Resource
from sierra.stock.services.bookings import require_free
from sierra.stock.units import same_unit
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction


def respond(tx: Transaction, draft: ResponseDraft) -> Response:
    """Answer a request. An acceptance or offer of our own stock books it, or is refused with the shortfall."""
    party = speaker(tx.store, draft.on_behalf_of)
    thread = thread_to_answer(tx.store, draft.request, party, draft.status)
    require_room(tx.store, thread)
    return send_response(tx, thread.request, party, draft, room_for(thread, party))


def thread_to_answer(store: Store, request: str, party: str, status: Status) -> Thread:
    """Return a request's thread, or refuse if that party cannot give it this answer now."""
    thread = get_thread(store, known(store, Request, request, "request").uri)
    if status not in answers_open_to(thread, party):
        raise not_possible(store, thread, status.value)
    return thread


def send_response(
    tx: Transaction, request: Request, party: str, draft: ResponseDraft, room: Decimal
) -> Response:
    """Check an answer against stock and against `room`, which is what is still needed, and send it."""
    store = tx.store
    fields = draft.model_dump(include={"request", "status", "comment", "audience"})
    fields |= {"name": request.name, "to": [request.site]}
    if draft.status is Status.REJECTED:
        if draft.also_fulfils:
            raise Invalid(fields={"also_fulfils": _("A rejection fulfils no request.")})
        return tx.add(compose(tx, Response, party, fields))

    also = sorted(set(draft.also_fulfils) - {request.uri})
    others = [_other_request(store, uri, request, party, draft.status) for uri in also]
    fields |= {
        "start": draft.start or request.start,
        "stop": draft.stop or request.stop,
        "cost": draft.cost,
        "currency": draft.currency if draft.cost is not None else None,
        "also_fulfils": [other.uri for other in others],
        "to": sorted(set(sites_among([request.site, *(other.site for other in others)]))),
    }
    if party != store.uri:
        told = {"item_name": draft.item_name or request.item_name, "consumable": draft.consumable}
        told |= supply_fields(request, supply_in(request, draft, room, None), draft.unit or request.unit)
        return tx.add(compose(tx, Response, party, fields | told))

    item = _own_item(store, draft.item or request.item)
    if draft.unit and not same_unit(draft.unit, item.unit):
        raise Invalid(fields={"unit": _("Give the quantity in the resource's own unit, and leave this out.")})
    supply = supply_in(request, draft, room, item)
    fields |= supply_fields(request, supply, item.unit)
    if len(fields["to"]) > 1 and any(each.audience is not Audience.PUBLIC for each in (request, *others)):
        # Each requester reads the name, and the URI that is made from it.
        fields["name"] = item.name
    response = priced(store, request, item, compose(tx, Response, party, fields | _describing(item)))
    _require_same_time(response, others)
    assert response.start
    if item.consumable:
        require_free(store, item, supply.goods, response.start, None)
    else:
        require_back_in_time(store, item, supply.goods, response.start, response.stop)
        require_free(store, item, supply.goods, response.start, response.stop)
    return tx.add(response)


def require_room(store: Store, thread: Thread, more: int = 1) -> None:
    """Refuse responses that a peer would not count."""
    if sum(response.site == store.uri for response in thread.responses) + more > MAX_REPLIES:
        raise Conflict(_("A request can have at most %(limit)s answers from one site.", limit=MAX_REPLIES))


def _own_item(store: Store, uri: str | None) -> Resource:
    if uri is None:
        raise Invalid(fields={"item": _("Choose which of your resources this is.")})
    item = store.find(Resource, uri)
    if item is None:
        raise Conflict(
            _("This site has no resource at %(uri)s. Choose another, or reject the request.", uri=uri)
        )
    return own_resource(store, item)


def _describing(item: Resource) -> dict[str, Any]:
    copied = item.model_dump(include={"consumable", "pack_size", "pack_unit", "lot", "expires"})
    return copied | {"item": item.uri, "item_name": item.name}


def _other_request(store: Store, uri: str, first: Request, party: str, status: Status) -> Request:
    thread = get_thread(store, known(store, Request, uri, "also_fulfils").uri)
    other, answers = thread.request, answers_open_to(thread, party)
    if not (answers and room_for(thread, party)):
        raise Conflict(_("“%(request)s” is not waiting for an answer from this site.", request=other.name))
    if status not in answers or not can_share_an_answer(first, other):
        raise Conflict(
            _("“%(request)s” is another kind of request, so it needs its own answer.", request=other.name)
        )
    require_room(store, thread)
    return other


def _require_same_time(response: Response, others: list[Request]) -> None:
    booked = TimeWindow(NONE, response.start, response.stop)
    for other in others:
        if not response.consumable and not booked.overlaps(other.start, other.stop):
            raise Conflict(
                _("“%(request)s” is for another time, so it needs its own answer.", request=other.name)
            )
