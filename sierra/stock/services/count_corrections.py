"""Corrects stock for a mistaken step, without undoing a count that was made after the mistake.

Such a count has put the shelf right already. The correction is still entered, since it says where the goods went, and
the count's difference is amended beside it, so that the shelf stays as it was counted.
"""

from decimal import Decimal

from sierra.i18n import _
from sierra.stock.services.ledger import Movement, Reason, record_movement, unentered_loans
from sierra.stock.services.stock_card import count_since, movements_since
from sierra.stock.units import same_unit
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_ZERO = Decimal(0)


def record_correction(
    tx: Transaction,
    uri: str,
    change: Decimal,
    mistake: int,
    about: str,
    comment: str | None = None,
    *,
    reason: Reason = Reason.CORRECTED,
    by: str | None = None,
) -> None:
    """Enter a change of quantity, and any of what is on loan, because of a mistake at a position in the journal."""
    lent, counted = unentered_loans(tx.store, uri), _ZERO
    if count := count_since(tx.store, uri, mistake):
        counted = change - lent
        if lent < 0:
            counted -= min(-lent, _still_left_out(tx.store, count))
    # Whichever adds goes first, so that the balance never dips.
    if counted < 0:
        _amend_count(tx, uri, -counted, by)
    if change or lent:
        record_movement(tx, uri, reason, change, about, comment, by=by, mistake=mistake, lent=lent)
    if counted > 0:
        _amend_count(tx, uri, -counted, by)


def _still_left_out(store: Store, count: Movement) -> Decimal:
    """Return the loans that a count found on the shelf and left out, as far as none has been entered as back."""
    later = movements_since(store, count.resource, count.counted_at or count.position)
    return max(count.unconfirmed + sum(min(each.lent, _ZERO) for each in later), _ZERO)


def discount_found(tx: Transaction, uri: str, restored: Decimal, left: int) -> None:
    """Take what counts have found since goods left the books to be those goods, now that they are entered again."""
    later = movements_since(tx.store, uri, left)
    counts = (each for each in later if each.is_count and same_unit(each.unit, later[-1].unit))
    if (found := min(restored, sum((each.change for each in counts), _ZERO))) > 0:
        _amend_count(tx, uri, -found)


def _amend_count(tx: Transaction, uri: str, change: Decimal, by: str | None = None) -> None:
    note = _("The correction explains a difference that was counted earlier.")
    record_movement(tx, uri, Reason.COUNTED, change, comment=note, by=by)
