"""Carries erasures into the scheduled backups, so that a restore cannot bring the content back."""

import logging
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from sierra.errors import Conflict
from sierra.records.stored_record import Record
from sierra.storage import schema
from sierra.storage.backups.archive import DamagedBackup, pack, unpack
from sierra.storage.backups.encryption import Unreadable, is_encrypted
from sierra.storage.backups.schedule import BackupSchedule
from sierra.storage.database import Database
from sierra.storage.journal import Journal, JournalEntry
from sierra.storage.scratch import scratch
from sierra.storage.store import DATABASE_FILE, Store

logger = logging.getLogger(__name__)


def run_erasers(store: Store, database: Database, erased: Sequence[JournalEntry]) -> None:
    """Run every part's erasers on `database`, which is the store's own or that of one of its backups."""
    uris = [entry.record.uri for entry in erased if _is_by_its_owner(store, entry.record)]
    for part in store.catalogue.parts:
        for eraser in part.erasers:
            eraser(database, uris)


def _is_by_its_owner(store: Store, erasure: Record) -> bool:
    """Return whether an erasure comes from the site that owns the URI.

    Erasers go by URI alone, and a peer can publish and then erase a forgery under anybody's.
    """
    held = store.entry(erasure.uri)
    site = erasure.scope.site
    return erasure.uri.startswith(site) and held is not None and held.record.scope.site == site


def redact_backups(store: Store, erased: Sequence[JournalEntry]) -> None:
    """Take the erased records out of each scheduled backup.

    They are rewritten, not deleted: otherwise a peer could cost us our backups by erasing a record.
    """
    schedule = BackupSchedule(store)
    for path in schedule.unfinished():
        path.unlink(missing_ok=True)
    for backup in schedule.kept():
        try:
            _redact(store, backup.path, erased, schedule.settings.secret)
        except (
            DamagedBackup,
            Unreadable,
            Conflict,
        ) as error:  # The last is for one that a newer release made.
            logger.error(
                "Erased records may remain in this backup, so delete %s. %s", backup.path, error.message
            )


def _redact(store: Store, file: Path, erased: Sequence[JournalEntry], passphrase: str | None) -> None:
    parts = store.catalogue.parts
    with scratch(store.folder) as work_dir:
        manifest = unpack(file, work_dir, passphrase)
        with closing(Database(work_dir / DATABASE_FILE)) as database:
            journal = Journal(database)
            with database.transaction():
                schema.migrate(database)
                schema.create(database, schema.missing(database, schema.durable_tables(parts)))
                unchanged = database.connection.total_changes
                for entry in erased:
                    held = [old.record for old in journal.history(entry.record.uri, entry.record.scope.site)]
                    if held and entry.record not in held:
                        journal.append(entry.record, entry.at, entry.author)
                run_erasers(store, database, erased)
                if database.connection.total_changes == unchanged:
                    return
            database.compact()
        pack(work_dir, manifest, file, passphrase if is_encrypted(file) else None)
