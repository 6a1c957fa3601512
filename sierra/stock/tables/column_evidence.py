"""What the heading and the values of a column say about it, when it is not surely one of an inventory's own."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal

from sierra.records.text_normalising import words
from sierra.spreadsheets.imports.mapped_sheet import MappedSheet
from sierra.stock.tables.columns import are_labels, runs_on
from sierra.tables import dates, numbers
from sierra.tables.column_types import CODE, DATE, WORDS, YES_NO, is_placeholder
from sierra.tables.columns import Heading
from sierra.tables.grid import Cell, text_of
from sierra.tables.vocabulary import heading_key, word_set

IsItem = Callable[[str], object]
"""Says whether a text names a kind of thing that the categories know."""

TICKS = ("x", "X", "✓", "✔", "√")
_YEARS = range(1950, 2101)
_WRITTEN_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}")
_FILE_NAME = re.compile(r"\d+\.[a-z]{3,4}")
_CENTS = re.compile(r"\d[.,]\d\d$")
_GLANCED = 12


def mentions(heading: Heading, *lists: str) -> bool:
    """Return whether a heading has a word of these lists."""
    return word_set(*lists).occurs_in(heading_key(heading.text))


def is_measure(heading: Heading) -> bool:
    """Return whether a heading is of money or of a measure. “Area 2” and “Shelf B” are places."""
    is_numbered = re.fullmatch(r"\w+ (\d+|[A-Z])", heading.text)
    return mentions(heading, "money") or (mentions(heading, "measures") and not is_numbered)


def is_bare_name(heading: Heading) -> bool:
    """Return whether a heading says only “Name”, and not of what."""
    return not word_set("bare_names").taken_from(heading_key(heading.text))


def holds_numbers(heading: Heading) -> bool:
    """Return whether most of a column's values are numbers, perhaps with a unit of one word."""
    values = [cell for cell in heading.samples if not is_placeholder(cell)]
    return sum(map(_is_count, values)) > len(values) / 2


def _is_count(cell: Cell) -> bool:
    if isinstance(cell, str) and _FILE_NAME.fullmatch(cell):
        return False
    return any(" " not in (amount.unit or "") for amount in numbers.readings(cell).values())


def holds_words(heading: Heading) -> bool:
    """Return whether a column's values could be names: they are not numbers, codes, dates or ticks."""
    return WORDS.fits(heading.samples) and not (
        holds_numbers(heading) or DATE.fits(heading.samples) or YES_NO.fits(heading.samples)
    )


def holds_days(heading: Heading) -> bool:
    """Return whether a column says when each row was counted, and not when it was bought or made."""
    is_plain = not word_set("day_of_count").taken_from(heading_key(heading.text))
    return is_plain and DATE.fits(heading.samples)


def holds_row_numbers(heading: Heading) -> bool:
    """Return whether a column's values are whole numbers that run on."""
    texts = [text_of(cell).rstrip(".") for cell in heading.samples]
    return all(text.isdecimal() and len(text) < 20 for text in texts) and runs_on(texts)


def holds_labels(heading: Heading, sheet: MappedSheet) -> bool:
    """Return whether a column's numbers are row numbers, codes, years or positions, and so count nothing."""
    texts = [text_of(cell) for cell in heading.samples if not is_placeholder(cell)]
    first_words = next((other.index for other in sheet.layout.headings if holds_words(other)), 0)
    if heading.index < first_words and are_labels(heading.samples):
        return True
    if all(re.fullmatch(r"-?\d{1,3}[.,]\d{4,}", text) for text in texts[:3]):
        return True
    digits = [text for text in texts if text.isdecimal() and len(text) < 20]
    if len(digits) <= len(texts) / 2 or all(int(text) % 10 == 0 for text in digits):
        return False
    return (
        all(int(text) in _YEARS for text in digits)
        or any(len(text) > 2 and text[0] == "0" for text in digits)
        or (len(set(map(len, digits))) == 1 and len(digits[0]) > 6)
        or (len(digits) > 5 and runs_on(digits))
    )


def share_of_codes(heading: Heading) -> float:
    """Return how much of a column is codes that cannot be counts, such as “B0792”."""
    codes = sum(CODE.suits(cell) and not numbers.readings(cell) for cell in heading.samples)
    return codes / len(heading.samples)


def share_with_cents(heading: Heading) -> float:
    """Return how much of a column is written as money is, with two decimals."""
    return sum(bool(_CENTS.search(text_of(cell))) for cell in heading.samples) / len(heading.samples)


def share_of_ones(heading: Heading) -> float:
    """Return how much of a column is the number 1."""
    return sum(cell in ("1", Decimal(1)) for cell in heading.samples) / len(heading.samples)


def share_of_items(texts: Iterable[Cell], is_item: IsItem) -> float:
    """Return how many of the first distinct texts name a known kind of thing."""
    distinct = list(dict.fromkeys(map(text_of, texts)))[:_GLANCED]
    return sum(bool(is_item(text)) for text in distinct) / max(len(distinct), 1)


def lists_single_assets(sheet: MappedSheet) -> bool:
    """Return whether each row has a serial number, a number plate or the like of its own."""
    rows = min(len(sheet.lines), _GLANCED)
    code = sheet.heading_of("code")
    return any(
        (
            mentions(heading, "single_assets")
            or (heading is code and mentions(heading, "vehicles", "fleet_units"))
        )
        and len(set(heading.samples[:rows])) > rows * 0.8
        for heading in sheet.layout.headings
    )


def date_in(text: str) -> tuple[int, int, int] | None:
    """Return the year, month and day that a heading or a sheet's name mentions, with 0 for those it does not."""
    if written := _WRITTEN_DATE.search(text):
        days = set(dates.readings(written[0]).values())
        return next(((day.year, day.month, day.day) for day in days if len(days) == 1), (0, 0, 0))
    parts = words(re.sub(r"(?<=\D)(?=\d)", " ", text))
    figures = [int(part) for part in parts if part.isdecimal() and len(part) < 5]
    year = next((figure for figure in figures if figure in _YEARS), 0)
    month = next(filter(None, map(dates.month_number, parts)), 0)
    day = next((figure for figure in figures if month and figure <= 31), 0)
    return (year, month, day) if year or month else None
