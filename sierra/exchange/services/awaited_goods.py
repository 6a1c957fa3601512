"""The consumables that are on their way to our shelves, and that a count may find there before they are recorded."""

from collections.abc import Iterator
from decimal import Decimal

from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.pending_tasks import Duty
from sierra.exchange.services.received_holdings import goods_in_one_of
from sierra.exchange.services.received_stock import can_enter_stock, fitting_lines
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.stock.models import Resource
from sierra.stock.units import rescale
from sierra.storage.store import Store


def awaited_goods(store: Store) -> Iterator[tuple[str, Decimal]]:
    """Yield each line that a receipt or a return could now add to, and by how much in its unit."""
    query = "SELECT DISTINCT request FROM tasks WHERE duty IN (?, ?)"
    rows = store.database.rows(query, Duty.RECEIVE.value, Duty.CHECK_IN.value)
    for thread in filter(None, (find_thread(store, uri) for (uri,) in rows)):
        for commitment in (each for each in thread.commitments if each.consumable):
            for line, quantity in _bound_for(store, commitment):
                if quantity and (factor := goods_in_one_of(store, line, commitment)):
                    yield line.uri, rescale(commitment.goods(quantity), 1 / factor)


def _bound_for(store: Store, commitment: Commitment) -> list[tuple[Resource, Decimal]]:
    if commitment.in_transit and can_enter_stock(store, commitment):
        return [(line, commitment.in_transit) for line in fitting_lines(store, commitment)]
    item = store.find(Resource, commitment.item or "") if commitment.supplier == store.uri else None
    return [(item, commitment.coming_back)] if item else []
