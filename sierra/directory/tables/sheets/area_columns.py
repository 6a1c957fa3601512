"""Works out which columns of a sheet hold which administrative level, since their headings rarely say."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, zip_longest

from sierra.directory.models.name_matching import country_code, country_of_pcode, name_key
from sierra.directory.models.places import COUNTRY, DEEPEST_AREA, POINT
from sierra.directory.reports.record_rows import LEVEL_KEYS
from sierra.directory.tables.finders.places import PlaceStep
from sierra.directory.tables.sheets.cell_text import is_repeat, real_text, split, text_at
from sierra.spreadsheets.imports.row import Row
from sierra.tables.columns import URI
from sierra.tables.vocabulary import heading_key

Read = Callable[[Row], str | None]
IsList = Callable[[Row, PlaceStep], bool]
"""Says whether a name with commas is that of several places."""

_AREAS = range(1, DEEPEST_AREA + 1)
_FEWEST_TO_GUESS_FROM = 3
_LAST_LINK = re.compile(r" (?:and|&|et|y) (?=[^,]*$)")


@dataclass
class _Level:
    column: str | None
    code: Read | None = None
    code_column: str = ""


class AreaColumns:
    """The columns of one sheet that hold each level's name and P-code."""

    def __init__(self, rows: Sequence[Row], is_list: IsList) -> None:
        """`rows` are those of one sheet."""
        self._is_list = is_list
        self._rows, self._headings = rows, rows[0].origin.headings
        self._levels = {n: _Level(key) for n, key in enumerate(LEVEL_KEYS) if key in self._headings}
        self._is_export = URI.name in self._headings
        self.country: str | None = None
        self._names: dict[str, set[str]] = {}
        self._put_in_order()
        self._attach_codes()
        self._find_codes_under_names()
        self._find_unnamed_codes()
        self.country = self.country or self._country_of_codes()

    @property
    def titles(self) -> dict[int, str]:
        """What the file calls each level, where that is more than a number."""
        found = {
            n: self._headings[each.column] for n, each in self._levels.items() if n in _AREAS and each.column
        }
        return {n: text for n, text in found.items() if re.fullmatch(r"[^\W\d_]{3,20}", text)}

    def steps(self, row: Row) -> list[PlaceStep]:
        """Return the places that a row names, from the widest down."""
        found: list[PlaceStep] = []
        for number, level in sorted(self._levels.items()):
            name = real_text(row[level.column]) if level.column else None
            code = level.code(row) if level.code else None
            if level.code_column == level.column:
                name = None
            # A column headed just “Code” may repeat that of the country or of an area above.
            if not name and code and number == POINT and _is_above(code, found):
                continue
            if name or code:
                found.append(
                    PlaceStep(number, name, code, (level.code_column if code else "") or level.column or "")
                )
        if self.country and found and found[0].level != COUNTRY:
            coded = next(filter(None, (step.code and country_of_pcode(step.code) for step in found)), None)
            found.insert(0, PlaceStep(COUNTRY, None, coded or self.country))
        return found

    def each_place(self, row: Row) -> list[list[PlaceStep]]:
        """Return the steps to each of a row's places: its lowest level may list several, or have several columns."""
        steps = self.steps(row)
        if not steps:
            return [steps]
        last = steps[-1]
        names, codes = self._listed(row, steps), split(last.code or "", ";|,")
        if max(len(names), len(codes)) < 2 or (names and codes and len(names) != len(codes)):
            return [steps]
        return [
            [*steps[:-1], last._replace(name=name, code=code)] for name, code in zip_longest(names, codes)
        ]

    def _listed(self, row: Row, steps: Sequence[PlaceStep]) -> list[str]:
        step = steps[-1]
        column = self._levels[step.level].column if step.level in self._levels else None
        if not (column and step.name):
            return []
        heading = self._headings[column]
        further = (text_at(row, at) for text, at in row.origin.details.items() if is_repeat(heading, text))
        texts = (step.name, *filter(None, map(real_text, further)))
        parts = [part for text in texts for part in split(text)]
        return (
            parts
            if row[URI.name]
            else [name for part in parts for name in self._parted(row, column, part, steps)]
        )

    def _parted(self, row: Row, column: str, text: str, steps: Sequence[PlaceStep]) -> list[str]:
        """Split a cell at its commas, into names that the column also has on their own, or into a region's areas.

        A comma may be part of a name, as in “Dadaab, Garissa”, and often is in that of a village or a site.
        """
        if "," not in text:
            return [text]
        if column not in self._names:
            self._names[column] = {name_key(row[column]) for row in self._rows if row[column]}
        parts = split(text, ",")
        if parts and all(name_key(part) in self._names[column] for part in parts):
            return parts
        *above, step = steps
        parts = split(_LAST_LINK.sub(",", text), ",")
        around = {name_key(each.name) for each in above if each.name}
        has_one_code = step.code and len(split(step.code, ";|,")) == 1
        are_names = not any(part[0].islower() or name_key(part) in around for part in parts[1:])
        could_be = len(parts) > 1 and are_names and step.level in _AREAS[1:] and not has_one_code
        return parts if could_be and self._is_list(row, step._replace(name=text)) else [text]

    def _put_in_order(self) -> None:
        """Swap levels that the headings got wrong.

        Of two columns, the one whose areas each lie in one of the other's is the lower.
        """
        for upper, lower in combinations([n for n in self._levels if n in _AREAS and not self._is_export], 2):
            one, other = (_reader(self._levels[n].column or "") for n in (upper, lower))
            if self._decides(one, other) and self._count(one) >= 2 * self._count(other) > 2:
                self._levels[upper], self._levels[lower] = self._levels[lower], self._levels[upper]

    def _attach_codes(self) -> None:
        for number, key in enumerate(LEVEL_KEYS):
            if (column := f"{key}_code") in self._headings:
                named = self._named_in(column)
                if not named:
                    self._move_names_to(number, _reader(column))
                self._attach(named or number, _reader(column), column)
        if "any_code" in self._headings:
            read = _reader("any_code")
            uncoded = [n for n, level in self._levels.items() if n and not level.code]
            number = self._twin_of(read) or max(uncoded, default=POINT)
            if number not in self._levels or not self._levels[number].code:
                self._attach(number, read, "any_code")

    def _move_names_to(self, number: int, codes: Read) -> None:
        """Give a level that has only codes the names that match them one for one.

        “County” is usually level 2, but not in a sheet that has an “Admin 1 code” for each county.
        """
        if number not in _AREAS or number in self._levels or self._count(codes) < _FEWEST_TO_GUESS_FROM:
            return
        below = min((n for n in self._levels if n > number and n in _AREAS), default=None)
        column = self._levels[below].column if below else None
        if (
            not (below and column)
            or f"{column}_code" in self._headings
            or re.search(r"\d", self._headings[column])
        ):
            return
        if (
            not self._is_export
            and self._decides(codes, _reader(column))
            and self._decides(_reader(column), codes)
        ):
            self._levels[number] = self._levels.pop(below)

    def _attach(self, number: int, read: Read, column: str = "") -> None:
        level = self._levels.setdefault(number, _Level(None))
        level.code, level.code_column = read, column

    def _named_in(self, column: str) -> int | None:
        """Return the level whose heading is a part of this one's, as “Woreda” is of “Woreda P-code”."""
        its_words = heading_key(self._headings[column])
        for number, level in self._levels.items():
            named = number in _AREAS and level.column and not level.code and not self._is_export
            if named and (words := heading_key(self._headings[level.column or ""])) and words < its_words:
                return number
        return None

    def _find_codes_under_names(self) -> None:
        """Find the columns of names that hold P-codes.

        Survey tools export the P-code of the area that was chosen, under the heading of its name.
        """
        for number, level in self._levels.items():
            if number and level.column and not level.code and not self._is_export:
                read = _reader(level.column)
                texts = set(filter(None, map(read, self._rows)))
                if texts and all(
                    text.isupper() and text.isalnum() and country_of_pcode(text) for text in texts
                ):
                    self._attach(number, read, level.column)

    def _find_unnamed_codes(self) -> None:
        """Find a column of P-codes under any heading, by its matching a level one for one."""
        if any(level.code for level in self._levels.values()):
            return
        for place in self._rows[0].origin.details.values():
            read = partial(text_at, position=place)
            if not country_of_pcode(read(self._rows[0]) or ""):
                continue
            countries = {country_of_pcode(code) for code in set(map(read, self._rows)) if code}
            sizes = [self._count(_reader(level.column)) for level in self._levels.values() if level.column]
            if len(countries) == 1 and (size := self._count(read)) >= _FEWEST_TO_GUESS_FROM and size in sizes:
                self.country = countries.pop()
                if number := self._twin_of(read):
                    self._attach(number, read)
                return

    def _twin_of(self, read: Read) -> int | None:
        for number, level in sorted(self._levels.items(), reverse=True):
            if number and level.column and not level.code:
                names = _reader(level.column)
                if self._decides(read, names) and self._decides(names, read):
                    return number
        return None

    def _country_of_codes(self) -> str | None:
        readers = [level.code for level in self._levels.values() if level.code]
        codes = {code for read in readers for code in map(read, self._rows) if code}
        found = Counter(filter(None, (country_of_pcode(code) or country_code(code) for code in codes)))
        return found.most_common(1)[0][0] if found else None

    def _decides(self, one: Read, other: Read) -> bool:
        pairs = {(a, b) for row in self._rows if (a := one(row)) and (b := other(row))}
        return bool(pairs) and len(pairs) == len({a for a, _b in pairs})

    def _count(self, read: Read) -> int:
        return len(set(map(read, self._rows)) - {None})


def _is_above(code: str, steps: Sequence[PlaceStep]) -> bool:
    is_country = code.isalpha() and country_code(code) is not None
    return bool(steps) and (is_country or any(step.code == code for step in steps))


def _reader(column: str) -> Read:
    if column == "country_code":
        # Namibia is NA.
        return lambda row: row[column]
    return lambda row: real_text(row[column])
