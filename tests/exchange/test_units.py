"""Stock is booked in the resource's unit, and need is met in the request's."""

import random
from decimal import Decimal
from itertools import pairwise

import pytest

from sierra.errors import Conflict, Invalid
from sierra.exchange.incidents.after_action import review
from sierra.exchange.incidents.models import Incident
from sierra.exchange.incidents.services import add_incident
from sierra.exchange.lifecycle.messages import Response
from sierra.exchange.schemas.drafts import OfferDraft
from sierra.exchange.services.offers import make_offer
from sierra.records.audience import SITE_ITSELF
from sierra.records.namespaces import ORR
from sierra.stock.services.resources import edit_resource
from sierra.stock.services.stock_card import movements_of

PALLETS = {"unit": "pallets", "pack_size": 480, "pack_unit": "bottles"}


@pytest.fixture
def water(merchant, post):
    def water(quantity, **fields):
        return post(merchant.stock("Water", quantity, **{"consumable": True} | fields))

    return water


@pytest.fixture
def call(council, merchant, post):
    def call(quantity, unit):
        return post(council.ask(None, quantity, unit=unit, category=ORR.Resource, sites=[merchant.uri]))

    return call


def test_units_that_do_not_convert_need_the_suppliers_word(council, merchant, water, call, post):
    tank, request = water(9000, unit="litres"), call(10, "pallets")
    with pytest.raises(Invalid) as raised:
        merchant.answer(request, "offered", tank, quantity=10)
    assert list(raised.value.fields) == ["covers"]
    post(merchant.answer(request, "offered", tank, quantity=7000, covers=7))
    assert merchant.free(tank) == 2000
    post(council.step(request, "confirm"))
    assert (council.thread(request).committed, council.thread(request).needed) == (7, 3)


@pytest.mark.parametrize(
    ("asked", "stock", "given", "covers", "booked"),
    [
        ((7, "m³"), {"unit": "Ltr"}, {"quantity": 3500}, "3.5", 3500),
        ((7, "m³"), {"unit": "Ltr"}, {}, 7, 7000),
        ((7, "m³"), {"unit": "Ltr"}, {"covers": 2}, 2, 2000),
        ((1000, "Flaschen"), PALLETS, {"quantity": 2}, 960, 2),
        ((500, "bottles"), PALLETS, {"quantity": 2, "covers": 500}, 500, 2),
        ((10, None), {"unit": "bags"}, {"quantity": 4}, 4, 4),
        ((4, None), {}, {"quantity": 2, "covers": 4}, 4, 2),
    ],
)
def test_an_answer_is_converted_where_that_is_known(
    merchant, water, call, asked, stock, given, covers, booked
):
    item = water(9000, **stock)
    response = merchant.answer(call(*asked), "offered", item, **given)
    assert (response.quantity, 9000 - merchant.free(item)) == (Decimal(covers), booked)


def test_an_answer_cannot_claim_more_than_a_known_conversion_gives(merchant, water, call):
    with pytest.raises(Invalid, match=r"10 litres \(0.01 m3\) cannot cover more"):
        merchant.answer(call(10, "m3"), "offered", water(50, unit="litres"), quantity=10, covers=10)


def test_too_much_is_refused_in_both_units(merchant, water, call):
    with pytest.raises(Conflict, match=r"At most 960 bottles \(2 pallets\)"):
        merchant.answer(call(960, "bottles"), "offered", water(9, **PALLETS), quantity=3)


def test_a_substitute_in_larger_pallets_covers_more(council, merchant, water, post):
    request = post(council.ask(water(9, **PALLETS), 5))
    larger = water(9, **PALLETS | {"pack_size": 600})
    assert merchant.answer(request, item=larger).supplied == 4


@pytest.mark.parametrize(
    ("stock", "asked", "expected"),
    [
        (PALLETS, (960, "bottles"), (2, "pallets")),
        (PALLETS, (100, "bottles"), (100, "bottles")),
        ({"unit": "litres"}, (2, "m3"), (2000, "litres")),
        ({"unit": "litres"}, (1, "US gallon"), (Decimal("3.7855"), "litres")),
    ],
)
def test_a_request_for_an_item_is_converted(council, water, stock, asked, expected):
    request = council.ask(water(5000, **stock), asked[0], unit=asked[1])
    assert (request.quantity, request.unit) == expected


@pytest.mark.parametrize(
    ("unit", "said"), [("bags", "is counted in pallets"), ("tons", "tonnes, short tons")]
)
def test_a_request_in_a_unit_that_does_not_convert_is_refused(council, water, unit, said):
    with pytest.raises(Invalid, match=said):
        council.ask(water(600, unit="pallets"), 500, unit=unit)


def test_an_unsolicited_offer_is_put_in_its_items_unit(council, merchant, water):
    draft = OfferDraft(item=water(3, **PALLETS).uri, sites=[council.uri], quantity=960, unit="bottles")
    assert merchant.do(make_offer, draft).quantity == 2


def test_a_unit_cannot_change_while_booked_but_its_spelling_can(council, merchant, water, post):
    item = water(10, unit="pallets")
    merchant.answer(post(council.ask(item, 10)))
    with pytest.raises(Conflict, match="is booked"):
        merchant.do(edit_resource, merchant.item(item).changed(unit="bottles", quantity=4800))
    assert merchant.do(edit_resource, merchant.item(item).changed(unit="Palettes")).unit == "Palettes"


def test_a_request_keeps_its_unit_when_the_items_changes(council, merchant, water, post):
    item = water(10, **PALLETS)
    request = post(council.ask(item, 2))
    unpacked = {"unit": "bottles", "quantity": 4800, "pack_size": None, "pack_unit": None}
    merchant.do(edit_resource, item.changed(**unpacked))
    post(merchant.answer(request))
    assert (merchant.free(item), council.thread(request).committed) == (4800 - 960, 2)


def test_requests_in_different_units_cannot_share_an_answer(fire, merchant, water, call, post):
    other = post(fire.ask(None, 5, unit="litres", category=ORR.Resource, sites=[merchant.uri]))
    with pytest.raises(Conflict, match="its own answer"):
        merchant.answer(call(5, "pallets"), "offered", water(9, **PALLETS), also_fulfils=[other.uri])


@pytest.mark.parametrize(("goods", "covers"), [(1000, 3), (7, 4800), (4801, 7), (13, 11)])
def test_partial_steps_add_up_exactly(council, merchant, water, call, post, goods, covers):
    chance = random.Random(goods)
    tank, request = water(goods, unit="litres"), call(covers, "pallets")
    post(merchant.answer(request, "offered", tank, quantity=goods, covers=covers))
    post(council.step(request, "confirm"))
    cuts = [0, *sorted(chance.sample(range(1, goods), 5)), goods]
    parts = [after - before for before, after in pairwise(cuts)]
    for part in parts:
        post(merchant.step(request, "dispatch", part))
        assert merchant.free(tank) == 0
    assert [-movement.change for movement in movements_of(merchant.store, tank.uri)[1:]] == parts
    for part in reversed(parts):
        post(council.step(request, "receive", part, into_stock=True))
    assert (council.state(request), merchant.state(request)) == ("closed", "closed")
    assert council.thread(request).total("received") == covers
    assert [line.quantity for line in council.own_resources()] == [goods]


def test_a_part_that_the_requests_unit_cannot_express_is_refused(council, merchant, water, call, post):
    request = call(1, "kits")
    post(merchant.answer(request, "offered", water(70_000, unit="tablets"), quantity=70_000, covers=1))
    post(council.step(request, "confirm"))
    with pytest.raises(Invalid, match="The nearest is 14 tablets"):
        merchant.step(request, "dispatch", 12)


def test_a_loan_in_another_unit_is_booked_and_written_off_in_its_own(council, merchant, water, call, post):
    hose, request = (
        water(40, unit="lengths", pack_size=25, pack_unit="m", consumable=False),
        call(500, "metres"),
    )
    post(merchant.answer(request, "offered", hose))
    post(council.step(request, "confirm", 250, unit="metres"))
    post(merchant.step(request, "dispatch"))
    assert merchant.free(hose) == 30
    merchant.step(request, "write-off", 1)
    merchant.step(request, "return")
    assert (merchant.item(hose).quantity, merchant.free(hose)) == (39, 39)


def test_the_api_counts_the_goods_and_says_what_they_cover(officers, water, call):
    api, tank, request = officers[2].web.api("member"), water(9000, unit="litres"), call(10, "pallets")
    answer = {"request": request.uri, "status": "offered", "item": tank.uri, "quantity": 7000}
    refused = api.post("/api/v1/responses", json=answer)
    assert (refused.status_code, "covers" in refused.text) == (422, True)
    response = api.post("/api/v1/responses", json=answer | {"covers": 7}).json()
    assert (response["quantity"], response["unit"], response["covers"]) == (7000, "litres", 7)
    step = api.post(
        "/api/v1/updates", json={"request": request.uri, "step": "withdraw", "quantity": 500}
    ).json()
    assert (step["quantity"], step["covers"]) == (500, 0.5)
    [shown] = api.get("/api/v1/requests").json()["items"]
    assert shown["responses"][0]["progress"]["pending"] == 6500


def test_the_answer_form_asks_what_is_covered_and_pages_show_both_amounts(officers, water, call):
    water(9000, unit="litres")
    request = call(10, "pallets")
    officer = officers[2].see(request).press("Search", q="water")
    officer.press("Make an offer", 422, quantity="7000")
    assert "Say how much of that it covers" in officer.text
    officer.press("Make an offer", covers="7")
    assert "7,000 litres (7 pallets)" in officers[0].see(request).text
    assert officers[0].value("quantity") == "7000"
    assert "7 of 10 pallets promised" in officers[0].press("Confirm the offer").text


def test_an_open_call_in_an_ambiguous_unit_is_asked_about(officers):
    officer = officers[0].open("/requests/new").press("Send the call", 422, item_name="sandbags", unit="tons")
    assert "Write one of: tonnes, short tons, long tons" in officer.text


def test_a_search_for_suppliers_adds_up_only_what_converts(officers, water):
    water(2, **PALLETS)
    water(100, unit="Flaschen")
    water(9000, unit="litres")
    officer = officers[0].open("/supply", q="water", quantity="2000", unit="bottles")
    assert "Only 1,060 of 2,000 bottles can be found" in officer.text
    assert "Another unit" in officer.text
    found = officer.web.api("viewer").get(
        "/api/v1/supply", params={"q": "water", "quantity": 500, "unit": "bottles"}
    )
    proposed = {each["resource"]["unit"]: each["proposed"] for each in found.json()["items"]}
    assert proposed == {"litres": 0, "Flaschen": 100, "pallets": 1}


def test_an_incidents_totals_join_what_converts(council, merchant):
    incident = council.do(add_incident, Incident(name="Flood"))
    for quantity, unit in [(500, "litres"), (2, "m³"), (3, "pallets"), (40, "L")]:
        terms = {"category": ORR.Resource, "sites": [merchant.uri], "incident": incident.uri}
        council.ask(None, quantity, unit=unit, item_name="Water", **terms)
    totals = review(council.store, SITE_ITSELF, incident).items
    assert {(each.asked, each.unit) for each in totals} == {(2540, "litres"), (3, "pallets")}


def test_an_incidents_totals_count_each_pack_by_its_own_size(council, water):
    incident = council.do(add_incident, Incident(name="Flood"))
    large, small = water(9, **PALLETS), water(9, **PALLETS | {"pack_size": 100})
    for item, quantity, unit in [(large, 1, None), (small, 1, None), (small, 50, "bottles")]:
        council.ask(item, quantity, unit=unit, incident=incident.uri)
    council.ask(water(9, unit="pallets"), 3, incident=incident.uri)
    totals = review(council.store, SITE_ITSELF, incident).items
    assert {(each.asked, each.unit) for each in totals} == {(630, "bottles"), (3, "pallets")}


@pytest.mark.parametrize(
    ("link", "button", "answers", "saved"),
    [
        ("Offer it to others", "Send the offer", {"quantity": "3"}, "3 litres"),
        ("Set a rate", "Save", {"amount": "3", "currency": "GBP"}, "3 GBP for 1 litre"),
    ],
)
def test_an_offer_or_a_rate_typed_for_the_old_unit_must_be_checked(
    officers, merchant, water, link, button, answers, saved
):
    item = water(10, unit="m³")
    officer = officers[2].see(item).follow(link)
    merchant.do(edit_resource, item.changed(unit="litres", quantity=10_000))
    assert "Its unit has changed" in officer.press(button, 409, **answers).text
    assert saved in officer.press(button).text


def test_an_offer_shows_both_amounts(officers, council, merchant, water, post):
    draft = OfferDraft(item=water(9, **PALLETS).uri, quantity=100, unit="bottles", sites=[council.uri])
    post(merchant.do(make_offer, draft))
    assert "0.2083 pallets (100 bottles)" in officers[0].open("/offers").text


def test_a_resources_form_asks_about_an_ambiguous_unit_only_when_it_is_typed(officers, merchant, water):
    officer = officers[2].open("/resources/new").press("Add the resource", 422, name="Diesel", unit="gallons")
    assert "Write one of: US gallons, imperial gallons" in officer.text
    officer.open(f"/resources/{water(5, unit='gallons').slug}/edit").press(
        "Save changes", description="Old tank"
    )


def test_a_request_form_keeps_the_unit_that_it_showed(officers, merchant, water, post):
    item = water(10, unit="m³")
    officer = officers[0].see(item).follow("Request it")
    post(merchant.do(edit_resource, item.changed(unit="litres", quantity=10_000)))
    assert "Water × 2,000 litres" in officer.press("Send the request", quantity="2").text


def test_an_answer_as_the_first_release_wrote_it_keeps_its_booking_and_is_marked(
    council, merchant, water, call, post, officers
):
    tank, request = water(50, unit="litres"), call(10, "pallets")
    terms = {
        "request": request.uri,
        "to": [council.uri],
        "status": "offered",
        "counter": 90,
        "consumable": True,
    }
    post(merchant.do(lambda tx: tx.add(Response(**terms, item=tank.uri, quantity=10, unit="litres"))))
    assert merchant.free(tank) == 40
    assert "the totals here may be wrong" in officers[0].see(request).text
    post(council.step(request, "confirm"))
    merchant.step(request, "dispatch", 4)
    assert (merchant.item(tank).quantity, merchant.free(tank)) == (46, 40)


def test_a_request_too_fine_for_its_items_unit_is_refused_and_not_rounded_up(council, water):
    tank = water(2, unit="tonnes")
    with pytest.raises(Invalid, match="too fine"):
        council.ask(tank, 40, unit="g")
    assert council.ask(tank, 400, unit="g").quantity == Decimal("0.0004")
