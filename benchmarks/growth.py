"""Starting, idling and looking after a site, and how each grows with the number of resources."""

import time
from collections.abc import Callable
from statistics import median
from urllib.parse import urlencode

from benchmarks import support
from benchmarks.sparql import AGGREGATE, uncached
from sierra.storage.queries.settings import QuerySettings

SIZES = (100, 10_000, 100_000)


def seconds(action: Callable[..., object], *arguments: object) -> float:
    return support.timings(lambda: action(*arguments), 1, 0)[0] / 1000


def start_to_first_page(folder: support.Folder) -> float:
    started = time.perf_counter()
    with support.served(folder, ready="/resources"):
        return time.perf_counter() - started


def measure(size: int) -> dict[str, float]:
    figures, started = {}, time.perf_counter()
    with support.new_site(size) as folder:
        figures["Create and fill (s)"] = time.perf_counter() - started
        figures["Start to first page (s)"] = median(start_to_first_page(folder) for _run in range(3))
        with support.served(folder) as process:
            client = support.Client(folder.port, support.bearer(folder))
            for path in ("/", "/resources", "/resources?q=pump"):
                client.send(path)

            def aggregate() -> None:
                client.send(f"/sparql?{urlencode({'query': uncached(AGGREGATE)})}")

            figures["SPARQL aggregate (ms)"] = median(support.timings(aggregate, 5, 1))
            figures["Memory just after queries, with the worker (MB)"] = support.megabytes(process)
            time.sleep(QuerySettings().idle_seconds * 1.3)
            figures["Memory when idle (MB)"] = support.megabytes(process)
        files = [path for path in folder.path.rglob("*") if path.is_file()]
        figures["Folder (MB)"] = sum(path.stat().st_size for path in files) / 1e6
        backup = folder.path.with_name("backup.zip")
        figures["Backup (s)"] = seconds(support.sierra, "backup", folder.path, backup)
        figures["Restore (s)"] = seconds(support.sierra, "restore", backup, folder.path.with_name("restored"))
        figures["Check (s)"] = seconds(support.sierra, "check", folder.path)
    return figures


def main() -> None:
    columns = [measure(size) for size in SIZES]
    support.print_table(
        ["Resources", *(f"{size:,}" for size in SIZES), "Growth over the last tenfold"],
        [
            [name, *(each[name] for each in columns), columns[-1][name] / columns[-2][name]]
            for name in columns[0]
        ],
    )
