"""The sites that this one subscribes to, and how each link stands."""

import sqlite3
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sierra.clock import rfc3339
from sierra.errors import NotFound
from sierra.federation.keys import key_fingerprint
from sierra.i18n import _
from sierra.records.audience import Viewer
from sierra.records.site_urls import site_url
from sierra.storage.store import Store

PEERS_TABLE = """
    CREATE TABLE peers (
        uri TEXT PRIMARY KEY,
        slug TEXT NOT NULL UNIQUE,
        name TEXT NOT NULL,
        address TEXT NOT NULL,
        endpoint TEXT NOT NULL,
        plain INTEGER NOT NULL,
        partner INTEGER NOT NULL,
        key TEXT,
        strange_key TEXT,
        claimed_address TEXT,
        revision INTEGER NOT NULL DEFAULT 0,
        cursor INTEGER NOT NULL DEFAULT 0,
        last_number INTEGER NOT NULL DEFAULT 0,
        their_time TEXT,
        skew INTEGER NOT NULL DEFAULT 0,
        last_contact TEXT,
        in_step_at TEXT,
        error TEXT,
        last_poll TEXT,
        received INTEGER NOT NULL DEFAULT 0,
        orphans INTEGER NOT NULL DEFAULT 0,
        orphans_listed INTEGER NOT NULL DEFAULT 0
    ) WITHOUT ROWID"""

# A subscriber polls at least every eight minutes, so one that answers us but is silent for this long has left.
_SILENCE = timedelta(minutes=10)


class Peer(NamedTuple):
    uri: str
    """Its first URL, and its identity."""
    slug: str
    name: str
    address: str
    """Where it answers now."""
    endpoint: str
    """Empty for a member of one of our networks that we do not also poll."""
    plain: bool
    """Only a SPARQL server: no feed, no key and no updates."""
    partner: bool
    key: str | None = None
    """The pinned public key."""
    strange_key: str | None = None
    """A key found at its address that the pinned one never vouched for. Nothing is fetched meanwhile."""
    claimed_address: str | None = None
    """Where it says that it has moved to. Nothing is fetched from there until an administrator agrees."""
    revision: int = 0
    """Raised by any change that makes a poll now under way out of date."""
    cursor: int = 0
    """We hold every change of its feed up to this number."""
    last_number: int = 0
    """The head of its feed, when we last saw it."""
    their_time: datetime | None = None
    """By its own clock, when it gave us our latest news."""
    skew: int = 0
    """How many seconds its clock is ahead of ours, if that is enough to matter."""
    last_contact: datetime | None = None
    in_step_at: datetime | None = None
    """When our copies were last known to be complete."""
    error: str | None = None
    last_poll: datetime | None = None
    """When it last polled us, or sent a bundle."""
    received: int = 0
    """Its cursor in our feed."""
    orphans: int = 0
    """A checksum of the messages of ours that it holds and we no longer list."""
    orphans_listed: int = 0
    """How many of those it has told us about."""

    @property
    def direct(self) -> bool:
        """Whether we poll it. Otherwise its records come only through a network's relays."""
        return bool(self.endpoint)

    @property
    def reachable(self) -> bool:
        return self.last_contact is not None and self.error is None

    @property
    def subscribes_to_us(self) -> bool:
        """Whether it is known to poll us. A plain server does not sign its polls, so it never is."""
        if self.last_poll is None:
            return False
        return self.last_contact is None or self.last_contact - self.last_poll < _SILENCE

    @property
    def lag(self) -> int:
        """The most of its changes that can be known of and not yet copied."""
        return max(self.last_number - self.cursor, 0)

    @property
    def fingerprint(self) -> str | None:
        return self.key and key_fingerprint(self.key)

    @property
    def viewer(self) -> Viewer:
        return Viewer(site=self.uri, partner=self.partner)

    def has_received(self, record_number: int) -> bool:
        """Return whether an own record, by `store.entry(uri).record.number`, has been delivered there."""
        return 0 < record_number <= self.received


def all_peers(store: Store) -> list[Peer]:
    return [_peer(row) for row in store.database.rows("SELECT * FROM peers ORDER BY sort_key(name), uri")]


def find_peer(store: Store, uri: str) -> Peer | None:
    row = store.database.row("SELECT * FROM peers WHERE uri = ?", uri)
    return None if row is None else _peer(row)


def is_current(store: Store, peer: Peer) -> bool:
    """Return whether the subscription has neither ended nor been revised since `peer` was read."""
    same = "SELECT 1 FROM peers WHERE (uri, slug, revision) = (?, ?, ?)"
    return bool(store.database.value(same, peer.uri, peer.slug, peer.revision))


def get_peer(store: Store, handle: str) -> Peer:
    """Return a peer by slug, URI or address, with or without the final slash."""
    try:
        url = site_url(handle)
    except ValueError:
        url = handle
    row = store.database.row(
        "SELECT * FROM peers WHERE slug = ?1 OR ?2 IN (uri, address) ORDER BY uri != ?2", handle, url
    )
    if row is None:
        raise NotFound(_("This site does not subscribe to %(peer)s.", peer=handle))
    return _peer(row)


def get_named_peer(store: Store, handle: str) -> Peer:
    """Return a peer as `get_peer` does, or else by a name that no other has."""
    try:
        return get_peer(store, handle)
    except NotFound:
        named = [peer for peer in all_peers(store) if peer.name.casefold() == handle.strip().casefold()]
        if not named:
            raise
    if len(named) > 1:
        raise NotFound(_("Several peers are called %(peer)s. Give its URL.", peer=handle))
    return named[0]


def update_peer(store: Store, uri: str, **columns: object) -> None:
    values = [rfc3339(value) if isinstance(value, datetime) else value for value in columns.values()]
    store.database.change(f"UPDATE peers SET {' = ?, '.join(columns)} = ? WHERE uri = ?", *values, uri)


def revise_peer(store: Store, uri: str, **columns: object) -> None:
    """Update a peer's row, for a change after which its link must start afresh."""
    with store.database.transaction():
        update_peer(store, uri, **columns)
        store.database.execute("UPDATE peers SET revision = revision + 1 WHERE uri = ?", uri)


def _peer(row: sqlite3.Row) -> Peer:
    values: dict[str, Any] = dict(zip(row.keys(), row, strict=True))
    for name in ("their_time", "last_contact", "in_step_at", "last_poll"):
        values[name] = values[name] and datetime.fromisoformat(values[name])
    values["plain"], values["partner"] = bool(values["plain"]), bool(values["partner"])
    return Peer(**values)
