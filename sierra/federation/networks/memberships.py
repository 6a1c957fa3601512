"""The networks that this site is in, and its part in each."""

import sqlite3
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

from sierra.accounts.audit import audit
from sierra.errors import Conflict, Invalid, NotFound
from sierra.federation.networks.invitations import read_link
from sierra.federation.networks.roster import (
    Convenor,
    Edition,
    Roster,
    Signed,
    parse_roster,
)
from sierra.i18n import N_, _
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
    """The link, until the site has been admitted, or admitted again after a removal."""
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

    def admission_of(self, site: str) -> int | None:
        """Return the revision of the roster that last admitted a site, if it is listed."""
        card = self.roster.member(site) if self.active else None
        return card.since if card else None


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


def forget_network(store: Store, network: str) -> None:
    store.database.change("DELETE FROM networks WHERE id = ?", network)


def set_mirrored(tx: Transaction, membership: Membership, mirrored: bool) -> None:
    if mirrored and tx.store.profile.closed:
        raise Conflict(_("A closed site has no public records to mirror."))
    update_membership(tx.store, membership.id, mirrored=mirrored)
    message = N_("Asked %(network)s for a mirror.") if mirrored else N_("Ended the mirror at %(network)s.")
    audit(tx, message, network=membership.name)
