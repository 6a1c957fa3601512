"""Reads what a store's list says beyond a fleet's: lots, expiry, packs, minimums, and whether it counts the shelf."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from sierra.i18n import N_, _
from sierra.records.field_types import MAX_NAME_LENGTH, Quantity
from sierra.spreadsheets.imports.importer_interface import Importer
from sierra.spreadsheets.imports.row import Row
from sierra.stock.models import Resource
from sierra.stock.tables.expiry_cells import UnreadExpiry
from sierra.stock.units import Pack, is_impossible, is_known, ratio, rescale, unit_key
from sierra.tables.column_types import AmountType, CodeType, Conventions, LineType, Reader, optional
from sierra.tables.grid import Cell
from sierra.tables.numbers import Amount, read_amount
from sierra.tables.vocabulary import WordSet, heading_key, word_list

# Nobody buys a box of 24 metres, but a bag of 25 is usually of kilograms.
_HOLDING_PIECES = {"box", "carton", "case", "crate", "pack", "pallet"}
_NOT_A_QUANTITY = N_("This is below 0, too large or has over four decimal places, so it is kept as a detail.")
_QUANTITY = TypeAdapter(Quantity)


class _MinimumType(AmountType):
    """Reads a `Decimal`, or an `Amount` if the cell names a unit."""

    def reader(self, cells: Collection[Cell], conventions: Conventions) -> Reader:
        mark = self._mark(cells, conventions)
        return optional(lambda cell: found if (found := read_amount(cell, mark)).unit else found.number)


class _ShortLineType(LineType):
    """Reads a line that is no longer than a name, so that a lenient column keeps a longer one as a detail."""

    def reader(self, cells: Collection[Cell], conventions: Conventions) -> Reader:
        read_line = super().reader(cells, conventions)

        def read(cell: Cell) -> str:
            if len(text := read_line(cell)) > MAX_NAME_LENGTH:
                raise ValueError(
                    _("This has over %(limit)s characters, so it is kept as a detail.", limit=MAX_NAME_LENGTH)
                )
            return str(text)

        return read


class _LotType(_ShortLineType, CodeType):
    """Reads a lot's number, which looks like a code."""


MINIMUM = _MinimumType()
LOT = _LotType()
PACK_CONTENTS = _ShortLineType()


@lru_cache(maxsize=64)
def means_on_hand(heading: str) -> bool:
    """Return whether a quantity's heading says that it counts the shelf, without what is out on loan."""
    return _on_hand_words().occurs_in(heading_key(heading))


@cache
def _on_hand_words() -> WordSet:
    return WordSet(word_list("on_hand"))


def pack_fields(
    importer: Importer[Resource], row: Row, values: Mapping[str, Any], current: Resource | None
) -> dict[str, Any]:
    """Return a row's pack size and what it counts, unless that would be a guess. `values` has its fields so far."""
    if not row.has("pack_size"):
        return {}
    size, unit = row["pack_size"], _field("unit", values, current)
    if not size or not size.number:
        return {"pack_size": None, "pack_unit": None}
    counted = row["pack_unit"] or size.unit or (current and current.pack_unit)
    if not counted and unit_key(unit) in _HOLDING_PIECES:
        # Not translated, since it is stored and must be the same whoever imports the file next.
        counted = "pieces"
    if not _is_quantity(size.number):
        note = _(_NOT_A_QUANTITY)
    elif not counted:
        note = _("Nothing says what this pack size counts, so it is kept as a detail.")
    elif is_impossible(Pack(unit, size.number, counted)):
        note = _("The quantity is not counted in packs, so this pack size is kept as a detail.")
    else:
        return {"pack_size": size.number, "pack_unit": counted}
    importer.warn(row, "pack_size", note)
    _keep_as_detail(row, "pack_size")
    return {}


def minimum_field(
    importer: Importer[Resource], row: Row, values: Mapping[str, Any], current: Resource | None
) -> dict[str, Any]:
    """Return a row's minimum in its line's unit, unless it is in one that does not convert."""
    if (cell := row["minimum"]) is None:
        return {"minimum": None} if row.has("minimum") else {}
    minimum = in_unit_of_line(cell, values, current) if isinstance(cell, Amount) else cell
    if minimum is None:
        note = _(
            "“%(unit)s” does not convert to the quantity's unit, so this is kept as a detail.", unit=cell.unit
        )
    elif not _is_quantity(minimum):
        note = _(_NOT_A_QUANTITY)
    else:
        return {"minimum": minimum}
    importer.warn(row, "minimum", note)
    _keep_as_detail(row, "minimum")
    return {}


def expiry_field(row: Row, current: Resource | None, today: date, cells: dict[str, Any]) -> dict[str, Any]:
    """Return a row's expiry date. A cell that is no date is kept as a detail, and counts only if it shows expiry."""
    if not isinstance(cell := row["expires"], UnreadExpiry):
        return {"expires": cell} if row.has("expires") else {}
    _keep_as_detail(row, "expires")
    if not (latest := cell.expired_by(today)):
        return {}
    # The date may follow from the day of the import, so only the words say whether the file has changed.
    cells["expires"] = cell.text
    return {"expires": min(latest, (current and current.expires) or latest)}


def expiry_warning(row: Row, line: Resource, today: date) -> str | None:
    """Return what to say of a loaded row whose line has expired, or whose expiry cannot be read."""
    notes = []
    if isinstance(cell := row["expires"], UnreadExpiry):
        notes.append(_("“%(text)s” is not a date, so it is kept as a detail.", text=cell.text))
    if line.expires and line.quantity and line.expires < today:
        notes.append(_("This has expired, so none of it is available."))
    return " ".join(notes) or None


def in_unit_of_line(cell: Amount, values: Mapping[str, Any], current: Resource | None) -> Decimal | None:
    """Return an amount such as “500 kg” in the unit of its row's line, or None if the two do not convert."""
    unit, size, contents = (_field(name, values, current) for name in ("unit", "pack_size", "pack_unit"))
    factor = ratio(cell.unit, unit, Pack(unit, size, contents) if size else None)
    # A missing unit matches any word, but “2 weeks” and “10%” count no goods.
    return rescale(cell.number, factor) if factor and (unit or size or is_known(cell.unit)) else None


def _is_quantity(number: Decimal) -> bool:
    try:
        _QUANTITY.validate_python(number)
    except ValidationError:
        return False
    return True


def _field(name: str, values: Mapping[str, Any], current: Resource | None) -> Any:
    return values.get(name, current and getattr(current, name))


def _keep_as_detail(row: Row, column: str) -> None:
    """Make a lenient column's cell one of the row's details."""
    heading = row.origin.headings.get(column, "")
    kept = {detail: at for at, detail in row.origin.if_unread.items() if detail.startswith(f"{heading} (")}
    row.origin = replace(row.origin, details={**row.origin.details, **kept})
