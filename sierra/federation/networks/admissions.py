"""Petitions to join and to leave: checked at a relay, kept there if need be, and decided by the convenor."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from sierra.accounts.audit import audit
from sierra.errors import Conflict, Invalid, NotFound, SierraError, Unavailable
from sierra.federation.keys import key_fingerprint, same_fingerprint
from sierra.federation.networks.convening import (
    convened_roster,
    convenes,
    issue,
    next_revision,
    remove_member,
)
from sierra.federation.networks.invitations import (
    Petition,
    SignedPetition,
    Ticket,
    check_ticket,
    closure_error,
)
from sierra.federation.networks.member_subscriptions import encroaches
from sierra.federation.networks.memberships import get_membership
from sierra.federation.networks.roster import MAX_MEMBERS, Card, Closed, Closure, Roster
from sierra.i18n import N_, _
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

PETITIONS_TABLE = """
    CREATE TABLE petitions (
        network TEXT NOT NULL REFERENCES networks ON DELETE CASCADE,
        key TEXT NOT NULL,
        petition TEXT NOT NULL,
        PRIMARY KEY (network, key)
    ) WITHOUT ROWID"""

MAX_PETITIONS = 200
_MAX_PETITION_BYTES = 10_000


@dataclass(frozen=True, slots=True)
class WaitingPetition:
    signed: SignedPetition
    card: Card
    ticket: Ticket | None
    """None from a member that is leaving."""

    @property
    def fingerprint(self) -> str:
        return key_fingerprint(self.card.key)


def receive_petition(tx: Transaction, network: str, signed: SignedPetition) -> None:
    """Grant a petition if that takes no decision, or else keep it. Raises Invalid with the reason for a refusal."""
    store, membership = tx.store, get_membership(tx.store, network)
    roster, text = membership.roster, signed.header()
    petition = signed.read_petition() if len(text) <= _MAX_PETITION_BYTES else None
    if petition is None or petition.network != network:
        raise Invalid(_("The signature on this request is not valid."))
    if _is_granted(roster, petition):
        return
    card, ticket = petition.card, _check(roster, petition, tx.now)
    if convenes(store, membership) and ticket is None:
        remove_member(tx, network, card.site)
    elif convenes(store, membership) and ticket and not ticket.approval:
        _admit(tx, roster, card, ticket)
    elif not store.database.value(
        "SELECT 1 FROM petitions WHERE (network, petition) = (?, ?)", network, text
    ):
        if forget_answered(store, roster) >= MAX_PETITIONS:
            raise Unavailable(_("Too many sites are waiting for the convenor. Try again later."))
        store.database.execute("REPLACE INTO petitions VALUES (?, ?, ?)", network, card.key, text)


def forget_answered(store: Store, roster: Roster) -> int:
    """Drop the petitions that the roster has answered, so that none comes back after a removal. Count the rest."""
    kept = {
        key for (key,) in store.database.rows("SELECT key FROM petitions WHERE network = ?", roster.network)
    }
    waiting = {each.card.key for each in waiting_petitions(store, roster)}
    for key in kept - waiting:
        store.database.change("DELETE FROM petitions WHERE (network, key) = (?, ?)", roster.network, key)
    return len(waiting)


def _is_granted(roster: Roster, petition: Petition) -> bool:
    listed = roster.member(petition.card.site)
    is_member = listed is not None and petition.card.follows(listed.site, listed.key)
    if petition.ticket:
        return is_member
    return not (listed and is_member and listed.since == petition.card.since)


def _check(roster: Roster, petition: Petition, now: datetime) -> Ticket | None:
    if petition.ticket is None:
        return None
    card, ticket = petition.card, check_ticket(petition.ticket, roster, now)
    if (closed := roster.closed.get(card.key)) and closed.invitation == ticket.key:
        raise closure_error(closed.why)
    sites = {member.site for member in roster.members}
    if (
        card.site in sites
        or encroaches(card.site, sites)
        or any(encroaches(site, {card.site}) for site in sites)
    ):
        raise Invalid(_("Another member has this site's address, or one that overlaps it. Ask the convenor."))
    if len(sites) >= MAX_MEMBERS:
        raise Invalid(_("A network can have at most %(limit)s members.", limit=MAX_MEMBERS))
    return ticket


def _admit(tx: Transaction, roster: Roster, card: Card, ticket: Ticket) -> None:
    used = {} if ticket.approval else {ticket.key: Closed(why=Closure.USED, until=ticket.expires)}
    card = card.model_copy(update={"since": next_revision(tx, roster)})
    issue(tx, roster, members=(*roster.members, card), closed=roster.still_closed(tx.now) | used)
    audit(tx, N_("Admitted %(site)s to %(network)s."), site=card.site, network=roster.name)


def waiting_petitions(store: Store, roster: Roster) -> list[WaitingPetition]:
    """Return the petitions kept here that the roster has not yet answered."""
    waiting = []
    for (text,) in store.database.rows("SELECT petition FROM petitions WHERE network = ?", roster.network):
        signed = SignedPetition.read(text)
        petition = signed and Petition.read(signed.by_site.text)
        if signed and petition and not _is_granted(roster, petition):
            with suppress(SierraError):
                waiting.append(
                    WaitingPetition(signed, petition.card, _check(roster, petition, store.clock()))
                )
    return waiting


def applicants(store: Store, roster: Roster) -> list[WaitingPetition]:
    """Return the sites that wait for the convenor's approval."""
    return [each for each in waiting_petitions(store, roster) if each.ticket and each.ticket.approval]


def decide(tx: Transaction, network: str, handle: str, approved: bool) -> Card:
    """Approve or decline a site that has asked to join, named by its key or that key's fingerprint."""
    roster = convened_roster(tx.store, network)
    if any(handle == card.key or same_fingerprint(handle, card.key) for card in roster.members):
        raise Conflict(_("That site is a member already."))
    for applicant in applicants(tx.store, roster):
        card, ticket = applicant.card, applicant.ticket
        if ticket and (handle == card.key or same_fingerprint(handle, card.key)):
            tx.database.execute("DELETE FROM petitions WHERE (network, key) = (?, ?)", network, card.key)
            if approved:
                _admit(tx, roster, card, ticket)
            else:
                declined = Closed(why=Closure.DECLINED, until=ticket.expires, invitation=ticket.key)
                issue(tx, roster, closed=roster.still_closed(tx.now) | {card.key: declined})
                audit(tx, N_("Declined %(site)s for %(network)s."), site=card.site, network=roster.name)
            return card
    raise NotFound(_("No site with that fingerprint is waiting to join."))
