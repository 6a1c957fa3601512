"""Turns what a user counts, in any unit that fits, into the quantities that a message carries."""

from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from sierra.errors import Conflict, Invalid
from sierra.exchange.lifecycle.allowed_steps import AllowedStep
from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.messages import Request
from sierra.exchange.lifecycle.steps import RECEIVE, RETURN
from sierra.exchange.schemas.drafts import ResponseDraft, UpdateDraft
from sierra.i18n import _
from sierra.stock.models import Resource
from sierra.stock.pack_rounding import excess, written_as
from sierra.stock.quantities import amount, both_amounts
from sierra.stock.units import (
    PLACES,
    Pack,
    as_quantity,
    counted_otherwise,
    is_count,
    pack_of,
    question_about,
    ratio,
    ratio_of_goods,
    rescale,
    same_unit,
    unit_key,
)

_ROUNDING = Decimal(2).scaleb(-PLACES)
"""How far apart two roundings of one amount can be."""


class Supply(NamedTuple):
    """An answer's quantity of goods, and how much of the request that covers."""

    goods: Decimal
    covers: Decimal


def asked_of(item: Resource, quantity: Decimal, unit: str | None, keep_unit: bool = False) -> dict[str, Any]:
    """Return the quantity, unit and pack size of a request for an item.

    It is put in the item's unit, since a site that runs 0.2.0 would take it for that anyway. Part of a pack
    stays in the unit asked for: only later sites have pack sizes.
    """
    factor = _ratio_to(item, unit)
    exact = Fraction(quantity) * factor
    is_part_of_pack = exact.denominator != 1 and factor != ratio(unit, item.unit)
    if unit and (is_part_of_pack or (keep_unit and factor != 1)):
        return {"quantity": quantity, "unit": unit}
    # A measure that is too fine for the item's unit is refused, since rounding it up could double it.
    written_as(item, exact)
    asked = {"quantity": as_quantity(exact, up=True), "unit": item.unit or (unit if factor == 1 else None)}
    return asked | {"pack_size": item.pack_size, "pack_unit": item.pack_unit}


def offered_of(item: Resource, quantity: Decimal, unit: str | None) -> Decimal:
    """Return the quantity of an offer in its item's unit."""
    return written_as(item, Fraction(quantity) * _ratio_to(item, unit))


def _ratio_to(item: Resource, unit: str | None) -> Fraction:
    factor = ratio(unit, item.unit, pack_of(item)) if unit else Fraction(1)
    if factor is None:
        raise Invalid(fields={"unit": _no_conversion(unit, item.name, item.unit)})
    return factor


def _no_conversion(unit: str | None, name: str, own_unit: str | None) -> str:
    return question_about(unit) or _(
        "“%(item)s” is counted in %(own)s, and it is not known how many %(unit)s that makes.",
        item=name,
        own=own_unit or _("pieces"),
        unit=unit,
    )


def covered_by_one(request: Request, unit: str | None, pack: Pack | None) -> Fraction | None:
    """Return how much of a request one of these goods covers, or None if only the supplier can say."""
    return ratio_of_goods(unit, pack, request.unit, pack_of(request))


def supply_in(request: Request, draft: ResponseDraft, room: Decimal, item: Resource | None) -> Supply:
    """Return what an answer supplies and covers, working out whichever it leaves unsaid. `room` is still needed."""
    unit = item.unit if item else draft.unit or request.unit
    factor = covered_by_one(request, unit, pack_of(item) if item else pack_of(request))
    if factor is None:
        supply = _as_stated(request, draft, unit)
    elif draft.quantity is None:
        supply = Supply(rescale(draft.covers or room, 1 / factor), draft.covers or room)
    else:
        fills_it = draft.quantity == rescale(room, 1 / factor)
        worth = room if fills_it else rescale(draft.quantity, factor)
        # A substitute that is counted alike may do more: one large pump for two small.
        may_do_more = factor == 1 and is_count(unit) and not (item and item.uri == request.item)
        if draft.covers and draft.covers > worth + _ROUNDING and not may_do_more:
            said = both_amounts(draft.quantity, unit, worth, request.unit)
            raise Invalid(fields={"covers": _("%(quantity)s cannot cover more than that.", quantity=said)})
        supply = Supply(draft.quantity, draft.covers or worth)
    if item and factor and supply.goods == rescale(supply.covers, 1 / factor):
        written_as(item, Fraction(supply.covers) / factor)
    if not (supply.goods and supply.covers):
        raise Invalid(fields={"quantity": _("This is too little to count in both units.")})
    if supply.covers > room:
        most = rescale(room, Fraction(supply.goods) / Fraction(supply.covers))
        said = both_amounts(room, request.unit, most, unit)
        raise Conflict(_("At most %(quantity)s more is needed.", quantity=said))
    return supply


def _as_stated(request: Request, draft: ResponseDraft, unit: str | None) -> Supply:
    if draft.quantity and draft.covers:
        return Supply(draft.quantity, draft.covers)
    errors = {}
    if not draft.quantity:
        errors["quantity"] = _("Say how much will be sent, in %(unit)s.", unit=unit or _("pieces"))
    if not draft.covers:
        errors["covers"] = _(
            "This is counted in %(unit)s, and the request is for %(wanted)s. Say how much of that it covers.",
            unit=unit or _("pieces"),
            wanted=amount(request.quantity, request.unit),
        )
    raise Invalid(fields=errors)


def supply_fields(request: Request, supply: Supply, unit: str | None) -> dict[str, Any]:
    """Return a response's quantities, such that `quantity` and `unit` alone say what it covers."""
    if supply.goods == supply.covers and ratio(unit, request.unit) == 1:
        return {"quantity": supply.covers, "unit": unit}
    return {"quantity": supply.covers, "unit": request.unit, "supplied": supply.goods, "supplied_unit": unit}


def has_changed_unit(item: Resource, commitment: Commitment) -> bool:
    """Return whether a resource has another unit or pack size than when this promise of it was made."""
    return counted_otherwise(commitment.booking, item)


def require_exact(commitment: Commitment, quantity: Decimal) -> None:
    """Refuse to move stock by a part of a pack that is too fine to record."""
    written_as(commitment.booking, Fraction(quantity) * commitment.response.goods_per_unit)


def units_for(commitment: Commitment) -> list[str]:
    """Return the units that a step can be counted in: that of the goods, of their contents and of the request."""
    others = filter(None, (commitment.pack and commitment.pack.of, commitment.unit))
    named: dict[str, str] = {}
    for unit in (commitment.goods_unit or "", *others):
        named.setdefault(unit_key(unit), unit)
    return list(named.values())


def goods_in_one(commitment: Commitment, unit: str | None, pack: Pack | None = None) -> Fraction | None:
    """Return how much of a response's goods make one of a unit, by their pack size or by what they cover."""
    if known := ratio_of_goods(unit, pack, commitment.goods_unit, commitment.pack):
        return known
    covered = ratio(unit, commitment.unit, pack_of(commitment.request), pack)
    return covered and covered * commitment.response.goods_per_unit


def _goods_in_typed(commitment: Commitment, unit: str | None) -> Fraction:
    factor = goods_in_one(commitment, unit) if unit else Fraction(1)
    if factor is None:
        raise Invalid(fields={"unit": _no_conversion(unit, commitment.item_name, commitment.goods_unit)})
    return factor


def surplus_in(commitment: Commitment, draft: UpdateDraft) -> Decimal | None:
    """Return a receipt's surplus, in the unit of the goods."""
    return (draft.surplus and rescale(draft.surplus, _goods_in_typed(commitment, draft.unit))) or None


def beyond_the_rest(option: AllowedStep, draft: UpdateDraft) -> Decimal:
    """Return how much of a release or a return is surplus: what it names beyond the rest, if there is that much.

    A return that names no quantity takes all that was sent back.
    """
    if not (commitment := option.commitment):
        return Decimal(0)
    spare, so_far = commitment.surplus_here, commitment.released
    if option.step is RETURN:
        spare, so_far = option.surplus, commitment.returned + commitment.unused_returned
    if not (spare and draft.quantity):
        return Decimal(0) if draft.covers else option.surplus
    goods = rescale(draft.quantity, _goods_in_typed(commitment, draft.unit))
    beyond = excess(commitment.booking, goods, commitment.goods(option.most, so_far))
    return Decimal(0) if excess(commitment.booking, beyond, spare) else beyond


def step_quantity(option: AllowedStep, draft: UpdateDraft, so_far: Decimal) -> Decimal | None:
    """Return how much of the request a step covers, or None if it names no quantity.

    `so_far` is the sum of the earlier steps of its kind. Totals are converted, so that roundings never add up.
    """
    commitment, typed = option.commitment, draft.quantity or draft.covers
    if draft.quantity and draft.covers:
        raise Invalid(fields={"covers": _("Give the quantity or what it covers, not both.")})
    if not (commitment and typed):
        return None
    unit = commitment.unit if draft.covers else draft.unit or commitment.goods_unit
    factor = Fraction(1)
    if not draft.covers and (same_unit(unit, commitment.goods_unit) or not same_unit(unit, commitment.unit)):
        factor = _goods_in_typed(commitment, draft.unit) / commitment.response.goods_per_unit
    for whole in (option.most, option.usual):
        if typed == rescale(whole, 1 / factor):
            return whole
    if typed > rescale(option.most, 1 / factor):
        raise _too_much(option, commitment, amount(typed, unit))
    before = rescale(so_far, 1 / factor)
    covered = min(_reversibly(before + typed, factor) - so_far, option.most)
    if covered <= 0 or abs(rescale(so_far + covered, 1 / factor) - before - typed) > _ROUNDING:
        nearest = rescale(so_far + max(covered, Decimal(1).scaleb(-PLACES)), 1 / factor) - before
        error = _(
            "That is too fine a part to record. The nearest is %(quantity)s.", quantity=amount(nearest, unit)
        )
        raise Invalid(fields={"quantity": error})
    return covered


def _reversibly(quantity: Decimal, factor: Fraction) -> Decimal:
    """Convert a quantity to the roundest number that converts back to it, or else to the nearest."""
    roundest = rescale(quantity, factor)
    if rescale(roundest, 1 / factor) == quantity:
        return roundest
    return as_quantity(round(Fraction(quantity) * factor, PLACES))


def _too_much(option: AllowedStep, commitment: Commitment, typed: str) -> Conflict:
    error = _(
        "This step can cover at most %(most)s now, not %(quantity)s.",
        most=commitment.in_words(option.most),
        quantity=typed,
    )
    advice = _("If more arrived, record the rest as a surplus.")
    return Conflict(f"{error} {advice}" if option.step is RECEIVE else error)
