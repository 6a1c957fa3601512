"""A history of five members of a network, whose records come by two relays, by poll and by bundle.

Aston convenes. Aston and Bham relay, Coventry has an address and also subscribes to both, and the rest only call out.
"""

import random
from contextlib import suppress

import httpx

from sierra.errors import Conflict, Invalid, NotFound
from sierra.federation.networks import convening, joining, member_subscriptions
from sierra.federation.peers import all_peers, find_peer
from sierra.federation.relaying.relay_wire import RelayReply, read_frame, write_frame
from sierra.federation.subscriptions import set_partner
from tests.simulation import officer
from tests.simulation.history import NAMES, History, seeded_secrets
from tests.support.network import LocalNetwork
from tests.support.relays import add_relay, as_convenor, as_member, convene, invitation, join, laptop
from tests.support.sites import ManualClock


def found_network(folder):
    network, chance = LocalNetwork(folder, ManualClock()), random.Random(0)
    with seeded_secrets("founding"):
        convene(convenor := network.create(NAMES[0]))
        relay, polled = add_relay(network, convenor, NAMES[1]), network.create(NAMES[2])
        join(network, polled, invitation(convenor))
        for name in NAMES[3:]:
            laptop(network, name, invitation(convenor))
        for other in (convenor, relay):
            network.connect(polled, other)
        for site in network.sites.values():
            with site.store.write("ann") as tx:
                officer.stock(tx, chance, "public")
                for peer in all_peers(site.store):
                    set_partner(tx, peer, True)
        network.settle()
    network.close()


class RelayedHistory(History):
    def __init__(self, folder, seed):
        super().__init__(folder, seed)
        self.parcels = {}
        """All that each site has been sent, for a relay to play again."""

    def misfortunes(self):
        return super().misfortunes() | {self.remove: 1, self.leave: 0.5, self.rejoin: 3, self.mute: 0.5}

    def fetch_news(self, reader):
        """Another site calls the relays first, so that there is something of its to fetch."""
        for site in (self.chance.choice(self._others(reader)), reader):
            self._call_relays(site)
        super().fetch_news(reader)

    def work(self, site):
        super().work(site)
        if self.chance.random() < 0.3:
            self._call_relays(site)

    def _call_relays(self, site):
        self.events["relay call"] += 1
        self.network.run(site.poller.networks.sync(self.chance.choice((1, 9))))

    def _garble(self, request, response):
        framed = request.url.path.endswith("/relay") and read_frame(RelayReply, response.content)
        if framed and framed[1]:
            seen = self.parcels.setdefault(request.headers["sierra-poll"], [])
            seen += framed[1]
            if self.chance.random() < 0.15:
                self.events["parcels dropped or replayed"] += 1
                parcels = self.chance.sample(seen, self.chance.randint(0, min(len(seen), 4)))
                return httpx.Response(200, content=write_frame(framed[0], parcels))
        return super()._garble(request, response)

    def rotate(self, site):
        """The administrator makes a new backup, as the page says: a network does not take a retired key back."""
        super().rotate(site)
        self.copies.pop(site.uri, None)
        self.backups.pop(site.uri, None)

    def may_move(self, site):
        """The members would have to agree to a relay's new address."""
        return site not in self.sites[:2]

    def _may_go(self, site):
        return site not in self.sites[:2]

    def remove(self, site):
        with suppress(NotFound):
            return self._may_go(site) and as_convenor(self.sites[0], convening.remove_member, site.uri)
        return False

    def leave(self, site):
        with suppress(NotFound):
            return self._may_go(site) and as_member(site, joining.leave_network)
        return False

    def rejoin(self, site):
        with suppress(Invalid):
            return site not in self.sites[:2] and join(self.network, site, invitation(self.sites[0]))
        return False

    def mute(self, site, muted=True):
        peer = find_peer(site.store, self.chance.choice(self.sites[3:]).uri)
        with suppress(Conflict), site.store.write("admin") as tx:
            return bool(peer) and self._may_go(site) and member_subscriptions.set_muted(tx, peer, muted)
        return False

    def recover(self):
        """The clocks are set, and whoever is out comes back. Then time passes, in which gaps are asked about again."""
        self.mend_links()
        latest = max(site.store.clock() for site in self.sites)
        for site in self.sites:
            site.store.clock.now = latest
        self.network.settle()
        for site in self.sites[2:]:
            join(self.network, site, invitation(self.sites[0]))
        self._pass_time()
        for site in self.sites:
            for peer in all_peers(site.store):
                with suppress(Conflict), site.store.write("admin") as tx:
                    member_subscriptions.set_muted(tx, peer, False)
        super().recover()
        self._pass_time()

    def _pass_time(self):
        for site in self.sites:
            site.store.clock.advance(minutes=11)
        self.settle()
