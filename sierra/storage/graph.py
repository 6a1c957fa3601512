"""The Oxigraph store: opening, copying, compacting and rebuilding it. One process at a time may have it."""

import logging
import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import pyoxigraph

from sierra.storage.projector import Projector
from sierra.storage.scratch import scratch
from sierra.storage.store import Store

logger = logging.getLogger(__name__)

GRAPH_FOLDER = "graph"
COMPACT_AFTER_CHANGES = 300

_COMPACT_AFTER_SHARE = 0.05
_COMPACTED_FILE = "tidied-at"
_RETRY_SECONDS = 5
_NO_ROOM = ("No space left", "File too large", "quota exceeded")


class Graph:
    """The graph store, which follows the journal.

    pyoxigraph reports its failures as OSError and RuntimeError, and so do these methods.
    """

    def __init__(self, store: Store, path: Path | None = None) -> None:
        self._store = store
        self._path = path or store.folder / GRAPH_FOLDER
        self._lock = threading.RLock()
        self._compacting = threading.Lock()
        self._projector: Projector | None = None
        self._retry_at = 0.0
        self.position = 0
        """Every journal entry up to here is in the graph store."""
        self.stopping = threading.Event()
        """Cuts a long catching up short. It is taken up again at the next start."""

    @property
    def oxigraph(self) -> pyoxigraph.Store:
        """The store, brought up to date.

        Keep no reference: pyoxigraph closes it only when the last one goes.
        """
        with self._lock:
            self.catch_up()
            return self._opened().oxigraph

    def catch_up(self) -> None:
        with self._lock, self._closing_on_failure():
            self._opened().catch_up(self.stopping)
            self.position = self._opened().position

    def follow(self) -> None:
        """Catch up if that can be done. If not, all is safe in the journal, and the site goes on."""
        is_current = 0 < self.position == self._store.journal.position
        if not is_current and time.monotonic() >= self._retry_at:
            try:
                self.catch_up()
            except (OSError, RuntimeError) as error:
                logger.error("The graph store is behind the journal, and will be tried again: %s", error)
                self._retry_at = time.monotonic() + _RETRY_SECONDS

    @property
    def is_open(self) -> bool:
        return self._projector is not None

    def rest(self) -> None:
        """Close the store to free its memory, unless it is being compacted. Its next use opens it again."""
        with self._lock, self._closing_on_failure():
            if self._projector and not self._compacting.locked():
                self._projector.oxigraph.flush()
                self.close()

    def checkpoint(self, target: Path) -> int:
        """Hard-link an up-to-date copy that another process can open. Returns its journal position."""
        with self._lock, self._closing_on_failure():
            self.oxigraph.backup(target)
            return self.position

    @property
    def needs_compaction(self) -> bool:
        try:
            marker = self._path / _COMPACTED_FILE
            changes = self.position - (int(marker.read_text() or 0) if marker.exists() else 0)
            if changes < max(COMPACT_AFTER_CHANGES, _COMPACT_AFTER_SHARE * self.position):
                return False
            size = sum(file.stat().st_size for file in self._path.iterdir())
        except (OSError, ValueError):
            return False
        # Merging writes everything again, and must not be what fills the disk.
        return shutil.disk_usage(self._store.folder).free > 2 * size

    def compact(self) -> None:
        """Merge the store's files, which halves the time of a join. Queries and writes go on meanwhile."""
        with self._lock:
            oxigraph = self.oxigraph
            self._compacting.acquire()
        try:
            (self._path / _COMPACTED_FILE).write_text(str(self.position))
            oxigraph.flush()
            oxigraph.optimize()
        finally:
            del oxigraph
            self._compacting.release()

    def rebuild(self) -> None:
        """Start again from the journal. Oxigraph keeps every string that it ever held, until this.

        The new store is built beside the old, so that queries go on meanwhile.
        """
        with scratch(self._store.folder) as work_dir:
            with closing(Graph(self._store, work_dir / "new")) as fresh:
                fresh.stopping = self.stopping
                fresh.oxigraph.flush()
            with self._lock:
                self.close()
                if self._path.exists():
                    self._path.rename(work_dir / "old")
                (work_dir / "new").rename(self._path)
                self.catch_up()

    def close(self) -> None:
        with self._lock, self._compacting:
            if self._projector:
                # A traceback may keep the projector alive, and the store would stay open with it.
                del self._projector.oxigraph
            self._projector = None

    def _opened(self) -> Projector:
        if self._projector is None:
            self._projector = self._open_if_usable()
        if self._projector is None:
            shutil.rmtree(self._path, ignore_errors=True)
            self._projector = self._open()
        return self._projector

    def _open(self) -> Projector:
        self._path.mkdir(mode=0o700, exist_ok=True)
        return Projector(self._store, pyoxigraph.Store(self._path))

    def _open_if_usable(self) -> Projector | None:
        reason: object = "it is of another journal or release, as after a restore or an upgrade"
        try:
            if (projector := self._open()).fits_journal:
                return projector
        except (OSError, RuntimeError) as error:
            if any(sign in str(error) for sign in _NO_ROOM):
                raise
            reason = str(error)
        logger.warning("The graph store cannot be used, so it is being rebuilt: %s", reason)
        return None

    @contextmanager
    def _closing_on_failure(self) -> Iterator[None]:
        # After one failed write, as on a full disk, RocksDB refuses all others until it is reopened.
        try:
            yield
        except (OSError, RuntimeError):
            self.close()
            raise
