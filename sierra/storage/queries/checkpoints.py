"""Hard-linked copies of the graph store for workers to read: the live one is not safe to share."""

import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from sierra.storage.graph import Graph
from sierra.storage.queries.wire import Fault, Refusal

CHECKPOINTS_FOLDER = "checkpoints"


@dataclass(eq=False)
class _Checkpoint:
    path: Path
    position: int
    readers: int = 0
    last_used: float = field(default_factory=time.monotonic)


class Checkpoints:
    def __init__(self, graph: Graph, site_folder: Path) -> None:
        self._graph = graph
        self._folder = site_folder.absolute() / CHECKPOINTS_FOLDER
        self._names = count(1)
        self._changed = threading.Condition()
        self._newest: _Checkpoint | None = None
        self._kept: set[_Checkpoint] = set()
        shutil.rmtree(self._folder, ignore_errors=True)

    def __bool__(self) -> bool:
        return self._newest is not None

    @contextmanager
    def reaching(self, position: int) -> Iterator[Path]:
        """One that holds the journal up to `position` at least. It is made only if there is none."""
        with self._changed:
            if self._newest is None or self._newest.position < position:
                self._replace_newest(self._make())
            checkpoint = self._newest
            assert checkpoint
            checkpoint.readers += 1
        try:
            yield checkpoint.path
        finally:
            with self._changed:
                checkpoint.readers -= 1
                checkpoint.last_used = time.monotonic()
                self._delete_unused()

    def expire(self, idle_seconds: float) -> None:
        """Its links keep files alive that the graph store has finished with."""
        with self._changed:
            if self._newest and time.monotonic() - self._newest.last_used >= idle_seconds:
                self._replace_newest(None)

    def clear(self) -> None:
        """Returns once all that exist now are deleted, which may take until a query's deadline."""
        with self._changed:
            present = set(self._kept)
            self._replace_newest(None)
            self._changed.wait_for(lambda: not present & self._kept)

    def _make(self) -> _Checkpoint:
        path = self._folder / str(next(self._names))
        try:
            self._folder.mkdir(exist_ok=True)
            checkpoint = _Checkpoint(path, self._graph.checkpoint(path))
        except (OSError, RuntimeError) as error:
            for unfinished in (path, path.with_suffix(".tmp")):
                shutil.rmtree(unfinished, ignore_errors=True)
            raise Refusal(Fault.STORAGE, str(error)) from error
        self._kept.add(checkpoint)
        return checkpoint

    def _replace_newest(self, checkpoint: _Checkpoint | None) -> None:
        self._newest = checkpoint
        self._delete_unused()

    def _delete_unused(self) -> None:
        for unused in [each for each in self._kept if not each.readers and each is not self._newest]:
            shutil.rmtree(unused.path, ignore_errors=True)
            self._kept.remove(unused)
            self._changed.notify_all()
