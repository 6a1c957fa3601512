"""The `site` fixture behind its web application, and real processes."""

import pytest
from anyio.from_thread import start_blocking_portal

from tests.support.processes import SiteProcess
from tests.support.web import Web


@pytest.fixture(scope="session")
def portal():
    """An event loop in a thread of its own: `portal.call(coroutine_function)`."""
    with start_blocking_portal() as portal:
        yield portal


@pytest.fixture
def web(site, portal):
    return Web(site, portal)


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
