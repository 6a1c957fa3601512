"""Fills in an answer's cost from its resource's rate, and shares a cost among an answer's lines."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import accumulate, pairwise

from sierra.errors import Invalid
from sierra.exchange.costs.rates import current_rate
from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.messages import Request, Response
from sierra.exchange.services.message_composer import plain_servers_among
from sierra.i18n import _
from sierra.records.audience import Audience
from sierra.stock.models import Resource
from sierra.storage.store import Store


def priced(store: Store, request: Request, item: Resource, response: Response) -> Response:
    """Return an answer with the cost that the rate gives, unless it states its own or is to ourselves.

    Its own cost is in the rate's currency, unless it names another.
    """
    rate = current_rate(store, item) if request.party != store.uri else None
    if response.cost is not None:
        return response.changed(currency=rate.currency) if rate and not response.currency else response
    promise = Commitment(request, response)
    cost = rate.cost_of(item, promise.goods(promise.quantity), promise.start, promise.stop) if rate else None
    if rate is None or cost is None:
        return response
    if not response.audience and (plain := plain_servers_among(store, response.addressees())):
        error = _(
            "%(site)s can read only what is public, and the cost would give our rate away. "
            "Choose who can see this, or give a cost of 0.",
            site=plain[0].name,
        )
        raise Invalid(fields={"audience": error})
    # Anyone who saw the cost could work out the rate.
    return response.changed(
        cost=cost, currency=rate.currency, audience=response.audience or Audience.ADDRESSEES
    )


def shared_out(cost: Decimal | None, covered: list[Decimal]) -> Sequence[Decimal | None]:
    """Split a cost in proportion. Running totals are rounded, so that the parts add up to it exactly."""
    if cost is None:
        return [None] * len(covered)
    whole = sum(covered)
    totals = [min(round(cost * so_far / whole, 2), cost) for so_far in accumulate(covered[:-1])]
    return [after - before for before, after in pairwise([NONE, *totals, cost])]
