"""Backups that a running site makes by itself, and how many of them it keeps."""

import asyncio
import hashlib
import logging
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from sierra.errors import DiskFull, SierraError
from sierra.storage.backups.archive import UNFINISHED
from sierra.storage.backups.create import back_up, explaining_file_errors
from sierra.storage.backups.settings import BackupSettings
from sierra.storage.concurrency import in_thread
from sierra.storage.preferences import Preference
from sierra.storage.store import Store

logger = logging.getLogger(__name__)

_STAMP = "%Y%m%dT%H%M%SZ"
_ENCRYPTED = ".age"
_CHECK_SECONDS = 300
_ABANDONED_AFTER = timedelta(hours=1)


class BackupFailure(Preference):
    """The result of the last scheduled backup."""

    key = "backup-trouble"

    message: str = ""
    """Why the last backup failed. Empty if it did not."""


@dataclass(frozen=True, slots=True)
class KeptBackup:
    path: Path
    made: datetime
    size: int


def kept_backups(folder: Path, site: str) -> list[KeptBackup]:
    """Return a site's backups in a folder, newest first."""
    prefix, found = _prefix_of(site), []
    for path in folder.glob(f"{prefix}*.zip*"):
        stamp = path.name.removeprefix(prefix).removesuffix(_ENCRYPTED).removesuffix(".zip")
        try:
            found.append(
                KeptBackup(path, datetime.strptime(stamp, _STAMP).replace(tzinfo=UTC), path.stat().st_size)
            )
        except (ValueError, FileNotFoundError):  # Renamed by hand, or deleted just now.
            continue
    return sorted(found, key=lambda backup: backup.made, reverse=True)


def backup_name(store: Store, encrypted: bool) -> str:
    """Return the name of a file for a backup that is made now."""
    name = f"{_prefix_of(store.uri)}{store.clock().astimezone(UTC):{_STAMP}}.zip"
    return name + _ENCRYPTED if encrypted else name


def _prefix_of(site: str) -> str:
    # Several sites may share one folder, and none may delete another's backups.
    return f"sierra-{hashlib.sha256(site.encode()).hexdigest()[:8]}-"


class BackupSchedule:
    """A site's scheduled backups: those that are kept, and whether another is due."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.settings = BackupSettings.load(store.folder)
        self.folder = store.folder / self.settings.folder
        self._prefix = _prefix_of(store.uri)

    def kept(self) -> list[KeptBackup]:
        return kept_backups(self.folder, self._store.uri)

    def unfinished(self) -> list[Path]:
        return list(self.folder.glob(f".{self._prefix}*{UNFINISHED}"))

    @property
    def last_error(self) -> str:
        return self._store.preferences.load(BackupFailure).message

    @property
    def due(self) -> bool:
        now, interval = self._store.clock(), timedelta(hours=self.settings.every_hours)
        # One dated in the future, by a clock that was wrong, must not put off all the others.
        return bool(interval) and not any(now - interval < backup.made <= now for backup in self.kept())

    def back_up_now(self) -> Path:
        """Make a backup and return its path.

        Older backups are deleted only once the new one has been verified.
        """
        target = self.folder / backup_name(self._store, encrypted=bool(self.settings.secret))
        try:
            with explaining_file_errors(self.folder):
                self.folder.mkdir(mode=0o700, exist_ok=True)
                back_up(self._store, target, self.settings.secret)
                self._prune(target)
        except SierraError as error:
            with suppress(DiskFull, sqlite3.DatabaseError):
                self._store.preferences.save(BackupFailure(message=error.message))
            raise
        if self.last_error:
            self._store.preferences.save(BackupFailure())
        return target

    def _prune(self, newest: Path) -> None:
        older = [backup.path for backup in self.kept() if backup.path != newest]
        cutoff = newest.stat().st_mtime - _ABANDONED_AFTER.total_seconds()
        abandoned = [path for path in self.unfinished() if path.stat().st_mtime < cutoff]
        for path in older[self.settings.keep - 1 :] + abandoned:
            path.unlink(missing_ok=True)


async def keep_backing_up(store: Store, report_failure: Callable[[str], None]) -> None:
    schedule = BackupSchedule(store)
    while schedule.settings.every_hours:
        await asyncio.sleep(min(_CHECK_SECONDS, schedule.settings.every_hours * 3600))
        try:
            await in_thread(lambda: schedule.due and schedule.back_up_now())
        except SierraError as error:
            logger.error("The scheduled backup failed: %s", error.message)
            with suppress(DiskFull):
                await in_thread(partial(report_failure, error.message))
