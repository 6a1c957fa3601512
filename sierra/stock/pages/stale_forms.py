"""Refuses a number that was typed for a line which has since changed its unit, its place, its lot or its stock."""

from typing import NoReturn

from sierra.errors import Conflict
from sierra.i18n import _
from sierra.stock.models import Resource
from sierra.stock.quantities import amount
from sierra.stock.services.places import same_place
from sierra.stock.services.stock_card import movements_since
from sierra.stock.services.unit_changes import has_other_unit
from sierra.storage.store import Store
from sierra.web.forms import Form


def note_line(form: Form, store: Store, resource: Resource) -> Form:
    """Make a form carry the line as it is now. The macro `line_seen` puts that on the page."""
    form.answers |= {
        "_position_seen": [str(store.journal.position)],
        "_unit_seen": [resource.unit or ""],
        "_place_seen": [resource.place or ""],
        "_lot_seen": [resource.lot or ""],
    }
    return form


def position_in(form: Form, name: str) -> int | None:
    """Return a position in the journal that a form carries."""
    text = form.text(name)
    return int(text) if text.isdecimal() and len(text) < 19 else None


def position_seen(form: Form, store: Store) -> int:
    """Return the journal's position when a form was shown. One that does not say is taken as new."""
    return min(position_in(form, "_position_seen") or store.journal.position, store.journal.position)


def require_unit_shown(form: Form, store: Store, resource: Resource, fresh: Form | None = None) -> None:
    """Raise Conflict if the line's unit is not the one that was shown. The form can then be sent again."""
    if "_position_seen" not in form.answers:
        return
    if has_other_unit(store, resource, form.text("_unit_seen") or None, position_seen(form, store)):
        error = _(
            "Its unit has changed since this page was shown, and it now holds %(quantity)s. Check each amount.",
            quantity=amount(resource.quantity, resource.unit),
        )
        _refuse(error, form, store, resource, fresh)


def require_same_line(
    form: Form, store: Store, resource: Resource, fresh: Form | None = None, *, same_stock: bool = False
) -> None:
    """Raise Conflict if the line is not as it was shown. The form takes the answers of `fresh`, and can be sent again.

    With `same_stock`, any movement is a change too, even if the total is the same.
    """
    if "_position_seen" not in form.answers:
        return
    require_unit_shown(form, store, resource, fresh)
    if not same_place(form.text("_place_seen"), resource.place):
        error = _(
            "It has moved to another place since this page was shown. Check the place and the quantity."
        )
    elif form.text("_lot_seen") != (resource.lot or ""):
        error = _("Its lot has changed since this page was shown. Check the lot and the quantity.")
    elif same_stock and movements_since(store, resource.uri, position_seen(form, store)):
        error = _(
            "This stock has changed or moved since the page was shown, and is now %(quantity)s. "
            "Check the quantity, the place and the lot, and save again.",
            quantity=amount(resource.quantity, resource.unit),
        )
    else:
        return
    _refuse(error, form, store, resource, fresh)


def _refuse(error: str, form: Form, store: Store, resource: Resource, fresh: Form | None) -> NoReturn:
    form.answers |= fresh.answers if fresh else {}
    note_line(form, store, resource)
    raise Conflict(error)
