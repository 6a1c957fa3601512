"""The columns of an inventory, and how each is told from the others by its heading and its values."""

from collections.abc import Collection, Sequence
from itertools import pairwise

from sierra.i18n import N_
from sierra.stock.models import Resource
from sierra.stock.tables.expiry_cells import EXPIRY
from sierra.stock.tables.out_of_service import CHECKED_OUT, OUT_OF_SERVICE, STATUS, without_status
from sierra.stock.tables.storekeeping_columns import LOT, MINIMUM, PACK_CONTENTS
from sierra.tables.column_types import (
    AMOUNT,
    WORDS,
    AmountType,
    CodeType,
    Conventions,
    LineType,
    Reader,
)
from sierra.tables.columns import VERSION, Column, field_column, with_field_columns
from sierra.tables.common_columns import AUDIENCE, LATITUDE, LONGITUDE, POSITION
from sierra.tables.grid import Cell, text_of


class _QuantityType(AmountType):
    def reader(self, cells: Collection[Cell], conventions: Conventions) -> Reader:
        read = super().reader(cells, conventions)
        return lambda cell: (amount := read(cell)) and without_status(amount)

    def fits(self, samples: Sequence[Cell], surely: bool = False) -> bool:
        return super().fits(samples) and not (surely and are_labels(samples))


class _IdentifierType(CodeType):
    def fits(self, samples: Sequence[Cell], surely: bool = False) -> bool:
        if surely and samples and AMOUNT.fits(samples):
            return are_labels(samples) and text_of(samples[0]) != "1"
        return super().fits(samples)


def are_labels(samples: Sequence[Cell]) -> bool:
    """Return whether numbers only name things: row numbers run on, and fleet numbers are alike and seldom round."""
    digits = [text for text in map(text_of, samples) if text.isdecimal() and len(text) < 20]
    if len(digits) < len(samples) / 2:
        return False
    alike = len(set(digits)) == len(digits) > 3 and len(set(map(len, digits))) == 1 and len(digits[0]) > 2
    round_ones = sum(text[-1] == "0" for text in digits)
    padded = any(len(text) > 1 and text[0] == "0" for text in digits)
    return runs_on(digits) or padded or (alike and round_ones < len(digits) / 3)


def runs_on(digits: Sequence[str]) -> bool:
    """Return whether most of these whole numbers are one more than the last."""
    steps = [int(second) - int(first) for first, second in pairwise(digits)]
    return steps.count(1) > len(steps) * 2 / 3 and (len(steps) > 1 or digits[0] == "1")


class _UnitType(LineType):
    def suits(self, cell: Cell) -> bool:
        """Return whether it could be a unit of measure. In a fleet list, the unit is “Engine 12”."""
        text = text_of(cell).lower()
        return (
            text in ("m2", "m3")
            or not text[-1:].isdecimal()
            or any(word in text for word in (" of ", " de ", "/"))
        )


QUANTITY = _QuantityType()
IDENTIFIER = _IdentifierType()
UNIT = _UnitType()

# A field's hashtag is in the model, and its headings in tables/headings/. It is listed here only for its place in
# exports, or to say more.
COLUMNS = with_field_columns(
    Resource,
    field_column(Resource, "name", type=WORDS),
    field_column(Resource, "quantity", type=QUANTITY, latest=True, counts=True),
    field_column(Resource, "unit", type=UNIT),
    field_column(Resource, "category", detail=True),
    field_column(Resource, "code", type=IDENTIFIER),
    field_column(Resource, "place"),
    field_column(Resource, "description"),
    field_column(Resource, "out_of_service", type=OUT_OF_SERVICE, counts=True),
    field_column(Resource, "consumable", title=N_("Consumable"), lenient=True),
    LATITUDE,
    LONGITUDE,
    AUDIENCE,
    field_column(Resource, "location", title=N_("Place in the directory")),
    # In other people's files, “Product” is the name.
    field_column(Resource, "product", tag_only=True, appended=True),
    field_column(Resource, "lot", type=LOT, lenient=True, appended=True),
    field_column(Resource, "expires", type=EXPIRY, lenient=True, appended=True),
    field_column(Resource, "pack_size", type=AMOUNT, lenient=True, appended=True),
    field_column(Resource, "pack_unit", type=PACK_CONTENTS, lenient=True, appended=True),
    field_column(Resource, "minimum", type=MINIMUM, lenient=True, appended=True),
    VERSION,
    POSITION,
    Column("status", N_("Status"), STATUS, tags="#status", detail=True, exported=False),
    Column("checked_out", N_("Checked out"), CHECKED_OUT, many=True, detail=True, exported=False),
    Column("type", N_("Type"), tags="#item+type-consumable", exported=False),
    Column("make", N_("Make"), tags="#item+make|#item+brand", exported=False),
    Column("model", N_("Model"), tags="#item+model", exported=False),
    Column("strength", N_("Strength"), detail=True, exported=False),
    Column("form", N_("Dosage form"), detail=True, exported=False),
    Column("size", N_("Size"), tags="#item+size", exported=False),
)
