"""Durable writes through the JSON API: each is answered only once it is on disk."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

from benchmarks import support

CLIENTS = 8
WRITES = 3_000
STOCK = 1_000


def main() -> None:
    with support.new_site(STOCK) as folder, support.served(folder) as process:
        headers = support.bearer(folder) | {"Content-Type": "application/json"}
        fields = {"name", "description", "category", "latitude", "longitude"}
        bodies = [each.model_dump_json(include=fields).encode() for each in support.resources(WRITES, seed=2)]

        def write(share: list[bytes]) -> list[float]:
            client, rest = support.Client(folder.port, headers), iter(share)
            return support.timings(lambda: client.send("/api/v1/resources", next(rest)), len(share), 0)

        write(bodies[:1])
        with ThreadPoolExecutor(CLIENTS) as threads:
            started, worked = time.perf_counter(), support.cpu_seconds(process)
            shares = list(threads.map(write, [bodies[n::CLIENTS] for n in range(CLIENTS)]))
            seconds, worked = time.perf_counter() - started, support.cpu_seconds(process) - worked
        listed = json.loads(support.Client(folder.port, headers).send("/api/v1/resources?limit=1"))
        assert listed["total"] == STOCK + 1 + WRITES
    taken = [milliseconds for share in shares for milliseconds in share]
    support.print_table(
        ["Clients", "Writes a second", "Median (ms)", "p95 (ms)", "Processor time a write (ms)"],
        [
            [
                CLIENTS,
                WRITES / seconds,
                *(support.percentile(taken, rank) for rank in (50, 95)),
                worked / WRITES * 1000,
            ]
        ],
    )
