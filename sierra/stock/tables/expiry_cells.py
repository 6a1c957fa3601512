"""Reads a column of expiry dates, and decides what a cell that is no date says about its lot."""

import re
from calendar import monthrange
from collections.abc import Collection
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

from sierra.records.text_normalising import fold
from sierra.stock.tables.out_of_service import says_expired
from sierra.tables.column_types import DATE, Conventions, Reader, ValueType, keyword
from sierra.tables.dates import month_number
from sierra.tables.grid import Cell, Month, text_of
from sierra.tables.vocabulary import word_list

_MONTH_AND_YEAR = re.compile(
    r"(?P<month>\d\d?|[a-z]{3,10})\.?[-/. ]+(?P<year>20\d\d)|(?P<year_first>20\d\d)[-/.](?P<month_last>\d\d?)"
)
# As packs print it, and as Excel saves a month: 03/27, Mar-27.
_SHORT_YEAR = re.compile(r"(\d\d?|[a-z]{3,10}\.?)[-/]([1-5]\d)")
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_LONGEST = 200


class UnreadExpiry(NamedTuple):
    """A cell that is no date, such as “EXPIRED” or “Q1 2020”."""

    text: str

    def expired_by(self, today: date) -> date | None:
        """Return the last day on which the lot can have been in date, if the cell shows that to be past."""
        years = [int(year) for year in _YEAR.findall(self.text)]
        if years and max(years) < today.year:
            return date(max(years), 12, 31)
        return today - timedelta(days=1) if says_expired(self.text) else None


class _ExpiryType(ValueType):
    """Reads a date, or a month as medicines give it. Those may be used until its last day."""

    def reader(self, cells: Collection[Cell], conventions: Conventions) -> Reader:
        read_date = DATE.reader(cells, conventions)

        def read(cell: Cell) -> date | UnreadExpiry | None:
            try:
                return _end_of_month(cell) or read_date(cell)
            except ValueError:
                return None if keyword(cell) in _no_expiry_words() else UnreadExpiry(text_of(cell)[:_LONGEST])

        return read

    def suits(self, cell: Cell) -> bool:
        return DATE.suits(cell) or _end_of_month(cell) is not None


EXPIRY = _ExpiryType()


def _end_of_month(cell: Cell) -> date | None:
    text = f"{cell:%Y-%m}" if isinstance(cell, Month) else fold(text_of(cell)[:30])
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
