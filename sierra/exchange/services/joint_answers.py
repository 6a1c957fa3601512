"""Answering a request from several lines of stock at once. Each line is a response of its own."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from sierra.errors import Conflict, Invalid
from sierra.exchange.lifecycle.allowed_steps import room_for
from sierra.exchange.lifecycle.commitment import NONE
from sierra.exchange.lifecycle.messages import Request, Response, Status
from sierra.exchange.schemas.drafts import MAX_ANSWER_LINES, AnswerDraft, AnswerLine, ResponseDraft
from sierra.exchange.services.message_composer import known, own_resource
from sierra.exchange.services.pricing import shared_out
from sierra.exchange.services.responses import require_room, send_response, thread_to_answer
from sierra.exchange.services.supply_matching import matching_own
from sierra.exchange.services.unit_conversion import covered_by_one, supply_in
from sierra.i18n import _
from sierra.records.audience import SITE_ITSELF
from sierra.stock.models import Resource
from sierra.stock.quantities import amount
from sierra.stock.services.bookings import free_between
from sierra.stock.services.product_lists import lines_like
from sierra.stock.units import pack_of, rescale
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction


class ProposedLine(NamedTuple):
    """How much of one of our lines to send."""

    line: Resource
    free: Decimal
    quantity: Decimal
    covers: Decimal


def free_lines(
    store: Store,
    request: Request,
    like: Resource,
    start: datetime | None = None,
    stop: datetime | None = None,
) -> Iterator[tuple[Resource, Decimal]]:
    """Yield our lines of a product with what each has free: the one asked for, the first to expire, the nearest."""
    lines = lines_like(store.select(Resource, SITE_ITSELF).own(), like)
    if request.point:
        nearest = lines.nearest_to(request.point).order
        lines = replace(lines, order=f"json_extract(r.data, '$.expires') NULLS LAST, {nearest}")
    if request.item and not request.any_line:
        lines = replace(lines, order=f"r.uri != ?, {lines.order}", order_values=(request.item,))
    for line in lines:
        if free := free_for(store, line, start or request.start, stop or request.stop):
            yield line, free


def free_for(store: Store, line: Resource, start: datetime, stop: datetime | None) -> Decimal:
    """Return how much of our line can be promised for a time. What is used up must stay free for good."""
    return free_between(store, line, start, None if line.consumable else stop)


def likeliest_product(store: Store, request: Request) -> Resource | None:
    """Return a line of the product that we would answer with: the one asked for, or else the best match."""
    asked = store.find(Resource, request.item or "")
    if asked and asked.site == store.uri:
        return asked
    return next((match.resource for match in matching_own(store, SITE_ITSELF, request)), None)


def propose_lines(
    request: Request,
    room: Decimal,
    lines: Iterator[tuple[Resource, Decimal]],
    spoken_for: Mapping[str, Decimal] | None = None,
) -> list[ProposedLine]:
    """Take from these lines in turn until the need is met, leaving alone what other items of an order will take."""
    proposed: list[ProposedLine] = []
    while room > 0 and len(proposed) < MAX_ANSWER_LINES and (found := next(lines, None)):
        line, free = found[0], found[1] - (spoken_for or {}).get(found[0].uri, NONE)
        if free > 0 and (factor := covered_by_one(request, line.unit, pack_of(line))):
            enough = rescale(room, 1 / factor)
            quantity, covers = (enough, room) if enough <= free else (free, rescale(free, factor))
            if quantity and covers:
                proposed.append(ProposedLine(line, free, quantity, covers))
                room -= covers
    return proposed


def proposal_for(
    store: Store, request: Request, room: Decimal, start: datetime | None = None, stop: datetime | None = None
) -> list[ProposedLine]:
    """Return the lines that we would send for what is still needed."""
    like = likeliest_product(store, request) if room else None
    return propose_lines(request, room, free_lines(store, request, like, start, stop)) if like else []


def answer_with_lines(tx: Transaction, draft: AnswerDraft) -> list[Response]:
    """Accept or offer several lines. All of them are booked, or none is."""
    store = tx.store
    thread = thread_to_answer(store, draft.request, store.uri, draft.status)
    request, room = thread.request, room_for(thread, store.uri)
    lines = draft.lines or _as_lines(proposal_for(store, request, room, draft.start, draft.stop))
    if not lines:
        raise Conflict(_("Nothing that fits is free for that time. Choose the lines, or reject the request."))
    require_room(store, thread, len(lines))
    planned = list(_planned(store, request, draft, lines, room))
    costs = shared_out(draft.cost, [covers for _response, _room, covers in planned])
    # A batch is indexed once, not once a line. But the other requests of a shared answer must see each line.
    with nullcontext() if draft.also_fulfils else tx.adding_many():
        return [
            send_response(tx, request, store.uri, response.model_copy(update={"cost": cost}), left)
            for (response, left, _covers), cost in zip(planned, costs, strict=True)
        ]


def _as_lines(proposed: Sequence[ProposedLine]) -> list[AnswerLine]:
    return [AnswerLine(item=each.line.uri, quantity=each.quantity) for each in proposed]


def _planned(
    store: Store, request: Request, draft: AnswerDraft, lines: Sequence[AnswerLine], room: Decimal
) -> Iterator[tuple[ResponseDraft, Decimal, Decimal]]:
    """Yield each line's response, what is still needed before it, and how much of that it covers."""
    terms, left, seen = draft.model_dump(exclude={"lines"}), room, set()
    for place, line in enumerate(lines):
        try:
            item = own_resource(store, known(store, Resource, line.item, "item"))
            if item.uri in seen:
                raise Invalid(fields={"item": _("This line is in the answer twice.")})
            seen.add(item.uri)
            response = ResponseDraft(**terms, **dict(line))
            if not (line.quantity or line.covers):
                free = free_for(store, item, draft.start or request.start, draft.stop or request.stop)
                usual = propose_lines(request, left, iter([(item, free)]))
                response = response.model_copy(update={"quantity": usual[0].quantity if usual else None})
            covers = _covered(request, response, item, left, room)
        except Invalid as error:
            raise Invalid(
                fields={f"lines.{place}.{name}": text for name, text in error.fields.items()}
            ) from None
        yield response, left, covers
        left -= covers


def _covered(
    request: Request, response: ResponseDraft, item: Resource, left: Decimal, room: Decimal
) -> Decimal:
    with suppress(Conflict):
        if left:
            return supply_in(request, response, left, item).covers
    raise Conflict(
        _(
            "These lines come to more than the %(quantity)s still needed. Leave some out, or lower a quantity.",
            quantity=amount(room, request.unit),
        )
    )


def book_own_lines(tx: Transaction, request: Request) -> None:
    """Accept our own request for a product, from as many lines as it takes."""
    proposed = proposal_for(tx.store, request, request.quantity)
    covered = sum((each.covers for each in proposed), NONE)
    if covered < request.quantity and len(proposed) == MAX_ANSWER_LINES:
        raise Conflict(
            _("One booking can take at most %(limit)s lines. Make several.", limit=MAX_ANSWER_LINES)
        )
    if covered < request.quantity:
        raise Conflict(
            _(
                "Not enough of “%(item)s” is free for that time: %(wanted)s wanted, %(free)s free, %(short)s short.",
                item=request.item_name,
                wanted=amount(request.quantity),
                free=amount(covered),
                short=amount(request.quantity - covered),
            )
        )
    answer_with_lines(tx, AnswerDraft(request=request.uri, status=Status.ACCEPTED, lines=_as_lines(proposed)))
