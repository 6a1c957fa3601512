"""A relay serves a member's public records while that member is down, and nothing else of it."""

import pytest

from sierra.errors import Invalid
from sierra.federation.discovery import DiscoveredSite
from sierra.federation.networks import convening, known_relays, memberships
from sierra.federation.networks.mirrors import mirror_slug
from sierra.federation.subscriptions import move_peer, set_partner
from sierra.records.stored_record import State
from tests.support.network import edit, link, send_request, withdraw
from tests.support.relays import add_relay, add_resource, as_convenor, as_member, invitation, join
from tests.support.sites import MARKER, files_holding
from tests.support.web import Web, change_profile, text_of

NAMES = "SELECT ?name { ?s <https://w3id.org/sierra/orr#name> ?name } ORDER BY ?name"


@pytest.fixture
def relay(county, portal):
    return Web(county[0], portal)


def names(client, mirror):
    reply = client.get(f"{mirror}sparql", params={"query": NAMES}).raise_for_status()
    return [row["name"]["value"] for row in reply.json()["results"]["bindings"]]


def test_the_uris_of_a_site_with_no_address_resolve_while_it_is_down_and_say_how_old_they_are(
    network, county, relay, clock
):
    merchant = county[1]
    pump = add_resource(merchant, "Pump <b>", quantity=4)
    network.settle()
    network.stop(merchant)
    clock.advance(hours=3)
    network.settle()
    program, browser = relay.api(), relay.browser()
    data = program.get(pump.uri, headers={"Accept": "application/n-triples"})
    assert f'<{pump.uri}> <https://w3id.org/sierra/orr#name> "Pump <b>"' in data.text
    answers = [
        data,
        program.get(f"{pump.uri}.ttl"),
        program.get(f"{merchant.uri}sparql", params={"query": NAMES}),
    ]
    assert {reply.headers["Sierra-Copied-At"][:19] for reply in answers} == {"2030-01-01T12:00:00"}
    assert {reply.headers["Access-Control-Allow-Origin"] for reply in answers} == {"*"}
    for url in (merchant.uri, pump.uri):
        text = text_of(browser.get(url))
        assert "Pump <b>" in text and "3 hours ago" in text and "may be out of date" in text


def test_the_endpoint_follows_changes_and_forgets_what_is_erased(network, county, relay):
    council, merchant, scouts = county
    stranger = relay.api()
    pump, secret = (
        add_resource(merchant, latitude=52, longitude=1),
        add_resource(merchant, "Tank", description=MARKER),
    )
    add_resource(scouts, "Tent")
    network.settle()
    assert (names(stranger, merchant.uri), names(stranger, scouts.uri)) == (["Pump", "Tank"], ["Tent"])
    edit(merchant, pump, name="Boat", latitude=None, longitude=None)
    network.settle()
    assert names(stranger, merchant.uri) == ["Boat", "Tank"]
    assert (
        "POINT" not in stranger.get(f"{merchant.uri}sparql", params={"query": "SELECT * { ?s ?p ?o }"}).text
    )
    withdraw(merchant, secret, State.ERASED)
    network.settle()
    assert council.purge()
    assert files_holding(council.folder, MARKER) == []
    assert (names(stranger, merchant.uri), names(stranger, scouts.uri)) == (["Boat"], ["Tent"])


def test_nothing_that_was_sent_only_to_the_relay_is_in_the_mirror_whoever_asks(network, county, relay):
    council, merchant, _scouts = county
    with merchant.store.write("ann") as tx:
        set_partner(tx, link(merchant, council), True)
    hidden = add_resource(merchant, MARKER)
    add_resource(merchant, "Sandbags")
    network.settle()
    assert MARKER in names(relay.api(), merchant.uri)
    closed = [
        edit(merchant, hidden, audience="partners"),
        send_request(merchant, council, MARKER, audience="addressees"),
    ]
    add_resource(council, MARKER, audience="private")
    network.settle()
    assert all(council.store.entry(record.uri).record.state is State.LIVE for record in closed)
    everything = "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"
    graphs = [merchant.uri, f"{council.uri}graph/private"]
    for client in (relay.api(), relay.api("admin")):
        assert {client.get(record.uri).status_code for record in closed} == {404}
        replies = [
            client.get(merchant.uri, headers={"Accept": accept}) for accept in ("text/html", "text/turtle")
        ]
        for parameters in ({}, {"default-graph-uri": graphs, "named-graph-uri": graphs}):
            replies.append(client.post(f"{merchant.uri}sparql", data={"query": everything, **parameters}))
            assert "Sandbags" in replies[-1].text
        assert [reply.url for reply in replies if MARKER in reply.raise_for_status().text] == []
    assert f'href="/copy?uri={closed[1].uri}"' in relay.browser("member").get("/requests").text


def test_a_mirror_lasts_only_while_its_member_asks_for_it_is_open_and_is_a_member(network, county, relay):
    council, fire, stranger = county[0], network.create("Fire"), relay.api()
    join(network, fire, invitation(council))
    pump = add_resource(fire)
    path = f"/sites/{mirror_slug((council.uri,), fire.uri)}/{pump.uri.removeprefix(fire.uri)}"
    for change, status in [
        (lambda: None, 404),
        (lambda: as_member(fire, memberships.set_mirrored, True), 200),
        (lambda: change_profile(fire.store, closed=True), 404),
        (lambda: change_profile(fire.store, closed=False), 200),
        (lambda: as_convenor(council, convening.remove_member, "Fire"), 404),
    ]:
        change()
        network.settle()
        assert stranger.get(path).status_code == status


def test_a_mirror_is_found_without_its_final_slash(county, relay):
    assert "a mirror of what Merchant" in text_of(relay.browser().get(county[1].uri.rstrip("/")))


def test_a_relay_that_has_been_removed_serves_no_mirror_until_it_is_back(network, county, relay):
    council, merchant, _scouts = county
    add_relay(network, council)
    as_convenor(council, convening.hand_over, "Merchant")
    pump = add_resource(merchant)
    network.settle()
    network.partition(council)
    as_convenor(merchant, convening.remove_member, "Council")
    network.settle()
    assert relay.api().get(pump.uri).status_code == 200
    network.heal()
    network.settle()
    assert relay.api().get(pump.uri).status_code == 404
    join(network, council, invitation(merchant))
    network.settle()
    as_convenor(merchant, convening.set_relay, "Council", True)
    network.settle()
    as_member(council, known_relays.agree_to_relay, council.uri)
    network.settle()
    assert relay.api().get(pump.uri).status_code == 200


def test_subscribing_to_a_members_mirror_says_that_there_is_no_need(network, county):
    council, merchant, _scouts = county
    mirror = DiscoveredSite(merchant.uri, "Merchant", merchant.uri, f"{merchant.uri}sparql", None)
    with pytest.raises(Invalid, match="Only a mirror of Merchant"), council.store.write("ann") as tx:
        move_peer(tx, link(council, merchant), mirror)
