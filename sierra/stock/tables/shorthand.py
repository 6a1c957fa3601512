"""What people write once and mean for several rows or cells: ditto marks, a place over its group, ticks."""

from dataclasses import replace

from sierra.i18n import _
from sierra.records.text_normalising import fold
from sierra.spreadsheets.imports.mapped_sheet import MappedSheet
from sierra.spreadsheets.imports.options import ImportOptions
from sierra.spreadsheets.imports.report import Doubt, Question, Report
from sierra.stock.tables.column_evidence import TICKS, IsItem, mentions
from sierra.tables.grid import Cell, GridRow, text_of
from sierra.tables.vocabulary import heading_key, word_list, word_set

_GROUP_PLACES, _TICKED = "group-places", "ticks"
_DITTO_MARKS = ('"', "''", "“", "”", "„", "〃", '-"-')
_REPEATED = ("name", "description", "type", "category", "place")
_MOST_TITLES = 500


def without_ditto_marks(sheet: MappedSheet) -> MappedSheet:
    """Give each cell that says “ditto” the text above it."""
    words = word_list("ditto")
    marks = {*_DITTO_MARKS, *(form + end for w in words for form in (w, w.capitalize()) for end in ("", "."))}
    for heading in filter(None, map(sheet.heading_of, _REPEATED)):
        if not marks.isdisjoint(line.at(heading.index) for line in sheet.lines):
            sheet = _filled_down(sheet, heading.index, marks)
    return sheet


def _filled_down(sheet: MappedSheet, at: int, marks: set[str]) -> MappedSheet:
    filled: dict[GridRow, GridRow] = {}
    above: Cell = ""
    for line in sheet.lines:
        if line.at(at) not in marks:
            above = line.at(at)
        else:
            filled[line] = GridRow(line.number, (*line.cells[:at], above, *line.cells[at + 1 :]))
    body = [filled.get(line, line) for line in sheet.layout.body]
    return replace(sheet, layout=replace(sheet.layout, body=body))


def with_group_places(
    sheet: MappedSheet, options: ImportOptions, report: Report, is_item: IsItem
) -> MappedSheet:
    """Give rows the place that is written once for their group, unless the user says that it is none."""
    if sheet.spread or "quantity" not in sheet.names:
        return sheet
    starts = _outline_places(sheet) if "place" in sheet.names else _title_places(sheet, is_item)
    if not starts:
        return sheet
    choices = {"yes": _("the place of the rows under it"), "no": _("not a place")}
    answer = "no" if options.matches.get(_GROUP_PLACES) == "no" else "yes"
    first = min(starts)
    report.doubts.append(Doubt(_GROUP_PLACES, starts[first], first, None, choices, answer))
    if answer == "no":
        return sheet
    values, place = {}, None
    for line in sheet.layout.body:
        if place := starts.get(line.number, place):
            values[line.number] = {"place": place}
    titles = [line for line in sheet.layout.body if starts.get(line.number) and line.filled == 1]
    return sheet.leaving_out(titles, _("This row names a place for the rows under it.")).with_row_values(
        values
    )


def _outline_places(sheet: MappedSheet) -> dict[int, str]:
    """Return the place that begins each group, by row, if the column of places is blank in between."""
    place, name = sheet.heading_of("place"), sheet.heading_of("name", "description")
    if not (place and name and place.index < name.index and sheet.has_blanks(place)):
        return {}
    named = {line.number: text for line in sheet.lines if (text := _tidy(line.at(place.index)))}
    is_outline = len(set(map(fold, named.values()))) == len(named) <= len(sheet.lines) * 2 / 3
    return named if is_outline and sheet.lines[0].number in named else {}


def _title_places(sheet: MappedSheet, is_item: IsItem) -> dict[int, str]:
    """Return the titles that name a depot, a room or a vehicle, by row, if the table begins with one."""
    if sheet.layout.body[0].filled > 1:
        return {}
    titles = {
        line.number: _tidy(line.cells[-1]).rstrip(":") for line in sheet.layout.body if line.filled == 1
    }
    if len(titles) > _MOST_TITLES:
        return {}
    places = {number: text for number, text in titles.items() if _is_place(text, is_item)}
    if sheet.layout.body[0].number not in places:
        return {}
    # An unknown title ends a place's rows, since it may be another place.
    return {number: "" for number, text in titles.items() if not is_item(text)} | places


def _is_place(text: str, is_item: IsItem) -> bool:
    key = heading_key(text)
    if word_set("vehicles").occurs_in(key) and any(map(str.isdecimal, key)):
        return True
    return word_set("places").occurs_in(key) or (word_set("rooms").occurs_in(key) and not is_item(text))


def _tidy(cell: Cell) -> str:
    return " ".join(text_of(cell).split())


def settle_ticks(sheet: MappedSheet, options: ImportOptions, report: Report) -> MappedSheet:
    """Ask whether a tick under a vehicle or a depot is one item there, if nothing is counted. Act on the answer."""
    answer = options.matches.get(_TICKED)
    ticked = {
        heading.index: heading
        for heading in sheet.layout.headings
        if heading.samples
        and all(cell in TICKS for cell in heading.samples)
        and mentions(heading, "vehicles", "places", "rooms")
    }
    if len(ticked) < 2 or "quantity" in sheet.names or answer == "no":
        return sheet
    if answer != "yes":
        choices = {
            f"{_TICKED}=yes": _("One item at that place."),
            f"{_TICKED}=no": _("Something else: each row is one item."),
        }
        asked = _("What does a tick under “%(column)s” mean?", column=ticked[min(ticked)].text)
        report.ask(Question("match", asked, choices))
        return sheet
    ones = {
        line: GridRow(
            line.number, tuple("1" if at in ticked and c in TICKS else c for at, c in enumerate(line.cells))
        )
        for line in sheet.lines
    }
    headings = [replace(h, samples=("1",)) if h.index in ticked else h for h in sheet.layout.headings]
    body = [ones.get(line, line) for line in sheet.layout.body]
    columns = {at: column for at, column in sheet.columns.items() if at not in ticked}
    return replace(sheet, columns=columns, layout=replace(sheet.layout, headings=headings, body=body))
