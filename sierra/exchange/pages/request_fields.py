"""What the forms for requests, orders and answers share: their terms, the other party and the audience."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, TypeVar

from pydantic import BaseModel
from starlette.responses import Response

from sierra.errors import Invalid
from sierra.exchange.incidents.models import Incident
from sierra.exchange.incidents.services import current_incidents
from sierra.exchange.lifecycle.messages import Request
from sierra.exchange.pages.template_context import render
from sierra.exchange.schemas.drafts import AnswerDraft, OrderDraft, RequestDraft, ResponseDraft
from sierra.exchange.services.message_composer import plain_servers_among
from sierra.exchange.services.uncovered_needs import follow_up_terms
from sierra.exchange.tracking.request_lists import summary_of
from sierra.exchange.tracking.thread_lookup import get_thread, job_reference
from sierra.i18n import _, ngettext
from sierra.records.audience import Audience
from sierra.records.field_types import Name
from sierra.stock.models import Resource
from sierra.stock.products import product_key
from sierra.stock.services.product_lists import products_by_key
from sierra.storage.store import Store
from sierra.web.caller import Caller
from sierra.web.forms import Form
from sierra.web.forms.places import with_position

TERMS = ("name", "start", "stop", "priority", "contact", "incident", "comment", "audience", "exercise")


def usual_terms(caller: Caller, loan: bool = True) -> dict[str, object]:
    now = caller.store.clock()
    return {"start": now, "stop": now + timedelta(days=1) if loan else None, "priority": "routine"}


def follow_up_answers(caller: Caller, uri: str) -> dict[str, list[str]]:
    """Return a form's answers for asking elsewhere for what is not covered of a request, if anything is."""
    summary = summary_of(caller.store, uri) if uri else None
    if not (summary and summary.gap):
        return {}
    request = summary.request
    terms = follow_up_terms(caller.store, request)
    # Everyone is chosen afresh, since a contact or a place may now be added.
    if request.audience is Audience.PUBLIC:
        terms["audience"] = None
    wanted = {"q": request.item_name or request.name, "quantity": summary.gap.quantity, "unit": request.unit}
    return with_position(Form(terms | wanted, name=request.name, follows=uri)).answers


def require_time_to_come(store: Store, stop: datetime | None) -> None:
    """Refuse an end that has passed. It is a slip, and would put the request on nobody's list."""
    if stop and stop <= store.clock():
        raise Invalid(fields={"stop": _("That time has passed. Check the date.")})


def free_now(caller: Caller, item: Resource, any_line: bool) -> Decimal:
    """Return how much of a line is free now, or of its whole product."""
    key, now = product_key(item), caller.store.clock()
    product = products_by_key(caller.store, caller.viewer, [key]).get(key) if any_line else None
    return product.available if product else item.available(now, now)


def render_terms(caller: Caller, template: str, form: Form, **context: Any) -> Response:
    offered = current_incidents(caller.store, caller.viewer)
    # A request that is amended after its incident has ended still belongs to it.
    chosen = caller.store.find(Incident, form.text("incident"), caller.viewer)
    incidents = {
        incident.uri: _("%(name)s (exercise)", name=incident.name) if incident.exercise else incident.name
        for incident in ([*offered, chosen] if chosen else offered)
    }
    return render(caller, template, form=form, incidents=incidents, **context)


def confirmation(caller: Caller, requests: list[Request]) -> Response:
    """Give one reference for each supplier: that of the first item that it was asked for."""
    firsts: dict[tuple[str, ...], Request] = {}
    for request in requests:
        firsts.setdefault(request.sites, request)
    message = ngettext(
        "The request has been made. Its reference is %(references)s.",
        "%(num)s requests have been made. Their references are %(references)s.",
        len(firsts),
        references=", ".join(job_reference(caller.store, request) for request in firsts.values()),
    )
    return caller.redirect(requests[0].uri, message)


class _Named(BaseModel):
    organisation: Name


def read_organisation(form: Form) -> str:
    return form.read(_Named, "organisation").organisation


A = TypeVar("A", ResponseDraft, AnswerDraft)


def until_needed(store: Store, draft: A) -> A:
    """Give an answer that names no end the one that its page showed, which an extension may have moved."""
    stop = draft.stop or get_thread(store, draft.request).extended.stop
    return draft.model_copy(update={"stop": stop})


D = TypeVar("D", RequestDraft, OrderDraft, ResponseDraft, AnswerDraft)


def kept_to_parties(store: Store, draft: D, recipients: Iterable[str]) -> D:
    """Address a draft with a contact, place or cost to its parties alone, unless its author chose otherwise.

    A plain SPARQL server would then never see it, so there the author must choose.
    """
    others = [site for site in recipients if site != store.uri]
    if draft.audience or not draft.has_details or not others:
        return draft
    if plain := plain_servers_among(store, others):
        fault = _(
            "%(site)s can read only what is public. Choose who can see this, or leave out the contact, "
            "place and cost.",
            site=plain[0].name,
        )
        raise Invalid(fields={"audience": fault})
    return draft.model_copy(update={"audience": Audience.ADDRESSEES})
