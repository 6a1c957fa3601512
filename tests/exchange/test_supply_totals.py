"""“Request something” shows what is truly free, a product to a row, and never takes a limit for a shortage."""

from datetime import date

import pytest

from sierra.exchange.pages import supplier_search
from sierra.exchange.services import supply_matching
from sierra.exchange.tracking.request_lists import RequestList
from sierra.records.namespaces import ORR
from sierra.stock.models import Resource
from tests.support.exchange import day
from tests.support.web import document


@pytest.fixture
def engines(fire, post):
    def add(tx):
        with tx.adding_many():
            return [tx.add(Resource(name=f"Engine E{n}", code=f"E{n}")) for n in range(40)]

    return post(fire.do(add))


def supply(officer, **need):
    return officer.web.api("viewer").get("/api/v1/supply/products", params=need).json()


def test_a_fleet_is_one_row_and_one_request_however_many_lines_are_ranked(officers, engines, monkeypatch):
    monkeypatch.setattr(supply_matching, "MAX_WEIGHED", 5)
    officer = officers[0].open("/supply", q="engines", quantity="30")
    assert "Free for that time: 40. One request covers it." in officer.text
    assert len(document(officer.page).xpath("//main//tbody/tr")) == 1
    assert "Engine × 30" in officer.press("Send to these suppliers").text


def test_the_total_leaves_out_what_is_booked_broken_or_expired_at_that_time(officers, fire, engines, post):
    fire.ask(engines[0], 3, any_line=True, start=day(3), stop=day(4))
    fire.stock("Engine", 5, out_of_service=2)
    post(fire.stock("Engine", 10, expires=date(2030, 1, 2)))
    totals = [
        supply(officers[0], q="engine", start=day(n).isoformat(), stop=day(n, 12).isoformat()) for n in (2, 3)
    ]
    assert [(total["available"], total["complete"]) for total in totals] == [(53, True), (40, True)]


def test_a_real_shortage_is_reported_with_the_true_figure(officers, engines):
    assert "Only 40 of 50 can be found" in officers[0].open("/supply", q="engines", quantity="50").text


def test_a_search_for_one_vehicle_asks_for_that_one(officers, engines):
    (found,) = supply(officers[0], q="engine E17")["items"]
    assert (found["item"], found["any_line"]) == (engines[17].uri, False)


@pytest.mark.parametrize(
    ("module", "limit", "said"),
    [
        (supplier_search, "_SHOWN", "Free for that time: 6."),
        (supplier_search, "MAX_ORDER_LINES", "There is enough"),
        (supply_matching, "MAX_WEIGHED", "at least 2. Too many things match"),
    ],
)
def test_no_limit_is_reported_as_a_shortage(officers, fire, post, monkeypatch, module, limit, said):
    post([fire.stock(f"Boat {name}", 1) for name in "ABCDEF"])
    monkeypatch.setattr(module, limit, 2)
    officer = officers[0].open("/supply", q="boat", quantity="5")
    assert (said in officer.text, "can be found" in officer.text) == (True, False)


def test_packs_of_two_sizes_are_each_added_at_their_own_size(officers, fire, post):
    post(
        [
            fire.stock("Water", 1, unit="pallets", pack_size=size, pack_unit="bottles")
            for size in (480, 480, 100)
        ]
    )
    assert supply(officers[0], q="water", unit="bottles")["available"] == 1060


@pytest.mark.parametrize("words", ["pumps", "sandbags"], ids=["listed", "listed by nobody"])
def test_one_click_sends_the_same_need_as_an_open_call(officers, council, pump, words):
    officer = officers[0].open("/supply", q=words, quantity="7", place="Mill Lane", position="52, -2")
    officer.press("Send as an open call", priority="urgent")
    (call,) = (
        summary.request for summary in RequestList(council.store, box="outgoing", progress="all").page(9)
    )
    assert (call.item_name, call.quantity, call.place, call.priority) == (words, 7, "Mill Lane", "urgent")
    assert (call.category in (ORR.Pump, ORR.Sandbag), len(call.sites), call.audience) == (
        True,
        2,
        "addressees",
    )
