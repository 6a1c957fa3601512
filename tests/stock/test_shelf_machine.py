"""A hub's stock against a paper model of it, and proof that the comparison can fail."""

from decimal import Decimal

import pytest

from sierra.exchange.services import risk_notes
from sierra.spreadsheets.imports.cell_merging import CellMerger
from sierra.stock.models import Resource
from sierra.stock.pages import stocktakes
from sierra.stock.services import counts
from sierra.stock.services.stock_card import movements_since
from tests.stock.shelf_machine import LENDERS_SEEDS, run_seed


def without_loans(*arguments):
    return [each for each in movements_since(*arguments) if not each.lent]


@pytest.mark.parametrize("seed", range(2))
def test_balances_match_the_shelf_and_nothing_is_promised_beyond_it(portal, seed):
    done = run_seed(portal, seed)
    assert min(done[name] for name in ("accept", "dispatch", "import_again", "look", "refused")) > 0


@pytest.mark.parametrize(
    ("owner", "name", "fault", "verdict"),
    [
        (counts, "out_on_loan", lambda store, uri: Decimal(0), "balances differ|beyond the shelf"),
        (CellMerger, "_advance", lambda *_: True, "balances differ|refused for nothing"),
        (Resource, "in_date", lambda *_: True, "availability differs|though expired|beyond the shelf"),
        (risk_notes, "_owed_notes", lambda *_: (), "beyond what is usable|though expired"),
    ],
    ids=["counts forget loans", "imports bring stock back", "nothing expires", "nobody is warned"],
)
def test_it_catches_a_planted_fault(portal, monkeypatch, owner, name, fault, verdict):
    monkeypatch.setattr(owner, name, fault)
    with pytest.raises(AssertionError, match=verdict):
        [run_seed(portal, seed) for seed in range(10)]


def test_counts_made_amid_loans_leave_the_balances_right(portal):
    done = run_seed(portal, LENDERS_SEEDS[0], steps=70)
    assert min(done[name] for name in ("take_back", "enter_count", "post_stocktake")) > 0


@pytest.mark.parametrize(
    ("owner", "name", "fault", "verdict"),
    [
        (counts, "movements_since", without_loans, "balances differ"),
        (counts.Count, "may_include_awaited", lambda *_: False, "balances differ"),
        (stocktakes, "_require_unchanged", lambda *_: None, "a colleague's count was lost"),
    ],
    ids=["loans have no history", "a loan that is back is added twice", "counters overwrite each other"],
)
def test_it_catches_a_planted_fault_in_counting(portal, monkeypatch, owner, name, fault, verdict):
    monkeypatch.setattr(owner, name, fault)
    with pytest.raises(AssertionError, match=verdict):
        [run_seed(portal, seed) for seed in LENDERS_SEEDS[:5]]
