"""Asking the next supplier for a need that is not covered, and showing on its request what became of the rest."""

from collections.abc import Iterator
from typing import NamedTuple

from starlette.responses import Response

from sierra.errors import Conflict
from sierra.exchange.internal_records import origin_of
from sierra.exchange.lifecycle.messages import Request
from sierra.exchange.lifecycle.pending_tasks import Duty
from sierra.exchange.lifecycle.risk import quantities_at_risk
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.pages.hooks import Panel
from sierra.exchange.pages.request_detail import request_page
from sierra.exchange.pages.request_fields import confirmation
from sierra.exchange.route_holding import may_await_approval
from sierra.exchange.services.uncovered_needs import NextSupplier, ask_next, next_suppliers, unasked_peers
from sierra.exchange.tracking.excess_promises import excess_in
from sierra.exchange.tracking.remainders import remainders_of
from sierra.exchange.tracking.request_lists import RequestSummary, last_change, summary_of
from sierra.exchange.tracking.thread_lookup import get_thread
from sierra.i18n import _
from sierra.storage.store import Store
from sierra.web.access import Member
from sierra.web.caller import Caller
from sierra.web.forms import Posted
from sierra.web.routing import PageRouter

router = PageRouter("/requests")

_SUPPLIERS = 2


class Alternatives(NamedTuple):
    """Whom to ask for a need that is not covered."""

    suppliers: list[NextSupplier]
    unasked: list[str]


def alternatives_for(store: Store, summary: RequestSummary) -> Alternatives:
    assert summary.gap
    suppliers = next_suppliers(store, summary.request, summary.gap)
    return Alternatives(suppliers[:_SUPPLIERS], unasked_peers(store, summary.request))


@router.post("/ask-next")
@may_await_approval
def ask_next_supplier(caller: Member, form: Posted, request: str) -> Response:
    """Ask another supplier for what is not covered, unless a colleague or an answer has got there first."""
    with form:
        with caller.write() as tx:
            if form.text("version") != str(last_change(tx.store, request)):
                raise Conflict(_("This request has changed since the page was shown, so nobody was asked."))
            sent = ask_next(tx, request, form.text("site") or None)
        return confirmation(caller, [sent])
    return request_page(caller, get_thread(caller.store, request, caller.viewer), form)


@router.post("/needed-again")
def need_again(caller: Member, form: Posted, request: str) -> Response:
    """Take back a decision to do without. If a colleague has done so already, nothing changes."""
    with caller.write() as tx:
        for remainder in remainders_of(tx.store, get_thread(tx.store, request).request.uri):
            if remainder.uri == form.text("remainder") and not remainder.asked_in:
                tx.withdraw(remainder.uri)
    return caller.redirect(request, _("Saved."))


def cover_panel(caller: Caller, thread: Thread) -> Iterator[Panel]:
    """Show our own users whom to ask next, what was asked for elsewhere or done without, and any excess."""
    store, uri = caller.store, thread.request.uri
    summary = summary_of(store, uri) if caller.user and thread.request.party == store.uri else None
    if summary is None:
        return
    remainders = [
        (remainder, origin_of(store, remainder), store.find(Request, remainder.asked_in or ""))
        for remainder in remainders_of(store, uri)
    ]
    alternatives = (
        alternatives_for(store, summary) if caller.is_member and Duty.COVER in summary.duties else None
    )
    excess = Duty.REDUCE in summary.duties and excess_in(store, thread, remainders_of(store, uri))
    if remainders or alternatives or excess:
        context = {
            "summary": summary,
            "remainders": remainders,
            "alternatives": alternatives,
            "excess": excess,
            "missing": thread.uncovered + sum(quantities_at_risk(thread).values()),
        }
        yield Panel("exchange/cover_panel.html", context, "top")
