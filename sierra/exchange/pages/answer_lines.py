"""The list of our lines to tick, with which a request or an order is answered from several at once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from sierra.errors import Invalid
from sierra.exchange.lifecycle.messages import Request, Response
from sierra.exchange.pages.line_fields import errors_by_line, field_key, unit_change
from sierra.exchange.pages.request_fields import kept_to_parties, until_needed
from sierra.exchange.schemas.drafts import MAX_ANSWER_LINES, AnswerDraft
from sierra.exchange.services.joint_answers import ProposedLine, answer_with_lines, free_for, free_lines
from sierra.exchange.services.supply_matching import distance
from sierra.exchange.services.unit_conversion import covered_by_one
from sierra.i18n import _, ngettext
from sierra.stock.models import Resource
from sierra.stock.units import pack_of, rescale
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction
from sierra.web.forms import Form

_MAX_OTHERS = 30


class LineChoice(NamedTuple):
    line: Resource
    key: str
    free: Decimal
    kilometres: float | None
    converts: bool


@dataclass(frozen=True)
class LineChoices:
    request: Request
    field: str
    """The name of the boxes."""
    room: Decimal
    shown: list[LineChoice]
    """Those that are ticked, and those that a search found."""
    others: list[LineChoice]
    at_limit: bool
    """More may be free, but one answer holds no more lines."""


def tick(form: Form, field: str, request: Request, proposed: Sequence[ProposedLine]) -> None:
    """Fill a form in with the lines that are proposed."""
    form.fill(field, [each.line.uri for each in proposed])
    for each in proposed:
        form.fill(f"quantity-{field_key(request.uri, each.line.uri)}", each.quantity)


def line_choices(
    store: Store,
    form: Form,
    field: str,
    request: Request,
    room: Decimal,
    like: Resource | None,
    found: Iterable[Resource] = (),
    others: Iterable[Resource] = (),
) -> LineChoices:
    """Return the lines that a form has ticked, those that were `found`, and more of the product of `like`."""
    uris = form.texts(field)[: MAX_ANSWER_LINES + _MAX_OTHERS]
    ticked = [line for uri in uris if (line := store.find(Resource, uri)) and line.site == store.uri]
    shown = {line.uri: line for line in (*ticked, *found)}
    siblings = (
        (line for line, _free in free_lines(store, request, like) if line.uri not in shown) if like else ()
    )
    rest = {line.uri: line for line in (*islice(siblings, _MAX_OTHERS), *others) if line.uri not in shown}

    def choice(line: Resource) -> LineChoice:
        key, free = field_key(request.uri, line.uri), free_for(store, line, request.start, request.stop)
        factor = covered_by_one(request, line.unit, pack_of(line))
        changed = unit_change(form, f"unit-{key}", line)
        if changed and line.uri in uris:
            form.errors.setdefault(f"quantity-{key}", changed)
        elif factor and (changed or f"quantity-{key}" not in form.answers):
            form.fill(f"quantity-{key}", min(free, rescale(room, 1 / factor)) or None)
        return LineChoice(line, key, free, distance(line.point, request.point), factor is not None)

    return LineChoices(
        request,
        field,
        room,
        [choice(line) for line in shown.values()],
        [each for each in map(choice, rest.values()) if each.free],
        len(ticked) >= MAX_ANSWER_LINES,
    )


def send_ticked(
    tx: Transaction, form: Form, field: str, request: str, *terms: str, **given: object
) -> list[Response]:
    """Answer a request with the lines that are ticked, on the terms that these fields of the form give."""
    ticked = {field_key(request, uri): uri for uri in form.texts(field)}
    if not ticked:
        raise Invalid(fields={field: _("Tick at least one line.")})
    lines, errors = [], {}
    for key, uri in ticked.items():
        if changed := unit_change(form, f"unit-{key}", tx.store.find(Resource, uri)):
            errors[f"quantity-{key}"] = changed
        lines.append({"item": uri} | {name: form.number(f"{name}-{key}") for name in ("quantity", "covers")})
    if errors:
        raise Invalid(fields=errors)
    with errors_by_line("lines", list(ticked)):
        draft = form.read(AnswerDraft, *terms, request=request, lines=lines, **given)
        answered = (tx.store.find(Request, uri) for uri in (request, *draft.also_fulfils))
        requesters = [each.site for each in answered if each]
        return answer_with_lines(tx, kept_to_parties(tx.store, until_needed(tx.store, draft), requesters))


def answered_in_words(responses: Sequence[Response], reference: str) -> str:
    return ngettext(
        "The answer has been recorded, with %(num)s line. The reference is %(reference)s.",
        "The answer has been recorded, with %(num)s lines. The reference is %(reference)s.",
        len(responses),
        reference=reference,
    )
