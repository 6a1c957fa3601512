"""Dealing with a need that is not covered: asking the next supplier, or doing without."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from sierra.errors import Conflict, Invalid
from sierra.exchange.incidents.models import Incident
from sierra.exchange.lifecycle.messages import Request
from sierra.exchange.lifecycle.steps import CANCEL
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.lifecycle.uncovered_need import Gap
from sierra.exchange.schemas.drafts import Line, RequestDraft, Terms, UpdateDraft
from sierra.exchange.services.requests import make_request
from sierra.exchange.services.steps import take_step
from sierra.exchange.services.supply_matching import (
    Candidate,
    Fit,
    SupplyQuery,
    category_of,
    product_supply,
    propose_split,
)
from sierra.exchange.tracking.remainders import Remainder, earlier_requests
from sierra.exchange.tracking.request_lists import summary_of
from sierra.exchange.tracking.thread_lookup import get_thread
from sierra.federation.networks.member_subscriptions import unmuted_peers
from sierra.i18n import _
from sierra.records.audience import MEMBER, Audience
from sierra.records.namespaces import ORR
from sierra.stock.services.categories import Categories
from sierra.stock.units import convert, pack_of
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction


class NextSupplier(NamedTuple):
    """A site that has not been asked, and has some of what is needed free."""

    site: str
    item_name: str
    covers: Decimal
    """In the request's unit."""
    kilometres: float | None
    line: Line
    """What to ask it for."""


def next_suppliers(store: Store, request: Request, gap: Gap) -> list[NextSupplier]:
    """Return the sites to ask next: those that can meet all of the gap first, and then the nearest.

    It looks in the request's category or, failing that, by name, since not every site gives categories.
    """
    start, category = max(request.start, store.clock()), _category(store, request)
    unasked = unasked_peers(store, request)
    if not unasked or (request.stop and request.stop <= start):
        return []
    terms = request.model_dump(include={"stop", "latitude", "longitude"})

    def free(words: str, category: str | None) -> list[Candidate]:
        need = SupplyQuery.model_construct(q=words, category=category, start=start, **terms)
        ranked = product_supply(store, MEMBER, need, unasked).ranked
        return [match for match in ranked if match.available and match.fit is Fit.EXACT]

    in_category = free("", category) if category != ORR.Resource else []
    by_site: dict[str, list[Candidate]] = defaultdict(list)
    for match in in_category or free(request.item_name or request.name, None):
        by_site[match.resource.site].append(match)
    found = filter(None, (_supplier(request, gap, category, matches) for matches in by_site.values()))
    return sorted(found, key=lambda supplier: supplier.covers < gap.quantity)


def _supplier(request: Request, gap: Gap, category: str, matches: list[Candidate]) -> NextSupplier | None:
    split = propose_split(matches, gap.quantity, len(matches), request.unit)
    if not split.shares:
        return None
    best = next(match for match in matches if match.uri in split.shares)
    site, covers = best.resource.site, min(split.covered, gap.quantity)
    if len(split.shares) == 1:
        line = Line(item=best.uri, any_line=best.lines > 1, quantity=split.shares[best.uri])
        return NextSupplier(site, best.name, covers, best.kilometres, line)
    # It takes several of their products, so they choose which.
    line = _call(request, category, covers, [site])
    return NextSupplier(site, line.item_name or request.name, covers, best.kilometres, line)


def unasked_peers(store: Store, request: Request) -> list[str]:
    """Return the peers that were asked neither in this request, nor in those that it follows on from."""
    asked = {site for each in (request, *earlier_requests(store, request.uri)) for site in each.sites}
    return [peer.uri for peer in unmuted_peers(store) if peer.uri not in asked]


def ask_next(tx: Transaction, uri: str, site: str | None = None) -> Request:
    """Ask one of the `next_suppliers` for what is not covered or, with no site, every peer not yet asked.

    If nothing of the first request stands and all of it is asked for again, the new one replaces it.
    """
    store = tx.store
    thread, gap = _with_gap(store, uri)
    request = thread.extended
    if site:
        supplier = next((each for each in next_suppliers(store, request, gap) if each.site == site), None)
        if supplier is None:
            raise Conflict(_("They no longer have any of it free. Choose another supplier."))
        line, covers = supplier.line, supplier.covers
    elif sites := unasked_peers(store, request):
        line, covers = _call(request, _category(store, request), gap.quantity, sites), gap.quantity
    else:
        raise Conflict(_("Every organisation that this site subscribes to has been asked."))
    replaces = covers == gap.quantity and _nothing_stands(thread)
    draft = RequestDraft(
        name=request.name, replaces=uri if replaces else None, **dict(line), **follow_up_terms(store, request)
    )
    sent = make_request(tx, draft)
    if not replaces:
        tx.add(Remainder(request=uri, quantity=covers, asked_in=sent.uri))
    return sent


def count_as_asked_elsewhere(tx: Transaction, uri: str, sent: Iterable[Request]) -> None:
    """Take new requests off what is not covered of an earlier one. One whose unit does not convert takes nothing."""
    thread, gap = _with_gap(tx.store, uri)
    earlier, left = thread.request, gap.quantity
    for request in sent:
        asked = convert(request.quantity, request.unit, earlier.unit, pack_of(request), pack_of(earlier))
        if covers := asked and min(left, asked):
            tx.add(Remainder(request=uri, quantity=covers, asked_in=request.uri))
            left -= covers


def do_without(tx: Transaction, uri: str) -> Gap:
    """Stop looking for what is not covered. If nothing was promised, the suppliers are told by a cancel."""
    thread, gap = _with_gap(tx.store, uri)
    if _nothing_stands(thread) and not thread.state.finished:
        take_step(tx, UpdateDraft(request=uri, step=CANCEL.name))
    else:
        tx.add(Remainder(request=uri, quantity=gap.quantity))
    return gap


def _with_gap(store: Store, uri: str) -> tuple[Thread, Gap]:
    summary = summary_of(store, uri)
    if summary is None:
        raise Invalid(fields={"request": _("There is no such request, or it is not shared with you.")})
    if summary.gap is None:
        raise Conflict(_("Nothing more has to be found for this request."))
    return get_thread(store, uri), summary.gap


def _nothing_stands(thread: Thread) -> bool:
    return not (thread.total("promised") or thread.total("pending"))


def _category(store: Store, request: Request) -> str:
    category = category_of(store, MEMBER, request)
    return category if category and category in Categories(store, MEMBER) else ORR.Resource


def _call(request: Request, category: str, quantity: Decimal, sites: list[str]) -> Line:
    return Line(
        category=category, item_name=request.item_name, quantity=quantity, unit=request.unit, sites=sites
    )


def follow_up_terms(store: Store, request: Request) -> dict[str, object]:
    """Return a request's terms for the one that follows it, which starts no earlier than now."""
    terms = request.model_dump(include=set(Terms.model_fields))
    terms["start"] = max(request.start, store.clock())
    if request.audience is Audience.PRIVATE:
        terms["audience"] = Audience.ADDRESSEES
    if not store.find(Incident, request.incident or ""):
        terms["incident"] = None
    return terms
