"""Where in our stock the goods of a response are, and what they come to in each line's unit.

The ledger is the only account of this. Each movement of such goods is `about` the response that brought them.
"""

from decimal import Decimal
from fractions import Fraction

from sierra.errors import Conflict
from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.services.unit_conversion import goods_in_one
from sierra.i18n import _
from sierra.stock.models import Resource
from sierra.stock.pack_rounding import unrounded, written_as
from sierra.stock.services.ledger import Movement, Reason
from sierra.stock.services.stock_card import movements_about, moves_out_of, past_conversions
from sierra.stock.units import PLACES, as_quantity, pack_of, ratio, rescale, same_unit
from sierra.storage.store import Store


def stocked(store: Store, commitment: Commitment) -> list[tuple[Resource, Decimal]]:
    """Return our lines that these goods went into or were moved to, each with how much of them it has, in its unit."""
    return [(line, in_line(store, commitment, line, goods)) for line, goods in holdings_of(store, commitment)]


def holdings_of(store: Store, commitment: Commitment) -> list[tuple[Resource, Fraction]]:
    """Follow the goods through the ledger, and return how much of them each line has, in the unit of the goods."""
    held: dict[str, Fraction] = {}
    waiting = movements_about(store, commitment.response.uri)[::-1]
    while waiting:
        movement = waiting.pop()
        arrives_in, goods = movement.resource, as_goods(store, commitment, movement, movement.change)
        if movement.reason is Reason.MOVED and movement.about:
            # What else the line had is taken to move first, since these goods will have to go back.
            stays = as_goods(store, commitment, movement, movement.balance)
            arrives_in, goods = movement.about, min(-goods, held[movement.resource] - stays)
            if goods <= 0:
                continue
            held[movement.resource] -= goods
        if arrives_in not in held:
            held[arrives_in] = Fraction(0)
            waiting += moves_out_of(store, arrives_in, movement.position)
            waiting.sort(key=lambda each: -each.position)
        held[arrives_in] += goods
        # Goods that went back from another line than ours had them in are gone all the same.
        for uri in held if held[arrives_in] < 0 else ():
            made_up = max(min(held[uri], -held[arrives_in]), Fraction(0))
            held[uri] -= made_up
            held[arrives_in] += made_up
    lines = ((store.find(Resource, uri), goods) for uri, goods in held.items())
    return [(line, max(goods, Fraction(0))) for line, goods in lines if line]


def as_goods(store: Store, commitment: Commitment, movement: Movement, quantity: Decimal) -> Fraction:
    """Return a movement's figure in the unit of the goods. Its line may have changed its unit, or be gone."""
    if (line := store.find(Resource, movement.resource)) is None:
        return Fraction(quantity) * (goods_in_one(commitment, movement.unit) or 1)
    now = unrounded(line, rescale(quantity, _relating(store, commitment, movement.unit, line)))
    return Fraction(now) * (goods_in_one_of(store, line, commitment) or 1)


def in_line(store: Store, commitment: Commitment, line: Resource, goods: Fraction) -> Decimal:
    """Return an amount of the goods in a line's unit."""
    return as_quantity(round(goods / (goods_in_one_of(store, line, commitment) or 1), PLACES))


def _relating(store: Store, commitment: Commitment, unit: str | None, line: Resource) -> Fraction:
    """Return how much of a line's unit makes one that it had before. A unit that was only renamed gives 1."""
    by_pack = ratio(unit, line.unit, pack_of(line), commitment.pack)
    return by_pack or ratio(unit, line.unit, *past_conversions(store, line)) or Fraction(1)


def goods_in_one_of(store: Store, line: Resource, commitment: Commitment) -> Fraction | None:
    """Return how much of the goods' unit makes one of a line's, if that is known."""
    response = commitment.response
    if line.uri == commitment.item:
        # The goods came from this very line, whose unit the response has unless that has been changed.
        stated = response.supplied_unit if response.supplied else response.unit
        if not (stated and line.unit) or same_unit(stated, line.unit):
            return Fraction(1)
    by_pack = goods_in_one(commitment, line.unit, pack_of(line))
    return by_pack or ratio(line.unit, commitment.goods_unit, *past_conversions(store, line))


def in_unit_of(
    store: Store, line: Resource, commitment: Commitment, goods: Decimal, after: Decimal = NONE
) -> Decimal:
    """Return a quantity of a response's goods in a line's unit, as the part that follows `after`."""
    factor = goods_in_one_of(store, line, commitment)
    if factor is None:
        raise Conflict(
            _(
                "“%(item)s” is counted in %(own)s, and these goods in %(unit)s. "
                "Give it a pack size that relates the two.",
                item=line.name,
                own=line.unit or _("pieces"),
                unit=commitment.goods_unit or _("pieces"),
            )
        )
    part = rescale(after + goods, 1 / factor) - rescale(after, 1 / factor)
    return written_as(line, Fraction(goods) / factor, part)
