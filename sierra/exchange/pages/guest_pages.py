"""The pages that a guest reaches by a reply link. They need no account and no script."""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any, ParamSpec

from starlette.responses import Response

from sierra.accounts.audit import GUEST
from sierra.errors import Conflict, Gone, NotFound
from sierra.exchange.guests import guest_actions
from sierra.exchange.guests.guest_actions import GuestOffer, GuestStep
from sierra.exchange.guests.guest_view import GuestView, open_view
from sierra.exchange.guests.reply_links import GUEST_PATH, note_opened
from sierra.exchange.lifecycle.allowed_steps import room_for
from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.correction_rules import commitment_behind
from sierra.exchange.lifecycle.corrections import has_quantity
from sierra.exchange.lifecycle.messages import Reply, Status
from sierra.exchange.pages.money_fields import split_currency
from sierra.exchange.pages.stale_steps import require_as_shown, require_not_corrected_since
from sierra.exchange.pages.template_context import render
from sierra.exchange.services.supply_matching import category_of
from sierra.exchange.tracking.message_sentences import narrate
from sierra.exchange.tracking.thread_lookup import job_reference
from sierra.i18n import _
from sierra.records.audience import SITE_ITSELF
from sierra.stock.models import Resource
from sierra.stock.services.categories import Categories
from sierra.storage.transaction import Transaction
from sierra.web.access import Guest
from sierra.web.caller import Caller, current_caller
from sierra.web.forms import Form, Posted
from sierra.web.rendering import formatting
from sierra.web.routing import PageRouter

router = PageRouter(GUEST_PATH)

P = ParamSpec("P")


def _guest_route(route: Callable[P, Response]) -> Callable[P, Response]:
    """Decorate a guest's route with its rate limit, and with the pages for a dead link and for a stale form."""

    @wraps(route)
    def run(*arguments: P.args, **keywords: P.kwargs) -> Response:
        caller = current_caller()
        caller.state.guest_visits.take(caller.address)
        caller.keep_reply_secret()
        try:
            try:
                return route(*arguments, **keywords)
            except Conflict as error:
                overtaken = Form()
                overtaken.add_error(error)
                return _page(caller, "request", _view(caller), form=overtaken)
        except (NotFound, Gone) as error:
            return render(caller, "guests/dead_link", status_code=error.status, reason=error.message)

    return run


def _key(caller: Caller) -> str:
    return caller.request.query_params.get("key", "")


def _view(caller: Caller) -> GuestView:
    return open_view(caller.store, _key(caller))


def _page(caller: Caller, template: str, view: GuestView, **context: Any) -> Response:
    return render(
        caller,
        f"guests/{template}",
        view=view,
        request=view.thread.extended,
        reference=job_reference(caller.store, view.thread.request),
        guest_url=lambda page="", **query: caller.url(GUEST_PATH + page, key=_key(caller), **query),
        sentence=partial(narrate, caller.store, view.thread, when=formatting.when),
        **context,
    )


def _send(caller: Caller, action: Callable[[Transaction, GuestView], Reply]) -> Response:
    """Write as the guest, and go back to the request. The link is checked again inside the write."""
    caller.state.guest_writes.take(_view(caller).link.slug)
    with caller.write(GUEST) as tx:
        view = _view(caller)
        action(tx, view)
    message = _(
        "That has reached %(site)s. Its reference is %(reference)s.",
        site=caller.profile.name,
        reference=job_reference(caller.store, view.thread.request),
    )
    return caller.redirect(caller.url(GUEST_PATH, key=_key(caller)).removeprefix(caller.base), message)


@router.get("")
@_guest_route
def show_request(caller: Guest) -> Response:
    view = _view(caller)
    if caller.user is None:
        note_opened(caller.store, view.link)
    return _page(caller, "request", view)


@router.get("/offer")
@_guest_route
def offer_form(caller: Guest, replaces: str | None = None) -> Response:
    return _offer_page(caller, replaces)


@router.post("/offer")
@_guest_route
def offer(caller: Guest, form: Posted, replaces: str | None = None) -> Response:
    with form:
        split_currency(form)
        terms = form.read(GuestOffer)
        return _send(caller, partial(guest_actions.make_offer, offer=terms, replaces=replaces))
    return _offer_page(caller, replaces, form)


def _offer_page(caller: Caller, replaces: str | None, form: Form | None = None) -> Response:
    view = _view(caller)
    old = guest_actions.offer_to_change(view, replaces) if replaces else None
    if not (view.thread.needed if old else Status.OFFERED in view.answers):
        raise guest_actions.overtaken()
    form = form or Form(_terms_of(old) if old else _likeliest_terms(view), contact=view.link.contact)
    return _page(caller, "offer", view, form=form, old=old)


def _likeliest_terms(view: GuestView) -> dict[str, object]:
    store, request = view.store, view.thread.extended
    item, category = store.find(Resource, request.item or ""), category_of(store, SITE_ITSELF, request)
    used_up = (
        item.consumable if item else category and Categories(store, SITE_ITSELF).usually_consumable(category)
    )
    return {
        **request.model_dump(include={"item_name", "unit", "stop"}),
        "start": max(request.start, store.clock()),
        "quantity": room_for(view.thread, view.party.uri),
        "consumable": "true" if used_up else "false",
    }


def _terms_of(offer: Commitment) -> dict[str, object]:
    return {
        **offer.response.model_dump(include={"item_name", "start", "stop", "comment"}),
        **offer.price.model_dump(include={"cost", "currency"}),
        "quantity": offer.goods(offer.quantity),
        "unit": offer.goods_unit,
        "consumable": "true" if offer.consumable else "false",
    }


@router.get("/decline")
@_guest_route
def decline_form(caller: Guest) -> Response:
    return _decline_page(caller, Form())


@router.post("/decline")
@_guest_route
def decline(caller: Guest, form: Posted) -> Response:
    with form:
        comment = form.read(GuestStep, "comment").comment
        return _send(caller, partial(guest_actions.decline, comment=comment))
    return _decline_page(caller, form)


def _decline_page(caller: Caller, form: Form) -> Response:
    view = _view(caller)
    if Status.REJECTED not in view.answers:
        raise guest_actions.overtaken()
    return _page(caller, "decline", view, form=form)


@router.get("/step")
@_guest_route
def step_form(caller: Guest, about: str = "", step: str = "") -> Response:
    return _step_page(caller, about, step)


@router.post("/step")
@_guest_route
def take_step(caller: Guest, form: Posted, about: str = "", step: str = "") -> Response:
    def take(tx: Transaction, view: GuestView, terms: GuestStep) -> Reply:
        option = guest_actions.step_to_take(view, about, step)
        require_as_shown(caller, [(view.thread, option, form.text("shown"))])
        return guest_actions.take_guests_step(tx, view, about, step, terms)

    with form:
        return _send(caller, partial(take, terms=form.read(GuestStep)))
    return _step_page(caller, about, step, form)


def _step_page(caller: Caller, about: str, step: str, form: Form | None = None) -> Response:
    view = _view(caller)
    option = guest_actions.step_to_take(view, about, step)
    assert option.commitment
    form = form or Form(quantity=option.commitment.goods(option.usual), stop=option.commitment.stop)
    return _page(caller, "step", view, form=form, option=option)


@router.get("/correct")
@_guest_route
def correction_form(caller: Guest, about: str = "") -> Response:
    return _correction_page(caller, about)


@router.post("/correct")
@_guest_route
def correct(caller: Guest, form: Posted, about: str = "") -> Response:
    def put_right(tx: Transaction, view: GuestView, terms: GuestStep) -> Reply:
        mistake = guest_actions.reply_to_correct(view, about)
        require_not_corrected_since(view.thread, mistake, form.text("corrections"))
        return guest_actions.correct_reply(tx, view, about, terms)

    with form:
        terms = form.read(GuestStep, "comment", quantity=0) if form.flag("void") else form.read(GuestStep)
        return _send(caller, partial(put_right, terms=terms))
    return _correction_page(caller, about, form)


def _correction_page(caller: Caller, about: str, form: Form | None = None) -> Response:
    view = _view(caller)
    mistake = guest_actions.reply_to_correct(view, about)
    offer = commitment_behind(view.thread, mistake) if has_quantity(mistake) else None
    said = view.thread.corrections.quantity(mistake)
    form = form or Form(quantity=offer.goods(said) if offer and said else None)
    return _page(caller, "correction", view, form=form, mistake=mistake, offer=offer)
