"""Finds the messages of a thread in a site's store."""

from collections import Counter
from collections.abc import Sequence

from sierra.errors import NotFound
from sierra.exchange.lifecycle.messages import Message, Reply, Request, Response, Update
from sierra.exchange.lifecycle.thread import Thread
from sierra.i18n import _
from sierra.records.audience import SITE_ITSELF, Viewer
from sierra.storage.scopes import scope_from
from sierra.storage.store import Store

MAX_REPLIES = 300
"""The responses, and likewise the updates, that are heeded from one peer about one request."""

_REPLIES: dict[str, type[Reply]] = {kind.kind.name: kind for kind in (Response, Update)}
_LINKED_TO = (
    "FROM records r CROSS JOIN scopes s ON s.id = r.scope WHERE r.id IN"
    " (SELECT record FROM links WHERE target = ? AND field IN ('request', 'also_fulfils', 'response'))"
)


def find_thread(store: Store, uri: str, viewer: Viewer = SITE_ITSELF) -> Thread | None:
    """Made only of the messages that the viewer may see."""
    return thread_from(store, uri, messages_of(store, uri, viewer), viewer)


def get_thread(store: Store, uri: str, viewer: Viewer = SITE_ITSELF) -> Thread:
    if thread := find_thread(store, uri, viewer):
        return thread
    raise NotFound(_("There is no such request, or it is not shared with you."))


def messages_of(store: Store, uri: str, viewer: Viewer = SITE_ITSELF) -> list[Message]:
    """The request, if it is held, and the replies about it."""
    request = store.find(Request, uri, viewer)
    replies = [reply for reply in _heeded(store, uri, viewer) if uri in reply.requests]
    for shared in [reply for reply in replies if isinstance(reply, Response) and reply.also_fulfils]:
        replies += (reply for reply in _heeded(store, shared.uri, viewer) if isinstance(reply, Update))
    return [request, *replies] if request else [*replies]


def thread_from(
    store: Store, uri: str, messages: Sequence[Message], viewer: Viewer = SITE_ITSELF
) -> Thread | None:
    request = next((message for message in messages if isinstance(message, Request)), None)
    responses = [message for message in messages if isinstance(message, Response)]
    updates = [message for message in messages if isinstance(message, Update)]
    promises = [r for r in responses if r.party == store.uri and r.item] if viewer.member else []
    # Our promise outlives a request that its site has erased or rewritten: the stock may be out.
    if promises and not (request and all(_bears_out(request, promise) for promise in promises)):
        request = _stand_in(store, uri, promises)
    return Thread(request, responses, updates) if request else None


def _heeded(store: Store, target: str, viewer: Viewer) -> list[Reply]:
    """The replies that refer to a request or a response: all of ours, and the first to come from each peer."""
    counts: Counter[tuple[str, str]] = Counter()
    heeded = []
    for row in store.database.execute(f"SELECT r.kind, r.data, s.* {_LINKED_TO} ORDER BY r.id", target):
        sender = row["site"], row["kind"]
        counts[sender] += 1
        in_time = counts[sender] <= MAX_REPLIES or row["site"] == store.uri
        if in_time and row["kind"] in _REPLIES and viewer.sees(scope_from(row), store.uri):
            heeded.append(_REPLIES[row["kind"]].model_validate_json(row["data"]))
    return heeded


def is_heeded(store: Store, reply: Reply, target: str) -> bool:
    """Whether it is among the first from its site to refer to that request or response."""
    first = f"SELECT r.uri {_LINKED_TO} AND +r.kind = ? AND s.site = ? ORDER BY r.id LIMIT ?"
    return reply.site == store.uri or bool(
        store.database.value(
            f"SELECT ? IN ({first})", reply.uri, target, reply.kind.name, reply.site, MAX_REPLIES
        )
    )


def _bears_out(request: Request, promise: Response) -> bool:
    enough = promise.request != request.uri or (promise.quantity or 0) <= request.quantity
    return promise.party in request.sites and enough


def _stand_in(store: Store, uri: str, promises: list[Response]) -> Request:
    first, entry = min(promises, key=lambda promise: promise.turn), store.entry(uri)
    return Request(
        uri=uri,
        replaces=uri,
        site=entry.record.scope.site if entry else first.site,
        name=first.item_name or first.label(),
        item=first.item,
        item_name=first.item_name,
        unit=first.unit,
        sites=(store.uri,),
        quantity=max(promise.quantity or 1 for promise in promises),
        start=first.start,
        stop=first.stop,
        counter=0,
    )
