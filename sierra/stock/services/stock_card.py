"""Reads the ledger: a resource's stock card, and the movements that follow a moment or refer to a record."""

import sqlite3
from datetime import datetime
from decimal import Decimal
from itertools import pairwise

from sierra.stock.models import Resource
from sierra.stock.services.ledger import Movement, Reason
from sierra.stock.units import Pack
from sierra.storage.store import Store


class StockCard:
    """An own resource's movements, oldest first from its opening balance, to be read a part at a time."""

    def __init__(self, store: Store, uri: str) -> None:
        self._database, self._uri = store.database, uri
        opening, first = _opening_balance(store, uri), next(iter(self._rows(1, 0)), None)
        explained = opening and first and (first.position, first.change) == (opening.position, opening.change)
        self._opening = [opening] if opening and not explained else []

    def count(self) -> int:
        rows = self._database.value("SELECT count(*) FROM movements WHERE resource = ?", self._uri)
        return len(self._opening) + int(rows)

    def page(self, limit: int, offset: int = 0) -> list[Movement]:
        opening = self._opening[offset : offset + limit]
        return opening + self._rows(limit - len(opening), max(offset - len(self._opening), 0))

    def _rows(self, limit: int, offset: int) -> list[Movement]:
        query = "SELECT * FROM movements WHERE resource = ? ORDER BY position, id LIMIT ? OFFSET ?"
        return [_movement_from(row) for row in self._database.rows(query, self._uri, limit, offset)]


def movements_of(store: Store, uri: str) -> list[Movement]:
    """Return all of an own resource's movements, oldest first."""
    card = StockCard(store, uri)
    return card.page(card.count())


def past_conversions(store: Store, line: Resource) -> list[Pack]:
    """Return what a line's changes of unit say, latest first: 2 pallets that became 960 bottles held 480 each."""
    return [
        Pack(before.unit, after.balance / before.balance, after.unit)
        for before, after in reversed(list(pairwise(movements_of(store, line.uri))))
        if after.reason is Reason.CONVERTED and before.balance and after.balance and after.unit
    ]


def last_movement(store: Store, uri: str) -> Movement:
    card = StockCard(store, uri)
    return card.page(1, card.count() - 1)[0]


def movements_about(store: Store, uri: str) -> list[Movement]:
    """Return the movements of any resource that refer to a record, oldest first."""
    rows = store.database.rows("SELECT * FROM movements WHERE about = ? ORDER BY id", uri)
    return [_movement_from(row) for row in rows]


def lines_lent_for(store: Store, request: str) -> list[str]:
    """Return the resources of which something is out on loan for a request, or has been."""
    rows = store.database.rows(
        "SELECT item FROM bookings WHERE request = ?1 AND CAST(out AS REAL) > 0"
        " UNION SELECT resource FROM movements WHERE about = ?1 AND lent != '0'",
        request,
    )
    return [row[0] for row in rows]


def receipts_behind(store: Store, uri: str) -> list[str]:
    """Return the responses whose goods went into a resource, or into a line from which it has had stock."""
    rows = store.database.rows(
        "WITH RECURSIVE lines(uri) AS (SELECT ?1 UNION SELECT about FROM lines JOIN movements ON resource = uri"
        " WHERE reason = ?2 AND about NOT NULL AND CAST(change AS REAL) > 0)"
        " SELECT DISTINCT about FROM lines JOIN movements ON resource = uri WHERE reason = ?3 AND about NOT NULL",
        uri,
        Reason.MOVED.value,
        Reason.RECEIVED.value,
    )
    return [row["about"] for row in rows]


def movements_since(store: Store, uri: str, position: int) -> list[Movement]:
    """Return a resource's movements after a position in the journal, oldest first."""
    query = "SELECT * FROM movements WHERE resource = ? AND position > ? ORDER BY position, id"
    return [_movement_from(row) for row in store.database.rows(query, uri, position)]


def moves_out_of(store: Store, uri: str, after: int) -> list[Movement]:
    """Return the moves from a resource to another line since a position in the journal, oldest first."""
    query = "SELECT * FROM movements WHERE resource = ? AND position > ? AND reason = ? ORDER BY position"
    moves = map(_movement_from, store.database.rows(query, uri, after, Reason.MOVED.value))
    return [move for move in moves if move.about and move.change < 0]


def count_since(store: Store, uri: str, position: int) -> Movement | None:
    """Return the count that a resource's books rest on, if it was made after an entry of the journal was written."""
    row = store.database.row(
        "SELECT * FROM movements WHERE resource = ? AND position >= ? AND counted_at NOT NULL"
        " ORDER BY position DESC, id DESC LIMIT 1",
        uri,
        position,
    )
    return _movement_from(row) if row and row["counted_at"] >= position else None


def _opening_balance(store: Store, uri: str) -> Movement | None:
    entry = store.journal.first(uri, store.uri)
    first = store.indexer.model_of(entry.record) if entry else None
    if not (entry and isinstance(first, Resource)):
        return None
    return Movement(
        uri,
        entry.position,
        entry.at,
        entry.author,
        Reason.OPENING,
        first.quantity,
        first.quantity,
        first.unit,
    )


def _movement_from(row: sqlite3.Row) -> Movement:
    return Movement(
        resource=row["resource"],
        position=row["position"],
        time=datetime.fromisoformat(row["time"]),
        by=row["author"],
        reason=Reason(row["reason"]),
        change=Decimal(row["change"]),
        balance=Decimal(row["balance"]),
        unit=row["unit"],
        about=row["about"],
        comment=row["comment"],
        place=row["place"],
        counted_at=row["counted_at"],
        unconfirmed=Decimal(row["unconfirmed"]),
        mistake=row["mistake"],
        lent=Decimal(row["lent"]),
        on_loan=Decimal(row["on_loan"]),
    )
