"""Correcting the cost of an answer. Its quantity, and so the stock, stay as they are."""

from decimal import Decimal

from sierra.errors import Conflict, Invalid
from sierra.exchange.costs.statements import cost_of_part
from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.messages import Update
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.lifecycle.timeline import sent_together
from sierra.exchange.schemas.drafts import UpdateDraft
from sierra.exchange.services.corrections import compose_correction, reply_to_correct, require_room_to_correct
from sierra.exchange.services.pricing import shared_out
from sierra.i18n import _
from sierra.records.audience import Audience
from sierra.storage.transaction import Transaction


def correct_cost(tx: Transaction, thread: Thread, draft: UpdateDraft) -> Update:
    """Give one response another cost."""
    return _reprice(tx, thread, [_promise_to_reprice(tx, thread, draft)], draft)[0]


def correct_whole_cost(tx: Transaction, thread: Thread, draft: UpdateDraft) -> list[Update]:
    """Give another cost to a response and those that were sent with it, shared by what each covers."""
    first = _promise_to_reprice(tx, thread, draft)
    return _reprice(tx, thread, lines_of_answer(thread, first), draft)


def lines_of_answer(thread: Thread, promise: Commitment) -> list[Commitment]:
    """Return a promise with the others that the same answer made."""
    return [
        line for each in sent_together(thread, promise.response.uri) if (line := thread.commitment(each.uri))
    ]


def _promise_to_reprice(tx: Transaction, thread: Thread, draft: UpdateDraft) -> Commitment:
    if draft.quantity is not None or draft.covers is not None:
        raise Invalid(fields={"cost": _("Correct the quantity and the cost one at a time.")})
    if draft.cost is None:
        raise Invalid(fields={"cost": _("This is required.")})
    promise = thread.commitment(reply_to_correct(tx.store, thread, draft.corrects).uri)
    if not (promise and promise.quantity):
        raise Invalid(fields={"cost": _("Only an acceptance or an offer that stands has a cost.")})
    return promise


def _reprice(tx: Transaction, thread: Thread, lines: list[Commitment], draft: UpdateDraft) -> list[Update]:
    require_room_to_correct(tx.store, thread, len(lines))
    currency = draft.currency or next(filter(None, (line.price.currency for line in lines)), None)
    costs = shared_out(draft.cost, [line.quantity for line in lines])
    if [(cost_of_part(line, line.quantity), line.price.currency) for line in lines] == [
        (cost, currency) for cost in costs
    ]:
        raise Conflict(_("That is what it says already."))
    with tx.adding_many():
        return [
            _send(tx, line, cost, currency, draft.comment) for line, cost in zip(lines, costs, strict=True)
        ]


def _send(
    tx: Transaction, line: Commitment, cost: Decimal | None, currency: str | None, comment: str | None
) -> Update:
    response = line.response
    fields = {"quantity": line.quantity, "cost": cost, "currency": currency, "comment": comment}
    if response.cost is None:
        # Nobody chose its readers with a cost in mind.
        fields["audience"] = Audience.ADDRESSEES.narrowed_to(response.audience or Audience.PUBLIC)
    return tx.add(compose_correction(tx, response, fields))
