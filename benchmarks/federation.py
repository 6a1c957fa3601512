"""Delivery to a peer, a mesh of sites idle and at work, and a first sync against Oxigraph's bulk load.

`python -m benchmarks.federation delivery mesh=10 first_sync=10000` runs some parts, at other sizes.
"""

import asyncio
import itertools
import json
import sqlite3
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

import pyoxigraph

from benchmarks.support import (
    PASSWORD,
    Client,
    Folder,
    bearer,
    cpu_seconds,
    free_port,
    megabytes,
    new_site,
    percentile,
    print_table,
    served,
)
from sierra.accounts.tokens import issue_token
from sierra.accounts.users import get_user
from sierra.admin.site_creation import create_site
from sierra.features import all_parts, open_site
from sierra.federation.discovery import DiscoveredSite
from sierra.federation.keys import site_key
from sierra.federation.settings import USUAL_HOLD_SECONDS
from sierra.federation.subscriptions import subscribe
from sierra.federation.wire.site_description import endpoint_at
from sierra.storage.store import DATABASE_FILE

Row = tuple[str, float, str]

# A whole hold.
_IDLE_SECONDS = USUAL_HOLD_SECONDS


class Delay(NamedTuple):
    """Milliseconds until one other site has a write. It may have it before the writer is answered."""

    answer: float
    sending: float


class Journal:
    """Looks into a running site's database, which costs the site nothing. Its pages read the same commit."""

    def __init__(self, folder: Folder) -> None:
        self._connection = sqlite3.connect(folder.path / DATABASE_FILE, check_same_thread=False)

    def value(self, sql: str, *values: object) -> int:
        return int(self._connection.execute(sql, values).fetchone()[0] or 0)

    def uris_after(self, position: int) -> list[tuple[int, str]]:
        return self._connection.execute(
            "SELECT position, uri FROM journal WHERE position > ?", (position,)
        ).fetchall()

    def close(self) -> None:
        self._connection.close()


def _wait_until(condition: Callable[[], object], pause: float) -> None:
    deadline = time.monotonic() + 900
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("The sites did not catch up")
        time.sleep(pause)


def _mesh_up(folders: Sequence[Folder]) -> None:
    with ExitStack() as stack:
        sites = [stack.enter_context(open_site(folder.path)) for folder in folders]
        known = [
            DiscoveredSite(s.uri, s.store.profile.name, s.uri, endpoint_at(s.uri), site_key(s.store).public)
            for s in sites
        ]
        for site in sites:
            with site.store.write("admin") as tx:
                for found in known:
                    if found.uri != site.uri:
                        subscribe(tx, found)


def _writer(folder: Folder) -> Callable[[], str]:
    with open_site(folder.path) as site, site.store.write("admin") as tx:
        token = issue_token(tx, get_user(site.store, "admin"), "benchmark")
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    return lambda: str(
        json.loads(Client(folder.port, headers).send("/api/v1/resources", b'{"name": "Pump"}'))["uri"]
    )


def delivery(writes: int = 200) -> list[Row]:
    """From the answer to a write until the peer's API lists it."""
    with new_site() as publisher, new_site() as reader:
        _mesh_up([publisher, reader])
        write, headers, taken = _writer(publisher), bearer(reader), []
        with served(publisher), served(reader):
            peer = Client(reader.port, headers)
            for _write in range(writes + 3):
                path, started = f"/api/v1/resources?scope=network&uri={write()}", time.perf_counter()
                _wait_until(lambda path=path: json.loads(peer.send(path))["total"], 0.002)  # type: ignore[misc]
                taken.append((time.perf_counter() - started) * 1000)
                time.sleep(0.05)
    return [(f"Write to peer, p{rank}", percentile(taken[3:], rank), "ms") for rank in (50, 95)]


def mesh(size: int = 30, seconds: int = 20) -> list[Row]:
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sierra-bench-")))
        ports: set[int] = set()
        while len(ports) < size:
            ports.add(free_port())
        folders = [Folder(scratch / str(port), port) for port in ports]
        for folder in folders:
            create_site(folder.path, all_parts(), f"Site {folder.port}", folder.url, PASSWORD)
        _mesh_up(folders)
        writers = [_writer(folder) for folder in folders]
        servers = [stack.enter_context(served(folder)) for folder in folders]
        journals = [stack.enter_context(closing(Journal(folder))) for folder in folders]
        for write in writers:
            write()
        for journal in journals:
            _wait_until(lambda j=journal: len(j.uris_after(0)) == size, 0.2)  # type: ignore[misc]
        time.sleep(5)

        before = sum(map(cpu_seconds, servers))
        time.sleep(_IDLE_SECONDS)
        idle = sum(map(cpu_seconds, servers)) - before
        delays = _under_load(writers, journals, seconds)
        busy = sum(map(cpu_seconds, servers)) - before - idle
    return [
        (f"{size} meshed sites, idle", idle / _IDLE_SECONDS * 100, "% of a core"),
        *(
            (f"10 writes a second, from a write's {moment}, p{rank}", percentile(times, rank), "ms")
            for moment, times in zip(Delay._fields, zip(*delays, strict=True), strict=True)
            for rank in (50, 95)
        ),
        ("Processor time for each delivery", busy / len(delays) * 1000, "ms"),
    ]


def _under_load(
    writers: Sequence[Callable[[], str]], journals: Sequence[Journal], seconds: int
) -> list[Delay]:
    written: dict[str, tuple[int, float, float]] = {}
    arrived: dict[tuple[str, int], float] = {}
    positions = [journal.value("SELECT max(position) FROM journal") for journal in journals]

    def write_at(place: int) -> None:
        sent, uri = time.perf_counter(), writers[place]()
        written[uri] = place, time.perf_counter(), sent

    def look() -> bool:
        for place, journal in enumerate(journals):
            for position, uri in journal.uris_after(positions[place]):
                positions[place], arrived[uri, place] = position, time.perf_counter()
        return len(arrived) == len(timers) * len(journals)

    # Each write has its own timer, so that a slow answer does not slow the rate.
    places = itertools.islice(itertools.cycle(range(len(writers))), 10 * seconds)
    timers = [threading.Timer(number / 10, write_at, [place]) for number, place in enumerate(places)]
    for timer in timers:
        timer.start()
    _wait_until(look, 0.02)
    for timer in timers:
        timer.join()
    return [
        Delay(*(max(at - moment, 0) * 1000 for moment in written[uri][1:]))
        for (uri, place), at in arrived.items()
        if place != written[uri][0]
    ]


def first_sync(resources: int = 100_000) -> list[Row]:
    """From subscribing until journal, indexes and graph all hold every resource."""
    with new_site(resources) as publisher, new_site() as reader, tempfile.TemporaryDirectory() as scratch:
        triples = Path(scratch, "resources.nt")
        with open_site(publisher.path) as site, triples.open("w", encoding="utf-8") as file:
            file.writelines(entry.record.body for entry in site.store.journal.after())
        started = time.perf_counter()
        pyoxigraph.Store(Path(scratch, "graph")).bulk_load(
            path=triples, format=pyoxigraph.RdfFormat.N_TRIPLES
        )
        loaded = time.perf_counter() - started

        headers = bearer(reader)
        with served(publisher), served(reader) as server, closing(Journal(reader)) as journal:
            with open_site(reader.path) as site:
                asyncio.run(site.poller.subscribe(publisher.url))
            started = time.perf_counter()
            _wait_until(lambda: journal.value("SELECT cursor FROM peers") == resources, 0.05)
            # A query is answered only once the graph has caught up.
            Client(reader.port, headers).send("/sparql/network?query=ASK%7B%7D")
            synced = time.perf_counter() - started
            assert journal.value("SELECT count(*) FROM records WHERE kind = 'resources'") == resources
            memory = megabytes(server)
    return [
        (f"First sync of {resources:,} resources", synced, "s"),
        ("Oxigraph's bulk load of the same triples", loaded, "s"),
        ("First sync against bulk load", synced / loaded, "times"),
        ("The subscriber's memory afterwards", memory, "MB"),
    ]


def main(wanted: Sequence[str] = ()) -> None:
    parts: dict[str, Callable[..., list[Row]]] = {
        part.__name__: part for part in (delivery, mesh, first_sync)
    }
    rows = []
    for name, *size in (each.split("=") for each in wanted or parts):
        rows += parts[name](*map(int, size))
    print_table(("Federation", "Measured", "Unit"), rows)


if __name__ == "__main__":
    main(sys.argv[1:])
