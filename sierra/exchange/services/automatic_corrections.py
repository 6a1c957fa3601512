"""The corrections that a site sends by itself, where a step of its own rested on what the other side has mended."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from sierra.errors import Conflict
from sierra.exchange.lifecycle.allowed_steps import room_for
from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.correction_rules import reductions, steps_of
from sierra.exchange.lifecycle.messages import Cause, Status, Update
from sierra.exchange.lifecycle.steps import CORRECT, DISPATCH, FREE, MISSING, RECEIVE, WITHDRAW, WRITE_OFF
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.services.corrections import require_free_for, send_correction
from sierra.exchange.tracking.thread_lookup import MAX_MOVEMENTS, get_thread
from sierra.stock.models import Resource
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

HELD_AGAIN_WITHIN = timedelta(hours=1)
"""After this, stock that was let go is not booked again on a peer's word. The supplier is asked instead."""
# Short of what a peer heeds, however often it changes its mind.
_MAX_CORRECTIONS = MAX_MOVEMENTS // 2


class _Owed(NamedTuple):
    step: Update
    quantity: Decimal
    fields: dict[str, Any]


def send_owed_corrections(tx: Transaction, thread: Thread) -> bool:
    """Send the corrections that this site owes, and return whether there were any."""
    store, sent = tx.store, False
    for response in [each.response.uri for each in thread.commitments]:
        commitment = thread.commitment(response)
        if not (owed := commitment and _owed_for(store, thread, commitment, tx.now)):
            continue
        if sum(each.site == store.uri for each in thread.standing(CORRECT.name)) >= _MAX_CORRECTIONS:
            break
        for step, quantity, fields in owed:
            send_correction(tx, thread, step, {"quantity": quantity, **fields})
        # Read again, so that the next is weighed against the stock and the need that are left.
        thread, sent = get_thread(store, thread.request.uri), True
    return sent


def _owed_for(store: Store, thread: Thread, commitment: Commitment, now: datetime) -> list[_Owed]:
    if commitment.supplier == store.uri:
        promise = thread.as_booked(commitment.response)
        if owed := [*_found(thread, promise)] or [*_never_received(thread, promise)]:
            return owed
        if owed := [*_wanted_again(store, thread, promise, now)]:
            return owed
    return [*_never_sent(thread, commitment)] if thread.request.site == store.uri else []


def _following(changes: Iterator[tuple[Update, Decimal]]) -> Iterator[_Owed]:
    return (_Owed(step, quantity, {"cause": Cause.CORRECTED}) for step, quantity in changes)


def _found(thread: Thread, promise: Commitment) -> Iterator[_Owed]:
    """Take back the write-off of goods that have turned up, once for each such receipt."""
    if not promise.written_off:
        return
    handled = {each.answers for each in thread.standing(CORRECT.name) if each.site == promise.supplier}
    receipts = steps_of(thread, promise, RECEIVE)
    if receipt := next((r for r in receipts if r.cause == Cause.FOUND and r.uri not in handled), None):
        found = min(receipt.quantity or NONE, promise.written_off - (promise.sent - promise.arrived))
        write_offs = [step for step in steps_of(thread, promise, WRITE_OFF) if not step.cause]
        for step, quantity in reductions(write_offs, found):
            yield _Owed(step, quantity, {"cause": Cause.FOUND, "answers": receipt.uri})


def _never_received(thread: Thread, promise: Commitment) -> Iterator[_Owed]:
    """Take back a dispatch that this site sent only because of a receipt, which has been corrected since."""
    if promise.reconsidered:
        inferred = [
            step
            for step in steps_of(thread, promise, DISPATCH)
            if step.cause == Cause.RECEIVED and step.request == thread.request.uri
        ]
        accounted = promise.returned + promise.written_off
        accounted += promise.unused_returned + promise.unused_written_off
        yield from _following(reductions(inferred, promise.dispatched - max(promise.received, accounted)))


def _wanted_again(store: Store, thread: Thread, promise: Commitment, now: datetime) -> Iterator[_Owed]:
    """Hold again what was let go because of a step that has just been taken back, if it is still free."""
    lapsed = promise.response.status is Status.OFFERED and promise.expires and promise.expires <= now
    item = store.find(Resource, promise.item or "") if promise.wanted_again else None
    if item is None or lapsed or thread.takes_no_more or thread.stated_closed:
        return
    # Whatever our own officer has answered or withdrawn since is the last word.
    words = (*thread.responses, *thread.standing(WITHDRAW.name))
    last_word = max(word.turn for word in words if word.party == promise.supplier)
    frees = [step for step in steps_of(thread, promise, FREE) if step.turn > last_word]
    recent = [step for step in frees if not step.cause and step.sent and now - step.sent < HELD_AGAIN_WITHIN]
    more = min(promise.wanted_again, room_for(thread, promise.supplier))
    try:
        require_free_for(store, item, promise, promise.standing - promise.sent + more)
    except Conflict:
        return
    yield from _following(reductions(recent, more))


def _never_sent(thread: Thread, commitment: Commitment) -> Iterator[_Owed]:
    """Take back a report that goods are missing, where the supplier now says that they never set out."""
    excess = commitment.missing - max(commitment.dispatched - commitment.received, NONE)
    if excess > 0 and thread.corrections:
        yield from _following(reductions(steps_of(thread, commitment, MISSING), excess))
