"""`python -m tests.simulation COUNT [FIRST]` plays that many seeds."""

import logging
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.simulation.history import found_sites
from tests.simulation.running import run_seed


def main(count, first=0):
    logging.disable(logging.WARNING)
    totals, failed = Counter(), []
    with tempfile.TemporaryDirectory() as founded:
        found_sites(Path(founded))
        for played, seed in enumerate(range(first, first + count), 1):
            try:
                totals += run_seed(founded, seed)
            except Exception as fault:
                failed.append(seed)
                print(f"Seed {seed}: {fault!r}", flush=True)
            if played % 50 == 0:
                print(f"{played} played", flush=True)
    for name, total in sorted(totals.items()):
        print(f"{total:9,} {name}")
    print(f"{count} seeds, {len(failed)} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:] or ["100"])))
