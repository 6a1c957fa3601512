"""Amounts that are typed on a page from before the stock changed."""

import pytest

from sierra.stock.models import Resource
from sierra.stock.services.stock_card import movements_of
from tests.support.web import text_of

API = "/api/v1"


def slug(uri):
    return uri.rpartition("/")[2]


def test_a_conflict_on_a_quantity_offers_to_add_the_difference(web, keeper):
    uri = keeper.add(name="Water", quantity=4980, unit="bottles")
    api, browser, path = keeper.api, keeper.browser, f"/resources/{slug(uri)}"
    stale = browser.get(f"{path}/edit")
    api.patch(API + path, json={"quantity": 4680})
    refused = browser.submit(stale, {"quantity": "5480", "description": "Still"})
    assert "Add stock: 500 bottles If this is a delivery. That makes 5,180 bottles." in text_of(refused)
    api.patch(API + path, json={"quantity": 4600})
    refused = browser.submit(refused, {"_keep_quantity": "add"})
    assert "That makes 5,100 bottles." in text_of(refused)
    browser.submit(refused, {"_keep_quantity": "add"})
    last = movements_of(web.store, uri)[-1]
    assert (last.reason, last.change, last.balance) == ("received", 500, 5100)
    assert web.store.get(Resource, uri).description == "Still"


@pytest.mark.parametrize(("side", "expected"), [("mine", (5760, "bottles")), ("theirs", (4800, "bottles"))])
def test_a_quantity_in_conflict_keeps_its_own_unit(web, keeper, side, expected):
    uri = keeper.add(name="Water", quantity=10, unit="pallets", out_of_service=2, minimum=3)
    browser, path = keeper.browser, f"/resources/{slug(uri)}"
    stale = browser.get(f"{path}/edit")
    keeper.api.patch(API + path, json={"quantity": 4800, "unit": "bottles"})
    refused = browser.submit(stale, {"quantity": "12"})
    assert "Keep my answer 12 pallets Keep their change 4800 bottles Deliveries" in text_of(refused)
    browser.submit(refused, {"_keep_quantity": side})
    saved = web.store.get(Resource, uri)
    assert (saved.quantity, saved.unit) == expected
    assert (saved.out_of_service, saved.minimum) == (960, 1440)


@pytest.mark.parametrize(
    ("meanwhile", "typed"),
    [
        ([{"reason": "moved", "quantity": 40, "place": "South"}], "0"),
        ([{"reason": "received", "quantity": 10}, {"reason": "used", "quantity": 10}], "50"),
        ([{"reason": "received", "quantity": 10}], "50"),
    ],
)
def test_a_quantity_typed_before_stock_moved_is_saved_only_when_sent_again(web, keeper, meanwhile, typed):
    uri = keeper.add(name="Cots", quantity=40, place="North")
    browser = keeper.browser
    stale = browser.get(f"/resources/{slug(uri)}/edit")
    for movement in meanwhile:
        assert keeper.api.post(f"{API}/movements", json={"resource": uri, **movement}).status_code == 201
    before = web.store.get(Resource, uri)
    refused = browser.submit(stale, {"quantity": typed})
    assert (refused.status_code, web.store.get(Resource, uri)) == (409, before)
    browser.submit(refused, {})
    assert web.store.get(Resource, uri).quantity == int(typed)


def test_stock_is_not_added_to_a_lot_that_has_replaced_the_one_shown(web, keeper):
    uri = keeper.add(name="Vials", quantity=10, lot="A")
    browser, path = keeper.browser, f"/resources/{slug(uri)}"
    stale = browser.get(f"{path}/add")
    keeper.api.patch(API + path, json={"lot": "B"})
    assert "Its lot has changed" in text_of(browser.submit(stale, {"quantity": "5"}))
    assert web.store.get(Resource, uri).quantity == 10


@pytest.mark.parametrize("more", [{}, {"quantity": "12"}, {"name": " "}])
def test_a_minimum_typed_for_the_old_unit_is_not_saved_in_the_new_one_unawares(keeper, more):
    uri = keeper.add(name="Water", quantity=10, unit="pallets", minimum=3)
    stale = keeper.page(uri, "edit")
    keeper.api.patch(f"{API}/resources/{slug(uri)}", json={"quantity": 4800, "unit": "bottles"})
    conflict = keeper.browser.submit(stale, {"minimum": "5"} | more)
    warned = keeper.browser.submit(conflict, {"_keep_minimum": "mine", "name": "Water"})
    assert "Its unit has changed since this page was shown, and it now holds 4,800 bottles" in text_of(warned)
    assert keeper.get(uri)["minimum"] == 1440


def test_the_edit_form_of_a_withdrawn_line_gives_back_what_was_typed(keeper):
    uri = keeper.add(name="Water", quantity=10, place="Depot")
    stale = keeper.page(uri, "edit")
    keeper.api.delete(f"{API}/resources/{slug(uri)}").raise_for_status()
    refused = keeper.browser.submit(stale, {"lot": "L7", "description": "Keep <b>cool</b>"})
    assert refused.status_code == 410
    assert text_of(refused, "//main//li") == "Lot L7 Description Keep <b>cool</b>"


@pytest.mark.parametrize(
    ("fields", "said"), [({"quantity": 30}, "holds 30"), ({"minimum": 5}, "minimum goes")]
)
def test_withdrawing_a_line_says_what_goes_with_it(keeper, fields, said):
    bare, other = (keeper.add(name="Gloves", **({"quantity": 0} | each)) for each in ({}, fields))
    assert [said in text_of(keeper.page(uri, "withdraw")) for uri in (bare, other)] == [False, True]
