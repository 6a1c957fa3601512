"""Inventories kept as a journal, with a row for each movement and a column that says whether it was in or out."""

from dataclasses import replace
from decimal import Decimal

from sierra.i18n import _
from sierra.spreadsheets.imports.mapped_sheet import MappedSheet
from sierra.spreadsheets.imports.options import ImportOptions
from sierra.spreadsheets.imports.report import Question, Report
from sierra.spreadsheets.imports.row_parsing import ask_about
from sierra.stock.tables.row_questions import rows_by_item
from sierra.tables.column_types import AMOUNT, AmbiguousColumn, Conventions
from sierra.tables.columns import Heading
from sierra.tables.grid import Cell, text_of
from sierra.tables.numbers import Amount, readings
from sierra.tables.vocabulary import heading_key, word_set

_MOVEMENTS = "movements"


def settle_movements(sheet: MappedSheet, options: ImportOptions, report: Report) -> MappedSheet:
    """Ask whether rows marked as in and out are movements. If so, give each item one row with what is left."""
    count, answer = sheet.heading_of("quantity"), options.matches.get(_MOVEMENTS)
    way = next((heading for heading in sheet.layout.headings if _holds_directions(heading, sheet)), None)
    if not count or not way or answer == "all":
        return sheet
    if answer == "net":
        return _netted(sheet, count, way, options, report)
    choices = {
        f"{_MOVEMENTS}=net": _("Movements: the stock is what came in, less what went out."),
        f"{_MOVEMENTS}=all": _("All the rows: each is separate stock."),
    }
    asked = _("“%(column)s” marks rows as in or out. What do the rows hold?", column=way.text)
    report.ask(Question("match", asked, choices))
    return sheet


def _sign(cell: Cell) -> int:
    """Return 1 for a word for “in”, -1 for one for “out”, and 0 for anything else."""
    key = heading_key(text_of(cell))
    signs = (("moved_in", 1), ("moved_out", -1))
    return next((sign for words, sign in signs if key and not word_set(words).taken_from(key)), 0)


def _holds_directions(heading: Heading, sheet: MappedSheet) -> bool:
    """Return whether a column mostly says in or out, and says both. A journal may begin with many receipts."""
    if sum(bool(_sign(cell)) for cell in heading.samples) <= len(heading.samples) / 2:
        return False
    return {1, -1} <= set(map(_sign, {line.at(heading.index) for line in sheet.lines}))


def _netted(
    sheet: MappedSheet, count: Heading, way: Heading, options: ImportOptions, report: Report
) -> MappedSheet:
    cells = [cell for cell in dict.fromkeys(line.at(count.index) for line in sheet.lines) if readings(cell)]
    try:
        read = AMOUNT.reader(cells, Conventions(options.decimal))
    except AmbiguousColumn as ambiguity:
        ask_about(ambiguity, count, sheet, report)
        return sheet
    amounts: dict[Cell, Amount] = {cell: read(cell) for cell in cells}
    if column := sheet.columns.get(way.index):
        sheet = sheet.without(column.name)
    unit = sheet.heading_of("unit")
    items = rows_by_item(sheet)
    left, errors = {}, dict(sheet.errors)
    for lines in items:
        moves = [(_sign(line.at(way.index)), amounts.get(line.at(count.index))) for line in lines]
        known = [(sign, amount) for sign, amount in moves if sign and amount]
        units = {line.at(unit.index) for line in lines} if unit else {amount.unit for _way, amount in known}
        if len(known) < len(lines) or len(units) > 1:
            errors[lines[-1].number] = _(
                "Each row of this item must say in or out, with a number in one unit."
            )
        else:
            balance = sum((sign * abs(amount.number) for sign, amount in known), Decimal(0))
            left[lines[-1].number] = {"quantity": Amount(balance, known[-1][1].unit)}
    earlier = (line for lines in items for line in lines[:-1])
    sheet = sheet.leaving_out(earlier, _("This movement is counted in its item’s last row."))
    return replace(sheet, errors=errors).with_row_values(left)
