"""Dates as people write them, in English, French and Spanish, and as spreadsheets count them."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Literal

from sierra.i18n import _
from sierra.records.text_normalising import fold
from sierra.tables.grid import Cell, Month, text_of

DateOrder = Literal["day-first", "month-first"]

_MONTHS = (
    "january janvier enero",
    "february fevrier febrero",
    "march mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juin junio",
    "july juillet julio",
    "august aout agosto",
    "september septembre septiembre setiembre",
    "october octobre octubre",
    "november novembre noviembre",
    "december decembre diciembre",
)
_TIME = re.compile(r"[ t,]+(\d\d?)[:h](\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)? ?(z|utc|gmt|[-+]\d\d:?\d\d)?$")
_FILLERS = {"de", "del", "of", "st", "nd", "rd", "th", "er"}
_DAY_ZERO = date(1899, 12, 30)
# From 1927 to 2119. A smaller number is more likely a year or a count.
_SERIAL_DAYS = range(10_000, 80_000)
# As in POSIX: 68 is 2068, and 69 is 1969.
_LAST_SHORT_YEAR = 68
_ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first")


def readings(cell: Cell) -> dict[DateOrder, date]:
    """Return what a cell means in each order that it can be read in. One with a time of day is a `datetime`."""
    if isinstance(cell, date):
        return dict.fromkeys(_ORDERS, date(cell.year, cell.month, 1) if isinstance(cell, Month) else cell)
    text = fold(text_of(cell))
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return _from_serial(Decimal(text.replace(",", ".")))
    clock = _TIME.search(text[:80])
    found: dict[DateOrder, date] = {}
    for order, (year, month, day) in _parts(text[: clock.start() if clock else 80]).items():
        with suppress(ValueError):
            plain = date(_full_year(year), int(month), int(day))
            found[order] = datetime.combine(plain, _time_of(clock)) if clock else plain
    return found


def _from_serial(serial: Decimal) -> dict[DateOrder, date]:
    if int(serial) not in _SERIAL_DAYS:
        return {}
    day, seconds = _DAY_ZERO + timedelta(int(serial)), round(serial % 1 * 86400)
    return dict.fromkeys(_ORDERS, datetime.combine(day, time.min) + timedelta(0, seconds) if seconds else day)


def _parts(text: str) -> dict[DateOrder, tuple[str, str, str]]:
    """Return the year, month and day, in each order that is possible."""
    if re.fullmatch(r"(19|20)\d{6}", text):
        return dict.fromkeys(_ORDERS, (text[:4], text[4:6], text[6:]))
    parts = [part for part in re.findall(r"\d+|[^\W\d]+", text) if part not in _FILLERS]
    if len(parts) == 4 and parts[0].isalpha():  # The day of the week.
        del parts[0]
    numbers = [part for part in parts if part.isdecimal() and len(part) <= 4]
    if len(parts) != 3 or len(numbers) < 2:
        return {}
    if len(numbers) == 2:
        month = month_number(next(part for part in parts if part not in numbers))
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return dict.fromkeys(_ORDERS, (year, str(month), day)) if month else {}
    first, second, third = numbers
    if len(first) == 4:
        return dict.fromkeys(_ORDERS, (first, second, third))
    return {"day-first": (third, second, first), "month-first": (third, first, second)}


def month_number(word: str) -> int | None:
    """Return 1 to 12 for a month's name or abbreviation, written without accents."""
    months = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return months[0] if len(months) == 1 and len(word) >= 3 else None


def _full_year(year: str) -> int:
    if len(year) not in (2, 4):
        raise ValueError(year)
    return int(year) + (0 if len(year) == 4 else 2000 if int(year) <= _LAST_SHORT_YEAR else 1900)


def _time_of(clock: re.Match[str]) -> time:
    hours, minutes, seconds, half, offset = clock.groups()
    hour = int(hours) % 12 + (12 if half == "pm" else 0) if half else int(hours)
    zone = "Z" if offset and offset.isalpha() else offset or ""
    return time.fromisoformat(f"{hour:02}:{minutes}:{seconds or '00'}{zone}")


def read_date(cell: Cell, order: DateOrder) -> date:
    """Return the date in a cell, or raise ValueError. `order` decides only where the cell itself does not."""
    found = readings(cell)
    if not found:
        raise ValueError(_("“%(text)s” is not a date, such as 2030-01-10.", text=text_of(cell)[:60]))
    return found.get(order) or next(iter(found.values()))
