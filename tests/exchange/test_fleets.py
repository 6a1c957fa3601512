"""Several lines of one product, and the items of one order, are asked for, answered and moved as one job."""

from datetime import date

import pytest

from sierra.alerts.queue import recent_alerts
from sierra.errors import Conflict, Invalid
from sierra.exchange.schemas.drafts import AnswerDraft, JointStepDraft, OrderDraft
from sierra.exchange.services import joint_answers
from sierra.exchange.services.bulk_actions import ACTIONS, apply_to_all
from sierra.exchange.services.joint_answers import answer_with_lines
from sierra.exchange.services.joint_steps import take_joint_step
from sierra.exchange.services.requests import make_order
from sierra.exchange.services.uncovered_needs import ask_next
from sierra.exchange.tracking.request_lists import summary_of
from sierra.records.namespaces import ORR
from sierra.stock.services.resources import withdraw_resource
from tests.support.exchange import day
from tests.support.web import document, errors_of, text_of


@pytest.fixture
def engines(fire, post):
    return post([fire.stock(f"Engine E{n}", 1, code=f"E{n}", category=ORR.Vehicle) for n in range(1, 8)])


@pytest.fixture
def asked(council, engines, post):
    """Five of the seven engines."""
    return post(council.ask(engines[3], 5, any_line=True))


@pytest.fixture
def lent(fire, asked, post):
    return post(answer(fire, asked))


@pytest.fixture
def order(council, fire, engines, post):
    """Three engines and forty sandbags from the fire service."""
    bags = post(fire.stock("Sandbags", 100, unit="bags", consumable=True))
    items = [{"item": engines[0].uri, "any_line": True, "quantity": 3}, {"item": bags.uri, "quantity": 40}]
    return post(council.do(make_order, OrderDraft(items=items, start=day(1), stop=day(5))))


def answer(desk, request, status="accepted", **fields):
    return desk.do(answer_with_lines, AnswerDraft(request=request.uri, status=status, **fields))


def step(desk, request, name, responses=None, **fields):
    lines = responses and [{"response": response.uri} for response in responses]
    return desk.do(take_joint_step, JointStepDraft(request=request.uri, step=name, lines=lines, **fields))


def names(responses):
    return [response.item_name for response in responses]


def ticked(officer, name="line"):
    return document(officer.page).xpath(f"//input[starts-with(@name, '{name}')][@checked]/@value")


def rows(officer):
    return [" ".join(row.text_content().split()) for row in document(officer.page).xpath("//main//tbody/tr")]


def test_five_of_a_product_are_one_request_and_one_response_a_line(council, fire, engines, asked, lent):
    assert (asked.item_name, asked.quantity) == ("Engine", 5)
    assert [(each.item, each.quantity) for each in lent] == [(engine.uri, 1) for engine in engines[:5]]
    assert [council.free(engine) for engine in engines] == [0] * 5 + [1] * 2
    assert council.state(asked) == fire.state(asked) == "accepted"


def test_a_request_for_more_than_one_line_holds_starts_with_that_line(council, fire, engines, post):
    request = post(council.ask(engines[5], 3))
    assert names(answer(fire, request)) == ["Engine E6", "Engine E1", "Engine E2"]


def test_lots_are_proposed_first_to_expire_first_and_never_expired(council, fire, post):
    dates = {"never": None, "late": date(2031, 1, 1), "gone": date(2029, 1, 1), "soon": date(2030, 2, 1)}
    lots = [fire.stock("Tablets", 40, lot=lot, expires=end, consumable=True) for lot, end in dates.items()]
    request = post(council.ask(post(lots[0]), 100, any_line=True))
    assert [(each.lot, each.quantity) for each in answer(fire, request)] == [
        ("soon", 40),
        ("late", 40),
        ("never", 20),
    ]


def test_among_lines_that_do_not_expire_the_nearest_are_proposed(council, fire, post):
    boats = post([fire.stock("Boat", 1, latitude=north, longitude=0) for north in (55, 51, 52)])
    request = post(council.ask(boats[0], 2, any_line=True, latitude=50, longitude=0))
    assert [each.item for each in answer(fire, request)] == [boats[1].uri, boats[2].uri]


def test_the_product_is_still_found_once_the_line_that_stood_for_it_is_withdrawn(fire, engines, asked):
    fire.do(withdraw_resource, engines[3].uri)
    assert names(answer(fire, asked)) == [f"Engine E{n}" for n in (1, 2, 3, 5, 6)]


def test_an_answer_books_all_its_lines_or_none(fire, engines, asked):
    fire.ask(engines[2])
    with pytest.raises(Conflict, match="Engine E3"):
        answer(fire, asked, lines=[{"item": engine.uri, "quantity": 1} for engine in engines[:3]])
    assert (fire.thread(asked).responses, fire.free(engines[0])) == ([], 1)


def test_an_answer_refuses_too_many_lines_and_a_line_twice(fire, engines, asked):
    with pytest.raises(Conflict, match="more than the 5 still needed"):
        answer(fire, asked, lines=[{"item": engine.uri} for engine in engines])
    with pytest.raises(Invalid, match=r"lines\.1\.item"):
        answer(fire, asked, lines=[{"item": engines[0].uri}] * 2)
    assert fire.thread(asked).responses == []


def test_a_cost_is_shared_out_exactly(council, fire, engines, post):
    request = post(council.ask(engines[0], 3, any_line=True))
    assert [str(each.cost) for each in answer(fire, request, cost=100, currency="GBP")] == [
        "33.33",
        "33.34",
        "33.33",
    ]


def test_our_own_booking_of_a_product_takes_as_many_lines_as_it_needs(fire, engines):
    assert fire.state(fire.ask(engines[0], 4, any_line=True)) == "accepted"
    with pytest.raises(Conflict, match="4 wanted, 3 free, 1 short"):
        fire.ask(engines[0], 4, any_line=True)


def test_the_limit_on_an_answers_lines_is_not_called_a_shortage(fire, engines, monkeypatch):
    monkeypatch.setattr(joint_answers, "MAX_ANSWER_LINES", 3)
    with pytest.raises(Conflict, match="at most 3 lines"):
        fire.ask(engines[0], 4, any_line=True)


def test_each_step_covers_all_the_lines_that_it_is_due_for_or_some(council, fire, engines, asked, lent, post):
    assert len(post(step(fire, asked, "dispatch", lent[:3]))) == 3
    assert len(post(step(council, asked, "receive"))) == 3
    assert len(post(step(fire, asked, "dispatch"))) == 2
    for desk, name in ((council, "receive"), (council, "release"), (fire, "return")):
        post(step(desk, asked, name))
    assert council.state(asked) == fire.state(asked) == "closed"
    assert [council.free(engine) for engine in engines] == [1] * 7


def test_a_step_for_a_line_that_has_moved_on_names_it_and_records_nothing(fire, asked, lent):
    fire.step(asked, "withdraw", response=lent[1])
    with pytest.raises(Conflict, match="not possible now for: Engine E2"):
        step(fire, asked, "dispatch", lent)
    assert fire.thread(asked).total("dispatched") == 0


def test_no_more_offers_are_confirmed_than_are_needed(council, fire, merchant, engines, post):
    van = merchant.stock("Van", 2, category=ORR.Vehicle)
    call = post(council.ask(None, 5, category=ORR.Vehicle, item_name="engines", everyone=True))
    offers = post(answer(fire, call, "offered"))
    post(council.step(call, "confirm", response=post(merchant.answer(call, "offered", van, quantity=2))))
    with pytest.raises(Conflict, match="more than the 3 still needed"):
        step(council, call, "confirm", offers)
    assert len(post(step(council, call, "confirm", supplier=fire.uri))) == 3
    assert fire.thread(call).total("promised") == 5


def test_an_open_call_is_answered_with_the_product_that_it_names(council, fire, engines, post):
    fire.stock("Van", 9, category=ORR.Vehicle)
    call = post(council.ask(None, 2, category=ORR.Vehicle, item_name="engines", everyone=True))
    assert names(answer(fire, call, "offered")) == ["Engine E1", "Engine E2"]


def test_lots_that_are_received_together_each_enter_our_stock(council, fire, post):
    lots = post([fire.stock("Tablets", 40, lot=lot, consumable=True) for lot in "AB"])
    request = post(council.ask(lots[0], 60, any_line=True))
    post(answer(fire, request))
    post(step(fire, request, "dispatch"))
    post(step(council, request, "receive", into_stock=True))
    assert [(line.lot, line.quantity) for line in council.own_resources()] == [("A", 40), ("B", 20)]
    assert [fire.item(lot).quantity for lot in lots] == [0, 20]


def test_a_fleet_is_asked_for_answered_and_moved_through_the_api(officers, engines, post):
    council, fire = (officer.web.api("member") for officer in officers[:2])
    (found,) = council.get("/api/v1/supply/products", params={"q": "engine", "quantity": 5}).json()["items"]
    wanted = {"item": found["item"], "any_line": found["any_line"], "quantity": found["proposed"]}
    request = post(
        council.post("/api/v1/requests", json=wanted | {"name": "Fire", "start": "2030-01-02T09:00:00Z"})
    )
    about = {"request": request.json()["uri"]}
    proposal = fire.get("/api/v1/answers/proposal", params=about).json()
    assert (proposal["needed"], [line["quantity"] for line in proposal["lines"]]) == (5, [1] * 5)
    assert len(fire.post("/api/v1/answers", json=about | {"status": "accepted"}).json()["responses"]) == 5
    assert len(post(fire.post("/api/v1/steps", json=about | {"step": "dispatch"})).json()["updates"]) == 5
    assert fire.post("/api/v1/steps", json=about | {"step": "dispatch"}).status_code == 409
    assert council.post("/api/v1/steps", json=about | {"step": "cancel"}).status_code == 422
    assert council.get("/api/v1/requests").json()["items"][0]["state"] == "dispatched"


def test_the_supplier_can_tick_other_lines_than_those_proposed(officers, fire, engines, asked):
    officer = officers[1].see(asked)
    assert ticked(officer) == [engine.uri for engine in engines[:5]]
    officer.press("Accept", 422, line="")
    assert (ticked(officer), "Tick at least one line" in errors_of(officer.page)[0]) == ([], True)
    officer.press("Accept", line=[engine.uri for engine in engines[2:]])
    assert f"with 5 lines. The reference is {asked.reference}" in officer.text
    assert [fire.free(engine) for engine in engines] == [1, 1, 0, 0, 0, 0, 0]


def test_a_search_keeps_the_ticks_and_adds_another_product(officers, fire, engines, asked):
    van = fire.stock("Van", 4)
    officer = officers[1].see(asked).press("Search", q="van", line=[engines[0].uri])
    assert ticked(officer) == [engines[0].uri]
    officer.press("Accept", line=[engines[0].uri, van.uri])
    assert "Fire accepted: Engine, Van × 5" in officer.text


def test_the_timeline_has_one_entry_an_action_and_each_line_can_be_corrected(officers, asked, lent):
    officer = officers[1].see(asked).press("Record dispatch", line=[each.uri for each in lent[:4]])
    assert f"Fire dispatched 4. Its reference is {asked.reference}" in officer.text
    entries = "(//ol[@class='timeline'])[1]/li/p[1]"
    assert (
        text_of(officer.page, entries)
        == "Council asked for: Engine × 5 Fire accepted: Engine × 5 Fire dispatched 4"
    )
    assert len(document(officer.page).xpath("//ol//ol//a[text()='Correct']")) == 9


def test_a_stale_page_sends_nothing_twice(officers, fire, asked, lent):
    officer = officers[1].see(asked)
    fire.step(asked, "dispatch", response=lent[0])
    officer.press("Record dispatch", 409)
    assert ("Engine E1" in errors_of(officer.page)[0], len(ticked(officer))) == (True, 4)
    assert officer.press("Record dispatch").state == "Dispatched"
    assert len(fire.thread(asked).updates) == 5


def test_one_action_asks_to_keep_them_all_longer_and_one_agrees(officers, council, asked, lent):
    officers[0].see(asked).follow("Ask to keep it longer").press(
        "Ask to keep it longer", stop="2030-01-08T09:00"
    )
    officers[1].see(asked).follow("Agree to the new date").press("Agree to the new date")
    assert {each.stop for each in council.thread(asked).commitments} == {day(8)}


def test_one_dispatch_note_lists_the_lines_of_each_load(officers, fire, asked, lent, clock):
    officer = officers[1].see(asked).follow("Print a dispatch note")
    assert rows(officer) == [f"Engine E{n} E{n} 1 1" for n in range(1, 6)]
    step(fire, asked, "dispatch", lent[:2])
    assert len(rows(officer.see(asked).follow("Print a dispatch note"))) == 2
    assert len(rows(officer.follow("Still to send"))) == 3
    assert len(rows(officer.follow("Load 1"))) == 2


def test_an_order_is_answered_sent_and_received_as_one(officers, council, fire, order):
    asker, supplier, _merchant = officers
    supplier.see(order[1]).follow("Answer the whole order").press("Accept")
    assert f"with 4 lines. The reference is {order[0].reference}" in supplier.text
    supplier.follow("Whole order: Record dispatch").press("Record dispatch")
    supplier.see(order[1]).follow("Print a dispatch note")
    assert (len(rows(supplier)), order[0].reference in supplier.text) == (4, True)
    asker.see(order[0]).follow("Whole order: Record receipt").press("Record receipt")
    assert [fire.state(request) for request in order] == ["received", "closed"]
    assert [(line.name, line.quantity) for line in council.own_resources()] == [("Sandbags", 40)]


def test_two_items_of_an_order_are_never_proposed_the_same_line(officers, council, engines, post):
    items = [{"item": engines[0].uri, "any_line": True, "quantity": 3}] * 2
    first, _second = post(council.do(make_order, OrderDraft(items=items, start=day(1))))
    assert len(set(ticked(officers[1].see(first).follow("Answer the whole order")))) == 6


def test_an_orders_search_has_one_row_a_product_and_the_order_one_reference(officers, engines, pump):
    officer = officers[0].open("/orders/new").press("Search", q="engine")
    assert rows(officer) == ["EngineFire 7 free of 7 Add: Engine"]
    officer.press("Add: Engine").press("Search", q="pump").press("Add: Pump")
    officer.press("Send the order", **{"quantity-0": "4"})
    assert "Its reference is" in officer.text
    assert text_of(officer.page, "//*[@id='order']/ul") == "Engine × 4 Open Pump × 1 Open"


def test_an_amended_request_is_still_for_the_product(officers, asked):
    officer = officers[0].see(asked).follow("Amend")
    assert "7 free now" in officer.text
    assert "Engine × 6" in officer.press("Send the request", quantity="6").text


def test_one_action_is_taken_back_for_some_of_its_lines(officers, council, fire, asked, lent, post):
    sent = post(step(fire, asked, "dispatch"))
    officer = officers[1].open("/requests/take-back", request=asked.uri, action=sent[0].uri)
    assert ticked(officer) == [each.uri for each in sent]
    post(council.step(asked, "receive", response=lent[0]))
    officer.press("Take it back", 409)
    assert council.thread(asked).total("dispatched") == 5
    officer.press("Take it back", line=[each.uri for each in sent[2:]])
    assert council.thread(asked).total("dispatched") == 2


def test_a_whole_answer_is_taken_back_from_the_timeline(officers, council, engines, asked, lent):
    officers[1].see(asked).follow("Take it back").press("Take it back")
    assert (council.state(asked), [council.free(engine) for engine in engines]) == ("open", [1] * 7)


@pytest.mark.parametrize(("whole", "state"), [("true", "cancelled"), ("", "open")])
def test_the_rest_of_an_order_is_cancelled_only_if_that_is_ticked(officers, fire, order, whole, state):
    officers[0].see(order[0]).follow("Cancel the request").press("Cancel the request", whole_order=whole)
    assert [fire.state(request) for request in order] == ["cancelled", state]


def test_the_queue_accepts_fleets_in_full_or_not_at_all(council, fire, engines, asked, post):
    second = post(council.ask(engines[0], 3, any_line=True))
    shown = {request.uri: summary_of(fire.store, request.uri).version for request in (asked, second)}
    first, left_out = fire.do(apply_to_all, ACTIONS["accept"], shown)
    assert (len(first.sent), "We have 2 free of the 3 needed" in left_out.left_out) == (5, True)


def test_the_next_supplier_is_asked_for_its_product(council, fire, merchant, asked, post):
    for quantity in (2, 3):
        merchant.stock("Truck", quantity, category=ORR.Vehicle)
    post(fire.answer(asked, "rejected"))
    again = council.do(ask_next, asked.uri, merchant.uri)
    assert (again.item_name, again.quantity, again.any_line) == ("Truck", 5, True)


def test_an_answer_from_several_lines_raises_one_alert(council, fire, asked, alert_to):
    alert_to(council.store)
    responses = answer(fire, asked)
    records = [fire.store.entry(response.uri).record for response in responses]
    council.do(lambda tx: tx.append_new(records, responses))
    titles = [alert.title for alert in recent_alerts(council.store, 9)]
    assert titles == [f"Fire accepted: Engine × 5 ({asked.reference})"]


def recount(desk, item, unit):
    desk.do(lambda tx: tx.put(desk.item(item).changed(unit=unit)))


@pytest.mark.parametrize("unit", ["pallets", None])
def test_the_order_form_notices_that_a_unit_has_changed(officers, fire, post, unit):
    water = post(fire.stock("Water", 10, unit=unit))
    officer = officers[0].open("/orders/new").press("Search", q="water").press("Add: Water")
    post(recount(fire, water, "litres"))
    officer.press("Send the order", 422)
    assert "counted in litres" in errors_of(officer.page)[0]


def test_an_order_keeps_the_unit_that_was_chosen_on_the_request_form(officers, fire, post):
    water = post(fire.stock("Water", 10, unit="pallets", pack_size=480, pack_unit="bottles"))
    officer = (
        officers[0]
        .open("/requests/new", item=water.uri)
        .press("Add another item", quantity="960", unit="bottles")
    )
    assert "Water × 2 pallets" in officer.press("Send the order").text


@pytest.mark.parametrize("quantity", [2, 15], ids=["one line", "several lines"])
def test_the_answer_form_notices_that_a_unit_has_changed(officers, council, fire, post, quantity):
    lines = post([fire.stock("Water", 10, unit="cubic metres") for _line in range(2)])
    request = post(council.ask(lines[0], quantity))
    officer = officers[1].see(request)
    recount(fire, lines[0], "litres")
    officer.press("Accept", 422)
    assert "is now counted in litres" in errors_of(officer.page)[0]
    assert fire.thread(request).responses == []
    officer.press("Accept")
