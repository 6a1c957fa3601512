"""A request's page: one timeline across all its sites, and only the steps that this user can take now."""

from collections.abc import Iterator
from decimal import Decimal

from starlette.responses import Response as Page

from sierra.exchange.lifecycle.allowed_steps import AllowedStep, steps_open_to
from sierra.exchange.lifecycle.approval_notes import is_approval_note
from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.correction_rules import may_be_corrected
from sierra.exchange.lifecycle.messages import Message, Request, Response, Update
from sierra.exchange.lifecycle.risk import is_risk_note, quantities_at_risk
from sierra.exchange.lifecycle.steps import CANCEL, DISPATCH
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.lifecycle.timeline import actions, timeline
from sierra.exchange.pages.answer_form import answer_form
from sierra.exchange.pages.fleet_panels import cards, job_panel
from sierra.exchange.pages.hooks import REQUEST_PANELS
from sierra.exchange.pages.live_updates import stamp
from sierra.exchange.pages.supplier_shares import shares_in
from sierra.exchange.pages.template_context import render
from sierra.exchange.schemas.objects import delivered_to
from sierra.exchange.services.corrections import telephone_warnings
from sierra.exchange.services.dropped_peers import dropped_peer_warnings
from sierra.exchange.services.message_composer import not_possible
from sierra.exchange.services.requests import warnings_for
from sierra.exchange.tracking.message_sentences import button_words, narrate, narrate_lines
from sierra.exchange.tracking.request_lists import summary_of
from sierra.exchange.tracking.thread_lookup import MAX_REPLIES, find_thread, get_thread, order_of
from sierra.i18n import _
from sierra.stock.services.shortfalls import Why, shortfalls
from sierra.storage.store import Store
from sierra.web.access import SignedIn
from sierra.web.caller import Caller
from sierra.web.forms import Form
from sierra.web.rendering import formatting
from sierra.web.routing import PageRouter

router = PageRouter("/requests")


@router.record_page(Request)
def show_request(caller: Caller, request: Request) -> Page:
    return request_page(caller, get_thread(caller.store, request.uri, caller.viewer))


@router.record_page(Response, Update)
def show_reply(caller: Caller, reply: Response | Update) -> Page:
    """Show a response or an update in its place on the request's timeline."""
    if thread := find_thread(caller.store, reply.request, caller.viewer):
        return request_page(caller, thread, shown=reply)
    return render(caller, "reply", reply=reply)


@router.get("/promised")
def show_promise(caller: SignedIn, uri: str) -> Page:
    """Show what we promised for a request that is no longer held here."""
    return request_page(caller, get_thread(caller.store, uri, caller.viewer))


def request_page(
    caller: Caller, thread: Thread, form: Form | None = None, shown: Response | Update | None = None
) -> Page:
    store, request = caller.store, thread.request
    options = steps_open_to(thread, store.uri) if caller.is_member else []
    related = store.select(Request, caller.viewer).from_site(request.site)
    ours = caller.user is not None and request.party == store.uri
    delivered = delivered_to(store, request) if ours else []
    answer = answer_form(caller, thread, store.uri, form) if caller.is_member else None
    site = store.uri if caller.user else None
    shares = shares_in(caller, thread, options)
    job = job_panel(caller, thread)
    messages = timeline(thread)
    sentences = {message.uri: narrate(store, thread, message, formatting.when) for message in messages}
    summary = summary_of(store, request.uri) if caller.user else None
    return render(
        caller,
        "request",
        stamp=stamp(store, request.uri),
        thread=thread,
        request=thread.extended,
        shown=shown or request,
        form=answer.form if answer else form,
        answer=answer,
        ours=ours,
        faults=thread.ignored_as_seen_by(site),
        whole=site is not None and thread.is_whole_at(site),
        party=site is not None and site in (request.site, *request.sites),
        too_long=site is not None and sum(update.site == site for update in thread.updates) > MAX_REPLIES,
        delivered=delivered,
        warnings=list(_warnings(store, thread)) if caller.user else [],
        shares=shares,
        cards=cards(caller, thread, shares),
        job=job,
        correctable={
            reply.uri
            for reply in (*thread.responses, *thread.updates)
            if caller.is_member and may_be_corrected(thread, reply, store.uri)
        },
        risks=list(_risks(caller, thread)),
        is_worded_by_site=lambda message: is_risk_note(message) or is_approval_note(message),
        options=[option for option in options if _is_worth_showing(option, thread)],
        questions=thread.questions_for(store.uri) if caller.user else [],
        panels=[item for panel in caller.hooks(REQUEST_PANELS) for item in panel(caller, thread)],
        sentences=sentences,
        summary=summary,
        entries=list(_entries(caller, thread, messages, sentences)),
        elsewhere=[
            line for line in order_of(store, request, caller.viewer) if line.sites != request.sites or not job
        ],
        replacement=related.linking(request.uri, "replaces").first(),
    )


def _entries(
    caller: Caller, thread: Thread, messages: list[Message], sentences: dict[str, str]
) -> Iterator[tuple[Message, str, list[tuple[Message, str, None]] | None]]:
    """Yield the timeline's entries. What one action sent is one entry, with its messages inside."""
    for sent in actions(thread, messages):
        inside = [(each, sentences[each.uri], None) for each in sent]
        joint = len(sent) > 1
        yield (
            (sent[0], narrate_lines(caller.store, thread, sent, formatting.when, caller.viewer), inside)
            if joint
            else inside[0]
        )


def _risks(caller: Caller, thread: Thread) -> Iterator[tuple[Commitment, Decimal, Why | None]]:
    """Yield each promise at risk, how much of it may not come, and for our own users the reason."""
    for response, quantity in quantities_at_risk(thread).items():
        if promise := thread.commitment(response):
            ours = caller.user and promise.supplier == caller.store.uri
            shortfall = shortfalls(caller.store, promise.item or "").get(response) if ours else None
            yield promise, quantity, shortfall.why if shortfall else None


def _warnings(store: Store, thread: Thread) -> Iterator[str]:
    yield from dropped_peer_warnings(store, thread)
    yield from telephone_warnings(store, thread.updates)
    if thread.request.party == store.uri:
        if thread.needed and not thread.responses:
            yield from warnings_for(store, thread.request)
        if any(step.request != thread.request.uri for step in thread.standing(DISPATCH.name)):
            yield _(
                "This load is shared with another organisation, and was dispatched for their request. "
                "Check with the supplier that it is coming to you."
            )
    elif thread.met_without(store.uri) and any(offer.pending for offer in thread.promises_of(store.uri)):
        yield _(
            "Our offer still holds stock, in case another falls through. Withdraw it to free the stock now."
        )


def overtaken_page(caller: Caller, thread: Thread, attempt: str) -> Page:
    """Show the request as it now stands, after an answer or a step that is no longer possible."""
    form = Form()
    form.add_error(not_possible(caller.store, thread, attempt, button_words))
    return request_page(caller, thread, form)


def _is_worth_showing(option: AllowedStep, thread: Thread) -> bool:
    """Return whether to offer a step on the whole request. Once all is sent, a cancel has nothing to free."""
    if option.step is CANCEL:
        return bool(thread.needed or thread.total("held") or not thread.total("sent"))
    return option.commitment is None
