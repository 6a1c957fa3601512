"""The list of products, where many lines make one row: processor time on a small site and a large one."""

import random
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from statistics import median

import psutil

from benchmarks import support
from sierra.features import open_site
from sierra.stock.models import Resource

SIZES = (1_000, 100_000)
PAGES = {
    "Product list": "/resources",
    "Its second page": "/resources?page=2",
    "Search that matches one in six": "/resources?q=pumps",
    "Home, with warnings": "/",
}
ROUNDS, RUNS = 5, 20
_DEPOTS = 50
_ONE_IN = 10


def lines(count: int) -> Iterator[Resource]:
    """Lines of 42 products at 50 depots. A tenth expire within two years, and a tenth state a minimum."""
    chance, today = random.Random(1), datetime.now(UTC).date()
    for number, line in enumerate(support.resources(count)):
        yield line.changed(
            code=str(number),
            place=f"Depot {chance.randrange(_DEPOTS)}",
            expires=None if number % _ONE_IN else today + timedelta(days=chance.randrange(-30, 700)),
            minimum=Decimal(count * 2) if number % _ONE_IN == 1 else None,
        )


@contextmanager
def visitor(stock: Iterable[Resource]) -> Iterator[tuple[support.Client, psutil.Popen]]:
    with support.new_site() as folder:
        with open_site(folder.path) as site:
            with site.store.write("admin") as tx, tx.adding_many():
                for line in stock:
                    tx.add(line)
            site.graph.compact()
        with support.served(folder) as server:
            headers = support.bearer(folder) | {"Accept": "text/html", "Accept-Encoding": "gzip"}
            yield support.Client(folder.port, headers), server


def milliseconds(client: support.Client, server: psutil.Popen, path: str) -> float:
    """Return the server's processor time for one request."""
    client.send(path)
    before = support.cpu_seconds(server)
    for _run in range(RUNS):
        client.send(path)
    return (support.cpu_seconds(server) - before) * 1000 / RUNS


def compare(pages: Mapping[str, str], stock: Callable[[int], Iterable[Resource]]) -> None:
    """Print the cost of each page at both sizes."""
    with visitor(stock(SIZES[1])) as large, visitor(stock(SIZES[0])) as small:
        # Each round visits every page, so a burst of the server's background work spoils only one figure of each.
        rounds = [
            {name: [milliseconds(*site, path) for site in (small, large)] for name, path in pages.items()}
            for _round in range(ROUNDS)
        ]
    rows = []
    for name in pages:
        few, many = map(median, zip(*(each[name] for each in rounds), strict=True))
        rows.append((name, few, many, many / few))
    support.print_table(("Page", *(f"{size:,} lines (ms)" for size in SIZES), "Ratio"), rows)


def main() -> None:
    compare(PAGES, lines)
