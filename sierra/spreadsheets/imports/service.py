"""Importing a file: the one operation behind the pages, the API and the command line."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from hashlib import sha256

from sierra.accounts.access_log import Route, log_access
from sierra.accounts.audit import audit
from sierra.errors import Invalid
from sierra.i18n import N_, _
from sierra.records.audience import SITE_ITSELF, Viewer
from sierra.spreadsheets.imports.file_parsing import ParsedFile, parse_file
from sierra.spreadsheets.imports.import_run import ImportRun, Progress, Rollback
from sierra.spreadsheets.imports.options import ImportOptions, save_options
from sierra.spreadsheets.imports.report import Problem, Report
from sierra.spreadsheets.imports.row import RowErrors
from sierra.spreadsheets.table_kind import TableKind
from sierra.storage.free_memory import return_free_memory
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction


def import_file(
    store: Store,
    kind: TableKind,
    data: bytes,
    options: ImportOptions | None = None,
    *,
    author: str,
    viewer: Viewer = SITE_ITSELF,
    file_name: str = "",
    progress: Progress = lambda done, total: None,
) -> Report:
    """Import a file, all or nothing: `saved` in the report says which.

    It raises only if the file or the options cannot be read.
    """
    kind.require(viewer)
    if kind.importer is None:
        raise Invalid(_("This list can be exported, but not imported."))
    with infrequent_gc():
        report = _load(
            store,
            kind,
            parse_file(store, kind, data, options or ImportOptions()),
            author,
            file_name,
            progress,
        )
    if report.saved and not store.database.writing:
        store.announce()
    return report


def _load(
    store: Store, kind: TableKind, parsed: ParsedFile, author: str, file_name: str, progress: Progress
) -> Report:
    if kind.model.kind.personal:
        log_access(store, author, Route.IMPORT)
    if parsed.report.unreadable:
        return parsed.report
    source = _source_name(kind, file_name)
    if _can_dry_run(store, kind, parsed):
        report = parsed.report
        ImportRun(store, author, kind, parsed, report, dry_run=True).run(source, {}, progress)
    else:
        report = _write(store, kind, parsed, author, source, progress)
    if not report.saved and not parsed.options.dry_run:
        report.created = report.updated = report.withdrawn = 0
        report.related, report.examples = {}, []
    return report


def _can_dry_run(store: Store, kind: TableKind, parsed: ParsedFile) -> bool:
    """Return whether the run is sure to save nothing, and can be made without holding up other writers."""
    refused = not parsed.report.skip_bad_rows and any(row.errors for row in parsed.rows)
    independent = kind.importer is not None and kind.importer.independent
    return (parsed.options.dry_run or refused) and independent and kind.is_on(store)


def _write(
    store: Store, kind: TableKind, parsed: ParsedFile, author: str, source: str, progress: Progress
) -> Report:
    """Run the import in one transaction. If rows fail after writing, run it again without them."""
    refused: dict[int, RowErrors] = {}
    while True:
        report = deepcopy(parsed.report)
        with suppress(Rollback), store.database.transaction(long=True), store.database.large_cache():
            _switch_on(store, kind, report)
            half_written = ImportRun(store, author, kind, parsed, report).run(source, refused, progress)
            if half_written or parsed.options.dry_run or not report.acceptable:
                raise Rollback
            _remember_and_audit(Transaction(store, author), kind, parsed, report)
            report.saved = True
            # Before the commit, at which the graph store starts to follow and needs as much memory again.
            parsed.rows.clear()
        if not half_written or not report.acceptable:
            return report
        refused |= half_written


def _source_name(kind: TableKind, file_name: str) -> str:
    """Return what to call the file. One of people may be named after a person, which erasure could not find."""
    if kind.model.kind.personal:
        return f"{kind.name}-{sha256(file_name.encode(errors='replace')).hexdigest()[:6]}"
    return file_name.encode(errors="replace").decode() or kind.name


def _switch_on(store: Store, kind: TableKind, report: Report) -> None:
    if not kind.is_on(store):
        profile = store.profile
        store.preferences.save(profile.model_copy(update={"sections": (*profile.sections, kind.section)}))
        report.warn(Problem(_("This import switches on the section “%(name)s”.", name=kind.section)))


def _remember_and_audit(tx: Transaction, kind: TableKind, parsed: ParsedFile, report: Report) -> None:
    for signature in parsed.signatures:
        save_options(tx.store, kind.name, signature, parsed.options, kind.model.kind.personal)
    if report.created or report.updated or report.withdrawn:
        message = N_("Imported %(kind)s: %(created)s new, %(updated)s changed, %(withdrawn)s withdrawn.")
        audit(
            tx,
            message,
            kind=kind.name,
            created=report.created,
            updated=report.updated,
            withdrawn=report.withdrawn,
        )


_OBJECTS_BETWEEN_COLLECTIONS = 100_000
# Read once, since imports overlap and each would take the other's for the usual ones.
_USUAL_THRESHOLDS = gc.get_threshold()


@contextmanager
def infrequent_gc() -> Iterator[None]:
    """Run the garbage collector seldom inside the block, or it would go over the rows again and again."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*_USUAL_THRESHOLDS)
        return_free_memory()
