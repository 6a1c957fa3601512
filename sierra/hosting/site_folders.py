"""Finds the sites in a host's folder, without opening them."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from sierra.hosting.tenancy import TENANCY_FILE, Tenancy
from sierra.settings_loader import SETTINGS_FILE
from sierra.storage.preferences import Profile
from sierra.storage.store import DATABASE_FILE, has_database


class FolderStamp(NamedTuple):
    """What changes when an operator replaces a site or its settings."""

    database: int
    settings: int


def site_folders(host_folder: Path) -> dict[Path, FolderStamp]:
    """Return each folder that holds a site, or the forwarding address of one. Hidden folders are passed over."""
    found = {}
    for folder in sorted(host_folder.iterdir()):
        with suppress(OSError):  # Not ours to read, as lost+found is, or moved just now.
            if not folder.name.startswith(".") and (stamp := _stamp(folder)):
                found[folder] = stamp
    return found


def _stamp(folder: Path) -> FolderStamp | None:
    if has_database(folder):
        settings = folder / SETTINGS_FILE
        edited = settings.stat().st_mtime_ns if settings.exists() else 0
        return FolderStamp((folder / DATABASE_FILE).stat().st_ino, edited)
    # A site that is still being made has this file too, with no move in it.
    if (folder / TENANCY_FILE).is_file() and b'"move"' in (folder / TENANCY_FILE).read_bytes():
        return FolderStamp(0, 0)
    return None


def address_of(folder: Path, tenancy: Tenancy) -> str:
    """Return the URL at which a site is hosted. It does not wait for a lock, since other sites would wait too."""
    if tenancy.move:
        return tenancy.move.old_address
    uri = f"{(folder / DATABASE_FILE).absolute().as_uri()}?mode=rw"
    with closing(sqlite3.connect(uri, uri=True, timeout=0.1)) as database:
        row = database.execute("SELECT value FROM preferences WHERE name = ?", (Profile.key,)).fetchone()
    return Profile.model_validate_json(row[0]).address
