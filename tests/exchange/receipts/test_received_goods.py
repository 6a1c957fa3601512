"""What arrives enters our stock, with its lot, its packs and any surplus."""

from datetime import date

import pytest

from sierra.errors import Conflict, Invalid
from sierra.exchange.schemas.drafts import JointStepDraft
from sierra.exchange.services.joint_steps import take_joint_step
from sierra.records.namespaces import ORR
from sierra.stock.schemas import MovementDraft
from sierra.stock.services.movements import make_movement
from sierra.stock.services.resources import edit_resource
from sierra.stock.services.stock_card import movements_of
from tests.support.receipts import BATCH, PALLETS, by_place, ledger, lines


def test_a_receipt_stays_out_of_stock_unless_asked(council, sandbags, sent):
    council.step(sent(sandbags, 400), "receive")
    assert council.own_resources() == []


def test_a_new_line_keeps_the_lot_expiry_and_pack_and_later_loads_join_it(council, water, sent):
    council.step(sent(water, 2), "receive", into_stock=True)
    council.step(sent(water, 3), "receive", into_stock=True)
    [line] = council.own_resources()
    assert line.model_dump(include={*BATCH, *PALLETS}) == BATCH | PALLETS
    assert ledger(council, line) == [("received", 2), ("received", 3)]


def test_goods_join_a_line_in_its_own_unit_but_never_another_lots(council, water, sent):
    ours = council.stock("Drinking water", 40, unit="bottles", **BATCH)
    older = council.stock("Water", 1, **BATCH | {"lot": "L2"}, **PALLETS)
    request = sent(water, 2)
    with pytest.raises(Invalid, match="another lot"):
        council.step(request, "receive", into_stock=True, resource=older.uri)
    council.step(request, "receive", into_stock=True, resource=ours.uri)
    assert council.item(ours).quantity == 1000


def test_what_its_supplier_hides_is_not_published_by_a_receipt(council, merchant, post):
    secret = merchant.stock("Morphine", 5, consumable=True, audience="private")
    request = post(council.ask(None, 5, category=ORR.Resource, sites=[merchant.uri]))
    post(merchant.answer(request, "offered", secret))
    council.step(request, "confirm")
    council.step(request, "receive", into_stock=True)
    assert council.own_resources()[0].audience == "private"


def test_a_surplus_enters_stock_and_covers_nothing(council, merchant, sandbags, sent, post):
    request = sent(sandbags, 25)
    with pytest.raises(Conflict, match="record the rest as a surplus"):
        council.step(request, "receive", 30)
    post(council.step(request, "receive", 25, surplus=5, into_stock=True))
    [delivery] = merchant.thread(request).commitments
    assert (delivery.received, delivery.surplus, merchant.item(sandbags).quantity) == (25, 5, 375)
    assert council.own_resources()[0].quantity == 30


@pytest.mark.parametrize("field", [{"surplus": 5}, {"into_stock": True}])
def test_a_receipts_fields_are_refused_on_other_steps(council, fire, loan, field):
    with pytest.raises(Invalid, match="only with a receipt"):
        fire.step(loan, "dispatch", **field)


def test_one_shared_load_enters_a_second_stock_only_on_a_users_word(council, fire, merchant, sandbags, post):
    first, second = post(council.ask(sandbags, 4)), post(fire.ask(sandbags, 4))
    post(merchant.answer(first, also_fulfils=[second.uri]))
    post(merchant.step(first, "dispatch"))
    council.step(first, "receive", into_stock=True)
    with pytest.raises(Conflict, match="shared with another"):
        fire.step(second, "receive", into_stock=True)
    assert fire.thread(second).total("received") == 0
    fire.step(second, "receive", 2, into_stock=True, ours_alone=True)
    for desk in (council, fire):
        assert "shared" in movements_of(desk.store, desk.own_resources()[0].uri)[0].comment


def test_the_page_proposes_stock_for_consumables_only(council, fire, sandbags, loan, sent, post, officers):
    post(fire.step(loan, "dispatch"))
    officers[0].see(loan).press("Record receipt")
    assert council.own_resources() == []
    officer = officers[0].see(sent(sandbags, 400)).press("Record receipt")
    assert "400 Free now" in officer.follow("Received into our stock: Sandbags").text


def test_the_full_receipt_form_takes_a_surplus_and_a_unit(council, water, sent, officers):
    request = sent(water, 2)
    officer = officers[0].see(request).follow("More came")
    officer.press(
        "Record receipt", quantity="960", unit="bottles", surplus="24", stock_unit="bottles", place="Hall"
    )
    [line] = council.own_resources()
    assert (line.quantity, line.unit, line.place) == (984, "bottles", "Hall")
    assert "0.05 pallets (24 bottles) more arrived" in officers[2].see(request).text
    officer.follow("Send back").press("Send back", quantity="120", unit="bottles")
    assert council.item(line).quantity == 864


def test_a_corrected_receipt_is_taken_from_where_it_has_been_moved(council, spread):
    _request, receipt = spread()
    council.correct(receipt, 1)
    assert sum(by_place(council).values()) == 1


def test_a_receipt_takes_the_lot_and_expiry_of_the_dispatch(council, merchant, water, post):
    request = post(council.ask(water, 2))
    post(merchant.answer(request))
    merchant.do(edit_resource, merchant.item(water).changed(lot="L9", expires=date(2030, 1, 1)))
    post(merchant.step(request, "dispatch"))
    council.step(request, "receive", into_stock=True)
    assert [(line.lot, line.expires) for line in council.own_resources()] == [("L9", date(2030, 1, 1))]


def test_a_lot_that_was_cleared_before_the_dispatch_does_not_arrive(council, merchant, water, post):
    request = post(council.ask(water, 2))
    post(merchant.answer(request))
    merchant.do(edit_resource, merchant.item(water).changed(lot=None, expires=None))
    post(merchant.step(request, "dispatch"))
    council.step(request, "receive", into_stock=True)
    assert lines(council, "lot", "expires") == [(None, None)]


def test_a_receipt_of_several_lines_takes_a_surplus(council, sandbags, sent):
    request = sent(sandbags, 25)
    line = {"response": council.thread(request).responses[0].uri, "surplus": 5}
    council.do(
        take_joint_step, JointStepDraft(request=request.uri, step="receive", into_stock=True, lines=[line])
    )
    assert lines(council, "quantity") == [(30,)]


def test_a_vehicle_that_enters_stock_stays_in_its_fleet(council, fire, sent, post):
    vehicle = post(fire.stock("Pumping Appliance DP7", 1, code="DP7"))
    council.step(sent(vehicle, 1, supplier=fire), "receive", into_stock=True)
    assert lines(council, "product") == [("Pumping Appliance",)]


@pytest.mark.parametrize(("counted", "after"), [(300, 310), (304, 310), (310, 310), (315, 315)])
def test_goods_that_never_arrived_are_not_added_again_once_a_count_has_found_them(
    council, merchant, sandbags, sent, post, counted, after
):
    request = sent(sandbags, 100)
    post(council.step(request, "receive", 90))
    post(council.step(request, "missing"))
    merchant.do(make_movement, MovementDraft(resource=sandbags.uri, reason="counted", quantity=counted))
    merchant.step(request, "return", 6)
    merchant.step(request, "return")
    assert sum(change for _reason, change in ledger(merchant, sandbags)) == after


@pytest.mark.parametrize("counted", [300, 305, 350])
def test_goods_that_were_sent_back_are_added_whatever_a_count_has_found(
    council, merchant, sandbags, sent, post, counted
):
    request = sent(sandbags, 100)
    post(council.step(request, "receive"))
    merchant.do(make_movement, MovementDraft(resource=sandbags.uri, reason="counted", quantity=counted))
    post(council.step(request, "release", 15))
    merchant.step(request, "return")
    assert merchant.item(sandbags).quantity == counted + 15
