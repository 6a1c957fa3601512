"""Looks over an inventory's sheets once their headings are matched, and settles or asks what those leave open."""

from collections.abc import Sequence
from dataclasses import replace

from sierra.i18n import _
from sierra.spreadsheets.imports.mapped_sheet import MappedSheet
from sierra.spreadsheets.imports.options import NO_COLUMN, QUANTITIES, ImportOptions
from sierra.spreadsheets.imports.report import Problem, Report
from sierra.spreadsheets.table_kind import TableKind
from sierra.stock.tables import (
    asset_registers,
    column_questions,
    counts_in_names,
    journals,
    mixed_tables,
    row_questions,
    sheet_questions,
    shorthand,
    wide_tables,
    workbooks,
)
from sierra.stock.tables.category_matching import Categoriser
from sierra.stock.tables.column_evidence import IsItem, holds_words, mentions
from sierra.stock.tables.out_of_service import ServiceStatus, service_of
from sierra.storage.store import Store
from sierra.tables.columns import Column
from sierra.tables.grid import text_of
from sierra.tables.non_data_rows import title_note, total_note
from sierra.tables.numbers import is_number
from sierra.tables.subtotals import adds_up, group_totals, named_totals, nameless_totals
from sierra.tables.vocabulary import heading_key


def review_sheets(
    store: Store, kind: TableKind, sheets: Sequence[MappedSheet], options: ImportOptions, report: Report
) -> list[MappedSheet]:
    """Return the sheets as they are to be read. Questions and notes go in the report."""
    columns = {column.name: column for column in kind.all_columns}
    is_item = Categoriser(store).suggest
    sheets = sheet_questions.without_declined(sheets, options, report)
    if not options.sheets:
        sheets = workbooks.without_journals(workbooks.without_lookups(sheets))
    sheets = [
        wide_tables.with_emptied_cells(_settled(sheet, columns, options, report, is_item), store)
        if sheet.unread is None and sheet.lines and not sheet.is_export
        else sheet
        for sheet in sheets
    ]
    today = store.clock().date()
    sheets = [
        asset_registers.with_disposals(sheet, today, report)
        if sheet.unread is None and not sheet.is_export
        else sheet
        for sheet in sheets
    ]
    sheets = [workbooks.mark_unusable(sheet, report) for sheet in sheets]
    if report.questions or not sheets[0].name:
        return sheets
    if not options.sheets and workbooks.ask_which_count([s for s in sheets if s.unread is None], report):
        return sheets
    sheets = list(workbooks.with_places(sheets, options, report, is_item))
    sheets = sheet_questions.with_chosen_counts(sheets, options)
    sheets = workbooks.without_repeats(sheets, report, chosen_by_user=bool(options.sheets))
    sheet_questions.ask_about_side_sheets(sheets, options, report, is_item)
    sheet_questions.ask_about_recounts(sheets, options, report)
    return sheets


def _settled(
    sheet: MappedSheet, columns: dict[str, Column], options: ImportOptions, report: Report, is_item: IsItem
) -> MappedSheet:
    if row_questions.ask_for_header_row(sheet, options, report, is_item):
        return sheet
    if mixed_tables.refuse_unreadable_shape(sheet, columns, options, report):
        return sheet
    sheet = asset_registers.with_vehicles_as_places(sheet, columns["place"])
    sheet = shorthand.settle_ticks(sheet, options, report)
    sheet = _without_separate_damage(_with_quantities(sheet, columns, options, report, is_item))
    if single := sheet_questions.settle_single_item(sheet, options, report, is_item):
        sheet = single
    # Which columns are names depends on the layout, so that is asked first.
    elif not any(question.option == "layout" for question in report.questions) or not sheet.heading_of(
        "place"
    ):
        sheet = column_questions.settle_name(sheet, columns["name"], options, report, is_item)
    sheet = _with_unknown_statuses(sheet, columns["status"])
    sheet = shorthand.without_ditto_marks(mixed_tables.with_later_headings(sheet, columns))
    sheet = shorthand.with_group_places(
        _without_subtotals(_without_category_titles(sheet), report), options, report, is_item
    )
    for settle in (
        row_questions.settle_run_on_rows,
        row_questions.settle_subtotals,
        row_questions.settle_blank_names,
        counts_in_names.settle_counts_in_names,
        asset_registers.settle_blank_quantities,
        journals.settle_sales,
        journals.settle_movements,
        row_questions.settle_dated_rows,
    ):
        sheet = settle(sheet, options, report)
    return sheet


def _with_quantities(
    sheet: MappedSheet, columns: dict[str, Column], options: ImportOptions, report: Report, is_item: IsItem
) -> MappedSheet:
    """Return the sheet with its quantity in one column, in several or in none. Ask if that is not clear."""
    quantity = columns["quantity"]
    layout: str | None = options.layout
    doubtful = column_questions.doubtful_quantities(sheet, quantity)
    wide = wide_tables.find_wide_columns(sheet, doubtful, quantity, is_item)
    one_a_row = options.mapping.get(NO_COLUMN) == "quantity"
    adds_up = wide.total is not None and wide.is_complete
    if not layout and not one_a_row and "quantity" not in sheet.told.values():
        layout = wide_tables.sure_layout(sheet, wide, is_item)
        if not layout and QUANTITIES in sheet.told.values():
            layout = wide_tables.PLACES
        if not layout and wide.total and adds_up and wide_tables.could_be_wide(wide):
            doubtful = [wide.total]
    # The layout is chosen for a whole workbook, of which some sheets may be plain lists.
    is_plain = sheet.name and "quantity" in sheet.names and not doubtful and not adds_up
    if layout and layout != wide_tables.LIST and not is_plain:
        wide_tables.ask_about_doubtful_counts(sheet, wide, report, is_item)
        return wide_tables.read_as_wide(sheet, layout, wide, columns, report)
    chosen = column_questions.latest_count(doubtful, quantity) if doubtful else sheet.heading_of("quantity")
    if chosen:
        return sheet.with_column(chosen, quantity) if chosen.index not in sheet.told else sheet
    if doubtful and not one_a_row:
        column_questions.ask_for_quantity(sheet, doubtful, report)
        if not layout:
            wide_tables.offer_layouts(sheet, wide, report)
    return sheet.without("quantity")


def _without_separate_damage(sheet: MappedSheet) -> MappedSheet:
    """Keep “Broken” as a detail if the quantity is “Working”, which leaves those out already."""
    count, damaged = sheet.heading_of("quantity"), sheet.heading_of("out_of_service")
    if not count or not damaged or damaged.index in sheet.told or mentions(count, "stock", "on_hand"):
        return sheet
    return sheet.without("out_of_service") if service_of(count.text) is ServiceStatus.IN else sheet


def _with_unknown_statuses(sheet: MappedSheet, status: Column) -> MappedSheet:
    """Read a column such as “Quality status” though most of its words are unknown, so that the user sees each."""
    if status.name in sheet.names:
        return sheet
    for heading in filter(holds_words, sheet.unused):
        key = heading_key(heading.text)
        ranks = filter(None, (status.rank_of(frozenset({word})) for word in key))
        if any(not doubts for _rank, doubts in ranks) and status.is_cued_by(key):
            return replace(sheet.with_column(heading, status), guessed=sheet.guessed | {heading.index})
    return sheet


def _without_category_titles(sheet: MappedSheet) -> MappedSheet:
    """Leave out the rows that have a category and no other field: each heads a group."""
    name, category = sheet.heading_of("name", "description"), sheet.heading_of("category")
    if not name or not category or sheet.spread or not sheet.has_blanks(name):
        return sheet
    others = sheet.columns.keys() - {category.index}
    titles = {
        line: title_note(line)
        for line in sheet.lines
        if line.at(category.index) != "" and all(line.at(at) == "" for at in others)
    }
    return replace(sheet, left_out={**sheet.left_out, **titles})


def _without_subtotals(sheet: MappedSheet, report: Report) -> MappedSheet:
    is_by_item = sheet.spread and sheet.spread.heading_field == "name"
    name = (
        sheet.heading_of("place") if is_by_item else sheet.heading_of("name", "description", "type", "code")
    )
    count = sheet.heading_of("quantity")
    at = min(sheet.spread.labels) if sheet.spread else count.index if count else None
    if not name or at is None:
        return sheet
    totals = list(nameless_totals(sheet.lines, at, name.index)) if sheet.has_blanks(name) else []
    for part in filter(None, map(sheet.heading_of, ("lot", "expires", "place", "size"))):
        if not totals and sheet.has_blanks(part):
            totals = group_totals(sheet.lines, at, name.index, part.index)
    sheet = sheet.leaving_out(totals, total_note())
    stated = [
        line for line, reason in sheet.left_out.items() if reason == total_note() and is_number(line.at(at))
    ]
    if len(stated) != 1 or not sheet.lines or stated[0].number < sheet.lines[-1].number:
        return sheet
    total = stated[0].at(at)
    if adds_up(total, (line.at(at) for line in sheet.lines)):
        return sheet
    if groups := named_totals(sheet.lines, at, total):
        return sheet.leaving_out(groups, total_note())
    note = _("This total is %(total)s, but the rows above do not add up to that.", total=text_of(total))
    report.warn(Problem(note, stated[0].number, sheet=sheet.name))
    return sheet
