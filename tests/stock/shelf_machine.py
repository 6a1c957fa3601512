"""Does seeded things to a hub's stock and to a paper model of it, and compares the two after each.

`python -m tests.stock.shelf_machine COUNT [FIRST]` plays that many seeds.
"""

import random
import sys
import tempfile
from collections import Counter
from copy import copy
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

from anyio.from_thread import start_blocking_portal

from sierra.errors import Conflict, Invalid
from sierra.exchange.lifecycle.risk import quantities_at_risk
from sierra.exchange.services.risk_notes import review_promises
from sierra.federation.protocol_features import OWN_FEATURES, note_features
from sierra.stock.schemas import MovementDraft
from sierra.stock.services.movements import make_movement
from sierra.stock.services.resources import edit_resource, record_breakdown
from sierra.stock.services.stock_card import last_movement, movements_of
from tests.stock.shelf_counter import SlowCount
from tests.stock.shelf_model import NEVER, Deal, Line, Load
from tests.support.exchange import acquainted, deliver
from tests.support.sites import ManualClock
from tests.support.spreadsheets import load
from tests.support.web import Web, errors_of

STEPS = 150
# A bottle is no exact decimal part of a case, so roundings have their chance to add up.
CASE = 12
WEIGHTS = {
    "add": 5, "use": 4, "lose": 2, "count": 3, "move": 2, "break_down": 2, "open_form": 3, "send_old_form": 3,
    "import_again": 4, "change_unit": 3, "change_expiry": 1, "wait": 3, "ask": 8, "accept": 9, "withdraw": 3,
    "dispatch": 9, "correct_dispatch": 2, "receive": 6, "customer_uses": 2, "send_back": 5, "take_back": 4,
    "count_slowly": 12,
}  # fmt: skip
TRADE = {
    "ask": 2,
    "accept": 9,
    "dispatch": 12,
    "correct_dispatch": 2,
    "receive": 12,
    "send_back": 12,
    "take_back": 3,
}
LENDING = TRADE | {"count_slowly": 10, "wait": 1, "add": 1}
LENDERS_SEEDS = range(3, 10**6, 4)
"""With these seeds the hub does little but lend its pumps and count them."""


def succeeds(action, *arguments, **options):
    try:
        return action(*arguments, **options) or True
    except (Conflict, Invalid):
        return False


def in_pieces(quantity, unit):
    pieces = quantity * (CASE if unit in ("case", "cases") else 1)
    assert abs(pieces - round(pieces)) < Decimal("0.02"), f"{quantity} {unit} is no whole number of pieces"
    return round(pieces)


class ShelfMachine:
    """Each step takes a line of the model. It returns None if it had nothing to do, or else whether it was allowed."""

    def __init__(self, folder, portal, seed):
        self.chance, self.clock, self.today = random.Random(seed), ManualClock(), 0
        self.hub, self.customer = acquainted(folder, ["hub", "customer"], self.clock)
        with self.customer.store.write("peer"):
            note_features(self.customer.store, self.hub.uri, OWN_FEATURES)
        self.browser = Web(self.hub.site, portal).browser("member")
        self.lines = [Line("Pumps", 8, False), Line("Water", 5 * CASE, True, CASE, in_packs=True)]
        self.cells = {line: line.shelf // line.per_unit for line in self.lines}
        self.filed = {line: line.owned for line in self.lines}
        self.forms, self.log, self.slow_count = {}, [], None
        self.only_lends = seed in LENDERS_SEEDS
        self._import()
        for line, resource in zip(self.lines, self.hub.own_resources(), strict=True):
            line.uri = resource.uri
        self._edit(self.lines[1], pack_size=CASE, pack_unit="bottles")

    def play(self, steps):
        counts = Counter()
        while len(self.log) < steps:
            deliver(self.hub, self.customer)
            name, line = self._choose()
            self.log.append(f"{name} {line.name}")
            if (allowed := getattr(self, name)(line)) is None:
                self.log.pop()
                continue
            counts[allowed if isinstance(allowed, str) else name if allowed else "refused"] += 1
            deliver(self.hub, self.customer)
            for each in self.lines:
                self._compare_balances(each)
                counts["promises at risk"] += self._compare_promises(each)
        assert self.hub.site.check() == self.customer.site.check() == [], "the check fails"
        return counts

    def _choose(self):
        """While a line is being counted, much of what happens is trade in that very line."""
        if self.only_lends:
            return self.chance.choices(list(LENDING), LENDING.values())[0], self.lines[0]
        busy = self.slow_count and self.chance.random() < 0.6
        weights = TRADE if busy else WEIGHTS
        [name] = self.chance.choices(list(weights), weights.values())
        return name, self.slow_count.line if busy else self.chance.choice(self.lines)

    def _compare_balances(self, line):
        own, copied = self.hub.item(line), self.customer.item(line)
        found = [in_pieces(each, own.unit) for each in (own.quantity, own.out_of_service)]
        assert found == [line.owned, line.broken], f"balances differ: {found} for {line}"
        assert (copied.quantity, own.description) == (own.quantity, line.description), "an edit was lost"
        for desk, total in ((self.hub, line.owned + line.elsewhere), (self.customer, line.with_customer)):
            kept = [each for each in desk.own_resources() if each.name == line.name]
            assert sum(in_pieces(each.quantity, each.unit) for each in kept) == total, (
                "balances differ in all"
            )
            for each in kept:
                assert sum(it.change for it in movements_of(desk.store, each.uri)) == each.quantity
        on_card = last_movement(self.hub.store, line.uri).on_shelf
        assert in_pieces(on_card, own.unit) == line.shelf, "balances differ on the stock card"
        free = in_pieces(copied.available(self.clock(), self.clock()), own.unit)
        on_paper = line.free(self.today, self.today, self.today + 1)
        assert free == on_paper or (not line.consumable and self.today == line.last_day), (
            "availability differs"
        )

    def _compare_promises(self, line):
        """What the customer has not been warned of can be met, and it is not warned for nothing."""
        at_risk, expired = {}, False
        for deal in line.deals:
            if deal.held and (line.consumable or deal.stop > self.today):
                thread = self.customer.thread(deal.request)
                at_risk[deal] = in_pieces(
                    sum(quantities_at_risk(thread).values(), Decimal()), deal.request.unit
                )
                if not line.in_date(max(deal.start, self.today), deal.stop):
                    assert at_risk[deal] == deal.held, "promised though expired"
                    expired = True
        usable = max(line.owned - line.broken, line.lent)
        assert line.wanted_at_most(self.today, at_risk) <= usable, f"promised beyond what is usable: {line}"
        assert expired or line.shortage(self.today) or not any(at_risk.values()), "warned for nothing"
        return any(at_risk.values())

    def _expect(self, allowed, done):
        assert bool(done) == bool(allowed), "allowed beyond the shelf" if done else "refused for nothing"
        return bool(done)

    def _some(self, line, most):
        """Return pieces, and how a user would give them. All, and one more than all, are the likeliest to go wrong."""
        pieces = max(
            self.chance.choice([most, most + 1, *(self.chance.randint(1, max(most, 1)) for _ in "123")]), 1
        )
        if line.per_pack == 1:
            return pieces, {"quantity": pieces}
        if pieces >= CASE and line.in_packs and self.chance.random() < 0.4:
            return pieces // CASE * CASE, {"quantity": pieces // CASE, "unit": "cases"}
        return pieces, {"quantity": pieces, "unit": "bottles"}

    def _may_become(self, line, **changes):
        """For this, a loan that is overdue is expected back today."""
        after = copy(line)
        vars(after).update(changes)
        after.broken = min(after.broken, after.shelf)
        now, then = (each.shortage(self.today, overdue_is_away=False) for each in (line, after))
        return after.shelf >= 0 and then <= now

    def _movement(self, uri, reason, desk=None, **fields):
        return succeeds(
            (desk or self.hub).do, make_movement, MovementDraft(resource=uri, reason=reason, **fields)
        )

    def _edit(self, line, **changes):
        return succeeds(self.hub.do, edit_resource, self.hub.item(line).changed(**changes))

    def page(self, line, name):
        return self.browser.get(f"/resources/{line.uri.rpartition('/')[2]}/{name}")

    def _deal(self, line, condition):
        deals = list(filter(condition, line.deals))
        return self.chance.choice(deals) if deals else None

    def _at(self, day):
        return self.clock() + timedelta(days=day - self.today)

    def add(self, line):
        pieces, amount = self._some(line, 4 * line.per_pack)
        line.shelf += pieces
        return self._expect(True, self._movement(line.uri, "received", **amount))

    def use(self, line):
        pieces, amount = self._some(line, line.shelf - line.broken - line.held_on(self.today))
        allowed = self._may_become(line, shelf=line.shelf - pieces)
        if self._expect(allowed, self._movement(line.uri, "used", **amount)):
            line.take(pieces)
        return allowed

    def lose(self, line):
        pieces, amount = self._some(line, line.shelf)
        if allowed := self._expect(pieces <= line.shelf, self._movement(line.uri, "lost", **amount)):
            line.take(pieces)
        return allowed

    def count(self, line):
        pieces, amount = self._some(line, line.shelf + 2 * line.per_pack)
        line.take(line.shelf - pieces)
        self._restated(line)
        return self._expect(True, self._movement(line.uri, "counted", **amount))

    def _restated(self, line, by_a_count=True):
        """A count settles whether earlier loads left the shelf. Any new figure overtakes a count that is under way."""
        for deal in line.deals if by_a_count else ():
            deal.dispatches.clear()
        if self.slow_count and self.slow_count.line is line:
            self.slow_count.give_up()
            self.slow_count = None

    def count_slowly(self, line):
        """Take the next stage of a count, and return its name."""
        self.slow_count = self.slow_count or SlowCount(self, line)
        stage = next(self.slow_count.stages)
        if stage in ("enter_count", "post_stocktake"):
            self.slow_count = None
        return stage

    def move(self, line):
        pieces, amount = self._some(line, line.shelf // 2)
        if pieces == line.owned:
            return None
        allowed = self._may_become(line, shelf=line.shelf - pieces)
        if self._expect(allowed, self._movement(line.uri, "moved", place="Annex", **amount)):
            line.take(pieces)
            line.elsewhere += pieces
        return allowed

    def break_down(self, line):
        units = self.chance.choice([0, self.chance.randint(0, line.shelf // line.per_unit)])
        line.broken = units * line.per_unit
        return bool(self.hub.do(record_breakdown, line.uri, Decimal(units)))

    def open_form(self, line):
        name = self.chance.choice(["edit", "edit", "add"])
        self.forms[line] = name, self.page(line, name), copy(line), movements_of(self.hub.store, line.uri)
        return True

    def send_old_form(self, line):
        if line not in self.forms:
            return None
        name, page, seen, card = self.forms.pop(line)
        since = movements_of(self.hub.store, line.uri)[len(card) :]
        if name != "edit":
            # Two of whatever the form showed, though the line may be kept in another unit by now.
            done = not errors_of(self.browser.submit(page, {"quantity": "2"}))
            line.shelf += 2 * seen.per_unit if done else 0
            return self._expect(not any(each.reason == "converted" for each in since), done)
        units = int(card[-1].balance) + 3
        if self.chance.random() < 0.5:
            answers, allowed = {"description": f"Step {len(self.log)}"}, seen.description == line.description
        elif (units * seen.per_unit, seen.in_packs) != (line.owned, line.in_packs):
            answers, allowed = {"quantity": str(units)}, not since
        else:
            return None
        if self._expect(allowed, not errors_of(self.browser.submit(page, answers))):
            line.description = answers.get("description", line.description)
            if "quantity" in answers:
                line.shelf += units * line.per_unit - line.owned
                self._restated(line, by_a_count=False)
        return allowed

    def _import(self):
        pumps, water = self.cells.values()
        rows = f"Pumps,{pumps},,no,Depot,{len(self.log)}\nWater,{water},cases,yes,Depot,{len(self.log)}\n"
        return load(
            self.hub.store, "Item,Qty on hand,Unit,Consumable,Place,Remark\n" + rows, audience="public"
        ).saved

    def import_again(self, line):
        """The file counts the shelf, and always in cases. Where both sides have changed, the lower figure stands."""
        cell = self.chance.choice([self.cells[line], self.chance.randint(1, 9)])
        shelf, owned = line.shelf, cell * line.per_pack + line.lent
        changed = cell != self.cells[line] and owned != self.filed[line]
        if (
            changed
            and line.per_unit == line.per_pack
            and (line.owned == self.filed[line] or owned < line.owned)
        ):
            shelf = cell * line.per_pack
        self.cells[line], self.filed[line] = cell, owned if changed else self.filed[line]
        if shelf != line.shelf:
            self._restated(line)
        line.take(line.shelf - shelf)
        return self._expect(True, self._import())

    def change_unit(self, line):
        if line.per_pack == 1:
            return None
        quantity, unit = (
            (line.owned, "bottles") if line.in_packs else (round(Decimal(line.owned) / CASE, 4), "cases")
        )
        answers = {"quantity": str(quantity), "unit": unit, "pack_size": str(CASE), "pack_unit": "bottles"}
        page = self.browser.submit(self.page(line, "edit"), answers)
        if allowed := self._expect(not line.is_booked(self.today), not errors_of(page)):
            line.in_packs = not line.in_packs
            self._restated(line, by_a_count=False)
        return allowed

    def change_expiry(self, line):
        line.last_day = self.chance.choice([NEVER, self.today + self.chance.randint(-1, 6)])
        expires = None if line.last_day == NEVER else self._at(line.last_day).date()
        return self._expect(True, self._edit(line, expires=expires))

    def wait(self, _line):
        self.today += 1
        self.clock.advance(days=1)
        review_promises(self.hub.store)
        return True

    def ask(self, line):
        start = self.today + self.chance.choice([0, 0, 1, 3])
        stop = NEVER if line.consumable else start + self.chance.randint(1, 3)
        pieces, amount = self._some(line, line.free(self.today, start, stop))
        times = {"start": self._at(start), "stop": None if line.consumable else self._at(stop)}
        line.deals.append(Deal(self.customer.ask(line, **amount, **times), pieces, start, stop))
        return True

    def accept(self, line):
        if not (deal := self._deal(line, lambda deal: not deal.accepted and deal.start >= self.today)):
            return None
        allowed = deal.asked <= line.free(self.today, deal.start, deal.stop)
        if self._expect(allowed, succeeds(self.hub.answer, deal.request)):
            deal.accepted, deal.held = True, deal.asked
        elif self.chance.random() < 0.5:
            line.deals.remove(deal)
        return allowed

    def withdraw(self, line):
        if not (deal := self._deal(line, lambda deal: deal.held)):
            return None
        deal.held = 0
        deal.dispatches.clear()
        return bool(self.hub.step(deal.request, "withdraw"))

    def _part(self, line, most):
        pieces = self.chance.choice([most, most, self.chance.randint(1, most)])
        return pieces, {"quantity": pieces} | ({"unit": "bottles"} if line.per_pack > 1 else {})

    def dispatch(self, line):
        if not (deal := self._deal(line, lambda deal: deal.held and deal.start <= self.today < deal.stop)):
            return None
        pieces, amount = self._part(line, deal.held)
        allowed = pieces <= line.shelf - line.broken and line.in_date(self.today, deal.stop)
        if self._expect(allowed, step := succeeds(self.hub.step, deal.request, "dispatch", **amount)):
            deal.held, deal.sent, line.shelf = deal.held - pieces, deal.sent + pieces, line.shelf - pieces
            deal.dispatches.append(Load(step, pieces, len(self.log)))
        return allowed

    def correct_dispatch(self, line):
        """A load that was recorded never left."""
        if not (deal := self._deal(line, lambda deal: deal.dispatches and deal.stop > self.today)):
            return None
        step, pieces, at = deal.dispatches.pop()
        if allowed := succeeds(self.hub.correct, step, 0):
            deal.held, deal.sent, line.shelf = deal.held + pieces, deal.sent - pieces, line.shelf + pieces
            if self.slow_count and self.slow_count.line is line:
                self.slow_count.never_left(at, pieces)
        return bool(allowed)

    def receive(self, line):
        if not (deal := self._deal(line, lambda deal: deal.sent > deal.received)):
            return None
        pieces, amount = self._part(line, deal.sent - deal.received)
        self.customer.step(deal.request, "receive", into_stock=line.consumable, **amount)
        deal.received += pieces
        deal.dispatches.clear()
        line.with_customer += pieces if line.consumable else 0
        return True

    def customer_uses(self, line):
        """Only where there is one line, so that the model need not know which goods went where."""
        kept = self.customer.own_resources()
        if not line.with_customer or len(kept) > 1:
            return None
        pieces, amount = self._part(line, line.with_customer)
        line.with_customer -= pieces
        return self._expect(True, self._movement(kept[0].uri, "used", self.customer, **amount))

    def send_back(self, line):
        if not (deal := self._deal(line, lambda deal: deal.received > deal.released)):
            return None
        pieces, amount = self._part(line, deal.received - deal.released)
        done = succeeds(self.customer.step, deal.request, "release", **amount)
        if not line.consumable or len(self.customer.own_resources()) == 1:
            self._expect(not line.consumable or pieces <= line.with_customer, done)
        if done:
            deal.released += pieces
            line.with_customer -= pieces if line.consumable else 0
        return bool(done)

    def take_back(self, line):
        if not (deal := self._deal(line, lambda deal: deal.released > deal.returned)):
            return None
        line.shelf += deal.released - deal.returned
        deal.returned = deal.released
        return bool(self.hub.step(deal.request, "return"))


def run_seed(portal, seed, steps=STEPS):
    """Return counts of what was done. Raises AssertionError where Sierra and the model part."""
    with tempfile.TemporaryDirectory(prefix="sierra-shelf-") as folder:
        machine = ShelfMachine(Path(folder), portal, seed)
        try:
            return machine.play(steps)
        except Exception as error:
            error.add_note(f"Seed {seed}, step {len(machine.log)}, after: {', '.join(machine.log[-6:])}")
            raise
        finally:
            machine.hub.site.close()
            machine.customer.site.close()


def main(count, first=0):
    totals, failed = Counter(), 0
    with start_blocking_portal() as portal:
        for seed in range(first, first + count):
            try:
                totals += run_seed(portal, seed)
            except Exception as error:
                failed += 1
                print(*error.__notes__, repr(error), flush=True)
    for name, total in sorted(totals.items()):
        print(f"{total:9,} {name}")
    print(f"{count} seeds, {failed} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:] or ["100"])))
