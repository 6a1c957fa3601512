"""Seeded histories in which three sites act on whatever they have heard, and messages arrive in any order."""

from collections import Counter
from contextlib import suppress
from decimal import Decimal
from random import Random

import pytest

from sierra.errors import Conflict, Invalid
from sierra.exchange.lifecycle.allowed_steps import answers_open_to, steps_open_to
from sierra.exchange.lifecycle.correction_rules import may_be_corrected
from sierra.exchange.lifecycle.corrections import has_quantity
from sierra.exchange.lifecycle.messages import Update
from sierra.exchange.lifecycle.risk import quantities_at_risk
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.records.audience import SITE_ITSELF
from sierra.records.namespaces import ORR
from sierra.storage.erasure import erase
from tests.support.exchange import acquainted, day, deliver
from tests.support.sites import ManualClock

SEEDS = [*range(32), 77]
"""In the last, a loan is signed for before its start, when all the stock is promised to another."""
ACTIONS = 70
STOCK = 6
CROSSINGS = {("cancel", "accepted"), ("cancel", "dispatch"), ("confirm", "withdraw")}
CROSSINGS |= {("correct", step) for step in ("dispatch", "receive", "correct")}


class History:
    rare = ("rejected", "cancel", "extend", "recall", "write-off")

    def __init__(self, folder, seed):
        self.random = Random(seed)
        self.desks = acquainted(folder, ["council", "fire", "merchant"], ManualClock())
        self.items = {
            desk: desk.stock(quantity=STOCK, category=ORR.Pump, consumable=desk.name == "merchant")
            for desk in self.desks[1:]
        }
        self.requests = []
        self.crossings = set()
        self.overbookings = []
        self.unlisted, self.listed = [], Counter()
        deliver(*self.desks)
        for _ in range(ACTIONS):
            desk = self.random.choice(self.desks)
            with suppress(Conflict, Invalid):
                self.random.choices([self.ask, self.act, self.hear], [1, 8, 6])[0](desk)
            self.overbookings += self.overbooked()
            self.look_at_lists(desk)
        deliver(*self.desks)
        self.overbookings += self.overbooked()
        for desk in self.desks:
            self.look_at_lists(desk)

    def look_at_lists(self, desk):
        """Note a need that is on none of its requester's lists, and one that is listed though it is met."""
        if not (own := [request for request in self.requests if request.site == desk.uri]):
            return
        lists = {name: [each.uri for each in desk.queue(name)] for name in ("cover", "decision", "waiting")}
        for thread in filter(None, (find_thread(desk.store, request.uri) for request in own)):
            lacking, offered = unmet(thread), sum(c.pending for c in thread.commitments)
            on = {name for name, uris in lists.items() if thread.request.uri in uris}
            self.listed.update(on)
            if lacking > offered:
                silence = not any(c.promised or c.pending or c.withdrawn for c in thread.commitments)
                right = "cover" in on or ("waiting" in on and silence and thread.state == "open")
            else:
                right = ("decision" in on or not lacking) and ("cover" in on) <= bool(
                    quantities_at_risk(thread)
                )
            if not right:
                self.unlisted.append((thread.request.uri, lacking, offered, on))

    def ask(self, desk):
        first = self.random.randint(1, 3)
        terms = {"start": day(first), "stop": day(first + self.random.randint(1, 3))}
        terms["audience"] = self.random.choice(["public", "addressees"])
        item = self.random.choice([None, *self.items.values()])
        if item is None:
            terms |= {"category": ORR.Pump, "everyone": True}
        self.requests.append(desk.ask(item, self.random.randint(1, STOCK), **terms))
        if self.random.random() < 0.7:
            self.hear_all(desk)

    def act(self, desk):
        threads = self.threads(desk)
        moves = [
            (t, status) for t in threads for status in answers_open_to(t, desk.uri) if desk in self.items
        ]
        moves += [
            (t, o) for t in threads for o in steps_open_to(t, desk.uri) if o.step.name not in ("ask", "note")
        ]
        if not moves:
            return
        names = [move if isinstance(move, str) else move.step.name for _thread, move in moves]
        weights = [1 if name in self.rare else 4 for name in names]
        thread, move = self.random.choices(moves, weights)[0]
        quantity = self.random.choice([None, None, 1, 2])
        if isinstance(move, str):
            made = self.answer(desk, thread.request, move, quantity)
        else:
            response = move.commitment and move.commitment.response
            made = desk.step(
                thread.request, move.step.name, quantity, response, stop=day(self.random.randint(2, 8))
            )
        self.note_crossings(desk, thread.request, made)

    def answer(self, desk, request, status, quantity):
        return desk.answer(request, status, self.items[desk], quantity=quantity)

    def hear(self, desk):
        news = [record for other in self.desks if other is not desk for record in other.news_for(desk)]
        heard = self.random.sample(news, self.random.choice([len(news), self.random.randint(0, len(news))]))
        desk.take(heard + heard[: self.random.randint(0, 2)])

    def hear_all(self, writer):
        for reader in self.desks:
            if reader is not writer:
                reader.take(writer.news_for(reader))

    def note_crossings(self, desk, request, made):
        for other in self.desks:
            thread = find_thread(other.store, request.uri)
            for message in [*thread.responses, *thread.updates] if thread else []:
                if desk.store.entry(message.uri) is None:
                    self.crossings |= {(verb(made), verb(message)), (verb(message), verb(made))}

    def threads(self, desk):
        return [thread for request in self.requests if (thread := find_thread(desk.store, request.uri))]

    def promises(self, desk):
        return [c for thread in self.threads(desk) for c in thread.commitments if c.supplier == desk.uri]

    def overbooked(self):
        """Counted day by day from the messages, with none of the code that guards stock."""
        for desk, item in self.items.items():
            promises, stock = self.promises(desk), desk.item(item).quantity
            for moment in (day(number, 13) for number in range(1, 9)):
                if item.consumable:
                    booked = sum(promise.held for promise in promises)
                else:
                    booked = sum(p.held * (p.start <= moment) + p.out for p in promises if moment < p.stop)
                if booked - sum(taken_unasked(promise, moment) for promise in promises) > stock:
                    yield desk.name, moment, booked, stock


def taken_unasked(promise, moment):
    """A receipt is a fact, even of what its supplier had let go, or did not hold yet, and may have promised again."""
    early = moment < promise.start and not promise.consumable
    return max(
        promise.sent - promise.standing, min(promise.sent - promise.dispatched, promise.out) * early, 0
    )


class MendedHistory(History):
    """Officers also correct and void what they have said. Requests are answered at once, to leave more to mend."""

    def ask(self, desk):
        super().ask(desk)
        self.hear_all(desk)
        request = self.requests[-1]
        for supplier in (each for each in self.items if each.uri in request.sites and each is not desk):
            self.answer(supplier, request, "offered" if request.is_open_call else "accepted", None)
            self.hear_all(supplier)

    def act(self, desk):
        said = [(t, reply) for t in self.threads(desk) for reply in (*t.responses, *t.updates)]
        own = [(thread, reply) for thread, reply in said if may_be_corrected(thread, reply, desk.uri)]
        if not own or self.random.random() > 0.3:
            return super().act(desk)
        [(thread, reply)] = self.random.choices(own, [6 if has_quantity(reply) else 1 for _t, reply in own])
        quantity = self.random.randint(0, int(thread.request.quantity)) if has_quantity(reply) else 0
        return self.note_crossings(desk, thread.request, desk.correct(reply, quantity))


class RoughHistory(History):
    """Suppliers also answer two requests at once, and sites erase what they have said."""

    rare = ("rejected", "cancel", "write-off", "withdraw", "dispatch")

    def answer(self, desk, request, status, quantity):
        others = [t.request.uri for t in self.threads(desk) if status in answers_open_to(t, desk.uri)]
        also = [] if status == "rejected" else self.random.sample(others, 1)
        return desk.answer(request, status, self.items[desk], quantity=quantity, also_fulfils=also)

    def act(self, desk):
        said = [message for t in self.threads(desk) for message in (t.request, *t.responses, *t.updates)]
        own = [message for message in said if message.site == desk.uri]
        if own and self.random.random() < 0.15:
            desk.do(erase, self.random.choice(own).uri)
        else:
            super().act(desk)

    def overbooked(self):
        """By the supplier's own steps alone, each response once."""
        for desk, item in self.items.items():
            booked = Counter()
            promises = [promise for thread in self.threads(desk) for promise in thread.promises_of(desk.uri)]
            for response in {promise.response for promise in promises}:
                steps = Counter()
                for update in desk.store.select(Update, SITE_ITSELF).own().linking(response.uri, "response"):
                    steps[update.step] += 0 if update.cause == "taken" else update.quantity or 0
                gone = steps["dispatch"] if item.consumable else steps["return"] + steps["write-off"]
                stop = max(promise.stop for promise in promises if promise.response == response)
                for moment in (day(number, 13) for number in range(1, 9)):
                    if item.consumable or response.start <= moment < stop:
                        booked[moment] += response.quantity - steps["withdraw"] - steps["free"] - gone
            yield from ((desk.name, *peak) for peak in booked.items() if peak[1] > desk.item(item).quantity)


def verb(message):
    return message.step if isinstance(message, Update) else message.status


def outcome(thread):
    figures = ("promised", "pending", "sent", "out", "received", "written_off", "stop")
    accounts = [[getattr(commitment, figure) for figure in figures] for commitment in thread.commitments]
    return thread.state, thread.committed, thread.ignored, accounts


@pytest.fixture(scope="module")
def histories(tmp_path_factory):
    histories = [
        (MendedHistory if seed >= 16 else History)(tmp_path_factory.mktemp("history"), seed) for seed in SEEDS
    ]
    yield histories
    for history in histories:
        for desk in history.desks:
            desk.site.close()


def test_the_histories_reach_every_state_and_cross_where_it_matters(histories):
    assert set().union(*(history.crossings for history in histories)) >= CROSSINGS
    states = Counter(t.state for history in histories for t in history.threads(history.desks[0]))
    assert len(states) == 9, states


def test_any_order_and_duplication_of_messages_gives_the_same_state(histories):
    for history in histories:
        for thread in history.threads(history.desks[0]):
            responses, updates = thread.responses * 2, thread.updates * 2
            history.random.shuffle(responses)
            history.random.shuffle(updates)
            assert outcome(Thread(thread.request, responses, updates)) == outcome(thread)


def test_requester_and_supplier_agree_once_all_is_delivered(histories):
    for seed, history in zip(SEEDS, histories, strict=True):
        desks = {desk.uri: desk for desk in history.desks}
        for request in history.requests:
            asked = desks[request.site].thread(request)
            for supplier in (desks[site] for site in request.sites):
                supplied = supplier.thread(request)
                assert [c for c in asked.commitments if c.supplier == supplier.uri] == [
                    c for c in supplied.commitments if c.supplier == supplier.uri
                ], seed
                if request.audience == "public" or len(request.sites) == 1:
                    assert outcome(asked) == outcome(supplied), seed


def test_bookings_never_exceed_stock(histories):
    assert [
        (seed, h.overbookings[0]) for seed, h in zip(SEEDS, histories, strict=True) if h.overbookings
    ] == []


def test_every_unit_is_accounted_for(histories):
    for seed, history in zip(SEEDS, histories, strict=True):
        for desk, item in history.items.items():
            promises = history.promises(desk)
            for p in promises:
                used = min(p.received, p.sent - p.returned - p.written_off) if item.consumable else 0
                never_sent = p.quantity - max(p.standing, p.sent) + p.held
                assert never_sent + p.out + used + p.returned + p.written_off == p.quantity, (seed, p)
            gone = (
                p.sent - p.returned - p.unused_returned if item.consumable else p.written_off
                for p in promises
            )
            assert desk.item(item).quantity + sum(gone, Decimal(0)) == STOCK, seed


def test_no_honest_step_is_held_against_its_author(histories):
    for seed, history in zip(SEEDS, histories, strict=True):
        for desk in history.desks:
            assert [thread.ignored for thread in history.threads(desk) if thread.ignored] == [], seed


def unmet(thread):
    """What a requester lacks, counted from its suppliers' promises with none of the code that makes its lists."""
    lent = any(not c.consumable and c.sent > c.lost for c in thread.commitments)
    if thread.cancelled or (lent and thread.state == "closed"):
        return 0
    return max(thread.request.quantity - sum(c.promised - c.lost for c in thread.commitments), 0)


def test_every_uncovered_need_is_on_its_requesters_list(histories):
    seen = Counter()
    for seed, history in zip(SEEDS, histories, strict=True):
        assert history.unlisted == [], seed
        seen += history.listed
    assert set(seen) >= {"cover", "decision", "waiting"}, seen


def test_the_indexes_are_those_that_the_journal_gives(histories):
    for history in histories[:4]:
        for desk in history.desks:
            assert desk.site.check() == []


@pytest.mark.parametrize("seed", range(8))
def test_stock_is_not_promised_twice_when_answers_are_shared_and_messages_erased(tmp_path, seed):
    history = RoughHistory(tmp_path, seed)
    assert history.overbookings == []
    for desk in history.desks:
        desk.site.close()
