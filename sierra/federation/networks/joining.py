"""This site's way through a network: asking to join, taking each new roster, and leaving."""

from sierra.accounts.audit import audit
from sierra.errors import Conflict
from sierra.federation.networks.invitations import InvitationLink
from sierra.federation.networks.known_relays import add_relays, forget_refusals, relays_of
from sierra.federation.networks.member_subscriptions import subscribe_to_members
from sierra.federation.networks.memberships import (
    Membership,
    MembershipState,
    find_membership,
    forget_network,
    update_membership,
)
from sierra.federation.networks.roster import (
    Roster,
    Signed,
    verified_roster,
)
from sierra.i18n import N_, _
from sierra.records.site_urls import MIRROR_FOLDER
from sierra.records.text_normalising import new_slug
from sierra.storage.transaction import Transaction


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
    listed = roster.member(tx.store.uri)
    if listed and listed.since != membership.admission_of(tx.store.uri):
        forget_refusals(tx.store, network)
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
