"""The networks that this site is in, with their relays, and the subscriptions that follow from their rosters."""

import re
import sqlite3
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from functools import lru_cache

from sierra.accounts.audit import audit
from sierra.errors import Conflict, Invalid, NotFound
from sierra.federation.credentials import save_credentials
from sierra.federation.networks.invitations import InvitationLink, read_link
from sierra.federation.networks.roster import (
    Card,
    Convenor,
    Edition,
    RelayAddress,
    Roster,
    Signed,
    parse_roster,
    verified_roster,
)
from sierra.federation.peer_copies import drop_all_from
from sierra.federation.peers import Peer, all_peers, revise_peer, update_peer
from sierra.federation.sealing import note_sealing_key, sealing_key_of
from sierra.federation.subscriptions import insert_peer, remove_peer
from sierra.i18n import N_, _
from sierra.records.site_urls import MIRROR_FOLDER
from sierra.records.text_normalising import new_slug
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

NETWORKS_TABLE = """
    CREATE TABLE networks (
        id TEXT PRIMARY KEY,
        name TEXT NOT NULL,
        state TEXT NOT NULL,
        roster TEXT,
        invitation TEXT,
        mirrored INTEGER NOT NULL DEFAULT 0,
        refusal TEXT,
        revision INTEGER NOT NULL DEFAULT 0
    ) WITHOUT ROWID"""

RELAYS_TABLE = """
    CREATE TABLE relays (
        network TEXT NOT NULL REFERENCES networks ON DELETE CASCADE,
        address TEXT NOT NULL,
        site TEXT NOT NULL,
        agreed INTEGER NOT NULL,
        position INTEGER NOT NULL DEFAULT 0,
        last_contact TEXT,
        error TEXT,
        turns_away INTEGER NOT NULL DEFAULT 0,
        refusing_since TEXT,
        PRIMARY KEY (network, address)
    ) WITHOUT ROWID"""

# A row outlives the membership, so that removing a member and listing it again cannot replace its key.
MEMBERS_TABLE = """
    CREATE TABLE members (
        uri TEXT PRIMARY KEY,
        key TEXT NOT NULL,
        muted INTEGER NOT NULL DEFAULT 0,
        progress TEXT NOT NULL DEFAULT '{}'
    ) WITHOUT ROWID"""

_UNDER_A_RELAY = re.compile(f"{MIRROR_FOLDER}/[a-z0-9-]+/")


class MembershipState(StrEnum):
    JOINING = "joining"
    """It has asked, and the convenor has not yet answered."""
    REFUSED = "refused"
    MEMBER = "member"
    LEAVING = "leaving"
    """It has left, and has still to tell a relay."""


@dataclass(frozen=True, slots=True)
class Membership:
    """This site's part in one network."""

    id: str
    name: str
    state: MembershipState
    signed_roster: Signed | None
    invitation: str | None
    """The link, until the site has been admitted."""
    mirrored: bool
    """It asks the relays to serve its public records."""
    refusal: str | None

    @property
    def roster(self) -> Roster:
        roster = self.signed_roster and parse_roster(self.signed_roster.text)
        assert roster
        return roster

    @property
    def edition(self) -> Edition:
        return self.roster.edition if self.signed_roster else (0, 0)

    @property
    def convenor(self) -> Convenor:
        return (
            self.roster.convenor if self.signed_roster else read_link(self.invitation or "").ticket.convenor
        )

    @property
    def active(self) -> bool:
        return self.state is MembershipState.MEMBER


@dataclass(frozen=True, slots=True)
class KnownRelay:
    """One of a network's relays, and how our link to it stands."""

    network: str
    address: str
    site: str
    agreed: bool
    """It was in the invitation, or an administrator has agreed to it. No other is called."""
    position: int
    """We have collected its parcels up to here."""
    last_contact: datetime | None
    error: str | None
    turns_away: bool
    """It says that a later roster than ours does not list this site."""
    refusing_since: datetime | None
    """Since when it has answered our calls, and yet not taken our parcels."""


def all_memberships(store: Store) -> list[Membership]:
    return [_membership(row) for row in store.database.rows("SELECT * FROM networks ORDER BY name, id")]


def find_membership(store: Store, network: str) -> Membership | None:
    row = store.database.row("SELECT * FROM networks WHERE id = ?", network)
    return None if row is None else _membership(row)


def get_membership(store: Store, handle: str | None) -> Membership:
    """Return a network by its id or name. With no handle, the only one."""
    known = [each for each in all_memberships(store) if each.state is not MembershipState.LEAVING]
    found = [each for each in known if handle is None or handle.casefold() in (each.id, each.name.casefold())]
    if len(found) > 1:
        choices = ", ".join(f"{each.name} ({each.id})" for each in found)
        raise Invalid(_("This site is in several networks. Name one of: %(networks)s.", networks=choices))
    if not found:
        raise NotFound(_("This site is not in that network.") if known else _("This site is in no network."))
    return found[0]


def active_roster(membership: Membership) -> Roster:
    if not membership.active:
        raise Conflict(_("This site has not been admitted to that network."))
    return membership.roster


def _membership(row: sqlite3.Row) -> Membership:
    signed = _signed(row["roster"]) if row["roster"] else None
    state = MembershipState(row["state"])
    return Membership(
        row["id"], row["name"], state, signed, row["invitation"], bool(row["mirrored"]), row["refusal"]
    )


_signed = lru_cache(maxsize=32)(Signed.read)


def update_membership(store: Store, network: str, **columns: object) -> None:
    changes = f"{' = ?, '.join(columns)} = ?, revision = revision + 1"
    store.database.change(f"UPDATE networks SET {changes} WHERE id = ?", *columns.values(), network)


def relays_of(store: Store, network: str | None = None) -> list[KnownRelay]:
    rows = store.database.rows("SELECT * FROM relays WHERE network = coalesce(?, network)", network)
    return [
        KnownRelay(
            network,
            address,
            site,
            bool(agreed),
            position,
            at and datetime.fromisoformat(at),
            error,
            bool(away),
            refusing and datetime.fromisoformat(refusing),
        )
        for network, address, site, agreed, position, at, error, away, refusing in rows
    ]


def seems_removed(store: Store, network: str) -> bool:
    """Return whether a relay says that this site has been removed, and no other still serves it.

    A former member is not shown the roster, so there is no proof. Nothing is dropped on a relay's word.
    """
    others = [relay for relay in relays_of(store, network) if relay.agreed and relay.site != store.uri]
    return any(relay.turns_away for relay in others) and all(relay.error for relay in others)


def update_relay(store: Store, relay: KnownRelay, **columns: object) -> None:
    store.database.change(
        f"UPDATE relays SET {' = ?, '.join(columns)} = ? WHERE (network, address) = (?, ?)",
        *columns.values(),
        relay.network,
        relay.address,
    )


def add_relays(store: Store, network: str, relays: tuple[RelayAddress, ...], agreed: bool) -> None:
    store.database.execute_many(
        "INSERT INTO relays (network, address, site, agreed) VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE"
        " SET site = excluded.site, agreed = max(agreed AND site = excluded.site, excluded.agreed)",
        [(network, relay.address, relay.site, agreed) for relay in relays],
    )


def agree_to_relay(tx: Transaction, membership: Membership, address: str) -> None:
    """Start to use a relay that the convenor has added. If it is this site, start to relay."""
    relays = relays_of(tx.store, membership.id)
    relay = next((each for each in relays if address.rstrip("/") == each.address.rstrip("/")), None)
    if relay is None:
        raise NotFound(_("The network has no relay at that address."))
    update_relay(tx.store, relay, agreed=True)
    audit(tx, N_("Agreed to the relay at %(address)s."), address=relay.address)


def uri_under_relay(link: InvitationLink, name: str) -> str:
    """Return a new URI for a site that has no address. The invitation's first relay answers for it."""
    return f"{link.ticket.relays[0].address}{MIRROR_FOLDER}/{new_slug(name, 6)}/"


def begin_joining(tx: Transaction, link: InvitationLink) -> None:
    """Note that this site has asked to join. The invitation's relays are called from now on."""
    ticket, store = link.ticket, tx.store
    known = find_membership(store, ticket.network)
    if known and known.active:
        # It may have been removed, which it cannot tell from a relay's word. Its roster stands meanwhile.
        add_relays(store, ticket.network, ticket.relays, agreed=True)
        return
    store.database.execute("DELETE FROM networks WHERE id = ?", ticket.network)
    store.database.execute(
        "INSERT INTO networks (id, name, state, invitation, mirrored) VALUES (?, ?, ?, ?, ?)",
        ticket.network,
        ticket.name,
        MembershipState.JOINING,
        link.url,
        # Its URIs lead to the relay, and nowhere else.
        store.profile.calls_only and not store.profile.closed,
    )
    add_relays(store, ticket.network, ticket.relays, agreed=True)
    audit(tx, N_("Asked to join the network %(network)s."), network=ticket.name)


def adopt_roster(tx: Transaction, network: str, signed: Signed) -> bool:
    """Take a roster, if the convenor signed it and it is later than ours. Return whether it was."""
    membership = find_membership(tx.store, network)
    if membership is None or membership.state not in (MembershipState.JOINING, MembershipState.MEMBER):
        return False
    roster = verified_roster(signed, network, membership.convenor)
    if roster is None or roster.edition <= membership.edition:
        return False
    if roster.forgets(membership.roster) if membership.active else not roster.member(tx.store.uri):
        return False
    save_roster(tx, signed, roster)
    return True


def save_roster(tx: Transaction, signed: Signed, roster: Roster) -> None:
    store = tx.store
    columns = {"name": roster.name, "roster": signed.header(), "invitation": None}
    update_membership(store, roster.network, state=MembershipState.MEMBER, **columns)
    add_relays(store, roster.network, roster.relays, agreed=False)
    listed = {relay.address for relay in roster.relays}
    for relay in relays_of(store, roster.network):
        if relay.address not in listed:
            store.database.execute(
                "DELETE FROM relays WHERE (network, address) = (?, ?)", relay.network, relay.address
            )
    subscribe_to_members(tx)


def leave_network(tx: Transaction, membership: Membership) -> None:
    """Leave at once. A relay is told when one can be reached."""
    store = tx.store
    roster = membership.roster if membership.active else None
    if roster and roster.convenor.site == store.uri and len(roster.members) > 1:
        raise Conflict(_("This site convenes the network. Hand it over to another member first."))
    if roster and roster.convenor.site != store.uri and roster.member(store.uri):
        if all(relay.site == store.uri for relay in roster.relays):
            raise Conflict(_("This site is the network's only relay. Ask the convenor to add another first."))
        update_membership(store, membership.id, state=MembershipState.LEAVING)
    else:
        forget_network(store, membership.id)
    audit(tx, N_("Left the network %(network)s."), network=membership.name)
    subscribe_to_members(tx)


def forget_network(store: Store, network: str) -> None:
    store.database.change("DELETE FROM networks WHERE id = ?", network)


def set_mirrored(tx: Transaction, membership: Membership, mirrored: bool) -> None:
    if mirrored and tx.store.profile.closed:
        raise Conflict(_("A closed site has no public records to mirror."))
    update_membership(tx.store, membership.id, mirrored=mirrored)
    message = N_("Asked %(network)s for a mirror.") if mirrored else N_("Ended the mirror at %(network)s.")
    audit(tx, message, network=membership.name)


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
    drop_all_from(tx, peer.uri)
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
