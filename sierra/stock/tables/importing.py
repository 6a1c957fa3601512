"""Rows of an inventory to resources."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any
from zoneinfo import ZoneInfo

from sierra.errors import Invalid
from sierra.i18n import _
from sierra.records.audience import SITE_ITSELF
from sierra.records.field_types import json_number
from sierra.records.text_normalising import fold
from sierra.records.validation_errors import validated
from sierra.spreadsheets.extra_columns import details_of
from sierra.spreadsheets.imports.importer_interface import Batch, Importer, unknown_value_message
from sierra.spreadsheets.imports.options import ImportOptions
from sierra.spreadsheets.imports.report import CellConflict, Problem, Report
from sierra.spreadsheets.imports.row import Row
from sierra.stock.models import PLAIN_FIELDS, Resource
from sierra.stock.pack_rounding import excess
from sierra.stock.quantities import amount
from sierra.stock.services.bookings import out_on_loan
from sierra.stock.services.ledger import Reason
from sierra.stock.services.resources import add_resource, edit_resource, uncategorised, withdraw_resource
from sierra.stock.services.shortfalls import shortfalls
from sierra.stock.services.unit_changes import changes_unit, known_ratio, with_changes
from sierra.stock.tables.category_groups import CategoryGroups
from sierra.stock.tables.category_matching import Categoriser
from sierra.stock.tables.expiry_cells import UnreadExpiry
from sierra.stock.tables.out_of_service import ServiceStatus, service_of
from sierra.stock.tables.row_names import description_of, name_of, with_strength_and_form
from sierra.stock.tables.shelf_counts import owned_after_count
from sierra.stock.tables.storekeeping_columns import (
    expiry_field,
    expiry_warning,
    in_unit_of_line,
    means_on_hand,
    minimum_field,
    pack_fields,
)
from sierra.stock.units import question_about, rescale, unit_key
from sierra.storage.transaction import Transaction
from sierra.tables.columns import URI
from sierra.tables.numbers import Amount

_NONE, _ONE = Decimal(0), Decimal(1)
_LIKE_START = 4
_DESCRIBING = ("description", "type", "make", "model", "size")
_COPIED = {"place": None, "location": None} | {
    field.name: field.default
    for field in PLAIN_FIELDS
    if field.name not in ("pack_size", "pack_unit", "minimum", "expires")
}
"""The fields that are taken from their cells as they stand, and what a blank cell gives each."""
_service_of = lru_cache(maxsize=1024)(service_of)


class ResourceImporter(Importer[Resource]):
    independent = True
    publishes_details = True
    once_details = ("lot", "expires", "pack_size", "pack_unit", "minimum")
    derived_fields = ("types", "busy", "last_counted")

    def __init__(self, tx: Transaction, options: ImportOptions, report: Report) -> None:
        super().__init__(tx, options, report)
        self._categories = Categoriser(self.store)
        self._groups = CategoryGroups(self._categories, options, report)
        self._today = tx.now.astimezone(ZoneInfo(self.store.profile.zone)).date()
        self._lot_headings: set[str] = set()
        self._vacated: set[Row] = set()
        """Rows that still list goods at a place that they have been moved from."""

    def keys(self, row: Row) -> Sequence[str | None]:
        """Return a row's keys. A code of digits alone counts for less: it may be a row number, which shifts."""
        code, name, place = (fold(text or "") for text in (row["code"], name_of(row), row["place"]))
        sure = bool(code) and not code.isdecimal()
        return (
            f"{code}\n{name}\n{place}",
            f"{code}\n{place}" if sure else f"\n{name}\n{place}",
            code and f"{code}\n{place}",
            code,
            None if sure else name,
            *(() if code else self._keys_if_renamed(row, name)),
        )

    def _keys_if_renamed(self, row: Row, name: str) -> Iterator[str | None]:
        """Yield keys that hold if only the name changed, and it begins alike or means the same kind of thing."""
        rest = repr([sorted(item for item in row.values.items() if item[0] != "name"), row.details])
        category = self._categories.synonym_of(name_of(row) or "")
        yield name[:_LIKE_START] + rest
        yield category and category + rest

    def arrange(self, rows: Sequence[Row]) -> Sequence[Row]:
        self._categories.survey(rows)
        uncounted = {row.origin.sheet: row for row in rows if not (row.has("quantity") or row[URI.name])}
        self._lot_headings = {row.origin.headings.get("lot", "") for row in rows if row["lot"]}
        for row in uncounted.values():
            note = _("No column was read as the quantity, so each new row counts as one item.")
            self._report.warn(Problem(note, sheet=row.origin.sheet or None))
        return rows

    def key_if_unplaced(self, row: Row) -> str | None:
        return fold(f"{row['code'] or ''}\n{name_of(row) or ''}\n") if row["place"] else None

    def key_of(self, record: Resource) -> str:
        return fold(f"{record.code or ''}\n{record.name}\n{record.place or ''}")

    def batch(self, row: Row) -> Batch | None:
        lot, expires = row["lot"], None if isinstance(row["expires"], UnreadExpiry) else row["expires"]
        return Batch(fold(lot or ""), str(expires or "")) if lot or expires else None

    def batch_of(self, uri: str) -> Batch:
        """Return a record's lot and expiry as the last file had them, since either may have been corrected here."""
        values = self.merger.last_imported(uri) or dict(self.store.find(Resource, uri) or {})
        details = {} if values.get("lot") else details_of(self.store, uri, SITE_ITSELF)
        lot = values.get("lot") or next((details[key] for key in self._lot_headings if key in details), "")
        return Batch(fold(lot), str(values.get("expires") or ""))

    def present_batch_of(self, uri: str) -> Batch:
        line = self.store.find(Resource, uri)
        return Batch(fold(line.lot), str(line.expires or "")) if line and line.lot else self.batch_of(uri)

    def follows_move(self, uri: str, new_row: Row, old_row: Row) -> bool:
        """Keep a move from being doubled or undone by an old row whose quantity is as it was."""
        there, here = (row["quantity"].number if row["quantity"] else _NONE for row in (old_row, new_row))
        if not there or json_number(there) != self.merger.last_cell(uri, "quantity"):
            return True
        if here:
            self._vacated.add(old_row)
        return bool(here)

    def reloads(self, row: Row, uri: str) -> bool:
        # A year that was still to come at the last import may now be past.
        if super().reloads(row, uri) or isinstance(row["expires"], UnreadExpiry):
            return True
        if (name := self._uncategorised.get(uri)) is None:
            return False
        if self._groups.chosen_for(row, name):
            return True
        self._groups.add(row, name, None)
        return False

    def stays_withdrawn(self, row: Row) -> bool:
        """Report a conflict, in which the withdrawal is the safer side: the row may list goods that are gone."""
        kept, heading = self.options.prefer or "site", row.origin.headings.get("name", "")
        sides = name_of(row) or "", _("Listed"), _("Withdrawn")
        self._report.add_conflict(
            CellConflict(row.number, row.origin.sheet or None, heading, "name", *sides, kept)
        )
        return kept == "site"

    @cached_property
    def _uncategorised(self) -> dict[str, str]:
        """The names of our resources with no category, by URI."""
        clause, values = uncategorised(self.store.select(Resource, SITE_ITSELF).own()).clause()
        query = f"SELECT r.uri, json_extract(r.data, '$.name') {clause}"
        return {row[0]: row[1] for row in self.store.database.rows(query, *values)}

    def finish(self) -> None:
        self._groups.report()

    def linked_fields(self, *versions: Mapping[str, Any]) -> Iterator[Sequence[str]]:
        yield from super().linked_fields(*versions)
        # Amounts in different units cannot be compared, nor one side's put with the other's unit.
        if len({unit_key(version["unit"]) for version in versions if version.get("unit")}) > 1:
            yield "quantity", "unit", "out_of_service", "minimum", "pack_size", "pack_unit"
        yield "pack_size", "pack_unit"

    def file_is_safer(self, fields: Sequence[str], in_file: Resource, on_site: Resource) -> bool:
        match fields:
            case ["quantity"]:
                return in_file.quantity < on_site.quantity
            case ["out_of_service"]:
                return in_file.out_of_service > on_site.out_of_service
            case ["expires"]:
                return (in_file.expires or date.max) < (on_site.expires or date.max)
        return super().file_is_safer(fields, in_file, on_site)

    def label_of(self, value: str) -> str:
        return self._categories.label(value) or super().label_of(value)

    def load(self, row: Row, current: Resource | None) -> Resource:
        cells: dict[str, Any] = {}
        values = self._stock(row, current, cells)
        values |= pack_fields(self, row, values, current)
        values |= minimum_field(self, row, values, current)
        values |= expiry_field(row, current, self._today, cells)
        if any(map(row.has, ("out_of_service", "status", "checked_out"))):
            values["out_of_service"] = self._out_of_service(row, values, current)
        if current is None and row in self._vacated:
            amounts = values.keys() & {"quantity", "out_of_service"}
            cells |= {name: json_number(values[name]) for name in amounts}
            values |= dict.fromkeys(amounts, _NONE)
        values |= self._names(row, current, cells)
        values |= self._position(row)
        values |= _copied(row)
        name = values.get("name") or (current.name if current else "")
        values |= self._category(row, name, current, cells)
        if is_unfiled := not values.get("category", current and current.category):
            values |= self._category_of_group(row, name, cells)
        values |= self._consumable(row, current, values.get("category"))
        if audience := row["audience"] or self.options.audience:
            values["audience"] = audience
        elif not current and row[URI.name] and not row.has("audience"):
            self.warn(row, None, _("This export does not say who may see its records. Choose an audience."))
        self.merger.note_cells(cells)
        if current is None:
            resource = add_resource(self.tx, validated(Resource, values))
        else:
            changes = self.merger.changes(row, current, _changed(current, values, exact=True), values)
            resource = self._edit(row, current, changes, values)
        if is_unfiled or not resource.category:
            self._groups.add(row, name, resource.category)
        if warning := expiry_warning(row, resource, self._today):
            self.warn(row, "expires", warning)
        return resource

    def _edit(
        self, row: Row, current: Resource, changes: Mapping[str, Any], given: Collection[str]
    ) -> Resource:
        """Save a row's changes. What is on hand has been counted, so it stands even if promises then cannot."""
        on_hand = means_on_hand(row.origin.headings.get("quantity", ""))
        is_count = on_hand and "quantity" in changes and not row[URI.name]
        edited = _changed(current, changes, exact=False)
        if is_count and current.busy and not changes_unit(current, edited):
            owned = owned_after_count(self, row, current, edited.quantity)
            edited = _changed(edited, {"quantity": owned}, exact=False)
        if is_count and edited.out_of_service and not changes_unit(current, edited):
            on_shelf = excess(edited, edited.quantity, out_on_loan(self.store, current.uri))
            edited = edited.changed(out_of_service=min(edited.out_of_service, on_shelf))
        if "quantity" in given and self._is_still_in_old_unit(row, current, edited):
            given = set(given) - {"quantity", "out_of_service", "minimum"}
        resource = edit_resource(self.tx, edited, Reason.IMPORTED, given, is_count)
        if (
            is_count
            and current.busy
            and any(each.quantity for each in shortfalls(self.store, current.uri).values())
        ):
            self.warn(row, "quantity", _("This is less than is booked, so promises are at risk."))
        return resource

    def _is_still_in_old_unit(self, row: Row, current: Resource, edited: Resource) -> bool:
        """Return whether the user says so of a row that has a new unit beside the same number."""
        if not (changes_unit(current, edited) and 0 < edited.quantity == current.quantity):
            return False
        written, factor = amount(edited.quantity, edited.unit), known_ratio(current, edited)
        if factor is None:
            self.warn(
                row, "unit", _("The unit is new and the number is not. It was taken as the file has it.")
            )
            return False
        choices = {"written": written, "converted": amount(rescale(current.quantity, factor), edited.unit)}
        text = f"{current.name} ({amount(current.quantity, current.unit)})"
        return self.choose(row, "unit", f"unit:{current.slug}", text, choices, "written") == "converted"

    def relocated(self) -> Iterable[Resource]:
        moves = "SELECT resource FROM movements WHERE reason = ? AND change = '0'"
        moved = {uri for (uri,) in self.store.database.rows(moves, Reason.MOVED.value)}
        uris = moved.union(self.merger.changed_since(Resource, "place"))
        return filter(None, (self.store.find(Resource, uri) for uri in sorted(uris)))

    def in_use(self) -> set[str]:
        rows = self.store.database.rows(
            "SELECT item FROM booked_windows UNION SELECT target FROM links WHERE target BETWEEN ?1 AND ?1 || '~'",
            self.store.uri_of(Resource, ""),
        )
        return {uri for (uri,) in rows}

    def withdraw(self, uri: str) -> None:
        withdraw_resource(self.tx, uri)

    def _names(self, row: Row, current: Resource | None, cells: dict[str, Any]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        describes = any(map(row.has, _DESCRIBING))
        if describes or row.has("name") or not current:
            if not (name := name_of(row)):
                raise Invalid(
                    fields={"name": _("This row has no name, and no type, model or code to make one from.")}
                )
            values["name"] = with_strength_and_form(name, row)
        published = _detail_lines(row.details) if self.options.publish_details else []
        if describes:
            description = description_of(row, values["name"])
        else:
            description = self._own_description(row, current) if current else None
            if not published and description == (current and current.description):
                return values
            cells["description"] = "\n".join(published)
        return values | {"description": "\n".join(filter(None, (description, *published))) or None}

    def _own_description(self, row: Row, current: Resource) -> str | None:
        """Return a resource's description, without what an earlier import published from these columns."""
        if not current.description:
            return None
        earlier = details_of(self.store, current.uri, SITE_ITSELF)
        text = f"\n{current.description}\n"
        for line in _detail_lines({key: earlier[key] for key in earlier if row.origin.has_detail(key)}):
            text = text.replace(f"\n{line}\n", "\n")
        return text[1:-1]

    def _stock(self, row: Row, current: Resource | None, cells: dict[str, Any]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        cell = row["quantity"]
        if cell:
            values["quantity"] = cell.number
        elif row.has("quantity"):
            values["quantity"] = _NONE
            self.warn(row, "quantity", _("The quantity is blank, and was taken as 0."))
        if current and values.get("quantity", -1) >= 0 and (lent := self._lent_besides(row, current)):
            cells["quantity"] = json_number(values["quantity"])
            values["quantity"] += lent
        if (unit := (cell and cell.unit) or row["unit"]) or row.has("unit"):
            values["unit"] = unit
        if question := question_about(unit):
            self.warn(row, "unit" if row["unit"] else "quantity", question)
        return values

    def _lent_besides(self, row: Row, current: Resource) -> Decimal:
        """Return how much is out on loan, if the file counts only what is on the shelf."""
        if row[URI.name] or not (lent := out_on_loan(self.store, current.uri)):
            return _NONE
        heading = row.origin.headings.get("quantity", "")
        choices = {"on-hand": _("on the shelf, without loans"), "owned": _("all that we own, with loans")}
        usual = "on-hand" if means_on_hand(heading) else "owned"
        return (
            lent if self.choose(row, "quantity", "quantity", heading, choices, usual) == "on-hand" else _NONE
        )

    def _out_of_service(self, row: Row, values: Mapping[str, Any], current: Resource | None) -> Decimal:
        whole = max(values.get("quantity", current.quantity if current else _ONE), _NONE)
        out = row["out_of_service"]
        if out is True:
            return whole
        if isinstance(out, Amount):
            if (converted := in_unit_of_line(out, values, current)) is not None:
                return converted
            note = _(
                "“%(unit)s” does not convert to the quantity's unit, so only the number was read.",
                unit=out.unit,
            )
            self.warn(row, "out_of_service", note)
            return out.number
        if out:
            return Decimal(out)
        if row["checked_out"] and whole <= 1 and not self._lent_but_free(row):
            return whole
        return whole if row["status"] and not self._in_service(row, row["status"]) else _NONE

    def _lent_but_free(self, row: Row) -> bool:
        """Return whether the user says that an asset can be promised though it is checked out."""
        label = " ".join(dict.fromkeys(filter(None, (name_of(row), row["code"]))))
        choices = {"in": _("in service"), "out": _("out of service")}
        text = _("%(item)s is checked out", item=label)
        return (
            self.choose(row, "checked_out", f"lent:{fold(row['code'] or label)}", text, choices, "out")
            == "in"
        )

    def _in_service(self, row: Row, status: str) -> bool:
        service = _service_of(status)
        if service in (ServiceStatus.IN, ServiceStatus.OUT):
            return service is ServiceStatus.IN
        choices = {"in": _("in service"), "out": _("out of service")}
        usual = "out" if service is ServiceStatus.HELD_BACK else "in"
        return self.choose(row, "status", f"status:{fold(status)}", status, choices, usual) == "in"

    def _position(self, row: Row) -> dict[str, Any]:
        if not any(map(row.has, ("latitude", "longitude", "position"))):
            return {}
        latitude, longitude = row["position"] or (row["latitude"], row["longitude"])
        if not row.has(URI.name) and latitude == longitude == 0:
            # What a system writes when it has no position.
            latitude = longitude = None
        if (latitude is None) != (longitude is None):
            self.warn(row, "latitude", _("Only half of the position is given, so it was left out."))
            latitude = longitude = None
        return {"latitude": latitude, "longitude": longitude}

    def _category(
        self, row: Row, name: str, current: Resource | None, cells: dict[str, Any]
    ) -> dict[str, Any]:
        """Return the category. A suggestion never overrules one set on the page."""
        values: dict[str, Any] = {}
        said, category = row["category"], current.category if current else None
        if row.has(URI.name) and row.has("category"):
            stated = said and self._categories.called(said, category)
            if said and not stated:
                self.warn(row, "category", unknown_value_message(said, self._categories.labels()))
            values["category"] = category = said and (stated or category)
        elif said or not current:
            if not current or self._categories.contradicts(said, category):
                category = self._categories.likeliest(row, name)
            values["category"] = category
            cells |= {"category": said} if said else {}
        return values

    def _category_of_group(self, row: Row, name: str, cells: dict[str, Any]) -> dict[str, Any]:
        if not (chosen := self._groups.chosen_for(row, name)):
            return {}
        cells["category"] = chosen
        return {"category": chosen}

    def _consumable(self, row: Row, current: Resource | None, category: str | None) -> dict[str, Any]:
        if row["consumable"] is not None:
            return {"consumable": row["consumable"]}
        if current:
            return {}
        return {"consumable": category is not None and self._categories.usually_consumable(category)}


def _changed(current: Resource, values: Mapping[str, Any], exact: bool) -> Resource:
    """Return a resource with these values. Unless `exact` ones say so, no more is out of service than there is."""
    if not exact and "out_of_service" in values:
        quantity = max(values.get("quantity", current.quantity), _NONE)
        values = {**values, "out_of_service": min(values["out_of_service"], quantity)}
    return with_changes(current, values)


def _copied(row: Row) -> dict[str, Any]:
    return {name: row.values.get(name, blank) for name, blank in _COPIED.items() if row.has(name)}


def _detail_lines(details: Mapping[str, str]) -> list[str]:
    return [f"{heading}: {text}" for heading, text in details.items()]
