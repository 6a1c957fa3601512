"""Reviews how a 3W sheet's headings were matched: who did the work, and what was left unused."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sierra.directory.tables.sheets.counted_units import PEOPLE_WORDS, settle_counted_units
from sierra.i18n import _, labelled
from sierra.spreadsheets.imports.mapped_sheet import MappedSheet
from sierra.spreadsheets.imports.options import NO_COLUMN, ImportOptions
from sierra.spreadsheets.imports.report import Problem, Question, Report
from sierra.spreadsheets.table_kind import TableKind
from sierra.storage.store import Store
from sierra.tables.column_types import DATE, NUMBER, WORDS
from sierra.tables.columns import Column, Heading
from sierra.tables.vocabulary import heading_key, word_set

_GROUPS = {"women": ("women", "female"), "men": ("men", "male"), "girls": ("girls",), "boys": ("boys",)}


def review_activity_sheets(
    store: Store, kind: TableKind, sheets: Sequence[MappedSheet], options: ImportOptions, report: Report
) -> list[MappedSheet]:
    """Return the sheets as they are to be read, and warn of unused columns that look as if they matter."""
    columns = {column.name: column for column in kind.all_columns}
    reviewed = [_with_partners_type(sheet, columns["partner_type"]) for sheet in sheets]
    reviewed = [_with_lead_as_partner(sheet, columns) for sheet in reviewed]
    reviewed = [_settle_organisation(sheet, kind, options, report) for sheet in reviewed]
    reviewed = [settle_counted_units(sheet, options, report) for sheet in reviewed]
    for sheet in reviewed:
        for heading in sheet.unused if sheet.unread is None and not sheet.is_export else ():
            if column := next(_lookalikes(sheet, heading, columns), None):
                note = _(
                    "This column looks like “%(field)s”, but is only kept as a detail. If that is what it holds, "
                    "choose so in the preview, or give the option %(option)s.",
                    field=_(column.title),
                    option=f'--map "{heading.text}={column.name}"',
                )
                report.warn(Problem(note, sheet.layout.header_row, heading.text, sheet.name))
    return reviewed


def _settle_organisation(
    sheet: MappedSheet, kind: TableKind, options: ImportOptions, report: Report
) -> MappedSheet:
    """Ask which column names the organisation, if none seems to. One agency's own sheet may truly have none."""
    if sheet.unread is not None or not sheet.names or sheet.names.intersection(kind.needs):
        return sheet
    if options.mapping.get(NO_COLUMN) == "organisation":
        return replace(sheet, constants={"organisation": None})
    choices = {
        f"{heading.text}=organisation": labelled(heading.text, " · ".join(heading.examples))
        for heading in sheet.unused
        if WORDS.fits(heading.samples) and not DATE.fits(heading.samples)
    }
    choices[f"{NO_COLUMN}=organisation"] = _("None: keep the activities with no organisation.")
    report.ask(Question("map", _("Which column holds the organisation?"), choices))
    return sheet


def _with_lead_as_partner(sheet: MappedSheet, columns: dict[str, Column]) -> MappedSheet:
    """Read a plain “Organisation” as the partner, if another column names the implementer."""
    if "organisation" not in sheet.names or sheet.names & {"partners", "partner_acronym"} or sheet.is_export:
        return sheet
    leads = (h for h in sheet.unused if not word_set("organisation").taken_from(heading_key(h.text)))
    implementer = sheet.heading_of("organisation")
    lead = next(leads, None)
    if lead and implementer and word_set("implementer").occurs_in(heading_key(implementer.text)):
        return sheet.with_column(lead, columns["partners"])
    return sheet


def _with_partners_type(sheet: MappedSheet, partner_type: Column) -> MappedSheet:
    """Read “Organisation type” as the partner's if it follows the partner's name, as it may a lead agency's."""
    heading = sheet.heading_of("organisation_type")
    if not heading or heading.index in sheet.told or not sheet.heading_of("organisation", "acronym"):
        return sheet
    before = sheet.columns.get(heading.index - 1)
    says_whose = word_set("implementer").occurs_in(heading_key(f"{heading.text} {heading.hashtag or ''}"))
    if not before or before.name not in ("partners", "partner_acronym") or says_whose or sheet.is_export:
        return sheet
    return sheet if partner_type.name in sheet.names else sheet.with_column(heading, partner_type)


def _lookalikes(sheet: MappedSheet, heading: Heading, columns: dict[str, Column]) -> Iterator[Column]:
    """Yield the columns that an unused heading could be, of those that the sheet lacks."""
    key = heading_key(heading.text)

    def says(*lists: str) -> bool:
        return word_set(*lists).occurs_in(key)

    figure = "targeted" if says("targeted") else "households" if says("households") else "reached"
    # Men alone are not all the people. Each group has a column of its own, and those are added up.
    groups = [group for group, lists in _GROUPS.items() if says(*lists)]
    is_part = len(groups) == 1 and figure != "households" and figure not in sheet.names
    signs = {
        f"{figure}_{groups[0]}" if is_part else figure: says(
            *PEOPLE_WORDS, "reached", "targeted", "households"
        ),
        # Their values are enough, so that a heading in any language is noticed.
        "status": True,
        "end": not columns["end"].is_ruled_out_by(key) and _is_later_date(sheet, heading),
        "partners": columns["partners"].is_cued_by(key),
    }
    for name, is_likely in signs.items():
        is_lacking = name not in sheet.names or name == "partners"
        if is_likely and is_lacking and columns[name].type.fits(heading.samples):
            yield columns[name]
    if "status" not in sheet.names and columns["status"].is_cued_by(key):
        yield columns["status"]
    for name in ("start", "end"):
        if columns[name].is_cued_by(key) and _is_blank_beside(sheet, name, heading):
            yield columns[name]


def _is_blank_beside(sheet: MappedSheet, column: str, other: Heading) -> bool:
    """Return whether a column is missing, or is blank in a tenth of the rows that have the other."""
    if not (heading := sheet.heading_of(column)):
        return True
    cells = [line.at(heading.index) for line in sheet.lines if line.at(other.index) != ""]
    return cells.count("") > len(cells) / 10


def _is_later_date(sheet: MappedSheet, heading: Heading) -> bool:
    """Return whether a column of dates has another to its left, as an end has its start."""
    # A plain number would also pass, as a spreadsheet's count of days.
    dates = [
        each.index
        for each in sheet.layout.headings
        if DATE.fits(each.samples) and not NUMBER.fits(each.samples)
    ]
    return heading.index in dates[1:]
