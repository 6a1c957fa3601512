"""The short forms that change a resource's stock: Add stock, Count, Use, Write off and Move."""

from typing import NamedTuple

from starlette.responses import Response

from sierra.errors import Invalid
from sierra.i18n import N_, _
from sierra.stock.models import Resource
from sierra.stock.pages.count_questions import counted_meanwhile, timing_choices, what_moved
from sierra.stock.pages.stale_forms import note_line, position_in, position_seen, require_same_line
from sierra.stock.pages.template_context import render
from sierra.stock.quantities import amount, packed_amount
from sierra.stock.schemas import MovementDraft
from sierra.stock.services.counts import awaited_by_line, count_between, record_count, shelf_of
from sierra.stock.services.ledger import Movement, Reason
from sierra.stock.services.movements import in_own_unit, make_movement
from sierra.stock.services.places import stock_places
from sierra.stock.services.stock_card import last_movement, movements_since
from sierra.stock.units import pack_of
from sierra.storage.transaction import Transaction
from sierra.web.access import Member
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.routing import PageRouter

router = PageRouter("/resources")

_MOST_PLACES_SUGGESTED = 300


class Action(NamedTuple):
    """One of the forms. Its texts are marked with `N_`."""

    path: str
    reason: Reason
    title: str
    question: str
    example: str


ACTIONS = (
    Action(
        "add",
        Reason.RECEIVED,
        N_("Add stock"),
        N_("How much has arrived?"),
        N_("Such as the supplier, or a delivery note's number."),
    ),
    Action(
        "count",
        Reason.COUNTED,
        N_("Count"),
        N_("How much is on the shelf?"),
        N_("Such as what explains a difference."),
    ),
    Action("use", Reason.USED, N_("Use"), N_("How much was used?"), N_("Such as where, or for what.")),
    Action(
        "write-off",
        Reason.LOST,
        N_("Write off"),
        N_("How much is written off?"),
        N_("Such as lost, broken or expired."),
    ),
    Action("move", Reason.MOVED, N_("Move"), N_("How much is moved?"), N_("Such as who takes it.")),
)


def _add_routes(action: Action) -> None:
    @router.get(f"/{{slug}}/{action.path}")
    def show(caller: Member, slug: str) -> Response:
        resource = _resource(caller, slug)
        form = note_line(_blank_form(caller, action, resource), caller.store, resource)
        return _page(caller, action, resource, form)

    @router.post(f"/{{slug}}/{action.path}")
    def save(caller: Member, slug: str, form: Posted) -> Response:
        with form:
            movement = _carry_out(caller, action, slug, form)
            return caller.redirect(movement.resource, _confirmation(_resource(caller, slug), movement))
        return _page(caller, action, _resource(caller, slug), form)


for _action in ACTIONS:
    _add_routes(_action)


def _resource(caller: Caller, slug: str) -> Resource:
    return caller.store.get_own(Resource, caller.store.uri_of(Resource, slug))


def _blank_form(caller: Caller, action: Action, resource: Resource) -> Form:
    shelf = shelf_of(caller.store, resource)
    form = Form(unit=resource.unit)
    form.fill("quantity", shelf.quantity if action.reason is Reason.MOVED else "")
    return form


def _page(caller: Caller, action: Action, resource: Resource, form: Form) -> Response:
    places = stock_places(caller.store) if action.reason is Reason.MOVED else {}
    return render(
        caller,
        "ledger/movement",
        form=form,
        action=action,
        resource=resource,
        shelf=shelf_of(caller.store, resource),
        places=[place for place in places if place and place != resource.place][:_MOST_PLACES_SUGGESTED],
    )


def _carry_out(caller: Caller, action: Action, slug: str, form: Form) -> Movement:
    fields = "quantity", "unit", "place", "comment", "out_of_service"
    draft = form.read(
        MovementDraft, *fields, resource=_resource(caller, slug).uri, reason=action.reason.value
    )
    with caller.write() as tx:
        resource = _resource(caller, slug)
        require_same_line(form, caller.store, resource, _blank_form(caller, action, resource))
        if action.reason is Reason.COUNTED:
            return _count(caller, tx, resource, draft, form)
        return make_movement(tx, draft)


def _count(caller: Caller, tx: Transaction, resource: Resource, draft: MovementDraft, form: Form) -> Movement:
    """Record a count that was made at some time since its form was shown. Asks when, if that matters."""
    store, quantity = tx.store, in_own_unit(resource, draft.quantity, draft.unit)
    seen, now = position_seen(form, store), store.journal.position
    count = count_between(store, resource, quantity, seen, now, awaited_by_line(store))
    moment = count.moments[0]
    if len(count.moments) > 1:
        form.ambiguous["counted_at"] = timing_choices(caller, count)
        if not (chosen := count.moment_at(position_in(form, "counted_at"))):
            raise Invalid(fields={"counted_at": what_moved(count)})
        moment = chosen
    if count.on_shelf(moment) != count.expected:
        _require_no_other_count(caller, form, resource, seen)
    record_count(tx, count, moment, form.number("unconfirmed"), form.number("undispatched"), draft.comment)
    return last_movement(store, resource.uri)


def _require_no_other_count(caller: Caller, form: Form, resource: Resource, seen: int) -> None:
    """Refuse to overrule a colleague's count that the user has not been told of. The form can then be sent again."""
    store = caller.store
    counts = [each for each in movements_since(store, resource.uri, seen) if each.counted_at]
    known = [each for each in reversed(counts) if each.by == caller.author][: caller.sent_just_before]
    others = [each for each in counts if each not in known]
    if others and position_in(form, "_count_seen") != (other := others[-1]).position:
        form.fill("_count_seen", str(other.position))
        error = counted_meanwhile(
            store, resource, other.by, amount(other.on_shelf + other.unconfirmed, other.unit)
        )
        raise Invalid(fields={"quantity": error})


def _confirmation(resource: Resource, movement: Movement) -> str:
    if movement.place and not movement.change:
        return _("“%(name)s” is now at %(place)s.", name=resource.name, place=movement.place)
    balance = packed_amount(movement.balance, resource.unit, pack_of(resource))
    if movement.unconfirmed:
        return _(
            "Recorded. The balance is now %(quantity)s. What has come is free once you confirm that, on its request's "
            "page.",
            quantity=balance,
        )
    return _("Recorded. The balance is now %(quantity)s.", quantity=balance)
