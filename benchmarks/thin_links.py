"""The HTTP bytes between two sites, idle and at work, and their times over a slow link, against release 0.2.0.

`python -m benchmarks.thin_links exchange slow` leaves out `idle`, which waits for a metered hold of seven minutes.
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from benchmarks.support import print_table
from tests.support.installations import CURRENT, Installation, InstalledSite, released, serving
from tests.support.processes import wait_for
from tests.support.thin_link import CountingProxy, ThinLink

_BITS_A_SECOND, _ROUND_TRIP_SECONDS = 9600, 1.2
_FIRST_SYNC = 400
_EXCHANGES = 5
_QUIET_SECONDS = 4

Figures = dict[str, float]


class Pair(NamedTuple):
    council: InstalledSite
    fire: InstalledSite
    link: ThinLink

    def subscribe(self) -> None:
        for reader, proxy in zip((self.fire, self.council), self.link.proxies, strict=True):
            reader.post("peers", url=proxy.url)

    def settle(self) -> None:
        """Wait until both sites' polls are being held."""
        wait_for(lambda: time.monotonic() - self.link.last_byte_at > _QUIET_SECONDS, 300, "a quiet link")


@contextmanager
def _pair(installation: Installation) -> Iterator[Pair]:
    with tempfile.TemporaryDirectory(prefix="sierra-bench-") as scratch, ThinLink() as link:
        sites = []
        for name, proxy in zip(("Council", "Fire Service"), link.proxies, strict=True):
            sites.append(InstalledSite(installation, Path(scratch, name), name, "--url", proxy.url))
            proxy.upstream = sites[-1].port
        with serving(*sites):
            yield Pair(sites[0], sites[1], link)


def _add_resource(site: InstalledSite, number: int) -> str:
    fields = {"description": f"Kept in bay {number * 7 % 400}", "quantity": 10 + number % 90}
    return str(site.post("resources", name=f"Portable pump {number}", **fields)["uri"])


def _hourly_bytes(proxy: CountingProxy, first: int) -> float:
    """Return the bytes from one poll's start to the next's, scaled from the time between them to an hour."""
    wait_for(lambda: len(proxy.calls) > first + 1, 600, "a whole poll cycle")
    start, end = proxy.calls[first : first + 2]
    return float((end.bytes_before - start.bytes_before) * 3600 / (end.at - start.at))


def _idle_kilobytes(installation: Installation, metered: bool) -> float:
    with _pair(installation) as pair:
        if metered:
            assert not pair.council.admin.post("/peers/metered", data={"metered": "true"}).is_error
        pair.subscribe()
        # The first to subscribe polls as a stranger, with a shorter hold. A change ends that poll.
        pumps = _add_resource(pair.council, 1), _add_resource(pair.fire, 1)
        wait_for(lambda: pair.fire.resource(pumps[0]) and pair.council.resource(pumps[1]))
        pair.settle()
        held = [(proxy, len(proxy.calls) - 1) for proxy in pair.link.proxies]
        return sum(_hourly_bytes(*each) for each in held) / 1000


def idle(installation: Installation) -> Figures:
    with ThreadPoolExecutor() as pool:
        usual = pool.submit(_idle_kilobytes, installation, False)
        metered = {}
        if installation is CURRENT:
            metered["Idle, one site saving data, kB an hour"] = _idle_kilobytes(installation, True)
        return {"Idle, both ways, kB an hour": usual.result()} | metered


def _ask_and_accept(pair: Pair, item: str) -> float:
    """Return the seconds from sending a request until its sender sees it accepted."""
    started = time.monotonic()
    asked = {"name": "Pumps for Mill Lane", "item": item, "quantity": 2, "start": "2040-01-10T09:00:00Z"}
    request = pair.council.post("requests", **asked)["uri"]
    wait_for(lambda: pair.fire.request(request))
    pair.fire.post("responses", request=request, status="accepted")
    wait_for(lambda: pair.council.request(request)["state"] == "accepted")
    return time.monotonic() - started


def _exchanges(pair: Pair, item: str) -> Iterator[tuple[int, float]]:
    """Yield the bytes and seconds of each exchange. The bytes run from a quiet link to the next."""
    for _exchange in range(_EXCHANGES):
        pair.settle()
        before, seconds = pair.link.bytes, _ask_and_accept(pair, item)
        pair.settle()
        yield pair.link.bytes - before, seconds


def exchange(installation: Installation) -> Figures:
    with _pair(installation) as pair:
        item = _add_resource(pair.fire, 1)
        pair.subscribe()
        wait_for(lambda: pair.council.resource(item))
        return {"A request and its acceptance, kB": max(size for size, _ in _exchanges(pair, item)) / 1000}


def slow(installation: Installation) -> Figures:
    with _pair(installation) as pair:
        items = [_add_resource(pair.fire, number) for number in range(_FIRST_SYNC)]
        pair.link.throttle(_BITS_A_SECOND, _ROUND_TRIP_SECONDS)
        started = time.monotonic()
        pair.subscribe()
        wait_for(lambda: pair.council.items("peers")[0]["records"] == _FIRST_SYNC, 900, "the first sync")
        return {
            f"Slow link: subscribing and a first sync of {_FIRST_SYNC} resources, s": time.monotonic()
            - started,
            "Slow link: the same, kB": pair.link.bytes / 1000,
            "Slow link: a request and its acceptance, s": max(
                taken for _, taken in _exchanges(pair, items[0])
            ),
        }


_PARTS: dict[str, Callable[[Installation], Figures]] = {"idle": idle, "exchange": exchange, "slow": slow}


def main(parts: list[str] | None = None) -> None:
    rows, installations = [], (released("0.2.0"), CURRENT)
    for part in parts or _PARTS:
        with ThreadPoolExecutor() as pool:
            before, now = pool.map(_PARTS[part], installations)
        rows += [(name, before.get(name, ""), figure) for name, figure in now.items()]
    print_table(("What", "0.2.0", "Now"), rows)


if __name__ == "__main__":
    main(sys.argv[1:])
