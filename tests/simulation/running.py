"""Plays one seed in a folder of its own, and judges it."""

import logging
import shutil
import tempfile
from pathlib import Path

from tests.simulation.history import History, seeded_secrets
from tests.simulation.verdicts import judge


def run_seed(founded, seed, kind=History):
    """Counts of what happened and of what was checked."""
    with tempfile.TemporaryDirectory(prefix="sierra-simulation-") as scratch, seeded_secrets(seed):
        history = kind(shutil.copytree(founded, Path(scratch, "sites")), seed)
        try:
            history.play()
            return history.events + judge(history)
        finally:
            history.network.close()


def try_seed(founded, kind, seed):
    """The seed's counts, or None if it failed."""
    logging.disable(logging.WARNING)
    try:
        return run_seed(founded, seed, kind)
    except Exception as fault:
        print(f"Seed {seed}: {fault!r}", flush=True)
        return None
