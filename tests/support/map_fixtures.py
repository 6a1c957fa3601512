"""The flood, as the council sees it. No test names a tile server unless it runs one itself."""

import os

import pytest

from tests.support.clock import SetClock
from tests.support.flood import flood
from tests.support.web import Web

os.environ["SIERRA_MAP_TILES"] = ""


@pytest.fixture(scope="module")
def severn(tmp_path_factory, portal):
    """Shared by a module's tests, so they only read it. `.web` is the council's site."""
    scene = flood(tmp_path_factory.mktemp("flood"), SetClock())
    scene.web = Web(scene.council.site, portal)
    yield scene
    for desk in scene.desks:
        desk.site.close()
