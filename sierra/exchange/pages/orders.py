"""Several items on the same terms. The form itself carries the list, so it needs no script."""

from decimal import Decimal
from typing import NamedTuple

from starlette.responses import Response

from sierra.errors import Invalid
from sierra.exchange.pages.line_fields import errors_by_line, unit_change
from sierra.exchange.pages.request_fields import (
    TERMS,
    confirmation,
    free_now,
    kept_to_parties,
    render_terms,
    require_time_to_come,
    usual_terms,
)
from sierra.exchange.route_holding import may_await_approval
from sierra.exchange.schemas.drafts import MAX_ORDER_LINES, Line, OrderDraft
from sierra.exchange.services.requests import make_order, sites_asked
from sierra.exchange.services.uncovered_needs import count_as_asked_elsewhere
from sierra.i18n import _
from sierra.records.validation_errors import validated
from sierra.stock.models import Resource
from sierra.stock.products import product_name
from sierra.stock.services.product_lists import FoundProducts
from sierra.stock.services.resources import search_resources
from sierra.storage.store import Store
from sierra.web.access import Member
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.forms.places import read_located
from sierra.web.routing import PageRouter

router = PageRouter("/orders")

_FOUND = 8
_MAX_LISTED = 2 * MAX_ORDER_LINES
"""The search for suppliers also sends the rows that it left blank."""


@router.get("/new")
async def order_form(caller: Member) -> Response:
    return _page(caller, Form(usual_terms(caller)))


@router.post("/new")
@may_await_approval
def send_order(caller: Member, form: Posted) -> Response:
    """Send an order. Any button but `send` only changes its list."""
    if added := form.text("add") or form.text("add_product"):
        _add(form, added, bool(form.text("add_product")))
    if form.flag("send"):
        with form:
            lines = _lines(form)
            with errors_by_line("items", list(lines)):
                draft = read_located(form, OrderDraft, *TERMS, items=list(lines.values()))
                require_time_to_come(caller.store, draft.stop)
                with caller.write() as tx:
                    if changed := _gained_units(tx.store, form):
                        raise Invalid(fields=changed)
                    requests = make_order(
                        tx, kept_to_parties(tx.store, draft, sites_asked(tx.store, draft.items))
                    )
                    if earlier := form.text("follows"):
                        count_as_asked_elsewhere(tx, earlier, requests)
            return confirmation(caller, requests)
    return _page(caller, form)


def _add(form: Form, item: str, any_line: bool) -> None:
    """Put an item on the list. One that comes from the request form brings its quantity and unit."""
    items = form.texts("item")
    if item not in items and len(items) < MAX_ORDER_LINES:
        place = len(items)
        form.fill("item", [*items, item])
        form.fill(f"quantity-{place}", form.text("quantity") or Decimal(1))
        form.fill(f"any-{place}", any_line)
        if "unit" in form.answers:
            form.fill(f"unit-{place}", form.text("unit"))
    form.fill("q", None)


def _lines(form: Form) -> dict[int, Line]:
    """Return the lines by their places on the form. One whose quantity is blank or 0 is left out."""
    lines = {}
    for place, item in enumerate(form.texts("item")):
        if quantity := form.number(field := f"quantity-{place}"):
            asked = {"unit": form.text(f"unit-{place}") or None, "any_line": form.flag(f"any-{place}")}
            try:
                lines[place] = validated(Line, {"item": item, "quantity": quantity} | asked)
            except Invalid as fault:
                raise Invalid(fields={field: next(iter(fault.fields.values()))}) from None
    if not lines and form.texts("item"):
        raise Invalid(fields={"quantity-0": _("Give a quantity for at least one item.")})
    if not lines:
        raise Invalid(fields={"q": _("Add at least one item.")})
    if form.flag("call_for_rest"):
        lines[len(form.texts("item"))] = _call_for_rest(form)
    return lines


def _call_for_rest(form: Form) -> Line:
    """Return an open call for what the search for suppliers could not find, so that it stays on our lists."""
    rest = {
        "category": form.text("rest_category"),
        "item_name": form.text("rest_name"),
        "quantity": form.number("rest_quantity"),
        "unit": form.text("rest_unit") or None,
    }
    return validated(Line, rest | {"everyone": True})


def _gained_units(store: Store, form: Form) -> dict[str, str]:
    """Return an error for each item that had no unit when it was listed, and has one now.

    A unit that the form names is converted or refused, but no unit would pass for the new one.
    """
    return {
        f"quantity-{place}": changed
        for place, uri in enumerate(form.texts("item")[:_MAX_LISTED])
        if form.text(f"quantity-{place}") and not form.text(f"unit-{place}")
        if (changed := unit_change(form, f"unit-{place}", store.find(Resource, uri)))
    }


class _Listed(NamedTuple):
    uri: str
    item: Resource | None
    name: str = ""
    free: Decimal = Decimal(0)


def _page(caller: Caller, form: Form) -> Response:
    store, words = caller.store, form.text("q")
    form.errors |= _gained_units(store, form)
    chosen = [
        _listed(caller, uri, form.flag(f"any-{place}"))
        for place, uri in enumerate(form.texts("item")[:_MAX_LISTED])
    ]
    found = FoundProducts(search_resources(store, caller.viewer, words)).page(_FOUND) if words else []
    return render_terms(caller, "order_form", form, chosen=chosen, found=found)


def _listed(caller: Caller, uri: str, any_line: bool) -> _Listed:
    if item := caller.store.find(Resource, uri, caller.viewer):
        return _Listed(
            uri, item, product_name(item) if any_line else item.name, free_now(caller, item, any_line)
        )
    return _Listed(uri, None, uri)
