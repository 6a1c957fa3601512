"""Keeps the availability and the promises of lines with borrowed equipment abreast of when that is due back."""

from functools import partial

from sierra.exchange.services.borrowed_equipment import loans_behind
from sierra.exchange.services.received_holdings import stocked
from sierra.exchange.services.risk_notes import review_later
from sierra.exchange.tracking.affected_threads import MESSAGES, threads_changed_by
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.stock.models import Resource
from sierra.stock.services.availability import publish_availability
from sierra.storage.parts import Change, Reaction
from sierra.storage.transaction import Transaction


def _follow_messages(tx: Transaction, change: Change) -> None:
    for thread in threads_changed_by(tx.store, change, once_for=BORROWED_FROM_MESSAGES):
        if thread.request.party == tx.store.uri and not all(each.consumable for each in thread.commitments):
            _refresh_later(tx, thread.request.uri)


def _follow_stock(tx: Transaction, change: Change) -> None:
    before, after = change.before, change.after
    if not (isinstance(before, Resource) and isinstance(after, Resource) and after.site == tx.store.uri):
        return
    if (before.quantity, before.consumable) != (after.quantity, after.consumable):
        for loan in loans_behind(tx.store, after.uri):
            _refresh_later(tx, loan.request.uri)


def _refresh_later(tx: Transaction, request: str) -> None:
    # A receipt or a move enters its movements after the change that is followed here.
    tx.defer(("borrowed", request), partial(_refresh, tx, request))


def _refresh(tx: Transaction, request: str) -> None:
    thread = find_thread(tx.store, request)
    for loan in thread.commitments if thread else ():
        for line, _held in stocked(tx.store, loan):
            publish_availability(tx, line.uri)
            review_later(tx, line.uri)


BORROWED_FROM_MESSAGES = Reaction(MESSAGES, _follow_messages)
BORROWED_FROM_STOCK = Reaction((Resource,), _follow_stock)
