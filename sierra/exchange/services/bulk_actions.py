"""One action on many requests. Each request is done whole or left out, with the reason."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from sierra.errors import Conflict, Invalid
from sierra.exchange.lifecycle.allowed_steps import answers_open_to, room_for, steps_open_to
from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.messages import Message, Status
from sierra.exchange.lifecycle.pending_tasks import Duty
from sierra.exchange.lifecycle.steps import DISPATCH, RECEIVE, RELEASE, RETURN, Step
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.schemas.drafts import (
    MAX_ANSWER_LINES,
    AnswerDraft,
    AnswerLine,
    ResponseDraft,
    UpdateDraft,
)
from sierra.exchange.services.approvals import holding_for_approval
from sierra.exchange.services.joint_answers import answer_with_lines, proposal_for
from sierra.exchange.services.received_stock import proposes_stock
from sierra.exchange.services.responses import respond
from sierra.exchange.services.steps import take_step
from sierra.exchange.services.supply_matching import Fit, matching_own, propose_split
from sierra.exchange.services.uncovered_needs import do_without
from sierra.exchange.tracking.request_lists import RequestSummary, summary_of
from sierra.exchange.tracking.thread_lookup import get_thread
from sierra.i18n import N_, _
from sierra.records.audience import MEMBER
from sierra.stock.quantities import amount
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

MAX_AT_ONCE = 200


@dataclass(frozen=True)
class BulkAction:
    name: str
    label: str
    """The words on its button. It and `effect` are marked with `N_`."""
    effect: str
    duties: frozenset[Duty]
    """It applies to a request that has any of these."""
    run: Callable[[Transaction, Thread, str | None], list[Message]]
    """Takes a comment, and returns the messages that it sent."""
    negative: bool = False
    """It says no, so its button stands apart."""

    def applies_to(self, summary: RequestSummary) -> bool:
        return not self.duties.isdisjoint(summary.duties)


class Outcome(NamedTuple):
    """What became of one ticked request."""

    summary: RequestSummary
    left_out: str | None = None
    """Why, if it was."""
    sent: tuple[Message, ...] = ()


def review(store: Store, action: BulkAction, shown: Mapping[str, int]) -> list[Outcome]:
    """Say which requests an action would be tried on, most urgent first. `shown` has each one's version.

    A request that this site no longer holds has nothing to be named by, and is dropped.
    """
    if len(shown) > MAX_AT_ONCE:
        raise Invalid(_("Tick at most %(limit)s requests at once.", limit=MAX_AT_ONCE))
    outcomes = []
    for summary in filter(None, (summary_of(store, uri) for uri in shown)):
        if summary.version != shown[summary.request.uri]:
            outcomes.append(Outcome(summary, _("It has changed since the page was shown.")))
        elif not action.applies_to(summary):
            outcomes.append(Outcome(summary, _("This does not apply to it.")))
        else:
            outcomes.append(Outcome(summary))
    return sorted(outcomes, key=lambda outcome: -outcome.summary.request.priority.urgency)


def apply_to_all(
    tx: Transaction, action: BulkAction, shown: Mapping[str, int], comment: str | None = None
) -> list[Outcome]:
    """Take an action on each request that is as it was shown. Scarce stock goes to the most urgent."""
    return [
        outcome if outcome.left_out else _apply(tx, action, outcome.summary, comment)
        for outcome in review(tx.store, action, shown)
    ]


def _apply(tx: Transaction, action: BulkAction, summary: RequestSummary, comment: str | None) -> Outcome:
    try:
        with tx.database.transaction(), holding_for_approval(tx) as approvals:
            sent = action.run(tx, get_thread(tx.store, summary.request.uri), comment)
    except (Conflict, Invalid) as error:
        reasons = error.fields.values() if isinstance(error, Invalid) else ()
        return Outcome(summary, " ".join(reasons) or error.message)
    if approvals:
        return Outcome(summary, _("This has not been sent yet: it awaits a colleague's approval."))
    return Outcome(summary, None, tuple(sent))


def _accept(tx: Transaction, thread: Thread, comment: str | None) -> list[Message]:
    """Promise all that is still needed: of the item or product asked for, or on an open call of what fits best."""
    request, site = thread.extended, tx.store.uri
    status = Status.ACCEPTED if Status.ACCEPTED in answers_open_to(thread, site) else Status.OFFERED
    terms = {"request": request.uri, "status": status, "stop": request.stop, "comment": comment}
    wanted = room_for(thread, site)
    if request.item:
        proposed = proposal_for(tx.store, request, wanted)
        if not request.any_line and len(proposed) < 2:
            return [respond(tx, ResponseDraft(**terms))]
        shares = {each.line.uri: each.quantity for each in proposed}
        covered = sum((each.covers for each in proposed), NONE)
    else:
        fitting = [match for match in matching_own(tx.store, MEMBER, request) if match.fit is Fit.EXACT]
        shares, covered, *_rest = propose_split(fitting, wanted, MAX_ANSWER_LINES, request.unit)
    if len(shares) == MAX_ANSWER_LINES and covered < wanted:
        raise Conflict(_("It takes more lines than one answer holds. Open it to answer in parts."))
    if not shares or covered < wanted:
        raise Conflict(
            _(
                "We have %(free)s free of the %(wanted)s needed. Open it to answer in part, or with something else.",
                free=amount(covered),
                wanted=amount(wanted, request.unit),
            )
        )
    lines = [AnswerLine(item=item, quantity=quantity) for item, quantity in shares.items()]
    return list(answer_with_lines(tx, AnswerDraft(lines=lines, **terms)))


def _reject(tx: Transaction, thread: Thread, comment: str | None) -> list[Message]:
    return [respond(tx, ResponseDraft(request=thread.request.uri, status=Status.REJECTED, comment=comment))]


def _do_without(tx: Transaction, thread: Thread, _comment: str | None) -> list[Message]:
    do_without(tx, thread.request.uri)
    return []


def _take(
    step: Step, due: Callable[[Commitment], Decimal], tx: Transaction, thread: Thread, comment: str | None
) -> list[Message]:
    """Take a step of our own for each response, covering what is `due` of it."""
    sent: list[Message] = []
    for option in steps_open_to(thread, tx.store.uri):
        promise = option.commitment
        if promise and option.step is step and option.party == tx.store.uri and due(promise) > 0:
            draft = UpdateDraft(
                request=thread.request.uri,
                step=step.name,
                response=promise.response.uri,
                covers=min(due(promise), option.most),
                comment=comment,
                into_stock=step is RECEIVE and proposes_stock(tx.store, thread, promise),
            )
            sent.append(take_step(tx, draft))
    if not sent:
        raise Conflict(_("This does not apply to it."))
    return sent


def _back(promise: Commitment) -> Decimal:
    """Return what was sent back or, with no word of that, all of a loan that has not gone missing."""
    return promise.coming_back or (NONE if promise.consumable else promise.out - promise.untraced)


def _action(
    step: Step, effect: str, duties: Iterable[Duty], due: Callable[[Commitment], Decimal]
) -> BulkAction:
    return BulkAction(step.name, step.action, effect, frozenset(duties), partial(_take, step, due))


_ACTIONS = (
    BulkAction(
        "accept",
        N_("Accept"),
        N_(
            "Each is accepted in full, the most urgent first, while stock lasts. "
            "An open call gets an offer of what fits best."
        ),
        frozenset([Duty.ANSWER]),
        _accept,
    ),
    _action(
        DISPATCH,
        N_("All that is promised for each is recorded as having left."),
        [Duty.DISPATCH],
        lambda promise: promise.waiting,
    ),
    _action(
        RECEIVE,
        N_("All that is on its way is recorded as having arrived. Things that are used up enter our stock."),
        [Duty.RECEIVE],
        lambda promise: promise.in_transit,
    ),
    _action(
        RELEASE,
        N_("All the equipment that we hold for each is recorded as sent back."),
        [Duty.SEND_BACK],
        lambda promise: promise.borrowed,
    ),
    _action(
        RETURN,
        N_("What was sent back is recorded as in stock. Where they have not said, all of the loan is."),
        [Duty.EXPECT_BACK, Duty.CHECK_IN],
        _back,
    ),
    BulkAction(
        "reject",
        N_("Reject"),
        N_("Each organisation is told that we cannot help."),
        frozenset([Duty.ANSWER]),
        _reject,
        negative=True,
    ),
    BulkAction(
        "do-without",
        N_("Do without"),
        N_(
            "We stop looking for what is not covered. Promises stand, and a request that has none is cancelled."
        ),
        frozenset([Duty.COVER]),
        _do_without,
        negative=True,
    ),
)
ACTIONS = {action.name: action for action in _ACTIONS}
