"""Settles which columns hold an inventory's names and quantities. Where that would be a guess, it asks."""

import re
from collections.abc import Sequence

from sierra.i18n import _, labelled
from sierra.spreadsheets.imports.mapped_sheet import MappedSheet
from sierra.spreadsheets.imports.options import NO_COLUMN, ImportOptions
from sierra.spreadsheets.imports.report import Question, Report
from sierra.stock.tables.column_evidence import (
    IsItem,
    date_in,
    holds_labels,
    holds_numbers,
    holds_row_numbers,
    holds_words,
    is_bare_name,
    is_measure,
    lists_single_assets,
    mentions,
    share_of_codes,
    share_of_items,
    share_of_ones,
    share_with_cents,
)
from sierra.tables import dates, numbers
from sierra.tables.columns import Column, Heading, is_guess, is_weak_match, match_strength
from sierra.tables.grid import text_of
from sierra.tables.subtotals import adds_up, same_sums
from sierra.tables.vocabulary import heading_key, word_set

NAMING = ("name", "description", "type", "model", "category")
"""The columns that a row's name is taken from, the first that it has."""
_MOST_CHOICES = 30
_ROWS_COMPARED = 100
_PERSON = re.compile(r"[^\W\d]+\.?,?( [^\W\d]+\.?){1,2}")


def doubtful_quantities(sheet: MappedSheet, quantity: Column) -> list[Heading]:
    """Return the headings that could hold the quantity, or none if it is clear which does or that none does."""
    chosen = sheet.heading_of("quantity")
    if chosen and chosen.index in sheet.told:
        return []
    others = [heading for heading in sheet.unused if _could_count(heading, sheet, quantity)]
    if not chosen or not chosen.samples:
        if lists_single_assets(sheet):
            # Seats and tank sizes are numbers too. A count in such a list is mostly 1.
            others = [h for h in others if share_of_ones(h) > 0.3 or quantity.has_cue(heading_key(h.text))]
        return [heading for heading in others if share_of_ones(heading) < 1]
    if left := _what_is_left(chosen, others, sheet, quantity):
        return sorted([chosen, left], key=lambda heading: heading.index)
    dated = [heading for heading in others if date_in(heading.text)]
    rivals = any(quantity.is_cued_by(heading_key(heading.text)) for heading in others)
    if is_total_of(chosen, dated, sheet):
        # What was used or counted in each month does not add up to what is there now.
        sure = False
    elif _may_be_money(chosen, sheet) or _may_be_codes(chosen, sheet, quantity):
        sure = False
    elif chosen.index in sheet.guessed or _is_wrapped(chosen, quantity):
        sure = not rivals and _is_understood(chosen, quantity)
    elif is_weak_match(chosen, quantity):
        with_damaged = [*others, *filter(None, [sheet.heading_of("out_of_service")])]
        sure = not others or any(is_total_of(chosen, parts, sheet) for parts in (others, with_damaged))
    else:
        has_equal = match_strength(chosen, quantity) in (match_strength(h, quantity) for h in others)
        sure = not has_equal and (not rivals or _is_understood(chosen, quantity))
    return [] if sure else sorted([chosen, *others], key=lambda heading: heading.index)


def _could_count(heading: Heading, sheet: MappedSheet, quantity: Column) -> bool:
    if not holds_numbers(heading):
        return False
    if quantity.has_cue(heading_key(heading.text)):
        return not mentions(heading, "money")
    return not (is_measure(heading) or mentions(heading, "remarks") or holds_labels(heading, sheet))


def _what_is_left(
    chosen: Heading, others: Sequence[Heading], sheet: MappedSheet, quantity: Column
) -> Heading | None:
    """Return the column that the chosen one comes to after issues or losses, as in “Quantity, Issued, Balance”."""

    def named(*lists: str) -> list[Heading]:
        return [
            heading
            for heading in others
            if mentions(heading, *lists)
            and not word_set("stock", *lists).taken_from(quantity.without_cues(heading_key(heading.text)))
        ]

    gone = named("moved_out", "gone")
    if not gone or mentions(chosen, "on_hand"):
        return None
    received = [heading for heading in named("moved_in") if not mentions(heading, "on_hand")]
    for left in others:
        is_condition = mentions(left, "variants") and not mentions(left, "stock")
        if left in gone or is_condition or mentions(left, "not_stock"):
            continue
        # A stocktake's difference may be written with either sign.
        is_recount = mentions(left, "on_hand") and _balances([left], [chosen, *gone], sheet)
        if is_recount or any(_balances([chosen, *more], [left, *gone], sheet) for more in ([], received)):
            return left
    return None


def _balances(one_side: Sequence[Heading], other_side: Sequence[Heading], sheet: MappedSheet) -> bool:
    """Return whether two groups of columns have the same sum in most of the first rows."""
    lines = sheet.lines[:_ROWS_COMPARED]
    equal = sum(
        same_sums((line.at(h.index) for h in one_side), (line.at(h.index) for h in other_side))
        for line in lines
    )
    return equal > len(lines) / 2


def _may_be_money(chosen: Heading, sheet: MappedSheet) -> bool:
    """Return whether “Amount” or “Total” has cents, adds up costs, or stands beside serial numbers."""
    if word_set("total", "amounts").taken_from(heading_key(chosen.text)):
        return False
    costs = [heading for heading in sheet.unused if mentions(heading, "money")]
    return (
        (share_with_cents(chosen) > 1 / 3 and "unit" not in sheet.names)
        or is_total_of(chosen, costs, sheet)
        or (lists_single_assets(sheet) and not share_of_ones(chosen))
    )


def _may_be_codes(chosen: Heading, sheet: MappedSheet, quantity: Column) -> bool:
    """Return whether a heading with several meanings, such as “Stock”, may stand over stock numbers."""
    rank = quantity.rank_of(heading_key(chosen.text))
    if chosen.hashtag or (rank and not rank[1]):
        return False
    are_long = all(sum(map(str.isdecimal, text_of(cell))) > 3 for cell in chosen.samples)
    return share_of_codes(chosen) > 0.1 or (are_long and lists_single_assets(sheet))


def _is_wrapped(heading: Heading, quantity: Column) -> bool:
    """Return whether a known heading goes on in a second line, which may change its sense: “Count / of pages”."""
    if heading.hashtag or not heading.spellings:
        return False
    bare = re.sub(r"[(\[].*?[)\]]", "", heading.spellings[0]).strip()
    return "\n" in bare and not quantity.rank_of(heading_key(bare))


def _is_understood(heading: Heading, quantity: Column) -> bool:
    """Return whether a heading is a known one misspelt, or has only words for what is in stock, and a date."""
    key = heading_key(heading.text)
    rest = word_set("stock").taken_from(quantity.without_cues(key))
    return quantity.resembles(key) or all(word.isdecimal() or dates.month_number(word) for word in rest)


def is_total_of(total: Heading, parts: Sequence[Heading], sheet: MappedSheet) -> bool:
    """Return whether a column is the sum of two or more others, in most of the first rows that could show it."""
    telling = [
        adds_up(line.at(total.index), (line.at(part.index) for part in parts))
        for line in sheet.lines[:_ROWS_COMPARED]
        if any(amount.number for amount in numbers.readings(line.at(total.index)).values())
    ]
    return len(parts) > 1 and sum(telling) > len(telling) / 2


def latest_count(candidates: Sequence[Heading], quantity: Column) -> Heading | None:
    """Return the last of several counts of stock, if their headings date each, or call the others opening ones."""
    counts = [heading for heading in candidates if quantity.is_cued_by(heading_key(heading.text))]
    if len(candidates) > len(counts) == 1 and all(
        h in counts or mentions(h, "not_stock") for h in candidates
    ):
        return counts[0] if _is_understood(counts[0], quantity) else None
    days = [day for heading in counts if (day := date_in(heading.text)) and _is_understood(heading, quantity)]
    # With no year, December may come before January.
    in_order = days == sorted(set(days)) or all(year for year, _month, _day in days)
    is_clear = len(set(days)) == len(counts) > 1 and in_order and (0, 0, 0) not in days
    return counts[days.index(max(days))] if is_clear else None


def ask_for_quantity(sheet: MappedSheet, candidates: Sequence[Heading], report: Report) -> None:
    choices = _choices(candidates, "quantity") | {f"{NO_COLUMN}=quantity": _("None: each row is one item.")}
    report.ask(Question("map", _("Which column holds the quantity?"), choices))


def settle_name(
    sheet: MappedSheet, name: Column, options: ImportOptions, report: Report, is_item: IsItem
) -> MappedSheet:
    """Return the sheet with its column of names, if it has one for sure. Otherwise ask which that is."""
    chosen = sheet.heading_of("name")
    if (chosen and chosen.index in sheet.told) or (sheet.spread and sheet.spread.heading_field == "name"):
        return sheet
    if chosen and chosen.samples and chosen.index not in sheet.guessed and not holds_row_numbers(chosen):
        return _settle_rival_names(sheet, chosen, name, report, is_item)
    rest = sheet.without("name")
    candidates = [heading for heading in rest.unused if holds_words(heading)]
    likely = [h for h in candidates if h is chosen or not mentions(h, "people", "remarks")]
    naming = [heading for heading in map(rest.heading_of, NAMING) if heading and heading.samples]
    standing_in = next(iter(naming), None)
    if options.mapping.get(NO_COLUMN) == "name" or (standing_in and standing_in.index in sheet.told):
        return rest
    if sure := _sure_name(sheet, likely, standing_in, is_item):
        return rest.with_column(sure, name)
    if standing_in and _is_guessed_name(standing_in, [*likely, *naming[1:]], sheet, is_item):
        _ask_for_name(sorted([*candidates, *naming], key=lambda heading: heading.index), report)
        return rest
    code = rest.heading_of("code")
    # A category makes a name only with a code beside it.
    can_name = code or standing_in is not rest.heading_of("category")
    if standing_in and can_name and chosen not in likely and not _has_rival(standing_in, likely, sheet):
        return sheet if chosen and not chosen.samples else rest
    if not standing_in and code and not likely and not holds_row_numbers(code):
        return rest
    candidates += [h for h in rest.unused if h not in candidates and is_item(h.text.strip(" #"))]
    offered = sorted(filter(None, [*candidates, standing_in]), key=lambda heading: heading.index)
    offered = offered or [heading for heading in sheet.layout.headings if heading.samples]
    _ask_for_name(offered, report, or_code=bool(code and not standing_in))
    return rest


def _settle_rival_names(
    sheet: MappedSheet, chosen: Heading, name: Column, report: Report, is_item: IsItem
) -> MappedSheet:
    """Choose between two columns of names. “Name” may hold people or places, and “Item” may hold groups."""
    rivals = [heading for heading in sheet.unused if holds_words(heading) and not is_guess(heading, name)]
    described = sheet.heading_of("description")
    if not rivals and not (described and is_bare_name(chosen)):
        return sheet
    known = share_of_items(chosen.samples, is_item)
    things = [heading for heading in rivals if share_of_items(heading.samples, is_item) > max(known, 0.5)]
    if not is_bare_name(chosen):
        rivals = [heading for heading in things if len(set(heading.samples)) > len(set(chosen.samples))]
    elif known > 0.25:
        return sheet
    elif len(things) == 1:
        return sheet.with_column(things[0], name)
    elif described and _may_be_people(chosen) and share_of_items(described.samples, is_item) > 0.5:
        rivals.append(described)
    if rivals:
        _ask_for_name(sorted([chosen, *rivals], key=lambda heading: heading.index), report)
    return sheet


def _may_be_people(heading: Heading) -> bool:
    texts = [text_of(cell) for cell in heading.samples]
    return sum(text.istitle() and bool(_PERSON.fullmatch(text)) for text in texts) > len(texts) * 0.8


def _ask_for_name(candidates: Sequence[Heading], report: Report, or_code: bool = False) -> None:
    choices = _choices(candidates, "name")
    if or_code:
        choices[f"{NO_COLUMN}=name"] = _("None: call each item by its code.")
    report.ask(Question("map", _("Which column holds the name of the item?"), choices))


def _sure_name(
    sheet: MappedSheet, likely: Sequence[Heading], standing_in: Heading | None, is_item: IsItem
) -> Heading | None:
    """Return the only column of known things, or else the only column that is left to hold the names."""
    chosen = sheet.heading_of("name")
    if standing_in and chosen not in likely:
        return None
    things = [heading for heading in likely if share_of_items(heading.samples, is_item) > 0.5]
    if len(things) == 1:
        return things[0]
    is_counted = "quantity" in sheet.names and "code" not in sheet.names
    return likely[0] if len(likely) == 1 and (likely[0] is chosen or is_counted) else None


def _is_guessed_name(
    standing_in: Heading, others: Sequence[Heading], sheet: MappedSheet, is_item: IsItem
) -> bool:
    """Return whether only one word of a heading, as in “Billing type”, puts it before other columns of words."""
    is_guessed = standing_in.index in sheet.guessed
    return is_guessed and bool(others) and share_of_items(standing_in.samples, is_item) <= 0.5


def _has_rival(standing_in: Heading, likely: Sequence[Heading], sheet: MappedSheet) -> bool:
    """Return whether an unknown column tells the rows apart better than the description or the type does."""
    column = sheet.columns[standing_in.index].name
    if column != "category" and "quantity" not in sheet.names:
        return False
    variety = len(set(standing_in.samples))
    return any(
        len(set(heading.samples)) >= variety
        if heading.index < standing_in.index or column == "category"
        else len(set(heading.samples)) > variety and column != "description"
        for heading in likely
    )


def _choices(headings: Sequence[Heading], field: str) -> dict[str, str]:
    return {f"{h.text}={field}": labelled(h.text, " · ".join(h.examples)) for h in headings[:_MOST_CHOICES]}
