"""What the benchmarks share: seeded sites, real server processes, timing and tables."""

import os
import random
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from http.client import HTTPConnection
from pathlib import Path

import psutil

from sierra.features import open_site
from sierra.records.namespaces import ORR
from sierra.stock.models import Resource

PASSWORD = "a benchmark's own password"
_GOODS = {
    "pump": (ORR.Equipment, ORR.Pump),
    "generator": (ORR.Equipment,),
    "van": (ORR.Vehicle,),
    "sandbags": (ORR.Supply,),
    "blankets": (ORR.Supply,),
    "rescue team": (ORR.Personnel,),
}
_QUALITIES = ("Light", "Heavy", "Portable", "Spare", "Large", "Small", "Reserve")


@dataclass(frozen=True)
class Folder:
    path: Path
    port: int

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}/"


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def program(name: str) -> str:
    """A command installed beside this Python."""
    return str(Path(sys.executable).with_name(name))


def sierra(*arguments: object) -> str:
    command = [program("sierra"), *map(str, arguments)]
    environment = os.environ | {"SIERRA_ADMIN_PASSWORD": PASSWORD}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stderr}")
    return done.stdout


def resources(count: int, seed: int = 1) -> Iterator[Resource]:
    chance = random.Random(seed)
    for number in range(count):
        thing, categories = chance.choice(list(_GOODS.items()))
        yield Resource(
            name=f"{chance.choice(_QUALITIES)} {thing} {number}",
            description=f"Kept in bay {chance.randrange(1, 400)}",
            quantity=Decimal(chance.randrange(1, 200)),
            category=categories[-1],
            types=tuple(sorted((ORR.Resource, *categories))),
            latitude=chance.uniform(50.5, 54.5),
            longitude=chance.uniform(-3.5, 0.5),
        )


@contextmanager
def new_site(stock: int = 0, name: str = "Benchmark", seed: int = 1) -> Iterator[Folder]:
    """A temporary site with the user `admin` and `stock` resources, as it would be after a quiet spell."""
    with tempfile.TemporaryDirectory(prefix="sierra-bench-") as scratch:
        folder = Folder(Path(scratch, "site"), free_port())
        sierra("init", folder.path, "--name", name, "--url", folder.url)
        with open_site(folder.path) as site:
            with site.store.write("admin") as tx, tx.adding_many():
                for resource in resources(stock, seed):
                    tx.add(resource)
            site.graph.compact()
        yield folder


def bearer(folder: Folder) -> dict[str, str]:
    return {"Authorization": f"Bearer {sierra('token', folder.path, 'admin').strip()}"}


@contextmanager
def listening(command: Sequence[object], port: int, path: str) -> Iterator[psutil.Popen]:
    """Runs a server, from when `path` answers 200 until the block ends."""
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(list(map(str, command)), stdout=log, stderr=log)
        try:
            while not _answers(port, path):
                if process.poll() is not None:
                    log.seek(0)
                    raise RuntimeError(f"{command[0]} did not start:\n{log.read()}")
                time.sleep(0.01)
            yield process
        finally:
            if process.poll() is None:
                process.terminate()
            process.wait()


@contextmanager
def served(folder: Folder, ready: str = "/healthz") -> Iterator[psutil.Popen]:
    with listening([program("sierra"), "serve", folder.path], folder.port, ready) as process:
        yield process


def _answers(port: int, path: str) -> bool:
    connection = HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request("GET", path)
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()


class Client:
    """One kept-alive connection. It costs far less than httpx, so the server is what gets measured."""

    def __init__(self, port: int, headers: dict[str, str] | None = None) -> None:
        self._connection = HTTPConnection("127.0.0.1", port, timeout=120)
        self._headers = headers or {}

    def send(self, path: str, body: bytes | None = None) -> bytes:
        """A GET, or with a body a POST. Anything but success raises."""
        self._connection.request("GET" if body is None else "POST", path, body, self._headers)
        reply = self._connection.getresponse()
        content = reply.read()
        if reply.status >= 300:
            raise RuntimeError(f"{path[:80]} answered {reply.status}: {content[:300]!r}")
        return content


def timings(action: Callable[[], object], runs: int, warm_up: int = 3) -> list[float]:
    """Milliseconds for each run."""
    taken = []
    for _run in range(warm_up + runs):
        started = time.perf_counter()
        action()
        taken.append((time.perf_counter() - started) * 1000)
    return taken[warm_up:]


def percentile(values: Iterable[float], rank: float) -> float:
    ordered = sorted(values)
    return ordered[min(len(ordered) - 1, int(len(ordered) * rank / 100))]


def megabytes(process: psutil.Process) -> float:
    """Resident memory of a server and its workers."""
    return sum(each.memory_info().rss for each in (process, *process.children(recursive=True))) / 1e6


def cpu_seconds(process: psutil.Process) -> float:
    """Processor time of a server and its living workers."""
    return sum(sum(each.cpu_times()[:2]) for each in (process, *process.children(recursive=True)))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for the docs."""
    lines = [list(headings), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print("|", " | ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)), "|")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return str(value)
