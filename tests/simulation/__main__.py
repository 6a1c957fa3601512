"""`python -m tests.simulation [--relays] COUNT [FIRST]` plays that many seeds, on every core."""

import logging
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from tests.simulation.history import History, found_sites
from tests.simulation.relayed_history import RelayedHistory, found_network
from tests.simulation.running import try_seed


def main(count, first=0, relays=False):
    found, kind = (found_network, RelayedHistory) if relays else (found_sites, History)
    logging.disable(logging.WARNING)
    totals, failed = Counter(), 0
    with (
        tempfile.TemporaryDirectory() as founded,
        ProcessPoolExecutor(mp_context=get_context("spawn")) as pool,
    ):
        found(Path(founded))
        for played, counts in enumerate(
            pool.map(partial(try_seed, founded, kind), range(first, first + count)), 1
        ):
            totals.update(counts)
            failed += counts is None
            if played % 50 == 0:
                print(f"{played} played", flush=True)
    for name, total in sorted(totals.items()):
        print(f"{total:9,} {name}")
    print(f"{count} seeds, {failed} failed")
    return bool(failed)


if __name__ == "__main__":
    numbers = [int(word) for word in sys.argv[1:] if word != "--relays"]
    sys.exit(main(*numbers or [100], relays="--relays" in sys.argv))
