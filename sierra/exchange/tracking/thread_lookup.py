"""Finds the messages of a thread in a site's store."""

import json
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from sierra.errors import NotFound
from sierra.exchange.lifecycle.messages import Message, Reply, Request, Response, Update
from sierra.exchange.lifecycle.risk import RISK_CAUSES
from sierra.exchange.lifecycle.steps import CORRECT, DECISIONS, MOVEMENTS, NEED, NOTE, STEPS
from sierra.exchange.lifecycle.thread import Thread
from sierra.i18n import _
from sierra.records.audience import MEMBER, SITE_ITSELF, Viewer
from sierra.storage.store import Store

MAX_REPLIES = 300
"""The responses that are heeded from one peer about one request, and likewise each kind of remark."""
MAX_MOVEMENTS = 2000
"""The same for each step that a requester may have to take once for every response, such as a receipt."""

_Stored = tuple[str, str, str]
"""A reply that is not yet parsed: its site, its kind and its JSON."""

_RISK_NOTE = "note of risk"
_REPLIES: dict[str, type[Reply]] = {kind.kind.name: kind for kind in (Response, Update)}
_REPLIES_TO = (
    "SELECT scope, kind, data FROM records WHERE id IN"
    " (SELECT record FROM links WHERE target = ? AND field IN ('request', 'also_fulfils', 'response'))"
)
# Every step reads its whole thread several times, so recent threads and replies are kept, by their content.
_thread_of = lru_cache(maxsize=16)(Thread)


def find_thread(store: Store, uri: str, viewer: Viewer = SITE_ITSELF) -> Thread | None:
    """Return a request's thread, made only of the messages that the viewer may see."""
    return thread_from(store, uri, messages_of(store, uri, viewer), viewer)


def get_thread(store: Store, uri: str, viewer: Viewer = SITE_ITSELF) -> Thread:
    if thread := find_thread(store, uri, viewer):
        return thread
    raise NotFound(_("There is no such request, or it is not shared with you."))


def order_of(store: Store, request: Request, viewer: Viewer = SITE_ITSELF) -> list[Request]:
    """Return the requests of its order as they were made, amended ones included. One made alone is its own order."""
    if not request.order:
        return [request]
    order = store.select(Request, viewer).from_site(request.site).linking(request.order, "order")
    return sorted(order, key=lambda line: line.turn) or [request]


def job_of(store: Store, request: Request, viewer: Viewer = SITE_ITSELF) -> list[Request]:
    """Return the requests of its order that went to the same sites. Both sides see these, and go by the first."""
    return [line for line in order_of(store, request, viewer) if line.sites == request.sites] or [request]


class JobReferences:
    """Gives the reference that a request goes by. An order's items to one supplier share that of the first."""

    def __init__(self, store: Store, viewer: Viewer = MEMBER) -> None:
        self._store, self._viewer = store, viewer
        self._known: dict[str, str] = {}

    def __call__(self, request: Request) -> str:
        if request.order and request.uri not in self._known:
            job = job_of(self._store, request, self._viewer)
            self._known |= {item.uri: job[0].reference for item in job}
        return self._known.get(request.uri, request.reference)


def job_reference(store: Store, request: Request) -> str:
    return JobReferences(store)(request)


def messages_of(store: Store, uri: str, viewer: Viewer = SITE_ITSELF) -> list[Message]:
    """Return the request, if it is held, and the replies about it."""
    request = store.find(Request, uri, viewer)
    replies = [reply for reply in _counted_replies(store, uri, viewer) if uri in reply.requests]
    for shared in [reply for reply in replies if isinstance(reply, Response) and reply.also_fulfils]:
        replies += (
            reply for reply in _counted_replies(store, shared.uri, viewer) if isinstance(reply, Update)
        )
    return [request, *replies] if request else [*replies]


def thread_from(
    store: Store, uri: str, messages: Sequence[Message], viewer: Viewer = SITE_ITSELF
) -> Thread | None:
    """Build a thread from these messages, with a stand-in for the request where our promises need one."""
    request = next((message for message in messages if isinstance(message, Request)), None)
    responses = [message for message in messages if isinstance(message, Response)]
    updates = [message for message in messages if isinstance(message, Update)]
    promises = [r for r in responses if r.party == store.uri and r.item] if viewer.member else []
    # Our promise outlives a request that its site has erased or rewritten: the stock may be out.
    if promises and not (request and all(_bears_out(request, promise) for promise in promises)):
        request = _stand_in(store, uri, promises)
    return _thread_of(request, tuple(responses), tuple(updates)) if request else None


def _counted_replies(store: Store, target: str, viewer: Viewer) -> list[Reply]:
    """Return the replies that refer to a request or a response: all of ours, and up to a limit of each peer's."""
    rows = store.database.rows(_REPLIES_TO, target)
    scopes = {scope: store.scopes.get(scope) for scope in {row[0] for row in rows}}
    sites = {key: scope.site for key, scope in scopes.items() if viewer.sees(scope, store.uri)}
    seen = [(sites[scope], kind, data) for scope, kind, data in rows if scope in sites and kind in _REPLIES]
    if len(seen) > MAX_REPLIES:
        seen = _within_limits(seen, store.uri)
    return [_parse(kind, data) for _site, kind, data in seen]


@lru_cache(maxsize=1024)
def _parse(kind: str, data: str) -> Reply:
    return _REPLIES[kind].model_validate_json(data)


def _within_limits(replies: list[_Stored], own_site: str) -> list[_Stored]:
    groups: dict[tuple[str, str, str | None], list[tuple[tuple[int, str], _Stored]]] = defaultdict(list)
    for reply in replies:
        site, kind, data = reply
        fields = json.loads(data)
        groups[site, kind, _counted_as(fields)].append(((fields.get("counter", 0), fields["uri"]), reply))
    heeded: list[_Stored] = []
    for (site, _kind, step), group in groups.items():
        if site != own_site:
            # Each `need` or note of risk replaces the one before, so of those the latest count.
            group = sorted(group, reverse=step in (NEED.name, _RISK_NOTE))[: reply_limit(step)]
        heeded += (reply for _turn, reply in group)
    return heeded


def _counted_as(fields: dict[str, Any]) -> str | None:
    """Return the step whose limit a reply counts towards. Notes of risk take no room from those that people write."""
    step = fields.get("step")
    if step == NOTE.name and fields.get("cause") in RISK_CAUSES:
        return _RISK_NOTE
    return step if step in STEPS else None


def reply_limit(step: str | None) -> int:
    """Return how often one peer's step counts for a request. Each has its own limit, so none crowds out a cancel."""
    for_each_response = step == _RISK_NOTE or STEPS.get(step or "") in (*MOVEMENTS, *DECISIONS, CORRECT)
    return MAX_MOVEMENTS if for_each_response else MAX_REPLIES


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
