"""Taking a step in a request's life."""

from starlette.responses import Response

from sierra.exchange.lifecycle.options import steps_open_to
from sierra.exchange.lifecycle.steps import ASK, NOTE, PROPOSALS
from sierra.exchange.operations.drafts import UpdateDraft
from sierra.exchange.operations.refusals import refusal
from sierra.exchange.operations.updating import take_step
from sierra.exchange.tracking.narration import button_words
from sierra.exchange.tracking.threads import get_thread
from sierra.i18n import _
from sierra.web.access import Member
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.pages.exchange.request import request_page
from sierra.web.pages.exchange.words import render
from sierra.web.routing import PageRouter

router = PageRouter("/requests")


@router.get("/step")
def step_form(caller: Member, request: str, step: str, response: str | None = None) -> Response:
    return _step_page(caller, request, step, response)


@router.post("/step")
def take(caller: Member, form: Posted, request: str, step: str, response: str | None = None) -> Response:
    with form:
        about = {"request": request, "step": step, "response": response}
        draft = form.read(UpdateDraft, "quantity", "stop", "comment", "topic", **about)
        with caller.write() as tx:
            update = take_step(tx, draft)
        message = _("That has been recorded. Its reference is %(reference)s.", reference=update.reference)
        return caller.redirect(request, message)
    return _step_page(caller, request, step, response, form)


def _step_page(
    caller: Caller, request: str, step: str, response: str | None, form: Form | None = None
) -> Response:
    """A step that has been overtaken leads back to the request, as it now stands."""
    thread = get_thread(caller.store, request, caller.viewer)
    for option in steps_open_to(thread, caller.store.uri):
        commitment = option.commitment
        if option.step.name == step and (commitment is None or commitment.response.uri == response):
            stop = commitment.stop if commitment and option.step in PROPOSALS else None
            return render(
                caller,
                "step",
                form=form or Form(quantity=option.usual, stop=stop, topic="information"),
                thread=thread,
                option=option,
                dated=option.step in PROPOSALS,
                remark=option.step in (ASK, NOTE),
            )
    overtaken = Form()
    overtaken.refuse(refusal(caller.store, thread, step, button_words))
    return request_page(caller, thread, overtaken)
