"""What a thread asks of this site, for the home page and for alerts."""

from collections.abc import Iterator
from datetime import UTC, datetime
from enum import StrEnum
from typing import NamedTuple

from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.risk import quantities_at_risk
from sierra.exchange.lifecycle.steps import EXTEND, RELEASE
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.lifecycle.uncovered_need import Gap, GapReason, answer_due

_AT_ONCE = datetime(1970, 1, 1, tzinfo=UTC)


class Duty(StrEnum):
    """A kind of thing that a site has to do about a request."""

    COVER = "cover"
    """Find another way to meet a need of ours."""
    WAIT = "wait"
    """Give those that we have asked their time to answer."""
    ANSWER = "answer"
    DECIDE = "decide"
    """Confirm or decline an offer."""
    REDUCE = "reduce"
    """Call off what is promised twice, or promised though we do without."""
    REPLY = "reply"
    """To a question, or to a proposed date."""
    DISPATCH = "dispatch"
    EXPECT = "expect"
    """Watch for what is promised to us, and has not set out."""
    RECEIVE = "receive"
    TRACE = "trace"
    """Find out what became of a load that did not arrive."""
    SEND_BACK = "send-back"
    EXPECT_BACK = "expect-back"
    CHECK_IN = "check-in"
    AT_RISK = "at-risk"
    """Mend, or find a way round, a promise that its supplier may not be able to keep."""
    LAPSE = "lapse"
    """Let an undecided offer go. The site does this by itself."""


class Task(NamedTuple):
    duty: Duty
    due: datetime | None = None
    lapses: datetime | None = None
    """After this it no longer matters."""
    begins: datetime | None = None
    """Before this it does not matter yet."""


def tasks(thread: Thread, site: str) -> Iterator[Task]:
    """Yield what a site has to do about a request."""
    request = thread.extended
    asked = site in request.sites
    if asked and thread.needed and thread.awaits_answer_from(site) and not thread.state.finished:
        yield Task(Duty.ANSWER, request.start, request.stop)
    if not thread.state.finished and thread.questions_for(site):
        yield Task(Duty.REPLY, request.start)
    for at_risk in filter(None, map(thread.commitment, quantities_at_risk(thread))):
        if site in (request.site, at_risk.supplier):
            yield Task(Duty.AT_RISK, at_risk.start, None if at_risk.consumable else at_risk.stop)
    for promise in thread.promises_of(site):
        if not thread.left_to_others(promise.response):
            yield from _as_supplier(promise)
        yield from _lapsing(thread, promise)
    for commitment in thread.commitments:
        if request.party == site and commitment.supplier != site:
            yield from _as_requester(commitment)
            yield from _lapsing(thread, commitment)
        elif request.party == site and commitment.pending:
            yield Task(Duty.DECIDE, commitment.start, commitment.stop)


def tasks_to_cover(thread: Thread, gap: Gap) -> Iterator[Task]:
    """Yield what a requester has to do about a gap, until the request's end: wait a while, or look elsewhere."""
    request = thread.extended
    begins = answer_due(thread) if gap.reason is GapReason.UNANSWERED else None
    if begins:
        yield Task(Duty.WAIT, request.start, min(begins, request.stop or begins))
    yield Task(Duty.COVER, request.start, request.stop, begins)


def _lapsing(thread: Thread, offer: Commitment) -> Iterator[Task]:
    # One that has lapsed already is due at once: an earlier release left those standing.
    if due := (_AT_ONCE if thread.lapse(offer, _AT_ONCE) else offer.pending and offer.expires):
        yield Task(Duty.LAPSE, due)


def _as_supplier(commitment: Commitment) -> Iterator[Task]:
    if commitment.waiting:
        yield Task(Duty.DISPATCH, commitment.start, None if commitment.consumable else commitment.stop)
    if commitment.coming_back:
        yield Task(Duty.CHECK_IN, commitment.stop)
    if commitment.untraced:
        yield Task(Duty.TRACE, commitment.start)
    if not commitment.consumable and commitment.out > commitment.coming_back:
        yield Task(Duty.EXPECT_BACK, commitment.stop)
    if commitment.on_loan and any(proposal.step == EXTEND.name for proposal in commitment.proposals):
        yield Task(Duty.REPLY, commitment.stop)


def _as_requester(commitment: Commitment) -> Iterator[Task]:
    if commitment.pending:
        yield Task(Duty.DECIDE, commitment.start, commitment.stop)
    if commitment.waiting:
        yield Task(Duty.EXPECT, commitment.start, None if commitment.consumable else commitment.stop)
    if commitment.in_transit and (commitment.consumable or not commitment.released):
        yield Task(Duty.RECEIVE, commitment.start)
    if not commitment.consumable and commitment.received > commitment.released and RELEASE.most(commitment):
        yield Task(Duty.SEND_BACK, commitment.stop)
    if commitment.on_loan and any(proposal.step != EXTEND.name for proposal in commitment.proposals):
        yield Task(Duty.REPLY, commitment.stop)
