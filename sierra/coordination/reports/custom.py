"""Reports with chosen columns, filters and order."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

from sierra.coordination.directory import Directory
from sierra.coordination.kinds import place_question
from sierra.coordination.reports.columns import Column, Line, columns_of, lines
from sierra.coordination.reports.criteria import Criteria, narrowed
from sierra.coordination.where import Place
from sierra.coordination.who import Organisation
from sierra.records.model import Model
from sierra.records.words import fold

_WHOLE = "whole record"


class _Lines(Sequence[Line]):
    """Lines that hold only what ordered them. A record is read in full when its line is asked for."""

    def __init__(self, outlines: list[Line]) -> None:
        self._outlines = outlines

    def __len__(self) -> int:
        return len(self._outlines)

    @overload
    def __getitem__(self, index: int) -> Line: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Line]: ...
    def __getitem__(self, index: int | slice) -> Line | Sequence[Line]:
        if isinstance(index, slice):
            return _Lines(self._outlines[index])
        outline = self._outlines[index]
        return outline._replace(data=json.loads(outline.data[_WHOLE]))


@dataclass(frozen=True)
class CustomReport:
    directory: Directory
    kind: type[Model]
    columns: Sequence[Column]
    criteria: Criteria
    order: Sequence[str] = ()
    """Keys of columns, each with a minus in front to go from the highest down."""

    @cached_property
    def lines(self) -> Sequence[Line]:
        """One for each record and place. Blank cells come last in either order."""
        known = columns_of(self.kind)
        order = [
            (known[key.lstrip("-")], key.startswith("-")) for key in self.order if key.lstrip("-") in known
        ]
        found = list(lines(self.directory, self.kind, self._outlines([column for column, _down in order])))
        if "places" in self.kind.model_fields and (within := self.directory.atlas.get(self.criteria.place)):
            inside = set(within.inside())
            found = [line for line in found if line.area in inside]
        for column, descending in reversed(order):
            found = _sorted(found, column, descending)
        return _Lines(found)

    def cells(self, line: Line) -> list[Any]:
        return [column.value(line) for column in self.columns]

    def _outlines(self, ordering: Sequence[Column]) -> Iterator[dict[str, Any]]:
        directory, where = self.directory, place_question(self.kind)
        fields = [
            "uri",
            where.name if where else "site",
            *filter(None, (column.field for column in ordering)),
        ]
        paths = ", ".join(f"'$.{name}'" for name in fields)
        selection = narrowed(directory, self.kind, self.criteria)
        clause, values = selection.clause()
        query = f"SELECT json_extract(r.data, {paths}), r.data {clause} ORDER BY {selection.order}"
        # Several sites' records of one place or organisation make one row.
        things = (
            directory.atlas if self.kind is Place else directory.roster if self.kind is Organisation else None
        )
        seen: set[object] = set()
        for some, whole in directory.store.database.execute(query, *values):
            data = {
                name: value for name, value in zip(fields, json.loads(some), strict=True) if value is not None
            }
            if things:
                if (thing := things.get(data["uri"])) in seen:
                    continue
                seen.add(thing)
            data[_WHOLE] = whole
            yield data


def _sorted(found: list[Line], column: Column, descending: bool) -> list[Line]:
    """There are far fewer values than lines, so it is the values that are sorted."""
    by_value: dict[Any, list[Line]] = defaultdict(list)
    for line in found:
        by_value[column.value(line)].append(line)
    blank = by_value.pop(None, [])
    in_order = sorted(by_value, key=fold if column.type is str else None, reverse=descending)
    return [line for value in in_order for line in by_value[value]] + blank
