"""The part of a step's form that says where in our stock goods go, or where they are taken from."""

from dataclasses import dataclass
from decimal import Decimal

from sierra.exchange.lifecycle.allowed_steps import AllowedStep
from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.steps import RECEIVE, RELEASE
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.services import received_stock
from sierra.exchange.services.received_holdings import stocked
from sierra.exchange.services.unit_conversion import goods_in_one, units_for
from sierra.stock.models import Resource
from sierra.stock.units import rescale, same_unit
from sierra.storage.store import Store
from sierra.web.forms import Form

NEW_LINE = "new"
_MAX_LINES = 6


@dataclass(frozen=True)
class StockChoices:
    """What a receipt or a release can do to our own stock."""

    lines: list[Resource]
    stocked: list[tuple[Resource, Decimal]]
    anothers_load: bool


def stock_choices(store: Store, thread: Thread, option: AllowedStep) -> StockChoices | None:
    commitment = option.commitment
    if not (
        commitment and option.step in (RECEIVE, RELEASE) and received_stock.can_enter_stock(store, commitment)
    ):
        return None
    usual = received_stock.usual_line(store, commitment)
    lines = sorted(received_stock.fitting_lines(store, commitment), key=lambda line: line != usual)
    return StockChoices(
        lines[:_MAX_LINES],
        [(line, left) for line, left in stocked(store, commitment) if left],
        received_stock.is_anothers_load(thread, commitment),
    )


def fill_receipt(form: Form, store: Store, thread: Thread, commitment: Commitment) -> None:
    """Give the answers about stock that the form has not been sent with."""
    if "resource" not in form.answers:
        line = received_stock.usual_line(store, commitment)
        form.fill("resource", line.uri if line else NEW_LINE)
    if not form.errors:
        form.fill("into_stock", received_stock.proposes_stock(store, thread, commitment))


def fill_release(form: Form, store: Store, commitment: Commitment, goods: Decimal) -> None:
    """Propose what goes back in the unit of the shelf that it is taken from: 600 bottles, not 1.25 pallets."""
    lines = [line for line, left in stocked(store, commitment) if left]
    for unit in units_for(commitment) if lines else ():
        if all(same_unit(unit, line.unit) for line in lines) and (factor := goods_in_one(commitment, unit)):
            form.fill("unit", unit)
            form.fill("quantity", rescale(goods, 1 / factor))


def read_stock_fields(form: Form, step: str) -> dict[str, object]:
    """Return the fields of an `UpdateDraft` that concern our stock. A line's details count only for a new one."""
    chosen = form.text("resource")
    if step == RELEASE.name:
        return {"resource": chosen or None}
    if step != RECEIVE.name or not form.flag("into_stock"):
        return {}
    fields: dict[str, object] = {"into_stock": True, "ours_alone": form.flag("ours_alone")}
    if chosen != NEW_LINE:
        return fields | {"resource": chosen or None}
    return fields | {"new_line": True, **{name: form.text(name) or None for name in ("stock_unit", "place")}}
