"""Clears old pages out of SQLite's log while another program, such as Litestream, never stops reading it.

SQLite empties its log only when nobody is reading. Otherwise it starts the log again from the top, under a new salt,
and the old frames stay behind the new ones. The layout is in https://sqlite.org/fileformat2.html#walformat.
"""

import os
from pathlib import Path

from sierra.storage.database import Database

_HEADER_BYTES, _FRAME_HEADER_BYTES = 32, 24
_PAGE_SIZE, _SALT, _FRAME_SALT = slice(8, 12), slice(16, 24), slice(8, 16)


def _path(database: Database) -> Path:
    return Path(f"{database.path}-wal")


def log_salt(database: Database) -> str:
    """Return what marks the frames now being written. It changes once all of them are in the database's file."""
    with _path(database).open("rb") as log:
        return log.read(_HEADER_BYTES)[_SALT].hex()


def drop_frames(database: Database, salt: str) -> bool:
    """Cut off the frames written under this salt or before. Return False if the log still needs them."""
    if database.empty_log(wait=False):
        return True
    if log_salt(database) == salt:
        return False
    # The write lock keeps the log as it is. No reader looks past the last frame with the present salt.
    with database.transaction(long=True), _path(database).open("r+b") as log:
        header, end = log.read(_HEADER_BYTES), _HEADER_BYTES
        while header and log.read(_FRAME_HEADER_BYTES)[_FRAME_SALT] == header[_SALT]:
            end = log.seek(int.from_bytes(header[_PAGE_SIZE]), os.SEEK_CUR)
        if header:
            log.truncate(end)
    return True
