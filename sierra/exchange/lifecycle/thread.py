"""A request with all that was said about it. Its state is a pure function of that set of messages."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from functools import cached_property

from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.corrections import Corrections
from sierra.exchange.lifecycle.messages import Cause, Message, Reply, Request, Response, Status, Update
from sierra.exchange.lifecycle.settlement import settle
from sierra.exchange.lifecycle.steps import ASK, CANCEL, CORRECT, DISPATCH, NEED, NOTE, STEPS
from sierra.i18n import N_


class RequestState(StrEnum):
    OPEN = "open"
    OFFERED = "offered"
    PARTIAL = "partial"
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    CANCELLED = "cancelled"
    DISPATCHED = "dispatched"
    RECEIVED = "received"
    CLOSED = "closed"

    @property
    def finished(self) -> bool:
        return self in (RequestState.REJECTED, RequestState.CANCELLED, RequestState.CLOSED)


_NOT_ASKED = N_("This site was not asked.")
_TOO_MANY = N_("This is more than was asked for.")
_WRONG_PARTY = N_("This step was not this site's to take.")
_OUT_OF_TURN = N_("This step was out of turn, or above the quantity.")
_UNKNOWN_STEP = N_("This version of Sierra does not know this step.")


def _turn(message: Message) -> tuple[str, tuple[int, str]]:
    return message.party, message.turn


class Thread:
    """A request with its responses and updates, and the state that follows from them."""

    def __init__(self, request: Request, responses: Iterable[Response], updates: Iterable[Update]) -> None:
        self.request = request
        self.responses = sorted({r.uri: r for r in responses}.values(), key=_turn)
        self.updates = sorted({u.uri: u for u in updates}.values(), key=_turn)
        self.corrections = Corrections(request, self.responses, self.updates)
        """`responses` and `updates` are as they were sent. `commitments` and `standing` have these applied."""
        self.ignored: dict[str, str] = {}
        """Messages that count for nothing, each with the reason, marked for translation."""
        self.commitments: list[Commitment] = []
        """One for each acceptance or offer that stands."""
        self._about: dict[str | None, list[Update]] = defaultdict(list)
        self._booked: dict[str, Commitment] = {}
        self._cancels: list[Update] = []
        for update in self.updates:
            (self._cancels if update.step == CANCEL.name else self._about[update.response]).append(update)
        standing = {update.uri for update in self._about_the_whole()}
        for response in self.responses:
            if reason := self._why_ignored(response):
                self.ignored[response.uri] = reason
            elif response.status is not Status.REJECTED:
                commitment, counted = self._settle(response, trust_supplier=request.is_stand_in)
                self.commitments.append(commitment)
                standing.update(update.uri for update in counted)
        if self.corrections:
            standing.update(self._corrections_here(standing))
        self._note_ignored(update for update in self.updates if update.uri not in standing)

    def with_update(self, update: Update) -> "Thread":
        """Return the thread as it would be with one more update."""
        return Thread(self.request, self.responses, [*self.updates, update])

    def _corrections_here(self, standing: set[str]) -> list[str]:
        """Return the corrections and the voided steps, apart from those of another request that shares a response."""
        ours = {response.uri for response in self.responses} | standing
        found = []
        for update in self.updates:
            target = self.corrections.target_of(update) or update
            by_supplier = (promise := self.commitment(update.response)) and update.party == promise.supplier
            involved = update.party == self.request.party or self.request.may_answer(update.party)
            here = target.uri in ours or by_supplier or (involved and target.request == self.request.uri)
            if here and (target is not update or self.corrections.is_void(update)):
                found.append(update.uri)
        return found

    def _settle(self, response: Response, trust_supplier: bool) -> tuple[Commitment, list[Update]]:
        updates = sorted([*self._about[response.uri], *self._cancels], key=_turn)
        return settle(self.request, response, updates, self.corrections, trust_supplier)

    def as_booked(self, response: Response) -> Commitment:
        """Return a commitment as its supplier books it: each of its own steps counts, whatever a peer took away.

        Unless something was taken away, this is the very object in `commitments`.
        """
        judged = self.commitment(response.uri)
        if judged and not (self.ignored or self.corrections or response.also_fulfils):
            return judged
        if response.uri not in self._booked:
            booked = self._settle(response, trust_supplier=True)[0]
            self._booked[response.uri] = judged if judged and judged == booked else booked
        return self._booked[response.uri]

    def promises_of(self, site: str) -> list[Commitment]:
        """Return that site's commitments, as booked."""
        return [self.as_booked(each.response) for each in self.commitments if each.supplier == site]

    def left_to_others(self, response: Response) -> bool:
        """Return whether this request was cancelled before anything of a shared response was sent to it."""
        if not (response.also_fulfils and self.cancelled):
            return False
        return not any(u.step == DISPATCH.name and u.response == response.uri for u in self._applied)

    def _why_ignored(self, response: Response) -> str | None:
        if not self.request.may_answer(response.party):
            return _NOT_ASKED
        too_many = response.request == self.request.uri and (response.quantity or 0) > self.request.quantity
        return _TOO_MANY if too_many else None

    def _about_the_whole(self) -> Iterable[Update]:
        cancelled = False
        for update in self.corrections.applied(self.updates):
            by_requester = update.party == self.request.party and update.request == self.request.uri
            involved = by_requester or self.request.may_answer(update.party)
            is_remark = involved and update.step in (ASK.name, NOTE.name)
            if is_remark or (by_requester and update.step == NEED.name and update.quantity is not None):
                yield update
            elif by_requester and update.step == CANCEL.name and not cancelled:
                cancelled = True
                yield update

    def _note_ignored(self, updates: Iterable[Update]) -> None:
        known = {response.uri for response in self.responses}
        held, unrelated = known | {update.uri for update in self.updates}, set()
        for update in updates:
            involved = update.party == self.request.party or self.request.may_answer(update.party)
            # It concerns another request that shares a response, or another supplier's offer that we cannot see.
            if update.request != self.request.uri or (
                involved and update.response and update.response not in known
            ):
                unrelated.add(update.uri)
            elif update.step not in STEPS:
                self.ignored[update.uri] = _UNKNOWN_STEP
            elif involved and update.step == CORRECT.name and update.corrects not in held:
                # What it corrects is still to come, or is hidden.
                unrelated.add(update.uri)
            else:
                self.ignored[update.uri] = _OUT_OF_TURN if involved else _WRONG_PARTY
        self.updates = [update for update in self.updates if update.uri not in unrelated]

    def is_whole_at(self, site: str) -> bool:
        """Return whether that site is sure to be sent every message. Another may see only some."""
        request = self.request
        return site == request.site or request.sites == (site,)

    def ignored_as_seen_by(self, site: str | None) -> dict[str, str]:
        """Return the ignored messages that a site can be sure of.

        A step may look out of turn only because what came before it is hidden from that site.
        """
        unsure = set()
        for update in self.updates:
            if commitment := self.commitment(update.response):
                sides = self.request.site, commitment.response.site
                if site not in sides or commitment.response.also_fulfils:
                    unsure.add(update.uri)
        return {uri: why for uri, why in self.ignored.items() if why != _OUT_OF_TURN or uri not in unsure}

    def counts(self, message: Message) -> bool:
        """Return whether the message is a part of this thread, and has its effect."""
        void = isinstance(message, Reply) and self.corrections.is_void(message)
        return message.uri in self._messages and message.uri not in self.ignored and not void

    @cached_property
    def _messages(self) -> set[str]:
        return {message.uri for message in (self.request, *self.responses, *self.updates)}

    def standing(self, step: str) -> list[Update]:
        """Return the updates of one step that count, as corrected."""
        return list(self._standing.get(step, ()))

    @cached_property
    def _standing(self) -> dict[str, list[Update]]:
        by_step = defaultdict(list)
        for update in self._applied:
            if update.uri not in self.ignored:
                by_step[update.step].append(update)
        return by_step

    @cached_property
    def _applied(self) -> list[Update]:
        return self.corrections.applied(self.updates)

    @cached_property
    def cancelled(self) -> bool:
        return bool(self.standing(CANCEL.name))

    @cached_property
    def extended(self) -> Request:
        """The request, with its end moved to the latest that has been agreed since. A recall shortens no need."""
        request = self.request
        agreed = max((each.new_stop for each in self.commitments if each.new_stop), default=None)
        later = agreed and request.stop and agreed > request.stop
        return request.model_copy(update={"stop": agreed}) if later else request

    def total(self, figure: str) -> Decimal:
        """Return one of `Commitment`'s figures, summed over the suppliers."""
        return sum((getattr(commitment, figure) for commitment in self.commitments), NONE)

    @cached_property
    def uncovered(self) -> Decimal:
        """What the responses held here leave to be found."""
        return max(self.request.quantity - self.total("provided"), NONE)

    @cached_property
    def confirmable(self) -> Decimal:
        """The most that the requester may confirm: what is uncovered, and what a delivery came without."""
        short = sum((each.in_transit for each in self.commitments if each.shortfall), NONE)
        return max(self.request.quantity - self.total("provided") + short, NONE)

    @cached_property
    def _last_need(self) -> Update | None:
        return next(reversed(self.standing(NEED.name)), None)

    @property
    def stated_need(self) -> Decimal:
        """What the requester last said it needs, for suppliers who cannot see each other's offers."""
        return (self._last_need.quantity or NONE) if self._last_need else self.request.quantity

    @property
    def stated_closed(self) -> bool:
        """Whether the requester last said that it will take no more."""
        return self._last_need is not None and self._last_need.cause == Cause.CLOSED

    @cached_property
    def takes_no_more(self) -> bool:
        """Whether the deliveries held here show that all has arrived, or that the exchange has run its course."""
        return self.total("arrived") >= self.request.quantity or self._has_run_its_course

    @cached_property
    def _has_run_its_course(self) -> bool:
        delivered = [commitment for commitment in self.commitments if commitment.sent]
        under_way = self.total("out") or self.total("waiting")
        return bool(delivered) and not under_way and not self._more_may_come(delivered)

    def lapse(self, offer: Commitment, now: datetime) -> Cause | None:
        """Return why an undecided offer can no longer be taken up, or None."""
        if not offer.pending:
            return None
        if self.takes_no_more or self.stated_closed:
            return Cause.CLOSED
        return Cause.EXPIRED if offer.expires and offer.expires <= now else None

    def met_without(self, site: str) -> bool:
        """Return whether that site was asked, and others have promised all that is needed."""
        ours = any(commitment.provided for commitment in self.commitments if commitment.supplier == site)
        return site in self.request.sites and not (ours or self.needed or self.cancelled)

    @cached_property
    def committed(self) -> Decimal:
        """The quantity accepted or confirmed."""
        return self.request.quantity - (self.uncovered if self.cancelled else self.needed)

    @property
    def needed(self) -> Decimal:
        return NONE if self.cancelled else min(self.uncovered, self.stated_need)

    def answer_from(self, party: str) -> Response | None:
        """Return that supplier's latest response."""
        answers = (r for r in reversed(self.responses) if r.party == party and self.counts(r))
        return next(answers, None)

    def awaits_answer_from(self, party: str) -> bool:
        """Return whether that supplier has yet to answer, or to say whether it will replace what has fallen out."""
        latest = self.answer_from(party)
        promise = latest and self.commitment(latest.uri)
        return latest is None or bool(promise and (promise.lost or promise.wanted_again))

    def commitment(self, response: str | None) -> Commitment | None:
        return self._commitments.get(response or "")

    @cached_property
    def _commitments(self) -> dict[str, Commitment]:
        return {commitment.response.uri: commitment for commitment in self.commitments}

    @property
    def open_questions(self) -> list[Update]:
        answered = {note.answers for note in self.standing(NOTE.name)}
        return [question for question in self.standing(ASK.name) if question.uri not in answered]

    def questions_for(self, party: str) -> list[Update]:
        """Return the open questions that a party is to answer."""
        requester = self.request.party
        if party == requester:
            return [question for question in self.open_questions if question.party != requester]
        return [
            question
            for question in self.open_questions
            if question.party == requester and party in (question.to or self.request.sites)
        ]

    @cached_property
    def state(self) -> RequestState:
        delivered = [commitment for commitment in self.commitments if commitment.sent > commitment.lost]
        under_way = self.total("out") or self.total("waiting")
        if under_way and (delivered or (self.cancelled and self.total("out"))):
            on_the_way = not delivered or any(each.out and not each.received for each in delivered)
            return RequestState.DISPATCHED if on_the_way else RequestState.RECEIVED
        # What was lost here may have been made good by suppliers whose offers cannot be seen here.
        made_good = self.total("lost") and not (self.needed or self.total("pending"))
        if self._has_run_its_course or ((self.stated_closed or made_good) and not under_way):
            return RequestState.CLOSED
        if self.cancelled:
            return RequestState.CANCELLED
        if self.committed:
            return RequestState.PARTIAL if self.needed else RequestState.ACCEPTED
        if self.total("pending"):
            return RequestState.OFFERED
        answers = [self.answer_from(site) for site in self.request.sites]
        all_refused = all(answer and answer.status is Status.REJECTED for answer in answers)
        return RequestState.REJECTED if all_refused else RequestState.OPEN

    def _more_may_come(self, delivered: list[Commitment]) -> bool:
        """Return whether a delivery left a need that may still be met. A loan that has come back leaves none."""
        # After a loss, the need that the requester last stated is out of date.
        short = self.uncovered if self.total("lost") and not self.cancelled else self.needed
        loans = [commitment for commitment in delivered if not commitment.consumable]
        if not short or any(loan.sent > loan.lost for loan in loans):
            return False
        if self.total("pending") or all(commitment.sent == commitment.lost for commitment in delivered):
            return True
        return any(map(self.awaits_answer_from, self.request.sites))
