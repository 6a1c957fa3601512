"""Limits how many of a site's routes run in threads at once, without letting writes that wait keep out the rest."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from anyio import to_thread

from sierra.storage.writer import on_long_wait

ROUTE_THREADS = 40
MOST_WAITING = 200
"""Routes that wait for the write lock, besides. Any more keep their turns."""
_DRAIN_CHECK_SECONDS = 0.05


class RouteThreads:
    """Gives a turn to each plain `def` route. One that is kept waiting for the write lock hands its turn on."""

    def __init__(self) -> None:
        self._turns = asyncio.Semaphore(ROUTE_THREADS)
        self.waiting = 0
        """How many routes have handed on their turns, and not yet ended."""

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        loop, has_turn = asyncio.get_running_loop(), True

        def hand_on() -> None:
            nonlocal has_turn
            if has_turn and self.waiting < MOST_WAITING:
                has_turn = False
                self.waiting += 1
                self._turns.release()

        def hand_on_from_thread() -> None:
            with suppress(RuntimeError):  # The loop has closed.
                loop.call_soon_threadsafe(hand_on)

        _make_room_in_pool()
        await self._turns.acquire()
        token = on_long_wait.set(hand_on_from_thread)
        try:
            yield
        finally:
            on_long_wait.reset(token)
            if has_turn:
                has_turn = False
                self._turns.release()
            else:
                self.waiting -= 1

    async def drain(self) -> None:
        """Wait for the routes that are in threads, and let no more begin."""
        for _turn in range(ROUTE_THREADS):
            await self._turns.acquire()
        while self.waiting:
            await asyncio.sleep(_DRAIN_CHECK_SECONDS)


def _make_room_in_pool() -> None:
    """Raise the framework's own limit on threads, which is no higher than `ROUTE_THREADS`."""
    limiter = to_thread.current_default_thread_limiter()
    if limiter.total_tokens < ROUTE_THREADS + MOST_WAITING:
        limiter.total_tokens = ROUTE_THREADS + MOST_WAITING
