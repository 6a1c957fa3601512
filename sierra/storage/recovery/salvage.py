"""Copies the rows that can still be read from a damaged database into the empty tables of a new one."""

import sqlite3
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from sierra.storage.database import Database
from sierra.storage.recovery.sqlite_file import Garbled, Row, SqliteFile, Tree

_SCHEMA_ROOT = 1
_ROWS_TO_RECOGNISE = 50
_TYPES: dict[str, type | tuple[type, ...]] = {"TEXT": str, "INTEGER": int, "REAL": (int, float)}


@dataclass
class TableLoss:
    rows: int = 0
    uncounted: bool = False
    """A whole page could not be read, so more rows may be gone."""

    def __bool__(self) -> bool:
        return bool(self.rows or self.uncounted)


class _Table:
    """A table of the new database, and the form that its rows have in a file."""

    def __init__(self, database: Database, name: str) -> None:
        self.name = name
        columns = database.rows(f"PRAGMA table_info({name})")
        key = sorted((column for column in columns if column["pk"]), key=lambda column: column["pk"])
        self.has_rowid = not database.rows(f"PRAGMA index_info({name})")
        self._columns = columns if self.has_rowid else key + [each for each in columns if not each["pk"]]
        # An INTEGER PRIMARY KEY is the rowid, and is stored as null.
        is_rowid = self.has_rowid and [column["type"] for column in key] == ["INTEGER"]
        self._rowid_at = key[0]["cid"] if is_rowid else None
        names = ", ".join(f'"{column["name"]}"' for column in self._columns)
        self.insert = f"INSERT INTO {name} ({names}) VALUES ({', '.join('?' * len(columns))})"

    def values_of(self, row: Row | None) -> list[object] | None:
        """Return a row's values in the order of `insert`, or None if it cannot be a sound row of this table."""
        if row is None or len(row.values) != len(self._columns) or (row.rowid is not None) != self.has_rowid:
            return None
        values = list(row.values)
        if self._rowid_at is not None:
            values[self._rowid_at] = row.rowid if values[self._rowid_at] is None else Garbled()
        return values if all(map(_fits, values, self._columns)) else None


def _fits(value: object, column: sqlite3.Row) -> bool:
    if value is None:
        return not column["notnull"]
    return isinstance(value, _TYPES.get(column["type"], (str, int, float, bytes)))


class Salvage:
    """What can be read of a damaged database."""

    def __init__(self, file: SqliteFile) -> None:
        self._file = file
        schema = file.tree(_SCHEMA_ROOT)
        rows = list(file.rows(schema))
        entries = [row.values for row in rows if row and len(row.values) == 5]
        roots = {
            name: root
            for _type, name, _table, root, _sql in entries
            if isinstance(name, str) and isinstance(root, int)
        }
        self._schema_is_whole = len(roots) == len(rows) and not (schema.bad_pages or schema.bad_links)
        if not self._schema_is_whole:
            roots |= self._roots_in_stray_schema_pages()
        self._trees = {name: file.tree(root) for name, root in roots.items() if root}

    def _roots_in_stray_schema_pages(self) -> dict[str, int]:
        found = {}
        for row in self._file.rows(self._file.all_leaves()):
            match row and row.values:
                case ["table" | "index", str(name), _table, int(root), _sql]:
                    found[name] = root
        return found

    def rows(self, name: str) -> Iterator[Row]:
        """Yield the sound rows of a table or an index."""
        rows = filter(None, self._file.rows(self._trees.get(name, Tree())))
        return (row for row in rows if not any(isinstance(value, Garbled) for value in row.values))

    def is_whole(self, name: str) -> bool:
        """Return whether every row of a table or an index can be read."""
        tree = self._trees.get(name)
        return tree is not None and not (tree.bad_pages or tree.bad_links) and all(self._file.rows(tree))

    def copy_into(self, database: Database, names: Iterable[str]) -> dict[str, TableLoss]:
        """Fill these tables, and return what was lost of each that is not whole."""
        tables = [_Table(database, name) for name in names]
        cut_off = [table for table in tables if self._is_cut_off(table)]
        losses = {}
        self._copy_sequences(database)
        for table in tables:
            found = self._strays_of(table, cut_off) if table in cut_off else []
            loss = TableLoss(uncounted=table in cut_off and not self._explains(table, found))
            for tree in (self._trees.get(table.name, Tree()), *found):
                loss.rows += sum(not _insert(database, table, row) for row in self._file.rows(tree))
            if loss:
                losses[table.name] = loss
        return losses

    def _copy_sequences(self, database: Database) -> None:
        """Keep the numbers that have been given out, so that no new user gets a lost one's sessions."""
        for row in self.rows("sqlite_sequence"):
            match row.values:
                case [str(table), int(last)]:
                    database.execute("INSERT INTO sqlite_sequence VALUES (?, ?)", table, last)

    def _is_cut_off(self, table: _Table) -> bool:
        if tree := self._trees.get(table.name):
            return bool(tree.bad_pages or tree.bad_links)
        # With a whole schema, the folder is only older than the table.
        return not self._schema_is_whole and bool(self._strays)

    @cached_property
    def _strays(self) -> list[Tree]:
        return self._file.stray_trees()

    def _strays_of(self, table: _Table, cut_off: list[_Table]) -> list[Tree]:
        """Return the stray trees whose rows have this table's form, and no other's that is cut off."""
        found = []
        for tree in self._strays:
            sample = list(islice(self._file.rows(tree), _ROWS_TO_RECOGNISE))
            fitting = [each for each in cut_off if any(map(each.values_of, sample))]
            if fitting == [table]:
                found.append(tree)
        return found

    def _explains(self, table: _Table, strays: list[Tree]) -> bool:
        """Return whether the strays make up for all that is cut off from a table."""
        tree = self._trees.get(table.name)
        if not strays or any(stray.bad_pages or stray.bad_links for stray in strays):
            return False
        if tree is None:
            return len(strays) == 1
        # A bad page that left strays behind was a branch, which holds no rows unless the table has no rowid.
        return tree.bad_pages <= table.has_rowid and tree.bad_links <= len(strays)


def _insert(database: Database, table: _Table, row: Row | None) -> bool:
    if (values := table.values_of(row)) is None:
        return False
    try:
        database.execute(table.insert, *values)
    except sqlite3.IntegrityError:
        return False
    return True
