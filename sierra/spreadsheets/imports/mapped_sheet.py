"""A sheet whose headings have been matched to columns, with all that decides how its rows are read."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from sierra.spreadsheets.imports.options import DETAIL, IGNORE, QUANTITIES
from sierra.tables.columns import URI, Column, Heading
from sierra.tables.grid import Grid, GridRow
from sierra.tables.header_detection import Layout


@dataclass(frozen=True)
class Spread:
    """The columns of a wide table. Each filled cell under them is a row of its own."""

    column: Column
    """What the cells hold."""
    heading_field: str
    """The name of the column that their headings fill, such as `place`."""
    labels: Mapping[int, str]
    """Its value under each heading, by index."""
    emptied: frozenset[tuple[int, int]] = frozenset()
    """The row number and index of each blank cell that is a row all the same, since it has a record to bring to 0."""
    beside: Mapping[int, Mapping[int, Column]] = field(default_factory=dict)
    """For each column of counts, the other columns that hold for it alone, such as one depot's expiry dates."""

    @cached_property
    def all_beside(self) -> dict[int, Column]:
        return {index: column for columns in self.beside.values() for index, column in columns.items()}


@dataclass(frozen=True, eq=False)
class MappedSheet:
    grid: Grid
    layout: Layout
    columns: Mapping[int, Column]
    """By the index of the heading. Any other heading is a detail, unless it is ignored."""
    told: Mapping[int, str]
    """What the user said that headings hold."""
    ignored: frozenset[int]
    guessed: frozenset[int]
    unread: str | None = None
    """Not None if the sheet is passed over: the reason, if there is one to give."""
    left_out: Mapping[GridRow, str] = field(default_factory=dict)
    """The rows that are not data, with what to tell the user."""
    errors: Mapping[int, str] = field(default_factory=dict)
    """The rows that cannot be used, by number, with the reason."""
    constants: Mapping[str, Any] = field(default_factory=dict)
    """Values of every row, by the column's name."""
    row_values: Mapping[int, Mapping[str, Any]] = field(default_factory=dict)
    """The same for single rows, by their numbers. They take the place of what the cells say."""
    spread: Spread | None = None

    @property
    def name(self) -> str | None:
        """None for a text file."""
        return self.grid.name or None

    @property
    def names(self) -> set[str]:
        """The names of the columns that its rows get values for."""
        names = {column.name for column in self.columns.values()}
        return names | {self.spread.column.name, self.spread.heading_field} if self.spread else names

    @property
    def is_export(self) -> bool:
        return URI.name in self.names

    @cached_property
    def lines(self) -> list[GridRow]:
        """Its rows of data."""
        numbers = {line.number for line in self.left_out}
        return [line for line in self.layout.body if line.number not in numbers or line not in self.left_out]

    @property
    def unused(self) -> list[Heading]:
        """The headings that have values, but that neither Sierra nor the user has given a meaning."""
        return [
            heading
            for heading in self.layout.headings
            if heading.samples and heading.index not in self.told and self.read_as(heading) == DETAIL
        ]

    def has_blanks(self, heading: Heading) -> bool:
        """Return whether some row of data has nothing under a heading."""
        at = heading.index
        return any(len(cells) <= at or cells[at] == "" for _number, cells in self.lines)

    def heading_of(self, *columns: str) -> Heading | None:
        """Return the heading of the first of these columns that the sheet has."""
        found = {self.columns[h.index].name: h for h in self.layout.headings if h.index in self.columns}
        return next((found[name] for name in columns if name in found), None)

    def read_as(self, heading: Heading) -> str:
        """Return what a heading is read as: a column's name, `quantities`, `detail` or `ignore`."""
        if heading.index in self.columns:
            return self.columns[heading.index].name
        if self.spread and heading.index in self.spread.labels:
            return QUANTITIES
        if self.spread and heading.index in self.spread.all_beside:
            return self.spread.all_beside[heading.index].name
        return IGNORE if heading.index in self.ignored else DETAIL

    def without(self, *names: str) -> "MappedSheet":
        """Return the sheet with the headings of these columns as details."""
        kept = {index: column for index, column in self.columns.items() if column.name not in names}
        return replace(self, columns=kept, guessed=self.guessed.intersection(kept))

    def leaving_out(self, lines: Iterable[GridRow], reason: str) -> "MappedSheet":
        """Return the sheet without these rows, with what to tell the user about them."""
        return replace(self, left_out={**self.left_out, **dict.fromkeys(lines, reason)})

    def with_row_values(self, values: Mapping[int, Mapping[str, Any]]) -> "MappedSheet":
        """Return the sheet with more `row_values`."""
        added = {number: {**self.row_values.get(number, {}), **more} for number, more in values.items()}
        return replace(self, row_values={**self.row_values, **added})

    def with_column(self, heading: Heading, column: Column) -> "MappedSheet":
        """Return the sheet with this heading, and no other, surely read as the column."""
        rest = self.without(column.name)
        columns = dict(sorted({**rest.columns, heading.index: column}.items()))
        return replace(rest, columns=columns, guessed=rest.guessed - {heading.index})
