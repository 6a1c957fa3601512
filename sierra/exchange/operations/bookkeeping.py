"""The bookkeeping that a site does by itself whenever a message is written or arrives."""

from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.messages import Response
from sierra.exchange.lifecycle.steps import DISPATCH, FREE, NEED
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.operations.updating import move, send_update
from sierra.exchange.stock.bookings import republish
from sierra.exchange.tracking.following import MESSAGES, threads_changed_by
from sierra.exchange.tracking.threads import find_thread
from sierra.storage.parts import Change, Reaction
from sierra.storage.transaction import Transaction


def _follow(tx: Transaction, change: Change) -> None:
    site = tx.store.uri
    for thread in threads_changed_by(tx.store, change):
        promises = thread.promises_of(site)
        # Each message sent here comes round again, so one at a time is enough.
        sent_one = (
            any(_dispatch_what_has_arrived(tx, thread, promise) for promise in promises)
            or any(_free_what_is_unwanted(tx, thread, promise) for promise in promises)
            or _restate_need(tx, thread)
        )
        if not sent_one:
            for item in sorted({promise.item for promise in promises if promise.item}):
                republish(tx, item)
    if isinstance(change.before, Response) and change.before.site == site and change.before.item:
        republish(tx, change.before.item)


def _dispatch_what_has_arrived(tx: Transaction, thread: Thread, promise: Commitment) -> bool:
    """A receipt alone would not take a consumable out of stock, nor tell another requester that it has gone."""
    unrecorded = promise.sent - promise.dispatched
    if not unrecorded or not (promise.consumable or promise.response.also_fulfils):
        return False
    move(tx, thread, DISPATCH, promise, unrecorded, {})
    return True


def _free_what_is_unwanted(tx: Transaction, thread: Thread, promise: Commitment) -> bool:
    """A response that serves several requests holds as much as any of them wants."""
    others = (find_thread(tx.store, uri) for uri in promise.response.requests if uri != thread.request.uri)
    views = [promise, *(other.as_booked(promise.response) for other in others if other)]
    unwanted = promise.standing - max(view.sent + view.held for view in views)
    if unwanted <= 0:
        return False
    send_update(tx, thread, FREE, promise.supplier, promise, {"quantity": unwanted})
    return True


def _restate_need(tx: Transaction, thread: Thread) -> bool:
    request = thread.request
    suppliers = {*request.sites, *(commitment.supplier for commitment in thread.commitments)}
    shared = request.party == tx.store.uri and len(suppliers) > 1
    if not shared or thread.cancelled or thread.uncovered == thread.stated_need:
        return False
    send_update(tx, thread, NEED, request.party, None, {"quantity": thread.uncovered})
    return True


BOOKKEEPING = Reaction(MESSAGES, _follow)
