"""Asks about the sheets of an inventory that may not be more stock, or that may each be about one item."""

from collections.abc import Sequence
from dataclasses import replace

from sierra.i18n import _
from sierra.records.text_normalising import fold
from sierra.spreadsheets.imports.mapped_sheet import MappedSheet
from sierra.spreadsheets.imports.options import ImportOptions
from sierra.spreadsheets.imports.report import Doubt, Question, Report
from sierra.stock.tables.column_evidence import IsItem, holds_days, holds_numbers, holds_words, mentions
from sierra.stock.tables.workbooks import MOST_OF, says_only, texts_of
from sierra.tables.grid import text_of
from sierra.tables.vocabulary import heading_key, word_set

_SHEET_ITEMS, _RECOUNTS, _ALL_SHEETS = "sheet-items", "recounts", "stock-on:*"


def settle_single_item(
    sheet: MappedSheet, options: ImportOptions, report: Report, is_item: IsItem
) -> MappedSheet | None:
    """Ask whether a sheet with no names is all about one item, as a stock card is. Return None if it is not."""
    answer = options.matches.get(_SHEET_ITEMS)
    if (
        answer == "no"
        or "quantity" not in sheet.names
        or sheet.names & {"name", "description", "type", "model"}
    ):
        return None
    is_card = any(map(holds_days, sheet.unused)) and any(
        mentions(heading, "not_stock") and holds_numbers(heading) for heading in sheet.unused
    )
    if not is_card and ("code" in sheet.names or any(map(holds_words, sheet.unused))):
        return None
    if not (item := _subject(sheet, is_card, is_item)):
        return None
    if answer == "yes":
        # A card's references are those of its deliveries, and not the item's code.
        return replace(sheet.without("code"), constants={**sheet.constants, "name": item})
    choices = {
        f"{_SHEET_ITEMS}=yes": _("Yes, each such sheet is about one item."),
        f"{_SHEET_ITEMS}=no": _("No, a column names the items."),
    }
    report.ask(Question("match", _("Are all the rows of this sheet about “%(name)s”?", name=item), choices))
    return sheet


def _subject(sheet: MappedSheet, is_card: bool, is_item: IsItem) -> str | None:
    """Return the item that a sheet is named after, or that the title of a stock card gives."""
    name = " ".join(sheet.grid.name.split())
    if not is_card:
        return name if is_item(name) else None
    above = [line for line in sheet.grid.lines[:10] if line.number < (sheet.layout.header_row or 0)]
    titles = [text_of(cell).rpartition(":")[2].strip() for line in above for cell in line.cells]
    return next(filter(is_item, [*titles, name]), None if says_only(name) else name)


def _key(sheet: MappedSheet) -> str:
    return f"stock-on:{fold(sheet.grid.name)}"


def without_declined(
    sheets: Sequence[MappedSheet], options: ImportOptions, report: Report
) -> list[MappedSheet]:
    """Pass over the sheets of which the user has said that they hold no stock, unless no other is read."""
    read = [sheet for sheet in sheets if sheet.unread is None]
    declined = [sheet for sheet in read if options.matches.get(_key(sheet)) == "no"]
    if declined == read:
        return list(sheets)
    choices = {"yes": _("more stock"), "no": _("not stock")}
    for sheet in declined:
        text = _("Sheet “%(name)s”", name=sheet.name)
        report.doubts.append(Doubt(_key(sheet), text, sheet.layout.header_row or 1, None, choices, "no"))
    reason = _("You said that it is not more stock.")
    return [replace(sheet, unread=reason) if sheet in declined else sheet for sheet in sheets]


def ask_about_side_sheets(
    sheets: Sequence[MappedSheet], options: ImportOptions, report: Report, is_item: IsItem
) -> None:
    """Ask before adding a sheet that is not plainly a place or a kind of thing. Needs look like stock."""
    read = [sheet for sheet in sheets if sheet.unread is None and sheet.lines and not sheet.is_export]
    if len(read) < 2:
        return
    places = {place for sheet in sheets for place in texts_of(sheet, "place")}
    unsettled = [
        sheet
        for sheet in read
        if options.matches.get(_key(sheet)) != "yes" and not _is_plainly_stock(sheet, places, is_item)
    ]
    suspect = [sheet for sheet in unsettled if _is_named_with(sheet, "not_stock", "ledger_sheets")]
    unknown = [sheet for sheet in unsettled if sheet not in suspect and not _is_named_with(sheet, "groups")]
    # "Aston" and "Bray", chosen by hand, are places, unless they follow a sheet called just "Stock".
    if options.matches.get(_ALL_SHEETS) == "yes" or (options.sheets and not says_only(read[0].grid.name)):
        unknown = []
    for sheet in (*suspect, *unknown):
        choices = {
            f"{_key(sheet)}=yes": _("Yes, add it to the other sheets."),
            f"{_key(sheet)}=no": _("No, leave this sheet out."),
        }
        if len(unknown) > 1 and sheet is unknown[0]:
            others = ", ".join(other.grid.name for other in unknown[1:])
            choices[f"{_ALL_SHEETS}=yes"] = _("Yes, and so are these: %(names)s", names=others)
        asked = _("Is the sheet “%(name)s” more stock that you hold now?", name=sheet.name)
        report.ask(Question("match", asked, choices))


def _is_plainly_stock(sheet: MappedSheet, places: set[str], is_item: IsItem) -> bool:
    """Return whether a sheet is named after a place or a thing, or else adds no count to what can be promised."""
    if "quantity" not in sheet.names or "name" in sheet.constants or _is_named_with(sheet, "unusable_sheets"):
        return True
    name = sheet.grid.name
    is_place = fold(name) in places or _is_named_with(sheet, "places", "rooms", "vehicles")
    return is_place or says_only(name, "groups") or bool(is_item(name))


def _is_named_with(sheet: MappedSheet, *lists: str) -> bool:
    return word_set(*lists).occurs_in(heading_key(sheet.grid.name))


def _recounts(sheets: Sequence[MappedSheet]) -> tuple[MappedSheet, dict[str, MappedSheet]] | None:
    """Return a list of all places, and by place the sheets that count again the items that it has there."""
    read = [sheet for sheet in sheets if sheet.unread is None]
    rooms = {fold(sheet.constants["place"]): sheet for sheet in read if "place" in sheet.constants}
    whole = next((sheet for sheet in read if sheet.heading_of("place") and not sheet.spread), None)
    if not rooms or not whole:
        return None
    listed = set(zip(texts_of(whole, "name", "description"), texts_of(whole, "place"), strict=True))

    def is_recount(place: str, sheet: MappedSheet) -> bool:
        items = texts_of(sheet, "name", "description")
        return sum((item, place) in listed for item in items) >= len(items) * MOST_OF

    again = {place: sheet for place, sheet in rooms.items() if is_recount(place, sheet)}
    return (whole, again) if again else None


def ask_about_recounts(sheets: Sequence[MappedSheet], options: ImportOptions, report: Report) -> None:
    """Ask which figures stand, if a place's stock is on its own sheet and on a list of all places."""
    if options.matches.get(_RECOUNTS) == "both" or not (found := _recounts(sheets)):
        return
    whole, again = found
    choices = {
        f"{_RECOUNTS}=list": _("Those on “%(name)s”.", name=whole.name),
        f"{_RECOUNTS}=places": _("Those on each place’s own sheet."),
        f"{_RECOUNTS}=both": _("Both: they are separate stock."),
    }
    asked = _(
        "“%(name)s” and “%(other)s” count the same items at the same place. Which figures are right?",
        name=whole.name,
        other=next(iter(again.values())).name,
    )
    report.ask(Question("match", asked, choices))


def with_chosen_counts(sheets: Sequence[MappedSheet], options: ImportOptions) -> list[MappedSheet]:
    """Leave out the figures that the user did not choose, of stock that is counted on two sheets."""
    answer = options.matches.get(_RECOUNTS)
    if answer not in ("list", "places") or not (found := _recounts(sheets)):
        return list(sheets)
    whole, again = found
    if answer == "list":
        reason = _("It repeats “%(name)s”.", name=whole.name)
        return [replace(sheet, unread=reason) if sheet in again.values() else sheet for sheet in sheets]
    places = texts_of(whole, "place")
    lines = [line for line, place in zip(whole.lines, places, strict=True) if place in again]
    rest = whole.leaving_out(lines, _("This place has a sheet of its own, so this row was left out."))
    return [rest if sheet is whole else sheet for sheet in sheets]
