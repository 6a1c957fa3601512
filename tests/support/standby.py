"""A real Litestream beside a site, run from deploy/litestream.yml, and the death of that site under load."""

import re
import shutil
import sqlite3
import subprocess
import tempfile
import threading
import time
from contextlib import closing, suppress
from itertools import count
from pathlib import Path

import httpx

from tests.support.prerequisites import ROOT, program
from tests.support.processes import wait_for


class Litestream:
    """Replicates a site's folder to a folder beside it. `changes` are pairs of texts to replace in the example."""

    def __init__(self, folder, *changes):
        self._program, self._database = program("litestream"), folder / "site.sqlite"
        self.replica, self.config = folder.with_name("replica"), folder.with_name("litestream.yml")
        example = (ROOT / "deploy/litestream.yml").read_text()
        example = re.sub(
            r"url: sftp.*", f"path: {self.replica}", re.sub(r" *(key-path|host-key):.*\n", "", example)
        )
        for old, new in (("/var/lib/sierra", folder), *changes):
            assert old in example
            example = example.replace(old, str(new))
        self.config.write_text(example)

    def __enter__(self):
        self.process = subprocess.Popen([self._program, "replicate", "-config", self.config])
        try:
            wait_for(self.is_current, what="Litestream to start")
        except BaseException:
            self.kill()
            raise
        return self

    def is_current(self):
        """Whether the replica has the journal's latest entry."""
        with tempfile.TemporaryDirectory() as scratch, suppress(subprocess.CalledProcessError):
            written = _last_position(self._database)
            return _last_position(self.restore(Path(scratch, "site.sqlite"))) >= written
        return False

    def restore(self, target):
        command = [self._program, "restore", "-config", self.config, "-o", target, self._database]
        subprocess.run(command, check=True, capture_output=True)
        return target

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __exit__(self, *_exception):
        self.kill()


def _last_position(database):
    with closing(sqlite3.connect(database)) as connection:
        return connection.execute("SELECT coalesce(max(position), 0) FROM journal").fetchone()[0]


def destroy_under_load(site, litestream, meanwhile):
    """Writes without pause while `meanwhile` runs, then kills the site and Litestream and deletes the folder.

    Returns the name of each resource that was acknowledged, with when.
    """
    acknowledged, api = {}, site.api()

    def write():
        with suppress(httpx.TransportError):
            for number in count():
                name = f"Load {number}"
                api.post("/api/v1/resources", json={"name": name, "audience": "private"}).raise_for_status()
                acknowledged[name] = time.monotonic()

    writer = threading.Thread(target=write)
    writer.start()
    try:
        meanwhile()
    finally:
        litestream.kill()
        site.stop(kill=True)
        writer.join()
    shutil.rmtree(site.folder)
    return acknowledged
