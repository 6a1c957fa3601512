"""Starting, changing and ending subscriptions. None of these touches the network."""

from urllib.parse import urlsplit

from sierra.accounts.audit import audit
from sierra.errors import Conflict, Invalid
from sierra.federation.credentials import Credentials, credentials_for, save_credentials
from sierra.federation.discovery import DiscoveredSite
from sierra.federation.incarnations import forget_incarnations
from sierra.federation.keys import key_fingerprint, rotate_key, same_fingerprint, succeeds
from sierra.federation.peer_copies import Copies, drop_copies_from, held_from, problem_copies
from sierra.federation.peers import Peer, all_peers, find_peer, get_peer, revise_peer, update_peer
from sierra.federation.record_checks import RecordChecker
from sierra.federation.sealing import note_sealing_key
from sierra.i18n import N_, _
from sierra.records.stored_record import State
from sierra.records.text_normalising import new_slug
from sierra.storage.transaction import Transaction

_MARKED = N_("%(site)s is now a partner.")


def subscribe(tx: Transaction, found: DiscoveredSite, partner: bool = False) -> Peer:
    """Subscribe to a site. A known peer is followed to a new address, or has its new credentials kept."""
    known = find_peer(tx.store, found.uri)
    if known and not known.direct and partner:
        set_partner(tx, known, partner)
    if known and (known.address, known.endpoint) != (found.address, found.endpoint):
        return move_peer(tx, known, found)
    if known and found.credentials not in (None, credentials_for(tx.store, known.uri)):
        return set_credentials(tx, known, found.credentials)
    return _add_peer(tx, found, partner)


def _add_peer(tx: Transaction, found: DiscoveredSite, partner: bool = False) -> Peer:
    """Add a peer, and pin its key."""
    store = tx.store
    if found.uri == store.uri:
        raise Invalid(fields={"url": _("That is this site's own address.")})
    if known := find_peer(store, found.uri):
        raise Conflict(_("This site subscribes to %(peer)s already.", peer=known.name))
    _refuse_plain_partner(found.key is None, partner)
    others = [store.uri, *(peer.uri for peer in all_peers(store))]
    outer = [site for site in others if found.uri.startswith(site)]
    # A moved site's URI is only its own claim, which must not carve a piece out of a site that we know.
    if outer and found.uri != found.address:
        raise Invalid(fields={"url": _("It speaks for another site, %(site)s.", site=outer[0])})
    name = found.name or urlsplit(found.address).netloc
    insert_peer(tx, found.uri, name, found.address, found.endpoint, found.key)
    save_credentials(store, found.uri, found.credentials)
    note_sealing_key(store, found.uri, found.sealing_key)
    audit(tx, N_("Subscribed to %(site)s."), site=found.address)
    if partner:
        update_peer(store, found.uri, partner=True)
        audit(tx, _MARKED, site=found.uri)
    return get_peer(store, found.uri)


def insert_peer(tx: Transaction, uri: str, name: str, address: str, endpoint: str, key: str | None) -> Peer:
    """Add a peer's row, and set aside what any site above it has published under its URI."""
    store = tx.store
    invited = store.database.value("SELECT at FROM invitations WHERE key = ? AND uri = ?", key, uri)
    tx.database.execute(
        "INSERT INTO peers (uri, slug, name, address, endpoint, plain, partner, key, last_poll)"
        " VALUES (?, ?, ?, ?, ?, ?, 0, ?, ?)",
        *(uri, new_slug(name, 6), name, address, endpoint, key is None, key, invited),
    )
    tx.database.execute("DELETE FROM invitations WHERE uri = ?", uri)
    tx.database.execute("DELETE FROM former_peers WHERE uri = ?", uri)
    for (site,) in store.database.rows("SELECT uri FROM peers WHERE instr(?1, uri) = 1 AND uri != ?1", uri):
        _set_aside_beyond_authority(tx, site)
    return get_peer(store, uri)


def _set_aside_beyond_authority(tx: Transaction, site: str) -> None:
    checker, copies = RecordChecker(tx.store, site), Copies(tx, site)
    for uri, held in held_from(tx.store, site).items():
        if held.state.in_force and (problem := checker.problem_with(uri)):
            copies.set_aside(uri, problem)


def set_partner(tx: Transaction, peer: Peer, partner: bool) -> Peer:
    """Make a peer a partner, or stop.

    The peer's next poll finds that its digest is wrong, and it gains or drops what is for partners.
    """
    _refuse_plain_partner(peer.plain, partner)
    revise_peer(tx.store, peer.uri, partner=partner)
    audit(tx, _MARKED if partner else N_("%(site)s is no longer a partner."), site=peer.uri)
    return get_peer(tx.store, peer.uri)


def set_credentials(tx: Transaction, peer: Peer, credentials: Credentials | None) -> Peer:
    """Replace or forget what its server is sent. The link starts afresh, and shows whether they work."""
    save_credentials(tx.store, peer.uri, credentials)
    revise_peer(tx.store, peer.uri, error=None)
    audit(tx, N_("Changed the password or token for %(site)s."), site=peer.uri)
    return get_peer(tx.store, peer.uri)


def _refuse_plain_partner(plain: bool, partner: bool) -> None:
    if plain and partner:
        raise Invalid(fields={"partner": _("A plain SPARQL server has no key, so it cannot be a partner.")})


def move_peer(tx: Transaction, peer: Peer, found: DiscoveredSite) -> Peer:
    """Follow a peer to a new address, at which it must have proved its key."""
    if not (peer.direct or found.key):
        message = _(
            "Only a mirror of %(peer)s answers there. Its records come through the network.", peer=peer.name
        )
        raise Invalid(fields={"url": message})
    if peer.key and not (found.key and found.uri == peer.uri):
        raise Invalid(fields={"url": _("Another site, %(site)s, answers at its address.", site=found.uri)})
    if peer.key and not succeeds(peer.uri, peer.key, found.key or "", found.successions):
        raise Invalid(fields={"url": _("The site at that address does not have this peer's key.")})
    audit(tx, N_("Followed %(site)s to %(address)s."), site=peer.uri, address=found.address)
    save_credentials(tx.store, peer.uri, found.credentials)
    changes = {"key": found.key, "strange_key": None} if peer.key else {}
    revise_peer(
        tx.store,
        peer.uri,
        address=found.address,
        endpoint=found.endpoint,
        claimed_address=None,
        error=None,
        **changes,
    )
    return get_peer(tx.store, peer.uri)


def trust_key(tx: Transaction, peer: Peer, fingerprint: str) -> Peer:
    """End a stop, with either the new key or the pinned one. It is named, so that no later one is meant."""
    if not (peer.key and peer.strange_key):
        raise Conflict(_("No key is waiting to be checked."))
    key = next((key for key in (peer.strange_key, peer.key) if same_fingerprint(fingerprint, key)), None)
    if key is None:
        raise Invalid(
            fields={"fingerprint": _("This is not the fingerprint of the key found at its address.")}
        )
    revise_peer(tx.store, peer.uri, key=key, strange_key=None, error=None)
    if key != peer.key:
        tx.database.execute("DELETE FROM sealing_keys WHERE peer = ?", peer.uri)
        forget_incarnations(tx.store, peer.uri)
    audit(tx, N_("Trusted the key %(key)s for %(site)s."), key=key_fingerprint(key), site=peer.uri)
    return get_peer(tx.store, peer.uri)


def replace_own_key(tx: Transaction) -> str:
    """Give this site a new key, and return its fingerprint."""
    fingerprint = key_fingerprint(rotate_key(tx.store).public)
    audit(tx, N_("This site has a new key, with the fingerprint %(key)s."), key=fingerprint)
    return fingerprint


def remove_peer(tx: Transaction, peer: Peer) -> None:
    """Unsubscribe, and drop the peer's copies. Its name stays, with what it said in our exchanges.

    What we promised it stays booked, since our own messages remain. So do the lost ones that it told of.
    """
    store = tx.store
    drop_copies_from(tx, peer.uri)
    audit(tx, N_("Unsubscribed from %(site)s."), site=peer.uri)
    save_credentials(store, peer.uri, None)
    tx.database.execute("DELETE FROM peers WHERE uri = ?", peer.uri)
    tx.database.execute("REPLACE INTO former_peers VALUES (?, ?)", peer.uri, peer.name)
    for table in ("syncs", "sealing_keys", "incarnations", "revived_copies"):
        tx.database.execute(f"DELETE FROM {table} WHERE peer = ?", peer.uri)
    for outer in all_peers(store):
        if peer.uri.startswith(outer.uri):
            # Dropping what was set aside for this peer's sake has it fetched and judged again.
            for copy in problem_copies(store, outer.uri, State.SET_ASIDE):
                Copies(tx, outer.uri).drop(copy.uri)
            revise_peer(store, outer.uri, error=None)
