"""The members whose public records this site serves as their relay, and the paths at which it does."""

import hashlib
from dataclasses import dataclass
from functools import lru_cache
from urllib.parse import urlsplit

from sierra.errors import NotFound
from sierra.federation.networks.known_relays import relays_of, seems_removed
from sierra.federation.networks.memberships import all_memberships
from sierra.federation.peers import Peer, find_peer
from sierra.federation.relaying.parcels import progress_with
from sierra.i18n import _
from sierra.records.site_urls import MIRROR_FOLDER
from sierra.records.text_normalising import new_slug
from sierra.storage.store import Store


@dataclass(frozen=True, slots=True)
class Mirror:
    slug: str
    peer: Peer

    @property
    def path(self) -> str:
        return f"/{MIRROR_FOLDER}/{self.slug}/"


@lru_cache(maxsize=4096)
def mirror_slug(relay: tuple[str, ...], site: str) -> str:
    """Return the folder of a site's mirror at the relay with these URLs. A URI under the relay is its own mirror."""
    for url in relay:
        if site.startswith(under := f"{url}{MIRROR_FOLDER}/"):
            return site.removeprefix(under).rstrip("/")
    parts = urlsplit(site)
    words = parts.path.rstrip("/").rpartition("/")[2] or parts.netloc
    # No site's own slug has an underscore, so a member cannot take another's folder.
    return f"{new_slug(words, 0).rstrip('-')}_{hashlib.sha256(site.encode()).hexdigest()[:12]}"


def get_mirror(store: Store, slug: str) -> Mirror:
    """Return the mirror in this folder, if its member belongs to a network that we relay for and has asked for it."""
    ours = store.uri, store.profile.address
    relayed = {relay.network for relay in relays_of(store) if relay.agreed and relay.site == store.uri}
    # A removed relay hears of no erasure, and must not go on publishing what it had.
    relayed = {network for network in relayed if not seems_removed(store, network)}
    for membership in all_memberships(store):
        for card in membership.roster.members if membership.active and membership.id in relayed else ():
            peer = find_peer(store, card.site) if mirror_slug(ours, card.site) == slug else None
            if peer and progress_with(store, peer.uri).mirror:
                return Mirror(slug, peer)
    raise NotFound(_("This site keeps no mirror at this address."))
