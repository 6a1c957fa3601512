"""The after-action report: what an incident's requests asked for, what came, and how long it took."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from operator import methodcaller
from statistics import median
from typing import NamedTuple

from sierra.exchange.incidents.models import Incident
from sierra.exchange.incidents.services import requests_of
from sierra.exchange.lifecycle.messages import Message, Request
from sierra.exchange.lifecycle.steps import RECEIVE
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.lifecycle.timeline import timeline
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.records.audience import Viewer
from sierra.stock.units import pack_of, ratio, rescale
from sierra.storage.store import Store


class TimelineEvent(NamedTuple):
    """One message on the report's timeline."""

    at: datetime
    thread: Thread
    message: Message


@dataclass(frozen=True)
class RequestHistory:
    """How one request went. Both times run from when it was sent."""

    thread: Thread
    sent: datetime
    to_answer: timedelta | None
    to_deliver: timedelta | None
    replaced: bool
    """Amended or resubmitted before anything was sent, so its need is counted under its successor."""

    @property
    def request(self) -> Request:
        return self.thread.request

    @property
    def received(self) -> Decimal:
        return self.thread.total("received")

    @property
    def met(self) -> bool:
        return self.received >= self.request.quantity


class ItemTotal(NamedTuple):
    """What was asked for and what came, for one item in one unit."""

    name: str
    unit: str | None
    asked: Decimal
    promised: Decimal
    received: Decimal
    lost: Decimal


class Durations(NamedTuple):
    """A summary of how long several requests took."""

    times: list[timedelta]
    missing: int
    """Requests that never got that far."""

    @property
    def median(self) -> timedelta | None:
        return timedelta(seconds=median(time.total_seconds() for time in self.times)) if self.times else None

    @property
    def longest(self) -> timedelta | None:
        return max(self.times, default=None)


@dataclass(frozen=True)
class AfterActionReport:
    """The after-action report on one incident."""

    outcomes: list[RequestHistory]
    events: list[TimelineEvent]

    @property
    def counted(self) -> list[RequestHistory]:
        return [outcome for outcome in self.outcomes if not outcome.replaced]

    @property
    def to_answer(self) -> Durations:
        return self._spread(lambda outcome: outcome.to_answer)

    @property
    def to_deliver(self) -> Durations:
        return self._spread(lambda outcome: outcome.to_deliver)

    def _spread(self, measure: Callable[[RequestHistory], timedelta | None]) -> Durations:
        times = [measure(outcome) for outcome in self.counted]
        return Durations([time for time in times if time is not None], times.count(None))

    @property
    def items(self) -> list[ItemTotal]:
        """Return a total for each item, in the plain unit of its first request. What does not convert has its own."""
        groups: dict[str, dict[str | None, list[Thread]]] = defaultdict(dict)
        for outcome in self.counted:
            request = outcome.request
            named = groups[request.item_name or request.name]
            unit = next((unit for unit in named if _worth(request, unit)), _plain_unit(request))
            named.setdefault(unit, []).append(outcome.thread)
        return [_item_total(name, *group) for name, named in groups.items() for group in named.items()]


def _plain_unit(request: Request) -> str | None:
    """Return a request's unit, or that of what its packs hold. Two suppliers' pallets may differ in size."""
    pack = pack_of(request)
    return pack.of if pack else request.unit


def _worth(request: Request, unit: str | None) -> Fraction:
    """Return how much of a unit one of a request's makes, or 0 if that is not known."""
    plain, pack = _plain_unit(request), pack_of(request)
    if bool(plain) != bool(unit):
        # A missing unit matches bags and pallets alike, so it would join what must stay apart.
        return Fraction(0)
    return (ratio(plain, unit) or 0) * Fraction(pack.size if pack else 1)


def _item_total(name: str, unit: str | None, alike: list[Thread]) -> ItemTotal:
    def total(figure: Callable[[Thread], Decimal]) -> Decimal:
        return sum((rescale(figure(thread), _worth(thread.request, unit)) for thread in alike), Decimal(0))

    steps = (total(methodcaller("total", figure)) for figure in ("promised", "received", "losses"))
    return ItemTotal(name, unit, total(lambda thread: thread.request.quantity), *steps)


def review(store: Store, viewer: Viewer, incident: Incident) -> AfterActionReport:
    """Return the after-action report on an incident."""
    found = (find_thread(store, request.uri, viewer) for request in requests_of(store, viewer, incident))
    threads = [thread for thread in found if thread]
    replaced = {(thread.request.replaces, thread.request.party) for thread in threads}
    outcomes, events = [], []
    for thread in threads:
        its_events = _events(store, thread)
        outcomes.append(
            RequestHistory(
                thread,
                sent=its_events[0].at,
                to_answer=_time_until(filter(thread.counts, thread.responses), its_events),
                to_deliver=_time_until(thread.standing(RECEIVE.name), its_events),
                replaced=(thread.request.uri, thread.request.party) in replaced and not thread.total("sent"),
            )
        )
        events += its_events
    return AfterActionReport(
        sorted(outcomes, key=lambda outcome: outcome.sent), sorted(events, key=lambda event: event.at)
    )


def _time_until(messages: Iterable[Message], events: list[TimelineEvent]) -> timedelta | None:
    """From the request to the first of these."""
    uris = {message.uri for message in messages}
    return next((event.at - events[0].at for event in events if event.message.uri in uris), None)


def _events(store: Store, thread: Thread) -> list[TimelineEvent]:
    """Return a thread's messages, dated by each author's clock but never before the step that each follows."""
    events: list[TimelineEvent] = []
    for message in timeline(thread):
        if message.uri not in thread.ignored:
            at = message.sent or _arrival(store, message)
            events.append(TimelineEvent(max(at, events[-1].at) if events else at, thread, message))
    return events


def _arrival(store: Store, message: Message) -> datetime:
    history = store.journal.history(message.uri, message.site)
    return history[0].at if history else store.clock()
