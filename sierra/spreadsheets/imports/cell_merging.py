"""Merges a row with a record that has changed on the site since the last version of the file.

Each imported record keeps a baseline: its fields as that file gave them. A cell that still says the same changes
nothing. A field that only the file changed is taken. One that both changed, differently, is a conflict.
"""

import json
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import blake2b
from typing import TYPE_CHECKING, Any

from sierra.i18n import _
from sierra.records.model import Model
from sierra.spreadsheets.imports.earlier_versions import exported_version, last_imported_version
from sierra.spreadsheets.imports.report import CellConflict, Report
from sierra.spreadsheets.imports.row import Row
from sierra.tables.columns import URI, VERSION

if TYPE_CHECKING:
    from sierra.spreadsheets.imports.importer_interface import Importer

Values = dict[str, Any]
"""A record's fields as JSON. One that is None is left out."""

_SHOWN_LENGTH = 120
_AS_CREATED = ""
"""Stands for the fields of a record's first version, which the journal has. A large file need not write them twice."""


@dataclass
class _Baseline:
    values: Values
    cells: Values = field(default_factory=dict)
    """What a cell said, where its field's value does not follow from that cell alone."""
    unsettled: set[str] = field(default_factory=set)
    """The fields whose conflicts were left as the site had them, though nobody chose that."""
    later: Sequence[Values] = ()
    """For an exported row, the versions of its record since the export."""


class CellMerger:
    """Merges the rows of one run, and keeps their baselines for the next."""

    def __init__(self, importer: "Importer[Any]", report: Report) -> None:
        self._importer, self._report = importer, report
        self._store, self._prefer = importer.store, importer.options.prefer
        self._left_out = {"uri", "site", *importer.derived_fields}
        self._unsaved: dict[str, tuple[str, str | None, str | None]] = {}
        self._baseline: _Baseline | None = None
        self._cells: Values = {}
        self._conflicts: list[CellConflict] = []

    def reopens(self, uri: str) -> bool:
        """Return whether a row must be loaded though it is as it was, because the user now prefers a side."""
        return self._prefer is not None and uri in self._unsettled

    @cached_property
    def _unsettled(self) -> set[str]:
        query = "SELECT uri FROM import_baselines WHERE unsettled IS NOT NULL"
        return {uri for (uri,) in self._store.database.execute(query)}

    def last_imported(self, uri: str) -> Values | None:
        """Return a record's fields as the last file gave them, if those were kept."""
        baseline = self._stored(uri)
        return baseline.values if baseline else None

    def last_cell(self, uri: str, name: str) -> Any:
        """Return what the last file said for one of a record's fields, if that was kept."""
        baseline = self._stored(uri)
        return baseline and baseline.cells.get(name, baseline.values.get(name))

    def changed_since(self, kind: type[Model], name: str) -> Iterator[str]:
        """Yield the records in which a field is no longer as the last file gave it."""
        candidates = self._store.database.rows(
            "SELECT uri, json_extract(r.data, ?1) FROM import_baselines b CROSS JOIN records r USING (uri)"
            " WHERE +r.kind = ?2 AND CASE b.fields WHEN ?3"
            " THEN EXISTS (SELECT 1 FROM journal j WHERE j.uri = b.uri AND +j.position < r.position)"
            " ELSE json_extract(b.fields, ?1) IS NOT json_extract(r.data, ?1) END",
            f"$.{name}",
            kind.kind.name,
            _AS_CREATED,
        )
        return (uri for uri, now in candidates if (self.last_imported(uri) or {}).get(name) != now)

    def begin_row(self) -> None:
        self._baseline, self._cells, self._conflicts = None, {}, []

    def note_cells(self, cells: Values) -> None:
        """Say, by field, what the row's cell says. That then decides whether the file has changed the field."""
        self._cells = cells

    def changes(self, row: Row, current: Model, proposed: Model, given: Collection[str]) -> dict[str, Any]:
        """Return the fields to change. `proposed` is `current` with the `given` fields as the row has them."""
        site, file = self._values(current), self._values(proposed)
        is_export = row[URI.name] == current.uri
        baseline = (
            self._of_export(row, current, proposed, given)
            if is_export
            else self._of_source(current, proposed, given)
        )
        changes: dict[str, Any] = {}
        for group in self._groups(given, baseline.values, file, site):
            said = [name for name in group if name in given]
            before = {name: baseline.values.get(name) for name in group}
            file_changed = self._advance(baseline, said, file)
            reopened = self._prefer is not None and not baseline.unsettled.isdisjoint(said)
            if all(file.get(name) == site.get(name) for name in said):
                baseline.unsettled -= set(said)
            elif not (file_changed or reopened):
                # An older export undoes nothing unasked, but its user may mean to go back to it.
                if is_export:
                    changes |= self._settle(row, said, current, proposed, file_is_safer=False)
            elif not reopened and all(site.get(name) == value for name, value in before.items()):
                changes |= {name: getattr(proposed, name) for name in said}
            elif (items := _merged_list(group, before, (file, proposed), (site, current))) is not None:
                changes[group[0]] = items
            else:
                is_old = any(
                    all(each.get(name) == file.get(name) for name in said) for each in baseline.later
                )
                safer = not is_old and self._importer.file_is_safer(group, proposed, current)
                changes |= (taken := self._settle(row, said, current, proposed, safer))
                baseline.unsettled -= set(said)
                if not (taken or self._prefer):
                    baseline.unsettled |= set(said)
        self._baseline = None if is_export else baseline
        return changes

    def end_row(self, record: Model, is_new: bool) -> int:
        """Keep the baseline of a row that was loaded, report its conflicts, and return how many they are."""
        if is_new and self._importer.independent and not record.kind.personal:
            self._unsaved[record.uri] = _AS_CREATED, _json_or_none(self._cells), None
        elif is_new:
            self._baseline = _Baseline(self._values(record), self._cells)
        if baseline := self._baseline:
            unsettled = _json_or_none(sorted(baseline.unsettled))
            self._unsaved[record.uri] = json.dumps(baseline.values), _json_or_none(baseline.cells), unsettled
        for conflict in self._conflicts:
            self._report.add_conflict(conflict)
        return len(self._conflicts)

    def save(self, dry_run: bool) -> None:
        """Write the baselines that are waiting."""
        if not dry_run:
            rows = [(uri, *texts) for uri, texts in self._unsaved.items()]
            self._store.database.execute_many("REPLACE INTO import_baselines VALUES (?, ?, ?, ?)", rows)
        self._unsaved.clear()

    def _values(self, record: Model) -> Values:
        values = record.model_dump(mode="json", exclude=self._left_out, exclude_none=True)
        # Striking a name from other people's records could not reach a copy of them here.
        return {name: _digest(value) for name, value in values.items()} if record.kind.personal else values

    def _stored(self, uri: str) -> _Baseline | None:
        query = "SELECT fields, cells, unsettled FROM import_baselines WHERE uri = ?"
        if not (texts := self._unsaved.get(uri) or self._store.database.row(query, uri)):
            return None
        fields, cells, unsettled = texts
        values = self._as_created(uri) if fields == _AS_CREATED else json.loads(fields)
        return _Baseline(values, json.loads(cells or "{}"), set(json.loads(unsettled or "[]")))

    def _as_created(self, uri: str) -> Values:
        first = self._store.journal.first(uri, self._store.uri)
        model = first and self._store.indexer.model_of(first.record)
        return self._values(model) if model else {}

    def _of_source(self, current: Model, proposed: Model, given: Collection[str]) -> _Baseline:
        return self._stored(current.uri) or _Baseline(
            self._values(last_imported_version(self._store, current, proposed, given))
        )

    def _of_export(self, row: Row, current: Model, proposed: Model, given: Collection[str]) -> _Baseline:
        exported, *later = exported_version(self._store, current, proposed, given, row[VERSION.name])
        return _Baseline(self._values(exported), later=[self._values(each) for each in later])

    def _groups(self, given: Collection[str], *versions: Values) -> Iterator[Sequence[str]]:
        """Yield the given fields: together those that make sense only together, and the others alone."""
        left = dict.fromkeys(given)
        for group in self._importer.linked_fields(*versions):
            if any(name in left for name in group):
                left = {name: None for name in left if name not in group}
                yield group
        yield from ((name,) for name in left)

    def _advance(self, baseline: _Baseline, names: Sequence[str], file: Values) -> bool:
        """Bring these fields of the baseline up to this file, and return whether the file has changed any."""
        changed = False
        for name in names:
            before, value = baseline.values.get(name), file.get(name)
            cell = self._cells.get(name, value)
            if baseline.cells.pop(name, before) != cell and value != before:
                baseline.values[name], changed = value, True
            if cell != baseline.values.get(name):
                baseline.cells[name] = cell
        return changed

    def _settle(
        self, row: Row, names: Sequence[str], current: Model, proposed: Model, file_is_safer: bool
    ) -> dict[str, Any]:
        """Note a conflict, and return what is to be taken from the file."""
        kept = self._prefer or ("file" if file_is_safer else "site")
        heading = next(filter(None, map(row.origin.headings.get, names)), names[0])
        file, site = (self._in_words(record, names) for record in (proposed, current))
        self._conflicts.append(
            CellConflict(
                row.number, row.origin.sheet or None, heading, names[0], current.label(), file, site, kept
            )
        )
        return {name: getattr(proposed, name) for name in names} if kept == "file" else {}

    def _in_words(self, record: Model, names: Sequence[str]) -> str:
        def words(value: object) -> str:
            if isinstance(value, bool):
                return _("yes") if value else _("no")
            if isinstance(value, list | dict):
                parts = value.values() if isinstance(value, dict) else value
                return (" " if isinstance(value, dict) else ", ").join(filter(None, map(words, parts)))
            return "" if value is None else self._importer.label_of(str(value))

        values = record.model_dump(mode="json", include=set(names), exclude_none=True)
        # Beside a quantity, a nought for what is out of service would read as a part of it.
        shown = {
            name: values.get(name) for name in names if name == names[0] or values.get(name) not in (0, "0")
        }
        return words(shown)[:_SHOWN_LENGTH] or _("(blank)")


def _merged_list(
    group: Sequence[str], before: Values, file: tuple[Values, Model], site: tuple[Values, Model]
) -> list[Any] | None:
    """Return a list with what each side added and removed, or None if it is no list or both replaced one item."""
    name = group[0]
    old, in_file, on_site = before[name] or [], file[0].get(name), site[0].get(name)
    if len(group) > 1 or not (isinstance(in_file, list) and isinstance(on_site, list)):
        return None
    removed = [item for item in old if item not in in_file]
    added = [place for place, item in enumerate(in_file) if item not in old and item not in on_site]
    if added and any(item not in on_site for item in removed):
        return None
    kept = [part for item, part in zip(on_site, getattr(site[1], name), strict=True) if item not in removed]
    return kept + [getattr(file[1], name)[place] for place in added]


def _digest(value: object) -> object:
    if isinstance(value, list):
        return [_digest(item) for item in value]
    return blake2b(json.dumps(value).encode(), digest_size=6).hexdigest()


def _json_or_none(value: Collection[Any]) -> str | None:
    return json.dumps(value) if value else None
