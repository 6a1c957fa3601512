import pytest

from tests.support.centres import Centre


@pytest.fixture
def centre(site):
    return Centre(site)


@pytest.fixture
def centres(network):
    """Aston and Bham are partners. Crewe subscribes to both, and they to it, but it is no partner of theirs."""
    aston, bham, crewe = (network.create(name, sections=["people"]) for name in ("Aston", "Bham", "Crewe"))
    network.connect(aston, bham, partner=True)
    for site in (aston, bham):
        network.subscribe(site, crewe)
        network.subscribe(crewe, site, partner=True)
    network.settle()
    return Centre(aston), Centre(bham), Centre(crewe)
