"""Reports with chosen columns, filters and order."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from sierra.coordination.atlas import Area
from sierra.coordination.directory import Directory
from sierra.coordination.kinds import place_question
from sierra.coordination.reports.columns import Column, Line, areas_of, columns_of
from sierra.coordination.reports.criteria import Criteria, listed
from sierra.records.model import Model
from sierra.records.words import fold

_READ_AT_ONCE = 1000

_Outline = tuple[Area | None, Sequence[Any]]
"""What puts a line in its place: its area, and a row of the record's id and the JSON of a few fields."""


@dataclass(frozen=True)
class CustomReport:
    """A line for each record and place. Only the lines that are asked for are read in full."""

    directory: Directory
    kind: type[Model]
    columns: Sequence[Column]
    criteria: Criteria
    order: Sequence[str] = ()
    """Keys of columns, each with a minus in front to go from the highest down. Blank cells come last."""

    def count(self) -> int:
        return len(self._outlines)

    def page(self, limit: int, offset: int = 0) -> list[Line]:
        directory, outlines = self.directory, self._outlines[offset : offset + limit]
        clause, values = (
            directory.store.select(self.kind, directory.viewer)
            .with_ids(row[0] for _area, row in outlines)
            .clause()
        )
        rows = directory.store.database.execute(f"SELECT r.id, r.data {clause}", *values)
        whole = {record: json.loads(data) for record, data in rows}
        # One may have been withdrawn or hidden since the lines were put in order.
        return [Line(whole[row[0]], area, directory) for area, row in outlines if row[0] in whole]

    def __iter__(self) -> Iterator[Line]:
        for offset in range(0, self.count(), _READ_AT_ONCE):
            yield from self.page(_READ_AT_ONCE, offset)

    def cells(self, line: Line) -> list[Any]:
        return [column.value(line) for column in self.columns]

    @cached_property
    def _outlines(self) -> list[_Outline]:
        known, where = columns_of(self.kind), place_question(self.kind)
        order = [
            (known[key.lstrip("-")], key.startswith("-")) for key in self.order if key.lstrip("-") in known
        ]
        fields = [where.name if where else "", *(column.field for column, _down in order)]
        areas_in = cache(self._areas_in)
        found = [(area, row) for row in self._rows(fields) for area in areas_in(row[1])]
        for position, (column, descending) in reversed(list(enumerate(order, 2))):
            found = _sorted(found, self._value_at(position, column), column.type is str, descending)
        return found

    def _rows(self, fields: Sequence[str]) -> Iterator[Sequence[Any]]:
        selection = listed(self.directory, self.kind, self.criteria)
        clause, values = selection.clause()
        wanted = (f"json_quote(json_extract(r.data, '$.{name}'))" if name else "'null'" for name in fields)
        query = f"SELECT r.id, {', '.join(wanted)} {clause} ORDER BY {selection.order}"
        return self.directory.store.database.execute(query, *values)

    def _areas_in(self, text: str) -> list[Area | None]:
        """A record in several places has a line only for those that were asked about."""
        atlas, uris = self.directory.atlas, json.loads(text)
        areas = areas_of(atlas, uris)
        if isinstance(uris, list) and (within := atlas.get(self.criteria.place)):
            return [area for area in areas if area and within in area.lineage()]
        return areas

    def _value_at(self, position: int, column: Column) -> Callable[[_Outline], Any]:
        """There are far fewer values than lines, so each is worked out once."""

        @cache
        def value(text: str, area: Area | None) -> Any:
            data = {} if text == "null" else {column.field: json.loads(text)}
            return column.value(Line(data, area, self.directory))

        if column.reads_area:
            return lambda outline: value(outline[1][position], outline[0])
        return lambda outline: value(outline[1][position], None)


def _sorted(
    found: list[_Outline], value_of: Callable[[_Outline], Any], is_text: bool, descending: bool
) -> list[_Outline]:
    by_value: dict[Any, list[_Outline]] = defaultdict(list)
    for outline in found:
        by_value[value_of(outline)].append(outline)
    blank = by_value.pop(None, [])
    in_order = sorted(by_value, key=fold if is_text else None, reverse=descending)
    return [outline for value in in_order for outline in by_value[value]] + blank
