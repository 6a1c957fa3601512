"""SQLite, set up so that a commit is on disk before it returns."""

import secrets
import shutil
import sqlite3
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from sierra.errors import Conflict, DiskFull
from sierra.i18n import _
from sierra.records.text_normalising import simplify, sort_key
from sierra.settings_loader import is_hosted
from sierra.storage.writer import Writer, nothing_saved, savepoint, too_busy

# The first with RETURNING and MATERIALIZED.
MINIMUM_SQLITE = (3, 35)
# A build of SQLite may leave these out.
_EXTENSION_PROBES = {"FTS5": "CREATE VIRTUAL TABLE probe USING fts5 (words)", "JSON": "SELECT json('1')"}
# A reader waits only while another process recovers or empties the log.
_BUSY_SECONDS = 120
_USUAL_CACHE_KB, _LARGE_CACHE_KB = 2_000, 48_000
_MOST_PAGES = 2**30
# SQLite's default for the length at which the log is copied into the file.
_LOG_PAGES = 1000
_FULL_DISK_BYTES = 2**20
# Every thread of every site has a cache, and the system has the pages too.
_HOSTED_CACHE_KB = 200
_DATABASE_FAILURES = (sqlite3.OperationalError, sqlite3.DatabaseError)
PAGE_SIZE = 8192
"""Of a new file. A resource's journal entry is just over 2 kB, so SQLite's usual 4 kB would hold only one."""
_PRAGMAS = (
    f"page_size={PAGE_SIZE}",
    "journal_mode=WAL",
    "synchronous=FULL",
    # On macOS a plain fsync stops at the drive's cache. Other systems pass over this.
    "fullfsync=ON",
    "secure_delete=ON",
    "foreign_keys=ON",
    f"journal_size_limit={2**25}",
)
# With recursive triggers, a REPLACE would pass for a deletion.
_DISPOSABLE_PRAGMAS = (
    "synchronous=OFF",
    "journal_mode=DELETE",
    "secure_delete=OFF",
    "recursive_triggers=OFF",
)


def check_sqlite() -> None:
    """Refuse a SQLite that lacks something Sierra uses, now and not halfway through a later write."""
    if sqlite3.sqlite_version_info < MINIMUM_SQLITE:
        raise Conflict(
            _(
                "Sierra needs SQLite %(needed)s or later, and this Python has %(found)s. Use a newer Python or system.",
                needed=".".join(map(str, MINIMUM_SQLITE)),
                found=sqlite3.sqlite_version,
            )
        )
    with closing(sqlite3.connect(":memory:")) as connection:
        for name, probe in _EXTENSION_PROBES.items():
            try:
                connection.execute(probe)
            except sqlite3.DatabaseError:
                raise Conflict(
                    _(
                        "Sierra needs SQLite's %(name)s extension, and this Python was built without it.",
                        name=name,
                    )
                ) from None


@lru_cache(maxsize=4096)
def _sort_key(value: str | float | None) -> str | float | None:
    return sort_key(value) if isinstance(value, str) else value


class _Connection(sqlite3.Connection):
    """A connection that can be referred to weakly, unlike its base, and so closes when its thread ends."""

    def __del__(self) -> None:
        self.close()


class _ThreadState(threading.local):
    reader: sqlite3.Connection | None = None
    writing = False


@dataclass
class Attempt:
    """The result of `Database.attempt`."""

    error: Exception | None = None


class Database:
    """A SQLite file, shared by threads.

    Each thread reads through its own connection. Inside a transaction it reads what it has written.
    """

    def __init__(
        self, path: Path, committed: Callable[[], None] = lambda: None, disposable: bool = False
    ) -> None:
        """`committed` is called after each commit, before any of its writers is answered.

        A `disposable` file is a working copy that need not survive a crash.
        """
        check_sqlite()
        self.path = path
        self._pragmas = _DISPOSABLE_PRAGMAS if disposable else _PRAGMAS
        self._cache_kb = _HOSTED_CACHE_KB if is_hosted(path.parent) else _USUAL_CACHE_KB
        self._thread = _ThreadState()
        self._connections: weakref.WeakSet[_Connection] = weakref.WeakSet()
        self._writer = Writer(self._connect, committed)
        self.size_limit: int | None = None
        """The bytes that this process may let the file grow to, if it has a quota."""

    @property
    def connection(self) -> sqlite3.Connection:
        thread = self._thread
        if thread.writing:
            return self._writer.connection
        if thread.reader is None:
            thread.reader = self._connect()
        return thread.reader

    def _connect(self) -> sqlite3.Connection:
        with explaining_failures():
            connection = sqlite3.connect(
                self.path,
                timeout=_BUSY_SECONDS,
                isolation_level=None,
                check_same_thread=False,
                factory=_Connection,
            )
            connection.row_factory = sqlite3.Row
            connection.create_function("sort_key", 1, _sort_key, deterministic=True)
            connection.create_function("simplify", 1, simplify, deterministic=True)
            for pragma in (*self._pragmas, f"cache_size=-{self._cache_kb}"):
                connection.execute(f"PRAGMA {pragma}")
        self._connections.add(connection)
        return connection

    def execute(self, sql: str, *values: object) -> sqlite3.Cursor:
        return self.connection.execute(sql, values)

    def execute_many(self, sql: str, rows: Iterable[Sequence[object]]) -> None:
        self.connection.executemany(sql, rows)

    def change(self, sql: str, *values: object) -> None:
        """Run one statement, as part of the transaction under way or as one of its own."""
        with nullcontext() if self.writing else self.transaction():
            self.execute(sql, *values)

    def rows(self, sql: str, *values: object) -> list[sqlite3.Row]:
        return self.connection.execute(sql, values).fetchall()

    def row(self, sql: str, *values: object) -> sqlite3.Row | None:
        row: sqlite3.Row | None = self.connection.execute(sql, values).fetchone()
        return row

    def value(self, sql: str, *values: object) -> Any:
        row = self.connection.execute(sql, values).fetchone()
        return None if row is None else row[0]

    @property
    def data_version(self) -> tuple[int, int, int]:
        """A value that changes whenever anything is written, by any thread or process."""
        connection = self.connection
        return id(connection), self.value("PRAGMA data_version"), connection.total_changes

    @property
    def external_version(self) -> int | None:
        """A number that changes when another process commits. None while this one is writing."""
        return self._writer.external_version()

    @property
    def writing(self) -> bool:
        return self._thread.writing

    @contextmanager
    def transaction(self, long: bool = False) -> Iterator[None]:
        """Run a block all or nothing. One inside another can fail alone, and commits with the outer one.

        A `long` one, such as an import, first commits the writes before it, so that they need not wait for
        it.
        """
        if self._thread.writing:
            with savepoint(self.connection):
                yield
        else:
            with self._on_the_writer(), self._writer.write(long):
                if self.size_limit is not None:
                    pages = max(self.size_limit // self.value("PRAGMA page_size"), 1)
                    self.execute(f"PRAGMA max_page_count={min(pages, _MOST_PAGES)}")
                yield

    @contextmanager
    def transaction_with(self, path: Path) -> Iterator[str]:
        """Run a long transaction that can read another file too. Yield the name that SQL knows that file by."""
        alias, attached = f"other_{secrets.token_hex(4)}", False
        try:
            with self.transaction(long=True), self.large_cache():
                self.execute(f"ATTACH ? AS {alias}", str(path))
                attached = True
                # The commit would copy the whole log into the file before the next writer had its turn.
                self.execute("PRAGMA wal_autocheckpoint=0")
                yield alias
            # The write is safe in the log, whatever becomes of this.
            with suppress(sqlite3.OperationalError):
                self.execute("PRAGMA wal_checkpoint(PASSIVE)")
        finally:
            if attached:
                with self._on_the_writer(), self._writer.alone():
                    self.execute(f"PRAGMA wal_autocheckpoint={_LOG_PAGES}")
                    self.execute(f"DETACH {alias}")

    def lift_size_limit(self) -> None:
        """Let the write under way exceed the quota, as one must that makes room."""
        if self.size_limit is not None:
            self.execute(f"PRAGMA max_page_count={_MOST_PAGES}")

    @contextmanager
    def attempt(self) -> Iterator[Attempt]:
        """Run a part of a transaction. If it fails, undo it and note the error in place of raising it.

        A failure of the database itself, such as a full disk, is still raised.
        """
        attempt = Attempt()
        try:
            with savepoint(self.connection):
                yield attempt
        except Exception as error:
            if type(error) in _DATABASE_FAILURES or not self.connection.in_transaction:
                raise
            attempt.error = error

    def stop_waiting(self) -> None:
        """Refuse from now on any write that another process keeps waiting, so that a site can stop."""
        self._writer.waits_for_others = False

    @contextmanager
    def _on_the_writer(self) -> Iterator[None]:
        self._thread.writing = True
        try:
            with explaining_failures():
                yield
        except DiskFull as error:
            if self._is_over_quota(error.__cause__):
                message = _(
                    "Nothing was saved: this site would exceed the disk space that its host allows it."
                )
                raise DiskFull(message) from error
            raise
        finally:
            self._thread.writing = False

    def _is_over_quota(self, error: BaseException | None) -> bool:
        """Return whether it was the quota that stopped a write. SQLite says the same of a full disk."""
        full = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
        return full and self.size_limit is not None and shutil.disk_usage(self.path).free > _FULL_DISK_BYTES

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Have every read in the block see the same moment."""
        connection = self.connection
        if connection.in_transaction:
            yield
            return
        connection.execute("BEGIN")
        try:
            yield
        finally:
            connection.rollback()

    @contextmanager
    def large_cache(self) -> Iterator[None]:
        """Enlarge the page cache for a long transaction, which would otherwise spill its indexes over and over."""
        self.execute(f"PRAGMA cache_size=-{_LARGE_CACHE_KB}")
        try:
            yield
        finally:
            self.execute(f"PRAGMA cache_size=-{self._cache_kb}")

    def copy_to(self, path: Path, disposable: bool = False) -> None:
        """Copy the database as of one moment, while others go on writing."""
        with explaining_failures(), closing(sqlite3.connect(path)) as copy:
            if disposable:
                copy.execute("PRAGMA synchronous=OFF")
            self.connection.backup(copy)

    def compact(self) -> bool:
        """Rewrite the file and empty its log, so that neither holds anything that was deleted.

        `secure_delete` alone misses the stale copies that are left as rows move between pages.
        Returns False if a long read elsewhere kept the log from being emptied.
        """
        with self._on_the_writer(), self._writer.alone():
            self.lift_size_limit()
            self.execute("VACUUM")
        return self.empty_log(wait=True)

    def empty_log(self, wait: bool) -> bool:
        """Empty the log, and return False if a reader prevents that. Writes wait for as long as this does."""
        with self._on_the_writer(), self._writer.alone():
            usual = self.value("PRAGMA busy_timeout")
            self.execute(f"PRAGMA busy_timeout={usual if wait else 0}")
            try:
                return not self.value("PRAGMA wal_checkpoint(TRUNCATE)")
            finally:
                self.execute(f"PRAGMA busy_timeout={usual}")

    def close(self) -> None:
        for connection in list(self._connections):
            connection.close()


@contextmanager
def explaining_failures() -> Iterator[None]:
    """Turn SQLite's word of a full disk or a busy database into an error for the user."""
    try:
        yield
    except sqlite3.OperationalError as error:
        match error.sqlite_errorcode & 0xFF:
            case sqlite3.SQLITE_FULL | sqlite3.SQLITE_IOERR:
                raise nothing_saved() from error
            case sqlite3.SQLITE_BUSY:
                raise too_busy() from error
        raise
