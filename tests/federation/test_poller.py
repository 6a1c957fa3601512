"""Links that run by themselves: held polls, real processes and the command line."""

import asyncio
import json
import threading

import pytest
import rdflib
from SPARQLWrapper import JSON, SPARQLWrapper

from sierra.federation.polling.base_link import LONGEST_RETRY_SECONDS
from sierra.federation.subscriptions import set_partner
from sierra.federation.wire.feed_query import FeedQuery
from sierra.records.namespaces import PRR
from tests.support.network import link, names_at, until
from tests.support.processes import SiteProcess, free_port, sierra, wait_for
from tests.support.storage import add


def test_a_poll_is_held_until_its_own_view_changes(network):
    aston, bham = network.create("Aston"), network.create("Bham")
    network.connect(aston, bham)
    replies = []
    network.meddle = lambda _request, response: replies.append(response.status_code) or response
    bham.poller.settings = bham.poller.settings.model_copy(update={"hold_seconds": 60})

    async def watch():
        before, polling = len(network.calls), asyncio.create_task(bham.poller.run())
        await until(lambda: len(network.calls) == before + 2)
        add(aston.store, "Secret", audience="partners")
        await asyncio.sleep(0.1)
        assert replies == [304]
        add(aston.store, "Pump")
        await until(lambda: names_at(bham, aston) == ["Pump"])
        with aston.store.write("admin") as tx:
            set_partner(tx, link(aston, bham), True)
        await until(lambda: names_at(bham, aston) == ["Pump", "Secret"])
        aston.poller.release()
        await until(lambda: replies[-1] == 304)
        polling.cancel()
        await asyncio.gather(polling, return_exceptions=True)

    network.run(watch())


def test_name_look_ups_that_hang_do_not_hold_up_other_links(network, pair):
    aston, bham = pair
    answered = threading.Event()

    async def watch():
        polling = asyncio.create_task(bham.poller.run())
        await asyncio.sleep(0)
        # As asyncio runs getaddrinfo.
        look_ups = [asyncio.get_running_loop().run_in_executor(None, answered.wait) for _peer in range(40)]
        try:
            add(aston.store, "Pump")
            await until(lambda: names_at(bham, aston) == ["Pump"])
        finally:
            answered.set()
            polling.cancel()
            await asyncio.gather(polling, *look_ups, return_exceptions=True)

    network.run(watch())


def test_back_off_is_capped_and_ends_when_the_peer_is_heard_from(network, pair):
    aston, bham = pair
    network.partition(aston)
    for _failure in range(20):
        network.poll(bham)
    waiting = bham.poller._links[aston.uri]
    assert waiting.retry_seconds == LONGEST_RETRY_SECONDS == 60
    add(aston.store, "Pump")

    async def watch():
        before, polling = len(network.calls), asyncio.create_task(waiting.run())
        await until(lambda: len(network.calls) > before)
        network.heal()
        await aston.poller.sync()
        await until(lambda: names_at(bham, aston) == ["Pump"])
        polling.cancel()
        await asyncio.gather(polling, return_exceptions=True)

    network.run(watch())


@pytest.fixture(scope="module")
def sites(serve):
    aston, bham = (site.ready() for site in [serve(name, wait=False) for name in ("Aston", "Bham")])
    fingerprint = sierra("key", aston.folder).stdout.strip()
    assert fingerprint in sierra("subscribe", bham.folder, aston.url).stdout
    with aston.api() as api:
        assert api.post("/api/v1/peers", json={"url": bham.url}).status_code == 201
    return aston, bham


def listed(api, path, **query):
    return api.get(f"/api/v1/{path}", params=query).json()["items"]


def test_the_papers_widget_exchange_runs_between_two_sites_and_reads_back(sites):
    aston, bham = sites
    with aston.api() as supplier, bham.api() as requester:
        widget = supplier.post("/api/v1/resources", json={"name": "Widget"}).json()["uri"]
        wait_for(lambda: listed(requester, "resources", scope="network", uri=widget))
        asked = {
            "name": "Widget Request",
            "comment": "With our thanks",
            "item": widget,
            "start": "2030-01-10T09:00:00Z",
        }
        request = requester.post("/api/v1/requests", json=asked).json()["uri"]
        wait_for(lambda: listed(supplier, "requests", box="incoming"))
        response = supplier.post("/api/v1/responses", json={"request": request, "status": "accepted"}).json()[
            "uri"
        ]
        wait_for(lambda: listed(requester, "requests", box="outgoing")[0]["state"] == "accepted")

    facts = {
        str(p): str(o) for p, o in rdflib.Graph().parse(request).predicate_objects(rdflib.URIRef(request))
    }
    assert (facts[PRR.item], facts[PRR.itemSite], facts[PRR.requestingSite]) == (widget, aston.url, bham.url)
    client = SPARQLWrapper(f"{aston.url}sparql", returnFormat=JSON)
    client.setQuery(FeedQuery(range(1, 10)).text)
    rows = client.queryAndConvert()["results"]["bindings"]
    graph = rdflib.Graph().parse(data="".join(row["triples"]["value"] for row in rows), format="nt")
    assert str(graph.value(rdflib.URIRef(response), rdflib.URIRef(PRR.requestURI))) == request


def test_a_site_restored_elsewhere_with_a_rotated_key_is_reached_by_bundle_and_then_followed(sites, tmp_path):
    aston, bham = sites
    port = free_port()
    address = f"http://127.0.0.1:{port}/"
    with aston.api() as api, bham.api() as reader:
        aston.stop(kill=True)
        sierra("key", aston.folder, "--rotate")
        sierra("backup", aston.folder, tmp_path / "backup")
        sierra("restore", tmp_path / "backup", tmp_path / "moved", "--url", address)
        sierra("bundle", "export", tmp_path / "moved", tmp_path, "--for", bham.url)
        (bundle,) = tmp_path.glob("aston-for-bham-*.sierra")
        assert "Imported the bundle" in sierra("bundle", "import", bham.folder, bundle).stdout
        assert json.loads(sierra("peers", "list", bham.folder, "--json").stdout)[0]["claimed_url"] == address

        with SiteProcess(tmp_path / "moved", port=port):
            pump = api.post(f"{address}api/v1/resources", json={"name": "Pump"}).json()["uri"]
            assert pump.startswith(aston.url)
            assert reader.post("/api/v1/peers", json={"url": address}).json()["uri"] == aston.url
            wait_for(lambda: listed(reader, "resources", scope="network", uri=pump))
