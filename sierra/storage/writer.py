"""The one connection through which a process writes. Writes that arrive together share a commit."""

import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property

from sierra.errors import DiskFull, Unavailable
from sierra.i18n import _

# How long a finished write waits for those behind it, before it asks for the commit itself.
_GATHER_SECONDS = 0.05
# SQLite's own wait for another process is kept short, so that each write can keep its own deadline.
_RETRY_MILLISECONDS = 2000
_LONG_WAIT_SECONDS = 0.2

write_timeout: ContextVar[float] = ContextVar("write_timeout", default=120)
"""Seconds that a write waits for those before it. By default, long enough to outlast a long job."""
on_long_wait: ContextVar[Callable[[], None]] = ContextVar("on_long_wait", default=lambda: None)
"""Called when a write has waited for its turn for longer than ordinary writes make it."""


class _Group:
    """The writes in one open transaction."""

    def __init__(self) -> None:
        self.ended = threading.Event()
        self.committed = False
        self.failure: sqlite3.Error | None = None


class Writer:
    """Gives threads turns at writing.

    One that finds others queueing leaves the commit, and its fsync, to the last.
    """

    def __init__(self, connect: Callable[[], sqlite3.Connection], committed: Callable[[], None]) -> None:
        self._connect = connect
        self._committed = committed
        # SQLite's own busy handler sleeps and retries; a lock hands over at once.
        self._turn = threading.Lock()
        self._queueing: set[int] = set()
        self._group: _Group | None = None
        self.waits_for_others = True
        """Whether a write waits while another process is writing."""

    @cached_property
    def connection(self) -> sqlite3.Connection:
        """The connection, which only the thread whose turn it is may use."""
        connection = self._connect()
        connection.execute(f"PRAGMA busy_timeout={_RETRY_MILLISECONDS}")
        return connection

    @contextmanager
    def write(self, long: bool = False) -> Iterator[None]:
        """Run a block as one write. If it ends well, what it wrote is on disk. If not, none of it is.

        A `long` one first commits those before it, so that they need not wait for it.
        """
        deadline = time.monotonic() + write_timeout.get()
        self._queue_for_turn()
        group = None if long else self._group
        try:
            if long:
                self._commit()
            with savepoint(self.connection) if group else self._first_in_group(deadline):
                yield
            group = self._group
        finally:
            # A refusal waits too, since its reason may be a write that others cannot see yet.
            self._end_turn(group)
        assert group
        if not group.committed:
            raise group.failure or nothing_saved()

    @contextmanager
    def alone(self) -> Iterator[None]:
        """Take a turn with no transaction open."""
        with self._turn:
            self._commit()
            yield

    def external_version(self) -> int | None:
        """Return a number that changes when another process commits. None while a write is under way here."""
        if not self._turn.acquire(blocking=False):
            return None
        try:
            return int(self.connection.execute("PRAGMA data_version").fetchone()[0])
        finally:
            self._turn.release()

    def _queue_for_turn(self) -> None:
        self._queueing.add(threading.get_ident())
        try:
            timeout = write_timeout.get()
            if not self._turn.acquire(timeout=min(timeout, _LONG_WAIT_SECONDS)):
                on_long_wait.get()()
                if not self._turn.acquire(timeout=max(timeout - _LONG_WAIT_SECONDS, 0)):
                    raise too_busy()
        finally:
            self._queueing.discard(threading.get_ident())

    @contextmanager
    def _first_in_group(self, deadline: float) -> Iterator[None]:
        while not self.connection.in_transaction:
            try:
                self.connection.execute("BEGIN IMMEDIATE")
            except sqlite3.OperationalError as error:
                may_wait = self.waits_for_others and time.monotonic() <= deadline
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or not may_wait:
                    raise
        try:
            yield
        except BaseException:
            self.connection.rollback()
            raise
        self._group = _Group()

    def _end_turn(self, group: _Group | None) -> None:
        try:
            if group and not (self._queueing and self.connection.in_transaction):
                self._commit()
        finally:
            self._turn.release()
        if group and not group.ended.wait(_GATHER_SECONDS):
            self._force_commit(group)

    def _force_commit(self, group: _Group) -> None:
        # Another may commit it meanwhile, and the turn then go to a long write.
        while not group.ended.is_set():
            if self._turn.acquire(timeout=_GATHER_SECONDS):
                try:
                    if self._group is group:
                        self._commit()
                finally:
                    self._turn.release()

    def _commit(self) -> None:
        group, self._group = self._group, None
        if group is None:
            return
        try:
            # After some failures, such as a full disk, SQLite has rolled the whole group back by itself.
            if self.connection.in_transaction:
                self.connection.execute("COMMIT")
                group.committed = True
                self._committed()
        except sqlite3.Error as error:
            group.failure = error
        finally:
            group.ended.set()
            self.connection.rollback()


@contextmanager
def savepoint(connection: sqlite3.Connection) -> Iterator[None]:
    """Run a part of a transaction that can fail alone."""
    connection.execute("SAVEPOINT part")
    try:
        yield
        connection.execute("RELEASE part")
    except BaseException as error:
        try:
            connection.execute("ROLLBACK TO part")
            connection.execute("RELEASE part")
        except sqlite3.Error:
            connection.rollback()
            # The whole transaction has gone, so the caller must not catch a mere refusal and write on.
            if not isinstance(error, sqlite3.Error):
                raise
        raise


def too_busy() -> Unavailable:
    return Unavailable(
        _("Nothing was saved: the site is busy with a long job, such as an import. Try again in a minute.")
    )


def nothing_saved() -> DiskFull:
    return DiskFull(_("Nothing was saved: this site's disk is full or failing."))
