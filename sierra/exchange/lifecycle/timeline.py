"""A thread's messages in an order fit for reading. State never depends on it."""

from collections import defaultdict, deque
from collections.abc import Iterable
from datetime import UTC, datetime

from sierra.exchange.lifecycle.messages import Message, Reply, Response, Update
from sierra.exchange.lifecycle.steps import STEPS
from sierra.exchange.lifecycle.thread import Thread

_STAGES = {name: stage for stage, name in enumerate(STEPS)}
_UNDATED = datetime.min.replace(tzinfo=UTC)


def timeline(thread: Thread) -> list[Message]:
    """Return the messages by time sent. Each site keeps its own order, and no answer precedes its cause."""
    queues: dict[str, deque[Reply]] = defaultdict(deque)
    for reply in sorted([*thread.responses, *thread.updates], key=lambda reply: reply.turn):
        queues[reply.site].append(reply)
    to_come = {reply.uri for queue in queues.values() for reply in queue}

    def rank(queue: deque[Reply]) -> tuple[bool, datetime, int, str]:
        reply = queue[0]
        if not isinstance(reply, Update):
            return False, reply.sent or _UNDATED, -1, reply.uri
        too_soon = reply.response in to_come or reply.answers in to_come
        return too_soon, reply.sent or _UNDATED, _STAGES.get(reply.step, 0), reply.uri

    ordered: list[Message] = [thread.request]
    while to_come:
        ordered.append(min(filter(None, queues.values()), key=rank).popleft())
        to_come.remove(ordered[-1].uri)
    return ordered


def actions(thread: Thread, messages: Iterable[Message]) -> list[list[Message]]:
    """Group the messages that one action sent: the same answer or step, at one time, for different lines."""
    groups: list[list[Message]] = []
    latest: dict[object, tuple[list[Message], set[str | None]]] = {}
    for message in messages:
        action, line = _action_of(thread, message)
        if not line or action not in latest or line in latest[action][1]:
            groups.append([])
            latest[action] = groups[-1], set()
        latest[action][0].append(message)
        latest[action][1].add(line)
    return groups


def sent_together(thread: Thread, uri: str) -> list[Message]:
    """Return the messages of the action that sent this one."""
    together = (sent for sent in actions(thread, timeline(thread)) if any(each.uri == uri for each in sent))
    return next(together, [])


def _action_of(thread: Thread, message: Message) -> tuple[object, str | None]:
    """Return what the messages of one action share, and this one's line.

    One that is ignored, or whose quantity was corrected, stands alone. Those that were taken back stand together.
    """
    if not (message.sent and isinstance(message, Response | Update)):
        return message.uri, None
    void = thread.corrections.is_void(message)
    corrected = any(correction.cost is None for correction in thread.corrections.of(message))
    if not void and (corrected or not thread.counts(message)):
        return message.uri, None
    shared = message.party, message.sent, message.comment, message.stop, void
    if not message.quantity and (target := thread.corrections.target_of(message)):
        mistake, line = _action_of(thread, target)
        return (*shared, mistake), line
    if isinstance(message, Response):
        return (*shared, message.status), message.item
    alone = message.surplus or (message.corrects and message.cost is None)
    promise = None if alone else thread.commitment(message.response)
    return ((*shared, message.step, message.cause), promise.item) if promise else (message.uri, None)
