"""The questions about a count that the Count form and a stocktake's review both ask."""

from sierra.i18n import _
from sierra.stock.models import Resource
from sierra.stock.movement_words import author_in_words, reason_in_words
from sierra.stock.pack_rounding import sum_of
from sierra.stock.quantities import amount, packed_amount
from sierra.stock.services.counts import Count, Moment
from sierra.stock.units import pack_of
from sierra.storage.store import Store
from sierra.web.caller import Caller


def what_moved(count: Count) -> str:
    """Return what came or went while a count with several moments was being made."""
    if len(count.moments) > 2:
        return _("Meanwhile, stock came or went more than once.")
    resource, (before, after) = count.resource, count.moments
    change = sum_of(resource, before.moved_since, -after.moved_since)
    quantity = packed_amount(abs(change), resource.unit, pack_of(resource))
    if change < 0:
        return _("Meanwhile, %(quantity)s left the shelf.", quantity=quantity)
    return _("Meanwhile, %(quantity)s came onto the shelf.", quantity=quantity)


def timing_choices(caller: Caller, count: Count) -> list[tuple[str, str]]:
    """Return the answers to when a count was made, each with the quantity that follows from it now."""
    return [(str(moment.position), _in_words(caller, count, moment)) for moment in count.moments]


def _in_words(caller: Caller, count: Count, moment: Moment) -> str:
    quantity = packed_amount(count.on_shelf(moment), count.resource.unit, pack_of(count.resource))
    if moment.follows is None:
        return _("Before that, so the shelf now holds %(quantity)s", quantity=quantity)
    if moment is count.moments[-1]:
        return _("After that, so the shelf holds %(quantity)s", quantity=quantity)
    movement = moment.follows
    return _(
        "Just after “%(movement)s” at %(time)s, so the shelf now holds %(quantity)s",
        movement=f"{reason_in_words(movement)} {amount(abs(movement.onto_shelf), movement.unit)}",
        time=f"{movement.time.astimezone(caller.zone):%H:%M}",
        quantity=quantity,
    )


def counted_meanwhile(store: Store, resource: Resource, by: str, quantity: str) -> str:
    """Return the error for someone whose count would replace a colleague's."""
    return _(
        "%(user)s has meanwhile counted %(quantity)s of “%(item)s”. Enter the right number, or the total "
        "if you each counted a part, and save again.",
        user=author_in_words(store, by),
        quantity=quantity,
        item=resource.name,
    )
