"""Members that only call out exchange everything through a relay."""

import random
from datetime import timedelta
from io import BytesIO
from itertools import permutations

import httpx
import pytest

from sierra.exchange.lifecycle.messages import Request
from sierra.federation.bundles.export_bundle import export_bundle
from sierra.federation.bundles.import_bundle import import_bundle
from sierra.federation.keys import rotate_key, site_key
from sierra.federation.link_status import LinkState, peer_notices
from sierra.federation.lost_messages import lost_messages
from sierra.federation.networks import convening
from sierra.federation.networks.known_relays import relays_of
from sierra.federation.networks.memberships import get_membership
from sierra.federation.peers import all_peers, find_peer
from sierra.federation.relaying import parcel_store, relay_link
from sierra.federation.subscriptions import set_partner
from sierra.records.audience import Audience
from sierra.records.stored_record import State
from sierra.stock.models import Resource
from tests.support.network import edit, link, names_at, send_request, withdraw
from tests.support.relays import (
    add_relay,
    add_resource,
    as_convenor,
    assert_in_step,
    invitation,
    join,
    laptop,
    meddle_with_parcels,
    member_names,
    parcels_at,
)
from tests.support.sites import MARKER, files_holding
from tests.support.web import change_profile


def test_members_with_no_address_see_each_other_and_only_ever_call_the_relay(network, county):
    council, merchant, scouts = county
    add_resource(merchant, "Sandbags")
    request = send_request(scouts, merchant, audience=Audience.ADDRESSEES)
    network.settle()
    assert names_at(scouts, merchant) == names_at(council, merchant) == ["Sandbags"]
    assert (names_at(merchant, scouts, Request), names_at(council, scouts, Request)) == (["Pumps"], [])
    assert link(scouts, merchant).has_received(scouts.store.entry(request.uri).record.number)
    assert set(network.calls) == {"http://council.test/relay"}
    for site in county:
        peers = all_peers(site.store)
        assert [(LinkState.of(each), each.subscribes_to_us, each.partner) for each in peers] == [
            (LinkState.UP_TO_DATE, True, False)
        ] * 2


def state_of(reader, publisher):
    return LinkState.of(link(reader, publisher))


def test_a_newcomer_starts_from_the_relay_while_the_others_are_off(network, county, clock):
    council, merchant, _scouts = county
    edit(merchant, add_resource(merchant, "Sand"), name="Sandbags")
    network.settle()
    made = clock()
    network.partition(merchant)
    clock.advance(minutes=2)
    church = laptop(network, "Church", invitation(council))
    network.poll(church)
    assert names_at(church, merchant) == ["Sandbags"]
    assert link(church, merchant).in_step_at == made


@pytest.mark.parametrize("edits", [0, 2])
def test_a_record_that_came_and_went_while_a_member_was_off_holds_up_no_other(network, county, edits):
    _council, merchant, scouts = county
    mistake = add_resource(merchant, "Sand")
    network.poll(merchant)
    for quantity in range(edits):
        edit(merchant, mistake, quantity=quantity + 2)
        network.poll(merchant)
    withdraw(merchant, mistake)
    add_resource(merchant, "Sandbags")
    network.poll(merchant)
    network.poll(scouts)
    assert names_at(scouts, merchant) == ["Sandbags"]


def test_records_for_partners_come_and_go_with_the_partnership(network, county):
    council, merchant, scouts = county
    add_resource(merchant, MARKER, audience="partners")
    for partner, expected in [(False, []), (True, [MARKER]), (False, []), (True, [MARKER])]:
        with merchant.store.write("ann") as tx:
            set_partner(tx, link(merchant, scouts), partner)
        network.settle()
        assert (names_at(scouts, merchant), names_at(council, merchant)) == (expected, [])
        assert_in_step(*county)


def test_a_record_moves_between_the_streams_without_ever_leaving_a_partner(network, county):
    council, merchant, scouts = county
    with merchant.store.write("ann") as tx:
        set_partner(tx, link(merchant, scouts), True)
    pump = add_resource(merchant)
    for audience in ("public", "partners", "public", "partners"):
        pump = edit(merchant, pump, audience=audience)
        network.settle()
        assert names_at(council, merchant) == ["Pump"] * (audience == "public")
        assert_in_step(*county)
    assert {entry.record.state for entry in scouts.store.journal.history(pump.uri, merchant.uri)} == {"live"}


@pytest.mark.parametrize("closed", [False, True])
def test_a_relay_holds_no_word_of_what_is_not_public(network, county, closed):
    _council, merchant, scouts = county
    relay = add_relay(network, county[0])
    change_profile(merchant.store, closed=closed)
    with merchant.store.write("ann") as tx:
        set_partner(tx, link(merchant, scouts), True)
    send_request(merchant, scouts, MARKER, audience="addressees")
    add_resource(merchant, MARKER, audience="partners")
    add_resource(merchant, "Sandbags")
    network.settle()
    assert names_at(scouts, merchant, Request) == [MARKER]
    assert names_at(scouts, merchant) == ["Sandbags", MARKER]
    held = b"".join(parcels_at(relay))
    assert (MARKER.encode() in held, b"Sandbags" in held) == (False, not closed)
    assert files_holding(relay.folder, MARKER) == []
    assert_in_step(*county)


@pytest.mark.parametrize("change", ["erase", "hide"])
def test_a_public_record_that_is_taken_back_leaves_no_word_at_the_relay(network, county, change):
    council, merchant, scouts = county
    record = add_resource(merchant, f"Wheelchair for {MARKER}")
    network.settle()
    network.partition(scouts)
    record = edit(merchant, record, quantity=2)
    network.settle()
    (content,) = council.poller.networks.relay.parcels.database.row(
        "SELECT content FROM parcels ORDER BY size DESC"
    )
    withdraw(merchant, record, State.ERASED) if change == "erase" else edit(
        merchant, record, audience="private"
    )
    network.settle()
    network.heal()
    network.settle()
    assert MARKER.encode() not in b"".join(parcels_at(council))
    assert not any(content[-100:] in file.read_bytes() for file in council.folder.glob("relay.sqlite*"))
    for reader in (council, scouts):
        assert reader.store.entry(record.uri).record.state == ("erased" if change == "erase" else "withdrawn")


def test_a_stream_is_summed_up_so_that_it_stays_small_and_nobody_fetches_the_summary(
    network, county, monkeypatch
):
    monkeypatch.setattr(parcel_store, "_CROWDED_PARCELS", 5)
    council, merchant, scouts = county
    pump, fetched = add_resource(merchant), []
    network.settle()
    meddle_with_parcels(network, lambda parcels: fetched.extend(parcels) or parcels)
    for quantity in range(2, 14):
        pump = edit(merchant, pump, quantity=quantity)
        network.poll(merchant)
        network.poll(scouts)
    stream = "SELECT count(*) FROM parcels WHERE sender = ? AND reader = ''"
    assert council.poller.networks.relay.parcels.database.value(stream, merchant.uri) <= 5
    assert len(fetched) == 12
    network.settle()
    assert_in_step(*county)


def test_a_reply_with_room_for_one_sender_at_a_time_still_brings_them_all(network, county, monkeypatch):
    monkeypatch.setattr(relay_link, "USUAL_ROOM", 100)
    for site in county:
        add_resource(site)
    network.settle()
    church = laptop(network, "Church", invitation(county[0]))
    network.settle()
    assert_in_step(church, *county)


def test_the_network_carries_on_when_its_convenor_and_first_relay_is_down(network, county, clock):
    council, merchant, scouts = county
    add_relay(network, council)
    network.partition(council)
    clock.advance(minutes=3)
    send_request(scouts, merchant, audience="addressees")
    network.settle()
    assert names_at(merchant, scouts, Request) == ["Pumps"]
    assert [notice.text for notice in peer_notices(scouts.store)] == [
        "A relay of County is out of contact. The others carry on."
    ]
    network.partition(scouts)
    network.poll(scouts)
    assert not any("carry on" in notice.text for notice in peer_notices(scouts.store))
    clock.advance(minutes=3)
    network.poll(scouts)
    assert [(notice.urgent, notice.for_everyone) for notice in peer_notices(scouts.store)] == [(True, True)]


def test_a_relay_is_not_called_until_an_administrator_agrees(network, county):
    council = county[0]
    fire = network.create("Fire")
    join(network, fire, invitation(council))
    as_convenor(council, convening.set_relay, "Fire", True)
    network.calls.clear()
    for site in county[1:] * 2:
        network.poll(site)
    assert set(network.calls) == {"http://council.test/relay"}
    assert "has a new relay" in peer_notices(county[1].store)[0].text


def test_a_member_that_is_quiet_stays_fresh_and_one_that_is_off_goes_stale(network, county, clock):
    council, merchant, scouts = county
    network.partition(merchant)
    for _minute in range(3):
        clock.advance(minutes=2)
        network.settle()
    assert (state_of(scouts, council), state_of(scouts, merchant)) == ("up-to-date", "out-of-contact")
    assert peer_notices(scouts.store) == []
    network.heal()
    network.settle()
    assert_in_step(*county)


def test_a_member_with_a_wrong_clock_still_takes_part(network, county, clock):
    council, _merchant, scouts = county
    fire = network.create("Fire", clock=lambda: clock() + timedelta(hours=3))
    join(network, fire, invitation(council))
    add_resource(fire)
    network.settle()
    assert names_at(scouts, fire) == ["Pump"]


def test_a_lost_reply_to_a_deposit_costs_no_snapshot(network, county):
    council, merchant, _scouts = county
    add_resource(merchant)
    network.meddle = lambda request, response: (
        httpx.Response(502) if b'"deposit"' in request.content else response
    )
    network.poll(merchant)
    network.meddle, held = None, parcels_at(council)
    network.poll(merchant)
    assert parcels_at(council) == held
    network.settle()
    assert_in_step(*county)


def test_a_new_key_is_followed_and_what_was_sealed_to_the_old_one_still_opens(network, county):
    council, merchant, scouts = county
    send_request(scouts, merchant, audience="addressees")
    network.poll(scouts)
    network.partition(scouts)
    for site in (merchant, council):
        rotate_key(site.store)
    network.settle()
    assert names_at(merchant, scouts, Request) == ["Pumps"]
    network.heal()
    church = laptop(network, "Church", invitation(council))
    add_resource(merchant)
    network.settle()
    assert_in_step(church, *county)
    assert (
        get_membership(scouts.store, None).roster.member(merchant.uri).key == site_key(merchant.store).public
    )


@pytest.mark.parametrize("order", list(permutations(["relay", "poll", "bundle"])), ids="-".join)
def test_an_older_version_never_replaces_a_newer_whichever_way_each_comes(network, county, clock, order):
    council = county[0]
    fire, police = network.create("Fire"), network.create("Police")
    for site in (fire, police):
        join(network, site, invitation(council))
    network.connect(fire, police)
    pump, bundle = add_resource(fire, "First"), BytesIO()
    boat = add_resource(fire, "Boat")
    network.poll(fire)
    clock.advance(seconds=2)
    withdraw(fire, boat)
    pump = edit(fire, pump, name="Second")
    export_bundle(fire.store, link(fire, police), bundle, "ann")
    clock.advance(seconds=2)
    edit(fire, pump, name="Third")
    ways = {
        "relay": (lambda: network.run(police.poller.networks.sync()), ["Boat", "First"]),
        "bundle": (lambda: import_bundle(police.store, bundle, "ann"), ["Second"]),
        "poll": (lambda: network.poll(police, fire), ["Third"]),
    }
    for count, way in enumerate(order, 1):
        ways[way][0]()
        assert names_at(police, fire) == ways[max(order[:count], key=list(ways).index)][1]
    network.settle()
    assert_in_step(fire, police, *county)


def test_a_restored_member_is_told_what_it_lost_and_its_readers_follow_it(network, county, clock):
    council, merchant, scouts = county
    pump = add_resource(merchant)
    network.settle()
    copy = network.copy(merchant)
    edit(merchant, pump, name="Lost name")
    add_resource(merchant, "Lost boat")
    request = send_request(merchant, scouts, audience="addressees")
    add_resource(scouts, "Tent")
    network.settle()
    clock.advance(minutes=1)
    merchant = network.restart(merchant, copy)
    for name in ("A", "B", "C", "D"):
        add_resource(merchant, name)
    network.settle()
    assert names_at(scouts, merchant) == ["A", "B", "C", "D", "Pump"]
    assert [message.uri for message in lost_messages(merchant.store)] == [request.uri]
    assert_in_step(council, merchant, scouts)


def test_a_restored_convenor_and_relay_gets_its_roster_and_parcels_back(network, county, clock):
    council, merchant, scouts = county
    copy = network.copy(council)
    church = laptop(network, "Church", invitation(council))
    as_convenor(council, convening.remove_member, "Scouts")
    add_resource(merchant)
    network.settle()
    clock.advance(minutes=1)
    council = network.restart(council, copy)
    # It admits another before any member has called.
    school = laptop(network, "School", invitation(council))
    send_request(merchant, church, audience="addressees")
    network.settle()
    assert member_names(council) == member_names(church) == ["Church", "Council", "Merchant", "School"]
    assert_in_step(council, merchant, church, school)
    assert find_peer(merchant.store, scouts.uri) is None


def test_a_relay_whose_file_is_garbled_is_filled_again(network, county):
    council, merchant, scouts = county
    add_resource(merchant)
    network.poll(merchant)
    network.stop(council)
    (council.folder / parcel_store.PARCELS_FILE).write_bytes(b"garbled" * 1000)
    council = network.open(council.folder)
    network.settle()
    assert_in_step(council, merchant, scouts)


def test_a_member_over_its_quota_is_told_so_and_no_other_is_affected(network, county, clock, monkeypatch):
    monkeypatch.setenv("SIERRA_PEERS_RELAY_MB", "1")
    council, merchant, scouts = network.restart(county[0]), *county[1:]
    noise = random.Random(1)
    with merchant.store.write("ann") as tx:
        heavy = [tx.add(Resource(name="Sand", description=noise.randbytes(4900).hex())) for _ in range(220)]
    add_resource(scouts, "Tent")
    network.settle()
    assert [relay.error for relay in relays_of(merchant.store)] == [
        "This relay keeps at most 1 MB for one member."
    ]
    assert (names_at(council, merchant), names_at(merchant, scouts)) == ([], ["Tent"])
    clock.advance(minutes=3)
    network.settle()
    (notice,) = peer_notices(merchant.store)
    assert "not reaching County" in notice.text and "at most 1 MB" in notice.text
    assert notice.urgent and notice.for_everyone
    for record in heavy[100:]:
        withdraw(merchant, record)
    network.settle()
    assert peer_notices(merchant.store) == []
    assert_in_step(council, merchant, scouts)


def test_members_find_a_relay_that_has_moved_by_a_new_invitation(network, county):
    council, merchant, scouts = county
    change_profile(council.store, address="http://moved.test/")
    network.settle()
    as_convenor(council, convening.set_relay, council.uri, True)
    for site in (merchant, scouts):
        join(network, site, invitation(council))
    add_resource(merchant)
    network.settle()
    assert [relay.address for relay in relays_of(scouts.store)] == ["http://moved.test/"]
    assert_in_step(*county)
