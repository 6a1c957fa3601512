"""The tables that every site has, and the upkeep of all tables as releases change."""

import hashlib
from collections.abc import Callable, Mapping, Sequence

from sierra.errors import Conflict
from sierra.i18n import _
from sierra.records.model import Node
from sierra.records.rdf_mapping import properties
from sierra.storage.database import Database
from sierra.storage.parts import Part

FORMAT_VERSION = 1
MIGRATIONS: dict[int, Callable[[Database], None]] = {}
"""Each takes the durable tables from that format version to the next."""

DURABLE = {
    "preferences": "CREATE TABLE preferences (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID",
    "journal": """
        CREATE TABLE journal (
            position INTEGER PRIMARY KEY,
            uri TEXT NOT NULL,
            site TEXT NOT NULL,
            audience TEXT NOT NULL,
            addressees TEXT NOT NULL,
            personal INTEGER NOT NULL,
            version TEXT NOT NULL,
            number INTEGER NOT NULL,
            state TEXT NOT NULL,
            problem TEXT,
            at TEXT NOT NULL,
            author TEXT NOT NULL,
            body TEXT NOT NULL
        );
        CREATE INDEX journal_by_uri ON journal (uri);
        CREATE INDEX journal_by_number ON journal (site, number)""",
}

DERIVED = {
    "scopes": """
        CREATE TABLE scopes (
            id INTEGER PRIMARY KEY,
            site TEXT NOT NULL,
            audience TEXT NOT NULL,
            addressees TEXT NOT NULL,
            personal INTEGER NOT NULL,
            last_number INTEGER NOT NULL,
            digest BLOB NOT NULL,
            UNIQUE (site, audience, addressees, personal)
        )""",
    "records": """
        CREATE TABLE records (
            id INTEGER PRIMARY KEY,
            uri TEXT NOT NULL,
            scope INTEGER NOT NULL,
            position INTEGER NOT NULL UNIQUE,
            version TEXT NOT NULL,
            state TEXT NOT NULL,
            kind TEXT,
            sort_key TEXT,
            problem TEXT,
            data TEXT
        );
        CREATE INDEX records_by_uri ON records (uri);
        CREATE INDEX records_by_name ON records (kind, sort_key, id, scope) WHERE kind IS NOT NULL;
        CREATE INDEX records_by_age ON records (kind, id, scope) WHERE kind IS NOT NULL;
        CREATE INDEX records_by_scope ON records (scope, kind, sort_key);
        CREATE INDEX records_by_place
            ON records (kind, json_extract(data, '$.latitude'), json_extract(data, '$.longitude'), scope)
            WHERE json_extract(data, '$.latitude') IS NOT NULL;
        CREATE INDEX records_in_trouble ON records (scope) WHERE state IN ('set-aside', 'vanished')""",
    "tombstones": """
        CREATE TABLE tombstones (
            uri TEXT NOT NULL,
            scope INTEGER NOT NULL,
            number INTEGER NOT NULL,
            erased INTEGER NOT NULL,
            PRIMARY KEY (uri, scope)
        ) WITHOUT ROWID;
        CREATE INDEX tombstones_by_number ON tombstones (number)""",
    "tallies": """
        CREATE TABLE tallies (
            kind TEXT NOT NULL, scope INTEGER NOT NULL, total INTEGER NOT NULL, PRIMARY KEY (kind, scope)
        ) WITHOUT ROWID""",
    "links": """
        CREATE TABLE links (
            target TEXT NOT NULL, field TEXT NOT NULL, record INTEGER NOT NULL,
            PRIMARY KEY (target, field, record)
        ) WITHOUT ROWID""",
    "search": "CREATE VIRTUAL TABLE search USING fts5 (words, tokenize = ascii, detail = none)",
    "search_words": "CREATE VIRTUAL TABLE search_words USING fts5vocab (search, row)",
    "search_uses": "CREATE VIRTUAL TABLE search_uses USING fts5vocab (search, instance)",
}
# Raise it when the same journal starts to give different derived rows.
_DERIVED_REVISION = 2


def derived_tables(parts: Sequence[Part]) -> dict[str, str]:
    indexes = [index for part in parts for index in part.indexes]
    return DERIVED | {name: sql for index in indexes for name, sql in index.tables.items()}


def durable_tables(parts: Sequence[Part]) -> dict[str, str]:
    return DURABLE | {name: sql for part in parts for name, sql in part.tables.items()}


def derived_signature(parts: Sequence[Part]) -> str:
    """Return a hash that changes when a release would index the journal differently, and not when code moves."""
    definition = (
        _DERIVED_REVISION,
        sorted(derived_tables(parts).items()),
        sorted((sorted(index.tables), index.revision) for part in parts for index in part.indexes),
        sorted((kind.kind.type, _shape(kind)) for part in parts for kind in part.kinds),
    )
    return hashlib.sha256(repr(definition).encode()).hexdigest()


def _shape(node: type[Node]) -> list[tuple[object, ...]]:
    return [
        (each.field, each.predicate, each.datatype, each.many, each.iri, each.node and _shape(each.node))
        for each in properties(node)
    ]


def format_of(database: Database) -> int:
    return require_known_format(int(database.value("PRAGMA user_version")))


def require_known_format(version: int) -> int:
    if version > FORMAT_VERSION:
        raise Conflict(
            _(
                "This folder has format %(found)s, from a newer Sierra. This one reads up to format %(known)s.",
                found=version,
                known=FORMAT_VERSION,
            )
        )
    return version


def migrate(database: Database) -> None:
    for version in range(format_of(database) or FORMAT_VERSION, FORMAT_VERSION):
        MIGRATIONS[version](database)
    database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def missing(database: Database, tables: Mapping[str, str]) -> dict[str, str]:
    present = {row["name"] for row in database.rows("SELECT name FROM sqlite_master")}
    return {name: sql for name, sql in tables.items() if name not in present}


def create(database: Database, tables: Mapping[str, str]) -> None:
    # Not `executescript`, which would commit the transaction that this is part of.
    for statements in tables.values():
        for statement in statements.split(";"):
            database.execute(statement)


def drop(database: Database, tables: Mapping[str, str]) -> None:
    for name in tables:
        database.execute(f"DROP TABLE IF EXISTS {name}")
