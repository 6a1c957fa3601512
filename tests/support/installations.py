"""Installs other copies of Sierra, such as an earlier release, and runs and links sites on them.

Such a site is reached only by its own command and by HTTP. Opening its folder with this checkout's code
would upgrade it. In a test, use the fixture `serve_releases`.
"""

import fcntl
import shutil
import socket
import subprocess
import sys
import tempfile
import weakref
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import permutations
from pathlib import Path

import pytest

from tests.support.prerequisites import ROOT, program
from tests.support.processes import SiteProcess, sierra, wait_for
from tests.support.web import Client

RELEASES = {"0.2.0": "b34414e97f2f295f8b96286730e12570c3f7e077"}
CACHE = ROOT / ".installations_cache"
# Python would otherwise import the checkout that the tests run in. Worker processes inherit these.
_ISOLATED = {"PYTHONPATH": "", "PYTHONSAFEPATH": "1"}


@dataclass(frozen=True)
class Installation:
    """A Python with Sierra in it, and the environment variables that it runs with."""

    python: Path
    env: dict = field(default_factory=_ISOLATED.copy)

    @property
    def command(self):
        return [str(self.python), "-m", "sierra"]

    def with_env(self, **variables):
        return Installation(self.python, _ISOLATED | self.env | variables)

    def run(self, *arguments, **options):
        """Run its `sierra` command."""
        return sierra(*arguments, command=self.command, env=self.env, **options)


CURRENT = Installation(Path(sys.executable), {})
"""This checkout."""


def released(version):
    """Return a release, installed from the repository's history with the libraries that it had locked."""
    commit, git = RELEASES[version], [program("git"), "-C", ROOT]
    if subprocess.run([*git, "cat-file", "-e", f"{commit}^{{commit}}"], capture_output=True).returncode:
        pytest.skip(f"needs commit {commit[:7]} in the repository's history, to install Sierra {version}")
    folder = CACHE / f"{commit[:7]}-{sys.implementation.cache_tag}"
    installation, finished = Installation(folder / "bin/python"), folder / "finished"
    CACHE.mkdir(exist_ok=True)
    with (CACHE / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (finished.exists() and installation.python.exists()):
            with tempfile.TemporaryDirectory() as scratch:
                archive, source = Path(scratch, "source.zip"), Path(scratch, "source")
                run_tool(*git, "archive", "--output", archive, commit)
                shutil.unpack_archive(archive, source)
                install(source, folder, "--constraint", source / "requirements.lock")
            finished.touch()
    return installation


def install(source, folder, *options, python=sys.executable):
    """Install a source tree into a new virtual environment. `options` are for `uv pip install`."""
    uv = [sys.executable, "-m", "uv", "--quiet"]
    shutil.rmtree(folder, ignore_errors=True)
    run_tool(*uv, "venv", "--python", python, folder)
    run_tool(*uv, "pip", "install", "--python", folder / "bin/python", *options, source)
    return Installation(folder / "bin/python")


def run_tool(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class InstalledSite(SiteProcess):
    """A site that an installation creates and serves. `options` are further arguments of `sierra init`.

    An `unreachable` site refuses calls at its URL, so its peers cannot poll it. Tests reach it at `local_url`.
    """

    def __init__(self, installation, folder, name, *options, unreachable=False):
        url = self._reserve_address() if unreachable else None
        super().__init__(folder, url=url, env=installation.env, create=False)
        self.installation, self.command, self.name = installation, installation.command, name
        installation.run("init", folder, "--name", name, "--url", self.url, *options)
        self._token = self.run("token", "admin").strip()
        self.admin = self.api()

    def _reserve_address(self):
        """Hold a port without listening on it, so that no other server can take it."""
        reserved = socket.socket()
        weakref.finalize(self, reserved.close)
        reserved.bind(("127.0.0.1", 0))
        return f"http://127.0.0.1:{reserved.getsockname()[1]}/"

    def run(self, command, *arguments):
        """Run a command on the site's folder, as in `run("bundle import", file)`, and return its output."""
        return self.installation.run(*command.split(), self.folder, *arguments).stdout

    def api(self, user="admin"):
        """Return a client for `admin`, or with `None` for a stranger."""
        assert user in ("admin", None), "Other users are added through the site's own pages"
        headers = {"Authorization": f"Bearer {self._token}"} if user else {}
        return Client(base_url=self.local_url, headers=headers, timeout=60, trust_env=False)

    def post(self, path, **fields):
        """Create something through the API, and return it."""
        answer = self.admin.post(f"/api/v1/{path}", json=fields)
        assert answer.status_code == 201, answer.text
        return answer.json()

    def items(self, path, **filters):
        return self.admin.get(f"/api/v1/{path}", params=filters).raise_for_status().json()["items"]

    def request(self, uri):
        """Return a request as this site sees it, or None if it has not arrived."""
        return next(iter(self.items("requests", uri=uri)), None)

    def resource(self, uri):
        """Return an own or a peer's resource as this site sees it, or None if it has not arrived."""
        return next(iter(self.items("resources", scope="network", uri=uri)), None)


@contextmanager
def serving(*sites):
    """Start the sites side by side, and stop them afterwards."""
    with ExitStack() as stack:
        for site in sites:
            stack.callback(site.stop)
            site.start(wait=False)
        yield [site.ready() for site in sites]


class PollingLink:
    """Every site subscribes to every other."""

    def __init__(self, *sites, partner=False):
        self.sites = sites
        for reader, publisher in permutations(sites, 2):
            reader.post("peers", url=publisher.url, partner=partner)

    def until(self, condition, what="the sites to agree"):
        """Let records travel until `condition()` is true, and return its value."""
        return wait_for(condition, what=what)


class BundleLink:
    """The sites are introduced by file and exchange only files."""

    def __init__(self, *sites):
        assert all(site.url != site.local_url for site in sites), "They would poll, unless made `unreachable`"
        self.sites = sites
        for reader, publisher in permutations(sites, 2):
            introduction = reader.folder.with_name("introduction.bundle")
            publisher.run("bundle export", introduction)
            reader.run("bundle import", introduction)
            reader.run("peers accept", publisher.run("key").strip())

    def carry(self, publisher, reader):
        """Export a bundle on one site's page, and import it on the other's."""
        bundle = publisher.admin.post("/peers/bundles/export", data={"peer": reader.url}).raise_for_status()
        answer = reader.admin.post("/peers/bundles", files={"file": ("peer.bundle", bundle.content)})
        assert not answer.is_error, answer.text

    def until(self, condition, what="the sites to agree"):
        """Carry bundles until `condition()` is true, and return its value."""
        # A bundle may draw an automatic step from its reader, which then has to be carried back.
        for _round in range(3):
            for publisher, reader in permutations(self.sites, 2):
                self.carry(publisher, reader)
            if value := condition():
                return value
        raise AssertionError(f"Gave up carrying bundles for {what}")


@pytest.fixture(scope="module")
def serve_releases(tmp_path_factory):
    """Start sites by name and release, which last until the module's tests end. A `PollingLink` joins them.

    `council, fire = serve_releases({"Council": "current", "Fire Service": "0.2.0"}, "--section=people")`
    """
    with ExitStack() as stack:

        def start(releases, *options, unreachable=False):
            installations = {
                name: CURRENT if version == "current" else released(version)
                for name, version in releases.items()
            }
            sites = [
                InstalledSite(
                    each, tmp_path_factory.mktemp("served") / "site", name, *options, unreachable=unreachable
                )
                for name, each in installations.items()
            ]
            return stack.enter_context(serving(*sites))

        yield start
