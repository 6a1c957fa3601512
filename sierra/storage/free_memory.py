"""Hands memory that is no longer needed back to the system."""

import asyncio
import ctypes
import sys

from sierra.storage.concurrency import in_thread
from sierra.storage.graph import Graph

_QUIET_SECONDS = 10
# Fewer hold little memory, and each flush leaves files for the graph store to merge.
_FLUSH_AFTER_CHANGES = 50


def return_free_memory() -> None:
    """Hand freed memory back. glibc would keep it for this thread, and the graph store's could not use it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


async def keep_freeing(graph: Graph) -> None:
    """In quiet moments, free the memory in which the graph store keeps its latest changes."""
    flushed = 0
    while True:
        position = graph.position
        await asyncio.sleep(_QUIET_SECONDS)
        if graph.position == position >= flushed + _FLUSH_AFTER_CHANGES:
            flushed = position
            await in_thread(graph.flush)
            await in_thread(return_free_memory)
