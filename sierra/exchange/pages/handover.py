"""Handover: who is dealing with a request, internal notes, the feed of activity and the printable summary."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from typing import Annotated

from fastapi import Query
from starlette.responses import Response

from sierra.exchange.approvals.models import pending_approvals
from sierra.exchange.approvals.wording import held_in_words
from sierra.exchange.handover.activity import Activity
from sierra.exchange.handover.assignments import assign, assignee_of, is_ours, possible_assignees
from sierra.exchange.handover.internal_notes import add_note, notes_on, notes_on_need
from sierra.exchange.handover.open_requests import OpenRequests
from sierra.exchange.internal_records import origin_of
from sierra.exchange.lifecycle.risk import quantities_at_risk
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.pages.hooks import Panel
from sierra.exchange.pages.request_detail import request_page
from sierra.exchange.pages.template_context import render
from sierra.exchange.request_display import request_path
from sierra.exchange.tracking.thread_lookup import get_thread
from sierra.i18n import N_, _
from sierra.web.access import Member, SignedIn
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.menu import MenuLink
from sierra.web.paging import paginate
from sierra.web.rendering import formatting
from sierra.web.routing import PageRouter

router = PageRouter(menu=[MenuLink(N_("Handover"), "/handover", order=5, group="more", also=("/activity",))])

_SHIFT_HOURS = 12
_HOURS = (4, 8, 12, 24, 48)
_MAX_HOURS = 24 * 14
_ROWS_A_PAGE = 200


def handover_panels(caller: Caller, thread: Thread) -> Iterator[Panel]:
    """Yield what a request's page shows to this site's own users alone."""
    store, uri = caller.store, thread.request.uri
    if not (caller.user and is_ours(store, uri)):
        return
    assignee = assignee_of(store, uri)
    yield Panel("exchange/handover/assignee.html", {"assignee": assignee}, "top")
    notes = [(note, origin_of(store, note)) for note in notes_on_need(store, uri)]
    colleagues = [name for name in possible_assignees(store) if name not in (assignee, caller.author)]
    context = {"notes": notes, "assignee": assignee, "colleagues": colleagues, "form": Form()}
    yield Panel("exchange/handover/notes.html", context, "side")


@router.post("/requests/assign")
def assign_request(caller: Member, form: Posted, request: str) -> Response:
    thread = get_thread(caller.store, request, caller.viewer)
    with form:
        with caller.write() as tx:
            assign(tx, request, form.text("assignee"), form.text("replaces"))
        return caller.redirect(request_path(caller.store, thread.request))
    refused = Form()
    refused.errors, refused.status = {"": " ".join(form.errors.values())}, form.status
    return request_page(caller, thread, refused)


@router.post("/internal-notes")
def write_note(caller: Member, form: Posted, request: str | None = None) -> Response:
    about = get_thread(caller.store, request, caller.viewer).request if request else None
    with form:
        with caller.write() as tx:
            add_note(tx, request or None, form.text("text"))
        target = request_path(caller.store, about) if about else "/handover"
        return caller.redirect(
            target, _("The note is saved. Only people who sign in to this site can read it.")
        )
    return render(caller, "handover/note_form", form=form, request=about)


@router.get("/activity")
def activity(caller: SignedIn) -> Response:
    return render(
        caller,
        "handover/activity",
        events=paginate(caller, Activity(caller.store, formatting.when, joined=True)),
    )


@router.get("/handover")
def summary(caller: SignedIn, hours: Annotated[int, Query(ge=1, le=_MAX_HOURS)] = _SHIFT_HOURS) -> Response:
    """Show all that is open and what happened in the last hours, fit to print."""
    store, now = caller.store, caller.store.clock()
    since = now - timedelta(hours=hours)
    with store.database.snapshot():
        written = (
            (note, origin_of(store, note)) for note in notes_on(store, None).where(request=None).page(20)
        )
        return render(
            caller,
            "handover/summary",
            form=Form(),
            now=now,
            since=since,
            hours=hours,
            hour_choices=_HOURS,
            shift_notes=[(note, origin) for note, origin in written if origin.at >= since],
            approvals=[
                (each, held_in_words(store, each.held()))
                for each in pending_approvals(store).page(_ROWS_A_PAGE)
            ],
            open_requests=paginate(caller, OpenRequests(store), _ROWS_A_PAGE, "open"),
            events=paginate(caller, Activity(store, formatting.when, since=since, joined=True), _ROWS_A_PAGE),
            origin_of=partial(origin_of, store),
            at_risk=quantities_at_risk,
        )
