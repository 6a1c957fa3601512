"""Which bookings the stock can no longer meet, by how much, and why."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from enum import Enum
from heapq import heappop, heappush
from typing import NamedTuple

from sierra.clock import rfc3339
from sierra.errors import Conflict
from sierra.i18n import N_, _
from sierra.stock.booking_windows import Booking, TimeWindow, peak
from sierra.stock.models import Resource
from sierra.stock.pack_rounding import excess, rounded, unrounded
from sierra.stock.quantities import amount
from sierra.stock.services.bookings import current_bookings, owed_back, require_ready_to_go
from sierra.stock.units import counted_otherwise
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_ZERO = Decimal(0)
_NEVER = datetime.max.replace(tzinfo=UTC)


class Why(Enum):
    """What a shortfall comes from, in words for the supplier's own users."""

    EXPIRY = N_("It has expired, or will have before it is needed.")
    OVERDUE = N_("An earlier loan is overdue.")
    OUT_OF_SERVICE = N_("Too much of it is out of service.")
    UNIT = N_("Its unit or pack size has changed since it was promised.")
    BORROWED = N_("It is borrowed, and is due back before this ends.")
    STOCK = N_("There is less in stock than was promised.")


class Shortfall(NamedTuple):
    quantity: Decimal
    """In the resource's unit. Zero for a booking that can be met."""
    why: Why


def shortfalls(store: Store, item: str) -> dict[str, Shortfall]:
    """Return, by response, what each booking of a resource that is still to go out would lack."""
    now = store.clock()
    bookings = current_bookings(store, item, now)
    resource = store.find(Resource, item) if bookings else None
    borrowed = owed_back(store, item) if resource else []
    found = dict(_share_out(resource, bookings, borrowed, now))
    if any(shortfall.quantity for shortfall in found.values()):
        # Of two that start together, the one that was promised first keeps the stock.
        bookings.sort(key=lambda booking: entry.position if (entry := store.entry(booking.response)) else 0)
        return dict(_share_out(resource, bookings, borrowed, now))
    return found


def require_fit_to_send(tx: Transaction, item: Resource, booking: Booking, quantity: Decimal) -> None:
    """Refuse a dispatch of what is not ready to go, or is borrowed and would be out after it is due back."""
    require_ready_to_go(tx, item, booking, quantity)
    store = tx.store
    short = shortfalls(store, item.uri).get(booking.response) if owed_back(store, item.uri) else None
    if short and short.why is Why.BORROWED:
        free = excess(item, booking.held, short.quantity)
        if excess(item, quantity, free):
            raise Conflict(
                _(
                    "“%(item)s” is borrowed, and is due back before this ends, so only %(free)s can go. Ask its "
                    "owner to let you keep it longer, ask for it back sooner, or withdraw this promise.",
                    item=item.name,
                    free=amount(free, item.unit),
                )
            )


def _share_out(
    resource: Resource | None, bookings: list[Booking], borrowed: list[TimeWindow], now: datetime
) -> Iterator[tuple[str, Shortfall]]:
    """Give the stock to the bookings in order of their start. A loan is expected back on time, unless it is overdue."""
    usable = unrounded(resource, resource.usable) if resource else _ZERO
    loans = [(each.stop or _NEVER, unrounded(each, each.out)) for each in bookings]
    overdue = sum((quantity for stop, quantity in loans if stop <= now), _ZERO)
    due_back = sorted((stop, quantity) for stop, quantity in loans if stop > now)
    free = usable - overdue - sum((quantity for _stop, quantity in due_back), _ZERO)
    why = Why.OUT_OF_SERVICE if resource and resource.out_of_service else Why.STOCK
    if overdue:
        why = Why.OVERDUE
    for booking in sorted(_still_to_go(bookings, now), key=lambda booking: booking.start):
        start = max(booking.start, now)
        if resource and not resource.in_date(start, booking.stop):
            yield booking.response, Shortfall(booking.held, Why.EXPIRY)
            continue
        if resource and counted_otherwise(booking, resource):
            yield booking.response, Shortfall(booking.held, Why.UNIT)
            continue
        while due_back and due_back[0][0] <= start:
            free += heappop(due_back)[1]
        held = unrounded(booking, booking.held)
        deadlines = (
            window.start or start
            for window in borrowed
            if booking.consumable or window.overlaps(start, booking.stop)
        )
        left = min((free + _back_by(due_back, at) - peak(borrowed, at, at) for at in deadlines), default=free)
        given = max(min(held, free, left), _ZERO)
        reason = Why.BORROWED if left < min(held, free) else why
        free -= given
        if not booking.consumable:
            heappush(due_back, (booking.stop or _NEVER, given))
        yield booking.response, Shortfall(rounded(held - given), reason)


def _back_by(due_back: list[tuple[datetime, Decimal]], time: datetime) -> Decimal:
    return sum((quantity for stop, quantity in due_back if stop <= time), _ZERO)


def _still_to_go(bookings: Iterable[Booking], now: datetime) -> Iterator[Booking]:
    return (each for each in bookings if each.held and (each.consumable or (each.stop or _NEVER) > now))


def items_still_to_go(store: Store, only_if_time_matters: bool) -> list[str]:
    """Return the resources of which something is held, or just those that also are overdue or about to expire."""
    now = store.clock()
    rows = store.database.rows(
        "SELECT item FROM bookings b GROUP BY item"
        " HAVING max(CAST(held AS REAL) > 0 AND (consumable OR stop IS NULL OR stop > ?1))"
        " AND (NOT ?3 OR max(CAST(out AS REAL) > 0 AND stop <= ?1)"
        " OR EXISTS (SELECT 1 FROM records WHERE uri = b.item AND json_extract(data, '$.expires') <= ?2))",
        rfc3339(now),
        (now + timedelta(days=1)).date().isoformat(),
        only_if_time_matters,
    )
    return [row["item"] for row in rows]
