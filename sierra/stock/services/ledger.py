"""Writes the ledger: every change of what a resource holds or has on its shelf, with who made it, when and why.

A resource's quantity is the sum of its movements' changes. A loan changes no quantity, but is a movement too, so that
the history of the shelf is whole. Movements are rows of a table and not records, so they never leave the site. The
opening balance has no row: it is the quantity in the resource's first journal entry. `stock_card` reads them back.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import StrEnum

from sierra.clock import rfc3339
from sierra.errors import Conflict, Invalid
from sierra.i18n import _
from sierra.records.field_types import MAX_QUANTITY
from sierra.records.rdf_terms import plain_number
from sierra.stock.models import Resource
from sierra.stock.pack_rounding import sum_of
from sierra.stock.quantities import amount
from sierra.stock.services.bookings import out_on_loan
from sierra.storage.database import Database
from sierra.storage.parts import Log
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

LEDGER_TABLES = {
    "movements": """
        CREATE TABLE movements (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            resource TEXT NOT NULL,
            position INTEGER NOT NULL,
            time TEXT NOT NULL,
            author TEXT NOT NULL,
            reason TEXT NOT NULL,
            change TEXT NOT NULL,
            balance TEXT NOT NULL,
            unit TEXT,
            about TEXT,
            place TEXT,
            comment TEXT,
            counted_at INTEGER,
            unconfirmed TEXT NOT NULL,
            mistake INTEGER,
            lent TEXT NOT NULL,
            on_loan TEXT NOT NULL
        );
        CREATE INDEX movements_by_resource ON movements (resource, position);
        CREATE INDEX movements_by_subject ON movements (about) WHERE about IS NOT NULL""",
}
LEDGER_LOGS = {"movements": Log("resource", positions=("position", "counted_at", "mistake"), time="time")}


class Reason(StrEnum):
    """Why a quantity changed."""

    OPENING = "opening"
    RECEIVED = "received"
    COUNTED = "counted"
    USED = "used"
    LOST = "lost"
    MOVED = "moved"
    DISPATCHED = "dispatched"
    LENT = "lent"
    RETURNED = "returned"
    CORRECTED = "corrected"
    IMPORTED = "imported"
    EDITED = "edited"
    CONVERTED = "converted"


_ZERO = Decimal(0)
_STATE_A_BALANCE = (Reason.COUNTED, Reason.IMPORTED, Reason.EDITED, Reason.CONVERTED)


@dataclass(frozen=True, slots=True)
class Movement:
    """One line of a stock card."""

    resource: str
    position: int
    """That of the journal entry which holds the resource as this movement left it."""
    time: datetime
    by: str
    """An account's name, or the URI of the site whose message caused it."""
    reason: Reason
    change: Decimal
    balance: Decimal
    unit: str | None
    about: str | None = None
    """The URI of what it refers to, such as a request, or the other line of a move."""
    comment: str | None = None
    place: str | None = None
    """For a move: where the goods went or, if they arrived in this line, where they came from."""
    counted_at: int | None = None
    """For a count: the journal's position when the shelf was looked at, which may be well before it was entered."""
    unconfirmed: Decimal = _ZERO
    """For a count: what it found on the shelf and left out, since its return or receipt was not confirmed."""
    mistake: int | None = None
    """For a correction: the position of what it corrects, which is when the shelf really changed."""
    lent: Decimal = _ZERO
    """By how much it changed what is out on loan."""
    on_loan: Decimal = _ZERO
    """How much of the balance is out on loan."""

    @property
    def onto_shelf(self) -> Decimal:
        return self.change - self.lent

    @property
    def on_shelf(self) -> Decimal:
        return self.balance - self.on_loan

    @property
    def is_count(self) -> bool:
        """Whether it only puts the books right, so that nothing came or went."""
        return self.reason is Reason.COUNTED or self.counted_at is not None


def record_movement(
    tx: Transaction,
    resource: Resource | str,
    reason: Reason,
    change: Decimal,
    about: str | None = None,
    comment: str | None = None,
    place: str | None = None,
    by: str | None = None,
    *,
    counted_at: int | None = None,
    unconfirmed: Decimal = _ZERO,
    mistake: int | None = None,
    lent: Decimal = _ZERO,
) -> Resource:
    """Change an own resource's quantity by a signed amount, enter that in the ledger, and return the resource.

    `resource` is its URI, or a version of it whose other fields are to be saved in the same write.
    Raises Conflict if the quantity would fall below zero. Bookings are the caller's to guard.
    """
    current = tx.store.get_own(Resource, resource if isinstance(resource, str) else resource.uri)
    edited = current if isinstance(resource, str) else resource
    balance = current.quantity + change
    if reason not in _STATE_A_BALANCE:
        balance = sum_of(current, current.quantity, change)
        change = balance - current.quantity
    if balance < 0:
        raise Conflict(
            _(
                "There is only %(quantity)s of “%(item)s”, so %(wanted)s cannot be taken out.",
                quantity=amount(current.quantity, current.unit),
                item=current.name,
                wanted=amount(-change, current.unit),
            )
        )
    before = tx.store.journal.position
    if edited.quantity != balance:
        edited = edited.changed(quantity=balance, out_of_service=min(edited.out_of_service, balance))
    saved = current if edited is current else tx.put(edited)
    position = min(before + 1, tx.store.journal.position)
    movement = Movement(
        saved.uri,
        position,
        tx.now,
        by or tx.author,
        reason,
        change,
        balance,
        saved.unit,
        about,
        comment,
        place,
        counted_at,
        unconfirmed,
        mistake,
        lent,
        _entered_loans(tx.store, saved.uri) + lent,
    )
    save_movement(tx.database, movement)
    return saved


def require_room(quantity: Decimal) -> None:
    if quantity > MAX_QUANTITY:
        error = _("A resource can hold at most %(limit)s.", limit=amount(Decimal(MAX_QUANTITY)))
        raise Invalid(fields={"quantity": error})


def record_loans(tx: Transaction, uri: str, about: str, comment: str | None = None) -> None:
    """Enter what has gone out on loan or come back since a resource's last movement, if anything has."""
    if lent := unentered_loans(tx.store, uri):
        record_movement(tx, uri, loan_reason(lent), _ZERO, about, comment, lent=lent)


def loan_reason(lent: Decimal) -> Reason:
    return Reason.LENT if lent > 0 else Reason.RETURNED


def unentered_loans(store: Store, uri: str) -> Decimal:
    """Return how much more is out on loan than the ledger says. A withdrawn resource's card is closed."""
    lent = out_on_loan(store, uri) - _entered_loans(store, uri)
    return lent if lent and store.find(Resource, uri) else _ZERO


def _entered_loans(store: Store, uri: str) -> Decimal:
    query = "SELECT on_loan FROM movements WHERE resource = ? ORDER BY position DESC, id DESC LIMIT 1"
    return Decimal(store.database.value(query, uri) or 0)


def record_opening(
    tx: Transaction,
    resource: Resource,
    reason: Reason,
    about: str | None = None,
    comment: str | None = None,
    place: str | None = None,
) -> None:
    """Give the reason for the whole quantity of a resource that has just been added, such as a receipt."""
    entry, quantity = tx.store.journal.first(resource.uri, resource.site), resource.quantity
    assert entry
    movement = Movement(
        resource.uri,
        entry.position,
        tx.now,
        tx.author,
        reason,
        quantity,
        quantity,
        resource.unit,
        about,
        comment,
        place,
    )
    save_movement(tx.database, movement)


def save_movement(database: Database, movement: Movement) -> None:
    database.execute(
        "INSERT INTO movements VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        movement.resource,
        movement.position,
        rfc3339(movement.time),
        movement.by,
        movement.reason.value,
        plain_number(movement.change),
        plain_number(movement.balance),
        movement.unit,
        movement.about,
        movement.place,
        movement.comment,
        movement.counted_at,
        plain_number(movement.unconfirmed),
        movement.mistake,
        plain_number(movement.lent),
        plain_number(movement.on_loan),
    )


def erase_movements(database: Database, uris: Sequence[str]) -> None:
    """Delete the movements of erased resources, and what the others say about an erased record."""
    database.execute_many("DELETE FROM movements WHERE resource = ?", [(uri,) for uri in uris])
    database.execute(
        "UPDATE movements SET about = NULL, place = NULL, comment = NULL"
        " WHERE about IN (SELECT value FROM json_each(?))",
        json.dumps(uris),
    )
    # A movement repeats the comment of the step that was written with it.
    database.execute(
        "UPDATE movements SET comment = NULL WHERE about IS NOT NULL AND (time, author) IN"
        " (SELECT at, author FROM journal WHERE uri IN (SELECT value FROM json_each(?)) AND state = 'live')",
        json.dumps(uris),
    )
