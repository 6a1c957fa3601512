import pytest

from sierra.errors import Conflict
from sierra.federation import lost_messages
from sierra.federation.polling import feed_client
from sierra.federation.wire.headers import LostMessage
from sierra.spreadsheets.imports.saving import DRAFTED_FROM
from sierra.stock.services.stock_card import movements_of
from tests.support.exchange import Desk, day
from tests.support.spreadsheets import load, resources
from tests.support.web import document, text_of


def card(town, item):
    return [(each.reason, each.change, each.on_shelf) for each in movements_of(town.fire.store, item.uri)]


def assert_none_to_promise(town, item, quantity=1, **fields):
    request = town.ask(town.merchant, item, quantity, **fields)
    with pytest.raises(Conflict, match="Held for promises that peers say"):
        town.fire.answer(request)
    return request


def test_a_lost_loan_is_held_until_it_is_reinstated_and_then_runs_its_course(either_town):
    town = either_town
    town.back_up()
    loan = town.lend(town.pump, 10, "dispatch")
    town.restore()
    assert_none_to_promise(town, town.pump, start=day(20), stop=day(21))
    assert town.merchant.free(town.pump) == 0
    assert "Fire accepted" in town.page()
    assert "Held until you decide: Pump × 10" in town.page()
    assert "Do not send them again" in town.page(f"/copy?uri={loan.uri}", "member")

    assert "No lost message is waiting" in text_of(town.press("Reinstate"))
    town.assert_agreed(loan, "dispatched")
    for desk, step in ((town.council, "receive"), (town.council, "release"), (town.fire, "return")):
        desk.step(loan, step)
        town.network.settle()
    town.assert_agreed(loan, "closed")
    assert card(town, town.pump) == [("opening", 10, 10), ("lent", 0, 0), ("returned", 0, 10)]
    assert town.merchant.free(town.pump) == 10


def test_a_released_promise_frees_its_stock_and_is_open_again_at_both_ends(either_town):
    town = either_town
    town.back_up()
    loan = town.lend(town.pump, 10)
    town.restore()
    other = assert_none_to_promise(town, town.pump)
    town.press("Release")
    town.assert_agreed(loan, "open")
    assert "no longer stands" in town.council.thread(loan).updates[-1].comment
    town.fire.answer(other)


@pytest.mark.parametrize("received", [0, 150, 300])
@pytest.mark.parametrize("answer_is_lost", [True, False])
def test_dispatched_consumables_leave_the_books_once(town, answer_is_lost, received):
    town.back_up()
    order = town.lend(town.bags, 300)
    if not answer_is_lost:
        town.back_up()
    for quantity in (100, 200):
        town.fire.step(order, "dispatch", quantity)
    town.network.settle()
    if received:
        town.council.step(order, "receive", received)
    town.restore()
    with pytest.raises(Conflict, match="100 free"):
        town.fire.answer(town.ask(town.merchant, town.bags, 101))
    town.press("Reinstate")
    assert town.fire.item(town.bags).quantity == town.fire.free(town.bags) == 100
    assert town.council.thread(order).total("dispatched") == 300
    town.assert_agreed(order, {0: "dispatched", 150: "received", 300: "closed"}[received])


def test_a_count_made_since_the_restore_is_not_undone(town):
    town.back_up()
    town.lend(town.bags, 300, "dispatch")
    town.restore()
    count = {"resource": town.bags.uri, "reason": "counted", "quantity": 100}
    town.web().api("member").post("/api/v1/movements", json=count).raise_for_status()
    town.press("Reinstate")
    assert town.fire.item(town.bags).quantity == 100
    assert town.fire.site.check() == []


def test_a_lost_extension_holds_the_extra_days(town):
    loan = town.lend(town.pump, 10)
    town.back_up()
    town.council.step(loan, "extend", stop=day(9))
    town.network.settle()
    town.fire.step(loan, "agree")
    town.network.settle()
    town.restore()
    assert_none_to_promise(town, town.pump, start=day(7), stop=day(8))
    town.press("Reinstate")
    assert town.fire.thread(loan).commitments[0].stop == day(9)


def test_the_hold_ends_when_the_requester_cancels(town):
    town.back_up()
    loan = town.lend(town.pump, 10)
    town.restore()
    town.council.step(loan, "cancel")
    town.fire.answer(town.ask(town.merchant, town.pump, 10))
    town.press("Reinstate")
    town.assert_agreed(loan, "cancelled")


def test_stock_promised_again_meanwhile_must_be_withdrawn_before_reinstating(town):
    town.back_up()
    loan = town.ask(town.council, town.pump, 10, audience="addressees")
    town.fire.answer(loan)
    town.network.settle()
    town.restore(settle=False)
    town.network.partition(town.fire.site, town.council.site)
    other = town.ask(town.merchant, town.pump, 10)
    town.fire.answer(other)
    town.network.heal()
    town.network.settle()
    refusal = town.press("Reinstate")
    assert refusal.status_code == 409
    assert "10 for Merchant" in text_of(refusal)
    town.fire.step(other, "withdraw")
    town.press("Reinstate")
    town.assert_agreed(loan, "accepted")


def test_a_page_that_is_out_of_date_decides_nothing(town):
    town.back_up()
    town.lend(town.pump, 10)
    town.restore()
    browser = town.web().browser("admin")
    stale = browser.get("/peers/lost")
    town.press("Release")
    assert "decided already" in text_of(browser.submit(stale, button="Reinstate"))
    assert town.fire.free(town.pump) == 10


def add_by_hand(town):
    town.fire.stock("Boat", 2)


def add_misspelt_and_rename(town):
    line = town.fire.stock("Baot", 2)
    town.web().api("member").patch(f"/api/v1/resources/{line.slug}", json={"name": "Boat"})


def add_by_a_large_import(town, **options):
    rows = "".join(f"Boat hook {number},1\n" for number in range(DRAFTED_FROM))
    load(town.fire.store, f"name,quantity\n{rows}Boat,2\n", **options)


@pytest.mark.parametrize("add_again", [add_by_hand, add_misspelt_and_rename, add_by_a_large_import])
def test_a_promise_of_a_line_that_was_lost_too_is_held_once_the_line_is_back(town, add_again):
    town.back_up()
    boat = town.fire.stock("Boat", 2)
    town.network.settle()
    loan = town.lend(boat, 2)
    town.restore()
    assert "add it again first" in town.page()
    add_again(town)
    [boat] = [line for line in resources(town.fire.store) if line.name == "Boat"]
    assert town.fire.free(boat) == 0
    town.press("Reinstate")
    town.assert_agreed(loan, "accepted")
    assert town.fire.free(boat) == 0


def test_a_promise_that_is_reported_while_its_line_is_being_imported_is_held(town):
    town.back_up()
    boat = town.fire.stock("Boat", 2)
    town.network.settle()
    town.lend(boat, 2)
    town.restore(settle=False)
    calls = [town.network.settle]
    add_by_a_large_import(town, progress=lambda done, total: calls and done == total and calls.pop()())
    [boat] = [line for line in resources(town.fire.store) if line.name == "Boat"]
    assert (calls, town.fire.free(boat)) == ([], 0)


@pytest.mark.parametrize(
    ("button", "state", "free"), [("Reinstate", "accepted", 0), ("Release", "cancelled", 3)]
)
def test_a_lost_request_of_our_own_is_reinstated_or_cancelled(town, button, state, free):
    van = town.council.stock("Van", 3)
    town.network.settle()
    town.back_up()
    request = town.ask(town.fire, van, 3)
    town.council.answer(request)
    town.restore()
    town.press(button)
    town.assert_agreed(request, state)
    assert town.council.free(van) == free


def test_a_long_comment_does_not_keep_a_promise_from_being_held(town):
    town.back_up()
    town.fire.answer(town.ask(town.council, town.pump, 10), comment="é" * 1500)
    town.network.settle()
    town.restore()
    assert_none_to_promise(town, town.pump)


@pytest.fixture
def bare_facts(monkeypatch):
    """Peers tell only what release 0.2.0 does."""
    whole = lost_messages.summary_of
    monkeypatch.setattr(
        lost_messages, "summary_of", lambda *about: whole(*about).model_copy(update={"rest": {}})
    )


def test_where_a_peer_gives_only_a_name_each_such_line_is_held_until_one_is_chosen(town, bare_facts):
    lots = [
        town.fire.stock("Water", 50, consumable=True, lot=lot, category=town.pump.types[0]) for lot in "AB"
    ]
    town.back_up()
    order = town.ask(town.council, town.bags, 50, unit=None)
    town.fire.answer(order, item=lots[1], quantity=50, covers=50)
    town.fire.step(order, "dispatch")
    town.network.settle()
    town.restore()
    assert [town.fire.free(lot) for lot in lots] == [0, 0]
    response = town.council.thread(order).responses[0]
    town.press("Reinstate", **{f"item {response.uri}": lots[1].uri})
    assert [town.fire.free(lot) for lot in lots] == [50, 0]
    town.assert_agreed(order, "dispatched")


def lie(town, monkeypatch, *claims):
    """The merchant says in its polls that it holds these messages of the fire service's."""

    def kept(store, site):
        return (
            [each.uri for each in claims] if (store.uri, site) == (town.merchant.uri, town.fire.uri) else []
        )

    monkeypatch.setattr(feed_client, "kept_from", kept)
    monkeypatch.setattr(
        lost_messages, "summary_of", lambda store, site, uri: next(c for c in claims if c.uri == uri)
    )
    town.network.settle()


def promise(town, request, slug="made-up", **changes):
    facts = {"status": "accepted", "quantity": "4", "item_name": "Pump", "request": request.uri}
    facts |= {"start": day(1).isoformat(), "stop": day(5).isoformat()}
    return LostMessage(uri=f"{town.fire.uri}response/{slug}", kind="responses", facts=facts, rest=changes)


def test_a_false_claim_is_shown_as_a_peers_word_and_changes_no_record(town, monkeypatch):
    request = town.ask(town.merchant, town.pump, 4)
    before = town.fire.store.journal.position
    lie(town, monkeypatch, promise(town, request))
    assert "only a peer's word" in town.page()
    assert town.fire.state(request) == "open"
    town.press("Dismiss as untrue")
    assert town.fire.store.journal.position == before
    town.fire.answer(town.ask(town.council, town.pump, 10))


def test_claims_that_cannot_be_true_hold_nothing_and_say_why(town, monkeypatch):
    request = town.ask(town.merchant, town.pump, 4)
    lie(
        town,
        monkeypatch,
        promise(town, request, "greedy", quantity="10"),
        promise(town, request, "odd", quantity=["<b>"], counter="x"),
        promise(town, request, "../resource/pump"),
        promise(town, request, "anothers", item=f"{town.council.uri}resource/van", item_name="Van"),
        LostMessage(uri=f"{town.fire.uri}update/a", kind="updates", rest={"request": {"a": 1}, "step": 3}),
        LostMessage(uri=f"{town.fire.uri}x", kind="nonsense"),
    )
    shown = town.page()
    assert shown.count("This cannot be reinstated") == 6
    assert all(why in shown for why in ("more than was asked for", "makes no sense", "no such resource"))
    assert "Reinstate " not in shown.partition("Reinstate what")[0]
    town.fire.answer(town.ask(town.council, town.pump, 10))
    assert "No lost message is waiting" in text_of(town.press("Dismiss all that only Merchant tells of"))


def test_a_folder_that_was_copied_back_is_caught_by_what_peers_hold(either_town):
    town = either_town
    copy = town.network.copy(town.fire.site)
    loan = town.lend(town.pump, 10, "dispatch")
    town.network.clock.advance(minutes=1)
    town.fire = Desk.at(town.network.restart(town.fire.site, copy))
    town.network.settle()
    assert_none_to_promise(town, town.pump)
    town.press("Reinstate")
    town.assert_agreed(loan, "dispatched")


def test_a_decision_that_frees_stock_is_not_one_press_away(town):
    town.back_up()
    town.lend(town.pump, 10)
    town.restore()
    page = document(town.web().browser("admin").get("/peers/lost"))
    assert page.xpath("//main//button[not(ancestor::details)]/@value") == ["reinstate"]
    assert page.xpath("//main//details[not(@open)]//button/@value") == ["release", "dismiss"]


def test_many_lost_promises_are_reinstated_at_once_apart_from_a_doubtful_one(town):
    town.back_up()
    loans = [town.lend(town.pump, 5), town.lend(town.pump, 5, "dispatch")]
    loads = [town.lend(town.bags, 100, "dispatch") for _ in range(2)]
    boat = town.fire.stock("Boat", 1)
    town.network.settle()
    town.lend(boat, 1)
    town.restore()
    browser = town.web().browser("admin")
    stale = browser.get("/peers/lost")

    shown = text_of(town.press("Reinstate all 4"))
    assert "Reinstated the messages of 4 requests" in shown
    assert ("no such resource" in shown, "several at once" in shown) == (True, False)
    assert browser.submit(stale, button="Reinstate all 4").status_code == 409
    for request, state in zip([*loans, *loads], ["accepted", *["dispatched"] * 3], strict=True):
        town.assert_agreed(request, state)
    assert card(town, town.bags) == [
        ("opening", 400, 400),
        ("dispatched", -100, 300),
        ("dispatched", -100, 200),
    ]


def test_none_of_many_is_reinstated_if_the_stock_of_one_has_been_promised_again(town):
    town.back_up()
    town.lend(town.bags, 100, "dispatch")
    loan = town.ask(town.council, town.pump, 10, audience="addressees")
    town.fire.answer(loan)
    town.network.settle()
    town.restore(settle=False)
    town.network.partition(town.fire.site, town.council.site)
    town.fire.answer(town.ask(town.merchant, town.pump, 10))
    town.network.heal()
    town.network.settle()
    refusal = text_of(town.press("Reinstate all 2"))
    assert f"Nothing was reinstated, because of “{loan.name}”" in refusal
    assert (card(town, town.bags), "Reinstate all 2" in refusal) == ([("opening", 400, 400)], True)
