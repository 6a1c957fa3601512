"""Lets one process at a time hold a site's graph store."""

import sqlite3
from contextlib import suppress
from pathlib import Path

from sierra.errors import Conflict
from sierra.i18n import _


class AlreadyRunning(Conflict):
    pass


class FolderLock:
    """An exclusive lock on a folder.

    Raises AlreadyRunning if it is taken. SQLite's file locks work on every platform, and end with the process
    however it dies.
    """

    def __init__(self, folder: Path) -> None:
        with suppress(FileExistsError, FileNotFoundError):
            (folder / "lock").touch(mode=0o600, exist_ok=False)
        self._connection = sqlite3.connect(folder / "lock", timeout=0, check_same_thread=False)
        try:
            self._connection.execute("PRAGMA journal_mode=OFF")
            self._connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            self._connection.close()
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise AlreadyRunning(
                _("The site in %(folder)s is already running. Stop it first.", folder=folder)
            ) from None

    def release(self) -> None:
        self._connection.close()
