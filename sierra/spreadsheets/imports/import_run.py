"""Loads a file's rows into the store, and counts what happens to each."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from typing import TypeVar

from sierra.errors import Conflict, Forbidden, Gone, Invalid, NotFound, SierraError, TooLarge
from sierra.i18n import _, labelled
from sierra.records.audience import SITE_ITSELF
from sierra.records.model import Model
from sierra.records.stored_record import Record
from sierra.spreadsheets.extra_columns import details_of, save_details
from sierra.spreadsheets.imports.file_parsing import ParsedFile
from sierra.spreadsheets.imports.importer_interface import problem_at
from sierra.spreadsheets.imports.report import Example, Problem, Report
from sierra.spreadsheets.imports.row import Row, RowErrors
from sierra.spreadsheets.imports.row_matching import RowMatcher
from sierra.spreadsheets.imports.totals import add_up
from sierra.spreadsheets.table_kind import TableKind
from sierra.storage.draft import StaleDraft
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

M = TypeVar("M", bound=Model)

Progress = Callable[[int, int], None]
"""Told how many rows are done, and of how many."""

_ROW_ERRORS = (Invalid, Conflict, Forbidden, NotFound, Gone, TooLarge)
_PROGRESS_EVERY = 200
_SHOWN_LENGTH = 60


class Rollback(Exception):
    """Raised to leave a transaction without committing it."""


class Mode(Enum):
    """Where a run writes."""

    IN_PLACE = auto()
    """To the site, inside a transaction."""
    DRAFT = auto()
    """To a draft of the site, inside a transaction."""
    DRY_RUN = auto()
    """Nowhere for long, so it needs no transaction. Only an `independent` importer allows this."""


class _WatchedTransaction(Transaction):
    """Notes what an importer writes, so that no importer has to count. With `dry_run`, it adds nothing."""

    def __init__(self, store: Store, author: str, dry_run: bool) -> None:
        super().__init__(store, author)
        self._dry_run = dry_run
        self.added: dict[str, str] = {}
        """The kind of each new record that no row has been credited with."""
        self.written: list[str] = []

    def add(self, model: M) -> M:
        model = model.model_copy(update={"uri": self.store.uri}) if self._dry_run else super().add(model)
        self.added[model.uri] = model.kind.name
        return model

    def append(self, record: Record, model: Model | None = None) -> None:
        self.written.append(record.uri)
        super().append(record, model)


class ImportRun:
    """One pass over a file's rows."""

    def __init__(
        self,
        store: Store,
        author: str,
        kind: TableKind,
        parsed: ParsedFile,
        report: Report,
        mode: Mode,
    ) -> None:
        assert kind.importer
        self._store, self._kind, self._parsed, self.report = store, kind, parsed, report
        self._options, self._dry_run = parsed.options, mode is Mode.DRY_RUN
        self._tx = _WatchedTransaction(store, author, self._dry_run)
        self._importer = kind.importer(self._tx, self._options, report)
        self._in_use = self._importer.in_use() if mode is Mode.DRAFT else ()
        self._rows = self._importer.arrange(parsed.rows)
        self._loaded: dict[Row, str] = {}
        self._details: dict[str, dict[str, str]] = {}
        self._updated: set[Row] = set()
        self._conflicts: Counter[Row] = Counter()
        self._withdrawn: set[str] = set()
        self._left_out: set[Row] = set()
        """The rows whose records stay withdrawn."""
        self.half_written: dict[int, RowErrors] = {}
        """The rows that failed after a write, by their places."""
        self.put_off: set[str] = set()
        """The records that are in use, whose changes were checked but not kept."""

    def load(self, file_name: str, refused: Mapping[int, RowErrors], progress: Progress) -> None:
        """Load every row but those in `refused`."""
        self._matcher = matcher = RowMatcher(self._kind, self._importer, self._rows, file_name)
        self.report.source, self.report.known_source = matcher.source, matcher.known
        missing = matcher.missing()
        with self._tx.adding_many() if self._importer.independent else nullcontext():
            for place, row in enumerate(self._rows):
                if place % _PROGRESS_EVERY == 0:
                    progress(place, len(self._rows))
                    self._save_batch()
                if errors := row.errors or refused.get(place):
                    self._refuse(row, errors)
                elif row in matcher.repeated and not self._importer.reloads(row, matcher.uris[row]):
                    self.report.unchanged += 1
                else:
                    self._load_row(place, row, matcher.uris.get(row))
        self._save_batch()
        self._importer.finish()
        self.report.related = dict(Counter(self._tx.added.values()))
        self._add_up()
        loaded = set(self._loaded.values())
        self._handle_missing([uri for uri in missing if uri not in loaded])
        progress(len(self._rows), len(self._rows))

    def load_again(self, site: Store, uris: Collection[str]) -> None:
        """Do at the site what a draft did to these records and then left out, and correct the report."""
        rows = [row for row, uri in self._loaded.items() if uri in uris] if uris else []
        gone = self._withdrawn.intersection(uris)
        if not (rows or gone):
            return
        parsed = replace(self._parsed, rows=rows)
        again = ImportRun(site, self._tx.author, self._kind, parsed, Report(), Mode.IN_PLACE)
        for place, row in enumerate(rows):
            with suppress(Rollback), site.database.transaction():
                again._load_row(place, row, self._loaded.pop(row))
                if row not in again._loaded:
                    raise Rollback
        again._save_batch()
        if again.report.skipped and self._withdrawn and self._options.skip_bad_rows:
            # Nothing is withdrawn while rows are skipped.
            raise StaleDraft
        for uri in filter(partial(site.find, Model), sorted(gone)):
            again._withdraw(uri)
        self._loaded |= again._loaded
        self._left_out |= again._left_out
        self.report.retract(
            {(row.origin.sheet or None, row.number) for row in rows},
            updated=len(self._updated.intersection(rows)),
            conflicts=sum(self._conflicts[row] for row in rows),
        )
        self.report.withdrawn -= len(gone)
        self.report.add(again.report)
        if again.report.skipped:
            self._add_up()

    def remember_rows(self, site: Store) -> None:
        """Keep at the site what recognises each row in the next version of the file."""
        self._matcher.save(site.database, self._loaded, self._withdrawn)

    def _add_up(self) -> None:
        if self._kind.totalled:
            add_up(self.report, self._rows, self._loaded.keys() | self._matcher.repeated | self._left_out)

    def _load_row(self, place: int, row: Row, uri: str | None) -> None:
        connection = self._store.database.connection
        # A savepoint for each row would make the search index flush each time.
        changes = connection.total_changes
        self._tx.written.clear()
        self._importer.merger.begin_row()
        current = self._store.find(self._kind.model, uri) if uri else None
        if uri and not current and self._importer.stays_withdrawn(row):
            self._left_out.add(row)
            self.report.unchanged += 1
            return
        try:
            with self._changing(current.uri) if current else nullcontext():
                record = self._importer.load(row, current)
        except _ROW_ERRORS as error:
            self._refuse(row, _errors_of(error))
            if connection.total_changes != changes:
                self.half_written[place] = _errors_of(error)
        else:
            self._count(row, current, record)

    @contextmanager
    def _changing(self, uri: str) -> Iterator[None]:
        """Let the block change a record. Only a real write shows that it may, so one that is not to stay is undone."""
        if uri in self._in_use:
            self.put_off.add(uri)
        elif not self._dry_run:
            yield
            return
        with suppress(Rollback), self._store.database.transaction():
            yield
            raise Rollback

    def _refuse(self, row: Row, errors: RowErrors) -> None:
        self.report.skipped += 1
        for column, message in errors.items():
            self.report.refuse(problem_at(row, column, message))

    def _count(self, row: Row, before: Model | None, record: Model | None) -> None:
        report = self.report
        if record is None:
            report.skipped += 1
            return
        self._loaded[row] = record.uri
        is_new = self._tx.added.pop(record.uri, None) is not None
        if conflicts := self._importer.merger.end_row(record, is_new):
            self._conflicts[row] = conflicts
        old_details, details = self._keep_details(row, record.uri, is_new)
        if is_new:
            report.created += 1
            if report.is_example(report.created):
                report.examples.append(Example(row.number, "created", record.label()))
        elif record.uri in self._tx.written or details != old_details:
            report.updated += 1
            self._updated.add(row)
            if report.is_example(report.updated):
                changes = _changes(self._shown(before), self._shown(record)) if before else []
                changes += _changes(old_details, details)
                report.examples.append(Example(row.number, "updated", record.label(), changes))
        else:
            report.unchanged += 1

    def _keep_details(self, row: Row, uri: str, is_new: bool) -> tuple[dict[str, str], dict[str, str]]:
        """Return a record's details before and after.

        Those under headings that this file lacks stay. One whose heading is now read as a field goes.
        """
        old, new = {}, row.details
        if not is_new:
            old = self._details[uri] if uri in self._details else details_of(self._store, uri, SITE_ITSELF)
            fields = [
                row.origin.headings.get(name) for name in self._importer.once_details if row[name] is not None
            ]
            kept = (heading for heading in old if not (row.origin.has_detail(heading) or heading in fields))
            new = {heading: old[heading] for heading in kept} | new
        if new != old:
            self._details[uri] = new
        return old, new

    def _save_batch(self) -> None:
        self._importer.merger.save(self._dry_run)
        if not self._dry_run:
            save_details(self._store, self._details)
        self._details.clear()

    def _shown(self, record: Model) -> dict[str, str]:
        values = record.model_dump(mode="json", exclude_none=True)
        return {
            _(column.title): str(values[column.name])
            for column in self._kind.columns
            if column.name in values
        }

    def _handle_missing(self, gone: Sequence[str]) -> None:
        """Report the records whose rows are gone, and withdraw them if the user asked for that."""
        report = self.report
        withdraw = self._options.withdraw_missing
        if withdraw and gone and report.skipped:
            withdraw = False
            report.warn(
                Problem(_("Nothing is withdrawn while rows are skipped: they may be the missing ones."))
            )
        for uri in gone:
            report.missing += 1
            if report.is_example(report.missing) and (record := self._store.find(Model, uri)):
                report.examples.append(Example(None, "missing", record.label()))
            if withdraw:
                self._withdraw(uri)

    def _withdraw(self, uri: str) -> None:
        try:
            with self._changing(uri):
                self._importer.withdraw(uri)
            self._withdrawn.add(uri)
            self.report.withdrawn += 1
        except _ROW_ERRORS as error:
            note = self.report.warn if self._options.skip_bad_rows else self.report.refuse
            note(Problem(error.message))


def _errors_of(error: SierraError) -> RowErrors:
    return error.fields if isinstance(error, Invalid) and error.fields else {"": error.message}


def _changes(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    return [
        labelled(title, " → ".join(side.get(title, "–")[-_SHOWN_LENGTH:] for side in (old, new)))
        for title in {**old, **new}
        if old.get(title) != new.get(title)
    ]
