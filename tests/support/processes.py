"""The real command, and real sites on free ports of the loopback address."""

import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import httpx
import pytest

from sierra.features import open_site
from sierra.site import Site
from tests.support.forked import ForkedCommand, run_forked
from tests.support.web import PASSWORD, Client, ensure_user, new_token

SIERRA = [sys.executable, "-m", "sierra"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def three_free_ports():
    while True:
        first = free_port()
        try:
            with ExitStack() as stack:
                for port in range(first, first + 3):
                    stack.enter_context(socket.create_server(("127.0.0.1", port)))
        except (OSError, OverflowError):
            continue
        return range(first, first + 3)


def sierra(*arguments, check=True, env=None, command=SIERRA, **options):
    """Run the command. With `check` it must succeed; in no case may it show a traceback."""
    environment = os.environ | {"SIERRA_ADMIN_PASSWORD": PASSWORD, "LC_ALL": "C.UTF-8"} | (env or {})
    if _may_fork(command, env) and not options:
        done = run_forked(arguments, environment)
    else:
        options = {"text": True, "input": "" if options.get("text", True) else b""} | options
        done = subprocess.run(
            [*command, *map(str, arguments)], env=environment, capture_output=True, **options
        )
    assert "Traceback" not in str(done.stderr), done.stderr
    assert not check or done.returncode == 0, done.stderr
    return done


def _may_fork(command, env):
    """Return whether it is this checkout's command, with no variable that Python reads as it starts."""
    return command == SIERRA and not any(name.startswith("PYTHON") for name in env or ())


def wait_for(condition, seconds=60, what="the condition"):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        time.sleep(0.05)
    return value


class SiteProcess:
    """`sierra serve` on a folder, which is given a site and the user `admin` unless it has one."""

    command = SIERRA
    verb = "serve"

    def __init__(self, folder, name="Aston", port=None, url=None, env=None, create=True, **choices):
        self.folder = folder
        self.port = port or free_port()
        self.local_url = f"http://127.0.0.1:{self.port}/"
        self.url = url or self.local_url
        self.env = env or {}
        self.log_file = folder.with_name(f"{folder.name}.log")
        self.process = None
        if create and not Site.exists(folder):
            Site.create(folder, name, self.url, **choices)
            self.add_user("admin")

    def start(self, wait=True):
        arguments, env = [self.verb, str(self.folder), "--port", str(self.port)], os.environ | self.env
        self.log_file.touch()
        if _may_fork(self.command, self.env):
            self.process = ForkedCommand(arguments, env, self.log_file, self.log_file)
        else:
            with self.log_file.open("a") as log:
                self.process = subprocess.Popen([*self.command, *arguments], env=env, stdout=log, stderr=log)
        return self.ready() if wait else self

    def ready(self):
        wait_for(self._answers, 120, f"{self.url} to start")
        return self

    def _answers(self):
        assert self.process.poll() is None, self.log
        try:
            return httpx.get(f"{self.local_url}healthz", verify=False, trust_env=False).is_success
        except httpx.TransportError:
            return False

    def stop(self, kill=False):
        if self.process and self.process.poll() is None:
            self.process.kill() if kill else self.process.terminate()
            try:
                self.process.wait(60)
            finally:
                self.process.kill()

    @property
    def log(self):
        return self.log_file.read_text()

    def add_user(self, name):
        with open_site(self.folder) as site:
            ensure_user(site.store, name)

    def api(self, user="admin"):
        """A client with a new token, or with `None` a stranger."""
        client = Client(base_url=self.url, timeout=60, trust_env=False)
        if user:
            with open_site(self.folder) as site:
                client.headers["Authorization"] = f"Bearer {new_token(site.store, user)}"
        return client

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.stop(kill=True)
            raise

    def __exit__(self, *_exception):
        self.stop()


@pytest.fixture(scope="module")
def serve(tmp_path_factory):
    """`serve(name, **choices)` starts a real site, which lasts until the module's tests end."""
    started = []

    def start(name="Aston", wait=True, **choices):
        started.append(SiteProcess(tmp_path_factory.mktemp("served") / "site", name, **choices))
        return started[-1].start(wait)

    yield start
    for process in started:
        process.stop()
