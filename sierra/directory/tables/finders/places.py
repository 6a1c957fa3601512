"""Finds the places that a file names, by P-code or else by name within the parent, and makes those that are new."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from sierra.directory.matching.place_index import Area
from sierra.directory.models.field_types import MAX_OTHER_NAMES
from sierra.directory.models.name_matching import (
    country_code,
    country_name,
    look_alike,
    name_key,
    nearest,
    pcode_key,
)
from sierra.directory.models.places import COUNTRY, POINT, Place
from sierra.directory.services.editing import adopt
from sierra.directory.tables.finders.import_writer import NEW, ImportWriter, errors_at_column
from sierra.errors import Invalid
from sierra.i18n import _
from sierra.records.points import Point
from sierra.spreadsheets.imports.row import Row

_MAX_CHOICES = 5


class PlaceStep(NamedTuple):
    """One place on the way down from a country to where a row is."""

    level: int
    name: str | None
    code: str | None
    column: str = ""


class PlaceFinder:
    def __init__(self, writer: ImportWriter, trusts_codes: bool = False) -> None:
        """Index this site's places.

        With `trusts_codes` the file is a table of P-codes, so that a new code is a new place.
        """
        self._writer, self._trusts_codes = writer, trusts_codes
        self.by_uri: dict[str, Place] = {}
        self._by_code: dict[str, dict[str, None]] = defaultdict(dict)
        self._by_name: dict[tuple[int, str], dict[str, None]] = defaultdict(dict)
        self._children: dict[tuple[str | None, int], dict[str, None]] = defaultdict(dict)
        for place in writer.own(Place):
            self.note(place)
        self._known_before = set(self.by_uri)
        self._codes_before: dict[tuple[str | None, int], list[str]] = defaultdict(list)
        for place in self.by_uri.values():
            if place.pcode and place.level and place.name != place.pcode:
                self._codes_before[self._country(place), place.level].append(place.pcode)
        self._located: dict[tuple[PlaceStep, ...], str | None] = {}

    def note(self, place: Place) -> Place:
        """Remember a place under all its names and codes, and return it."""
        self.by_uri[place.uri] = place
        self._children[place.parent, place.level][place.uri] = None
        for name in (place.name, *place.other_names):
            self._by_name[place.level, name_key(name)][place.uri] = None
        for code in filter(None, (place.pcode, *filter(_is_code, place.other_names))):
            self._by_code[pcode_key(code)][place.uri] = None
        return place

    def has_name(self, level: int, name: str) -> bool:
        """Return whether the site had a place of this name before the import."""
        return not self._known_before.isdisjoint(self._by_name.get((level, name_key(name)), ()))

    def change(self, place: Place, **values: object) -> Place:
        if all(place.__dict__[name] == value for name, value in values.items()):
            return place
        return self.note(self._writer.save(place.changed(**values)))

    def lineage(self, place: Place | None) -> Iterator[Place]:
        while place:
            yield place
            parent = self.by_uri.get(place.parent or "")
            place = parent if parent and parent.level < place.level else None

    def locate(self, row: Row, steps: Sequence[PlaceStep], point: Point | None = None) -> Place | None:
        """Return the place at the last of `steps`, adding whatever is new.

        The steps go from the widest place down. If the last is new, it gets `point`.
        """
        key = tuple(steps)
        if key not in self._located:
            place = self._walk(row, steps, point)
            self._located[key] = place.uri if place else None
        return self.by_uri.get(self._located[key] or "")

    def coded(self, code: str | None, level: int | None = None, around: Place | None = None) -> Place | None:
        """Return the place with this P-code.

        A code that begins with a digit may be used again in another country or at another level.
        """
        found = [self.by_uri[uri] for uri in self._by_code.get(pcode_key(code or ""), ())]
        if code and code[0].isdigit():
            found = [p for p in found if level in (None, p.level) and (not around or self._fits(p, around))]
        return min(found, key=lambda place: place.level != level, default=None)

    def unknown(self, step: PlaceStep) -> Invalid:
        """Return the error for an unknown P-code, which names the nearest."""
        near = nearest(step.code or "", (place.pcode for place in self.by_uri.values() if place.pcode))
        return Invalid(fields={step.column: _unknown_code(step.code or "", near)})

    def _walk(self, row: Row, steps: Sequence[PlaceStep], point: Point | None) -> Place | None:
        known = next(filter(None, (self._by_own_code(step) for step in reversed(steps))), None)
        above = {place.level: place for place in self.lineage(known)}
        place: Place | None = None
        for position, step in enumerate(steps):
            if step.level in above and not self._trusts_codes:
                place = self._agreed(row, step, self._placed(above[step.level], place))
            elif step.level == COUNTRY:
                place = self._find_country(step)
            else:
                below = next((later.code for later in steps[position + 1 :] if later.code), None)
                with errors_at_column(step.column):
                    place = self._find(row, step, place, below, point if step is steps[-1] else None)
        return place

    def _by_own_code(self, step: PlaceStep) -> Place | None:
        found = self.coded(step.code) if step.level and step.code and not step.code[0].isdigit() else None
        return found if found and found.level == step.level else None

    def _agreed(self, row: Row, step: PlaceStep, place: Place) -> Place:
        if place.name == place.pcode and step.name:
            return self.change(place, name=step.name)
        spellings = (place.name, *place.other_names)
        if step.level and step.name and not any(_near(step.name, name) for name in spellings):
            error = _("By the P-code this is “%(known)s”, not “%(text)s”.", known=place.name, text=step.name)
            self._writer.warn(row, step.column, error)
        return place

    def _find_country(self, step: PlaceStep) -> Place:
        code = country_code(step.code or "") or country_code(step.name or "")
        name = step.name or country_name(code or step.code or "", self._writer.store.profile.language)
        named = (self.by_uri[uri] for uri in self._by_name.get((COUNTRY, name_key(name)), ()))
        found = self.coded(code or step.code) or next(named, None)
        return found or self.note(self._writer.add(Place, name=name, level=COUNTRY, pcode=code or step.code))

    def _find(
        self, row: Row, step: PlaceStep, around: Place | None, code_below: str | None, point: Point | None
    ) -> Place:
        coded = self.coded(step.code, step.level, around) if step.code else None
        if coded and coded.name == coded.pcode and step.name:
            coded = self._named_at_last(coded, step, around)
        if coded and (coded.level == step.level or not step.name or _near(step.name, coded.name)):
            return self._placed(coded, around)
        if not step.name:
            return self._from_peer(step) or self._nameless(row, step, around)
        found = self._named(row, step, around, code_below)
        if step.code and not coded:
            self._report_new_code(row, step, around, found)
        if found is None:
            parent = around.uri if around and around.level < step.level else None
            code = None if coded else step.code
            values = {"name": step.name, "level": step.level, "parent": parent, "pcode": code}
            return self.note(self._writer.add(Place, **values, **(point._asdict() if point else {})))
        found = self._placed(found, around)
        if step.code and not coded and not found.pcode:
            return self.change(found, pcode=step.code)
        # A code of another length is from another table, and finds the place again next time.
        other_table = (
            step.code if step.code and not coded and not _same_table(step.code, found.pcode) else None
        )
        for alias in (
            other_table,
            None if found.uri in self._by_name[step.level, name_key(step.name)] else step.name,
        ):
            if alias and len(found.other_names) < MAX_OTHER_NAMES:
                found = self.change(found, other_names=(*found.other_names, alias))
        return found

    def _named(self, row: Row, step: PlaceStep, around: Place | None, code_below: str | None) -> Place | None:
        name = step.name or ""
        namesakes = [self.by_uri[uri] for uri in self._by_name.get((step.level, name_key(name)), ())]
        exact = [
            p for p in namesakes if (not around or self._fits(p, around)) and not self._coded_apart(p, step)
        ]
        exact = [p for p in exact if around and p.parent == around.uri] or exact
        if len(exact) == 1:
            return exact[0]
        if not exact and not self._known_before and not code_below:
            return None
        siblings = [
            self.by_uri[uri] for uri in self._children.get((around.uri if around else None, step.level), ())
        ]
        # P-codes nest, so the code of a lower place tells which of these it lies in.
        nested = [p for p in exact or siblings if code_below and p.pcode and _nests(code_below, p.pcode)]
        alike = [p for p in siblings if p.uri in self._known_before and look_alike(name, p.name)]
        candidates = exact or [p for p in (*nested, *alike) if not self._coded_apart(p, step)]
        if not candidates:
            return None
        by_path = {self._path(place): place for place in candidates[:_MAX_CHOICES]}
        likely = [p for p in nested if p in candidates and (p in exact or _near(name, p.name))] or exact
        usual = next((path for path, place in by_path.items() if place in likely[:1]), NEW)
        choices = {path: path for path in by_path} | {NEW: _("A new place")}
        key = f"place:{name}, {self._path(around)}" if around else f"place:{name}"
        return by_path.get(self._writer.choose(row, step.column, key, name, choices, usual))

    def _coded_apart(self, place: Place, step: PlaceStep) -> bool:
        """Return whether their P-codes show that a place is not the one that a step names.

        In a 3W file, a known name with an unknown code is more likely a typo than a new place.
        """
        distinct = self._trusts_codes or place.uri not in self._known_before
        return distinct and _same_table(step.code, place.pcode)

    def _fits(self, place: Place, around: Place) -> bool:
        """Return whether the place lies in `around`, or nothing that is known of it says otherwise."""
        return around in self.lineage(place) or place.parent in (None, *(p.uri for p in self.lineage(around)))

    def _placed(self, place: Place, around: Place | None) -> Place:
        """Put a place that an earlier file left loose into the area that this one gives."""
        if (
            around
            and around.level < place.level
            and around not in self.lineage(place)
            and self._fits(place, around)
        ):
            return self.change(place, parent=around.uri)
        return place

    def _nameless(self, row: Row, step: PlaceStep, around: Place | None) -> Place:
        """Add a place for a code that has no name, and call it by the code for now.

        If we hold the table that the code would be in, it is a typo, and Invalid is raised.
        """
        code, country = step.code or "", self._country(around)
        tables = (codes for (its, _level), codes in self._codes_before.items() if country in (None, its))
        if any(_same_table(code, known) for codes in tables for known in codes):
            raise self.unknown(step)
        prefixes = (
            self.coded(code[:length]) for length in range(len(code) - 1, 2, -1) if not code[0].isdigit()
        )
        outer = next(
            (
                p
                for p in prefixes
                if p and 0 < p.level < step.level and (not around or around in self.lineage(p))
            ),
            None,
        )
        # A column headed just “P-code” does not say its level.
        level = outer.level + 1 if outer and step.column == "any_code" else step.level
        self._writer.warn(
            row, step.column, _("Some P-codes have no name here yet. Import a table of P-codes to name them.")
        )
        parent = getattr(outer or around, "uri", None)
        return self.note(self._writer.add(Place, name=code, pcode=code, level=level, parent=parent))

    def _named_at_last(self, place: Place, step: PlaceStep, around: Place | None) -> Place:
        has_children = any(self._children.get((place.uri, level)) for level in range(POINT + 1))
        if has_children or not around or around.level >= step.level:
            return self.change(place, name=step.name)
        return self.change(place, name=step.name, level=step.level, parent=around.uri)

    def _from_peer(self, step: PlaceStep) -> Place | None:
        if not (area := self._peers_codes.get(pcode_key(step.code or ""))):
            return None
        uri: str | None = adopt(self._writer.tx, area.uri)
        place = self._writer.store.get(Place, uri or "")
        while uri and uri not in self.by_uri:
            uri = self.note(self._writer.store.get(Place, uri)).parent
        return place

    @cached_property
    def _peers_codes(self) -> dict[str, Area]:
        theirs = (area for area in self._writer.directory.place_index.areas if area.uri not in self.by_uri)
        return {pcode_key(area.pcode): area for area in theirs if area.pcode}

    def _report_new_code(self, row: Row, step: PlaceStep, around: Place | None, found: Place | None) -> None:
        known = self._codes_before.get((self._country(found or around), step.level))
        if known and not self._trusts_codes and step.level != POINT:
            near = [found.pcode] if found and found.pcode else nearest(step.code or "", known)
            outcome = _("The place was found by its name.") if found else _("It is added as a new place.")
            self._writer.warn(row, step.column, f"{_unknown_code(step.code or '', near)} {outcome}")

    def _country(self, place: Place | None) -> str | None:
        return next((each.uri for each in self.lineage(place) if each.level == COUNTRY), None)

    def _path(self, place: Place) -> str:
        path = ", ".join(each.name for each in self.lineage(place))
        return f"{path} ({place.pcode})" if place.pcode else path


def _unknown_code(code: str, near: Sequence[str]) -> str:
    if near:
        return _("“%(text)s” is not known. The nearest are: %(near)s.", text=code[:60], near=", ".join(near))
    return _("“%(text)s” is not known.", text=code[:60])


def _is_code(text: str) -> bool:
    return text[-1].isdigit() and " " not in text


def _same_table(code: str | None, other: str | None) -> bool:
    return bool(code and other and len(pcode_key(code)) == len(pcode_key(other)))


def _nests(code: str, around: str) -> bool:
    return pcode_key(code).startswith(pcode_key(around))


def _near(one: str, other: str) -> bool:
    return (
        name_key(one) in name_key(other)
        or name_key(other) in name_key(one)
        or bool(nearest(one, [other], likeness=70))
    )
