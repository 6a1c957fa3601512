"""Destroying a record's content, in two steps.

Journalling the erasure takes the content out of every table and out of the graph, at once. The purge
then takes it out of the files, for all the erasures since the last. It is noted as due in the same
transaction as the erasure and as done only at its end, so a crash can only make it run again.
"""

from dataclasses import dataclass
from datetime import datetime

from sierra.errors import Forbidden, NotFound
from sierra.i18n import _
from sierra.records.audience import SITE_ITSELF, Viewer
from sierra.records.stored_record import State
from sierra.storage import schema
from sierra.storage.backups.redaction import redact_backups, run_erasers
from sierra.storage.damage import DAMAGED_FILE
from sierra.storage.graph import Graph
from sierra.storage.journal import JournalEntry
from sierra.storage.preferences import Preference
from sierra.storage.queries.pool import QueryPool
from sierra.storage.scratch import sweep
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction
from sierra.storage.write_ahead_log import drop_frames, log_salt


@dataclass(frozen=True, slots=True)
class Erasure:
    uri: str
    site: str
    at: datetime
    author: str
    purged: bool
    """Nothing of its content is left in the site's files."""


class _Rewritten(Preference):
    """A purge that has only the log left to clear. Under Litestream it waits a minute, and must not repeat."""

    key = "purge-rewritten"

    up_to: int = 0
    salt: str = ""


def erase(tx: Transaction, uri: str) -> Erasure:
    """Erase an own record, in force or withdrawn, here and at every peer that ever held it."""
    if erasable(tx.store, uri).record.state is not State.ERASED:
        tx.database.lift_size_limit()
        tx.withdraw(uri, State.ERASED)
    return _erasure(erasable(tx.store, uri), tx.store.journal.unpurged_from)


def erasable(store: Store, uri: str) -> JournalEntry:
    """Return the latest entry of an own record. Raises Forbidden for a peer's, and NotFound."""
    if entry := store.entry(uri, store.uri):
        return entry
    if store.entry(uri):
        raise Forbidden(_("Only the site that published this can change it."))
    raise NotFound(_("This site has no record at that address."))


def resolve_uri(store: Store, address: str) -> str:
    """Return the URI meant by a record's URI, its path, or its page's address at a site that has moved."""
    address = address.strip().partition("#")[0].partition("?")[0]
    path = address.removeprefix(store.uri).removeprefix(store.profile.address)
    return path if "://" in path else store.uri + path.strip("/")


def erasures(store: Store, viewer: Viewer = SITE_ITSELF) -> list[Erasure]:
    """Return the erasures in view, own and peers', newest first."""
    unpurged_from = store.journal.unpurged_from
    seen = (entry for entry in store.journal.erasures(0) if viewer.sees(entry.record.scope, store.uri))
    return [_erasure(entry, unpurged_from) for entry in seen][::-1]


def _erasure(entry: JournalEntry, unpurged_from: int | None) -> Erasure:
    purged = unpurged_from is None or entry.position < unpurged_from
    return Erasure(entry.record.uri, entry.record.scope.site, entry.at, entry.author, purged)


def purge(store: Store, graph: Graph, queries: QueryPool) -> bool:
    """Clear erased content out of the folder's files.

    Returns False if it must be tried again, because a check, a backup, a long read or Litestream held a copy.
    """
    start = store.journal.unpurged_from
    if start is None:
        return True
    if not sweep(store.folder):
        return False
    erased, rewritten = store.journal.erasures(start), store.preferences.load(_Rewritten)
    last = erased[-1].position
    if rewritten.up_to == last:
        cleared = drop_frames(store.database, rewritten.salt)
    elif not (cleared := _rewrite(store, graph, queries, erased)):
        store.preferences.save(_Rewritten(up_to=last, salt=log_salt(store.database)))
    if not (cleared and sweep(store.folder)):
        return False
    store.journal.note_purged(last)
    return True


def _rewrite(store: Store, graph: Graph, queries: QueryPool, erased: list[JournalEntry]) -> bool:
    """Write every file anew without the erased records. Return whether the database's log could be emptied too."""
    with store.database.transaction():
        store.database.lift_size_limit()
        run_erasers(store, store.database, erased)
        _rebuild_text_indexes(store)
    redact_backups(store, erased)
    (store.folder / DAMAGED_FILE).unlink(missing_ok=True)
    graph.rebuild()
    queries.forget()
    return store.database.compact()


def _rebuild_text_indexes(store: Store) -> None:
    # FTS5 deletes a word by adding a marker that spells it out.
    for table, definition in schema.derived_tables(store.catalogue.parts).items():
        if "USING fts5 (" in definition or "USING fts5(" in definition:
            store.database.execute(f"INSERT INTO {table} ({table}) VALUES ('rebuild')")
