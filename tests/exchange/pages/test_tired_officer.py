"""What a tired officer meets: pages that are out of date, orders, late loads, and references read over a radio."""

import re
from datetime import timedelta

import pytest

from sierra.alerts.queue import recent_alerts
from sierra.exchange.costs.rates import RateDraft, set_rate
from sierra.exchange.handover.activity import Activity
from sierra.exchange.lifecycle.messages import Request
from sierra.exchange.schemas.drafts import AnswerDraft, JointStepDraft, OrderDraft
from sierra.exchange.services.joint_answers import answer_with_lines
from sierra.exchange.services.joint_steps import take_joint_step
from sierra.exchange.services.requests import make_order
from sierra.exchange.services.uncovered_needs import do_without
from sierra.records.audience import MEMBER
from sierra.records.namespaces import ORR
from tests.support.exchange import PageOfficer, day
from tests.support.web import document, text_of


@pytest.fixture
def fleet(council, fire, post):
    """A request for three engines, which are on their way."""
    engines = post([fire.stock(f"Engine E{number}", 1, product="Engine") for number in range(3)])
    request = post(council.ask(engines[0], 3, any_line=True))
    post(fire.do(answer_with_lines, AnswerDraft(request=request.uri, status="accepted")))
    post(fire.do(take_joint_step, JointStepDraft(request=request.uri, step="dispatch")))
    return request


def test_a_receipt_from_before_a_correction_is_asked_for_again(officers, council, merchant, sandbags, post):
    request = post(council.ask(sandbags, 200))
    post(merchant.answer(request))
    dispatch = post(merchant.step(request, "dispatch"))
    page = officers[0].see(request)
    post(merchant.correct(dispatch, 20))
    assert "Dispatched: 20" in page.press("Record receipt", expect=409).text
    assert council.thread(request).total("received") == 0
    page.press("Record receipt", quantity="20")
    assert merchant.thread(request).total("sent") == 20


def test_a_load_that_a_colleague_has_recorded_is_not_dispatched_again_unasked(
    officers, council, merchant, sandbags, post
):
    request = post(council.ask(sandbags, 200))
    post(merchant.answer(request))
    page = officers[2].see(request)
    post(merchant.step(request, "dispatch", quantity=30))
    assert "Dispatched: 30" in page.press("Record dispatch", quantity="30", expect=409).text
    assert merchant.thread(request).total("dispatched") == 30
    page.press("Record dispatch")
    assert merchant.thread(request).total("dispatched") == 60


@pytest.mark.parametrize(("follows", "status"), [("2", 200), ("3", 200), ("1", 409), ("-2", 409), ("x", 409)])
def test_the_steps_that_a_phone_sent_just_before_are_no_news(
    officers, council, merchant, sandbags, post, follows, status
):
    request = post(council.ask(sandbags, 200))
    post(merchant.answer(request))
    post(merchant.step(request, "dispatch"))
    page = officers[0].see(request)
    for quantity in (40, 10):
        post(council.step(request, "receive", quantity=quantity))
    page.browser.headers["Sierra-Follows"] = follows
    page.press("Record receipt", quantity="20", expect=status)


def test_a_receipt_that_a_colleague_has_overtaken_is_refused_with_the_figures(
    officers, council, fire, pump, post
):
    request = post(council.ask(pump, 5))
    post(fire.answer(request))
    post(fire.step(request, "dispatch", 4))
    page = officers[0].see(request)
    post(council.step(request, "receive", quantity=1))
    assert "Pump (so far 4 dispatched, and 1 received)" in page.press("Record receipt", expect=409).text


def test_a_fleet_is_not_signed_for_with_a_vehicle_that_turned_out_not_to_have_left(
    officers, council, fire, fleet, post
):
    page = officers[0].see(fleet)
    post(fire.correct(fire.thread(fleet).standing("dispatch")[0], 0))
    assert "there is news of: Engine E" in page.press("Record receipt", expect=409).text
    assert council.thread(fleet).total("received") == 0


def test_an_offer_is_not_confirmed_at_a_cost_that_was_not_shown(officers, council, fire, pump, post):
    call = post(council.ask(category=ORR.Pump, everyone=True))
    offer = post(fire.answer(call, "offered", pump, cost=40, currency="GBP"))
    page = officers[0].see(call)
    post(fire.correct(offer, None, cost=400))
    assert "Cost: 400 GBP" in page.press("Confirm the offer", expect=409).text
    assert page.press("Confirm the offer").state == "Accepted"


def test_an_order_is_one_row_and_one_tick(officers, council, fire, pump, post):
    items = post([fire.stock(f"Tool {letter}") for letter in "ABCDEF"])
    draft = OrderDraft(name="Roof", items=[{"item": item.uri} for item in items], start=day(1))
    order = post(council.do(make_order, draft))
    other = post(council.ask(pump, name="Cellar"))
    row = f"Roof Tool A × 1, Tool B × 1, Tool C × 1 and 3 more · {order[0].reference}"
    home = text_of(officers[1].open("/").page, "//*[@id='answer']")
    assert row in home
    assert other.reference in home
    page = officers[1].open("/requests", needs="answer", q="roof", ticked=1)
    assert len(document(page.page).xpath("//input[@name='ticked']")) == 1
    page.press("Accept").press("Accept: 6 requests")
    assert {council.state(request) for request in order} == {"accepted"}


def test_each_confirmation_gives_the_reference_that_finds_the_request(officers, council, pump, post):
    request = post(council.ask(pump, 2))
    page, said = officers[1].see(request), f"Its reference is {request.reference}."
    assert said in page.press("Accept").text
    assert said in page.press("Record dispatch").text
    assert said in page.follow("Correct").press("Correct the cost", cost="5").text


def test_a_late_delivery_says_so_on_its_page_and_in_the_handover(officers, council, fire, pump, post, clock):
    loan = post(council.ask(pump, start=day(2)))
    post(fire.answer(loan))

    def late():
        return ["Late" in officers[0].see(loan).text, "Late" in officers[0].open("/handover").text]

    assert late() == [False, False]
    clock.now = loan.start + timedelta(hours=1)
    assert late() == [True, True]


def test_the_feed_has_a_fleets_step_once(officers, fleet):
    told = officers[0].open("/activity").text
    assert (told.count("Fire dispatched"), told.count("Fire accepted")) == (1, 1)
    assert "Fire dispatched 3" in told


def test_doing_without_is_in_the_feed_and_leaves_nothing_needed(officers, council, fire, pump, post):
    request = post(council.ask(pump, 3))
    post(fire.answer(request, quantity=2))
    page = officers[0].see(request).press("Do without").press("Do without: 1 request")
    assert "still needed" not in page.see(request).text
    assert "member decided to do without 1" in page.open("/activity").text


@pytest.mark.parametrize(("button", "total"), [("Record dispatch", "dispatched"), ("Withdraw", "withdrawn")])
def test_a_part_that_a_colleague_has_just_recorded_is_not_recorded_again_unasked(
    officers, council, fire, pump, post, button, total
):
    request = post(council.ask(pump, 5))
    post(fire.answer(request))
    page = officers[1].see(request)
    if button == "Withdraw":
        page.follow(button)
    post(fire.step(request, button.split()[-1].lower(), 2))
    assert "there is news of: Pump" in page.press(button, expect=409, quantity="2").text
    assert fire.thread(request).total(total) == 2
    page.press(button, quantity="2")
    assert fire.thread(request).total(total) == 4


def test_a_part_that_a_colleague_has_just_accepted_is_not_accepted_again_unasked(
    officers, council, fire, pump, post
):
    request = post(council.ask(pump, 5))
    page = officers[1].see(request)
    post(fire.answer(request, quantity=2))
    assert "2 of 5 promised" in page.press("Accept", expect=409, quantity="2").text
    assert "4 of 5 promised" in page.press("Accept", quantity="2").text


def test_a_correction_does_not_undo_a_colleagues_unseen(officers, council, fire, pump, post):
    request = post(council.ask(pump, 5))
    answer = post(fire.answer(request))
    page = officers[1].see(request).follow("Correct")
    post(fire.correct(answer, 2))
    assert "Corrected to 2" in page.press("Correct the quantity", expect=409, quantity="4").text
    assert "4 of 5 promised" in page.press("Correct the quantity", quantity="4").text


def test_a_request_is_not_cancelled_unasked_once_its_load_has_left(officers, council, fire, loan, post):
    page = officers[0].see(loan).follow("Cancel the request")
    post(fire.step(loan, "dispatch", 2))
    assert "Dispatched: 2" in page.press("Cancel the request", expect=409).text
    assert not council.thread(loan).cancelled
    assert page.press("Cancel the request").state == "Cancelled after dispatch"


def test_one_telephone_call_is_not_logged_twice_unasked(officers, council, pump, portal, post):
    request = post(council.ask(pump, 5))
    pages = [each.see(request) for each in (officers[0], PageOfficer(council, portal, post, "admin"))]
    first, second = (page.follow("Log a phoned answer") for page in pages)
    said = {"organisation": "Hill Farm", "quantity": "2"}
    first.press("Log the answer", **said)
    assert "Logged already: Hill Farm accepted" in second.press("Log the answer", expect=409, **said).text
    assert "4 of 5 promised" in second.press("Log the answer").text


@pytest.fixture
def order(council, fire, pump, post):
    items = [{"item": item.uri, "quantity": 4} for item in (pump, post(fire.stock("Hose", 9)))]
    return post(council.do(make_order, OrderDraft(name="Roof", items=items, start=day(1), stop=day(2))))


def test_an_order_that_a_colleague_has_answered_in_part_is_not_answered_unasked(officers, fire, order, post):
    page = officers[1].see(order[0]).follow("Answer the whole order")
    post(fire.answer(order[1], quantity=2))
    parts = dict.fromkeys(document(page.page).xpath("//input[starts-with(@name, 'quantity-')]/@name"), "2")
    assert "there is news of: Roof: Hose" in page.press("Accept", expect=409, **parts).text
    assert [fire.thread(each).committed for each in order] == [0, 2]
    page.press("Accept")
    assert [fire.thread(each).committed for each in order] == [2, 4]


def test_a_booking_goes_by_its_orders_reference_whichever_item_arrives_first(
    officers, council, fire, pump, post
):
    hose = post(fire.stock("Hose", 9))
    draft = OrderDraft(items=[{"item": item.uri} for item in (hose, pump)], start=day(1), stop=day(2))
    first, second = council.do(make_order, draft)
    *earlier, latest = council.news_for(fire)
    fire.take([latest])
    fire.answer(second)
    fire.take(earlier)
    told = officers[1].see(pump).text
    assert first.reference in told
    assert second.reference not in told


def test_every_item_of_an_order_goes_by_its_one_reference(officers, order):
    page, (ours, its_own) = officers[1].see(order[1]), (each.reference for each in order)
    assert f"Its reference is {ours}." in page.press("Accept", cost="5").text
    statement = page.press("Record dispatch").follow("Statement").text
    table = page.browser.get(document(page.page).xpath("string(//a[contains(., 'CSV')]/@href)")).text
    for told in (statement, table, page.open("/handover").text, page.open("/requests", q="hose").text):
        assert (ours in told, its_own in told) == (True, False)


def test_an_orders_reference_is_on_all_that_leaves_the_desk(officers, council, fire, order, post, alert_to):
    page, (ours, its_own) = officers[0], (each.reference for each in order)
    alert_to(council.store)
    post(fire.answer(order[1], "rejected"))
    link = page.web.api("member").post("/api/v1/reply-links", json={"request": order[1].uri, "name": "Farm"})
    for told in (
        recent_alerts(council.store, 1)[0].title,
        text_of(page.web.browser().get(link.json()["url"])),
        page.open("/print/request", uri=order[1].uri).text,
        page.browser.get("/export/requests.csv").text,
    ):
        assert (ours in told, re.search(rf"(?<!-)\b{its_own}\b", told)) == (True, None)


def test_an_orders_reference_finds_all_its_items_as_amended(officers, order):
    page, ours = officers[0], order[0].reference
    page.see(order[1]).follow("Amend").press("Send the request", quantity="6")
    assert f"Its reference is {ours}." in page.text
    found = page.open("/requests", q=ours.lower()).text
    assert [item in found for item in ("Pump × 4", "Hose × 6", "Hose × 4")] == [True, True, False]


def test_taking_back_a_fleets_step_does_not_undo_a_colleagues_correction_unseen(
    officers, council, fire, post
):
    lots = post([fire.stock(f"Cots {letter}", 5, product="Cots") for letter in "AB"])
    request = post(council.ask(lots[0], 10, any_line=True))
    answers = post(fire.do(answer_with_lines, AnswerDraft(request=request.uri, status="accepted")))
    page = officers[1].see(request).follow("Take it back")
    post(fire.correct(answers[0], 3))
    assert "Corrected to 3" in page.press("Take it back", expect=409).text
    assert fire.thread(request).committed == 8


@pytest.mark.parametrize(
    ("cost", "currency", "price"),
    [
        ("£420", "", (420, "GBP")),
        ("420 eur", "", (420, "EUR")),
        ("1 420,50 €", "eur", (1420.5, "EUR")),
        ("$420", "CAD", (420, "CAD")),
        ("$420", "", (420, "$")),
        ("420", "", (420, "CHF")),
        ("£420", "EUR", None),
        ("£420 USD", "", None),
        ("420 per", "", None),
        ("420%", "", None),
    ],
)
def test_a_cost_is_in_the_currency_that_it_is_written_with_or_else_the_rates(
    officers, council, fire, pump, post, cost, currency, price
):
    fire.do(set_rate, pump, RateDraft(amount=1, currency="CHF"))
    request = post(council.ask(pump))
    officers[1].see(request).press("Accept", expect=200 if price else 422, cost=cost, currency=currency)
    prices = [(each.cost, each.currency) for each in council.thread(request).responses]
    assert prices == ([price] if price else [])


def test_the_status_says_that_a_delivery_was_short_or_that_the_time_has_passed(
    officers, council, fire, pump, loan, post, clock
):
    unanswered = post(council.ask(pump, stop=day(2)))
    post(fire.step(loan, "dispatch"))
    council.step(loan, "receive", 2)
    assert "Delivered: 2 of 3. 3 of 3 promised." in officers[0].see(loan).text
    clock.now = unanswered.stop
    assert "Open Its end date has passed." in officers[0].see(unanswered).text


def test_the_status_says_that_only_some_has_left(officers, fire, loan, post):
    post(fire.step(loan, "dispatch", 1))
    assert "Sent so far: 1 of 3. 3 of 3 promised." in officers[0].see(loan).text
    post(fire.step(loan, "dispatch", 2))
    assert "Sent so far" not in officers[0].see(loan).text


def test_we_no_longer_do_without_what_has_been_promised_since(officers, council, fire, loan, post):
    withdrawal = post(fire.step(loan, "withdraw", 1))
    council.do(do_without, loan.uri)
    assert "We do without 1." in officers[0].see(loan).text
    post(fire.correct(withdrawal, 0))
    post(council.step(loan, "receive"))
    page = officers[0].see(loan)
    assert "We had decided to do without 1, but more has been promised since." in page.text
    assert "We still need it" not in page.buttons


def test_a_fleets_step_that_stands_in_the_way_is_named_as_the_timeline_shows_it(officers, fleet):
    page = officers[1].see(fleet).follow("Take it back").press("Take it back", expect=409)
    (reference,) = re.findall(r"First correct (\w+): Fire dispatched 3\.", page.text)
    assert reference in page.see(fleet).text


def test_the_handover_says_once_when_a_fleet_is_due_back(officers, fleet):
    assert officers[0].open("/handover").text.count("Due back") == 1


def test_a_rejection_is_taken_back_and_not_corrected(officers, council, fire, pump, post):
    request = post(council.ask(pump))
    post(fire.answer(request, "rejected"))
    assert officers[1].see(request).follow("Take it back").press("Take it back").state == "Open"


def test_no_page_of_the_feed_ends_in_the_middle_of_a_fleets_step(council, fleet):
    feed = Activity(council.store, str, joined=True)
    pages = [[event.sentence for event in feed.page(1, offset)] for offset in range(feed.count())]
    assert pages == [
        ["Fire dispatched 3"],
        ["Fire accepted: Engine × 3"],
        ["Council asked for: Engine × 3"],
    ]


def test_a_fleets_step_that_is_taken_back_stays_one_entry(officers, council, fleet):
    page = officers[1].see(fleet)
    page.open(document(page.page).xpath("//a[contains(@href, 'take-back')]/@href")[-1]).press("Take it back")
    feed = Activity(council.store, str, joined=True)
    pages = [[event.sentence for event in feed.page(1, offset)] for offset in range(2)]
    assert pages == [["Taken back: Fire dispatched 3"], ["Fire dispatched 3"]]
    assert len(document(page.page).xpath("(//ol[@class='timeline'])[1]/li")) == 4
    assert len(document(page.page).xpath("//a[contains(@href, 'take-back')]")) == 1


def test_a_dispatch_that_a_cancel_has_overtaken_is_told_of_the_cancel(officers, council, fire, pump, post):
    request = post(council.ask(pump, 2))
    post(fire.answer(request, cost="12.5", currency="GBP"))
    post(fire.step(request, "dispatch", quantity=1))
    page = officers[1].see(request)
    assert "12.50 GBP" in page.text
    post(council.step(request, "cancel"))
    assert "The request is cancelled after dispatch." in page.press("Record dispatch", expect=409).text


@pytest.mark.parametrize(("ticked", "asked"), [({}, [3, 5]), ({"call_for_rest": ""}, [5])])
def test_what_cannot_be_found_is_asked_for_in_an_open_call(officers, council, pump, ticked, asked):
    page = officers[0].open("/supply", q="pump", quantity=8)
    assert "Also send an open call for the rest: 3" in page.text
    page.press("Send to these suppliers", **ticked)
    assert sorted(request.quantity for request in council.store.select(Request, MEMBER)) == asked


def test_plywood_is_not_proposed_for_sand(officers, merchant, post):
    post(merchant.stock("Plywood", 200, category=ORR.BuildingMaterial))
    post(merchant.stock("Sharp sand", 40, category=ORR.BuildingMaterial))
    told = officers[0].open("/supply", q="sand", quantity=50).text
    assert "Only 40 of 50" in told
    assert told.index("Sharp sand") < told.index("Plywood Loose match")
    assert "Free for that time: 240" in officers[0].open("/supply", q="building materials").text


def test_near_times_are_in_words_except_on_a_kept_copy(officers, council, pump, post, clock):
    start = clock.now + timedelta(hours=2)
    request = post(council.ask(pump, start=start, stop=start + timedelta(days=1)))
    page = officers[0].see(request)
    assert "today 14:00 – tomorrow 14:00" in page.text
    assert "2 Jan 2030, 14:00 UTC" in document(page.page).xpath("//time/@title")
    kept = page.browser.get(request.uri, headers={"Sierra-Copy": "1", "Accept": "text/html"})
    assert "1 Jan 2030, 14:00 UTC to 2 Jan 2030, 14:00 UTC" in text_of(kept)
    clock.now += timedelta(days=2)
    assert "1 Jan 2030, 14:00 UTC – yesterday 14:00" in page.see(request).text
