"""A need that is not covered stays on its requester's list until it is met, asked for elsewhere or given up."""

from datetime import timedelta

import pytest

from sierra.errors import Conflict
from sierra.exchange.services.uncovered_needs import ask_next, do_without, next_suppliers
from sierra.exchange.tracking.request_lists import summary_of
from sierra.records.namespaces import ORR
from sierra.storage.erasure import erase
from tests.support.exchange import day
from tests.support.web import Web


def uncovered(desk):
    return [tuple(summary_of(desk.store, request.uri).gap) for request in desk.queue("cover")]


def suggested(desk, request):
    found = next_suppliers(desk.store, request, summary_of(desk.store, request.uri).gap)
    return [(supplier.site, supplier.covers) for supplier in found]


@pytest.fixture
def spare(merchant, post):
    return post(merchant.stock("Hire pump", 4, category=ORR.Pump))


def test_a_rejection_is_listed(council, fire, pump, post):
    post(fire.answer(post(council.ask(pump, 3)), "rejected"))
    assert (uncovered(council), uncovered(fire)) == ([(3, "rejected")], [])


def test_a_promise_is_listed_once_it_is_withdrawn(council, fire, loan, post):
    assert uncovered(council) == []
    post(fire.step(loan, "withdraw", 2))
    assert uncovered(council) == [(2, "withdrawn")]


def test_a_promise_that_is_corrected_downwards_is_listed(council, fire, loan, post):
    post(fire.correct(fire.thread(loan).responses[0], 1))
    assert uncovered(council) == [(2, "withdrawn")]


def test_an_offer_on_our_own_booking_waits_for_our_decision(fire, pump):
    booking = fire.ask(pump, 2)
    fire.step(booking, "withdraw")
    assert uncovered(fire) == [(2, "withdrawn")]
    fire.answer(booking, "offered")
    assert (uncovered(fire), fire.queue("decision")) == ([], [booking])


def test_a_lost_load_is_listed(council, fire, loan, post):
    post(fire.step(loan, "dispatch"))
    post(council.step(loan, "missing"))
    assert uncovered(council) == [(3, "lost")]


def test_a_shared_offer_that_went_to_someone_else_is_listed(council, fire, merchant, post):
    water = post(fire.stock("Water", 4, category=ORR.Pump, consumable=True))
    ours, theirs = post(
        [desk.ask(None, 4, category=ORR.Pump, sites=[fire.uri]) for desk in (council, merchant)]
    )
    post(fire.answer(theirs, "offered", water, also_fulfils=[ours.uri]))
    assert (uncovered(council), council.queue("decision")) == ([], [ours])
    post(merchant.step(theirs, "confirm"))
    post(fire.step(theirs, "dispatch"))
    assert uncovered(council) == [(4, "taken")]


def test_a_promise_at_risk_is_listed_once_on_each_side(council, fire, merchant, pump, clock, post):
    first = post(merchant.ask(pump, 5, stop=day(2)))
    second = post(council.ask(pump, 2, start=day(3)))
    post([fire.answer(first), fire.answer(second), fire.step(first, "dispatch")])
    clock.advance(days=1, hours=1)
    post(fire.step(first, "return", 1))
    assert (uncovered(council), council.queue("risk"), fire.queue("risk")) == ([(1, "at-risk")], [], [second])


def test_consumables_that_came_short_stay_listed_after_the_request_closes(council, merchant, sandbags, post):
    request = post(council.ask(sandbags, 500, stop=None))
    post([merchant.answer(request, quantity=400), merchant.step(request, "dispatch")])
    post(council.step(request, "receive"))
    assert (council.state(request), uncovered(council)) == ("closed", [(100, "partial")])


def test_a_short_loan_is_listed_until_it_has_gone_back(council, fire, pump, post):
    request = post(council.ask(pump, 5))
    post([fire.answer(request, quantity=3), fire.step(request, "dispatch")])
    assert uncovered(council) == [(2, "partial")]
    post(fire.step(request, "return"))
    assert uncovered(council) == []


@pytest.mark.parametrize(("priority", "minutes"), [("immediate", 15), ("urgent", 60), ("routine", 240)])
def test_silence_is_listed_after_a_time_that_suits_the_priority(council, pump, clock, priority, minutes):
    request = council.ask(pump, priority=priority)
    clock.advance(minutes=minutes - 1)
    assert (council.queue("waiting"), uncovered(council)) == ([request], [])
    clock.advance(minutes=1)
    assert (council.queue("waiting"), uncovered(council)) == ([], [(1, "unanswered")])


@pytest.mark.parametrize("ending", ["cancelled", "asked again", "time passes"])
def test_a_need_that_has_ended_is_not_listed(council, fire, pump, loan, clock, post, ending):
    post(fire.step(loan, "withdraw"))
    if ending == "cancelled":
        council.step(loan, "cancel")
    elif ending == "asked again":
        council.ask(pump, replaces=loan.uri)
    else:
        clock.advance(days=5)
    assert uncovered(council) == []


def test_the_next_supplier_replaces_a_rejected_request_on_the_same_terms(
    council, fire, merchant, pump, spare, post
):
    terms = {"priority": "immediate", "place": "Care home", "audience": "addressees", "contact": "Matron"}
    request = post(council.ask(pump, 3, **terms))
    post(fire.answer(request, "rejected"))
    assert suggested(council, request) == [(merchant.uri, 3)]
    again = post(council.do(ask_next, request.uri, merchant.uri))
    assert (again.item, again.quantity, again.replaces, again.stop) == (
        spare.uri,
        3,
        request.uri,
        request.stop,
    )
    assert again.model_dump(include=set(terms)) == terms
    assert (uncovered(council), council.site.check()) == ([], [])
    assert [each.uri for each in merchant.queue("answer")] == [again.uri]

    post(merchant.answer(again, "rejected"))
    assert (council.queue("cover"), suggested(council, again)) == ([again], [])
    with pytest.raises(Conflict, match="has been asked"):
        council.do(ask_next, again.uri)


def test_asking_for_the_rest_keeps_what_is_promised_and_tells_nobody(
    council, fire, merchant, loan, spare, post
):
    post(fire.step(loan, "withdraw", 2))
    rest = council.do(ask_next, loan.uri, merchant.uri)
    assert [record.uri for record in council.news_for(fire)] == [rest.uri]
    assert (rest.quantity, council.state(loan), uncovered(council)) == (2, "partial", [])
    post(fire.step(loan, "withdraw"))
    assert (uncovered(council), council.site.check()) == ([(1, "withdrawn")], [])


def test_what_the_next_supplier_cannot_meet_stays_listed(council, fire, merchant, pump, spare, post):
    request = post(council.ask(pump, 5))
    post(fire.answer(request, "rejected"))
    assert council.do(ask_next, request.uri, merchant.uri).quantity == 4
    assert uncovered(council) == [(1, "rejected")]


def test_a_supplier_with_a_fleet_gets_one_call(council, fire, merchant, loan, post):
    post([merchant.stock(f"Pump {number}", 1, category=ORR.Pump) for number in range(5)])
    post(fire.step(loan, "withdraw"))
    call = council.do(ask_next, loan.uri, merchant.uri)
    assert (call.category, call.quantity, call.sites) == (ORR.Pump, 3, (merchant.uri,))


def test_the_next_supplier_is_asked_in_its_own_unit(council, fire, merchant, post):
    bottles = post(fire.stock("Water", 1000, unit="bottles", consumable=True))
    merchant.stock("Water", 9, unit="pallets", pack_size=480, pack_unit="bottles", consumable=True)
    request = post(council.ask(bottles, 900))
    post(fire.answer(request, "rejected"))
    again = council.do(ask_next, request.uri, merchant.uri)
    assert (again.quantity, again.unit, uncovered(council)) == (2, "pallets", [])


def test_a_supplier_whose_stock_has_gone_is_not_asked(council, fire, merchant, loan, spare, post):
    post([fire.step(loan, "withdraw"), merchant.ask(spare, 4)])
    with pytest.raises(Conflict, match="no longer have any"):
        council.do(ask_next, loan.uri, merchant.uri)
    assert council.do(ask_next, loan.uri).sites == (merchant.uri,)


def test_a_need_comes_back_if_the_request_that_replaced_it_is_erased(
    council, fire, merchant, pump, spare, post
):
    request = post(council.ask(pump))
    post(fire.answer(request, "rejected"))
    council.do(erase, council.do(ask_next, request.uri, merchant.uri).uri)
    assert council.queue("cover") == [request]


@pytest.mark.parametrize(("withdrawn", "state"), [(1, "partial"), (3, "cancelled")])
def test_doing_without_cancels_only_a_request_with_no_promise(council, fire, loan, post, withdrawn, state):
    post(fire.step(loan, "withdraw", withdrawn))
    post(council.do(do_without, loan.uri))
    assert (uncovered(council), fire.state(loan)) == ([], state)


def test_a_withdrawal_taken_back_after_we_asked_elsewhere_is_listed_until_one_is_called_off(
    council, fire, merchant, loan, spare, post
):
    withdrawal = post(fire.step(loan, "withdraw", 2))
    rest = post(council.do(ask_next, loan.uri, merchant.uri))
    post(merchant.answer(rest))
    assert council.queue("decision") == []
    post(fire.correct(withdrawal, 0))
    assert (council.queue("decision"), fire.queue("decision")) == ([loan], [])
    cancel = council.step(rest, "cancel")
    assert (council.queue("decision"), council.site.check()) == ([], [])
    council.correct(cancel, 0)
    assert council.queue("decision") == [loan]
    amended = council.ask(spare, 2, replaces=rest.uri)
    assert council.queue("decision") == [loan]
    post(amended)
    post(merchant.answer(amended, "rejected"))
    council.do(do_without, amended.uri)
    assert (council.queue("decision"), council.site.check()) == ([], [])


@pytest.mark.parametrize("ending", ["cancel", "receive"])
@pytest.mark.parametrize("instead", [ask_next, do_without])
def test_a_rejected_request_that_is_accepted_after_we_moved_on_is_listed(
    officers, council, fire, merchant, pump, post, instead, ending
):
    request = post(council.ask(pump, 2))
    rejection = post(fire.answer(request, "rejected"))
    post(council.do(instead, request.uri))
    post([fire.correct(rejection, 0), fire.answer(request)])
    assert council.queue("decision") == [request]
    assert "More is promised than we need: 2." in officers[0].see(request).text
    council.step(request, ending)
    assert council.queue("decision") == []


def test_a_delivery_is_late_on_both_sides_until_it_arrives(council, fire, pump, clock, post):
    request = post(council.ask(pump, start=clock() + timedelta(hours=1)))
    post(fire.answer(request))
    assert [(desk.queue("due"), desk.queue("late")) for desk in (council, fire)] == [([request], [])] * 2
    clock.advance(hours=7)
    assert [(desk.queue("due"), desk.queue("late")) for desk in (council, fire)] == [([], [request])] * 2
    post(fire.step(request, "dispatch"))
    assert council.queue("late") == [request]
    council.step(request, "receive")
    assert council.queue("late") == []


def test_the_api_lists_what_needs_an_answer_or_cover(council, fire, pump, loan, portal, post):
    fresh = post(council.ask(pump))
    post(fire.step(loan, "withdraw"))

    def listed(desk, needs):
        found = Web(desk.site, portal).api("viewer").get("/api/v1/requests", params={"needs": needs})
        return [item["uri"] for item in found.json()["items"]] if found.is_success else found.status_code

    assert [listed(council, needs) for needs in ("cover", "answer", "tea")] == [[loan.uri], [], 422]
    assert [listed(fire, needs) for needs in ("cover", "answer")] == [[], [fresh.uri]]


def test_a_supplier_that_gives_no_category_is_found_by_the_items_name(council, fire, merchant, pump, post):
    post([merchant.stock("Pumps", 2), merchant.stock("Ladder", 9)])
    request = post(council.ask(pump, 3))
    post(fire.answer(request, "rejected"))
    assert suggested(council, request) == [(merchant.uri, 2)]
