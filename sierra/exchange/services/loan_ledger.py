"""Keeps the ledger abreast of what is out on loan, whichever message changes that."""

from functools import partial

from sierra.exchange.lifecycle.commitment import NONE
from sierra.exchange.lifecycle.messages import Update
from sierra.exchange.tracking.affected_threads import MESSAGES, requests_changed_by
from sierra.records.model import Model
from sierra.stock.services.count_corrections import record_correction
from sierra.stock.services.ledger import record_loans
from sierra.stock.services.stock_card import lines_lent_for
from sierra.storage.parts import Change, Reaction
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction


def position_of(store: Store, record: Model) -> int:
    """Return where in the journal a record, such as an answer or a step, was first written."""
    return store.journal.history(record.uri, record.site)[0].position


def _follow(tx: Transaction, change: Change) -> None:
    """Enter what our own steps have not: a peer's receipt, for one, shows that a loan has left."""
    for request in requests_changed_by(tx.store, change):
        for item in lines_lent_for(tx.store, request):
            # Deferred, because a step of ours enters its own movement just after it is sent.
            tx.defer(("loans", item), partial(_enter, tx, item, request, change))


def _enter(tx: Transaction, item: str, request: str, change: Change) -> None:
    corrects = change.after.corrects if isinstance(change.after, Update) else None
    if mistake := corrects and tx.store.find(Update, corrects):
        record_correction(tx, item, NONE, position_of(tx.store, mistake), request)
    else:
        record_loans(tx, item, request)


LOANS_IN_LEDGER = Reaction(MESSAGES, _follow)
