"""One form makes a request: for an item or as an open call, our own or written down from the telephone."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends
from starlette.responses import Response

from sierra.errors import Invalid
from sierra.exchange.lifecycle.messages import Offer, Request
from sierra.exchange.pages.line_fields import unit_change
from sierra.exchange.pages.request_fields import (
    TERMS,
    confirmation,
    follow_up_answers,
    free_now,
    kept_to_parties,
    read_organisation,
    render_terms,
    require_time_to_come,
    usual_terms,
)
from sierra.exchange.pages.template_context import Words
from sierra.exchange.route_holding import may_await_approval
from sierra.exchange.schemas.drafts import RequestDraft
from sierra.exchange.services.offers import party_named
from sierra.exchange.services.requests import make_request, sites_asked
from sierra.exchange.services.uncovered_needs import count_as_asked_elsewhere
from sierra.exchange.tracking.thread_lookup import get_thread
from sierra.i18n import _
from sierra.records.audience import Audience
from sierra.records.field_types import MAX_NAME_LENGTH
from sierra.stock.models import Resource
from sierra.stock.products import product_name
from sierra.stock.services.categories import Categories
from sierra.stock.units import require_clear
from sierra.web.access import Member
from sierra.web.caller import Caller, current_caller
from sierra.web.forms import Form, Posted
from sierra.web.forms.places import read_located
from sierra.web.routing import PageRouter

router = PageRouter("/requests")

_CALL = ("category", "item_name", "sites", "everyone")
_WHEN = ("start", "start_fold", "stop", "stop_fold")
_PREFILLED = ("category", "item_name", "quantity", "unit", "incident", "place", "position", *_WHEN)


@dataclass(frozen=True)
class FormSubject:
    """What the link to the form was about. With no item, it is an open call."""

    item: Resource | None
    replaces: Request | None
    offer: Offer | None
    phoned: bool
    any_line: bool
    """Whether it is for the product that `item` is a line of."""

    @property
    def name(self) -> str:
        return "" if self.item is None else product_name(self.item) if self.any_line else self.item.name


async def _subject(
    item: str = "", replaces: str = "", offer: str = "", phoned: bool = False, any_line: bool = False
) -> FormSubject:
    store, viewer = current_caller().store, current_caller().viewer
    old = store.get(Request, replaces, viewer) if replaces else None
    offered = store.get(Offer, offer, viewer) if offer else None
    # If that item has been withdrawn, or was never shared with us, its site gets an open call instead.
    inherited = next((earlier.item for earlier in (old, offered) if earlier and earlier.item), "")
    resource = store.get(Resource, item, viewer) if item else store.find(Resource, inherited, viewer)
    any_line = resource is not None and (any_line or bool(old and old.any_line))
    return FormSubject(resource, old, offered, phoned or bool(old and old.on_behalf_of), any_line)


About = Annotated[FormSubject, Depends(_subject)]


@router.get("/new")
def request_form(caller: Member, about: About, follows: str = "") -> Response:
    form = _first_answers(caller, about)
    form.answers |= follow_up_answers(caller, follows)
    for name in _PREFILLED:
        if name in caller.request.query_params:
            form.fill(name, caller.request.query_params[name])
    return _page(caller, form, about)


@router.post("/new")
@may_await_approval
def ask(caller: Member, form: Posted, about: About) -> Response:
    with form:
        draft = _read(caller, form, about)
        organisation = read_organisation(form) if about.phoned or form.text("organisation") else None
        # What was arranged by telephone, and our own use, may be written down afterwards.
        if not (organisation or (about.item and about.item.site == caller.store.uri)):
            require_time_to_come(caller.store, draft.stop)
        with caller.write() as tx:
            if organisation:
                party = party_named(tx, organisation, draft.contact if about.phoned else None).uri
                told = {"on_behalf_of": party} if about.phoned else {"sites": [*draft.sites, party]}
                draft = draft.model_copy(update=told)
            asked = () if about.phoned else sites_asked(tx.store, [draft])
            request = make_request(tx, kept_to_parties(tx.store, draft, asked))
            if earlier := form.text("follows"):
                count_as_asked_elsewhere(tx, earlier, [request])
        return confirmation(caller, [request])
    return _page(caller, form, about)


def _page(caller: Caller, form: Form, about: FormSubject) -> Response:
    free = about.item and free_now(caller, about.item, about.any_line)
    return render_terms(caller, "request_form", form, about=about, free=free)


def _read(caller: Caller, form: Form, about: FormSubject) -> RequestDraft:
    given = {
        "item": about.item and about.item.uri,
        "any_line": about.any_line,
        "replaces": about.replaces and about.replaces.uri,
        "offer": about.offer and about.offer.uri,
    }
    wanted = about.name or form.text("item_name")
    if not form.text("unit") and (changed := unit_change(form, "unit", about.item)):
        raise Invalid(fields={"quantity": changed})
    if not about.item:
        require_clear(form.text("unit"))
        categories = Categories(caller.store, caller.viewer)
        category = form.text("category") or categories.suggest(wanted)
        if not (category or wanted):
            raise Invalid(fields={"item_name": _("Say what you need.")})
        if not category:
            raise Invalid(fields={"category": _("Choose the nearest category.")})
        given["category"], wanted = category, wanted or categories.label(category)
    given["name"] = form.text("name") or wanted[:MAX_NAME_LENGTH]
    return read_located(
        form, RequestDraft, *TERMS, "quantity", "unit", *(() if about.item else _CALL), **given
    )


def _first_answers(caller: Caller, about: FormSubject) -> Form:
    if old := about.replaces:
        # A wide audience is chosen afresh, since a contact or a place may now be added.
        audience = old.audience if old.audience is Audience.ADDRESSEES else None
        organisation = old.on_behalf_of and Words(caller).party(old.on_behalf_of)
        extended = get_thread(caller.store, old.uri, caller.viewer).extended
        return Form(extended, audience=audience, organisation=organisation)
    terms = usual_terms(caller, loan=bool(about.item and not about.item.consumable))
    if not (offer := about.offer):
        return Form(terms, quantity=1, sites=list(Words(caller).unmuted))
    if offer.start or offer.stop:
        now = caller.store.clock()
        terms |= {"start": max(offer.start or now, now), "stop": offer.stop}
    taken = offer.model_dump(include={"quantity", "category", "unit", "exercise"})
    return Form(terms | taken, item_name=offer.name, sites=offer.party)
