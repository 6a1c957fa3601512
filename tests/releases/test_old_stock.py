"""The ledger of a folder that an earlier release wrote, and what a peer that still runs one sees of it."""

from datetime import UTC, datetime, timedelta

import pytest

from sierra.features import open_site
from sierra.records.namespaces import ORR, SIERRA
from sierra.records.site_urls import page_of
from sierra.stock.services.availability import PUBLISHED_AT_ONCE
from sierra.stock.services.stock_card import movements_of
from tests.support.installations import PollingLink
from tests.support.sites import restore_site

START = datetime(2099, 1, 1, tzinfo=UTC)


@pytest.fixture(scope="module")
def link(serve_releases):
    return PollingLink(*serve_releases({"Old": "0.2.0", "New": "current"}))


def book(site, item, quantity, days=0):
    start, stop = (START + timedelta(days=days, hours=hours) for hours in (0, 8))
    when = {"start": start.isoformat(), "stop": stop.isoformat()}
    return site.post("requests", name="Drill", item=item, quantity=quantity, **when)["uri"]


def test_an_old_peer_sees_the_quantities_that_movements_leave(link):
    old, new = link.sites
    item = new.post("resources", name="Sandbags", quantity=100, place="Depot", consumable=True)["uri"]
    book(new, item, 25)
    new.post("movements", resource=item, reason="counted", quantity=90, comment="Ten are torn")
    part = new.post("movements", resource=item, reason="moved", quantity=30, place="Yard")["about"]

    def seen():
        return [(each := old.resource(uri)) and (each["quantity"], each["available"]) for uri in (item, part)]

    link.until(lambda: seen() == [(60, 35), (30, 30)])
    assert old.items("peers")[0]["set_aside"] == 0


def test_an_old_peer_learns_of_every_booking_of_a_much_booked_resource(link):
    old, new = link.sites
    item = new.post("resources", name="Hydroplane", quantity=5)["uri"]
    for days in range(PUBLISHED_AT_ONCE + 3):
        book(new, item, 1, days)
    book(new, item, 4, 100)
    query = {"query": f"ASK {{ <{item}> <{SIERRA.busy}>/<{SIERRA.quantity}> ?booked FILTER (?booked = 4) }}"}
    link.until(lambda: old.api().get("/sparql/network", params=query).json()["boolean"])


def test_a_folder_gets_its_ledger_from_its_history(link, tmp_path, clock):
    old = link.sites[0]
    item = old.post("resources", name="Rations", quantity=100, consumable=True)["uri"]
    request = book(old, item, 60)
    old.post("updates", request=request, step="dispatch", quantity=45)
    old.post("updates", request=request, step="receive", quantity=60)
    old.api().patch("/api/v1/resources/" + item.rpartition("/")[2], json={"quantity": 55}).raise_for_status()
    old.run("backup", tmp_path / "backup.zip")
    restore_site(tmp_path / "backup.zip", tmp_path / "site")
    with open_site(tmp_path / "site", clock) as site:
        assert [
            (each.reason, each.change, each.by, each.about) for each in movements_of(site.store, item)
        ] == [
            ("opening", 100, "admin", None),
            ("dispatched", -45, "admin", request),
            ("dispatched", -15, "admin", request),
            ("edited", 15, "admin", None),
        ]
        assert site.check() == []


def test_an_import_of_the_old_release_is_named_on_the_card(link, tmp_path, clock):
    old, sheet = link.sites[0], tmp_path / "stock.csv"
    for quantity in (30, 20):
        sheet.write_text(f"Name,Quantity\nLanterns,{quantity}\n")
        old.run("import", "resources", sheet)
    [item] = [each["uri"] for each in old.items("resources", q="Lanterns")]
    old.run("backup", tmp_path / "backup.zip")
    restore_site(tmp_path / "backup.zip", tmp_path / "site")
    with open_site(tmp_path / "site", clock) as site:
        card = [(each.reason, each.change) for each in movements_of(site.store, item)]
    assert card == [("opening", 30), ("imported", -10)]


def test_an_old_peer_finds_a_resource_in_a_new_category_and_matches_a_call_for_one(link):
    old, new = link.sites
    item = new.post("resources", name="Toughbook", category=ORR.Computer)["uri"]
    link.until(lambda: old.resource(item))
    equipment = old.items("resources", scope="network", category=ORR.Equipment)
    assert item in [each["uri"] for each in equipment]
    old.post("resources", name="Foam fire extinguishers", quantity=6)
    call = {"name": "Cover", "start": START.isoformat(), "category": ORR.FireExtinguisher, "sites": [old.url]}
    request = new.post("requests", **call)["uri"]
    link.until(lambda: old.request(request))
    page = old.admin.get("/" + page_of(old.url, request).lstrip("/"), headers={"Accept": "text/html"})
    assert "Foam fire extinguishers" in page.text
