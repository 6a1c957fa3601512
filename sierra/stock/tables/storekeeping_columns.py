"""Reads what a store's list says beyond a fleet's: lots, expiry dates, packs, and whether it counts the shelf."""

import re
from calendar import monthrange
from collections.abc import Collection
from datetime import date
from functools import cache, lru_cache
from typing import Any

from sierra.i18n import _
from sierra.records.text_normalising import fold
from sierra.spreadsheets.imports.row import Row
from sierra.stock.units import unit_key
from sierra.tables.column_types import DATE, Conventions, Reader, ValueType, keyword
from sierra.tables.dates import month_number
from sierra.tables.grid import Cell, text_of
from sierra.tables.vocabulary import WordSet, heading_key, word_list

# Nobody buys a box of 24 metres, but a bag of 25 is usually of kilograms.
_HOLDING_PIECES = {"box", "carton", "case", "crate", "pack", "pallet"}
_MONTH_AND_YEAR = re.compile(
    r"(?P<month>\d\d?|[a-z]{3,10})\.?[-/. ]+(?P<year>20\d\d)|(?P<year_first>20\d\d)[-/.](?P<month_last>\d\d?)"
)
# As packs print it, and as Excel saves a month: 03/27, Mar-27.
_SHORT_YEAR = re.compile(r"(\d\d?|[a-z]{3,10}\.?)[-/]([1-5]\d)")


class _ExpiryType(ValueType):
    """Reads a date, or a month as medicines give it. Those may be used until its last day.

    Any other cell may mean that the lot has expired, so it is an error unless it says that there is no expiry.
    """

    def reader(self, cells: Collection[Cell], conventions: Conventions) -> Reader:
        read_date = DATE.reader(cells, conventions)

        def read(cell: Cell) -> Any:
            try:
                return _end_of_month(cell) or read_date(cell)
            except ValueError as error:
                if keyword(cell) in _no_expiry_words():
                    return None
                advice = _(
                    "If the lot has expired, give any date in the past. If it never does, leave this blank."
                )
                raise ValueError(f"{error} {advice}") from None

        return read

    def suits(self, cell: Cell) -> bool:
        return DATE.suits(cell) or _end_of_month(cell) is not None


EXPIRY = _ExpiryType()


def _end_of_month(cell: Cell) -> date | None:
    text = fold(text_of(cell)[:30])
    if short := _SHORT_YEAR.fullmatch(text):
        text = f"{short[1]}/20{short[2]}"
    if not (found := _MONTH_AND_YEAR.fullmatch(text)):
        return None
    year, written = int(found["year"] or found["year_first"]), found["month"] or found["month_last"]
    month = int(written) if written.isdecimal() else month_number(written)
    return date(year, month, monthrange(year, month)[1]) if month and month <= 12 else None


@cache
def _no_expiry_words() -> frozenset[str]:
    return frozenset(map(keyword, word_list("no_expiry")))


@lru_cache(maxsize=64)
def means_on_hand(heading: str) -> bool:
    """Return whether a quantity's heading says that it counts the shelf, without what is out on loan."""
    return _on_hand_words().occurs_in(heading_key(heading))


@cache
def _on_hand_words() -> WordSet:
    return WordSet(word_list("on_hand"))


def pack_of_row(row: Row, unit: str | None, contents: str | None) -> dict[str, Any] | None:
    """Return a row's pack size and what it counts, or None if that would be a guess.

    `unit` and `contents` are the record's, for a row that does not give them.
    """
    size = row["pack_size"]
    if not size or not size.number:
        return {"pack_size": None, "pack_unit": None}
    counted = row["pack_unit"] or size.unit or contents
    if not counted and unit_key(unit) in _HOLDING_PIECES:
        # Not translated, since it is stored and must be the same whoever imports the file next.
        counted = "pieces"
    return {"pack_size": size.number, "pack_unit": counted} if counted else None


def keep_as_detail(row: Row, column: str) -> None:
    """Make a lenient column's cell one of the row's details."""
    heading = row.origin.headings.get(column, "")
    for place, detail in row.origin.if_unread.items():
        if detail.startswith(f"{heading} ("):
            row.origin = row.origin.with_unread(column, place)
