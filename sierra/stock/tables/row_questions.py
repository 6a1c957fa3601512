"""Asks about the rows of an inventory that may not be what they seem: headings, totals, lots and earlier counts."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise

from sierra.i18n import N_, _
from sierra.spreadsheets.imports.mapped_sheet import MappedSheet
from sierra.spreadsheets.imports.options import ImportOptions
from sierra.spreadsheets.imports.report import Question, Report
from sierra.spreadsheets.imports.row_parsing import ask_about
from sierra.stock.tables.column_evidence import (
    IsItem,
    date_in,
    holds_days,
    holds_numbers,
    mentions,
    share_of_codes,
    share_of_items,
)
from sierra.stock.tables.column_questions import NAMING
from sierra.tables import numbers
from sierra.tables.column_types import CODE, DATE, AmbiguousColumn, Conventions
from sierra.tables.columns import Heading
from sierra.tables.grid import Cell, GridRow, text_of
from sierra.tables.non_data_rows import total_note
from sierra.tables.subtotals import adds_up, item_totals, running_totals

_DATED_ROWS, _BLANK_NAMES, _SUMMING_ROWS = "dated-rows", "blank-names", "summing-rows"
_RUN_ON_ROWS = "run-on-rows"
_FEWEST_SUMMED, _FEWEST_SIZES = 3, 7
_SMALL_SUM = "20"
"""Up to this, a first row is too often the sum of the others by chance."""
_IDENTIFYING = ("name", "description", "type", "model", "size", "code", "place", "lot", "expires")


def ask_for_header_row(sheet: MappedSheet, options: ImportOptions, report: Report, is_item: IsItem) -> bool:
    """Ask whether the first row is data, if it is like data and has no known heading. Return whether so."""
    top = sheet.layout.header_row
    if options.header_row is not None or not top or len(sheet.columns) > 1:
        return False
    if not _has_figures_on_top(sheet) and not any(_is_like_its_values(h, is_item) for h in sheet.unused):
        return False
    text = " · ".join(heading.text for heading in sheet.layout.headings[:5])
    choices = {"0": _("It is an item: the file has no headings."), str(top): _("It holds the headings.")}
    report.ask(Question("header_row", _("What is the row “%(text)s”?", text=text[:120]), choices))
    return True


def _has_figures_on_top(sheet: MappedSheet) -> bool:
    """Return whether some headings are numbers, other than years or a long row of sizes beside the names."""
    figures = [heading for heading in sheet.layout.headings if numbers.is_number(heading.text)]
    are_sizes = bool(sheet.columns) and len(figures) >= _FEWEST_SIZES
    return not are_sizes and not all(date_in(heading.text) for heading in figures)


def _is_like_its_values(heading: Heading, is_item: IsItem) -> bool:
    """Return whether a heading comes again below, or is a code over codes, or a thing over things."""
    return (
        heading.text in heading.samples
        or (CODE.suits(heading.text) and share_of_codes(heading) > 0.5)
        or (bool(is_item(heading.text)) and share_of_items(heading.samples, is_item) > 0.5)
    )


def settle_subtotals(sheet: MappedSheet, options: ImportOptions, report: Report) -> MappedSheet:
    """Ask about rows that each sum up a group of others, under labels that are not known as totals."""
    name, counted = sheet.heading_of(*NAMING), _counted(sheet)
    answer = options.matches.get(_SUMMING_ROWS)
    if not counted or answer == "items":
        return _settle_grand_total(sheet, options, report)
    if totals := running_totals(sheet.lines, min(counted)):
        asked = N_("The rows “%(text)s” are each the sum of the rows next to them. What are they?")
    elif name and (totals := item_totals(sheet.lines, counted, name.index)):
        asked = N_("The rows “%(text)s” give the sum of each item’s other rows. What are they?")
    else:
        return _settle_grand_total(sheet, options, report)
    if answer == "totals":
        return sheet.leaving_out(totals, total_note())
    labels = " · ".join(_label(line, name) for line in totals[:3])
    choices = {
        f"{_SUMMING_ROWS}=totals": _("Totals, to be left out."),
        f"{_SUMMING_ROWS}=items": _("Items like the others."),
    }
    report.ask(Question("match", _(asked, text=labels), choices))
    return sheet


def _counted(sheet: MappedSheet) -> list[int]:
    """Return the index of each column of quantities."""
    count = sheet.heading_of("quantity")
    return list(sheet.spread.labels) if sheet.spread else [count.index] if count else []


def _label(line: GridRow, name: Heading | None) -> str:
    return text_of((name and line.at(name.index)) or next(cell for cell in line.cells if cell != ""))[:60]


def _settle_grand_total(sheet: MappedSheet, options: ImportOptions, report: Report) -> MappedSheet:
    """Ask about a last or first row that is the sum of all the others. It may say “Total” in an unknown language."""
    name, counted = sheet.heading_of(*NAMING), _counted(sheet)
    if not counted or len(sheet.lines) <= _FEWEST_SUMMED:
        return sheet
    first, last = sheet.lines[0], sheet.lines[-1]
    if _sums_up(last, sheet.lines[:-1], counted, name):
        total = last
    elif _sums_up(first, sheet.lines[1:], counted, name) and _exceeds(first.at(counted[0]), [_SMALL_SUM]):
        total = first
    else:
        return sheet
    label = _label(total, name)
    key = f"row:{label}"
    if options.matches.get(key) == "total":
        return sheet.leaving_out([total], total_note())
    if options.matches.get(key) != "item":
        choices = {
            f"{key}=total": _("A total, to be left out."),
            f"{key}=item": _("An item like the others."),
        }
        asked = _("The row “%(text)s” is the sum of all the others. What is it?", text=label)
        report.ask(Question("match", asked, choices))
    return sheet


def _sums_up(total: GridRow, others: Sequence[GridRow], counted: Sequence[int], name: Heading | None) -> bool:
    if name and any(line.at(name.index) == total.at(name.index) for line in others[:100]):
        return False
    figures = [at for at in counted if any(a.number for a in numbers.readings(total.at(at)).values())]
    return bool(figures) and all(
        _exceeds(total.at(at), (line.at(at) for line in others[:100]))
        and adds_up(total.at(at), (line.at(at) for line in others))
        for at in figures
    )


def _exceeds(total: Cell, cells: Iterable[Cell]) -> bool:
    """Return whether a figure could be the sum of several others, which spares adding up a long list."""
    most = max((amount.number for amount in numbers.readings(total).values()), default=0)
    return all(min((a.number for a in numbers.readings(cell).values()), default=0) < most for cell in cells)


def settle_blank_names(sheet: MappedSheet, options: ImportOptions, report: Report) -> MappedSheet:
    """Ask whether a lot or a place with no name belongs to the item above it, as in a printed report."""
    name, code = sheet.heading_of("name", "description"), sheet.heading_of("code")
    parts = [h.index for h in map(sheet.heading_of, ("lot", "expires", "place", "size")) if h]
    answer = options.matches.get(_BLANK_NAMES)
    if (
        not name
        or not parts
        or "quantity" not in sheet.names
        or answer == "none"
        or not sheet.has_blanks(name)
    ):
        return sheet
    naming = [
        index for index, column in sheet.columns.items() if column.name in ("description", "type", "model")
    ]
    carried = [name.index, code.index] if code else [name.index]
    filled: dict[int, GridRow] = {}
    above = None
    for line in sheet.lines:
        if line.at(name.index) != "":
            above = line
        elif (
            above
            and any(line.at(at) != "" for at in parts)
            and all(line.at(at) == "" for at in naming)
            and all(line.at(at) in ("", above.at(at)) for at in carried)
        ):
            places = range(max(len(line.cells), max(carried) + 1))
            cells = tuple((above if at in carried else line).at(at) for at in places)
            filled[id(line)] = GridRow(line.number, cells)
    if filled and answer == "above":
        body = [filled.get(id(line), line) for line in sheet.layout.body]
        return replace(sheet, layout=replace(sheet.layout, body=body))
    if filled:
        choices = {
            f"{_BLANK_NAMES}=above": _("The same item as the row above."),
            f"{_BLANK_NAMES}=none": _("Something else."),
        }
        asked = _(
            "Row %(number)s has no name. What are such rows?", number=next(iter(filled.values())).number
        )
        report.ask(Question("match", asked, choices))
    return sheet


def settle_run_on_rows(sheet: MappedSheet, options: ImportOptions, report: Report) -> MappedSheet:
    """Ask whether a row of words alone is the rest of the name or description above it. Act on the answer."""
    count, answer = sheet.heading_of("quantity"), options.matches.get(_RUN_ON_ROWS)
    if not count or answer == "items" or not sheet.has_blanks(count):
        return sheet
    joined: dict[int, GridRow] = {}
    rests: list[GridRow] = []
    item = sheet.lines[0]
    for before, line in pairwise(sheet.lines):
        if line.number != before.number + 1 or item.at(count.index) == "" or not _runs_on(item, line, sheet):
            item = line
            continue
        at, whole = len(line.cells) - 1, joined.get(item.number, item)
        cells = [whole.at(index) for index in range(max(len(whole.cells), at + 1))]
        cells[at] = f"{text_of(cells[at])} {text_of(line.at(at))}".strip()
        joined[item.number] = GridRow(item.number, tuple(cells))
        rests.append(line)
    if rests and answer == "above":
        body = [joined.get(line.number, line) for line in sheet.layout.body]
        sheet = replace(sheet, layout=replace(sheet.layout, body=body))
        return sheet.leaving_out(rests, _("This row was joined to the one above."))
    if rests:
        choices = {
            f"{_RUN_ON_ROWS}=above": _("The rest of the row above."),
            f"{_RUN_ON_ROWS}=items": _("An item like the others."),
        }
        report.ask(Question("match", _("What is the row “%(text)s”?", text=_label(rests[0], None)), choices))
    return sheet


def _runs_on(item: GridRow, line: GridRow, sheet: MappedSheet) -> bool:
    """Return whether a row has only a description with no name, or only words that begin in mid-sentence."""
    at = len(line.cells) - 1
    column = sheet.columns.get(at)
    if line.filled != 1 or not column or column.name not in ("name", "description"):
        return False
    if column.name == "description" and "name" in sheet.names:
        return True
    above, first = text_of(item.at(at)), text_of(line.at(at))[:1]
    return above.endswith((",", "-", "&", "+")) or first in "(&+" or (first.islower() and above[:1].isupper())


def settle_dated_rows(sheet: MappedSheet, options: ImportOptions, report: Report) -> MappedSheet:
    """Ask whether only each item's latest row counts, if items come back on several dates. Act on the answer."""
    day = next(filter(holds_days, sheet.unused), None)
    if day is None or "quantity" not in sheet.names or options.matches.get(_DATED_ROWS) == "all":
        return sheet
    items = rows_by_item(sheet)
    histories = [lines for lines in items if len({line.at(day.index) for line in lines}) > 1]
    if options.matches.get(_DATED_ROWS) == "latest":
        note = _("A later row counts this item again, so this row was left out.")
        try:
            days = _days(sheet, day, options)
        except AmbiguousColumn as ambiguity:
            ask_about(ambiguity, day, sheet, report)
            return sheet
        is_card = _is_stock_card(sheet)
        return sheet.leaving_out(
            (line for lines in histories for line in _earlier(lines, day, days, is_card)), note
        )
    if histories and (_is_stock_card(sheet) or len(histories) > len(items) / 4):
        choices = {
            f"{_DATED_ROWS}=latest": _("Only the latest row of each item: it is the stock that is left."),
            f"{_DATED_ROWS}=all": _("All the rows: each is separate stock."),
        }
        asked = _(
            "Items come back with different dates under “%(column)s”. Which rows count?", column=day.text
        )
        report.ask(Question("match", asked, choices))
    return sheet


def rows_by_item(sheet: MappedSheet) -> list[list[GridRow]]:
    """Return the rows of each item, lot and place."""
    identifying = [index for index, column in sheet.columns.items() if column.name in _IDENTIFYING]
    items: dict[tuple[Cell, ...], list[GridRow]] = {}
    for line in sheet.lines:
        items.setdefault(tuple(map(line.at, identifying)), []).append(line)
    return list(items.values())


def _is_stock_card(sheet: MappedSheet) -> bool:
    moves = sum(mentions(heading, "not_stock") and holds_numbers(heading) for heading in sheet.unused)
    return moves > (0 if "name" in sheet.constants else 1)


def _days(sheet: MappedSheet, day: Heading, options: ImportOptions) -> dict[Cell, date]:
    """Return the date in each distinct cell. May raise AmbiguousColumn."""
    cells = [cell for cell in dict.fromkeys(line.at(day.index) for line in sheet.lines) if DATE.suits(cell)]
    read = DATE.reader(cells, Conventions(dates=options.dates))
    return {cell: read(cell) for cell in cells}


def _earlier(lines: Sequence[GridRow], day: Heading, days: dict[Cell, date], is_card: bool) -> list[GridRow]:
    """Return an item's rows before its last day. On a stock card, only the last row of that day stays."""
    last = max(reversed(lines), key=lambda line: days.get(line.at(day.index), date.min))
    return [
        line for line in lines if (line is not last if is_card else line.at(day.index) != last.at(day.index))
    ]
