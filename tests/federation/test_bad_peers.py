"""Peers that are hostile, broken or just newer than we are."""

import asyncio
import gzip
import json
import logging
from contextlib import suppress
from urllib.parse import parse_qs

import httpx
import pyoxigraph
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sierra.errors import Invalid
from sierra.exchange.lifecycle.messages import Request
from sierra.federation.errors import LinkError
from sierra.federation.peer_copies import Copies, problem_copies
from sierra.federation.publishing import feed_cache
from sierra.federation.quota import Quota
from sierra.federation.record_checks import RecordChecker
from sierra.federation.settings import PeerSettings
from sierra.federation.subscriptions import remove_peer
from sierra.federation.sync_log import SyncRoute, recent_syncs
from sierra.federation.wire.feed import FeedEntry, read_page
from sierra.federation.wire.site_description import read_description
from sierra.records.namespaces import RDF
from sierra.records.rdf_mapping import encode
from sierra.records.stored_record import State
from sierra.stock.models import Resource
from tests.support.network import BrokenStream, link, names_at, publish_raw, query_of
from tests.support.storage import add

BHAM = "http://bham.test/"
THING = f"{BHAM}resource/thing"
quickly = settings(max_examples=150, suppress_health_check=list(HealthCheck))


def resource(uri, site=BHAM, name="Thing"):
    return encode(Resource(uri=uri, site=site, name=name))


def reasons(reader, peer):
    return [copy.problem for copy in problem_copies(reader.store, peer.uri, State.SET_ASIDE)]


def limit(site, **values):
    site.poller.settings = site.poller.settings.model_copy(update=values)
    site.poller._links.clear()
    site.poller._quotas.clear()


def forged_request():
    fields = {"name": "R", "item": THING, "sites": (BHAM,), "start": "2030-01-01T00:00:00Z"}
    return encode(Request(uri=THING, site="http://other.test/", **fields))


UNFIT = {
    "is not under": ("http://aston.test/resource/x", resource("http://aston.test/resource/x")),
    "address is not under": (f"{BHAM}a/../x", resource(f"{BHAM}a/../x")),
    "describes something else": (THING, resource(THING) + resource(f"{THING}2")),
    "speaks for another site": (THING, resource(THING, "http://other.test/")),
    "another site, http://other.test/": (THING, forged_request()),
    "must be a number": (THING, resource(THING).replace('"1"', '"many"')),
    "not well-formed": (THING, f"<{THING}> <urn:p> {'<<( <urn:s> <urn:p> ' * 5000} .\n"),
    "well-formed RDF": (THING, f"<{THING}> <urn:p> _:blank .\n"),
    "not a language tag": (THING, f'<{THING}> <urn:p> "x"@en-gb-gb .\n'),
    "needs a language": (THING, f'<{THING}> <urn:p> "x"^^<{RDF.langString}> .\n'),
    "at most 2000000 bytes": (THING, f'<{THING}> <urn:p> "{"x" * 2_000_000}" .\n'),
}


@pytest.mark.parametrize("reason", UNFIT)
def test_an_unfit_record_is_set_aside_and_holds_up_nothing(network, pair, reason):
    aston, bham = pair
    publish_raw(bham, *UNFIT[reason])
    add(bham.store, "Boat")
    network.poll(aston)
    (problem,) = reasons(aston, bham)
    assert reason in problem
    assert (names_at(aston, bham), link(aston, bham).error) == (["Boat"], None)
    assert {sync.route for sync in recent_syncs(aston.store)} == {SyncRoute.POLL}


def test_a_forgery_of_our_own_record_leaves_ours_alone(network, pair):
    aston, bham = pair
    pump = add(aston.store, "Pump")
    publish_raw(bham, pump.uri, resource(pump.uri, aston.uri, "Forged"))
    network.poll(aston)
    assert aston.store.get(Resource, pump.uri) == pump
    assert aston.check() == []


def test_a_peer_cannot_speak_for_a_known_site_below_its_own_address(network):
    aston, county = network.create("Aston"), network.create("County")
    east = network.create("East", f"{county.uri}east/")
    publish_raw(county, f"{east.uri}resource/x", resource(f"{east.uri}resource/x", county.uri))
    network.subscribe(aston, county)
    network.subscribe(east, county)
    network.settle()
    assert (names_at(aston, county), names_at(east, county)) == (["Thing"], [])
    network.subscribe(aston, east)
    network.settle()
    assert reasons(aston, county) == [f"It speaks for another site, {east.uri}."]
    with aston.store.write("admin") as tx:
        remove_peer(tx, link(aston, east))
    network.settle()
    assert names_at(aston, county) == ["Thing"]


def test_unknown_kinds_and_properties_are_kept(network, pair):
    aston, bham = pair
    bodies = {
        THING: resource(THING) + f'<{THING}> <urn:colour> "red"@en-x-fire .\n',
        f"{BHAM}x": f"<{BHAM}x> <urn:p> <urn:o> .\n",
    }
    for uri, body in bodies.items():
        publish_raw(bham, uri, body)
    network.poll(aston)
    assert {uri: aston.store.entry(uri).record.body for uri in bodies} == bodies
    assert (names_at(aston, bham), reasons(aston, bham)) == (["Thing"], [])


async def never(_request):
    await asyncio.Event().wait()


FAULTS = {
    "status 500": lambda _request: httpx.Response(500, html="<h1>Oops</h1>"),
    "to http://elsewhere.test/sparql, and redirects are not followed": lambda request: httpx.Response(
        308, headers={"location": str(request.url.copy_with(host="elsewhere.test"))}
    ),
    "valid signature": lambda _request: httpx.Response(200, json={"results": {"bindings": []}}),
    "carry a valid signature": lambda _request: httpx.Response(304),
    "cut short": lambda _request: httpx.Response(200, stream=BrokenStream(b"{")),
    "larger than": lambda _request: httpx.Response(200, content=bytes(2**20 + 1)),
    "larger than 1048576": lambda _request: httpx.Response(
        200, headers={"content-encoding": "gzip"}, stream=httpx.ByteStream(gzip.compress(bytes(2**24)))
    ),
    "did not answer within": never,
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_failing_peer_affects_only_its_own_row_and_loses_no_copy(network, words):
    aston, bham, other = map(network.create, ("Aston", "Bham", "Other"))
    add(bham.store, "Boat")
    network.subscribe(aston, bham)
    network.subscribe(aston, other)
    network.poll(aston)
    network.servers[bham.uri] = FAULTS[words]
    limit(aston, reply_mb=1, deadline=0.05 if FAULTS[words] is never else 60)
    network.poll(aston, bham)
    limit(aston, deadline=60)
    add(other.store, "Van")
    network.poll(aston, other)
    assert words in link(aston, bham).error
    assert (names_at(aston, bham), names_at(aston, other), link(aston, other).error) == (
        ["Boat"],
        ["Van"],
        None,
    )
    assert not any("elsewhere" in url for url in network.calls)


def test_a_peer_cannot_send_more_records_than_the_limit(network, pair):
    aston, bham = pair
    limit(aston, max_records=2)
    for name in "ABC":
        add(bham.store, name)
        network.poll(aston)
    assert names_at(aston, bham) == ["A", "B"]
    assert "more than the 2 records" in link(aston, bham).error


def test_a_peer_that_keeps_editing_is_cut_off_until_its_allowance_has_come_back(network, pair, clock):
    aston, bham = pair
    limit(aston, daily_mb=1)
    for number in range(3):
        publish_raw(
            bham, THING, resource(THING, name=f"V{number}") + f'<{THING}> <urn:p> "{"x" * 400_000}" .\n'
        )
        network.poll(aston)
    assert names_at(aston, bham) == ["V1"]
    assert "1 MB of changes" in link(aston, bham).error
    clock.advance(hours=6)
    network.poll(aston)
    assert (names_at(aston, bham), link(aston, bham).error) == (["V2"], None)


def test_a_page_that_is_more_than_a_days_allowance_arrives_in_parts(network, pair, clock):
    aston, bham = pair
    limit(aston, daily_mb=1)
    for number in range(3):
        uri = f"{THING}{number}"
        publish_raw(bham, uri, resource(uri) + f'<{uri}> <urn:p> "{"x" * 400_000}" .\n')
    for _day in range(8):
        network.poll(aston)
        clock.advance(days=1)
    assert (len(names_at(aston, bham)), link(aston, bham).error) == (3, None)


def test_tombstones_that_change_nothing_spend_no_allowance(store):
    allowance = Quota(PeerSettings(daily_mb=1))
    with store.write(BHAM) as tx:
        Copies(tx, BHAM).take([FeedEntry(f"{THING}{n}", n, None) for n in range(5000)], allowance)
        Copies(tx, BHAM).take([FeedEntry(THING, 5000, "v", triples=resource(THING))], allowance)
    assert store.journal.position == 1


def test_large_records_arrive_in_smaller_pages(network, pair):
    aston, bham = pair
    limit(aston, reply_mb=1)
    for number in range(6):
        uri = f"{THING}{number}"
        publish_raw(bham, uri, resource(uri) + f'<{uri}> <urn:p> "{"x" * 400_000}" .\n')
    network.poll(aston)
    assert len(names_at(aston, bham)) == 6


@pytest.mark.parametrize("space", [" ", "\t", "   "])
def test_a_description_is_read_however_its_writer_spaces_it(space):
    terms = (f"<{BHAM}>", "<https://w3id.org/sierra/ns#endpoint>", f"<{BHAM}sparql>", ".")
    assert read_description(f"# Ours\r\n{space.join(terms)}\r\n".encode()).endpoint == f"{BHAM}sparql"


def test_a_description_cannot_point_us_at_another_server(network):
    aston = network.create("Aston")
    text = f"<{BHAM}> <https://w3id.org/sierra/ns#endpoint> <http://elsewhere.test/sparql> .\n"
    network.servers[BHAM] = lambda _request: httpx.Response(200, text=text)
    with pytest.raises(Invalid, match="another server"):
        network.run(aston.poller.subscribe(BHAM))
    assert network.calls == [BHAM]


@pytest.mark.parametrize("fault", ["empty listing", "cut records", "error", "partial"])
def test_a_plain_servers_failed_or_cut_reply_is_never_taken_for_deletions(network, fault):
    aston, graph, failing = network.create("Aston"), pyoxigraph.Store(), []
    graph.load(resource(THING) + resource("http://other.test/copy"), pyoxigraph.RdfFormat.N_TRIPLES)

    def serve(request):
        query = parse_qs(request.content.decode() or query_of(request))["query"][0]
        result = json.loads(graph.query(query).serialize(format=pyoxigraph.QueryResultsFormat.JSON))
        if "COUNT" not in query and ("cut records" if "VALUES" in query else "empty listing") in failing:
            del result["results"]["bindings"][-2:]
        headers = {"x-sql-state": "S1TAT"} if "partial" in failing else {}
        return httpx.Response(503 if "error" in failing else 200, json=result, headers=headers)

    network.servers[BHAM] = serve
    bham = network.run(aston.poller.subscribe(BHAM, f"{BHAM}sparql"))
    network.poll(aston)
    assert (names_at(aston, bham), len(reasons(aston, bham))) == (["Thing"], 1)
    position = aston.store.journal.position
    failing.append(fault)
    network.poll(aston)
    assert link(aston, bham).error
    assert aston.store.journal.position == position


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(st.characters(), max_size=8) | st.just("\ud800"),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["value", "type", "x"]), inner)
    ),
    max_leaves=4,
)


def places_in(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places_in(value[key])


def test_whatever_a_peer_signs_the_site_is_sound_and_recovers(network, pair, monkeypatch, caplog):
    aston, bham = pair
    write_page = feed_cache.write_page

    @settings(quickly, max_examples=60)
    @given(st.integers(0, 1000), JSON)
    def send_broken(place, replacement):
        def broken(page, triples):
            result = json.loads(write_page(page, triples))
            places = list(places_in(result["results"]))
            holder, key = places[place % len(places)]
            holder[key] = replacement
            monkeypatch.undo()
            return json.dumps(result).encode()

        add(bham.store, "Boat")
        monkeypatch.setattr(feed_cache, "write_page", broken)
        network.poll(aston, rounds=1)
        add(bham.store, "Van")
        network.poll(aston)
        assert link(aston, bham).error is None

    send_broken()
    assert [record for record in caplog.records if record.levelno >= logging.ERROR] == []
    assert aston.check() == []


@quickly
@given(
    st.binary(max_size=200) | JSON.map(lambda value: json.dumps({"results": {"bindings": value}}).encode())
)
def test_any_bytes_give_a_page_a_description_or_a_fault(body):
    for read in (read_page, read_description):
        with suppress(LinkError):
            read(body)


PIECES = [*'"\\<> @.é\r\t\x00', "^^", "en", "urn:x", "\\u", "d800", "\\U0001F692", "\\UFFFFFFFF"]


def test_any_record_that_is_let_in_is_one_that_the_graph_store_takes(store):
    authority, taken = RecordChecker(store, BHAM), []

    @settings(quickly, max_examples=600)
    @given(st.sampled_from(['"%s"', "<%s>", '"x"%s', "%s"]), st.lists(st.sampled_from(PIECES), max_size=5))
    def offer(frame, pieces):
        line = f"<{THING}> <urn:p> {frame % ''.join(pieces)} .\n"
        record = authority.record_from(FeedEntry(THING, 1, "v", triples=line))
        if record.state is State.LIVE:
            taken.extend(pyoxigraph.parse(record.body, pyoxigraph.RdfFormat.N_TRIPLES))

    offer()
    assert len(taken) > 20
