"""Proves that the indexes and the graph are what the journal says, by deriving them again."""

from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

import pyoxigraph

from sierra.i18n import _
from sierra.storage import schema
from sierra.storage.damage import database_errors
from sierra.storage.graph import GRAPH_FOLDER, Graph
from sierra.storage.graph_snapshot import request_snapshot
from sierra.storage.projector import BOOKMARK
from sierra.storage.scratch import scratch
from sierra.storage.store import DATABASE_FILE, Store

_EXAMPLES = 3
# Erasing a record empties its history, so a replay never counts it and never comes back to zero.
_ROWS_THAT_COUNT = {"tallies": "total != 0"}


def check(store: Store, held: Graph | None = None) -> list[str]:
    """Return where the indexes and the graph differ from the journal: nothing, if all is well.

    It works on copies, so the site may be running and taking writes. `held` is the graph, if this process has
    it. One that is only behind the journal is no error.
    """
    if errors := database_errors(store.database):
        return errors
    with scratch(store.folder) as work_dir:
        # The graph is copied first, so that it cannot be ahead of the journal's copy.
        if held:
            held.checkpoint(work_dir / GRAPH_FOLDER)
        else:
            request_snapshot(store, work_dir)
        with closing(_copy_of(store, work_dir)) as frozen, closing(Graph(frozen)) as graph:
            return disagreements(frozen, graph.oxigraph)


def disagreements(store: Store, graph: pyoxigraph.Store) -> list[str]:
    """Return what differs from a replay, for a store at rest and a graph that has caught up with it."""
    with scratch(store.folder) as work_dir, closing(_copy_of(store, work_dir)) as replayed:
        replayed.rebuild_indexes()
        with closing(Graph(replayed)) as expected:
            errors = [*_table_errors(store, replayed), *_graph_errors(graph, expected.oxigraph)]
    checks = [each for part in store.catalogue.parts for each in part.checks]
    return errors + [error for each in checks for error in each(store)]


def _copy_of(store: Store, folder: Path) -> Store:
    store.database.copy_to(folder / DATABASE_FILE)
    return Store(folder, store.catalogue.parts, store.clock)


def _table_errors(store: Store, replayed: Store) -> Iterator[str]:
    database = replayed.database
    database.execute("ATTACH ? AS live", str(store.database.path))
    for table in schema.derived_tables(store.catalogue.parts):
        # The reason for setting a record aside is worded in whichever language was in use.
        columns = [
            row["name"] for row in database.rows(f"PRAGMA table_info({table})") if row["name"] != "problem"
        ]
        select = f"SELECT {', '.join(columns)} FROM {{}}.{table} WHERE {_ROWS_THAT_COUNT.get(table, 1)}"
        lacking, extra = (
            database.value(f"SELECT count(*) FROM ({select.format(one)} EXCEPT {select.format(other)})")
            for one, other in (("main", "live"), ("live", "main"))
        )
        if lacking or extra:
            yield _(
                "The index “%(table)s” differs from the journal. Rows missing: %(lacking)s. Rows too many: %(extra)s.",
                table=table,
                lacking=lacking,
                extra=extra,
            )


def _graph_errors(actual: pyoxigraph.Store, expected: pyoxigraph.Store) -> Iterator[str]:
    surplus = list(islice(_absent(actual, expected), _EXAMPLES))
    # With nothing too many, equal sizes prove that nothing is missing, and counting is far quicker.
    if surplus or _size(actual) != _size(expected):
        for quad in islice(_absent(expected, actual), _EXAMPLES):
            yield _("The graph lacks %(quad)s", quad=quad)
    for quad in surplus:
        yield _("The graph should not hold %(quad)s", quad=quad)


def _size(graph: pyoxigraph.Store) -> int:
    return len(graph) - len(list(graph.quads_for_pattern(None, None, None, BOOKMARK)))


def _absent(quads: pyoxigraph.Store, source: pyoxigraph.Store) -> Iterator[pyoxigraph.Quad]:
    return (quad for quad in quads if quad.graph_name != BOOKMARK and quad not in source)
