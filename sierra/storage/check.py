"""Proves that the indexes and the graph are what the journal says, by deriving them again."""

import sqlite3
import tempfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import pyoxigraph

from sierra.i18n import _
from sierra.storage import schema
from sierra.storage.graph import BOOKMARK, Graph
from sierra.storage.store import DATABASE_FILE, Store

_EXAMPLES = 3


def disagreements(store: Store, graph: pyoxigraph.Store) -> list[str]:
    """Empty when all is well. The graph must have caught up with the journal."""
    damage = [row[0] for row in store.database.rows("PRAGMA integrity_check") if row[0] != "ok"]
    if damage:
        return [_("The database is damaged: %(fault)s", fault=fault) for fault in damage]
    with tempfile.TemporaryDirectory(prefix="check-", dir=store.folder) as scratch:
        copy = sqlite3.connect(Path(scratch, DATABASE_FILE))
        store.database.connection.backup(copy)
        copy.close()
        replayed = Store(Path(scratch), store.catalogue.parts, store.clock)
        replayed.rebuild_indexes()
        expected = Graph(replayed)
        try:
            expected.catch_up()
            return [*_table_faults(store, replayed), *_graph_faults(graph, expected.oxigraph)]
        finally:
            expected.close()
            replayed.close()


def _table_faults(store: Store, replayed: Store) -> Iterator[str]:
    database = replayed.database
    database.execute("ATTACH ? AS live", str(store.database.path))
    for table in schema.derived_tables(store.catalogue.parts):
        # The reason for setting a record aside is worded in whichever language was in use.
        columns = [
            row["name"] for row in database.rows(f"PRAGMA table_info({table})") if row["name"] != "problem"
        ]
        select = f"SELECT {', '.join(columns)} FROM"
        lacking, extra = (
            database.value(f"SELECT count(*) FROM ({select} {one}.{table} EXCEPT {select} {other}.{table})")
            for one, other in (("main", "live"), ("live", "main"))
        )
        if lacking or extra:
            yield _(
                "The index “%(table)s” differs from the journal. Rows missing: %(lacking)s. Rows too many: %(extra)s.",
                table=table,
                lacking=lacking,
                extra=extra,
            )


def _graph_faults(actual: pyoxigraph.Store, expected: pyoxigraph.Store) -> Iterator[str]:
    for quad in islice(_absent(expected, actual), _EXAMPLES):
        yield _("The graph lacks %(quad)s", quad=quad)
    for quad in islice(_absent(actual, expected), _EXAMPLES):
        yield _("The graph should not hold %(quad)s", quad=quad)


def _absent(quads: pyoxigraph.Store, source: pyoxigraph.Store) -> Iterator[pyoxigraph.Quad]:
    return (quad for quad in quads if quad.graph_name != BOOKMARK and quad not in source)
