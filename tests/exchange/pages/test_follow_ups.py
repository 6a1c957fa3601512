"""A need is not lost from sight, or asked for twice, when it is worded loosely or asked for again."""

from datetime import timedelta

import pytest

from sierra.exchange.handover.assignments import assign, assignee_of
from sierra.exchange.handover.internal_notes import add_note
from sierra.exchange.lifecycle.messages import Request
from sierra.exchange.services.uncovered_needs import ask_next
from sierra.exchange.tracking.request_lists import summary_of
from sierra.records.audience import MEMBER
from sierra.records.namespaces import ORR
from tests.support.web import document, errors_of, text_of

TERMS = {"priority": "urgent", "place": "Mill Lane", "latitude": 52.1, "longitude": -2.2, "contact": "Warden"}


def latest(desk):
    return desk.store.select(Request, MEMBER).own().newest_first().first()


@pytest.fixture
def rejected(council, fire, merchant, post):
    """A call for 2 tonnes of sand, which everyone has rejected. The merchant counts its sand in kilograms."""
    post(merchant.stock("Sand", 9000, unit="kg", consumable=True, category=ORR.BuildingMaterial))
    wanted = {"category": ORR.BuildingMaterial, "item_name": "Sand", "unit": "tonnes", "everyone": True}
    request = post(council.ask(None, 2, exercise=True, **wanted, **TERMS))
    for desk in (fire, merchant):
        post(desk.answer(request, "rejected"))
    return request


@pytest.mark.parametrize(
    ("links", "button"),
    [([], "Send to these suppliers"), ([], "Send as an open call"), (["Choose who gets"], "Send the call")],
)
def test_a_search_for_what_is_missing_keeps_the_terms_and_covers_the_need(
    officers, council, rejected, links, button
):
    page = officers[0].see(rejected).follow("Who can supply this?")
    page.open("/supply", **dict(document(page.page).xpath("//main//form")[0].form_values()))
    for link in links:
        page.follow(link)
    page.press(button)
    kept = {*TERMS, "name", "exercise", "stop"}
    assert latest(council).uri != rejected.uri
    assert latest(council).model_dump(include=kept) == rejected.model_dump(include=kept)
    assert summary_of(council.store, rejected.uri).gap is None


def test_asking_for_a_part_leaves_the_rest_and_nothing_is_asked_for_twice(officers, council, rejected):
    page = officers[0].see(rejected).follow("Who can supply this?")
    page.press("Send to these suppliers", **{"quantity-0": "500"})
    assert summary_of(council.store, rejected.uri).gap.quantity == 1.5
    stale = page.see(rejected).follow("Who can supply this?").page
    page.see(rejected).follow("Who can supply this?").press("Send to these suppliers")
    before, page.page = latest(council), stale
    assert "Nothing more has to be found" in page.press("Send to these suppliers", expect=409).text
    assert latest(council) == before


def test_a_replacement_keeps_the_notes_and_whoever_deals_with_it(officers, council, fire, pump, post):
    request = post(council.ask(pump))
    council.do(add_note, request.uri, "The key is with the warden")
    council.do(assign, request.uri, "member", None)
    post(fire.answer(request, "rejected"))
    again = council.do(ask_next, request.uri)
    assert assignee_of(council.store, again.uri) == "member"
    assert "The key is with the warden" in officers[0].see(again).text
    assert "The key is with the warden" in text_of(officers[0].open("/handover").page, "//main//table")


@pytest.mark.parametrize(
    ("words", "offered"), [("2 pumps", "pumps × 2"), ("pumps x 3", "pumps × 3"), ("large pump", "pump × 1")]
)
def test_a_need_in_a_persons_words_leads_to_a_search_that_finds_it(officers, pump, words, offered):
    page = officers[0].open("/supply", q=words)
    assert "Nobody lists" not in page.text
    assert page.follow(offered).value("quantity-0") == offered[-1]


def test_what_nobody_has_is_still_said_not_to_be_listed(officers, pump):
    assert "Nobody lists anything like that" in officers[0].open("/supply", q="2 large helicopters").text


def test_a_request_for_a_time_that_is_over_is_refused_on_every_form(officers, council, pump, clock):
    page = officers[0]
    past = {"start": "2029-01-01T09:00", "stop": f"{clock.now - timedelta(hours=1):%Y-%m-%dT%H:%M}"}
    page.open("/requests/new", item=pump.uri).press("Send the request", expect=422, **past)
    assert "has passed" in str(errors_of(page.page))
    page.open("/requests/new", item=pump.uri).press("Add another item")
    assert "has passed" in page.press("Send the order", expect=422, **past).text
    assert "has passed" in text_of(page.browser.get("/supply", params={"q": "pump", **past}))
    assert latest(council) is None
