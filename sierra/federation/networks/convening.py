"""What a network's convenor does. Each change is a new roster, and none touches the network."""

import secrets
from dataclasses import dataclass
from datetime import datetime, timedelta

from sierra.accounts.audit import audit
from sierra.clock import rfc3339
from sierra.errors import Conflict, Forbidden, Invalid, NotFound
from sierra.federation.errors import printable
from sierra.federation.keys import SiteKey, encoded, site_key
from sierra.federation.networks.invitations import InvitationLink, Ticket
from sierra.federation.networks.joining import save_roster
from sierra.federation.networks.known_relays import add_relays
from sierra.federation.networks.memberships import (
    Membership,
    MembershipState,
    all_memberships,
    get_membership,
)
from sierra.federation.networks.roster import (
    MAX_RELAYS,
    Card,
    Closed,
    Closure,
    Handover,
    RelayAddress,
    Roster,
    Signatory,
    Signed,
    own_card,
    own_signatory,
    verified_roster,
)
from sierra.i18n import N_, _
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

ISSUED_TABLE = """
    CREATE TABLE network_invitations (
        key TEXT PRIMARY KEY,
        network TEXT NOT NULL REFERENCES networks ON DELETE CASCADE,
        made TEXT NOT NULL,
        expires TEXT NOT NULL,
        approval INTEGER NOT NULL,
        url TEXT NOT NULL
    ) WITHOUT ROWID"""

USUAL_DAYS, MAX_DAYS = 7, 365
_MAX_NAME_LENGTH = 100


def create_network(tx: Transaction, name: str) -> Membership:
    """Make this site the convenor and first relay of a new network."""
    store, name = tx.store, printable(name, 1000)
    if not 0 < len(name) <= _MAX_NAME_LENGTH:
        raise Invalid(
            fields={"name": _("Give a name of at most %(limit)s characters.", limit=_MAX_NAME_LENGTH)}
        )
    if store.profile.calls_only:
        raise Conflict(
            _("A network's first site is its relay, so it needs an address that others can reach.")
        )
    for known in all_memberships(store):
        if known.name.casefold() == name.casefold():
            raise Conflict(_("This site is in %(network)s already.", network=known.name))
    network, relays = secrets.token_hex(8), (RelayAddress(site=store.uri, address=store.profile.address),)
    store.database.execute(
        "INSERT INTO networks (id, name, state) VALUES (?, ?, ?)", network, name, MembershipState.MEMBER
    )
    add_relays(store, network, relays, agreed=True)
    first = Roster(
        network=network,
        name=name,
        revision=0,
        signer=own_signatory(store),
        members=(own_card(store),),
        relays=relays,
    )
    issue(tx, first)
    audit(tx, N_("Created the network %(network)s."), network=name)
    return get_membership(store, network)


def convenes(store: Store, membership: Membership) -> bool:
    return membership.active and membership.roster.convenor.site == store.uri


def convened_roster(store: Store, network: str) -> Roster:
    """Return a network's roster as it is now. Raises Forbidden unless this site convenes it."""
    membership = get_membership(store, network)
    if not convenes(store, membership):
        raise Forbidden(_("Only the network's convenor can do this."))
    return membership.roster


def next_revision(tx: Transaction, roster: Roster) -> int:
    """Return a revision that is later than any which a restored convenor has forgotten."""
    return max(roster.revision + 1, int(tx.now.timestamp()))


def issue(tx: Transaction, roster: Roster, **changes: object) -> None:
    """Sign and keep the roster that follows this one."""
    usual = {"revision": next_revision(tx, roster), "signer": own_signatory(tx.store)}
    roster = roster.model_copy(update=usual | {"closed": roster.still_closed(tx.now)} | changes)
    save_roster(tx, Signed.of("roster", roster, site_key(tx.store)), roster)


def invite(
    tx: Transaction, network: str, days: int = USUAL_DAYS, approval: bool = False, hosting: bool = False
) -> InvitationLink:
    """Make an invitation that works once or, with `approval`, for any number of sites that the convenor approves.

    With `hosting`, it offers a site at this site's host.
    """
    store = tx.store
    if not 1 <= days <= MAX_DAYS:
        raise Invalid(fields={"days": _("This must be from 1 to %(limit)s.", limit=MAX_DAYS)})
    update_card(tx, network, own_card(store))
    roster, secret = convened_roster(store, network), encoded(secrets.token_bytes(32))
    ticket = Ticket(
        network=network,
        name=roster.name,
        convenor=roster.convenor,
        relays=_own_relay_first(store, roster) if hosting else roster.relays,
        key=SiteKey(secret).public,
        expires=tx.now.replace(microsecond=0) + timedelta(days=days),
        approval=approval,
        hosting=hosting,
    )
    link = InvitationLink(ticket, Signed.of("invitation", ticket, site_key(store)), secret)
    store.database.execute("DELETE FROM network_invitations WHERE expires < ?", rfc3339(tx.now))
    values = ticket.key, network, rfc3339(tx.now), rfc3339(ticket.expires), approval, link.url
    store.database.execute("INSERT INTO network_invitations VALUES (?, ?, ?, ?, ?, ?)", *values)
    audit(tx, N_("Made an invitation to %(network)s."), network=roster.name)
    return link


def _own_relay_first(store: Store, roster: Roster) -> tuple[RelayAddress, ...]:
    """Return the relays in an order that makes a link open at this site."""
    if not roster.relays_at(store.uri):
        raise Conflict(_("An invitation opens at a relay, so this site must be one to offer hosting."))
    return tuple(sorted(roster.relays, key=lambda relay: relay.site != store.uri))


@dataclass(frozen=True, slots=True)
class IssuedInvitation:
    key: str
    made: datetime
    expires: datetime
    approval: bool
    url: str


def open_links(store: Store, roster: Roster) -> list[IssuedInvitation]:
    """Return the invitations that have not expired, been used or been withdrawn, newest first."""
    rows = store.database.rows(
        "SELECT key, made, expires, approval, url FROM network_invitations"
        " WHERE network = ? AND expires > ? ORDER BY made DESC",
        roster.network,
        rfc3339(store.clock()),
    )
    return [
        IssuedInvitation(
            key, datetime.fromisoformat(made), datetime.fromisoformat(expires), bool(approval), url
        )
        for key, made, expires, approval, url in rows
        if key not in roster.closed
    ]


def get_open_link(store: Store, roster: Roster, key: str) -> IssuedInvitation:
    for issued in open_links(store, roster):
        if issued.key == key:
            return issued
    raise NotFound(_("This invitation has been used, has been withdrawn or has expired."))


def revoke_invitation(tx: Transaction, network: str, key: str) -> None:
    roster = convened_roster(tx.store, network)
    closed = Closed(why=Closure.REVOKED, until=get_open_link(tx.store, roster, key).expires)
    issue(tx, roster, closed=roster.still_closed(tx.now) | {key: closed})
    audit(tx, N_("Withdrew an invitation to %(network)s."), network=roster.name)


def get_member(roster: Roster, handle: str) -> Card:
    """Return a member by its URI or address, or by a name that no other has."""
    wanted = handle.strip().rstrip("/").casefold()
    by_url = [card for card in roster.members if f"{wanted}/" in (card.site.casefold(), card.address)]
    found = by_url or [card for card in roster.members if card.name.casefold() == wanted]
    if not found:
        raise NotFound(_("No member is called %(member)s.", member=handle))
    if len(found) > 1:
        raise NotFound(_("Exactly one member must be called %(member)s. Give its URI.", member=handle))
    return found[0]


def remove_member(tx: Transaction, network: str, handle: str) -> Card:
    """Take a member off the roster. The others then send it nothing, and the relays turn it away."""
    roster = convened_roster(tx.store, network)
    card = get_member(roster, handle)
    if card.site == tx.store.uri:
        raise Conflict(_("This site convenes the network. Hand it over to another member first."))
    issue(
        tx,
        roster,
        members=tuple(each for each in roster.members if each is not card),
        relays=_relays_without(roster, card.site),
        removed=roster.removed | {card.site: next_revision(tx, roster)},
    )
    audit(tx, N_("Took %(site)s off the roster of %(network)s."), site=card.site, network=roster.name)
    return card


def set_relay(tx: Transaction, network: str, handle: str, relays: bool) -> Card:
    """List a member as a relay at its present address, or stop listing it."""
    roster = convened_roster(tx.store, network)
    card = get_member(roster, handle)
    if not relays:
        issue(tx, roster, relays=_relays_without(roster, card.site))
        audit(tx, N_("%(site)s is no longer a relay."), site=card.site)
        return card
    if card.address is None:
        raise Conflict(
            _("%(site)s has no address that others can reach, so it cannot relay.", site=card.name)
        )
    others = tuple(relay for relay in roster.relays if relay.site != card.site)
    if len(others) >= MAX_RELAYS:
        raise Conflict(_("A network can have at most %(limit)s relays.", limit=MAX_RELAYS))
    relay = RelayAddress(site=card.site, address=card.address)
    add_relays(tx.store, network, (relay,), agreed=True)
    issue(tx, roster, relays=(*others, relay))
    audit(tx, N_("%(site)s is now a relay."), site=card.site)
    return card


def _relays_without(roster: Roster, site: str) -> tuple[RelayAddress, ...]:
    if others := tuple(relay for relay in roster.relays if relay.site != site):
        return others
    raise Conflict(_("This is the network's only relay. Add another first."))


def hand_over(tx: Transaction, network: str, handle: str) -> Card:
    """Make another member the convenor. This site's open invitations lapse."""
    store = tx.store
    roster = convened_roster(store, network)
    card = get_member(roster, handle)
    if card.site == store.uri:
        raise Conflict(_("This site is the convenor already."))
    handover = Handover(
        network=network,
        term=len(roster.handovers) + 1,
        revision=next_revision(tx, roster),
        giver=own_signatory(store),
        taker=Signatory(site=card.site, key=card.key),
    )
    issue(tx, roster, handovers=(*roster.handovers, Signed.of("handover", handover, site_key(store))))
    store.database.execute("DELETE FROM network_invitations WHERE network = ?", network)
    audit(tx, N_("Handed %(network)s over to %(site)s."), network=roster.name, site=card.site)
    return card


def update_card(tx: Transaction, network: str, card: Card) -> None:
    """As the convenor, list a member's new name, address or key. Its old key must vouch for a new one."""
    membership = get_membership(tx.store, network)
    listed = membership.roster.member(card.site) if convenes(tx.store, membership) else None
    if listed is None or listed == (card := card.model_copy(update={"since": listed.since})):
        return
    if card.follows(listed.site, listed.key) and card.is_sound:
        roster = membership.roster
        issue(tx, roster, members=tuple(card if each is listed else each for each in roster.members))


def recover_from(tx: Transaction, network: str, signed: Signed) -> None:
    """As the convenor, take back the admissions and removals in a roster of ours that a restore has lost."""
    membership = get_membership(tx.store, network)
    if not convenes(tx.store, membership):
        return
    ours = membership.roster
    theirs = verified_roster(signed, network, ours.convenor)
    if theirs is None or theirs.edition[0] != ours.edition[0]:
        return
    earlier, later = sorted((ours, theirs), key=lambda roster: roster.revision)
    removed = later.removed | {
        site: max(revision, later.removed.get(site, 0)) for site, revision in earlier.removed.items()
    }
    cards = {
        card.site: card
        for card in (*earlier.members, *later.members)
        if card.since > removed.get(card.site, -1)
    }
    closed = earlier.still_closed(tx.now) | later.still_closed(tx.now)
    if later.forgets(earlier) or closed != later.still_closed(tx.now):
        relays = tuple(relay for relay in later.relays if relay.site in cards) or earlier.relays
        issue(tx, later, members=tuple(cards.values()), relays=relays, removed=removed, closed=closed)
