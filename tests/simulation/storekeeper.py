"""What storekeepers do to the same stock that the duty officers promise, and what must then hold of the ledgers."""

from collections import defaultdict
from datetime import timedelta
from itertools import accumulate, groupby

from sierra.errors import Conflict, Invalid
from sierra.exchange.lifecycle.allowed_steps import steps_open_to
from sierra.exchange.schemas.drafts import UpdateDraft
from sierra.exchange.services.risk_notes import review_promises
from sierra.exchange.services.steps import take_step
from sierra.records.rdf_mapping import Description
from sierra.stock.models import Resource
from sierra.stock.schemas import MovementDraft
from sierra.stock.services.movements import make_movement
from sierra.stock.services.resources import edit_resource, record_breakdown
from sierra.stock.services.stock_card import movements_of
from tests.simulation.officer import own_resources, threads_of
from tests.support.spreadsheets import load


def move_stock(tx, chance, line):
    reason = chance.choice(["received", "received", "counted", "used", "lost", "moved"])
    place = chance.choice(["North", "South"]) if reason == "moved" else None
    unit = chance.choice([None, line.pack_unit])
    draft = MovementDraft(
        resource=line.uri, reason=reason, quantity=chance.randint(1, 2), unit=unit, place=place
    )
    return make_movement(tx, draft)


def break_down(tx, chance, line):
    return record_breakdown(tx, line.uri, min(line.quantity, chance.randint(0, 1)))


def date_a_lot(tx, chance, line):
    return edit_resource(tx, line.changed(expires=tx.now.date() + timedelta(days=chance.randint(0, 9))))


def change_unit(tx, _chance, line):
    """A line becomes crates of three, and then what they hold."""
    if line.unit is None:
        return edit_resource(tx, line.changed(unit="crates", pack_size=3, pack_unit="pieces"))
    unpacked = {"unit": "pieces", "quantity": round(line.quantity * 3), "pack_size": None, "pack_unit": None}
    return line.pack_size and edit_resource(tx, line.changed(**unpacked))


def receive_into_stock(tx, chance, _line):
    options = [
        option
        for thread in threads_of(tx)
        for option in steps_open_to(thread, tx.store.uri)
        if option.step.name == "receive"
    ]
    if not options:
        return None
    promise = chance.choice(options).commitment
    about = {"request": promise.request.uri, "response": promise.response.uri}
    return take_step(
        tx, UpdateDraft(step="receive", into_stock=True, surplus=chance.choice([0, 0, 1]), **about)
    )


DEEDS = {move_stock: 6, break_down: 1, date_a_lot: 1, change_unit: 1, receive_into_stock: 5}


def keep_stock(store, chance):
    """Do one thing, and return its name for the counts."""
    review_promises(store)
    if chance.random() < 0.1:
        listing = f"Item,Qty on hand,Remark\nSpare pump,{chance.randint(2, 4)},{chance.randrange(9)}\n"
        return "import_again" if load(store, listing, audience="public").saved else "refusal"
    [deed] = chance.choices(list(DEEDS), DEEDS.values())
    try:
        with store.write("ann") as tx:
            return deed.__name__ if deed(tx, chance, chance.choice(own_resources(tx))) else "nothing to do"
    except (Conflict, Invalid):
        return "refusal"


def quantities_over_time(own_records):
    """Return each resource's published quantities in order, from the journal alone."""
    found = defaultdict(list)
    for described in (Description(record) for record in own_records if record.body):
        if Resource.kind.type in described.types:
            resource = described.as_model(Resource)
            found[resource.uri].append(resource.quantity)
    return found


def judge_ledgers(store, own_records):
    """Every card adds up, and explains each quantity of its resource. Returns the count of movements."""
    total = 0
    for uri, quantities in quantities_over_time(own_records).items():
        movements = movements_of(store, uri)
        balances = [movement.balance for movement in movements]
        assert list(accumulate(movement.change for movement in movements)) == balances, (
            f"ledger is out: {uri}"
        )
        assert _changes(balances) == _changes(quantities), f"ledger leaves a quantity unexplained: {uri}"
        total += len(movements)
    return total


def _changes(values):
    return [value for value, _same in groupby(values)]
