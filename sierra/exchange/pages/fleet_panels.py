"""The parts of a request's page that treat several lines, or the items of an order, as one job."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from sierra.exchange.costs.statements import cost_of_part
from sierra.exchange.lifecycle.allowed_steps import answers_open_to, room_for, steps_open_to
from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.steps import CONFIRM, DISPATCH, RECEIVE, RELEASE, RETURN, STEPS, Step
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.pages.line_fields import field_key
from sierra.exchange.pages.supplier_shares import Share
from sierra.exchange.schemas.drafts import MAX_STEP_LINES
from sierra.exchange.services.joint_steps import OpenLine, due_among, lines_among
from sierra.exchange.services.received_stock import proposes_stock
from sierra.exchange.tracking.message_sentences import name_of_lines
from sierra.exchange.tracking.thread_lookup import get_thread, job_of
from sierra.stock.models import Resource
from sierra.web.caller import Caller
from sierra.web.forms import Form

_USUAL_STEPS = (CONFIRM, DISPATCH, RECEIVE, RELEASE, RETURN)


class StepForm(NamedTuple):
    """The lines to tick for one step."""

    step: Step
    form: Form
    lines: list[OpenLine]
    places: dict[str, str | None]
    """Where each line is kept, by response."""
    into_stock: bool
    """Whether any of them would usually go into our stock."""
    left_out: int


def step_form(caller: Caller, lines: Sequence[OpenLine], form: Form | None = None) -> StepForm:
    """Return the form for a step. Unless it was sent, the lines that the step is due for are ticked."""
    step, form, store = lines[0].option.step, form or Form(), caller.store
    listed = sorted(lines, key=lambda line: not line.due)[:MAX_STEP_LINES]
    if "line" not in form.answers:
        form.fill("line", [line.uri for line in due_among(listed)])
        form.fill("into_stock", True)
    places = {}
    for line in listed:
        if (field := f"quantity-{field_key(line.uri)}") not in form.answers:
            form.fill(field, line.commitment.goods(line.usual))
        item = store.find(Resource, line.commitment.item or "", caller.viewer)
        places[line.uri] = item.place if item else None
    into_stock = step is RECEIVE and any(proposes_stock(store, it.thread, it.commitment) for it in listed)
    return StepForm(step, form, listed, places, into_stock, len(lines) - len(listed))


@dataclass(frozen=True)
class Fleet:
    """One supplier's part in a request, where that is several lines."""

    shares: list[Share]
    name: str
    expected: list[StepForm]
    """What would usually happen next. Each is one click."""
    others: list[Step]

    @property
    def commitments(self) -> list[Commitment]:
        return [share.commitment for share in self.shares]

    def total(self, *figures: str) -> Decimal:
        return sum((getattr(it, figure) for it in self.commitments for figure in figures), NONE)

    @property
    def cost(self) -> dict[str | None, Decimal]:
        """By currency."""
        costs: dict[str | None, Decimal] = defaultdict(Decimal)
        for it in self.commitments:
            if (it.promised or it.pending) and (cost := cost_of_part(it, it.quantity)) is not None:
                costs[it.price.currency] += cost
        return costs

    @property
    def periods(self) -> list[tuple[datetime, datetime | None]]:
        return list(dict.fromkeys((it.start, it.stop) for it in self.commitments))

    @property
    def due_back(self) -> datetime | None:
        """The earliest end among the loans that are out, and not on their way back."""
        out = (it for it in self.commitments if it.out > it.coming_back and not it.consumable)
        return min((it.stop for it in out if it.stop), default=None)

    @property
    def proposals(self) -> set[str]:
        return {proposal.uri for it in self.commitments if it.on_loan for proposal in it.proposals}

    @property
    def needs_a_look(self) -> bool:
        """Whether some line has a warning of its own, which must not be folded away."""
        return any(
            it.lost or it.disputed or it.surplus or it.taken or it.units_clash or it.shortfall
            for it in self.commitments
        )


def cards(caller: Caller, thread: Thread, shares: list[Share]) -> list[Share | Fleet]:
    """Return the shares, with those of a supplier that sends several lines joined into one."""
    by_supplier: dict[str, list[Share]] = defaultdict(list)
    for share in shares:
        by_supplier[share.commitment.supplier].append(share)
    joined: list[Share | Fleet] = []
    for theirs in by_supplier.values():
        several = len({share.commitment.item for share in theirs}) > 1
        joined += [_fleet(caller, thread, theirs, len(joined))] if several else theirs
    return joined


def _fleet(caller: Caller, thread: Thread, shares: list[Share], place: int) -> Fleet:
    usual = [option for share in shares for option in share.expected if option.most]
    possible = {option.step for share in shares for option in (*share.expected, *share.others)}
    expected = []
    for step in _USUAL_STEPS:
        if lines := lines_among(caller.store, thread, usual, step.name):
            expected.append(step_form(caller, lines))
            expected[-1].form.prefix = f"{step.name}-{place}-"
            possible.remove(step)
    name = name_of_lines(
        caller.store, thread.request, [share.commitment.response for share in shares], caller.viewer
    )
    return Fleet(shares, name, expected, [step for step in STEPS.values() if step in possible])


class Job(NamedTuple):
    """The items of an order that went to the same sites, and what can be done for several of them at once."""

    threads: list[Thread]
    answerable: bool
    steps: list[Step]


def can_be_supplied(thread: Thread, site: str) -> bool:
    return bool(answers_open_to(thread, site) and room_for(thread, site))


def job_panel(caller: Caller, thread: Thread) -> Job | None:
    store, request = caller.store, thread.request
    job = job_of(store, request, caller.viewer)
    if len(job) < 2 or not caller.user or store.uri not in (request.site, *request.sites):
        return None
    threads = [
        thread if each.uri == request.uri else get_thread(store, each.uri, caller.viewer) for each in job
    ]
    acting = threads if caller.is_member else []
    options = [(each, steps_open_to(each, store.uri)) for each in acting]

    def items_due(step: Step) -> int:
        found = (lines_among(store, each, open_now, step.name) for each, open_now in options)
        return sum(
            any(line.due and not (step is RELEASE and line.commitment.consumable) for line in lines)
            for lines in found
        )

    own_booking = request.sites == (request.party,)
    steps = (DISPATCH, RETURN) if own_booking else _USUAL_STEPS
    answerable = sum(can_be_supplied(each, store.uri) for each in acting) > 1
    return Job(threads, answerable, [step for step in steps if items_due(step) > 1])
