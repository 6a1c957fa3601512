"""Which events of the exchange people are alerted to, and in what words."""

import asyncio
from functools import partial

from sierra.accounts.users import Role, User
from sierra.alerts.destinations import Topic
from sierra.alerts.queue import Alert, listening, queue_alert
from sierra.clock import rfc3339
from sierra.exchange.lifecycle import steps
from sierra.exchange.lifecycle.messages import Cause, Message, Priority, Request, Update
from sierra.exchange.lifecycle.pending_tasks import Duty, tasks
from sierra.exchange.lifecycle.risk import is_risk_note
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.lifecycle.timeline import actions
from sierra.exchange.request_display import PRIORITIES, request_path
from sierra.exchange.tracking.affected_threads import MESSAGES, threads_changed_by
from sierra.exchange.tracking.message_sentences import local_time, narrate_lines
from sierra.exchange.tracking.thread_lookup import get_thread, job_reference
from sierra.federation.organisation_names import party_name
from sierra.i18n import _
from sierra.storage.parts import Change, Reaction
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_OVERDUE_SECONDS = 30
_LONGEST_COMMENT = 300
# Routine movements are left out: an alert is for what somebody must act on.
_PRESSING = {
    step.name
    for group in (
        (
            steps.CONFIRM,
            steps.DECLINE,
            steps.WITHDRAW,
            steps.MISSING,
            steps.WRITE_OFF,
            steps.ASK,
            steps.CORRECT,
        ),
        steps.PROPOSALS,
        steps.DECISIONS,
    )
    for step in group
}


def _follow(tx: Transaction, change: Change) -> None:
    store, message = tx.store, change.after
    if change.before or not isinstance(message, Message):
        return
    # Nobody here wrote a note of risk, so our own is news to us too.
    if message.party == store.uri and not is_risk_note(message):
        return
    if (topic := _topic_of(message)) is None or not listening(store, topic):
        return
    for thread in threads_changed_by(store, change):
        # Nobody was told of a request that came with its own cancel.
        never_live = thread.cancelled and thread.request.uri in change.batch
        if thread.counts(message) and not never_live and _concerns_us(tx, thread, message):
            sent = _sent_with(thread, message, change)
            compose = partial(alert_about, store, thread, sent)
            queue_alert(store, topic, sent[0].uri, compose, partial(_is_told_at_once, message))


def _is_told_at_once(message: Message, user: User) -> bool:
    """Return whether a user on duty gets this alert. Members get an urgent request in turn, and not all at once."""
    return not (isinstance(message, Request) and message.priority.urgency and user.role.covers(Role.MEMBER))


def _sent_with(thread: Thread, message: Message, change: Change) -> list[Message]:
    """Return the messages of the same action that came with this one. Five lines of a fleet make one alert."""
    key = "actions", thread.request.uri
    if key not in change.notes:
        came = [each for each in (*thread.responses, *thread.updates) if each.uri in change.batch]
        change.notes[key] = {each.uri: sent for sent in actions(thread, came) for each in sent}
    sent: list[Message] = change.notes[key].get(message.uri, [message])
    return sent


def _topic_of(message: Message) -> Topic | None:
    if not isinstance(message, Update):
        return Topic.REQUESTS if isinstance(message, Request) else Topic.ANSWERS
    if message.step == steps.CANCEL.name:
        return Topic.REQUESTS
    if message.surplus and message.step != steps.RETURN.name:
        return Topic.ANSWERS
    if is_risk_note(message):
        return Topic.AT_RISK
    if message.cause:
        return Topic.ANSWERS if message.cause == Cause.TAKEN else None
    return Topic.ANSWERS if message.step in _PRESSING else None


def _concerns_us(tx: Transaction, thread: Thread, message: Message) -> bool:
    site, request = tx.store.uri, thread.request
    if isinstance(message, Request):
        return any(
            task.duty is Duty.ANSWER and (task.lapses or tx.now) >= tx.now for task in tasks(thread, site)
        )
    if is_risk_note(message):
        return site in (request.site, message.site)
    if request.party == site:
        # A write-off is news only if it leaves something to be found again.
        written_off = isinstance(message, Update) and message.step == steps.WRITE_OFF.name
        return not written_off or bool(thread.uncovered and thread.total("lost"))
    if not isinstance(message, Update) or message.party != request.party:
        return False
    if message.response:
        commitment = thread.commitment(message.response)
        return commitment is not None and commitment.supplier == site
    return site in (message.to or request.sites)


def alert_about(store: Store, thread: Thread, sent: list[Message], why: str | None = None) -> Alert:
    """Return the alert about one action's messages. `why` wraps its title, and is marked with `N_`."""
    request, message = thread.request, sent[0]
    lines = [request.name, (message.comment or "")[:_LONGEST_COMMENT]]
    if isinstance(message, Update) and is_risk_note(message):
        promise = thread.commitment(message.response)
        lines[1:] = (
            [promise.item_name, _("Needed from %(start)s", start=local_time(store, promise.start))]
            if promise
            else []
        )
    if message.uri == request.uri:
        lines += [_("Needed from %(start)s", start=local_time(store, request.start)), request.place or ""]
        lines.append(_("Priority: %(priority)s", priority=_(PRIORITIES[request.priority])))
    title = narrate_lines(store, thread, sent, partial(local_time, store))
    if why:
        title = _(why, title=title)
    # A text message may have room for nothing but the start of the title, and the link.
    if message.uri == request.uri and request.priority.urgency:
        title = _("%(priority)s: %(title)s", priority=_(PRIORITIES[request.priority]), title=title)
    return _alert(store, request, title, lines)


def _alert(store: Store, request: Request, title: str, lines: list[str]) -> Alert:
    title = f"{title} ({job_reference(store, request)})"
    body = "\n".join(filter(None, [*lines, store.profile.address + request_path(store, request)[1:]]))
    if request.exercise:
        title = _("EXERCISE: %(title)s", title=title)
    return Alert(title, body, request.uri, request.priority.urgency - request.exercise * len(Priority))


def queue_overdue(store: Store) -> None:
    """Alert the lender and the borrower to each overdue loan, once for each end date that is missed."""
    if not listening(store, Topic.OVERDUE):
        return
    for uri, due in store.database.rows(
        "SELECT request, due FROM tasks WHERE duty IN (?, ?) AND due < ?",
        Duty.EXPECT_BACK.value,
        Duty.SEND_BACK.value,
        rfc3339(store.clock()),
    ):
        queue_alert(store, Topic.OVERDUE, f"overdue {uri} {due}", partial(_overdue, store, uri))


def _overdue(store: Store, uri: str) -> Alert:
    thread, now = get_thread(store, uri), store.clock()
    request = thread.request
    lines = [
        _(
            "%(quantity)s was due back from %(borrower)s to %(lender)s by %(stop)s.",
            quantity=f"{loan.item_name} × {loan.in_words(loan.out - loan.coming_back)}",
            borrower=party_name(store, request.party),
            lender=party_name(store, loan.supplier),
            stop=local_time(store, loan.stop),
        )
        for loan in thread.commitments
        if loan.stop and loan.stop < now and loan.out > loan.coming_back
        if store.uri in (request.party, loan.supplier) and not loan.consumable
    ]
    return _alert(store, request, _("Overdue: %(name)s", name=request.name), lines)


async def watch_for_overdue(store: Store) -> None:
    while True:
        await asyncio.to_thread(queue_overdue, store)
        await asyncio.sleep(_OVERDUE_SECONDS)


ALERTING = Reaction(MESSAGES, _follow)
