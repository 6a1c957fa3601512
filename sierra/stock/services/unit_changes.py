"""Carries a resource's amounts over when its unit is changed."""

from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import Any

from sierra.errors import Invalid
from sierra.i18n import _
from sierra.stock.models import Resource
from sierra.stock.pack_rounding import written_as
from sierra.stock.services.ledger import Reason
from sierra.stock.services.stock_card import movements_since
from sierra.stock.units import as_quantity, pack_of, ratio, rescale, same_unit
from sierra.storage.store import Store

_NO_PACK: dict[str, Any] = {"pack_size": None, "pack_unit": None}


def with_changes(current: Resource, changes: Mapping[str, Any]) -> Resource:
    """Return a resource with changes. If they leave out what is out of service, that is kept within the quantity."""
    quantity = changes.get("quantity")
    if "out_of_service" in changes or quantity is None or not 0 <= quantity < current.out_of_service:
        return current.changed(**changes)
    edited = current.changed(**changes, out_of_service=quantity)
    if not changes_unit(current, edited):
        return edited
    # The number is still in the old unit, for `in_new_unit` to convert.
    return edited.model_copy(update={"out_of_service": current.out_of_service})


def changes_unit(current: Resource, edited: Resource) -> bool:
    """Return whether an edit replaces one unit with another. Naming or clearing a unit does not."""
    return bool(current.unit and edited.unit) and not same_unit(current.unit, edited.unit)


def has_other_unit(store: Store, line: Resource, unit: str | None, since: int) -> bool:
    """Return whether a line has been in another unit than this since a position in the journal, if only for a time."""
    later = movements_since(store, line.uri, since)
    return ratio(unit, line.unit) != 1 or any(each.reason is Reason.CONVERTED for each in later)


def known_ratio(current: Resource, edited: Resource) -> Fraction | None:
    """Return how much of the new unit makes one of the old, if a measure or a pack size says so."""
    return ratio(current.unit, edited.unit, pack_of(current), pack_of(edited))


def in_new_unit(current: Resource, edited: Resource, stated: Collection[str]) -> Resource:
    """Return an edited resource with the amounts that were left alone converted to its new unit.

    `stated` names the fields that were given anew, and so are in the new unit even if their numbers are the same.
    Where the units do not convert, the two quantities say how they relate. The same number only renames the unit.
    """
    if not changes_unit(current, edited):
        return edited
    left = [
        name
        for name in ("quantity", "out_of_service", "minimum", "pack_size")
        if name not in stated and getattr(current, name) and getattr(edited, name) == getattr(current, name)
    ]
    factor = known_ratio(current, edited)
    if edited.quantity == current.quantity and (factor is None or "quantity" in stated):
        factor = Fraction(1)
    elif factor is None and current.quantity and edited.quantity:
        factor = Fraction(edited.quantity) / Fraction(current.quantity)
    if factor is None and "minimum" in left:
        raise Invalid(fields={"minimum": _("Give this in %(unit)s too.", unit=edited.unit)})
    changes = _pack_after(edited, factor, "pack_size" in left)
    line = edited.model_copy(update=changes)
    for name in left:
        if name != "pack_size" and factor:
            old = getattr(current, name)
            changes[name] = written_as(line, Fraction(old) * factor, rescale(old, factor))
    quantity = changes.get("quantity", edited.quantity)
    changes["out_of_service"] = min(changes.get("out_of_service", edited.out_of_service), quantity)
    return edited.changed(**changes)


def _pack_after(edited: Resource, factor: Fraction | None, is_of_old_unit: bool) -> dict[str, Any]:
    """Return the changes that keep a pack size true. A line that is counted in its contents has none."""
    if edited.pack_unit and ratio(edited.unit, edited.pack_unit):
        return dict(_NO_PACK)
    if not (is_of_old_unit and edited.pack_size):
        return {}
    size = Fraction(edited.pack_size) / factor if factor else Fraction(0)
    return {"pack_size": as_quantity(size)} if size and as_quantity(size) == size else dict(_NO_PACK)
