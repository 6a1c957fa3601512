"""An author corrects or voids an answer or a step, and everything follows."""

import pytest

from sierra.errors import Conflict, Invalid
from sierra.exchange.lifecycle.messages import Update
from sierra.exchange.lifecycle.pending_tasks import Duty
from sierra.exchange.tracking.request_lists import to_do
from sierra.federation.protocol_features import OWN_FEATURES, note_features
from sierra.records.audience import SITE_ITSELF
from sierra.records.namespaces import ORR
from sierra.stock.models import Resource
from sierra.stock.services.stock_card import movements_of
from tests.support.exchange import day
from tests.support.web import errors_of


def figures(request, name, *desks):
    return {desk.thread(request).total(name) for desk in desks}


def ledger(desk, item):
    return [(movement.reason, movement.change) for movement in movements_of(desk.store, item.uri)]


@pytest.fixture
def order(council, merchant, sandbags, post):
    """Two hundred of the merchant's four hundred sandbags, promised to the council."""
    request = post(council.ask(sandbags, 200))
    post(merchant.answer(request))
    return request


@pytest.fixture
def call(council, fire, pump, post):
    return post(council.ask(None, 4, category=ORR.Pump, everyone=True))


def test_a_dispatch_of_too_many_is_corrected_and_the_rest_can_go(council, merchant, sandbags, order, post):
    post(merchant.correct(post(merchant.step(order, "dispatch")), 20))
    assert (figures(order, "dispatched", council, merchant), merchant.item(sandbags).quantity) == ({20}, 380)
    assert post(merchant.step(order, "dispatch")).quantity == 180
    assert ledger(merchant, sandbags)[1:] == [("dispatched", -200), ("corrected", 180), ("dispatched", -180)]
    assert (council.thread(order).ignored, merchant.site.check()) == ({}, [])


def test_the_latest_correction_counts_and_may_bring_back_what_was_voided(council, fire, loan, post):
    dispatch = fire.step(loan, "dispatch", 1)
    for quantity, state in [(3, "dispatched"), (0, "accepted"), (2, "dispatched")]:
        post(fire.correct(dispatch, quantity))
        assert (figures(loan, "out", council, fire), council.state(loan)) == ({quantity}, state)


def test_a_rejection_is_taken_back_and_the_request_accepted(council, fire, pump, post):
    request = post(council.ask(pump, 2))
    post(fire.correct(post(fire.answer(request, "rejected")), 0))
    assert (council.state(request), len(to_do(fire.store, Duty.ANSWER, 5))) == ("open", 1)
    post(fire.answer(request))
    assert council.state(request) == "accepted"


@pytest.mark.parametrize(("quantity", "state"), [(0, "open"), (1, "partial"), (4, "accepted")])
def test_a_corrected_acceptance_books_what_it_now_says(council, fire, pump, quantity, state, post):
    request = post(council.ask(pump, 4))
    post(fire.correct(post(fire.answer(request, quantity=2)), quantity))
    assert (council.state(request), council.free(pump)) == (state, 5 - quantity)


@pytest.mark.parametrize("mistake", ["decline", "cancel"])
def test_stock_is_held_again_when_its_release_is_taken_back_at_once(council, fire, pump, call, mistake, post):
    post(fire.answer(call, "offered", pump))
    step = post(council.step(call, mistake))
    assert fire.free(pump) == 5
    post(council.correct(step, 0))
    assert (council.state(call), fire.free(pump)) == ("offered", 1)
    assert post(council.step(call, "confirm")).quantity == 4


def test_all_of_a_large_fleet_is_held_again(council, fire, post):
    vans = [fire.stock(f"Van {number}", quantity=1, category=ORR.Vehicle) for number in range(60)]
    request = post(council.ask(category=ORR.Vehicle, quantity=60, everyone=True))
    for van in vans:
        offer = fire.answer(request, "offered", van, quantity=1)
    post(offer)
    cancel = post(council.step(request, "cancel"))
    assert fire.thread(request).total("standing") == 0
    post(council.correct(cancel, 0))
    assert fire.thread(request).total("standing") == 60


@pytest.mark.parametrize("meanwhile", ["time passes", "it is promised"])
def test_otherwise_the_supplier_is_asked_again(council, fire, merchant, pump, call, meanwhile, clock, post):
    post(fire.answer(call, "offered", pump))
    decline = post(council.step(call, "decline"))
    if meanwhile == "time passes":
        clock.advance(hours=2)
    else:
        fire.answer(post(merchant.ask(pump, 3)))
    post(council.correct(decline, 0))
    assert (council.state(call), fire.thread(call).total("held")) == ("open", 0)
    assert [task.request for task in to_do(fire.store, Duty.ANSWER, 5)] == [call]


def test_the_suppliers_stock_follows_a_corrected_confirm(council, fire, pump, call, post):
    post(fire.answer(call, "offered", pump))
    confirm = post(council.step(call, "confirm", 1))
    for quantity in (3, 2):
        post(council.correct(confirm, quantity))
        assert (figures(call, "promised", council, fire), fire.free(pump)) == ({quantity}, 5 - quantity)


def test_a_dispatch_that_rested_on_a_receipt_follows_its_correction(council, merchant, sandbags, order, post):
    post(council.correct(post(council.step(order, "receive")), 20))
    assert (merchant.item(sandbags).quantity, figures(order, "waiting", council, merchant)) == (380, {180})


def test_what_never_set_out_is_not_missing(council, merchant, order, post):
    dispatch = post(merchant.step(order, "dispatch"))
    post([council.step(order, "receive", 20), council.step(order, "missing")])
    post(merchant.correct(dispatch, 20))
    post(merchant.step(order, "dispatch"))
    assert (figures(order, "in_transit", council, merchant), council.thread(order).needed) == ({180}, 0)


def test_a_loan_that_was_written_off_and_turns_up_is_owned_and_out_again(council, fire, pump, loan, post):
    post([fire.step(loan, "dispatch"), fire.step(loan, "write-off")])
    post(council.step(loan, "receive"))
    assert (fire.item(pump).quantity, fire.free(pump), council.state(loan)) == (5, 2, "received")
    post(fire.step(loan, "write-off", 1))
    assert ledger(fire, pump)[1:] == [("lent", 0), ("lost", -3), ("corrected", 3), ("lost", -1)]


def test_the_requesters_stock_follows_the_receipt_that_went_into_it(council, merchant, order, post):
    post(merchant.step(order, "dispatch"))
    used, kept = council.step(order, "receive", 50), council.step(order, "receive", 100, into_stock=True)
    line = council.store.select(Resource, SITE_ITSELF).own().first()
    release = council.step(order, "release", 10)
    for step, quantity, left in [(used, 5, 90), (kept, 40, 30), (release, 4, 36), (release, 0, 40)]:
        council.correct(step, quantity)
        assert council.item(line).quantity == left
    assert sum(change for _reason, change in ledger(council, line)) == 40


def test_a_receipt_cannot_be_corrected_below_what_has_been_promised_on(council, fire, merchant, order, post):
    receipt = post(council.step(order, "receive", into_stock=True))
    line = council.store.select(Resource, SITE_ITSELF).own().first()
    council.answer(post(fire.ask(line, 150)))
    with pytest.raises(Conflict, match="short of its bookings"):
        council.correct(receipt, 100)
    assert (council.item(line).quantity, figures(order, "received", council)) == (200, {200})


def test_a_correction_is_given_in_the_unit_of_the_goods(council, fire, post):
    bags = fire.stock("Sandbags", 4800, unit="bags", consumable=True, category=ORR.Sandbag)
    request = post(council.ask(None, 10, category=ORR.Sandbag, unit="pallets", sites=[fire.uri]))
    post(fire.answer(request, "offered", bags, quantity=960, covers=2))
    post(council.step(request, "confirm"))
    post(fire.correct(fire.step(request, "dispatch"), 480))
    assert (figures(request, "dispatched", council, fire), fire.item(bags).quantity) == ({1}, 4320)


@pytest.mark.parametrize("mistake", ["answer", "withdraw", "return"])
def test_a_correction_that_would_promise_stock_twice_is_refused(council, fire, merchant, pump, mistake, post):
    request = post(council.ask(pump, 4))
    wrong, right = fire.answer(request, quantity=1 if mistake == "answer" else 4), 4
    if mistake != "answer":
        if mistake == "return":
            fire.step(request, "dispatch")
        wrong, right = fire.step(request, mistake), 0
    fire.answer(post(merchant.ask(pump, 4)))
    with pytest.raises(Conflict, match="3 short"):
        fire.correct(wrong, right)
    assert fire.thread(request).standing("correct") == []


def test_a_correction_that_contradicts_a_later_step_names_it(council, fire, loan, post):
    answer, dispatch = fire.thread(loan).responses[0], post(fire.step(loan, "dispatch"))
    with pytest.raises(Conflict, match=f"First correct {dispatch.reference}: Fire dispatched 3"):
        fire.correct(answer, 2)
    receipt = post(council.step(loan, "receive"))
    with pytest.raises(Conflict, match=f"First ask Council to correct {receipt.reference}"):
        fire.correct(dispatch, 2)
    release = council.step(loan, "release")
    with pytest.raises(Conflict, match=f"First correct {release.reference}"):
        council.correct(receipt, 2)
    for desk, message in [(council, release), (council, receipt), (fire, dispatch), (fire, answer)]:
        post(desk.correct(message, 2))
    assert (figures(loan, "promised", council, fire), fire.thread(loan).ignored) == ({2}, {})


def test_a_correction_says_what_is_wrong_with_it(council, fire, loan, post):
    dispatch, note = post([fire.step(loan, "dispatch", 2), fire.step(loan, "note", comment="Gone")])
    first = fire.correct(dispatch, 1)
    for desk, message, quantity, says in [
        (council, dispatch, 1, "Only Fire can"),
        (fire, dispatch, 1, "says already"),
        (fire, dispatch, 4, "at most 3"),
        (fire, dispatch, None, "Give the right quantity"),
        (fire, note, 1, "can only be taken back"),
        (fire, first, 2, f"Correct {dispatch.reference} again"),
    ]:
        with pytest.raises((Conflict, Invalid)) as raised:
            desk.correct(message, quantity)
        assert says in f"{raised.value} {getattr(raised.value, 'fields', '')}"
    with pytest.raises(Invalid):
        fire.step(loan, "dispatch", 0)


def test_a_receipt_cannot_be_corrected_to_more_than_is_promised_now(council, fire, loan, post):
    receipt = post(council.step(loan, "receive", 1))
    post(fire.correct(fire.thread(loan).responses[0], 2))
    with pytest.raises(Conflict, match="at most 2"):
        council.correct(receipt, 3)


def test_the_cancel_of_an_amended_request_cannot_be_taken_back(council, pump, loan):
    amended = council.ask(pump, 2, replaces=loan.uri)
    with pytest.raises(Conflict, match=amended.reference):
        council.correct(council.thread(loan).standing("cancel")[0], 0)


def test_a_peer_cannot_correct_anothers_step_or_promise_more_than_was_asked(council, fire, loan, post):
    answer, dispatch = fire.thread(loan).responses[0], post(fire.step(loan, "dispatch"))
    about = {"request": loan.uri, "response": answer.uri, "step": "correct", "counter": 99}
    wrong = [
        council.do(lambda tx: tx.add(Update(corrects=dispatch.uri, quantity=0, **about))),
        fire.do(lambda tx: tx.add(Update(corrects=answer.uri, quantity=5, **about))),
    ]
    post()
    assert set(council.thread(loan).ignored) == {update.uri for update in wrong}
    assert (figures(loan, "out", council, fire), figures(loan, "promised", council, fire)) == ({3}, {3})


def test_a_receipt_stands_though_it_crossed_the_voiding_of_the_answer(council, fire, pump, loan, post):
    council.step(loan, "receive")
    post(fire.correct(fire.thread(loan).responses[0], 0))
    assert (figures(loan, "out", council, fire), fire.free(pump)) == ({3}, 2)


def test_time_given_up_and_promised_elsewhere_is_not_won_back(council, fire, merchant, pump, loan, post):
    post(fire.step(loan, "recall", stop=day(3)))
    agreement = post(council.step(loan, "agree"))
    fire.answer(post(merchant.ask(pump, 5, start=day(3), stop=day(5))))
    post(council.correct(agreement, 0))
    assert figures(loan, "promised", council, fire) == {0}


def test_an_officer_is_asked_before_rejecting_and_can_take_it_back(council, fire, pump, officers, post):
    request, officer = post(council.ask(pump, 2)), officers[1]
    officer.see(request).press("Reject")
    assert council.state(request) == "open"
    officer.press("Reject the request", comment="All in use")
    assert (officer.state, council.thread(request).responses[0].comment) == ("Rejected", "All in use")
    officer.follow("Take it back").press("Take it back")
    assert (officer.state, "Taken back: Fire rejected the request" in officer.text) == ("Open", True)


def test_an_officer_corrects_a_quantity_and_is_told_whom_to_telephone(council, merchant, order, officers):
    dispatch, officer = merchant.step(order, "dispatch"), officers[2]
    officer.open("/requests/correct", request=order.uri, corrects=dispatch.uri)
    assert (officer.value("quantity"), "Telephone Council too" in officer.text) == ("200", True)
    assert "at most 200" in errors_of(officer.press("Correct the quantity", 409, quantity="300").page)[0]
    officer.press("Correct the quantity", quantity="20")
    assert "Corrected to 20 bags: Merchant dispatched 200 bags" in officer.text
    assert "Telephone Council too" in officer.text
    note_features(merchant.store, council.uri, OWN_FEATURES)
    assert "Telephone Council" not in officer.see(order).text


def test_the_api_takes_a_correction_and_shows_it_beside_the_mistake(merchant, order, officers):
    api, dispatch = officers[2].web.api("member"), merchant.step(order, "dispatch")
    said = {"request": order.uri, "step": "correct", "corrects": dispatch.uri, "quantity": 0}
    sent = api.post("/api/v1/updates", json=said)
    assert (sent.status_code, sent.json()["corrects"], len(sent.json()["warnings"])) == (201, dispatch.uri, 1)
    [shown] = api.get("/api/v1/requests").json()["items"]
    assert [(each["quantity"], each["corrected_to"]) for each in shown["updates"]] == [(200, 0), (0, None)]
    assert (shown["state"], api.post("/api/v1/updates", json=said).status_code) == ("accepted", 409)
