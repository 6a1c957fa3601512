"""Working space inside a site's folder: on the same disk for hard links, and as private as the rest."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sierra.storage.lock import AlreadyRunning, FolderLock

SCRATCH_FOLDER = "scratch"


@contextmanager
def scratch(site_folder: Path) -> Iterator[Path]:
    """An empty folder, locked for as long as it is in use, so that `sweep` can tell a crash's leavings."""
    (site_folder / SCRATCH_FOLDER).mkdir(mode=0o700, exist_ok=True)
    folder = Path(tempfile.mkdtemp(dir=site_folder / SCRATCH_FOLDER))
    lock = FolderLock(folder)
    try:
        (folder / "work").mkdir()
        yield folder / "work"
    finally:
        shutil.rmtree(folder / "work", ignore_errors=True)
        lock.release()
        shutil.rmtree(folder, ignore_errors=True)


def in_scratch(site_folder: Path, name: str) -> list[Path]:
    return list(site_folder.glob(f"{SCRATCH_FOLDER}/*/work/{name}"))


def sweep(site_folder: Path) -> bool:
    """Deletes what ended processes left behind. Returns False if some working space is still in use."""
    clear = True
    for work in site_folder.glob(f"{SCRATCH_FOLDER}/*/work"):
        try:
            FolderLock(work.parent).release()
        except (AlreadyRunning, sqlite3.OperationalError):  # In use, or being deleted just now.
            clear = False
        else:
            shutil.rmtree(work.parent, ignore_errors=True)
    return clear
