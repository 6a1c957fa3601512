"""Settings for the whole suite, and the list of modules in `support` that hold fixtures."""

import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# No test names a tile server unless it runs one itself.
os.environ["SIERRA_MAP_TILES"] = ""

# The plugins import one another, so all must be marked before the first is loaded.
pytest.register_assert_rewrite("tests.support")
pytest_plugins = [
    "tests.support.alerts",
    "tests.support.browser",
    "tests.support.cli",
    "tests.support.directory",
    "tests.support.edxl_system",
    "tests.support.exchange",
    "tests.support.flood_scenario",
    "tests.support.hosts",
    "tests.support.identity_providers",
    "tests.support.installations",
    "tests.support.network",
    "tests.support.people",
    "tests.support.processes",
    "tests.support.relays",
    "tests.support.sites",
    "tests.support.stock",
    "tests.support.storage",
    "tests.support.web",
]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"A skip is a failure in CI: {report.longrepr}"
    return report
