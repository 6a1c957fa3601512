import pytest

from tests.support.directory import Coordinator


@pytest.fixture
def coordinator(store):
    return Coordinator(store)


@pytest.fixture
def chad(coordinator):
    return coordinator.with_chad()
