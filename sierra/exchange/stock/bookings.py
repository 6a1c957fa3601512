"""Own stock against its bookings. Every check runs inside the transaction that it guards."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from sierra.errors import Conflict
from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.stock.resource import MAX_BUSY_PERIODS, Busy, Resource
from sierra.exchange.stock.windows import Window, flatten, peak
from sierra.exchange.tracking.threads import get_thread
from sierra.exchange.wording import amount, party_name
from sierra.i18n import _
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_LISTED = 5


@dataclass(frozen=True)
class Booking:
    request: str
    response: str
    held: Decimal
    out: Decimal
    start: datetime
    stop: datetime | None
    consumable: bool

    def windows(self) -> Iterator[Window]:
        """What is out stays booked until it is back, and a consumable is spoken for whenever it is wanted."""
        yield Window(self.out)
        yield Window(self.held) if self.consumable else Window(self.held, self.start, self.stop)

    def windows_if_punctual(self, now: datetime) -> Iterator[Window]:
        """The same, supposing that what is out comes back when it is due, or at once if it is late."""
        _out, held = self.windows()
        yield Window(self.out, None, self.stop and max(self.stop, now + timedelta(seconds=1)))
        yield held

    def matters(self, now: datetime) -> bool:
        return bool(self.out) or self.consumable or self.stop is None or self.stop > now


def bookings_of(store: Store, item: str) -> list[Booking]:
    """One for each response: one that fulfils several requests books its stock once."""
    found: dict[str, list[Booking]] = {}
    for row in store.database.rows("SELECT * FROM bookings WHERE item = ? ORDER BY start, response", item):
        start, stop = (
            datetime.fromisoformat(row["start"]),
            row["stop"] and datetime.fromisoformat(row["stop"]),
        )
        held, out = Decimal(row["held"]), Decimal(row["out"])
        booking = Booking(row["request"], row["response"], held, out, start, stop, bool(row["consumable"]))
        found.setdefault(booking.response, []).append(booking)
    return [_widest(shared) for shared in found.values()]


def _widest(shared: list[Booking]) -> Booking:
    first = max(shared, key=lambda booking: booking.held + booking.out)
    out = max(booking.out for booking in shared)
    stops = [booking.stop for booking in shared]
    stop = None if None in stops else max(filter(None, stops))
    return Booking(
        first.request, first.response, first.held + first.out - out, out, first.start, stop, first.consumable
    )


def _windows(bookings: Iterable[Booking]) -> list[Window]:
    return [window for booking in bookings for window in booking.windows()]


def require_free(
    store: Store, item: Resource, quantity: Decimal, start: datetime, stop: datetime | None, besides: str = ""
) -> None:
    """Refuse a promise that stock cannot keep. `besides` is a response whose own booking is left out."""
    others = (booking for booking in bookings_of(store, item.uri) if booking.response != besides)
    free = max(item.usable - peak(_windows(others), start, stop), NONE)
    if quantity > free:
        raise Conflict(
            _(
                "Not enough of “%(item)s” is free for that time: %(wanted)s wanted, %(free)s free, %(short)s short.",
                item=item.name,
                wanted=amount(quantity),
                free=amount(free),
                short=amount(quantity - free),
            )
        )


def require_ready_to_go(tx: Transaction, item: Resource, commitment: Commitment, quantity: Decimal) -> None:
    """It must be on the shelf, and if it goes outside its own time, not be someone else's meanwhile."""
    out = sum((booking.out for booking in bookings_of(tx.store, item.uri)), NONE)
    if quantity > item.usable - out:
        raise Conflict(
            _(
                "Only %(free)s of “%(item)s” can go now: %(out)s is still out.",
                free=amount(max(item.usable - out, NONE)),
                item=item.name,
                out=amount(out),
            )
        )
    if not item.consumable and not Window(quantity, commitment.start, commitment.stop).overlaps(
        tx.now, tx.now
    ):
        until = max(tx.now, commitment.start)
        require_free(tx.store, item, quantity + commitment.out, tx.now, until, commitment.response.uri)


@contextmanager
def keeping_promises(tx: Transaction, item: str) -> Iterator[None]:
    """Refuses a change that leaves too little for the bookings, and lists them."""
    before = _shortfall(tx, item)
    with tx.database.transaction():
        name = tx.store.get(Resource, item).name
        yield
        if (short := _shortfall(tx, item)) > before:
            raise Conflict(
                _(
                    "That would leave “%(item)s” %(short)s short of its bookings: %(bookings)s. Withdraw those first.",
                    item=name,
                    short=amount(short),
                    bookings=describe_bookings(tx, item),
                )
            )


def _shortfall(tx: Transaction, item: str) -> Decimal:
    windows = [w for booking in bookings_of(tx.store, item) for w in booking.windows_if_punctual(tx.now)]
    resource = tx.store.find(Resource, item) if windows else None
    return max(peak(windows, tx.now, None) - (resource.usable if resource else NONE), NONE)


def describe_bookings(tx: Transaction, item: str) -> str:
    lines = []
    bookings = [booking for booking in bookings_of(tx.store, item) if booking.matters(tx.now)]
    for booking in bookings[:_LISTED]:
        request = get_thread(tx.store, booking.request).request
        lines.append(
            _(
                "%(quantity)s for %(party)s (“%(request)s”, reference %(reference)s)",
                quantity=amount(booking.held + booking.out),
                party=party_name(tx.store, request.party),
                request=request.name,
                reference=request.reference,
            )
        )
    return "; ".join(lines + ["…"] * (len(bookings) > _LISTED))


def republish(tx: Transaction, item: str, change: Decimal = NONE) -> None:
    """Publish a resource's present availability, after adding `change` to its quantity."""
    resource = tx.store.find(Resource, item)
    if resource is None or resource.site != tx.store.uri:
        return
    current = (booking for booking in bookings_of(tx.store, item) if booking.matters(tx.now))
    periods = flatten(_windows(current))
    if rest := periods[MAX_BUSY_PERIODS - 1 :]:
        periods[MAX_BUSY_PERIODS - 1 :] = [
            Window(max(w.quantity for w in rest), rest[0].start, rest[-1].stop)
        ]
    quantity = max(resource.quantity + change, NONE)
    busy = [Busy(quantity=period.quantity, start=period.start, stop=period.stop) for period in periods]
    tx.put(
        resource.changed(quantity=quantity, out_of_service=min(resource.out_of_service, quantity), busy=busy)
    )
