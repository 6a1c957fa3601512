"""What is sent back, or never left, returns to the line and the lot that it came from."""

from datetime import date
from decimal import Decimal

import pytest

from sierra.errors import Conflict
from sierra.exchange.lifecycle.allowed_steps import steps_open_to
from sierra.exchange.lifecycle.pending_tasks import Duty, tasks
from sierra.exchange.lifecycle.risk import quantities_at_risk
from sierra.exchange.services.released_stock import is_used_up
from sierra.federation.protocol_features import OWN_FEATURES, note_features
from sierra.stock.schemas import MovementDraft
from sierra.stock.services.movements import make_movement
from sierra.stock.services.resources import edit_resource, withdraw_resource
from tests.support.receipts import BATCH, by_place, count, ledger, lines, move


@pytest.mark.parametrize("recounted", ["at the receipt", "afterwards"])
def test_a_hub_counts_pallets_as_bottles_lends_some_on_and_returns_the_rest(
    council, fire, merchant, water, sent, post, recounted
):
    request = sent(water, 2)
    unit = "bottles" if recounted == "at the receipt" else None
    post(council.step(request, "receive", into_stock=True, stock_unit=unit))
    unpacked = {"unit": "bottles", "quantity": 960, "pack_size": None, "pack_unit": None}
    bottles = post(council.do(edit_resource, council.own_resources()[0].changed(**unpacked)))
    onward = post(fire.ask(bottles, 460))
    post(council.answer(onward))
    with pytest.raises(Conflict, match="short of its bookings"):
        council.step(request, "release", 501, unit="bottles")
    post(council.step(onward, "dispatch"))
    post(fire.step(onward, "receive", into_stock=True))
    post(council.step(request, "release"))
    assert [task.duty for task in tasks(merchant.thread(request), merchant.uri)] == [Duty.CHECK_IN]
    post(merchant.step(request, "return"))

    assert ledger(council, bottles)[-2:] == [("dispatched", -460), ("returned", -500)]
    assert (council.item(bottles).quantity, fire.own_resources()[0].quantity) == (0, 460)
    assert ledger(merchant, water) == [("opening", 10), ("dispatched", -2), ("returned", Decimal("1.0417"))]
    for desk in (council, merchant):
        thread = desk.thread(request)
        assert (thread.state, thread.needed, thread.ignored, list(tasks(thread, desk.uri))) == (
            "closed",
            0,
            {},
            [],
        )


def test_unused_goods_that_go_back_are_not_taken_for_a_load_that_never_came(
    council, merchant, sandbags, sent, post
):
    request = sent(sandbags, 100)
    post(council.step(request, "receive", 80))
    post(council.step(request, "release", 30))
    post(merchant.step(request, "return", 25))
    post(merchant.step(request, "write-off"))
    [delivery] = council.thread(request).commitments
    assert (delivery.in_transit, delivery.lost, delivery.coming_back) == (20, 0, 0)
    assert merchant.item(sandbags).quantity == 325


def test_whoever_sends_goods_back_to_an_older_site_is_told_to_telephone(
    council, merchant, sandbags, sent, officers
):
    request = sent(sandbags, 10)
    council.step(request, "receive")
    assert "Telephone, so that" in officers[0].see(request).follow("Send back").text
    note_features(council.store, merchant.uri, OWN_FEATURES)
    assert "Telephone, so that" not in officers[0].see(request).follow("Send back").text


def test_goods_go_back_by_the_ledgers_account_of_a_change_of_unit(council, merchant, sent, post):
    theirs = post(merchant.stock("Water", 10, unit="pallets", consumable=True))
    request = sent(theirs, 2)
    council.step(request, "receive", into_stock=True)
    ours = council.do(edit_resource, council.own_resources()[0].changed(unit="bottles", quantity=960))
    merchant.do(edit_resource, merchant.item(theirs).changed(unit="litres", quantity=5760))
    post(council.step(request, "release", 1))
    merchant.step(request, "return")
    assert (council.item(ours).quantity, merchant.item(theirs).quantity) == (480, 6480)


@pytest.mark.parametrize("consumable", [False, True])
def test_what_is_sent_back_is_taken_from_where_it_has_been_moved(council, spread, consumable):
    request, _receipt = spread(consumable=consumable)
    council.step(request, "release")
    assert by_place(council) == {"Hub": 0, "Quay": 0, "Bridge": 0}


@pytest.mark.parametrize("parts", [[30], [25, 5], [27, 3]])
def test_a_surplus_can_be_recorded_last_and_sent_back(council, sandbags, sent, parts):
    request = sent(sandbags, 25)
    council.step(request, "receive", into_stock=True)
    council.step(request, "receive", surplus=5, into_stock=True)
    [line] = council.own_resources()
    assert line.quantity == 30
    with pytest.raises(Conflict):
        council.step(request, "release", 31)
    for part in parts:
        council.step(request, "release", part)
    assert council.item(line).quantity == 0
    with pytest.raises(Conflict):
        council.step(request, "release", 1)


def test_returned_goods_keep_their_lot_when_the_line_has_another(council, merchant, water, sent, post):
    request = sent(water, 10)
    council.step(request, "receive")
    new = {"lot": "NEW", "expires": date(2035, 1, 1), "quantity": 8}
    merchant.do(edit_resource, merchant.item(water).changed(**new))
    post(council.step(request, "release", 4))
    merchant.step(request, "return", 1)
    last = merchant.step(request, "return")
    assert lines(merchant, "lot", "expires", "quantity") == [("L7", BATCH["expires"], 4), (*new.values(),)]
    merchant.step(request, "correct", 0, corrects=last.uri)
    assert lines(merchant, "lot", "quantity") == [("L7", 1), ("NEW", 8)]


def test_a_dispatch_that_is_voided_gives_back_the_lot_that_it_took(merchant, water, sent):
    request = sent(water, 10)
    merchant.do(edit_resource, merchant.item(water).changed(lot="NEW", quantity=8))
    merchant.step(
        request, "correct", 0, corrects=next(iter(merchant.thread(request).standing("dispatch"))).uri
    )
    assert lines(merchant, "lot", "quantity") == [("L7", 10), ("NEW", 8)]


def test_returned_packs_keep_their_size(council, merchant, water, sent, post):
    request = sent(water, 2)
    council.step(request, "receive")
    merchant.do(edit_resource, merchant.item(water).changed(pack_size=50))
    post(council.step(request, "release", 1))
    merchant.step(request, "return")
    assert lines(merchant, "pack_size", "quantity") == [(50, 8), (480, 1)]


def test_a_revived_promise_of_a_withdrawn_line_is_at_risk_and_cannot_go(council, merchant, water, sent, post):
    request = sent(water, 10)
    merchant.do(withdraw_resource, water.uri)
    [dispatch] = merchant.thread(request).standing("dispatch")
    merchant.step(request, "correct", 0, corrects=dispatch.uri)
    assert list(quantities_at_risk(merchant.thread(request)).values()) == [10]
    with pytest.raises(Conflict, match="has been withdrawn"):
        merchant.step(request, "dispatch")


@pytest.mark.parametrize("consumable", [True, False])
@pytest.mark.parametrize("counted", [True, False])
@pytest.mark.parametrize("typed", [None, 30])
def test_a_surplus_that_comes_back_is_in_stock_once(
    council, merchant, sent, post, consumable, counted, typed
):
    slings = post(merchant.stock("Slings", 50, consumable=consumable))
    request = sent(slings, 25)
    post(council.step(request, "receive", 25, surplus=5))
    if counted:
        count(merchant, slings, 20)
    before = merchant.item(slings).quantity
    post(council.step(request, "release", 30))
    with pytest.raises(Conflict):
        merchant.step(request, "return", 31)
    back = merchant.step(request, "return", typed)
    assert (back.quantity, back.surplus, merchant.item(slings).quantity) == (25, 5, 50)
    merchant.step(request, "correct", 0, corrects=back.uri)
    assert merchant.item(slings).quantity == before


def test_the_page_proposes_to_take_a_surplus_back(council, merchant, sandbags, sent, post, officers):
    request = sent(sandbags, 25)
    post(council.step(request, "receive", 25, surplus=5))
    count(merchant, sandbags, 370)
    post(council.step(request, "release", 30))
    officer = officers[2].see(request).press("Confirm back in stock")
    assert merchant.item(sandbags).quantity == 400
    assert "so count it" not in officer.text


def test_voiding_a_return_after_a_move_says_to_move_the_goods_back(merchant, sent, post):
    boats = post(merchant.stock("Boat", 5, place="North"))
    request = sent(boats, 2)
    move(merchant, boats, 3, "South")
    back = merchant.step(request, "return")
    move(merchant, boats, 2, "South")
    with pytest.raises(Conflict, match="first move it back"):
        merchant.step(request, "correct", 0, corrects=back.uri)


@pytest.fixture
def two_lots(council, merchant, water, post):
    request = post(council.ask(water, 5))
    post(merchant.answer(request))
    post(merchant.step(request, "dispatch", 2))
    merchant.do(edit_resource, merchant.item(water).changed(lot="NEW", expires=date(2035, 1, 1)))
    post(merchant.step(request, "dispatch", 3))
    return request


def test_loads_of_two_lots_stay_apart_on_their_way_there_and_back(council, merchant, two_lots, post):
    receipt = council.step(two_lots, "receive", into_stock=True)
    assert lines(council, "lot", "quantity") == [("L7", 2), ("NEW", 3)]
    council.correct(receipt, 4)
    assert lines(council, "lot", "quantity") == [("L7", 2), ("NEW", 2)]
    post(council.step(two_lots, "release", 3))
    returned = merchant.step(two_lots, "return", 3)
    assert lines(merchant, "lot", "quantity") == [("L7", 2), ("NEW", 6)]
    merchant.correct(returned, 1)
    assert lines(merchant, "lot", "quantity") == [("L7", 1), ("NEW", 5)]


def test_a_voided_load_goes_back_to_its_own_lot_and_not_the_latest(merchant, two_lots):
    merchant.correct(merchant.thread(two_lots).standing("dispatch")[0], 0)
    assert lines(merchant, "lot", "quantity") == [("L7", 2), ("NEW", 5)]


def test_goods_that_come_back_to_a_withdrawn_line_start_another(council, merchant, water, sent, post):
    request = sent(water, 10)
    merchant.do(withdraw_resource, water.uri)
    council.step(request, "receive")
    post(council.step(request, "release", 4))
    merchant.step(request, "return", 1)
    merchant.correct(merchant.step(request, "return"), 2)
    assert lines(merchant, "name", "lot", "quantity") == [("Water", "L7", 3)]


def test_send_back_is_not_offered_once_all_is_used(council, sandbags, sent):
    request = sent(sandbags, 25)
    council.step(request, "receive", into_stock=True)
    [line] = council.own_resources()
    for used, is_gone in [(24, False), (1, True)]:
        council.do(make_movement, MovementDraft(resource=line.uri, reason="used", quantity=used))
        options = steps_open_to(council.thread(request), council.uri)
        assert any(is_used_up(council.store, option) for option in options) == is_gone
