"""Goods that come back to this site, their supplier: the line that they belong in, and any surplus with them."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any

from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.messages import Update
from sierra.exchange.lifecycle.steps import DISPATCH, RETURN
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.services.loan_ledger import position_of
from sierra.exchange.services.received_holdings import in_unit_of
from sierra.records.audience import SITE_ITSELF
from sierra.records.text_normalising import fold
from sierra.stock.models import Resource
from sierra.stock.services.ledger import Reason
from sierra.stock.services.places import same_place
from sierra.stock.services.resources import add_resource
from sierra.stock.services.stock_card import count_since, movements_about, movements_since
from sierra.stock.units import counted_otherwise, same_unit
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_MAX_LINES_WEIGHED = 200
_SET_BY_HAND = (Reason.IMPORTED, Reason.EDITED)


def holds_other_goods(line: Resource, commitment: Commitment) -> bool:
    """Return whether a line has another lot, expiry date or size of pack than these consumables left with."""
    batch, booking = commitment.batch, commitment.booking
    other_lot = batch.lot and fold(batch.lot) != fold(line.lot or "")
    other_date = batch.expires and batch.expires != line.expires
    other_pack = same_unit(booking.unit, line.unit) and counted_otherwise(booking, line)
    return commitment.consumable and bool(other_lot or other_date or other_pack)


def source_line(store: Store, commitment: Commitment) -> Resource | None:
    """Return our line that a promise was made from. If that has been withdrawn, it is as it last stood."""
    if commitment.supplier != store.uri or not commitment.item:
        return None
    if item := store.find(Resource, commitment.item):
        return item
    versions = (
        store.indexer.model_of(it.record) for it in store.journal.history(commitment.item, store.uri)[::-1]
    )
    return next((each for each in versions if isinstance(each, Resource) and each.consumable), None)


def _line_of_goods(store: Store, item: Resource, commitment: Commitment) -> Resource | None:
    """Return our line for a promise's goods: `item`, which they came from, unless that is gone or holds others."""
    if store.find(Resource, item.uri) and not holds_other_goods(item, commitment):
        return item
    earlier = (store.find(Resource, each.resource) for each in movements_about(store, commitment.request.uri))
    named = store.select(Resource, SITE_ITSELF).own().matching(item.name).page(_MAX_LINES_WEIGHED)
    beside = (line for line in named if same_place(line.place, item.place) and line.audience == item.audience)
    as_sent = _as_sent(item, commitment)
    for line in (*filter(None, earlier), *beside):
        alike = line.consumable and (fold(line.name), line.code) == (fold(item.name), item.code)
        if alike and _batch(line) == _batch(as_sent) and not counted_otherwise(as_sent, line):
            return line
    return None


def _line_to_add_to(tx: Transaction, item: Resource, commitment: Commitment) -> Resource:
    """Return our line for a promise's goods, adding an empty one beside `item` if there is none."""
    return _line_of_goods(tx.store, item, commitment) or add_resource(tx, _as_sent(item, commitment))


def lines_to_return_to(
    tx: Transaction, thread: Thread, commitment: Commitment, step: Update
) -> Iterator[tuple[Resource, Decimal]]:
    """Yield each line whose quantity a return raises, and by how much. `commitment` is as it stood before.

    Nobody says which of several lots came back. Taking those that expire first never overstates a shelf life.
    """
    if not (item := source_line(tx.store, commitment)):
        return
    surplus, before = (
        surplus_off_the_books(tx.store, thread, item, step),
        getattr(commitment, RETURN.figure(step.cause)),
    )
    for lot, quantity in commitment.by_lot(
        step.quantity or NONE, _back_so_far(commitment), oldest_first=True
    ):
        if goods := surplus + (lot.goods(quantity, before) if lot.consumable else NONE):
            line = _line_to_add_to(tx, item, lot)
            yield line, in_unit_of(tx.store, line, lot, goods)
        before, surplus = before + quantity, NONE


def _back_so_far(commitment: Commitment) -> Decimal:
    return commitment.returned + commitment.unused_returned


def lines_to_correct(
    tx: Transaction, item: Resource, commitment: Commitment, step: Update, more: Decimal
) -> list[tuple[Resource, Decimal]]:
    """Return the lines that change when a step covers `more` than it did, each with its part of that."""
    shares, adds = [(commitment, more)], more > 0
    if step.step == RETURN.name and commitment.consumable:
        lots = commitment.by_lot(abs(more), _back_so_far(commitment) + min(more, NONE), oldest_first=True)
        shares = [(lot, part.copy_sign(more)) for lot, part in lots]
    elif step.step == DISPATCH.name and not count_since(tx.store, item.uri, position_of(tx.store, step)):
        shares, adds = [(replace(commitment, loads=(step,)), more)], more < 0
    else:
        return [(item, more)] if tx.store.find(Resource, item.uri) else []
    if adds:
        return [(_line_to_add_to(tx, item, lot), part) for lot, part in shares]
    lines = (
        (_line_of_goods(tx.store, item, lot) or tx.store.find(Resource, item.uri), part)
        for lot, part in shares
    )
    return [(line, part) for line, part in lines if line]


def _batch(line: Resource) -> tuple[object, ...]:
    return fold(line.lot or ""), line.expires


def _as_sent(item: Resource, commitment: Commitment) -> Resource:
    """Return an empty copy of a line, with the lot and the packs that it had when these goods left."""
    batch, booking = commitment.batch, commitment.booking
    values: dict[str, Any] = {
        "lot": batch.lot or item.lot,
        "expires": batch.expires or item.expires,
        "consumable": True,
    }
    if counted_otherwise(booking, item):
        values |= {"unit": booking.unit, "pack_size": booking.pack_size, "pack_unit": booking.pack_unit}
    return item.changed(uri="", quantity=NONE, out_of_service=NONE, minimum=None, last_counted=None, **values)


def surplus_off_the_books(store: Store, thread: Thread, item: Resource, step: Update) -> Decimal:
    """Return how much of a return's surplus adds to our quantity.

    A surplus leaves unrecorded. So it is on the books still, unless the shelf was counted while it was away.
    """
    if not (step.surplus and step.step == RETURN.name):
        return NONE
    loads = [each for each in thread.standing(DISPATCH.name) if each.response == step.response]
    answers = [each for each in thread.responses if each.uri == step.response]
    left = max(position_of(store, each) for each in (*answers, *loads))
    back = position_of(store, step)
    meanwhile = (each for each in movements_since(store, item.uri, left - 1) if each.position < back)
    restated = any(each.reason in _SET_BY_HAND or (each.counted_at or 0) >= left for each in meanwhile)
    return step.surplus if restated else NONE
