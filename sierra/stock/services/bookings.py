"""The table of bookings, and the checks of stock against it. Each runs inside the transaction that it guards."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from sierra.clock import rfc3339
from sierra.errors import Conflict
from sierra.federation.incarnations import superseded_warning
from sierra.federation.organisation_names import party_name
from sierra.hooks import Hook
from sierra.i18n import _
from sierra.stock.booking_windows import Booking, BookingPurpose, TimeWindow, peak
from sierra.stock.models import Resource
from sierra.stock.pack_rounding import excess, rounded, sum_of
from sierra.stock.quantities import amount
from sierra.stock.services.holds import held_windows, hold_notice
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

BOOKING_TABLES = {
    "bookings": """
        CREATE TABLE bookings (
            request TEXT NOT NULL,
            response TEXT NOT NULL,
            item TEXT NOT NULL,
            held TEXT NOT NULL,
            out TEXT NOT NULL,
            start TEXT NOT NULL,
            stop TEXT,
            consumable INTEGER NOT NULL,
            purpose TEXT NOT NULL,
            unit TEXT,
            pack_size TEXT,
            pack_unit TEXT,
            PRIMARY KEY (request, response)
        ) WITHOUT ROWID;
        CREATE INDEX bookings_by_item ON bookings (item);
        CREATE INDEX bookings_by_response ON bookings (response)""",
    # What each response takes, in an order in which a check of stock passes over history and adds up equal rows.
    "booked_windows": """
        CREATE TABLE booked_windows (
            item TEXT NOT NULL,
            stop TEXT NOT NULL,
            start TEXT NOT NULL,
            quantity TEXT NOT NULL,
            out INTEGER NOT NULL,
            response TEXT NOT NULL,
            PRIMARY KEY (item, stop, start, quantity, out, response)
        ) WITHOUT ROWID;
        CREATE INDEX booked_windows_by_response ON booked_windows (response)""",
}
"""Derived from messages, so the index that follows those includes it, and keeps it with `save_booking`."""

OWED_BACK: Hook[Callable[[Store, str], Iterable[TimeWindow]]] = Hook()
"""Gives what a resource holds that is borrowed, each part from the time when it is due back."""

_ZERO = Decimal(0)
_LISTED = 5
# These sort before and after every time.
_NO_START, _NO_STOP = "", "never"


def save_booking(store: Store, item: str, booking: Booking, purpose: BookingPurpose) -> None:
    store.database.execute(
        "INSERT INTO bookings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        booking.request,
        booking.response,
        item,
        str(booking.held),
        str(booking.out),
        rfc3339(booking.start),
        booking.stop and rfc3339(booking.stop),
        booking.consumable,
        purpose.model_dump_json(),
        booking.unit,
        booking.pack_size and str(booking.pack_size),
        booking.pack_unit,
    )
    _save_windows(store, item, booking.response)


def delete_bookings(store: Store, request: str) -> None:
    booked = store.database.rows("SELECT item, response FROM bookings WHERE request = ?", request)
    store.database.execute("DELETE FROM bookings WHERE request = ?", request)
    for item, response in booked:
        _save_windows(store, item, response)


def _save_windows(store: Store, item: str, response: str) -> None:
    store.database.execute("DELETE FROM booked_windows WHERE response = ? AND +item = ?", response, item)
    rows = [
        (
            item,
            rfc3339(stop) if stop else _NO_STOP,
            rfc3339(start) if start else _NO_START,
            str(quantity),
            out,
            response,
        )
        for booking in _bookings(store, "response = ? AND +item = ?", response, item)
        for out, (quantity, start, stop) in zip((True, False), booking.windows(), strict=True)
        if quantity
    ]
    store.database.execute_many("INSERT INTO booked_windows VALUES (?, ?, ?, ?, ?, ?)", rows)


def purpose_of(store: Store, booking: Booking) -> BookingPurpose:
    query = "SELECT purpose FROM bookings WHERE request = ? AND response = ?"
    return BookingPurpose.model_validate_json(store.database.value(query, booking.request, booking.response))


def current_bookings(store: Store, item: str, now: datetime) -> list[Booking]:
    """Return a resource's bookings, earliest first, without those whose time has passed with nothing out."""
    current = "response IN (SELECT response FROM booked_windows WHERE item = ?1 AND stop > ?2) AND +item = ?1"
    return _bookings(store, current, item, rfc3339(now))


def _bookings(store: Store, condition: str, *values: object) -> list[Booking]:
    """Return the bookings that meet a condition. A response that fulfils several requests books once."""
    found: dict[str, list[Booking]] = {}
    for request, response, held, out, start, stop, consumable, unit, size, contents in store.database.rows(
        "SELECT request, response, held, out, start, stop, consumable, unit, pack_size, pack_unit FROM bookings"
        f" WHERE {condition} ORDER BY start, response, request",
        *values,
    ):
        start, stop = datetime.fromisoformat(start), stop and datetime.fromisoformat(stop)
        counted = unit, size and Decimal(size), contents
        booking = Booking(
            request, response, Decimal(held), Decimal(out), start, stop, bool(consumable), *counted
        )
        found.setdefault(response, []).append(booking)
    return [_widest(shared) for shared in found.values()]


def booked_windows(
    store: Store, item: str, start: datetime, stop: datetime | None, besides: str = ""
) -> list[TimeWindow]:
    """Return what is not free of a resource in a time: what is promised, and what is borrowed and due back."""
    return promised_windows(store, item, start, stop, besides) + owed_back(store, item)


def promised_windows(
    store: Store, item: str, start: datetime, stop: datetime | None, besides: str = ""
) -> list[TimeWindow]:
    """Return what is promised of a resource in a time, with equal windows added up, apart from one response.

    Holds for lost promises count as promised.
    """
    rows = store.database.rows(
        "SELECT quantity, count(*), start, stop FROM booked_windows"
        " WHERE item = ? AND stop > ? AND start <= ? AND response != ? GROUP BY stop, start, quantity",
        item,
        rfc3339(start),
        rfc3339(max(start, stop)) if stop else _NO_STOP,
        besides,
    )
    return [
        TimeWindow(Decimal(each) * count, _time(begins), _time(ends)) for each, count, begins, ends in rows
    ] + held_windows(store, item, start, stop)


def owed_back(store: Store, item: str) -> list[TimeWindow]:
    return [window for find in store.catalogue.hooks(OWED_BACK) for window in find(store, item)]


def _time(text: str) -> datetime | None:
    return None if text in (_NO_START, _NO_STOP) else datetime.fromisoformat(text)


def out_on_loan(store: Store, item: str) -> Decimal:
    """Return how much of a resource is away from its shelf, and still ours."""
    query = "SELECT quantity, count(*) FROM booked_windows WHERE item = ? AND stop = ? AND out GROUP BY start, quantity"
    rows = store.database.rows(query, item, _NO_STOP)
    return rounded(sum((Decimal(each) * count for each, count in rows), _ZERO))


def _widest(shared: list[Booking]) -> Booking:
    first = max(shared, key=lambda booking: booking.quantity)
    out = max(booking.out for booking in shared)
    stops = [booking.stop for booking in shared]
    stop = None if None in stops else max(filter(None, stops))
    return replace(first, held=excess(first, first.quantity, out), out=out, stop=stop)


def free_between(
    store: Store, item: Resource, start: datetime, stop: datetime | None, besides: str = ""
) -> Decimal:
    """Return how much is free for the whole of a time. `besides` is a response whose booking is left out."""
    if not item.in_date(max(start, store.clock()), stop):
        return _ZERO
    return excess(item, item.usable, peak(booked_windows(store, item.uri, start, stop, besides), start, stop))


def require_free(
    store: Store, item: Resource, quantity: Decimal, start: datetime, stop: datetime | None, besides: str = ""
) -> None:
    """Refuse a promise that stock cannot keep, or that another copy of this site may be making too."""
    if warning := superseded_warning(store):
        raise Conflict(warning)
    _require_in_date(item, max(start, store.clock()), stop)
    free = free_between(store, item, start, stop, besides)
    if short := excess(item, quantity, free):
        error = _(
            "Not enough of “%(item)s” is free for that time: %(wanted)s wanted, %(free)s free, %(short)s short.",
            item=item.name,
            wanted=amount(quantity),
            free=amount(free),
            short=amount(short),
        )
        raise Conflict(" ".join(filter(None, [error, hold_notice(store, item, start, stop)])))


def _require_in_date(item: Resource, start: datetime, stop: datetime | None) -> None:
    if not item.in_date(start, stop):
        raise Conflict(
            _(
                "“%(item)s” cannot be used after %(date)s, its expiry date. Choose another lot.",
                item=item.name,
                date=item.expires,
            )
        )


def require_ready_to_go(tx: Transaction, item: Resource, booking: Booking, quantity: Decimal) -> None:
    """Refuse a dispatch that is not on the shelf, or that goes outside its time while another has booked it."""
    _require_in_date(item, max(booking.start, tx.now), booking.stop)
    out = out_on_loan(tx.store, item.uri)
    if not out and excess(item, quantity, item.usable):
        raise Conflict(
            _(
                "This takes %(wanted)s of “%(item)s” off its shelf, which has only %(free)s in service. "
                "If the rest has been moved, first move it back. Otherwise count the shelf.",
                wanted=amount(quantity),
                item=item.name,
                free=amount(item.usable),
            )
        )
    if excess(item, quantity, free := excess(item, item.usable, out)):
        raise Conflict(
            _(
                "Only %(free)s of “%(item)s” can go now: %(out)s is still out.",
                free=amount(free),
                item=item.name,
                out=amount(out),
            )
        )
    in_its_time = TimeWindow(quantity, booking.start, booking.stop).overlaps(tx.now, tx.now)
    if not booking.consumable and not in_its_time:
        until = max(tx.now, booking.start)
        require_free(tx.store, item, sum_of(item, quantity, booking.out), tx.now, until, booking.response)


@contextmanager
def guard_bookings(tx: Transaction, item: str) -> Iterator[None]:
    """Refuse a change, made inside the block, that leaves too little for the bookings, and lists them."""
    before = _shortfall(tx, item)
    with tx.database.transaction():
        resource = tx.store.get(Resource, item)
        yield
        if excess(resource, short := _shortfall(tx, item), before):
            raise Conflict(
                _(
                    "That would leave “%(item)s” %(short)s short of its bookings: %(bookings)s. Withdraw those first.",
                    item=resource.name,
                    short=amount(short),
                    bookings=describe_bookings(tx, item),
                )
            )


@contextmanager
def guard_holds(tx: Transaction, item: str) -> Iterator[None]:
    """Refuse a change, made inside the block, that takes from a resource what is held for lost promises."""
    store, before = tx.store, tx.store.get(Resource, item)
    notice = hold_notice(store, before, tx.now, None)
    with tx.database.transaction():
        yield
        if notice and (after := store.get(Resource, item)).usable < before.usable:
            promised = peak(promised_windows(store, item, tx.now, None), tx.now, None)
            if excess(after, promised, after.usable):
                raise Conflict(notice)


def _shortfall(tx: Transaction, item: str) -> Decimal:
    bookings = current_bookings(tx.store, item, tx.now)
    windows = [window for booking in bookings for window in booking.windows_if_punctual(tx.now)]
    resource = tx.store.find(Resource, item) if windows else None
    booked = peak(windows, tx.now, None)
    return excess(resource, booked, resource.usable) if resource else booked


def describe_bookings(tx: Transaction, item: str) -> str:
    """Return the first few current bookings of a resource in words, for an error."""
    lines = []
    bookings = current_bookings(tx.store, item, tx.now)
    for booking in bookings[:_LISTED]:
        purpose = purpose_of(tx.store, booking)
        lines.append(
            _(
                "%(quantity)s for %(party)s (“%(request)s”, reference %(reference)s)",
                quantity=amount(booking.quantity),
                party=party_name(tx.store, purpose.party),
                request=purpose.name,
                reference=purpose.reference,
            )
        )
    return "; ".join([*lines, "…"] if len(bookings) > _LISTED else lines)
