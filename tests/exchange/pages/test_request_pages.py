import pytest

from sierra.exchange.incidents.models import Incident
from sierra.exchange.incidents.services import add_incident
from sierra.exchange.lifecycle.messages import Update
from sierra.exchange.schemas.drafts import OfferDraft
from sierra.exchange.services.offers import make_offer
from sierra.exchange.tracking.request_lists import RequestList
from sierra.federation.peers import find_peer
from sierra.federation.subscriptions import remove_peer
from sierra.records.namespaces import ORR
from sierra.stock.services.resources import withdraw_resource
from sierra.storage.erasure import erase
from tests.support.exchange import day
from tests.support.web import document, errors_of, text_of


def requests_of(desk):
    return [summary.request for summary in RequestList(desk.store, box="outgoing", progress="all").page(20)]


def test_a_request_is_one_form_from_a_search_result(officers, pump):
    council, fire, _merchant = officers
    council.open("/resources", q="pump").follow("Request it")
    assert "Fire is not known to subscribe" in council.text
    council.press("Send the request", quantity="3")
    assert ("Its reference is" in council.text, council.state) == (True, "Open")
    fire.open("/").follow("Answer").press("Accept", quantity="2", comment="Two is all we can spare")
    assert council.open(council.page.url.path).state == "Partly accepted"
    assert "Two is all we can spare" in council.text


def test_a_double_click_makes_one_request(officers, council, pump):
    officer = officers[0].see(pump).follow("Request it")
    form = officer.browser.filled(officer.page, button="Send the request")
    assert len({officer.browser.send(form).url for _click in range(2)}) == 1
    assert len(requests_of(council)) == 1


@pytest.mark.parametrize(
    ("start", "asked"), [("2030-03-31T01:30", "does not exist"), ("2030-10-27T01:30", "twice")]
)
def test_a_time_at_a_clock_change_is_asked_about(officers, council, pump, start, asked):
    officer = officers[0]
    officer.web.configure(zone="Europe/London")
    officer.see(pump).follow("Request it").press("Send the request", 422, start=start, stop="")
    assert asked in errors_of(officer.page)[0]
    if asked == "twice":
        officer.press("Send the request", start_fold="1")
        assert requests_of(council)[0].start.isoformat() == "2030-10-27T01:30:00+00:00"


def test_a_rejection_is_resubmitted_and_a_request_amended(officers, council, pump, post):
    asker, fire, _merchant = officers
    request = post(council.ask(pump, 5, place="Mill Lane", priority="urgent"))
    fire.see(request).press("Reject", comment="Too many").press("Reject the request")
    asker.see(request).follow("Ask again").press("Send the request", quantity="2")
    asker.follow("Amend").press("Send the request", quantity="1")
    assert [(r.quantity, r.place, r.priority, council.state(r)) for r in requests_of(council)] == [
        (1, "Mill Lane", "urgent", "open"),
        (2, "Mill Lane", "urgent", "cancelled"),
        (5, "Mill Lane", "urgent", "rejected"),
    ]


def test_a_shortfall_comes_back_on_the_answer_form(officers, council, pump, loan, post):
    officer = officers[1].see(post(council.ask(pump, 4)))
    assert officer.value("quantity") == "2"
    officer.press("Accept", 409, quantity="4", comment="Kept")
    assert "2 short" in errors_of(officer.page)[0]
    assert "Kept" in officer.text


def test_each_user_is_shown_only_the_steps_open_to_them(officers, portal, fire, loan, post):
    council, supplier, merchant = (officer.see(loan) for officer in officers)
    assert {"Cancel the request", "Ask to keep it longer"} <= set(council.buttons)
    assert {"Record dispatch", "Withdraw"} <= set(supplier.buttons)
    assert not {"Record dispatch", "Withdraw"} & set(council.buttons)
    assert "Cancel the request" not in supplier.buttons
    viewer = type(council)(fire, portal, post, "viewer").see(loan)
    assert [b for b in merchant.buttons + viewer.buttons if not b.startswith("Print")] == []


def test_dates_questions_and_a_cancel_go_through_their_forms(officers, council, loan):
    asker, fire, _merchant = officers
    asker.see(loan).follow("Ask to keep it longer").press("Ask to keep it longer", stop="2030-01-08T09:00")
    fire.see(loan).press("Agree to the new date")
    assert council.thread(loan).commitments[0].stop == day(8)
    asker.see(loan).follow("Ask a question").press("Ask a question", comment="Petrol?")
    fire.see(loan).follow("Reply").press("Send a message", comment="Diesel")
    assert council.thread(loan).open_questions == []
    assert asker.see(loan).follow("Cancel").press("Cancel the request").state == "Cancelled"


def test_a_step_that_was_overtaken_says_what_is_possible(officers, council, loan, post):
    officer = officers[1].see(loan)
    post(council.step(loan, "cancel"))
    assert officer.press("Record dispatch", 409).state == "Cancelled"
    assert "Possible now" in errors_of(officer.page)[0]


def test_a_peers_wrong_step_is_shown_as_ignored(officers, merchant, loan, post):
    post(merchant.do(lambda tx: tx.add(Update(request=loan.uri, step="cancel", counter=1))))
    assert (
        "Ignored Merchant cancelled the request This step was not this site's" in officers[1].see(loan).text
    )


def test_one_answer_is_suggested_for_two_requests_alike(officers, council, fire, merchant, pump, post):
    first, second = post([desk.ask(pump, 2, place="Mill Lane") for desk in (council, merchant)])
    assert "Does this answer these requests too?" in officers[1].see(first).text
    officers[1].press("Accept", also_fulfils=second.uri)
    assert (merchant.state(second), fire.free(pump)) == ("accepted", 3)


def test_an_open_call_is_answered_with_a_resource_found_by_search(officers, fire, council):
    asker, supplier, _merchant = officers
    fire.stock("Floodsax", 80)
    asker.open("/requests/new").press("Send the call", item_name="sand bags", quantity="50")
    [call] = requests_of(council)
    assert (call.category, len(call.sites)) == (ORR.Sandbag, 2)
    assert "Make an offer" not in supplier.see(call).buttons
    supplier.press("Search", q="floodsax").press("Make an offer", cost="12,5", currency="EUR")
    assert "12.50 EUR" in asker.see(call).text
    assert asker.press("Confirm the offer").state == "Accepted"


def test_an_order_is_gathered_without_typing_a_uri(officers, council, pump, sandbags):
    officer = (
        officers[0].see(pump).follow("Request it").press("Add another item", quantity="2", name="Mill Lane")
    )
    officer.press("Search", q="sandbags").press("Add: Sandbags").press(
        "Send the order", **{"quantity-1": "40"}
    )
    assert sorted((r.name, r.quantity) for r in requests_of(council)) == [
        ("Mill Lane: Pump", 2),
        ("Mill Lane: Sandbags", 40),
    ]


def test_one_click_turns_a_proposed_split_into_requests(officers, council, merchant, pump, post):
    post(merchant.stock("Hire pump", 4, category=ORR.Pump, latitude=52, longitude=-2))
    assert "One request covers it" in officers[0].open("/supply", q="pumps").text
    officer = officers[0].open("/supply", q="pumps", quantity="7", position="52.1, -2", place="Mill Lane")
    assert "2 requests cover it" in officer.text
    officer.press("Send to these suppliers")
    assert sorted((r.name, r.quantity, r.place, r.latitude) for r in requests_of(council)) == [
        ("Hire pump", 4, "Mill Lane", 52.1),
        ("Pump", 3, "Mill Lane", 52.1),
    ]


def test_an_offer_is_made_taken_up_and_withdrawn(officers, council, pump):
    asker, fire, _merchant = officers
    fire.see(pump).follow("Offer it").press("Send the offer", quantity="2")
    asker.open("/").follow("Take it up").press("Send the request")
    assert [(r.item, r.quantity, bool(r.offer)) for r in requests_of(council)] == [(pump.uri, 2, True)]
    fire.press("Withdraw the offer")
    assert "No offers" in asker.open("/offers").text


def test_requests_answers_and_offers_come_by_telephone(officers, pump):
    council, fire, _merchant = officers
    fire.see(pump).follow("Log a phoned request").press("Log the request", 422)
    fire.press("Log the request", organisation="Hill Farm").press("Accept").press("Record dispatch")
    assert (fire.state, "From Hill Farm" in fire.text) == ("Dispatched", True)

    council.open("/offers/new").press("Log the offer", organisation="Boat club", name="Boats", quantity="2")
    council.follow("Take it up").press("Send the call").follow("Log a phoned answer")
    council.press("Log the answer", organisation="Boat club").press("Record receipt")
    council.follow("Send back").press("Send back")
    assert council.state == "Closed"


def test_an_own_booking_goes_out_and_comes_back(officers, fire, pump):
    officer = officers[1].see(pump).follow("Book it").press("Book it", quantity="2")
    assert (officer.state, fire.free(pump, day(1, 13), day(2))) == ("Accepted", 3)
    officer.press("Record dispatch").follow("Confirm back in stock")
    assert officer.press("Confirm back in stock").state == "Closed"


def test_home_shows_what_needs_an_answer_and_what_is_overdue(
    officers, council, fire, pump, loan, post, clock
):
    officer = officers[1]
    post(fire.step(loan, "dispatch"))
    post(council.ask(pump, name="Later", start=day(20), stop=day(21), exercise=True))
    clock.advance(days=6)
    section = lambda title: text_of(officer.open("/").page, f"//section[contains(h2, '{title}')]//td[1]")  # noqa: E731
    assert section("Needs an answer").startswith("Later Exercise")
    assert loan.reference in section("Overdue")


def test_the_live_stamp_changes_only_with_news(officers, council, fire, pump, loan, post):
    stamps = lambda: [officers[1].browser.get("/live", params=q).text for q in ({}, {"request": loan.uri})]  # noqa: E731
    first = stamps()
    post(council.stock("Blanket"))
    assert stamps() == first
    post(council.ask(pump))
    assert [old == new for old, new in zip(first, stamps(), strict=True)] == [False, True]
    post(council.step(loan, "cancel"))
    assert stamps()[1] != first[1]


def test_a_stranger_can_read_a_public_request_and_its_response(officers, fire, loan):
    [response] = fire.thread(loan).responses
    assert "Flood" in text_of(officers[0].web.browser().get(loan.uri))
    assert "Accepted" in text_of(officers[1].web.browser().get(response.uri))


def one_click_steps(officer):
    return [
        button.text_content().strip()
        for button in document(officer.page).xpath("//form[@class='step']//button")
    ]


def test_a_second_tap_cannot_bring_back_what_has_just_gone_out(officers, loan, clock):
    council, fire, _merchant = officers
    assert "Fire dispatched 3" in fire.see(loan).press("Record dispatch").text
    assert one_click_steps(fire) == one_click_steps(council.see(loan).press("Record receipt")) == []
    clock.advance(days=5)
    assert "On its way back" in council.see(loan).press("Send back").text
    assert not {"Cancel the request", "Ask to keep it longer"} & set(council.buttons)
    assert one_click_steps(fire.see(loan)) == ["Confirm back in stock"]


def test_a_reply_goes_to_whoever_asked_that_question(officers, council, fire, merchant, post):
    call = post(council.ask(None, category=ORR.Pump, everyone=True))
    first, second = post([desk.step(call, "ask", comment=f"From {desk.name}") for desk in (fire, merchant)])
    assert "Reply" not in officers[2].see(call).buttons
    assert "From fire" in officers[0].see(call).follow("Reply").text
    officers[0].press("Send a message", comment="Diesel")
    [note] = council.thread(call).standing("note")
    assert (note.answers, note.to, council.thread(call).open_questions) == (first.uri, (fire.uri,), [second])


@pytest.mark.parametrize("erased", [False, True])
def test_a_loan_is_checked_in_from_the_home_page_after_unsubscribing(
    officers, council, fire, pump, loan, clock, post, erased
):
    fire.step(loan, "dispatch")
    if erased:
        post(council.do(erase, loan.uri))
    fire.do(remove_peer, find_peer(fire.store, council.uri))
    clock.advance(days=5)
    officer = officers[1].open("/").follow("Get it back")
    assert "no longer takes anything from Council" in officer.text
    assert ("no longer holds the request" in officer.text) is erased
    assert (officer.press("Confirm back in stock").state, fire.free(pump)) == ("Closed", 5)


def test_an_answer_that_was_overtaken_is_explained_in_the_words_of_the_buttons(officers, council, pump, post):
    request = post(council.ask(pump))
    officer = officers[1].see(request)
    post(council.step(request, "cancel"))
    [fault] = errors_of(officer.press("Accept", 409).page)
    assert fault.startswith("“Accept” is not possible") and "Send a message" in fault


def test_an_offer_of_a_private_item_is_taken_up_for_the_time_that_it_names(officers, council, fire, post):
    boat = fire.stock("Boat", category=ORR.Boat, audience="private")
    post(fire.do(make_offer, OfferDraft(item=boat.uri, sites=[council.uri], start=day(7), stop=day(9))))
    officers[0].open("/").follow("Take it up").press("Send the call")
    [call] = requests_of(council)
    assert (call.category, call.sites, call.start, call.stop) == (ORR.Boat, (fire.uri,), day(7), day(9))


def test_one_can_ask_again_after_the_item_is_withdrawn_and_the_incident_has_ended(
    officers, council, fire, pump, post
):
    incident = council.do(add_incident, Incident(name="Flood", stop=day(1)))
    request = post(council.ask(pump, incident=incident.uri))
    fire.answer(request, "rejected")
    post(fire.do(withdraw_resource, pump.uri))
    officers[0].see(request).follow("Ask again").press("Send the call")
    again = requests_of(council)[0]
    assert (again.replaces, again.category, again.incident) == (request.uri, ORR.Pump, incident.uri)


def test_an_empty_open_call_asks_what_is_needed(officers):
    page = officers[0].open("/requests/new").press("Send the call", 422).page
    [fault] = errors_of(page)
    assert fault.startswith("What is needed?") and fault.endswith("Say what you need.")


def test_a_phoned_answer_is_of_the_callers_own_goods(officers, council, sandbags, post):
    request = post(council.ask(sandbags, 50))
    officers[0].see(request).follow("Log a phoned answer").press("Log the answer", organisation="Hill Farm")
    [promise] = council.thread(request).commitments
    assert (promise.item, promise.consumable) == (None, True)


def test_a_write_off_suggests_only_what_is_missing(officers, council, fire, loan, post):
    post(fire.step(loan, "dispatch"))
    post(council.step(loan, "receive", 2))
    assert officers[1].see(loan).follow("Write off as lost").value("quantity") == "1"
