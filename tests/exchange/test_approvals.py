"""A second person's approval: what needs it, what is held meanwhile, and what the other side sees."""

from contextlib import suppress

import pytest

from sierra.accounts.users import get_user
from sierra.errors import Conflict, Forbidden, Invalid
from sierra.exchange.approvals.models import Approval, Outcome, pending_approvals
from sierra.exchange.approvals.policy import ApprovalPolicy, set_policy
from sierra.exchange.costs.rates import RateDraft, set_rate
from sierra.exchange.lifecycle.approval_notes import suppliers_awaiting_approval
from sierra.exchange.lifecycle.messages import Request
from sierra.exchange.lifecycle.offline_party import Party
from sierra.exchange.schemas.drafts import OrderDraft
from sierra.exchange.services.approvals import decide, holding_for_approval
from sierra.exchange.services.requests import make_order
from sierra.exchange.services.uncovered_needs import ask_next, do_without
from sierra.exchange.tracking.request_lists import summary_of
from sierra.records.audience import MEMBER
from sierra.records.namespaces import ORR
from sierra.stock.services.resources import edit_resource
from sierra.storage.erasure import erase
from sierra.storage.integrity_check import check
from tests.support.exchange import PageOfficer, day
from tests.support.web import document, ensure_user, text_of

API = "/api/v1"


def require(desk, **policy):
    for name in ("member", "admin", "carer"):
        ensure_user(desk.store, name)
    desk.do(set_policy, ApprovalPolicy(**policy))


def submit(desk, action, *arguments, **fields):
    """Do something as the user `member`, and return the approval that it awaits, if any."""
    with desk.store.write("member") as tx, holding_for_approval(tx) as approvals:
        action(*arguments, **fields)
    return next(iter(approvals), None)


def settle(desk, approval, user="admin", outcome=Outcome.APPROVED, reason=None):
    with desk.store.write(user) as tx:
        return decide(tx, approval.uri, get_user(desk.store, user), outcome, reason)


def outcome_of(desk, approval):
    return desk.store.get(Approval, approval.uri).outcome


@pytest.fixture
def asked(council, fire, pump, post):
    require(fire, lending="always")
    return post(council.ask(pump, 3))


@pytest.fixture
def held(fire, asked, post):
    return post(submit(fire, fire.answer, asked, comment="Secret terms"))


def test_a_held_answer_holds_stock_and_promises_nothing(council, fire, merchant, pump, asked, held, post):
    assert (fire.free(pump), council.free(pump)) == (2, 2)
    assert (council.state(asked), fire.state(asked)) == ("open", "open")
    assert suppliers_awaiting_approval(council.thread(asked)) == [fire.uri]
    assert not any("Secret" in entry.record.body for entry in council.store.journal.after())
    with pytest.raises(Conflict, match="1 short"):
        submit(fire, fire.answer, post(merchant.ask(pump, 3)))
    with pytest.raises(Conflict, match="short of its bookings"):
        fire.do(lambda tx: edit_resource(tx, fire.item(pump).changed(quantity=2)))
    assert check(fire.store) == []


def test_an_approved_answer_is_sent_as_it_was_and_books_once(council, fire, pump, asked, held, post):
    post(settle(fire, held))
    thread = council.thread(asked)
    assert (thread.state, thread.responses[0].comment, council.free(pump)) == ("accepted", "Secret terms", 2)
    assert (suppliers_awaiting_approval(thread), len(thread.updates)) == ([], 1)
    with pytest.raises(Conflict, match="Approved by admin"):
        settle(fire, held, "carer")


@pytest.mark.parametrize(
    "end",
    [
        lambda fire, held: settle(fire, held, "carer", Outcome.REFUSED, "We need them"),
        lambda fire, held: settle(fire, held, "member", Outcome.WITHDRAWN),
        lambda fire, held: fire.do(erase, held.uri),
    ],
)
def test_an_answer_that_will_not_go_frees_its_stock_and_the_other_side_is_told(
    council, fire, pump, asked, held, post, end
):
    post(end(fire, held))
    assert (council.free(pump), council.state(asked)) == (5, "open")
    assert [note.cause for note in council.thread(asked).updates] == ["awaiting-approval", "not-approved"]


@pytest.mark.parametrize("end", ["cancel", "erase", "reject"])
def test_a_held_answer_lapses_when_its_request_moves_on(council, fire, pump, asked, held, post, end):
    if end == "reject":
        post(fire.answer(asked, "rejected"))
    else:
        post(council.step(asked, "cancel") if end == "cancel" else council.do(erase, asked.uri))
    assert (outcome_of(fire, held), council.free(pump)) == ("lapsed", 5)


def test_nobody_approves_their_own_and_a_site_can_keep_it_to_administrators(fire, held):
    with pytest.raises(Forbidden, match="their own"):
        settle(fire, held, "member")
    require(fire, lending="always", approvers="administrator")
    with pytest.raises(Forbidden, match="Administrator"):
        settle(fire, held, "carer")
    with pytest.raises(Forbidden):
        settle(fire, held, "carer", Outcome.WITHDRAWN)
    with pytest.raises(Conflict, match="immediate"):
        settle(fire, held, "member", Outcome.WENT_AHEAD, "Hurry")


def test_the_same_need_cannot_be_held_twice(fire, pump, council, post):
    require(fire, lending="always")
    request = post(council.ask(pump, 2))
    submit(fire, fire.answer, request, quantity=1)
    with pytest.raises(Conflict, match="awaits approval already"):
        submit(fire, fire.answer, request)
    assert submit(fire, fire.answer, request, quantity=1) and fire.free(pump) == 3


def test_what_cannot_wait_for_approval_is_refused_and_what_needs_none_goes(council, fire, pump, asked):
    with pytest.raises(Conflict, match="second person"):
        fire.answer(asked)
    require(fire, lending="always", requesting="always")
    assert fire.state(fire.ask(pump)) == "accepted"
    assert fire.answer(asked, "rejected")


@pytest.mark.parametrize(
    ("rate", "terms", "needed"),
    [
        (None, {}, False),
        (None, {"cost": 100, "currency": "gbp"}, False),
        (None, {"cost": "100.01", "currency": "GBP"}, True),
        (None, {"cost": 1, "currency": "EUR"}, True),
        (None, {"cost": 1}, True),
        (8, {}, False),
        (9, {}, True),
        (9, {"cost": 0}, True),
    ],
)
def test_above_a_limit_an_answer_counts_at_its_cost_or_at_the_rate(
    council, fire, pump, post, rate, terms, needed
):
    require(fire, lending="above", limit=100, currency="GBP")
    if rate:
        fire.do(set_rate, pump, RateDraft(amount=rate, currency="GBP", per="day"))
    assert bool(submit(fire, fire.answer, post(council.ask(pump, 3)), **terms)) is needed


def test_neither_splitting_an_answer_nor_correcting_it_upwards_gets_round_the_limit(
    council, fire, pump, post
):
    require(fire, lending="above", limit=100, currency="GBP")
    request = post(council.ask(pump, 5))
    first = fire.answer(request, quantity=2, cost=80, currency="GBP")
    settle(fire, submit(fire, fire.correct, first, 3), outcome=Outcome.REFUSED)
    second = settle(fire, submit(fire, fire.answer, request, quantity=2, cost=80, currency="GBP"))
    assert second.outcome == "approved"
    fire.correct(first, 1)
    fire.correct(first, 2)


def test_a_dear_offer_is_confirmed_only_with_approval(officers, council, fire, pump, post):
    require(council, requesting="above", limit=100, currency="GBP")
    call = post(council.ask(category=ORR.Pump, quantity=4, everyone=True))
    post(fire.answer(call, "offered", pump, cost=200, currency="GBP"))
    approval = post(submit(council, council.step, call, "confirm", 3))
    assert fire.state(call) == "offered"
    assert "Confirm the offer from Fire: Pump × 3 · 150 GBP" in officers[0].see(call).text
    assert "Take it back" in officers[0].follow("See it").buttons
    post(settle(council, approval))
    assert fire.thread(call).total("promised") == 3


def test_an_amendment_cancels_the_old_request_only_once_it_is_approved(council, fire, pump, loan, post):
    require(council, requesting="always")
    approval = post(submit(council, council.ask, pump, 4, replaces=loan.uri))
    assert (fire.state(loan), fire.store.select(Request, MEMBER).count()) == ("accepted", 1)
    new = council.store.get(Request, post(settle(council, approval)).request)
    assert (fire.state(loan), fire.state(new), new.quantity) == ("cancelled", "open", 4)


def test_a_policy_needs_two_people_and_a_limit_its_currency(fire):
    with pytest.raises(Invalid, match="second member"):
        fire.do(set_policy, ApprovalPolicy(lending="always"))
    with pytest.raises(Invalid, match="currency"):
        require(fire, lending="above", limit=5)


def test_the_pages_hold_an_answer_and_a_colleague_approves_it(officers, fire, pump, council, portal, post):
    chief = PageOfficer(fire, portal, post, "admin")
    chief.open("/approvals/settings").press("Save", lending="always")
    request = post(council.ask(pump, 3))
    member = officers[1].see(request)
    twice = member.browser.filled(member.page, button="Accept")
    assert all("has not been sent" in text_of(member.browser.send(twice)) for _click in range(2))
    assert "Approve and send" not in post(member.see(request)).buttons
    assert text_of(member.page, "//details[@class='card']/summary") == "Give another answer"
    assert "An answer from Fire awaits their approval" in officers[0].see(request).text
    chief.open("/").follow("Awaits approval: 1").press("Approve and send")
    assert (chief.state, officers[0].see(request).state) == ("Accepted", "Accepted")
    assert "Approved by admin" in chief.text and "Approved by" not in officers[0].text


def test_an_answer_that_awaits_approval_already_leads_back_to_its_request(officers, fire, asked, held):
    page = officers[1].see(asked).press("Accept", quantity="2")
    assert "That awaits approval already" in page.text
    assert page.state == "Open"


def test_an_immediate_request_goes_ahead_with_a_reason_that_is_logged_here(
    officers, council, fire, pump, post
):
    require(council, requesting="always")
    page = officers[0].open("/requests/new", item=pump.uri)
    page.page = page.browser.submit(page.page, {"priority": "immediate", "quantity": "2"})
    assert "Ask Fire: Pump × 2" in page.text and post(fire).store.select(Request, MEMBER).count() == 0
    assert "Say why" in page.press("Go ahead without approval", 422).text
    assert page.press("Go ahead without approval", reason="Chief is asleep").state == "Open"
    assert fire.store.select(Request, MEMBER).count() == 1
    assert (
        "member went ahead without approval" in page.open("/activity").text and "Chief is asleep" in page.text
    )
    assert "without approval" in text_of(page.web.browser("admin").get("/audit"))
    assert not any("asleep" in entry.record.body for entry in fire.store.journal.after())


def test_a_held_call_keeps_the_organisation_that_was_typed_in(officers, council, pump):
    require(council, requesting="always")
    page = officers[0].open("/requests/new", category=ORR.Pump)
    page.page = page.browser.submit(page.page, {"organisation": "Brook Farm"})
    sent = council.store.get(Request, settle(council, pending_approvals(council.store).first()).request)
    assert council.store.select(Party, MEMBER).first().uri in sent.sites


def test_the_api_answers_202_for_a_fleet_and_an_order_and_sends_each_whole(
    officers, council, fire, pump, post
):
    fire.stock("Pump", 2)
    require(fire, lending="always")
    require(council, requesting="always")
    order = {"start": day(1).isoformat(), "items": [{"item": pump.uri, "quantity": 6, "any_line": True}] * 2}

    def approve(officer, path, body):
        member, admin = officer.web.api("member"), officer.web.api("admin")
        held = [member.post(API + path, json=body, headers={"Idempotency-Key": "k"}) for _retry in range(2)]
        assert (held[0].status_code, held[0].json()) == (202, held[1].json())
        (approval,) = member.get(f"{API}/approvals", params={"outcome": "pending"}).json()["items"]
        decision = f"{API}/approvals/{approval['uri'].rpartition('/')[2]}/decision"
        replies = [each.post(decision, json={"outcome": "approved"}) for each in (member, admin)]
        assert ([each.status_code for each in replies], len(approval["lines"])) == ([403, 200], 2)
        return post(replies[1].json()["request"])

    first = approve(officers[0], "/orders", order)
    assert [each.order for each in fire.store.select(Request, MEMBER)] == [first, first]
    approve(officers[1], "/answers", {"request": first, "status": "accepted"})
    assert council.thread(council.store.get(Request, first)).total("promised") == 6


def test_accepting_many_at_once_holds_each_and_says_so(officers, fire, pump, asked):
    page = officers[1].open("/requests", needs="answer")
    ticked = document(page.page).xpath("//input[@name='ticked']/@value")
    answers = {"action": "accept", "ticked": ticked, "confirmed": "true"}
    assert "awaits a colleague's approval" in text_of(
        page.web.api("member").post("/requests/bulk", data=answers)
    )
    assert (fire.state(asked), fire.free(pump)) == ("open", 2)


def test_nothing_is_held_of_an_action_that_failed_halfway(fire, pump, asked):
    def answer_too_much():
        with suppress(Conflict), fire.store.write("member"):
            fire.answer(asked, quantity=2)
            fire.answer(asked, quantity=2)

    assert (submit(fire, answer_too_much), fire.free(pump)) == (None, 5)


def test_a_dear_acceptance_by_telephone_is_an_offer_until_it_is_approved(officers, council, pump, post):
    require(council, requesting="above", limit=100, currency="GBP")
    request = post(council.ask(pump))
    page = officers[0].see(request).follow("Log a phoned answer")
    sent = page.browser.submit(page.page, {"organisation": "Hire Ltd", "cost": "900", "currency": "GBP"})
    assert "Confirm the offer from Hire Ltd: Pump × 1 · 900 GBP" in text_of(sent)
    assert council.state(request) == "offered"
    settle(council, pending_approvals(council.store).first())
    assert council.state(request) == "accepted"


def test_the_limit_is_for_a_whole_order_at_both_sites(council, fire, pump, post):
    for desk in (council, fire):
        require(desk, lending="above", requesting="above", limit=100, currency="GBP")
    items = [{"item": item.uri} for item in (pump, post(fire.stock("Hose")))]
    first, second = post(council.do(make_order, OrderDraft(items=items, start=day(1))))
    terms = {"status": "offered", "cost": 60, "currency": "GBP"}
    assert submit(fire, fire.answer, first, **terms) is None
    post(settle(fire, submit(fire, fire.answer, second, **terms)))
    assert submit(council, council.step, first, "confirm") is None
    assert submit(council, council.step, second, "confirm")


def test_a_correction_upwards_holds_its_stock_until_it_is_approved(officers, council, fire, pump, post):
    request = post(council.ask(pump, 5))
    answer = post(fire.answer(request, quantity=2))
    require(fire, lending="always")
    page = officers[1].see(request).follow("Correct").press("Correct the quantity", quantity="4")
    assert "Correct it to: Pump × 4" in page.text
    assert (council.thread(request).committed, council.free(pump)) == (2, 1)
    with pytest.raises(Conflict, match="awaits approval already"):
        submit(fire, fire.correct, answer, 3)
    post(settle(fire, pending_approvals(fire.store).first()))
    assert (council.thread(request).committed, council.free(pump)) == (4, 1)
    overtaken = submit(fire, fire.correct, answer, 5)
    post(fire.correct(answer, 1))
    assert (outcome_of(fire, overtaken), council.free(pump)) == ("lapsed", 4)


def test_a_higher_cost_awaits_approval_and_a_lower_one_does_not(council, fire, pump, post):
    request = post(council.ask(pump))
    answer = post(fire.answer(request, cost=500, currency="GBP"))
    require(fire, lending="above", limit=100, currency="GBP")
    assert submit(fire, fire.correct, answer, None, cost=400) is None
    approval = post(submit(fire, fire.correct, answer, None, cost=450))
    assert council.thread(request).commitments[0].price.cost == 400
    post(settle(fire, approval))
    assert council.thread(request).commitments[0].price.cost == 450


@pytest.mark.parametrize("promised", [0, 1])
def test_a_need_is_not_asked_for_twice_while_the_first_asking_awaits_approval(
    officers, council, fire, pump, post, promised
):
    request = post(council.ask(pump, 3))
    post(fire.answer(request, quantity=promised) if promised else fire.answer(request, "rejected"))
    require(council, requesting="always")
    submit(council, council.do, ask_next, request.uri)
    assert "Awaits approval" in text_of(officers[0].open("/").page, "//*[@id='cover']")
    assert "Ask Merchant: Pump" in officers[0].see(request).text
    with pytest.raises(Conflict, match="awaits approval already"):
        submit(council, council.do, ask_next, request.uri)


@pytest.mark.parametrize("found", [True, False])
def test_asking_elsewhere_lapses_once_the_rest_is_found_or_done_without(council, fire, pump, post, found):
    request = post(council.ask(pump, 3))
    post(fire.answer(request, quantity=1))
    require(council, requesting="always")
    approval = submit(council, council.do, ask_next, request.uri)
    assert outcome_of(council, approval) is Outcome.PENDING
    post(fire.answer(request, quantity=2) if found else council.do(do_without, request.uri))
    assert outcome_of(council, approval) is Outcome.LAPSED


def test_asking_the_next_supplier_takes_the_need_over_only_once_it_is_approved(
    council, fire, merchant, pump, post
):
    post(merchant.stock("Hire pump", 9, category=ORR.Pump))
    request = post(council.ask(pump, 3))
    post(fire.answer(request, quantity=1))
    require(council, requesting="always")
    approval = submit(council, council.do, ask_next, request.uri, merchant.uri)
    assert summary_of(council.store, request.uri).gap.quantity == 2
    settle(council, approval)
    assert summary_of(council.store, request.uri).gap is None


def test_a_confirmation_lapses_when_the_offer_is_corrected_while_it_awaits_approval(
    council, fire, pump, post
):
    require(council, requesting="above", limit=100, currency="GBP")
    call = post(council.ask(category=ORR.Pump, quantity=2, everyone=True))
    offer = post(fire.answer(call, "offered", pump, cost=300, currency="GBP"))
    approval = post(submit(council, council.step, call, "confirm"))
    post(fire.correct(offer, None, cost=900))
    with pytest.raises(Conflict, match="settled already"):
        settle(council, approval)
    assert (outcome_of(council, approval), council.queue("decision")) == ("lapsed", [call])
    post(settle(council, post(submit(council, council.step, call, "confirm"))))
    assert fire.state(call) == "accepted"


def test_an_answer_that_lapsed_with_a_cancel_is_not_awaited_once_that_is_taken_back(
    council, asked, held, post
):
    post(council.correct(post(council.step(asked, "cancel")), 0))
    assert (council.state(asked), suppliers_awaiting_approval(council.thread(asked))) == ("open", [])


def test_a_refused_request_is_on_the_home_page_until_it_is_dealt_with_or_over(officers, council, pump, clock):
    require(council, requesting="always")
    for name, stop in (("Cellar", day(2)), ("School", None)):
        held = submit(council, council.ask, pump, name=name, stop=stop)
        settle(council, held, outcome=Outcome.REFUSED, reason="Too dear")
    home = officers[0].open("/")
    assert "Refused, and not covered 2 Cellar Refused by admin “Too dear”" in home.text
    assert "Nothing needs you" not in home.text
    assert text_of(home.page, "//title").startswith("(2)")
    clock.now = day(2)
    assert "Refused, and not covered 1 School" in home.open("/").text
    assert "School" not in home.press("It is asked for again, or not needed").text
    assert text_of(home.see(held).page, "(//main//dd)[last()]") == "member"
