"""The rows of a list of requests. The items of an order that went to the same sites share one."""

from collections.abc import Iterable
from typing import NamedTuple

from sierra.exchange.tracking.request_lists import RequestSummary
from sierra.exchange.tracking.thread_lookup import job_of
from sierra.i18n import _
from sierra.records.audience import MEMBER
from sierra.storage.store import Store


class JobRow(NamedTuple):
    name: str
    reference: str
    summaries: list[RequestSummary]
    """In the list's order, so the first is the one that put the row where it is."""


def as_jobs(store: Store, summaries: Iterable[RequestSummary]) -> list[JobRow]:
    """Return a row for each job among these requests."""
    jobs: dict[object, list[RequestSummary]] = {}
    for summary in summaries:
        request = summary.request
        jobs.setdefault((request.site, request.order or request.uri, request.sites), []).append(summary)
    return [_row(store, items) for items in jobs.values()]


def _row(store: Store, items: list[RequestSummary]) -> JobRow:
    request = items[0].request
    if len(items) == 1:
        return JobRow(request.name, request.reference, items)
    # An item is named after its order, if that has a name, and then after itself.
    name = request.name.removesuffix(request.item_name or "").removesuffix(": ")
    return JobRow(name or _("Order"), job_of(store, request, MEMBER)[0].reference, items)
