"""Decides which sheets of a file to read, and what each of their columns holds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from sierra.errors import Invalid
from sierra.i18n import _
from sierra.spreadsheets.imports.importer_interface import unknown_value_message
from sierra.spreadsheets.imports.mapped_sheet import MappedSheet
from sierra.spreadsheets.imports.options import DETAIL, IGNORE, QUANTITIES, ImportOptions
from sierra.spreadsheets.registry import table_kinds
from sierra.spreadsheets.table_kind import TableKind
from sierra.storage.store import Store
from sierra.tables.column_types import keyword
from sierra.tables.columns import Heading, is_guess, recognise
from sierra.tables.grid import LISTS_SHEET, Grid, column_letter
from sierra.tables.header_detection import Layout, find_layout
from sierra.tables.hxl_hashtags import parse_hashtag
from sierra.tables.non_data_rows import non_data_lines
from sierra.tables.side_by_side import stacked
from sierra.tables.vocabulary import heading_key, word_set

_JUDGED_ROWS = 1000


class _Standing(NamedTuple):
    """The signs that a sheet holds the list, the weightiest first."""

    has_needs: bool
    has_rows: bool
    is_visible: bool
    has_likely_name: bool
    is_filled: bool
    is_table: bool


def find_tables(grids: Sequence[Grid], kind: TableKind, header_row: int | None) -> list[tuple[Grid, Layout]]:
    """Return each sheet that is not empty, with the layout of its table."""
    filled = [grid for grid in grids if grid.lines and grid.name != LISTS_SHEET]
    tables = [(grid, stacked(find_layout(grid, kind.all_columns, header_row))) for grid in filled]
    if not tables:
        raise Invalid(_("The file is empty."))
    return tables


def map_columns(grid: Grid, layout: Layout, kind: TableKind, mapping: Mapping[str, str]) -> MappedSheet:
    """Match a sheet's headings to columns. The user's mapping comes first, and the rest are recognised."""
    by_name = {column.name: column for column in kind.all_columns}
    fields = [*by_name, DETAIL, IGNORE, *([QUANTITIES] if kind.layouts else [])]
    told: dict[int, str] = {}
    for name, field in mapping.items():
        if field not in fields:
            raise Invalid(fields={"mapping": unknown_value_message(field, fields)})
        if heading := find_heading(name, layout.headings):
            told[heading.index] = field
    chosen = {index: by_name[field] for index, field in told.items() if field in by_name}
    free = [column for column in kind.all_columns if column.many or column not in chosen.values()]
    chosen |= recognise([heading for heading in layout.headings if heading.index not in told], free)
    ignored = frozenset(index for index, field in told.items() if field == IGNORE)
    untold = (heading for heading in layout.headings if heading.index not in told)
    guessed = frozenset(h.index for h in untold if h.index in chosen and is_guess(h, chosen[h.index]))
    return MappedSheet(grid, layout, dict(sorted(chosen.items())), told, ignored, guessed)


def find_heading(name: str, headings: Sequence[Heading]) -> Heading | None:
    """Return the heading that has this text, hashtag or column letter."""
    hashtag, plain = parse_hashtag(name), keyword(name)
    matches = (
        *(heading for heading in headings if heading.text == name),
        *(heading for heading in headings if hashtag and heading.hashtag == hashtag),
        *(heading for heading in headings if plain and keyword(heading.text) == plain),
        *(heading for heading in headings if column_letter(heading.index) == name),
    )
    return matches[0] if matches else None


def choose_sheets(
    sheets: Sequence[MappedSheet], kind: TableKind, options: ImportOptions
) -> list[MappedSheet]:
    """Return all the sheets, with those marked that are not read, and the others' totals and notes left out."""
    by_hand = options.sheets and sheets[0].name
    chosen = _named(sheets, options.sheets) if by_hand else _likeliest(sheets, kind)
    return [
        replace(sheet, left_out=dict(non_data_lines(sheet.layout)))
        if sheet in chosen
        else replace(sheet, unread="" if by_hand else _why_unread(sheet, kind))
        for sheet in sheets
    ]


def _named(sheets: Sequence[MappedSheet], wanted: Sequence[str]) -> list[MappedSheet]:
    names = {keyword(sheet.grid.name): sheet.grid.name for sheet in sheets}
    for name in wanted:
        if keyword(name) not in names:
            raise Invalid(fields={"sheets": unknown_value_message(name, names.values())})
    return [sheet for sheet in sheets if keyword(sheet.grid.name) in map(keyword, wanted)]


def _likeliest(sheets: Sequence[MappedSheet], kind: TableKind) -> list[MappedSheet]:
    """Return the sheet whose rows best fill what the kind needs, and any that are like it."""
    if len(sheets) == 1:
        return list(sheets)
    standings = {sheet: _standing(sheet, kind) for sheet in sheets}
    best = max(sheets, key=lambda sheet: (standings[sheet], len(sheet.names)))
    alike = kind.also_reads or (lambda names: len(names) >= min(max(len(best.names) / 2, 2), len(best.names)))
    return [
        sheet
        for sheet in sheets
        if sheet is best
        or (all(standings[sheet]) and (sheet.names == best.names or alike(sheet.names)))
        or (
            standings[sheet] == standings[best]
            and all(standings[sheet][1:4])
            and _has_headings_of(sheet, best)
        )
    ]


def _why_unread(sheet: MappedSheet, kind: TableKind) -> str:
    """Return why a sheet was passed over, and how to read it all the same."""
    standing = _standing(sheet, kind)
    if not standing.is_visible:
        reason = _("It is hidden.")
    elif not standing.has_likely_name:
        reason = _("Its name says that it holds something else.")
    elif not standing.has_rows:
        reason = _("It has no rows under its first.")
    elif not standing.has_needs:
        reason = _("It has no headings, or they were not recognised.")
    else:
        reason = _("It is not laid out like the rest.")
    return f"{reason} " + _("To import it, choose it alone in the preview, or with --sheet.")


def _standing(sheet: MappedSheet, kind: TableKind) -> _Standing:
    name = sheet.grid.name
    is_aside = word_set("aside_sheets").occurs_in(heading_key(name)) or kind.is_aside(name)
    needed = [index for index, column in sheet.columns.items() if column.name in kind.needs or not kind.needs]
    lines = sheet.layout.body[:_JUDGED_ROWS]
    # A line of one cell is a title or a subtotal.
    rows = [line for line in lines if line.filled > 1] or lines
    filled = sum(any(line.at(index) != "" for index in needed) for line in rows)
    return _Standing(
        has_needs(sheet, kind),
        bool(lines),
        not sheet.grid.hidden,
        not is_aside,
        filled > len(rows) / 2,
        not _is_lookup(sheet),
    )


def _is_lookup(sheet: MappedSheet) -> bool:
    """Return whether each column is a list of its own, as for drop-downs: they start together and end apart."""
    lengths = []
    for heading in sheet.layout.headings:
        cells = [line.at(heading.index) for line in sheet.layout.body[:_JUDGED_ROWS]]
        if length := len(cells) - cells.count(""):
            column = sheet.columns.get(heading.index)
            if "" in cells[:length] or (column and column.counts):
                return False
            lengths.append(length)
    return len(set(lengths)) > 2 and lengths.count(max(lengths)) <= len(lengths) / 2


def _has_headings_of(sheet: MappedSheet, other: MappedSheet) -> bool:
    return [h.text for h in sheet.layout.headings] == [h.text for h in other.layout.headings]


def likelier_kind(store: Store, sheet: MappedSheet, kind: TableKind) -> TableKind | None:
    """Return another kind that the sheet is far more like. People taken for stock would be published."""
    if kind.identifying_column is None or kind.identifying_column in sheet.names:
        return None
    others = (other for other in table_kinds(store).values() if other.importer and other is not kind)
    known = {
        other: len(recognise(sheet.layout.headings, other.all_columns, loosely=False)) for other in others
    }
    best = max(known, key=known.__getitem__, default=None)
    ours = len(sheet.names)
    return best if best and known[best] >= max(2 * ours, ours + 2, len(sheet.layout.headings) / 2) else None


def has_needs(sheet: MappedSheet, kind: TableKind) -> bool:
    """Return whether a sheet has one of the columns that its kind needs."""
    return bool(sheet.names.union(sheet.constants).intersection(kind.needs) if kind.needs else sheet.names)
