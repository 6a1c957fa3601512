"""What arrives enters our stock, and can be lent on or sent back."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from sierra.errors import Conflict, Invalid
from sierra.exchange.lifecycle.allowed_steps import steps_open_to
from sierra.exchange.lifecycle.pending_tasks import Duty, tasks
from sierra.exchange.lifecycle.risk import quantities_at_risk
from sierra.exchange.schemas.drafts import JointStepDraft
from sierra.exchange.services.borrowed_equipment import borrowed_equipment
from sierra.exchange.services.joint_steps import take_joint_step
from sierra.exchange.services.released_stock import is_used_up
from sierra.federation.protocol_features import OWN_FEATURES, note_features
from sierra.records.namespaces import ORR
from sierra.stock.schemas import MovementDraft
from sierra.stock.services.movements import make_movement
from sierra.stock.services.resources import edit_resource, withdraw_resource
from sierra.stock.services.stock_card import movements_of

BATCH = {"lot": "L7", "expires": date(2031, 5, 1), "consumable": True}
PALLETS = {"unit": "pallets", "pack_size": 480, "pack_unit": "bottles"}


def ledger(desk, resource):
    movements = movements_of(desk.store, resource.uri)
    assert sum(movement.change for movement in movements) == desk.item(resource).quantity
    return [(movement.reason, movement.change) for movement in movements]


@pytest.fixture
def water(merchant, post):
    return post(merchant.stock("Water", 10, **BATCH, **PALLETS))


@pytest.fixture
def sent(council, merchant, post):
    def sent(item, quantity, asker=council, supplier=merchant, **fields):
        request = post(asker.ask(item, quantity, **fields))
        post(supplier.answer(request))
        post(supplier.step(request, "dispatch"))
        return request

    return sent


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


def test_borrowed_equipment_is_listed_until_it_goes_back(council, fire, loan, post, officers):
    post(fire.step(loan, "dispatch"))
    assert borrowed_equipment(council.store) == []
    post(council.step(loan, "receive"))
    post(council.step(loan, "release", 1))
    assert "Pump × 2" in officers[0].open("/requests").follow("Borrowed, and with us").text
    assert [
        each["quantity"] for each in officers[0].web.api("viewer").get("/api/v1/borrowed").json()["items"]
    ] == [2]
    officers[0].follow("Send back").press("Send back")
    assert "Nothing is borrowed" in officers[0].open("/borrowed").text


def test_equipment_that_is_lent_on_cannot_go_back_and_leaves_our_stock_when_it_has(
    council, fire, merchant, loan, post
):
    post(council.step(loan, "receive", into_stock=True))
    [line] = council.own_resources()
    onward = post(merchant.ask(line, 1))
    post(council.answer(onward))
    with pytest.raises(Conflict, match="short of its bookings"):
        council.step(loan, "release")
    post(council.step(loan, "release", 2))
    post(merchant.step(onward, "cancel"))
    post(fire.step(loan, "return", 3))
    assert ledger(council, line) == [("received", 3), ("returned", -2), ("returned", -1)]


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


def move(desk, line, quantity, place):
    draft = MovementDraft(resource=line.uri, reason="moved", quantity=quantity, place=place)
    return desk.do(make_movement, draft).about


def by_place(desk):
    return {line.place: line.quantity for line in desk.own_resources()}


@pytest.fixture
def spread(council, merchant, sent, post):
    """Four arrive at the hub. Three go on to the quay, and one of those to the bridge."""

    def spread(**fields):
        request = sent(post(merchant.stock("Kayak", 4, **fields)), 4)
        receipt = post(council.step(request, "receive", into_stock=True, place="Hub"))
        move(council, council.own_resources()[0], 3, "Quay")
        move(council, next(line for line in council.own_resources() if line.place == "Quay"), 1, "Bridge")
        return request, receipt

    return spread


def test_borrowed_equipment_leaves_every_place_when_its_owner_has_it_back(council, merchant, spread, post):
    request, _receipt = spread()
    returned = post(merchant.step(request, "return"))
    assert by_place(council) == {"Hub": 0, "Quay": 0, "Bridge": 0}
    post(merchant.correct(returned, 0))
    assert by_place(council) == {"Hub": 1, "Quay": 2, "Bridge": 1}


@pytest.mark.parametrize("consumable", [False, True])
def test_what_is_sent_back_is_taken_from_where_it_has_been_moved(council, spread, consumable):
    request, _receipt = spread(consumable=consumable)
    council.step(request, "release")
    assert by_place(council) == {"Hub": 0, "Quay": 0, "Bridge": 0}


def test_a_corrected_receipt_is_taken_from_where_it_has_been_moved(council, spread):
    _request, receipt = spread()
    council.correct(receipt, 1)
    assert sum(by_place(council).values()) == 1


def test_our_own_equipment_stays_when_borrowed_equipment_that_joined_it_goes(council, merchant, sent, post):
    ours = council.stock("Kayak", 5, place="Quay")
    request = sent(post(merchant.stock("Kayak", 4)), 4)
    post(council.step(request, "receive", into_stock=True, place="Hub"))
    hub = next(line for line in council.own_resources() if line.place == "Hub")
    assert move(council, hub, 4, "Quay") == ours.uri
    council.do(withdraw_resource, hub.uri)
    post(merchant.step(request, "return"))
    assert by_place(council) == {"Quay": 5}


def test_a_receipt_takes_the_lot_and_expiry_of_the_dispatch(council, merchant, water, post):
    request = post(council.ask(water, 2))
    post(merchant.answer(request))
    merchant.do(edit_resource, merchant.item(water).changed(lot="L9", expires=date(2030, 1, 1)))
    post(merchant.step(request, "dispatch"))
    council.step(request, "receive", into_stock=True)
    assert [(line.lot, line.expires) for line in council.own_resources()] == [("L9", date(2030, 1, 1))]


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


def count(desk, line, quantity):
    desk.do(make_movement, MovementDraft(resource=line.uri, reason="counted", quantity=quantity))


def lines(desk, *fields):
    return sorted(tuple(getattr(line, name) for name in fields) for line in desk.own_resources())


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


def test_a_lot_that_was_cleared_before_the_dispatch_does_not_arrive(council, merchant, water, post):
    request = post(council.ask(water, 2))
    post(merchant.answer(request))
    merchant.do(edit_resource, merchant.item(water).changed(lot=None, expires=None))
    post(merchant.step(request, "dispatch"))
    council.step(request, "receive", into_stock=True)
    assert lines(council, "lot", "expires") == [(None, None)]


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


def test_a_receipt_of_several_lines_takes_a_surplus(council, sandbags, sent):
    request = sent(sandbags, 25)
    line = {"response": council.thread(request).responses[0].uri, "surplus": 5}
    council.do(
        take_joint_step, JointStepDraft(request=request.uri, step="receive", into_stock=True, lines=[line])
    )
    assert lines(council, "quantity") == [(30,)]


def test_borrowed_equipment_is_lent_on_only_until_it_is_due_back(
    council, fire, merchant, pump, sent, post, clock
):
    due = clock() + timedelta(days=2)
    council.step(sent(pump, 2, supplier=fire, start=clock(), stop=due), "receive", into_stock=True)
    [line] = map(post, council.own_resources())
    with pytest.raises(Conflict, match="only 0 can be lent after that"):
        council.answer(post(merchant.ask(line, 1, start=clock(), stop=due + timedelta(hours=1))))
    in_time = post(merchant.ask(line, 1, start=clock(), stop=due))
    post(council.answer(in_time))
    post(merchant.step(in_time, "extend", stop=due + timedelta(days=1)))
    with pytest.raises(Conflict, match="is borrowed from"):
        council.step(in_time, "agree")


@pytest.fixture
def borrowed(council, fire, pump, sent, post, clock):
    """Two pumps in the council's stock, with their request and the time when they are due back."""
    due = clock() + timedelta(days=2)
    request = sent(pump, 2, supplier=fire, start=clock(), stop=due)
    post(council.step(request, "receive", into_stock=True))
    return request, post(council.own_resources()[0]), due


def test_borrowed_equipment_is_published_as_free_only_until_it_is_due_back(
    council, fire, borrowed, post, clock
):
    request, line, due = borrowed
    later = due + timedelta(days=1)

    def free(stop):
        return sorted(each.available(clock(), stop) for each in council.own_resources())

    assert (free(due), free(later)) == ([2], [0])
    council.do(make_movement, MovementDraft(resource=line.uri, reason="moved", quantity=1, place="Hall"))
    assert (free(due), free(later)) == ([1, 1], [0, 0])
    post(council.step(request, "extend", stop=later))
    post(fire.step(request, "agree"))
    assert free(later) == [1, 1]
    council.step(request, "release")
    assert not any(each.busy for each in council.own_resources())


def test_a_recall_puts_at_risk_only_the_promises_that_rest_on_the_borrowed_equipment(
    council, fire, merchant, borrowed, post, clock
):
    request, line, due = borrowed
    council.do(make_movement, MovementDraft(resource=line.uri, reason="received", quantity=1))
    hour = timedelta(hours=1)
    times = [(clock(), clock() + 5 * hour, 2), (clock() + hour, due, 1), (clock() + 6 * hour, due, 2)]
    onward = [post(merchant.ask(post(council.item(line)), n, start=a, stop=b)) for a, b, n in times]
    for each in onward:
        post(council.answer(each))
    post(fire.step(request, "recall", stop=clock() + 10 * hour))
    council.step(request, "agree")
    assert [sum(quantities_at_risk(council.thread(each)).values()) for each in onward] == [0, 0, 2]


def test_recalled_equipment_is_not_dispatched_on_a_loan_that_ends_after_it_is_due(
    council, fire, merchant, borrowed, post, clock
):
    request, line, due = borrowed
    council.do(make_movement, MovementDraft(resource=line.uri, reason="received", quantity=1))
    onward = post(merchant.ask(post(council.item(line)), 3, start=clock(), stop=due))
    post(council.answer(onward))
    post(fire.step(request, "recall", stop=clock() + timedelta(hours=10)))
    council.step(request, "agree")
    with pytest.raises(Conflict, match="due back before this ends, so only 1 can go"):
        council.step(onward, "dispatch")
    ours = council.step(onward, "dispatch", 1)
    with pytest.raises(Conflict, match="only 0 can go"):
        council.correct(ours, 2)
    post(council.step(onward, "recall", stop=clock() + timedelta(hours=9)))
    post(merchant.step(onward, "agree"))
    assert council.step(onward, "dispatch").quantity == 2


def test_borrowed_equipment_cannot_be_given_away_as_something_that_is_used_up(
    council, merchant, borrowed, post
):
    line = post(council.do(edit_resource, council.item(borrowed[1]).changed(consumable=True)))
    with pytest.raises(Conflict, match="0 free"):
        council.answer(post(merchant.ask(line, 1)))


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
