"""A reader's side of revived records: those that a peer took away, and lists again because it was restored."""

from sierra.federation.incarnations import incarnations_of
from sierra.federation.wire.feed import FeedEntry
from sierra.federation.wire.headers import LostMessage
from sierra.records.stored_record import State
from sierra.storage.store import Store

REVIVED_COPIES_TABLE = """
    CREATE TABLE revived_copies (
        peer TEXT NOT NULL,
        uri TEXT NOT NULL,
        state TEXT NOT NULL,
        number INTEGER NOT NULL,
        PRIMARY KEY (peer, uri)
    ) WITHOUT ROWID"""


def note_return(store: Store, site: str, entry: FeedEntry) -> bool:
    """Note that a copy which had gone is listed again. Return whether its site has certainly lost the tombstone.

    In a new incarnation the numbers may not show that. Then the site is told all the same, and judges for itself.
    """
    last, before = store.database.rows(
        "SELECT state, number FROM journal WHERE uri = ? AND +site = ? ORDER BY position DESC LIMIT 2",
        entry.uri,
        site,
    )
    if last["number"] == before["number"]:
        # There was no tombstone: we dropped it ourselves.
        return False
    certain = last["state"] == State.ERASED or entry.number < last["number"]
    if certain or incarnations_of(store, site).is_unchecked:
        store.database.execute("REPLACE INTO revived_copies VALUES (?, ?, ?, ?)", site, entry.uri, *last)
    return bool(certain)


def forget_return(store: Store, site: str, uri: str) -> None:
    store.database.execute("DELETE FROM revived_copies WHERE peer = ? AND uri = ?", site, uri)


def revived_from(store: Store, site: str, limit: int) -> list[str]:
    rows = store.database.rows(
        "SELECT uri FROM revived_copies WHERE peer = ? ORDER BY uri LIMIT ?", site, limit
    )
    return [uri for (uri,) in rows]


def lost_tombstone(store: Store, site: str, uri: str) -> LostMessage | None:
    """Return what to tell a site of a tombstone that it seems to have lost, if this URI has one."""
    row = store.database.row("SELECT state, number FROM revived_copies WHERE peer = ? AND uri = ?", site, uri)
    return LostMessage(uri=uri, kind=row["state"], tombstone=row["number"]) if row else None
