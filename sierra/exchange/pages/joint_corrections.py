"""Taking back an answer or a step that covered several lines."""

from starlette.responses import Response

from sierra.errors import Invalid
from sierra.exchange.lifecycle.correction_rules import may_be_corrected
from sierra.exchange.lifecycle.messages import Response as Answer
from sierra.exchange.lifecycle.messages import Update
from sierra.exchange.lifecycle.steps import CORRECT
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.lifecycle.timeline import sent_together
from sierra.exchange.pages.corrections import older_sites_warnings
from sierra.exchange.pages.request_detail import overtaken_page, request_page
from sierra.exchange.pages.stale_steps import corrected_among, require_quantities_as_sent
from sierra.exchange.pages.template_context import render
from sierra.exchange.request_display import request_path
from sierra.exchange.schemas.drafts import UpdateDraft
from sierra.exchange.services.steps import take_step
from sierra.exchange.tracking.message_sentences import narrate_lines
from sierra.exchange.tracking.thread_lookup import get_thread, job_reference
from sierra.i18n import _, ngettext
from sierra.web.access import Member
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.rendering import formatting
from sierra.web.routing import PageRouter

router = PageRouter("/requests")


@router.get("/take-back")
def take_back_form(caller: Member, request: str, action: str) -> Response:
    """`action` is any one of the messages that were sent together."""
    return _page(caller, request, action)


@router.post("/take-back")
def take_back(caller: Member, form: Posted, request: str, action: str) -> Response:
    with form:
        if not (ticked := list(dict.fromkeys(form.texts("line")))):
            raise Invalid(fields={"line": _("Tick at least one line.")})
        about = {"request": request, "step": CORRECT.name, "quantity": 0}
        with caller.write() as tx:
            thread = get_thread(tx.store, request)
            require_quantities_as_sent(thread, ticked)
            for uri in ticked:
                take_step(tx, form.read(UpdateDraft, "comment", corrects=uri, **about))
        message = ngettext(
            "That has been recorded for %(num)s line. The reference is %(reference)s.",
            "That has been recorded for %(num)s lines. The reference is %(reference)s.",
            len(ticked),
            reference=job_reference(caller.store, thread.request),
        )
        return caller.redirect(request_path(caller.store, thread.request), message)
    return _page(caller, request, action, form)


def _page(caller: Caller, request: str, action: str, form: Form | None = None) -> Response:
    store, thread = caller.store, get_thread(caller.store, request, caller.viewer)
    if form and corrected_among(thread, form.texts("line")):
        # A corrected line is no longer part of the action. The timeline shows it by itself.
        return request_page(caller, thread, form)
    sent = _sent_with(thread, action, store.uri)
    if not sent:
        return overtaken_page(caller, thread, CORRECT.name)
    promises = {each.uri: thread.commitment(getattr(each, "response", each.uri)) for each in sent}
    return render(
        caller,
        "take_back",
        form=form or Form(line=list(promises)),
        request=thread.request,
        told=narrate_lines(store, thread, sent, formatting.when),
        lines={uri: promise for uri, promise in promises.items() if promise},
        warnings=older_sites_warnings(store, sent[0]),
    )


def _sent_with(thread: Thread, uri: str, site: str) -> list[Answer | Update]:
    """Return the messages of one action that this site may still take back."""
    replies = (each for each in sent_together(thread, uri) if isinstance(each, Answer | Update))
    return [each for each in replies if thread.counts(each) and may_be_corrected(thread, each, site)]
