"""The rows of a list of requests. The items of an order that went to the same sites share one."""

from collections.abc import Container, Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from sierra.exchange.lifecycle.pending_tasks import Duty
from sierra.exchange.pages.template_context import Words
from sierra.exchange.request_display import request_tags
from sierra.exchange.tracking.message_sentences import amount_asked
from sierra.exchange.tracking.queues import Queue
from sierra.exchange.tracking.request_lists import RequestSummary
from sierra.exchange.tracking.thread_lookup import JobReferences
from sierra.i18n import _, in_digits, ngettext
from sierra.storage.store import Store

_MAX_ITEMS_NAMED = 3


class ShownJob(NamedTuple):
    """The words of a row. They are worked out here because macros for them took most of a list's time."""

    page: str
    tags: list[tuple[str, str]]
    item: str
    amount: str | None
    """None for an order, whose `item` has each amount."""
    other_side: str
    assignee: str | None
    duty: Duty | None
    due: datetime | None
    states: list[tuple[str, str]]
    progress: str | None
    on_phone: dict[str, str]
    """The tags and states that a phone has room for: each label with the class that places it."""


class JobRow(NamedTuple):
    name: str
    reference: str
    summaries: list[RequestSummary]
    """In the list's order, so the first is the one that put the row where it is."""

    def shown(self, say: Words, queue: Queue | None, now: datetime) -> ShownJob:
        """Return its words, as a row of `queue` if it is in one."""
        first = self.summaries[0]
        request, duty = first.request, first.duty_in(queue, now) if queue else None
        tags = [(_(label), tone) for label, tone in request_tags(request)]
        if any(summary.awaits_approval for summary in self.summaries):
            tags.append((_("Awaits approval"), "warn"))
        states = list(dict.fromkeys(state for each in self.summaries for state in _states(say, each)))
        is_order = len(self.summaries) > 1
        return ShownJob(
            page=say.request_page(request),
            tags=tags,
            item=self._items() if is_order else request.item_name or request.name,
            amount=None if is_order else amount_asked(request),
            other_side=say.other_side(request),
            assignee=first.assignee,
            duty=duty,
            due=first.duties[duty] if duty else request.start,
            states=states,
            progress=self._progress(say),
            on_phone=_on_phone(tags, states, is_flagged=bool(request_tags(request))),
        )

    def to_tick(self, tickable: Container[str]) -> str:
        """Return the value of its tick box, or nothing if no bulk action applies to it."""
        return "|".join(summary.tick for summary in self.summaries if summary.request.uri in tickable)

    def _items(self) -> str:
        amended = {summary.request.replaces for summary in self.summaries if not summary.request.is_stand_in}
        requests = [summary.request for summary in self.summaries if summary.request.uri not in amended]
        named = requests[:_MAX_ITEMS_NAMED]
        items = ", ".join(f"{each.item_name or each.name} × {amount_asked(each)}" for each in named)
        more = len(requests) - len(named)
        return " ".join([items, _("and %(count)s more", count=more)]) if more else items

    def _progress(self, say: Words) -> str | None:
        summary = self.summaries[0]
        request = summary.request
        if len(self.summaries) > 1:
            return ngettext("%(num)s request", "%(num)s requests", len(self.summaries))
        if summary.gap and Duty.COVER in summary.duties:
            return _("%(quantity)s still needed.", quantity=say.amount(summary.gap.quantity, request.unit))
        if 0 < summary.committed < request.quantity and not (summary.state.finished or summary.cancelled):
            return _(
                "%(committed)s of %(quantity)s promised.",
                committed=in_digits(summary.committed),
                quantity=say.amount(request.quantity, request.unit),
            )
        return None


def _on_phone(tags: list[tuple[str, str]], states: list[tuple[str, str]], is_flagged: bool) -> dict[str, str]:
    """Choose the tags of a narrow row: a priority or “Exercise” below, and the most pressing other above."""
    labels = [label for label, _tone in (*tags, *sorted(states, key=lambda state: state[1] != "bad"))]
    return dict(zip(labels, ("below", "") if is_flagged else ("",), strict=False))


def _states(say: Words, summary: RequestSummary) -> Iterator[tuple[str, str]]:
    """Yield a request's state and warnings, each with its tone."""
    # “Rejected” and “Met in part” would say the state twice.
    if not (summary.gap and Duty.COVER in summary.duties and summary.gap.reason.value == summary.state.value):
        yield say.state(summary.state, summary.met_by_others, summary.cancelled)
    for label, tone in say.warnings(summary):
        yield _(label), tone


def as_jobs(store: Store, summaries: Iterable[RequestSummary]) -> list[JobRow]:
    """Return a row for each job among these requests."""
    jobs: dict[object, list[RequestSummary]] = {}
    for summary in summaries:
        request = summary.request
        jobs.setdefault((request.site, request.order or request.uri, request.sites), []).append(summary)
    reference_of = JobReferences(store)
    return [_row(reference_of, items) for items in jobs.values()]


def _row(reference_of: JobReferences, items: list[RequestSummary]) -> JobRow:
    request, reference = items[0].request, reference_of(items[0].request)
    if len(items) == 1:
        return JobRow(request.name, reference, items)
    # An item is named after its order, if that has a name, and then after itself.
    name = request.name.removesuffix(request.item_name or "").removesuffix(": ")
    return JobRow(name or _("Order"), reference, items)
