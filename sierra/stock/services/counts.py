"""Counts: what a number seen on a shelf at one moment means for the books now.

The shelf holds what was counted, plus whatever has come and gone since. The ledger has all of that, loans included,
and a correction takes effect at the moment of its mistake. Three things only the counter knows, and is asked: between
which movements the count was made, whether it includes goods whose return or receipt is not confirmed yet, and whether
it lacks goods whose dispatch is not recorded yet.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from sierra.errors import Invalid
from sierra.hooks import Hook
from sierra.i18n import _
from sierra.stock.models import Resource
from sierra.stock.pack_rounding import excess, sum_of
from sierra.stock.quantities import amount
from sierra.stock.services.bookings import current_bookings, out_on_loan
from sierra.stock.services.ledger import Movement, Reason, record_movement, require_room
from sierra.stock.services.stock_card import movements_since
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_ZERO = Decimal(0)
_MAY_LEAVE_EARLY = timedelta(days=1)

AWAITED_GOODS: Hook[Callable[[Store], Iterable[tuple[str, Decimal]]]] = Hook()
"""Gives the lines that consumables are on their way to, each with a quantity."""


def awaited_by_line(store: Store) -> dict[str, Decimal]:
    awaited: dict[str, Decimal] = defaultdict(Decimal)
    for find in store.catalogue.hooks(AWAITED_GOODS):
        for uri, quantity in find(store):
            awaited[uri] += quantity
    return awaited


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
    awaited: Decimal
    """What was on loan or on its way, and so may have been on the shelf before the books knew."""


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
    due_out: Decimal
    """What is promised for about now, and so may have left the shelf before the books knew."""

    def moment_at(self, position: int | None) -> Moment | None:
        return next((moment for moment in self.moments if moment.position == position), None)

    @property
    def likeliest(self) -> Moment:
        """The latest moment at which it agrees with the books, or else the one that gives the lowest quantity."""
        return max(
            reversed(self.moments), key=lambda at: (self.on_shelf(at) == self.expected, -at.moved_since)
        )

    def on_shelf(self, at: Moment, unconfirmed: Decimal = _ZERO) -> Decimal:
        """Return what is on the shelf now, without what is unconfirmed, since confirming it adds it."""
        return max(sum_of(self.resource, self.quantity, at.moved_since, -unconfirmed), _ZERO)

    def distance(self, at: Moment) -> Decimal:
        """Return how far the count is from the books, either way, if it was made at this moment."""
        return abs(sum_of(self.resource, self.quantity, at.moved_since, -self.expected))

    def position_of(self, at: Moment) -> int:
        """Return the journal's position up to which a count at this moment takes movements into account."""
        last_before_entry = [each for each in self.moments if each.position <= self.entered][-1]
        return self.entered if at == last_before_entry else at.position

    def may_include_awaited(self, at: Moment) -> bool:
        return at.awaited > 0 and self.on_shelf(at) > self.expected

    def may_lack_promised(self, at: Moment) -> bool:
        return self.due_out > 0 and self.on_shelf(at) < self.expected


def count_between(
    store: Store,
    resource: Resource,
    quantity: Decimal,
    begun: int,
    entered: int,
    awaited: Mapping[str, Decimal],
) -> Count:
    """Return a count that was made between two positions in the journal. `awaited` is from `awaited_by_line`.

    Whoever sees a difference may then record the movement that was forgotten. So the count may also follow a movement
    that was recorded after it was entered, if that brings it closer to the books.
    """
    shelf = shelf_of(store, resource)
    moves = [each for each in movements_since(store, resource.uri, begun) if not each.is_count]
    starts = {each.position: each for each in moves if not each.mistake}
    moves.sort(key=lambda each: each.mistake or each.position)
    moments: list[Moment] = []
    moved, away = _ZERO, shelf.on_loan + awaited.get(resource.uri, _ZERO)
    for position in sorted([begun, *starts], reverse=True):
        while moves and (moves[-1].mistake or moves[-1].position) > position:
            undone = moves.pop()
            moved = sum_of(resource, moved, undone.change, -undone.lent)
            arrived = (
                resource.consumable and undone.about and undone.reason in (Reason.RECEIVED, Reason.RETURNED)
            )
            away += max(undone.change, _ZERO) if arrived else -undone.lent
        if moments and moments[-1].moved_since == moved:
            # What followed left the shelf as it was, so these two are one moment.
            moments.pop()
        moments.append(Moment(position, starts.get(position), moved, away))
    count = Count(resource, quantity, shelf.quantity, moments[::-1], entered, due_out(store, resource))
    least = min(count.distance(at) for at in moments if at.position <= entered)
    return replace(
        count, moments=[at for at in count.moments if at.position <= entered or count.distance(at) < least]
    )


def due_out(store: Store, resource: Resource) -> Decimal:
    """Return what is promised for about now, and has not been dispatched."""
    now = store.clock()
    bookings = current_bookings(store, resource.uri, now) if resource.busy else []
    return sum_of(resource, *(each.held for each in bookings if each.start <= now + _MAY_LEAVE_EARLY))


def record_count(
    tx: Transaction,
    count: Count,
    at: Moment,
    unconfirmed: Decimal | None,
    undispatched: Decimal | None,
    comment: str | None,
) -> Decimal:
    """Bring the books into line with a count, whatever is booked, and return the difference.

    Raises Invalid if the count may include what is awaited, and `unconfirmed` does not say how many. Likewise if it
    may lack what is promised, and `undispatched` does not. That stays on the books, since its dispatch takes it off.
    """
    resource, back = count.resource, unconfirmed or _ZERO
    if unconfirmed is None and count.may_include_awaited(at):
        raise Invalid(fields={"unconfirmed": awaited_question(count, at)})
    if undispatched is None and count.may_lack_promised(at):
        raise Invalid(fields={"undispatched": promised_question(count, at)})
    gone = undispatched or _ZERO
    _require_within(resource, "unconfirmed", back, max(min(at.awaited, count.quantity), _ZERO))
    _require_within(resource, "undispatched", gone, count.due_out)
    on_shelf = count.on_shelf(at, back - gone)
    quantity = sum_of(resource, on_shelf, out_on_loan(tx.store, resource.uri))
    require_room(quantity)
    broken = min(resource.out_of_service, on_shelf)
    record_movement(
        tx,
        resource.changed(last_counted=tx.now, out_of_service=broken),
        Reason.COUNTED,
        quantity - resource.quantity,
        comment=comment,
        counted_at=count.position_of(at),
        unconfirmed=back,
    )
    return sum_of(resource, on_shelf, -count.expected)


def _require_within(resource: Resource, field: str, answer: Decimal, most: Decimal) -> None:
    if answer < 0 or excess(resource, answer, most):
        error = _("This must be between 0 and %(most)s.", most=amount(most, resource.unit))
        raise Invalid(fields={field: error})


def promised_question(count: Count, at: Moment) -> str:
    resource = count.resource
    return _(
        "That is %(less)s less than expected, with %(promised)s promised and not yet dispatched. Say how much of "
        "that has left already, or 0.",
        less=amount(excess(resource, count.expected, count.on_shelf(at)), resource.unit),
        promised=amount(count.due_out, resource.unit),
    )


def awaited_question(count: Count, at: Moment) -> str:
    resource = count.resource
    more = amount(excess(resource, count.on_shelf(at), count.expected), resource.unit)
    if resource.consumable:
        return _(
            "That is %(more)s more than expected, with %(coming)s on the way for requests. Say how much of what you "
            "counted is those goods, or 0.",
            more=more,
            coming=amount(at.awaited, resource.unit),
        )
    return _(
        "That is %(more)s more than expected, with %(lent)s on loan. Say how many of those you counted are back "
        "from loan, or 0.",
        more=more,
        lent=amount(at.awaited, resource.unit),
    )
