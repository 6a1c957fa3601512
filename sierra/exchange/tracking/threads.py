"""Finds the messages of a thread in a site's store."""

from collections import Counter
from typing import TypeVar

from sierra.errors import NotFound
from sierra.exchange.lifecycle.messages import Reply, Request, Response, Update
from sierra.exchange.lifecycle.party import speaks_for
from sierra.exchange.lifecycle.thread import Thread
from sierra.i18n import _
from sierra.records.audience import SITE_ITSELF, Viewer
from sierra.records.model import Model
from sierra.storage.parts import Change
from sierra.storage.selection import Selection
from sierra.storage.store import Store

R = TypeVar("R", bound=Reply)

MAX_REPLIES = 300
"""The responses, and likewise the updates, that are heeded from one peer about one request."""


def find_thread(store: Store, uri: str, viewer: Viewer = SITE_ITSELF) -> Thread | None:
    """Made only of the messages that the viewer may see."""
    if not has_replies(store, uri):
        request = store.find(Request, uri, viewer)
        return Thread(request, (), ()) if request else None
    responses = _heeded(store.select(Response, viewer).linking(uri, "request", "also_fulfils"))
    promises = [r for r in responses if r.party == store.uri and r.item and viewer.member]
    request = store.find(Request, uri, viewer)
    # Our promise outlives a request that its site has erased or rewritten: the stock may be out.
    if promises and not (request and all(_bears_out(request, promise) for promise in promises)):
        request = _reconstructed(store, uri, promises)
    if request is None:
        return None
    updates = _heeded(store.select(Update, viewer).linking(uri, "request"))
    for response in responses:
        if response.also_fulfils:
            updates += _heeded(store.select(Update, viewer).linking(response.uri, "response"))
    return Thread(request, responses, updates)


def has_replies(store: Store, request: str) -> bool:
    linked = "SELECT 1 FROM links WHERE target = ? AND field IN ('request', 'also_fulfils')"
    return bool(store.database.value(linked, request))


def _heeded(replies: Selection[R]) -> list[R]:
    counts: Counter[str] = Counter()
    heeded = []
    for reply in replies.oldest_first():
        counts[reply.site] += 1
        if counts[reply.site] <= MAX_REPLIES or reply.site == replies.store.uri:
            heeded.append(reply)
    return heeded


def replies_from(store: Store, site: str, request: str, kind: type[Reply]) -> int:
    """How many a site has sent about a request, counted no further than matters."""
    count: int = store.database.value(
        "SELECT count(*) FROM (SELECT 1 FROM links CROSS JOIN records r ON r.id = record"
        " CROSS JOIN scopes s ON s.id = r.scope"
        " WHERE target = ? AND field = 'request' AND r.kind = ? AND s.site = ? LIMIT ?)",
        request,
        kind.kind.name,
        site,
        MAX_REPLIES + 1,
    )
    return count


def is_excess(store: Store, change: Change) -> bool:
    """Each message has its thread worked out again, so a peer that sent them without end could stall us."""
    reply = change.after
    if change.before or not isinstance(reply, Reply) or reply.site == store.uri:
        return False
    return replies_from(store, reply.site, reply.request, type(reply)) > MAX_REPLIES


def get_thread(store: Store, uri: str, viewer: Viewer = SITE_ITSELF) -> Thread:
    if thread := find_thread(store, uri, viewer):
        return thread
    raise NotFound(_("There is no such request, or it is not shared with you."))


def thread_to_follow(store: Store, uri: str, change: Change) -> Thread | None:
    """Deciding from the request alone spares a site the work of following every exchange between its peers."""
    request = change.after if isinstance(change.after, Request) else store.find(Request, uri)
    ours = request is None or concerns(store.uri, request) or change.before
    return find_thread(store, uri) if ours else None


def requests_touched_by(store: Store, message: Model) -> list[str]:
    """The requests whose threads a message belongs to."""
    if isinstance(message, Response):
        return list(dict.fromkeys([message.request, *message.also_fulfils]))
    if isinstance(message, Update):
        response = store.find(Response, message.response) if message.response else None
        return list(
            dict.fromkeys([message.request, *(requests_touched_by(store, response) if response else ())])
        )
    return [message.uri]


def concerns(site: str, request: Request) -> bool:
    """On an open network a site also holds what other sites ask of each other."""
    return speaks_for(site, request.party) or site in request.sites


def _bears_out(request: Request, promise: Response) -> bool:
    enough = promise.request != request.uri or (promise.quantity or 0) <= request.quantity
    return promise.party in request.sites and enough


def _reconstructed(store: Store, uri: str, promises: list[Response]) -> Request:
    first, entry = min(promises, key=lambda promise: promise.turn), store.entry(uri)
    return Request(
        uri=uri,
        site=entry.record.scope.site if entry else first.site,
        name=first.item_name or first.label(),
        item=first.item,
        item_name=first.item_name,
        sites=(store.uri,),
        quantity=max(promise.quantity or 1 for promise in promises),
        start=first.start,
        stop=first.stop,
        counter=0,
    )
