"""Finds the table on a sheet: its headings, under any titles, and its hashtags."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from sierra.i18n import _
from sierra.tables.column_types import AMOUNT, DATE, keyword
from sierra.tables.columns import Column, Heading, recognise
from sierra.tables.grid import Cell, Grid, GridRow, column_letter, normalise_cell, text_of
from sierra.tables.hxl_hashtags import Hashtag, parse_hashtag

_SEARCHED_LINES = 40
_SAMPLES, _GLANCED = 40, 5
_LONGEST_HEADING = 200
_UNIT = re.compile(
    r"[-–_= ]+|[(\[].*[)\]]"
    r"|(in |en )?(kg|g|t|l|m[23²³]?|cm|mm|km|pcs|units?|%|°|deg(rees)?|[$€£]|usd|eur|gbp|[dmyja/.-]{8,10})",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    """Where a sheet's table is: its headings, and the rows under them."""

    headings: list[Heading]
    top: list[GridRow]
    """The lines that the headings and hashtags came from."""
    body: list[GridRow]
    header_row: int | None = None


def find_layout(grid: Grid, columns: Sequence[Column], header_row: int | None = None) -> Layout:
    """Find the table on a sheet. `header_row` is the user's word for where its headings are; 0 for none."""
    lines = grid.lines
    if header_row == 0:
        return _layout(lines, 0, None)
    if header_row:
        place = next((at for at, line in enumerate(lines) if line.number >= header_row), len(lines) - 1)
        if not any(_hashtags(line) for line in lines[place : place + 2]):
            return _layout(lines, place + 1, lines[place])
    for place, line in enumerate(lines[:_SEARCHED_LINES]):
        if _hashtags(line):
            main = _line_above(lines, place)
            return _layout(lines, place + 1, main, main and _line_above(lines, place - 1), tags=line)
    place = _likeliest_header(lines, columns)
    above = _line_above(lines, place)
    alone = _layout(lines, place + 1, lines[place], above)
    if place + 1 < len(lines) and lines[place + 1].number == lines[place].number + 1:
        joined = _layout(lines, place + 2, lines[place], above, below=lines[place + 1])
        if _continues(lines[place], lines[place + 1], joined, alone, columns):
            return joined
    return alone


def _hashtags(line: GridRow) -> dict[int, Hashtag]:
    tags = {at: tag for at, cell in enumerate(line.cells) if (tag := parse_hashtag(text_of(cell)))}
    return tags if len(tags) > line.filled / 2 else {}


def _line_above(lines: list[GridRow], place: int) -> GridRow | None:
    return lines[place - 1] if place and lines[place - 1].number == lines[place].number - 1 else None


def _likeliest_header(lines: list[GridRow], columns: Sequence[Column]) -> int:
    searched = lines[:_SEARCHED_LINES]
    usual = sorted(line.filled for line in lines[: 2 * _SEARCHED_LINES])[
        min(len(lines), 2 * _SEARCHED_LINES) // 2
    ]
    first_wide = next((at for at, line in enumerate(searched) if line.filled >= usual), 0)

    def likelihood(place: int) -> tuple[float, int]:
        line = searched[place]
        # Words such as “Equipment” are headings at the top of a table, and values further down.
        under = searched[place + 1 :][:_GLANCED] if place <= first_wide else []
        known = len(recognise(_bare_headings(line, under), columns, loosely=False))
        # One known word proves little in a narrow title, or far down among the data.
        if known == 1 and not (line.filled >= usual / 2 and place <= first_wide + 1):
            known = 0
        wide = line.filled >= usual
        values = sum(map(_is_value, line.cells))
        # Of rows that are mostly figures, none is likelier than the first.
        return known + 1.5 * wide - bool(values) - min(values / line.filled, 0.5), -place

    return max(range(len(searched)), key=likelihood)


def _bare_headings(line: GridRow, under: Sequence[GridRow] = ()) -> list[Heading]:
    texts = ((at, _text(cell)) for at, cell in enumerate(line.cells))
    return [Heading(at, text, None, (text,), _samples(under, at)) for at, text in texts if text]


def _samples(lines: Sequence[GridRow], at: int) -> tuple[Cell, ...]:
    return tuple(islice((cell for line in lines if (cell := line.at(at)) != ""), _SAMPLES))


def _is_value(cell: Cell) -> bool:
    return cell != "" and (AMOUNT.suits(cell) or DATE.suits(cell))


def _continues(
    main: GridRow, below: GridRow, joined: Layout, alone: Layout, columns: Sequence[Column]
) -> bool:
    """Return whether the line under the headings is their second line, and not the first row of data."""
    if any(map(_is_value, below.cells)):
        return False
    added = [text_of(cell) for at, cell in enumerate(below.cells) if cell not in ("", main.at(at))]
    if all(_UNIT.fullmatch(text) for text in added):
        return True
    over_numbers = [
        heading
        for heading in joined.headings
        if below.at(heading.index) != "" and heading.samples and all(map(_is_value, heading.samples))
    ]
    repeats = below.filled - len(added)
    fills_gaps = any(main.at(heading.index) == "" for heading in over_numbers)
    gain = len(recognise(joined.headings, columns, False)) - len(recognise(alone.headings, columns, False))
    known = len(recognise(_bare_headings(below), columns, False))
    return bool(over_numbers and (repeats or fills_gaps or gain > 0)) or (
        known > 1 and known > below.filled / 2
    )


def _layout(
    lines: list[GridRow],
    start: int,
    main: GridRow | None,
    above: GridRow | None = None,
    below: GridRow | None = None,
    tags: GridRow | None = None,
) -> Layout:
    body = lines[start:]
    top = [line for line in (above, main, below, tags) if line]
    width = max(len(line.cells) for line in [*top, *body])
    hashtags = _hashtags(tags) if tags else {}
    spellings = [_spellings(at, above, main, below) for at in range(width)]
    repeated = Counter(keyword(names[0]) for names in spellings if names)
    headings: list[Heading] = []
    used: set[str] = set()
    for at, names in enumerate(spellings):
        if names and repeated[keyword(names[0])] > 1:
            names.sort(key=len, reverse=True)
        samples = _samples(body, at)
        if names or samples or at in hashtags:
            text = " ".join(names[0].split()) if names else str(hashtags.get(at) or "")
            if not text or text in used:
                text = (
                    f"{text} ({column_letter(at)})"
                    if text
                    else _("Column %(letter)s", letter=column_letter(at))
                )
            used.add(text)
            headings.append(Heading(at, text, hashtags.get(at), tuple(names), samples))
    return Layout(headings, top, body, main.number if main else None)


def _spellings(at: int, above: GridRow | None, main: GridRow | None, below: GridRow | None) -> list[str]:
    if main is None:
        return []
    own, under = _text(main.at(at)), _text(below.at(at)) if below else ""
    if under and under != own:
        group = _spanning(main, at)
        if _UNIT.fullmatch(under):
            unit = under.strip("()[]-–_= ")
            return [f"{own} ({unit})" if unit else own, own] if own else []
        return [f"{group} {under}".strip(), under, own]
    # One cell above is a title, not the name of a group of columns.
    if not above or above.filled < 2:
        return [own] if own else []
    group = _spanning(above, at) if own else _text(above.at(at))
    return list(dict.fromkeys(filter(None, [own, group if group == own else f"{group} {own}".strip()])))


def _spanning(line: GridRow, at: int) -> str:
    """Return the name of a column's group, which stands over the first of the group's columns."""
    return next((_text(cell) for cell in reversed(line.cells[: at + 1]) if cell != ""), "")


def _text(cell: Cell) -> str:
    return text_of(normalise_cell(cell))[:_LONGEST_HEADING]
