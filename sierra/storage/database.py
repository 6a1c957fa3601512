"""SQLite, set up so that a commit is on disk before it returns."""

import sqlite3
import threading
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from sierra.errors import DiskFull, Unavailable
from sierra.i18n import _

# Long enough to outlast a large import made by another process.
_BUSY_SECONDS = 120
_CHECKPOINT_SECONDS = 2
_ROOMY_CACHE_KB = 48_000


class _Connection(sqlite3.Connection):
    """Unlike its base it can be referred to weakly, so it closes when its thread ends."""

    writing = False

    def __del__(self) -> None:
        self.close()


class Database:
    """Each thread has its own connection, so reads inside a transaction see that transaction's writes."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._local = threading.local()
        self._connections: weakref.WeakSet[_Connection] = weakref.WeakSet()
        # SQLite's own busy handler sleeps and retries; a lock hands over at once.
        self._writer = threading.Lock()

    @property
    def connection(self) -> _Connection:
        connection: _Connection | None = getattr(self._local, "connection", None)
        if connection is None:
            with _explaining_failures():
                connection = self._local.connection = self._connect()
        return connection

    def _connect(self) -> _Connection:
        connection = sqlite3.connect(
            self.path, _BUSY_SECONDS, isolation_level=None, check_same_thread=False, factory=_Connection
        )
        connection.row_factory = sqlite3.Row
        for pragma in ("journal_mode=WAL", "synchronous=FULL", "secure_delete=ON", "foreign_keys=ON"):
            connection.execute(f"PRAGMA {pragma}")
        # On macOS a plain fsync stops at the drive's cache. Other systems pass over this.
        connection.execute("PRAGMA fullfsync=ON")
        connection.execute(f"PRAGMA journal_size_limit={2**25}")
        self._connections.add(connection)
        return connection

    def execute(self, sql: str, *values: object) -> sqlite3.Cursor:
        return self.connection.execute(sql, values)

    def execute_many(self, sql: str, rows: Iterable[Sequence[object]]) -> None:
        self.connection.executemany(sql, rows)

    def rows(self, sql: str, *values: object) -> list[sqlite3.Row]:
        return self.execute(sql, *values).fetchall()

    def row(self, sql: str, *values: object) -> sqlite3.Row | None:
        row: sqlite3.Row | None = self.execute(sql, *values).fetchone()
        return row

    def value(self, sql: str, *values: object) -> Any:
        row = self.row(sql, *values)
        return None if row is None else row[0]

    @property
    def edition(self) -> tuple[int, int, int]:
        """Differs from its last value if anything has been written since, by any thread or process."""
        connection = self.connection
        return (
            id(connection),
            connection.execute("PRAGMA data_version").fetchone()[0],
            connection.total_changes,
        )

    @property
    def writing(self) -> bool:
        return self.connection.writing

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing. One inside another can fail alone, and commits with the outer one."""
        connection = self.connection
        if connection.writing:
            with _bracket(connection, "SAVEPOINT part", "RELEASE part", "ROLLBACK TO part", "RELEASE part"):
                yield
            return
        with self._writer, _explaining_failures():
            connection.writing = True
            try:
                with _bracket(connection, "BEGIN IMMEDIATE", "COMMIT", "ROLLBACK"):
                    yield
            finally:
                connection.writing = False

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Every read inside sees the same moment."""
        if self.connection.in_transaction:
            yield
        else:
            with _bracket(self.connection, "BEGIN", "COMMIT", "ROLLBACK"):
                yield

    @contextmanager
    def roomy(self) -> Iterator[None]:
        """A larger page cache for a long write, which would otherwise spill its indexes over and over."""
        usual = self.value("PRAGMA cache_size")
        self.execute(f"PRAGMA cache_size=-{_ROOMY_CACHE_KB}")
        try:
            yield
        finally:
            self.execute(f"PRAGMA cache_size={usual}")

    def copy_to(self, path: Path) -> None:
        """The database as of one moment, while others go on writing."""
        with _explaining_failures(), closing(sqlite3.connect(path)) as copy:
            self.connection.backup(copy)

    def compact(self) -> bool:
        """Rewrite the file and empty its log, so that neither holds anything that was deleted.

        `secure_delete` alone misses the stale copies that are left as rows move between pages.
        Returns False if a long read elsewhere kept the log from being emptied.
        """
        with self._writer, _explaining_failures():
            self.execute("VACUUM")
            # Writers wait for as long as the checkpoint waits for readers.
            self.execute(f"PRAGMA busy_timeout={_CHECKPOINT_SECONDS * 1000}")
            try:
                return not self.value("PRAGMA wal_checkpoint(TRUNCATE)")
            finally:
                self.execute(f"PRAGMA busy_timeout={_BUSY_SECONDS * 1000}")

    def close(self) -> None:
        for connection in list(self._connections):
            connection.close()


@contextmanager
def _bracket(connection: sqlite3.Connection, begin: str, commit: str, *undo: str) -> Iterator[None]:
    connection.execute(begin)
    try:
        yield
        connection.execute(commit)
    except BaseException:
        # After some failures, such as a full disk, SQLite has rolled back by itself.
        if connection.in_transaction:
            for statement in undo:
                connection.execute(statement)
        raise


@contextmanager
def _explaining_failures() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        match error.sqlite_errorcode & 0xFF:
            case sqlite3.SQLITE_FULL | sqlite3.SQLITE_IOERR:
                raise DiskFull(_("Nothing was saved: this site's disk is full or failing.")) from error
            case sqlite3.SQLITE_BUSY:
                raise Unavailable(_("Nothing was saved: the site is busy. Try again shortly.")) from error
        raise
