"""Taking a step in a request's life."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import Any

from sierra.errors import Conflict, Invalid
from sierra.exchange.lifecycle.allowed_steps import AllowedStep, steps_open_to
from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.messages import Cause, Response, Status, Update
from sierra.exchange.lifecycle.risk import is_risk_note
from sierra.exchange.lifecycle.steps import (
    AGREE,
    ASK,
    CORRECT,
    DISPATCH,
    EXTEND,
    NOTE,
    PROPOSALS,
    RECEIVE,
    RELEASE,
    RETURN,
    STEPS,
    WRITE_OFF,
    Side,
    Step,
)
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.schemas.drafts import UpdateDraft
from sierra.exchange.services import received_stock, returned_stock
from sierra.exchange.services.borrowed_equipment import require_back_in_time
from sierra.exchange.services.corrections import correct, correct_surplus
from sierra.exchange.services.cost_corrections import correct_cost
from sierra.exchange.services.loan_ledger import position_of
from sierra.exchange.services.message_composer import compose, not_possible, speaker
from sierra.exchange.services.released_stock import left_to_send_back, take_out
from sierra.exchange.services.unit_conversion import (
    beyond_the_rest,
    has_changed_unit,
    require_exact,
    step_quantity,
    surplus_in,
)
from sierra.exchange.tracking.thread_lookup import MAX_REPLIES, find_thread, reply_limit
from sierra.i18n import _
from sierra.stock.models import Resource
from sierra.stock.quantities import unit_in_words
from sierra.stock.services import bookings
from sierra.stock.services.availability import publish_availability
from sierra.stock.services.count_corrections import discount_found
from sierra.stock.services.ledger import Reason, record_loans, record_movement, unentered_loans
from sierra.stock.services.shortfalls import require_fit_to_send
from sierra.storage.transaction import Transaction

# Both are short of what a peer heeds, so that there is always room to finish.
MAX_REMARKS = MAX_REPLIES // 3
MAX_PARTIAL_STEPS = MAX_REPLIES * 2 // 3


def take_step(tx: Transaction, draft: UpdateDraft) -> Update:
    """Check a user's step against what is possible now, and send it."""
    thread = find_thread(tx.store, draft.request)
    if thread is None:
        raise Invalid(fields={"request": _("There is no such request, or it is not shared with you.")})
    if draft.step == CORRECT.name:
        _refuse_misplaced_fields(CORRECT, draft)
        return (correct if draft.cost is None else correct_cost)(tx, thread, draft)
    if correction := correct_surplus(tx, thread, draft):
        return correction
    if draft.quantity == 0:
        raise Invalid(fields={"quantity": _("The quantity must be more than 0.")})
    return take_allowed_step(tx, thread, _choose(tx, thread, draft), draft)


def take_allowed_step(tx: Transaction, thread: Thread, option: AllowedStep, draft: UpdateDraft) -> Update:
    """Send one of the steps that are open to this site, on the draft's terms."""
    step, commitment = option.step, option.commitment
    _refuse_misplaced_fields(step, draft)
    _require_room(tx, thread, option, draft)

    fields: dict[str, Any] = {"comment": draft.comment}
    if step in (ASK, NOTE):
        commitment = thread.commitment(draft.response)
        fields |= _remark(thread, option, draft)
    elif commitment and step in PROPOSALS:
        fields["stop"] = _proposed_stop(step, commitment, draft)
    elif commitment and option.proposal:
        fields |= {"answers": option.proposal.uri, "stop": option.proposal.stop}
        if step is AGREE and option.proposal.step == EXTEND.name and option.party == tx.store.uri:
            _require_free_for_longer(tx, commitment, option.proposal)
    elif commitment and step.partial:
        return _count(tx, thread, option, draft)
    return send_update(tx, thread, step, option.party, commitment, fields)


def _count(tx: Transaction, thread: Thread, option: AllowedStep, draft: UpdateDraft) -> Update:
    """Send a user's step that counts units, with what it does to the requester's own stock."""
    step, commitment = option.step, option.commitment
    assert commitment
    unused = step in (RETURN, WRITE_OFF) and commitment.consumable and commitment.coming_back
    cause = Cause.UNUSED if unused else None
    surplus = beyond_the_rest(option, draft) if step in (RELEASE, RETURN) else NONE
    quantity = (
        option.most if surplus else step_quantity(option, draft, getattr(commitment, step.figure(cause)))
    )
    if quantity is None:
        quantity = left_to_send_back(tx.store, option) if step is RELEASE else option.usual
    if step is RECEIVE and commitment.may_turn_up and quantity > commitment.in_transit + commitment.untraced:
        cause = Cause.FOUND
    fields = {"comment": draft.comment, "cause": cause, "surplus": surplus or surplus_in(commitment, draft)}
    if quantity != option.most and (step is not RECEIVE or draft.into_stock):
        require_exact(commitment, quantity)
    if step is RELEASE:
        take_out(tx, commitment, quantity, draft, surplus)
    update = move(tx, thread, step, commitment, quantity, fields)
    if draft.into_stock:
        tx.once_added(partial(received_stock.put_in, tx, thread, commitment, update, draft))
    return update


def _refuse_misplaced_fields(step: Step, draft: UpdateDraft) -> None:
    """Refuse what would otherwise be ignored, since its sender expects stock to change."""
    errors = {}
    if step is not RECEIVE:
        names = ("into_stock",) if step is CORRECT else ("into_stock", "surplus")
        errors = {name: _("This goes only with a receipt.") for name in names if getattr(draft, name)}
    if step is not CORRECT:
        misplaced = (name for name in ("corrects", "cost", "currency") if getattr(draft, name) is not None)
        errors |= dict.fromkeys(misplaced, _("This goes only with a correction."))
    if draft.resource and not (draft.into_stock or step is RELEASE):
        errors["resource"] = _("This goes only with goods that enter our stock, or are sent back from it.")
    if errors:
        raise Invalid(fields=errors)


def move(
    tx: Transaction,
    thread: Thread,
    step: Step,
    commitment: Commitment,
    quantity: Decimal,
    fields: dict[str, Any],
) -> Update:
    """Send a step that covers `quantity` of the request, and change the supplier's stock where that is ours."""
    party = commitment.supplier if step.by is Side.SUPPLIER else thread.request.party
    fields = fields | {"quantity": quantity}
    goods = commitment.goods(quantity, after=getattr(commitment, step.figure(fields.get("cause"))))
    item = tx.store.find(Resource, commitment.item or "") if commitment.supplier == tx.store.uri else None
    if item and step is WRITE_OFF and not commitment.consumable:
        with bookings.guard_bookings(tx, item.uri):
            update = send_update(tx, thread, step, party, commitment, fields)
            _enter_in_ledger(tx, item, Reason.LOST, -goods, update)
        return update
    leaving = _leaving(step, commitment, quantity)
    if leaving > 0 and commitment.item and commitment.supplier == tx.store.uri and item is None:
        raise Conflict(_("“%(name)s” has been withdrawn.", name=commitment.item_name))
    if item and leaving > 0:
        _require_same_unit(item, commitment)
        require_fit_to_send(tx, item, commitment.booking, commitment.goods(leaving, commitment.sent))
    promised = commitment.response
    if item and step is DISPATCH and (item.lot, item.expires) != (promised.lot, promised.expires):
        fields |= {"lot": item.lot, "expires": item.expires, "relabelled": True}
    update = send_update(tx, thread, step, party, commitment, fields)
    if item and commitment.consumable and step is DISPATCH:
        tx.once_added(partial(_enter_in_ledger, tx, item, Reason.DISPATCHED, -goods, update))
    elif step is RETURN:
        tx.once_added(partial(_take_back, tx, thread, commitment, update))
    if item and not commitment.consumable:
        tx.once_added(partial(record_loans, tx, item.uri, update.request, update.comment))
    return update


def _take_back(tx: Transaction, thread: Thread, commitment: Commitment, update: Update) -> None:
    for line, change in returned_stock.lines_to_return_to(tx, thread, commitment, update):
        _enter_in_ledger(tx, line, Reason.RETURNED, change, update)
        if commitment.consumable and commitment.loads and update.cause != Cause.UNUSED:
            discount_found(tx, line.uri, change, position_of(tx.store, commitment.loads[0]))


def _require_same_unit(item: Resource, commitment: Commitment) -> None:
    """Refuse to send or book what was promised in another unit. That can change once the promise's time has passed."""
    if has_changed_unit(item, commitment):
        raise Conflict(
            _(
                "“%(item)s” is now counted in %(unit)s. Withdraw this promise, and answer again.",
                item=item.name,
                unit=unit_in_words(item),
            )
        )


def _enter_in_ledger(
    tx: Transaction, item: Resource, reason: Reason, change: Decimal, update: Update
) -> None:
    # A requester may sign for goods that a count has taken off the books already.
    change, lent = max(change, -item.quantity), unentered_loans(tx.store, item.uri)
    record_movement(tx, item.uri, reason, change, update.request, update.comment, lent=lent)
    publish_availability(tx, item.uri)


def _leaving(step: Step, commitment: Commitment, quantity: Decimal) -> Decimal:
    """How much it takes off the shelf. What a requester has signed for is gone already, whatever our books say."""
    if step is DISPATCH:
        return commitment.dispatched + quantity - commitment.sent
    if step is RECEIVE and commitment.request.party == commitment.supplier:
        return commitment.received + quantity - commitment.sent
    return NONE


def send_update(
    tx: Transaction,
    thread: Thread,
    step: Step,
    party: str,
    commitment: Commitment | None,
    fields: dict[str, Any],
) -> Update:
    """Address an update to the other side, and send it. Nothing is checked."""
    request = thread.request
    to: Iterable[str]
    if party == request.party:
        to = [commitment.supplier] if commitment else request.sites
    elif commitment and commitment.response.also_fulfils and step is DISPATCH:
        others = (find_thread(tx.store, uri) for uri in commitment.response.requests if uri != request.uri)
        served = (other for other in others if other and _awaits(other, commitment.response))
        to = sorted({request.site, *(other.request.site for other in served)})
    elif step in (ASK, NOTE):
        # Not to the others who share a response: a remark is about this request alone.
        to = [request.site]
    else:
        to = (commitment and commitment.response.to) or [request.site]
    about = {
        "request": request.uri,
        "step": step.name,
        "response": commitment and commitment.response.uri,
        "to": to,
    }
    return tx.add(compose(tx, Update, party, about | fields))


def _awaits(thread: Thread, response: Response) -> bool:
    """Whether a shared load is for this request too: it has accepted or confirmed, and not cancelled."""
    share = thread.as_booked(response)
    return not (thread.cancelled or share.taken) and bool(
        response.status is Status.ACCEPTED or share.confirmed
    )


def _choose(tx: Transaction, thread: Thread, draft: UpdateDraft) -> AllowedStep:
    if draft.response and not any(response.uri == draft.response for response in thread.responses):
        raise Invalid(fields={"response": _("This is not a response to that request.")})
    options = [option for option in steps_open_to(thread, tx.store.uri) if option.step.name == draft.step]
    if draft.response:
        options = [o for o in options if o.commitment is None or o.commitment.response.uri == draft.response]
    if draft.answers:
        options = [o for o in options if o.proposal is None or o.proposal.uri == draft.answers]
    if draft.on_behalf_of or any(option.party == tx.store.uri for option in options):
        party = speaker(tx.store, draft.on_behalf_of)
        options = [option for option in options if option.party == party]
    if not options:
        raise not_possible(tx.store, thread, draft.step)
    responses = dict.fromkeys(option.commitment.response.uri for option in options if option.commitment)
    if len(responses) > 1:
        raise Invalid(
            fields={"response": _("Say which response this is for: %(uris)s.", uris=", ".join(responses))}
        )
    return options[0]


def _require_room(tx: Transaction, thread: Thread, option: AllowedStep, draft: UpdateDraft) -> None:
    sent = [update for update in thread.updates if update.site == tx.store.uri and not is_risk_note(update)]
    if sum(update.step == option.step.name for update in sent) >= (most := reply_limit(option.step.name)):
        raise Conflict(_("One site can take this step at most %(limit)s times for a request.", limit=most))
    if option.step in (ASK, NOTE, *PROPOSALS):
        if sum(STEPS.get(update.step) in (ASK, NOTE, *PROPOSALS) for update in sent) >= MAX_REMARKS:
            raise Conflict(_("A request can have at most %(limit)s notes from one site.", limit=MAX_REMARKS))
    elif (
        len(sent) >= MAX_PARTIAL_STEPS and (step_quantity(option, draft, NONE) or option.usual) < option.most
    ):
        raise Conflict(_("This request has so many steps that each must now cover all that is left."))


def _remark(thread: Thread, option: AllowedStep, draft: UpdateDraft) -> dict[str, Any]:
    if option.step is ASK:
        return {"topic": draft.topic or "information"}
    if not draft.comment:
        raise Invalid(fields={"comment": _("Write the note.")})
    question = question_meant(thread, option.party, draft.response, draft.answers)
    if question is None:
        if draft.answers:
            raise Conflict(_("That question is not waiting for an answer from this site."))
        return {}
    to_the_asker = {"to": [question.party]} if option.party == thread.request.party else {}
    return {"answers": question.uri, **to_the_asker}


def question_meant(thread: Thread, party: str, response: str | None, answers: str | None) -> Update | None:
    """Return the question that a note answers: the one that it names, or else the latest that is open."""
    for question in reversed(thread.questions_for(party)):
        if answers in (None, question.uri) and response in (None, question.response):
            return question
    return None


def _proposed_stop(step: Step, commitment: Commitment, draft: UpdateDraft) -> datetime:
    if draft.stop is None:
        raise Invalid(fields={"stop": _("Give the new end.")})
    if draft.stop <= commitment.start:
        raise Invalid(fields={"stop": _("The end must be after the start.")})
    if step is EXTEND and commitment.stop and draft.stop <= commitment.stop:
        raise Invalid(fields={"stop": _("The new end must be later than the present one.")})
    if step is not EXTEND and commitment.stop and draft.stop >= commitment.stop:
        raise Invalid(fields={"stop": _("The new end must be earlier than the present one.")})
    return draft.stop


def _require_free_for_longer(tx: Transaction, commitment: Commitment, proposal: Update) -> None:
    if not (commitment.stop and proposal.stop and proposal.stop > commitment.stop):
        return
    if item := tx.store.find(Resource, commitment.item or ""):
        _require_same_unit(item, commitment)
        booked, besides = commitment.goods(commitment.waiting + commitment.out), commitment.response.uri
        require_back_in_time(tx.store, item, booked, commitment.stop, proposal.stop, besides)
        bookings.require_free(tx.store, item, booked, commitment.stop, proposal.stop, besides)
    elif commitment.waiting:
        raise Conflict(_("“%(name)s” has been withdrawn.", name=commitment.item_name))
