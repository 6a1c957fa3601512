"""The feed of activity: messages and internal records, in the order in which this site came to hold them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cache, partial
from itertools import groupby

from sierra.accounts.audit import author_name
from sierra.clock import rfc3339
from sierra.exchange.approvals.models import Approval
from sierra.exchange.approvals.wording import held_in_words, outcome_in_words
from sierra.exchange.handover.assignments import Assignment
from sierra.exchange.handover.internal_notes import InternalNote
from sierra.exchange.internal_records import InternalRecord, origin_of
from sierra.exchange.lifecycle.messages import Cause, Message, Request, Response, Update
from sierra.exchange.lifecycle.steps import RECEIVE, STEPS
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.lifecycle.timeline import actions
from sierra.exchange.tracking.affected_threads import (
    MESSAGES,
    our_thread,
    requests_changed_by,
    requests_touched_by,
)
from sierra.exchange.tracking.message_sentences import narrate, narrate_lines
from sierra.exchange.tracking.remainders import Remainder
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.i18n import _
from sierra.records.audience import MEMBER
from sierra.records.model import Model
from sierra.stock.quantities import amount
from sierra.storage.parts import Change, Index
from sierra.storage.store import Store

_NOTICEABLE_DELAY = timedelta(minutes=10)
_ACTION = """
    ?1 || ' ' || r.scope || ' ' || json_extract(r.data, '$.sent') || ' ' || coalesce(
        json_extract(r.data, '$.status'),
        CASE WHEN json_extract(r.data, '$.response') IS NOT NULL
            AND (json_extract(r.data, '$.corrects') IS NULL OR json_extract(r.data, '$.quantity') + 0 = 0)
            THEN json_extract(r.data, '$.step') END
    )"""
"""What the lines of one answer or step share, so that no page ends in the middle of them. Null for anything else."""
_HEADS_ITS_ACTION = (
    "NOT EXISTS (SELECT 1 FROM activity b WHERE b.action = a.action AND b.position < a.position)"
)

ThreadLookup = Callable[[str], Thread | None]


@dataclass(frozen=True)
class Event:
    """One thing that happened."""

    record: Model
    request: Request | None
    at: datetime
    """When this site came to hold it, by its own clock."""
    by: str | None
    """The user who did it here. None if a peer did, or this site by itself."""
    sentence: str
    comment: str | None

    @property
    def internal(self) -> bool:
        return isinstance(self.record, InternalRecord)

    @property
    def sent_earlier(self) -> datetime | None:
        """When a message was sent, if it took a while to arrive."""
        sent = self.record.sent if isinstance(self.record, Message) else None
        return sent if sent and self.at - sent > _NOTICEABLE_DELAY else None


def taken_by(store: Store, message: Message) -> str | None:
    """Return who at this site sent a message. None for a peer's, and for one that the site sent by itself."""
    if message.site != store.uri or _is_automatic(message):
        return None
    if isinstance(message, Request) and message.is_stand_in:
        return None
    author = origin_of(store, message).by
    # A site's own rules write under its URI, or under that of the peer whose message set them off.
    return None if "://" in author else author


def _is_automatic(message: Message) -> bool:
    if not isinstance(message, Update):
        return False
    step = STEPS.get(message.step)
    by_a_user = message.cause in (None, Cause.UNUSED) or (step is RECEIVE and message.cause == Cause.FOUND)
    return not by_a_user or bool(step and step.automatic)


@dataclass(frozen=True)
class Activity:
    """The feed, newest first, or the part of it about one request or since a time. It pages as a `Selection` does."""

    store: Store
    when: Callable[[datetime], str]
    """Words a time that is part of a sentence."""
    request: str | None = None
    since: datetime | None = None
    joined: bool = False
    """Whether what one action sent for several lines is one event."""

    def count(self) -> int:
        where, values = self._where()
        return int(self.store.database.value(f"SELECT count(*) FROM activity a WHERE {where}", *values))

    def page(self, limit: int, offset: int = 0) -> list[Event]:
        thread_of = cache(partial(find_thread, self.store, viewer=MEMBER))
        events = self._events(limit, offset, thread_of)
        return list(self._joined(events, thread_of) if self.joined else events)

    def _joined(self, events: Iterable[Event], thread_of: ThreadLookup) -> Iterator[Event]:
        def request_of(event: Event) -> str | None:
            return event.request.uri if event.request and isinstance(event.record, Message) else None

        for uri, run in groupby(events, key=request_of):
            if (thread := thread_of(uri) if uri else None) is None:
                yield from run
                continue
            told = {event.record.uri: event for event in run}
            messages = (event.record for event in told.values() if isinstance(event.record, Message))
            for sent in actions(thread, messages):
                event = told[sent[0].uri]
                if len(sent) > 1:
                    event = replace(
                        event, sentence=narrate_lines(self.store, thread, sent, self.when, MEMBER)
                    )
                yield event

    def _events(self, limit: int, offset: int, thread_of: ThreadLookup) -> Iterator[Event]:
        store, (where, values) = self.store, self._where()
        with_its_lines = "OR a.action = head.action" if self.joined else ""
        for row in store.database.rows(
            "SELECT a.*, r.kind, r.data, j.author,"
            " a.position > (SELECT min(position) FROM activity WHERE record = a.record) AS decided FROM"
            f" (SELECT * FROM activity a WHERE {where} ORDER BY at DESC, position DESC LIMIT ? OFFSET ?) head"
            f" CROSS JOIN activity a ON a.position = head.position {with_its_lines}"
            " CROSS JOIN records r ON r.id = a.record CROSS JOIN journal j ON j.position = a.position"
            " ORDER BY head.at DESC, head.position DESC, a.position DESC",
            *values,
            limit,
            offset,
        ):
            record = store.catalogue.kinds[row["kind"]].model_validate_json(row["data"])
            thread = thread_of(row["request"]) if row["request"] else None
            by = taken_by(store, record) if isinstance(record, Message) else author_name(row["author"])
            if isinstance(record, Approval):
                by = record.decided_by if row["decided"] else record.asked_by
                sentence, comment = _approval_in_words(store, record, row["decided"])
            else:
                sentence, comment = self._in_words(record, thread, by or "")
            at = datetime.fromisoformat(row["at"])
            yield Event(record, thread.request if thread else None, at, by, sentence, comment)

    def _in_words(self, record: Model, thread: Thread | None, user: str) -> tuple[str, str | None]:
        if isinstance(record, InternalNote):
            return _("%(user)s wrote an internal note", user=user), record.text
        if isinstance(record, Assignment):
            return _assigned(user, record.assignee), None
        if isinstance(record, Remainder):
            return self._remainder_in_words(record, thread, user), None
        assert isinstance(record, Message)
        if thread is None:
            return _("A message about a request that is no longer held here"), None
        sentence = narrate(self.store, thread, record, self.when)
        if record.uri in thread.ignored:
            sentence = _("Ignored: %(step)s", step=sentence)
        worded_by_a_site = isinstance(record, Update) and _is_automatic(record)
        return sentence, None if worded_by_a_site else record.comment

    def _remainder_in_words(self, remainder: Remainder, thread: Thread | None, user: str) -> str:
        quantity = amount(remainder.quantity, thread.request.unit if thread else None)
        if remainder.asked_in:
            return _("%(user)s asked elsewhere for %(quantity)s", user=user, quantity=quantity)
        return _("%(user)s decided to do without %(quantity)s", user=user, quantity=quantity)

    def _where(self) -> tuple[str, list[object]]:
        where, values = "a.at >= ?", [rfc3339(self.since) if self.since else ""]
        if self.joined:
            where += f" AND {_HEADS_ITS_ACTION}"
        return (
            (f"+{where} AND a.request = ?", [*values, self.request]) if self.request else (where, [*values])
        )


def _approval_in_words(store: Store, approval: Approval, decided: bool) -> tuple[str, str | None]:
    said = outcome_in_words(approval) if decided else _("%(user)s asked for approval", user=approval.asked_by)
    return (
        f"{said} ({'; '.join(held_in_words(store, approval.held()))})",
        approval.reason if decided else None,
    )


def _assigned(user: str, assignee: str | None) -> str:
    if assignee is None:
        return _("%(user)s left this for someone else", user=user)
    if assignee == user:
        return _("%(user)s took this on", user=user)
    return _("%(user)s handed this to %(colleague)s", user=user, colleague=assignee)


def last_activity(store: Store, request: str | None = None) -> int | None:
    """Return the journal's position at the latest event, or the latest about one request."""
    only, values = ("WHERE request = ?", [request]) if request else ("", [])
    position: int | None = store.database.value(f"SELECT max(position) FROM activity {only}", *values)
    return position


def _update(store: Store, change: Change) -> None:
    record = change.after
    if record is None:
        store.database.execute("DELETE FROM activity WHERE record = ?", change.id)
        if isinstance(change.before, Message):
            for uri in requests_changed_by(store, change):
                if not our_thread(store, uri, change):
                    _leave_thread(store, uri, change)
    elif isinstance(record, Approval):
        was = change.before.outcome if isinstance(change.before, Approval) else None
        if record.site == store.uri:
            store.database.execute(
                "UPDATE activity SET request = ? WHERE record = ?", record.request, change.id
            )
            if record.outcome is not was:
                _enter(store, change.id, record.request)
    elif change.before:
        return
    elif isinstance(record, Assignment | InternalNote | Remainder):
        if record.site == store.uri:
            _enter(store, change.id, record.request)
    elif ours := next(
        (uri for uri in requests_changed_by(store, change) if our_thread(store, uri, change)), None
    ):
        _enter(store, change.id, ours)
        thread = our_thread(store, ours, change)
        if thread and (isinstance(record, Request) or thread.request.is_stand_in):
            _enter_early_replies(store, thread)


def _leave_thread(store: Store, uri: str, change: Change) -> None:
    """Take out the replies to a request that has gone. One that serves another request of ours moves to that."""
    for record, kind, data in store.database.rows(
        "SELECT r.id, r.kind, r.data FROM activity a CROSS JOIN records r ON r.id = a.record WHERE a.request = ?",
        uri,
    ):
        reply = store.catalogue.kinds[kind].model_validate_json(data)
        if isinstance(reply, Message):
            store.database.execute("DELETE FROM activity WHERE record = ?", record)
            others = (each for each in requests_touched_by(store, reply) if our_thread(store, each, change))
            if other := next(others, None):
                _enter(store, record, other)


def _enter_early_replies(store: Store, thread: Thread) -> None:
    """Enter the replies that arrived before their request, when nothing showed that they concern us."""
    replies: list[Response | Update] = [*thread.responses, *thread.updates]
    for reply in replies:
        record = store.database.value("SELECT id FROM records WHERE uri = ? AND +kind IS NOT NULL", reply.uri)
        if not store.database.value("SELECT 1 FROM activity WHERE record = ?", record):
            _enter(store, record, thread.request.uri)


def _enter(store: Store, record: int, request: str | None) -> None:
    store.database.execute(
        f"INSERT OR REPLACE INTO activity SELECT position, r.id, ?1, j.at, {_ACTION}"
        " FROM records r CROSS JOIN journal j USING (position) WHERE r.id = ?2",
        request,
        record,
    )


ACTIVITY = Index(
    {
        "activity": """
            CREATE TABLE activity (
                position INTEGER PRIMARY KEY, record INTEGER NOT NULL, request TEXT, at TEXT NOT NULL, action TEXT
            );
            CREATE INDEX activity_by_time ON activity (at);
            CREATE INDEX activity_by_request ON activity (request);
            CREATE INDEX activity_by_action ON activity (action) WHERE action IS NOT NULL;
            CREATE INDEX activity_by_record ON activity (record)"""
    },
    (*MESSAGES, Assignment, InternalNote, Approval, Remainder),
    _update,
    revision=4,
)
