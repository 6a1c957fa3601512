"""Keeps stock held for lost promises, as peers report them and as their requests go on."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal
from functools import partial

from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.recovery.lost_threads import LostThread, reports_by_request
from sierra.exchange.tracking.affected_threads import MESSAGES, requests_changed_by
from sierra.federation.lost_messages import any_lost, as_fact, lost_messages
from sierra.stock.booking_windows import TimeWindow, flatten
from sierra.stock.models import Resource
from sierra.stock.services.availability import publish_availability
from sierra.stock.services.holds import replace_holds
from sierra.storage.concurrency import in_thread
from sierra.storage.parts import Change, Reaction
from sierra.storage.restoration import restoration_of
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction


def holds_for(lost: LostThread) -> Iterator[tuple[str, TimeWindow]]:
    """Yield, by resource, what the lost messages take out of stock beyond what is booked already."""
    for was, promise in lost.promises():
        booked = [window._replace(quantity=-window.quantity) for window in _taken_by(was)] if was else []
        more = [window for window in flatten([*_taken_by(promise), *booked]) if window.quantity > 0]
        lines = [line.uri for line in lost.lines.get(promise.response.uri, ())] or [promise.item or ""]
        yield from ((line, window) for line in lines for window in more)
    yield from ((line.uri, TimeWindow(line.usable)) for line in lost.unmeasured)


def _taken_by(promise: Commitment) -> list[TimeWindow]:
    return [*promise.booking.windows(), TimeWindow(gone_for_good(promise, promise.sent))]


def gone_for_good(promise: Commitment, sent: Decimal) -> Decimal:
    """Return the goods that a promise takes off the books: consumables that were sent, or a loan written off."""
    if not promise.consumable:
        return promise.goods(promise.written_off)
    return promise.goods(max(sent - promise.returned - promise.unused_returned, NONE))


def update_holds(tx: Transaction, requests: Collection[str]) -> None:
    store, reports = tx.store, reports_by_request(tx.store, requests)
    for request in requests:
        holds = list(holds_for(LostThread(store, reports[request]))) if request in reports else []
        for item in sorted(replace_holds(store, request, holds)):
            # A peer's word alone changes no record. A hold that has ended is taken out of any that shows it.
            if restoration_of(store).is_certain or not holds:
                publish_availability(tx, item)


def _follow(tx: Transaction, change: Change) -> None:
    for request in _affected_requests(tx.store, change):
        tx.defer(("holds", request), partial(update_holds, tx, [request]))


def _affected_requests(store: Store, change: Change) -> Iterable[str]:
    line = change.model
    if not isinstance(line, Resource):
        return requests_changed_by(store, change) if any_lost(store) else ()
    if line.site != store.uri or (isinstance(change.before, Resource) and change.before.name == line.name):
        return ()
    # A line that was lost with its promise may just have been added again, or renamed. One look does for a batch.
    if HOLDS not in change.notes:
        change.notes[HOLDS] = _requests_by_item_name(store)
    by_name: dict[str, list[str]] = change.notes[HOLDS]
    return by_name.get(as_fact(line.name), ()) if by_name else ()


def _requests_by_item_name(store: Store) -> dict[str, list[str]]:
    found = defaultdict(list)
    for report in lost_messages(store) if any_lost(store) else ():
        if name := report.facts.get("item_name"):
            found[as_fact(name)].append(report.request)
    return found


async def hold_at_start(store: Store) -> None:
    """Hold stock for lost messages that an earlier release only listed."""

    def write() -> None:
        with store.write(store.uri) as tx:
            update_holds(tx, list(reports_by_request(store)))

    if any_lost(store):
        await in_thread(write)


HOLDS = Reaction((*MESSAGES, Resource), _follow, premise=_requests_by_item_name)
