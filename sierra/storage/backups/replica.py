"""A replica that Litestream keeps: seeing how current it is, and making a site from it."""

import asyncio
import logging
import re
import shutil
import sqlite3
import subprocess
from collections.abc import Sequence
from contextlib import closing, suppress
from datetime import datetime
from functools import partial
from pathlib import Path

from sierra.clock import Clock
from sierra.errors import Invalid
from sierra.i18n import _
from sierra.storage import schema
from sierra.storage.backups.archive import BackupManifest
from sierra.storage.backups.off_disk_copy import note_off_disk_copy
from sierra.storage.backups.settings import BackupSettings
from sierra.storage.concurrency import in_thread
from sierra.storage.damage import database_errors
from sierra.storage.database import Database
from sierra.storage.parts import Part
from sierra.storage.preferences import Preferences, Profile
from sierra.storage.store import DATABASE_FILE, Store

logger = logging.getLogger(__name__)

_SQLITE_MAGIC = b"SQLite format 3\0"
_LITESTREAM_TABLES = ("_litestream_seq", "_litestream_lock")
_FIRST_CHECK_SECONDS, _CHECK_SECONDS, _LISTING_SECONDS = 10, 600, 20
_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:Z|[+-]\d\d:\d\d)")


class DamagedReplica(Invalid):
    def __init__(self, file: Path, reason: object) -> None:
        super().__init__(
            _("%(file)s is damaged, or is not a Sierra site's database: %(reason)s", file=file, reason=reason)
            + "\n"
            + _("Have Litestream restore an earlier time, with -timestamp, or use a backup.")
        )


def is_database(file: Path) -> bool:
    with file.open("rb") as content:
        return content.read(len(_SQLITE_MAGIC)) == _SQLITE_MAGIC


def copy_replica(file: Path, folder: Path, parts: Sequence[Part], clock: Clock) -> BackupManifest:
    """Copy a site's database into a folder, check it, and describe it as a backup's manifest would."""
    copy = folder / DATABASE_FILE
    copy.touch(mode=0o600)
    shutil.copyfile(file, copy)
    # Litestream leaves no log, but a database taken from a dead server's disk has its last writes there.
    with suppress(FileNotFoundError):
        shutil.copyfile(f"{file}-wal", f"{copy}-wal")
    try:
        with closing(Database(copy)) as database:
            if errors := database_errors(database):
                raise DamagedReplica(file, errors[0])
            schema.format_of(database)
            profile = Preferences(database).load(Profile)
            last_write = database.value("SELECT at FROM journal ORDER BY position DESC LIMIT 1")
            # As from a backup, the indexes are built again, so that only the journal is relied on.
            with database.transaction():
                schema.drop(database, schema.derived_tables(parts) | dict.fromkeys(_LITESTREAM_TABLES, ""))
    except (sqlite3.DatabaseError, ValueError) as error:
        raise DamagedReplica(file, str(error).partition("\n")[0]) from None
    made = datetime.fromisoformat(last_write) if last_write else clock()
    return BackupManifest(site=profile.uri, name=profile.name, made=made)


def note_replica(store: Store, config: Path) -> None:
    """Note the newest change that Litestream finds in the replica as a copy of the site elsewhere.

    Saving that is itself a change, so the replica of an idle site is seen to be current too.
    """
    # Not `litestream sync -wait`, after which Litestream 0.5 may be left without its read lock.
    command = ["litestream", "ltx", f"-config={config}", "-level=all", str(store.database.path.absolute())]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=_LISTING_SECONDS)
    except (OSError, subprocess.TimeoutExpired) as error:
        logger.warning("The replica cannot be listed: %s", error)
        return
    if done.returncode == 0 and (times := _TIME.findall(done.stdout)):
        note_off_disk_copy(store, min(max(map(datetime.fromisoformat, times)), store.clock()))
    else:
        logger.warning("The replica is empty, or cannot be listed: %s", done.stderr.strip())


async def keep_noting_replica(store: Store) -> None:
    if config := BackupSettings.load(store.folder).litestream_config:
        await asyncio.sleep(_FIRST_CHECK_SECONDS)
        while True:
            await in_thread(partial(note_replica, store, store.folder / config))
            await asyncio.sleep(_CHECK_SECONDS)
