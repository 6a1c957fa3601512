"""From a file's bytes to its rows. Nothing here writes."""

from collections import Counter
from collections.abc import Sequence, Set
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

from sierra.errors import Invalid
from sierra.i18n import _
from sierra.spreadsheets.imports.importer_interface import unknown_value_message
from sierra.spreadsheets.imports.mapped_sheet import MappedSheet
from sierra.spreadsheets.imports.options import (
    DETAIL,
    IGNORE,
    NO_COLUMN,
    ImportOptions,
    load_saved_options,
    saved_header_rows,
)
from sierra.spreadsheets.imports.report import ColumnRead, Problem, Question, Report, SheetRead
from sierra.spreadsheets.imports.row import Row
from sierra.spreadsheets.imports.row_parsing import read_rows
from sierra.spreadsheets.imports.sheet_selection import (
    choose_sheets,
    find_heading,
    find_tables,
    has_needs,
    likelier_kind,
    map_columns,
)
from sierra.spreadsheets.table_kind import TableKind
from sierra.storage.store import Store
from sierra.tables import limits
from sierra.tables.column_types import Conventions, keyword
from sierra.tables.encodings import ENCODINGS, EncodingGuess
from sierra.tables.format_detection import read_sheets
from sierra.tables.grid import Grid
from sierra.tables.header_detection import Layout

_SHOWN_LENGTH = 60
_OPENING_ROWS = 20


@dataclass(frozen=True)
class ParsedFile:
    """A file's rows, with the report so far."""

    rows: list[Row]
    report: Report
    options: ImportOptions
    """Those given, over those remembered."""
    signatures: Sequence[Set[str]] = ()
    """The sets of words under which the options are to be remembered."""


def parse_file(store: Store, kind: TableKind, data: bytes, options: ImportOptions) -> ParsedFile:
    """Return a file's rows. If the file leaves something open, the report has a question."""
    limits.check_bytes(len(data))
    if kind.read_file and (records := kind.read_file(data)) is not None:
        rows = list(records)
        return ParsedFile(rows, Report(rows=len(rows), skip_bad_rows=True), options)
    data = (kind.as_table and kind.as_table(data)) or data
    grids, guess = read_sheets(data, options.encoding, options.separator)
    tables, recalled = _recall(store, kind, grids, options)
    if guess and not options.encoding and "encoding" in recalled:
        grids, guess = read_sheets(data, recalled["encoding"], options.separator)
        tables = find_tables(grids, kind, options.over(recalled).header_row)
    if guess and guess.readings:
        return ParsedFile([], _asking_for_encoding(guess, recalled), options)
    _check_headings(tables, options)
    options = options.over(recalled)
    report = Report(remembered=recalled, skip_bad_rows=options.skip_bad_rows)
    if guess:
        name = report.encoding = guess.encoding
        if name in ENCODINGS:
            name = f"{name}, {_(ENCODINGS[name])}"
        report.warn(Problem(_("The file does not state its encoding. It was read as %(name)s.", name=name)))
    sheets = [map_columns(grid, layout, kind, options.mapping) for grid, layout in tables]
    rows = _read_sheets(store, sheets, kind, options, report)
    signatures = [_signature(tables)]
    if options.header_row == 0 and not kind.model.kind.personal:
        signatures.append(_opening_words(grids))
    return ParsedFile(rows, report, options, list(filter(None, signatures)))


def _recall(
    store: Store, kind: TableKind, grids: Sequence[Grid], options: ImportOptions
) -> tuple[list[tuple[Grid, Layout]], dict[str, Any]]:
    """Return a file's tables and the options remembered for it, which may say where its headings are."""
    is_open = options.header_row is None and not options.afresh
    for header_row in saved_header_rows(store, kind.name) if is_open else ():
        tables = find_tables(grids, kind, header_row)
        saved = load_saved_options(
            store, kind.name, _signature(tables) if header_row else _opening_words(grids)
        )
        if saved.get("header_row") == header_row:
            return tables, _applicable(saved, grids)
    tables = find_tables(grids, kind, options.header_row)
    saved = {} if options.afresh else load_saved_options(store, kind.name, _signature(tables))
    saved.pop("header_row", None)
    return tables, _applicable(saved, grids)


def _asking_for_encoding(guess: EncodingGuess, recalled: dict[str, Any]) -> Report:
    choices = {name: f"{words} – {_(ENCODINGS[name])}" for name, words in guess.readings.items()}
    unknown = _("The file does not state its encoding. Say which it is, or save the file as “CSV UTF-8”.")
    asked = _("Which of these reads correctly? If none does, save the file as “CSV UTF-8”.")
    return Report(
        problems=[Problem(unknown)], questions=[Question("encoding", asked, choices)], remembered=recalled
    )


def _signature(tables: Sequence[tuple[Grid, Layout]]) -> set[str]:
    """Return the headings that options are saved under. Accented letters go, so a wrong encoding is harmless."""
    texts = (heading.text for _grid, layout in tables for heading in layout.headings)
    return {keyword(text.encode("ascii", "ignore").decode()) or text for text in texts}


def _opening_words(grids: Sequence[Grid]) -> set[str]:
    """Return what a file with no headings is known by: the words of its first rows, each with its column."""
    return {
        f"{at}:{keyword(cell)[:_SHOWN_LENGTH]}"
        for grid in grids
        for line in grid.lines[:_OPENING_ROWS]
        for at, cell in enumerate(line.cells)
        if isinstance(cell, str) and any(map(str.isalpha, cell))
    }


def _applicable(recalled: dict[str, Any], grids: Sequence[Grid]) -> dict[str, Any]:
    if not {grid.name for grid in grids if grid.lines}.issuperset(recalled.get("sheets", ())):
        del recalled["sheets"]
    return recalled


def _check_headings(tables: Sequence[tuple[Grid, Layout]], options: ImportOptions) -> None:
    headings = [heading for _grid, layout in tables for heading in layout.headings]
    for name in options.mapping:
        if name != NO_COLUMN and not find_heading(name, headings):
            raise Invalid(
                fields={"mapping": unknown_value_message(name, (heading.text for heading in headings))}
            )


def _read_sheets(
    store: Store, sheets: Sequence[MappedSheet], kind: TableKind, options: ImportOptions, report: Report
) -> list[Row]:
    sheets = choose_sheets(sheets, kind, options)
    if kind.review_sheets:
        sheets = kind.review_sheets(store, kind, sheets, options, report)
    if not options.mapping:
        _refuse_other_kinds(store, sheets, kind, report)
    conventions = Conventions(options.decimal, options.dates, ZoneInfo(store.profile.zone))
    several = sum(sheet.unread is None for sheet in sheets) > 1
    rows: list[Row] = []
    for sheet in sheets:
        name, top = sheet.grid.name, sheet.layout.header_row
        if sheet.unread is None:
            _describe_columns(sheet, kind, report)
            found = read_rows(sheet, conventions, report, several)
            rows += found
            report.sheets.append(SheetRead(name, len(found), True, top))
        else:
            report.sheets.append(SheetRead(name, len(sheet.layout.body), False, top))
            note = _("The sheet “%(name)s” was not read.", name=name)
            report.warn(Problem(f"{note} {sheet.unread}".strip()))
    if len(rows) > limits.MAX_ROWS:
        raise limits.too_many_rows()
    if report.questions and not report.problems:
        report.refuse(Problem(_("The file can be read in more than one way. Say which is right.")))
    if not rows and not report.problems:
        report.refuse(Problem(_("The file has headings, but no rows under them.")))
    report.rows = len(rows)
    return rows


def _refuse_other_kinds(store: Store, sheets: Sequence[MappedSheet], kind: TableKind, report: Report) -> None:
    for sheet in sheets:
        if sheet.unread is None and (other := likelier_kind(store, sheet, kind)):
            # An answer would count as saying what a column holds, with this never seen.
            report.questions.clear()
            mistake = _("This looks like a list of another kind: %(list)s.", list=_(other.title))
            report.refuse(
                Problem(f"{mistake} " + _("If it is not, say what a column holds."), sheet=sheet.name)
            )


def _describe_columns(sheet: MappedSheet, kind: TableKind, report: Report) -> None:
    described = {column.heading for column in report.columns}
    for heading in sheet.layout.headings:
        field = sheet.read_as(heading)
        if heading.text not in described:
            report.columns.append(ColumnRead(heading.text, field, heading.examples))
        is_unused = field == DETAIL or sheet.told.get(heading.index) == IGNORE
        if is_unused and heading.samples and heading.text not in report.unused_columns:
            report.unused_columns.append(heading.text)
    where = sheet.name
    for heading in sheet.layout.headings:
        if heading.index in sheet.guessed:
            guess = _(
                "This column was guessed to be “%(field)s”.", field=_(sheet.columns[heading.index].title)
            )
            report.warn(Problem(guess, sheet.layout.header_row, heading.text, where))
    if sheet.layout.body and not has_needs(sheet, kind):
        wanted = [_(column.title) for column in kind.columns if column.name in kind.needs or not kind.needs]
        message = _(
            "No column was recognised as one of: %(wanted)s. The headings read are: %(found)s. Say which is which.",
            wanted=", ".join(wanted),
            found=", ".join(heading.text[:_SHOWN_LENGTH] for heading in sheet.layout.headings[:20]),
        )
        report.refuse(Problem(message, sheet=where))
    for title, count in Counter(column.title for column in sheet.columns.values() if not column.many).items():
        if count > 1:
            report.refuse(Problem(_("Only one column can be “%(field)s”.", field=_(title)), sheet=where))
