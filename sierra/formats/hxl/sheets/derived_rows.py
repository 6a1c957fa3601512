"""Rows that stand for more or less than one line of a file."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from sierra.formats.hxl.sheets.area_columns import Step
from sierra.formats.imports.row import Row
from sierra.formats.tables.columns import URI

FURTHER_PLACES = "further places"


class DerivedRow(Row):
    """Equal to the same part of the same line on an earlier pass, which is how an import knows what to skip."""

    def __init__(self, line: Row, changes: Mapping[str, Any], part: int = 0) -> None:
        values = {name: value for name, value in {**line.values, **changes}.items() if value is not None}
        super().__init__(line.number, values, line.origin, line.cells, line.faults)
        self._identity = line, part

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DerivedRow) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)


def joined(rows: Sequence[Row], steps: Callable[[Row], list[Step]]) -> Iterator[Row]:
    """An export has a row for each place of a record. The first of them takes the others' places."""
    records: dict[object, list[Row]] = defaultdict(list)
    for row in rows:
        is_exported = row[URI.name] and not row.faults
        records[
            (row[URI.name], row["name"], row["organisation"], row["sector"]) if is_exported else row
        ].append(row)
    for first, *others in records.values():
        yield DerivedRow(first, {FURTHER_PLACES: list(map(steps, others))}) if others else first
