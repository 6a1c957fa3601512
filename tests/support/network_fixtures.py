import pytest

from tests.support.network import LocalNetwork


@pytest.fixture
def network(tmp_path, clock):
    """Sites in this process: `create`, `subscribe`, `connect`, `poll`, `settle`, `partition`, `heal`."""
    network = LocalNetwork(tmp_path / "network", clock)
    yield network
    network.close()


@pytest.fixture
def pair(network):
    """Aston and Bham, subscribed to each other."""
    sites = network.create("Aston"), network.create("Bham")
    network.connect(*sites)
    return sites
