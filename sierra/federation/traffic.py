"""Counts the HTTP bytes that pass between this site and each peer, by the day."""

import asyncio
import threading
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from sierra.errors import SierraError
from sierra.storage.concurrency import in_thread
from sierra.storage.store import Store

TRAFFIC_TABLE = """
    CREATE TABLE traffic (
        peer TEXT NOT NULL,
        day TEXT NOT NULL,
        sent INTEGER NOT NULL,
        received INTEGER NOT NULL,
        PRIMARY KEY (peer, day)
    ) WITHOUT ROWID"""

KEPT_DAYS = 30
_SAVE_SECONDS = 600
_ADD = """
    INSERT INTO traffic VALUES (?, ?, ?, ?)
    ON CONFLICT DO UPDATE SET sent = sent + excluded.sent, received = received + excluded.received"""


class Traffic(NamedTuple):
    """Bytes, in both directions."""

    sent: int = 0
    received: int = 0

    @property
    def total(self) -> int:
        return self.sent + self.received

    def plus(self, sent: int, received: int) -> "Traffic":
        return Traffic(self.sent + sent, self.received + received)


def head_bytes(first_line: bytes, headers: Iterable[tuple[bytes, bytes]]) -> int:
    """Return the size of a request's or a reply's head in HTTP/1.1, given its first line less the version."""
    fields = sum(len(name) + len(value) + len(b": \r\n") for name, value in headers)
    return len(first_line) + len(b" HTTP/1.1\r\n") + fields + len(b"\r\n")


class TrafficMeter:
    """Counts in memory, and saves every ten minutes and at a stop, since each save is an fsync."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._unsaved: defaultdict[tuple[str, str], Traffic] = defaultdict(Traffic)
        """By peer and day."""

    def add(self, peer: str, sent: int, received: int) -> None:
        key = peer, self._first_of(1)
        with self._lock:
            self._unsaved[key] = self._unsaved[key].plus(sent, received)

    def by_peer(self, days: int) -> defaultdict[str, Traffic]:
        """Return each peer's bytes over the last days. One day is today, in the site's zone."""
        first = self._first_of(days)
        saved = "SELECT peer, sum(sent), sum(received) FROM traffic WHERE day >= ? GROUP BY peer"
        rows = self._store.database.rows(saved, first)
        totals = defaultdict(Traffic, {peer: Traffic(sent, received) for peer, sent, received in rows})
        with self._lock:
            for (peer, day), traffic in self._unsaved.items():
                if day >= first:
                    totals[peer] = totals[peer].plus(*traffic)
        return totals

    def save(self) -> None:
        """Save what has been counted. If that fails, it is kept for the next time."""
        database = self._store.database
        with self._lock:
            counted = {key: traffic for key, traffic in self._unsaved.items() if traffic.total}
        if not counted:
            return
        with database.transaction():
            database.execute_many(_ADD, [(*key, *traffic) for key, traffic in counted.items()])
            database.execute("DELETE FROM traffic WHERE day < ?", self._first_of(KEPT_DAYS))
        with self._lock:
            for key, (sent, received) in counted.items():
                if (left := self._unsaved.pop(key).plus(-sent, -received)).total:
                    self._unsaved[key] = left

    async def keep_saving(self) -> None:
        try:
            while True:
                await asyncio.sleep(_SAVE_SECONDS)
                with suppress(SierraError):
                    await in_thread(self.save)
        finally:
            with suppress(SierraError):
                self.save()

    def _first_of(self, days: int) -> str:
        today = self._store.clock().astimezone(ZoneInfo(self._store.profile.zone)).date()
        return (today - timedelta(days - 1)).isoformat()
