"""What our requests lose with a supplier's copies: a warning before they are dropped, and a notice after."""

from collections import defaultdict
from collections.abc import Collection

from sierra.exchange.lifecycle.messages import Request, Update
from sierra.exchange.lifecycle.pending_tasks import Duty
from sierra.exchange.tracking.thread_lookup import find_thread, messages_of
from sierra.storage.store import Store


def still_supplying(store: Store) -> dict[str, Collection[str]]:
    """Return the names of our requests with goods to come or to go back, by the peer that supplies them."""
    duties = Duty.EXPECT.value, Duty.RECEIVE.value, Duty.SEND_BACK.value
    rows = store.database.rows("SELECT DISTINCT request FROM tasks WHERE duty IN (?, ?, ?)", *duties)
    names = defaultdict(set)
    for thread in filter(None, (find_thread(store, uri) for (uri,) in rows)):
        for each in thread.commitments:
            if (each.waiting or each.in_transit or each.borrowed) and each.response.site != store.uri:
                names[each.response.site].add(f"{thread.request.name} ({thread.request.reference})")
    return dict(names)


def has_lost_answer(store: Store, request: Request) -> bool:
    """Return whether the request is ours, and we have taken a step about a response that is no longer held."""
    if request.party != store.uri:
        return False
    messages = messages_of(store, request.uri)
    ours = (each for each in messages if isinstance(each, Update) and each.party == store.uri)
    return not {each.response for each in ours} <= {None, *(each.uri for each in messages)}
