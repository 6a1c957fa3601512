"""Pages, durable writes, delivery and an import, in this checkout and in an earlier release, taken in turns.

`python -m benchmarks.releases pages` runs some parts.
"""

import itertools
import json
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from statistics import median
from urllib.parse import urlsplit

import psutil

from benchmarks import support
from benchmarks.imports import write_file
from tests.support.installations import CURRENT, Installation, InstalledSite, PollingLink, released, serving

EARLIER = "0.2.0"
STOCK, REQUESTS, IMPORTED_ROWS = 1_000, 20, 100_000
TURNS, RUNS, IMPORT_TURNS = 11, 40, 3

Row = tuple[str, float, float]


class Pair:
    """Two linked sites of one release: a supplier with stock, and a requester that has asked it for some."""

    def __init__(self, supplier: InstalledSite, requester: InstalledSite) -> None:
        self.supplier, self.requester = supplier, requester
        write_file(stock := supplier.folder.with_name("stock.csv"), STOCK)
        supplier.run("import", "resources", stock)
        items = supplier.items("resources", limit=REQUESTS * 2)
        link = PollingLink(supplier, requester)
        link.until(
            lambda: requester.admin.get("/api/v1/resources?scope=network&limit=1").json()["total"] == STOCK
        )
        start = (datetime.now(UTC) + timedelta(hours=2)).isoformat()
        for item in [each for each in items if each["available"]][:REQUESTS]:
            request = requester.post("requests", name="Flood", item=item["uri"], quantity=1, start=start)
        link.until(lambda: supplier.request(request["uri"]))
        self.resource_path = urlsplit(item["uri"]).path
        self._browser = _client(supplier, {"Accept": "text/html", "Accept-Encoding": "gzip"})
        self._writer = _client(supplier, {"Content-Type": "application/json"})
        self._reader = _client(requester, {})
        self._numbers = itertools.count()

    def open(self, path: str | None) -> None:
        """Fetch one of the supplier's pages, by default a resource's."""
        self._browser.send(path or self.resource_path)

    def write(self) -> str:
        body = json.dumps({"name": f"Pump {next(self._numbers)}", "quantity": 3}).encode()
        return str(json.loads(self._writer.send("/api/v1/resources", body))["uri"])

    def deliver(self) -> None:
        """Write, and wait until the other site lists it."""
        path = f"/api/v1/resources?scope=network&uri={self.write()}"
        while not json.loads(self._reader.send(path))["total"]:
            time.sleep(0.002)

    def cpu_seconds(self) -> float:
        return sum(support.cpu_seconds(psutil.Process(site.process.pid)) for site in self.sites)

    @property
    def sites(self) -> tuple[InstalledSite, InstalledSite]:
        return self.supplier, self.requester


def _client(site: InstalledSite, headers: dict[str, str]) -> support.Client:
    return support.Client(site.port, {"Authorization": site.admin.headers["Authorization"], **headers})


@contextmanager
def _pair(installation: Installation) -> Iterator[Pair]:
    with tempfile.TemporaryDirectory(prefix="sierra-bench-") as scratch:
        sites = (InstalledSite(installation, Path(scratch, name), name) for name in ("Supplier", "Requester"))
        with serving(*sites) as (supplier, requester):
            yield Pair(supplier, requester)


def _in_turns(name: str, pairs: Sequence[Pair], action: Callable[[Pair], object]) -> list[Row]:
    """Return the median time of an action in each release, and the mean processor time of its sites."""
    taken: dict[Pair, list[float]] = {pair: [] for pair in pairs}
    worked = dict.fromkeys(pairs, 0.0)
    for _turn in range(TURNS):
        for pair in pairs:
            action(pair)
            before = pair.cpu_seconds()
            taken[pair] += support.timings(partial(action, pair), RUNS, 0)
            worked[pair] += (pair.cpu_seconds() - before) * 1000 / RUNS / TURNS
    earlier, now = pairs
    return [
        (f"{name} (ms)", median(taken[earlier]), median(taken[now])),
        ("… processor time (ms)", worked[earlier], worked[now]),
    ]


def pages(pairs: Sequence[Pair]) -> list[Row]:
    paths = {
        "Home": "/",
        "Resource list": "/resources",
        "Search": "/resources?q=pumps",
        "A resource's page": None,
        "Request list": "/requests",
    }
    return [
        row for name, path in paths.items() for row in _in_turns(name, pairs, partial(Pair.open, path=path))
    ]


def writes(pairs: Sequence[Pair]) -> list[Row]:
    return [
        *_in_turns("A durable write", pairs, Pair.write),
        *_in_turns("From a write until the peer lists it", pairs, Pair.deliver),
    ]


def imports(pairs: Sequence[Pair]) -> list[Row]:
    def measure(installation: Installation, file: Path) -> tuple[float, float]:
        with tempfile.TemporaryDirectory(prefix="sierra-bench-") as scratch:
            site = InstalledSite(installation, Path(scratch, "site"), "Importer")
            started, worked = time.perf_counter(), _children_seconds()
            installation.run("import", site.folder, "resources", file)
            return time.perf_counter() - started, _children_seconds() - worked

    write_file(file := pairs[0].supplier.folder.with_name("large.csv"), IMPORTED_ROWS)
    turns = [[measure(pair.supplier.installation, file) for pair in pairs] for _turn in range(IMPORT_TURNS)]
    earlier, now = (map(median, zip(*runs, strict=True)) for runs in zip(*turns, strict=True))
    names = f"Import of {IMPORTED_ROWS:,} rows (s)", "… processor time (s)"
    return list(zip(names, earlier, now, strict=True))


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main(wanted: Sequence[str] = ()) -> None:
    parts = [part for part in (pages, writes, imports) if not wanted or part.__name__ in wanted]
    # With that variable, this checkout is started from cold, as the release is.
    with _pair(released(EARLIER)) as earlier, _pair(CURRENT.with_env(PYTHONSAFEPATH="1")) as now:
        rows = [row for part in parts for row in part((earlier, now))]
    support.print_table(["What", EARLIER, "Now", "Times"], [[*row, row[2] / row[1]] for row in rows])


if __name__ == "__main__":
    main(sys.argv[1:])
