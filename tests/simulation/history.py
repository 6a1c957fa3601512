"""One history: work and misfortune in a seeded order, and then every link heals."""

import random
import secrets
from collections import Counter
from contextlib import contextmanager, suppress
from functools import partial
from io import BytesIO
from itertools import permutations
from unittest.mock import patch

import httpx

from sierra.errors import Conflict, Invalid, NotFound
from sierra.exchange.services.automatic_steps import lapse_offers
from sierra.federation.bundles.export_bundle import export_bundle
from sierra.federation.bundles.import_bundle import import_bundle
from sierra.federation.keys import key_fingerprint, rotate_key, site_key
from sierra.federation.peers import find_peer, get_peer
from sierra.federation.subscriptions import set_partner, trust_key
from sierra.storage.restoration import restoration_of
from tests.simulation import administrator, officer, storekeeper
from tests.support.network import BrokenStream, LocalNetwork
from tests.support.sites import ManualClock

NAMES = ("Aston", "Bham", "Coventry", "Dudley", "Erdington")
TURNS = 30
# Most of the business is between three sites, so that exchanges get far.
BUSINESS = (4, 4, 3, 1, 1)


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
        self.backups = {}
        self.old_folders = {}
        """Those of the servers that a standby has taken over from."""
        self.old_servers = []
        """The ones that have come back."""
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
            self.back_up: 2, self.restore: 2, self.take_over: 1.5, self.old_server_returns: 3, self.decide: 2,
        }  # fmt: skip

    def play(self):
        self.network.meddle = self._garble
        misfortunes = self.misfortunes()
        self.back_up(None)
        for _turn in range(TURNS):
            if self.chance.random() < 0.5:
                (event,) = self.chance.choices(list(misfortunes), list(misfortunes.values()))
                if event(self.chance.choice(self.sites)) is not False:
                    self.events[event.__name__] += 1
            (reader,) = self.chance.choices(self.sites, BUSINESS)
            self.fetch_news(reader)
            lapse_offers(reader.store)
            for _deed in range(3):
                self.work(reader)
            self.events[storekeeper.keep_stock(reader.store, self.chance)] += 1
            for old in self.old_servers:
                self.run_old_server(old)
            for site in self.sites:
                site.store.clock.advance(seconds=20)
        self.recover()

    def fetch_news(self, reader):
        for publisher in self._others(reader):
            peer = find_peer(reader.store, publisher.uri)
            news = (
                peer
                and peer.direct
                and (peer.cursor != publisher.store.scopes.last_number() or publisher.uri in self.copied_back)
            )
            if news and self.chance.random() < 0.75:
                self.network.poll(reader, publisher, rounds=self.chance.choice((1, 9)))

    def work(self, site):
        for deed in self.chance.choices(list(officer.DEEDS), list(officer.DEEDS.values()), k=4):
            if self._do(site, deed, deed.__name__):
                return

    def _do(self, site, deed, name):
        try:
            with site.store.write("ann") as tx:
                since = site.store.journal.position
                done = deed(tx, self.chance)
                weighed = administrator.check_new_promises(site.store, since, self.sites)
        except (Conflict, Invalid) as error:
            self.events["refusal for a hold" if "Held for promises" in error.message else "refusal"] += 1
            return False
        self.events.update({name: bool(done), "promises weighed against lost ones": weighed})
        return done

    def _others(self, site):
        return [other for other in self.sites if other.uri != site.uri]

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
        place = self.sites.index(site)
        self.sites[place] = self.network.restart(site, from_copy)
        return self.sites[place]

    def skew(self, site):
        site.store.clock.advance(minutes=self.chance.randint(-600, 600))

    def wait(self, _site):
        """Days pass, so that offers run out and answers come late."""
        days = self.chance.randint(1, 3)
        for site in self.sites:
            site.store.clock.advance(days=days)

    def copy(self, site):
        self.copies[site.uri] = self.network.copy(site)

    def _going_back(self, copies):
        """Returns one of the sites that have such a copy, which is about to lose all that it has done since."""
        uri = self.chance.choice(list(copies))
        self.unsettled.add(uri)
        self.copied_back.add(uri)
        return next(site for site in self.sites if site.uri == uri)

    def copy_back(self, _site):
        if not self.copies:
            return False
        site = self._going_back(self.copies)
        self._tempt(self.restart(site, self.copies[site.uri]))
        return True

    def back_up(self, _site):
        (site,) = self.chance.choices(self.sites, BUSINESS)
        self.backups[site.uri] = self.network.back_up(site)

    def restore(self, _site):
        return bool(self.backups) and self._restore(self._going_back(self.backups))

    def _restore(self, site, url=None):
        self.network.stop(site)
        restored = self.network.restore(self.backups[site.uri], url, site.store.clock)
        self.sites[self.sites.index(site)] = restored
        self._tempt(restored)
        return restored

    def _tempt(self, site):
        """Some peers call a site that has gone back, and then its officers reach for the stock that looks free."""
        for reader in self.chance.sample(self._others(site), 3):
            self._follow(reader, site)
            self.fetch_news(reader)
        self.fetch_news(site)
        for _attempt in range(3):
            self._do(site, partial(administrator.book_what_was_promised, sites=self.sites), "tempted")

    def may_move(self, site):
        return True

    def take_over(self, _site):
        """A standby starts at a new address, which some peers follow at once."""
        movable = [site.uri for site in self.sites if site.uri in self.backups and self.may_move(site)]
        if not movable:
            return False
        old = self._going_back(movable)
        url = None if old.store.profile.calls_only else f"http://standby-{self.chance.getrandbits(32)}.test/"
        standby = self._restore(old, url)
        self.old_folders[old.folder] = old.store.clock
        # Its copies and backups name the address that it has left.
        self.copies.pop(old.uri, None)
        self.backups[old.uri] = self.network.back_up(standby)
        return True

    def _follow(self, reader, site):
        peer = find_peer(reader.store, site.uri)
        if peer and peer.direct and peer.address != site.store.profile.address:
            with suppress(Conflict, Invalid):
                self.network.follow(reader, site)

    def old_server_returns(self, _site):
        if not self.old_folders:
            return False
        self.old_servers.append(self.network.open(*self.old_folders.popitem()))
        return True

    def run_old_server(self, old):
        """Its officers, who know nothing of the standby, carry on."""
        if self.chance.random() < 0.5:
            self.fetch_news(old)
            self.work(old)
            self.events["turns of a superseded server"] += restoration_of(old.store).superseded

    def decide(self, _site):
        for site in self.sites:
            self.events["old copy kept"] += administrator.keep_if_superseded(site.store)
            self.events.update(administrator.decide(site.store, self.chance, 0.5))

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

    def mend_links(self):
        """The old servers are shut down for good, and everybody follows the sites that have moved."""
        self.network.meddle = None
        self.network.heal()
        while self.old_servers:
            self.network.stop(self.old_servers.pop())
        for reader, site in permutations(self.sites, 2):
            self._follow(reader, site)

    def settle(self):
        """Records travel, and administrators decide, until nothing is left to do."""
        for _round in range(10):
            self.network.settle()
            kept = [administrator.keep_if_superseded(site.store) for site in self.sites]
            decided = [
                name for site in self.sites for name in administrator.decide(site.store, self.chance, 1)
            ]
            self.events.update(decided)
            if not (any(kept) or decided):
                return
        raise AssertionError("the administrators never finish")

    def recover(self):
        self.mend_links()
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
        self.settle()
