"""The home page's counts, the queue behind each, and acting on several requests at once."""

import pytest

from sierra.exchange.handover.assignments import assign
from sierra.exchange.incidents.models import Incident
from sierra.exchange.incidents.services import add_incident
from sierra.exchange.services.bulk_actions import MAX_AT_ONCE
from sierra.records.namespaces import ORR
from sierra.storage.erasure import erase
from tests.support.exchange import PageOfficer, day
from tests.support.web import document, ensure_user, errors_of, text_of


def names(officer, within="//main"):
    return [link.text for link in document(officer.page).xpath(f"{within}//td[1]/a")]


def tick_all(officer, needs):
    return officer.open("/requests", needs=needs).follow("Tick all shown")


def confirm(officer, **answers):
    return officer.press(text_of(officer.page, "//h1"), **answers)


def test_a_withdrawn_promise_heads_the_page_and_one_click_asks_the_next_supplier(
    officers, council, fire, merchant, pump, loan, post
):
    merchant.stock("Hire pump", 4, category=ORR.Pump)
    post(merchant.ask(post(council.stock("Van"))))
    post(fire.step(loan, "withdraw"))
    officer = officers[0].open("/")
    assert text_of(officer.page, "(//main//h2)[1]") == "Still not covered 1"
    assert "Promise withdrawn 3 still needed." in officer.text
    assert text_of(officer.page, "//title") == "(2) Home – Council"
    officer.press("Ask Merchant: Hire pump × 3")
    assert "The request has been made" in officer.text
    assert ([request.quantity for request in merchant.queue("answer")], council.queue("cover")) == ([3], [])


def test_two_officers_do_not_both_ask_the_next_supplier(
    officers, portal, council, fire, merchant, pump, post
):
    merchant.stock("Hire pump", 2, category=ORR.Pump)
    post(fire.answer(post(council.ask(pump, 5)), quantity=1))
    first, second = officers[0].open("/"), PageOfficer(council, portal, post, "admin").open("/")
    first.press("Ask Merchant: Hire pump × 2")
    second.press("Ask Merchant: Hire pump × 2", 409)
    assert "nobody was asked" in errors_of(second.page)[0]
    assert len(merchant.queue("answer")) == 1


def test_doing_without_asks_first_and_can_be_taken_back(officers, council, fire, loan, post):
    post(fire.step(loan, "withdraw", 1))
    officer = officers[0].open("/").press("Do without")
    assert council.queue("cover") == [loan]
    assert "We do without 1." in confirm(officer).text
    assert council.queue("cover") == []
    assert "We do without" not in officers[1].see(loan).text
    officer.see(loan).press("We still need it")
    assert (council.queue("cover"), council.site.check()) == ([loan], [])


def test_a_requests_page_offers_the_next_supplier_and_leads_to_the_rest(officers, fire, merchant, loan, post):
    merchant.stock("Hire pump", 4, category=ORR.Pump)
    post(fire.step(loan, "withdraw", 1))
    rest = officers[0].see(loan).press("Ask Merchant: Hire pump × 1").page.url
    assert officers[0].see(loan).follow("Asked for elsewhere").page.url == rest


def test_a_viewer_sees_the_queues_and_no_way_to_act(portal, council, fire, loan, post):
    post(fire.step(loan, "withdraw"))
    viewer = PageOfficer(council, portal, post, "viewer")
    for path in ("/", "/requests"):
        assert "3 still needed" in viewer.open(path).text
        assert document(viewer.page).xpath("//main//form[@method='post']") == []


def test_the_count_is_true_and_leads_to_its_queue(officers, council, pump, loan, post):
    post([council.ask(pump, name=f"Cellar {number}") for number in range(43)])
    officer = officers[1].open("/")
    assert text_of(officer.page, "//*[@id='answer']/h2") == "Needs an answer 43"
    assert len(names(officer.follow("See all 43"))) == 43


def test_a_list_is_filtered_and_sorted(officers, council, fire, merchant, pump, post):
    flood = post(council.do(add_incident, Incident(name="Flood")))
    first = post(council.ask(pump, name="A", start=day(3), incident=flood.uri))
    post(merchant.ask(pump, name="B", start=day(4), priority="immediate"))
    post(council.ask(pump, name="C", start=day(2), priority="urgent"))
    post(fire.ask(post(merchant.stock()), name="D"))
    post(council.step(first, "note", comment="Hurry"))
    ensure_user(fire.store, "member")
    fire.do(assign, first.uri, "member", None)
    expected = {
        "assignee=member": "A",
        "needs=answer&assignee=(nobody)": "BC",
        "": "DCBA",
        "needs=&priority=&sort=&incident=&organisation=": "DCBA",
        "needs=answer": "BCA",
        "needs=answer&sort=due": "CAB",
        "needs=answer&sort=changed": "ACB",
        "needs=answer&sort=oldest&q=pump": "ABC",
        "sort=priority": "BCDA",
        "sort=due": "DCAB",
        "priority=urgent": "C",
        "needs=answer&priority=routine": "A",
        f"needs=answer&incident={flood.uri}": "A",
        f"organisation={merchant.uri}": "DB",
        f"needs=answer&organisation={council.uri}&box=incoming&progress=current": "CA",
        f"organisation={fire.uri}x": "",
        "needs=cover": "",
    }
    assert {query: "".join(names(officers[1].open(f"/requests?{query}"))) for query in expected} == expected
    assert officers[1].browser.get("/requests?needs=tea").status_code == 422


def test_scarce_stock_goes_to_the_most_urgent_and_the_rest_are_named(officers, council, fire, pump, post):
    post([council.ask(pump, 3, name="Shed"), council.ask(pump, 3, name="Care home", priority="immediate")])
    officer = tick_all(officers[1], "answer").press("Accept")
    assert len(fire.queue("answer")) == 2
    confirm(officer)
    assert (names(officer, "//*[@id='done']"), names(officer, "//*[@id='left-out']")) == (
        ["Care home"],
        ["Shed"],
    )
    assert "Fire accepted: Pump × 3" in officer.text
    assert "1 short" in officer.text


@pytest.mark.parametrize("changed_before", ["the question", "the answer"])
def test_a_request_that_changed_since_the_page_was_shown_is_left_out_and_named(
    officers, council, fire, pump, post, changed_before
):
    _same, changed, erased = post([council.ask(pump, name=name) for name in ("Same", "Changed", "Erased")])
    officer = tick_all(officers[1], "answer")
    if changed_before == "the answer":
        officer.press("Reject")
    council.do(erase, erased.uri)
    post([council.step(changed, "note", comment="A child is trapped"), council.ask(pump, name="New")])
    if changed_before == "the question":
        officer.press("Reject")
    confirm(officer, comment="All out")
    assert (names(officer, "//*[@id='done']"), names(officer, "//*[@id='left-out']")) == (
        ["Same"],
        ["Changed"],
    )
    assert "changed since the page was shown" in officer.text
    assert "1 request is no longer held here" in officer.text
    assert sorted(request.name for request in fire.queue("answer")) == ["Changed", "New"]


def test_an_open_call_gets_an_offer_in_full_or_none(officers, council, fire, post):
    post([fire.stock(f"Boat {number}", 1, category=ORR.Boat) for number in range(3)])
    calls = post([council.ask(None, 2, category=ORR.Boat, everyone=True) for _call in range(2)])
    officer = confirm(tick_all(officers[1], "answer").press("Accept"))
    assert [council.thread(call).total("pending") for call in calls] == [2, 0]
    assert "We have 1 free of the 2 needed" in officer.text


def test_loans_and_supplies_go_through_every_step_together(officers, council, fire, pump, post):
    bags = post(fire.stock("Sandbags", 50, consumable=True, unit="bags"))
    requests = post([council.ask(pump, 2), council.ask(pump, 3), council.ask(bags, 20)])
    asker, supplier, _merchant = officers
    for officer, needs, button, done in [
        (supplier, "answer", "Accept", 3),
        (supplier, "dispatch", "Record dispatch", 3),
        (asker, "receipt", "Record receipt", 3),
        (asker, "return", "Send back", 2),
        (supplier, "return", "Confirm back in stock", 2),
    ]:
        assert f"Done for {done} of {done}" in confirm(tick_all(officer, needs).press(button)).text
    assert {council.state(request) for request in requests} == {"closed"}
    assert (fire.free(pump), fire.item(bags).quantity, council.own_resources()[0].quantity) == (5, 30, 20)
    assert fire.site.check() == []


def test_an_action_leaves_out_what_it_does_not_apply_to(officers, council, pump, loan, post):
    post(council.ask(pump, name="Unanswered"))
    officer = confirm(tick_all(officers[1], "").press("Record dispatch"))
    assert names(officer, "//*[@id='left-out']") == ["Unanswered"]


def test_a_double_click_acts_once_and_says_the_same(officers, council, fire, pump, post):
    request = post(council.ask(pump))
    officer = tick_all(officers[1], "answer").press("Accept")
    form = officer.browser.filled(officer.page, button="Accept: 1 request")
    assert [text_of(officer.browser.send(form), "//h1") for _click in range(2)] == ["Done for 1 of 1"] * 2
    assert len(fire.thread(request).responses) == 1


def test_nothing_ticked_or_too_much_is_refused(officers, council, pump, post):
    post(council.ask(pump))
    officer = officers[1].open("/requests").press("Accept", 422)
    assert errors_of(officer.page) == ["Tick at least one request."]
    many = [f"1 http://council.test/request/{number}" for number in range(MAX_AT_ONCE + 1)]
    assert f"at most {MAX_AT_ONCE}" in officer.open("/requests").press("Accept", 422, ticked=many).text


def status_line(officer, request):
    return text_of(officer.see(request).page, "//*[@id='state']")


def test_the_status_line_is_true_at_each_stage(officers, council, fire, post):
    tarpaulins = post(fire.stock("Tarpaulin", 200, unit="Piece"))
    request = post(council.ask(tarpaulins, 5, start=day(2)))
    post(fire.answer(request, quantity=4))
    assert (
        status_line(officers[0], request) == "Partly accepted 4 of 5 pieces promised. 1 piece still needed."
    )
    for desk, step in [(fire, "dispatch"), (council, "receive"), (fire, "return")]:
        post(desk.step(request, step))
    assert {status_line(officer, request) for officer in officers[:2]} == {"Closed Delivered: 4 of 5 pieces."}
    assert "promised" not in officers[0].open("/requests").text


@pytest.mark.parametrize(("language", "line"), [("fr", "Ouverte Immédiate"), ("es", "Abierta Inmediata")])
def test_a_state_agrees_with_the_word_for_a_request(officers, council, pump, language, line):
    officers[0].browser.headers["Accept-Language"] = language
    assert status_line(officers[0], council.ask(pump, priority="immediate")) == line


def test_a_late_delivery_is_shown_as_late(officers, loan, clock):
    clock.advance(hours=3)
    for officer in officers[:2]:
        assert "6 hr ago" in text_of(officer.open("/").page, "//*[@id='late']")
        assert "Accepted Late" in officer.open("/requests").text


def test_an_incident_is_not_under_way_before_it_starts(officers, council, clock):
    drill = council.do(add_incident, Incident(name="Drill", exercise=True, start=day(3)))
    assert all("Not started yet" in officers[0].open(path).text for path in ("/incidents", drill.uri))
    clock.advance(days=2)
    assert "Under way" in officers[0].open("/incidents").text


def test_a_contacts_number_can_be_tapped(officers, council, pump, post):
    request = post(council.ask(pump, contact="Duty officer, 01632 960123"))
    assert document(officers[1].see(request).page).xpath("//a[@href='tel:01632960123']")
