"""`sierra import` of a large inventory into a running site: time, memory, growth, and pages and writes meanwhile."""

import csv
import json
import os
import random
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from threading import Event

from benchmarks import support

SIZES = (10_000, 100_000)
_HEADINGS = ("Item code", "Item name", "Qty", "Unit", "Location", "Lat", "Lon", "Status", "Supplier", "Bin")
_PAUSE_SECONDS = 0.25


def rows(count: int, more: int = 0) -> Iterator[tuple[object, ...]]:
    """Yield headings and rows. Each quantity is higher by `more`."""
    chance = random.Random(1)
    yield _HEADINGS
    for number, item in enumerate(support.resources(count)):
        position = round(item.latitude or 0, 5), round(item.longitude or 0, 5)
        status = "Active" if chance.random() < 0.9 else "In repair"
        depot, shelf = f"Depot {chance.randrange(50)}", f"B{chance.randrange(999)}"
        quantity = int(item.quantity) + more
        yield f"A{number:06}", item.name, quantity, "pcs", depot, *position, status, "Acme", shelf


def write_file(path: Path, count: int, more: int = 0) -> None:
    if path.suffix == ".csv":
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows(count, more))
        return
    from xlsxwriter import Workbook

    with Workbook(path, {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows(count, more)):
            sheet.write_row(number, 0, row)


def run_import(folder: support.Folder, file: Path, outcome: str, count: int) -> tuple[float, float, float]:
    """Seconds, seconds of processor time, and the peak megabytes of the command or its worker."""
    command = [support.program("sierra"), "import", str(folder.path), "resources", str(file), "--json"]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        report = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    assert report[outcome] == count, report["problems"][:3]
    peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak


@dataclass
class Watched:
    """One import, and the milliseconds that each page and each write took meanwhile."""

    seconds: float
    processor: float
    peak: float
    pages: list[float]
    writes: list[float]


def watch_import(folder: support.Folder, file: Path, outcome: str, count: int) -> Watched:
    """Import while one user reads and another writes. It raises if either is refused."""
    headers, ended = support.bearer(folder), Event()
    reader = support.Client(folder.port, headers)
    writer = support.Client(folder.port, headers | {"Content-Type": "application/json"})
    actions = (
        lambda: reader.send("/resources"),
        lambda: writer.send("/api/v1/resources", b'{"name": "Pump"}'),
    )

    def repeat(action: Callable[[], object]) -> list[float]:
        taken: list[float] = []
        while not ended.wait(_PAUSE_SECONDS):
            taken += support.timings(action, 1, 0)
        return taken

    for action in actions:
        action()
    with ThreadPoolExecutor(len(actions)) as pool:
        pages, writes = (pool.submit(repeat, action) for action in actions)
        try:
            figures = run_import(folder, file, outcome, count)
        finally:
            ended.set()
    return Watched(*figures, pages.result(), writes.result())


def measure(count: int, suffix: str) -> dict[str, float]:
    with support.new_site() as folder, support.served(folder):
        file = folder.path.with_name(f"stock.{suffix}")
        write_file(file, count)
        first = watch_import(folder, file, "created", count)
        repeat = run_import(folder, file, "unchanged", count)[0]
        write_file(file, count, more=1)
        changed = watch_import(folder, file, "updated", count)
        return {
            "Import (s)": first.seconds,
            "Processor time (s)": first.processor,
            "Peak memory (MB)": first.peak,
            "List page meanwhile, median (ms)": support.percentile(first.pages, 50),
            "List page meanwhile, slowest (ms)": max(first.pages),
            **_longest_wait(first, "Longest wait of a write"),
            "Repeat (s)": repeat,
            "With every quantity changed (s)": changed.seconds,
            **_longest_wait(changed, "Longest wait of a write during that"),
        }


def _longest_wait(run: Watched, name: str) -> dict[str, float]:
    wait = max(run.writes) / 1000
    return {f"{name} (s)": wait, f"{name} (% of the import)": 100 * wait / run.seconds}


def main() -> None:
    small, large = (measure(size, "csv") for size in SIZES)
    workbook = measure(SIZES[-1], "xlsx")
    support.print_table(
        ["Rows of 10 columns", *(f"CSV, {size:,}" for size in SIZES), "Growth", f"XLSX, {SIZES[-1]:,}"],
        [[name, small[name], large[name], large[name] / small[name], workbook[name]] for name in small],
    )
