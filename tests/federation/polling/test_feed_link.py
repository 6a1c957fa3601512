import pytest

from sierra.exchange.lifecycle.messages import Request
from sierra.federation.lost_messages import lost_messages, settle_lost
from sierra.federation.peers import get_peer
from sierra.federation.subscriptions import remove_peer, set_partner
from sierra.federation.sync_log import SyncRoute, recent_syncs
from sierra.records.stored_record import State
from sierra.stock.models import Resource
from tests.support.network import edit, link, names_at, send_request, withdraw
from tests.support.sites import files_holding
from tests.support.storage import add


def routes(site):
    return {sync.route for sync in recent_syncs(site.store)}


def test_additions_edits_and_withdrawals_reach_a_subscriber(network, pair):
    aston, bham = pair
    pump, boat = add(aston.store, "Pump", latitude=52.5, longitude=-1.9), add(aston.store, "Boat")
    network.settle()
    assert bham.store.get(Resource, pump.uri) == pump
    assert bham.store.entry(pump.uri).record.body == aston.store.entry(pump.uri).record.body

    edit(aston, pump, name="Big pump")
    withdraw(aston, boat)
    network.settle()
    assert names_at(bham, aston) == ["Big pump"]
    (sync,) = recent_syncs(bham.store)
    assert (sync.route, sync.added, sync.changed, sync.withdrawn) == (SyncRoute.POLL, 2, 1, 1)


@pytest.mark.parametrize("count", [9, 10, 11, 410, 411])
def test_changes_at_page_boundaries_arrive_with_no_repair(network, pair, count):
    aston, bham = pair
    with aston.store.write("ann") as tx:
        for number in range(count):
            tx.add(Resource(name=f"Pump {number}"))
    network.poll(bham)
    assert len(names_at(bham, aston)) == link(bham, aston).cursor == count
    assert routes(bham) == {SyncRoute.POLL}


def test_a_withdrawal_reaches_a_peer_that_was_cut_off(network, pair):
    aston, bham = pair
    pump = add(aston.store, "Pump")
    network.settle()
    network.partition(bham)
    withdraw(aston, pump)
    network.settle()
    assert "cannot be reached" in link(bham, aston).error
    assert names_at(bham, aston) == ["Pump"]
    network.heal()
    network.settle()
    assert (names_at(bham, aston), link(bham, aston).error) == ([], None)


@pytest.mark.parametrize("written_since", [0, 2, 5])
def test_copies_converge_after_a_restore_even_if_new_writes_overtake_the_cursor(network, pair, written_since):
    aston, bham = pair
    pump = add(aston.store, "Pump")
    backup = network.copy(aston)
    edit(aston, pump, name="Lost name")
    add(aston.store, "Lost boat")
    network.settle()
    aston = network.restart(aston, backup)
    for number in range(written_since):
        add(aston.store, f"New {number}")
    network.settle()
    assert names_at(bham, aston) == names_at(aston, aston)
    assert SyncRoute.REPAIR in routes(bham)


def test_a_lost_message_is_kept_by_its_reader_and_shown_to_its_author(network, pair):
    aston, bham = pair
    backup = network.copy(aston)
    requests = [send_request(aston, bham, f"Pumps {number}", quantity=3) for number in range(30)]
    network.settle()
    aston = network.restart(aston, backup)
    network.settle()

    assert bham.store.entry(requests[0].uri).record.state is State.VANISHED
    assert len(names_at(bham, aston, Request)) == 30
    lost = {message.uri: message for message in lost_messages(aston.store)}
    assert lost.keys() == {request.uri for request in requests}
    first = lost[requests[0].uri]
    assert (first.facts["name"], first.facts["quantity"], first.holders) == ("Pumps 0", 3, [bham.uri])
    with aston.store.write("admin") as tx:
        settle_lost(tx, [first.uri])
    network.settle()
    assert len(lost_messages(aston.store)) == 29


def test_each_audience_reaches_only_its_readers(network):
    aston, partner, peer, stranger = map(network.create, ("Aston", "Partner", "Peer", "Stranger"))
    network.subscribe(aston, partner, partner=True)
    network.subscribe(aston, peer)
    for reader in (partner, peer, stranger):
        network.subscribe(reader, aston)
    for audience in ("public", "partners", "addressees", "private"):
        add(aston.store, audience, audience=audience)
    send_request(aston, peer, audience="addressees")
    network.settle()
    assert [names_at(reader, aston) for reader in (partner, peer, stranger)] == [
        ["partners", "public"],
        ["public"],
        ["public"],
    ]
    assert [names_at(reader, aston, Request) for reader in (partner, peer, stranger)] == [[], ["Pumps"], []]


def test_narrowing_an_audience_withdraws_the_copy_only_from_those_left_out(network):
    aston, partner, peer = map(network.create, ("Aston", "Partner", "Peer"))
    network.connect(aston, partner, partner=True)
    network.connect(aston, peer)
    pump = add(aston.store, "Pump")
    network.settle()
    edit(aston, pump, audience="partners")
    network.settle()
    assert (names_at(partner, aston), names_at(peer, aston)) == (["Pump"], [])
    assert [sync.withdrawn for sync in recent_syncs(partner.store)] == [0]


def test_dropping_a_partner_withdraws_its_copies_and_marking_one_sends_them(network):
    aston, bham, other = map(network.create, ("Aston", "Bham", "Other"))
    network.connect(aston, bham, other, partner=True)
    add(aston.store, "Secret", audience="partners")
    add(aston.store, "Open")
    send_request(aston, other, "To another", audience="partners")
    send_request(aston, bham, "To Bham", audience="partners")
    for partner, resources, requests in [
        (True, ["Open", "Secret"], ["To Bham", "To another"]),
        (False, ["Open"], ["To Bham"]),
        (True, ["Open", "Secret"], ["To Bham", "To another"]),
    ]:
        with aston.store.write("admin") as tx:
            set_partner(tx, link(aston, bham), partner)
        network.settle()
        assert (names_at(bham, aston), names_at(bham, aston, Request)) == (resources, requests)
        assert any("Secret" in entry.record.body for entry in bham.store.journal.after()) == partner
        bham.graph.catch_up()
    assert bham.check() == []


def test_an_erasure_reaches_a_peer_that_had_already_dropped_the_copy(network, pair):
    aston, bham = pair
    pump = add(aston.store, "Pump")
    network.settle()
    edit(aston, pump, audience="private")
    network.settle()
    withdraw(aston, pump, State.ERASED)
    network.settle()
    assert bham.store.entry(pump.uri).record.state is State.ERASED


def test_an_erased_record_is_in_no_file_of_the_peers_folder(network, pair):
    aston, bham = pair
    pump = add(aston.store, "Pump", description="Zanzibar")
    network.settle()
    bham.graph.catch_up()
    assert files_holding(bham.folder, "Zanzibar")
    withdraw(aston, pump, State.ERASED)
    network.settle()
    assert bham.purge()
    assert files_holding(bham.folder, "Zanzibar") == []


def test_unsubscribing_drops_the_copies_and_subscribing_again_brings_them_back(network, pair):
    aston, bham = pair
    add(aston.store, "Pump")
    network.settle()
    with bham.store.write("admin") as tx:
        remove_peer(tx, link(bham, aston))
    assert names_at(bham, aston) == []
    network.subscribe(bham, aston)
    network.settle()
    assert names_at(bham, aston) == ["Pump"]


def test_a_peers_cursor_tells_us_what_was_delivered(network, pair):
    aston, bham = pair
    number = aston.store.entry(send_request(aston, bham).uri).record.number
    assert link(aston, bham).subscribes_to_us
    assert not link(aston, bham).has_received(number)
    network.settle()
    assert get_peer(aston.store, bham.uri).has_received(number)
