"""3W sheets whose one column of beneficiaries counts people in some rows, and families or litres in others."""

from dataclasses import replace

from sierra.directory.matching.term_index import standard_spellings
from sierra.directory.models.name_matching import name_key
from sierra.directory.tables.sheets.base_importer import changed_row
from sierra.directory.tables.sheets.cell_text import real_text
from sierra.i18n import _
from sierra.spreadsheets.imports.mapped_sheet import MappedSheet
from sierra.spreadsheets.imports.options import ImportOptions
from sierra.spreadsheets.imports.report import Problem, Question, Report
from sierra.spreadsheets.imports.row import Row
from sierra.stock import units
from sierra.tables.columns import Heading
from sierra.tables.grid import text_of
from sierra.tables.vocabulary import heading_key, word_set

PEOPLE_WORDS = ("beneficiaries", "women", "men", "girls", "boys", "female", "male")
"""The lists of words that say that a figure counts people."""

_ANSWER = "counted-units"
_COUNTS = "counts"
"""The value in each row of such a sheet that gives `households` or `other` for each figure that is not people."""


def settle_counted_units(sheet: MappedSheet, options: ImportOptions, report: Report) -> MappedSheet:
    """Ask whether a column says what the figures of beneficiaries count. If so, mark the rows that are not people."""
    answer = options.matches.get(_ANSWER)
    if sheet.unread is not None or sheet.is_export or "households" in sheet.names:
        return sheet
    figures = [h for h in map(sheet.heading_of, ("reached", "targeted")) if h and not _says_people(h)]
    unit = _unit_heading(sheet, figures) if figures else None
    if not unit:
        return sheet
    sheet = replace(sheet, constants={**sheet.constants, _COUNTS: {}})
    if answer == "no":
        return sheet
    if answer != "yes":
        choices = {
            f"{_ANSWER}=yes": _("Yes. Count families as households, and only people as people."),
            f"{_ANSWER}=no": _("No. Every figure is a number of people."),
        }
        asked = _("Does “%(unit)s” say what “%(figure)s” counts?", unit=unit.text, figure=figures[0].text)
        report.ask(Question("match", asked, choices))
        return sheet
    names = [sheet.columns[heading.index].name for heading in figures]
    marked = {}
    for line in sheet.lines:
        text = text_of(line.at(unit.index))
        if (counted := _counted_by(text)) != "people":
            marked[line.number] = {_COUNTS: dict.fromkeys(names, counted)}
        if counted == "other":
            note = _(
                "“%(text)s” is not known to be people, so its figure is only kept as a detail.", text=text
            )
            report.warn(Problem(note, line.number, unit.text, sheet.name))
    as_details = {h.index: replace(sheet.columns[h.index], detail=True) for h in figures}
    return replace(sheet, columns={**sheet.columns, **as_details}).with_row_values(marked)


def with_people_only(row: Row) -> Row:
    """Return a row with its marked figures moved to households, or else blanked."""
    marks = row[_COUNTS]
    if marks is None:
        return row
    households = row["reached"] if marks.get("reached") == "households" else None
    # As a column of the file, households are cleared when a row or the answer no longer gives them.
    headings = {**row.origin.headings, "households": row.origin.headings.get("reached", "")}
    row = replace(row, origin=replace(row.origin, headings=headings))
    return changed_row(row, dict.fromkeys((_COUNTS, *marks)) | {"households": households})


def _says_people(figure: Heading) -> bool:
    return bool(figure.hashtag) or word_set("individuals").occurs_in(heading_key(figure.text))


def _unit_heading(sheet: MappedSheet, figures: list[Heading]) -> Heading | None:
    """Return the type of beneficiary if it has households or measures, or a column beside a figure with households."""
    kind = sheet.heading_of("beneficiary")
    beside = [h for h in sheet.unused if any(abs(h.index - figure.index) == 1 for figure in figures)]
    for heading in filter(None, (kind, *beside)):
        for text in {text_of(line.at(heading.index)) for line in sheet.lines}:
            key = heading_key(text)
            is_measure = heading is kind and _counted_by(text) == "other" and units.is_known(text)
            if is_measure or (key and not word_set("households").taken_from(key)):
                return heading
    return None


def _counted_by(text: str) -> str:
    """Return whether a unit or a type of beneficiary is `people`, `households` or `other`."""
    key = heading_key(text)
    if word_set("households").occurs_in(key):
        return "households"
    is_group = word_set(*PEOPLE_WORDS).occurs_in(key) or name_key(text) in standard_spellings("beneficiary")
    return "people" if is_group or not real_text(text) else "other"
