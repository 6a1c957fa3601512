"""Asks whether a file's count of the shelf differs from the books only because a step has not been recorded."""

from decimal import Decimal

from sierra.i18n import _
from sierra.spreadsheets.imports.importer_interface import Importer
from sierra.spreadsheets.imports.row import Row
from sierra.stock.models import Resource
from sierra.stock.pack_rounding import excess, sum_of
from sierra.stock.quantities import amount
from sierra.stock.services.bookings import out_on_loan
from sierra.stock.services.counts import due_out


def owned_after_count(importer: Importer[Resource], row: Row, line: Resource, counted: Decimal) -> Decimal:
    """Return a line's new quantity. `counted` includes its loans, and stands unless the user explains the difference.

    What the user says has come back or left is put right by its own step, so must not be put right here too.
    """
    more, less = excess(line, counted, line.quantity), excess(line, line.quantity, counted)
    if more and (back := min(more, out_on_loan(importer.store, line.uri))):
        text = _("%(item)s: %(more)s more than expected", item=line.name, more=amount(more, line.unit))
        choices = {"extra": _("the loans are still out"), "back": _("loans are back, and were counted")}
        if importer.choose(row, "quantity", f"back:{line.slug}", text, choices, "extra") == "back":
            return excess(line, counted, back)
    if less and (left := min(less, due_out(importer.store, line))):
        text = _("%(item)s: %(less)s less than expected", item=line.name, less=amount(less, line.unit))
        choices = {
            "short": _("nothing that is promised has left"),
            "left": _("%(quantity)s left, with no dispatch recorded yet", quantity=amount(left, line.unit)),
        }
        if importer.choose(row, "quantity", f"left:{line.slug}", text, choices, "short") == "left":
            return sum_of(line, counted, left)
    return counted
