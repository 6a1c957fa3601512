"""How these pages name requests, their parties and their states. Templates know it as `say`."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

from starlette.responses import HTMLResponse

from sierra.exchange.costs.rates import money
from sierra.exchange.costs.statements import cost_of_part
from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.corrections import has_quantity
from sierra.exchange.lifecycle.messages import Cause, Offer, Priority, Request, Response, Update
from sierra.exchange.lifecycle.offline_party import Party
from sierra.exchange.lifecycle.pending_tasks import Duty
from sierra.exchange.lifecycle.thread import RequestState, Thread
from sierra.exchange.lifecycle.uncovered_need import GapReason
from sierra.exchange.pages.line_fields import field_key
from sierra.exchange.pages.stale_steps import answers_given, figures_behind, loads_sent
from sierra.exchange.request_display import PRIORITIES, request_path, request_tags
from sierra.exchange.services.requests import unsubscribed_warning
from sierra.exchange.services.unit_conversion import units_for
from sierra.exchange.tracking.message_sentences import STATES, amount_asked, button_words
from sierra.exchange.tracking.queues import Queue
from sierra.exchange.tracking.remainders import remainders_of
from sierra.exchange.tracking.request_lists import RequestSummary
from sierra.exchange.tracking.thread_lookup import JobReferences
from sierra.federation.incarnations import promising_warnings
from sierra.federation.networks.member_subscriptions import unmuted_peers
from sierra.federation.peers import Peer
from sierra.federation.protocol_features import features_of
from sierra.i18n import N_, _, in_digits
from sierra.stock.models import Resource
from sierra.stock.pages.template_context import StockWords
from sierra.stock.units import pack_of
from sierra.web.caller import Caller

_TONES = {
    RequestState.OPEN: "info",
    RequestState.OFFERED: "warn",
    RequestState.PARTIAL: "warn",
    RequestState.ACCEPTED: "good",
    RequestState.DISPATCHED: "good",
    RequestState.RECEIVED: "good",
    RequestState.REJECTED: "bad",
}
_MAX_NAMED = 3

_QUEUES = {
    Queue.COVER: (N_("Still not covered"), "bad"),
    Queue.ANSWER: (N_("Needs an answer"), "warn"),
    Queue.DECISION: (N_("Needs a decision or a reply"), "warn"),
    Queue.RISK: (N_("Promises at risk"), "bad"),
    Queue.LATE: (N_("Late deliveries"), "bad"),
    Queue.OVERDUE: (N_("Overdue returns"), "bad"),
    Queue.DUE: (N_("Due, or on the way"), "info"),
    Queue.WAITING: (N_("Waiting for their answer"), ""),
    Queue.DISPATCH: (N_("To dispatch"), "info"),
    Queue.RECEIPT: (N_("To receive"), "info"),
    Queue.RETURN: (N_("Loans to be returned"), "info"),
}
_GAP_REASONS = {
    GapReason.AT_RISK: N_("request|At risk"),
    GapReason.LOST: N_("Did not arrive"),
    GapReason.TAKEN: N_("Went to someone else"),
    GapReason.WITHDRAWN: N_("Promise withdrawn"),
    GapReason.REJECTED: N_("request|Rejected"),
    GapReason.PARTIAL: N_("Met in part"),
    GapReason.LAPSED: N_("No offer left"),
    GapReason.UNANSWERED: N_("No answer"),
}
_DUTIES = {
    Duty.ANSWER: N_("Answer"),
    Duty.DECIDE: N_("Decide on an offer"),
    Duty.REDUCE: N_("Call off what is not needed"),
    Duty.REPLY: N_("Reply"),
    Duty.DISPATCH: N_("Dispatch"),
    Duty.EXPECT: N_("Ask where it is"),
    Duty.AT_RISK: N_("See what is at risk"),
    Duty.RECEIVE: N_("Record receipt"),
    Duty.TRACE: N_("Trace what did not arrive"),
    Duty.SEND_BACK: N_("Send back"),
    Duty.EXPECT_BACK: N_("Get it back"),
    Duty.CHECK_IN: N_("Confirm back in stock"),
}


class Words(StockWords):
    unsubscribed_warning = staticmethod(unsubscribed_warning)
    tags = staticmethod(request_tags)
    amount_asked = staticmethod(amount_asked)
    field_key = staticmethod(field_key)
    shown = staticmethod(figures_behind)
    answers_given = staticmethod(answers_given)
    loads_sent = staticmethod(loads_sent)
    has_quantity = staticmethod(has_quantity)
    money = staticmethod(money)
    units_for = staticmethod(units_for)

    @cached_property
    def unmuted(self) -> dict[str, Peer]:
        return {peer.uri: peer for peer in unmuted_peers(self._store)}

    @cached_property
    def parties(self) -> list[Party]:
        return list(self._store.select(Party, self._caller.viewer).own())

    @cached_property
    def promising_warnings(self) -> list[str]:
        return promising_warnings(self._store)

    @cached_property
    def reference(self) -> JobReferences:
        return JobReferences(self._store, self._caller.viewer)

    def offered(self, offer: Offer) -> str:
        """Return an offer's quantity, with what it comes to by its resource's pack size."""
        item = self._store.find(Resource, offer.item or "", self._caller.viewer)
        return self.packed_amount(offer.quantity, offer.unit, pack_of(item))

    def asked(self, sites: Sequence[str]) -> str:
        if len(sites) > _MAX_NAMED:
            return _("%(count)s organisations", count=len(sites))
        return ", ".join(map(self.party, sites))

    def other_side(self, request: Request) -> str:
        if request.party != self._store.uri:
            return _("From %(party)s", party=self.party(request.party))
        if request.sites == (request.party,):
            return _("Our own booking")
        return _("To %(party)s", party=self.asked(request.sites))

    def request_page(self, request: Request) -> str:
        return self._caller.url(request_path(self._store, request))

    def state(
        self, state: RequestState, met_by_others: bool = False, cancelled: bool = False
    ) -> tuple[str, str]:
        if cancelled and state is not RequestState.CANCELLED:
            return _("Cancelled after dispatch"), "" if state.finished else "warn"
        if met_by_others:
            return _("Met by others"), ""
        return _(STATES[state]), _TONES.get(state, "")

    def progress(self, thread: Thread) -> str:
        """Return the sentences that follow a request's state: what is promised or, once it is over, what came."""
        request = thread.extended
        asked = self.amount(request.quantity, request.unit)
        if thread.met_without(self._store.uri):
            return _("Nothing is needed from us.")
        if thread.cancelled:
            return (
                "" if thread.state.finished else _("What was dispatched must go back, or be accounted for.")
            )
        if thread.state.finished:
            # A supplier that cannot see the other deliveries cannot add them up.
            if thread.state is RequestState.REJECTED or not thread.is_whole_at(self._store.uri):
                return ""
            came = in_digits(thread.total("sent") - thread.total("lost"))
            return _("Delivered: %(delivered)s of %(quantity)s.", delivered=came, quantity=asked)
        if not (thread.committed or thread.total("lost")):
            return (
                _("Its end date has passed.") if request.stop and request.stop <= self._store.clock() else ""
            )
        promised = _(
            "%(committed)s of %(quantity)s promised.", committed=in_digits(thread.committed), quantity=asked
        )
        left = self.still_needed(thread)
        needed = _("%(quantity)s still needed.", quantity=self.amount(left, request.unit))
        return " ".join([*self._short_delivery(thread), promised, *([needed] if left else [])])

    def _short_delivery(self, thread: Thread) -> Iterator[str]:
        """Yield what has left or come, where “Dispatched” or “Received” would read as all that is promised."""
        if not thread.is_whole_at(self._store.uri):
            return
        asked = self.amount(thread.request.quantity, thread.request.unit)
        left, came = thread.total("sent") - thread.total("lost"), thread.total("arrived")
        if thread.state is RequestState.DISPATCHED and left < thread.committed:
            yield _("Sent so far: %(sent)s of %(quantity)s.", sent=in_digits(left), quantity=asked)
        elif thread.state is RequestState.RECEIVED and came < thread.committed:
            yield _("Delivered: %(delivered)s of %(quantity)s.", delivered=in_digits(came), quantity=asked)

    def still_needed(self, thread: Thread) -> Decimal:
        """Return what is needed, less what our users know that we have asked for elsewhere or do without."""
        remainders = remainders_of(self._store, thread.request.uri) if self._caller.user else []
        return max(thread.needed - sum(remainder.quantity for remainder in remainders), NONE)

    def queue(self, queue: Queue) -> tuple[str, str]:
        title, tone = _QUEUES[queue]
        return _(title), tone

    def queue_choices(self) -> dict[str, str]:
        return {queue.value: self.queue(queue)[0] for queue in Queue}

    def duty(self, duty: Duty | None) -> str:
        """Return the words of the link to a request that has this duty, if there is anything to do."""
        return _(_DUTIES[duty]) if duty in _DUTIES else ""

    def is_late(self, summary: RequestSummary | None) -> bool:
        return bool(summary and summary.duty_in(Queue.LATE, self._store.clock()))

    def warnings(self, summary: RequestSummary) -> list[tuple[str, str]]:
        """Return what is wrong with a request, not yet translated, each with its tone."""
        now, gap = self._store.clock(), summary.gap
        labels = [_GAP_REASONS[gap.reason]] if gap and Duty.COVER in summary.duties else []
        labels += [_GAP_REASONS[GapReason.AT_RISK]] if summary.at_risk else []
        labels += [N_("More than we need")] if Duty.REDUCE in summary.duties else []
        labels += [N_("Late")] if self.is_late(summary) else []
        labels += [N_("Overdue")] if summary.duty_in(Queue.OVERDUE, now) else []
        return [(label, "bad") for label in dict.fromkeys(labels)]

    def organisation_choices(self) -> dict[str, str]:
        return {uri: self.party(uri) for uri in self.peers} | {each.uri: each.name for each in self.parties}

    def said(self, reply: Response | Update) -> str:
        return (
            self.state(RequestState(reply.status))[0]
            if isinstance(reply, Response)
            else button_words(reply.step)
        )

    def must_be_told_of_return(self, commitment: Commitment) -> bool:
        """Return whether consumables would go back to a site that ignores that, as release 0.2.0 does."""
        by_site = commitment.consumable and not commitment.supplier_is_silent
        ours = self._caller.user is not None and commitment.request.party == self._store.uri
        return by_site and ours and Cause.UNUSED not in features_of(self._store, commitment.supplier)

    def cost(self, commitment: Commitment) -> str:
        """Return an answer's cost, as corrected."""
        cost = cost_of_part(commitment, commitment.quantity)
        return "" if cost is None else money(cost, commitment.price.currency)

    def is_listed(self, item: str | None) -> bool:
        return self._store.find(Resource, item or "", self._caller.viewer) is not None

    def unit_choices(self, units: list[str]) -> dict[str, str]:
        return {unit: unit or _("pieces") for unit in units}

    def priority(self, priority: Priority) -> str:
        return _(PRIORITIES[priority])

    def priority_choices(self) -> dict[str, str]:
        return {priority.value: self.priority(priority) for priority in Priority}


def render(caller: Caller, template: str, **context: Any) -> HTMLResponse:
    return caller.render(f"exchange/{template}.html", say=Words(caller), **context)
