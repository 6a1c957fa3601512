"""The Oxigraph store, which follows the journal. Only the serving process opens it."""

import logging
import shutil
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

import pyoxigraph
from pyoxigraph import Literal, NamedNode, Quad, RdfFormat

from sierra.records.vocabulary import SIERRA
from sierra.storage.quads import RecordQuads, changed_records, head_quads, subjects_in
from sierra.storage.scopes import Head
from sierra.storage.scratch import scratch
from sierra.storage.store import Store

logger = logging.getLogger(__name__)

GRAPH_FOLDER = "graph"
BOOKMARK = NamedNode(SIERRA.journalPosition)
"""Subject, predicate and graph of the one quad that says how far the journal has been followed."""

_BATCH = 10_000
# Below this the bulk loader's fixed cost outweighs its speed.
_BULK_FROM = 1_000
_RETRY_SECONDS = 5
_TIDIED_FILE = "tidied-at"
_UNTIDY_SHARE = 0.05
_NO_ROOM = ("No space left", "File too large", "quota exceeded")


class Graph:
    """pyoxigraph reports its failures as OSError and RuntimeError, and so do these methods."""

    def __init__(self, store: Store, path: Path | None = None) -> None:
        self._store = store
        self._path = path or store.folder / GRAPH_FOLDER
        self._lock = threading.RLock()
        self._oxigraph: pyoxigraph.Store | None = None
        self.position = 0
        """Every journal entry up to here is in the graph store."""
        self._heads: dict[int, Head] = {}
        self._markers: dict[object, list[Quad]] = {}
        self._retry_at = 0.0
        self._tidying = threading.Lock()
        self._giving_up = False

    @property
    def oxigraph(self) -> pyoxigraph.Store:
        """Up to date. Keep no reference to it: pyoxigraph closes a store only when the last one goes."""
        with self._lock:
            self.catch_up()
            return self._ensure_open()

    def _ensure_open(self) -> pyoxigraph.Store:
        if self._oxigraph is None:
            try:
                self._oxigraph = self._open()
            except (OSError, RuntimeError) as error:
                if any(sign in str(error) for sign in _NO_ROOM):
                    raise
                logger.warning("The graph store cannot be used, so it is being rebuilt: %s", error)
                shutil.rmtree(self._path, ignore_errors=True)
                self._oxigraph = self._open()
        return self._oxigraph

    def _open(self) -> pyoxigraph.Store:
        oxigraph = pyoxigraph.Store(self._path)
        marks = list(oxigraph.quads_for_pattern(BOOKMARK, BOOKMARK, None, BOOKMARK))
        position, mark = _read_bookmark(marks)
        if mark != self._bookmark_at(position):
            del oxigraph
            raise RuntimeError("it followed another journal, as after a restore")
        self.position, self._heads, self._markers = position, {}, {BOOKMARK: marks}
        return oxigraph

    def close(self) -> None:
        with self._lock, self._tidying:
            self._oxigraph = None

    def give_up(self) -> None:
        """Cuts a long catching up short, for a shutdown. It is taken up again at the next start."""
        self._giving_up = True

    @property
    def untidy(self) -> bool:
        try:
            tidied_at = int((self._path / _TIDIED_FILE).read_text())
        except (OSError, ValueError):
            tidied_at = 0
        return self.position - tidied_at > _UNTIDY_SHARE * self.position

    def tidy(self) -> None:
        """Merge the store's files, which halves the time of a join. Queries and writes go on meanwhile."""
        with self._lock:
            oxigraph, position = self._ensure_open(), self.position
            self._tidying.acquire()
        try:
            (self._path / _TIDIED_FILE).write_text(str(position))
            oxigraph.flush()
            oxigraph.optimize()
        finally:
            del oxigraph
            self._tidying.release()

    def rebuild(self) -> None:
        """Start again from the journal. Oxigraph keeps every string that it ever held, until this.

        The new store is built beside the old, so that writes go on meanwhile.
        """
        with scratch(self._store.folder) as bench:
            with closing(Graph(self._store, bench / "new")) as fresh:
                fresh.oxigraph.flush()
            with self._lock:
                self.close()
                if self._path.exists():
                    self._path.rename(bench / "old")
                (bench / "new").rename(self._path)
                self.catch_up()

    def checkpoint(self, target: Path) -> int:
        """Hard-link an up-to-date copy that another process can open. Returns its journal position."""
        with self._lock, self._closing_on_failure():
            self.oxigraph.backup(target)
            return self.position

    def follow(self) -> None:
        """Catch up if that can be done. If not, all is safe in the journal, and the site goes on."""
        if time.monotonic() >= self._retry_at:
            try:
                self.catch_up()
            except (OSError, RuntimeError) as error:
                logger.error("The graph store is behind the journal, and will be tried again: %s", error)
                self._retry_at = time.monotonic() + _RETRY_SECONDS

    def catch_up(self) -> None:
        """Safe to repeat after a crash at any point, since the bookmark moves last."""
        with self._lock, self._closing_on_failure(), self._store.database.snapshot():
            target = self._store.journal.position
            self._ensure_open()
            if target == self.position:
                return
            changes = changed_records(self._store, self.position)
            pending = ""
            while batch := list(islice(changes, _BATCH)):
                if self._giving_up and len(batch) >= _BULK_FROM:
                    raise RuntimeError("the site is stopping")
                for record in batch:
                    if record.has_history:
                        self._remove(record)
                pending = "".join(record.text for record in batch)
                if len(batch) >= _BULK_FROM:
                    self._ensure_open().bulk_load(pending, RdfFormat.N_QUADS, lenient=True)
                    pending = ""
            self._finish(pending, target)

    @contextmanager
    def _closing_on_failure(self) -> Iterator[None]:
        # After one failed write, as on a full disk, RocksDB refuses all others until it is reopened.
        try:
            yield
        except (OSError, RuntimeError):
            self.close()
            raise

    def _remove(self, record: RecordQuads) -> None:
        # After a crash the store may hold any version from the bookmark's onwards.
        bodies = self._store.database.rows(
            "SELECT body FROM journal WHERE uri = ?1 AND site = ?2 AND position >= coalesce("
            "(SELECT max(position) FROM journal WHERE uri = ?1 AND site = ?2 AND position <= ?3), 0)",
            record.uri,
            record.site,
            self.position,
        )
        subjects = {f"<{record.uri}>"}.union(*(subjects_in(row["body"]) for row in bodies))
        own, copies = record.site == self._store.uri, (record.site, f"{record.site}#personal")
        ours = (f"{self._store.uri}graph/", f"{self._store.uri}feed/")
        oxigraph = self._ensure_open()
        while subjects:
            for quad in list(oxigraph.quads_for_pattern(NamedNode(subjects.pop()[1:-1]), None, None)):
                graph = quad.graph_name.value if isinstance(quad.graph_name, NamedNode) else ""
                if graph.startswith(ours) if own else graph in copies:
                    oxigraph.remove(quad)
                    # An erased record's bodies are gone, so its parts can be found only by their links.
                    if (target := str(quad.object)).startswith(f"<{record.uri}#"):
                        subjects.add(target)

    def _finish(self, pending: str, target: int) -> None:
        """The last records, the heads and the bookmark go in as one atomic update."""
        oxigraph = self._ensure_open()
        moved = [
            head for head in self._store.scopes.of_site(self._store.uri) if head != self._heads.get(head.id)
        ]
        markers: dict[object, list[Quad]] = {head.id: _parse(head_quads(self._store, head)) for head in moved}
        markers[BOOKMARK] = [Quad(BOOKMARK, BOOKMARK, Literal(self._bookmark_at(target)), BOOKMARK)]
        for head in moved:
            feed = NamedNode(self._store.scopes.feed_name(head.scope))
            # Searching for them would wade through every value ever deleted, so they are remembered.
            old = self._markers.get(head.id) or list(oxigraph.quads_for_pattern(feed, None, None, feed))
            self._discard(set(old) - set(markers[head.id]))
        oxigraph.extend([*_parse(pending), *(quad for quads in markers.values() for quad in quads)])
        self._discard(self._markers[BOOKMARK])
        self._markers |= markers
        self._heads |= {head.id: head for head in moved}
        self.position = target

    def _discard(self, quads: Iterable[Quad]) -> None:
        for quad in quads:
            self._ensure_open().remove(quad)

    def _bookmark_at(self, position: int) -> str:
        entry = self._store.journal.at(position)
        return f"{position} {entry.record.version}" if entry else ""


def _read_bookmark(quads: Iterable[Quad]) -> tuple[int, str]:
    marks = [quad.object.value for quad in quads if isinstance(quad.object, Literal)]
    return max(((int(mark.split()[0]), mark) for mark in marks), default=(0, ""))


def _parse(text: str) -> list[Quad]:
    return list(pyoxigraph.parse(text, RdfFormat.N_QUADS, lenient=True))
