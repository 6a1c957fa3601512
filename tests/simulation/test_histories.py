import pytest

from sierra.exchange.stock import bookings
from sierra.federation.polling import feed_link
from tests.simulation.history import found_sites
from tests.simulation.running import run_seed

QUICK_SEEDS = range(8)


@pytest.fixture(scope="module")
def founded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("founded")
    found_sites(folder)
    return folder


def play_until_one_fails(founded):
    for seed in range(30):
        run_seed(founded, seed)


@pytest.mark.parametrize("seed", QUICK_SEEDS)
def test_sites_converge_agree_and_never_over_book(founded, seed):
    counts = run_seed(founded, seed)
    assert min(counts[name] for name in ("copies compared", "states compared", "promises weighed")) > 0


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


def test_it_catches_a_stock_check_that_overlooks_one_booking(founded, monkeypatch):
    real = bookings.bookings_of
    monkeypatch.setattr(bookings, "bookings_of", lambda store, item: real(store, item)[1:])
    with pytest.raises(AssertionError, match="over-booked"):
        play_until_one_fails(founded)
