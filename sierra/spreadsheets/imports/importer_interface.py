"""What a kind of record supplies to be imported, and what the flow gives it to work with."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from sierra.errors import Invalid
from sierra.i18n import _
from sierra.records.audience import MEMBER
from sierra.records.model import Model
from sierra.records.text_normalising import fold
from sierra.spreadsheets.imports.cell_merging import CellMerger
from sierra.spreadsheets.imports.options import ImportOptions
from sierra.spreadsheets.imports.report import MOST_LISTED, Doubt, Problem, Report
from sierra.spreadsheets.imports.row import Row
from sierra.storage.transaction import Transaction

M = TypeVar("M", bound=Model)


class Batch(NamedTuple):
    """Tells apart records with the same keys. A row never pairs with a record that has another `name`."""

    name: str = ""
    hint: str = ""
    """Decides among those with the same name."""


class Importer(Generic[M]):
    """Turns the rows of a file into records. It is made afresh for each run, so it may cache what it likes.

    A preview is a real pass that is not kept. If a row fails after writing, the pass is made again without it.
    """

    independent: ClassVar[bool] = False
    """No row reads what another wrote. New records are then written in batches, and a row can be loaded again alone."""
    publishes_details: ClassVar[bool] = False
    """It acts on the option `publish_details`."""
    once_details: ClassVar[tuple[str, ...]] = ()
    """The columns that an earlier release did not know, and kept as details."""
    derived_fields: ClassVar[tuple[str, ...]] = ()
    """The fields of its records that no row sets."""

    def __init__(self, tx: Transaction, options: ImportOptions, report: Report) -> None:
        self.tx, self.store, self.options = tx, tx.store, options
        self._report = report
        self._doubted: set[str] = set()
        self.merger = CellMerger(self, report)

    def load(self, row: Row, current: M | None) -> M | None:
        """Write what the row says through `self.tx`, and return its main record; None leaves the row out.

        `current` is the record that the row is known to stand for. Raise any `SierraError` to refuse the row;
        the fields of an `Invalid` name its columns. Change `current` only by what `merger.changes` returns.
        """
        raise NotImplementedError

    def keys(self, row: Row) -> Sequence[str | None]:
        """Return what recognises this row in an edited file, the surest first and always in the same order.

        Rows that share the first key pair off with their records in order; a later key counts only where it is
        unique. The first two also tell which earlier file this one is a version of. With no keys at all, `load`
        must find its own records.
        """
        return ()

    def key_if_unplaced(self, row: Row) -> str | None:
        """Return the first key that this row had when its file was read with no places, if it has one now."""
        return None

    def key_of(self, record: M) -> str | None:
        """Return the first key of a row that would stand for this record, which was not made by an import."""
        return None

    def relocated(self) -> Iterable[M]:
        """Return the records that may have gone to another place since their rows were imported."""
        return ()

    def in_use(self) -> Collection[str]:
        """Return the records whose change may lead to more, such as a message. Only the site itself can do that.

        A draft checks their rows, and leaves the writing for later. It asks only an `independent` importer.
        """
        return ()

    def batch(self, row: Row) -> Batch | None:
        """Return what tells a row from others with the same keys, if its file has that."""
        return None

    def batch_of(self, uri: str) -> Batch:
        """Return the same for a record, as the last file had it."""
        return Batch()

    def present_batch_of(self, uri: str) -> Batch:
        """Return the same for a record, as the site has it now."""
        return self.batch_of(uri)

    def follows_move(self, uri: str, new_row: Row, old_row: Row) -> bool:
        """Return whether a record that has moved takes the row for its new place, though its old one has a row too."""
        return True

    def reloads(self, row: Row, uri: str) -> bool:
        """Return whether a row that is as it was last time must be loaded all the same. Others are passed over."""
        return self.merger.reopens(uri)

    def stays_withdrawn(self, row: Row) -> bool:
        """Return whether to pass over a row whose record was withdrawn on the site. If not, it makes a new one."""
        return False

    def linked_fields(self, *versions: Mapping[str, Any]) -> Iterable[Sequence[str]]:
        """Return the groups of fields that merge as one. `versions` are the baseline, the row and the record."""
        return ("latitude", "longitude"), ("audience", "to")

    def file_is_safer(self, fields: Sequence[str], in_file: M, on_site: M) -> bool:
        """Return whether the file's side of a conflict does less harm if it is wrong."""
        theirs, ours = in_file.audience, on_site.audience
        return bool("audience" in fields and theirs and ours and ours.narrowed_to(theirs) is not ours)

    def label_of(self, value: str) -> str:
        """Return a field's value as a report shows it: a record by its name."""
        record = self.store.find(Model, value, MEMBER) if value.startswith("http") else None
        return record.label() if record else value

    def arrange(self, rows: Sequence[Row]) -> Sequence[Row]:
        """Return the rows to load, having seen them all. Their order must be the same on every run."""
        return rows

    def finish(self) -> None:
        """Do whatever is left after the last row."""

    def withdraw(self, uri: str) -> None:
        """Withdraw a record whose row is gone. It is called only if the user asks."""
        self.tx.withdraw(uri)

    def warn(self, row: Row, column: str | None, message: str) -> None:
        """Add a warning to the report. Rows with the same warning are counted together."""
        self._report.warn(problem_at(row, column, message))

    def choose(
        self, row: Row, column: str, key: str, text: str, choices: Mapping[str, str], usual: str
    ) -> str:
        """Put a doubtful match up for review. Returns the user's answer among `choices`, or else `usual`.

        `choices` gives each possible answer its label. They and `key` must be the same on every pass, which the
        URI of a record made by this import is not.
        """
        answer = self.options.matches.get(key)
        chosen = answer if answer is not None and answer in choices else usual
        if key not in self._doubted and len(self._doubted) < MOST_LISTED:
            self._doubted.add(key)
            heading = row.origin.headings.get(column)
            self._report.doubts.append(Doubt(key, text, row.number, heading, dict(choices), chosen))
        return chosen


def problem_at(row: Row, column: str | None, message: str) -> Problem:
    """Return a problem that names the row, and the column by its heading in the file."""
    heading = row.origin.headings.get(column.partition(".")[0]) if column else None
    if column and not heading and not row.origin.headings:
        heading = column
    return Problem(message, row.number, heading, row.origin.sheet or None, name=row.exported_name)


def nearest(text: str, known: Iterable[str], limit: int = 3) -> list[str]:
    """Return the known values that are most like the text."""
    from rapidfuzz import fuzz, process

    found = process.extract(
        text, list(known), scorer=fuzz.WRatio, processor=fold, limit=limit, score_cutoff=50
    )
    return [value for value, _score, _place in found]


def unknown_value_message(text: str, known: Iterable[str]) -> str:
    """Return a message that a value is not known, which names the nearest that are."""
    if near := nearest(text, known):
        return _("“%(text)s” is not known. The nearest are: %(near)s.", text=text[:60], near=", ".join(near))
    return _("“%(text)s” is not known.", text=text[:60])


def unknown_value_error(column: str, text: str, known: Iterable[str]) -> Invalid:
    """Return the same as an error in a column."""
    return Invalid(fields={column: unknown_value_message(text, known)})
