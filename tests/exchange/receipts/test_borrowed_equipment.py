"""Borrowed equipment is listed, can be lent on until it is due, and leaves our stock when it goes back."""

from datetime import timedelta

import pytest

from sierra.errors import Conflict
from sierra.exchange.lifecycle.risk import quantities_at_risk
from sierra.exchange.services.borrowed_equipment import borrowed_equipment
from sierra.stock.schemas import MovementDraft
from sierra.stock.services.movements import make_movement
from sierra.stock.services.resources import edit_resource, withdraw_resource
from tests.support.receipts import by_place, ledger, move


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


def test_borrowed_equipment_leaves_every_place_when_its_owner_has_it_back(council, merchant, spread, post):
    request, _receipt = spread()
    returned = post(merchant.step(request, "return"))
    assert by_place(council) == {"Hub": 0, "Quay": 0, "Bridge": 0}
    post(merchant.correct(returned, 0))
    assert by_place(council) == {"Hub": 1, "Quay": 2, "Bridge": 1}


def test_our_own_equipment_stays_when_borrowed_equipment_that_joined_it_goes(council, merchant, sent, post):
    ours = council.stock("Kayak", 5, place="Quay")
    request = sent(post(merchant.stock("Kayak", 4)), 4)
    post(council.step(request, "receive", into_stock=True, place="Hub"))
    hub = next(line for line in council.own_resources() if line.place == "Hub")
    assert move(council, hub, 4, "Quay") == ours.uri
    council.do(withdraw_resource, hub.uri)
    post(merchant.step(request, "return"))
    assert by_place(council) == {"Quay": 5}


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
