"""Asks again before a step is recorded from a form whose figures have changed since it was drawn.

Such a step is still possible, but no longer what the user checked: a receipt of 200, say, after the dispatch was
corrected to 20.
"""

from collections.abc import Iterable

from sierra.errors import Conflict
from sierra.exchange.costs.statements import cost_of_part
from sierra.exchange.lifecycle.allowed_steps import AllowedStep
from sierra.exchange.lifecycle.commitment import NONE
from sierra.exchange.lifecycle.steps import CONFIRM, RECEIVE
from sierra.i18n import _


def figures_behind(option: AllowedStep) -> str:
    """Return what a step's form rests on, for a hidden field."""
    promise = option.commitment
    if promise and option.step is CONFIRM:
        cost = cost_of_part(promise, promise.quantity)
        return f"{(cost or NONE).normalize()} {promise.price.currency}"
    if promise and option.step is RECEIVE:
        return f"{promise.dispatched.normalize()} {promise.received.normalize()}"
    return ""


def require_as_shown(sent: Iterable[tuple[AllowedStep, str]]) -> None:
    """Refuse unless each step still rests on the figures that its form sent, where it sent any."""
    changed = [
        option.commitment.item_name
        for option, shown in sent
        if option.commitment and shown and shown != figures_behind(option)
    ]
    if changed:
        raise Conflict(
            _(
                "Nothing was recorded, because there is news of: %(items)s. Check the figures, and send this again.",
                items=", ".join(changed),
            )
        )
