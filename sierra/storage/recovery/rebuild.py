"""Replaces a damaged database with a sound one that holds all that could be saved."""

import logging
import shutil
import sqlite3
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from pydantic import ValidationError

from sierra.clock import Clock
from sierra.errors import Conflict, SierraError
from sierra.i18n import _
from sierra.records.audience import Audience
from sierra.storage import schema
from sierra.storage.backups.archive import sync, unpack
from sierra.storage.backups.create import explaining_file_errors
from sierra.storage.backups.restore import move_in
from sierra.storage.backups.schedule import kept_backups
from sierra.storage.backups.settings import BackupSettings
from sierra.storage.damage import DAMAGED_FILE, database_errors, garbled_entries
from sierra.storage.database import Database
from sierra.storage.folder_lock import FolderLock
from sierra.storage.graph import Graph
from sierra.storage.parts import Catalogue, Part
from sierra.storage.preferences import Preferences, Profile
from sierra.storage.recovery.journal_gaps import JournalGaps, JournalLoss
from sierra.storage.recovery.salvage import Salvage, TableLoss
from sierra.storage.recovery.sqlite_file import SqliteFile
from sierra.storage.restoration import Origin, begin_incarnation
from sierra.storage.scratch import scratch
from sierra.storage.store import DATABASE_FILE, Store

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Recovery:
    """What a damaged database has lost."""

    journal: JournalLoss
    tables: dict[str, TableLoss]
    """The other tables that are not whole."""
    profile_is_new: bool

    @property
    def is_full(self) -> bool:
        return self.journal == JournalLoss(self.journal.from_backup) and not (
            self.tables or self.profile_is_new
        )

    @property
    def may_have_lost_changes(self) -> bool:
        """Whether peers may hold something newer than the site now has."""
        return bool(self.journal.latest or self.journal.unnamed or "journal" in self.tables)


def rebuild(folder: Path, parts: Sequence[Part], clock: Clock) -> Recovery | None:
    """Derive the indexes and the graph again. If the database was damaged, return what came of that.

    The site must not be running. Until the new database is whole and on disk, the old one is not touched.
    """
    lock = FolderLock(folder)
    try:
        if _rebuild_if_sound(folder, parts, clock):
            return None
        with explaining_file_errors(folder), scratch(folder) as work_dir:
            recovery = _recover(folder, work_dir, parts, clock)
            sync(work_dir / DAMAGED_FILE)
            (work_dir / DAMAGED_FILE).replace(folder / DAMAGED_FILE)
            move_in(work_dir, folder)
        return recovery
    finally:
        lock.release()


def _rebuild_if_sound(folder: Path, parts: Sequence[Part], clock: Clock) -> bool:
    try:
        with closing(Database(folder / DATABASE_FILE)) as database:
            if database_errors(database):
                return False
        with closing(Store(folder, parts, clock)) as store, closing(Graph(store)) as graph:
            store.rebuild_indexes()
            graph.rebuild()
    except (sqlite3.DatabaseError, ValidationError):
        return False
    return True


def _recover(folder: Path, work_dir: Path, parts: Sequence[Part], clock: Clock) -> Recovery:
    durable = schema.durable_tables(parts)
    _copy_with_its_log(folder / DATABASE_FILE, work_dir / DAMAGED_FILE)
    (work_dir / DATABASE_FILE).touch(mode=0o600)
    with (
        (work_dir / DAMAGED_FILE).open("rb") as file,
        closing(Database(work_dir / DATABASE_FILE)) as database,
        database.transaction(),
    ):
        damaged = SqliteFile(file)
        # Any larger number is garbled.
        schema.require_known_format(damaged.user_version if damaged.user_version < 100 else 0)
        database.execute("PRAGMA defer_foreign_keys = ON")
        schema.migrate(database)
        schema.create(database, durable)
        salvage = Salvage(damaged)
        losses = salvage.copy_into(database, durable)
        _drop_orphans(database, durable, losses)
        garbled = [(position,) for position in garbled_entries(database)]
        database.execute_many("DELETE FROM journal WHERE position = ?", garbled)
        gaps = JournalGaps(database, salvage, Catalogue(parts))
        recovery = _make_good(folder, database, gaps, losses, clock)
    with closing(Store(work_dir, parts, clock)) as store, closing(Graph(store)) as graph:
        if recovery.may_have_lost_changes:
            begin_incarnation(store, Origin.REBUILT)
        graph.oxigraph.flush()
    return recovery


def _copy_with_its_log(source: Path, copy: Path) -> None:
    """Copy a database, and have SQLite write into the copy the commits that are still in its log."""
    for suffix in ("", "-wal"):
        with suppress(FileNotFoundError):
            shutil.copy(f"{source}{suffix}", f"{copy}{suffix}")
    with copy.open("rb") as file:
        page_size = SqliteFile(file).page_size
    with closing(sqlite3.connect(copy)) as connection, suppress(sqlite3.DatabaseError):
        # With a garbled header, SQLite would assume its own size, and drop a log that has another.
        connection.execute(f"PRAGMA page_size={page_size}")
        connection.execute("PRAGMA schema_version")


def _drop_orphans(database: Database, tables: Collection[str], losses: dict[str, TableLoss]) -> None:
    """Delete the rows that belong to a lost one, and count them. A new user must not inherit a lost user's tokens."""
    # Counted by table, since a deletion may cascade.
    before = {table: database.value(f"SELECT count(*) FROM {table}") for table in tables}
    while orphans := {(row["table"], row["fkid"]) for row in database.rows("PRAGMA foreign_key_check")}:
        for table, key in orphans:
            link = database.rows("SELECT * FROM pragma_foreign_key_list(?) WHERE id = ?", table, key)
            own, theirs = (
                ", ".join(f'"{each[side] or "rowid"}"' for each in link) for side in ("from", "to")
            )
            database.execute(
                f"DELETE FROM {table} WHERE ({own}) NOT IN (SELECT {theirs} FROM {link[0]['table']})"
            )
    for table, count in before.items():
        if gone := count - database.value(f"SELECT count(*) FROM {table}"):
            losses.setdefault(table, TableLoss()).rows += gone


def _make_good(
    folder: Path, database: Database, gaps: JournalGaps, losses: dict[str, TableLoss], clock: Clock
) -> Recovery:
    """Fill the gaps in the journal and the preferences, as far as a backup or the indexes can."""
    own_site = _own_site(database)
    if gaps or "preferences" in losses:
        with _latest_backup(folder, own_site) as backup:
            if backup:
                gaps.fill_from(backup)
            if backup and "preferences" in losses:
                saved = backup.rows("SELECT name, value FROM preferences")
                database.execute_many("INSERT OR IGNORE INTO preferences VALUES (?, ?)", map(tuple, saved))
    if profile_is_new := _profile(database) is None:
        # Closed and private, since nobody knows any more what the administrator chose.
        name, audience = urlsplit(own_site).netloc, Audience.PRIVATE
        profile = Profile(uri=own_site, address=own_site, name=name, closed=True, default_audience=audience)
        Preferences(database).save(profile)
    # The gaps tell exactly what the journal has lost, unless the index that shows them is damaged too.
    if gaps.are_all_known:
        losses.pop("journal", None)
    return Recovery(gaps.settle(own_site, clock()), losses, profile_is_new)


def _profile(database: Database) -> Profile | None:
    try:
        return Preferences(database).load(Profile)
    except ValidationError:
        return None


def _own_site(database: Database) -> str:
    if profile := _profile(database):
        return profile.uri
    # A copy's author is the site that it came from.
    if site := database.value(
        "SELECT site FROM journal WHERE author != site GROUP BY site ORDER BY count(*) DESC"
    ):
        return str(site)
    raise Conflict(
        _(
            "Too little of this database can be read, and nothing was changed. Restore a backup with “sierra restore”."
        )
    )


@contextmanager
def _latest_backup(folder: Path, site: str) -> Iterator[Database | None]:
    """Yield the database of the newest scheduled backup that opens, if there is one."""
    settings = BackupSettings.load(folder)
    with scratch(folder) as work_dir:
        for backup in kept_backups(folder / settings.folder, site):
            try:
                unpack(backup.path, work_dir, settings.secret)
            except SierraError as error:
                logger.warning("%s", error.message)
                continue
            with closing(Database(work_dir / DATABASE_FILE)) as database:
                yield database
            return
        yield None
