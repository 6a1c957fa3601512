"""The importer that all of the directory's sheets share. It reads a row by what its kind's fields declare."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, TypeVar, cast

from sierra.directory.matching.term_index import standard_spellings
from sierra.directory.models.activities import Funding, Item, Kit
from sierra.directory.models.kind_registry import KINDS
from sierra.directory.models.name_matching import name_key
from sierra.directory.models.organisations import Office
from sierra.directory.models.places import COUNTRY, Place
from sierra.directory.models.preferences import DETAIL_NAMES, switch_on
from sierra.directory.reports.record_rows import ReportLine, columns_of
from sierra.directory.services import editing
from sierra.directory.services.cross_record_checks import check_record
from sierra.directory.tables.finders.import_writer import ImportWriter
from sierra.directory.tables.finders.organisations import OrganisationFinder
from sierra.directory.tables.finders.places import PlaceFinder, PlaceStep
from sierra.directory.tables.finders.terms import TermFinder
from sierra.directory.tables.sheets.area_columns import AreaColumns
from sierra.directory.tables.sheets.cell_text import real_text, split
from sierra.errors import Invalid
from sierra.i18n import _, ngettext
from sierra.records.asked_fields import Asked, AskedField, asked_fields
from sierra.records.audience import Audience
from sierra.records.model import Model
from sierra.records.points import Point
from sierra.spreadsheets.imports.importer_interface import Importer, unknown_value_error
from sierra.spreadsheets.imports.report import Problem
from sierra.spreadsheets.imports.row import Row
from sierra.storage.audience_limits import usual_audience
from sierra.tables.columns import URI

M = TypeVar("M", bound=Model)

_PART = re.compile(r"(?P<what>.+):\s*(?P<number>\d+(?:\.\d+)?)?\s*(?P<rest>.*)")
FURTHER_PLACES = "further places"


class DirectoryImporter(Importer[M]):
    """Imports one of the directory's kinds, creating the places, organisations and terms that its rows name."""

    model: ClassVar[type[Model]]
    derived_fields = ("statements",)

    @cached_property
    def writer(self) -> ImportWriter:
        return ImportWriter(self, usual_audience(self.store, self.model))

    @cached_property
    def places(self) -> PlaceFinder:
        return PlaceFinder(self.writer, trusts_codes=issubclass(self.model, Place))

    @cached_property
    def organisations(self) -> OrganisationFinder:
        return OrganisationFinder(self.writer)

    @cached_property
    def terms(self) -> TermFinder:
        return TermFinder(self.writer)

    @cached_property
    def _by_name(self) -> dict[str, dict[tuple[str, object], str]]:
        return {}

    def arrange(self, rows: Sequence[Row]) -> Sequence[Row]:
        sheets: dict[str, list[Row]] = defaultdict(list)
        for row in rows:
            sheets[row.origin.sheet].append(row)
        self.areas = {sheet: AreaColumns(its_rows, self._lists_places) for sheet, its_rows in sheets.items()}
        # The widest first, so that what a hidden row creates is named by no wider one.
        usual = self.options.audience or usual_audience(self.store, self.model)
        rows = sorted(rows, key=lambda row: list(Audience).index(row["audience"] or usual))
        return list(_join_exported_rows(rows, self.steps)) if "places" in self.model.model_fields else rows

    def steps(self, row: Row) -> list[PlaceStep]:
        return self.areas[row.origin.sheet].steps(row)

    def keys(self, row: Row) -> Sequence[str | None]:
        name = name_key(row["name"] or "")
        return [f"{name}|{row['organisation']}|{self.steps(row)}", name or None]

    def key_of(self, record: M) -> str | None:
        return f"{name_key(record.label())}|None|[]"

    def load(self, row: Row, current: M | None) -> M | None:
        self.writer.row = row
        return self.load_row(row, current)

    def load_row(self, row: Row, current: M | None) -> M | None:
        record = check_record(self.store, self.write(row, current, self.values(row, current)), current)
        if isinstance(record, Kit):
            # A later row may hold this kit.
            self._named(Kit)[name_key(record.name), None] = record.uri
        return record

    def write(self, row: Row, current: M | None, values: dict[str, Any]) -> M:
        if row["audience"]:
            values["audience"] = row["audience"]
        if current is None:
            return cast("M", self.writer.add(self.model, **values))
        fields = self.model.model_fields
        filled = {
            name: fields[name].default if value is None and not fields[name].is_required() else value
            for name, value in values.items()
        }
        changes = self.merger.changes(row, current, current.changed(**filled), filled)
        return self.writer.save(current.changed(**changes))

    def values(self, row: Row, current: M | None) -> dict[str, Any]:
        """Return a record's values from those cells that the row has."""
        values: dict[str, Any] = {}
        as_exported = self.as_exported(row, current)
        for name, question in asked_fields(self.model).items():
            if question.asked.to == "places":
                values |= self._place_values(row, question)
            elif name == "organisation" and (row.has(name) or row.has("acronym")):
                values[name] = self.organisation(row)
            elif row.has(name) and name not in as_exported:
                values[name] = None if row[name] is None else self._value(row, question, values)
        return values

    def as_exported(self, row: Row, current: M | None) -> set[str]:
        """Return the columns of an exported row that nobody has edited.

        Their fields stay as they are, even where the names in them are ambiguous.
        """
        if not (current and row[URI.name]):
            return set()
        line = ReportLine(current.model_dump(mode="json", exclude_none=True), None, self.writer.directory)
        return {key for key, column in columns_of(self.model).items() if column.value(line) == row[key]}

    def organisation(self, row: Row) -> str | None:
        found = self.organisations.find(
            row, "organisation", real_text(row["organisation"]), real_text(row["acronym"])
        )
        if found and (text := real_text(row["organisation_type"])) and not found.type:
            self.organisations.fill_in(
                found, type=self.terms.find(row, "organisation_type", "organisation-type", text)
            )
        if found:
            self.organisations.fill_in(found, website=row["organisation_website"])
        return found.uri if found else None

    def position(self, row: Row) -> dict[str, float | None]:
        latitude, longitude = row["position"] or (row["latitude"], row["longitude"])
        return {"latitude": latitude, "longitude": longitude}

    def point(self, row: Row) -> Point | None:
        """Return a row's position, if it is whole and on the Earth. Forms write 0, 0 for “not known”."""
        north, east = self.position(row).values()
        if north is None or east is None or abs(north) > 90 or abs(east) > 180 or north == east == 0:
            return None
        return Point(round(north, 7), round(east, 7))

    def finish(self) -> None:
        for areas in self.areas.values():
            country = self.places.coded(areas.country) if areas.country and areas.titles else None
            if country and country.level == COUNTRY and not country.levels:
                self.places.change(
                    country, levels=[{"number": n, "title": t} for n, t in sorted(areas.titles.items())]
                )
        if count := self.writer.narrow_referrers():
            note = ngettext(
                "%(num)s other record would give a hidden one away, so it is hidden too.",
                "%(num)s other records would give a hidden one away, so they are hidden too.",
                count,
            )
            self._report.warn(Problem(note))
        if added := switch_on(self.store, self.writer.details):
            names = ", ".join(_(DETAIL_NAMES[name]) for name in added)
            self._report.warn(
                Problem(_("This import switches on these parts of the 3W: %(names)s.", names=names))
            )

    def withdraw(self, uri: str) -> None:
        editing.withdraw(self.tx, self.model, uri)

    def _lists_places(self, row: Row, step: PlaceStep) -> bool:
        """Return whether a name with commas is of several areas: unless the site or the user knows it as one."""
        text = step.name or ""
        if self.places.has_name(step.level, text):
            return False
        choices = {"several": _("several places"), "one": _("one place")}
        return (
            self.choose(row, step.column, f"places:{name_key(text)}", text, choices, "several") == "several"
        )

    def _place_values(self, row: Row, question: AskedField) -> dict[str, Any]:
        point = self.point(row)
        steps, *others = self.areas[row.origin.sheet].each_place(row) if question.many else [self.steps(row)]
        first = self.places.locate(row, steps, point)
        if first and point and not first.point:
            first = self.places.change(first, **point._asdict())
        further = (self.places.locate(row, steps) for steps in (*others, *(row[FURTHER_PLACES] or ())))
        places = list(filter(None, (first, *further)))
        values: dict[str, Any] = {}
        if places or row.has("adm1") or row.has("country"):
            uris = [place.uri for place in places]
            values[question.name] = uris if question.many else next(iter(uris), None)
        if "latitude" in self.model.model_fields and (row.has("latitude") or row.has("position")):
            position, same = self.position(row), point and first and first.point == point
            values |= dict.fromkeys(position) if same else position
        return values

    def _value(self, row: Row, question: AskedField, so_far: dict[str, Any]) -> Any:
        cell, asked = row[question.name], question.asked
        if question.node:
            return [self._part(row, question, text) for text in split(cell)]
        if not (asked.to or asked.terms):
            return split(cell) if question.many else cell
        texts = split(cell) if question.many else [cell]
        if asked.terms and question.many and not row[URI.name]:
            known = self.terms.known
            texts = [
                part for text in texts for part in ([text] if known(asked.terms, text) else split(text, ","))
            ]
        uris = [self._target(row, question.name, asked, text, so_far) for text in texts if real_text(text)]
        return uris if question.many else next(iter(uris), None)

    def _target(self, row: Row, column: str, asked: Asked, text: str, so_far: dict[str, Any]) -> str:
        if asked.terms:
            broader = so_far.get("sector") if asked.terms == "subsector" else None
            if column == "sector" and row["standard_cluster"] and text != row["standard_cluster"]:
                broader = standard_spellings("sector").get(name_key(row["standard_cluster"]))
            return self.terms.find(row, column, asked.terms, text, broader)
        if asked.to == "organisations":
            found = self.organisations.find(row, column, text)
            assert found
            return found.uri
        kind = KINDS[asked.to]
        owner = so_far.get("organisation") if kind is Office else None
        known = self._named(kind)
        if (name_key(text), owner) not in known:
            if kind is Office and not owner:
                raise unknown_value_error(column, text, (office.name for office in self.writer.own(Office)))
            known[name_key(text), owner] = self.writer.add(kind, name=text, organisation=owner).uri
        return known[name_key(text), owner]

    def _named(self, kind: type[Model]) -> dict[tuple[str, object], str]:
        if kind.kind.name not in self._by_name:
            self._by_name[kind.kind.name] = {
                (name_key(record.label()), getattr(record, "organisation", None)): record.uri
                for record in self.writer.own(kind)
            }
        return self._by_name[kind.kind.name]

    def _part(self, row: Row, question: AskedField, text: str) -> dict[str, Any]:
        """Read one part of a record, as `reports.columns` writes it."""
        column, found = question.name, _PART.fullmatch(text)
        if not found:
            raise Invalid(
                fields={column: _("Write each as a name, a colon and a number, with semicolons between.")}
            )
        what, number, rest = found["what"].strip(), found["number"], found["rest"] or None
        if question.node is Funding:
            donor = self.organisations.find(row, column, real_text(what))
            return {"donor": donor.uri if donor else None, "amount": number, "currency": rest}
        if question.node is Item:
            kit = self._named(Kit).get((name_key(what), None))
            item = None if kit else self.terms.find(row, column, "item", what)
            return {"type": item, "kit": kit, "quantity": number, "unit": rest}
        return {"number": what, "title": text.partition(":")[2]}


def changed_row(row: Row, changes: Mapping[str, Any]) -> Row:
    """Return a copy of a row with other values. None blanks a cell."""
    values = {name: value for name, value in {**row.values, **changes}.items() if value is not None}
    return replace(row, values=values)


def _join_exported_rows(rows: Sequence[Row], steps: Callable[[Row], list[PlaceStep]]) -> Iterator[Row]:
    """Join the rows that an export has for each place of a record: the first takes the others' places."""
    records: dict[object, list[Row]] = defaultdict(list)
    for row in rows:
        is_exported = row[URI.name] and not row.errors
        records[
            (row[URI.name], row["name"], row["organisation"], row["sector"]) if is_exported else row
        ].append(row)
    for first, *others in records.values():
        yield changed_row(first, {FURTHER_PLACES: list(map(steps, others))}) if others else first
