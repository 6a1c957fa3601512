"""The tables that group lines into products, and keep each product's totals as its lines change.

Totals are kept for each scope, so that a reader's row adds up only the lines that the reader may see.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from sierra.clock import rfc3339
from sierra.records.rdf_terms import plain_number
from sierra.stock.booking_windows import TimeWindow, flatten
from sierra.stock.models import Resource
from sierra.stock.pack_rounding import unrounded
from sierra.stock.products import pack_key, product_key
from sierra.storage.database import Database
from sierra.storage.parts import Bulk, Index, Summaries
from sierra.storage.store import Store

# Quantities are text, so that adding and taking away is exact in any order.
_TABLES = {
    # `id` is the record's.
    "product_lines": """
        CREATE TABLE product_lines (
            id INTEGER PRIMARY KEY,
            product TEXT NOT NULL,
            scope INTEGER NOT NULL,
            place TEXT,
            expires TEXT,
            minimum REAL,
            pack TEXT
        );
        CREATE INDEX lines_by_product ON product_lines (product, scope, place);
        CREATE INDEX lines_by_expiry ON product_lines (scope, expires) WHERE expires IS NOT NULL;
        CREATE INDEX lines_with_minimum ON product_lines (scope, product, minimum) WHERE minimum IS NOT NULL""",
    "products": """
        CREATE TABLE products (
            product TEXT NOT NULL,
            scope INTEGER NOT NULL,
            lines INTEGER NOT NULL,
            quantity TEXT NOT NULL,
            usable TEXT NOT NULL,
            PRIMARY KEY (product, scope)
        ) WITHOUT ROWID;
        CREATE INDEX products_by_scope ON products (scope, product)""",
    # What is booked or expired at a moment is the sum of the changes up to it.
    "product_changes": """
        CREATE TABLE product_changes (
            product TEXT NOT NULL,
            scope INTEGER NOT NULL,
            time TEXT NOT NULL,
            taken TEXT NOT NULL,
            PRIMARY KEY (product, scope, time)
        ) WITHOUT ROWID""",
    # How many products have lines in just these scopes. It counts a reader's products without reading them.
    "product_tallies": "CREATE TABLE product_tallies (scopes TEXT PRIMARY KEY, total INTEGER NOT NULL) WITHOUT ROWID",
}

_Totals = tuple[int, Decimal, Decimal]
"""A product's lines in one scope: how many they are, their quantity, and how much of it is usable."""
_NO_TOTALS: _Totals = 0, Decimal(0), Decimal(0)


class _Line(NamedTuple):
    """What the tables need of a resource."""

    product: str
    quantity: Decimal
    usable: Decimal
    taken: Sequence[tuple[str, Decimal]]
    place: str | None
    expires: str | None
    minimum: float | None
    pack: str | None


class _Entry(NamedTuple):
    """A line that joins its product's totals, with the sign 1, or leaves them, with -1."""

    product: str
    scope: int
    line: _Line
    sign: int


def _summarise(line: Resource) -> _Line:
    quantity = unrounded(line, line.quantity)
    return _Line(
        product_key(line),
        quantity,
        unrounded(line, line.usable) if line.out_of_service else quantity,
        _changes_in_what_is_taken(line) if line.busy or line.expires else (),
        line.place,
        line.expires.isoformat() if line.expires and line.quantity else None,
        float(line.minimum) if line.minimum else None,
        pack_key(line),
    )


def _save(store: Store, changes: Sequence[Summaries]) -> None:
    database, entries, rows = store.database, [], []
    if leaving := {change.id: change.before for change in changes if change.before}:
        gone = database.rows(
            "DELETE FROM product_lines WHERE id IN (SELECT value FROM json_each(?)) RETURNING id, product, scope",
            json.dumps(list(leaving)),
        )
        entries += [_Entry(product, scope, leaving[id_], -1) for id_, product, scope in gone]
    for id_, scope, _before, line in changes:
        if line:
            entries.append(_Entry(line.product, scope, line, 1))
            rows.append((id_, line.product, scope, line.place, line.expires, line.minimum, line.pack))
    database.execute_many("INSERT INTO product_lines VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
    _save_totals(database, entries)
    _save_changes(database, entries)


def _save_totals(database: Database, entries: list[_Entry]) -> None:
    totals: dict[str, dict[int, _Totals]] = {entry.product: {} for entry in entries}
    query = "SELECT * FROM products WHERE product IN (SELECT value FROM json_each(?))"
    stored = database.rows(query, json.dumps(list(totals)))
    for product, scope, lines, quantity, usable in stored:
        totals[product][scope] = lines, Decimal(quantity), Decimal(usable)
    before = Counter(map(frozenset, totals.values()))

    for product, scope, line, sign in entries:
        lines, quantity, usable = totals[product].pop(scope, _NO_TOTALS)
        if lines := lines + sign:
            totals[product][scope] = lines, quantity + sign * line.quantity, usable + sign * line.usable
    if emptied := [(product, scope) for product, scope, *_rest in stored if scope not in totals[product]]:
        database.execute_many("DELETE FROM products WHERE product = ? AND scope = ?", emptied)
    database.execute_many(
        "INSERT INTO products VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE"
        " SET lines = excluded.lines, quantity = excluded.quantity, usable = excluded.usable",
        [
            (product, scope, lines, plain_number(quantity), plain_number(usable))
            for product, by_scope in totals.items()
            for scope, (lines, quantity, usable) in by_scope.items()
        ],
    )
    tallies = Counter(map(frozenset, totals.values()))
    tallies.subtract(before)
    _save_tallies(database, tallies)


def _save_tallies(database: Database, differences: Mapping[frozenset[int], int]) -> None:
    for scopes, difference in differences.items():
        if not (scopes and difference):
            continue
        key = " ".join(map(str, sorted(scopes)))
        upsert = "INSERT INTO product_tallies VALUES (?, ?) ON CONFLICT DO UPDATE SET total = total + excluded.total"
        database.execute(upsert, key, difference)
        if difference < 0:
            database.execute("DELETE FROM product_tallies WHERE total = 0")


def _save_changes(database: Database, entries: list[_Entry]) -> None:
    differences: dict[tuple[str, int, str], Decimal] = defaultdict(Decimal)
    for entry in entries:
        for time, change in entry.line.taken:
            differences[entry.product, entry.scope, time] += entry.sign * change
    at = "FROM product_changes WHERE (product, scope, time) = (?, ?, ?)"
    for key, difference in differences.items():
        if not difference:
            continue
        if taken := Decimal(database.value(f"SELECT taken {at}", *key) or 0) + difference:
            database.execute("REPLACE INTO product_changes VALUES (?, ?, ?, ?)", *key, plain_number(taken))
        else:
            database.execute(f"DELETE {at}", *key)


def _changes_in_what_is_taken(line: Resource) -> list[tuple[str, Decimal]]:
    """Return each time at which more or less of a line is booked or expired. An empty time means always."""
    expired = [TimeWindow(line.usable, expires_at)] if (expires_at := line.expires_at) else []
    forwards = (it for it in line.busy_windows() if not (it.start and it.stop) or it.start < it.stop)
    changes = []
    for quantity, start, stop in flatten(chain(forwards, expired)):
        # Too many bookings of one line take nothing from another.
        taken = unrounded(line, min(quantity, line.usable))
        changes.append((rfc3339(start) if start else "", taken))
        if stop:
            changes.append((rfc3339(stop), -taken))
    return changes


_BULK = Bulk(_summarise, _save)
# Its keys rest on `sort_key` and on the spellings of units. Raise the revision when either changes.
PRODUCTS = Index(_TABLES, (Resource,), _BULK.update, revision=3, bulk=_BULK)
