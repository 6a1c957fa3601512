"""Holds the ledger against the journal: checks its sums, and fills in the movements that it lacks.

That is how a folder from before there was a ledger gets one.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import accumulate, islice, pairwise
from typing import NamedTuple

from sierra.clock import rfc3339
from sierra.hooks import Hook
from sierra.i18n import _
from sierra.records.model import Model
from sierra.records.rdf_terms import plain_number
from sierra.stock.models import Resource
from sierra.stock.quantities import amount
from sierra.stock.services.ledger import Movement, Reason, loan_reason, save_movement, unentered_loans
from sierra.stock.services.stock_card import last_movement, movements_of
from sierra.stock.units import same_unit
from sierra.storage.journal import JournalEntry, entry_from
from sierra.storage.store import Store

_MOST_ERRORS = 20
# A step and the change that it makes are written together, with at most a few automatic steps between them.
_NEARBY_ENTRIES = 8
# An import's changes have the time and the author of its line in the audit log.
_IMPORTS = "SELECT at, author FROM audit WHERE message GLOB 'Imported %(kind)s:*'"


class MovementCause(NamedTuple):
    reason: Reason
    about: str | None = None


MOVEMENT_CAUSES: Hook[Callable[[Model, Decimal], MovementCause | None]] = Hook()
"""Says whether a record explains a change of a quantity that was journalled beside it."""


def ledger_errors(store: Store) -> list[str]:
    """Return a line for each own resource whose movements do not add up to its quantity."""
    errors = (_error_in(store, uri) for uri in _changed_resources(store))
    return list(islice(filter(None, errors), _MOST_ERRORS))


def _error_in(store: Store, uri: str) -> str | None:
    resource = store.find(Resource, uri)
    if resource is None:
        return None
    movements = movements_of(store, uri)
    sums = list(accumulate(movement.change for movement in movements))
    if (total := sums[-1] if sums else Decimal(0)) != resource.quantity:
        return _(
            "The movements of %(uri)s add up to %(total)s, but its quantity is %(quantity)s.",
            uri=uri,
            total=amount(total),
            quantity=amount(resource.quantity),
        )
    if sums != [movement.balance for movement in movements]:
        return _("A balance on the stock card of %(uri)s is not the sum of the movements before it.", uri=uri)
    if unentered_loans(store, uri):
        return _("The stock card of %(uri)s does not show what is out on loan.", uri=uri)
    return None


def fill_in_from_history(store: Store) -> None:
    """Give the ledger a movement, with the right figures, for each change of a quantity in the journal.

    Loans that it lacks are entered as they stand now, in one movement.
    """
    imports = set(map(tuple, store.database.rows(_IMPORTS)))
    for uri in _changed_resources(store):
        for (_earlier, before), (entry, after) in pairwise(_versions(store, uri)):
            if after.quantity != before.quantity:
                _fill_in(store, entry, before, after, (rfc3339(entry.at), entry.author) in imports)
        if lent := unentered_loans(store, uri):
            _fill_in_loans(store, last_movement(store, uri), lent)


def _fill_in_loans(store: Store, last: Movement, lent: Decimal) -> None:
    when = store.journal.position, store.clock(), store.uri
    movement = Movement(last.resource, *when, loan_reason(lent), Decimal(0), last.balance, last.unit)
    save_movement(store.database, replace(movement, lent=lent, on_loan=last.on_loan + lent))


def _fill_in(store: Store, entry: JournalEntry, before: Resource, after: Resource, is_import: bool) -> None:
    change = after.quantity - before.quantity
    known = store.database.execute(
        "UPDATE movements SET change = ?, balance = ?"
        " WHERE id = (SELECT min(id) FROM movements WHERE resource = ? AND position = ?)",
        plain_number(change),
        plain_number(after.quantity),
        after.uri,
        entry.position,
    )
    if known.rowcount:
        return
    converted = before.unit and not same_unit(before.unit, after.unit)
    cause = MovementCause(Reason.CONVERTED) if converted else _cause(store, entry, change)
    reason, about = cause or MovementCause(Reason.IMPORTED if is_import else Reason.EDITED)
    movement = Movement(
        after.uri, entry.position, entry.at, entry.author, reason, change, after.quantity, after.unit, about
    )
    save_movement(store.database, movement)


def _cause(store: Store, entry: JournalEntry, change: Decimal) -> MovementCause | None:
    written_with_it = store.database.rows(
        "SELECT r.kind, r.data FROM journal j CROSS JOIN records r USING (position)"
        " WHERE j.position BETWEEN ?1 - ?2 AND ?1 + ?2 AND +r.kind != ?3"
        " AND (+j.site, j.at, j.author) = (SELECT site, at, author FROM journal WHERE position = ?1)"
        " ORDER BY j.position > ?1, abs(j.position - ?1)",
        entry.position,
        _NEARBY_ENTRIES,
        Resource.kind.name,
    )
    records = (store.catalogue.kinds[kind].model_validate_json(data) for kind, data in written_with_it)
    causes = (find(record, change) for record in records for find in store.catalogue.hooks(MOVEMENT_CAUSES))
    return next(filter(None, causes), None)


def _changed_resources(store: Store) -> list[str]:
    """Return the own resources that have a history or a movement. Any other is its opening balance."""
    rows = store.database.rows(
        "SELECT uri FROM journal WHERE uri > ?1 AND uri < ?1 || char(0x10ffff) GROUP BY uri HAVING count(*) > 1"
        " UNION SELECT resource FROM movements",
        store.uri_of(Resource, ""),
    )
    return [row[0] for row in rows]


def _versions(store: Store, uri: str) -> Iterator[tuple[JournalEntry, Resource]]:
    query = "SELECT * FROM journal WHERE uri = ? AND +site = ? ORDER BY position"
    for entry in map(entry_from, store.database.execute(query, uri, store.uri)):
        if isinstance(version := store.indexer.model_of(entry.record), Resource):
            yield entry, version
