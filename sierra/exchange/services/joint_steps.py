"""Taking one step for several lines of a request or an order. Each line gets an update of its own."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from sierra.errors import Conflict, Invalid
from sierra.exchange.lifecycle.allowed_steps import AllowedStep, steps_open_to
from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.messages import Request, Update
from sierra.exchange.lifecycle.steps import CANCEL, CONFIRM, RECEIVE, RELEASE, RETURN, WRITE_OFF
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.schemas.drafts import MAX_STEP_LINES, JointStepDraft, UpdateDraft
from sierra.exchange.services.message_composer import not_possible
from sierra.exchange.services.released_stock import left_to_send_back
from sierra.exchange.services.steps import take_allowed_step, take_step
from sierra.exchange.tracking.message_sentences import button_words
from sierra.exchange.tracking.thread_lookup import MAX_MOVEMENTS, find_thread, get_thread, job_of, order_of
from sierra.i18n import _, labelled
from sierra.stock.quantities import amount
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction


class OpenLine(NamedTuple):
    """A response that a step can be taken for now."""

    thread: Thread
    option: AllowedStep
    commitment: Commitment
    usual: Decimal
    """How much of the request the step would usually cover."""
    due: bool
    """Whether it is meant when no lines are named."""

    @property
    def uri(self) -> str:
        return self.commitment.response.uri


def threads_of_job(store: Store, thread: Thread) -> list[Thread]:
    """Return the threads of the requests of its order that went to the same sites."""
    job = job_of(store, thread.request)
    return [thread if each.uri == thread.request.uri else get_thread(store, each.uri) for each in job]


def others_to_cancel(store: Store, request: Request) -> list[Request]:
    """Return the other items of its order, for any supplier, that this site can cancel to some purpose."""
    threads = (get_thread(store, each.uri) for each in order_of(store, request) if each.uri != request.uri)
    return [
        thread.request
        for thread in threads
        if (thread.needed or thread.total("held"))
        and any(option.step is CANCEL for option in steps_open_to(thread, store.uri))
    ]


def open_lines(
    store: Store, threads: Iterable[Thread], step: str, supplier: str | None = None
) -> list[OpenLine]:
    """Return the lines that this site can take a step for."""
    return [
        line
        for thread in threads
        for line in lines_among(store, thread, steps_open_to(thread, store.uri), step, supplier)
    ]


def lines_among(
    store: Store, thread: Thread, options: Iterable[AllowedStep], step: str, supplier: str | None = None
) -> list[OpenLine]:
    """Return one request's lines for a step. No more offers are due to be confirmed than are needed."""
    lines: dict[str, OpenLine] = {}
    needed = thread.confirmable
    for option in options:
        if (it := option.commitment) and option.step.name == step and supplier in (None, it.supplier):
            usual, due = option.usual, True
            if option.step is CONFIRM:
                usual, due = min(usual, needed) or usual, needed > 0
                needed = max(needed - usual, NONE)
            elif option.step is RELEASE:
                usual, due = left_to_send_back(store, option), it.received > it.released
            elif option.step in (RECEIVE, RETURN):
                due = bool(it.in_transit if option.step is RECEIVE else it.coming_back)
            lines.setdefault(it.response.uri, OpenLine(thread, option, it, usual, due))
    return list(lines.values())


def due_among(lines: Sequence[OpenLine]) -> list[OpenLine]:
    """Return the lines that a step is due for, such as those on their way. If the other side has recorded none, all."""
    return [line for line in lines if line.due] or list(lines)


def take_joint_step(tx: Transaction, draft: JointStepDraft) -> list[Update]:
    """Take a step for the lines that are named, or for all that it is due for. All are recorded, or none is."""
    thread = find_thread(tx.store, draft.request)
    if thread is None:
        raise Invalid(fields={"request": _("There is no such request, or it is not shared with you.")})
    threads = threads_of_job(tx.store, thread) if draft.whole_order else [thread]
    possible = open_lines(tx.store, threads, draft.step, draft.supplier)
    if not possible:
        raise not_possible(tx.store, thread, draft.step)
    chosen = _named(threads, possible, draft) if draft.lines else _usual(possible, draft)
    updates: list[Update] = []
    for _request, lines in groupby(chosen, key=lambda each: each.line.thread.request.uri):
        updates += _take_for_one_request(tx, list(lines), draft)
    return updates


class _Chosen(NamedTuple):
    line: OpenLine
    place: int
    quantity: Decimal | None = None
    covers: Decimal | None = None
    into_stock: bool = False
    surplus: Decimal | None = None


def _usual(possible: list[OpenLine], draft: JointStepDraft) -> list[_Chosen]:
    due = due_among(possible)
    if len(due) > MAX_STEP_LINES:
        raise Conflict(_("One step can cover at most %(limit)s lines. Choose them.", limit=MAX_STEP_LINES))
    return [
        _Chosen(line, place, None, line.usual if line.option.step is CONFIRM else None, draft.into_stock)
        for place, line in enumerate(due)
    ]


def _named(threads: list[Thread], possible: list[OpenLine], draft: JointStepDraft) -> list[_Chosen]:
    """Return the named lines, a request at a time, refusing any that has moved on since the sender looked."""
    named = {line.response: (place, line) for place, line in enumerate(draft.lines or ())}
    if len(named) < len(draft.lines or ()):
        raise Invalid(fields={"lines": _("A line is named twice.")})
    still_open, overtaken = {line.uri: line.option.proposal for line in possible}, []
    for uri, (place, line) in named.items():
        proposal = still_open.get(uri)
        if uri not in still_open or (proposal and line.answers not in (None, proposal.uri)):
            known = next(filter(None, (thread.commitment(uri) for thread in threads)), None)
            if known is None:
                raise Invalid(
                    fields={f"lines.{place}.response": _("This is not a response to that request.")}
                )
            overtaken.append(known.item_name)
    if overtaken:
        raise Conflict(
            _(
                "“%(step)s” is not possible now for: %(items)s. Nothing was recorded.",
                step=button_words(draft.step),
                items=", ".join(overtaken),
            )
        )
    chosen = []
    for each in (each for each in possible if each.uri in named):
        place, line = named[each.uri]
        into_stock = draft.into_stock if line.into_stock is None else line.into_stock
        chosen.append(_Chosen(each, place, line.quantity, into_stock=into_stock, surplus=line.surplus))
    return chosen


def _take_for_one_request(tx: Transaction, chosen: list[_Chosen], draft: JointStepDraft) -> list[Update]:
    thread = chosen[0].line.thread
    together = _are_independent(chosen, draft)
    with tx.adding_many() if together else nullcontext():
        updates = list(_sent(tx, chosen, draft, together))
        if draft.step == CONFIRM.name and sum(each.quantity or NONE for each in updates) > thread.confirmable:
            raise Conflict(
                _(
                    "These lines come to more than the %(quantity)s still needed. Leave some out, or lower a quantity.",
                    quantity=amount(thread.confirmable, thread.request.unit),
                )
            )
    return updates


def _are_independent(chosen: list[_Chosen], draft: JointStepDraft) -> bool:
    """Return whether no line's step bears on another's, so that one look at the thread and one batch will do."""
    loans = [each.line.commitment for each in chosen]
    items = [loan.item for loan in loans if loan.item]
    # Each write-off of a loan is checked against the bookings that the one before has left.
    guarded = draft.step == WRITE_OFF.name and not all(loan.consumable for loan in loans)
    near_a_limit = len(chosen[0].line.thread.updates) + len(chosen) > MAX_MOVEMENTS
    return len(set(items)) == len(items) and not (guarded or near_a_limit)


def _sent(tx: Transaction, chosen: list[_Chosen], draft: JointStepDraft, together: bool) -> Iterator[Update]:
    terms = draft.model_dump(include={"step", "stop", "comment"})
    for line, place, quantity, covers, into_stock, surplus in chosen:
        about = {"request": line.thread.request.uri, "response": line.uri}
        update = UpdateDraft(
            **terms, **about, quantity=quantity, covers=covers, into_stock=into_stock, surplus=surplus
        )
        try:
            yield (
                take_allowed_step(tx, line.thread, line.option, update) if together else take_step(tx, update)
            )
        except Conflict as error:
            name = line.commitment.item_name
            raise Conflict(
                error.message if name in error.message else labelled(name, error.message)
            ) from None
        except Invalid as error:
            fields = {
                f"lines.{place}.{name}" if name == "quantity" else name: text
                for name, text in error.fields.items()
            }
            raise Invalid(fields=fields) from None
