"""Correcting or voiding an answer or a step, and setting the stock right with it."""

from contextlib import nullcontext
from decimal import Decimal
from typing import Any

from sierra.errors import Conflict, Invalid
from sierra.exchange.lifecycle.allowed_steps import AllowedStep, room_for, steps_open_to
from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.correction_rules import commitment_behind, contradicted_step, may_be_corrected
from sierra.exchange.lifecycle.corrections import has_quantity
from sierra.exchange.lifecycle.messages import Reply, Request, Response, Update
from sierra.exchange.lifecycle.offline_party import sites_among
from sierra.exchange.lifecycle.steps import (
    CANCEL,
    CONFIRM,
    CORRECT,
    DISPATCH,
    MISSING,
    RECEIVE,
    RELEASE,
    RETURN,
    STEPS,
    WITHDRAW,
    WRITE_OFF,
    Step,
)
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.lifecycle.timeline import sent_together
from sierra.exchange.schemas.drafts import UpdateDraft
from sierra.exchange.services import received_stock, returned_stock
from sierra.exchange.services.loan_ledger import position_of
from sierra.exchange.services.message_composer import compose
from sierra.exchange.services.received_holdings import in_unit_of
from sierra.exchange.services.released_stock import follow_correction
from sierra.exchange.services.unit_conversion import (
    has_changed_unit,
    require_exact,
    step_quantity,
    surplus_in,
)
from sierra.exchange.tracking.message_sentences import local_time, narrate_lines
from sierra.exchange.tracking.thread_lookup import MAX_REPLIES, find_thread
from sierra.federation.organisation_names import party_name
from sierra.federation.protocol_features import features_of
from sierra.i18n import _
from sierra.records.audience import SITE_ITSELF
from sierra.stock.models import Resource
from sierra.stock.quantities import amount
from sierra.stock.services import bookings
from sierra.stock.services.availability import publish_availability
from sierra.stock.services.count_corrections import discount_found, record_correction
from sierra.stock.services.ledger import unentered_loans
from sierra.stock.services.shortfalls import require_fit_to_send
from sierra.stock.services.stock_card import count_since
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_NEWER_STEPS = (CORRECT.name, MISSING.name)


def correct(tx: Transaction, thread: Thread, draft: UpdateDraft) -> Update:
    """Check a user's correction against the later steps and the stock, and send it."""
    store, target = tx.store, reply_to_correct(tx.store, thread, draft.corrects)
    if target.request != thread.request.uri:
        # A step on a shared load is judged where it was taken.
        thread = find_thread(store, target.request) or thread
    require_room_to_correct(store, thread)
    fields = _restatement(thread, target, draft) | {"comment": draft.comment}
    trial = compose_correction(tx, target, fields).model_copy(update={"uri": "urn:trial", "site": store.uri})
    after = thread.with_update(trial)
    _refuse_contradiction(store, thread, after, target, trial)
    was, now = commitment_behind(thread, target), commitment_behind(after, target)
    if not (was and now):
        return send_correction(tx, thread, target, fields)
    _require_needed(thread, target, was, now)
    if was.supplier == store.uri:
        was, now = thread.as_booked(was.response), after.as_booked(was.response)
    item = _own_item(store, was)
    if item and now.booking.quantity > was.booking.quantity and has_changed_unit(item, was):
        raise Conflict(
            _(
                "This would book “%(item)s” again in %(unit)s. First change its unit back to that.",
                item=item.name,
                unit=was.goods_unit,
            )
        )
    # A promise of goods that its line no longer holds is put at risk, since it could not be withdrawn first.
    relabelled = item and _step_of(target) is DISPATCH and returned_stock.holds_other_goods(item, was)
    guarded = _step_of(target) is not RECEIVE and not relabelled
    with bookings.guard_bookings(tx, item.uri) if item and guarded else nullcontext():
        if was.supplier == store.uri:
            _require_stock(tx, target, was, now)
        correction = send_correction(tx, thread, target, fields)
    if isinstance(target, Update) and received_stock.can_enter_stock(store, was):
        follow_correction(tx, thread, target, correction, draft)
    return correction


def correct_surplus(tx: Transaction, thread: Thread, draft: UpdateDraft) -> Update | None:
    """Record a surplus that arrives, or goes back, after everything else has. Returns None for any other step.

    A step must cover some of the request, so this restates the last one of its kind with more surplus.
    """
    more = {RECEIVE.name: None if draft.quantity else draft.surplus, RELEASE.name: draft.quantity}.get(
        draft.step
    )
    if not more:
        return None
    still_open = (
        each.commitment for each in steps_open_to(thread, tx.store.uri) if each.step.name == draft.step
    )
    if any(promise and draft.response in (None, promise.response.uri) for promise in still_open):
        return None
    ours = (step for step in thread.standing(draft.step) if step.site == tx.store.uri)
    last = {step.response: step.uri for step in ours if draft.response in (None, step.response)}
    if len(last) != 1:
        return None
    target = reply_to_correct(tx.store, thread, *last.values())
    promise, latest = commitment_behind(thread, target), [target, *thread.corrections.of(target)][-1]
    if not (promise and isinstance(latest, Update) and (draft.step == RECEIVE.name or promise.surplus_here)):
        return None
    surplus = (latest.surplus or NONE) + (
        surplus_in(promise, draft.model_copy(update={"surplus": more})) or NONE
    )
    restated = {"corrects": target.uri, "quantity": None, "covers": latest.quantity, "unit": None}
    return correct(tx, thread, draft.model_copy(update=restated | {"surplus": surplus}))


def reply_to_correct(store: Store, thread: Thread, uri: str | None) -> Reply:
    """Return the answer or step that a correction names, or raise if a user here may not correct it."""
    if uri is None:
        raise Invalid(fields={"corrects": _("Name the answer or step to correct.")})
    target = next((reply for reply in (*thread.responses, *thread.updates) if reply.uri == uri), None)
    if target is None:
        raise Invalid(fields={"corrects": _("This is not an answer or a step of that request.")})
    if may_be_corrected(thread, target, store.uri):
        return target
    if target.site != store.uri:
        raise Conflict(_("Only %(party)s can correct this.", party=party_name(store, target.site)))
    if thread.corrections.is_void(target):
        raise Conflict(_("This has been taken back already."))
    if original := thread.corrections.target_of(target):
        raise Conflict(_("This is a correction. Correct %(reference)s again.", reference=original.reference))
    raise Conflict(_("The site took this step by itself. Correct the step that caused it."))


def send_correction(tx: Transaction, thread: Thread, target: Reply, fields: dict[str, Any]) -> Update:
    """Send a correction, and enter in the ledger what it changes of the supplier's stock. Nothing is checked."""
    store, promise = tx.store, commitment_behind(thread, target)
    source = returned_stock.source_line(store, promise) if promise else None
    if not (promise and source and isinstance(target, Update)):
        return tx.add(compose_correction(tx, target, fields))
    more = fields["quantity"] - (thread.corrections.quantity(target) or NONE)
    surplus = (
        NONE if fields["quantity"] else returned_stock.surplus_off_the_books(store, thread, source, target)
    )
    lines = returned_stock.lines_to_correct(tx, source, promise, target, more)
    mistake = position_of(store, target)
    correction = tx.add(compose_correction(tx, target, fields))
    for item, part in lines:
        change = _stock_change(store, thread.as_booked(promise.response), target, part, item)
        if surplus:
            change, surplus = change - in_unit_of(store, item, promise, surplus), NONE
        if target.cause and not count_since(store, item.uri, mistake):
            # As with a dispatch, a receipt may show goods to have left that are off the books already.
            change = max(change, -item.quantity)
        if (lent := unentered_loans(store, item.uri)) or change:
            with nullcontext() if item.uri == source.uri else bookings.guard_bookings(tx, item.uri):
                record_correction(tx, item.uri, change, mistake, target.request, correction.comment)
            if _step_of(target) is WRITE_OFF and not correction.cause:
                discount_found(tx, item.uri, min(change, lent), mistake)
            publish_availability(tx, item.uri)
    return correction


def telephone_warnings(store: Store, replies: list[Update]) -> list[str]:
    """Return a warning for each site that would not act on one of these steps of ours."""
    sites = {
        site
        for update in replies
        if update.site == store.uri and update.step in _NEWER_STEPS
        for site in sites_among(update.to)
        if update.step not in features_of(store, site)
    }
    return [telephone_warning(store, site) for site in sorted(sites)]


def telephone_warning(store: Store, site: str) -> str:
    return _(
        "Telephone %(party)s too. Their site may be too old to act on a correction or a report of a missing load.",
        party=party_name(store, site),
    )


def compose_correction(tx: Transaction, target: Reply, fields: dict[str, Any]) -> Update:
    """Address a correction to exactly those who were sent the mistake."""
    about = {
        "request": target.request,
        "step": CORRECT.name,
        "corrects": target.uri,
        "response": target.response if isinstance(target, Update) else target.uri,
        "to": target.to,
        "audience": target.audience,
    }
    return compose(tx, Update, target.party, about | fields)


def _step_of(reply: Reply) -> Step | None:
    return STEPS[reply.step] if isinstance(reply, Update) else None


def _own_item(store: Store, promise: Commitment) -> Resource | None:
    return store.find(Resource, promise.item or "") if promise.supplier == store.uri else None


def require_room_to_correct(store: Store, thread: Thread, more: int = 1) -> None:
    """Refuse more corrections than a peer would count."""
    ours = (each for each in thread.standing(CORRECT.name) if each.site == store.uri and not each.cause)
    if sum(1 for _each in ours) + more > MAX_REPLIES:
        raise Conflict(
            _("One site can take this step at most %(limit)s times for a request.", limit=MAX_REPLIES)
        )


def _restatement(thread: Thread, target: Reply, draft: UpdateDraft) -> dict[str, Decimal | None]:
    """Return the right quantity, in the request's unit, and for a receipt the right surplus."""
    if draft.currency:
        raise Invalid(fields={"cost": _("This is required.")})
    if draft.quantity is None and draft.covers is None:
        raise Invalid(fields={"quantity": _("Give the right quantity, or 0 to take it back.")})
    promise, latest = commitment_behind(thread, target), [target, *thread.corrections.of(target)][-1]
    if draft.surplus and _step_of(target) not in (RECEIVE, RELEASE):
        raise Invalid(fields={"surplus": _("This goes only with a receipt.")})
    quantity, surplus = NONE, latest.surplus if isinstance(latest, Update) else None
    if not (draft.quantity or draft.covers):
        right = {"quantity": NONE, "surplus": None}
    elif promise and has_quantity(target):
        # More than the request is refused here. Closer bounds depend on the other steps.
        most, usual = max(thread.request.quantity, promise.quantity), target.quantity or NONE
        quantity = (
            step_quantity(AllowedStep(CORRECT, target.party, promise, most, usual), draft, NONE) or NONE
        )
        right = {
            "quantity": quantity,
            "surplus": surplus if draft.surplus is None else surplus_in(promise, draft),
        }
        _require_possible(promise, target, quantity, (right["surplus"] or NONE) - (surplus or NONE))
    else:
        raise Invalid(fields={"quantity": _("This has no quantity, so it can only be taken back, with 0.")})
    if has_quantity(target) and right == {"quantity": latest.quantity, "surplus": surplus}:
        raise Conflict(_("That is what it says already."))
    return right


def _require_possible(promise: Commitment, target: Reply, quantity: Decimal, more_surplus: Decimal) -> None:
    if _step_of(target) is not RECEIVE:
        require_exact(promise, quantity)
    if _step_of(target) is RELEASE and more_surplus > promise.surplus_here:
        left = amount(promise.surplus_here, promise.goods_unit)
        raise Conflict(_("Only %(quantity)s of the surplus is still here.", quantity=left))


def _refuse_contradiction(store: Store, before: Thread, after: Thread, target: Reply, trial: Update) -> None:
    step, promise = _step_of(target), commitment_behind(before, target)
    if step and promise and trial.quantity and target.uri in after.ignored:
        raise Conflict(
            _(
                "The steps before this one do not allow %(quantity)s.",
                quantity=promise.in_words(trial.quantity),
            )
        )
    if later := contradicted_step(before, after, target):
        # Named as the timeline shows it, where a step for several lines is one entry.
        action = sent_together(before, later.uri) or [later]
        words = narrate_lines(store, before, action, lambda moment: local_time(store, moment))
        if may_be_corrected(before, later, store.uri):
            error = _(
                "This contradicts a later step. First correct %(reference)s: %(step)s.",
                reference=action[0].reference,
                step=words,
            )
        elif later.site == store.uri:
            error = _(
                "This can no longer be corrected to that, because of %(reference)s: %(step)s.",
                reference=action[0].reference,
                step=words,
            )
        else:
            error = _(
                "This contradicts a later step. First ask %(party)s to correct %(reference)s: %(step)s.",
                party=party_name(store, later.site),
                reference=action[0].reference,
                step=words,
            )
        raise Conflict(error)
    if step and step.limit and step is not CONFIRM and promise:
        # Judging allows for what the other side has corrected since. Our own user knows better.
        most = (before.corrections.quantity(target) or NONE) + max(step.limit(promise), NONE)
        if trial.quantity and trial.quantity > most:
            raise Conflict(
                _(
                    "This step can cover at most %(most)s now, not %(quantity)s.",
                    most=promise.in_words(most),
                    quantity=promise.in_words(trial.quantity),
                )
            )
    if step is CANCEL:
        related = store.select(Request, SITE_ITSELF).from_site(store.uri)
        for replacement in related.linking(before.request.uri, "replaces"):
            if (amended := find_thread(store, replacement.uri)) and not amended.cancelled:
                raise Conflict(
                    _(
                        "This request has been replaced by %(reference)s. Cancel that first.",
                        reference=replacement.reference,
                    )
                )


def _require_needed(thread: Thread, target: Reply, was: Commitment, now: Commitment) -> None:
    """Refuse a correction that promises, or confirms, more than is needed."""
    if _step_of(target) is CONFIRM:
        more, room = now.confirmed - was.confirmed, thread.confirmable
    elif isinstance(target, Response) or _step_of(target) is WITHDRAW:
        more = now.promised + now.pending - was.promised - was.pending
        more, room = max(more, now.quantity - was.quantity), room_for(thread, was.supplier)
    else:
        return
    if more > room:
        raise Conflict(_("At most %(quantity)s more is needed.", quantity=was.in_words(room)))


def _require_stock(tx: Transaction, target: Reply, was: Commitment, now: Commitment) -> None:
    """Refuse a correction that holds more than is free, or sends out more than is on the shelf."""
    step, item = _step_of(target), _own_item(tx.store, was)
    holds_more = step in (None, WITHDRAW) and now.standing > was.standing
    leaving = now.sent - was.sent if step is DISPATCH else NONE
    if step is RETURN and not was.consumable:
        leaving = now.out - was.out
    if not (holds_more or leaving > 0):
        return
    if item is None:
        raise Conflict(_("“%(name)s” has been withdrawn.", name=was.item_name))
    if holds_more:
        require_free_for(tx.store, item, now, now.standing - now.sent)
    elif not count_since(tx.store, item.uri, position_of(tx.store, target)):
        require_fit_to_send(tx, item, was.booking, was.goods(leaving, was.sent))


def require_free_for(store: Store, item: Resource, promise: Commitment, held: Decimal) -> None:
    """Refuse unless the stock could hold this much for a promise, besides what is out for it."""
    booked = promise.goods(held, after=promise.sent) + promise.booking.out
    stop = None if promise.consumable else promise.stop
    bookings.require_free(store, item, booked, promise.start, stop, besides=promise.response.uri)


def _stock_change(store: Store, promise: Commitment, step: Update, more: Decimal, item: Resource) -> Decimal:
    """Return by how much the supplier's stock changes when a step covers `more` than it did."""
    signs = {DISPATCH: -1, RETURN: 1} if promise.consumable else {WRITE_OFF: -1}
    kind = STEPS[step.step]
    if kind not in signs:
        return NONE
    goods = promise.goods(more, after=getattr(promise, kind.figure(step.cause)))
    return signs[kind] * in_unit_of(store, item, promise, abs(goods)).copy_sign(goods)
