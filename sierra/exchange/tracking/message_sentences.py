"""A message as one sentence, for timelines, reports and alerts."""

from collections.abc import Callable, Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.messages import Cause, Message, Request, Response, Status, Update
from sierra.exchange.lifecycle.steps import DECLINE, DISPATCH, FREE, NEED, NOTE, STEPS
from sierra.exchange.lifecycle.thread import RequestState, Thread
from sierra.federation.organisation_names import party_name
from sierra.i18n import N_, _
from sierra.records.audience import SITE_ITSELF, Viewer
from sierra.stock.models import Resource
from sierra.stock.products import product_name
from sierra.stock.quantities import amount, packed_amount
from sierra.stock.units import pack_of
from sierra.storage.store import Store

STATES = {
    RequestState.OPEN: N_("request|Open"),
    RequestState.OFFERED: N_("request|Offered"),
    RequestState.PARTIAL: N_("request|Partly accepted"),
    RequestState.ACCEPTED: N_("request|Accepted"),
    RequestState.REJECTED: N_("request|Rejected"),
    RequestState.CANCELLED: N_("request|Cancelled"),
    RequestState.DISPATCHED: N_("request|Dispatched"),
    RequestState.RECEIVED: N_("request|Received"),
    RequestState.CLOSED: N_("request|Closed"),
}
STATUSES = {
    Status.ACCEPTED: N_("%(party)s accepted: %(item)s × %(quantity)s"),
    Status.OFFERED: N_("%(party)s offered: %(item)s × %(quantity)s"),
    Status.REJECTED: N_("%(party)s rejected the request"),
}
_CAUSED: dict[tuple[str, str | None], str] = {
    (NEED.name, Cause.CLOSED): N_("%(party)s needs no more"),
    (DECLINE.name, Cause.CLOSED): N_("The offer lapsed, since %(party)s needs no more"),
    (DECLINE.name, Cause.EXPIRED): N_("The offer lapsed, since its time passed before %(party)s decided"),
    (DISPATCH.name, Cause.RECEIVED): N_(
        "%(quantity)s counted as dispatched by %(party)s, because of the receipt"
    ),
    (FREE.name, Cause.CLOSED): N_("%(party)s no longer holds %(quantity)s, since no more is needed"),
    (FREE.name, Cause.EXPIRED): N_("%(party)s no longer holds %(quantity)s, since the time has passed"),
    (FREE.name, Cause.TAKEN): N_("%(party)s has sent this load to someone else"),
    (NOTE.name, Cause.AWAITING_APPROVAL): N_("%(party)s has an answer that awaits approval"),
    (NOTE.name, Cause.NOT_APPROVED): N_("%(party)s will not send the answer that awaited approval"),
    (NOTE.name, Cause.AT_RISK): N_("At risk: %(party)s may not be able to supply %(quantity)s"),
    (NOTE.name, Cause.ON_TRACK): N_("No longer at risk: %(party)s expects to supply it as promised"),
}
_ANSWERS = {"accepted": N_("Accept"), "offered": N_("Make an offer"), "rejected": N_("Reject")}
_ASKED = N_("%(party)s asked for: %(item)s × %(quantity)s")
_UNKNOWN = N_("%(party)s took the step “%(step)s”")


def button_words(name: str) -> str:
    """Return a step or an answer as its button words it."""
    words = STEPS[name].action if name in STEPS else _ANSWERS.get(name)
    return _(words) if words else name


def local_time(store: Store, moment: datetime) -> str:
    """Return a time in the site's zone, for a sentence that is not on a page."""
    return f"{moment.astimezone(ZoneInfo(store.profile.zone)):%Y-%m-%d %H:%M %Z}"


def narrate(store: Store, thread: Thread, message: Message, when: Callable[[datetime], str]) -> str:
    """Return a message as one sentence."""
    request, party = thread.request, party_name(store, message.party)
    wanted = request.item_name or request.name
    if isinstance(message, Response):
        answer = Commitment(request, message)
        offered = answer.in_words(answer.quantity)
        return _(STATUSES[message.status], party=party, item=message.item_name or wanted, quantity=offered)
    if isinstance(message, Update) and message.step == NEED.name and message.quantity == 0:
        return _("%(party)s needs no more", party=party)
    if isinstance(message, Update) and (target := thread.corrections.target_of(message)):
        if message.cost is not None and message.quantity:
            cost = amount(message.cost, message.currency)
            return _("%(party)s corrected the cost to %(cost)s", party=party, cost=cost)
        mistake = narrate(store, thread, target, when)
        if not message.quantity:
            return _("Taken back: %(step)s", step=mistake)
        right = _counted(request, thread.commitment(message.response), message)
        return _("Corrected to %(quantity)s: %(step)s", quantity=right, step=mistake)
    if isinstance(message, Update):
        step, commitment = STEPS.get(message.step), thread.commitment(message.response)
        return _(
            _CAUSED.get((message.step, message.cause)) or (step.told if step else _UNKNOWN),
            party=party,
            step=message.step,
            quantity=_counted(request, commitment, message),
            stop=when(message.stop) if message.stop else "?",
        )
    assert isinstance(message, Request)
    return _(_ASKED, party=party, item=wanted, quantity=amount_asked(request))


def narrate_lines(
    store: Store,
    thread: Thread,
    sent: Sequence[Message],
    when: Callable[[datetime], str],
    viewer: Viewer = SITE_ITSELF,
) -> str:
    """Return one action's messages, an answer or a step for several lines, as one sentence."""
    first, replies = sent[0], [each for each in sent if isinstance(each, Response | Update)]
    if len(replies) < 2:
        return narrate(store, thread, first, when)
    if not replies[0].quantity and (
        mistakes := list(filter(None, map(thread.corrections.target_of, replies)))
    ):
        return _("Taken back: %(step)s", step=narrate_lines(store, thread, mistakes, when, viewer))
    total: dict[str, object] = {"quantity": sum((each.quantity or NONE for each in replies), NONE)}
    if isinstance(first, Response):
        name = name_of_lines(
            store, thread.request, [each for each in sent if isinstance(each, Response)], viewer
        )
        total |= {"item_name": name, "unit": thread.request.unit, "supplied": None, "pack_size": None}
    else:
        costs = [each.cost for each in replies if each.cost is not None]
        total |= {"response": None, "cost": sum(costs, NONE) if costs else None}
    return narrate(store, thread, first.model_copy(update=total), when)


def name_of_lines(store: Store, request: Request, responses: Sequence[Response], viewer: Viewer) -> str:
    """Return what several lines are called together: their products, as far as the viewer can know them."""
    names = []
    for response in responses:
        line = store.find(Resource, response.item or "", viewer)
        said, wanted = response.item_name or "", request.item_name or request.name
        names.append(product_name(line) if line else wanted if wanted in said else said or wanted)
    return ", ".join(dict.fromkeys(names))


def amount_asked(request: Request) -> str:
    """Return a request's quantity in words, with what it comes to by its pack size."""
    return packed_amount(request.quantity, request.unit, pack_of(request))


def _counted(request: Request, commitment: Commitment | None, update: Update) -> str:
    if update.quantity is None:
        return "?"
    if commitment is None:
        return amount(update.quantity, request.unit)
    counted = commitment.in_words(update.quantity)
    if not update.surplus:
        return counted
    surplus = packed_amount(update.surplus, commitment.goods_unit, commitment.pack)
    return _("%(quantity)s, and a surplus of %(surplus)s", quantity=counted, surplus=surplus)
