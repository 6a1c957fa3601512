"""Stock that is set aside for promises which a peer says that we made, until an administrator has decided."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal

from sierra.clock import rfc3339
from sierra.i18n import _
from sierra.stock.booking_windows import TimeWindow, peak
from sierra.stock.models import Resource
from sierra.stock.quantities import amount
from sierra.storage.store import Store

HOLD_TABLES = {
    "holds": """
        CREATE TABLE holds (
            request TEXT NOT NULL, item TEXT NOT NULL, quantity TEXT NOT NULL, start TEXT, stop TEXT
        );
        CREATE INDEX holds_by_item ON holds (item);
        CREATE INDEX holds_by_request ON holds (request)"""
}


def replace_holds(store: Store, request: str, holds: Iterable[tuple[str, TimeWindow]]) -> set[str]:
    """Set what is held for a request, by resource, and return the resources whose holds have changed."""
    before = Counter(map(tuple, store.database.rows("SELECT * FROM holds WHERE request = ?", request)))
    after = Counter(
        (request, item, str(quantity), start and rfc3339(start), stop and rfc3339(stop))
        for item, (quantity, start, stop) in holds
    )
    if after != before:
        store.database.execute("DELETE FROM holds WHERE request = ?", request)
        store.database.execute_many("INSERT INTO holds VALUES (?, ?, ?, ?, ?)", after.elements())
    return {row[1] for row in (before - after) + (after - before)}


def held_windows(store: Store, item: str, start: datetime, stop: datetime | None) -> list[TimeWindow]:
    """Return the holds on a resource that reach into a time."""
    windows = (
        TimeWindow(Decimal(quantity), *(time and datetime.fromisoformat(time) for time in times))
        for quantity, *times in store.database.rows(
            "SELECT quantity, start, stop FROM holds WHERE item = ?", item
        )
    )
    return [window for window in windows if window.overlaps(start, stop)]


def hold_notice(store: Store, item: Resource, start: datetime, stop: datetime | None) -> str | None:
    """Return the words that explain why a resource is not free in a time, if holds are part of the reason."""
    if not (held := peak(held_windows(store, item.uri, start, stop), start, stop)):
        return None
    return _(
        "Held for promises that peers say this site made and has lost: %(quantity)s. "
        "An administrator reinstates or releases those, under Peers.",
        quantity=amount(held, item.unit),
    )
