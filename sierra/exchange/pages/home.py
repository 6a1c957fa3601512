"""The home page answers “what needs me now?”. As RDF it is the site's description."""

from typing import NamedTuple

from starlette.responses import Response

from sierra.admin.pages.backups import backup_notices, damage_notices
from sierra.exchange.pages.alert_notices import alert_notices
from sierra.exchange.pages.approvals import refusals
from sierra.exchange.pages.hooks import HOME_NOTICES
from sierra.exchange.pages.job_rows import JobRow, as_jobs
from sierra.exchange.pages.live_updates import stamp
from sierra.exchange.pages.template_context import render
from sierra.exchange.pages.uncovered_needs import alternatives_for
from sierra.exchange.schemas.drafts import MAX_ORDER_LINES
from sierra.exchange.services.offers import offers_in
from sierra.exchange.tracking.queues import Queue
from sierra.exchange.tracking.request_lists import (
    RequestList,
    RequestSummary,
    Sort,
)
from sierra.federation.link_status import PeerNotice, peer_notices
from sierra.federation.wire.site_description import description_triples
from sierra.i18n import N_
from sierra.linked_data.pages.rdf_responses import rdf_response, requested_syntax
from sierra.records.rdf_terms import write_triples
from sierra.stock.models import Resource
from sierra.stock.pages.stock_warnings import stock_notices
from sierra.storage.store import Store
from sierra.web.access import Anyone
from sierra.web.caller import Caller
from sierra.web.menu import MenuLink
from sierra.web.routing import PageRouter

router = PageRouter(menu=[MenuLink(N_("Home"), "/", order=0)])

_LISTED = 5
_PRESSING = (Queue.COVER, Queue.ANSWER, Queue.DECISION, Queue.RISK, Queue.LATE, Queue.OVERDUE)
"""These make the count in the tab's title."""
_BY_DATE = (Queue.LATE, Queue.OVERDUE, Queue.DUE)


class QueueHead(NamedTuple):
    """The first few of a queue, and how many it has in all."""

    queue: Queue
    sort: Sort | None
    total: int
    first: list[JobRow]

    @property
    def listed(self) -> list[RequestSummary]:
        return [summary for job in self.first for summary in job.summaries]


@router.get("/")
def home(caller: Anyone) -> Response:
    if syntax := requested_syntax(caller):
        return rdf_response(write_triples(description_triples(caller.store)), syntax)
    page = _desk(caller) if caller.user else render(caller, "welcome", resources=_own_resources(caller))
    page.headers.add_vary_header("Accept")
    return page


def _desk(caller: Caller) -> Response:
    store = caller.store
    with store.database.snapshot():
        heads = [head for queue in (*_PRESSING, Queue.DUE, Queue.WAITING) if (head := _head(store, queue))]
        refused = refusals(caller)
        drawn = stamp(store)
    uncovered = [each for head in heads if head.queue is Queue.COVER for each in head.listed]
    return render(
        caller,
        "home",
        stamp=drawn,
        heads=heads,
        refused=refused,
        pressing=len(refused) + sum(head.total for head in heads if head.queue in _PRESSING),
        alternatives={
            each.request.uri: alternatives_for(store, each) for each in uncovered if caller.is_member
        },
        notices=_notices(caller),
        stock_notices=list(stock_notices(caller)),
        offers=offers_in(store, caller.viewer, "incoming").page(_LISTED),
        recent=_first_jobs(store, RequestList(store, sort=Sort.CHANGED)),
        resources=_own_resources(caller),
        section_notices=[item for notices in caller.hooks(HOME_NOTICES) for item in notices(caller)],
    )


def _head(store: Store, queue: Queue) -> QueueHead | None:
    sort = Sort.DUE if queue in _BY_DATE else None
    requests = RequestList(store, needs=queue, sort=sort)
    total = requests.count()
    return QueueHead(queue, sort, total, _first_jobs(store, requests)) if total else None


def _first_jobs(store: Store, requests: RequestList) -> list[JobRow]:
    first = requests.page(_LISTED)
    # Each need that is not covered has a card of its own, with whom to ask for that item.
    if any(each.request.order for each in first) and requests.filters.needs is not Queue.COVER:
        first = requests.page(MAX_ORDER_LINES + _LISTED)
    return as_jobs(store, first)[:_LISTED]


def _notices(caller: Caller) -> list[PeerNotice]:
    notices = [
        *damage_notices(caller),
        *alert_notices(caller),
        *peer_notices(caller.store),
        *backup_notices(caller),
    ]
    return [notice for notice in notices if notice.for_everyone or caller.is_admin]


def _own_resources(caller: Caller) -> int:
    return caller.store.select(Resource, caller.viewer).own().count()
