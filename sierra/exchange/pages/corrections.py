"""Correcting or voiding an answer or a step."""

from starlette.responses import Response

from sierra.errors import Conflict
from sierra.exchange.costs.statements import cost_of_part
from sierra.exchange.lifecycle.correction_rules import commitment_behind
from sierra.exchange.lifecycle.corrections import has_quantity
from sierra.exchange.lifecycle.messages import Reply, Update
from sierra.exchange.lifecycle.offline_party import sites_among
from sierra.exchange.lifecycle.steps import CORRECT, RECEIVE, RELEASE
from sierra.exchange.pages.money_fields import split_currency
from sierra.exchange.pages.request_detail import request_page
from sierra.exchange.pages.stale_steps import require_not_corrected_since
from sierra.exchange.pages.template_context import render
from sierra.exchange.request_display import request_path
from sierra.exchange.route_holding import may_await_approval
from sierra.exchange.schemas.drafts import UpdateDraft
from sierra.exchange.services.corrections import reply_to_correct, telephone_warning
from sierra.exchange.services.cost_corrections import correct_whole_cost, lines_of_answer
from sierra.exchange.services.steps import take_step
from sierra.exchange.tracking.message_sentences import narrate, narrate_lines
from sierra.exchange.tracking.thread_lookup import get_thread, job_reference
from sierra.federation.protocol_features import features_of
from sierra.i18n import _
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction
from sierra.web.access import Member
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.rendering import formatting
from sierra.web.routing import PageRouter

router = PageRouter("/requests")


@router.get("/correct")
def correction_form(caller: Member, request: str, corrects: str) -> Response:
    return _correction_page(caller, request, corrects)


@router.post("/correct")
@may_await_approval
def send(caller: Member, form: Posted, request: str, corrects: str) -> Response:
    with form:
        about = {"request": request, "step": CORRECT.name, "corrects": corrects}
        with caller.write() as tx:
            thread = get_thread(tx.store, request)
            mistake = reply_to_correct(tx.store, thread, corrects)
            require_not_corrected_since(thread, mistake, form.text("corrections"))
            sent = _correct(tx, form, about)
            thread = get_thread(tx.store, request)
        message = _(
            "That has been recorded: %(step)s. Its reference is %(reference)s.",
            step=narrate_lines(caller.store, thread, sent, formatting.when),
            reference=job_reference(caller.store, thread.request),
        )
        return caller.redirect(request_path(caller.store, thread.request), message)
    return _correction_page(caller, request, corrects, form)


def _correct(tx: Transaction, form: Form, about: dict[str, str]) -> list[Update]:
    """Do what the button that was pressed says."""
    if form.flag("void"):
        return [take_step(tx, form.read(UpdateDraft, "comment", quantity=0, **about))]
    if form.flag("reprice"):
        split_currency(form)
        draft = form.read(UpdateDraft, "cost", "currency", **about)
        return correct_whole_cost(tx, get_thread(tx.store, draft.request), draft)
    return [take_step(tx, form.read(UpdateDraft, "quantity", "surplus", "comment", **about))]


def _correction_page(caller: Caller, request: str, corrects: str, form: Form | None = None) -> Response:
    store, thread = caller.store, get_thread(caller.store, request, caller.viewer)
    try:
        target = reply_to_correct(store, thread, corrects)
    except Conflict as error:
        overtaken = Form()
        overtaken.add_error(error)
        return request_page(caller, thread, overtaken)
    promise = commitment_behind(thread, target) if has_quantity(target) else None
    latest = [target, *thread.corrections.of(target)][-1]
    quantity = promise.goods(latest.quantity) if promise and latest.quantity else None
    step, surplus = getattr(target, "step", None), getattr(latest, "surplus", None)
    lines = lines_of_answer(thread, promise) if promise and quantity and step is None else []
    costs = [cost for line in lines if (cost := cost_of_part(line, line.quantity)) is not None]
    currency = next(filter(None, (line.price.currency for line in lines)), None)
    # The page has two forms, and only one of them is sent.
    present = Form(quantity=quantity, surplus=surplus, cost=sum(costs) if costs else None, currency=currency)
    form = form or Form()
    form.answers = present.answers | form.answers
    return render(
        caller,
        "correction",
        form=form,
        priced_lines=len(lines),
        request=thread.request,
        told=[narrate(store, thread, each, formatting.when) for each in dict.fromkeys([target, latest])],
        target=target,
        corrections=len(thread.corrections.of(target)),
        promise=promise,
        has_surplus=step == RECEIVE.name or (step == RELEASE.name and promise and promise.surplus),
        is_void=thread.corrections.is_void(target),
        warnings=older_sites_warnings(store, target),
    )


def older_sites_warnings(store: Store, mistake: Reply) -> list[str]:
    """Return whom to telephone about a correction, since their site would ignore it."""
    older = (site for site in sites_among(mistake.to) if CORRECT.name not in features_of(store, site))
    return [telephone_warning(store, site) for site in older]
