"""Goods that this site receives: into its stock, and out of it again when they go back.

The ledger is the only account of this. Each of these movements is `about` the response that brought the goods.
"""

from collections import defaultdict
from decimal import Decimal
from fractions import Fraction

from sierra.errors import Conflict, Invalid
from sierra.exchange.lifecycle.allowed_steps import AllowedStep
from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.messages import Update
from sierra.exchange.lifecycle.steps import DISPATCH, RECEIVE, RELEASE
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.schemas.drafts import UpdateDraft
from sierra.exchange.services.loan_ledger import position_of
from sierra.exchange.services.message_composer import known
from sierra.exchange.services.unit_conversion import goods_in_one
from sierra.i18n import _
from sierra.records.audience import SITE_ITSELF, Audience
from sierra.records.text_normalising import fold
from sierra.records.validation_errors import validated
from sierra.stock.booking_windows import peak
from sierra.stock.models import Resource
from sierra.stock.pack_rounding import excess, unrounded, written_as
from sierra.stock.services.bookings import guard_bookings
from sierra.stock.services.categories import Categories
from sierra.stock.services.count_corrections import record_correction
from sierra.stock.services.ledger import (
    Movement,
    Reason,
    movements_about,
    moves_out_of,
    past_conversions,
    record_movement,
    record_opening,
)
from sierra.stock.services.resources import add_resource
from sierra.stock.units import PLACES, as_quantity, pack_of, ratio, rescale, same_unit
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_MAX_LINES_WEIGHED = 200


def can_enter_stock(store: Store, commitment: Commitment) -> bool:
    """Return whether these goods come to this site from somebody else."""
    return commitment.request.party == store.uri != commitment.supplier


def is_anothers_load(thread: Thread, commitment: Commitment) -> bool:
    """Return whether a load is shared, and was sent or promised in the first place for another request."""
    response = commitment.response
    if not response.also_fulfils:
        return False
    loads = [each.request for each in thread.standing(DISPATCH.name) if each.response == response.uri]
    return any(uri != thread.request.uri for uri in loads or [response.request])


def stocked(store: Store, commitment: Commitment) -> list[tuple[Resource, Decimal]]:
    """Return our lines that these goods went into or were moved to, each with how much of them it has, in its unit."""
    return [(line, _in_line(store, commitment, line, goods)) for line, goods in _holdings(store, commitment)]


def _holdings(store: Store, commitment: Commitment) -> list[tuple[Resource, Fraction]]:
    """Follow the goods through the ledger, and return how much of them each line has, in the unit of the goods."""
    held: dict[str, Fraction] = {}
    waiting = movements_about(store, commitment.response.uri)[::-1]
    while waiting:
        movement = waiting.pop()
        arrives_in, goods = movement.resource, _as_goods(store, commitment, movement, movement.change)
        if movement.reason is Reason.MOVED and movement.about:
            # What else the line had is taken to move first, since these goods will have to go back.
            stays = _as_goods(store, commitment, movement, movement.balance)
            arrives_in, goods = movement.about, min(-goods, held[movement.resource] - stays)
            if goods <= 0:
                continue
            held[movement.resource] -= goods
        if arrives_in not in held:
            held[arrives_in] = Fraction(0)
            waiting += moves_out_of(store, arrives_in, movement.position)
            waiting.sort(key=lambda each: -each.position)
        held[arrives_in] += goods
        # Goods that went back from another line than ours had them in are gone all the same.
        for uri in held if held[arrives_in] < 0 else ():
            made_up = max(min(held[uri], -held[arrives_in]), Fraction(0))
            held[uri] -= made_up
            held[arrives_in] += made_up
    lines = ((store.find(Resource, uri), goods) for uri, goods in held.items())
    return [(line, max(goods, Fraction(0))) for line, goods in lines if line]


def _as_goods(store: Store, commitment: Commitment, movement: Movement, quantity: Decimal) -> Fraction:
    """Return a movement's figure in the unit of the goods. Its line may have changed its unit, or be gone."""
    if (line := store.find(Resource, movement.resource)) is None:
        return Fraction(quantity) * (goods_in_one(commitment, movement.unit) or 1)
    now = unrounded(line, rescale(quantity, _relating(store, commitment, movement.unit, line)))
    return Fraction(now) * (_goods_in_one_of(store, line, commitment) or 1)


def _in_line(store: Store, commitment: Commitment, line: Resource, goods: Fraction) -> Decimal:
    return as_quantity(round(goods / (_goods_in_one_of(store, line, commitment) or 1), PLACES))


def _relating(store: Store, commitment: Commitment, unit: str | None, line: Resource) -> Fraction:
    """Return how much of a line's unit makes one that it had before. A unit that was only renamed gives 1."""
    by_pack = ratio(unit, line.unit, pack_of(line), commitment.pack)
    return by_pack or ratio(unit, line.unit, *past_conversions(store, line)) or Fraction(1)


def _goods_in_one_of(store: Store, line: Resource, commitment: Commitment) -> Fraction | None:
    response = commitment.response
    if line.uri == commitment.item:
        # The goods came from this very line, whose unit the response has unless that has been changed.
        stated = response.supplied_unit if response.supplied else response.unit
        if not (stated and line.unit) or same_unit(stated, line.unit):
            return Fraction(1)
    by_pack = goods_in_one(commitment, line.unit, pack_of(line))
    return by_pack or ratio(line.unit, commitment.goods_unit, *past_conversions(store, line))


def in_unit_of(
    store: Store, line: Resource, commitment: Commitment, goods: Decimal, after: Decimal = NONE
) -> Decimal:
    """Return a quantity of a response's goods in a line's unit, as the part that follows `after`."""
    factor = _goods_in_one_of(store, line, commitment)
    if factor is None:
        raise Conflict(
            _(
                "“%(item)s” is counted in %(own)s, and these goods in %(unit)s. "
                "Give it a pack size that relates the two.",
                item=line.name,
                own=line.unit or _("pieces"),
                unit=commitment.goods_unit or _("pieces"),
            )
        )
    part = rescale(after + goods, 1 / factor) - rescale(after, 1 / factor)
    return written_as(line, Fraction(goods) / factor, part)


def fitting_lines(store: Store, commitment: Commitment) -> list[Resource]:
    """Return our lines that these goods could join: those that they went into before, then others like them."""
    earlier = [line for line, _left in stocked(store, commitment)]
    own, category = store.select(Resource, SITE_ITSELF).own(), _category(store, commitment)
    named = own.matching(commitment.item_name).page(_MAX_LINES_WEIGHED)
    alike = own.matching("", [category]).page(_MAX_LINES_WEIGHED) if category else []
    lines = {line.uri: line for line in (*earlier, *named, *alike)}.values()
    return [
        line for line in lines if not _misfit(line, commitment) and _goods_in_one_of(store, line, commitment)
    ]


def usual_line(store: Store, commitment: Commitment) -> Resource | None:
    """Return the line that goods join unless the user says otherwise. Borrowed ones stay apart from our own."""
    lines = fitting_lines(store, commitment)
    earlier = {line.uri for line, _left in stocked(store, commitment)}
    if lines and lines[0].uri in earlier:
        return lines[0]
    goods = fold(commitment.item_name), fold(commitment.batch.lot or ""), commitment.batch.expires
    same = [line for line in lines if (fold(line.name), fold(line.lot or ""), line.expires) == goods]
    return same[0] if len(same) == 1 and commitment.consumable else None


def _misfit(line: Resource, commitment: Commitment) -> str | None:
    batch = commitment.batch
    if line.consumable != commitment.consumable:
        return _("One of these is used up and the other is lent, so they cannot share a line.")
    other_lot = batch.lot and fold(batch.lot) != fold(line.lot or "")
    if other_lot or (batch.expires and batch.expires != line.expires):
        return _("That line has another lot or expiry date. Put these goods in a new line.")
    return None


def put_in(
    tx: Transaction, thread: Thread, commitment: Commitment, receipt: Update, draft: UpdateDraft
) -> None:
    """Add a receipt's goods, with its surplus, to our stock. `commitment` is as it stood before the receipt."""
    if not can_enter_stock(tx.store, commitment):
        raise Invalid(
            fields={"into_stock": _("Only what another organisation sends us can enter our stock.")}
        )
    if is_anothers_load(thread, commitment) and not draft.ours_alone:
        raise Conflict(
            _(
                "This one load is shared with another organisation's request, and they may have put it into their "
                "stock. Ask them, and then confirm that these goods are ours alone (“ours_alone”)."
            )
        )
    goods = commitment.goods(receipt.quantity or NONE, commitment.received) + (receipt.surplus or NONE)
    earlier = commitment.goods(commitment.received) + commitment.surplus
    shared = (
        _("From a load that is shared with another request.") if commitment.response.also_fulfils else None
    )
    about, comment = commitment.response.uri, " ".join(filter(None, (shared, draft.comment))) or None
    if line := _chosen_line(tx.store, commitment, draft):
        record_movement(
            tx,
            line.uri,
            Reason.RECEIVED,
            in_unit_of(tx.store, line, commitment, goods, earlier),
            about,
            comment,
        )
    else:
        line = _new_line(tx.store, commitment, draft)
        line = add_resource(tx, line.changed(quantity=in_unit_of(tx.store, line, commitment, goods, earlier)))
        record_opening(tx, line, Reason.RECEIVED, about, comment)


def _chosen_line(store: Store, commitment: Commitment, draft: UpdateDraft) -> Resource | None:
    if not draft.resource:
        return None if draft.new_line or draft.stock_unit or draft.place else usual_line(store, commitment)
    line = _own_line(store, draft.resource)
    if error := _misfit(line, commitment):
        raise Invalid(fields={"resource": error})
    return line


def _own_line(store: Store, uri: str) -> Resource:
    line = known(store, Resource, uri, "resource")
    if line.site != store.uri:
        raise Invalid(fields={"resource": _("Choose one of this site's own resources.")})
    return line


def _new_line(store: Store, commitment: Commitment, draft: UpdateDraft) -> Resource:
    """Describe the goods as their supplier did, to no more people than the supplier would."""
    response, source = commitment.response, store.find(Resource, commitment.item or "")
    unit = draft.stock_unit or commitment.goods_unit
    if not goods_in_one(commitment, unit):
        raise Invalid(fields={"stock_unit": _("It is not known how many of these the goods make.")})
    is_hidden = commitment.item is not None and not (source and source.audience is Audience.PUBLIC)
    values = {
        "name": commitment.item_name,
        "product": source and source.product,
        "unit": unit,
        "consumable": commitment.consumable,
        "category": _category(store, commitment),
        "place": draft.place,
        "audience": Audience.PRIVATE if is_hidden or commitment.request.exercise else None,
    }
    packed = {"pack_size", "pack_unit"} if same_unit(unit, commitment.goods_unit) else set()
    values |= commitment.batch.model_dump(include={"lot", "expires"})
    return validated(Resource, values | response.model_dump(include=packed))


def _category(store: Store, commitment: Commitment) -> str | None:
    source = store.find(Resource, commitment.item or "")
    category = (source and source.category) or commitment.request.category
    return category if category and category in Categories(store, SITE_ITSELF) else None


def left_to_send_back(store: Store, option: AllowedStep) -> Decimal:
    """Return how much a release usually covers. Of consumables in our stock, that is what is still free there."""
    commitment, free = option.commitment, NONE
    if not (commitment and commitment.consumable):
        return option.usual
    for line, left in stocked(store, commitment):
        if factor := _goods_in_one_of(store, line, commitment):
            here = min(left, _unpromised(store, line))
            free += rescale(here, factor / commitment.response.goods_per_unit)
    return min(free, option.usual) or option.usual


def _unpromised(store: Store, line: Resource) -> Decimal:
    """Unlike what is available, this includes what has expired or is damaged, which may well be sent back."""
    return excess(line, line.quantity, peak(line.busy_windows(), store.clock(), None))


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
        line = _own_line(tx.store, draft.resource)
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
            goods = rescale(rest, _goods_in_one_of(tx.store, line, commitment) or Fraction(1))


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
    for movement in movements:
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
            taken = rescale(-movement.change, _goods_in_one_of(tx.store, line, commitment) or Fraction(1))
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
    holdings = _holdings(tx.store, commitment)
    too_much = sum(goods for _line, goods in holdings) - Fraction(unrounded(commitment.booking, here))
    dropped: dict[str, Fraction] = defaultdict(Fraction)
    last_dropped: dict[str, int] = {}
    for movement in movements:
        if movement.by == commitment.supplier:
            if movement.change < 0:
                last_dropped[movement.resource] = movement.position
            dropped[movement.resource] -= _as_goods(tx.store, commitment, movement, movement.change)
    for line, goods in holdings:
        if too_much > 0 and (commitment.returned or commitment.written_off):
            reason, part = Reason.RETURNED, -min(too_much, goods)
        else:
            reason, part = Reason.CORRECTED, max(min(-too_much, dropped[line.uri]), Fraction(0))
        too_much += part
        change = max(_in_line(tx.store, commitment, line, part), -line.quantity)
        about, owner = commitment.response.uri, commitment.supplier
        if change > 0:
            record_correction(tx, line.uri, change, last_dropped[line.uri], about, by=owner)
        elif change:
            record_movement(tx, line.uri, reason, change, about, by=owner)


def proposes_stock(store: Store, thread: Thread, commitment: Commitment) -> bool:
    """Return whether a receipt goes into stock unless the user says otherwise."""
    if not can_enter_stock(store, commitment) or is_anothers_load(thread, commitment):
        return False
    usual = commitment.consumable and not thread.request.exercise
    return usual or bool(stocked(store, commitment))
