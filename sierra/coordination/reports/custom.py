"""Reports with chosen columns, filters and order."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sierra.coordination.directory import Directory
from sierra.coordination.reports.columns import Column, Line, columns_of, lines
from sierra.coordination.reports.criteria import Criteria, narrowed
from sierra.coordination.where import Place
from sierra.coordination.who import Organisation
from sierra.records.model import Model
from sierra.records.words import fold


@dataclass(frozen=True)
class CustomReport:
    directory: Directory
    kind: type[Model]
    columns: Sequence[Column]
    criteria: Criteria
    order: Sequence[str] = ()
    """Keys of columns, each with a minus in front to go from the highest down."""

    @cached_property
    def lines(self) -> list[Line]:
        """One for each record and place. Blank cells come last in either order."""
        found = list(lines(self.directory, self.kind, self._records()))
        if self.kind is not Place and (within := self.directory.atlas.get(self.criteria.place)):
            inside = set(within.inside())
            found = [line for line in found if line.area in inside or "places" not in line.data]
        for key in reversed(self.order):
            if column := columns_of(self.kind).get(key.lstrip("-")):
                found = _sorted(found, column, descending=key.startswith("-"))
        return found

    def cells(self, line: Line) -> list[Any]:
        return [column.value(line) for column in self.columns]

    def _records(self) -> Iterator[dict[str, Any]]:
        selection = narrowed(self.directory, self.kind, self.criteria)
        clause, values = selection.clause()
        seen: set[object] = set()
        for row in self.directory.store.database.execute(
            f"SELECT r.data {clause} ORDER BY {selection.order}", *values
        ):
            data = json.loads(row[0])
            if self.kind in (Place, Organisation):
                thing = (self.directory.atlas if self.kind is Place else self.directory.roster).get(
                    data["uri"]
                )
                if thing in seen:
                    continue
                seen.add(thing)
            yield data


def _sorted(found: list[Line], column: Column, descending: bool) -> list[Line]:
    values = [(column.value(line), line) for line in found]
    filled = [
        (fold(value) if isinstance(value, str) else value, line)
        for value, line in values
        if value is not None
    ]
    filled.sort(key=lambda pair: pair[0], reverse=descending)
    return [line for _value, line in filled] + [line for value, line in values if value is None]
