import pytest

from tests.support.exchange import Desk
from tests.support.relays import convene, invitation, laptop
from tests.support.web import Web, text_of


class Town:
    """A fire service with ten pumps, whose site is backed up and restored, and two others who ask it for things."""

    def __init__(self, network, portal, sites):
        self.network, self._portal = network, portal
        self.council, self.fire, self.merchant = map(Desk.at, sites)
        self.pump = self.fire.stock("Pump", 10)
        self.bags = self.fire.stock("Sandbags", 400, consumable=True, unit="bags")
        network.settle()

    def ask(self, desk, item, quantity, **fields):
        request = desk.ask(item, quantity, **fields)
        self.network.settle()
        return request

    def lend(self, item, quantity, *steps):
        """The fire service accepts a request of the council's, and takes these steps for all of it."""
        request = self.ask(self.council, item, quantity)
        self.fire.answer(request)
        for step in steps:
            self.fire.step(request, step)
        self.network.settle()
        return request

    def back_up(self):
        self.backup = self.network.back_up(self.fire.site)

    def restore(self, settle=True):
        self.network.stop(self.fire.site)
        self.network.clock.advance(minutes=1)
        self.fire = Desk.at(self.network.restore(self.backup))
        if settle:
            self.network.settle()

    def web(self, desk=None):
        return Web((desk or self.fire).site, self._portal)

    def page(self, path="/peers/lost", user="admin", desk=None):
        return text_of(self.web(desk).browser(user).get(path))

    def press(self, button, desk=None, **answers):
        answer = self.web(desk).browser("admin").submit("/peers/lost", answers, button=button)
        self.network.settle()
        return answer

    def assert_agreed(self, request, state):
        ours, theirs = self.fire.thread(request), self.council.thread(request)
        assert (ours.responses, ours.updates) == (theirs.responses, theirs.updates)
        assert (ours.state, theirs.state, ours.ignored) == (state, state, {})
        assert self.fire.site.check() == []


@pytest.fixture
def town(network, portal):
    sites = [network.create(name) for name in ("Council", "Fire", "Merchant")]
    network.connect(*sites)
    return Town(network, portal, sites)


@pytest.fixture
def relayed_town(network, portal):
    """The merchant relays, and nobody polls."""
    convene(merchant := network.create("Merchant"))
    members = [laptop(network, name, invitation(merchant)) for name in ("Council", "Fire")]
    return Town(network, portal, [*members, merchant])


@pytest.fixture(params=["town", "relayed_town"])
def either_town(request):
    return request.getfixturevalue(request.param)
