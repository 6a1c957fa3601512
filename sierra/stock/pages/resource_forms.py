"""Adding, editing and withdrawing a resource, and taking it out of service."""

from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any

from starlette.responses import Response

from sierra.errors import Invalid
from sierra.i18n import _
from sierra.stock.models import PLAIN_FIELDS, Resource
from sierra.stock.pages.stale_forms import note_line, require_same_line
from sierra.stock.pages.template_context import render
from sierra.stock.quantities import amount
from sierra.stock.services.categories import Categories
from sierra.stock.services.ledger import Reason
from sierra.stock.services.resources import (
    add_resource,
    edit_resource,
    record_breakdown,
    withdraw_resource,
)
from sierra.stock.services.stock_card import past_conversions
from sierra.stock.services.unit_changes import changes_unit, known_ratio, with_changes
from sierra.stock.units import convert, require_clear, require_possible_pack, same_unit
from sierra.web.access import Member
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.forms.places import place_values, read_located, with_position
from sierra.web.routing import PageRouter

router = PageRouter("/resources")

_PLAIN_DEFAULTS = {field.name: field.default for field in PLAIN_FIELDS}
_FIELDS = ("name", "category", "quantity", "unit", "consumable", *_PLAIN_DEFAULTS, "description", "audience")
_SEEN, _SEEN_UNIT = "_quantity_seen", "_quantity_unit"
_OTHER_AMOUNTS = ("minimum", "pack_size")
_RENAME = "_only_renamed"


def _resource(caller: Caller, slug: str) -> Resource:
    return caller.store.get_own(Resource, caller.store.uri_of(Resource, slug))


def _filled(resource: Resource) -> Form:
    form = Form(resource, consumable=str(resource.consumable).lower(), busy=None)
    return with_position(form).for_editing()


def _service_form(resource: Resource) -> Form:
    return Form(out_of_service=resource.out_of_service).for_editing()


def _require_clear_units(answers: Mapping[str, Any]) -> None:
    for field in ("unit", "pack_unit"):
        require_clear(answers.get(field), field)


@router.get("/new")
async def new(caller: Member) -> Response:
    return render(
        caller,
        "resource_form",
        form=Form(_PLAIN_DEFAULTS, quantity=1, consumable="false"),
        resource=None,
    )


@router.post("/new")
def add(caller: Member, form: Posted) -> Response:
    with form:
        resource = read_located(form, Resource, *_FIELDS)
        _require_clear_units(dict(resource))
        require_possible_pack(resource)
        category = resource.category or Categories(caller.store, caller.viewer).suggest(resource.name)
        with caller.write() as tx:
            resource = add_resource(tx, resource.changed(category=category))
        return caller.redirect(resource.uri, _("“%(name)s” has been added.", name=resource.name))
    return render(caller, "resource_form", form=form, resource=None)


@router.get("/{slug}/edit")
async def edit(caller: Member, slug: str) -> Response:
    resource = _resource(caller, slug)
    return _edit_page(caller, resource, note_line(_filled(resource), caller.store, resource))


@router.post("/{slug}/edit")
def save(caller: Member, slug: str, form: Posted) -> Response:
    with form:
        with caller.write() as tx:
            resource = _resource(caller, slug)
            reason = _settle_quantity(caller, form, resource)
            form.merge(_filled(resource))
            if any(map(form.changed, ("quantity", *_OTHER_AMOUNTS))):
                require_same_line(form, caller.store, resource, same_stock=form.changed("quantity"))
            changes = form.changes(form.values(Resource, *_FIELDS) | {"name": form.text("name")})
            if form.changed("place") or form.changed("position"):
                changes |= place_values(form)
            _require_clear_units(changes)
            edited = with_changes(resource, changes)
            _ask_about_unit(form, resource, edited)
            edit_resource(tx, edited, reason, ["quantity"] if form.text("_keep_quantity") == "mine" else [])
        return caller.redirect(resource.uri, _("Your changes have been saved."))
    return _edit_page(caller, _resource(caller, slug), form)


def _ask_about_unit(form: Form, resource: Resource, edited: Resource) -> None:
    """Refuse a new unit beside the old number, where nothing says how the two units relate."""
    in_doubt = changes_unit(resource, edited) and 0 < edited.quantity == resource.quantity
    if in_doubt and not (known_ratio(resource, edited) or form.flag(_RENAME)):
        form.ambiguous[_RENAME] = []
        question = _(
            "How many %(unit)s are there in %(quantity)s? Give that number, or tick the box below.",
            unit=edited.unit,
            quantity=amount(resource.quantity, resource.unit),
        )
        raise Invalid(fields={"quantity": question})


def _settle_quantity(caller: Caller, form: Form, resource: Resource) -> Reason:
    """Act on the user's choice in a conflict on the quantity, and return the reason for any change of it."""
    if form.text("_keep_quantity") == "theirs":
        form.fill("_keep_unit", "theirs")
    elif form.text("_keep_quantity") == "add" and (added := _added(form, resource)):
        form.fill("quantity", resource.quantity + added)
        form.fill(_SEEN, resource.quantity)
        return Reason.RECEIVED
    elif form.text("_keep_quantity") == "mine" and form.text("unit") == form.text(_SEEN_UNIT):
        _restate_in_present_unit(caller, form, resource)
    return Reason.EDITED


def _restate_in_present_unit(caller: Caller, form: Form, resource: Resource) -> None:
    """Convert the user's quantity as a colleague converted the line, so that their change of unit stands."""
    typed, unit = form.number("quantity"), form.text("unit")
    if typed is None or not unit or same_unit(unit, resource.unit):
        return
    converted = convert(typed, unit, resource.unit, *past_conversions(caller.store, resource))
    if converted is not None:
        form.fill("quantity", converted)
        form.fill("unit", resource.unit)


def _edit_page(caller: Caller, resource: Resource, form: Form) -> Response:
    if "quantity" not in form.conflicts:
        form.fill(_SEEN, resource.quantity)
        form.fill(_SEEN_UNIT, resource.unit)
    else:
        # Each side's quantity stays with the unit in which it was meant.
        if not form.changed("unit"):
            form.fill("unit", form.raw(_SEEN_UNIT))
        conflict = form.conflicts["quantity"]
        conflict.mine["unit"], conflict.theirs["unit"] = form.texts("unit"), [resource.unit or ""]
        if not any(map(form.changed, _OTHER_AMOUNTS)):
            # The conflict shows how the line stands now, so that need not be said again.
            note_line(form, caller.store, resource)
    return render(caller, "resource_form", form=form, resource=resource, added=_added(form, resource))


def _added(form: Form, resource: Resource) -> Decimal | None:
    """Return by how much the user raised the quantity that they saw, which may be a delivery."""
    with suppress(Invalid):
        typed, seen = form.number("quantity"), form.number(_SEEN)
        same_unit = form.text("unit") == form.text(_SEEN_UNIT) == (resource.unit or "")
        if typed is not None and seen is not None and typed > seen and same_unit:
            return typed - seen
    return None


@router.get("/{slug}/service")
async def service(caller: Member, slug: str) -> Response:
    resource = _resource(caller, slug)
    form = note_line(_service_form(resource), caller.store, resource)
    return render(caller, "service", form=form, resource=resource)


@router.post("/{slug}/service")
def set_out_of_service(caller: Member, slug: str, form: Posted) -> Response:
    with form:
        with caller.write() as tx:
            resource = _resource(caller, slug)
            require_same_line(form, caller.store, resource, _service_form(resource))
            form.merge(_service_form(resource))
            count = form.number("out_of_service") or Decimal(0)
            if form.flag("despite_bookings"):
                record_breakdown(tx, resource.uri, count)
            else:
                edit_resource(tx, resource.changed(out_of_service=count))
        return caller.redirect(resource.uri, _("Your changes have been saved."))
    return render(caller, "service", form=form, resource=_resource(caller, slug))


@router.get("/{slug}/withdraw")
async def confirm_withdrawal(caller: Member, slug: str) -> Response:
    return render(caller, "withdraw", form=Form(), resource=_resource(caller, slug))


@router.post("/{slug}/withdraw")
def withdraw(caller: Member, slug: str, form: Posted) -> Response:
    resource = _resource(caller, slug)
    with form:
        with caller.write() as tx:
            withdraw_resource(tx, resource.uri)
        return caller.redirect("/resources", _("“%(name)s” has been withdrawn.", name=resource.name))
    return render(caller, "withdraw", form=form, resource=resource)
