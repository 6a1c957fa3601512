"""Custom reports kept under a name. Each is only a query: whoever opens it sees what they may see."""

from dataclasses import dataclass

from sierra.errors import Conflict, Forbidden, NotFound
from sierra.i18n import _
from sierra.records.words import new_slug
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

MOST_FOR_EACH_USER = 200

SAVED_REPORTS = {
    "saved_reports": """
        CREATE TABLE saved_reports (
            slug TEXT PRIMARY KEY,
            title TEXT NOT NULL,
            query TEXT NOT NULL,
            owner TEXT NOT NULL,
            shared INTEGER NOT NULL,
            UNIQUE (owner, title)
        )"""
}


@dataclass(frozen=True)
class SavedReport:
    slug: str
    title: str
    query: str
    owner: str
    shared: bool


def save_report(tx: Transaction, title: str, query: str, shared: bool) -> str:
    """Returns its slug. Saving under a title again replaces that report, and keeps its address."""
    others = tx.database.value(
        "SELECT count(*) FROM saved_reports WHERE owner = ? AND title != ?", tx.author, title
    )
    if others >= MOST_FOR_EACH_USER:
        raise Conflict(_("You can keep %(limit)s reports. Delete one first.", limit=MOST_FOR_EACH_USER))
    slug = tx.database.value(
        "INSERT INTO saved_reports VALUES (?, ?, ?, ?, ?) ON CONFLICT (owner, title)"
        " DO UPDATE SET query = excluded.query, shared = excluded.shared RETURNING slug",
        *(new_slug(title, 6), title, query, tx.author, shared),
    )
    return str(slug)


def saved_reports(store: Store, user: str | None) -> list[SavedReport]:
    rows = store.database.rows(
        "SELECT * FROM saved_reports WHERE shared OR owner = ? ORDER BY title COLLATE NOCASE", user
    )
    return [SavedReport(*row) for row in rows]


def get_report(store: Store, slug: str, user: str | None) -> SavedReport:
    row = store.database.row(
        "SELECT * FROM saved_reports WHERE slug = ? AND (shared OR owner = ?)", slug, user
    )
    if row is None:
        raise NotFound(_("There is no such report, or it is not shared with you."))
    return SavedReport(*row)


def delete_report(tx: Transaction, slug: str, as_administrator: bool = False) -> None:
    if get_report(tx.store, slug, tx.author).owner != tx.author and not as_administrator:
        raise Forbidden(_("Only whoever saved a report can delete it."))
    tx.database.execute("DELETE FROM saved_reports WHERE slug = ?", slug)
