"""Counts of equipment that goes out on loan and comes back meanwhile."""

import pytest

from sierra.stock.schemas import MovementDraft
from sierra.stock.services.movements import make_movement
from sierra.stock.services.stock_card import movements_of
from tests.support.spreadsheets import load
from tests.support.stock import moments_offered
from tests.support.web import errors_of, text_of


class Pumps:
    """Ten pumps, of which the site's own crews have booked six."""

    def __init__(self, keeper, clock):
        self.keeper, self.uri = keeper, keeper.add(name="Pumps", quantity=10, consumable=False)
        asked = {"name": "Flood", "item": self.uri, "quantity": 6, "start": clock().isoformat()}
        self.request = keeper.api.post("/api/v1/requests", json=asked).json()["uri"]

    def step(self, step, quantity, **fields):
        draft = {"request": self.request, "step": step, "quantity": quantity} | fields
        return self.keeper.api.post("/api/v1/updates", json=draft).raise_for_status().json()["uri"]

    @property
    def owned(self):
        return self.keeper.get(self.uri)["quantity"]


@pytest.fixture
def pumps(keeper, clock):
    return Pumps(keeper, clock)


def test_the_card_has_every_loan_and_still_adds_up_to_what_is_owned(keeper, pumps):
    dispatch = pumps.step("dispatch", 6)
    pumps.step("correct", 5, corrects=dispatch)
    pumps.step("return", 3)
    pumps.step("write-off", 1)
    assert [(it["reason"], it["change"], it["lent"], it["on_shelf"]) for it in keeper.card(pumps.uri)] == [
        ("opening", 10, 0, 10),
        ("lent", 0, 6, 4),
        ("corrected", 0, -1, 5),
        ("returned", 0, -3, 8),
        ("lost", -1, -1, 8),
    ]
    assert "Lent out +6 on loan 10 4 on the shelf" in text_of(keeper.page(pumps.uri, "card"))


@pytest.mark.parametrize(("moment", "seen"), [(0, 10), (1, 6), (2, 4), (3, 10)])
def test_a_count_between_loans_that_cancel_out_changes_nothing(keeper, pumps, moment, seen):
    page = keeper.page(pumps.uri, "count")
    for step, quantity in [("dispatch", 4), ("dispatch", 2), ("return", 6)]:
        pumps.step(step, quantity)
    asked = keeper.browser.submit(page, {"quantity": str(seen)})
    done = keeper.browser.submit(asked, {"counted_at": moments_offered(asked, "counted_at")[moment]})
    assert (errors_of(done), pumps.owned) == ([], 10)


@pytest.mark.parametrize(("back", "owned"), [("6", 10), ("4", 12), ("0", 16)])
def test_a_count_above_the_books_asks_whether_loans_are_back(keeper, pumps, back, owned):
    pumps.step("dispatch", 6)
    asked = keeper.browser.submit(keeper.page(pumps.uri, "count"), {"quantity": "10"})
    assert "6 more than expected, with 6 on loan" in str(errors_of(asked))
    assert "between 0 and 6" in str(errors_of(keeper.browser.submit(asked, {"unconfirmed": "7"})))
    keeper.browser.submit(asked, {"unconfirmed": back})
    pumps.step("return", 6)
    assert pumps.owned == owned


@pytest.mark.parametrize("moment", [0, 1])
def test_a_return_that_is_confirmed_during_a_review_is_added_once(keeper, pumps, moment):
    pumps.step("dispatch", 6)
    counting = keeper.browser.submit(keeper.browser.get("/stocktakes"), {"place": " "})
    review = keeper.browser.submit(counting, {"count-1": "10"})
    pumps.step("return", 6)
    asked = keeper.browser.submit(review, {"comment": ""})
    page = keeper.browser.submit(asked, {"when-1": moments_offered(asked, "when-1")[moment]})
    if moment == 0:
        [error] = errors_of(page)
        assert "back from loan" in error
        page = keeper.browser.submit(page, {"back-1": "6"})
    assert "1 count has been posted" in text_of(page)
    assert pumps.owned == 10


def test_a_loan_that_was_counted_as_back_and_had_never_left_is_owned_once(keeper, pumps):
    dispatch = pumps.step("dispatch", 6)
    keeper.move(pumps.uri, "counted", 10, unconfirmed=6).raise_for_status()
    pumps.step("correct", 0, corrects=dispatch)
    assert pumps.owned == 10


def test_a_peers_receipt_shows_that_a_loan_left_and_its_correction_leaves_a_count(
    council, fire, pump, loan, post
):
    receipt = post(council.step(loan, "receive", 2))
    fire.do(make_movement, MovementDraft(resource=pump.uri, reason="counted", quantity=4))
    post(council.correct(receipt, 1))
    card = movements_of(fire.store, pump.uri)
    assert [(each.reason, each.lent) for each in card if each.lent] == [("lent", 2), ("corrected", -1)]
    assert (card[-1].on_shelf, card[-1].balance, fire.site.check()) == (4, 5, [])


def test_a_ledger_that_lacks_its_loans_fails_the_check_until_a_rebuild(fire, pump, loan):
    fire.step(loan, "dispatch", 2)
    with fire.store.database.transaction():
        fire.store.database.execute("DELETE FROM movements")
    assert fire.site.check() == [f"The stock card of {pump.uri} does not show what is out on loan."]
    fire.store.rebuild_indexes()
    assert (movements_of(fire.store, pump.uri)[-1].on_shelf, fire.site.check()) == (3, [])


@pytest.mark.parametrize(("answer", "owned"), [("back", 6), ("extra", 8)])
def test_an_import_of_more_on_hand_asks_whether_loans_are_back(council, fire, post, answer, owned):
    load(fire.store, "Item,Qty on hand\nLamps,5\n", audience="public")
    [lamps] = map(post, fire.own_resources())
    request = post(council.ask(lamps, 2))
    fire.answer(request)
    fire.step(request, "dispatch")
    report = load(fire.store, "Item,Qty on hand\nLamps,6\n", matches={f"back:{lamps.slug}": answer})
    assert "Lamps: 3 more than expected" in [doubt.text for doubt in report.doubts]
    assert fire.item(lamps).quantity == owned


def test_a_cell_that_was_imported_during_a_loan_changes_nothing_however_often_it_comes(council, fire, post):
    load(fire.store, "Item,Qty on hand,Remark\nLamps,5,\n", audience="public")
    [lamps] = map(post, fire.own_resources())
    request = post(council.ask(lamps, 2))
    fire.answer(request)
    fire.step(request, "dispatch")
    load(fire.store, "Item,Qty on hand,Remark\nLamps,2,\n")
    fire.step(request, "return")
    for remark in "abc":
        load(fire.store, f"Item,Qty on hand,Remark\nLamps,2,{remark}\n")
    assert fire.item(lamps).quantity == 4


@pytest.mark.parametrize(("gone", "owned"), [("6", 10), ("5", 9), ("0", 4)])
def test_a_short_count_asks_what_has_left_with_no_dispatch_recorded(keeper, pumps, gone, owned):
    asked = keeper.browser.submit(keeper.page(pumps.uri, "count"), {"quantity": "4"})
    assert "6 less than expected, with 6 promised" in str(errors_of(asked))
    assert "between 0 and 6" in str(errors_of(keeper.browser.submit(asked, {"undispatched": "7"})))
    keeper.browser.submit(asked, {"undispatched": gone})
    assert pumps.owned == owned


@pytest.mark.parametrize(("said", "owned"), [({"undispatched": 6}, 10), ({}, 4)])
def test_a_programs_count_stands_unless_it_says_what_has_left(keeper, pumps, said, owned):
    assert keeper.move(pumps.uri, "counted", 4, undispatched=7).status_code == 422
    assert keeper.move(pumps.uri, "used", 1, undispatched=1).status_code == 422
    keeper.move(pumps.uri, "counted", 4, **said).raise_for_status()
    assert pumps.owned == owned


@pytest.mark.parametrize(("answer", "after_dispatch"), [("left", 55), ("short", 15), (None, 15)])
def test_an_import_of_less_on_hand_asks_what_has_left_and_forgets_the_answer(
    council, fire, post, answer, after_dispatch
):
    listing = "Item,Qty on hand,Consumable\nSoap,{},yes\n".format
    load(fire.store, listing(100), audience="public")
    [soap] = map(post, fire.own_resources())
    request = post(council.ask(soap, 40))
    fire.answer(request)
    report = load(fire.store, listing(55), matches={f"left:{soap.slug}": answer} if answer else {})
    assert "Soap: 45 less than expected" in [doubt.text for doubt in report.doubts]
    fire.step(request, "dispatch")
    assert fire.item(soap).quantity == after_dispatch
    fire.answer(post(council.ask(soap, 10)))
    load(fire.store, listing(5))
    assert fire.item(soap).quantity == 5


def test_a_stocktake_leaves_on_the_books_what_a_late_dispatch_takes_off(keeper, pumps):
    counting = keeper.browser.submit(keeper.browser.get("/stocktakes"), {"place": " "})
    asked = keeper.browser.submit(keeper.browser.submit(counting, {"count-1": "4"}), {})
    assert "has left already" in str(errors_of(asked))
    keeper.browser.submit(asked, {"gone-1": "6"})
    pumps.step("dispatch", 6)
    assert (pumps.owned, keeper.card(pumps.uri)[-1]["on_shelf"]) == (10, 4)


@pytest.mark.parametrize(("expires", "warned"), [("2020-01-01", True), ("2999-01-01", False)])
def test_adding_stock_to_an_expired_lot_is_warned_of(keeper, expires, warned):
    uri = keeper.add(name="Milk", quantity=1, expires=expires)
    assert ("This lot has expired" in text_of(keeper.page(uri, "add"))) == warned


def test_a_movements_form_says_what_is_out_of_service(keeper):
    uri = keeper.add(name="Tents", quantity=10, out_of_service=3)
    assert "Of that, out of service: 3." in text_of(keeper.page(uri, "use"))
