"""The equipment of others that is with this site."""

from datetime import UTC, datetime
from decimal import Decimal

from sierra.errors import Conflict
from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.pending_tasks import Duty
from sierra.exchange.services.received_holdings import stocked
from sierra.exchange.tracking.message_sentences import local_time
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.federation.organisation_names import party_name
from sierra.i18n import _
from sierra.stock.models import Resource
from sierra.stock.pack_rounding import excess
from sierra.stock.quantities import amount
from sierra.stock.services.bookings import free_between
from sierra.stock.services.ledger import has_taken_in
from sierra.storage.store import Store

_NEVER = datetime.max.replace(tzinfo=UTC)


def borrowed_equipment(store: Store) -> list[Commitment]:
    """Return the loans that have arrived here and have not been sent back, the soonest due first."""
    rows = store.database.rows("SELECT request FROM tasks WHERE duty = ?", Duty.SEND_BACK.value)
    threads = filter(None, (find_thread(store, uri) for (uri,) in rows))
    loans = (loan for thread in threads for loan in thread.commitments if loan.borrowed)
    return sorted(loans, key=lambda loan: (loan.stop or _NEVER, loan.response.uri))


def require_back_in_time(
    store: Store, item: Resource, quantity: Decimal, start: datetime, stop: datetime | None, besides: str = ""
) -> None:
    """Refuse a loan that rests on borrowed equipment after that is due back. `besides` is as in `free_between`."""
    if not has_taken_in(store, item.uri):
        return
    gone = Decimal(0)
    for loan in borrowed_equipment(store):
        if loan.stop is None or loan.stop >= (stop or _NEVER):
            return
        gone += sum(held for line, held in stocked(store, loan) if line.uri == item.uri)
        free = excess(item, free_between(store, item, max(start, loan.stop), stop, besides), gone)
        if gone and excess(item, quantity, free):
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
