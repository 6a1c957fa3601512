"""Requests with hundreds of messages, between sites that poll each other."""

from unittest.mock import Mock

from sierra.exchange.schemas.drafts import RequestDraft, ResponseDraft, UpdateDraft
from sierra.exchange.services.requests import make_request
from sierra.exchange.services.responses import respond
from sierra.exchange.services.steps import take_step
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.federation import peer_copies
from sierra.federation.sync_log import recent_syncs
from sierra.records.namespaces import ORR
from sierra.stock.services.bookings import current_bookings
from tests.support.exchange import day
from tests.support.network import link, withdraw
from tests.support.storage import add


def do(site, operation, *drafts):
    with site.store.write("ann") as tx:
        return [operation(tx, draft) for draft in drafts][-1]


def call(site, quantity):
    draft = RequestDraft(name="Flood", category=ORR.Pump, everyone=True, quantity=quantity, start=day(1))
    return do(site, make_request, draft)


def test_a_cancel_of_many_offers_frees_them_all_and_the_link_goes_on(network, pair):
    aston, bham = pair
    pump, first = add(bham.store, "Pump", quantity=130), call(aston, 130)
    network.settle()
    do(bham, respond, *[ResponseDraft(request=first.uri, status="offered", item=pump.uri, quantity=1)] * 130)
    network.settle()
    do(aston, take_step, UpdateDraft(request=first.uri, step="cancel"))
    second = call(aston, 1)
    network.settle()
    assert [find_thread(bham.store, request.uri).state for request in (first, second)] == [
        "cancelled",
        "open",
    ]
    assert (current_bookings(bham.store, pump.uri, bham.store.clock()), link(bham, aston).error) == ([], None)
    frees = find_thread(aston.store, first.uri).standing("free")
    assert len({free.counter for free in frees}) == 130


def test_a_cancel_counts_after_a_hundred_notes_and_two_hundred_needs(network, pair):
    aston, bham = pair
    network.connect(aston, network.create("Coventry"))
    pump, request = add(bham.store, "Pump", quantity=200), call(aston, 200)
    network.settle()
    do(bham, respond, ResponseDraft(request=request.uri, status="offered", item=pump.uri))
    network.settle()
    note = UpdateDraft(request=request.uri, step="note", comment="Any news?")
    do(aston, take_step, UpdateDraft(request=request.uri, step="confirm"), *[note] * 100)
    for _part in range(199):
        do(bham, take_step, UpdateDraft(request=request.uri, step="withdraw", quantity=1))
        network.poll(aston, bham)
    do(aston, take_step, UpdateDraft(request=request.uri, step="cancel"))
    network.settle()
    thread = find_thread(bham.store, request.uri)
    assert (
        len(thread.standing("need")),
        thread.state,
        current_bookings(bham.store, pump.uri, bham.store.clock()),
    ) == (
        200,
        "cancelled",
        [],
    )


def test_many_messages_that_are_taken_away_are_dropped_in_several_turns(network, pair, monkeypatch):
    monkeypatch.setattr(peer_copies, "_MESSAGES_A_TURN", 2)
    aston, bham = pair
    request = call(aston, 1)
    notes = [
        do(aston, take_step, UpdateDraft(request=request.uri, step="note", comment="x")) for _ in range(5)
    ]
    network.settle()
    for note in notes:
        withdraw(aston, note)
    turns, real = [], peer_copies.Copies.take
    monkeypatch.setattr(
        peer_copies.Copies, "take", lambda self, turn, a: (turns.append(len(turn)), real(self, turn, a))
    )
    network.poll(bham)
    assert (turns, find_thread(bham.store, request.uri).updates) == ([2, 2, 1], [])
    assert {sync.route for sync in recent_syncs(bham.store)} == {"poll"}


def test_a_rebuild_works_a_long_thread_out_a_few_times_and_not_once_for_each_message(pair, monkeypatch):
    aston, _bham = pair
    request = call(aston, 1)
    do(aston, take_step, *[UpdateDraft(request=request.uri, step="note", comment="Any news?")] * 40)
    lookups = Mock(wraps=find_thread)
    monkeypatch.setattr("sierra.exchange.tracking.affected_threads.find_thread", lookups)
    aston.store.rebuild_indexes()
    assert 1 <= lookups.call_count <= 3
