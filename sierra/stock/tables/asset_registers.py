"""What lists of single assets leave unsaid: a count of one, the vehicle that carries each, and those that are gone."""

import re
from datetime import date
from decimal import Decimal

from sierra.i18n import _
from sierra.spreadsheets.imports.mapped_sheet import MappedSheet
from sierra.spreadsheets.imports.options import ImportOptions
from sierra.spreadsheets.imports.report import Problem, Question, Report
from sierra.stock.tables.column_evidence import mentions
from sierra.tables import dates
from sierra.tables.column_types import DATE, is_placeholder
from sierra.tables.columns import Column
from sierra.tables.grid import Cell, text_of
from sierra.tables.numbers import Amount
from sierra.tables.vocabulary import heading_key, word_set

_BLANK_QUANTITIES = "blank-quantities"
_CALL_SIGN = re.compile(r"\D+\d\d?")


def with_vehicles_as_places(sheet: MappedSheet, place: Column) -> MappedSheet:
    """Read “Engine 1” as a place, not a type, if several rows have it: they are what it carries."""
    kind = sheet.heading_of("type")
    if not kind or kind.index in sheet.told or "place" in sheet.names:
        return sheet
    texts = set(map(text_of, kind.samples))
    are_vehicles = mentions(kind, "vehicles", "fleet_units") and all(
        _CALL_SIGN.fullmatch(text) and word_set("vehicles").occurs_in(heading_key(text)) for text in texts
    )
    return sheet.with_column(kind, place) if are_vehicles and len(texts) < len(kind.samples) else sheet


def settle_blank_quantities(sheet: MappedSheet, options: ImportOptions, report: Report) -> MappedSheet:
    """Ask whether a row with a serial number and no quantity is one item. Act on the answer."""
    count, answer = sheet.heading_of("quantity"), options.matches.get(_BLANK_QUANTITIES)
    serials = [heading.index for heading in sheet.layout.headings if mentions(heading, "single_assets")]
    if not count or not serials or answer == "zero":
        return sheet
    singles = [
        line.number
        for line in sheet.lines
        if line.at(count.index) == "" and not all(is_placeholder(line.at(at) or "-") for at in serials)
    ]
    if answer == "one":
        return sheet.with_row_values({number: {"quantity": Amount(Decimal(1))} for number in singles})
    if singles:
        choices = {
            f"{_BLANK_QUANTITIES}=one": _("One item."),
            f"{_BLANK_QUANTITIES}=zero": _("None in stock."),
        }
        asked = _("Row %(number)s has its own number but no quantity. What is such a row?", number=singles[0])
        report.ask(Question("match", asked, choices))
    return sheet


def with_disposals(sheet: MappedSheet, today: date, report: Report) -> MappedSheet:
    """Put out of service each asset whose date of disposal has come."""
    day = next((h for h in sheet.unused if mentions(h, "disposal") and DATE.fits(h.samples)), None)
    if not day:
        return sheet
    gone = [line.number for line in sheet.lines if _has_come(line.at(day.index), today)]
    for number in gone:
        note = _("This has been disposed of, so it is out of service.")
        report.warn(Problem(note, number, day.text, sheet.name))
    return sheet.with_row_values({number: {"out_of_service": True} for number in gone})


def _has_come(cell: Cell, today: date) -> bool:
    return any((d.year, d.month, d.day) <= today.timetuple()[:3] for d in dates.readings(cell).values())
