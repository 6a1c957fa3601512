"""Counts: what a number seen on a shelf at one moment means for the books now.

The shelf holds what was counted, plus whatever has come and gone since. The ledger has all of that, loans included,
and a correction takes effect at the moment of its mistake. Two things only the counter knows, and is asked: between
which movements the count was made, and whether it includes loans whose return has not been confirmed.
"""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from sierra.errors import Invalid
from sierra.i18n import _
from sierra.stock.models import Resource
from sierra.stock.pack_rounding import excess, sum_of
from sierra.stock.quantities import amount
from sierra.stock.services.bookings import out_on_loan
from sierra.stock.services.ledger import Movement, Reason, movements_since, record_movement, require_room
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_ZERO = Decimal(0)


class Shelf(NamedTuple):
    """Where the books say that a resource is now."""

    quantity: Decimal
    on_loan: Decimal


def shelf_of(store: Store, resource: Resource) -> Shelf:
    on_loan = out_on_loan(store, resource.uri)
    return Shelf(sum_of(resource, resource.quantity, -on_loan), on_loan)


class Moment(NamedTuple):
    """A time between two movements, during which a shelf may have been counted."""

    position: int
    """The journal's position when it began."""
    follows: Movement | None
    moved_since: Decimal
    """What has come onto the shelf since, less what has left it."""
    on_loan: Decimal


@dataclass(frozen=True)
class Count:
    """A number seen on a resource's shelf, at one of some moments."""

    resource: Resource
    quantity: Decimal
    expected: Decimal
    """What the books have on the shelf now."""
    moments: list[Moment]
    """Oldest first. If there is only one, nobody need be asked."""
    entered: int
    """The journal's position when the number was entered."""

    def moment_at(self, position: int | None) -> Moment | None:
        return next((moment for moment in self.moments if moment.position == position), None)

    @property
    def likeliest(self) -> Moment:
        """The latest moment at which it agrees with the books, or else the one that gives the lowest quantity."""
        return max(
            reversed(self.moments), key=lambda at: (self.on_shelf(at) == self.expected, -at.moved_since)
        )

    def on_shelf(self, at: Moment, back_from_loan: Decimal = _ZERO) -> Decimal:
        """Return what is on the shelf now, without the loans that were counted, since a return adds those."""
        return max(sum_of(self.resource, self.quantity, at.moved_since, -back_from_loan), _ZERO)

    def may_include_loans(self, at: Moment) -> bool:
        return at.on_loan > 0 and self.on_shelf(at) > self.expected


def count_between(store: Store, resource: Resource, quantity: Decimal, begun: int, entered: int) -> Count:
    """Return a count that was made between two positions in the journal."""
    shelf = shelf_of(store, resource)
    moves = [each for each in movements_since(store, resource.uri, begun) if not each.is_count]
    starts = {each.position: each for each in moves if each.position <= entered and not each.mistake}
    moves.sort(key=lambda each: each.mistake or each.position)
    moments: list[Moment] = []
    moved, on_loan = _ZERO, shelf.on_loan
    for position in sorted([begun, *starts], reverse=True):
        while moves and (moves[-1].mistake or moves[-1].position) > position:
            undone = moves.pop()
            moved, on_loan = sum_of(resource, moved, undone.change, -undone.lent), on_loan - undone.lent
        if moments and moments[-1].moved_since == moved:
            # What followed left the shelf as it was, so these two are one moment.
            moments.pop()
        moments.append(Moment(position, starts.get(position), moved, on_loan))
    return Count(resource, quantity, shelf.quantity, moments[::-1], entered)


def count_now(store: Store, resource: Resource, quantity: Decimal) -> Count:
    return count_between(store, resource, quantity, store.journal.position, store.journal.position)


def record_count(
    tx: Transaction, count: Count, at: Moment, back_from_loan: Decimal | None, comment: str | None
) -> Decimal:
    """Bring the books into line with a count, whatever is booked, and return the difference.

    Raises Invalid if the count may include loans, and `back_from_loan` does not say how many.
    """
    resource, back = count.resource, back_from_loan or _ZERO
    if back_from_loan is None and count.may_include_loans(at):
        raise Invalid(fields={"back_from_loan": loan_question(count, at)})
    most = max(min(at.on_loan, count.quantity), _ZERO)
    if back < 0 or excess(resource, back, most):
        error = _("This must be between 0 and %(most)s.", most=amount(most, resource.unit))
        raise Invalid(fields={"back_from_loan": error})
    on_shelf = count.on_shelf(at, back)
    quantity = sum_of(resource, on_shelf, out_on_loan(tx.store, resource.uri))
    require_room(quantity)
    broken = min(resource.out_of_service, on_shelf)
    record_movement(
        tx,
        resource.changed(last_counted=tx.now, out_of_service=broken),
        Reason.COUNTED,
        quantity - resource.quantity,
        comment=comment,
        counted_at=count.entered if at == count.moments[-1] else at.position,
        back_from_loan=back,
    )
    return sum_of(resource, on_shelf, -count.expected)


def loan_question(count: Count, at: Moment) -> str:
    resource = count.resource
    return _(
        "That is %(more)s more than expected, with %(lent)s on loan. Say how many of those you counted are back "
        "from loan, or 0.",
        more=amount(excess(resource, count.on_shelf(at), count.expected), resource.unit),
        lent=amount(at.on_loan, resource.unit),
    )
