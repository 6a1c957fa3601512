"""The equipment of others that is with this site."""

from collections.abc import Iterator
from datetime import UTC, datetime
from decimal import Decimal

from sierra.errors import Conflict
from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.messages import Request, Response
from sierra.exchange.lifecycle.pending_tasks import Duty
from sierra.exchange.services.received_holdings import stocked
from sierra.exchange.tracking.message_sentences import local_time
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.federation.organisation_names import party_name
from sierra.i18n import _
from sierra.stock.booking_windows import TimeWindow
from sierra.stock.models import Resource
from sierra.stock.pack_rounding import excess, unrounded
from sierra.stock.quantities import amount
from sierra.stock.services.bookings import free_between
from sierra.stock.services.stock_card import receipts_behind
from sierra.storage.store import Store

_NEVER = datetime.max.replace(tzinfo=UTC)


def borrowed_equipment(store: Store) -> list[Commitment]:
    """Return the loans that have arrived here and have not been sent back, the soonest due first."""
    rows = store.database.rows("SELECT request FROM tasks WHERE duty = ?", Duty.SEND_BACK.value)
    threads = filter(None, (find_thread(store, uri) for (uri,) in rows))
    loans = (loan for thread in threads for loan in thread.commitments if loan.borrowed)
    return sorted(loans, key=lambda loan: (loan.stop or _NEVER, loan.response.uri))


def loans_behind(store: Store, item: str) -> Iterator[Commitment]:
    """Yield the loans to this site whose equipment may be in one of its lines.

    Each has its terms and its present end, but no steps: reading a fleet's thread for each line would be quadratic.
    """
    if not store.database.value("SELECT 1 FROM loans_with_us"):
        return
    query = "SELECT request, stop FROM loans_with_us WHERE response = ?"
    for uri in receipts_behind(store, item):
        for asked, stop in store.database.rows(query, uri):
            if (request := store.find(Request, asked)) and (response := store.find(Response, uri)):
                yield Commitment(request, response, new_stop=stop and datetime.fromisoformat(stop))


def _held_in(store: Store, item: str) -> Iterator[tuple[Commitment, Resource, Decimal]]:
    for loan in loans_behind(store, item):
        yield from ((loan, line, held) for line, held in stocked(store, loan) if held and line.uri == item)


def due_back_from(store: Store, item: str) -> Iterator[TimeWindow]:
    """Yield what a line holds of each loan, from when it is due back. What would be used up is never ours to give."""
    for loan, line, held in _held_in(store, item):
        if line.consumable or loan.stop:
            yield TimeWindow(unrounded(line, held), None if line.consumable else loan.stop)


def require_back_in_time(
    store: Store, item: Resource, quantity: Decimal, start: datetime, stop: datetime | None, besides: str = ""
) -> None:
    """Name the owner, if a loan rests on borrowed equipment after that is due back. It precedes `require_free`."""
    for loan, _line, _held in _held_in(store, item.uri):
        if loan.stop is None or loan.stop >= (stop or _NEVER):
            continue
        free = free_between(store, item, max(start, loan.stop), stop, besides)
        if excess(item, quantity, free):
            raise Conflict(
                _(
                    "“%(item)s” is borrowed from %(party)s until %(time)s, and only %(free)s can be lent after "
                    "that. End this loan by then, or first ask to keep it longer.",
                    item=item.name,
                    party=party_name(store, loan.supplier),
                    time=local_time(store, loan.stop),
                    free=amount(free, item.unit),
                )
            )
