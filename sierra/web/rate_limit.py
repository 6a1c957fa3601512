"""Limits on how often one caller may do something."""

import math
import threading
from collections import OrderedDict
from collections.abc import Hashable

from sierra.clock import Clock
from sierra.errors import TooFast
from sierra.i18n import ngettext

_MAX_CALLERS = 20_000


class RateLimiter:
    """Keeps a token bucket for each caller, which holds `allowed` turns and fills again over `seconds`."""

    def __init__(self, allowed: int, seconds: float, clock: Clock) -> None:
        self._allowed = allowed
        self._rate = allowed / seconds
        self._clock = clock
        self._buckets: OrderedDict[Hashable, tuple[float, float]] = OrderedDict()
        self._lock = threading.Lock()

    def take(self, caller: Hashable) -> None:
        """Use up a turn, or raise TooFast."""
        if wait := self._add(caller, -1):
            raise TooFast(_try_again_in(wait), wait)

    def give_back(self, caller: Hashable) -> None:
        self._add(caller, 1)

    def _add(self, caller: Hashable, turns: int) -> int:
        """Add turns to a bucket and return 0, or return the seconds until it has enough to take from."""
        now = self._clock().timestamp()
        with self._lock:
            left, then = self._buckets.pop(caller, (self._allowed, now))
            left = min(self._allowed, left + max(now - then, 0) * self._rate)
            short = -(left + turns)
            self._buckets[caller] = (left if short > 0 else left + turns, now)
            if len(self._buckets) > _MAX_CALLERS:
                self._buckets.popitem(last=False)
        return math.ceil(short / self._rate) if short > 0 else 0


def _try_again_in(seconds: int) -> str:
    if seconds > 90:
        return ngettext(
            "Too many attempts. Try again in %(num)s minute.",
            "Too many attempts. Try again in %(num)s minutes.",
            math.ceil(seconds / 60),
        )
    return ngettext(
        "Too many attempts. Try again in %(num)s second.",
        "Too many attempts. Try again in %(num)s seconds.",
        seconds,
    )
