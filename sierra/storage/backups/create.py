"""Backing a site up, whether or not it is running."""

import errno
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from sierra.errors import Conflict, DiskFull, Invalid
from sierra.i18n import _
from sierra.settings_loader import SETTINGS_FILE
from sierra.storage import schema
from sierra.storage.backups.archive import BackupManifest, is_backup, pack
from sierra.storage.backups.encryption import is_encrypted
from sierra.storage.backups.off_disk_copy import note_off_disk_copy, on_same_disk
from sierra.storage.damage import damage_message, database_errors, what_to_do
from sierra.storage.database import Database, explaining_failures
from sierra.storage.scratch import scratch
from sierra.storage.store import DATABASE_FILE, Store

_PARTS_OF_A_TEXT_INDEX = ("_data", "_idx", "_content", "_docsize", "_config")


def back_up(store: Store, target: Path, passphrase: str | None = None) -> BackupManifest:
    """Write a backup to `target`. The indexes and the graph are left out: they follow from the journal."""
    manifest = BackupManifest(site=store.uri, name=store.profile.name, made=store.clock())
    with explaining_file_errors(target):
        if target.is_dir() or (target.exists() and not _may_replace(target, passphrase)):
            raise Conflict(
                _("%(file)s exists, and is not an earlier backup. Choose another name.", file=target)
            )
        try:
            with explaining_file_errors(store.folder), scratch(store.folder) as work_dir:
                _make(store, work_dir, manifest, target, passphrase)
        except DiskFull:
            # A full disk is just when a backup to another one is wanted.
            with TemporaryDirectory(prefix=".", dir=target.parent) as elsewhere:
                _make(store, Path(elsewhere), manifest, target, passphrase)
        if not on_same_disk(target, store.folder):
            note_off_disk_copy(store, manifest.made)
    return manifest


def _may_replace(file: Path, passphrase: str | None) -> bool:
    return not file.stat().st_size or is_backup(file) or bool(passphrase and is_encrypted(file))


def _make(
    store: Store, work_dir: Path, manifest: BackupManifest, target: Path, passphrase: str | None
) -> None:
    _copy_durable_tables(store, work_dir / DATABASE_FILE)
    if (store.folder / SETTINGS_FILE).exists():
        shutil.copyfile(store.folder / SETTINGS_FILE, work_dir / SETTINGS_FILE)
    with explaining_file_errors(target):
        pack(work_dir, manifest, target, passphrase)


def _copy_durable_tables(store: Store, file: Path) -> None:
    """Copy all but the indexes, as of one moment. Those are never read, so damage in them stops no backup."""
    derived = schema.derived_tables(store.catalogue.parts)
    left_out = {name + part for name in derived for part in ("", *_PARTS_OF_A_TEXT_INDEX)}
    with closing(Database(file)) as copy:
        try:
            with explaining_failures():
                _copy_tables(store.database.path, copy, left_out)
        except sqlite3.DatabaseError as error:
            errors = [damage_message(error)]
        else:
            errors = database_errors(copy)
    if errors:
        raise Conflict(f"{errors[0]}\n{what_to_do()}")


def _copy_tables(source: Path, copy: Database, left_out: set[str]) -> None:
    for pragma in ("foreign_keys = OFF", "journal_mode = OFF", "synchronous = OFF"):
        copy.execute(f"PRAGMA {pragma}")
    copy.execute("ATTACH ? AS live", str(source))
    # Not IMMEDIATE, which would lock the site's database too.
    copy.execute("BEGIN")
    entries = copy.rows("SELECT * FROM live.sqlite_master WHERE sql IS NOT NULL ORDER BY type != 'table'")
    for kind, name, table, _root, definition in entries:
        if table not in left_out and not name.startswith("sqlite_"):
            copy.execute(definition)
            if kind == "table":
                copy.execute(f'INSERT INTO main."{name}" SELECT * FROM live."{name}"')
    # Filling the tables has set these to the highest ids in use, but a deleted row's id must not be used again.
    copy.execute("DELETE FROM main.sqlite_sequence")
    copy.execute("INSERT INTO main.sqlite_sequence SELECT * FROM live.sqlite_sequence")
    copy.execute(f"PRAGMA main.user_version = {copy.value('PRAGMA live.user_version')}")
    copy.execute("COMMIT")
    copy.execute("DETACH live")


@contextmanager
def explaining_file_errors(path: Path) -> Iterator[None]:
    """Turn an OSError into an error for the user that names this path."""
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
        message = _("%(file)s cannot be used: %(reason)s.", file=path, reason=error.strerror or error)
        raise (DiskFull if full else Invalid)(message) from error
