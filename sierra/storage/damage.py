"""Finds damage in a site's database, on demand and while the site runs."""

import asyncio
import logging
import sqlite3
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, suppress

import pyoxigraph

from sierra.i18n import _
from sierra.storage.concurrency import Notifier
from sierra.storage.database import Database
from sierra.storage.journal import entry_from

logger = logging.getLogger(__name__)

DAMAGED_FILE = "damaged.sqlite"
"""Where a recovery keeps the database that it has replaced."""

_DAMAGE_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_SECONDS_BETWEEN_LOOKS = 24 * 3600
_LEAST_SECONDS_BETWEEN_LOOKS = 600
# A large site has other things to do as it starts, and its look takes longer.
_BYTES_FOR_EACH_SECOND_OF_DELAY = 5_000_000


def is_damage(error: BaseException) -> bool:
    """Return whether SQLite has said that its file is damaged."""
    return (
        isinstance(error, sqlite3.DatabaseError)
        and getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE_CODES
    )


def damage_notice() -> str:
    return _("This site's database is damaged.")


def what_to_do() -> str:
    return _("Stop the site and run “sierra rebuild”. It recovers what it can, and says if anything is lost.")


def database_errors(database: Database) -> list[str]:
    """Return what is damaged in a database.

    SQLite has no checksums. Its own check finds a broken structure, and reading every text finds garbled bytes.
    """
    try:
        errors = [row[0] for row in database.rows("PRAGMA integrity_check(10)") if row[0] != "ok"]
        errors = errors or _text_errors(database)
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        # What follows is the text itself, which may be private.
        errors = [str(error).partition(" with text")[0]]
    return [damage_message(text) for text in errors]


def damage_message(fault: object) -> str:
    return _("The database is damaged: %(fault)s", fault=fault)


def _text_errors(database: Database) -> list[str]:
    tables = [
        row[0] for row in database.rows("SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage")
    ]
    for name in tables:
        if name != "journal":
            deque(database.execute(f'SELECT * FROM "{name}"'), maxlen=0)
    if "journal" in tables and (position := next(garbled_entries(database), None)):
        return [_("Entry %(position)s of the journal cannot be read.", position=position)]
    return []


def garbled_entries(database: Database) -> Iterator[int]:
    """Yield the positions of the journal's entries that make no sense."""
    for row in database.execute("SELECT * FROM journal"):
        try:
            body = entry_from(row).record.body
            deque(pyoxigraph.parse(body, pyoxigraph.RdfFormat.N_TRIPLES, lenient=True), maxlen=0)
        except (ValueError, SyntaxError, TypeError, AttributeError):
            yield row["position"]
        else:
            if "\0" in body:
                yield row["position"]


class DamageWatch:
    """Looks for damage once a day, and sooner after an unexpected error. What it finds stands until a restart."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._suspicions = Notifier()
        self.found = False

    def note(self, error: BaseException) -> None:
        """Take note of an unexpected error, which damage may have caused."""
        self.found = self.found or is_damage(error)
        self._suspicions.notify()

    async def run(self, report: Callable[[], None]) -> None:
        """Watch until damage is found, and then call `report`."""
        await self._suspicions.wait(0, self._database.path.stat().st_size / _BYTES_FOR_EACH_SECOND_OF_DELAY)
        pause = 0
        while True:
            seen = self._suspicions.count
            if self.found or await self._look():
                break
            await asyncio.sleep(pause)
            pause = _LEAST_SECONDS_BETWEEN_LOOKS
            await self._suspicions.wait(seen, _SECONDS_BETWEEN_LOOKS)
        self.found = True
        logger.error("The database is damaged. %s", what_to_do())
        with suppress(sqlite3.DatabaseError):
            await asyncio.to_thread(report)

    async def _look(self) -> bool:
        """Return whether there is damage. A site that stops meanwhile does not wait for the answer."""
        stop = threading.Event()

        def look() -> list[str]:
            with closing(Database(self._database.path)) as database:
                database.connection.set_progress_handler(stop.is_set, 10_000)
                return database_errors(database)

        try:
            return bool(await asyncio.to_thread(look))
        finally:
            stop.set()
