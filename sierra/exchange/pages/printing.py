"""Forms for paper: the request, with the fields of ICS 213RR, and the note that travels with a dispatch."""

from decimal import Decimal
from typing import NamedTuple

from starlette.responses import Response

from sierra.errors import NotFound
from sierra.exchange.costs.statements import cost_of_part
from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.messages import Request, Update
from sierra.exchange.lifecycle.offline_party import Party
from sierra.exchange.lifecycle.steps import DISPATCH
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.pages.receipt_codes import receipt_code
from sierra.exchange.request_display import PRIORITIES
from sierra.exchange.services.supply_matching import category_of
from sierra.exchange.tracking.message_sentences import STATES, amount_asked
from sierra.exchange.tracking.thread_lookup import JobReferences, get_thread, job_of, order_of
from sierra.i18n import _
from sierra.stock.models import Resource
from sierra.stock.services.categories import Categories
from sierra.web.access import SignedIn
from sierra.web.caller import Caller
from sierra.web.routing import PageRouter

router = PageRouter("/print")


class OrderLine(NamedTuple):
    thread: Thread
    kind: str
    type: str
    promises: list[Commitment]


class NoteLine(NamedTuple):
    promise: Commitment
    item: Resource | None
    quantity: Decimal


@router.get("/request")
def request_form(caller: SignedIn, uri: str) -> Response:
    store, viewer = caller.store, caller.viewer
    request = get_thread(store, uri, viewer).request
    lines = [_line(caller, get_thread(store, each.uri, viewer)) for each in _order_of(caller, request)]
    suppliers = dict.fromkeys(promise.supplier for line in lines for promise in line.promises)
    return caller.render(
        "exchange/print/request.html",
        request=request,
        reference_of=JobReferences(store, viewer),
        lines=lines,
        sources=list(dict.fromkeys(site for line in lines for site in line.thread.request.sites)),
        suppliers=list(suppliers),
        phoned=store.select(Party, viewer).among(suppliers).page(len(suppliers)),
        priorities=PRIORITIES,
        states=STATES,
        amount_asked=amount_asked,
        cost_of_part=cost_of_part,
    )


@router.get("/dispatch")
def dispatch_note(
    caller: SignedIn, uri: str, response: str | None = None, load: str | None = None
) -> Response:
    """Show the note for one `load` that has left, or with `load=next` for what is still to go.

    By default it is for the latest load, unless all that left has arrived and more is to go.
    It lists all the lines of the supplier of `response`, for all the items of the order.
    """
    store, viewer = caller.store, caller.viewer
    thread = get_thread(store, uri, viewer)
    job = job_of(store, thread.request, viewer)
    threads = [get_thread(store, each.uri, viewer) for each in job]
    meant = (
        thread.commitment(response)
        if response
        else next((it for it in thread.commitments if it.promised), None)
    )
    supplier = meant.supplier if meant else None
    promises = [it for each in threads for it in each.commitments if it.promised and it.supplier == supplier]
    if not promises:
        raise NotFound(_("Nothing has been promised for this request, so there is nothing to dispatch."))
    loads, waiting = _loads(threads, promises), any(promise.waiting for promise in promises)
    is_for_next = waiting and (load == "next" or not any(promise.in_transit for promise in promises))
    latest = loads[-1] if loads and not is_for_next else []
    shown = next((each for each in loads if any(update.uri == load for update in each)), latest)
    sent = {update.response: update.quantity for update in shown}
    rows = [
        NoteLine(promise, store.find(Resource, promise.item or "", viewer), quantity)
        for promise in promises
        if (
            quantity := sent.get(promise.response.uri)
            if shown
            else promise.waiting
            if waiting
            else promise.promised
        )
    ]
    return caller.render(
        "exchange/print/dispatch.html",
        code=receipt_code(caller, [(row.promise, row.quantity) for row in rows]),
        request=thread.request,
        reference=job[0].reference,
        rows=rows,
        loads=[each[0] for each in loads],
        load=shown[0] if shown else None,
        waiting=waiting,
        priorities=PRIORITIES,
    )


def _loads(threads: list[Thread], promises: list[Commitment]) -> list[list[Update]]:
    """Return these promises' dispatches by load. A load is those of different lines that were recorded together."""
    ours = {promise.response.uri for promise in promises}
    dispatches = (
        update for each in threads for update in each.standing(DISPATCH.name) if update.response in ours
    )
    loads: list[dict[str | None, Update]] = []
    latest = None
    for update in sorted(dispatches, key=lambda update: update.turn):
        if latest is None or update.sent != latest.sent or update.response in loads[-1]:
            loads.append({})
        loads[-1][update.response] = latest = update
    return [list(load.values()) for load in loads]


def _order_of(caller: Caller, request: Request) -> list[Request]:
    """The lines of its order, without those that have been amended since."""
    lines = order_of(caller.store, request, caller.viewer)
    replaced = {line.replaces for line in lines} - {request.uri}
    return [line for line in lines if line.uri not in replaced] or [request]


def _line(caller: Caller, thread: Thread) -> OrderLine:
    """Kind is the category's branch of the tree, and type the category itself."""
    request, tree = thread.request, Categories(caller.store, caller.viewer)
    category = category_of(caller.store, caller.viewer, request)
    names = [tree.label(above) for above in tree.lineage(category)[:-1]] if category else []
    promises = [commitment for commitment in thread.commitments if commitment.promised]
    return OrderLine(thread, names[-1] if names else "", names[0] if len(names) > 1 else "", promises)
