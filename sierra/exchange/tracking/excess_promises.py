"""Promises that are no longer needed, because their requester has asked elsewhere or does without.

A supplier does not know of that, and may still take back a withdrawal or a rejection, or supply the rest.
"""

from collections.abc import Iterator
from decimal import Decimal

from sierra.exchange.lifecycle.commitment import NONE
from sierra.exchange.lifecycle.risk import quantities_at_risk
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.tracking.remainders import MAX_FOLLOW_UPS, Remainder, remainders_of, replacement_of
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.storage.store import Store


def excess_in(store: Store, thread: Thread, remainders: list[Remainder]) -> Decimal:
    """Return how much of what is still to arrive for a request of ours is not needed."""
    request, provided = thread.request, thread.total("provided")
    to_arrive = provided - thread.total("arrived")
    if thread.cancelled or to_arrive <= 0:
        return NONE
    if replacement := replacement_of(store, request.uri):
        set_aside = request.quantity if _is_pursued(store, replacement.uri) else NONE
    else:
        standing = (each for each in remainders if not each.asked_in or _is_pursued(store, each.asked_in))
        set_aside = sum((each.quantity for each in standing), NONE)
    if not set_aside:
        return NONE
    at_risk = sum(quantities_at_risk(thread).values(), NONE)
    return max(min(provided - at_risk + set_aside - request.quantity, to_arrive), NONE)


def _is_pursued(store: Store, uri: str) -> bool:
    """Return whether the latest form of a request is neither cancelled nor wholly done without."""
    *_earlier, latest = _with_replacements(store, uri)
    thread = find_thread(store, latest)
    given_up = sum((each.quantity for each in remainders_of(store, latest) if not each.asked_in), NONE)
    return thread is not None and not thread.cancelled and given_up < thread.request.quantity


def _with_replacements(store: Store, uri: str) -> Iterator[str]:
    for _step in range(MAX_FOLLOW_UPS):
        yield uri
        if (replacement := replacement_of(store, uri)) is None:
            return
        uri = replacement.uri
