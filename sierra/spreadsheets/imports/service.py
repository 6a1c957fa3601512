"""Importing a file: the one operation behind the pages, the API and the command line."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256

from sierra.accounts.access_log import Route, log_access
from sierra.errors import Invalid
from sierra.i18n import _
from sierra.records.audience import SITE_ITSELF, Viewer
from sierra.spreadsheets.imports.file_parsing import ParsedFile, parse_file
from sierra.spreadsheets.imports.import_run import Progress
from sierra.spreadsheets.imports.options import ImportOptions
from sierra.spreadsheets.imports.report import Report
from sierra.spreadsheets.imports.saving import ImportJob
from sierra.spreadsheets.table_kind import TableKind
from sierra.storage.free_memory import return_free_memory
from sierra.storage.store import Store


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
    report = ImportJob(store, kind, parsed, author, _source_name(kind, file_name), progress).run()
    if not report.saved and not parsed.options.dry_run:
        report.created = report.updated = report.withdrawn = 0
        report.related, report.examples = {}, []
    return report


def _source_name(kind: TableKind, file_name: str) -> str:
    """Return what to call the file. One of people may be named after a person, which erasure could not find."""
    if kind.model.kind.personal:
        return f"{kind.name}-{sha256(file_name.encode(errors='replace')).hexdigest()[:6]}"
    return file_name.encode(errors="replace").decode() or kind.name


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
