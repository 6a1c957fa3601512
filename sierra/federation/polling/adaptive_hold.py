"""How long to have a call held, which follows what proxies and firewalls on the way turn out to allow."""

import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

from sierra.federation.errors import LinkError, PeerBusy, WaitEnded
from sierra.federation.wire.headers import LONGEST_HOLD_SECONDS

T = TypeVar("T")

# A call that fails sooner was not cut for being idle.
_SHORTEST_CUT_SECONDS = 4
_MARGIN = 0.8
_WHOLE_HOLDS_TO_GROW = 10


class AdaptiveHold:
    """Shortens a link's holds when one is cut, and tries longer ones again after a run of whole ones."""

    def __init__(self, timer: Callable[[], float] = time.monotonic) -> None:
        self._timer = timer
        self._limit = LONGEST_HOLD_SECONDS
        self._whole_holds = 0

    async def call(self, longest: int, ask: Callable[[int], Awaitable[T]]) -> T:
        """Call `ask` with the seconds to hold for. If the hold is cut, call it again with none.

        So a cut is no failure unless the link is down, and an outage does not shorten the holds.
        """
        seconds, started = min(longest, self._limit), self._timer()
        try:
            result = await ask(seconds)
        except WaitEnded as ended:
            result = await ask(0)
            if ended.reply_lost:
                self._shorten(seconds // 2)
        except LinkError as error:
            waited = self._timer() - started
            if not seconds or waited < _SHORTEST_CUT_SECONDS or isinstance(error, PeerBusy):
                raise
            result = await ask(0)
            # A silent cut does not say when it came. And one stray reset must not leave the holds tiny.
            self._shorten(int(max(waited * _MARGIN if waited < seconds else 0, seconds / 2)))
        else:
            if seconds == self._limit and self._timer() - started >= seconds:
                self._count_whole_hold()
        return result

    def _shorten(self, seconds: int) -> None:
        self._limit, self._whole_holds = max(seconds, _SHORTEST_CUT_SECONDS), 0

    def _count_whole_hold(self) -> None:
        self._whole_holds += 1
        if self._whole_holds == _WHOLE_HOLDS_TO_GROW:
            self._limit, self._whole_holds = min(self._limit * 3 // 2, LONGEST_HOLD_SECONDS), 0
