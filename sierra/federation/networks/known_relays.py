"""The relays of this site's networks: which it has agreed to call, and how each link stands."""

from dataclasses import dataclass
from datetime import datetime

from sierra.accounts.audit import audit
from sierra.errors import NotFound
from sierra.federation.networks.memberships import Membership
from sierra.federation.networks.roster import (
    RelayAddress,
)
from sierra.i18n import N_, _
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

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


def forget_refusals(store: Store, network: str) -> None:
    """Forget that relays turned this site away, since it has been admitted again."""
    store.database.execute(
        "UPDATE relays SET turns_away = 0, error = NULL WHERE network = ? AND turns_away", network
    )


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
