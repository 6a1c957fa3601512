"""Lists of records of one kind, narrowed step by step and always within what a viewer may see."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import cos, radians
from typing import TYPE_CHECKING, Generic, Self, TypeVar

from sierra.records.audience import Viewer
from sierra.records.model import Model
from sierra.records.points import Point
from sierra.records.text_normalising import sort_key
from sierra.storage.search import expression, typed_words, whole_words

if TYPE_CHECKING:
    from sierra.storage.store import Store

M = TypeVar("M", bound=Model)

_BY_NAME = "r.sort_key, r.id"


@dataclass(frozen=True)
class Selection(Generic[M]):
    """A query for records of one kind: own and peers' together, in order of name, until told otherwise."""

    store: "Store"
    kind: type[M]
    viewer: Viewer
    site: str | None = None
    conditions: tuple[str, ...] = ()
    values: tuple[object, ...] = ()
    order: str = _BY_NAME
    order_values: tuple[object, ...] = ()
    search: str = ""
    """An FTS5 query."""
    narrow_search: str = ""
    """The same for whole words. Only for those does FTS5 read no further than it is asked to."""
    by_key: bool = False
    """Some condition names few rows, so it is quicker to fetch those than to walk the kind in order."""

    def own(self) -> Self:
        return self.from_site(self.store.uri)

    def from_site(self, site: str) -> Self:
        return replace(self, site=site)

    def filter(self, condition: str, *values: object) -> Self:
        """Add a condition in SQL on `r`, the row in `records`. Users' text goes in `values`."""
        return replace(self, conditions=(*self.conditions, condition), values=(*self.values, *values))

    def where(self, **fields: str | int | bool | None) -> Self:
        """Keep records whose fields equal these values. It reads every row: look a `Ref` up with `linking`."""
        selection = self
        for name, value in fields.items():
            selection = selection.filter(f"{self._field(name)} IS ?", value)
        return selection

    def among(self, uris: Iterable[str]) -> Self:
        return self._keyed("r.uri IN (SELECT value FROM json_each(?))", json.dumps(list(uris)))

    def with_ids(self, ids: Iterable[int]) -> Self:
        """Keep records by `r.id`, which a query on `clause` gave."""
        return self._keyed("r.id IN (SELECT value FROM json_each(?))", json.dumps(list(ids)))

    def linking(self, target: str, *fields: str) -> Self:
        """Keep records that refer to `target`, through any of these fields or through any at all."""
        through = f" AND field IN ({', '.join('?' * len(fields))})" if fields else ""
        return self._keyed(f"r.id IN (SELECT record FROM links WHERE target = ?{through})", target, *fields)

    def linking_any(self, targets: Iterable[str], *fields: str) -> Self:
        """Keep records that refer to any of `targets`, through any of these fields."""
        listed = "IN (SELECT value FROM json_each(?))"
        condition = f"r.id IN (SELECT record FROM links WHERE target {listed} AND field {listed})"
        return self.filter(condition, json.dumps(list(targets)), json.dumps(fields))

    def matching(self, text: str, tags: Iterable[str] = ()) -> Self:
        """Keep records with all these words or any of these tags. If there are none, typos are allowed for.

        Unless another order is asked for, those that have them as whole words come first, led by those whose
        names spell them as they were typed.
        """
        tags = list(tags)
        if not text.strip() and not tags:
            return self
        narrow = expression(text, tags, self.store.database, parts=False)
        ranked = self._whole_words_first(text)
        exact = ranked._searching(expression(text, tags, self.store.database), narrow)
        if not text.strip() or exact._by_whole_words().count(up_to=1) or exact.count(up_to=1):
            return exact
        return ranked._searching(expression(text, tags, self.store.database, typos=True), narrow)

    def order_by(self, field: str, descending: bool = False) -> Self:
        direction = "DESC" if descending else "ASC"
        key = "r.sort_key" if field == "name" else f"sort_key({self._field(field)})"
        return self._ordered(f"{key} {direction}, r.id {direction}")

    def nearest_to(self, point: Point) -> Self:
        """Order by distance on a flat map, which is near enough for a shortlist. Unplaced records come last."""
        north = f"({self._field('latitude')} - ({point.latitude:f}))"
        east = f"(({self._field('longitude')} - ({point.longitude:f})) * {cos(radians(point.latitude)):f})"
        return self._ordered(f"{north} * {north} + {east} * {east} NULLS LAST, r.id")

    def oldest_first(self) -> Self:
        return self._ordered("r.id")

    def newest_first(self) -> Self:
        return self._ordered("r.id DESC")

    def names_first(self, words: Sequence[str]) -> Self:
        """Put first the records whose folded names hold all these words. Each group keeps its order."""
        if not words:
            return self
        named = " AND ".join("instr(r.sort_key, ?)" for _word in words)
        return self._ordered(f"NOT ({named}), {self.order}", *map(sort_key, words), *self.order_values)

    def __iter__(self) -> Iterator[M]:
        clause, values = self.ordered_clause()
        rows = self.store.database.execute(f"SELECT r.data {clause}", *values)
        return (self.kind.model_validate_json(row[0]) for row in rows)

    def page(self, limit: int, offset: int = 0) -> list[M]:
        clause, values = self.ordered_clause()
        chosen = f"SELECT r.id {clause} LIMIT ? OFFSET ?"
        rows = self.store.database.rows(
            f"SELECT r.data FROM records r WHERE r.id IN ({chosen}) ORDER BY {self.order}",
            *values,
            limit,
            offset,
            *self.order_values,
        )
        return [self.kind.model_validate_json(row[0]) for row in rows]

    def first_found(self, limit: int) -> list[int]:
        """Return the ids of the first matches, oldest first, but those with the whole words before the others.

        Unlike any other order, this reads no more records than it returns.
        """
        found: dict[int, None] = {}
        order = "search.rowid" if self.search else "r.id"
        for selection in (self._by_whole_words(), self) if self.search else (self,):
            if len(found) < limit:
                clause, values = selection.clause()
                rows = self.store.database.rows(
                    f"SELECT r.id {clause} ORDER BY {order} LIMIT ?", *values, limit
                )
                found |= dict.fromkeys(row[0] for row in rows)
        return list(found)[:limit]

    def first(self) -> M | None:
        return next(iter(self.page(1)), None)

    def count(self, up_to: int | None = None) -> int:
        if not (self.conditions or self.search):
            tally = f"SELECT total(total) FROM tallies WHERE kind = ? AND scope IN ({self._scopes()})"
            total = int(self.store.database.value(tally, self.kind.kind.name))
            return total if up_to is None else min(total, up_to)
        clause, values = self.clause()
        limit = -1 if up_to is None else up_to
        return int(
            self.store.database.value(f"SELECT count(*) FROM (SELECT 1 {clause} LIMIT ?)", *values, limit)
        )

    def clause(self) -> tuple[str, tuple[object, ...]]:
        """Return `FROM ... WHERE ...`, in which `r` is the record, and its values, for a report to build on."""
        # A unary plus keeps SQLite from choosing an index by that column.
        kind = "+r.kind" if self.by_key else "r.kind"
        scopes = self._scopes()
        scope = "r.scope" if "," not in scopes and not self.by_key else "+r.scope"
        conditions = "".join(f" AND ({condition})" for condition in self.conditions)
        within = f"{kind} = ? AND {scope} IN ({scopes}){conditions}"
        values = (self.kind.kind.name, *self.values)
        if self.search:
            found = "FROM search CROSS JOIN records r ON r.id = search.rowid WHERE search MATCH ?"
            return f"{found} AND {within}", (self.search, *values)
        return f"FROM records r WHERE {within}", values

    def ordered_clause(self) -> tuple[str, tuple[object, ...]]:
        """Return `clause` with its `ORDER BY`, and the values of both."""
        clause, values = self.clause()
        return f"{clause} ORDER BY {self.order}", (*values, *self.order_values)

    def _ordered(self, order: str, *values: object) -> Self:
        return replace(self, order=order, order_values=values)

    def _by_whole_words(self) -> Self:
        """Keep a search's whole-word matches. The first few cost the same however many there are."""
        return replace(self, search=self.narrow_search)

    def _whole_words_first(self, text: str) -> Self:
        if self.order != _BY_NAME or not (query := whole_words(text)):
            return self
        # The index holds stems, so to it “Pump” is as much the whole word “Pumpe” as that is.
        spellings = [f"*[^a-z]{sort_key(word)}[^a-z]*" for word in typed_words(text)]
        as_typed = " AND ".join("' ' || r.sort_key || ' ' GLOB ?" for _each in spellings)
        whole = "r.id IN (SELECT rowid FROM search WHERE search MATCH ?)"
        return self._ordered(f"NOT {whole}, NOT ({as_typed}), {_BY_NAME}", query, *spellings)

    def _searching(self, query: str, narrow: str) -> Self:
        if self.search:
            query, narrow = f"({self.search}) AND ({query})", f"({self.narrow_search}) AND ({narrow})"
        return replace(self, search=query, narrow_search=narrow, by_key=True)

    def _keyed(self, condition: str, *values: object) -> Self:
        return replace(self.filter(condition, *values), by_key=True)

    def _scopes(self) -> str:
        holding = self.store.scopes.holding(self.kind.kind.name, self.viewer, self.site)
        return ", ".join(map(str, holding))

    def _field(self, name: str) -> str:
        if name not in self.kind.model_fields:
            raise KeyError(name)
        return f"json_extract(r.data, '$.{name}')"
