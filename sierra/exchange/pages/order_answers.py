"""Answering all the items of an order on one form."""

from collections import defaultdict
from decimal import Decimal

from starlette.responses import Response

from sierra.errors import Invalid
from sierra.exchange.lifecycle.allowed_steps import answers_open_to, room_for
from sierra.exchange.lifecycle.messages import Status
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.pages.answer_lines import answered_in_words, line_choices, send_ticked, tick
from sierra.exchange.pages.fleet_panels import can_be_supplied
from sierra.exchange.pages.line_fields import field_key
from sierra.exchange.pages.request_detail import overtaken_page
from sierra.exchange.pages.stale_steps import answers_given, require_not_answered_since
from sierra.exchange.pages.template_context import render
from sierra.exchange.request_display import request_path
from sierra.exchange.route_holding import may_await_approval
from sierra.exchange.services.joint_answers import free_lines, likeliest_product, propose_lines
from sierra.exchange.services.joint_steps import threads_of_job
from sierra.exchange.tracking.thread_lookup import get_thread
from sierra.i18n import _
from sierra.web.access import Member
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.routing import PageRouter

router = PageRouter("/orders")


@router.get("/answer")
def order_answer_form(caller: Member, request: str) -> Response:
    return _page(caller, request, Form())


@router.post("/answer")
@may_await_approval
def answer_order(caller: Member, form: Posted, request: str) -> Response:
    """Send every ticked line, or none. An item with no tick is left to be answered later."""
    with form:
        with caller.write() as tx:
            job = threads_of_job(tx.store, get_thread(tx.store, request, caller.viewer))
            ticked = [thread for thread in job if form.texts(_field(thread))]
            for thread in ticked:
                shown = form.text(f"answered-{_field(thread)}")
                require_not_answered_since(tx.store, thread.request.uri, shown)
            responses = [
                response
                for thread in ticked
                for response in send_ticked(
                    tx,
                    form,
                    _field(thread),
                    thread.request.uri,
                    "comment",
                    status=_status(thread, tx.store.uri),
                )
            ]
            if not responses:
                raise Invalid(_("Tick at least one line."))
        first = job[0].request
        return caller.redirect(
            request_path(caller.store, first), answered_in_words(responses, first.reference)
        )
    return _page(caller, request, form)


def _field(thread: Thread) -> str:
    return f"line-{field_key(thread.request.uri)}"


def _status(thread: Thread, site: str) -> Status:
    """Return the firmest answer that can be given. An open call takes only offers."""
    return Status.OFFERED if Status.ACCEPTED not in answers_open_to(thread, site) else Status.ACCEPTED


def _page(caller: Caller, request: str, form: Form) -> Response:
    store, opened = caller.store, get_thread(caller.store, request, caller.viewer)
    job = threads_of_job(store, opened)
    waiting = [thread for thread in job if can_be_supplied(thread, store.uri)]
    if not waiting:
        return overtaken_page(caller, opened, Status.ACCEPTED)
    items = []
    spoken_for: dict[str, Decimal] = defaultdict(Decimal)
    for thread in waiting:
        asked, room, field = thread.extended, room_for(thread, store.uri), _field(thread)
        like = likeliest_product(store, asked)
        if like and field not in form.answers:
            proposed = propose_lines(asked, room, free_lines(store, asked, like), spoken_for)
            tick(form, field, asked, proposed)
            for each in proposed:
                spoken_for[each.line.uri] += each.quantity
        items.append(line_choices(store, form, field, asked, room, like))
    binding = all(_status(thread, store.uri) is Status.ACCEPTED for thread in waiting)
    answered = {f"answered-{_field(thread)}": answers_given(store, thread) for thread in waiting}
    return render(
        caller,
        "order_answer",
        form=form,
        request=job[0].request,
        items=items,
        binding=binding,
        answered=answered,
    )
