"""Helpers for coroutines that work with threads: being woken by one, and running blocking work in one."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from contextvars import ContextVar
from typing import Any, TypeVar


class Notifier:
    """Wakes coroutines when any thread reports a change.

    Read `count`, look at the data, then `wait(count)`: a change in between is not missed.
    """

    def __init__(self) -> None:
        self.count = 0
        self._lock = threading.Lock()
        self._waiting: set[asyncio.Future[None]] = set()

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    def notify(self) -> None:
        with self._lock:
            self.count += 1
            waiting, self._waiting = self._waiting, set()
        for loop in {future.get_loop() for future in waiting}:
            with suppress(RuntimeError):  # The loop has closed.
                loop.call_soon_threadsafe(_wake, *(future for future in waiting if future.get_loop() is loop))

    async def wait(self, seen: int, timeout: float | None = None) -> bool:
        """Wait for a change after `count` was `seen`. Return False if the timeout came first."""
        loop = asyncio.get_running_loop()
        future: asyncio.Future[None] = loop.create_future()
        with self._lock:
            if self.count != seen:
                return True
            self._waiting.add(future)
        timer = None if timeout is None else loop.call_later(max(timeout, 0), _wake, future)
        try:
            await future
        finally:
            if timer:
                timer.cancel()
            with self._lock:
                self._waiting.discard(future)
        return self.count != seen


def _wake(*futures: asyncio.Future[None]) -> None:
    for future in futures:
        if not future.done():
            future.set_result(None)


T = TypeVar("T")

# Each name look-up takes a thread. With DNS down, asyncio's usual few would all be stuck.
MOST_THREADS = 256

site_threads: ContextVar[ThreadPoolExecutor | None] = ContextVar("site_threads", default=None)
"""The current site's own threads, where a process has several sites and none must use up another's."""


class _DefaultExecutor(ThreadPoolExecutor):
    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        own = site_threads.get()
        return own.submit(fn, *args, **kwargs) if own else super().submit(fn, *args, **kwargs)


def use_site_threads() -> None:
    """Have the running loop do its blocking work in `site_threads`, or else in as many threads of its own."""
    asyncio.get_running_loop().set_default_executor(_DefaultExecutor(MOST_THREADS))


async def in_thread(work: Callable[[], T]) -> T:
    """Run blocking work like `asyncio.to_thread`, but let it finish if the caller is cancelled.

    So the store is never closed under the work.
    """
    running = asyncio.ensure_future(asyncio.to_thread(work))
    try:
        return await asyncio.shield(running)
    except asyncio.CancelledError:
        await asyncio.gather(running, return_exceptions=True)
        raise
