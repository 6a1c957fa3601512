"""What an import read, found and did."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from sierra.errors import SierraError
from sierra.i18n import _, labelled

MOST_LISTED = 1000
_MOST_EXAMPLES = 10


@dataclass
class Problem:
    message: str
    row: int | None = None
    column: str | None = None
    """Its heading in the file."""
    sheet: str | None = None
    count: int = 1
    """How many rows a warning holds for. `row` is the first."""
    name: str | None = None
    """That of the record, for an exported row."""

    def __str__(self) -> str:
        where = [
            self.sheet and _("sheet “%(name)s”", name=self.sheet),
            self.row and _("row %(number)s", number=self.row),
            self.column and _("column “%(name)s”", name=self.column),
        ]
        place = ", ".join(
            str(part) for part in (self.name and _("“%(name)s”", name=self.name), *where) if part
        )
        others = " " + _("(%(count)s rows in all)", count=self.count) if self.count > 1 else ""
        return labelled(place[:1].upper() + place[1:], self.message + others) if place else self.message


@dataclass
class Question:
    """Something that the file leaves open. Nothing is saved until `option` is set to one of `choices`."""

    option: str
    text: str
    choices: dict[str, str]
    instead: bool = False
    """It may be answered instead of the question before it."""


@dataclass
class Doubt:
    """A match that a person should look at. `matches[key]` in the options overrules it."""

    key: str
    text: str
    row: int
    column: str | None
    choices: dict[str, str]
    chosen: str


@dataclass
class CategoryGroup:
    """Rows that are alike, and for which no category was found. `matches[key]` in the options gives them one."""

    key: str
    text: str
    rows: int = 0
    examples: list[str] = field(default_factory=list)
    chosen: str | None = None
    """The category that the options give them."""


@dataclass
class CellConflict:
    """A field that the file and the site have both changed, differently."""

    row: int
    sheet: str | None
    column: str
    """Its heading in the file."""
    field: str
    name: str
    """The record's."""
    file: str
    site: str
    kept: str
    """`file` or `site`."""

    def __str__(self) -> str:
        message = _(
            "“%(name)s” has %(file)s in the file, and %(site)s on this site. It is taken as %(kept)s.",
            name=self.name,
            file=self.file,
            site=self.site,
            kept=self.file if self.kept == "file" else self.site,
        )
        return str(Problem(message, self.row, self.column, self.sheet))


@dataclass
class ColumnRead:
    heading: str
    field: str
    """A column's name, `detail` or `ignore`."""
    samples: list[str]


@dataclass
class SheetRead:
    name: str
    rows: int
    read: bool
    header_row: int | None = None


@dataclass
class PlaceRead:
    name: str | None
    """None for the rows that name no place."""
    rows: int
    quantity: float


@dataclass
class Example:
    row: int | None
    outcome: str
    """`created`, `updated` or `missing`."""
    name: str
    changes: list[str] = field(default_factory=list)


@dataclass
class Report:
    rows: int = 0
    """Rows of data: not titles, headings, blanks or totals."""
    total_quantity: float | None = None
    """The sum of the quantities of the rows that can be used, whatever their units. None for a list with none."""
    skipped_quantity: float | None = None
    """The same for the other rows, as far as their quantities can be read."""
    place_count: int = 0
    places: list[PlaceRead] = field(default_factory=list)
    """The thousand with the most rows."""
    unused_columns: list[str] = field(default_factory=list)
    """The headings that have values, but fill no field."""
    layout: str | None = None
    """`places`, `items` or `sizes`, if the file was read as a wide table."""
    created: int = 0
    updated: int = 0
    unchanged: int = 0
    problems: list[Problem] = field(default_factory=list)
    """The first thousand."""
    skipped: int = 0
    """Rows with problems, or left out with a warning."""
    missing: int = 0
    """Records from an earlier version of the file whose rows are gone."""
    withdrawn: int = 0
    skip_bad_rows: bool = False
    saved: bool = False
    source: str | None = None
    known_source: bool = False
    """The file was taken for a new version of `source`."""
    remembered: dict[str, Any] = field(default_factory=dict)
    """The options that were taken from an earlier import."""
    encoding: str | None = None
    """The encoding, if it had to be guessed."""
    related: dict[str, int] = field(default_factory=dict)
    """How many other records the rows created, by kind."""
    warnings: list[Problem] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    uncategorised: int = 0
    """Rows of an inventory that are left with no category."""
    category_groups: list[CategoryGroup] = field(default_factory=list)
    """The groups that were given a category, the largest of the others, and one for all the rest."""
    columns: list[ColumnRead] = field(default_factory=list)
    sheets: list[SheetRead] = field(default_factory=list)
    examples: list[Example] = field(default_factory=list)
    """The first few of each outcome."""
    conflicts: list[CellConflict] = field(default_factory=list)
    """The first thousand."""
    conflict_count: int = 0

    def __post_init__(self) -> None:
        self._warned = {(w.sheet, w.column, w.message): w for w in self.warnings}

    @property
    def unreadable(self) -> bool:
        """Whether some problem is with the whole file, so that skipping rows cannot help."""
        return bool(self.questions) or any(problem.row is None for problem in self.problems)

    @classmethod
    def from_error(cls, error: SierraError) -> "Report":
        """Return the report on a file that could not be opened at all."""
        return cls(problems=[Problem(error.message)])

    @property
    def acceptable(self) -> bool:
        """Whether the import is saved, or would be."""
        return not self.problems or (self.skip_bad_rows and not self.unreadable and self.skipped < self.rows)

    def refuse(self, problem: Problem) -> None:
        """Add a problem, which stops its row or, if it names none, the whole file."""
        if (len(self.problems) < MOST_LISTED or problem.row is None) and [problem] != self.problems[-1:]:
            self.problems.append(problem)

    def ask(self, question: Question) -> None:
        """Add a question, unless another sheet has raised it."""
        asked = ((other.option, other.choices.keys()) for other in self.questions)
        if (question.option, question.choices.keys()) not in asked:
            self.questions.append(question)

    def warn(self, warning: Problem) -> None:
        """Add a warning, or count it with an earlier one that says the same."""
        key = (warning.sheet, warning.column, warning.message)
        if key in self._warned:
            self._warned[key].count += 1
        elif len(self.warnings) < MOST_LISTED:
            self._warned[key] = warning
            self.warnings.append(warning)

    def add_conflict(self, conflict: CellConflict) -> None:
        self.conflict_count += 1
        if len(self.conflicts) < MOST_LISTED:
            self.conflicts.append(conflict)

    def retract(self, rows: Collection[tuple[str | None, int]], updated: int, conflicts: int) -> None:
        """Take back the outcomes of rows that stand for known records, each given by its sheet and number."""
        self.updated -= updated
        self.unchanged -= len(rows) - updated
        self.conflict_count -= conflicts
        self.conflicts = [each for each in self.conflicts if (each.sheet, each.row) not in rows]
        numbers = {number for _sheet, number in rows}
        self.examples = [it for it in self.examples if it.outcome != "updated" or it.row not in numbers]

    def add(self, other: "Report") -> None:
        """Add the outcomes of rows that were loaded again. A warning or a doubt that is here already counts once."""
        for count in ("created", "updated", "unchanged", "skipped", "withdrawn", "conflict_count"):
            setattr(self, count, getattr(self, count) + getattr(other, count))
        self.conflicts = sorted(self.conflicts + other.conflicts, key=lambda it: it.row)[:MOST_LISTED]
        shown = Counter(example.outcome for example in self.examples)
        for example in other.examples:
            shown[example.outcome] += 1
            if self.is_example(shown[example.outcome]):
                self.examples.append(example)
        for problem in other.problems:
            self.refuse(problem)
        for key, warning in other._warned.items():
            if key not in self._warned:
                self.warn(warning)
        doubted = {doubt.key for doubt in self.doubts}
        self.doubts += [doubt for doubt in other.doubts if doubt.key not in doubted]

    @staticmethod
    def is_example(count: int) -> bool:
        """Return whether the `count`th row of an outcome is among those that are shown."""
        return count <= _MOST_EXAMPLES
