"""Once an extension is agreed, the need runs to the new end on every list, page and form."""

import pytest

from sierra.exchange.services.uncovered_needs import ask_next
from sierra.records.namespaces import ORR
from tests.support.exchange import PageOfficer, day
from tests.support.web import text_of


@pytest.fixture
def extended(council, fire, loan, post):
    """A loan until 5 January, extended to 9 January."""
    post(council.step(loan, "extend", stop=day(9)))
    post(fire.step(loan, "agree"))
    return loan


def test_pages_and_the_amendment_have_the_new_end(officers, extended):
    for officer in officers[:2]:
        heading = text_of(officer.see(extended).page, "//*[@id='state']/following::p[@class='muted'][1]")
        assert "9 Jan" in heading
        assert "9 Jan" in text_of(officer.open("/handover").page, "//main//td[3]")
        assert "Until 9 Jan" in officer.see(extended).follow("Print the request form").text
    assert officers[0].see(extended).follow("Amend").value("stop").startswith("2030-01-09")


def test_only_an_extension_that_stands_moves_the_end(council, fire, loan, post):
    post(council.step(loan, "extend", stop=day(9)))
    assert council.thread(loan).extended.stop == day(5)
    post(fire.step(loan, "agree"))
    post(fire.step(loan, "recall", stop=day(7)))
    post(council.step(loan, "agree"))
    assert council.thread(loan).extended.stop == day(7)
    post(fire.step(loan, "recall", stop=day(3)))
    post(council.step(loan, "agree"))
    assert council.thread(loan).extended.stop == day(5)


def test_a_promise_withdrawn_after_the_first_end_is_listed_and_asked_for_until_the_new(
    council, fire, merchant, extended, clock, post
):
    post(merchant.stock("Hire pump", 4, category=ORR.Pump))
    clock.advance(days=5)
    post(fire.step(extended, "withdraw", 2))
    assert [request.uri for request in council.queue("cover")] == [extended.uri]
    asked = council.do(ask_next, extended.uri, merchant.store.uri)
    assert (asked.quantity, asked.stop) == (2, day(9))


@pytest.mark.parametrize("way", ["alone", "with several lines", "in bulk"])
def test_a_load_lost_after_the_first_end_is_listed_and_replaced_until_the_new(
    portal, council, fire, pump, extended, clock, post, way
):
    post(fire.step(extended, "dispatch"))
    clock.advance(days=5)
    post(council.step(extended, "missing", 3 if way == "with several lines" else 2))
    fire.stock(pump.name, 1)
    assert [request.uri for request in council.queue("cover")] == [extended.uri]
    officer = PageOfficer(fire, portal, post)
    if way == "in bulk":
        officer.open("/requests", needs="answer").follow("Tick all shown").press("Accept")
    else:
        officer.see(extended)
    officer.press("Accept: 1 request" if way == "in bulk" else "Accept")
    replacements = council.thread(extended).responses[1:]
    assert [each.stop for each in replacements] == [day(9)] * (2 if way == "with several lines" else 1)


def test_the_need_leaves_the_list_at_the_new_end(council, fire, extended, clock, post):
    post(fire.step(extended, "withdraw"))
    clock.advance(days=8)
    assert council.queue("cover") == []
