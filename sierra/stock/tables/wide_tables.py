"""Inventories with a column for each place, item or size, in which every cell is a quantity."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from sierra.errors import Invalid
from sierra.i18n import N_, _, labelled
from sierra.records.audience import SITE_ITSELF
from sierra.records.text_normalising import fold
from sierra.spreadsheets.imports.mapped_sheet import MappedSheet, Spread
from sierra.spreadsheets.imports.options import DETAIL, QUANTITIES
from sierra.spreadsheets.imports.report import Problem, Question, Report
from sierra.stock.models import Resource
from sierra.stock.tables.column_evidence import (
    TICKS,
    IsItem,
    date_in,
    holds_labels,
    holds_numbers,
    holds_words,
    is_bare_name,
    is_measure,
    mentions,
    share_of_items,
    share_with_cents,
)
from sierra.stock.tables.column_questions import NAMING, is_total_of
from sierra.storage.store import Store
from sierra.tables import numbers
from sierra.tables.columns import Column, Heading, match_strength
from sierra.tables.grid import text_of
from sierra.tables.subtotals import adds_up
from sierra.tables.vocabulary import heading_key, word_set

LIST, PLACES, ITEMS, SIZES = "list", "places", "items", "sizes"
LAYOUTS = {
    LIST: N_("A row for each item"),
    PLACES: N_("A column for each place or vehicle"),
    ITEMS: N_("A column for each item"),
    SIZES: N_("A column for each size or variant"),
}
_HEADING_FIELDS = {PLACES: "place", ITEMS: "name", SIZES: "size"}

_NOTES = {
    PLACES: N_("Each of these columns was read as a place: %(columns)s."),
    ITEMS: N_("Each of these columns was read as an item: %(columns)s."),
    SIZES: N_("Each of these columns was read as a size or a variant: %(columns)s."),
}
_ABOUT_A_PLACE = ("place", "latitude", "longitude", "position", "location", "audience")
_OTHER_FIGURES = ("money", "measures", "not_stock")
_OF_ONE_COUNT = ("lot", "expires", "minimum", "out_of_service", "status")
_SHOWN = 5


@dataclass(frozen=True)
class WideColumns:
    """The columns that would hold the quantities if a sheet is wide."""

    counts: list[Heading]
    total: Heading | None
    """The column that they add up to."""
    is_complete: bool
    """No other column of numbers could be one of them."""


def find_wide_columns(
    sheet: MappedSheet, doubtful: Sequence[Heading], quantity: Column, is_item: IsItem
) -> WideColumns:
    """Return a sheet's columns of counts. `doubtful` are those that might be its one column of quantities."""
    chosen = sheet.heading_of("quantity")
    figures = [heading for heading in sheet.layout.headings if _may_count(heading, sheet)]
    totals = [heading for heading in figures if _is_total(heading)]
    if chosen in figures and chosen not in (*doubtful, *totals):
        totals.append(chosen)
    figures = [heading for heading in figures if heading not in totals]
    # Under each depot there may be several figures, of which one is the quantity.
    cued = [h for h in figures if h.index in sheet.told or quantity.is_cued_by(heading_key(h.text))]
    if sums := _sums(sheet, totals, figures, cued):
        summed = [h for h in figures if any(h in parts for parts in sums.values())]
        told = [h for h in figures if h in summed or sheet.told.get(h.index) == QUANTITIES]
        return WideColumns(told, next((total for total in sums if sums[total] == summed), None), True)
    # “Purchase price” is no depot, though “Life jackets” are an item and “Power station” is a place.
    counts = [
        heading
        for heading in figures
        if heading.index in sheet.told
        or not (is_measure(heading) or mentions(heading, "not_stock"))
        or (
            not mentions(heading, "money") and (mentions(heading, "places", "rooms") or is_item(heading.text))
        )
    ]
    if len(cued) > max(len(sheet.told), 1) and all(
        h in cued or mentions(h, *_OTHER_FIGURES) for h in figures
    ):
        figures = counts = cued
    return WideColumns(
        counts, next(filter(_is_total, totals), None), len(counts) == len(figures) and not totals
    )


def _may_count(heading: Heading, sheet: MappedSheet) -> bool:
    if heading.index in sheet.told:
        return sheet.told[heading.index] in (QUANTITIES, "quantity") or _is_total(heading)
    column = sheet.columns.get(heading.index)
    if column and column.name not in ("quantity", "place") and heading.index not in sheet.guessed:
        return False
    if mentions(heading, "vehicles", "places") and _mixes_ticks_and_counts(heading, sheet):
        return True
    is_known_figure = mentions(heading, *_OTHER_FIGURES) and not word_set(
        "stock", *_OTHER_FIGURES
    ).taken_from(heading_key(heading.text))
    return holds_numbers(heading) and not is_known_figure and not holds_labels(heading, sheet)


def _mixes_ticks_and_counts(heading: Heading, sheet: MappedSheet) -> bool:
    """Return whether a column has ticks where the others have counts. Left out, its stock would be lost unseen."""
    ticks = [cell for cell in heading.samples if not numbers.readings(cell)]
    return (
        bool(ticks)
        and all(cell in TICKS for cell in ticks)
        and any(mentions(h, "vehicles", "places") and holds_numbers(h) for h in sheet.layout.headings)
    )


def _is_total(heading: Heading) -> bool:
    return mentions(heading, "total")


def _sums(
    sheet: MappedSheet, totals: Sequence[Heading], figures: list[Heading], cued: list[Heading]
) -> dict[Heading, list[Heading]]:
    """Return the columns that each total is of. There may be one for each region, and one for them all."""
    sums: dict[Heading, list[Heading]] = {}
    for total in totals:
        previous = max((other.index for other in totals if other.index < total.index), default=-1)
        runs = (cued, *_runs(figures, total), [h for h in figures if previous < h.index < total.index])
        parts = next((run for run in runs if is_total_of(total, run, sheet)), None)
        if parts and not (sums and mentions(total, *_OTHER_FIGURES)):
            sums[total] = parts
    return sums


def _runs(figures: list[Heading], total: Heading) -> Iterator[list[Heading]]:
    """Yield the groups of columns that a total could be of, the widest first."""
    left = [heading for heading in figures if heading.index < total.index]
    right = figures[len(left) :]
    yield figures
    for spare in range(3):
        yield left[spare:]
        yield right[: max(len(right) - spare, 0)]


def sure_layout(sheet: MappedSheet, wide: WideColumns, is_item: IsItem) -> str | None:
    """Return `places` or `items` if the sheet can be nothing else, and otherwise None."""
    counts = wide.counts
    if _counts_one_item(sheet, wide) and is_item(counts[0].text):
        has_things = any(share_of_items(h.samples, is_item) > 0.5 for h in sheet.unused if holds_words(h))
        return None if has_things else ITEMS
    if len(counts) < 2 or not wide.is_complete or not could_be_wide(wide):
        return None
    item, place = _item_heading(sheet), sheet.heading_of("place")
    things = share_of_items((heading.text for heading in counts), is_item)
    are_places = all(mentions(heading, "places", "rooms", "vehicles") for heading in counts)
    if item and are_places:
        return PLACES
    if item:
        is_bare = is_bare_name(item)
        of_rows = share_of_items(item.samples, is_item)
        if wide.total and (of_rows > things or not (is_bare or things > 0.5)):
            return PLACES
        return ITEMS if is_bare and things > 0.5 and not of_rows else None
    has_place = place is not None and place not in counts
    words = [h for h in sheet.unused if holds_words(h) and not (has_place and _describes_place(h, sheet))]
    has_things = any(share_of_items(heading.samples, is_item) > max(things, 0.5) for heading in words)
    if wide.total and (has_things or (words and are_places and not has_place)):
        return PLACES
    if has_place and not words and (things or wide.total or "code" not in sheet.names):
        return ITEMS
    return ITEMS if things > 0.5 and (has_place or len(words) == 1) else None


def _counts_one_item(sheet: MappedSheet, wide: WideColumns) -> bool:
    """Return whether the rows are places, and only the heading of their one count could name an item."""
    return len(wide.counts) == 1 and "place" in sheet.names and sheet.names.isdisjoint((*NAMING, "quantity"))


def _describes_place(heading: Heading, sheet: MappedSheet) -> bool:
    place = next(column for column in sheet.columns.values() if column.name == "place")
    return match_strength(heading, place) is not None or mentions(heading, "people", "remarks")


def _has_other_words(sheet: MappedSheet) -> bool:
    return any(holds_words(h) and not (_describes_place(h, sheet) or is_measure(h)) for h in sheet.unused)


def could_be_wide(wide: WideColumns) -> bool:
    """Return whether the counts could be of places or items, and are not of months, sizes or conditions."""
    keys = [heading_key(heading.text) for heading in wide.counts]
    variants = word_set("variants", "not_stock", "stock")
    others = sum(
        bool(date_in(heading.text)) or not variants.taken_from(key) - {"m"}
        for heading, key in zip(wide.counts, keys, strict=True)
        if not mentions(heading, "places")
    )
    return len(wide.counts) > 1 and others < len(wide.counts) / 2


def _item_heading(sheet: MappedSheet) -> Heading | None:
    heading = sheet.heading_of("name", "description", "type", "model")
    return heading if heading and holds_words(heading) else None


def offer_layouts(sheet: MappedSheet, wide: WideColumns, report: Report) -> None:
    """Offer the wide layouts as other answers to the question of the quantity."""
    if _counts_one_item(sheet, wide) and not _has_other_words(sheet):
        choice = {ITEMS: _("Each row says how many “%(column)s” a place has.", column=wide.counts[0].text)}
        report.ask(Question("layout", _("Or is the heading the name of the item?"), choice, instead=True))
    if len(wide.counts) < 2 or all(date_in(heading.text) for heading in wide.counts):
        return
    listed = _listed(wide.counts)
    choices = {
        PLACES: _("Each of these is a place or a vehicle: %(columns)s", columns=listed),
        ITEMS: _("Each of these is an item: %(columns)s", columns=listed),
        SIZES: _("Each of these is a size or a variant: %(columns)s", columns=listed),
    }
    report.ask(Question("layout", _("Or do several columns hold quantities?"), choices, instead=True))


def ask_about_doubtful_counts(sheet: MappedSheet, wide: WideColumns, report: Report, is_item: IsItem) -> None:
    """Ask about each column of a wide sheet that may be a price: it has no heading, or cents where others have none."""
    if wide.total:
        return
    with_cents = [h for h in wide.counts if h.samples and share_with_cents(h) > 1 / 3]
    for heading in wide.counts:
        is_odd = heading in with_cents and len(with_cents) < len(wide.counts)
        is_known = mentions(heading, "places", "rooms", "vehicles") or is_item(heading.text)
        if heading.index not in sheet.told and (not heading.spellings or (is_odd and not is_known)):
            choices = {
                f"{heading.text}={QUANTITIES}": _("Quantities."),
                f"{heading.text}={DETAIL}": _("Something else, such as prices."),
            }
            column = labelled(heading.text, " · ".join(heading.examples))
            report.ask(Question("map", _("What does “%(column)s” hold?", column=column), choices))


def read_as_wide(
    sheet: MappedSheet, layout: str, wide: WideColumns, columns: dict[str, Column], report: Report
) -> MappedSheet:
    """Return the sheet set to give a row for each cell of its counts, checked against its total."""
    if not wide.counts:
        raise Invalid(fields={"layout": _("No column of numbers was found. Choose a row for each item.")})
    labels = {heading.index: _label(heading, columns["quantity"]) for heading in wide.counts}
    beside = {index: _columns_beside(label, sheet, columns) for index, label in labels.items()}
    spread = Spread(columns["quantity"], _HEADING_FIELDS[layout], labels, beside=beside)
    kept = {at: column for at, column in sheet.columns.items() if at not in (*labels, *spread.all_beside)}
    sheet = replace(sheet, columns=kept).without("quantity")
    if layout != ITEMS:
        # One figure for a row cannot be shared out among its cells.
        shared = [h for h in map(sheet.heading_of, ("out_of_service", "minimum")) if h and holds_numbers(h)]
        for heading in shared:
            note = _("This figure is for the whole row, so it is only kept as a detail.")
            report.warn(Problem(note, sheet.layout.header_row, heading.text, sheet.name))
        sheet = sheet.without(
            _HEADING_FIELDS[layout], *(sheet.columns[heading.index].name for heading in shared)
        )
    else:
        words = (heading for heading in sheet.layout.headings if heading.index not in sheet.told)
        place = sheet.heading_of("place", "name") or next(
            filter(holds_words, words), sheet.heading_of("code")
        )
        sheet = sheet.without(*sheet.names.difference(_ABOUT_A_PLACE))
        sheet = sheet.with_column(place, columns["place"]) if place else sheet
    report.layout = layout
    report.warn(Problem(_(_NOTES[layout], columns=_listed(wide.counts)), sheet=sheet.name))
    if not wide.total or wide.total.index in sheet.ignored:
        return replace(sheet, spread=spread)
    errors = dict(_wrong_totals(sheet, wide.total, wide.counts))
    return replace(sheet, spread=spread, errors=errors, ignored=sheet.ignored | {wide.total.index})


def _columns_beside(label: str, sheet: MappedSheet, columns: dict[str, Column]) -> dict[int, Column]:
    """Return the columns whose headings name one place or item and a field: “North expiry”."""
    own = heading_key(label)
    return {
        heading.index: columns[name]
        for heading in sheet.layout.headings
        if own and own < (key := heading_key(heading.text)) and heading.index not in sheet.told
        for name in _OF_ONE_COUNT
        if columns[name].rank_of(key - own)
    }


def with_emptied_cells(sheet: MappedSheet, store: Store) -> MappedSheet:
    """Make a row of each blank cell whose item the site has at that place, so that its record goes down to 0."""
    spread = sheet.spread
    if not spread or spread.heading_field == "size":
        return sheet
    by_item = spread.heading_field == "name"
    label = sheet.heading_of("place") if by_item else _item_heading(sheet)
    if not label:
        return sheet
    imported = store.select(Resource, SITE_ITSELF).own().filter("r.uri IN (SELECT uri FROM import_rows)")
    held: dict[str, set[str]] = {}
    for resource in imported:
        of_row, of_column = (resource.place, resource.name) if by_item else (resource.name, resource.place)
        held.setdefault(fold(of_row or ""), set()).add(fold(of_column or ""))
    indexes = {fold(text): index for index, text in spread.labels.items()}
    emptied = frozenset(
        (line.number, indexes[other])
        for line in sheet.lines
        for other in held.get(fold(" ".join(text_of(line.at(label.index)).split())), ())
        if other in indexes
    )
    return replace(sheet, spread=replace(spread, emptied=emptied))


def _wrong_totals(sheet: MappedSheet, total: Heading, counts: Sequence[Heading]) -> Iterator[tuple[int, str]]:
    for line in sheet.lines:
        claimed = line.at(total.index)
        if numbers.readings(claimed) and not adds_up(claimed, (line.at(heading.index) for heading in counts)):
            yield (
                line.number,
                _(
                    "The quantities in this row do not add up to its total of %(total)s. Mend the row, or leave"
                    " out the column “%(column)s”.",
                    total=text_of(claimed),
                    column=total.text,
                ),
            )


def _label(heading: Heading, quantity: Column) -> str:
    """Return the place or the item that a heading names: “North” for “Qty at North”."""
    text = heading.text
    if heading.spellings and heading.spellings[0] != text:
        text = " ".join(heading.spellings[0].split())
    counting = "|".join(re.escape(w) for w in re.findall(r"\w+", text) if quantity.has_cue(heading_key(w)))
    if not counting:
        return text
    rest = re.sub(rf"^({counting})\b[ _]*((at|in|of|en|de|à|au)\b)?|\b({counting})\)?$", "", text).strip(
        " -–:_"
    )
    return (rest[1:-1] if rest[:1] + rest[-1:] == "()" else rest.rstrip(" (")) or heading.text


def _listed(headings: Sequence[Heading]) -> str:
    shown = [heading.text for heading in headings]
    return ", ".join(shown if len(shown) <= _SHOWN + 1 else [*shown[:_SHOWN], "…", shown[-1]])
