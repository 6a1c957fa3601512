"""Loads that are on their way to the council, or have reached it."""

from datetime import timedelta

import pytest

from tests.support.receipts import BATCH, PALLETS, move


@pytest.fixture
def water(merchant, post):
    return post(merchant.stock("Water", 10, **BATCH, **PALLETS))


@pytest.fixture
def sent(council, merchant, post):
    def sent(item, quantity, asker=council, supplier=merchant, **fields):
        request = post(asker.ask(item, quantity, **fields))
        post(supplier.answer(request))
        post(supplier.step(request, "dispatch"))
        return request

    return sent


@pytest.fixture
def spread(council, merchant, sent, post):
    """Four arrive at the hub. Three go on to the quay, and one of those to the bridge."""

    def spread(**fields):
        request = sent(post(merchant.stock("Kayak", 4, **fields)), 4)
        receipt = post(council.step(request, "receive", into_stock=True, place="Hub"))
        move(council, council.own_resources()[0], 3, "Quay")
        move(council, next(line for line in council.own_resources() if line.place == "Quay"), 1, "Bridge")
        return request, receipt

    return spread


@pytest.fixture
def borrowed(council, fire, pump, sent, post, clock):
    """Two pumps in the council's stock, with their request and the time when they are due back."""
    due = clock() + timedelta(days=2)
    request = sent(pump, 2, supplier=fire, start=clock(), stop=due)
    post(council.step(request, "receive", into_stock=True))
    return request, post(council.own_resources()[0]), due
