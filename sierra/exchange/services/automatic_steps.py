"""The steps that a site takes by itself, when a message is written or arrives and when an offer's time passes."""

import asyncio
from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

from sierra.clock import rfc3339
from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.messages import Cause, Response, Status
from sierra.exchange.lifecycle.pending_tasks import Duty
from sierra.exchange.lifecycle.steps import DECLINE, DISPATCH, FREE, NEED, Step
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.services.automatic_corrections import send_owed_corrections
from sierra.exchange.services.released_stock import follow_returns
from sierra.exchange.services.steps import move, send_update
from sierra.exchange.tracking.affected_threads import MESSAGES, threads_changed_by
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.records.audience import Audience
from sierra.stock.services.availability import publish_availability
from sierra.storage.parts import Change, Reaction
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_SWEEP_SECONDS = 5


class _OwedStep(NamedTuple):
    """A step that this site owes."""

    step: Step
    commitment: Commitment | None
    fields: dict[str, Any]


def _follow(tx: Transaction, change: Change) -> None:
    for thread in threads_changed_by(tx.store, change, once_for=AUTOMATIC_STEPS):
        _send_owed_steps(tx, thread)
        if thread.request.party == tx.store.uri:
            for commitment in thread.commitments:
                follow_returns(tx, commitment)
    if isinstance(change.before, Response) and change.before.site == tx.store.uri and change.before.item:
        publish_availability(tx, change.before.item)


def _send_owed_steps(tx: Transaction, thread: Thread) -> None:
    """Send what is owed. Each message comes round again, so availability is published once nothing is."""
    if send_owed_corrections(tx, thread):
        return
    promises = thread.promises_of(tx.store.uri)
    if arrived := [promise for promise in promises if _needs_its_dispatch(promise)]:
        with tx.adding_many():
            for promise in arrived:
                move(
                    tx,
                    thread,
                    DISPATCH,
                    promise,
                    promise.sent - promise.dispatched,
                    {"cause": Cause.RECEIVED},
                )
    elif owed := list(_steps_owed(tx.store, thread, tx.now)):
        with tx.adding_many():
            for step, commitment, fields in owed:
                send_update(tx, thread, step, tx.store.uri, commitment, fields)
    else:
        for item in sorted({promise.item for promise in promises if promise.item}):
            publish_availability(tx, item)


def _needs_its_dispatch(promise: Commitment) -> bool:
    """Return whether a receipt came with no dispatch, where stock or another requester depends on one.

    One that crossed a withdrawal or a lapse needs it too, to set our own last word right.
    """
    depends = promise.consumable or promise.response.also_fulfils or promise.sent > promise.standing
    return promise.sent > promise.dispatched and bool(depends)


def _steps_owed(store: Store, thread: Thread, now: datetime) -> Iterator[_OwedStep]:
    sharing: dict[str, Thread | None] = {thread.request.uri: thread}
    for promise in thread.promises_of(store.uri):
        sharing |= {uri: find_thread(store, uri) for uri in promise.response.requests if uri not in sharing}
        served = [each for uri in promise.response.requests if (each := sharing[uri])]
        if due := _taken_by_another(thread, promise) or _unwanted(thread, promise, served, now):
            yield due
    if thread.request.party == store.uri and not thread.cancelled:
        for offer in thread.commitments:
            if offer.supplier != store.uri and (cause := thread.lapse(offer, now)):
                yield _OwedStep(DECLINE, offer, {"cause": cause})
        if due := _changed_need(thread):
            yield due


def _taken_by_another(thread: Thread, promise: Commitment) -> _OwedStep | None:
    """Tell a requester, and nobody else, that a load which it had not confirmed has left for another."""
    theirs = thread.commitment(promise.response.uri)
    shared = promise.response.also_fulfils and promise.response.status is Status.OFFERED
    if not (shared and theirs and promise.dispatched) or theirs.dispatched or thread.cancelled:
        return None
    only_them = {"to": [thread.request.site], "audience": Audience.ADDRESSEES}
    return _OwedStep(FREE, promise, {"quantity": theirs.standing, "cause": Cause.TAKEN, **only_them})


def _unwanted(thread: Thread, promise: Commitment, served: list[Thread], now: datetime) -> _OwedStep | None:
    """Free what no request wants any more. A shared response holds as much as any of its requests wants."""
    views = [(each, each.as_booked(promise.response)) for each in served]
    wanted = max(view.sent + (view.waiting if each.lapse(view, now) else view.held) for each, view in views)
    if promise.standing <= wanted:
        return None
    return _OwedStep(
        FREE, promise, {"quantity": promise.standing - wanted, "cause": thread.lapse(promise, now)}
    )


def _changed_need(thread: Thread) -> _OwedStep | None:
    suppliers = {*thread.request.sites, *(commitment.supplier for commitment in thread.commitments)}
    stated = thread.stated_need, thread.stated_closed
    if len(suppliers) < 2 or (thread.uncovered, thread.takes_no_more) == stated:
        return None
    cause = Cause.CLOSED if thread.takes_no_more else None
    return _OwedStep(NEED, None, {"quantity": thread.uncovered, "cause": cause})


def lapse_offers(store: Store) -> None:
    """Let go of the undecided offers whose time has passed, both those made here and those made to us."""
    due = "SELECT request FROM tasks WHERE duty = ? AND due <= ?"
    for (uri,) in store.database.rows(due, Duty.LAPSE.value, rfc3339(store.clock())):
        # Looked at before taking the write lock, since another request may still want a shared offer.
        if (thread := find_thread(store, uri)) and any(_steps_owed(store, thread, store.clock())):
            with store.write(store.uri) as tx:
                if thread := find_thread(store, uri):
                    _send_owed_steps(tx, thread)


async def keep_lapsing_offers(store: Store) -> None:
    while True:
        await asyncio.to_thread(lapse_offers, store)
        await asyncio.sleep(_SWEEP_SECONDS)


AUTOMATIC_STEPS = Reaction(MESSAGES, _follow)
