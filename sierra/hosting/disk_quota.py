"""Keeps a hosted site within its disk space."""

import asyncio
import os
from contextlib import suppress
from pathlib import Path

from sierra.federation.relaying.parcel_store import PARCELS_FILE
from sierra.site import Site
from sierra.storage.concurrency import in_thread
from sierra.storage.database import Database

_BUSY_SECONDS, _IDLE_SECONDS = 5, 60
_NEARLY_FULL = 0.9
# About what one request takes, with its indexes.
_LEAST_ROOM = 2**17


class DiskQuota:
    """Measures a site's folder, and lets its databases grow by the room that is left.

    The graph and the backups are made from the site's database, so they stop growing when it does.
    """

    def __init__(self, site: Site, megabytes: int) -> None:
        self._site = site
        self.limit = megabytes * 2**20
        self.used = 0

    @property
    def nearly_full(self) -> bool:
        return self.used >= self.limit * _NEARLY_FULL

    @property
    def full(self) -> bool:
        return self.limit - self.used < _LEAST_ROOM

    def measure(self) -> None:
        databases = [self._site.store.database]
        if (self._site.folder / PARCELS_FILE).exists():
            databases.append(self._site.poller.networks.relay.parcels.database)
        sizes = [_size(database) for database in databases]
        self.used = sum(size - free for size, free in sizes) + _other_bytes(self._site.folder)
        room = max(self.limit - self.used, 0)
        for database, (size, free) in zip(databases, sizes, strict=True):
            database.size_limit = size - free + room

    async def run(self) -> None:
        """Measure again for as long as the site is served: soon after a change, and else seldom."""
        changed = self._site.store.changed
        while True:
            seen = changed.count
            await in_thread(self.measure)
            await changed.wait(seen, _IDLE_SECONDS)
            await asyncio.sleep(_BUSY_SECONDS)


def _size(database: Database) -> tuple[int, int]:
    """Return a database's bytes, and how many of them are free for it to use again."""
    page = database.value("PRAGMA page_size")
    return page * database.value("PRAGMA page_count"), page * database.value("PRAGMA freelist_count")


def _other_bytes(folder: Path) -> int:
    """Return the size of a folder's files apart from SQLite's. A checkpoint's hard links count once."""
    sizes = {}
    for parent, _folders, names in os.walk(folder):
        for name in names:
            with suppress(OSError):  # Deleted just now.
                if ".sqlite" not in name:
                    status = Path(parent, name).stat()
                    sizes[status.st_ino] = status.st_size
    return sum(sizes.values())
