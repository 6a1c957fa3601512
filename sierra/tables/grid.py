"""The cells of a sheet, before anything is known of what they mean."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from sierra.tables import limits

Cell = str | Decimal | date | datetime
"""Text, or what a workbook holds as a number or a date. A blank is the empty text."""

LISTS_SHEET = "SierraLists"
"""The hidden sheet that holds the drop-down lists of our own workbooks."""

UNCALCULATED = "#FORMULA!"
"""Stands for a formula whose result the workbook does not hold."""
ERROR = re.compile(r"#(N/[AD]|[¡¿]?[A-Z/0]{3,10}[!?])")
"""What a spreadsheet shows where a formula fails, such as #REF! or #¡VALOR!."""

_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\ufeff\ufffe\uffff]")
_BREAK = re.compile("\r\n?|[\x0b\x0c]")
_MOST_REMEMBERED = 100_000


class Month(date):
    """The first of a month, in a workbook that shows it with no day. It is not equal to that day written in full."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Month) and super().__eq__(other)

    __ne__ = object.__ne__
    __hash__ = date.__hash__


class GridRow(NamedTuple):
    """One row of a sheet that is not blank."""

    number: int
    """As a spreadsheet numbers it, from 1."""
    cells: tuple[Cell, ...]
    """Without the blanks at its end."""

    def at(self, index: int) -> Cell:
        """Return the cell in a column, counted from 0. Beyond the row's end it is blank."""
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def filled(self) -> int:
        """How many of its cells are not blank."""
        return len(self.cells) - self.cells.count("")


@dataclass
class Grid:
    """The cells of one sheet."""

    name: str = ""
    """Empty for a text file, which has no sheets."""
    lines: list[GridRow] = field(default_factory=list)
    """Blank ones are left out."""
    hidden: bool = False
    widths: dict[int, int] = field(default_factory=dict)
    """In a text file, how many fields the first lines had, blank ones included."""
    merged: dict[int, tuple[int, ...]] = field(default_factory=dict)
    """In a workbook, the columns in which each line repeats a cell that is merged down from above."""


class GridBuilder:
    """Gathers the lines of one file within the limits. Equal cells share their memory."""

    def __init__(self) -> None:
        self._rows = self._cells = 0
        self._clean = _Cleaned()

    def add(self, grid: Grid, number: int, raw: Iterable[Cell]) -> None:
        cells = list(map(self._clean.__getitem__, raw))
        while cells and cells[-1] == "":
            cells.pop()
        if not cells:
            return
        self._rows += 1
        self._cells += len(cells)
        if self._rows > limits.MAX_ROWS + limits.TITLE_LINES:
            raise limits.too_many_rows()
        if len(cells) > limits.MAX_COLUMNS:
            raise limits.too_many_columns()
        if self._cells > limits.MAX_CELLS:
            raise limits.too_many_cells()
        grid.lines.append(GridRow(number, tuple(cells)))


class _Cleaned(dict[Cell, Cell]):
    def __missing__(self, raw: Cell) -> Cell:
        if len(self) > _MOST_REMEMBERED:
            self.clear()
        cell = raw
        if isinstance(raw, str):
            cell = (raw if raw.isprintable() else _INVISIBLE.sub("", _BREAK.sub("\n", raw))).strip()
        self[raw] = cell
        return cell


def text_of(cell: Cell) -> str:
    """Return a cell as a person would read it out: 12 and not 12.0, and dates as ISO 8601."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Decimal):
        return format(cell.normalize(), "f")
    return cell.isoformat(" ") if isinstance(cell, datetime) else cell.isoformat()


def normalise_cell(cell: Cell) -> Cell:
    """Return a cell with its accents composed and its spaces plain, whichever system typed it."""
    if not isinstance(cell, str) or cell.isascii():
        return cell
    return unicodedata.normalize("NFC", cell).replace("\xa0", " ").replace("\u200b", "").strip()


def column_letter(index: int) -> str:
    """Return A, B, ... Z, AA for an index from 0."""
    rest, last = divmod(index, 26)
    return (column_letter(rest - 1) if rest else "") + chr(ord("A") + last)
