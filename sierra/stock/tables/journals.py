"""Lists whose rows are movements and not stock: journals of what came in and went out, and lists of sales."""

from dataclasses import replace
from decimal import Decimal

from sierra.i18n import _
from sierra.spreadsheets.imports.mapped_sheet import MappedSheet
from sierra.spreadsheets.imports.options import ImportOptions
from sierra.spreadsheets.imports.report import Problem, Question, Report
from sierra.spreadsheets.imports.row_parsing import ask_about
from sierra.stock.tables.column_evidence import holds_days, mentions
from sierra.stock.tables.row_questions import rows_by_item
from sierra.tables.column_types import AMOUNT, DATE, AmbiguousColumn, Conventions
from sierra.tables.columns import Heading
from sierra.tables.grid import Cell, text_of
from sierra.tables.numbers import Amount, readings
from sierra.tables.vocabulary import heading_key, word_set

_MOVEMENTS, _SALES = "movements", "sales"


def settle_sales(sheet: MappedSheet, options: ImportOptions, report: Report) -> MappedSheet:
    """Ask whether rows with a customer, and a date or a price, are stock at all. If they are not, refuse them."""
    count, answer = sheet.heading_of("quantity"), options.matches.get(_SALES)
    buyer = next((heading for heading in sheet.unused if mentions(heading, "customers")), None)
    if not count or not buyer or answer == "no" or mentions(count, "on_hand"):
        return sheet
    if answer == "yes":
        advice = _("Sales and orders do not say what is left. Import a list of what you hold instead.")
        report.refuse(Problem(advice, sheet=sheet.name))
    elif any(
        mentions(heading, "money", "day_of_count") or DATE.fits(heading.samples) for heading in sheet.unused
    ):
        choices = {
            f"{_SALES}=yes": _("Goods that were sold, ordered or given out."),
            f"{_SALES}=no": _("Stock that we hold."),
        }
        asked = _("This list has a column “%(column)s”. What do the rows hold?", column=buyer.text)
        report.ask(Question("match", asked, choices))
    return sheet


def settle_movements(sheet: MappedSheet, options: ImportOptions, report: Report) -> MappedSheet:
    """Ask whether rows marked in and out, or signed, are movements. If so, give each item one row of what is left."""
    count, answer = sheet.heading_of("quantity"), options.matches.get(_MOVEMENTS)
    way = next((heading for heading in sheet.layout.headings if _holds_directions(heading, sheet)), None)
    if not count or answer == "all":
        return sheet
    if not way and (journal := _as_signed_journal(sheet, count)):
        sheet, way = journal, count
    if not way:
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


def _is_negative(cell: Cell) -> bool:
    return any(amount.number < 0 for amount in readings(cell).values())


def _as_signed_journal(sheet: MappedSheet, count: Heading) -> MappedSheet | None:
    """Return the sheet as a journal, if some item has quantities both above and below 0."""
    if not any(map(_is_negative, {line.at(count.index) for line in sheet.lines})):
        return None
    journal = _without_vouchers(sheet)
    signs = ({_is_negative(line.at(count.index)) for line in lines} for lines in rows_by_item(journal))
    return journal if {True, False} in signs else None


def _without_vouchers(sheet: MappedSheet) -> MappedSheet:
    """Return the sheet without its codes if each dated row has its own: those are of documents, not of items."""
    code = sheet.heading_of("code")
    is_unique = code and len({line.at(code.index) for line in sheet.lines}) == len(sheet.lines)
    return sheet.without("code") if is_unique and any(map(holds_days, sheet.unused)) else sheet


def _sign_of_number(cell: Cell) -> int:
    return -1 if _is_negative(cell) else 1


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
    sign_of = _sign_of_number if way is count else _sign
    if way is not count and (column := sheet.columns.get(way.index)):
        sheet = sheet.without(column.name)
    unit = sheet.heading_of("unit")
    items = rows_by_item(sheet)
    left, errors = {}, dict(sheet.errors)
    for lines in items:
        moves = [(sign_of(line.at(way.index)), amounts.get(line.at(count.index))) for line in lines]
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
