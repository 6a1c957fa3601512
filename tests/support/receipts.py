"""What the tests of goods that arrive and go back share."""

from datetime import date

from sierra.stock.schemas import MovementDraft
from sierra.stock.services.movements import make_movement
from sierra.stock.services.stock_card import movements_of

BATCH = {"lot": "L7", "expires": date(2031, 5, 1), "consumable": True}
PALLETS = {"unit": "pallets", "pack_size": 480, "pack_unit": "bottles"}


def ledger(desk, resource):
    movements = movements_of(desk.store, resource.uri)
    assert sum(movement.change for movement in movements) == desk.item(resource).quantity
    return [(movement.reason, movement.change) for movement in movements]


def move(desk, line, quantity, place):
    draft = MovementDraft(resource=line.uri, reason="moved", quantity=quantity, place=place)
    return desk.do(make_movement, draft).about


def by_place(desk):
    return {line.place: line.quantity for line in desk.own_resources()}


def count(desk, line, quantity):
    desk.do(make_movement, MovementDraft(resource=line.uri, reason="counted", quantity=quantity))


def lines(desk, *fields):
    return sorted(tuple(getattr(line, name) for name in fields) for line in desk.own_resources())
