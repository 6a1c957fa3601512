"""Hands memory that is no longer needed back to the system."""

import asyncio
import ctypes
import sys

from sierra.storage.concurrency import in_thread
from sierra.storage.graph import Graph

_QUIET_SECONDS = 10


def return_free_memory() -> None:
    """Hand freed memory back. glibc would keep it for this thread, and the graph store's could not use it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


async def keep_freeing(graph: Graph) -> None:
    """Close the graph store in quiet moments. Open, it holds several megabytes, and opening it is quick."""
    while True:
        position = graph.position
        await asyncio.sleep(_QUIET_SECONDS)
        if graph.is_open and graph.position == position:
            await in_thread(graph.rest)
            await in_thread(return_free_memory)
