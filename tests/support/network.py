"""Many sites in one process, joined by a transport that can be cut and tampered with.

The helpers after `LocalNetwork` publish, forge and sign what travels between them.
"""

import asyncio
import itertools
import shutil
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import asynccontextmanager

import httpx
import pytest

from sierra.exchange.lifecycle.messages import Request
from sierra.features import all_parts, open_site
from sierra.federation.keys import site_key
from sierra.federation.peers import all_peers, get_peer
from sierra.federation.polling.feed_client import own_poll_header
from sierra.federation.relaying.parcel_store import PARCELS_FILE
from sierra.federation.subscriptions import move_peer
from sierra.federation.wire.signatures import POLL_HEADER, HttpCall, signed_call
from sierra.federation.wire.site_description import N_TRIPLES, description_triples
from sierra.records.audience import SITE_ITSELF, Audience, Scope
from sierra.records.rdf_terms import write_triples
from sierra.records.stored_record import Record, new_version
from sierra.site import Site
from sierra.stock.models import Resource
from sierra.storage.backups.create import back_up

_NETWORKS_STATE = (
    "SELECT id, revision FROM networks UNION ALL SELECT address, error FROM relays"
    " UNION ALL SELECT key, 0 FROM petitions"
)


def _deposits_at(site):
    relays = (site.folder / PARCELS_FILE).exists()
    return relays and site.poller.networks.relay.parcels.database.value(
        "SELECT total(position) FROM deposits"
    )


class _Wire(httpx.AsyncBaseTransport):
    def __init__(self, network, caller):
        self._network, self._caller = network, caller

    async def handle_async_request(self, request):
        return await self._network.deliver(self._caller, request)


class _SameThread(ThreadPoolExecutor):
    def submit(self, work, /, *arguments):
        done = Future()
        try:
            done.set_result(work(*arguments))
        except Exception as error:
            done.set_exception(error)
        return done


class BrokenStream(httpx.AsyncByteStream):
    """A body whose connection drops after this much."""

    def __init__(self, part):
        self._part = part

    async def __aiter__(self):
        yield self._part
        raise httpx.ReadError("dropped")


class LocalNetwork:
    """Nothing moves until `poll` or `settle`, which run the real poller and the real publisher."""

    def __init__(self, folder, clock):
        self.folder = folder
        self.clock = clock
        self.sites = {}
        self.servers = {}
        """Stand-ins by URL prefix: each takes an httpx request and gives a response. They come first."""
        self.meddle = None
        """If set, it takes (request, response) and gives the response that arrives."""
        self.calls = []
        self._cut = set()
        self._loop = asyncio.new_event_loop()

    def run(self, coroutine):
        return self._loop.run_until_complete(coroutine)

    def use_no_threads(self):
        """Where one thing happens at a time, threads add only their handovers and their database connections."""
        self._loop.set_default_executor(_SameThread())

    def create(self, name, url=None, clock=None, **choices):
        """At http://NAME.test/ unless told otherwise. `choices` are fields of the site's Profile."""
        label = name.lower().replace(" ", "-")
        Site.create(self.folder / label, name, url or f"http://{label}.test/", **choices)
        return self.open(self.folder / label, clock)

    def open(self, folder, clock=None):
        site = open_site(folder, clock or self.clock, _Wire(self, folder))
        self.sites[folder] = site
        return site

    def stop(self, site):
        del self.sites[site.folder]
        site.close()

    def restart(self, site, from_copy=None):
        """Gives the site anew, with its folder put back from a `copy` if one is given."""
        self.stop(site)
        if from_copy:
            shutil.rmtree(site.folder)
            shutil.copytree(from_copy, site.folder)
        return self.open(site.folder, site.store.clock)

    def copy(self, site):
        """The site's database as it is now, in a folder of its own."""
        target = next(path for n in itertools.count() if not (path := self.folder / f"copy-{n}").exists())
        target.mkdir()
        site.store.database.execute("VACUUM INTO ?", str(target / site.store.database.path.name))
        return target

    def back_up(self, site):
        target = next(path for n in itertools.count() if not (path := self.folder / f"backup-{n}").exists())
        back_up(site.store, target)
        return target

    def restore(self, backup, url=None, clock=None):
        """Gives a site restored into a new folder. The one that made the backup runs on, unless it is stopped."""
        folder = next(path for n in itertools.count() if not (path := self.folder / f"restored-{n}").exists())
        Site.restore(backup, folder, all_parts(), url, clock or self.clock)
        return self.open(folder, clock)

    def follow(self, reader, moved):
        """The reader's administrator agrees to poll a site at the address that it now has."""
        found = self.run(reader.poller.discover(moved.store.profile.address))
        with reader.store.write("admin") as tx:
            move_peer(tx, get_peer(reader.store, moved.uri), found)

    def subscribe(self, reader, publisher, partner=False):
        """`partner` is whether the reader marks the publisher as its partner."""
        return self.run(reader.poller.subscribe(publisher.store.profile.address, partner=partner))

    def connect(self, *sites, partner=False):
        """Each subscribes to every other, and they settle."""
        for reader, publisher in itertools.permutations(sites, 2):
            self.subscribe(reader, publisher, partner)
        self.settle()

    def poll(self, reader, publisher=None, rounds=10_000):
        self.run(reader.poller.sync(publisher and publisher.uri, rounds))
        for site in self.sites.values():
            site.poller.status_buffer.save()

    def settle(self):
        """Everybody polls until a whole round changes nothing."""
        for _round in range(50):
            before = self._state()
            for site in list(self.sites.values()):
                self.poll(site)
            if self._state() == before:
                return
        raise AssertionError("the sites never settle")

    def _state(self):
        return [
            (
                site.store.journal.position,
                [tuple(row) for row in site.store.database.rows(_NETWORKS_STATE)],
                _deposits_at(site),
                [(p.cursor, p.received, p.revision, p.error) for p in all_peers(site.store)],
            )
            for site in self.sites.values()
        ]

    def partition(self, site, *others):
        """Cuts a site off from these others, or from everybody."""
        for other in others or self.sites.values():
            self._cut.add(frozenset((site.folder, other.folder)))

    def heal(self):
        self._cut.clear()

    async def deliver(self, caller, request):
        url = str(request.url)
        self.calls.append(url.partition("?")[0])
        await request.aread()
        for prefix, server in self.servers.items():
            if url.startswith(prefix):
                response = server(request)
                return await response if asyncio.iscoroutine(response) else response
        here = {
            site.store.profile.address: site
            for site in self.sites.values()
            if not site.store.profile.calls_only
        }
        address = max((address for address in here if url.startswith(address)), key=len, default=None)
        if address is None or frozenset((caller, here[address].folder)) in self._cut:
            raise httpx.ConnectError("no route")
        response = await answer_as(here[address], request)
        return self.meddle(request, response) if self.meddle else response

    def close(self):
        # First, since a cancelled poller's thread may still be using a database.
        self.run(self._loop.shutdown_default_executor())
        for site in list(self.sites.values()):
            self.stop(site)
        self._loop.close()


@asynccontextmanager
async def at_work(*work):
    """Run these coroutine functions, such as a poller's `run`, until the block ends."""
    tasks = [asyncio.create_task(each()) for each in work]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


async def until(condition):
    async with asyncio.timeout(20):
        while not condition():
            await asyncio.sleep(0.01)


def query_of(request):
    return request.extensions.get("target", request.url.raw_path).partition(b"?")[2].decode()


async def answer_as(site, request):
    """What the site's `/`, `/sparql` and `/relay` give a peer."""
    if request.url.path.endswith("/relay"):
        reply = await site.poller.networks.relay.answer(
            HttpCall("POST", "", request.headers, request.content)
        )
        return httpx.Response(reply.status, headers=reply.headers, content=reply.body)
    if not request.url.path.endswith("/sparql"):
        triples = write_triples(description_triples(site.store))
        return httpx.Response(200, headers={"content-type": N_TRIPLES}, text=triples)
    reply = await site.poller.answer(request.method, query_of(request), request.headers, request.content)
    return (
        httpx.Response(reply.status, headers=reply.headers, content=reply.body)
        if reply
        else httpx.Response(400)
    )


def names_at(reader, publisher, kind=Resource):
    return sorted(record.name for record in reader.store.select(kind, SITE_ITSELF).from_site(publisher.uri))


def link(reader, publisher):
    return get_peer(reader.store, publisher.uri)


def edit(site, record, **fields):
    with site.store.write("ann") as tx:
        return tx.put(record.changed(**fields))


def withdraw(site, record, *state):
    with site.store.write("ann") as tx:
        tx.withdraw(record.uri, *state)


def send_request(site, to, name="Pumps", **fields):
    with site.store.write("ann") as tx:
        return tx.add(
            Request(name=name, item=f"{to.uri}resource/pump", sites=(to.uri,), start=tx.now, **fields)
        )


def publish_raw(site, uri, body):
    """A record as a faulty or hostile site might publish it."""
    with site.store.write("ann") as tx:
        number = site.store.scopes.last_number() + 1
        tx.append(Record(uri, Scope(site.uri, Audience.PUBLIC), new_version(), body, number=number))


class SignedBy(httpx.Auth):
    requires_request_body = True

    def __init__(self, store, to):
        self._store, self._key = store, site_key(store)
        self._letter = own_poll_header(store, to=to).header()

    def auth_flow(self, request):
        call = HttpCall(
            request.method, request.url.query.decode(), {POLL_HEADER: self._letter}, request.content
        )
        request.headers.update(signed_call(call, self._key, int(self._store.clock().timestamp())).headers)
        yield request


@pytest.fixture
def network(tmp_path, clock):
    """Sites in this process: `create`, `subscribe`, `connect`, `poll`, `settle`, `partition`, `heal`."""
    network = LocalNetwork(tmp_path / "network", clock)
    yield network
    network.close()


@pytest.fixture
def pair(network):
    """Aston and Bham, subscribed to each other."""
    sites = network.create("Aston"), network.create("Bham")
    network.connect(*sites)
    return sites
