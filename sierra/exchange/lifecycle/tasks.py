"""What a thread asks of this site, for the home page and for alerts."""

from collections.abc import Iterator
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.party import speaks_for
from sierra.exchange.lifecycle.steps import EXTEND, RELEASE
from sierra.exchange.lifecycle.thread import Thread


class Duty(StrEnum):
    ANSWER = "answer"
    DECIDE = "decide"
    """Confirm or decline an offer."""
    REPLY = "reply"
    """To a question, or to a proposed date."""
    DISPATCH = "dispatch"
    RECEIVE = "receive"
    SEND_BACK = "send-back"
    EXPECT_BACK = "expect-back"
    CHECK_IN = "check-in"


class Task(NamedTuple):
    duty: Duty
    due: datetime | None = None
    lapses: datetime | None = None
    """After this it no longer matters."""


def tasks(thread: Thread, site: str) -> Iterator[Task]:
    request = thread.request
    asked = site in request.sites
    if asked and thread.needed and not thread.answer_from(site) and not thread.state.finished:
        yield Task(Duty.ANSWER, request.start, request.stop)
    if not thread.state.finished and any(_is_for(site, thread, q.party, q.to) for q in thread.open_questions):
        yield Task(Duty.REPLY, request.start)
    for commitment in thread.commitments:
        if commitment.supplier == site:
            yield from _as_supplier(commitment)
        elif request.party == site:
            yield from _as_requester(commitment)
        elif commitment.pending and speaks_for(site, request.party):
            yield Task(Duty.DECIDE, commitment.start, commitment.stop)


def _is_for(site: str, thread: Thread, asker: str, to: tuple[str, ...]) -> bool:
    if asker == thread.request.party:
        return asker != site and site in (to or thread.request.sites)
    return thread.request.party == site


def _as_supplier(commitment: Commitment) -> Iterator[Task]:
    if commitment.waiting:
        yield Task(Duty.DISPATCH, commitment.start, None if commitment.consumable else commitment.stop)
    if commitment.coming_back:
        yield Task(Duty.CHECK_IN, commitment.stop)
    if not commitment.consumable and commitment.out > commitment.coming_back:
        yield Task(Duty.EXPECT_BACK, commitment.stop)
    if commitment.on_loan and any(proposal.step == EXTEND.name for proposal in commitment.proposals):
        yield Task(Duty.REPLY, commitment.stop)


def _as_requester(commitment: Commitment) -> Iterator[Task]:
    if commitment.pending:
        yield Task(Duty.DECIDE, commitment.start, commitment.stop)
    if commitment.in_transit and not commitment.released:
        yield Task(Duty.RECEIVE, commitment.start)
    if commitment.received > commitment.released and RELEASE.most(commitment):
        yield Task(Duty.SEND_BACK, commitment.stop)
    if commitment.on_loan and any(proposal.step != EXTEND.name for proposal in commitment.proposals):
        yield Task(Duty.REPLY, commitment.stop)
