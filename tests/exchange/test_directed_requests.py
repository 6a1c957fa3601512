from concurrent.futures import ThreadPoolExecutor

import pytest

from sierra.directory.models.places import Place
from sierra.errors import Conflict, Invalid
from sierra.exchange.schemas.drafts import Line, OrderDraft
from sierra.exchange.services.requests import make_order, warnings_for
from sierra.exchange.tracking.request_lists import RequestList
from sierra.stock.services.resources import edit_resource, withdraw_resource
from tests.support.exchange import day


def test_an_acceptance_binds_at_once_and_shows_on_both_sites(council, fire, pump, loan):
    assert council.state(loan) == fire.state(loan) == "accepted"
    assert council.thread(loan).committed == 3
    assert council.free(pump) == 2


def test_part_can_be_accepted_and_the_rest_later(council, fire, pump, post):
    request = post(council.ask(pump, 4))
    post(fire.answer(request, quantity=1))
    assert (council.state(request), council.thread(request).committed) == ("partial", 1)
    post(fire.answer(request))
    assert (council.state(request), council.thread(request).committed) == ("accepted", 4)
    with pytest.raises(Conflict, match="Possible now: dispatch"):
        fire.answer(request)


def test_a_rejected_request_can_be_resubmitted_once(council, fire, pump, post):
    request = post(council.ask(pump))
    post(fire.answer(request, "rejected", comment="All needed here"))
    assert council.state(request) == "rejected"
    again = post(council.ask(pump, replaces=request.uri))
    assert (fire.state(request), fire.state(again)) == ("rejected", "open")
    with pytest.raises(Conflict, match=again.reference):
        council.ask(pump, replaces=request.uri)


def test_an_amendment_cancels_the_old_request_and_frees_its_stock(council, fire, pump, loan, post):
    amended = post(council.ask(pump, 5, replaces=loan.uri))
    assert (fire.state(loan), fire.free(pump)) == ("cancelled", 5)
    post(fire.answer(amended))
    assert council.thread(amended).committed == 5


def test_a_shortfall_is_refused_with_its_size(council, fire, pump, loan, post):
    request = post(council.ask(pump, 3, start=day(4), stop=day(8)))
    with pytest.raises(Conflict, match=r"“Pump”.*3 wanted, 2 free, 1 short"):
        fire.answer(request)
    assert fire.thread(request).responses == []


def test_loans_can_run_back_to_back(council, fire, pump, loan, post):
    fire.answer(post(council.ask(pump, 5, start=day(5), stop=day(9))))
    assert [fire.free(pump, day(n), day(n + 1)) for n in (4, 5, 9)] == [2, 0, 5]


def test_twelve_acceptances_racing_for_five_items_give_five(council, fire, pump, post):
    requests = post([council.ask(pump) for _ in range(12)])
    with ThreadPoolExecutor(12) as pool:
        attempts = [pool.submit(fire.answer, request) for request in requests]
    assert (
        sorted(type(attempt.exception()).__name__ for attempt in attempts)
        == ["Conflict"] * 7 + ["NoneType"] * 5
    )
    assert fire.free(pump) == 0


def test_stock_cannot_be_cut_or_withdrawn_below_its_bookings(fire, pump, loan):
    for cut in ({"quantity": 2}, {"out_of_service": 3}):
        with pytest.raises(Conflict, match=f"1 short.*3 for Council.*{loan.reference}"):
            fire.do(edit_resource, fire.item(pump).changed(**cut))
    with pytest.raises(Conflict, match="is booked"):
        fire.do(withdraw_resource, pump.uri)
    assert fire.do(edit_resource, fire.item(pump).changed(quantity=3)).available(day(2), day(3)) == 0


def test_only_the_site_that_was_asked_can_answer(council, merchant, pump, post):
    request = post(council.ask(pump))
    for desk in (council, merchant):
        with pytest.raises(Conflict):
            desk.answer(request)


def test_an_unknown_item_is_named_as_the_fault(council, pump):
    with pytest.raises(Invalid) as fault:
        council.ask(pump.model_copy(update={"uri": "http://fire.test/resource/none"}))
    assert list(fault.value.fields) == ["item"]


def test_other_sites_named_with_an_item_are_refused_and_not_left_unasked(council, merchant, pump):
    for others in ({"sites": [pump.site, merchant.store.uri]}, {"everyone": True}):
        with pytest.raises(Invalid) as fault:
            council.ask(pump, **others)
        assert list(fault.value.fields) == ["sites"]
    assert council.ask(pump, sites=[pump.site]).sites == (pump.site,)


def test_booking_an_own_resource_is_private_and_immediate(council, fire, pump, post):
    booking = post(fire.ask(pump, 4))
    assert (fire.state(booking), council.free(pump)) == ("accepted", 1)
    assert council.store.entry(booking.uri) is None
    with pytest.raises(Conflict, match="1 short"):
        fire.ask(pump, 2)


def test_an_order_is_one_request_for_each_item(council, fire, merchant, pump, sandbags, post):
    lines = [Line(item=pump.uri, quantity=2), Line(item=sandbags.uri, quantity=50)]
    first, second = post(council.do(make_order, OrderDraft(name="Mill Lane", start=day(1), items=lines)))
    assert first.order == second.order == first.uri
    assert first.counter < second.counter
    assert [
        s.request.name for s in RequestList(merchant.store, box="incoming", progress="current").page(9)
    ] == ["Mill Lane: Sandbags"]
    assert RequestList(council.store, box="outgoing", progress="current").count() == 2


def test_a_requester_is_warned_of_a_site_that_does_not_subscribe(council, pump):
    assert "Fire is not known to subscribe" in warnings_for(council.store, council.ask(pump))[0]


def test_an_own_booking_cannot_take_what_is_anothers_by_signing_for_it(fire, pump, loan):
    later = fire.ask(pump, 5, start=day(6), stop=day(7))
    for step in ("dispatch", "receive"):
        with pytest.raises(Conflict, match="3 short"):
            fire.step(later, step)


def test_a_resource_is_shared_no_more_widely_than_the_place_that_it_names(fire, pump):
    refuge = fire.do(lambda tx: tx.add(Place(name="Refuge", audience="private")))
    assert fire.stock("Cot", location=refuge.uri).audience == "private"
    with pytest.raises(Invalid, match="fewer people"):
        fire.do(edit_resource, pump.changed(location=refuge.uri))
