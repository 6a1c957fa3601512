"""Members on one relay: how soon a request reaches its addressee, and what that costs the relay and the members.

The relay is a real server. The members run in one process for each core, each with its own folder and connection.
`python -m benchmarks.network 30 10` runs 30 members for 10 seconds.
"""

import asyncio
import os
import random
import sys
import tempfile
import time
from collections.abc import AsyncIterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, asynccontextmanager
from dataclasses import dataclass, field
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from threading import Barrier

import psutil
from anyio import to_thread

from benchmarks.support import Folder, cpu_seconds, new_site, percentile, print_table, resources, served
from sierra.exchange.schemas.drafts import RequestDraft
from sierra.exchange.services.requests import make_request
from sierra.features import open_site
from sierra.federation.networks.convening import create_network, invite
from sierra.federation.networks.invitations import InvitationLink
from sierra.federation.networks.joining import uri_under_relay
from sierra.federation.relaying.parcel_store import PARCELS_FILE
from sierra.records.audience import Audience
from sierra.records.namespaces import ORR
from sierra.site import Site

_REQUESTS_A_SECOND, _PUBLIC_CHANGE_SECONDS = 5, 5
# Each thread opens a connection of its own to each member's folder. Many would spend their time on that.
_THREADS = 2
_UP_TO_DATE = "SELECT count(*) FROM members WHERE json_extract(progress, '$.mark') IS NOT NULL"


@dataclass(frozen=True)
class _Run:
    size: int
    seconds: int
    groups: int
    scratch: Path
    relay_pid: int
    relay_port: int
    barrier: Barrier
    """The groups begin each stage together."""


@dataclass
class _Findings:
    """One group's. Processor times are in milliseconds, for each stage."""

    delays: list[float] = field(default_factory=list)
    connections: int = 0
    members_time: list[float] = field(default_factory=list)
    relay_time: list[float] = field(default_factory=list)


def _invitations(relay: Folder, count: int) -> list[InvitationLink]:
    with open_site(relay.path) as site, site.store.write("admin") as tx:
        network = create_network(tx, "Benchmark").id
        return [invite(tx, network) for _member in range(count)]


def _ask(asker: Site, supplier: Site) -> str:
    with asker.store.write("admin") as tx:
        draft = RequestDraft(
            name="Pumps", category=ORR.Pump, sites=(supplier.uri,), start=tx.now, audience=Audience.ADDRESSEES
        )
        return make_request(tx, draft).uri


def _publish(site: Site) -> None:
    with site.store.write("admin") as tx:
        tx.add(next(resources(1)))


async def _delivery(delay: float, asker: Site, supplier: Site) -> float:
    """Milliseconds from before a request is written until its addressee has stored it."""
    await asyncio.sleep(delay)
    started = time.perf_counter()
    uri = await asyncio.to_thread(_ask, asker, supplier)
    while True:
        seen = supplier.store.changed.count
        if supplier.store.entry(uri):
            return (time.perf_counter() - started) * 1000
        await supplier.store.changed.wait(seen, 1)


async def _public_change(delay: float, site: Site) -> None:
    await asyncio.sleep(delay)
    await asyncio.to_thread(_publish, site)


async def _until_quiet() -> None:
    while True:
        before = time.process_time()
        await asyncio.sleep(3)
        if time.process_time() - before < 0.15:
            return


@asynccontextmanager
async def _stage(run: _Run, findings: _Findings) -> AsyncIterator[None]:
    await to_thread.run_sync(run.barrier.wait)
    relay = psutil.Process(run.relay_pid)
    relay_before, members_before = cpu_seconds(relay), time.process_time()
    yield
    await to_thread.run_sync(run.barrier.wait)
    # The last receipts and deliveries are counted in.
    await _until_quiet()
    await to_thread.run_sync(run.barrier.wait)
    findings.relay_time.append((cpu_seconds(relay) - relay_before) * 1000)
    findings.members_time.append((time.process_time() - members_before) * 1000)


async def _measure(run: _Run, group: int, members: list[Site], links: list[InvitationLink]) -> _Findings:
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_THREADS))
    findings, chance = _Findings(), random.Random(group)
    for site, link in zip(members, links, strict=True):
        await site.poller.networks.join(link, "admin")
    await to_thread.run_sync(run.barrier.wait)
    tasks = [asyncio.create_task(site.poller.networks.run()) for site in members]
    while any(site.store.database.value(_UP_TO_DATE) < run.size for site in members):
        await asyncio.sleep(2)
    await to_thread.run_sync(run.barrier.wait)
    await _until_quiet()
    findings.connections = sum(
        bool(each.raddr) and each.raddr.port == run.relay_port for each in psutil.Process().net_connections()
    )
    ours = slice(group, None, run.groups)
    async with _stage(run, findings):
        requests = [
            _delivery(number / _REQUESTS_A_SECOND, *chance.sample(members, 2))
            for number in range(run.seconds * _REQUESTS_A_SECOND)[ours]
        ]
        changes = [
            _public_change(at, chance.choice(members))
            for at in range(0, run.seconds, _PUBLIC_CHANGE_SECONDS)[ours]
        ]
        findings.delays, _done = await asyncio.gather(asyncio.gather(*requests), asyncio.gather(*changes))
    async with _stage(run, findings):
        if group == 0:
            await _public_change(0, members[0])
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
    return findings


def _run_group(run: _Run, group: int, links: list[InvitationLink]) -> _Findings:
    """Run one process's share of the members. They ask each other, and hear every group's public changes."""
    try:
        with ExitStack() as stack:
            members = []
            for number, link in enumerate(links):
                folder, name = run.scratch / f"{group}-{number}", f"Member {group}-{number}"
                Site.create(folder, name, uri_under_relay(link, name), calls_only=True)
                members.append(stack.enter_context(open_site(folder)))
            return asyncio.run(_measure(run, group, members, links))
    except BaseException:
        # The other groups must not wait for this one.
        run.barrier.abort()
        raise


def _rows(size: int, groups: list[_Findings]) -> list[tuple[str, float, str]]:
    delays = [delay for group in groups for delay in group.delays]
    rows = [
        (f"From writing a request until its addressee has it, p{n}", percentile(delays, n), "ms")
        for n in (50, 95)
    ]
    for stage, (what, count) in enumerate([("each request", len(delays)), ("one public change", 1)]):
        rows += [
            (f"The relay's processor time for {what}", groups[0].relay_time[stage] / count, "ms"),
            ("All the members' together", sum(group.members_time[stage] for group in groups) / count, "ms"),
        ]
    return [*rows, ("Connections for each idle member", sum(each.connections for each in groups) / size, "")]


def main(size: int = 100, seconds: int = 30) -> None:
    groups, processes = min(os.cpu_count() or 1, size // 2), get_context("spawn")
    with ExitStack() as stack:
        relay = stack.enter_context(new_site())
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sierra-bench-")))
        links, server = _invitations(relay, size), stack.enter_context(served(relay))
        barrier = stack.enter_context(processes.Manager()).Barrier(groups)
        run = _Run(size, seconds, groups, scratch, server.pid, relay.port, barrier)
        pool = stack.enter_context(ProcessPoolExecutor(groups, processes))
        shares = [links[group::groups] for group in range(groups)]
        rows = _rows(size, list(pool.map(partial(_run_group, run), range(groups), shares)))
        rows.append(("The relay's file", (relay.path / PARCELS_FILE).stat().st_size / 1e6, "MB"))
    print_table((f"{size} members on one relay", "Measured", "Unit"), rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
