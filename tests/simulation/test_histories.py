from itertools import islice

import pytest

from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.schemas.drafts import RequestDraft
from sierra.exchange.services import automatic_steps
from sierra.exchange.services.requests import make_request
from sierra.federation.polling import feed_link
from sierra.records.namespaces import ORR
from sierra.stock.services import bookings, ledger
from sierra.storage.transaction import Transaction
from tests.simulation import officer, storekeeper
from tests.simulation.history import History, found_sites
from tests.simulation.relayed_history import RelayedHistory, found_network
from tests.simulation.running import run_seed
from tests.support.exchange import Desk

QUICK_SEEDS = range(6)


@pytest.fixture(scope="module")
def founded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("founded")
    found_sites(folder)
    return folder


@pytest.fixture
def steady_stock(monkeypatch):
    """With no deliveries and no new lines, promises compete far sooner."""
    monkeypatch.setattr(storekeeper, "keep_stock", lambda store, chance: "nothing to do")


def play_until_one_fails(founded):
    for seed in range(30):
        run_seed(founded, seed)


@pytest.mark.parametrize("seed", QUICK_SEEDS)
def test_sites_converge_agree_and_never_over_book(founded, seed):
    counts = run_seed(founded, seed)
    assert min(counts[name] for name in ("copies compared", "states compared", "promises weighed")) > 0


@pytest.fixture(scope="module")
def convened(tmp_path_factory):
    folder = tmp_path_factory.mktemp("convened")
    found_network(folder)
    return folder


@pytest.mark.parametrize("seed", range(2))
def test_so_do_the_members_of_a_network_with_two_relays(convened, seed):
    counts = run_seed(convened, seed, RelayedHistory)
    assert min(counts[name] for name in ("copies compared", "states compared", "relay call")) > 0


def test_a_seed_plays_the_same_way_twice(founded):
    assert run_seed(founded, 3) == run_seed(founded, 3)


def test_it_catches_a_cursor_that_skips_a_change(founded, monkeypatch):
    monkeypatch.setattr(
        feed_link, "numbers_after", lambda cursor, count: range(cursor + 2, cursor + 2 + count)
    )
    with pytest.raises(AssertionError, match="needless repair"):
        play_until_one_fails(founded)


def test_it_catches_a_reader_that_trusts_its_cursor_alone(founded, monkeypatch):
    async def no_repair(store, client, window, allowance):
        return client.peer.last_number

    monkeypatch.setattr(feed_link, "repair", no_repair)
    with pytest.raises(AssertionError, match="copies diverge"):
        play_until_one_fails(founded)


def test_it_catches_a_stock_check_that_overlooks_one_booking(founded, steady_stock, monkeypatch):
    real = bookings.booked_windows
    monkeypatch.setattr(bookings, "booked_windows", lambda *arguments: real(*arguments)[1:])
    with pytest.raises(AssertionError, match=r"over-booked|promised again"):
        play_until_one_fails(founded)


def lose_a_promise_of_everything(history):
    aston, bham = history.sites[:2]
    history.backups[bham.uri] = history.network.back_up(bham)
    (pump,) = Desk.at(bham).own_resources()
    request = Desk.at(aston).ask(pump, pump.quantity)
    history.network.settle()
    Desk.at(bham).answer(request)
    history.network.settle()
    history.restore(None)


def test_it_catches_a_restored_site_that_holds_nothing_for_lost_promises(founded, monkeypatch):
    monkeypatch.setattr(bookings, "held_windows", lambda *arguments: [])
    monkeypatch.setattr(History, "play", lose_a_promise_of_everything)
    with pytest.raises(AssertionError, match="promised again"):
        run_seed(founded, 0)


def test_it_catches_a_movement_that_misses_the_ledger(founded, monkeypatch):
    save = ledger.save_movement
    monkeypatch.setattr(ledger, "save_movement", lambda database, it: it.change > 0 and save(database, it))
    with pytest.raises(AssertionError, match="ledger"):
        play_until_one_fails(founded)


def test_it_catches_offers_that_never_lapse(founded, steady_stock, monkeypatch):
    monkeypatch.setattr(Thread, "lapse", lambda thread, offer, now: None)
    with pytest.raises(AssertionError, match="stock held"):
        play_until_one_fails(founded)


def cancel_a_call_with_many_offers(history):
    """Stands in for the rare seed in which the officers do this by chance."""
    aston, bham = history.sites[:2]
    with aston.store.write("ann") as tx:
        make_request(tx, RequestDraft(name="Flood", category=ORR.Pump, sites=[bham.uri], start=tx.now))
    for site, deed in ((bham, officer.offer_in_crumbs), (aston, officer.cancel)):
        history.network.settle()
        with site.store.write("ann") as tx:
            deed(tx, history.chance)
    history.network.settle()


def test_it_catches_reactions_that_nest_once_for_each_offer(founded, monkeypatch):
    def nest(tx, reactions):
        for reaction, change in reactions:
            reaction.run(tx, change)

    owed = automatic_steps._steps_owed
    monkeypatch.setattr(automatic_steps, "_steps_owed", lambda *about: islice(owed(*about), 1))
    monkeypatch.setattr(Transaction, "_react", nest)
    monkeypatch.setattr(officer, "RARELY", 1)
    monkeypatch.setattr(History, "play", cancel_a_call_with_many_offers)
    with pytest.raises(AssertionError, match="set aside"):
        run_seed(founded, 0)
