"""Handles a system's messages about resources that are promised or out."""

from datetime import timedelta
from decimal import Decimal

from sierra.edxl.gateway.deployment_stages import STAGES, Stage
from sierra.edxl.gateway.inbound.answer_handlers import ACCEPT, DECLINE, answer_in
from sierra.edxl.gateway.inbound.incoming_message import IncomingMessage
from sierra.edxl.gateway.message_content import ASKED_BACK, EXPECTED_BACK, MessageItem, joined
from sierra.errors import Invalid
from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.services.steps import MAX_REMARKS
from sierra.i18n import _
from sierra.records.text_normalising import words
from sierra.stock.quantities import amount

# The exchange caps the remarks on a request, and the officers must always have room for theirs.
_MAX_ROUTINE_NOTES = MAX_REMARKS // 2


def requisition(incoming: IncomingMessage, item: MessageItem, thread: Thread) -> None:
    """Handle RequisitionResource by confirming our offers, or as a note if there are none."""
    wanted = _wanted(incoming, item, thread)
    if thread.request.party != incoming.system.uri or thread.state.finished:
        raise incoming.out_of_turn(thread)
    offers = [option.commitment for option in incoming.options_for(item, thread, "confirm")]
    confirmed = incoming.spread(item, thread, "confirm", wanted)
    if offers and offers[0] and _wants_longer(item, offers[0]):
        incoming.warn(item, _("The offer was confirmed for the dates that it stated, which are not these."))
        incoming.note(item, thread, joined([_("Ordered for other dates."), _schedule_lines(item)], "\n"))
    if not confirmed:
        incoming.note(
            item,
            thread,
            _(
                "Ordered: %(quantity)s",
                quantity=amount(wanted or thread.request.quantity, thread.request.unit),
            ),
        )
    elif wanted and confirmed < wanted:
        incoming.warn(
            item,
            _(
                "Only %(quantity)s was on offer, so that was confirmed.",
                quantity=amount(confirmed, thread.request.unit),
            ),
        )


def _wants_longer(item: MessageItem, offer: Commitment) -> bool:
    start, stop = item.time("RequestedArrival"), item.time(*EXPECTED_BACK)
    return bool((start and start < offer.start) or (stop and offer.stop and stop > offer.stop))


def release(incoming: IncomingMessage, item: MessageItem, thread: Thread) -> None:
    """Handle ReleaseResource by sending back what is out.

    Letting go of everything also cancels what has not left yet.
    """
    if thread.request.party != incoming.system.uri:
        raise incoming.out_of_turn(thread)
    if item.answer == DECLINE and (offers := incoming.options_for(item, thread, "decline")):
        meant = incoming.meant(item, thread)
        for option in [option for option in offers if option.commitment is meant] or offers:
            incoming.step(item, thread, "decline", option)
        return
    wanted, before = _wanted(incoming, item, thread), len(incoming.effects)
    named = incoming.promises(thread).in_scope(item)
    spares_others = any(each.held and each not in named for each in thread.commitments)
    out = sum((option.most for option in incoming.options_for(item, thread, "release")), Decimal(0))
    released = incoming.spread(item, thread, "release", wanted or out)
    if not out and any(each.consumable and each.in_transit for each in named):
        incoming.spread(item, thread, "receive", None)
    thread = incoming.refreshed(thread)
    unsent = thread.total("held") or (0 if thread.total("sent") else thread.needed)
    lets_all_go = not spares_others and (wanted is None or wanted - released >= unsent)
    if unsent and lets_all_go and incoming.options(thread, "cancel"):
        incoming.step(item, thread, "cancel")
    elif wanted and wanted > released:
        incoming.warn(
            item,
            _(
                "Only %(quantity)s was out, so that was sent back.",
                quantity=amount(released, thread.request.unit),
            ),
        )
        incoming.note(
            item,
            thread,
            _("No longer needed: %(quantity)s", quantity=amount(wanted - released, thread.request.unit)),
        )
    elif len(incoming.effects) == before:
        unwanted = sum(each.held for each in named) or thread.request.quantity
        incoming.note(
            item, thread, _("No longer needed: %(quantity)s", quantity=amount(unwanted, thread.request.unit))
        )


def _wanted(incoming: IncomingMessage, item: MessageItem, thread: Thread) -> Decimal | None:
    """Return an item's quantity, where None means all. It refuses 0, which must never be taken for all."""
    if item.quantity == 0:
        raise Invalid(_("The quantity must be more than 0."))
    return incoming.counted(item, thread)


def report(incoming: IncomingMessage, item: MessageItem, thread: Thread) -> None:
    """Handle ReportResourceDeploymentStatus by taking the steps that it reports.

    A report gives totals so far, so one that repeats an earlier one moves nothing.
    """
    moved = Decimal(0)
    for stage in _stages_in(item):
        total, meant = incoming.counted(item, thread), incoming.meant(item, thread)
        counted = incoming.promises(thread).in_scope(item)
        if meant and total is not None and total <= meant.quantity:
            counted = [meant]
        more = None if total is None else total - sum(map(stage.total, counted))
        covered = incoming.spread(item, thread, stage.step, more)
        if more and 0 < covered < more:
            incoming.warn(
                item,
                _(
                    "Only %(quantity)s of this could be entered.",
                    quantity=amount(covered, thread.request.unit),
                ),
            )
        moved += covered
        thread = incoming.refreshed(thread)
    party = incoming.system.uri
    is_awaited = any(question.party != party for question in thread.open_questions)
    notes = [note for note in thread.standing("note") if note.party == party]
    if is_awaited or (not moved and len(notes) < _MAX_ROUTINE_NOTES):
        incoming.note(item, thread, _schedule_lines(item))
    elif not moved:
        incoming.warn(item, _("The request has so many notes that this report is kept only in the message."))
        incoming.made(item, thread.request.uri, notes[-1].uri)


def _stages_in(item: MessageItem) -> list[Stage]:
    stated = item.resource.part("hasResourceStatus").texts("hasDeploymentStatus")
    statuses = {"".join(words(status)) for status in stated}
    return [
        stage
        for stage in STAGES
        if (stage.schedule and item.has_happened(stage.schedule))
        or statuses & set(map(str.lower, stage.statuses))
    ]


def extend(incoming: IncomingMessage, item: MessageItem, thread: Thread) -> None:
    """Handle RequestExtendedDeploymentDuration, as a question if there is no date to change."""
    stop, options = item.time(*ASKED_BACK, *EXPECTED_BACK), incoming.loans(item, thread, "extend")
    if stop and options:
        for option in options:
            incoming.step(item, thread, "extend", option, stop=stop)
    elif thread.request.party == incoming.system.uri and thread.total("on_loan"):
        incoming.warn(item, _("The loan or the message has no end date, so this was entered as a question."))
        comment = joined([_("May we keep it longer?"), _schedule_lines(item), incoming.comment(item)], "\n")
        incoming.step(item, thread, "ask", comment=comment)
    else:
        raise incoming.out_of_turn(thread)


def recall(incoming: IncomingMessage, item: MessageItem, thread: Thread) -> None:
    """Handle RequestReturn. With no date, the loan is wanted back at once."""
    loans = [
        (option, option.commitment) for option in incoming.loans(item, thread, "recall") if option.commitment
    ]
    if not loans:
        raise incoming.out_of_turn(thread)
    for option, loan in loans:
        stop = max(item.time(*ASKED_BACK) or incoming.tx.now, loan.start + timedelta(minutes=1))
        if loan.stop and stop >= loan.stop:
            # It is due by then anyway, so there is no date to change, but an answer is still owed.
            comment = joined([_("Please send it back."), _schedule_lines(item), incoming.comment(item)], "\n")
            incoming.step(item, thread, "ask", comment=comment, topic="status")
        else:
            incoming.step(item, thread, "recall", option, stop=stop)


def decide(incoming: IncomingMessage, item: MessageItem, thread: Thread) -> None:
    """Handle the answer to our `extend` or `recall`. A yes that names another date is no agreement."""
    answer, options = answer_in(item), incoming.options_for(item, thread, "agree")
    if not options:
        incoming.warn(item, _("No change of date was waiting for an answer, so this was kept as a note."))
        incoming.note(item, thread, joined([answer, _schedule_lines(item)], "\n"))
    answered = {mention.made for mention in incoming.preceding}
    options = [option for option in options if option.proposal and option.proposal.uri in answered] or options
    extending = thread.request.party != incoming.system.uri
    stated = item.time(*ASKED_BACK) if extending else item.time(*EXPECTED_BACK)
    for option in options:
        asked = option.proposal and option.proposal.stop
        falls_short = stated and asked and (stated < asked if extending else stated > asked)
        if answer == DECLINE or (answer == ACCEPT and not falls_short):
            incoming.step(item, thread, "refuse" if answer == DECLINE else "agree", option)
        else:
            incoming.warn(item, _("This is not a plain yes or no to the date, so it was kept as a note."))
            incoming.note(item, thread, joined([answer, _schedule_lines(item)], "\n"))
    if answer == ACCEPT and item.has_happened("ActualReturnDeparture"):
        incoming.spread(item, incoming.refreshed(thread), "release", incoming.counted(item, thread))


def _schedule_lines(item: MessageItem) -> str | None:
    facts = (
        (
            each.text("hasScheduleType"),
            each.text("hasDateTime"),
            each.part("hasLocation").text("hasLocationDescription"),
        )
        for each in item.information.all("hasScheduleInformation")
    )
    return joined((joined(fact, " ") for fact in facts), "\n")
