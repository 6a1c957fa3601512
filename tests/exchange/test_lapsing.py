"""Offers that nobody decides on, and sites that see only part of an exchange."""

import pytest

from sierra.alerts.queue import recent_alerts
from sierra.errors import Conflict
from sierra.exchange.lifecycle.messages import Update
from sierra.exchange.schemas.objects import RequestObject
from sierra.exchange.services import automatic_steps
from sierra.exchange.services.automatic_steps import lapse_offers
from sierra.exchange.tracking.request_lists import RequestList, Sort
from sierra.records.audience import MEMBER
from sierra.records.namespaces import ORR
from tests.support.exchange import day


@pytest.fixture(params=["public", "addressees"])
def audience(request):
    return request.param


@pytest.fixture(params=[True, False], ids=["consumable", "loan"])
def items(request, fire, merchant, post):
    return post(
        [desk.stock("Pump", 4, category=ORR.Pump, consumable=request.param) for desk in (fire, merchant)]
    )


@pytest.fixture
def call(council, items, audience, post):
    return post(council.ask(None, 4, category=ORR.Pump, everyone=True, audience=audience))


@pytest.fixture
def offers(fire, merchant, items, call, post):
    return post(
        [desk.answer(call, "offered", item) for desk, item in zip((fire, merchant), items, strict=True)]
    )


def steps(desk, request):
    return [(update.step, update.cause) for update in desk.thread(request).updates if update.site == desk.uri]


def test_an_offer_stands_as_a_fallback_until_all_has_arrived(council, merchant, items, call, offers, post):
    post(council.step(call, "confirm", response=offers[0]))
    assert (
        RequestList(merchant.store, sort=Sort.CHANGED).page(1)[0].met_by_others,
        merchant.free(items[1]),
    ) == (True, 0)
    post(council.step(call, "receive"))
    assert (merchant.free(items[1]), merchant.thread(call).total("pending")) == (4, 0)
    assert not merchant.thread(call).ignored


@pytest.mark.parametrize("audience", ["addressees"])
def test_a_supplier_that_saw_no_delivery_is_told_of_the_end(council, merchant, call, offers, post, alert_to):
    alert_to(merchant.store)
    post([council.step(call, "confirm", response=offers[0]), council.step(call, "receive")])
    assert (merchant.state(call), recent_alerts(merchant.store, 9)) == ("closed", [])


def test_a_supplier_lets_go_when_the_time_has_passed_though_the_requester_is_silent(
    merchant, items, call, offers, clock
):
    lapse_offers(merchant.store)
    assert steps(merchant, call) == []
    clock.advance(days=5)
    lapse_offers(merchant.store)
    lapse_offers(merchant.store)
    assert (steps(merchant, call), merchant.free(items[1], day(8), day(9))) == ([("free", "expired")], 4)


@pytest.mark.parametrize("items", [True], indirect=True)
@pytest.mark.parametrize(("arrived", "ending"), [(0, "write-off"), (1, "write-off"), (0, "return")])
def test_a_load_that_never_arrives_is_needed_again_and_the_fallback_stands(
    council, fire, merchant, call, offers, arrived, ending, post
):
    post(council.step(call, "confirm", response=offers[0]))
    post(fire.step(call, "dispatch"))
    post(arrived and council.step(call, "receive", arrived))
    post(fire.step(call, ending))
    assert [desk.thread(call).needed for desk in (council, merchant)] == [4 - arrived] * 2
    assert council.step(call, "confirm", response=offers[1]).quantity == 4 - arrived


def test_both_sides_may_let_go_at_once(council, merchant, call, offers, clock, post):
    clock.advance(days=5)
    post([lapse_offers(desk.store) for desk in (council, merchant)])
    assert steps(council, call) == [("decline", "expired")] * 2
    assert [(desk.state(call), desk.thread(call).ignored) for desk in (council, merchant)] == [
        ("open", {})
    ] * 2


def test_an_offer_made_after_the_end_stands_for_an_hour(council, fire, items, call, clock, post):
    clock.advance(days=5)
    post(fire.answer(call, "offered", items[0]))
    assert council.state(call) == "offered"
    clock.advance(hours=1)
    post(lapse_offers(fire.store))
    assert council.state(call) == "open"


def test_an_offer_that_crosses_the_closing_lapses(council, fire, merchant, items, call, post):
    post(fire.answer(call, "offered", items[0]))
    council.step(call, "confirm")
    council.step(call, "receive")
    post(merchant.answer(call, "offered", items[1]))
    assert merchant.free(items[1]) == 4


def test_offers_that_an_earlier_release_left_standing_lapse_at_the_next_sweep(
    council, merchant, items, call, offers, post, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr(automatic_steps, "_steps_owed", lambda *_: [])
        post([council.step(call, "confirm", response=offers[0]), council.step(call, "receive")])
    assert merchant.free(items[1]) == 0
    post(lapse_offers(council.store))
    assert merchant.free(items[1]) == 4


@pytest.fixture
def shared(council, fire, merchant, items, audience, post):
    """Two calls, and one offer of all four to both."""
    terms = {"category": ORR.Pump, "sites": [fire.uri], "audience": audience}
    first, second = post([desk.ask(None, 4, **terms) for desk in (council, merchant)])
    post(fire.answer(first, "offered", items[0], also_fulfils=[second.uri], audience=audience))
    return first, second


@pytest.mark.parametrize("dispatch_recorded", [True, False])
def test_a_requester_is_told_that_a_shared_load_has_gone_to_another(
    council, fire, merchant, shared, dispatch_recorded, post, alert_to
):
    first, second = shared
    alert_to(merchant.store)
    post(council.step(first, "confirm"))
    if dispatch_recorded:
        post(fire.step(first, "dispatch"))
    post(council.step(first, "receive"))
    with pytest.raises(Conflict, match="gone to someone else"):
        merchant.step(second, "confirm")
    assert [(desk.state(second), desk.thread(second).needed) for desk in (fire, merchant)] == [
        ("open", 4)
    ] * 2
    assert ["someone else" in alert.title for alert in recent_alerts(merchant.store, 9)] == [True]
    assert council.thread(first).total("received") == council.thread(first).total("promised") == 4


def test_a_confirm_that_crosses_a_shared_load_gets_nothing(council, fire, merchant, items, shared, post):
    first, second = shared
    post(council.step(first, "confirm"))
    post([fire.step(first, "dispatch"), merchant.step(second, "confirm")])
    assert [desk.state(second) for desk in (fire, merchant)] == ["open"] * 2
    assert (merchant.thread(second).commitments[0].taken, fire.free(items[0])) == (True, 0)
    post(fire.step(first, "return"))
    ended = "open" if items[0].consumable else "closed"
    assert (merchant.state(second), council.state(first), fire.free(items[0])) == ("open", ended, 4)


def test_a_site_that_sees_part_of_an_exchange_says_so_and_blames_nobody(council, fire, merchant, pump, post):
    first, second = post(
        [desk.ask(None, 2, category=ORR.Pump, sites=[fire.uri]) for desk in (council, merchant)]
    )
    post(fire.answer(first, "offered", pump, also_fulfils=[second.uri], audience="addressees"))
    post([council.step(first, "confirm"), merchant.step(second, "confirm")])
    post(fire.step(second, "dispatch"))
    seen, whole = (RequestObject.of(desk.store, MEMBER, desk.thread(second)) for desk in (council, merchant))
    assert [(update.step, update.fault) for update in seen.updates] == [("dispatch", None)]
    assert (seen.partial_view, whole.partial_view) == (True, False)


def test_the_two_sides_still_see_a_step_that_is_out_of_turn(council, fire, loan, post):
    promise = fire.thread(loan).responses[0].uri
    wrong = post(
        fire.do(lambda tx: tx.add(Update(request=loan.uri, response=promise, step="return", quantity=1)))
    )
    assert list(council.thread(loan).ignored_as_seen_by(council.uri)) == [wrong.uri]
