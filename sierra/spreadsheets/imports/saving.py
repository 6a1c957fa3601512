"""Runs an import so that it holds the write lock as briefly as it can, and is still all or nothing.

A large import is made in a draft of the site, and merged when it is complete. What others have written meanwhile
stands. Where rows are independent, those of the records concerned are loaded again under the lock. Otherwise the
whole import is made again.
"""

from contextlib import suppress
from copy import deepcopy

from sierra.accounts.audit import audit
from sierra.errors import DiskFull
from sierra.i18n import N_, _
from sierra.records.audience import SITE_ITSELF
from sierra.spreadsheets.imports.file_parsing import ParsedFile
from sierra.spreadsheets.imports.import_run import ImportRun, Mode, Progress, Rollback
from sierra.spreadsheets.imports.options import save_options
from sierra.spreadsheets.imports.report import Problem, Report
from sierra.spreadsheets.imports.row import RowErrors
from sierra.spreadsheets.table_kind import TableKind
from sierra.storage.draft import Draft, StaleDraft, drafting
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

DRAFTED_FROM = 500
"""With fewer rows than this in the file and the list together, the whole import is too brief to be worth a draft."""
_MOST_DRAFTS = 3


class ImportJob:
    """One file on its way into a site."""

    def __init__(
        self, store: Store, kind: TableKind, parsed: ParsedFile, author: str, source: str, progress: Progress
    ) -> None:
        assert kind.importer
        self._store, self._kind, self._parsed = store, kind, parsed
        self._author, self._source, self._progress = author, source, progress
        self._independent = kind.importer.independent
        part = next(part for part in store.catalogue.parts if kind.model in part.kinds)
        self._related_kinds = {each.kind.name for each in part.kinds}
        self._listed = store.select(kind.model, SITE_ITSELF).own().count()
        self._is_large = len(parsed.rows) + self._listed >= DRAFTED_FROM
        self._refused: dict[int, RowErrors] = {}

    def run(self) -> Report:
        """Import the rows. If some fail after writing, do it again without them."""
        if self._can_dry_run():
            return self._load(self._store, Mode.DRY_RUN).report
        while True:
            run = self._drafted() or self._in_place()
            if not run.half_written or not run.report.acceptable:
                return run.report
            self._refused |= run.half_written

    def _can_dry_run(self) -> bool:
        """Return whether the run is sure to save nothing, and can find out the rest without a draft."""
        # A dry run takes the write lock for a moment with each record that it would change.
        if self._is_large and self._listed:
            return False
        parsed = self._parsed
        refused = not parsed.report.skip_bad_rows and any(row.errors for row in parsed.rows)
        return (parsed.options.dry_run or refused) and self._independent and self._kind.is_on(self._store)

    def _drafted(self) -> ImportRun | None:
        """Make the import in a draft. Return None if it has to be made in place."""
        # A copy would lack what the caller's own transaction has written.
        if self._store.database.writing or not self._is_large:
            return None
        # The disk may have room for the import, though not for a copy of the site.
        with suppress(DiskFull):
            for _attempt in range(_MOST_DRAFTS):
                with suppress(StaleDraft):
                    return self._in_draft()
        return None

    def _load(self, store: Store, mode: Mode) -> ImportRun:
        report = deepcopy(self._parsed.report)
        if not self._kind.is_on(store):
            _switch_on(store, self._kind, report)
        run = ImportRun(store, self._author, self._kind, self._parsed, report, mode)
        run.load(self._source, self._refused, self._progress)
        return run

    def _is_to_be_saved(self, run: ImportRun) -> bool:
        return run.report.acceptable and not (run.half_written or self._parsed.options.dry_run)

    def _in_place(self) -> ImportRun:
        database = self._store.database
        with suppress(Rollback), database.transaction(long=True), database.large_cache():
            run = self._load(self._store, Mode.IN_PLACE)
            self._conclude(run)
        return run

    def _in_draft(self) -> ImportRun | None:
        last_import = _last_baseline(self._store)
        with drafting(self._store, lean=self._independent) as draft:
            with draft.writing():
                run = self._load(draft.store, Mode.DRAFT)
            if not self._is_to_be_saved(run):
                return run
            if not draft.can_be_merged(self._related_kinds):
                return None
            with suppress(Rollback), draft.saving():
                # Another import may have added the very same rows.
                if _last_baseline(self._store) != last_import:
                    raise StaleDraft
                contested = self._contested(draft) | run.put_off
                draft.leave_out(contested)
                draft.merge(self._store.clock())
                run.load_again(self._store, contested)
                self._conclude(run)
        return run

    def _contested(self, draft: Draft) -> set[str]:
        """Return the records that others have changed or referred to. Raise StaleDraft if that touches other rows."""
        changed = draft.changed_meanwhile()
        contested = changed.keys() | draft.linked_meanwhile()
        read = (
            self._related_kinds - {self._kind.model.kind.name} if self._independent else self._related_kinds
        )
        if not read.isdisjoint(changed.values()) or draft.links_to_any(changed):
            raise StaleDraft
        if self._independent:
            return set(filter(self._store.is_own, contested))
        if draft.wrote_any(contested):
            raise StaleDraft
        return set()

    def _conclude(self, run: ImportRun) -> None:
        """Remember the rows and the options for the next file, and log the import. Or else undo it all."""
        if not self._is_to_be_saved(run):
            raise Rollback
        kind, parsed, report = self._kind, self._parsed, run.report
        run.remember_rows(self._store)
        for signature in parsed.signatures:
            save_options(self._store, kind.name, signature, parsed.options, kind.model.kind.personal)
        if report.created or report.updated or report.withdrawn:
            audit(
                Transaction(self._store, self._author),
                N_("Imported %(kind)s: %(created)s new, %(updated)s changed, %(withdrawn)s withdrawn."),
                kind=kind.name,
                created=report.created,
                updated=report.updated,
                withdrawn=report.withdrawn,
            )
        report.saved = True


def _last_baseline(store: Store) -> int | None:
    """Return a number that changes whenever an import is saved."""
    row: int | None = store.database.value("SELECT max(rowid) FROM import_baselines")
    return row


def _switch_on(store: Store, kind: TableKind, report: Report) -> None:
    profile = store.profile
    store.preferences.save(profile.model_copy(update={"sections": (*profile.sections, kind.section)}))
    report.warn(Problem(_("This import switches on the section “%(name)s”.", name=kind.section)))
