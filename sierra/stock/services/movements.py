"""What a storekeeper does to stock: adding, counting, using, writing off and moving it."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

from sierra.errors import Conflict, Invalid
from sierra.i18n import _
from sierra.records.text_normalising import fold
from sierra.stock.models import Resource
from sierra.stock.pack_rounding import excess, sum_of, written_as
from sierra.stock.quantities import amount, packed_amount
from sierra.stock.schemas import MovementDraft
from sierra.stock.services.bookings import current_bookings, guard_bookings, guard_holds
from sierra.stock.services.counts import awaited_by_line, count_between, record_count, shelf_of
from sierra.stock.services.ledger import Movement, Reason, record_movement, record_opening, require_room
from sierra.stock.services.places import resources_at, same_place
from sierra.stock.services.resources import add_resource, edit_resource
from sierra.stock.services.stock_card import last_movement
from sierra.stock.units import PLACES, as_quantity, pack_of, question_about, ratio, same_unit
from sierra.storage.record_query import Selection
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_ZERO = Decimal(0)
_WHEREABOUTS = ("place", "latitude", "longitude", "location")


def make_movement(tx: Transaction, draft: MovementDraft) -> Movement:
    """Carry out a movement, and return its line on the resource's stock card."""
    if tx.store.find(Resource, draft.resource) is None:
        raise Invalid(fields={"resource": _("There is no such record, or it is not shared with you.")})
    resource, reason = tx.store.get_own(Resource, draft.resource), Reason(draft.reason)
    if draft.place and reason is not Reason.MOVED:
        raise Invalid(fields={"place": _("Only a move takes a place.")})
    for field in ("unconfirmed", "undispatched"):
        if getattr(draft, field) and reason is not Reason.COUNTED:
            raise Invalid(fields={field: _("This goes only with a count.")})
    if reason is Reason.COUNTED:
        _count(tx, resource, draft)
    elif reason is Reason.RECEIVED:
        change = _change(tx.store, resource, draft, 1)
        require_room(resource.quantity + change)
        record_movement(tx, resource, reason, change, comment=draft.comment)
    elif reason is Reason.LOST:
        # A loss is a fact, like a count, so bookings cannot refuse it.
        _take(tx, resource, draft)
    else:
        with guard_holds(tx, resource.uri), guard_bookings(tx, resource.uri):
            if reason is Reason.MOVED:
                _move(tx, resource, draft)
            else:
                _take(tx, resource, draft)
    return last_movement(tx.store, resource.uri)


def _count(tx: Transaction, resource: Resource, draft: MovementDraft) -> None:
    """Record a count that has just been made."""
    quantity, unconfirmed, undispatched = (
        in_own_unit(resource, it, draft.unit)
        for it in (draft.quantity, draft.unconfirmed, draft.undispatched)
    )
    now, awaited = tx.store.journal.position, awaited_by_line(tx.store) if unconfirmed else {}
    count = count_between(tx.store, resource, quantity, now, now, awaited)
    record_count(tx, count, count.moments[0], unconfirmed, undispatched, draft.comment)


def in_own_unit(resource: Resource, quantity: Decimal, unit: str | None) -> Decimal:
    """Return a quantity in the resource's unit. Raises Invalid if the two do not convert."""
    return written_as(resource, Fraction(quantity) * _factor(resource, unit))


def _factor(resource: Resource, unit: str | None) -> Fraction:
    factor = ratio(unit, resource.unit, pack_of(resource)) if unit else Fraction(1)
    if factor is None:
        unknown = _(
            "“%(item)s” is not kept in “%(unit)s”, or in anything that converts to it.",
            item=resource.name,
            unit=unit,
        )
        raise Invalid(fields={"unit": question_about(unit) or unknown})
    return factor


def _change(store: Store, resource: Resource, draft: MovementDraft, sign: int) -> Decimal:
    """Return the signed change in the resource's unit.

    A pound is no exact part of a kilogram. So the sum is done in the unit typed, where roundings cannot add up.
    """
    factor = _factor(resource, draft.unit)
    shelf = shelf_of(store, resource).quantity
    held = Fraction(shelf) / factor
    if abs(held - round(held)) * factor < Fraction(1, 10**PLACES):
        held = Fraction(round(held))
    by_sum = as_quantity((held + sign * Fraction(draft.quantity)) * factor) - shelf
    change = written_as(resource, sign * Fraction(draft.quantity) * factor, by_sum)
    if not draft.quantity:
        raise Invalid(fields={"quantity": _("This must be more than 0.")})
    if not change:
        raise Invalid(fields={"quantity": _("This is too little to record in the resource's unit.")})
    return change


def _take(tx: Transaction, resource: Resource, draft: MovementDraft) -> None:
    quantity, broken = _leaving(tx.store, resource, draft)
    left = resource.changed(out_of_service=excess(resource, resource.out_of_service, broken))
    record_movement(tx, left, Reason(draft.reason), -quantity, comment=draft.comment)


def _leaving(store: Store, resource: Resource, draft: MovementDraft) -> tuple[Decimal, Decimal]:
    """Return how much leaves the shelf, and how much of that is out of service. Refuses more than is there."""
    quantity, shelf = -_change(store, resource, draft, -1), shelf_of(store, resource)
    if excess(resource, quantity, shelf.quantity):
        error = _(
            "The shelf holds only %(shelf)s of “%(item)s”, so %(wanted)s cannot be taken out.",
            shelf=packed_amount(max(shelf.quantity, _ZERO), resource.unit, pack_of(resource)),
            item=resource.name,
            wanted=amount(draft.quantity, draft.unit or resource.unit),
        )
        on_loan = _("On loan: %(quantity)s.", quantity=amount(shelf.on_loan, resource.unit))
        raise Conflict(f"{error} {on_loan}" if shelf.on_loan else error)
    working = _ZERO if draft.out_of_service else excess(resource, shelf.quantity, resource.out_of_service)
    quantity = min(quantity, shelf.quantity)
    return quantity, min(excess(resource, quantity, working), resource.out_of_service)


def _move(tx: Transaction, resource: Resource, draft: MovementDraft) -> None:
    if not draft.place:
        raise Invalid(fields={"place": _("Say where it goes.")})
    if same_place(draft.place, resource.place):
        raise Invalid(fields={"place": _("It is there already.")})
    quantity, broken = _leaving(tx.store, resource, draft)
    there = resources_at(tx.store, draft.place)
    candidates = there.where(code=resource.code, consumable=resource.consumable)
    like = next((line for line in candidates if _is_like(line, resource)), None)
    where = _whereabouts(draft.place, there)
    whole = not (
        excess(resource, resource.quantity, quantity) or current_bookings(tx.store, resource.uri, tx.now)
    )
    if whole and like is None:
        # The line itself moves, and keeps its address and its history.
        moved = edit_resource(tx, resource.changed(**where))
        record_movement(tx, moved, Reason.MOVED, _ZERO, None, draft.comment, moved.place)
        return
    if like:
        require_room(like.quantity + quantity)
        joined = like.model_copy(update={"out_of_service": sum_of(like, like.out_of_service, broken)})
        arrived = record_movement(
            tx, joined, Reason.MOVED, quantity, resource.uri, draft.comment, resource.place
        )
    else:
        own = {"uri": "", "quantity": quantity, "out_of_service": broken, "last_counted": None}
        arrived = add_resource(tx, resource.changed(**own, **where))
        record_opening(tx, arrived, Reason.MOVED, resource.uri, draft.comment, resource.place)
    left = resource.changed(out_of_service=excess(resource, resource.out_of_service, broken))
    record_movement(tx, left, Reason.MOVED, -quantity, arrived.uri, draft.comment, arrived.place)


def _whereabouts(place: str, there: Selection[Resource]) -> dict[str, Any]:
    """Return the fields that put a line at a place: those of other stock there, or else no position."""
    neighbour = there.order_by("latitude", descending=True).first()
    if neighbour is None:
        return dict.fromkeys(_WHEREABOUTS) | {"place": place}
    return {name: getattr(neighbour, name) for name in _WHEREABOUTS}


def _is_like(line: Resource, resource: Resource) -> bool:
    """Return whether goods of two lines could be mixed without losing a fact, or showing them to anyone new."""

    def identity(each: Resource) -> tuple[object, ...]:
        product = fold(each.product or each.name)
        return product, fold(each.lot or ""), each.expires, each.pack_size, each.audience

    same_units = same_unit(line.unit, resource.unit) and same_unit(line.pack_unit, resource.pack_unit)
    return same_units and identity(line) == identity(resource)
