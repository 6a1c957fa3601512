"""Asks again before a step is recorded from a form whose figures have changed since it was drawn.

Such a step is still possible, but no longer what the user checked: a receipt of 200, say, after the dispatch was
corrected to 20, or a part load that a colleague has recorded meanwhile. The same goes for answers and corrections.
"""

from collections.abc import Iterable
from decimal import Decimal
from itertools import accumulate

from sierra.errors import Conflict
from sierra.exchange.approvals.models import pending_approvals
from sierra.exchange.costs.statements import cost_of_part
from sierra.exchange.lifecycle.allowed_steps import AllowedStep
from sierra.exchange.lifecycle.commitment import NONE
from sierra.exchange.lifecycle.messages import Reply
from sierra.exchange.lifecycle.steps import CONFIRM, RECEIVE
from sierra.exchange.lifecycle.thread import Thread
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
    own_steps = _sent_just_before(caller)
    changed = [
        option.commitment.item_name
        for thread, option, shown in sent
        if option.commitment and shown and shown not in _acceptable_figures(thread, option, own_steps)
    ]
    if changed:
        raise _news_of(changed)


def answers_given(store: Store, thread: Thread) -> str:
    """Return what the answer form rests on, for a hidden field."""
    sent = sum(response.party == store.uri for response in thread.responses)
    return f"{sent} {pending_approvals(store, thread.request.uri).count()}"


def require_not_answered_since(store: Store, request: str, shown: str) -> None:
    """Refuse if this site has answered since the form was drawn, where the form says what it had answered."""
    if shown and shown != answers_given(store, thread := get_thread(store, request)):
        raise _news_of([thread.request.name])


def require_not_corrected_since(thread: Thread, mistake: Reply, shown: str) -> None:
    """Refuse if a message has more corrections than the form showed."""
    if shown and shown != str(len(thread.corrections.of(mistake))):
        raise _news_of([thread.request.name])


def _news_of(names: list[str]) -> Conflict:
    return Conflict(
        _(
            "Nothing was recorded, because there is news of: %(items)s. Check the figures, and send this again.",
            items=", ".join(names),
        )
    )


def _sent_just_before(caller: Caller) -> int:
    """Return how many steps from the same form a phone has sent ahead of this one. They are no news to its user."""
    count = caller.request.headers.get("Sierra-Follows", "")
    return int(count) if count.isdecimal() and len(count) < 4 else 0


def _acceptable_figures(thread: Thread, option: AllowedStep, own_steps: int) -> set[str]:
    """Return the figures as they are now, and as they were before each of the latest `own_steps`."""
    response = option.commitment and option.commitment.response.uri
    taken = (each for each in thread.standing(option.step.name) if each.response == response)
    latest = sorted(taken, key=lambda each: each.turn, reverse=True)[:own_steps] if own_steps else []
    totals = accumulate((each.quantity or NONE for each in latest), initial=NONE)
    return {figures_behind(option, since) for since in totals}
