"""Reads the cells of a sheet into rows, each column as a whole."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from sierra.i18n import _
from sierra.spreadsheets.imports.mapped_sheet import MappedSheet
from sierra.spreadsheets.imports.report import Problem, Question, Report
from sierra.spreadsheets.imports.row import Row, RowOrigin
from sierra.tables import limits
from sierra.tables.column_types import TEXT, AmbiguousColumn, Conventions, is_placeholder
from sierra.tables.columns import Column, Heading
from sierra.tables.grid import ERROR, Cell, GridRow, normalise_cell, text_of
from sierra.tables.numbers import failed_formula

# Not translated: these headings are stored, and must be the same whoever imports the file next.
_SHEET_DETAIL, _AS_LISTED = "Sheet", "(as listed)"


@dataclass(frozen=True)
class _ParsedColumn:
    heading: Heading
    column: Column
    values: dict[Cell, Any] = field(default_factory=dict)
    errors: dict[Cell, str] = field(default_factory=dict)
    """Why a cell stops its row."""
    warnings: dict[Cell, str] = field(default_factory=dict)
    """Why a cell is passed over."""


def read_rows(
    sheet: MappedSheet, conventions: Conventions, report: Report, one_of_several: bool
) -> list[Row]:
    """Return a sheet's rows of data. What is left out, unreadable or ambiguous goes in the report."""
    for line in sorted(sheet.left_out, key=lambda line: line.number):
        report.warn(Problem(sheet.left_out[line], line.number, sheet=sheet.name))
    rows: list[Row] = []
    for part, lines in _parts(sheet):
        origin = _origin(part, one_of_several)
        columns = list(_read_columns(part, lines, conventions, report))
        found = [_row(line, columns, origin, part, report) for line in lines]
        _refuse_merged_counts(found, part)
        rows += found
    if sheet.spread:
        rows.sort(key=lambda row: row.number)
    for row in rows if sheet.errors else ():
        if error := sheet.errors.get(row.number):
            row.errors = row.errors or {"": error}
    _refuse_shifted(rows, sheet)
    return rows


def _parts(sheet: MappedSheet) -> list[tuple[MappedSheet, list[GridRow]]]:
    """Return the plain tables that a sheet holds, with their lines. A wide one has one for each column of counts."""
    if not (spread := sheet.spread):
        return [(sheet, sheet.lines)]
    parts: list[tuple[MappedSheet, list[GridRow]]] = []
    is_blank, count = cache(is_placeholder), 0
    ignored = sheet.ignored.union(spread.labels, spread.all_beside)
    # A row that is refused for its total must be reported, even if it has no count.
    first = min(spread.labels)
    kept = spread.emptied | {
        (line.number, first)
        for line in sheet.lines
        if line.number in sheet.errors and all(is_blank(line.at(index)) for index in spread.labels)
    }
    for index, label in spread.labels.items():
        lines = [line for line in sheet.lines if not is_blank(line.at(index)) or (line.number, index) in kept]
        if (count := count + len(lines)) > limits.MAX_ROWS:
            raise limits.too_many_rows()
        columns = {**sheet.columns, index: spread.column, **spread.beside.get(index, {})}
        constants = {**sheet.constants, spread.heading_field: label}
        parts.append(
            (replace(sheet, columns=columns, constants=constants, ignored=ignored, spread=None), lines)
        )
    return parts


def _origin(sheet: MappedSheet, one_of_several: bool) -> RowOrigin:
    headings: dict[str, str] = {}
    details: dict[str, int] = {}
    for heading in sheet.layout.headings:
        column = sheet.columns.get(heading.index)
        if column:
            headings.setdefault(column.name, heading.text)
        if heading.is_exported_detail and heading.spellings and not column:
            details[heading.spellings[0]] = heading.index
        elif not column or (column.detail and not sheet.is_export):
            # An export must not have two columns under one heading.
            clashes = (
                column is not None and column.exported and heading.text in (column.title, _(column.title))
            )
            details[f"{heading.text} {_AS_LISTED}" if clashes else heading.text] = heading.index
    details = {text: index for text, index in details.items() if index not in sheet.ignored}
    if_unread = {
        heading.index: f"{heading.text} {_AS_LISTED}"
        for heading in sheet.layout.headings
        if (column := sheet.columns.get(heading.index)) and column.lenient
    }
    constants = {_SHEET_DETAIL: sheet.grid.name} if one_of_several else {}
    return RowOrigin(sheet.grid.name, headings, details, constants, if_unread)


def _read_columns(
    sheet: MappedSheet, lines: Sequence[GridRow], conventions: Conventions, report: Report
) -> Iterator[_ParsedColumn]:
    for heading in sheet.layout.headings:
        if (column := sheet.columns.get(heading.index)) is None:
            continue
        distinct = dict.fromkeys(line.at(heading.index) for line in lines)
        verbatim = column.type is TEXT and sheet.is_export
        cells = {raw: cell for raw in distinct if (cell := raw if verbatim else normalise_cell(raw)) != ""}
        try:
            read = column.type.reader(cells.values(), conventions)
        except AmbiguousColumn as ambiguity:
            ask_about(ambiguity, heading, sheet, report)
            continue
        parsed = _ParsedColumn(heading, column)
        for raw, cell in cells.items():
            try:
                value = read(cell)
            except ValueError as error:
                (parsed.warnings if column.lenient else parsed.errors)[raw] = str(error)
                continue
            if isinstance(value, str) and ERROR.fullmatch(value) and not sheet.is_export:
                parsed.warnings[raw] = failed_formula(value)
            else:
                parsed.values[raw] = value
        yield parsed


def ask_about(ambiguity: AmbiguousColumn, heading: Heading, sheet: MappedSheet, report: Report) -> None:
    """Ask how a column writes its numbers or dates."""
    first, second = ambiguity.choices.values()
    text = _(
        "“%(text)s” could be %(first)s or %(second)s, and nothing in the column says which.",
        text=text_of(ambiguity.cell),
        first=first,
        second=second,
    )
    row = next(
        (
            line.number
            for line in sheet.layout.body
            if normalise_cell(line.at(heading.index)) == ambiguity.cell
        ),
        None,
    )
    report.refuse(Problem(text, row, heading.text, sheet.grid.name or None))
    if all(question.option != ambiguity.option for question in report.questions):
        asked = _(
            "What does “%(text)s” mean under “%(column)s”?", text=text_of(ambiguity.cell), column=heading.text
        )
        report.questions.append(Question(ambiguity.option, asked, ambiguity.choices))


def _row(
    line: GridRow,
    columns: Sequence[_ParsedColumn],
    origin: RowOrigin,
    sheet: MappedSheet,
    report: Report,
) -> Row:
    values: dict[str, Any] = {}
    errors: dict[str, str] = {}
    unread: list[tuple[str, str]] = []
    for parsed in columns:
        cell, column = line.at(parsed.heading.index), parsed.column
        if (value := parsed.values.get(cell)) is not None:
            values[column.name] = (*values.get(column.name, ()), value) if column.many else value
        elif warning := parsed.warnings.get(cell):
            unread.append((warning, parsed.heading.text))
            origin = origin.with_unread(column.name, parsed.heading.index)
        elif error := parsed.errors.get(cell):
            errors[column.name] = error
    values.update(sheet.constants)
    values.update(sheet.row_values.get(line.number, ()))
    row = Row(line.number, values, origin, line.cells, errors or None)
    for warning, heading in unread:
        report.warn(Problem(warning, row.number, heading, origin.sheet or None, name=row.exported_name))
    return row


def _refuse_shifted(rows: Sequence[Row], sheet: MappedSheet) -> None:
    """Mark the rows of a text file that have too many fields: a stray separator has shifted their cells."""
    widths = sheet.grid.widths
    top = [widths[line.number] for line in sheet.layout.top if line.number in widths]
    if not top:
        return
    below = sorted(widths[line.number] for line in sheet.layout.body[:100] if line.number in widths)
    width = max(*top, below[(len(below) - 1) // 2] if len(below) > 2 else 0)
    error = _("This row has more cells than there are headings. Put quotes around text with a separator.")
    for row in rows:
        if len(row.cells) > width:
            row.errors = {"": error}


def _refuse_merged_counts(rows: Sequence[Row], sheet: MappedSheet) -> None:
    """Mark the rows whose count is merged with the one above. Ten pumps over two rows are not twenty."""
    counted = {index: column.name for index, column in sheet.columns.items() if column.counts}
    error = _("This cell is merged with the one above. Give each row its own number.")
    for row in rows:
        for index in sheet.grid.merged.get(row.number, ()):
            if index in counted and row[counted[index]]:
                row.errors = {**(row.errors or {}), counted[index]: error}
