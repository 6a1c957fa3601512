import asyncio

import pytest

from sierra.federation.errors import LinkError, PeerBusy, ReplyTooSlow, WaitEnded
from sierra.federation.polling.adaptive_hold import AdaptiveHold


class Route:
    """The way to an idle peer, in pretended time. Any call that is held for over `limit` ends in `error`."""

    def __init__(self, limit, error=None, fails_after=None):
        self.limit, self.error = limit, error or LinkError("cut")
        self.fails_after = limit if fails_after is None else fails_after
        self.now, self.asked = 0, []
        self.hold = AdaptiveHold(lambda: self.now)

    async def ask(self, seconds):
        self.asked.append(seconds)
        self.now += seconds if seconds <= self.limit else self.fails_after
        if seconds > self.limit:
            raise self.error

    def poll(self, times, longest=90):
        """Return the holds that these polls ask for."""
        self.asked = []
        for _poll in range(times):
            asyncio.run(self.hold.call(longest, self.ask))
        return self.asked


def test_holds_come_down_to_just_under_a_proxys_limit():
    assert Route(60).poll(3) == [90, 0, 48, 48]
    assert Route(60).poll(5, longest=420) == [420, 0, 210, 0, 105, 0, 52, 52]


def test_a_hold_that_is_dropped_in_silence_is_halved():
    assert Route(60, ReplyTooSlow("late"), fails_after=150).poll(2) == [90, 0, 45]


def test_holds_grow_back_once_nothing_cuts_them():
    route = Route(5)
    route.poll(1)
    route.limit = 1000
    assert route.poll(22) == [45] * 10 + [67] * 10 + [90] * 2


@pytest.mark.parametrize(
    ("limit", "error", "fails_after", "asked"),
    [
        (-1, LinkError("down"), 30, [90, 0]),
        (0, LinkError("refused"), 1, [90]),
        (0, PeerBusy("wait", 60), 30, [90]),
    ],
)
def test_an_outage_or_a_refusal_is_reported_and_leaves_the_hold_alone(limit, error, fails_after, asked):
    route = Route(limit, error, fails_after)
    with pytest.raises(LinkError, match=error.message):
        route.poll(1)
    assert route.asked == asked
    route.limit = 1000
    assert route.poll(1) == [90]


@pytest.mark.parametrize(("reply_lost", "then"), [(True, 45), (False, 90)])
def test_a_wait_that_we_end_shortens_holds_only_if_its_reply_was_lost(reply_lost, then):
    assert Route(60, WaitEnded(reply_lost)).poll(2)[:3] == [90, 0, then]
