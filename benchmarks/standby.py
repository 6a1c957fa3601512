"""How many seconds of writes a Litestream replica lacks when its site dies under load."""

import random
import statistics
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks import support
from sierra.features import open_site
from sierra.records.audience import SITE_ITSELF
from sierra.stock.models import Resource
from tests.support.processes import SiteProcess
from tests.support.standby import Litestream, destroy_under_load

RUNS = 10


def die_once(scratch: Path, after: float) -> tuple[float, int, float]:
    """Return the seconds and the number of acknowledged writes that were lost, and the seconds to restore."""
    with SiteProcess(scratch / "site") as site, Litestream(site.folder) as litestream:
        acknowledged = destroy_under_load(site, litestream, partial(time.sleep, after))
        started = time.perf_counter()
        support.sierra("restore", litestream.restore(scratch / "site.sqlite"), scratch / "standby")
        restoring = time.perf_counter() - started
    with open_site(scratch / "standby") as standby:
        kept = {each.name for each in standby.store.select(Resource, SITE_ITSELF)}
    lost = [when for name, when in acknowledged.items() if name not in kept]
    return max(lost) - min(lost) if lost else 0.0, len(lost), restoring


def main() -> None:
    chance, runs = random.Random(1), []
    for _run in range(RUNS):
        with tempfile.TemporaryDirectory() as scratch:
            runs.append(die_once(Path(scratch), chance.uniform(3, 5)))
    seconds, writes, restoring = zip(*runs, strict=True)
    support.print_table(
        ["Kills", "Seconds lost, median", "Most", "Writes lost, most", "Seconds to restore, median"],
        [[RUNS, statistics.median(seconds), max(seconds), max(writes), statistics.median(restoring)]],
    )
