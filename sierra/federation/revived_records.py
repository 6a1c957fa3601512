"""Own records that a restore has brought back, though peers saw them hidden, withdrawn or erased.

Each is kept from its readers until an administrator decides. That can be undone, so a peer's word destroys nothing.
"""

import sqlite3
from dataclasses import dataclass, replace
from itertools import pairwise

from sierra.accounts.audit import audit
from sierra.errors import Conflict
from sierra.federation.organisation_names import party_name
from sierra.federation.peers import Peer
from sierra.federation.wire.headers import LostMessage
from sierra.i18n import N_, _
from sierra.records.audience import Audience, Scope
from sierra.records.model import Model
from sierra.records.stored_record import Record, State, new_version
from sierra.storage.erasure import erase
from sierra.storage.scope_heads import scope_columns, scope_from
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

# `site`, `audience`, `addressees` and `personal` are the scope that the record had before it was hidden.
REVIVED_RECORDS_TABLE = """
    CREATE TABLE revived_records (
        uri TEXT PRIMARY KEY,
        peer TEXT NOT NULL,
        erased INTEGER NOT NULL,
        site TEXT NOT NULL,
        audience TEXT NOT NULL,
        addressees TEXT NOT NULL,
        personal INTEGER NOT NULL,
        overruled INTEGER,
        tombstone INTEGER NOT NULL
    ) WITHOUT ROWID"""

_HIDDEN = (Audience.PRIVATE, Audience.ADDRESSEES)
_UNDECIDED = (
    "FROM revived_records v WHERE overruled IS NULL"
    " AND EXISTS (SELECT 1 FROM records r WHERE r.uri = v.uri AND r.state = 'live')"
)


@dataclass(frozen=True, slots=True)
class RevivedRecord:
    uri: str
    model: Model | None
    erased: bool
    """The peer saw it erased. Otherwise it was withdrawn or hidden, which look the same to a peer."""
    told_by: str
    hidden: bool


def note_revived(tx: Transaction, peer: Peer, claim: LostMessage, hide: bool) -> None:
    """Take down that a peer holds a tombstone for an own record, if the journal lacks it."""
    store, erased = tx.store, claim.kind == State.ERASED
    record = _live(store, claim.uri)
    if record is None or _has_tombstone(store, claim):
        return
    row = store.database.row("SELECT * FROM revived_records WHERE uri = ?", claim.uri)
    if row and row["overruled"] is not None and row["tombstone"] == claim.tombstone:
        if row["overruled"] and peer.viewer.sees(record.scope, store.uri):
            # It was away while that was decided, and sets aside only the version that it has.
            _republish(tx, record, record.scope)
        return
    waiting = row and row["overruled"] is None
    scope = scope_from(row) if row and waiting else record.scope
    if not peer.viewer.sees(scope, store.uri) or (row and waiting and row["erased"] >= erased):
        return
    store.database.execute(
        "REPLACE INTO revived_records VALUES (?, ?, ?, ?, ?, ?, ?, NULL, ?)",
        *(claim.uri, peer.uri, erased, *scope_columns(scope), claim.tombstone),
    )
    if hide:
        _hide(tx, record, peer.uri, erased)


def _has_tombstone(store: Store, claim: LostMessage) -> bool:
    """Return whether the change with that number took the record from some of its readers."""
    history = (entry.record for entry in store.journal.history(claim.uri, store.uri))
    return claim.kind != State.ERASED and any(
        after.number == claim.tombstone and (after.scope, after.state) != (before.scope, before.state)
        for before, after in pairwise(history)
    )


def _live(store: Store, uri: str) -> Record | None:
    entry = store.entry(uri, store.uri)
    return entry.record if entry and entry.record.state is State.LIVE else None


def _hide(tx: Transaction, record: Record, peer: str, erased: bool) -> None:
    """Show a record to nobody but the other sites that it names, for which a message must go on standing."""
    model = tx.store.find(Model, record.uri)
    named = set(model.addressees()) - {tx.store.uri, peer} if model and not erased else set()
    audience = Audience.ADDRESSEES if named else Audience.PRIVATE
    scope = Scope(tx.store.uri, audience, tuple(sorted(named)), record.scope.personal)
    if record.scope.audience is not Audience.PRIVATE and scope != record.scope:
        _republish(tx, record, scope)


def _republish(tx: Transaction, record: Record, scope: Scope) -> None:
    tx.append(replace(record, scope=scope, version=new_version(), number=tx.next_number))


def count_revived(store: Store) -> int:
    return int(store.database.value(f"SELECT count(*) {_UNDECIDED}"))


def revived_records(store: Store, limit: int) -> list[RevivedRecord]:
    """Return the first of those that wait for a decision."""
    return [
        RevivedRecord(
            row["uri"],
            store.find(Model, row["uri"]),
            bool(row["erased"]),
            party_name(store, row["peer"]),
            hidden=record.scope != scope_from(row) and record.scope.audience in _HIDDEN,
        )
        for row in store.database.rows(f"SELECT * {_UNDECIDED} ORDER BY erased DESC, uri LIMIT ?", limit)
        if (record := _live(store, row["uri"]))
    ]


def keep_away(tx: Transaction, uri: str) -> bool:
    """Do again what the peer saw: erase the record, or keep it from its readers. Return whether it was erased."""
    row, record = _decide(tx, uri, overruled=False)
    if row["erased"]:
        erase(tx, uri)
    elif record.scope == scope_from(row):
        _hide(tx, record, row["peer"], erased=False)
    audit(tx, N_("Kept away a record that a restore had brought back."))
    return bool(row["erased"])


def publish_again(tx: Transaction, uri: str) -> None:
    row, record = _decide(tx, uri, overruled=True)
    _republish(tx, record, scope_from(row))
    audit(tx, N_("Published a record that a restore had brought back."))


def _decide(tx: Transaction, uri: str, overruled: bool) -> tuple[sqlite3.Row, Record]:
    row, record = tx.database.row(f"SELECT * {_UNDECIDED} AND uri = ?", uri), _live(tx.store, uri)
    if row is None or record is None:
        raise Conflict(_("This has been decided already."))
    tx.database.execute("UPDATE revived_records SET overruled = ? WHERE uri = ?", overruled, uri)
    return row, record
