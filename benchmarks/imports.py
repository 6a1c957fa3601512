"""`sierra import` of a large inventory into a running site: time, memory, growth, and pages meanwhile."""

import csv
import json
import os
import random
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks import support

SIZES = (10_000, 100_000)
_HEADINGS = ("Item code", "Item name", "Qty", "Unit", "Location", "Lat", "Lon", "Status", "Supplier", "Bin")
_PAUSE_SECONDS = 0.25


def rows(count: int) -> Iterator[tuple[object, ...]]:
    chance = random.Random(1)
    yield _HEADINGS
    for number, item in enumerate(support.resources(count)):
        position = round(item.latitude or 0, 5), round(item.longitude or 0, 5)
        status = "Active" if chance.random() < 0.9 else "In repair"
        depot, shelf = f"Depot {chance.randrange(50)}", f"B{chance.randrange(999)}"
        yield f"A{number:06}", item.name, int(item.quantity), "pcs", depot, *position, status, "Acme", shelf


def write_file(path: Path, count: int) -> None:
    if path.suffix == ".csv":
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows(count))
        return
    from xlsxwriter import Workbook

    with Workbook(path, {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows(count)):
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


def measure(count: int, suffix: str) -> dict[str, float]:
    with support.new_site() as folder, support.served(folder), ThreadPoolExecutor(1) as pool:
        file = folder.path.with_name(f"stock.{suffix}")
        write_file(file, count)
        client = support.Client(folder.port, support.bearer(folder))
        client.send("/resources")
        running, pages = pool.submit(run_import, folder, file, "created", count), []
        while not running.done():
            pages += support.timings(lambda: client.send("/resources"), 1, 0)
            time.sleep(_PAUSE_SECONDS)
        seconds, processor, peak = running.result()
        return {
            "Import (s)": seconds,
            "Processor time (s)": processor,
            "Peak memory (MB)": peak,
            "List page meanwhile, median (ms)": support.percentile(pages, 50),
            "List page meanwhile, slowest (ms)": max(pages),
            "Repeat (s)": run_import(folder, file, "unchanged", count)[0],
        }


def main() -> None:
    small, large = (measure(size, "csv") for size in SIZES)
    workbook = measure(SIZES[-1], "xlsx")
    support.print_table(
        ["Rows of 10 columns", *(f"CSV, {size:,}" for size in SIZES), "Growth", f"XLSX, {SIZES[-1]:,}"],
        [[name, small[name], large[name], large[name] / small[name], workbook[name]] for name in small],
    )
