"""Networks of sites in one process, on a `LocalNetwork`."""

import gzip
from itertools import permutations

import httpx

from sierra.federation.link_status import LinkState
from sierra.federation.networks import convening
from sierra.federation.networks.invitations import read_link
from sierra.federation.networks.joining import uri_under_relay
from sierra.federation.networks.known_relays import agree_to_relay, relays_of
from sierra.federation.networks.memberships import get_membership
from sierra.federation.peer_copies import held_from
from sierra.federation.peers import get_peer
from sierra.federation.publishing.own_feed import FeedReader, own_page
from sierra.federation.relaying.relay_wire import Parcel, RelayReply, read_frame, write_frame
from sierra.federation.wire.feed_query import FeedQuery
from sierra.site import Site
from sierra.stock.models import Resource


def convene(site, name="County"):
    with site.store.write("ann") as tx:
        return convening.create_network(tx, name)


def as_convenor(site, operation, *arguments, which=None, **options):
    """Run one of the operations that take a transaction and a network's id."""
    with site.store.write("ann") as tx:
        return operation(tx, get_membership(site.store, which).id, *arguments, **options)


def invitation(convenor, **options):
    return as_convenor(convenor, convening.invite, **options).url


def join(network, site, url):
    return network.run(site.poller.networks.join(read_link(url), "ann"))


def laptop(network, name, url, **choices):
    """A site with no address, which has asked to join."""
    folder = network.folder / name.lower().replace(" ", "-")
    uri = uri_under_relay(read_link(url), name)
    Site.create(folder, name, uri, address="http://127.0.0.1:8000/", calls_only=True, **choices)
    site = network.open(folder)
    join(network, site, url)
    return site


def add_relay(network, convenor, name="Fire"):
    """A further member that relays, and to which every site has agreed."""
    relay = network.create(name)
    join(network, relay, invitation(convenor))
    as_convenor(convenor, convening.set_relay, relay.uri, True)
    network.settle()
    for site in network.sites.values():
        for known in relays_of(site.store):
            with site.store.write("ann") as tx:
                agree_to_relay(tx, get_membership(site.store, known.network), known.address)
    network.settle()
    return relay


def add_resource(site, name="Pump", **fields):
    with site.store.write("ann") as tx:
        return tx.add(Resource(name=name, **fields))


def versions_at(reader, publisher):
    held = held_from(reader.store, publisher.uri)
    return {uri: copy.version for uri, copy in held.items() if copy.state.in_digest}


def as_member(site, operation, *arguments, which=None):
    """Run one of the operations that take a transaction and a membership."""
    with site.store.write("ann") as tx:
        return operation(tx, get_membership(site.store, which), *arguments)


def member_names(site, which=None):
    return sorted(card.name for card in get_membership(site.store, which).roster.members)


def assert_in_step(*sites):
    """Each holds just what it may see of every other, and says that it is up to date."""
    for reader, publisher in permutations(sites, 2):
        viewer = get_peer(publisher.store, reader.uri).viewer
        page = own_page(publisher.store, FeedReader(viewer), FeedQuery(range(1, 2000), triples=False))
        assert versions_at(reader, publisher) == {
            each.uri: each.version for each in page.entries if each.version
        }
        assert LinkState.of(get_peer(reader.store, publisher.uri)) is LinkState.UP_TO_DATE


def meddle_with_parcels(network, change):
    """Have every relay pass the parcels of each reply through `change`."""

    def meddle(request, response):
        if not request.url.path.endswith("/relay") or b'"collect"' not in request.content[:200]:
            return response
        reply, parcels = read_frame(RelayReply, response.content)
        parcels = [
            Parcel(envelope.model_copy(update={"size": len(content)}), content)
            for envelope, content in change(parcels)
        ]
        return httpx.Response(response.status_code, content=write_frame(reply, parcels))

    network.meddle = meddle


def parcels_at(relay):
    """All that a relay holds, unpacked where that can be done without a key."""
    rows = relay.poller.networks.relay.parcels.database.rows("SELECT reader, content FROM parcels")
    return [content if reader else gzip.decompress(content) for reader, content in rows]


def county_network(network):
    """The council, which convenes and relays, and two members with no address."""
    council = network.create("Council")
    convene(council)
    members = [laptop(network, name, invitation(council)) for name in ("Merchant", "Scouts")]
    network.settle()
    return council, *members
