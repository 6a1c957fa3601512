"""A fleet, or an item at several depots, is one row that opens to its lines."""

import random
from collections import defaultdict
from datetime import date
from decimal import Decimal

import pytest

from sierra.records.audience import MEMBER, Viewer
from sierra.stock.models import BusyPeriod, Resource
from sierra.stock.products import product_key, product_name
from sierra.stock.services.ledger import Reason, record_movement
from sierra.stock.services.product_lists import AllProducts
from sierra.storage.integrity_check import check
from tests.support.exchange import day
from tests.support.prerequisites import shared_file
from tests.support.web import document, text_of


def rows(page):
    return [" ".join(row.text_content().split()) for row in document(page).xpath("//tbody/tr")]


@pytest.mark.parametrize(
    ("name", "code", "product"),
    [
        ("Pumping Appliance DPL192", "DPL192", "Pumping Appliance"),
        ("dpl192 - Pumping Appliance", "DPL192", "Pumping Appliance"),
        ("Boat (B7) with trailer", "B7", "Boat with trailer"),
        ("Échelle n° 4", "4", "Échelle n°"),
        ("消防車12", "12", "消防車"),
        ("Pump 12", "2", "Pump 12"),
        ("Pump 2.5 kW", "2", "Pump 2.5 kW"),
        ("Pump", "Pump", "Pump"),
        ("Pump", "P1", "Pump"),
    ],
)
def test_the_product_is_the_name_less_the_code(name, code, product):
    assert product_name(Resource(name=name, code=code)) == product
    assert product_name(Resource(name=name, code=code, product="Other")) == "Other"


def test_lines_with_no_unit_are_counted_with_those_in_pieces(keeper):
    for unit in (None, "each", "pcs", "boxes"):
        keeper.add(name="Torch", quantity=5, unit=unit)
    products = keeper.api.get("/api/v1/products").json()["items"]
    assert sorted(product["quantity"] for product in products) == [5, 15]


@pytest.fixture
def water(fire, post):
    return [
        post(fire.stock("Water", 100, unit="litres", place="North", expires=date(2031, 1, 1), lot="late")),
        post(fire.stock("WATER", 50, unit="L", place="South", expires=date(2030, 6, 1), lot="soon")),
        post(fire.stock("Still", 7, unit="ltr", place="Bunker", product="Water", audience="private")),
        post(fire.stock("Water", 3, unit="pallets")),
    ]


def test_lines_of_one_site_product_and_unit_add_up_to_what_each_reader_may_see(
    officers, council, fire, water, post
):
    council.stock("Water", 9, unit="litres")
    post(fire.ask(water[0], 30))
    ours, theirs = (" | ".join(rows(officer.open("/resources").page)) for officer in officers[1::-1])
    assert "Several places 127 free of 157" in ours
    assert "Several places 120 free of 150" in theirs
    assert "3 of 3 pallets" in theirs and "9 of 9 litres" in theirs

    lines = rows(officers[0].follow("Show 2 lines").page)
    assert [line.split()[2] for line in lines] == ["soon", "late"]
    assert "Bunker" not in officers[0].text
    hidden = officers[1].web.browser().get("/resources/lines", params={"of": water[2].uri})
    assert hidden.status_code == 404


def test_a_search_adds_up_only_the_lines_that_it_finds(officers, fire, water):
    fire.stock("Water", 20, unit="litres", place="North annexe")
    officer = officers[1].open("/resources", q="north")
    assert "120 free of 120 litres" in rows(officer.page)[0]
    assert len(rows(officer.follow("Show 2 lines").page)) == 2
    assert len(rows(officer.follow("List them all").page)) == 4
    assert officer.open("/resources", q="south").follow("WATER").page.url == water[1].uri


def test_the_api_lists_products_and_their_lines(officers, water):
    api = officers[1].web.api("viewer")
    products = {it["lines"]: it for it in api.get("/api/v1/products").json()["items"]}
    assert {lines: it["quantity"] for lines, it in products.items()} == {3: 157, 1: 3}
    lines = api.get("/api/v1/resources", params={"product_of": products[3]["line"]}).json()["items"]
    assert [line["lot"] for line in lines] == ["soon", "late", None]
    assert [it["available"] for it in api.get("/api/v1/products?q=south").json()["items"]] == [50]


def test_products_sort_by_their_totals(officers, fire, water):
    fire.stock("Blanket", 120)
    page = officers[1].open("/resources", sort="-quantity").page
    assert text_of(page, "//tbody//td[1]/a").lower() == "water blanket water"


def test_a_search_that_is_cut_short_still_gives_a_true_total(officers, fire):
    with fire.store.write("ann") as tx, tx.adding_many():
        for number in range(300):
            tx.add(Resource(name=f"Pump P{number}", code=f"P{number}"))
    assert "300 free of 300" in officers[1].open("/resources", q="pump").text


def test_the_london_fleet_shows_its_appliances_as_one_row(web):
    fleet = shared_file("inventory/london-fire-brigade-fleet-2022.csv")
    api = web.api("member")
    api.post("/api/v1/imports/resources", content=fleet.read_bytes())
    lines = api.get("/api/v1/resources", params={"limit": 1000}).json()["items"]
    appliances = [line for line in lines if line["name"] == f"Pumping Appliance {line['code']}"]
    total = f"{sum(line['available'] for line in appliances)} free of {len(appliances)}"

    [row] = [row for row in rows(web.browser("viewer").get("/resources?q=pumping+appliance")) if total in row]

    assert row.startswith("Pumping Appliance")
    assert len(appliances) > 100


def random_line(chance):
    quantity = Decimal(chance.randrange(100)) / 10
    periods = [
        BusyPeriod(quantity=chance.randrange(9), start=day(start), stop=chance.choice([None, day(start + 3)]))
        for start in chance.sample(range(-3, 9), chance.randrange(3))
    ]
    return {
        "name": chance.choice(["Pump", "pump", "Boat", "Tent"]),
        "unit": chance.choice([None, "kg", "kilograms"]),
        "quantity": quantity,
        "out_of_service": chance.choice([0, quantity / 2]),
        "audience": chance.choice(["public", "partners", "private"]),
        "expires": chance.choice([None, date(2030, 1, chance.randrange(1, 9))]),
        "busy": periods,
    }


def test_the_stored_totals_always_equal_the_sums_of_the_lines(fire, clock):
    chance, store = random.Random(1), fire.store
    for _round in range(25):
        with store.write("ann") as tx:
            with tx.adding_many():
                for _line in range(chance.randrange(4)):
                    tx.add(Resource(**random_line(chance)))
            for line in list(store.select(Resource, MEMBER)):
                if (luck := chance.random()) < 0.1:
                    tx.withdraw(line.uri)
                elif luck < 0.3:
                    edited = line.changed(**random_line(chance))
                    record_movement(tx, edited, Reason.EDITED, edited.quantity - line.quantity)
        clock.advance(hours=9)
        for viewer in (MEMBER, Viewer()):
            groups = defaultdict(list)
            for line in store.select(Resource, viewer):
                groups[product_key(line)].append(line)
            expected = [
                (
                    len(lines),
                    sum(it.quantity for it in lines),
                    sum(it.available(clock(), clock()) for it in lines),
                )
                for _key, lines in sorted(groups.items())
            ]
            products = AllProducts(store, viewer)
            assert [(it.lines, it.quantity, it.available) for it in products.page(99)] == expected
            assert products.count() == len(expected)
    assert check(store, fire.site.graph) == []


@pytest.mark.parametrize(
    ("size", "row"), [(480, "5 pallets (2,400 bottles) free of 5"), (500, "5 free of 5 pallets")]
)
def test_a_row_gives_the_contents_if_its_lines_packs_are_alike(keeper, size, row):
    water = {"name": "Water", "unit": "pallets", "pack_unit": "bottles"}
    keeper.add(**water, quantity=2, pack_size=480)
    assert "2 pallets (960 bottles) of 2" in text_of(keeper.browser.get("/resources"))
    keeper.add(**water, quantity=3, pack_size=size)
    assert row in text_of(keeper.browser.get("/resources"))
