"""Offers that nobody asked for."""

from starlette.responses import Response

from sierra.exchange.lifecycle.messages import Offer
from sierra.exchange.pages.request_fields import read_organisation
from sierra.exchange.pages.template_context import Words, render
from sierra.exchange.schemas.drafts import OfferDraft
from sierra.exchange.services.offers import make_offer, offers_in, party_named, withdraw_offer
from sierra.exchange.tracking.request_lists import Box
from sierra.i18n import N_, _
from sierra.stock.models import Resource
from sierra.stock.pages.stale_forms import note_line, require_unit_shown
from sierra.stock.units import require_clear
from sierra.web.access import Member, SignedIn
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.menu import MenuLink
from sierra.web.paging import paginate
from sierra.web.routing import PageRouter

router = PageRouter(menu=[MenuLink(N_("Offers"), "/offers", order=30)])

_FIELDS = ("quantity", "start", "stop", "comment", "exercise")


@router.get("/offers")
async def offers(caller: SignedIn, box: Box = "incoming") -> Response:
    return render(
        caller, "offers", box=box, page=paginate(caller, offers_in(caller.store, caller.viewer, box))
    )


@router.record_page(Offer)
async def show_offer(caller: Caller, offer: Offer) -> Response:
    return render(caller, "offer", offer=offer)


@router.get("/offers/new")
async def offer_form(caller: Member, item: str = "") -> Response:
    """Show the form for an offer. With no item, it writes down one that came by telephone."""
    form = Form(quantity=1, sites=list(Words(caller).unmuted))
    if item:
        note_line(form, caller.store, caller.store.get_own(Resource, item))
    return _page(caller, form, item)


@router.post("/offers/new")
def send_offer(caller: Member, form: Posted, item: str = "") -> Response:
    with form:
        organisation = None if item else read_organisation(form)
        more = ("sites", "audience") if item else ("name", "category", "unit")
        draft = form.read(OfferDraft, *_FIELDS, *more, item=item or None)
        require_clear(draft.unit)
        with caller.write() as tx:
            if item:
                require_unit_shown(form, tx.store, tx.store.get_own(Resource, item))
            if organisation:
                draft = draft.model_copy(update={"on_behalf_of": party_named(tx, organisation).uri})
            offer = make_offer(tx, draft)
        return caller.redirect(
            offer.uri, _("That has been recorded. Its reference is %(reference)s.", reference=offer.reference)
        )
    return _page(caller, form, item)


@router.post("/offers/{slug}/withdraw")
def withdraw(caller: Member, slug: str) -> Response:
    with caller.write() as tx:
        withdraw_offer(tx, tx.store.uri_of(Offer, slug))
    return caller.redirect("/offers", _("The offer has been withdrawn."))


def _page(caller: Caller, form: Form, item: str) -> Response:
    return render(
        caller, "offer_form", form=form, item=caller.store.get_own(Resource, item) if item else None
    )
