"""The form for answering a request, filled in with the likeliest answer."""

from dataclasses import dataclass
from decimal import Decimal

from sierra.exchange.lifecycle.allowed_steps import answers_open_to, room_for
from sierra.exchange.lifecycle.messages import Request, Status
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.pages.answer_lines import LineChoices, line_choices, tick
from sierra.exchange.pages.line_fields import field_key, unit_change
from sierra.exchange.services.joint_answers import free_lines, likeliest_product, propose_lines
from sierra.exchange.services.supply_matching import Candidate, Fit, distance, matching_own, same_need
from sierra.exchange.services.unit_conversion import covered_by_one
from sierra.stock.models import Resource
from sierra.stock.products import product_key
from sierra.stock.units import pack_of, rescale
from sierra.storage.store import Store
from sierra.web.caller import Caller
from sierra.web.forms import Form

_MAX_MATCHES = 8


@dataclass(frozen=True)
class AnswerForm:
    form: Form
    statuses: list[Status]
    room: Decimal
    matches: list[Candidate]
    alike: list[Request]
    enough: dict[str, Decimal]
    """How much of each resource would meet what is still needed, where its unit converts."""
    lines: LineChoices | None
    """Where it takes several lines, these are ticked in place of choosing one of `matches`."""


def answer_form(caller: Caller, thread: Thread, party: str, form: Form | None) -> AnswerForm | None:
    statuses, room, request = answers_open_to(thread, party), room_for(thread, party), thread.extended
    if not statuses:
        return None
    store, form = caller.store, form or Form()
    words = form.text("q")
    matches = matching_own(store, caller.viewer, request, words)[:_MAX_MATCHES] if room else []
    like = _product_meant(store, request, matches, words) if room else None
    proposed = propose_lines(request, room, free_lines(store, request, like)) if like else []
    # A failed answer comes back as it was sent, but a search that no longer shows the choice starts afresh.
    chosen = form.text("item") if not words or form.text("item") in (match.uri for match in matches) else ""
    lines = None
    if room and (form.flag("several") or (len(proposed) > 1 and not chosen)):
        if "line" not in form.answers:
            tick(form, "line", request, proposed)
        listed = [match.resource for match in matches]
        lines = line_choices(store, form, "line", request, room, like, listed if words else (), listed)
    elif proposed:
        best = proposed[0]
        first = Candidate(best.line, Fit.EXACT, best.free, distance(best.line.point, request.point), True)
        matches = [first, *(match for match in matches if match.uri != first.uri)]
    enough = {
        match.uri: rescale(room, 1 / factor)
        for match in matches
        if (factor := covered_by_one(request, match.resource.unit, pack_of(match.resource)))
    }
    if matches and form.text("item") not in (match.uri for match in matches):
        form.fill("item", matches[0].uri)
        wanted = enough.get(matches[0].uri)
        form.fill("quantity", wanted and (min(wanted, matches[0].available) or wanted))
    elif not lines and (changed := chosen_unit_change(store, form, request.uri)):
        form.errors.setdefault("quantity", changed)
    return AnswerForm(form, statuses, room, matches, same_need(store, caller.viewer, request), enough, lines)


def _product_meant(store: Store, request: Request, matches: list[Candidate], words: str) -> Resource | None:
    """Return a line of the product to propose. A search that finds one line of a fleet means that line alone."""
    if not words:
        return matches[0].resource if matches and request.is_open_call else likeliest_product(store, request)
    products = [product_key(match.resource) for match in matches]
    return matches[0].resource if products and products[0] in products[1:] else None


def chosen_unit_change(store: Store, form: Form, request: str) -> str | None:
    """Return an error if the one resource that was chosen has changed its unit since the form was drawn."""
    item = form.text("item")
    return unit_change(form, f"unit-{field_key(request, item)}", store.find(Resource, item))
