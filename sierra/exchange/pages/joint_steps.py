"""Taking one step for several lines of a request or an order."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated

from fastapi import Depends
from starlette.responses import Response

from sierra.errors import Invalid
from sierra.exchange.lifecycle.steps import PROPOSALS, RECEIVE
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.pages.fleet_panels import step_form
from sierra.exchange.pages.line_fields import errors_by_line, field_key
from sierra.exchange.pages.receipt_codes import read_load
from sierra.exchange.pages.request_detail import overtaken_page
from sierra.exchange.pages.stale_steps import require_as_shown
from sierra.exchange.pages.template_context import render
from sierra.exchange.request_display import request_path
from sierra.exchange.route_holding import may_await_approval
from sierra.exchange.schemas.drafts import JointStepDraft, JointStepName
from sierra.exchange.services.joint_steps import OpenLine, open_lines, take_joint_step, threads_of_job
from sierra.exchange.services.received_stock import proposes_stock
from sierra.exchange.tracking.message_sentences import narrate_lines
from sierra.exchange.tracking.thread_lookup import get_thread, job_reference
from sierra.i18n import _, ngettext
from sierra.storage.store import Store
from sierra.web.access import Member
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.rendering import formatting
from sierra.web.routing import PageRouter

router = PageRouter("/requests")


@dataclass(frozen=True)
class ChosenLines:
    """The step that a link or a button names, and whose lines it is for."""

    request: str
    step: JointStepName
    supplier: str | None = None
    whole_order: bool = False

    def threads(self, store: Store) -> list[Thread]:
        thread = get_thread(store, self.request)
        return threads_of_job(store, thread) if self.whole_order else [thread]


Chosen = Annotated[ChosenLines, Depends()]


@router.get("/steps")
def joint_step_form(caller: Member, chosen: Chosen, load: str = "") -> Response:
    """Show a step's form. `load` is what a dispatch note lists, which may be only part of what is on its way."""
    return _page(caller, chosen, load=load)


@router.post("/steps")
@may_await_approval
def take_for_lines(caller: Member, form: Posted, chosen: Chosen) -> Response:
    with form:
        ticked = {field_key(uri): uri for uri in form.texts("line")}
        if not ticked:
            raise Invalid(fields={"line": _("Tick at least one line.")})
        with errors_by_line("lines", list(ticked)), caller.write() as tx:
            possible = open_lines(tx.store, chosen.threads(tx.store), chosen.step, chosen.supplier)
            shown = {uri: form.text(f"shown-{key}") for key, uri in ticked.items()}
            require_as_shown(caller, ((it.thread, it.option, shown.get(it.uri, "")) for it in possible))
            stocked = _for_stock(tx.store, chosen) if form.flag("into_stock") else set()
            lines = [
                {
                    "response": uri,
                    "quantity": form.number(f"quantity-{key}"),
                    "surplus": form.number(f"surplus-{key}") or None,
                    "answers": form.text(f"answers-{key}") or None,
                    "into_stock": uri in stocked,
                }
                for key, uri in ticked.items()
            ]
            updates = take_joint_step(
                tx, form.read(JointStepDraft, "stop", "comment", lines=lines, **vars(chosen))
            )
            thread = get_thread(tx.store, chosen.request)
        if chosen.whole_order:
            message = ngettext(
                "That has been recorded for %(num)s line. The reference is %(reference)s.",
                "That has been recorded for %(num)s lines. The reference is %(reference)s.",
                len(updates),
                reference=job_reference(caller.store, thread.request),
            )
        else:
            message = _(
                "That has been recorded: %(step)s. Its reference is %(reference)s.",
                step=narrate_lines(caller.store, thread, updates, formatting.when),
                reference=job_reference(caller.store, thread.request),
            )
        return caller.redirect(request_path(caller.store, thread.request), message)
    return _page(caller, chosen, form)


def _for_stock(store: Store, chosen: ChosenLines) -> set[str]:
    """Return the responses that “Add to our stock” is about. An order's borrowed equipment stays out."""
    threads = chosen.threads(store) if chosen.step == RECEIVE.name else []
    return {it.response.uri for each in threads for it in each.commitments if proposes_stock(store, each, it)}


def _page(caller: Caller, chosen: ChosenLines, form: Form | None = None, load: str = "") -> Response:
    thread = get_thread(caller.store, chosen.request, caller.viewer)
    lines = open_lines(caller.store, chosen.threads(caller.store), chosen.step, chosen.supplier)
    if not lines:
        return overtaken_page(caller, thread, chosen.step)
    dated = lines[0].option.step in PROPOSALS
    form = form or Form(stop=lines[0].commitment.stop if dated else None)
    if load:
        _tick_load(form, lines, read_load(load))
    shown = step_form(caller, lines, form)
    return render(
        caller, "joint_step", form=form, shown=shown, request=thread.request, dated=dated, scanned=bool(load)
    )


def _tick_load(form: Form, lines: list[OpenLine], load: dict[str, Decimal]) -> None:
    loaded = [line for line in lines if line.commitment.response.reference in load]
    form.fill("line", [line.uri for line in loaded])
    form.fill("into_stock", True)
    for line in loaded:
        most = line.commitment.goods(line.option.most)
        form.fill(f"quantity-{field_key(line.uri)}", min(load[line.commitment.response.reference], most))
