"""The backup file: a ZIP of the database, the settings, and a manifest with their SHA-256 sums.

With a passphrase, that ZIP is encrypted as a whole.
"""

import hashlib
import lzma
import os
import shutil
import tempfile
import zlib
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from pydantic import BaseModel

from sierra.errors import Conflict, Invalid
from sierra.i18n import _
from sierra.settings_loader import SETTINGS_FILE
from sierra.storage.backups.encryption import decrypt, encrypt, is_encrypted
from sierra.storage.store import DATABASE_FILE

ARCHIVE_FORMAT = 1
UNFINISHED = ".unfinished"
_MANIFEST = "manifest.json"
_PLAIN = "plain.zip"
_MEMBERS = (DATABASE_FILE, SETTINGS_FILE)
_MAX_MANIFEST_BYTES = 100_000
_BLOCK = 2**20
# What `zipfile` and its decompressors raise, depending on which bytes are wrong.
_DAMAGE = (BadZipFile, zlib.error, lzma.LZMAError, EOFError, KeyError, ValueError, RuntimeError, OSError)


class DamagedBackup(Invalid):
    def __init__(self, file: Path, reason: object) -> None:
        super().__init__(
            _("%(file)s is damaged, or is not a Sierra backup: %(reason)s", file=file, reason=reason)
            + "\n"
            + _("Use another backup.")
        )


class BackupManifest(BaseModel):
    format: int = ARCHIVE_FORMAT
    site: str
    name: str
    made: datetime
    sums: dict[str, str] = {}


def pack(folder: Path, manifest: BackupManifest, target: Path, passphrase: str | None = None) -> None:
    """Write the folder's database and settings to a backup file.

    The target appears, or is replaced, only once the new file is on disk and has been read back.
    """
    members = [name for name in _MEMBERS if (folder / name).exists()]
    manifest = manifest.model_copy(update={"sums": {name: _sum(folder / name) for name in members}})
    # `mkstemp` makes it readable by its owner alone, as befits the keys in it.
    descriptor, unfinished = tempfile.mkstemp(UNFINISHED, f".{target.name}.", target.parent)
    try:
        os.close(descriptor)
        # Only what is encrypted may touch the target's disk.
        plain = folder / _PLAIN if passphrase else Path(unfinished)
        with ZipFile(plain, "w", ZIP_DEFLATED, compresslevel=3, strict_timestamps=False) as archive:
            archive.writestr(_MANIFEST, manifest.model_dump_json(indent=2))
            for name in members:
                archive.write(folder / name, name)
        if passphrase:
            encrypt(plain, Path(unfinished), passphrase)
            decrypt(Path(unfinished), plain, passphrase)
        sync(Path(unfinished))
        verify(plain)
        Path(unfinished).replace(target)
        sync(target.parent)
    finally:
        Path(unfinished).unlink(missing_ok=True)


def is_backup(file: Path) -> bool:
    """Return whether a file lists what a backup holds. Spreadsheets and documents are ZIP files too."""
    try:
        with ZipFile(file) as archive:
            return {_MANIFEST, DATABASE_FILE} <= set(archive.namelist())
    except _DAMAGE:
        return False


def verify(file: Path) -> BackupManifest:
    """Check a backup against its sums, and return its manifest. Raises DamagedBackup."""
    with file.open("rb") as content:
        try:
            with ZipFile(content) as archive:
                with archive.open(_MANIFEST) as text:
                    manifest = BackupManifest.model_validate_json(text.read(_MAX_MANIFEST_BYTES))
                if manifest.format > ARCHIVE_FORMAT:
                    raise Conflict(
                        _("%(file)s was made by a newer Sierra. Upgrade to restore it.", file=file)
                    )
                for name in {DATABASE_FILE, *manifest.sums}:
                    with archive.open(name) as member:
                        if _sum_of(member) != manifest.sums[name]:
                            raise DamagedBackup(file, _("%(name)s has been altered.", name=name))
        except _DAMAGE as error:
            raise DamagedBackup(file, str(error).partition("\n")[0]) from None
    return manifest


def unpack(file: Path, folder: Path, passphrase: str | None = None) -> BackupManifest:
    """Verify a backup and extract it. Only the files that a backup may hold are written, whatever it names."""
    if is_encrypted(file):
        decrypt(file, folder / _PLAIN, passphrase)
        file = folder / _PLAIN
    manifest = verify(file)
    with ZipFile(file) as archive:
        for name in set(_MEMBERS) & set(manifest.sums):
            (folder / name).touch(mode=0o600)
            with archive.open(name) as member, (folder / name).open("wb") as copy:
                shutil.copyfileobj(member, copy, _BLOCK)
    return manifest


def sync(path: Path) -> None:
    """Flush a file, or a folder's list of files, where the system allows that."""
    with suppress(PermissionError):
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _sum(path: Path) -> str:
    with path.open("rb") as file:
        return _sum_of(file)


def _sum_of(file: IO[bytes]) -> str:
    digest = hashlib.sha256()
    while block := file.read(_BLOCK):
        digest.update(block)
    return digest.hexdigest()
