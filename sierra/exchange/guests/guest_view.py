"""All that a guest may see and do: one request, its own answers, and what was said about those."""

from dataclasses import dataclass
from functools import cached_property

from sierra.accounts.audit import GUEST
from sierra.errors import Gone, NotFound
from sierra.exchange.guests.reply_links import ReplyLink, ReplyLinkState, link_with_secret
from sierra.exchange.internal_records import first_author
from sierra.exchange.lifecycle.allowed_steps import AllowedStep, answers_open_to, steps_open_to
from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.correction_rules import commitment_behind, may_be_corrected
from sierra.exchange.lifecycle.messages import Reply, Response, Status
from sierra.exchange.lifecycle.offline_party import Party
from sierra.exchange.lifecycle.steps import AGREE, CANCEL, DISPATCH, RECALL, REFUSE, WITHDRAW
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.tracking.message_sentences import local_time
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.i18n import _
from sierra.storage.store import Store

_GUESTS_STEPS = (DISPATCH, WITHDRAW, AGREE, REFUSE, RECALL)


@dataclass(frozen=True)
class GuestView:
    """One party's side of a thread. Guests' pages and actions take everything from here."""

    store: Store
    link: ReplyLink
    party: Party
    thread: Thread

    @cached_property
    def offers(self) -> list[Commitment]:
        """Its offers that have not been taken back, and any that an officer wrote down for it."""
        return [each for each in self.thread.commitments if each.supplier == self.party.uri and each.quantity]

    @cached_property
    def answers(self) -> list[Status]:
        """The answers that it may give now. It never accepts, since the requester must have the last word."""
        open_to_it = answers_open_to(self.thread, self.party.uri)
        return [status for status in open_to_it if status is not Status.ACCEPTED]

    @property
    def rejection(self) -> Response | None:
        """Its latest answer, if that is that it cannot help."""
        latest = self.thread.answer_from(self.party.uri)
        return latest if latest and latest.status is Status.REJECTED else None

    @cached_property
    def steps(self) -> list[AllowedStep]:
        """The steps that it may take now."""
        return [
            option
            for option in steps_open_to(self.thread, self.store.uri)
            if option.party == self.party.uri and option.step in _GUESTS_STEPS
        ]

    @cached_property
    def history(self) -> list[Reply]:
        """Its answers, each step about them and a cancel, newest first."""
        thread = self.thread
        answers = {each.uri: each for each in thread.responses if each.party == self.party.uri}
        steps = [
            each for each in thread.updates if each.response in answers and each.uri not in thread.ignored
        ]
        replies: list[Reply] = [*answers.values(), *steps, *thread.standing(CANCEL.name)]
        return sorted(replies, key=lambda reply: reply.turn, reverse=True)

    @cached_property
    def written(self) -> set[str]:
        """The URIs of the messages that it wrote itself, as against those that an officer wrote down."""
        spoken = (reply for reply in self.history if reply.party == self.party.uri)
        return {reply.uri for reply in spoken if first_author(self.store, reply) == GUEST}

    def comment_on(self, reply: Reply) -> str | None:
        """Return a comment that is the guest's own, or was written to it.

        An officer who logs a telephone call writes for colleagues, and a cancel's comment may name other suppliers.
        """
        to_it = reply.party != self.party.uri and getattr(reply, "response", None) in self.written
        return reply.comment if to_it or reply.uri in self.written else None

    def may_change(self, offer: Commitment) -> bool:
        """Return whether it can put another offer in this one's place."""
        return bool(offer.pending) and offer.response.uri in self.written

    def may_correct(self, reply: Reply) -> bool:
        """Return whether it can correct a rejection or a step of its own. A receipt settles what went before."""
        if reply.uri not in self.written or not may_be_corrected(self.thread, reply, self.store.uri):
            return False
        if isinstance(reply, Response):
            return reply is self.rejection
        offer = commitment_behind(self.thread, reply)
        return bool(offer and offer.quantity and not offer.received)


def open_view(store: Store, secret: str) -> GuestView:
    """Return what a link's secret opens. Raises NotFound or Gone, with the reason why it does not work."""
    link, site = link_with_secret(store, secret), store.profile.name
    if link is None:
        raise NotFound(_("This link is not whole. Check that all of it was copied, or ask for a new one."))
    if link.state is ReplyLinkState.REVOKED:
        raise Gone(_("%(site)s has revoked this link.", site=site))
    if link.state is ReplyLinkState.EXPIRED:
        raise Gone(_("This link expired at %(time)s.", time=local_time(store, link.expires)))
    party, thread = store.find(Party, link.party), find_thread(store, link.request)
    if not (party and thread and thread.request.party == store.uri):
        raise Gone(_("%(site)s has erased what this link was for.", site=site))
    return GuestView(store, link, party, thread)
