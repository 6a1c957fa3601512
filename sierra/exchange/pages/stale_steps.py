"""Asks again before a step is recorded from a form whose figures have changed since it was drawn.

Such a step is still possible, but no longer what the user checked: a receipt of 200, say, after the dispatch was
corrected to 20, or a part load that a colleague has recorded meanwhile.
The same goes for answers, corrections and cancels.
"""

from collections.abc import Container, Iterable
from decimal import Decimal
from itertools import accumulate

from sierra.errors import Conflict
from sierra.exchange.approvals.models import pending_approvals
from sierra.exchange.costs.statements import cost_of_part
from sierra.exchange.lifecycle.allowed_steps import AllowedStep
from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.messages import Reply
from sierra.exchange.lifecycle.steps import CONFIRM, DISPATCH, RECEIVE, Step
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.services.joint_steps import others_to_cancel
from sierra.exchange.tracking.thread_lookup import get_thread
from sierra.i18n import _
from sierra.storage.store import Store
from sierra.web.caller import Caller


def figures_behind(option: AllowedStep, since: Decimal = NONE) -> str:
    """Return what a step's form rests on, for a hidden field. `since` of the step's own quantity is left out."""
    promise = option.commitment
    if promise and option.step is CONFIRM:
        cost = cost_of_part(promise, promise.quantity)
        return f"{(cost or NONE).normalize()} {promise.price.currency}"
    if promise and option.step is RECEIVE:
        return f"{promise.dispatched.normalize()} {(promise.received - since).normalize()}"
    if promise and option.step.partial and option.step.counts:
        return f"{(getattr(promise, option.step.counts) - since).normalize()}"
    return ""


def require_as_shown(caller: Caller, sent: Iterable[tuple[Thread, AllowedStep, str]]) -> None:
    """Refuse unless each step still rests on the figures that its form sent, where it sent any."""
    own_steps = caller.sent_just_before
    changed = [
        _line_as_it_is(option.commitment, option.step)
        for thread, option, shown in sent
        if option.commitment and shown and shown not in _acceptable_figures(thread, option, own_steps)
    ]
    if changed:
        raise _news_of(changed)


def answers_given(store: Store, thread: Thread) -> str:
    """Return what a form for our answer, or for a phoned one, rests on, for a hidden field."""
    sent = sum(response.site == store.uri for response in thread.responses)
    return f"{sent} {pending_approvals(store, thread.request.uri).count()}"


def require_not_answered_since(store: Store, request: str, shown: str) -> None:
    """Refuse if this site has answered since the form was drawn, where the form says what it had answered."""
    if shown and shown != answers_given(store, thread := get_thread(store, request)):
        raise _news_of([thread.request.name])


def loads_sent(store: Store, thread: Thread) -> str:
    """Return what the form for a cancel rests on: how much has left, for this request and the rest of its order."""
    others = (get_thread(store, other.uri) for other in others_to_cancel(store, thread.request))
    return str(sum((each.total("sent") for each in (thread, *others)), NONE).normalize())


def require_nothing_sent_since(store: Store, request: str, shown: str) -> None:
    """Refuse a cancel if the loads are not those that its form knew of."""
    if shown and shown != loads_sent(store, thread := get_thread(store, request)):
        raise _news_of([thread.request.name])


def require_not_corrected_since(thread: Thread, mistake: Reply, shown: str) -> None:
    """Refuse if a message has more corrections than the form showed."""
    if shown and shown != str(len(thread.corrections.of(mistake))):
        raise _news_of([thread.request.name])


def corrected_among(thread: Thread, uris: Container[str]) -> bool:
    """Return whether any of these replies has had its quantity corrected."""
    replies = (each for each in (*thread.responses, *thread.updates) if each.uri in uris)
    return any(correction.cost is None for each in replies for correction in thread.corrections.of(each))


def require_quantities_as_sent(thread: Thread, uris: Container[str]) -> None:
    """Refuse to take back the lines of an action if one has been corrected since they were listed."""
    if corrected_among(thread, uris):
        raise _news_of([thread.request.name])


def _line_as_it_is(promise: Commitment, step: Step) -> str:
    """Name a line. A load's has its figures, since a phone lists the refusal without the page that has them."""
    if step not in (DISPATCH, RECEIVE):
        return promise.item_name
    return _(
        "%(item)s (so far %(dispatched)s dispatched, and %(received)s received)",
        item=promise.item_name,
        dispatched=promise.in_words(promise.dispatched),
        received=promise.in_words(promise.received),
    )


def _news_of(names: list[str]) -> Conflict:
    return Conflict(
        _(
            "Nothing was recorded, because there is news of: %(items)s. Check the figures, and send this again.",
            items=", ".join(names),
        )
    )


def _acceptable_figures(thread: Thread, option: AllowedStep, own_steps: int) -> set[str]:
    """Return the figures as they are now, and as they were before each of the latest `own_steps`."""
    response = option.commitment and option.commitment.response.uri
    taken = (each for each in thread.standing(option.step.name) if each.response == response)
    latest = sorted(taken, key=lambda each: each.turn, reverse=True)[:own_steps] if own_steps else []
    totals = accumulate((each.quantity or NONE for each in latest), initial=NONE)
    return {figures_behind(option, since) for since in totals}
