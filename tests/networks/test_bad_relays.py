"""A relay that alters, drops or replays parcels cannot make a copy wrong, and cannot hide that it is stale."""

import gzip
import random
from io import BytesIO

import httpx
import pytest

from sierra.errors import Invalid
from sierra.exchange.lifecycle.messages import Request
from sierra.federation.bundles.import_bundle import import_bundle
from sierra.federation.link_status import LinkState
from sierra.federation.networks.known_relays import relays_of
from sierra.federation.relaying.relay_wire import Parcel, RelayReply, read_frame
from sierra.federation.subscriptions import set_partner
from sierra.federation.wire.signatures import HttpCall
from sierra.records.stored_record import State
from tests.support.network import edit, link, names_at, send_request, withdraw
from tests.support.relays import add_relay, add_resource, assert_in_step, meddle_with_parcels, parcels_at


def reworded(parcel):
    if parcel.envelope.to:
        return Parcel(parcel.envelope, parcel.content[:-1] + bytes([parcel.content[-1] ^ 1]))
    return Parcel(parcel.envelope, gzip.compress(gzip.decompress(parcel.content).replace(b"Pump", b"Dump")))


def pass_time(network, clock, minutes):
    for _step in range(minutes // 2):
        clock.advance(minutes=2)
        network.settle()


@pytest.mark.parametrize(
    "change",
    [
        lambda parcels: [],
        lambda parcels: [reworded(each) for each in parcels],
        lambda parcels: [Parcel(each.envelope, each.content[:-20]) for each in parcels],
        lambda parcels: [each for each in parcels if not each.envelope.to],
    ],
    ids=["drops all", "alters", "cuts short", "drops what is sealed and passes the pulses"],
)
def test_what_a_relay_spoils_shows_as_stale_and_comes_once_it_behaves(network, county, clock, change):
    _council, merchant, scouts = county
    fresh_at = clock()
    meddle_with_parcels(network, change)
    clock.advance(seconds=5)
    add_resource(merchant)
    send_request(merchant, scouts, audience="addressees")
    pass_time(network, clock, 6)
    assert names_at(scouts, merchant) in ([], ["Pump"])
    assert names_at(scouts, merchant, Request) == []
    peer = link(scouts, merchant)
    assert (LinkState.of(peer), peer.in_step_at) == (LinkState.OUT_OF_CONTACT, fresh_at)
    network.meddle = None
    pass_time(network, clock, 4)
    assert_in_step(*county)


def test_replayed_and_reordered_parcels_never_take_a_copy_back(network, county, clock):
    _council, merchant, scouts = county
    chance, seen = random.Random(4), []

    def replay(parcels):
        seen.extend(parcels)
        return chance.sample(seen, chance.randint(0, min(len(seen), 6)))

    meddle_with_parcels(network, replay)
    pump, quantities = add_resource(merchant), [0]
    for quantity in range(2, 20):
        pump = edit(merchant, pump, quantity=quantity)
        clock.advance(seconds=chance.choice([0, 1, 700]))
        network.poll(merchant)
        network.poll(scouts)
        held = scouts.store.find(type(pump), pump.uri)
        quantities.append(held.quantity if held else 0)
    assert quantities == sorted(quantities) and len(set(quantities)) > 2


def test_a_replayed_snapshot_does_not_give_back_what_was_for_partners(network, county):
    _council, merchant, scouts = county
    add_resource(merchant, audience="partners")
    seen = []
    meddle_with_parcels(network, lambda parcels: seen.extend(parcels) or parcels)
    for partner in (True, False):
        with merchant.store.write("ann") as tx:
            set_partner(tx, link(merchant, scouts), partner)
        network.settle()
        if partner:
            old = list(seen)
    meddle_with_parcels(network, lambda _parcels: old)
    network.poll(scouts)
    assert names_at(scouts, merchant) == []


def test_dropping_only_an_erasure_is_noticed_though_the_digests_agree(network, county, clock):
    _council, merchant, scouts = county
    pump = add_resource(merchant)
    network.settle()
    withdraw(merchant, pump)
    network.settle()
    withdraw(merchant, pump, State.ERASED)
    network.poll(merchant)
    meddle_with_parcels(network, lambda _parcels: [])
    network.poll(scouts)
    network.meddle = None
    pass_time(network, clock, 2)
    assert scouts.store.entry(pump.uri).record.state is State.ERASED


def test_one_members_parcels_cannot_pass_for_anothers_or_for_a_bundle(network, county):
    council, merchant, scouts = county
    add_resource(council, "Forged")

    def relabelled(parcels):
        return [
            Parcel(each.envelope.model_copy(update={"sender": merchant.uri}), each.content)
            for each in parcels
        ]

    meddle_with_parcels(network, relabelled)
    network.settle()
    assert names_at(scouts, merchant) == names_at(scouts, council) == []
    with pytest.raises(Invalid, match="damaged"):
        import_bundle(
            scouts.store, BytesIO(next(each for each in parcels_at(council) if b"Forged" in each)), "ann"
        )


def test_a_parcel_that_is_damaged_at_the_relay_is_replaced_when_its_reader_asks(network, county):
    council, merchant, scouts = county
    add_resource(merchant)
    network.poll(merchant)
    database = council.poller.networks.relay.parcels.database
    database.change("UPDATE parcels SET content = zeroblob(size) WHERE kind = 'changes'")
    network.settle()
    assert names_at(scouts, merchant) == ["Pump"]


def test_an_honest_relay_makes_up_for_one_that_withholds(network, county):
    council, merchant, scouts = county
    add_relay(network, council)
    meddle_with_parcels(network, lambda parcels: [each for each in parcels if not each.envelope.to])
    withhold = network.meddle
    network.meddle = lambda request, reply: (
        withhold(request, reply) if request.url.host == "council.test" else reply
    )
    add_resource(merchant)
    send_request(merchant, scouts, audience="addressees")
    network.settle()
    assert_in_step(merchant, scouts)


def test_a_replayed_deposit_changes_nothing_at_the_relay(network, county):
    council, merchant, _scouts = county
    calls = []
    network.meddle = lambda request, response: calls.append(request) or response
    pump = add_resource(merchant)
    network.poll(merchant)
    (deposit,) = (call for call in calls if b'"deposit"' in call.content)
    edit(merchant, pump, quantity=5)
    network.poll(merchant)
    held = parcels_at(council)
    relay = council.poller.networks.relay
    reply = network.run(relay.answer(HttpCall("POST", "", deposit.headers, deposit.content)))
    assert read_frame(RelayReply, reply.body)[0].more
    assert (
        network.run(relay.answer(HttpCall("POST", "", deposit.headers, deposit.content + b"!"))).status == 401
    )
    assert parcels_at(council) == held


@pytest.mark.parametrize(
    "body", [b"", b"<html>Sign in to the Wi-Fi</html>", b'{"time":1,"envelopes":[{"size":9}]}\n']
)
def test_an_answer_that_is_not_a_relays_is_named_on_its_row(network, county, body):
    merchant = county[1]
    network.meddle = lambda _request, _response: httpx.Response(200, content=body)
    network.poll(merchant)
    assert "It is not a relay's" in relays_of(merchant.store)[0].error
