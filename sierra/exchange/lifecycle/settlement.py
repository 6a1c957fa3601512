"""Settles one response from its updates, whatever order they came in.

Each side's steps are judged in the order of that side's own counter, against its own earlier steps and
the other side's enabling ones. So two steps that cross on a slow link both stand, and `Commitment`
says what they add up to. A corrected step counts with its new quantity, but enables all that it ever did.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal

from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.corrections import Corrections
from sierra.exchange.lifecycle.messages import Cause, Request, Response, Update
from sierra.exchange.lifecycle.steps import (
    AGREE,
    CANCEL,
    CORRECT,
    DECISIONS,
    DISPATCH,
    EXTEND,
    FREE,
    PROPOSALS,
    RECALL,
    RECEIVE,
    RELEASE,
    RETURN,
    STEPS,
    WITHDRAW,
    Side,
)

Counted = list[tuple[Update, Decimal]]
"""Updates that stand, each with the quantity that it covers."""


def settle(
    request: Request,
    response: Response,
    updates: Sequence[Update],
    corrections: Corrections,
    trust_supplier: bool = False,
) -> tuple[Commitment, list[Update]]:
    """Return a response's commitment, and those of the updates that stand. `updates` are in order of turn.

    A supplier books its own stock with `trust_supplier`: nothing that a peer retracts undoes its steps.
    """
    blank = Commitment(request, response)
    if restatements := corrections.of(response):
        blank.restated = blank.most_stated = max(blank.quantity, corrections.most_stated(response))
        blank.repriced = next((each for each in reversed(restatements) if each.cost is not None), None)
    elif not updates:
        return blank, []
    parties = {Side.REQUESTER: request.party, Side.SUPPLIER: response.party}
    sides: dict[Side, list[Update]] = {role: [] for role in Side}
    for update in updates:
        step = STEPS.get(update.step)
        if not (step and step.by and update.party == parties[step.by]):
            continue
        # A response may serve several requests. Its supplier speaks to all; each requester, for its own.
        ours = update.request == request.uri or (step.by is Side.SUPPLIER and not _says_taken(update))
        if step is DISPATCH and not trust_supplier and _passes_by(request, update):
            continue
        if ours and (step is CANCEL or update.response == response.uri):
            sides[step.by].append(update)
    if restatements:
        sides[Side.SUPPLIER] = sorted([*sides[Side.SUPPLIER], *restatements], key=lambda update: update.turn)
    if taken := next(filter(_says_taken, sides[Side.SUPPLIER]), None):
        # The load's journey belongs to the request that got it.
        let_go = (each for each in sides[Side.SUPPLIER] if STEPS[each.step] in (WITHDRAW, FREE, CORRECT))
        sides[Side.SUPPLIER] = [update for update in let_go if update.turn <= taken.turn]

    requesters, suppliers = (corrections.applied(sides[side]) for side in Side)
    unasked, ungiven = (_taken_back(sides[side], corrections) for side in Side)
    asked = _judge(blank, ungiven, requesters, False)
    given = _judge(blank, [*asked, *unasked], suppliers, trust_supplier)
    # Again, since a receipt after a cancel rests on a dispatch, and a return on that receipt.
    if not _all_stand(asked, requesters):
        asked = _judge(blank, [*given, *ungiven], requesters, False)
        given = _judge(blank, [*asked, *unasked], suppliers, trust_supplier)
    commitment = _adding(blank, [*asked, *given])
    commitment.reconsidered = bool(corrections) and any(map(corrections.of, sides[Side.REQUESTER]))
    if taken:
        commitment.taken, commitment.ruled_out = True, commitment.quantity
    entitled = [*sides[Side.REQUESTER], *sides[Side.SUPPLIER]]
    dated = _settle_dates(commitment, entitled, corrections.applied(updates), trust_supplier)
    # A proposal that was answered before it was taken back has had its effect.
    commitment.proposals = tuple(corrections.applied(commitment.proposals))
    return commitment, [*(update for update, _quantity in (*asked, *given)), *dated, *filter(None, [taken])]


def _says_taken(update: Update) -> bool:
    return update.step == FREE.name and update.cause == Cause.TAKEN


def _passes_by(request: Request, dispatch: Update) -> bool:
    """Return whether a shared load left out this site, as one that had cancelled or not confirmed."""
    return dispatch.request != request.uri and bool(dispatch.to) and request.site not in dispatch.to


def _all_stand(counted: Counted, updates: Sequence[Update]) -> bool:
    """Return whether each update stands for the quantity that it states, so that nothing more could enable it."""
    return len(counted) == len(updates) and all(quantity == update.quantity for update, quantity in counted)


def _taken_back(updates: Iterable[Update], corrections: Corrections) -> Counted:
    """Return what corrections have taken off these steps."""
    corrected = filter(corrections.of, updates) if corrections else ()
    return [
        (each, corrections.most_stated(each) - (corrections.quantity(each) or NONE)) for each in corrected
    ]


def _adding(blank: Commitment, counted: Counted) -> Commitment:
    commitment = replace(blank)
    for update, quantity in counted:
        _add(commitment, update, quantity)
    return commitment


def _add(commitment: Commitment, update: Update, quantity: Decimal) -> None:
    if update.step == CORRECT.name:
        _restate(commitment, quantity)
        return
    field = STEPS[update.step].figure(update.cause if commitment.consumable else None)
    setattr(commitment, field, getattr(commitment, field) + quantity)
    if update.step == FREE.name and update.cause != Cause.EXPIRED:
        commitment.ruled_out += quantity
    elif update.step == RECEIVE.name:
        commitment.missing = max(commitment.missing - quantity, NONE)
        commitment.surplus += update.surplus or NONE
    elif update.step == RELEASE.name:
        commitment.surplus_sent_back += update.surplus or NONE
    elif update.step == RETURN.name:
        commitment.surplus_returned += update.surplus or NONE
    elif update.step == DISPATCH.name:
        commitment.loads += (update,)


def _restate(commitment: Commitment, quantity: Decimal) -> None:
    """Give a response a new quantity. What it loses comes first out of what had been let go."""
    fewer = max(commitment.quantity - quantity, NONE)
    commitment.freed = max(commitment.freed - fewer, NONE)
    commitment.ruled_out = max(commitment.ruled_out - fewer, NONE)
    commitment.restated = quantity


def _judge(blank: Commitment, theirs: Counted, updates: Sequence[Update], trusted: bool) -> Counted:
    """Return those of one side's updates that stand, given what stands of the other side's."""
    if not updates:
        return []
    commitment = _adding(blank, [each for each in theirs if STEPS[each[0].step].enabling])
    standing: Counted = []
    for update in updates:
        step = STEPS[update.step]
        if step is CORRECT:
            _restate(commitment, update.quantity or NONE)
            standing.append((update, update.quantity or NONE))
            continue
        if step is CANCEL:
            quantity = limit = Decimal(not commitment.cancelled)
        elif step.limit:
            limit = step.limit(commitment)
            quantity = update.quantity if step.partial and update.quantity is not None else limit
        else:
            continue
        if commitment.response.also_fulfils and step.by is Side.SUPPLIER and not trusted:
            # The one load serves several requests, and this one may have wanted less than another.
            quantity = min(quantity, limit)
        if quantity > 0 and (trusted or quantity <= limit):
            _add(commitment, update, quantity)
            standing.append((update, quantity))
    return standing


def _settle_dates(
    commitment: Commitment, entitled: Iterable[Update], updates: Sequence[Update], trust_supplier: bool
) -> list[Update]:
    """Apply the agreed changes of end date, and return the proposals and answers that stand.

    Every agreed change has a message from the supplier, so the supplier's counter orders them.
    """
    proposals = {
        update.uri: update
        for update in entitled
        if STEPS[update.step] in PROPOSALS and update.stop and update.stop > commitment.start
    }
    answerer = {EXTEND.name: commitment.supplier, RECALL.name: commitment.request.party}
    answers: dict[str, Update] = {}
    changes: list[Update] = []
    for update in updates:
        if STEPS.get(update.step) not in DECISIONS:
            continue
        proposal, agreed = proposals.get(update.answers or ""), update.step == AGREE.name
        if proposal and proposal.uri not in answers and update.party == answerer[proposal.step]:
            answers[proposal.uri] = update
            if agreed:
                changes.append(proposal if proposal.step == RECALL.name else update)
        elif (
            trust_supplier and agreed and not proposal and update.party == commitment.supplier and update.stop
        ):
            # The `extend` has been taken away, but the time was promised.
            changes.append(update)

    for change in sorted(changes, key=lambda update: update.turn):
        if change.step == RECALL.name:
            # Never later: the time given up by an earlier recall may have been booked since.
            commitment.new_stop = min(filter(None, (commitment.stop, change.stop)))
        else:
            commitment.new_stop = change.stop or proposals[change.answers or ""].stop

    latest = {proposal.step: proposal for proposal in proposals.values()}
    commitment.proposals = tuple(proposal for proposal in latest.values() if proposal.uri not in answers)
    return [*proposals.values(), *answers.values()]
