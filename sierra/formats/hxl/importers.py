"""What is particular to files of activities, organisations, offices, contacts and places."""

import re
from collections.abc import Sequence
from textwrap import shorten
from typing import Any

from sierra.coordination.names import country_code, country_of_pcode, name_key, pcode_key
from sierra.coordination.roster import spellings
from sierra.coordination.what import Activity
from sierra.coordination.where import COUNTRY, POINT, Place
from sierra.coordination.who import Contact, Office, Organisation
from sierra.errors import Invalid
from sierra.formats.hxl.area_columns import Step, meant
from sierra.formats.hxl.importing import DirectoryImporter
from sierra.formats.imports.row import Row
from sierra.i18n import _
from sierra.records.fields import MAX_NAME_LENGTH
from sierra.records.validation import validated


class ActivityImporter(DirectoryImporter[Activity]):
    model = Activity

    def keys(self, row: Row) -> Sequence[str | None]:
        who = row["acronym"] or row["organisation"] or row["partners"]
        what, where = (row["sector"] or row["standard_cluster"], row["name"]), self.steps(row)[-1:]
        return [
            f"{who}|{what}|{where}",
            row["code"] and f"{row['code']}|{where}",
            f"{who}|{where}",
            f"{who}|{what}",
        ]

    def key_of(self, record: Activity) -> str | None:
        return None

    def load(self, row: Row, current: Activity | None) -> Activity | None:
        # First, so that an organisation is made with its acronym before its bare name is looked up.
        self.organisation(row)
        partner = self._partner(row)
        values = self.values(row, current) | self._funding(row, current) | _people(row)
        if partner and row["partner_acronym"]:
            values["partners"] = [partner]
        if not values.get("organisation") and values.get("partners"):
            values["organisation"] = values["partners"][0]
        if values.get("partners") and not row["uri"]:
            values["partners"] = [uri for uri in values["partners"] if uri != values.get("organisation")]
        if not values.get("sector") and not row["uri"] and (cluster := meant(row["standard_cluster"])):
            values["sector"] = self.terms.find(row, "standard_cluster", "sector", cluster)
        self._name(row, current, values)
        if not (current or values.get("organisation")):
            self.warn(row, "organisation", _("No organisation is named. The activity is kept without one."))
        return self.write(row, current, self._sound(row, values))

    def _partner(self, row: Row) -> str | None:
        acronym = meant(row["partner_acronym"])
        found = self.registrar.find(row, "partners", meant(row["partners"]), acronym) if acronym else None
        return found.uri if found else None

    def _funding(self, row: Row, current: Activity | None) -> dict[str, Any]:
        columns = {"donor", "donor_acronym", "amount", "currency"}
        if row["funding"] or not any(map(row.has, columns)):
            return {}
        if {"funding", *columns} - {"donor_acronym"} <= self.as_exported(row, current):
            return {}
        names = (meant(row["donor"]) or "").split(";")
        acronym = meant(row["donor_acronym"]) if len(names) == 1 else None
        donors = [
            found for name in names if (found := self.registrar.find(row, "donor", name.strip(), acronym))
        ]
        lines: list[dict[str, Any]] = [{"donor": donor.uri} for donor in donors]
        if row["amount"] is not None:
            # A sum that several donors gave together is not any one's.
            lines += [] if len(lines) == 1 else [{}]
            lines[-1] |= {"amount": round(row["amount"], 4), "currency": row["currency"]}
        return {"funding": lines}

    def _name(self, row: Row, current: Activity | None, values: dict[str, Any]) -> None:
        if current and not row["name"]:
            values.pop("name", None)
            return
        texts = (
            row[name]
            for name in (
                "name",
                "description",
                "subsector",
                "sector",
                "standard_cluster",
                "organisation",
                "acronym",
            )
        )
        text = " ".join(next(filter(None, texts), "").split()) or _("Activity")
        values["name"] = (
            text if len(text) <= MAX_NAME_LENGTH else shorten(text, MAX_NAME_LENGTH, placeholder="…")
        )
        if row["name"] and values["name"] != text:
            values["description"] = "\n\n".join(filter(None, (text, row["description"])))

    def _sound(self, row: Row, values: dict[str, Any]) -> dict[str, Any]:
        """A cell that breaks a rule, such as an end before the start, is reported and left blank."""
        while True:
            given = {name: value for name, value in values.items() if value is not None}
            try:
                validated(Activity, {"name": "-"} | given)
            except Invalid as fault:
                for path, message in fault.fields.items():
                    field, *inside = path.split(".")
                    column = inside[-1] if field == "funding" and inside and row.has(inside[-1]) else field
                    self.warn(row, column, f"{message} {_('It is left blank.')}")
                    if field == "funding" and len(inside) == 2:
                        values[field][int(inside[0])].pop(inside[1], None)
                    else:
                        values |= dict.fromkeys(
                            ("latitude", "longitude") if field.endswith("itude") else (field,)
                        )
            else:
                return values


def _people(row: Row) -> dict[str, Any]:
    by_sex = {
        name: (row[f"{name}_women"], row[f"{name}_men"])
        for name in ("targeted", "reached")
        if row[name] is None
    }
    return {name: sum(filter(None, counts)) for name, counts in by_sex.items() if counts != (None, None)}


class OrganisationImporter(DirectoryImporter[Organisation]):
    model = Organisation

    def arrange(self, rows: Sequence[Row]) -> Sequence[Row]:
        self._first_rows: dict[str, Row] = {}
        for row in rows:
            self._first_rows.setdefault(name_key(row["name"] or row["acronym"] or ""), row)
        return super().arrange(rows)

    def keys(self, row: Row) -> Sequence[str | None]:
        return [name_key(row["name"] or row["acronym"] or ""), row["acronym"]]

    def key_of(self, record: Organisation) -> str | None:
        return name_key(record.name)

    def load(self, row: Row, current: Organisation | None) -> Organisation | None:
        name = row["name"] or row["acronym"]
        if name and (first := self._first_rows[name_key(name)]) is not row:
            fault = _("“%(name)s” is in row %(number)s already.", name=name, number=first.number)
            if first.values != row.values:
                raise Invalid(fields={"name": fault})
            self.warn(row, "name", fault)
            return None
        known = self.registrar.called(name)
        if current and known and known.uri != current.uri and name_key(known.name) == name_key(name):
            raise Invalid(fields={"name": _("“%(name)s” is in the directory already.", name=name)})
        # One that a 3W file knew only by its acronym gets its full name here.
        short = self.registrar.called(row["acronym"])
        bare = short if short and name_key(short.name) == name_key(row["acronym"]) else None
        current = current or known or bare
        values = self.values(row, current) | {"name": name}
        if current and name and name_key(name) != name_key(current.name):
            if name_key(name) in map(name_key, spellings(current)):
                del values["name"]
            elif current is bare:
                values["acronym"] = row["acronym"]
        return self.registrar.note(self.write(row, current, values))


class OfficeImporter(DirectoryImporter[Office]):
    model = Office

    def load(self, row: Row, current: Office | None) -> Office | None:
        values = self.values(row, current)
        if not row["name"]:
            where = next((step.name for step in reversed(self.steps(row)) if step.name), None)
            values["name"] = (
                current.name
                if current
                else " ".join(filter(None, (row["acronym"] or row["organisation"], where)))
            )
        return self.write(row, current, values)


class ContactImporter(DirectoryImporter[Contact]):
    model = Contact

    def keys(self, row: Row) -> Sequence[str | None]:
        name = name_key(" ".join(filter(None, _person(row).values())))
        return [name, row["email"] and row["email"].lower(), row["phone"]]

    def key_of(self, record: Contact) -> str | None:
        return name_key(record.name)

    def load(self, row: Row, current: Contact | None) -> Contact | None:
        values = self.values(row, current) | _person(row)
        if row["email"]:
            first, *others = re.findall(r"[^\s,;<>/]+@[^\s,;<>/]+", row["email"]) or [meant(row["email"])]
            values["email"] = first and first.removeprefix("mailto:")
            if others and not row["second_email"]:
                values["second_email"] = others[0]
        return self.write(row, current, values)


def _person(row: Row) -> dict[str, str | None]:
    """Beside a column of first names, “Nom” is the last name, and beside last names “Nombre” is the first."""
    first, last, full = row["first_name"], row["last_name"], row["full_name"]
    if full and not (row.has("first_name") or row.has("last_name")):
        last, comma, first = full.partition(",")
        if not comma:
            first, _space, last = full.rpartition(" ")
    elif full:
        first, last = (
            first or (full if row.has("last_name") else None),
            last or (None if row.has("last_name") else full),
        )
    return (
        {"first_name": (first or "").strip() or None, "last_name": last}
        if last
        else {"first_name": None, "last_name": first}
    )


class PlaceImporter(DirectoryImporter[Place]):
    """A row may name its parent's code, or every area above it."""

    model = Place

    def arrange(self, rows: Sequence[Row]) -> Sequence[Row]:
        """Parents first."""
        parents = {pcode_key(row["pcode"]): row["parent_code"] for row in rows if row["pcode"]}
        rows = super().arrange(rows)
        self._first_rows: dict[str | None, Row] = {}
        for row in rows:
            self._first_rows.setdefault(self.keys(row)[0], row)

        def depth(row: Row) -> tuple[int, int]:
            code, steps = row["parent_code"], 0
            while code and steps <= POINT:
                code, steps = parents.get(pcode_key(code)), steps + 1
            return steps, _stated_level(row) or 0

        return sorted(rows, key=depth)

    def keys(self, row: Row) -> Sequence[str | None]:
        steps = self.steps(row)
        code = row["pcode"] or (steps[-1].code if steps and not row["name"] else None)
        path = f"{row['name']}|{row['parent_code']}|{[step.name for step in steps]}"
        return [f"{pcode_key(code)}|{steps[:1]}" if code else path, path]

    def key_of(self, record: Place) -> str | None:
        return None

    def load(self, row: Row, current: Place | None) -> Place | None:
        steps, locator = self._all_steps(row), self.locator
        own = steps[-1]
        first = self._first_rows[self.keys(row)[0]]
        if first is not row and self.keys(first)[1] != self.keys(row)[1]:
            fault = _(
                "“%(name)s” is in row %(number)s already.", name=own.code or own.name, number=first.number
            )
            raise Invalid(fields={own.column: fault})
        place = locator.places[current.uri] if current else locator.locate(row, steps, self.point(row))
        assert place
        values = self.values(row, current)
        values |= {"name": own.name or place.name, "level": place.level, "pcode": place.pcode or own.code}
        if not current and name_key(values["name"]) in map(name_key, (place.name, *place.other_names)):
            values["name"] = place.name
        around = locator.locate(row, steps[:-1])
        if current:
            values["pcode"] = (
                own.code if own.code and len(own.code) == len(values["pcode"]) else values["pcode"]
            )
        if around and around.level < place.level and (current or around.level == place.level - 1):
            values["parent"] = place.parent if around in locator.lineage(place) else around.uri
        if None not in (position := self.position(row)).values() or (row["uri"] and row.has("latitude")):
            values |= position
        elif any(position.values()):
            validated(Place, {"name": place.name, **position})
        unchanged = (
            all(place.__dict__[name] == value for name, value in values.items()) and not row["audience"]
        )
        return place if unchanged else locator.note(self.write(row, place, values))

    def _whereabouts(self, row: Row, question: object) -> dict[str, Any]:
        return {}

    def _all_steps(self, row: Row) -> list[Step]:
        steps = self.steps(row)
        if not (row["name"] or (row["pcode"] and not steps)):
            if not steps:
                raise Invalid(fields={"name": _("This is required.")})
            return [*steps[:-1], steps[-1]._replace(code=steps[-1].code or row["pcode"])]
        if not steps and (
            country := country_of_pcode(row["pcode"] or "") or country_code(row["parent_code"] or "")
        ):
            steps = [Step(COUNTRY, None, country)]
        if row["parent_code"] and not country_code(row["parent_code"]):
            parent = self.locator.coded(row["parent_code"], around=self.locator.locate(row, steps[:1]))
            if parent is None:
                raise self.locator.unknown(Step(POINT, None, row["parent_code"], "parent_code"))
            steps = [Step(each.level, each.name, each.pcode) for each in self.locator.lineage(parent)][::-1]
        level = _stated_level(row)
        if level is None and row["level"]:
            raise Invalid(
                fields={"level": _("This must be one of: %(expected)s.", expected="0, 1, 2, 3, 4, 5")}
            )
        if level is None:
            level = (
                min(steps[-1].level + 1, POINT) if steps and row["parent_code"] else self._likely_level(row)
            )
        above = [step for step in steps if step.level < level]
        return [*above, Step(level, row["name"], row["pcode"], "pcode" if row["pcode"] else "name")]

    def _likely_level(self, row: Row) -> int:
        known = self.locator.coded(row["pcode"])
        return known.level if known else COUNTRY if country_code(row["pcode"] or "") else POINT


def _stated_level(row: Row) -> int | None:
    found = re.fullmatch(r"\D*([0-5])(\.0)?", row["level"] or "")
    return int(found[1]) if found else None
