import re
from decimal import Decimal

import httpx
import pytest

from sierra.stock.services import stocktakes
from tests.support.stock import moments_offered
from tests.support.web import errors_of, text_of


@pytest.fixture
def depot(keeper):
    keeper.add(name="Elsewhere", place="Yard")
    return [
        keeper.add(name="Blankets", place="Depot"),
        keeper.add(name="Sandbags", place="Depot"),
        keeper.add(
            name="Water", place="depot", quantity=2, unit="pallets", pack_size=480, pack_unit="bottles"
        ),
    ]


def start(keeper, place="Depot"):
    return keeper.browser.submit(keeper.browser.get("/stocktakes"), {"place": place})


def post(keeper, review, **answers):
    return keeper.browser.submit(review, {"comment": ""} | answers)


def quantities(keeper, uris):
    return [keeper.get(uri)["quantity"] for uri in uris]


def test_counts_are_reviewed_and_then_posted_together_once(keeper, depot):
    counting = start(keeper)
    assert "Elsewhere" not in text_of(counting)
    review = keeper.browser.submit(counting, {"count-1": "100", "count-3": "720", "unit-3": "bottles"})
    assert "1 With a difference 1 As expected 1 Not counted" in text_of(review)
    assert quantities(keeper, depot) == [100, 100, 2]
    colleagues = keeper.browser.get(str(review.url))
    assert "2 counts have been posted" in text_of(post(keeper, review))
    assert post(keeper, colleagues).status_code == 409
    assert quantities(keeper, depot) == [100, 100, 1.5]
    assert [bool(keeper.get(uri)["last_counted"]) for uri in depot] == [True, False, True]
    assert [each["comment"] for each in keeper.card(depot[2])] == [None, "Stocktake 1."]


@pytest.mark.parametrize(
    ("reason", "answer", "left"),
    [("used", None, 63), ("used", 1, 93), ("received", None, 93), ("received", 0, 123)],
)
def test_what_moves_during_a_stocktake_is_not_undone(keeper, depot, reason, answer, left):
    start(keeper)
    keeper.move(depot[0], reason, 30)
    review = keeper.browser.submit(keeper.browser.get("/stocktakes/1"), {"count-1": "98"})
    assert "Meanwhile, 30" in text_of(review)
    keeper.move(depot[0], "used", 5)
    post(keeper, review, **({} if answer is None else {"when-1": moments_offered(review, "when-1")[answer]}))
    assert keeper.get(depot[0])["quantity"] == left


def test_two_people_count_one_place_and_nothing_unseen_is_posted(keeper, depot):
    one, other = start(keeper), start(keeper)
    first_review = keeper.browser.submit(one, {"count-1": "1"})
    keeper.browser.submit(other, {"count-2": "2"})
    again = post(keeper, first_review)
    assert (again.status_code, quantities(keeper, depot)) == (409, [100, 100, 2])
    post(keeper, again)
    assert quantities(keeper, depot) == [1, 2, 2]


def test_the_second_counter_of_a_line_is_shown_the_first_count(keeper, depot):
    one, other = start(keeper), start(keeper)
    keeper.browser.submit(one, {"count-1": "40", "count-2": "7"})
    asked = keeper.browser.submit(other, {"count-1": "55", "count-2": "7.0", "count-3": "1"})
    [error] = errors_of(asked)
    assert "member has meanwhile counted 40 of “Blankets”" in error
    post(keeper, keeper.browser.submit(asked, {"count-1": "95"}))
    assert quantities(keeper, depot) == [95, 7, 1]


@pytest.mark.parametrize(("unsent", "is_asked"), [("40.0", False), ("41", True), ("forty", True)])
def test_a_count_replaces_only_the_one_that_its_phone_showed_as_not_sent(keeper, depot, unsent, is_asked):
    one, other = start(keeper), start(keeper)
    keeper.browser.submit(one, {"count-1": "40"})
    as_on_phone = other.text.replace('name="shown-2"', 'name="unsent-count-1"')
    page = httpx.Response(200, html=as_on_phone, request=other.request)
    answer = keeper.browser.submit(page, {"count-1": "55", "unsent-count-1": unsent})
    assert ("has meanwhile counted 40" in text_of(answer)) == is_asked


def test_a_line_that_left_or_changed_its_unit_is_left_out(keeper, depot):
    counting = start(keeper)
    keeper.move(depot[0], "moved", 100, place="Yard")
    changes = {"quantity": 960, "unit": "bottles", "pack_size": None, "pack_unit": None}
    keeper.api.patch("/api/v1/resources/" + depot[2].rpartition("/")[2], json=changes)
    review = keeper.browser.submit(counting, {"count-1": "0", "count-2": "99", "count-3": "2"})
    assert "moved to another place" in text_of(review)
    post(keeper, review)
    assert quantities(keeper, depot) == [100, 99, 960]


def test_bad_counts_are_named_and_every_answer_is_kept(keeper, depot):
    refused = keeper.browser.submit(start(keeper), {"count-1": "lots", "count-2": "-3", "count-3": "1.25"})
    assert (refused.status_code, len(errors_of(refused))) == (422, 2)
    post(keeper, keeper.browser.submit(refused, {"count-1": "", "count-2": "3"}))
    assert quantities(keeper, depot) == [100, 3, 1.25]


def test_a_large_place_is_counted_a_page_at_a_time_and_printed_whole(keeper):
    for number in range(10, 40):
        keeper.add(name=f"Item {number}")
    second = keeper.browser.submit(start(keeper, " "), {"count-25": "7"}, button="Save and go on")
    keeper.browser.submit(second, {"count-30": "8"})
    assert "30. Item 39" in text_of(keeper.browser.get("/stocktakes/1/sheet"))
    assert "2 With a difference 0 As expected 28 Not counted" in text_of(
        keeper.browser.get("/stocktakes/1/review")
    )


def test_a_discarded_stocktake_changes_nothing(keeper, depot):
    review = keeper.browser.submit(start(keeper), {"count-1": "1"})
    keeper.browser.submit(review, button="Discard the counts")
    assert post(keeper, review).status_code == 404
    assert quantities(keeper, depot) == [100, 100, 2]


def test_a_loan_that_leaves_after_the_count_is_not_counted_twice(fire, pump, loan):
    stocktake = fire.do(stocktakes.start_stocktake, "")
    fire.do(stocktakes.enter_counts, stocktake.number, {1: (Decimal(5), None)})
    fire.step(loan, "dispatch")
    reviewed = stocktakes.counts_digest(stocktakes.lines_of(fire.store, stocktake))
    fire.do(stocktakes.post_stocktake, stocktake.number, reviewed, {}, None)
    assert fire.item(pump).quantity == 5


def test_a_dispatch_that_is_recorded_during_the_review_is_not_taken_off_twice(fire, pump, loan):
    owned = fire.item(pump).quantity
    stocktake = fire.do(stocktakes.start_stocktake, "")
    fire.do(stocktakes.enter_counts, stocktake.number, {1: (owned - loan.quantity, None)})
    fire.step(loan, "dispatch")
    reviewed = stocktakes.counts_digest(stocktakes.lines_of(fire.store, stocktake))
    fire.do(stocktakes.post_stocktake, stocktake.number, reviewed, {}, None)
    assert fire.item(pump).quantity == owned


@pytest.mark.parametrize(
    ("counted", "reason", "answer", "left"),
    [
        (60, "used", None, 60),
        (60, "used", 0, 20),
        (58, "used", 1, 58),
        (140, "received", None, 140),
        (138, "received", None, 138),
        (138, "received", 0, 178),
    ],
)
def test_the_review_asks_about_a_later_movement_that_explains_a_difference(
    keeper, depot, counted, reason, answer, left
):
    review = keeper.browser.submit(start(keeper), {"count-1": str(counted)})
    keeper.move(depot[0], reason, 40)
    asked = post(keeper, review)
    assert (asked.status_code, "When was it counted?" in text_of(asked)) == (409, True)
    post(keeper, asked, **({} if answer is None else {"when-1": moments_offered(asked, "when-1")[answer]}))
    assert keeper.get(depot[0])["quantity"] == left


def test_a_review_from_before_a_line_moved_is_shown_again(keeper, depot):
    review = keeper.browser.submit(start(keeper), {"count-1": "0", "count-2": "99"})
    keeper.move(depot[0], "moved", 100, place="Yard")
    assert post(keeper, review).status_code == 409
    assert quantities(keeper, depot)[0] == 100


@pytest.mark.parametrize(
    ("before", "counted", "after", "left"),
    [
        ([("received", 50)], 150, 50, 100),
        ([("used", 10)], 90, 30, 60),
        ([("received", 50), ("used", 50)], 150, 10, 90),
        ([], 98, 30, 68),
    ],
)
def test_what_moves_after_a_count_is_saved_comes_after_it(keeper, depot, before, counted, after, left):
    counting = start(keeper)
    for reason, quantity in before:
        keeper.move(depot[0], reason, quantity)
    keeper.browser.submit(counting, {"count-1": str(counted)})
    keeper.move(depot[0], "used", after)
    review = keeper.browser.get("/stocktakes/1/review")
    assert ("When was it counted?" if before else "68 after later movements") in text_of(review)
    post(keeper, review)
    assert keeper.get(depot[0])["quantity"] == left


@pytest.mark.parametrize(("answer", "left"), [(0, 150), (1, 100), (2, 150)])
def test_the_count_form_asks_about_movements_that_cancel_out(keeper, answer, left):
    uri = keeper.add()
    page = keeper.page(uri, "count")
    keeper.move(uri, "received", 50)
    keeper.move(uri, "used", 50)
    asked = keeper.browser.submit(page, {"quantity": "150"})
    assert re.search(r"“Added to stock 50” at \d\d:\d\d, so the shelf now holds 100", text_of(asked))
    keeper.browser.submit(asked, {"counted_at": moments_offered(asked, "counted_at")[answer]})
    assert keeper.get(uri)["quantity"] == left


def test_a_count_too_fine_to_record_is_left_out_with_the_reason(keeper):
    keeper.add(quantity=1, unit="tonnes")
    assert "too fine" in text_of(keeper.browser.submit(start(keeper, " "), {"count-1": "40", "unit-1": "g"}))


@pytest.mark.parametrize("by_a_count", [True, False])
def test_a_saved_count_gives_way_to_a_newer_quantity(keeper, depot, by_a_count):
    review = keeper.browser.submit(start(keeper), {"count-1": "80", "count-2": "99"})
    if by_a_count:
        keeper.move(depot[0], "counted", 60)
    else:
        keeper.api.patch("/api/v1/resources/" + depot[0].rpartition("/")[2], json={"quantity": 60})
    again = post(keeper, review)
    assert "a newer quantity" in text_of(again)
    post(keeper, again)
    assert quantities(keeper, depot[:2]) == [60, 99]
