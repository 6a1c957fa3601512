"""What must hold once the links have healed. Copies and bookings are worked out from the journals alone."""

from collections import Counter, defaultdict
from dataclasses import replace
from datetime import timedelta
from functools import cache, partial
from itertools import pairwise, permutations

from sierra.exchange.lifecycle.messages import Request, Response, Update
from sierra.exchange.tracking.thread_lookup import find_thread, get_thread
from sierra.federation.incarnations import awaited_peers
from sierra.federation.peer_copies import problem_copies
from sierra.federation.peers import get_peer
from sierra.federation.sync_log import SyncRoute, recent_syncs
from sierra.records.audience import SITE_ITSELF, Audience
from sierra.records.rdf_mapping import Description
from sierra.records.stored_record import State
from sierra.stock.models import Resource
from sierra.storage.hidden_uri_aliases import body_for
from tests.simulation.storekeeper import judge_ledgers, quantities_over_time

_REVIVED = "Its site had withdrawn or erased it, and has since lost that change."
_LETTING_GO = ("withdraw", "free", "return", "write-off")


def judge(history):
    """Raises AssertionError. Returns counts of what was compared."""
    journals = {site.uri: [entry.record for entry in site.store.journal.after()] for site in history.sites}
    counts = Counter()
    for reader, publisher in permutations(history.sites, 2):
        counts["copies compared"] += _converged(reader, publisher, journals)
        repaired = any(
            sync.route is SyncRoute.REPAIR for sync in recent_syncs(reader.store, publisher.uri, 500)
        )
        # The digest would mend a faulty cursor, and so hide it.
        assert not repaired or publisher.uri in history.unsettled, f"needless repair of {publisher.uri}"
        counts["links repaired"] += repaired
    counts["states compared"] += _states_agree(history)
    for site in history.sites:
        own_records = [r for r in journals[site.uri] if r.scope.site == site.uri]
        counts["promises weighed"] += _within_stock(site.store, own_records)
        counts["movements added up"] += judge_ledgers(site.store, own_records)
        _nothing_lost_is_left_open(site, history)
        counts["ended requests checked"] += _nothing_held_for_what_has_ended(site, history)
    return counts


def _nothing_lost_is_left_open(site, history):
    """Every peer has been heard from, and what one still holds of ours has been before an administrator."""
    store = site.store
    assert not awaited_peers(store), (
        f"{site.uri} still waits for {[peer.uri for peer in awaited_peers(store)]}"
    )
    assert not store.database.rows("SELECT * FROM holds"), f"stock still held at {site.uri}"
    for reader in history.sites:
        for copy in problem_copies(reader.store, site.uri, State.VANISHED):
            assert store.entry(copy.uri), f"{site.uri} never heard of {copy.uri}, which {reader.uri} holds"


def _converged(reader, publisher, journals):
    partner = get_peer(publisher.store, reader.uri).partner
    wide = (Audience.PUBLIC, Audience.PARTNERS) if partner else (Audience.PUBLIC,)

    def live(journal):
        latest = {record.uri: record for record in journal if record.scope.site == publisher.uri}
        return [record for record in latest.values() if record.state is State.LIVE]

    def as_served(record):
        store, viewer = publisher.store, get_peer(publisher.store, reader.uri).viewer
        position = store.entry(record.uri).position
        return replace(record, body=body_for(store, viewer, record.scope, position, record.body))

    shared = [
        as_served(r)
        for r in live(journals[publisher.uri])
        if r.scope.audience in wide or reader.uri in r.scope.addressees
    ]
    expected, held = (
        {(r.uri, r.version, r.body) for r in records} for records in (shared, live(journals[reader.uri]))
    )
    link = get_peer(reader.store, publisher.uri)
    assert link.error is None, f"link in error at {reader.uri}: {link.error}"
    # A later erasure blanks the reason.
    set_aside = [r for r in journals[reader.uri] if r.state is State.SET_ASIDE and r.problem]
    failed = [r.uri for r in set_aside if r.problem != _REVIVED]
    assert not failed, f"set aside at {reader.uri}: {failed}"
    differing = sorted({uri for uri, *_ in expected ^ held})
    assert not differing, f"copies diverge at {reader.uri}: {differing}"
    return len(held)


def _states_agree(history):
    views = defaultdict(dict)
    for site in history.sites:
        for request in site.store.select(Request, SITE_ITSELF):
            thread = get_thread(site.store, request.uri)
            messages = frozenset(message.uri for message in (*thread.responses, *thread.updates))
            views[request][site.uri] = messages, (thread.state, thread.uncovered, thread.ignored)
    compared = 0
    for request, by_site in views.items():
        for (one, (mine, my_state)), (other, (theirs, their_state)) in permutations(by_site.items(), 2):
            ends = one == request.site and (other,) == request.sites
            # Unless a folder was copied back, the two ends must also hold the same messages.
            if mine == theirs or (ends and not {one, other} & history.unsettled):
                assert my_state == their_state, f"states differ for {request.uri} at {one} and {other}"
                compared += 1
    return compared // 2


def _nothing_held_for_what_has_ended(supplier, history):
    """The requester's own view says whether a request has ended, whatever the supplier can see of it."""
    stores, now = {site.uri: site.store for site in history.sites}, supplier.store.clock()
    thread, ended = cache(partial(get_thread, supplier.store)), set()
    for request in supplier.store.select(Request, SITE_ITSELF):
        theirs = find_thread(stores[request.site], request.uri)
        # A copied-back folder has forgotten what it promised or was promised.
        if theirs and theirs.state.finished and not {request.site, supplier.uri} & history.copied_back:
            ended.add(request.uri)
    for row in supplier.store.database.rows("SELECT * FROM bookings WHERE CAST(held AS REAL) > 0"):
        response = supplier.store.get(Response, row["response"])
        assert not ended.issuperset(response.requests), f"stock held for an ended request: {response.uri}"
        promise = thread(row["request"]).as_booked(response)
        overdue = promise.stop and max(promise.stop, response.sent + timedelta(hours=1)) < now
        assert response.also_fulfils or not (promise.pending and overdue), (
            f"stock held too long: {response.uri}"
        )
    return len(ended)


def _within_stock(store, own_records):
    def models(kind):
        described = [Description(record) for record in own_records if record.body]
        return [each.as_model(kind) for each in described if kind.kind.type in each.types]

    stock = {resource.uri: resource for resource in reversed(models(Resource))}
    quantities = quantities_over_time(own_records)
    # A message is journalled again when its audience is narrowed.
    responses, updates = ({each.uri: each for each in models(kind)}.values() for kind in (Response, Update))
    promises = [response for response in responses if response.status != "rejected"]
    right = {update.corrects: update.quantity for update in sorted(updates, key=lambda each: each.turn)}
    standing = {promise.uri: right.get(promise.uri, promise.quantity) for promise in promises}
    stops = {promise.uri: promise.stop for promise in promises}
    for update in updates:
        if update.response in standing and update.step in _LETTING_GO and update.cause != "taken":
            standing[update.response] -= right.get(update.uri, update.quantity or standing[update.response])
        elif update.response in standing and update.step == "recall":
            stops[update.response] = min(stops[update.response], update.stop)
    # A lost promise may be reinstated after a rival's time has run out. The two never held stock together.
    made = {promise.uri: store.journal.first(promise.uri, store.uri).at for promise in promises}
    for promise in promises:
        item, moment = stock[promise.item], promise.start
        rivals = [
            p
            for p in promises
            if p.item == item.uri
            and (item.consumable or p.start <= moment < stops[p.uri])
            and (item.consumable or made[promise.uri] < stops[p.uri])
        ]
        total = sum(rival.as_goods(max(standing[rival.uri], 0)) for rival in rivals)
        most = _most_to_promise(item, quantities[item.uri])
        assert total <= most, f"over-booked: {total} of {most} {item.uri}"
    return len(promises)


def _most_to_promise(item, quantities):
    """A count may fall below what was rightly promised. So this is the most ever owned, or all that ever came in."""
    if item.consumable:
        return sum(max(after - before, 0) for before, after in pairwise([0, *quantities]))
    return max(quantities)
