"""Stocktakes: counting a whole place, over as long as that takes, and posting the differences together.

A line's count was made between the start of the stocktake and the saving of that count. The ledger says what has come
and gone since, so that is neither undone nor entered twice.
"""

import hashlib
import json
import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from sierra.clock import rfc3339
from sierra.errors import Conflict, Invalid, NotFound
from sierra.i18n import _, in_digits
from sierra.records.rdf_terms import plain_number
from sierra.stock.models import Resource
from sierra.stock.services.counts import Count, awaited_by_line, count_between, record_count, shelf_of
from sierra.stock.services.ledger import Reason
from sierra.stock.services.movements import in_own_unit
from sierra.stock.services.places import resources_at, same_place
from sierra.stock.services.stock_card import movements_since
from sierra.stock.services.unit_changes import has_other_unit
from sierra.storage.database import Database
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

MAX_LINES = 10_000

STOCKTAKE_TABLES = {
    "stocktakes": """
        CREATE TABLE stocktakes (
            number INTEGER PRIMARY KEY AUTOINCREMENT,
            place TEXT NOT NULL,
            started TEXT NOT NULL,
            author TEXT NOT NULL,
            position INTEGER NOT NULL,
            posted TEXT
        )""",
    "stocktake_lines": """
        CREATE TABLE stocktake_lines (
            stocktake INTEGER NOT NULL,
            line INTEGER NOT NULL,
            resource TEXT NOT NULL,
            unit TEXT,
            saved_position INTEGER,
            saved_by TEXT,
            counted TEXT,
            counted_unit TEXT,
            posted_change TEXT,
            PRIMARY KEY (stocktake, line)
        ) WITHOUT ROWID""",
}

_SELECT = """
    SELECT s.*, count(l.line) AS lines, count(l.counted) AS counted, max(l.line) AS last_line
    FROM ({}) s LEFT JOIN stocktake_lines l ON l.stocktake = s.number GROUP BY s.number"""


@dataclass(frozen=True)
class Stocktake:
    number: int
    place: str
    """Empty for the stock that has no place."""
    started: datetime
    by: str
    position: int
    """The journal's, when it started."""
    posted: datetime | None
    lines: int
    counted: int
    last_line: int


@dataclass(frozen=True)
class StocktakeLine:
    """One resource in a stocktake, with its shelf as the books have it now."""

    number: int
    resource: Resource
    expected: Decimal
    typed: Decimal | None
    typed_unit: str | None
    typed_by: str | None
    count: Count | None
    """None if it is not counted, or cannot be posted."""
    obstacle: str | None
    """Why no count of it can be posted."""
    posted_change: Decimal | None


class Answers(NamedTuple):
    """What a reviewer says of one line's count."""

    counted_at: int | None = None
    """The position of the moment at which it was made. Otherwise it is the likeliest."""
    unconfirmed: Decimal | None = None
    undispatched: Decimal | None = None


def start_stocktake(tx: Transaction, place: str) -> Stocktake:
    """Begin to count a place. If that is under way already, return that stocktake."""
    for stocktake in _select(tx.store, "SELECT * FROM stocktakes WHERE posted IS NULL"):
        if same_place(stocktake.place, place):
            return stocktake
    resources = resources_at(tx.store, place).page(MAX_LINES + 1)
    if not resources:
        raise Invalid(fields={"place": _("We keep nothing at this place.")})
    if len(resources) > MAX_LINES:
        error = _(
            "A stocktake can have at most %(limit)s lines. Divide this place.", limit=in_digits(MAX_LINES)
        )
        raise Invalid(fields={"place": error})
    insert = "INSERT INTO stocktakes VALUES (NULL, ?, ?, ?, ?, NULL)"
    number = tx.database.execute(
        insert, place, rfc3339(tx.now), tx.author, tx.store.journal.position
    ).lastrowid
    assert number
    tx.database.execute_many(
        "INSERT INTO stocktake_lines (stocktake, line, resource, unit) VALUES (?, ?, ?, ?)",
        [(number, line, resource.uri, resource.unit) for line, resource in enumerate(resources, 1)],
    )
    return get_stocktake(tx.store, number)


def get_stocktake(store: Store, number: int) -> Stocktake:
    if found := _select(store, "SELECT * FROM stocktakes WHERE number = ?", number):
        return found[0]
    raise NotFound(_("There is no such stocktake. It may have been discarded."))


def recent_stocktakes(store: Store, limit: int) -> list[Stocktake]:
    """Return those under way and then those that are posted, the newest first."""
    found = _select(store, "SELECT * FROM stocktakes ORDER BY posted NOTNULL, number DESC LIMIT ?", limit)
    return sorted(found, key=lambda stocktake: (stocktake.posted is not None, -stocktake.number))


def _select(store: Store, stocktakes: str, *values: object) -> list[Stocktake]:
    return [
        Stocktake(
            number=row["number"],
            place=row["place"],
            started=datetime.fromisoformat(row["started"]),
            by=row["author"],
            position=row["position"],
            posted=row["posted"] and datetime.fromisoformat(row["posted"]),
            lines=row["lines"],
            counted=row["counted"],
            last_line=row["last_line"] or 0,
        )
        for row in store.database.rows(_SELECT.format(stocktakes), *values)
    ]


def lines_of(
    store: Store, stocktake: Stocktake, first: int = 1, last: int = MAX_LINES
) -> list[StocktakeLine]:
    """Return a stocktake's lines between two numbers, apart from those whose resources have been withdrawn."""
    query = "SELECT * FROM stocktake_lines WHERE stocktake = ? AND line BETWEEN ? AND ? ORDER BY line"
    rows = store.database.rows(query, stocktake.number, first, last)
    found = ((row, store.find(Resource, row["resource"])) for row in rows)
    awaited = awaited_by_line(store) if any(row["counted"] for row in rows) else {}
    return [_line(store, stocktake, row, resource, awaited) for row, resource in found if resource]


def _line(
    store: Store, stocktake: Stocktake, row: sqlite3.Row, resource: Resource, awaited: Mapping[str, Decimal]
) -> StocktakeLine:
    typed, count = _decimal(row["counted"]), None
    obstacle = None if stocktake.posted else _obstacle(store, stocktake, row, resource)
    if typed is not None and not (obstacle or stocktake.posted):
        try:
            quantity = in_own_unit(resource, typed, row["counted_unit"])
            count = count_between(
                store, resource, quantity, stocktake.position, row["saved_position"], awaited
            )
        except Invalid as error:
            obstacle = " ".join(error.fields.values())
    return StocktakeLine(
        number=row["line"],
        resource=resource,
        expected=count.expected if count else shelf_of(store, resource).quantity,
        typed=typed,
        typed_unit=row["counted_unit"],
        typed_by=row["saved_by"],
        count=count,
        obstacle=obstacle,
        posted_change=_decimal(row["posted_change"]),
    )


def _obstacle(store: Store, stocktake: Stocktake, row: sqlite3.Row, resource: Resource) -> str | None:
    if not same_place(resource.place, stocktake.place):
        return _("It has moved to another place since the stocktake began.")
    if has_other_unit(store, resource, row["unit"], stocktake.position):
        return _("Its unit has changed since the stocktake began. Count it on its own page.")
    later = movements_since(store, resource.uri, row["saved_position"]) if row["counted"] else []
    if any(each.counted_at or each.reason in (Reason.IMPORTED, Reason.EDITED) for each in later):
        return _("It has been given a newer quantity since this count was saved. Count it on its own page.")
    return None


def _decimal(text: str | None) -> Decimal | None:
    return None if text is None else Decimal(text)


def enter_counts(
    tx: Transaction, number: int, counts: Mapping[int, tuple[Decimal | None, str | None]]
) -> None:
    """Note a quantity and its unit for each of these lines. None takes a count back. No stock changes yet."""
    _under_way(tx.store, number)
    for line, (quantity, unit) in counts.items():
        tx.database.execute(
            "UPDATE stocktake_lines SET counted = ?, counted_unit = ?, saved_position = ?, saved_by = ?"
            " WHERE stocktake = ? AND line = ?",
            None if quantity is None else plain_number(quantity),
            unit,
            tx.store.journal.position,
            tx.author,
            number,
            line,
        )


def counts_digest(lines: Sequence[StocktakeLine]) -> str:
    """Return a short text that changes when any count does, or can no longer be posted."""
    counts = [
        (
            line.number,
            str(line.typed),
            line.typed_unit,
            line.count and [at.position for at in line.count.moments],
        )
        for line in lines
        if line.typed is not None
    ]
    return hashlib.sha256(repr(counts).encode()).hexdigest()[:16]


def post_stocktake(
    tx: Transaction, number: int, reviewed: str, answers: Mapping[int, Answers], comment: str | None
) -> int:
    """Record every count as a movement, and return how many there were. Lines that are not counted stay.

    `reviewed` is the `counts_digest` of what the user saw. If a line's count may include awaited goods and its
    `answers` do not say, nothing is posted, and the error names the field `back-` with its number. If it may
    lack promised goods, the field is `gone-`.
    """
    stocktake = _under_way(tx.store, number)
    lines = lines_of(tx.store, stocktake)
    if reviewed != counts_digest(lines):
        raise Conflict(_("A count or its line has changed since this page was shown. Look again."))
    counted = {line.number: line.count for line in lines if line.count}
    if not counted:
        raise Conflict(_("Nothing has been counted yet."))
    note = " ".join(filter(None, (_("Stocktake %(number)s.", number=number), comment)))
    errors = {}
    for line, count in counted.items():
        counted_at, unconfirmed, undispatched = answers.get(line, Answers())
        try:
            change = record_count(
                tx, count, count.moment_at(counted_at) or count.likeliest, unconfirmed, undispatched, note
            )
        except Invalid as error:
            field = "gone" if "undispatched" in error.fields else "back"
            errors[f"{field}-{line}"] = " ".join(error.fields.values())
        else:
            update = "UPDATE stocktake_lines SET posted_change = ? WHERE stocktake = ? AND line = ?"
            tx.database.execute(update, plain_number(change), number, line)
    if errors:
        raise Invalid(fields=errors)
    tx.database.execute("UPDATE stocktakes SET posted = ? WHERE number = ?", rfc3339(tx.now), number)
    return len(counted)


def discard_stocktake(tx: Transaction, number: int) -> None:
    _under_way(tx.store, number)
    tx.database.execute("DELETE FROM stocktake_lines WHERE stocktake = ?", number)
    tx.database.execute("DELETE FROM stocktakes WHERE number = ?", number)


def _under_way(store: Store, number: int) -> Stocktake:
    stocktake = get_stocktake(store, number)
    if stocktake.posted:
        raise Conflict(_("This stocktake has been posted already."))
    return stocktake


def erase_stocktake_lines(database: Database, uris: Sequence[str]) -> None:
    """Delete the lines of erased resources, and any stocktake that is left with none, since it names a place."""
    erased = json.dumps(uris)
    database.execute("DELETE FROM stocktake_lines WHERE resource IN (SELECT value FROM json_each(?))", erased)
    database.execute("DELETE FROM stocktakes WHERE number NOT IN (SELECT stocktake FROM stocktake_lines)")
