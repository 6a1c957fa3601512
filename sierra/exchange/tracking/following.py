"""Which threads a message changes, for the index and for the rules that follow a message."""

from collections.abc import Iterator

from sierra.exchange.lifecycle.messages import Message, Reply, Request, Response, Update
from sierra.exchange.lifecycle.party import speaks_for
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.tracking.threads import find_thread, is_heeded, messages_of, thread_from
from sierra.records.model import Model
from sierra.storage.parts import Change
from sierra.storage.store import Store

MESSAGES = (Request, Response, Update)


def requests_touched_by(store: Store, message: Model) -> list[str]:
    """The requests whose threads a message belongs to."""
    if not isinstance(message, Reply):
        return [message.uri]
    about = (
        store.find(Response, message.response) if isinstance(message, Update) and message.response else None
    )
    shared = about.requests if about and about.also_fulfils else []
    return list(dict.fromkeys([*message.requests, *shared]))


def requests_changed_by(store: Store, change: Change) -> list[str]:
    """Each has its thread worked out again, so a peer's flood of replies must change none."""
    if "requests" not in change.notes:
        versions = filter(None, (change.before, change.after))
        touched = dict.fromkeys(uri for version in versions for uri in requests_touched_by(store, version))
        change.notes["requests"] = [uri for uri in touched if not _is_excess(store, change, uri)]
    changed: list[str] = change.notes["requests"]
    return changed


def threads_changed_by(store: Store, change: Change) -> Iterator[Thread]:
    """Those that this site is a party to. Each is as it stands when it is reached, so a caller may write."""
    for uri in requests_changed_by(store, change):
        key = "thread", uri, store.journal.position
        if key not in change.notes:
            change.notes[key] = _our_thread(store, uri, change)
        if thread := change.notes[key]:
            yield thread


def thread_before(store: Store, uri: str, change: Change) -> Thread | None:
    """As it would be without this change."""
    others = [message for message in messages_of(store, uri) if message.uri != change.model.uri]
    return thread_from(store, uri, [*others, change.before] if isinstance(change.before, Message) else others)


def _is_excess(store: Store, change: Change, request: str) -> bool:
    reply = change.after
    if change.before or not isinstance(reply, Reply):
        return False
    shared = reply.response if isinstance(reply, Update) and request != reply.request else None
    return not is_heeded(store, reply, shared or request)


def _our_thread(store: Store, uri: str, change: Change) -> Thread | None:
    # Deciding from the request alone spares a site the work of following every exchange between its peers.
    request = change.after if isinstance(change.after, Request) else store.find(Request, uri)
    if request and not change.before and not _concerns(store.uri, request):
        return None
    thread = find_thread(store, uri)
    return thread if thread and _concerns(store.uri, thread.request) else None


def _concerns(site: str, request: Request) -> bool:
    return speaks_for(site, request.party) or site in request.sites
