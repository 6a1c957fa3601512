"""Lines under the headings that are not data: totals, notes, titles of groups, blanks of a form, and headings again."""

import re
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from sierra.i18n import _
from sierra.tables import numbers
from sierra.tables.column_types import keyword
from sierra.tables.grid import Cell, GridRow, text_of
from sierra.tables.header_detection import Layout
from sierra.tables.vocabulary import word_list

_NOTE = re.compile(
    r"(notes?|nb|source|fuente|nota|remarque)\s?:|[*#]|-{3}|={3}|.*:$|\(?\d+ (rows?|records?|lignes?|filas?)\b"
    r"|(page|página) \d|(printed|generated|exported|updated|imprimé|édité|impreso|generado) (on|at|by|le|el|\d)"
    r"|end of (report|list|file)",
    re.IGNORECASE,
)
# What a template has in place of a value: {name}, ${name}, <%= name %> or [Item name]. A GUID has braces too.
_BLANK = re.compile(r"\$?\{(?![\da-fA-F]{8}-|\").+\}|<[%<].+[%>]>|\[[^\W\d][^\]\d]+\]", re.DOTALL)
_COMPARED = 50
_FOOT_ROWS = 8


class _TotalWords(NamedTuple):
    mention: re.Pattern[str]
    """A quick test of a cell as it is written, without its spaces."""
    alone: re.Pattern[str]
    with_others: re.Pattern[str]


@cache
def _total_words() -> _TotalWords:
    known = (*word_list("total"), *word_list("carried"))
    mention = "|".join(dict.fromkeys(re.escape(word.split()[-1][:4]) for word in known))
    total = "({})".format(
        "|".join(" ?".join(map(re.escape, keyword(word).replace(" ", ""))) for word in known)
    )
    # Chinese and Japanese put no space between “total” and what it is of.
    return _TotalWords(
        re.compile(mention, re.IGNORECASE), re.compile(total), re.compile(rf"{total}( .*)?|.*[^a-z]{total}")
    )


def non_data_lines(layout: Layout) -> Iterator[tuple[GridRow, str]]:
    """Yield each line that is not data, with what to tell the user about it."""
    top = {line.cells for line in layout.top}
    data: list[GridRow] = []
    sums = _Sums(data)
    asides = set(_asides(layout))
    last = next((line for line in reversed(layout.body) if line not in asides), None)
    foot = min((line.number for line in layout.body[-_FOOT_ROWS:]), default=0)
    for line in layout.body:
        if line.cells in top and line.filled > 1:
            yield line, _("This row repeats the headings, and was left out.")
        elif _is_unfilled(line):
            yield line, _("This row is a template that has not been filled in, and was left out.")
        elif (line.filled == 1 and line in asides) or (line.number >= foot and _signs_off(line, data)):
            yield line, title_note(line)
        elif _may_be_total(line, line is last) and _is_total(line, sums):
            sums.close_group()
            yield line, total_note()
        else:
            data.append(line)


def total_note() -> str:
    return _("This row is a total, and was left out.")


def title_note(line: GridRow) -> str:
    return _("“%(text)s” looks like a title or a note, and was left out.", text=_first_text(line)[:60])


def _is_unfilled(line: GridRow) -> bool:
    """Return whether a line is a form's blanks, perhaps with their labels, and has no figure but 0."""
    first = _first_text(line)
    if not (first.endswith(":") or _BLANK.fullmatch(first)):
        return False
    if any(amount.number for cell in line.cells for amount in numbers.readings(cell).values()):
        return False
    texts = [text_of(cell) for cell in line.cells if cell != "" and not numbers.is_number(cell)]
    return sum(bool(_BLANK.fullmatch(text)) for text in texts) >= len(texts) / 2


def _signs_off(line: GridRow, data: list[GridRow]) -> bool:
    """Return whether a line is a label and its value, such as “Checked by:”, or gives the number of rows."""
    if not data or not _first_text(line).endswith(":") or _first_text(data[0]).endswith(":"):
        return False
    return all(text_of(cell) == str(len(data)) for cell in line.cells if numbers.is_number(cell))


def _asides(layout: Layout) -> Iterator[GridRow]:
    """Yield the titles and notes.

    A cell alone in its row may be an item of which nothing else is known, so it takes a further sign.
    """
    alone = [line for line in layout.body if line.filled == 1]
    if not alone or len(alone) > len(layout.body) * 2 / 3:
        return
    full = [line for line in layout.body if line.filled > 1]
    numbers_used = {line.number for line in layout.body}
    under = next(
        (
            line.number
            for line in alone
            if line.number > full[-1].number and line.number - 1 not in numbers_used
        ),
        None,
    )
    for line in alone:
        text, at = _first_text(line), len(line.cells) - 1
        others = [cell for other in full[:_COMPARED] if (cell := other.at(at)) != ""]
        is_footer = under is not None and line.number >= under
        shouts = text.isupper() and not any(text_of(cell).isupper() for cell in others)
        misplaced = all(map(numbers.is_number, others)) and at <= 1
        if not numbers.is_number(line.cells[-1]) and (is_footer or shouts or misplaced or _NOTE.match(text)):
            yield line


def _first_text(line: GridRow) -> str:
    return text_of(next(cell for cell in line.cells if cell != ""))


def _may_be_total(line: GridRow, last: bool) -> bool:
    first = next(cell for cell in line.cells if cell != "")
    return last or (
        isinstance(first, str) and _total_words().mention.search(first.replace(" ", "")) is not None
    )


def _is_total(line: GridRow, sums: "_Sums") -> bool:
    labels = [keyword(cell) for cell in line.cells if cell not in ("", "-") and not numbers.readings(cell)]
    if len(labels) == 1 and _total_words().alone.fullmatch(labels[0]):
        return True
    # A "Total station" is a surveyor's instrument, so any other label needs the figures to add up.
    labelled = (
        len(labels) <= 2 and _total_words().with_others.fullmatch(labels[0])
        if labels
        else line.cells[0] == ""
    )
    return bool(labelled) and any(sums.equal(at, cell) for at, cell in enumerate(line.cells))


class _Sums:
    """Each column's sum under both decimal marks, over all data and since the last total. Added up on demand."""

    def __init__(self, lines: list[GridRow]) -> None:
        self._lines = lines
        self._group_start = 0
        self._running: dict[int, list[tuple[Decimal, Decimal]]] = defaultdict(
            lambda: [(Decimal(0), Decimal(0))]
        )

    def close_group(self) -> None:
        self._group_start = len(self._lines)

    def equal(self, at: int, cell: Cell) -> bool:
        claimed = {amount.number for amount in numbers.readings(cell).values()} - {0}
        if not claimed:
            return False
        running = self._running[at]
        for line in self._lines[len(running) - 1 :]:
            found = [amount.number for amount in numbers.readings(line.at(at)).values()] or [Decimal(0)]
            running.append((running[-1][0] + found[0], running[-1][1] + found[-1]))
        starts = [start for start in (0, self._group_start) if len(self._lines) - start > 1]
        return any(running[-1][mark] - running[start][mark] in claimed for start in starts for mark in (0, 1))
