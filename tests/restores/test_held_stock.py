"""Stock that is held for a lost promise, when its line is edited or moved, or was so after the backup."""

import pytest

from sierra.errors import Conflict
from tests.support.exchange import day


def edit(town, item, **fields):
    return town.web().api("member").patch(f"/api/v1/resources/{item.slug}", json=fields)


def refuse_one_more(town, item, free):
    with pytest.raises(Conflict, match=f" {free} free"):
        town.fire.answer(town.ask(town.merchant, town.fire.item(item), free + 1, stop=day(4)))


def test_what_would_free_held_stock_is_refused_until_an_administrator_has_decided(town):
    town.back_up()
    town.lend(town.pump, 8, "dispatch")
    town.restore()
    api = town.web().api("member")
    move = {"resource": town.pump.uri, "reason": "moved", "quantity": 3, "place": "Depot"}
    for refusal in (
        edit(town, town.pump, unit="pallets", quantity=100),
        edit(town, town.pump, consumable=True),
        edit(town, town.pump, quantity=7),
        api.post("/api/v1/movements", json=move),
        api.delete(f"/api/v1/resources/{town.pump.slug}"),
    ):
        assert refusal.status_code == 409
        assert "Held for promises that peers say" in refusal.json()["detail"]
    assert town.fire.item(town.pump).quantity == 10

    edit(town, town.pump, description="Petrol").raise_for_status()
    api.post("/api/v1/movements", json=move | {"quantity": 2}).raise_for_status()
    town.press("Release")
    api.delete(f"/api/v1/resources/{town.pump.slug}").raise_for_status()


def test_a_promise_in_a_unit_that_the_line_took_after_the_backup_is_converted(town):
    water = town.fire.stock("Water", 4800, consumable=True, unit="bottles")
    town.back_up()
    edit(town, water, unit="pallets", quantity=10, pack_size=480, pack_unit="bottles").raise_for_status()
    town.network.settle()
    order = town.lend(water, 9, "dispatch")
    town.restore()
    assert "Held until you decide: Water × 4,320 bottles" in town.page()
    refuse_one_more(town, water, 480)
    town.press("Reinstate")
    assert town.fire.item(water).quantity == 480
    town.assert_agreed(order, "dispatched")


def test_a_promise_in_a_unit_that_does_not_convert_holds_the_whole_line_until_it_has_a_pack_size(town):
    water = town.fire.stock("Water", 10, consumable=True, unit="pallets")
    town.back_up()
    edit(town, water, unit="bottles", quantity=4800).raise_for_status()
    town.network.settle()
    order = town.lend(water, 960, "dispatch")
    town.restore()
    assert "Give the resource a pack size" in town.page()
    refuse_one_more(town, water, 0)
    edit(town, water, pack_size=480, pack_unit="bottles").raise_for_status()
    town.press("Reinstate")
    assert town.fire.item(water).quantity == town.fire.free(water) == 8
    town.assert_agreed(order, "dispatched")
