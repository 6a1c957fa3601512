import csv
import io
from decimal import Decimal

import pytest

from sierra.errors import Conflict
from sierra.records.audience import MEMBER, Audience
from sierra.stock.models import Resource
from sierra.stock.schemas import MovementDraft
from sierra.stock.services.ledger_history import ledger_errors
from sierra.stock.services.movements import make_movement
from sierra.stock.services.resources import edit_resource
from sierra.stock.services.stock_card import movements_of
from sierra.storage.erasure import erase
from tests.support.stock import moments_offered
from tests.support.web import errors_of, text_of

WATER = {"name": "Water", "quantity": 2, "unit": "pallets", "pack_size": 480, "pack_unit": "bottles"}


def do(desk, resource, reason, quantity, **fields):
    return desk.do(
        make_movement, MovementDraft(resource=resource.uri, reason=reason, quantity=quantity, **fields)
    )


def card(desk, resource):
    return [(each.reason, each.change, each.balance) for each in movements_of(desk.store, resource.uri)]


def test_the_changes_add_up_to_the_quantity_from_the_opening_balance(keeper):
    uri = keeper.add()
    for reason, quantity in [("received", 50), ("used", 20.5), ("lost", 4), ("counted", 120)]:
        assert keeper.move(uri, reason, quantity, comment=reason).status_code == 201
    keeper.api.patch("/api/v1/resources/" + uri.rpartition("/")[2], json={"quantity": 90})
    items = keeper.card(uri)
    assert [(each["reason"], each["change"], each["balance"]) for each in items] == [
        ("opening", 100, 100),
        ("received", 50, 150),
        ("used", -20.5, 129.5),
        ("lost", -4, 125.5),
        ("counted", -5.5, 120),
        ("edited", -30, 90),
    ]
    assert {each["by"] for each in items} == {"member"}
    assert [keeper.card(uri, limit=2, offset=at) for at in (0, 1, 5)] == [items[:2], items[1:3], items[5:]]
    assert keeper.get(uri)["last_counted"] == items[4]["time"]


def test_bad_movements_name_their_cause_and_change_nothing(keeper):
    uri = keeper.add(place="Depot", unit="bags")
    for reason, quantity, fields, status, words in [
        ("used", 101, {}, 409, "so 101 bags cannot"),
        ("lost", 101, {}, 409, "only 100 bags"),
        ("moved", 101, {"place": "Yard"}, 409, "only 100 bags"),
        ("received", 0, {}, 422, "more than 0"),
        ("received", -1, {}, 422, "quantity"),
        ("received", 10**11, {}, 422, "at most"),
        ("moved", 1, {}, 422, "Say where"),
        ("moved", 1, {"place": "DÉPOT"}, 422, "there already"),
        ("used", 1, {"place": "Yard"}, 422, "Only a move"),
        ("used", 1, {"unit": "litres"}, 422, "is not kept in"),
        ("used", 1, {"unit": "gallons"}, 422, "US gallons"),
        ("dispatched", 1, {}, 422, "reason"),
        ("used", 1, {"resource": uri + "x"}, 422, "no such record"),
    ]:
        refused = keeper.move(uri, reason, quantity, **fields)
        assert (refused.status_code, words in refused.text) == (status, True), refused.text
    assert len(keeper.card(uri)) == 1


def test_bottles_taken_from_pallets_leave_no_crumb(keeper):
    uri = keeper.add(**WATER)
    keeper.move(uri, "counted", 700, unit="bottles")
    for _ in range(7):
        assert keeper.move(uri, "used", 100, unit="bottle").status_code == 201
    assert keeper.get(uri)["quantity"] == 0


def test_moving_a_part_makes_a_like_line_and_moving_more_joins_it(keeper):
    keeper.add(name="Shovel", place="Yard", latitude=52, longitude=-2)
    kept = {"lot": "L7", "expires": "2031-05-01", "product": "Bags", "audience": "private"}
    other_lot = keeper.add(place="Yard", **kept | {"lot": "L8"})
    uri = keeper.add(place="Depot", latitude=50, longitude=1, **kept)
    first, second = (keeper.move(uri, "moved", each, place="yard").json() for each in (30, 5))
    arrived = keeper.get(first["about"])
    assert second["about"] == first["about"] != other_lot
    assert arrived.items() >= (kept | {"quantity": 35, "place": "Yard", "latitude": 52}).items()
    assert [(each["change"], each["place"]) for each in keeper.card(uri)[1:]] == [(-30, "Yard"), (-5, "Yard")]
    assert [(each["change"], each["about"]) for each in keeper.card(arrived["uri"])] == [(30, uri), (5, uri)]


def test_moving_everything_moves_the_line_itself_and_forgets_its_position(keeper):
    uri = keeper.add(place="Depot", latitude=50, longitude=1, out_of_service=3)
    assert keeper.move(uri, "moved", 100, place="Yard").json()["change"] == 0
    assert keeper.get(uri).items() >= {"place": "Yard", "latitude": None, "out_of_service": 3}.items()


def test_private_goods_never_join_a_public_line(keeper):
    public = keeper.add(place="Yard")
    keeper.move(keeper.add(audience="private"), "moved", 10, place="Yard")
    assert keeper.get(public)["quantity"] == 100


def test_writing_off_what_was_out_of_service_leaves_the_rest_usable(keeper):
    uri = keeper.add(quantity=10, out_of_service=3)
    keeper.move(uri, "lost", 2, out_of_service=True)
    assert keeper.get(uri)["available"] == 7
    keeper.move(uri, "lost", 2)
    assert keeper.get(uri)["available"] == 5


def test_a_form_sent_twice_moves_once_and_takes_the_packs_unit(keeper):
    uri = keeper.add(**WATER)
    page = keeper.page(uri, "add")
    for _ in range(2):
        done = keeper.browser.submit(page, {"quantity": "240", "unit": "bottles", "comment": "Note 17"})
    assert keeper.get(uri)["quantity"] == 2.5
    assert "Added to stock +0.5 240 bottles 2.5 pallets" in text_of(done)
    assert "member · Note 17" in text_of(done)


@pytest.mark.parametrize(("answer", "left"), [(0, 68), (1, 98)])
def test_a_stale_count_asks_whether_it_was_made_before_what_left(keeper, answer, left):
    uri = keeper.add()
    page = keeper.page(uri, "count")
    keeper.move(uri, "used", 30)
    asked = keeper.browser.submit(page, {"quantity": "98"})
    assert "Meanwhile, 30 left the shelf" in str(errors_of(asked))
    assert keeper.get(uri)["quantity"] == 70
    keeper.browser.submit(asked, {"counted_at": moments_offered(asked, "counted_at")[answer]})
    assert keeper.get(uri)["quantity"] == left


def test_a_count_does_not_replace_a_colleagues_unawares(keeper):
    uri = keeper.add()
    page = keeper.page(uri, "count")
    keeper.move(uri, "counted", 40)
    told = keeper.browser.submit(page, {"quantity": "55"})
    assert "has meanwhile counted 40" in str(errors_of(told))
    keeper.browser.submit(told, {"quantity": "95"})
    assert keeper.get(uri)["quantity"] == 95


@pytest.mark.parametrize(("sent_ahead", "left"), [("1", 45), ("0", 40)])
def test_a_count_replaces_one_that_the_same_phone_sent_just_before(keeper, sent_ahead, left):
    uri = keeper.add()
    first, second = keeper.page(uri, "count"), keeper.page(uri, "count")
    keeper.browser.submit(first, {"quantity": "40"})
    keeper.browser.headers["Sierra-Follows"] = sent_ahead
    keeper.browser.submit(second, {"quantity": "45"})
    assert keeper.get(uri)["quantity"] == left


def test_two_counts_of_one_shelf_do_not_add_up(keeper):
    uri = keeper.add()
    for page in [keeper.page(uri, "count"), keeper.page(uri, "count")]:
        keeper.browser.submit(page, {"quantity": "98"})
    assert keeper.get(uri)["quantity"] == 98


def test_a_form_from_before_a_change_of_unit_is_shown_again(keeper):
    uri = keeper.add(quantity=10, unit="pallets")
    page = keeper.page(uri, "count")
    keeper.api.patch(
        "/api/v1/resources/" + uri.rpartition("/")[2], json={"quantity": 4800, "unit": "bottles"}
    )
    again = keeper.browser.submit(page, {"quantity": "9"})
    assert again.status_code == 409
    keeper.browser.submit(again, {"quantity": "4320"})
    assert [(each["reason"], each["balance"], each["unit"]) for each in keeper.card(uri)] == [
        ("opening", 10, "pallets"),
        ("converted", 4800, "bottles"),
        ("counted", 4320, "bottles"),
    ]


def test_the_card_exports_with_its_text_kept_as_text(keeper):
    keeper.add(name="Other")
    uri = keeper.add()
    keeper.move(uri, "used", 7, comment="=1+1")
    rows = list(csv.reader(io.StringIO(keeper.page(uri, "card.csv").text)))[2:]
    assert [row[4:7] for row in rows] == [["Opening balance", "100", "100"], ["Used", "-7", "93"]]
    assert rows[1][9] == "'=1+1"
    assert keeper.page(uri, "card.xlsx").content.startswith(b"PK")
    assert [len(each["movements"]) for each in keeper.browser.get("/export/movements.json").json()] == [1, 2]


def test_a_stranger_sees_when_it_was_counted_but_no_movement(keeper, web):
    uri = keeper.add()
    keeper.move(uri, "counted", 90, comment="Stolen")
    text = text_of(web.browser().get(uri, headers={"Accept": "text/html"}))
    assert "Last counted" in text
    assert "Stolen" not in text


def test_a_count_is_of_the_shelf_and_loans_are_added(fire, pump, loan):
    fire.step(loan, "dispatch")
    do(fire, pump, "counted", 1)
    assert fire.item(pump).quantity == 4
    with pytest.raises(Conflict, match=r"only 1 of .* On loan: 3"):
        do(fire, pump, "lost", 2)


def test_bookings_refuse_a_use_or_move_but_not_a_count_or_loss(fire, pump, loan):
    for reason, fields in [("used", {}), ("moved", {"place": "Yard"})]:
        for quantity in (3, 5):
            with pytest.raises(Conflict, match=f"{quantity - 2} short of its bookings: 3 for Council"):
                do(fire, pump, reason, quantity, **fields)
    assert fire.store.select(Resource, MEMBER).own().count() == 1
    do(fire, pump, "lost", 3)
    do(fire, pump, "counted", 1)
    assert card(fire, pump) == [("opening", 5, 5), ("lost", -3, 2), ("counted", -1, 1)]


@pytest.fixture
def traded(council, merchant, sandbags, post):
    request = post(council.ask(sandbags, 60))
    post(merchant.answer(request))
    merchant.step(request, "dispatch")
    merchant.do(
        edit_resource, merchant.item(sandbags).changed(quantity=Decimal(350), audience=Audience.PRIVATE)
    )
    return request


def test_a_ledger_that_is_missing_fails_the_check_and_is_made_from_history(merchant, sandbags, traded):
    whole = movements_of(merchant.store, sandbags.uri)
    assert card(merchant, sandbags) == [("opening", 400, 400), ("dispatched", -60, 340), ("edited", 10, 350)]
    assert whole[1].about == traded.uri
    assert merchant.site.check() == []
    with merchant.store.database.transaction():
        merchant.store.database.execute("DELETE FROM movements")
    assert merchant.site.check() == [
        f"The movements of {sandbags.uri} add up to 400, but its quantity is 350."
    ]
    merchant.store.rebuild_indexes()
    assert movements_of(merchant.store, sandbags.uri) == whole


@pytest.mark.parametrize("damage", ["change = '-6'", "balance = '7'"])
def test_a_wrong_figure_fails_the_check_until_a_rebuild(merchant, sandbags, traded, damage):
    with merchant.store.database.transaction():
        merchant.store.database.execute(f"UPDATE movements SET {damage} WHERE reason = 'dispatched'")
    assert len(ledger_errors(merchant.store)) == 1
    merchant.store.rebuild_indexes()
    assert ledger_errors(merchant.store) == []


def test_erasing_a_resource_erases_its_movements_and_keeps_other_sums(merchant, sandbags):
    moved = do(merchant, sandbags, "moved", 10, place="Mrs Smith's", comment="For Mrs Smith")
    merchant.do(erase, moved.about)
    assert merchant.site.purge()
    assert movements_of(merchant.store, moved.about) == []
    assert card(merchant, sandbags) == [("opening", 400, 400), ("moved", -10, 390)]
    assert b"Mrs Smith" not in merchant.store.database.path.read_bytes()
