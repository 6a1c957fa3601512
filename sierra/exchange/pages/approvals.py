"""What awaits approval, the decision on it, and the administrator's choice of what needs it."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from starlette.responses import Response

from sierra.exchange.approvals.models import (
    Approval,
    HeldMessages,
    Outcome,
    approvals_of,
    pending_approvals,
    refused_requests,
)
from sierra.exchange.approvals.policy import ApprovalPolicy, policy_of, set_policy
from sierra.exchange.approvals.wording import held_in_words, outcome_in_words
from sierra.exchange.internal_records import origin_of
from sierra.exchange.lifecycle.approval_notes import suppliers_awaiting_approval
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.pages.hooks import PageItem, Panel
from sierra.exchange.pages.template_context import render
from sierra.exchange.request_display import request_path
from sierra.exchange.schemas.approvals import ApprovalDecision
from sierra.exchange.services.approvals import decide, outcomes_open_to
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.i18n import N_, _, labelled
from sierra.web.access import Admin, Member, SignedIn
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.menu import MenuLink
from sierra.web.paging import paginate
from sierra.web.routing import PageRouter

router = PageRouter("/approvals", menu=[MenuLink(N_("Approval"), "/approvals/settings", 45, "admin")])

_DECIDED_SHOWN = 10


class ShownApproval(NamedTuple):
    record: Approval
    held: HeldMessages
    lines: list[str]
    status: str
    asked: datetime
    choices: list[Outcome]


def _shown(caller: Caller, approval: Approval) -> ShownApproval:
    store, held = caller.store, approval.held()
    choices = outcomes_open_to(store, approval, caller.account) if caller.can_change(approval) else []
    asked = origin_of(store, approval).at
    return ShownApproval(
        approval, held, held_in_words(store, held), outcome_in_words(approval), asked, choices
    )


def approval_panel(caller: Caller, thread: Thread) -> Iterator[Panel]:
    """Yield a request's approvals, and a notice of other sites' answers that await theirs."""
    if not caller.user:
        return
    approvals = [_shown(caller, each) for each in approvals_of(caller.store, thread.request.uri)]
    suppliers = [each for each in suppliers_awaiting_approval(thread) if each != caller.store.uri]
    if approvals or suppliers:
        yield Panel("exchange/approvals/panel.html", {"approvals": approvals, "suppliers": suppliers}, "top")


def refusals(caller: Caller) -> list[ShownApproval]:
    """Return the requests that were never sent, and whose needs nobody has dealt with."""
    return [_shown(caller, each) for each in refused_requests(caller.store)]


def approval_notice(caller: Caller) -> Iterator[PageItem]:
    if count := pending_approvals(caller.store).count():
        yield PageItem(labelled(_("Awaits approval"), str(count)), caller.url("/approvals"))


@router.get("")
def list_approvals(caller: SignedIn) -> Response:
    page = paginate(caller, pending_approvals(caller.store))
    settled = approvals_of(caller.store).filter("r.id NOT IN (SELECT id FROM pending_approvals)")
    return render(
        caller,
        "approvals/list",
        page=page,
        pending=[_shown(caller, each) for each in page],
        settled=[_shown(caller, each) for each in settled.newest_first().page(_DECIDED_SHOWN)],
    )


@router.record_page(Approval)
def show_approval(caller: Caller, approval: Approval, form: Form | None = None) -> Response:
    return render(caller, "approvals/approval", it=_shown(caller, approval), form=form or Form())


@router.post("/{slug}/decision")
def decide_approval(caller: Member, form: Posted, slug: str) -> Response:
    store, uri = caller.store, caller.store.uri_of(Approval, slug)
    with form:
        decision = form.read(ApprovalDecision, "outcome", "reason")
        with caller.write() as tx:
            approval = decide(tx, uri, caller.account, decision.outcome, decision.reason)
        thread = find_thread(store, approval.request or "")
        more = pending_approvals(store).count() and form.flag("from_list")
        target = request_path(store, thread.request) if thread and not more else "/approvals"
        sent = approval.outcome in (Outcome.APPROVED, Outcome.WENT_AHEAD)
        return caller.redirect(target, _("It has been sent.") if sent else _("It will not be sent."))
    return show_approval(caller, store.get_own(Approval, uri), form)


@router.post("/{slug}/clear")
def clear_refusal(caller: Member, slug: str) -> Response:
    """Take a refused request off the home page. If a colleague has done so already, nothing changes."""
    with caller.write() as tx:
        approval = tx.store.get_own(Approval, tx.store.uri_of(Approval, slug))
        if approval.leaves_a_need:
            tx.put(approval.changed(cleared_by=caller.account.name))
    return caller.redirect("/", _("Saved."))


@router.get("/settings")
def settings_form(caller: Admin) -> Response:
    return render(caller, "approvals/settings", form=Form(policy_of(caller.store)).for_editing())


@router.post("/settings")
def save_settings(caller: Admin, form: Posted) -> Response:
    with form:
        with caller.write() as tx:
            form.merge(Form(policy_of(tx.store)))
            set_policy(tx, form.read(ApprovalPolicy, *ApprovalPolicy.model_fields))
        return caller.redirect("/approvals/settings", _("Saved."))
    return render(caller, "approvals/settings", form=form)
