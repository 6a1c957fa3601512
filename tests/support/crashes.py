"""Kills a site and an import with SIGKILL while they write, and looks for anything lost.

`python -m tests.support.crashes 200` does that 200 times.
"""

import os
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

from sierra.features import open_site
from sierra.records.audience import SITE_ITSELF
from sierra.stock.models import Resource
from tests.support.forked import ForkedCommand
from tests.support.processes import SiteProcess, wait_for

WRITERS = 3
IMPORT_ROWS = 60
CRASHES_A_FOLDER = 10


def _work_done(process):
    """Crashes are timed by processor time, so that they fall in the same places on a busy machine."""
    with suppress(psutil.Error):
        if process.poll() is None:
            return sum(psutil.Process(process.pid).cpu_times()[:2])
    return float("inf")


class Writer:
    """One client. For each of its resources, it knows what may be found after a crash."""

    def __init__(self, client, chance):
        self.client, self.chance = client, chance
        self.possible = {}
        """By URI, the acknowledged quantity and any that was sent but not answered. None means gone."""
        self.acknowledged = 0

    def write_until(self, crashed):
        while not crashed():
            try:
                self._write()
                self.acknowledged += 1
            except httpx.TransportError:
                time.sleep(0.02)

    def _write(self):
        quantity, roll = self.chance.randrange(1, 10**6), self.chance.random()
        standing = [uri for uri, values in self.possible.items() if None not in values]
        if roll < 0.5 or not standing:
            body = {"name": "Pump", "quantity": quantity, "latitude": 52, "longitude": -1}
            made = self.client.post("/api/v1/resources", json=body).raise_for_status()
            self.possible[made.json()["uri"]] = {quantity}
            return
        uri = self.chance.choice(standing)
        path, outcome = f"/api/v1/resources/{uri.rpartition('/')[2]}", quantity if roll < 0.9 else None
        self.possible[uri].add(outcome)
        if outcome:
            body = {"quantity": quantity, "audience": self.chance.choice(["public", "private"])}
            self.client.patch(path, json=body).raise_for_status()
        elif roll < 0.97:
            self.client.delete(path).raise_for_status()
        else:
            self.client.post("/api/v1/erasures", json={"uri": uri}).raise_for_status()
        self.possible[uri] = {outcome}


class Trial:
    """One folder, through one crash after another."""

    def __init__(self, folder, seed):
        self.site = SiteProcess(folder)
        self.chance = random.Random(seed)
        self.writers = [Writer(self.site.api(), random.Random(f"{seed} {n}")) for n in range(WRITERS)]
        self.imports = {}
        """By name, whether the command reported success."""
        self.tally = Counter()
        self._import_seconds = 0.3

    def command(self, *arguments):
        return ForkedCommand(arguments, os.environ, self.site.log_file, self.site.log_file)

    def crash(self):
        name, before = f"Batch {len(self.imports)}", self.acknowledged
        file = self.site.folder.with_suffix(".csv")
        file.write_text("name,quantity\n" + "".join(f"{name} row {n},1\n" for n in range(IMPORT_ROWS)))
        processes = [server := self.command("serve", self.site.folder)]
        crashed = threading.Event()
        with ThreadPoolExecutor(WRITERS) as threads:
            try:
                writing = [threads.submit(each.write_until, crashed.is_set) for each in self.writers]
                if self.chance.random() < 0.15:
                    self._let_work(server, self.chance.uniform(0, 0.2))
                    self.tally["sites killed while starting"] += 1
                else:
                    enough = before + self.chance.randrange(1, 15)
                    wait_for(lambda: self.acknowledged >= enough or any(each.done() for each in writing), 600)
                    processes.append(importer := self.command("import", self.site.folder, "resources", file))
                    self._time_import(importer)
            finally:
                for process in processes:
                    process.kill()
                crashed.set()
            for each in writing:
                each.result()
        for process in processes:
            process.wait()
        assert server.returncode == -9, self.site.log
        for importer in processes[1:]:
            assert importer.returncode in (0, -9), self.site.log
            self.imports[name] = importer.returncode == 0
            self.tally["imports killed" if importer.returncode else "imports finished"] += 1
        self.tally.update({"sites killed": 1, "writes acknowledged": self.acknowledged - before})

    def _time_import(self, importer):
        """The span adapts, so that about three imports in four are killed, at any point of their work."""
        self._let_work(importer, self.chance.uniform(0, self._import_seconds))
        self._import_seconds *= 1.1 if importer.poll() is None else 0.75

    def _let_work(self, process, seconds):
        while _work_done(process) < seconds:
            time.sleep(0.003)

    @property
    def acknowledged(self):
        return sum(writer.acknowledged for writer in self.writers)

    def faults(self):
        check = self.command("check", self.site.folder)
        check.wait()
        if check.returncode:
            yield f"sierra check failed: {self.site.log}"
        with open_site(self.site.folder) as site:
            found = {each.uri: each for each in site.store.select(Resource, SITE_ITSELF)}
        for writer in self.writers:
            for uri, possible in writer.possible.items():
                if (quantity := found[uri].quantity if uri in found else None) not in possible:
                    yield f"{uri} has {quantity}, and should have one of {possible}"
        rows = Counter(each.name.partition(" row ")[0] for each in found.values())
        for name, finished in self.imports.items():
            if rows[name] not in ((IMPORT_ROWS,) if finished else (0, IMPORT_ROWS)):
                yield f"{name} has {rows[name]} of its {IMPORT_ROWS} rows"


def main(crashes):
    tally = Counter()
    for seed, done in enumerate(range(0, crashes, CRASHES_A_FOLDER)):
        with tempfile.TemporaryDirectory() as scratch:
            trial = Trial(Path(scratch, "site"), seed)
            for _crash in range(min(CRASHES_A_FOLDER, crashes - done)):
                trial.crash()
                if faults := list(trial.faults()):
                    sys.exit("\n".join([f"With seed {seed}:", *faults]))
        tally += trial.tally
        print(", ".join(f"{count} {what}" for what, count in sorted(tally.items())), flush=True)
    print("Nothing was lost.")


if __name__ == "__main__":
    main(int(sys.argv[1]))
