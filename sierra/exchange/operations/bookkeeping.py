"""The bookkeeping that a site does by itself whenever a message is written or arrives."""

from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.judging import settle
from sierra.exchange.lifecycle.messages import Request, Response, Update
from sierra.exchange.lifecycle.steps import DISPATCH, FREE, NEED
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.operations.updating import move, send_update
from sierra.exchange.stock import bookings
from sierra.exchange.tracking.threads import (
    find_thread,
    has_replies,
    is_excess,
    requests_touched_by,
    thread_to_follow,
)
from sierra.storage.parts import Change, Reaction
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction


def _follow(tx: Transaction, change: Change) -> None:
    store, message = tx.store, change.model
    if is_excess(store, change):
        return
    if isinstance(message, Request) and change.before is None and not has_replies(store, message.uri):
        return
    for uri in requests_touched_by(store, message):
        thread = thread_to_follow(store, uri, change)
        # Each message sent here comes round again, so one at a time is enough.
        if thread and not (_square_own_promises(tx, thread) or _restate_need(tx, thread)):
            for item in sorted({c.item for c in thread.commitments if c.supplier == store.uri and c.item}):
                bookings.republish(tx, item)
    if isinstance(change.before, Response) and change.before.site == store.uri and change.before.item:
        bookings.republish(tx, change.before.item)


def _square_own_promises(tx: Transaction, thread: Thread) -> bool:
    for judged in thread.commitments:
        if judged.supplier != tx.store.uri:
            continue
        views = _views_of(tx.store, thread, judged.response)
        own = views[0]
        if own.consumable and own.sent > own.dispatched and own.dispatched == judged.dispatched:
            move(tx, thread, DISPATCH, own, own.sent - own.dispatched, {})
            return True
        unwanted = own.standing - max(view.promised + view.pending for view in views)
        if unwanted > 0:
            send_update(tx, thread, FREE, tx.store.uri, own, {"quantity": unwanted})
            return True
    return False


def _views_of(store: Store, thread: Thread, response: Response) -> list[Commitment]:
    """The response as each request that it serves has left it, this thread's first."""
    others = (
        find_thread(store, uri) for uri in requests_touched_by(store, response) if uri != thread.request.uri
    )
    return [settle(t.request, response, t.updates, trust_supplier=True)[0] for t in (thread, *others) if t]


def _restate_need(tx: Transaction, thread: Thread) -> bool:
    request = thread.request
    suppliers = {*request.sites, *(commitment.supplier for commitment in thread.commitments)}
    shared = request.party == tx.store.uri and len(suppliers) > 1
    if shared and not thread.cancelled and thread.uncovered != thread.stated_need:
        send_update(tx, thread, NEED, request.party, None, {"quantity": thread.uncovered})
        return True
    return False


BOOKKEEPING = Reaction((Request, Response, Update), _follow)
