"""Holding messages for approval, deciding on them, and telling the other side that an answer waits."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

from sierra.accounts.audit import audit
from sierra.accounts.users import User
from sierra.alerts.destinations import Topic
from sierra.alerts.queue import Alert, queue_alert
from sierra.errors import Conflict, Forbidden, Invalid
from sierra.exchange.approvals.gate import need_approval, watching
from sierra.exchange.approvals.models import OUTCOMES, Approval, HeldMessages, Outcome, pending_approvals
from sierra.exchange.approvals.policy import policy_of
from sierra.exchange.lifecycle.allowed_steps import answers_open_to, room_for
from sierra.exchange.lifecycle.approval_notes import is_approval_note, said_to_await_approval
from sierra.exchange.lifecycle.commitment import NONE
from sierra.exchange.lifecycle.messages import Cause, Reply, Request, Response, Status, Update
from sierra.exchange.lifecycle.offline_party import Party
from sierra.exchange.lifecycle.steps import CONFIRM, CORRECT, NOTE
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.schemas.drafts import ResponseDraft, UpdateDraft
from sierra.exchange.services.loan_ledger import position_of
from sierra.exchange.services.message_composer import compose, next_counter
from sierra.exchange.services.requests import send_held_request
from sierra.exchange.services.responses import respond
from sierra.exchange.services.steps import send_update, take_step
from sierra.exchange.tracking.affected_threads import MESSAGES, requests_changed_by
from sierra.exchange.tracking.remainders import Remainder
from sierra.exchange.tracking.request_lists import summary_of
from sierra.exchange.tracking.thread_lookup import find_thread, get_thread
from sierra.i18n import N_, _, speaking
from sierra.records.audience import Audience
from sierra.records.model import Model
from sierra.records.site_urls import page_of
from sierra.stock.services.availability import publish_availability
from sierra.storage.parts import Change, Reaction
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_MAX_NOTES = 50
"""On one request. They count among the notes that a peer heeds."""
_AS_DRAFTED = {
    "request",
    "status",
    "item",
    "comment",
    "also_fulfils",
    "audience",
    "start",
    "stop",
    "cost",
    "currency",
}
_LOGGED = {
    Outcome.APPROVED: N_("Approved %(reference)s"),
    Outcome.WENT_AHEAD: N_("Went ahead with %(reference)s, without approval"),
    Outcome.REFUSED: N_("Refused to approve %(reference)s"),
}


class HeldAlready(Conflict):
    """The same thing awaits approval already."""

    def __init__(self, request: Request) -> None:
        super().__init__(_("That awaits approval already. To change it, take it back first."))
        self.request = request


class _Undo(Exception):
    """Rolls back a write that needs approval."""


@contextmanager
def holding_for_approval(tx: Transaction) -> Iterator[list[Approval]]:
    """Run a block of operations. If they need approval, undo them and fill the list with what now awaits it.

    So they pass every check that they would have passed, and whoever approves sees just what would be sent.
    """
    approvals: list[Approval] = []
    undone: list[Model] = []
    with suppress(_Undo), tx.database.transaction(), watching() as watched:
        yield approvals
        # The block may have undone some itself, as a form does on an error.
        written = [record for record in watched if tx.store.entry(record.uri)]
        if need_approval(tx.store, written):
            undone = written
            raise _Undo
    for party in (record for record in undone if isinstance(record, Party)):
        tx.add(party)
    waiting = [
        _as_confirmation(tx, each) if isinstance(each, Response) and each.on_behalf_of else each
        for each in undone
    ]
    approvals += [_hold(tx, held) for held in _grouped(tx.store, waiting)]


def _as_confirmation(tx: Transaction, acceptance: Response) -> Update:
    """Record what a supplier said as an offer, which binds nobody, and return the confirmation that would bind us."""
    offer = tx.add(acceptance.changed(status=Status.OFFERED, counter=next_counter(tx)))
    about = {"request": offer.request, "response": offer.uri, "quantity": offer.quantity}
    return compose(tx, Update, tx.store.uri, about | {"step": CONFIRM.name})


def _grouped(store: Store, records: list[Model]) -> Iterator[HeldMessages]:
    """Yield the new requests together, and the replies a request at a time."""
    if requests := [each for each in records if isinstance(each, Request)]:
        yield HeldMessages(
            requests=requests, remainders=[each for each in records if isinstance(each, Remainder)]
        )
    replies: dict[str, list[Reply]] = defaultdict(list)
    for reply in (each for each in records if isinstance(each, Reply)):
        replies[reply.request].append(reply)
    for request, its in replies.items():
        thread, updates = get_thread(store, request), [each for each in its if isinstance(each, Update)]
        corrections = [each for each in updates if each.corrects]
        yield HeldMessages(
            about=thread.request,
            responses=[each for each in its if isinstance(each, Response)],
            confirms=[each for each in updates if not each.corrects],
            corrections=corrections,
            additions=list(_additions(store, thread, corrections)),
        )


def _additions(store: Store, thread: Thread, corrections: list[Update]) -> Iterator[Response]:
    for correction in corrections:
        promise = thread.commitment(correction.corrects)
        if not (promise and promise.supplier == store.uri):
            continue
        if (more := (correction.quantity or NONE) - promise.quantity) > 0:
            goods = promise.goods(more, promise.quantity) if promise.response.supplied else None
            yield promise.response.changed(quantity=more, supplied=goods)


def _hold(tx: Transaction, held: HeldMessages) -> Approval:
    _refuse_if_held_already(tx.store, held)
    content = held.model_dump_json(exclude_none=True)
    approval = tx.add(Approval(request=held.concerns, content=content, asked_by=tx.author))
    assert held.subject
    queue_alert(tx.store, Topic.REQUESTS, approval.uri, partial(_alert, tx.store, approval, held.subject))
    return approval


def _refuse_if_held_already(store: Store, held: HeldMessages) -> None:
    if held.concerns is None:
        return
    waiting = [each.held() for each in pending_approvals(store, held.concerns)]
    covered = sum((each.quantity or NONE for its in (held, *waiting) for each in its.responses), NONE)
    offers = {each.response for its in waiting for each in its.confirms}
    too_much = waiting and covered > room_for(get_thread(store, held.concerns), store.uri)
    corrected = {each.corrects for its in waiting for each in its.corrections}
    twice = offers & {each.response for each in held.confirms} or corrected & {
        each.corrects for each in held.corrections
    }
    asked_again = held.requests and any(its.requests for its in waiting)
    if too_much or twice or asked_again:
        raise HeldAlready(get_thread(store, held.concerns).request)


def _alert(store: Store, approval: Approval, request: Request) -> Alert:
    title = _("Approval is needed: %(name)s", name=request.name)
    body = store.profile.address + page_of(store.uri, approval.uri)[1:]
    title = _("EXERCISE: %(title)s", title=title) if request.exercise else title
    return Alert(title, body, approval.uri, -1 if request.exercise else request.priority.urgency)


def outcomes_open_to(store: Store, approval: Approval, user: User) -> list[Outcome]:
    """Return what a member may decide about an approval."""
    if not approval.is_pending:
        return []
    if user.name != approval.asked_by and user.role.covers(policy_of(store).approvers):
        return [Outcome.APPROVED, Outcome.REFUSED]
    ahead = [Outcome.WENT_AHEAD] if approval.held().is_immediate else []
    return [*ahead, *([Outcome.WITHDRAWN] if user.name == approval.asked_by else [])]


def decide(tx: Transaction, uri: str, user: User, outcome: Outcome, reason: str | None = None) -> Approval:
    """Record a decision. If it is to go, it is sent now, or refused as any message that no longer fits would be."""
    approval = tx.store.get_own(Approval, uri)
    _require_open(tx.store, approval, user, outcome)
    if outcome is Outcome.WENT_AHEAD and not reason:
        raise Invalid(fields={"reason": _("Say why this cannot wait for approval.")})
    # First, so that the stock which it holds is free for its own answer.
    approval = tx.put(approval.changed(outcome=outcome, decided_by=user.name, reason=reason or None))
    if outcome in (Outcome.APPROVED, Outcome.WENT_AHEAD):
        held = approval.held()
        _send(tx, held)
        approval = tx.put(approval.changed(request=held.subject and held.subject.uri))
    if outcome in _LOGGED:
        audit(tx, _LOGGED[outcome], reference=approval.reference)
    return approval


def _require_open(store: Store, approval: Approval, user: User, outcome: Outcome) -> None:
    if not approval.is_pending:
        said = _(OUTCOMES[approval.outcome], user=approval.decided_by)
        raise Conflict(_("This has been settled already: %(outcome)s.", outcome=said))
    if outcome in outcomes_open_to(store, approval, user):
        return
    if outcome is Outcome.WENT_AHEAD:
        raise Conflict(_("Going ahead is only for an immediate request that you cannot approve yourself."))
    if outcome is Outcome.WITHDRAWN:
        raise Forbidden(_("Only whoever asked for approval can take it back."))
    if user.name == approval.asked_by:
        raise Forbidden(_("Nobody can approve their own. Ask a colleague."))
    raise Forbidden(
        _(
            "This needs the role “%(role)s”. Ask this site's administrator.",
            role=policy_of(store).approvers.label,
        )
    )


def _send(tx: Transaction, held: HeldMessages) -> None:
    changed = Conflict(_("This can no longer be sent as it was. Refuse it, so that it can be done again."))
    if not held.messages or any(tx.store.entry(request.uri) for request in held.requests):
        raise changed
    with watching():
        for request in held.requests:
            send_held_request(tx, request)
        for remainder in held.remainders:
            tx.add(remainder)
        for response in held.responses:
            goods = response.as_goods(response.quantity or NONE)
            terms = response.model_dump(include=_AS_DRAFTED)
            sent = respond(tx, ResponseDraft(**terms, quantity=goods, covers=response.quantity))
            if (sent.cost, sent.unit, sent.supplied_unit) != (
                response.cost,
                response.unit,
                response.supplied_unit,
            ):
                raise changed
        for confirm in held.confirms:
            terms = confirm.model_dump(include={"request", "step", "response", "comment"})
            take_step(tx, UpdateDraft(**terms, covers=confirm.quantity))
        for correction in held.corrections:
            terms = correction.model_dump(
                include={"request", "step", "corrects", "cost", "currency", "comment"}
            )
            take_step(
                tx, UpdateDraft(**terms, covers=correction.quantity if correction.cost is None else None)
            )


def _follow(tx: Transaction, change: Change) -> None:
    store, record = tx.store, change.model
    if isinstance(record, Remainder):
        touched = [record.request] if _has_pending(store, record.request) else []
    elif not isinstance(record, Approval):
        touched = [uri for uri in requests_changed_by(store, change) if _has_pending(store, uri)]
    elif record.site == store.uri:
        touched = [record.request] if record.request else []
        for item in sorted({each.item for each in record.held().holding_stock if each.item}):
            tx.defer(("availability", item), partial(publish_availability, tx, item))
    else:
        return
    for request in touched:
        # Halfway through an approval, nothing waits and nothing has been sent.
        tx.defer(("approvals", request), partial(_review, tx, request))


def _has_pending(store: Store, request: str) -> bool:
    return bool(store.database.value("SELECT 1 FROM pending_approvals WHERE request = ?", request))


def _review(tx: Transaction, request: str) -> None:
    """Let go of what a request no longer has room for, and tell its site whether an answer still waits."""
    thread, waiting = find_thread(tx.store, request), False
    for approval in list(pending_approvals(tx.store, request)):
        held = approval.held()
        if (
            thread
            and _can_still_go(tx.store.uri, thread, held)
            and _is_still_needed(tx.store, held)
            and not _has_new_terms(tx.store, thread, approval)
        ):
            waiting |= bool(held.responses)
        else:
            tx.put(approval.changed(outcome=Outcome.LAPSED))
    if thread and thread.request.site != tx.store.uri:
        _tell(tx, thread, waiting)


def _can_still_go(site: str, thread: Thread, held: HeldMessages) -> bool:
    latest, offers = thread.answer_from(site), (thread.commitment(each.response) for each in held.confirms)
    rejected_at = (latest.counter or 0) if latest and latest.status is Status.REJECTED else -1
    possible = answers_open_to(thread, site)
    answers = (each.status in possible and rejected_at < (each.counter or 0) for each in held.responses)
    overtaken = any(_is_overtaken(thread, correction) for correction in held.corrections)
    return all(answers) and all(offer and offer.pending for offer in offers) and not overtaken


def _is_still_needed(store: Store, held: HeldMessages) -> bool:
    """Return whether what it would ask for elsewhere has not been found, or done without, meanwhile."""
    summaries = ((rest, summary_of(store, rest.request)) for rest in held.remainders)
    return all(its and its.gap and its.gap.quantity >= rest.quantity for rest, its in summaries)


def _has_new_terms(store: Store, thread: Thread, approval: Approval) -> bool:
    """Return whether an offer that it would confirm has been corrected since, as to a cost that nobody has seen."""
    held = approval.held()
    offers = {each.response for each in (*held.confirms, *held.corrections)}
    corrections = (each for each in thread.standing(CORRECT.name) if each.corrects in offers)
    return any(position_of(store, each) > position_of(store, approval) for each in corrections)


def _is_overtaken(thread: Thread, held: Update) -> bool:
    """Return whether a colleague has corrected the same message since, or more is no longer wanted."""
    later = (each for each in thread.standing(CORRECT.name) if (each.counter or 0) >= (held.counter or 0))
    return (thread.cancelled and held.cost is None) or any(each.corrects == held.corrects for each in later)


def _tell(tx: Transaction, thread: Thread, waiting: bool) -> None:
    site = tx.store.uri
    told = sum(is_approval_note(update) and update.site == site for update in thread.updates)
    if waiting == (site in said_to_await_approval(thread)) or (waiting and told >= _MAX_NOTES):
        return
    with speaking(tx.store.profile.language):
        words = (
            _("Our answer awaits approval here. Nothing is promised yet.")
            if waiting
            else _("No answer from us awaits approval any more.")
        )
    cause = Cause.AWAITING_APPROVAL if waiting else Cause.NOT_APPROVED
    send_update(
        tx, thread, NOTE, site, None, {"cause": cause, "comment": words, "audience": Audience.ADDRESSEES}
    )


APPROVAL_UPKEEP = Reaction((*MESSAGES, Approval, Remainder), _follow)
