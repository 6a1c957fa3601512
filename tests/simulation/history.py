"""One history: work and misfortune in a seeded order, and then every link heals."""

import random
import secrets
from collections import Counter
from contextlib import contextmanager, suppress
from io import BytesIO
from unittest.mock import patch

import httpx

from sierra.errors import Conflict, Invalid, NotFound
from sierra.exchange.services.automatic_steps import lapse_offers
from sierra.federation.bundles.export_bundle import export_bundle
from sierra.federation.bundles.import_bundle import import_bundle
from sierra.federation.keys import key_fingerprint, rotate_key, site_key
from sierra.federation.peers import find_peer, get_peer
from sierra.federation.subscriptions import set_partner, trust_key
from tests.simulation import officer, storekeeper
from tests.support.network import BrokenStream, LocalNetwork
from tests.support.sites import ManualClock

NAMES = ("Aston", "Bham", "Coventry", "Dudley", "Erdington")
TURNS = 30


@contextmanager
def seeded_secrets(seed):
    """Versions, slugs and keys come from the seed, so that a failure can be played again."""
    chance = random.Random(seed)
    with patch.multiple(secrets, token_bytes=chance.randbytes, randbits=chance.getrandbits):
        yield


def found_sites(folder):
    """The folders that every history starts from: five sites with a pump each, all subscribed."""
    network, chance = LocalNetwork(folder, ManualClock()), random.Random(0)
    with seeded_secrets("founding"):
        sites = [network.create(name) for name in NAMES]
        for site in sites:
            with site.store.write("ann") as tx:
                officer.stock(tx, chance, "public")
        network.connect(*sites, partner=True)
    network.close()


class History:
    def __init__(self, folder, seed):
        self.chance = random.Random(seed)
        self.network = LocalNetwork(folder, ManualClock())
        self.network.use_no_threads()
        self.sites = [self.network.open(folder / name.lower(), ManualClock()) for name in NAMES]
        self.copies = {}
        self.bundles = []
        self.unsettled = set()
        """Sites whose readers have had good cause for a repair."""
        self.copied_back = set()
        self.events = Counter()

    def misfortunes(self):
        """Each with its weight."""
        return {
            self.partition: 3, self.heal: 3, self.restart: 2, self.skew: 2, self.copy: 3, self.copy_back: 3,
            self.change_partner: 1, self.rotate: 0.5, self.pack: 1, self.unpack: 2, self.wait: 1,
        }  # fmt: skip

    def play(self):
        self.network.meddle = self._garble
        misfortunes = self.misfortunes()
        for _turn in range(TURNS):
            if self.chance.random() < 0.5:
                (event,) = self.chance.choices(list(misfortunes), list(misfortunes.values()))
                if event(self.chance.choice(self.sites)) is not False:
                    self.events[event.__name__] += 1
            # Most of the business is between three sites, so that exchanges get far.
            (reader,) = self.chance.choices(self.sites, (4, 4, 3, 1, 1))
            self.fetch_news(reader)
            lapse_offers(reader.store)
            for _deed in range(3):
                self.work(reader)
            self.events[storekeeper.keep_stock(reader.store, self.chance)] += 1
            for site in self.sites:
                site.store.clock.advance(seconds=20)
        self.recover()

    def fetch_news(self, reader):
        for publisher in self._others(reader):
            peer = find_peer(reader.store, publisher.uri)
            news = peer and peer.direct and peer.cursor != publisher.store.scopes.last_number()
            if news and self.chance.random() < 0.75:
                self.network.poll(reader, publisher, rounds=self.chance.choice((1, 9)))

    def work(self, site):
        for deed in self.chance.choices(list(officer.DEEDS), list(officer.DEEDS.values()), k=4):
            try:
                with site.store.write("ann") as tx:
                    done = deed(tx, self.chance)
            except (Conflict, Invalid):
                self.events["refusal"] += 1
            else:
                if done:
                    self.events[deed.__name__] += 1
                    return

    def _others(self, site):
        return [other for other in self.sites if other is not site]

    def _garble(self, request, response):
        luck = self.chance.random()
        if luck < 0.05:
            self.events["lost reply"] += 1
            raise httpx.ReadError("lost")
        if luck < 0.15 and response.content:
            self.events["cut reply"] += 1
            part = response.content[: self.chance.randrange(len(response.content))]
            body = {"content": part} if luck < 0.1 else {"stream": BrokenStream(part)}
            return httpx.Response(response.status_code, headers=response.headers, **body)
        return response

    def partition(self, site):
        self.network.partition(site, *self.chance.sample(self._others(site), self.chance.randint(1, 4)))

    def heal(self, _site):
        self.network.heal()

    def restart(self, site, from_copy=None):
        self.sites[self.sites.index(site)] = self.network.restart(site, from_copy)

    def skew(self, site):
        site.store.clock.advance(minutes=self.chance.randint(-600, 600))

    def wait(self, _site):
        """Days pass, so that offers run out and answers come late."""
        days = self.chance.randint(1, 3)
        for site in self.sites:
            site.store.clock.advance(days=days)

    def copy(self, site):
        self.copies[site.uri] = self.network.copy(site)

    def copy_back(self, _site):
        if not self.copies:
            return False
        uri = self.chance.choice(list(self.copies))
        self.unsettled.add(uri)
        self.copied_back.add(uri)
        return self.restart(next(site for site in self.sites if site.uri == uri), self.copies[uri])

    def change_partner(self, site):
        peer = find_peer(site.store, self.chance.choice(self._others(site)).uri)
        if peer is None:
            return False
        with site.store.write("admin") as tx:
            set_partner(tx, peer, not peer.partner)
        self.unsettled.add(site.uri)
        return True

    def rotate(self, site):
        rotate_key(site.store)

    def pack(self, site):
        reader, file = self.chance.choice(self._others(site)), BytesIO()
        with suppress(Conflict, NotFound):
            export_bundle(site.store, get_peer(site.store, reader.uri), file, "ann")
            self.bundles.append((reader.uri, file))

    def unpack(self, _site):
        if not self.bundles:
            return False
        uri, file = self.chance.choice(self.bundles)
        with suppress(Conflict, Invalid):
            import_bundle(next(site for site in self.sites if site.uri == uri).store, file, "ann")
        return True

    def recover(self):
        self.network.meddle = None
        self.network.heal()
        self.network.settle()
        # A copied-back folder may hold a retired key. The administrators telephone each other.
        stopped = [
            (a, b) for a in self.sites for b in self._others(a) if get_peer(a.store, b.uri).strange_key
        ]
        for site, other in stopped:
            assert other.uri in self.unsettled, f"{site.uri} stopped {other.uri} for nothing"
            with site.store.write("admin") as tx:
                trust_key(tx, get_peer(site.store, other.uri), key_fingerprint(site_key(other.store).public))
        later = self.chance.choice((0, 7))
        for site in self.sites:
            site.store.clock.advance(days=later)
            lapse_offers(site.store)
        self.network.settle()
