"""Making a site's folder from a backup."""

import shutil
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from sierra.clock import Clock
from sierra.errors import Conflict, Invalid
from sierra.i18n import _
from sierra.settings_loader import SETTINGS_FILE
from sierra.storage.backups.archive import BackupManifest, DamagedBackup, sync, unpack, verify
from sierra.storage.backups.create import explaining_file_errors
from sierra.storage.backups.encryption import is_encrypted
from sierra.storage.backups.off_disk_copy import OffDiskCopy
from sierra.storage.backups.replica import copy_replica, is_database
from sierra.storage.backups.settings import BackupSettings
from sierra.storage.damage import database_errors
from sierra.storage.database import Database
from sierra.storage.graph import GRAPH_FOLDER, Graph
from sierra.storage.parts import Part
from sierra.storage.restoration import START_FILE, Origin, begin_incarnation
from sierra.storage.scratch import scratch_for_new_site
from sierra.storage.store import DATABASE_FILE, Store, has_database

_USUAL_BACKUPS = "backups/sierra-*.zip*"


def restore(
    file: Path, folder: Path, parts: Sequence[Part], clock: Clock, address: str | None, passphrase: str | None
) -> BackupManifest:
    """Make a site's folder from a backup, or from a database that Litestream has restored.

    The site appears whole or not at all. With an `address` it moves there, and keeps its URI.
    """
    if folder.is_file():
        raise Invalid(
            _("%(folder)s is a file. Name the backup first, and then the site's folder.", folder=folder)
        )
    if has_database(folder):
        raise Conflict(
            _(
                "There is a site in %(folder)s already. Move it aside, or restore to a new folder.",
                folder=folder,
            )
        )
    if file.is_dir():
        raise Invalid(
            _(
                "%(file)s is a folder. Name a backup file. "
                "For a replica, name the file that “litestream restore” makes.",
                file=file,
            )
        )
    with explaining_file_errors(file):
        is_replica = is_database(file)
        if not (is_replica or is_encrypted(file)):
            verify(file)
    with explaining_file_errors(folder), scratch_for_new_site(folder) as work_dir:
        manifest = (
            copy_replica(file, work_dir, parts, clock) if is_replica else _unpack(file, work_dir, passphrase)
        )
        with closing(Store(work_dir, parts, clock)) as store, closing(Graph(store)) as graph:
            begin_incarnation(store, Origin.RESTORED, manifest.made)
            # What it records may have been the disk that this folder is now on.
            store.preferences.save(OffDiskCopy())
            if address:
                store.preferences.save(
                    store.profile.model_copy(update={"address": address, "calls_only": False})
                )
            graph.oxigraph.flush()
        move_in(work_dir, folder)
    return manifest


def _unpack(file: Path, folder: Path, passphrase: str | None) -> BackupManifest:
    manifest = unpack(file, folder, passphrase)
    with closing(Database(folder / DATABASE_FILE)) as database:
        if errors := database_errors(database):
            raise DamagedBackup(file, errors[0])
    return manifest


def refuse_if_database_is_lost(folder: Path) -> None:
    """Raise if the folder holds what is left of a site, so that nobody starts a new one in place of restoring it."""
    if not has_database(folder) and ((folder / START_FILE).exists() or any(folder.glob(_USUAL_BACKUPS))):
        raise Conflict(
            _(
                "The site in %(folder)s has lost its database. Restore its newest backup with "
                "“sierra restore FILE %(folder)s”. Scheduled backups are in %(backups)s. "
                "A new site needs another folder.",
                folder=folder,
                backups=folder / BackupSettings.load(folder).folder,
            )
        )


def move_in(work_dir: Path, folder: Path) -> None:
    """Move a finished site from working space into its folder."""
    # SQLite would apply a lost database's log to this one.
    for stale in folder.glob(f"{DATABASE_FILE}-*"):
        stale.unlink()
    shutil.rmtree(folder / GRAPH_FOLDER, ignore_errors=True)
    if (work_dir / SETTINGS_FILE).exists() and (folder / SETTINGS_FILE).exists():
        (folder / SETTINGS_FILE).replace(folder / f"{SETTINGS_FILE}.replaced")
    # The database comes last, since it is what makes the folder a site.
    for name in (GRAPH_FOLDER, SETTINGS_FILE, DATABASE_FILE):
        if (work_dir / name).exists():
            sync(work_dir / name)
            (work_dir / name).replace(folder / name)
    sync(folder)
