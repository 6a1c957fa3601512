"""The scopes in use, each with the head of its feed and the names of its graphs."""

import hashlib
import sqlite3
from dataclasses import dataclass
from functools import lru_cache

from sierra.records.audience import Audience, Scope, Viewer
from sierra.storage.database import Database


@dataclass(frozen=True, slots=True)
class ScopeHead:
    """A scope, with the number of its latest change and the digest of its live records."""

    id: int
    scope: Scope
    last_number: int
    digest: int


@lru_cache(maxsize=256)
def scope_columns(scope: Scope) -> tuple[str, str, str, bool]:
    return scope.site, scope.audience.value, " ".join(scope.addressees), scope.personal


def scope_from(row: sqlite3.Row) -> Scope:
    return _scope(row["site"], row["audience"], row["addressees"], row["personal"])


@lru_cache(maxsize=4096)
def _scope(site: str, audience: str, addressees: str, personal: int) -> Scope:
    return Scope(site, Audience(audience), tuple(addressees.split()), bool(personal))


def _head(row: sqlite3.Row) -> ScopeHead:
    return ScopeHead(row["id"], scope_from(row), row["last_number"], int.from_bytes(row["digest"]))


class Scopes:
    """Reads and advances the heads in the `scopes` table."""

    def __init__(self, database: Database, own_site: str) -> None:
        self._database = database
        self._own_site = own_site

    def all(self) -> list[ScopeHead]:
        return [_head(row) for row in self._database.rows("SELECT * FROM scopes")]

    def get(self, key: int) -> Scope:
        return scope_from(self._database.rows("SELECT * FROM scopes WHERE id = ?", key)[0])

    def of_site(self, site: str) -> list[ScopeHead]:
        return [_head(row) for row in self._database.rows("SELECT * FROM scopes WHERE site = ?", site)]

    def seen_by(self, viewer: Viewer, site: str | None = None) -> list[ScopeHead]:
        heads = self.of_site(site) if site else self.all()
        return [head for head in heads if viewer.sees(head.scope, self._own_site)]

    def holding(self, kind: str, viewer: Viewer, site: str | None = None) -> list[int]:
        """Return the ids of the scopes in view that have records of this kind."""
        rows = self._database.rows(
            "SELECT id, site, audience, addressees, personal FROM tallies CROSS JOIN scopes ON id = scope"
            " WHERE kind = ? AND total > 0 AND site = coalesce(?, site)",
            kind,
            site,
        )
        return [row["id"] for row in rows if viewer.sees(scope_from(row), self._own_site)]

    def last_number(self) -> int:
        """Return the number of this site's latest change."""
        return int(
            self._database.value("SELECT max(last_number) FROM scopes WHERE site = ?", self._own_site) or 0
        )

    def advance(self, scope: Scope, number: int, toggled: int) -> int:
        """Note a change in a scope, and XOR `toggled` into its digest. Returns the scope's id."""
        columns = scope_columns(scope)
        row = self._database.row(
            "SELECT id, digest FROM scopes WHERE (site, audience, addressees, personal) = (?, ?, ?, ?)",
            *columns,
        )
        if row is None:
            insert = "INSERT INTO scopes VALUES (NULL, ?, ?, ?, ?, ?, ?) RETURNING id"
            return int(self._database.value(insert, *columns, number, toggled.to_bytes(32)))
        self._database.execute(
            "UPDATE scopes SET last_number = max(last_number, ?), digest = ? WHERE id = ?",
            number,
            (int.from_bytes(row["digest"]) ^ toggled).to_bytes(32),
            row["id"],
        )
        return int(row["id"])

    def graph_name(self, scope: Scope) -> str:
        """Return the name of a scope's graph.

        Own records have a graph for each scope. A peer's copies are in the graph named by its URI.
        """
        if scope.site == self._own_site:
            return f"{scope.site}graph/{_key(scope)}"
        return f"{scope.site}#personal" if scope.personal else scope.site

    def feed_name(self, scope: Scope) -> str:
        return f"{scope.site}feed/{_key(scope)}"


@lru_cache(maxsize=4096)
def _key(scope: Scope) -> str:
    parts = [scope.audience.value]
    if scope.addressees:
        parts.append(hashlib.sha256(" ".join(scope.addressees).encode()).hexdigest()[:24])
    if scope.personal:
        parts.append("personal")
    return "-".join(parts)
