"""Handles a system's answers to our requests: offers, quotes and commitments."""

from decimal import Decimal

from sierra.edxl.gateway.inbound.incoming_message import IncomingMessage
from sierra.edxl.gateway.message_content import ASKED_BACK, EXPECTED_BACK, MessageItem
from sierra.edxl.gateway.message_index import mentions_of
from sierra.errors import Invalid
from sierra.exchange.lifecycle.allowed_steps import answers_open_to, room_for
from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.messages import Response, Status
from sierra.exchange.lifecycle.thread import Thread
from sierra.i18n import _
from sierra.records.audience import SITE_ITSELF
from sierra.stock.quantities import amount
from sierra.stock.services.categories import Categories
from sierra.stock.units import is_count

ACCEPT, DECLINE, PROVISIONAL = "Accept", "Decline", "Provisional"


def answer_in(item: MessageItem) -> str:
    """Return an item's ResponseType, or raise Invalid if it is not one of the three."""
    if item.answer not in (ACCEPT, DECLINE, PROVISIONAL):
        raise Invalid(_("ResponseType must be Accept, Decline or Provisional."))
    return item.answer


def offer(incoming: IncomingMessage, item: MessageItem, thread: Thread) -> None:
    """Handle ResponseToRequestResource, which binds nobody until we confirm it."""
    if answer_in(item) == DECLINE:
        _decline(incoming, item, thread)
    else:
        _supply(incoming, item, thread, Status.OFFERED)


def quote(incoming: IncomingMessage, item: MessageItem, thread: Thread) -> None:
    """Handle ResponseToRequestQuote as a note, and also as an offer if it is the system's first answer."""
    party = incoming.system.uri
    is_first = thread.answer_from(party) is None and Status.OFFERED in answers_open_to(thread, party)
    if is_first and answer_in(item) != DECLINE:
        _supply(incoming, item, thread, Status.OFFERED)
    incoming.note(item, thread)


def commit(incoming: IncomingMessage, item: MessageItem, thread: Thread) -> None:
    """Handle CommitResource, which makes a promise or restates one, and may say that it has left."""
    if answer_in(item) != ACCEPT:
        offer(incoming, item, thread)
        return
    if _noted_as_unconverted(incoming, item, thread):
        return
    if known := _committed_unit(incoming, item, thread) or _requisitioned(incoming, item, thread):
        promise: Response | None = known.response
        _bear_out(incoming, item, thread, known)
    else:
        promise = _supply(incoming, item, _without_superseded_offers(incoming, item, thread), Status.ACCEPTED)
    if promise and item.has_happened("ActualDeparture"):
        _dispatch(incoming, item, incoming.refreshed(thread), promise)


def _dispatch(incoming: IncomingMessage, item: MessageItem, thread: Thread, promise: Response) -> None:
    """Dispatch what this item commits. The system's other promises may not have left."""
    leaving = incoming.covered(item, thread) or (
        Decimal(1) if item.is_one_unit and is_count(thread.request.unit) else None
    )
    for option in incoming.options(thread, "dispatch"):
        if option.commitment and option.commitment.response.uri == promise.uri:
            incoming.step(item, thread, "dispatch", option, covers=min(leaving or option.most, option.most))


def _committed_unit(incoming: IncomingMessage, item: MessageItem, thread: Thread) -> Commitment | None:
    """Return the promise of the unit that an item names.

    One unit cannot be promised twice, so naming it again restates the promise.
    """
    units = incoming.promises(thread).of_resource(item.resource_id) if item.is_one_unit else []
    return next((each for each in units if each.promised), None)


def _requisitioned(incoming: IncomingMessage, item: MessageItem, thread: Thread) -> Commitment | None:
    """Return an offer that we have confirmed, and that the system has not yet committed to."""
    party = incoming.system.uri
    confirmed = [each for each in incoming.promises(thread).in_scope(item) if each.confirmed and each.waiting]
    history = mentions_of(incoming.tx.store, party, thread.request.uri)
    committing = {mention.made for mention in history if mention.type == "CommitResource"}
    borne_out = {note.response for note in thread.standing("note") if note.uri in committing}
    # With nothing more needed, a further commitment can only be restating one of these.
    waiting = [each for each in confirmed if each.response.uri not in borne_out or not thread.needed]
    meant = incoming.meant(item, thread)
    return next((each for each in waiting if each is meant), waiting[0] if waiting else None)


def _bear_out(incoming: IncomingMessage, item: MessageItem, thread: Thread, ordered: Commitment) -> None:
    is_whole_answer = sum(other.answered == item.answered for other in incoming.items) == 1
    committed = incoming.covered(item, thread)
    if is_whole_answer and committed is not None and 0 <= committed < ordered.promised:
        shortfall = min(ordered.promised - committed, ordered.waiting)
        incoming.step(item, thread, "withdraw", covers=shortfall, response=ordered.response.uri)
    incoming.note(item, thread, _("Committed."), ordered.response.uri)


def _without_superseded_offers(incoming: IncomingMessage, item: MessageItem, thread: Thread) -> Thread:
    """Withdraw the offers that a commitment replaces, and return the thread as it then is.

    Those are the offer that it is about, or else the latest, and as many more as it needs room for.
    """
    latest_first = [each for each in reversed(incoming.promises(thread).in_scope(item)) if each.pending]
    answers_an_order = any(mention.type == "RequisitionResource" for mention in incoming.preceding)
    meant = incoming.meant(item, thread)
    for place, superseded in enumerate(sorted(latest_first, key=lambda each: each is not meant)):
        fits = room_for(thread, incoming.system.uri) >= (incoming.covered(item, thread) or thread.needed)
        if fits and (place or answers_an_order):
            break
        incoming.step(item, thread, "withdraw", comment=None, response=superseded.response.uri)
        thread = incoming.refreshed(thread)
    return thread


def _decline(incoming: IncomingMessage, item: MessageItem, thread: Thread) -> None:
    party = incoming.system.uri
    # One unit may be declined beside another that the same message accepts.
    beside_acceptance = any(effect.about == thread.request.uri for effect in incoming.effects)
    leaves_the_rest = beside_acceptance or incoming.promises(thread).are_other_units(item)
    if not leaves_the_rest and incoming.spread(item, thread, "withdraw", None):
        thread = incoming.refreshed(thread)
    if Status.REJECTED in answers_open_to(thread, party):
        incoming.respond(item, thread, Status.REJECTED)
    else:
        incoming.note(item, thread, _("Declined: %(item)s", item=item.name or thread.request.item_name))


def _noted_as_unconverted(incoming: IncomingMessage, item: MessageItem, thread: Thread) -> bool:
    """Keep an answer whose unit does not convert as a note, and return whether it was one."""
    if item.quantity is None or incoming.worth(item, thread):
        return False
    _note_unconverted(incoming, item, thread)
    return True


def _note_unconverted(incoming: IncomingMessage, item: MessageItem, thread: Thread) -> None:
    incoming.warn(item, incoming.unconverted(item, thread))
    offered = f"{item.name or thread.request.item_name} × {item.amount}"
    incoming.note(item, thread, _("Answered in another unit, and not counted: %(item)s", item=offered))


def _supply(incoming: IncomingMessage, item: MessageItem, thread: Thread, status: Status) -> Response | None:
    if _noted_as_unconverted(incoming, item, thread):
        return None
    if item.is_one_unit and not is_count(thread.request.unit):
        # Nothing says how many litres one tanker holds.
        _note_unconverted(incoming, item, thread)
        return None
    room = room_for(thread, incoming.system.uri)
    if not room and incoming.system.uri in thread.request.sites and not thread.cancelled:
        incoming.warn(item, _("No more is needed, so this was kept as a note."))
        incoming.note(item, thread, _("Also available: %(item)s", item=item.name or thread.request.item_name))
        return None
    # With neither a quantity nor a unit's identifier, it answers for all that was asked.
    unstated = Decimal(1) if item.is_one_unit else room
    stated = incoming.covered(item, thread)
    quantity = incoming.quantity_or_one(item) if item.quantity_text else unstated
    quantity = quantity if stated is None else stated
    if room and quantity > room:
        incoming.warn(
            item,
            _(
                "Only %(quantity)s was still needed, so that was entered.",
                quantity=amount(room, thread.request.unit),
            ),
        )
    start = item.time("EstimatedArrival", "BeginAvailable") or thread.request.start
    stop = item.time(*ASKED_BACK, *EXPECTED_BACK) or thread.request.stop
    period = {"start": start, "stop": stop} if stop is None or start < stop else {}
    return incoming.respond(
        item,
        thread,
        status,
        quantity=min(quantity, room),
        item_name=item.name,
        consumable=_is_used_up(incoming, thread),
        **period,
        **item.price,
    )


def _is_used_up(incoming: IncomingMessage, thread: Thread) -> bool:
    """EDXL does not say, so the category decides."""
    category = thread.request.category
    return category is not None and Categories(incoming.tx.store, SITE_ITSELF).usually_consumable(category)
