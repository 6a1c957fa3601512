"""Taking a step in a request's life."""

from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import Annotated

from fastapi import Depends, Query
from starlette.responses import Response

from sierra.exchange.lifecycle.allowed_steps import AllowedStep, steps_open_to
from sierra.exchange.lifecycle.steps import ASK, CANCEL, NOTE, PROPOSALS, RECEIVE, RELEASE, WRITE_OFF
from sierra.exchange.pages.receipt_form import fill_receipt, fill_release, read_stock_fields, stock_choices
from sierra.exchange.pages.request_detail import overtaken_page
from sierra.exchange.pages.stale_steps import require_as_shown, require_nothing_sent_since
from sierra.exchange.pages.template_context import render
from sierra.exchange.request_display import request_path
from sierra.exchange.route_holding import may_await_approval
from sierra.exchange.schemas.drafts import UpdateDraft
from sierra.exchange.services.joint_steps import others_to_cancel
from sierra.exchange.services.released_stock import left_to_send_back
from sierra.exchange.services.steps import question_meant, take_step
from sierra.exchange.services.unit_conversion import units_for
from sierra.exchange.tracking.message_sentences import narrate
from sierra.exchange.tracking.thread_lookup import get_thread, job_reference
from sierra.i18n import _
from sierra.storage.store import Store
from sierra.web.access import Member
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.rendering import formatting
from sierra.web.routing import PageRouter

router = PageRouter("/requests")

_FIELDS = ("quantity", "unit", "surplus", "stop", "comment", "topic")


@dataclass(frozen=True)
class ChosenStep:
    """The step that a link or a button names."""

    request: str
    step: str
    response: str | None = None
    answers: str | None = None

    def names(self, option: AllowedStep) -> bool:
        return (
            option.step.name == self.step
            and (option.commitment is None or option.commitment.response.uri == self.response)
            and (option.proposal is None or self.answers in (None, option.proposal.uri))
        )


@router.get("/step")
def step_form(
    caller: Member,
    chosen: Annotated[ChosenStep, Depends()],
    load: Annotated[Decimal | None, Query(gt=0, lt=10**15, decimal_places=12)] = None,
) -> Response:
    """Show a step's form. `load` is the quantity on a dispatch note, which may be one of several on their way."""
    return _step_page(caller, chosen, load=load)


@router.post("/step")
@may_await_approval
def take(caller: Member, form: Posted, chosen: Annotated[ChosenStep, Depends()]) -> Response:
    with form:
        draft = form.read(UpdateDraft, *_FIELDS, **asdict(chosen), **read_stock_fields(form, chosen.step))
        with caller.write() as tx:
            if shown := form.text("shown"):
                before = get_thread(tx.store, chosen.request)
                options = filter(chosen.names, steps_open_to(before, tx.store.uri))
                require_as_shown(caller, ((before, option, shown) for option in options))
            if chosen.step == CANCEL.name:
                require_nothing_sent_since(tx.store, chosen.request, form.text("loads"))
            update = take_step(tx, draft)
            thread = get_thread(tx.store, chosen.request)
            if chosen.step == CANCEL.name and form.flag("whole_order"):
                for other in others_to_cancel(tx.store, thread.request):
                    take_step(tx, draft.model_copy(update={"request": other.uri}))
        message = _(
            "That has been recorded: %(step)s. Its reference is %(reference)s.",
            step=narrate(caller.store, thread, update, formatting.when),
            reference=job_reference(caller.store, thread.request),
        )
        return caller.redirect(request_path(caller.store, thread.request), message)
    return _step_page(caller, chosen, form)


def _step_page(
    caller: Caller, chosen: ChosenStep, form: Form | None = None, load: Decimal | None = None
) -> Response:
    thread = get_thread(caller.store, chosen.request, caller.viewer)
    options = [option for option in steps_open_to(thread, caller.store.uri) if chosen.names(option)]
    if not options:
        return overtaken_page(caller, thread, chosen.step)
    # As in the operation, this site speaks for itself where it can.
    option = next((option for option in options if option.party == caller.store.uri), options[0])
    stop = option.commitment.stop if option.commitment and option.step in PROPOSALS else None
    question = question_meant(thread, option.party, chosen.response, chosen.answers)
    if form is None:
        quantity = _likeliest(caller.store, option)
        if load and option.commitment:
            quantity = min(load, option.commitment.goods(option.most) + option.surplus)
        form = Form(quantity=quantity, stop=stop, topic="information")
        if option.commitment and quantity and option.step is RELEASE:
            fill_release(form, caller.store, option.commitment, quantity)
    if option.commitment and option.step is RECEIVE:
        fill_receipt(form, caller.store, thread, option.commitment)
    return render(
        caller,
        "step",
        form=form,
        units=units_for(option.commitment) if option.commitment else [],
        stock=stock_choices(caller.store, thread, option),
        thread=thread,
        rest_of_order=others_to_cancel(caller.store, thread.request) if option.step is CANCEL else [],
        option=option,
        scanned=bool(load),
        dated=option.step in PROPOSALS,
        remark=option.step in (ASK, NOTE),
        question=question if option.step is NOTE else None,
    )


def _likeliest(store: Store, option: AllowedStep) -> Decimal:
    """Return the goods to suggest. A write-off is only of what never arrived or has not been sent back."""
    loan, likeliest = option.commitment, option.usual
    if loan and option.step is WRITE_OFF and not (loan.consumable and loan.coming_back):
        missing = loan.untraced or (loan.in_transit if loan.shortfall else loan.out - loan.coming_back)
        likeliest = missing or likeliest
    elif option.step is RELEASE:
        likeliest = left_to_send_back(store, option)
    return loan.goods(likeliest) + option.surplus if loan else likeliest
