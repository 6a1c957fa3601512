"""What each further idle site adds to a host. Each is a member of one network, and has some stock."""

import tempfile
import time
from pathlib import Path

import httpx
import psutil

from benchmarks.support import cpu_seconds, free_port, listening, megabytes, print_table, program, resources
from sierra.features import open_site
from sierra.federation.networks import convening
from sierra.federation.networks.joining import begin_joining
from sierra.federation.networks.memberships import get_membership
from sierra.records.audience import SITE_ITSELF
from sierra.site import Site
from sierra.stock.models import Resource

STEPS = (2, 22, 42)
STOCK = 20
SETTLE_SECONDS, IDLE_SECONDS = 30, 15


def add_site(host: Path, number: int) -> None:
    """The first convenes. Each other asks to join when the host starts it."""
    draft = host / f".{number}"
    Site.create(draft, f"Site {number}", f"http://site{number}.test/")
    with open_site(draft) as site, site.store.write("admin") as tx:
        for resource in resources(STOCK, seed=number):
            tx.add(resource)
        if number == 0:
            convening.create_network(tx, "County")
        else:
            with open_site(host / "0") as convenor, convenor.store.write("admin") as inviting:
                begin_joining(tx, convening.invite(inviting, get_membership(convenor.store, None).id))
    draft.rename(host / str(number))


def wait_until_in_step(host: Path, port: int, count: int) -> None:
    """Returns once every site holds every other's stock, and has drawn a page."""
    for number in range(count):
        with open_site(host / str(number)) as site:
            while site.store.select(Resource, SITE_ITSELF).count() < count * STOCK:
                time.sleep(1)
        headers = {"Host": f"site{number}.test", "Accept": "text/html"}
        httpx.get(
            f"http://127.0.0.1:{port}/resources", headers=headers, timeout=60, trust_env=False
        ).raise_for_status()


def idle_figures(process: psutil.Process) -> tuple[float, float, int, int]:
    time.sleep(SETTLE_SECONDS)
    before = cpu_seconds(process)
    time.sleep(IDLE_SECONDS)
    share = 100 * (cpu_seconds(process) - before) / IDLE_SECONDS
    return megabytes(process), share, process.num_threads(), process.num_fds()


def main() -> None:
    rows: list[tuple[object, ...]] = []
    with tempfile.TemporaryDirectory(prefix="sierra-bench-") as scratch:
        host, port = Path(scratch), free_port()
        with listening([program("sierra"), "host", host, "--port", port], port, "/healthz") as process:
            count, earlier = 0, 0.0
            for step in STEPS:
                for number in range(count, step):
                    add_site(host, number)
                wait_until_in_step(host, port, step)
                memory, *others = idle_figures(process)
                rows.append((step, memory, (memory - earlier) / (step - count) if count else "", *others))
                count, earlier = step, memory
    print_table(["Sites", "MB", "MB for each further site", "% of a core", "Threads", "Open files"], rows)


if __name__ == "__main__":
    main()
