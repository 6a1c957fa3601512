"""The subscriptions that follow from our networks' rosters, and the muting of a member."""

import re

from sierra.accounts.audit import audit
from sierra.errors import Conflict
from sierra.federation.credentials import save_credentials
from sierra.federation.networks.memberships import (
    all_memberships,
)
from sierra.federation.networks.roster import (
    Card,
)
from sierra.federation.peer_copies import drop_copies_from
from sierra.federation.peers import Peer, all_peers, revise_peer, update_peer
from sierra.federation.sealing import note_sealing_key, sealing_key_of
from sierra.federation.subscriptions import insert_peer, remove_peer
from sierra.i18n import N_, _
from sierra.records.site_urls import MIRROR_FOLDER
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

# A row outlives the membership, so that removing a member and listing it again cannot replace its key.
MEMBERS_TABLE = """
    CREATE TABLE members (
        uri TEXT PRIMARY KEY,
        key TEXT NOT NULL,
        muted INTEGER NOT NULL DEFAULT 0,
        progress TEXT NOT NULL DEFAULT '{}'
    ) WITHOUT ROWID"""

_UNDER_A_RELAY = re.compile(f"{MIRROR_FOLDER}/[a-z0-9-]+/")


def fellow_members(store: Store) -> dict[str, Card]:
    """Return the other members of all our networks."""
    rosters = [each.roster for each in all_memberships(store) if each.active]
    cards = {card.site: card for roster in rosters if roster.member(store.uri) for card in roster.members}
    cards.pop(store.uri, None)
    return cards


def subscribe_to_members(tx: Transaction) -> None:
    """Make every member a peer, and drop the peers that were only members and no longer are."""
    store, cards = tx.store, fellow_members(tx.store)
    peers = {peer.uri: peer for peer in all_peers(store)}
    for peer in list(peers.values()):
        if not peer.direct and peer.uri not in cards:
            store.database.execute("UPDATE members SET key = ? WHERE uri = ?", peer.key, peer.uri)
            remove_peer(tx, peers.pop(peer.uri))
    known = {store.uri, *peers}
    for uri, card in sorted(cards.items()):
        is_new = uri not in peers
        if is_new and (encroaches(uri, known) or not card.is_sound):
            continue
        store.database.execute("INSERT OR IGNORE INTO members (uri, key) VALUES (?, ?)", uri, card.key)
        peer = _add_member(tx, card) if is_new else peers[uri]
        known.add(uri)
        if peer.key == card.key and not sealing_key_of(store, uri) and card.is_sound:
            note_sealing_key(store, uri, card.sealing_key)


def _add_member(tx: Transaction, card: Card) -> Peer:
    store = tx.store
    pinned, muted = store.database.rows("SELECT key, muted FROM members WHERE uri = ?", card.site)[0]
    key = card.key if card.follows(card.site, pinned) else pinned
    peer = insert_peer(tx, card.site, card.name, card.address or card.site, "", key)
    _forget_progress(store, card.site)
    update_peer(store, peer.uri, last_poll=tx.now, error=_muted_error() if muted else None)
    return peer


def encroaches(uri: str, sites: set[str]) -> bool:
    """Return whether a site with this URI would take a piece out of one of these, other than a relay's mirror."""
    outer = max((site for site in sites if uri.startswith(site) and uri != site), key=len, default=None)
    return outer is not None and not _UNDER_A_RELAY.fullmatch(uri.removeprefix(outer))


def unsubscribe(tx: Transaction, peer: Peer) -> None:
    """End a subscription. A member of one of our networks is no longer polled, and stays a peer."""
    if peer.uri not in fellow_members(tx.store):
        remove_peer(tx, peer)
        return
    if not peer.direct:
        raise Conflict(
            _("%(peer)s is a member of a network that this site is in. Mute it instead.", peer=peer.name)
        )
    save_credentials(tx.store, peer.uri, None)
    revise_peer(tx.store, peer.uri, endpoint="", claimed_address=None, error=None)
    audit(tx, N_("Unsubscribed from %(site)s."), site=peer.uri)


def is_muted(store: Store, uri: str) -> bool:
    return bool(store.database.value("SELECT muted FROM members WHERE uri = ?", uri))


def unmuted_peers(store: Store) -> list[Peer]:
    """Return the peers that can be asked for something. The answer of one that is muted would never arrive."""
    muted = {uri for (uri,) in store.database.rows("SELECT uri FROM members WHERE muted")}
    return [peer for peer in all_peers(store) if peer.uri not in muted]


def set_muted(tx: Transaction, peer: Peer, muted: bool) -> None:
    """Stop taking a member's records and drop our copies, or start again. It goes on seeing ours."""
    store = tx.store
    if muted and peer.direct:
        raise Conflict(_("This site subscribes to %(peer)s directly. Unsubscribe first.", peer=peer.name))
    if muted == is_muted(store, peer.uri):
        return
    store.database.execute("UPDATE members SET muted = ? WHERE uri = ?", muted, peer.uri)
    _forget_progress(store, peer.uri)
    drop_copies_from(tx, peer.uri)
    revise_peer(
        store,
        peer.uri,
        cursor=0,
        last_number=0,
        in_step_at=None,
        their_time=None,
        error=_muted_error() if muted else None,
    )
    audit(tx, N_("Muted %(site)s.") if muted else N_("Stopped muting %(site)s."), site=peer.uri)


def _forget_progress(store: Store, uri: str) -> None:
    store.database.execute("UPDATE members SET progress = '{}' WHERE uri = ?", uri)


def _muted_error() -> str:
    return _("It is muted, so nothing that it sends is taken.")
