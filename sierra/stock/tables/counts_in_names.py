"""Quantities that are written in the names, as in “10 x Tents”, by a list that has no column for them."""

import re
from collections.abc import Sequence
from decimal import Decimal

from sierra.i18n import _
from sierra.spreadsheets.imports.mapped_sheet import MappedSheet
from sierra.spreadsheets.imports.options import ImportOptions
from sierra.spreadsheets.imports.report import Problem, Question, Report
from sierra.stock import units
from sierra.stock.tables.column_evidence import lists_single_assets
from sierra.tables.column_types import keyword
from sierra.tables.grid import text_of
from sierra.tables.numbers import Amount
from sierra.tables.vocabulary import heading_key, word_set

_COUNTS_IN_NAMES, _COUNT_IN, _ALL = "counts-in-names", "count-in:", "*"
# The space tells “10 x Tents” from “4x4 pickup”, and the letter from “2 x 4 timber”.
_COUNT_FIRST = re.compile(r"(?P<count>\d{1,7}) ?[xX×] (?P<name>[^\W\d].*)")
_COUNT_LAST = re.compile(r"(?P<name>.*[^\W\d]) [xX×] ?(?P<count>\d{1,7})")
_COUNT_IN_BRACKETS = re.compile(r"(?P<name>.*\S) ?\([xX×]? ?(?!(?:19|20)\d\d\))(?P<count>\d{1,7})\)")
# The plural tells “4 chairs” and “4 folding chairs” from “4 wheel trolley”.
_COUNT_BEFORE_PLURAL = re.compile(r"[1-9]\d{0,2} (?:[^\W\d]+ )?[^\W\d]{3,}[sxSX]\b.*")
_FIGURE_FIRST = re.compile(r"(?P<count>[1-9]\d{0,6}) (?P<name>[^\W\d].*)")
_NAMES_SEARCHED, _MOST_ASKED, _SHOWN = 1000, 10, 60


def settle_counts_in_names(sheet: MappedSheet, options: ImportOptions, report: Report) -> MappedSheet:
    """Ask whether the names hold the quantity, if no column does. Act on the answer."""
    name, answer = sheet.heading_of("name", "description"), options.matches.get(_COUNTS_IN_NAMES)
    if not name or "quantity" in sheet.names or answer == "no":
        return sheet
    names = {line.number: " ".join(text_of(line.at(name.index)).split()) for line in sheet.lines}
    example = _telling_example([*names.values()][:_NAMES_SEARCHED], lists_single_assets(sheet))
    if not example:
        return sheet
    if answer != "yes":
        choices = {
            f"{_COUNTS_IN_NAMES}=yes": _("The quantity. A row with no such number is one item."),
            f"{_COUNTS_IN_NAMES}=no": _("Part of the name: each row is one item."),
        }
        report.ask(Question("match", _("What is the number in “%(text)s”?", text=example[:_SHOWN]), choices))
        return sheet
    # The user's answer about a bare figure holds for the others.
    bare_answer = options.matches.get(_COUNT_IN + _ALL, None if _counted(example) else "yes")
    field = sheet.columns[name.index].name
    values: dict[int, dict[str, object]] = {}
    unanswered: dict[str, str] = {}
    for number, text in names.items():
        found = _counted(text)
        if not found and (bare := _bare_figure(text)):
            said = options.matches.get(_COUNT_IN + keyword(text), bare_answer)
            if said == "yes":
                found = bare
            elif said != "no":
                unanswered[keyword(text)] = text
        elif not found and _FIGURE_FIRST.fullmatch(text):
            note = _("This number was taken as part of the name, so the row is one item.")
            report.warn(Problem(note, number, name.text, sheet.name))
        values[number] = {"quantity": Amount(Decimal(found["count"] if found else 1))}
        if found:
            values[number][field] = found["name"]
    _ask_about_each(unanswered, report)
    return sheet.with_row_values(values)


def _telling_example(names: Sequence[str], are_assets: bool) -> str | None:
    """Return a name with a count in it, if there are enough such. It takes more of those with a bare figure."""
    counted = [text for text in names if _counted(text)]
    if len(counted) > len(names) / (4 if are_assets else 20):
        return counted[0]
    bare = [text for text in names if _bare_figure(text) and not _counted(text)]
    return [*counted, *bare][0] if len(counted) + len(bare) > len(names) / 4 and not are_assets else None


def _ask_about_each(names: dict[str, str], report: Report) -> None:
    for key, text in [*names.items()][:_MOST_ASKED]:
        choices = {
            f"{_COUNT_IN}{key}=yes": _("The quantity."),
            f"{_COUNT_IN}{key}=no": _("Part of the name."),
        }
        if len(names) > 1:
            choices[f"{_COUNT_IN}{_ALL}=yes"] = _("The quantity, here and in all the other such names.")
            choices[f"{_COUNT_IN}{_ALL}=no"] = _("Part of the name, here and in all the other such names.")
        report.ask(Question("match", _("What is the number in “%(text)s”?", text=text[:_SHOWN]), choices))


def _counted(text: str) -> re.Match[str] | None:
    """Return the count and the name, if the number is marked as a count or comes before a plural."""
    marked = _COUNT_FIRST.fullmatch(text) or _COUNT_LAST.fullmatch(text) or _COUNT_IN_BRACKETS.fullmatch(text)
    return marked or (_bare_figure(text) if _COUNT_BEFORE_PLURAL.fullmatch(text) else None)


def _bare_figure(text: str) -> re.Match[str] | None:
    """Return the figure that a name begins with, and the rest, unless it is a measure: “20 litres of fuel”."""
    if not (found := _FIGURE_FIRST.fullmatch(text)):
        return None
    first = found["name"].split()[0]
    is_measure = (
        first in ("x", "X") or units.is_known(first) or word_set("measures").occurs_in(heading_key(first))
    )
    return None if is_measure else found
