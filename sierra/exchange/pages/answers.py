"""Answering a request, and writing down an answer that came by telephone."""

from starlette.responses import Response

from sierra.errors import Invalid
from sierra.exchange.lifecycle.allowed_steps import answers_open_to
from sierra.exchange.lifecycle.messages import Request, Status
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.pages.answer_form import chosen_unit_change
from sierra.exchange.pages.answer_lines import answered_in_words, send_ticked
from sierra.exchange.pages.money_fields import split_currency
from sierra.exchange.pages.request_detail import overtaken_page, request_page
from sierra.exchange.pages.request_fields import kept_to_parties, read_organisation, until_needed
from sierra.exchange.pages.stale_steps import require_not_answered_since
from sierra.exchange.pages.template_context import render
from sierra.exchange.route_holding import may_await_approval
from sierra.exchange.schemas.drafts import ResponseDraft
from sierra.exchange.services.offers import party_named
from sierra.exchange.services.responses import respond
from sierra.exchange.services.supply_matching import category_of
from sierra.exchange.tracking.message_sentences import narrate
from sierra.exchange.tracking.thread_lookup import get_thread, job_reference
from sierra.i18n import _
from sierra.stock.services.categories import Categories
from sierra.web.access import Member
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.rendering import formatting
from sierra.web.routing import PageRouter

router = PageRouter("/requests")

_REJECTION = ("status", "comment", "audience")
_PROMISE = (*_REJECTION, "quantity", "covers", "cost", "currency")
_TERMS_OF_LINES = (*_REJECTION, "cost", "currency", "also_fulfils", "start", "stop")


def _draft(form: Form, request: str, *more: str) -> ResponseDraft:
    if form.text("status") == Status.REJECTED:
        return form.read(ResponseDraft, *_REJECTION, request=request)
    split_currency(form)
    return form.read(ResponseDraft, *_PROMISE, *more, request=request)


def _sent(caller: Caller, request: str) -> Response:
    reference = job_reference(caller.store, caller.store.get(Request, request))
    message = _("The answer has been recorded. Its reference is %(reference)s.", reference=reference)
    return caller.redirect(request, message)


@router.post("/answer")
@may_await_approval
def answer(caller: Member, form: Posted, request: str) -> Response:
    """Send an answer. With no status, the user is looking for another resource to answer with."""
    status = form.text("status")
    unconfirmed = status == Status.REJECTED and not form.flag("confirmed")
    if form.flag("several") and status and status != Status.REJECTED:
        with form:
            split_currency(form)
            with caller.write() as tx:
                require_not_answered_since(tx.store, request, form.text("answered"))
                responses = send_ticked(tx, form, "line", request, *_TERMS_OF_LINES)
            reference = job_reference(caller.store, caller.store.get(Request, request))
            return caller.redirect(request, answered_in_words(responses, reference))
    elif status and not unconfirmed:
        with form:
            draft = _draft(form, request, "item", "also_fulfils", "start", "stop")
            with caller.write() as tx:
                require_not_answered_since(tx.store, request, form.text("answered"))
                if draft.item and (changed := chosen_unit_change(tx.store, form, request)):
                    raise Invalid(fields={"quantity": changed})
                answered = (tx.store.find(Request, uri) for uri in (request, *draft.also_fulfils))
                requesters = [each.site for each in answered if each]
                respond(tx, kept_to_parties(tx.store, until_needed(tx.store, draft), requesters))
            return _sent(caller, request)
    thread = get_thread(caller.store, request, caller.viewer)
    if status and status not in answers_open_to(thread, caller.store.uri):
        return overtaken_page(caller, thread, status)
    if status == Status.REJECTED:
        return render(caller, "rejection", form=form, request=thread.request)
    return request_page(caller, thread, form)


@router.get("/phoned-answer")
async def phoned_answer(caller: Member, request: str) -> Response:
    thread = get_thread(caller.store, request, caller.viewer)
    category = category_of(caller.store, caller.viewer, thread.request)
    used_up = category and Categories(caller.store, caller.viewer).usually_consumable(category)
    form = Form(
        status="accepted",
        quantity=thread.needed,
        unit=thread.request.unit,
        item_name=thread.request.item_name,
        consumable="true" if used_up else "false",
    )
    return _phoned_answer_page(caller, thread, form)


@router.post("/phoned-answer")
@may_await_approval
def log_phoned_answer(caller: Member, form: Posted, request: str) -> Response:
    with form:
        name, draft = read_organisation(form), _draft(form, request, "item_name", "unit", "consumable")
        with caller.write() as tx:
            require_not_answered_since(tx.store, request, form.text("answered"))
            draft = until_needed(tx.store, draft)
            respond(tx, draft.model_copy(update={"on_behalf_of": party_named(tx, name).uri}))
        return _sent(caller, request)
    return _phoned_answer_page(caller, get_thread(caller.store, request, caller.viewer), form)


def _phoned_answer_page(caller: Caller, thread: Thread, form: Form) -> Response:
    logged = [
        narrate(caller.store, thread, response, formatting.when)
        for response in thread.responses
        if response.on_behalf_of and response.site == caller.store.uri and thread.counts(response)
    ]
    return render(caller, "phoned_answer", form=form, thread=thread, request=thread.request, logged=logged)
