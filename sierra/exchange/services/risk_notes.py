"""Tells requesters when our stock can no longer meet a promise, and again when it can."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.messages import Cause
from sierra.exchange.lifecycle.pending_tasks import Duty
from sierra.exchange.lifecycle.risk import quantities_at_risk
from sierra.exchange.lifecycle.steps import NOTE
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.services.steps import send_update
from sierra.exchange.tracking.affected_threads import MESSAGES, threads_changed_by
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.i18n import _, speaking
from sierra.stock.models import Resource
from sierra.stock.quantities import amount
from sierra.stock.services.shortfalls import items_still_to_go, shortfalls
from sierra.stock.units import rescale
from sierra.storage.parts import Change, Reaction
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_SWEEP_SECONDS = 5


class _OwedNote(NamedTuple):
    thread: Thread
    promise: Commitment
    short: Decimal


def _what_promises_rest_on(line: Resource) -> tuple[object, ...]:
    return line.usable, line.expires, line.unit, line.pack_size


def _follow_stock(tx: Transaction, change: Change) -> None:
    before, after = change.before, change.after
    if isinstance(before, Resource) and before.site == tx.store.uri:
        same = isinstance(after, Resource) and _what_promises_rest_on(before) == _what_promises_rest_on(after)
        if not same and tx.database.value("SELECT 1 FROM bookings WHERE item = ?", before.uri):
            review_later(tx, before.uri)


def _follow_messages(tx: Transaction, change: Change) -> None:
    for thread in threads_changed_by(tx.store, change, once_for=RISK_FROM_MESSAGES):
        for promise in thread.promises_of(tx.store.uri):
            # A new promise was checked against stock, so it alone puts nothing at risk. A correction may revive one.
            may_lack = promise.booking.out or (promise.held and thread.corrections)
            if promise.item and (may_lack or _requests_at_risk(tx.store, promise.item)):
                review_later(tx, promise.item)


def review_later(tx: Transaction, item: str) -> None:
    """Send the notes that are owed about a resource's promises, once the write is otherwise complete."""
    # Halfway through a dispatch or a move, stock and bookings may disagree for a moment.
    tx.defer(("risk", item), partial(_send_owed_notes, tx, item))


def _requests_at_risk(store: Store, item: str) -> set[str]:
    query = "SELECT request FROM tasks CROSS JOIN bookings USING (request) WHERE duty = ? AND +item = ?"
    return {row["request"] for row in store.database.rows(query, Duty.AT_RISK.value, item)}


def _owed_notes(store: Store, item: str) -> Iterator[_OwedNote]:
    """Yield each promise of a resource whose shortfall is not what we last told its requester."""
    lacking, flagged = shortfalls(store, item), _requests_at_risk(store, item)
    responses: dict[str, list[str]] = defaultdict(list)
    for request, response in store.database.rows(
        "SELECT request, response FROM bookings WHERE item = ?", item
    ):
        if response in lacking and (lacking[response].quantity or request in flagged):
            responses[request].append(response)
    for thread in filter(None, (find_thread(store, request) for request in responses)):
        told = quantities_at_risk(thread)
        for promise in filter(None, map(thread.commitment, responses[thread.request.uri])):
            uri = promise.response.uri
            short = _share_of_request(promise, lacking[uri].quantity)
            if short != told.get(uri, NONE) and not thread.left_to_others(promise.response):
                yield _OwedNote(thread, promise, short)


def _share_of_request(promise: Commitment, goods: Decimal) -> Decimal:
    """Return how much of the request goes uncovered without these goods, which may be in another unit."""
    if goods >= promise.booking.held:
        return promise.held
    return min(rescale(goods, 1 / promise.response.goods_per_unit), promise.held)


def _send_owed_notes(tx: Transaction, item: str) -> None:
    for thread, promise, short in list(_owed_notes(tx.store, item)):
        with speaking(tx.store.profile.language):
            fields = {
                "cause": Cause.AT_RISK if short else Cause.ON_TRACK,
                "quantity": short or None,
                "comment": _in_words(promise, short),
            }
        send_update(tx, thread, NOTE, tx.store.uri, promise, fields)


def _in_words(promise: Commitment, short: Decimal) -> str:
    """Return what the note means, for a site that does not know its cause. It gives no reason, and names nobody."""
    if not short:
        return _("No longer at risk: we expect to supply “%(item)s” as promised.", item=promise.item_name)
    return _(
        "At risk: we may not be able to supply %(quantity)s of “%(item)s”.",
        quantity=amount(short, promise.unit),
        item=promise.item_name,
    )


def review_promises(store: Store, everything: bool = False) -> None:
    """Send the notes that the passing of time has made due, or with `everything` all that are owed."""
    for item in items_still_to_go(store, only_if_time_matters=not everything):
        # Looked at before taking the write lock, since nearly always nothing is owed.
        if any(_owed_notes(store, item)):
            with store.write(store.uri) as tx:
                review_later(tx, item)


async def keep_reviewing_promises(store: Store) -> None:
    await asyncio.to_thread(review_promises, store, everything=True)
    while True:
        await asyncio.sleep(_SWEEP_SECONDS)
        await asyncio.to_thread(review_promises, store)


RISK_FROM_STOCK = Reaction((Resource,), _follow_stock)
RISK_FROM_MESSAGES = Reaction(MESSAGES, _follow_messages)
