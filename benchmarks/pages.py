"""List, search and home pages for a signed-in user, on a small site and a large one served side by side.

`python -m benchmarks.pages 500000` gives the large one that many resources.
"""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from statistics import median

from benchmarks.support import Client, Folder, bearer, new_site, print_table, served, timings
from sierra.exchange.lifecycle.messages import Status
from sierra.exchange.schemas.drafts import RequestDraft, ResponseDraft, UpdateDraft
from sierra.exchange.services.offers import party_named
from sierra.exchange.services.requests import make_request
from sierra.exchange.services.responses import respond
from sierra.exchange.services.steps import take_step
from sierra.features import open_site
from sierra.records.audience import MEMBER
from sierra.stock.models import Resource

PAGES = {
    "Resource list": "/resources",
    "Search, one match in six": "/resources?q=pumps",
    "Search, two words": "/resources?q=portable+pump",
    "Search for one item": "/resources?q=hovercraft",
    "Request list": "/requests",
    "Home": "/",
}
ROUNDS, RUNS = 10, 20


def add_requests(folder: Folder, count: int) -> None:
    """Of those made to the site, a fifth each are open, accepted, out, back again and rejected."""
    chance = random.Random(1)
    with open_site(folder.path) as site:
        with site.store.write("admin") as tx:
            tx.add(Resource(name="Hovercraft"))
            caller = party_named(tx, "Hill Farm").uri
            for number, item in enumerate(site.store.select(Resource, MEMBER).oldest_first().page(count)):
                start = tx.now + timedelta(hours=chance.randrange(-96, 96))
                terms = {"start": start, "stop": start + timedelta(days=2), "on_behalf_of": caller}
                request = make_request(tx, RequestDraft(name=f"Flood {number}", item=item.uri, **terms)).uri
                if stage := number % 5:
                    respond(
                        tx,
                        ResponseDraft(
                            request=request, status=Status.ACCEPTED if stage < 4 else Status.REJECTED
                        ),
                    )
                for step in ("dispatch", "return")[: stage - 1] if stage in (2, 3) else ():
                    take_step(tx, UpdateDraft(request=request, step=step))
        site.graph.catch_up()


@contextmanager
def visitor(resources: int, requests: int) -> Iterator[Client]:
    with new_site(resources) as folder:
        add_requests(folder, requests)
        with served(folder):
            yield Client(folder.port, bearer(folder) | {"Accept": "text/html", "Accept-Encoding": "gzip"})


def main(most: int = 100_000) -> None:
    sizes = (1_000, 100), (most, 10_000)
    with visitor(*sizes[1]) as large, visitor(*sizes[0]) as small:
        rows = []
        for name, path in PAGES.items():
            taken: dict[Client, list[float]] = {small: [], large: []}
            for _round in range(ROUNDS):
                for client, times in taken.items():
                    times += timings(lambda client=client, path=path: client.send(path), RUNS)
            few, many = median(taken[small]), median(taken[large])
            rows.append((name, few, many, many / few))
    headings = (f"{resources:,} and {requests:,} (ms)" for resources, requests in sizes)
    print_table(("Page", *headings, "Ratio"), rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
