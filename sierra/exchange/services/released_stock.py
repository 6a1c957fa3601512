"""Follows received goods out of our stock again: when they go back, or a step about them is corrected."""

from collections import defaultdict
from decimal import Decimal
from fractions import Fraction

from sierra.errors import Invalid
from sierra.exchange.lifecycle.allowed_steps import AllowedStep
from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.messages import Update
from sierra.exchange.lifecycle.steps import RECEIVE, RELEASE
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.schemas.drafts import UpdateDraft
from sierra.exchange.services.loan_ledger import position_of
from sierra.exchange.services.received_holdings import (
    as_goods,
    goods_in_one_of,
    holdings_of,
    in_line,
    in_unit_of,
    stocked,
)
from sierra.exchange.services.received_stock import own_line
from sierra.i18n import _
from sierra.stock.booking_windows import peak
from sierra.stock.models import Resource
from sierra.stock.pack_rounding import excess, unrounded
from sierra.stock.services.bookings import guard_bookings, promised_windows
from sierra.stock.services.count_corrections import record_correction
from sierra.stock.services.ledger import Movement, Reason, record_movement
from sierra.stock.services.stock_card import movements_about
from sierra.stock.units import PLACES, rescale
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction


def left_to_send_back(store: Store, option: AllowedStep) -> Decimal:
    """Return how much a release usually covers. Of consumables in our stock, that is what is still free there."""
    commitment, free = option.commitment, NONE
    if not (commitment and commitment.consumable):
        return option.usual
    for line, left in stocked(store, commitment):
        if factor := goods_in_one_of(store, line, commitment):
            here = min(left, _unpromised(store, line))
            free += rescale(here, factor / commitment.response.goods_per_unit)
    return min(free, option.usual) or option.usual


def is_used_up(store: Store, option: AllowedStep) -> bool:
    """Return whether a step would send back consumables that all went into our stock, of which none is left."""
    commitment = option.commitment
    if not (commitment and commitment.consumable and option.step is RELEASE):
        return False
    holdings = holdings_of(store, commitment)
    stocked_in_all = round(sum((goods for _line, goods in holdings), Fraction(0)), PLACES)
    in_stock = stocked_in_all >= Fraction(commitment.goods(option.most))
    return in_stock and not any(line.quantity for line, _goods in holdings)


def _unpromised(store: Store, line: Resource) -> Decimal:
    """Unlike what is available, this includes what has expired or is damaged, which may well be sent back."""
    now = store.clock()
    return excess(line, line.quantity, peak(promised_windows(store, line.uri, now, None), now, None))


def take_out(
    tx: Transaction,
    commitment: Commitment,
    quantity: Decimal,
    draft: UpdateDraft,
    surplus: Decimal = NONE,
    mistake: int | None = None,
) -> None:
    """Take what is sent back out of our stock, as far as it went in. What is promised to others cannot go."""
    goods, earlier = commitment.goods(quantity, commitment.released), commitment.goods(commitment.released)
    if not commitment.consumable and quantity and quantity >= commitment.borrowed:
        surplus = commitment.surplus_here
    if draft.resource:
        line = own_line(tx.store, draft.resource)
        part = in_unit_of(tx.store, line, commitment, goods + surplus, earlier)
        _change(tx, line, commitment, Reason.RETURNED, -part, draft.comment, mistake)
    else:
        _take_from_lines(tx, commitment, goods + surplus, earlier, Reason.RETURNED, draft.comment, mistake)


def _take_from_lines(
    tx: Transaction,
    commitment: Commitment,
    goods: Decimal,
    earlier: Decimal,
    reason: Reason,
    comment: str | None,
    mistake: int | None,
) -> None:
    lines = [(line, left) for line, left in stocked(tx.store, commitment) if left]
    for place, (line, left) in enumerate(lines, 1):
        wanted = in_unit_of(tx.store, line, commitment, goods, earlier)
        # The last line is asked for all that remains, so that a shortage is refused with its figures.
        free = wanted if place == len(lines) else _unpromised(tx.store, line)
        if part := min(wanted, left, free):
            _change(tx, line, commitment, reason, -part, comment, mistake)
            rest = excess(line, wanted, part)
            goods = rescale(rest, goods_in_one_of(tx.store, line, commitment) or Fraction(1))


def _change(
    tx: Transaction,
    line: Resource,
    commitment: Commitment,
    reason: Reason,
    change: Decimal,
    comment: str | None,
    mistake: int | None,
) -> None:
    """Change a line's quantity. For a correction, `mistake` is the position of the step that it corrects."""
    about = commitment.response.uri
    with guard_bookings(tx, line.uri):
        if mistake is None:
            record_movement(tx, line.uri, reason, change, about, comment)
        else:
            record_correction(tx, line.uri, change, mistake, about, comment, reason=reason)


def follow_correction(
    tx: Transaction, thread: Thread, step: Update, correction: Update, draft: UpdateDraft
) -> None:
    """Correct our stock with a receipt that went into it, or a release that came out. `thread` is as it was."""
    commitment = thread.commitment(step.response)
    if commitment is None or step.step not in (RECEIVE.name, RELEASE.name):
        return
    latest = [step, *thread.corrections.of(step)][-1]
    movements = [each for each in _made_with(tx.store, thread, step) if each.by != commitment.supplier]
    mistake = min([position_of(tx.store, step), *(each.position for each in movements)])
    was, now = (
        commitment.goods(each.quantity or NONE) + (each.surplus or NONE) for each in (latest, correction)
    )
    if step.step == RELEASE.name and now > was:
        more = (correction.quantity or NONE) - (latest.quantity or NONE)
        take_out(
            tx, commitment, more, draft, (correction.surplus or NONE) - (latest.surplus or NONE), mistake
        )
        return
    held = {line.uri: left for line, left in stocked(tx.store, commitment)}
    if step.step == RECEIVE.name and draft.into_stock and not movements:
        raise Invalid(
            fields={"into_stock": _("The rest did not enter our stock. Use Add stock for the surplus.")}
        )
    # A receipt of several lots has a movement for each, and is corrected in the last.
    for movement in movements[-1:] if step.step == RECEIVE.name else movements:
        line = tx.store.find(Resource, movement.resource)
        may_have_moved = step.step == RECEIVE.name and now < was and held.keys() - {movement.resource}
        if may_have_moved and (
            line is None or in_unit_of(tx.store, line, commitment, was - now) > held[line.uri]
        ):
            _take_from_lines(tx, commitment, was - now, NONE, Reason.CORRECTED, correction.comment, mistake)
            continue
        if line is None:
            continue
        old, new = (in_unit_of(tx.store, line, commitment, goods) for goods in (was, now))
        if step.step == RECEIVE.name:
            change = new - old
        else:
            # Only what came out of this line goes back into it.
            change = min(old, -movement.change) - min(new, -movement.change)
            taken = rescale(-movement.change, goods_in_one_of(tx.store, line, commitment) or Fraction(1))
            was, now = max(was - taken, NONE), max(now - taken, NONE)
        if change:
            _change(tx, line, commitment, Reason.CORRECTED, change, correction.comment, mistake)


def _made_with(store: Store, thread: Thread, step: Update) -> list[Movement]:
    """Return the movements of a receipt, which follow it in the journal, or of a release, which precede it."""
    alike = (each for each in thread.updates if (each.step, each.response) == (step.step, step.response))
    written = {each.uri: position_of(store, each) for each in alike}
    found = []
    for movement in movements_about(store, step.response or ""):
        before = [uri for uri, position in written.items() if position < movement.position]
        if step.step == RECEIVE.name:
            ours = movement.reason is Reason.RECEIVED and before[-1:] == [step.uri]
        else:
            ours = movement.reason is Reason.RETURNED and list(written)[len(before) :][:1] == [step.uri]
        if ours:
            found.append(movement)
    return found


def follow_returns(tx: Transaction, commitment: Commitment) -> None:
    """Take borrowed equipment out of our stock once its owner has it back or has written it off.

    If the owner takes that word back, the equipment comes back too. These movements are all by the owner.
    """
    if commitment.consumable or not (movements := movements_about(tx.store, commitment.response.uri)):
        return
    here = commitment.goods(commitment.borrowed) + commitment.surplus_here if commitment.borrowed else NONE
    holdings = holdings_of(tx.store, commitment)
    too_much = sum(goods for _line, goods in holdings) - Fraction(unrounded(commitment.booking, here))
    dropped: dict[str, Fraction] = defaultdict(Fraction)
    last_dropped: dict[str, int] = {}
    for movement in movements:
        if movement.by == commitment.supplier:
            if movement.change < 0:
                last_dropped[movement.resource] = movement.position
            dropped[movement.resource] -= as_goods(tx.store, commitment, movement, movement.change)
    for line, goods in holdings:
        if too_much > 0 and (commitment.returned or commitment.written_off):
            reason, part = Reason.RETURNED, -min(too_much, goods)
        else:
            reason, part = Reason.CORRECTED, max(min(-too_much, dropped[line.uri]), Fraction(0))
        too_much += part
        change = max(in_line(tx.store, commitment, line, part), -line.quantity)
        about, owner = commitment.response.uri, commitment.supplier
        if change > 0:
            record_correction(tx, line.uri, change, last_dropped[line.uri], about, by=owner)
        elif change:
            record_movement(tx, line.uri, reason, change, about, by=owner)
