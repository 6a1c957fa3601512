"""What an administrator does after a restore, and the watch on what a site promises meanwhile."""

from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

from sierra.errors import Conflict
from sierra.exchange.lifecycle.messages import Reply, Response, Update
from sierra.exchange.recovery import decisions
from sierra.exchange.recovery.lost_threads import LostThread, reports_by_request
from sierra.exchange.schemas.drafts import RequestDraft
from sierra.exchange.services.requests import make_request
from sierra.exchange.tracking.thread_lookup import messages_of, thread_from
from sierra.federation.incarnations import keep_this_copy
from sierra.federation.revived_records import keep_away, publish_again, revived_records
from sierra.stock.booking_windows import TimeWindow, peak
from sierra.stock.models import Resource
from sierra.stock.pack_rounding import excess
from sierra.stock.services.bookings import current_bookings
from sierra.stock.units import pack_of, ratio_of_goods, rescale
from sierra.storage.restoration import restoration_of


def keep_if_superseded(store):
    """Returns whether it was, as a folder is that was copied back from before a restore."""
    ours = restoration_of(store)
    with store.write("admin") as tx:
        keep_this_copy(tx, str(ours.latest_heard_of))
    return ours.superseded


def decide(store, chance, share):
    """Settles about this share of what the page lists, and yields the name of each decision."""
    for request in list(reports_by_request(store)):
        reports = reports_by_request(store, [request]).get(request)
        if reports and chance.random() < share:
            for decision in (
                chance.choice((decisions.reinstate,) * 3 + (decisions.release,)),
                decisions.release,
            ):
                with suppress(Conflict):
                    with store.write("admin") as tx:
                        decision(tx, LostThread(store, reports))
                    yield decision.__name__
                    break
    for record in revived_records(store, 100):
        if chance.random() < share:
            decision = chance.choice((keep_away, publish_again))
            with suppress(Conflict):
                with store.write("admin") as tx:
                    decision(tx, record.uri)
                yield decision.__name__


def book_what_was_promised(tx, chance, sites):
    """A deed: books for the site's own use some of a resource that a lost promise has, at the same time."""
    lost = [(item, window) for item, window in _lost_promises(tx.store, sites) if window.quantity]
    if not lost:
        return None
    item, (_quantity, start, stop) = chance.choice(lost)
    start = start or tx.now
    terms = {"quantity": chance.randint(1, 3), "start": start, "stop": stop or start + timedelta(days=2)}
    return make_request(tx, RequestDraft(name="Drill", item=item, **terms))


def check_new_promises(store, since, sites):
    """Raises AssertionError if a promise after this position takes stock that a lost one has. Returns those weighed.

    The lost promises are read from their holders' own copies, and owe nothing to what the site has made of them.
    """
    written = (store.find(Response, entry.record.uri) for entry in store.journal.after(since))
    promises = [each for each in written if each and each.party == store.uri and each.item and each.counter]
    promises = [each for each in promises if store.journal.history(each.uri, store.uri)[0].position > since]
    assert not (promises and restoration_of(store).superseded), f"a superseded copy of {store.uri} promised"
    lost, weighed = list(_lost_promises(store, sites)) if promises else [], 0
    for promise in promises:
        if taken := [window for item, window in lost if item == promise.item]:
            item, weighed = store.get(Resource, promise.item), weighed + 1
            taken += [w for each in current_bookings(store, item.uri, store.clock()) for w in each.windows()]
            total = peak(taken, promise.start, None if item.consumable else promise.stop)
            assert not excess(item, total, item.usable), (
                f"promised again: {total} of {item.usable} {item.uri}"
            )
    return weighed


def _lost_promises(store, sites):
    """Yields the resource and the windows of each lost promise that a peer has told of, and nobody has settled."""
    stores, told = {site.uri: site.store for site in sites}, {}
    for uri, peer in store.database.rows("SELECT uri, peer FROM lost_messages WHERE NOT settled"):
        if message := stores[peer].find(Reply, uri):
            told[uri] = message
    for response in (each for each in told.values() if isinstance(each, Response) and each.item):
        steps = [
            each for each in told.values() if isinstance(each, Update) and each.request == response.request
        ]
        thread = thread_from(
            store, response.request, [*messages_of(store, response.request), response, *steps]
        )
        promise = thread.as_booked(response)
        used_up = (
            promise.goods(promise.sent - promise.returned - promise.unused_returned) * promise.consumable
        )
        # The line may have had another unit when this was promised.
        item, booking = store.find(Resource, response.item), promise.booking
        factor = item and ratio_of_goods(booking.unit, pack_of(booking), item.unit, pack_of(item))
        for window in (*booking.windows(), TimeWindow(max(used_up, Decimal(0)))):
            yield response.item, window._replace(quantity=rescale(window.quantity, factor or 1))
