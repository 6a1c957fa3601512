"""Column types for ages and dates of birth, which are often known only roughly."""

import re
import unicodedata
from collections.abc import Collection
from datetime import date
from decimal import Decimal

from sierra.formats.tables.grid import Cell, text_of
from sierra.formats.tables.values import DATE, Conventions, Reader, ValueType
from sierra.people.person import check_age, check_birth_date

_PARTIAL_DATE = re.compile(r"\d{4}(-\d\d)?")
_YEARS = re.compile(r"\s*(years?( old)?|yrs?|y|ans?|años?)$", re.IGNORECASE)
_MONTHS = re.compile(r"([0-9]{1,2}) ?(months?( old)?|mths?|mois|meses)", re.IGNORECASE)


class _BirthDate(ValueType):
    """A whole date, or only a year or a month."""

    def reader(self, cells: Collection[Cell], conventions: Conventions) -> Reader:
        whole = DATE.reader(
            [cell for cell in cells if not _PARTIAL_DATE.fullmatch(text_of(cell))], conventions
        )

        def read(cell: Cell) -> str | None:
            if _PARTIAL_DATE.fullmatch(text_of(cell)):
                return check_birth_date(text_of(cell))
            day: date | None = whole(cell)
            return check_birth_date(day.isoformat()) if day else None

        return read

    def suits(self, cell: Cell) -> bool:
        return DATE.suits(cell) or bool(_PARTIAL_DATE.fullmatch(text_of(cell)))


class _Age(ValueType):
    def reader(self, cells: Collection[Cell], conventions: Conventions) -> Reader:
        return self._read

    def _read(self, cell: Cell) -> str:
        text = _YEARS.sub("", unicodedata.normalize("NFKC", text_of(cell)))
        if months := _MONTHS.fullmatch(text):
            return str(int(months[1]) // 12)
        if re.fullmatch(r"[0-9]{1,3}[.,][0-9]{1,15}([eE][+]?0?[0-2])?", text):
            return check_age(str(int(Decimal(text.replace(",", ".")))))
        return check_age(text)

    def suits(self, cell: Cell) -> bool:
        return text_of(cell)[:1].isdigit()


AGE = _Age()
BIRTH_DATE = _BirthDate()
