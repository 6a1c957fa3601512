"""What the sheets of an inventory's workbook are to each other: lookup lists, copies, rooms and earlier counts."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from sierra.i18n import _, ngettext
from sierra.records.text_normalising import fold
from sierra.spreadsheets.imports.mapped_sheet import MappedSheet
from sierra.spreadsheets.imports.options import ImportOptions
from sierra.spreadsheets.imports.report import Doubt, Problem, Question, Report
from sierra.stock.tables.column_evidence import IsItem, date_in, holds_days
from sierra.tables.grid import text_of
from sierra.tables.vocabulary import heading_key, word_set

MOST_OF = 0.8


class _Line(NamedTuple):
    """What makes two rows the same stock, apart from the place."""

    item: str
    lot: str
    quantity: str


def is_other_list(name: str) -> bool:
    """Return whether a sheet's name says that it holds no usable stock, but orders, movements or waste."""
    is_ledger = word_set("ledger_sheets").occurs_in(heading_key(name)) and says_only(name, "ledger_sheets")
    return is_ledger or _is_unusable(name)


def _is_unusable(name: str) -> bool:
    key = heading_key(name)
    return word_set("unusable_sheets").occurs_in(key) and not word_set("negation").occurs_in(key)


def says_only(name: str, *lists: str) -> bool:
    """Return whether a sheet's name has nothing but figures, general words such as “Stock”, and these words."""
    rest = word_set("general_sheets", *lists).taken_from(heading_key(name))
    return all(word.isdecimal() or date_in(word) for word in rest)


def mark_unusable(sheet: MappedSheet, report: Report) -> MappedSheet:
    """Put all of a sheet such as “Expired” out of service, or say why it is not read."""
    if not _is_unusable(sheet.grid.name) or sheet.is_export:
        return sheet
    if sheet.unread is not None:
        return replace(sheet, unread=_("Its name says that its stock cannot be used."))
    note = _("The name of this sheet says that its stock cannot be used, so all of it is out of service.")
    report.warn(Problem(note, sheet=sheet.name))
    return replace(sheet, constants={**sheet.constants, "out_of_service": True})


def without_lookups(sheets: Sequence[MappedSheet]) -> list[MappedSheet]:
    """Pass over the sheets with no quantities that list the items, places or other values of one that has."""
    counted = [sheet for sheet in sheets if "quantity" in sheet.names and sheet.unread is None]
    uncounted = [sheet for sheet in sheets if "quantity" not in sheet.names and sheet.unread is None]
    if not counted or not uncounted:
        return list(sheets)
    used = [
        (sheet, values)
        for sheet in counted
        for heading in filter(
            None, map(sheet.heading_of, ("name", "description", "code", "place", "category"))
        )
        if (values := {text for cell in heading.samples if not (text := fold(text_of(cell))).isdecimal()})
    ]

    def checked(sheet: MappedSheet) -> MappedSheet:
        listed = (
            set(texts_of(sheet, "name")) | set(texts_of(sheet, "description")) | set(texts_of(sheet, "code"))
        )
        for other, values in used:
            if len(values & listed) >= len(values) * MOST_OF:
                return replace(sheet, unread=_("It lists the values used on “%(name)s”.", name=other.name))
        return sheet

    return [checked(sheet) if sheet in uncounted else sheet for sheet in sheets]


def texts_of(sheet: MappedSheet, *columns: str) -> list[str]:
    """Return each row's text in the first of these columns that the sheet has."""
    heading = sheet.heading_of(*columns)
    only_item = fold(sheet.constants.get("name", "")) if "name" in columns else ""
    return [fold(text_of(line.at(heading.index))) if heading else only_item for line in sheet.lines]


def ask_which_count(sheets: Sequence[MappedSheet], report: Report) -> bool:
    """Ask which sheet to read, if several are counts of the same items at different times. Return whether so."""
    dated = [sheet for sheet in sheets if _names_a_time(sheet.grid.name)] or _edited_copies(sheets)
    items = [_items(sheet) for sheet in dated]
    if not any(len(one & next_one) > len(one) / 2 for one, next_one in pairwise(items)):
        return False
    choices = {
        sheet.grid.name: f"{sheet.name} ({ngettext('%(num)s row', '%(num)s rows', len(sheet.lines))})"
        for sheet in dated
    }
    report.ask(Question("sheet", _("Which sheet holds today’s stock?"), choices))
    return True


def _items(sheet: MappedSheet) -> set[str]:
    return set(texts_of(sheet, "name", "description", "code"))


def _names_a_time(name: str) -> bool:
    """Return whether a sheet's name is a date, or a numbered period or version such as “Week 2”."""
    key = heading_key(name)
    is_period = word_set("periods").occurs_in(key) and any(map(str.isdecimal, key))
    return bool(is_period or date_in(name)) and says_only(name, "periods")


def _edited_copies(sheets: Sequence[MappedSheet]) -> list[MappedSheet]:
    """Return a sheet and those that a spreadsheet named as its copies, “Stock (2)”, if their figures differ."""
    versions: dict[str, list[MappedSheet]] = {}
    for sheet in sheets:
        versions.setdefault(re.sub(r" ?\(\d+\)$", "", sheet.grid.name), []).append(sheet)
    for name, found in versions.items():
        if len(found) > 1 and found[0].grid.name == name and _lines(found[0]) != _lines(found[-1]):
            return found
    return []


def without_journals(sheets: Sequence[MappedSheet]) -> list[MappedSheet]:
    """Pass over the sheets that date rows of another's items, as orders and deliveries do under any name."""
    read = [sheet for sheet in sheets if sheet.unread is None and "quantity" in sheet.names]
    dated = [sheet for sheet in read if any(map(holds_days, sheet.unused))]
    held = {sheet: _items(sheet) for sheet in read if sheet not in dated} if dated else {}

    def checked(sheet: MappedSheet) -> MappedSheet:
        if word_set("places", "rooms", "vehicles").occurs_in(heading_key(sheet.grid.name)):
            return sheet
        items = _items(sheet)
        for other, known in held.items():
            if len(items & known) >= len(items) * MOST_OF:
                reason = _("It looks like a list of movements of the items on “%(name)s”.", name=other.name)
                return replace(sheet, unread=reason)
        return sheet

    return [checked(sheet) if sheet in dated else sheet for sheet in sheets]


def with_places(
    sheets: Sequence[MappedSheet], options: ImportOptions, report: Report, is_item: IsItem
) -> Iterator[MappedSheet]:
    """Give each sheet that has no column for the place its own name as one, unless that is no place's name."""
    known = {text for sheet in sheets if sheet.unread is None for text in texts_of(sheet, "place")}
    several = sum(sheet.unread is None for sheet in sheets) > 1
    for sheet in sheets:
        name = " ".join(sheet.grid.name.split())
        lacks_place = sheet.unread is None and sheet.lines and not ("place" in sheet.names or sheet.is_export)
        is_its_item = "name" in sheet.constants
        if not lacks_place or is_its_item or (usual := _names_a_place(name, known, several, is_item)) is None:
            yield sheet
        else:
            key, choices = f"sheet:{fold(name)}", {"place": _("a place"), "other": _("not a place")}
            answer = options.matches.get(key, "")
            answer = answer if answer in choices else "place" if usual else "other"
            text = _("Sheet “%(name)s”", name=name)
            report.doubts.append(Doubt(key, text, sheet.lines[0].number, None, choices, answer))
            yield replace(sheet, constants={**sheet.constants, "place": name}) if answer == "place" else sheet


def _names_a_place(name: str, known: set[str], several: bool, is_item: IsItem) -> bool | None:
    """Return whether a sheet's name is likely to be a place, or None if it cannot be."""
    key = heading_key(name)
    if says_only(name) or _is_unusable(name):
        return None
    is_vehicle = word_set("vehicles").occurs_in(key) and any(map(str.isdecimal, key))
    if fold(name) in known or is_vehicle or word_set("places", "rooms").occurs_in(key):
        return True
    return (not is_item(name) and not word_set("groups").occurs_in(key)) if several else None


def without_repeats(sheets: Sequence[MappedSheet], report: Report, chosen_by_user: bool) -> list[MappedSheet]:
    """Pass over each sheet whose stock is all on others too, and warn of those that have much in common."""
    lines = {sheet: _lines(sheet) for sheet in sheets if sheet.unread is None and not sheet.spread}
    if len(lines) < 2:
        return list(sheets)
    holders: dict[_Line, list[MappedSheet]] = {}
    for sheet, own in lines.items():
        for line in {line for line, _place in own}:
            holders.setdefault(line, []).append(sheet)
    counted = {sheet: Counter(own) for sheet, own in lines.items()}
    placed = {(line, sheet) for sheet, own in lines.items() for line, place in own if place}
    reasons: dict[MappedSheet, str] = {}

    def holder(line: _Line, place: str, sheet: MappedSheet) -> MappedSheet | None:
        """Return another sheet that has the row. Two vehicles that carry the same kit do not repeat each other."""
        for other in holders[line]:
            if other is not sheet and other not in reasons:
                if counted[other][line, place] or counted[other][line, ""]:
                    return other
                if not place and (line, other) in placed:
                    return other
        return None

    # Of two copies, the one that says more stays, or else the first.
    best_first = sorted(
        lines, key=lambda one: (not any(place for _line, place in lines[one]), -len(one.columns))
    )
    for sheet in reversed(best_first):
        found = Counter(holder(line, place, sheet) for line, place in lines[sheet])
        others = [other for other in lines if other is not sheet and other not in reasons]
        sources = [other for other in found if other] if None not in found else _summed(sheet, others, lines)
        if sources and not chosen_by_user:
            reasons[sheet] = _(
                "It repeats “%(name)s”.", name="”, “".join(other.grid.name for other in sources)
            )
        elif (shared := len(lines[sheet]) - found[None]) > len(lines[sheet]) / 4:
            other = next(other for other, _count in found.most_common() if other)
            note = _(
                "%(count)s of its rows are also on “%(name)s”, with the same item and quantity. Both are counted.",
                count=shared,
                name=other.name,
            )
            report.warn(Problem(note, sheet=sheet.name))
    return [replace(sheet, unread=reasons[sheet]) if sheet in reasons else sheet for sheet in sheets]


def _lines(sheet: MappedSheet) -> list[tuple[_Line, str]]:
    """Return each row's stock, and its place."""
    items = texts_of(sheet, "name", "description", "type", "code")
    lots = texts_of(sheet, "lot") if "quantity" in sheet.names else texts_of(sheet, "code")
    everywhere = fold(sheet.constants.get("place", ""))
    return [
        (_Line(item, lot, quantity), place or everywhere)
        for item, lot, quantity, place in zip(
            items, lots, texts_of(sheet, "quantity"), texts_of(sheet, "place"), strict=True
        )
    ]


def _summed(
    sheet: MappedSheet, others: list[MappedSheet], lines: dict[MappedSheet, list[tuple[_Line, str]]]
) -> list[MappedSheet]:
    """Return the other sheets, if this one gives their total of each item."""

    def totals(*some: MappedSheet) -> Counter[str]:
        found: Counter[str] = Counter()
        for line, _place in (each for one in some for each in lines[one]):
            found[line.item] += (
                int(line.quantity) if line.quantity.isdecimal() and len(line.quantity) < 20 else 0
            )
        return +found

    own = totals(sheet)
    is_widest = all(own.keys() >= {line.item for line, _place in lines[other][:3]} for other in others)
    return others if len(others) > 1 and own and is_widest and own == totals(*others) else []
