"""Each link's bytes: what is counted, how it is kept, and the pages that show it."""

import asyncio

import pytest

from sierra.errors import DiskFull
from sierra.features import open_site
from sierra.federation.discovery import DiscoveredSite
from sierra.federation.keys import site_key
from sierra.federation.metering import is_metered
from sierra.federation.peer_copies import count_from
from sierra.federation.subscriptions import insert_peer, subscribe
from sierra.federation.traffic import Traffic
from sierra.federation.wire.site_description import endpoint_at
from sierra.site import Site
from sierra.stock.models import Resource
from sierra.storage.writer import nothing_saved
from tests.support.network import link
from tests.support.processes import SiteProcess
from tests.support.thin_link import ThinLink
from tests.support.web import Web, text_of


def test_both_ends_count_the_bytes_that_are_on_the_wire_and_keep_them_at_a_stop(tmp_path):
    with ThinLink() as wire:
        front, back = wire.proxies
        served = SiteProcess(tmp_path / "aston", url=front.url)
        front.upstream = served.port
        Site.create(tmp_path / "bham", "Bham", back.url)
        with open_site(tmp_path / "bham") as reader:
            with open_site(served.folder) as aston, aston.store.write("ann") as tx:
                insert_peer(tx, reader.uri, "Bham", reader.uri, "", site_key(reader.store).public)
                found = DiscoveredSite(
                    front.url, "Aston", front.url, endpoint_at(front.url), site_key(aston.store).public
                )
                for pump in range(300):
                    tx.add(Resource(name=f"Pump {pump}"))
            with reader.store.write("ann") as tx:
                subscribe(tx, found)
            with served:
                for _poll in range(2):
                    asyncio.run(reader.poller.sync())
            assert count_from(reader.store, front.url) == 300
            assert reader.poller.traffic.by_peer(1) == {front.url: Traffic(front.received, front.sent)}
    with open_site(served.folder) as aston:
        assert aston.poller.traffic.by_peer(2) == {back.url: Traffic(front.sent, front.received)}


def test_a_poll_is_counted_without_a_write(network, pair):
    aston, bham = pair
    before = bham.poller.traffic.by_peer(1)[aston.uri]
    network.poll(bham)
    assert bham.poller.traffic.by_peer(1)[aston.uri].total > before.total > 0
    assert bham.store.database.value("SELECT count(*) FROM traffic") == 0


def test_counts_are_kept_by_the_day_for_30_days_and_outlast_a_failed_save(site, clock, monkeypatch):
    meter = site.poller.traffic

    def no_room(*_arguments):
        raise nothing_saved()

    for _day in range(32):
        clock.advance(days=1)
        meter.add("http://fire.test/", 10, 1)
        meter.save()
    meter.add("http://fire.test/", 5, 5)
    with monkeypatch.context() as patch, pytest.raises(DiskFull):
        patch.setattr(site.store.database, "execute_many", no_room)
        meter.save()
    for _unsaved_then_saved in range(2):
        assert [*meter.by_peer(1).values(), *meter.by_peer(30).values()] == [(15, 6), (305, 35)]
        meter.save()
    assert site.store.database.value("SELECT count(*) FROM traffic") == 30


def test_the_pages_show_each_links_bytes_and_switch_data_saving(network, pair, portal, clock):
    aston, bham = pair
    clock.advance(days=1)
    aston.poller.traffic.add(bham.uri, 41_200, 2_300_000)
    admin = Web(aston, portal).browser("admin")
    assert "2.3 MB" in text_of(admin.get("/peers"), "//table")
    assert "41.2 kB sent, 2.3 MB received" in text_of(admin.get(f"/peers/{link(aston, bham).slug}"))
    stale = admin.get("/peers")
    for _double_click in range(2):
        page = admin.submit(stale, button="Save data")
        assert is_metered(aston.store)
    admin.submit(page, button="Stop saving data")
    assert not is_metered(aston.store)
