"""Imports 3W sheets: roles, money, rows with invalid cells, and rows that name several activities."""

import re
from collections.abc import Iterator, Sequence
from itertools import product
from textwrap import shorten
from typing import Any

from sierra.directory.matching.term_index import standard_spellings
from sierra.directory.models.activities import Activity
from sierra.directory.models.name_matching import name_key
from sierra.directory.tables.sheets.base_importer import DirectoryImporter, changed_row
from sierra.directory.tables.sheets.cell_text import is_numbered_twin, real_text, split, text_at
from sierra.directory.tables.sheets.counted_units import with_people_only
from sierra.errors import Invalid
from sierra.i18n import _
from sierra.records.field_types import MAX_NAME_LENGTH
from sierra.records.validation_errors import validated
from sierra.spreadsheets.imports.row import Row, RowOrigin
from sierra.tables.columns import URI
from sierra.tables.vocabulary import heading_key, word_set

_TITLE_COLUMNS = ("name", "description", "subsector", "sector", "standard_cluster", "organisation", "acronym")
_MAX_FROM_A_LINE = 50
_UNTICKED = ("no", "non", "n", "false", "faux", "falso")
_ADULTS, _CHILDREN = ("women", "men"), ("girls", "boys")
_FIGURES = (
    *("targeted", "reached", "households", "others_reached", "amount", "funding", "items"),
    *(f"{figure}_{group}" for figure in ("targeted", "reached") for group in _ADULTS + _CHILDREN),
)
_BETWEEN_ORGANISATIONS = re.compile(r";| \+ ")


class ActivityImporter(DirectoryImporter[Activity]):
    model = Activity

    def arrange(self, rows: Sequence[Row]) -> Sequence[Row]:
        arranged = super().arrange(rows)
        origins = {row.origin.sheet: row.origin for row in rows}
        several = {sheet: ActivitySplitter(origin) for sheet, origin in origins.items()}
        note = _(
            "This names several sectors or organisations. Each gets an activity, and the first its figures."
        )
        found: list[Row] = []
        for line in arranged:
            parts = several[line.origin.sheet].of(with_people_only(line))
            if len(parts) > 1:
                self.warn(line, None, note)
            found += parts
        return found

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

    def load_row(self, row: Row, current: Activity | None) -> Activity | None:
        # First, so that an organisation is made with its acronym before its bare name is looked up.
        self.organisation(row)
        partner = self._partner(row)
        values = self.values(row, current) | self._funding(row, current) | _people(row)
        if partner and row["partner_acronym"]:
            values["partners"] = [partner]
        self._note_partners_type(row)
        if not values.get("organisation") and values.get("partners"):
            values["organisation"] = values["partners"][0]
        if values.get("partners") and not row["uri"]:
            values["partners"] = [uri for uri in values["partners"] if uri != values.get("organisation")]
        if not values.get("sector") and not row["uri"] and (cluster := real_text(row["standard_cluster"])):
            values["sector"] = self.terms.find(row, "standard_cluster", "sector", cluster)
        self._name(row, current, values)
        if not (current or values.get("organisation")):
            self.warn(row, "organisation", _("No organisation is named. The activity is kept without one."))
        return self.write(row, current, self._without_invalid_cells(row, values))

    def _partner(self, row: Row) -> str | None:
        acronym = real_text(row["partner_acronym"])
        found = (
            self.organisations.find(row, "partners", real_text(row["partners"]), acronym) if acronym else None
        )
        return found.uri if found else None

    def _note_partners_type(self, row: Row) -> None:
        text = real_text(row["partner_type"])
        partner = self.organisations.called(row["partner_acronym"] or row["partners"]) if text else None
        if text and partner and not partner.type:
            self.organisations.fill_in(
                partner, type=self.terms.find(row, "partner_type", "organisation-type", text)
            )

    def _funding(self, row: Row, current: Activity | None) -> dict[str, Any]:
        columns = {"donor", "donor_acronym", "amount", "currency"}
        if row["funding"] or not any(map(row.has, columns)):
            return {}
        if {"funding", *columns} - {"donor_acronym"} <= self.as_exported(row, current):
            return {}
        names = (real_text(row["donor"]) or "").split(";")
        acronym = real_text(row["donor_acronym"]) if len(names) == 1 else None
        donors = [
            found for name in names if (found := self.organisations.find(row, "donor", name.strip(), acronym))
        ]
        lines: list[dict[str, Any]] = [{"donor": donor.uri} for donor in donors]
        if row["amount"] is not None:
            # A sum that several donors gave together is not any one's.
            lines += [] if len(lines) == 1 else [{}]
            lines[-1] |= {
                "amount": round(row["amount"], 4),
                "currency": row["currency"] or _currency_written(row),
            }
        return {"funding": lines}

    def _name(self, row: Row, current: Activity | None, values: dict[str, Any]) -> None:
        if current and not row["name"]:
            values.pop("name", None)
            return
        texts = (row[column] if row["uri"] else real_text(row[column]) for column in _TITLE_COLUMNS)
        text = " ".join(next(filter(None, texts), "").split()) or _("Activity")
        values["name"] = (
            text if len(text) <= MAX_NAME_LENGTH else shorten(text, MAX_NAME_LENGTH, placeholder="…")
        )
        if real_text(row["name"]) and values["name"] != text:
            values["description"] = "\n\n".join(filter(None, (text, row["description"])))

    def _without_invalid_cells(self, row: Row, values: dict[str, Any]) -> dict[str, Any]:
        """Report and leave blank each cell that breaks a rule, such as an end before the start."""
        while True:
            given = {name: value for name, value in values.items() if value is not None}
            try:
                validated(Activity, {"name": "-"} | given)
            except Invalid as error:
                for path, message in error.fields.items():
                    field, *inside = path.split(".")
                    column = inside[-1] if field == "funding" and inside and row.has(inside[-1]) else field
                    self.warn(row, column, f"{message} " + _("It is left blank."))
                    if field == "funding" and len(inside) == 2:
                        values[field][int(inside[0])].pop(inside[1], None)
                    else:
                        values |= dict.fromkeys(
                            ("latitude", "longitude") if field.endswith("itude") else (field,)
                        )
            else:
                return values


def _currency_written(row: Row) -> str | None:
    """Return the currency in the amount's cell or heading. A dollar sign alone is many countries'."""
    from babel.numbers import is_currency

    heading = row.origin.headings["amount"]
    text = (
        f"{row.details.get(heading, '')} {heading}".replace("€", " EUR ")
        .replace("£", " GBP ")
        .replace("US$", " USD ")
    )
    return next(filter(is_currency, re.findall(r"\b[A-Z]{3}\b", text)), None)


def _people(row: Row) -> dict[str, Any]:
    """Return the people targeted and reached, added up from their groups where the row has no total."""
    totals = {}
    for figure in ("targeted", "reached"):
        counts = [row[f"{figure}_{group}"] for group in _ADULTS]
        if counts == [None, None] or _counts_adults(row.origin.headings.get(f"{figure}_women", "")):
            counts += [row[f"{figure}_{group}"] for group in _CHILDREN]
        if row[figure] is None and any(count is not None for count in counts):
            totals[figure] = sum(filter(None, counts))
    return totals


def _counts_adults(heading: str) -> bool:
    """Return whether a heading is “Women”, which leaves girls out, and not “Female”, which includes them."""
    return word_set("women").occurs_in(heading_key(heading))


class ActivitySplitter:
    """Splits a line that names several sectors or organisations into an activity for each, so that each counts."""

    def __init__(self, origin: RowOrigin) -> None:
        heading, details = origin.headings.get("sector"), origin.details.items()
        self._further = [at for text, at in details if heading and is_numbered_twin(heading, text)]
        # Of two columns that are both tagged #sector, the second is read as the cluster.
        self._cluster_is_further = is_numbered_twin(
            heading or "", origin.headings.get("standard_cluster", "?")
        )
        ticks = {text: at for text, at in details if _is_sector(text)}
        self._ticks = (
            ticks if len(ticks) > 1 and not (heading or "standard_cluster" in origin.headings) else {}
        )

    def of(self, line: Row) -> list[Row]:
        """Return a row for each of a line's activities.

        Only the first keeps the line's people and money, which would otherwise be counted again.
        """
        if line[URI.name] or line.errors:
            return [line]
        sectors = list(dict.fromkeys(self._sectors(line))) or [line["sector"]]
        column = "organisation" if line["organisation"] else "acronym"
        pairs = list(product(self._organisations(line, column), sectors))
        if pairs == [(line[column], line["sector"])] or len(pairs) > _MAX_FROM_A_LINE:
            return [line]
        if len(sectors) > 1:
            line = changed_row(line, {"standard_cluster": None})
        first, *others = (changed_row(line, {column: who, "sector": sector}) for who, sector in pairs)
        return [first, *(changed_row(each, dict.fromkeys(_FIGURES)) for each in others)]

    def _sectors(self, line: Row) -> Iterator[str]:
        further = [text_at(line, at) for at in self._further]
        if self._cluster_is_further:
            further.insert(0, line["standard_cluster"])
        for text in filter(None, map(real_text, (line["sector"], *further))):
            yield from self._listed(text)
        for sector, at in self._ticks.items():
            if (tick := text_at(line, at)) and _is_tick(tick):
                yield sector

    def _listed(self, text: str) -> list[str]:
        """Return the sectors that a cell lists.

        Commas and slashes are also part of names such as “Shelter/NFI”, so they part only standard sectors.
        """
        parts = split(text, ";|,/&+")
        if len(parts) < 2 or _is_sector(text):
            return [text]
        return parts if all(map(_is_sector, parts)) else split(text)

    def _organisations(self, line: Row, column: str) -> list[str | None]:
        """Return the organisations that a cell lists. With both a name and an acronym, a line has only one."""
        names = [name.strip() for name in _BETWEEN_ORGANISATIONS.split(line[column] or "") if name.strip()]
        is_list = len(names) > 1 and not (line["organisation"] and line["acronym"])
        return [*dict.fromkeys(names)] if is_list else [line[column]]


def _is_sector(text: str) -> bool:
    return name_key(text) in standard_spellings("sector")


def _is_tick(text: str) -> bool:
    return text in ("✓", "✔", "√", "☑", "•", "*") or bool(real_text(text) and name_key(text) not in _UNTICKED)
