"""Sheets that are not one upright table: two side by side, one under another, or one that lies on its side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice, pairwise

from sierra.i18n import _
from sierra.spreadsheets.imports.mapped_sheet import MappedSheet
from sierra.spreadsheets.imports.options import NO_COLUMN, ImportOptions
from sierra.spreadsheets.imports.report import Problem, Report
from sierra.tables.columns import Column, Heading, recognise
from sierra.tables.grid import GridRow, text_of
from sierra.tables.numbers import is_number, readings
from sierra.tables.vocabulary import heading_key

_MOST_TRIED = 200


def refuse_unreadable_shape(
    sheet: MappedSheet, columns: Mapping[str, Column], options: ImportOptions, report: Report
) -> bool:
    """Refuse a sheet whose names and quantities would not go together. Return whether it was refused."""
    if "quantity" in sheet.told.values() or options.mapping.get(NO_COLUMN) == "quantity":
        return False
    if _has_two_tables(sheet.layout.headings, columns):
        message = _(
            "There are two tables side by side. Give them the same headings, or say which columns hold the name"
            " and the quantity of one."
        )
    elif "quantity" not in sheet.names and _lies_on_its_side(sheet, columns["quantity"]):
        message = _(
            "This table has its headings down the side. Copy it, and paste it transposed into a new sheet."
        )
    else:
        return False
    report.refuse(Problem(message, sheet=sheet.name))
    return True


def _has_two_tables(headings: Sequence[Heading], columns: Mapping[str, Column]) -> bool:
    """Return whether there are names and quantities on both sides of a blank column."""
    gaps = [at for at, (left, right) in enumerate(pairwise(headings), 1) if right.index > left.index + 1]
    return any(_places_of(headings[:at], columns) and _places_of(headings[at:], columns) for at in gaps)


def _places_of(headings: Sequence[Heading], columns: Mapping[str, Column]) -> dict[int, str]:
    """Return the column that each heading surely is, by index, if they head both names and quantities."""
    found = {at: column.name for at, column in recognise(headings, [*columns.values()], False).items()}
    names = set(found.values())
    return found if "quantity" in names and names & {"name", "description"} else {}


def _lies_on_its_side(sheet: MappedSheet, quantity: Column) -> bool:
    """Return whether a row of numbers begins with a word that can only head quantities."""
    counts = (line.cells for line in sheet.lines[:_MOST_TRIED] if line.filled > 1)
    ranks = (
        quantity.rank_of(heading_key(text_of(cells[0]))) for cells in counts if all(map(is_number, cells[1:]))
    )
    return any(not question_marks for _rank, question_marks in filter(None, ranks))


def with_later_headings(sheet: MappedSheet, columns: Mapping[str, Column]) -> MappedSheet:
    """Leave out the headings of further tables. Under those in another order, every row is a bad one."""
    if not (count := sheet.heading_of("quantity")):
        return sheet
    wordy = (
        line
        for line in sheet.lines
        if not readings(line.at(count.index)) and line.filled > 1 and not any(map(is_number, line.cells))
    )
    tops = {
        line.number: found for line in islice(wordy, _MOST_TRIED) if (found := _as_headings(line, columns))
    }
    if not tops:
        return sheet
    first = {at: column.name for at, column in sheet.columns.items()}
    errors, error = dict(sheet.errors), None
    for line in sheet.lines:
        if line.number in tops:
            is_alike = tops[line.number].items() <= first.items()
            error = None if is_alike else _other_order(line.number)
        elif error:
            errors[line.number] = error
    headings = [line for line in sheet.lines if line.number in tops]
    return replace(sheet, errors=errors).leaving_out(
        headings, _("This row repeats the headings, and was left out.")
    )


def _as_headings(line: GridRow, columns: Mapping[str, Column]) -> dict[int, str]:
    texts = ((at, text_of(cell)) for at, cell in enumerate(line.cells) if cell != "")
    # A heading such as “Item” or “Stock” counts only over suitable values, so it is given one of each.
    return _places_of(
        [Heading(at, text, None, (text,), _samples(text, columns)) for at, text in texts], columns
    )


def _samples(text: str, columns: Mapping[str, Column]) -> tuple[str]:
    return ("12",) if columns["quantity"].rank_of(heading_key(text)) else (text,)


def _other_order(number: int) -> str:
    return _(
        "This row is under other headings, in row %(number)s. Move that table to a sheet of its own.",
        number=number,
    )
