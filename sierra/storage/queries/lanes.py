"""Shares the worker processes among callers, keeping one for subscribed peers and one for users."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from sierra.errors import Unavailable
from sierra.i18n import _
from sierra.records.audience import Viewer
from sierra.storage.queries.process import GRACE_SECONDS, Answer, Worker
from sierra.storage.queries.settings import QuerySettings
from sierra.storage.queries.wire import Fault, Refusal

MAX_WAITING = 200


class _Lane:
    """Each thread attends one worker at a time, so the executor's queue is the queue of queries."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.threads = ThreadPoolExecutor(width, "query")
        self.pending: set[Future[Answer]] = set()


@dataclass
class _Turn:
    worker: Worker | None = None
    abandoned: bool = False


class Lanes:
    def __init__(self, settings: QuerySettings) -> None:
        self._settings = settings
        self._shared, self._for_peers, self._for_users = _Lane(settings.workers), _Lane(1), _Lane(1)
        self._lock = threading.Lock()
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()

    def __bool__(self) -> bool:
        return bool(self._idle)

    async def run(self, job: Callable[[Worker], Answer], viewer: Viewer) -> Answer:
        """A job may wait for one deadline and run for another. If its caller gives up, it is killed."""
        lane = self._lane_for(viewer)
        if len(lane.pending) >= lane.width + MAX_WAITING:
            raise _too_busy()
        turn = _Turn()
        future = lane.threads.submit(self._attend, job, turn, time.monotonic() + self._settings.deadline)
        lane.pending.add(future)
        future.add_done_callback(lane.pending.discard)
        try:
            async with asyncio.timeout(2 * self._settings.deadline + GRACE_SECONDS):
                return await asyncio.wrap_future(future)
        except TimeoutError:
            raise (Refusal(Fault.DEADLINE) if turn.worker else _too_busy()) from None
        finally:
            with self._lock:
                turn.abandoned = True
                if turn.worker:
                    turn.worker.kill()

    def _lane_for(self, viewer: Viewer) -> _Lane:
        if len(self._shared.pending) < self._shared.width:
            return self._shared
        return self._for_peers if viewer.site else self._for_users if viewer.member else self._shared

    def _attend(self, job: Callable[[Worker], Answer], turn: _Turn, latest_start: float) -> Answer:
        if time.monotonic() > latest_start:
            raise TimeoutError
        worker = self._free_worker()
        with self._lock:
            self._busy.add(worker)
            turn.worker = worker
        try:
            if turn.abandoned:
                raise TimeoutError
            return job(worker)
        finally:
            with self._lock:
                self._busy.remove(worker)
                turn.worker = None
                reusable = not turn.abandoned and worker.alive
                if reusable:
                    self._idle.append(worker)
            if not reusable:
                worker.close()

    def _free_worker(self) -> Worker:
        with self._lock:
            while self._idle:
                if (worker := self._idle.pop()).alive:
                    return worker
                worker.close()
        return Worker(self._settings)

    def expire(self, idle_seconds: float) -> None:
        with self._lock:
            cutoff = time.monotonic() - idle_seconds
            expired = [worker for worker in self._idle if worker.last_used <= cutoff]
            self._idle = [worker for worker in self._idle if worker not in expired]
        for worker in expired:
            worker.close()

    def close(self) -> None:
        for lane in (self._shared, self._for_peers, self._for_users):
            lane.threads.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            for worker in self._busy:
                worker.kill()
        for lane in (self._shared, self._for_peers, self._for_users):
            lane.threads.shutdown()
        self.expire(0)


def _too_busy() -> Unavailable:
    return Unavailable(_("Too many queries are waiting. Try again shortly."))
