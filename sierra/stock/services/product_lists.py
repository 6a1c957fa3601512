"""Lists with one row for each product, made only of the lines that a viewer may see."""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

from sierra.clock import rfc3339
from sierra.records.audience import Viewer
from sierra.stock.models import Resource
from sierra.stock.pack_rounding import rounded, unrounded
from sierra.stock.products import Product, pack_key, product_key
from sierra.stock.units import Pack, pack_of
from sierra.storage.record_query import Selection
from sierra.storage.store import Store

_ZERO = Decimal(0)
_ITS_LINES = "FROM product_lines l WHERE l.product = p.product AND l.scope = p.scope"
TAKEN_NOW = (
    "(SELECT total(taken) FROM product_changes c"
    " WHERE c.product = p.product AND c.scope = p.scope AND c.time <= ?1)"
)
"""SQL for how much of `p`, a row of `products`, is booked or expired at the time in the first parameter."""


def products_by_key(store: Store, viewer: Viewer, keys: Sequence[str]) -> dict[str, Product]:
    """Return whole products from their stored totals, at a cost that does not grow with their lines."""
    parts: dict[str, list[sqlite3.Row]] = defaultdict(list)
    for row in store.database.rows(
        f"SELECT p.*, {TAKEN_NOW} AS taken,"
        f" (SELECT min(place) {_ITS_LINES}) AS first, (SELECT max(place) {_ITS_LINES}) AS last,"
        f" (SELECT data FROM records WHERE id = (SELECT l.id {_ITS_LINES} LIMIT 1)) AS line"
        " FROM products p WHERE product IN (SELECT value FROM json_each(?2))"
        f" AND +scope IN ({_listed(store.scopes.holding(Resource.kind.name, viewer))})",
        rfc3339(store.clock()),
        json.dumps(keys),
    ):
        parts[row["product"]].append(row)
    return {key: _added_up(store, parts[key]) for key in keys if key in parts}


def _added_up(store: Store, parts: list[sqlite3.Row]) -> Product:
    quantity = free = _ZERO
    for part in parts:
        quantity += Decimal(part["quantity"])
        free += Decimal(part["usable"])
        if part["taken"]:
            free -= Decimal(str(part["taken"]))
    line = Resource.model_validate_json(parts[0]["line"])
    return Product(
        line=line,
        pack=_common_pack(store, line, parts),
        lines=sum(part["lines"] for part in parts),
        quantity=rounded(quantity),
        available=rounded(max(free, _ZERO)),
        places=frozenset(part[end] for part in parts for end in ("first", "last") if part[end]),
    )


def _common_pack(store: Store, line: Resource, parts: list[sqlite3.Row]) -> Pack | None:
    if not line.pack_size:
        return None
    scopes = _listed(part["scope"] for part in parts)
    query = f"SELECT 1 FROM product_lines WHERE product = ? AND scope IN ({scopes}) AND pack IS NOT ?"
    return None if store.database.row(query, parts[0]["product"], pack_key(line)) else pack_of(line)


def _listed(scopes: Iterable[int]) -> str:
    return ", ".join(map(str, scopes))


@dataclass(frozen=True)
class AllProducts:
    """Every product in view, by name. A page and the count cost the same however many there are."""

    store: Store
    viewer: Viewer
    site: str | None = None
    descending: bool = False

    @cached_property
    def _scopes(self) -> list[int]:
        return self.store.scopes.holding(Resource.kind.name, self.viewer, self.site)

    def count(self) -> int:
        in_view = set(map(str, self._scopes))
        tallies = self.store.database.rows("SELECT scopes, total FROM product_tallies")
        return sum(total for scopes, total in tallies if not in_view.isdisjoint(scopes.split()))

    def page(self, limit: int, offset: int = 0) -> list[Product]:
        # With several scopes, the unary plus makes SQLite walk the products in order, and not sort them all.
        scope = "scope" if len(self._scopes) == 1 else "+scope"
        rows = self.store.database.rows(
            f"SELECT DISTINCT product FROM products WHERE {scope} IN ({_listed(self._scopes)})"
            f" ORDER BY product {'DESC' if self.descending else 'ASC'} LIMIT ? OFFSET ?",
            limit,
            offset,
        )
        return list(products_by_key(self.store, self.viewer, [row[0] for row in rows]).values())


class FoundProducts:
    """A selection's lines, grouped. Each product stands where its first line does, and adds up the lines found.

    It reads the key of every line found.
    """

    def __init__(self, found: Selection[Resource]) -> None:
        self._store, self._viewer = found.store, found.viewer
        self._lines: dict[str, list[int]] = defaultdict(list)
        clause, values = found.ordered_clause()
        for line, product in self._store.database.execute(
            f"SELECT r.id, (SELECT product FROM product_lines l WHERE l.id = r.id) {clause}", *values
        ):
            self._lines[product].append(line)
        self._order = list(self._lines)

    def sort_by_quantity(self, descending: bool) -> None:
        query = "SELECT id, json_extract(data, '$.quantity') FROM records WHERE id IN (SELECT value FROM json_each(?))"
        ids = json.dumps([line for lines in self._lines.values() for line in lines])
        quantities = dict(map(tuple, self._store.database.execute(query, ids)))
        self._order.sort(
            key=lambda key: sum(quantities.get(it, 0) for it in self._lines[key]), reverse=descending
        )

    def count(self) -> int:
        return len(self._order)

    def page(self, limit: int, offset: int = 0) -> list[Product]:
        whole = products_by_key(self._store, self._viewer, self._order[offset : offset + limit])
        return [self._part_found(product, self._lines[key]) for key, product in whole.items()]

    def _part_found(self, product: Product, ids: list[int]) -> Product:
        if len(ids) >= product.lines:
            return product
        lines, now = list(self._store.select(Resource, self._viewer).with_ids(ids)), self._store.clock()
        return replace(
            product,
            line=lines[0] if lines else product.line,
            lines=len(lines),
            pack=pack_of(lines[0]) if len(set(map(pack_key, lines))) == 1 else None,
            quantity=rounded(sum((unrounded(line, line.quantity) for line in lines), _ZERO)),
            available=rounded(sum((unrounded(line, line.available(now, now)) for line in lines), _ZERO)),
            places=frozenset(line.place for line in lines if line.place),
        )


def products_of_lines(store: Store, viewer: Viewer, ids: Sequence[int], limit: int) -> list[Product]:
    """Return the first products of these lines, with all their lines, for a search that was not read to its end."""
    rows = store.database.rows(
        "SELECT l.product FROM json_each(?) j CROSS JOIN product_lines l ON l.id = j.value ORDER BY j.key",
        json.dumps(ids),
    )
    keys = list(dict.fromkeys(row["product"] for row in rows))
    return list(products_by_key(store, viewer, keys[:limit]).values())


def lines_like(found: Selection[Resource], line: Resource) -> Selection[Resource]:
    """Keep the lines of the same product as this one, with the first to expire first."""
    same = found.filter("r.id IN (SELECT id FROM product_lines WHERE product = ?)", product_key(line))
    order = "json_extract(r.data, '$.expires') NULLS LAST, r.sort_key, r.id"
    return replace(same, by_key=True, order=order, order_values=())
