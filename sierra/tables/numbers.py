"""Numbers as people write them: 1 234,5 or 1,234.5 or (12) or 1.2E+3, perhaps with a unit after."""

import re
import unicodedata
from decimal import Decimal
from typing import Literal, NamedTuple

from sierra.i18n import _
from sierra.tables.grid import Cell, text_of

DecimalMark = Literal["point", "comma"]

_WRITTEN = re.compile(
    r"(?:[~≈] ?|(?:approx|aprox|about|around|environ|env|circa|ca|c|x|unos|unas)(?:\. ?| ))?"
    r"(?P<open>\()?(?P<sign>[-+])? ?(?P<digits>[.,]?\d(?:[\d.,']| (?=\d{3}(?!\d)))*)(?:e(?P<power>[-+]?\d{1,2}))?"
    r"(?(open)\))(?P<minus>-(?![^\W\d]))?\+? ?"
    r"(?P<unit>[^\W\d_](?:[^\W\d]|[ ./()])*(?:[23]|(?:(?<= of )|(?<= de ))\d+ ?[^\W\d]*)?|%)?",
    re.IGNORECASE,
)
_READINGS: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"(\d*|[1-9]\d{0,2}(?:[, ']\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.(\d*))?"),
    "comma": re.compile(r"(\d*|[1-9]\d{0,2}(?:[. ']\d{3})+)(?:,(\d+))?"),
}
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "٫": ".", "٬": "'"})
# "5k" is not five of something called k.
_MULTIPLIERS = {"k", "mil", "mille", "thousand", "million", "millions", "millones", "hundred", "e"}
_LONGEST = 60


class Amount(NamedTuple):
    """A number and the unit after it. Its `repr` is hashed into stored row digests, so these names must stay."""

    number: Decimal
    unit: str | None = None


def readings(cell: Cell) -> dict[DecimalMark, Amount]:
    """Return what a cell means under each decimal mark that it can be read with."""
    if isinstance(cell, Decimal):
        return dict.fromkeys(_READINGS, Amount(cell))
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return {}
    if cell.isdecimal():
        return dict.fromkeys(_READINGS, Amount(Decimal(cell)))
    plain = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    written = _WRITTEN.fullmatch(plain.removeprefix("'"))
    unit = written and written["unit"] and written["unit"].strip(" .")
    if not written or (unit and unit.lower().split()[0] in _MULTIPLIERS):
        return {}
    sign = "-" if written["open"] or written["minus"] or written["sign"] == "-" else ""
    found = {}
    for mark, pattern in _READINGS.items():
        if parts := pattern.fullmatch(written["digits"]):
            whole = re.sub(r"\D", "", parts[1])
            number = Decimal(f"{sign}0{whole}.{parts[2] or ''}e{written['power'] or 0}")
            found[mark] = Amount(number, unit or None)
    # Nobody groups thousands before an exponent.
    if written["power"] and len(found) > 1:
        return dict.fromkeys(found, min(found.values(), key=lambda amount: abs(amount.number)))
    return found


def is_number(cell: Cell) -> bool:
    """Return whether a cell is a number with no unit after it."""
    return any(amount.unit is None for amount in readings(cell).values())


def read_amount(cell: Cell, mark: DecimalMark) -> Amount:
    """Return the amount in a cell, or raise ValueError. `mark` decides only where the cell itself does not."""
    found = readings(cell)
    if not found:
        raise not_a_number(cell)
    return found.get(mark) or next(iter(found.values()))


def not_a_number(cell: Cell) -> ValueError:
    """Return the error for a cell that should have held a number."""
    text = text_of(cell)[:_LONGEST]
    if text.startswith("#"):
        return ValueError(failed_formula(text))
    return ValueError(_("“%(text)s” is not a number.", text=text))


def failed_formula(shown: str) -> str:
    """Return the message for a cell that shows an error, such as #REF!."""
    return _("The spreadsheet has an error or an uncalculated formula here: %(text)s", text=shown)
