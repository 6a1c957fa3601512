"""Reads CSV and its relatives, whatever their separator."""

import csv
import re
from collections import Counter
from contextlib import suppress

from sierra.errors import Invalid, TooLarge
from sierra.i18n import _
from sierra.records.safe_csv import unescape_formulas
from sierra.tables import limits
from sierra.tables.grid import Grid, GridBuilder

# In order of preference: a comma is the likeliest to be there for another reason.
SEPARATORS = "\t;|,"

_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_DECLARATION = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*\s*', re.IGNORECASE)
_ONE_QUOTED_CELL = re.compile(r'"([^"]*(?:""[^"]*)*)"\s*')
_SAMPLE_LINES = 200


def read_delimited(text: str, separator: str | None = None) -> Grid:
    """Return the cells of a text file. With no `separator`, it takes the one that gives the most regular rows."""
    if max(text.count("\n"), text.count("\r")) > limits.MAX_LINES:
        raise limits.too_many_rows()
    lines = _LINE.findall(text)
    if max(map(len, lines), default=0) > limits.MAX_LINE_LENGTH:
        raise TooLarge(_("A line is longer than %(limit)s characters.", limit=limits.MAX_LINE_LENGTH))
    if len(lines) > limits.MAX_ROWS and _has_too_many_rows(lines):
        raise limits.too_many_rows()
    _remove_code_fence(lines)
    if lines and (declared := _DECLARATION.fullmatch(lines[0])):
        # Excel hides this line, and numbers the rows from the next.
        separator = separator or declared[1]
        del lines[0]
    lines = _unwrapped(lines)
    separator = separator or max(SEPARATORS, key=lambda choice: _regularity(lines[:_SAMPLE_LINES], choice))
    return _parse(lines, separator, escaped="'" in text)


def _has_too_many_rows(lines: list[str]) -> bool:
    """Return whether the limit is surely passed. With a cell over several lines, only parsing can tell."""
    filled = sum(1 for line in lines if line.strip(f'{SEPARATORS}" \r\n'))
    return filled > limits.MAX_ROWS + limits.TITLE_LINES and not any(line.count('"') % 2 for line in lines)


def _remove_code_fence(lines: list[str]) -> None:
    written = [place for place, line in enumerate(lines) if line.strip()] if lines[:1] else []
    if written and lines[written[0]].startswith("```") and lines[written[-1]].strip() == "```":
        lines[written[0]] = lines[written[-1]] = "\n"


def _unwrapped(lines: list[str]) -> list[str]:
    """Return the lines without the quotes that a spreadsheet puts round each, having read it as one cell."""
    if len(lines) < 2 or not all(_ONE_QUOTED_CELL.fullmatch(line) for line in lines[:_SAMPLE_LINES]):
        return lines
    inner = [
        found[1].replace('""', '"') + "\n" if (found := _ONE_QUOTED_CELL.fullmatch(line)) else line
        for line in lines
    ]
    sample = inner[:_SAMPLE_LINES]
    return inner if any(_regularity(sample, mark)[0] == len(sample) for mark in SEPARATORS) else lines


def _regularity(lines: list[str], separator: str) -> tuple[int, int]:
    """Return how many lines this separator cuts into the same number of fields, and that number."""
    widths: Counter[int] = Counter()
    with suppress(csv.Error):
        widths.update(len(row) for row in csv.reader(lines, delimiter=separator, skipinitialspace=True))
    return max(((count, width) for width, count in widths.items() if width > 1), default=(0, 0))


def _parse(lines: list[str], separator: str, escaped: bool) -> Grid:
    grid, builder = Grid(), GridBuilder()
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = start = 0
    try:
        for fields in reader:
            if reader.line_num > start + 1 or reader.line_num == len(lines):
                _check_quotes(lines[start : reader.line_num], separator)
            number, start = number + 1, reader.line_num
            if len(grid.lines) < _SAMPLE_LINES and any(fields):
                grid.widths[number] = len(fields)
            if any(fields):
                builder.add(grid, number, map(unescape_formulas, fields) if escaped else fields)
    except csv.Error:
        raise Invalid(
            _(
                "Row %(row)s opens a quotation mark that is not closed, or has too long a cell.",
                row=number + 1,
            )
        ) from None
    return grid


def _check_quotes(lines: list[str], separator: str) -> None:
    """Raise csv.Error for a stray quotation mark that swallows the next lines. Within one line it is harmless."""
    if len(lines) > 1 or lines[0].count('"') % 2:
        list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
