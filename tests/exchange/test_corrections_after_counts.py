"""A count that was made after a mistaken step stands when that step is corrected."""

from decimal import Decimal

import pytest

from sierra.errors import Invalid
from sierra.stock.schemas import MovementDraft
from sierra.stock.services import stocktakes
from sierra.stock.services.ledger import Reason
from sierra.stock.services.movements import make_movement
from sierra.stock.services.resources import edit_resource


def count(desk, line, quantity):
    desk.do(make_movement, MovementDraft(resource=line.uri, reason="counted", quantity=quantity))


def owned(desk, line):
    assert desk.site.check() == []
    return desk.item(line).quantity


def post_stocktake(desk, stocktake, unconfirmed=None):
    reviewed = stocktakes.counts_digest(stocktakes.lines_of(desk.store, stocktake))
    desk.do(
        stocktakes.post_stocktake,
        stocktake.number,
        reviewed,
        {1: stocktakes.Answers(unconfirmed=unconfirmed)},
        None,
    )


@pytest.fixture
def promised(council, post):
    def promised(supplier, line, quantity):
        request = post(council.ask(line, quantity))
        post(supplier.answer(request))
        return request

    return promised


@pytest.mark.parametrize("consumable", [True, False])
@pytest.mark.parametrize(("recorded", "loaded"), [(8, 2), (2, 8), (8, 0), (2, 10)])
def test_a_corrected_dispatch_leaves_the_shelf_as_counted(fire, promised, post, consumable, recorded, loaded):
    line = post(fire.stock("Hose", 10, consumable=consumable))
    dispatch = fire.step(promised(fire, line, 10), "dispatch", recorded)
    count(fire, line, 10 - loaded)
    fire.correct(dispatch, loaded)
    assert owned(fire, line) == (10 - loaded if consumable else 10)


def test_a_count_settles_only_the_steps_before_it(merchant, sandbags, promised):
    request = promised(merchant, sandbags, 300)
    first = merchant.step(request, "dispatch", 200)
    count(merchant, sandbags, 380)
    second = merchant.step(request, "dispatch", 100)
    merchant.correct(first, 20)
    merchant.correct(second, 10)
    assert owned(merchant, sandbags) == 370


def test_an_import_of_what_is_on_hand_stands_too(merchant, sandbags, promised):
    dispatch = merchant.step(promised(merchant, sandbags, 200), "dispatch")
    merchant.do(edit_resource, merchant.item(sandbags).changed(quantity=380), Reason.IMPORTED, (), True)
    merchant.correct(dispatch, 20)
    assert owned(merchant, sandbags) == 380


@pytest.mark.parametrize(
    ("order", "counted"),
    [
        ("start save dispatch post correct", 400),
        ("start save dispatch correct post", 400),
        ("start dispatch save correct post", 380),
        ("dispatch start save correct post", 380),
        ("dispatch start save post correct", 380),
        ("dispatch start correct save post", 380),
    ],
)
def test_a_stocktake_counts_from_when_its_count_was_made(merchant, sandbags, promised, order, counted):
    request, done = promised(merchant, sandbags, 200), {}
    actions = {
        "start": lambda: merchant.do(stocktakes.start_stocktake, ""),
        "save": lambda: merchant.do(stocktakes.enter_counts, 1, {1: (Decimal(counted), None)}),
        "post": lambda: post_stocktake(merchant, done["start"]),
        "dispatch": lambda: merchant.step(request, "dispatch"),
        "correct": lambda: merchant.correct(done["dispatch"], 20),
    }
    for name in order.split():
        done[name] = actions[name]()
    assert owned(merchant, sandbags) == 380


@pytest.mark.parametrize(("recorded", "came"), [(20, 200), (200, 20)])
def test_a_corrected_receipt_leaves_the_shelf_as_counted(
    council, merchant, sandbags, promised, post, recorded, came
):
    request = promised(merchant, sandbags, 200)
    post(merchant.step(request, "dispatch"))
    receipt = council.step(request, "receive", recorded, into_stock=True)
    [line] = council.own_resources()
    count(council, line, came)
    council.correct(receipt, came)
    assert owned(council, line) == came


@pytest.mark.parametrize(("recorded", "went"), [(10, 100), (100, 10)])
def test_so_does_a_correction_of_what_was_sent_back(
    council, merchant, sandbags, promised, post, recorded, went
):
    request = promised(merchant, sandbags, 200)
    post(merchant.step(request, "dispatch"))
    council.step(request, "receive", into_stock=True)
    release = council.step(request, "release", recorded)
    [line] = council.own_resources()
    count(council, line, 200 - went)
    council.correct(release, went)
    assert owned(council, line) == 200 - went


@pytest.mark.parametrize("counted", [3, 4, 5])
def test_a_loan_that_was_written_off_and_found_is_owned_once(fire, pump, promised, counted):
    request = promised(fire, pump, 2)
    fire.step(request, "dispatch")
    write_off = fire.step(request, "write-off")
    count(fire, pump, counted)
    fire.correct(write_off, 0)
    fire.step(request, "return")
    assert owned(fire, pump) == 5


def test_borrowed_equipment_that_was_counted_does_not_come_back_twice(council, fire, pump, promised, post):
    request = promised(fire, pump, 2)
    post(fire.step(request, "dispatch"))
    post(council.step(request, "receive", into_stock=True))
    [line] = council.own_resources()
    returned = post(fire.step(request, "return"))
    count(council, line, 2)
    post(fire.correct(returned, 0))
    assert owned(council, line) == 2


@pytest.mark.parametrize("confirmed_first", [True, False])
def test_a_delivery_that_is_counted_before_its_receipt_is_added_once(
    council, merchant, sandbags, promised, post, confirmed_first
):
    request = promised(merchant, sandbags, 50)
    post(merchant.step(request, "dispatch"))
    council.step(request, "receive", 20, into_stock=True)
    stocktake = council.do(stocktakes.start_stocktake, "")
    council.do(stocktakes.enter_counts, 1, {1: (Decimal(50), None)})
    if confirmed_first:
        council.step(request, "receive", into_stock=True)
        post_stocktake(council, stocktake)
    else:
        with pytest.raises(Invalid, match=r"with 30 \w* ?on the way"):
            post_stocktake(council, stocktake)
        post_stocktake(council, stocktake, Decimal(30))
        council.step(request, "receive", into_stock=True)
    assert owned(council, *council.own_resources()) == 50
