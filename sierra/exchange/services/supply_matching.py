"""Matching needs to resources: who can supply this, what of ours fits, and who else asks for the same."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from math import ceil, inf
from typing import NamedTuple, Self

from pydantic import BaseModel, Field, model_validator

from sierra.errors import Invalid
from sierra.exchange.lifecycle.allowed_steps import can_share_an_answer
from sierra.exchange.lifecycle.commitment import NONE
from sierra.exchange.lifecycle.messages import Request, check_order
from sierra.exchange.lifecycle.pending_tasks import Duty
from sierra.exchange.schemas.drafts import Time
from sierra.exchange.tracking.request_lists import to_do
from sierra.federation.peers import all_peers
from sierra.i18n import _
from sierra.records.audience import Viewer
from sierra.records.field_types import Iri, Latitude, Longitude, Name, PositiveQuantity, Text
from sierra.records.namespaces import ORR
from sierra.records.points import Point
from sierra.records.text_normalising import fold, is_unspaced, search_stems
from sierra.stock.booking_windows import TimeWindow
from sierra.stock.models import Resource
from sierra.stock.pack_rounding import rounded, unrounded
from sierra.stock.products import product_key, product_name
from sierra.stock.services.categories import Categories
from sierra.stock.services.resources import search_resources, unfiled_matches
from sierra.stock.units import as_quantity, is_count, pack_of, ratio, require_clear
from sierra.storage.store import Store

MAX_WEIGHED = 1000
"""Of a longer list of lines or of products, only the nearest so many are ranked."""
SAME_PLACE_KM = 1

# A line is read whole only if a booking or an expiry date bears on it. Packs of two sizes are not added up.
_SURE_PLACES = 7
"""Totals are rounded down, but not for the last digit of a third of a pallet."""

_LINES = """
    SELECT r.id, json_extract(r.data, '$.quantity'), json_extract(r.data, '$.out_of_service'),
        CASE WHEN json_array_length(r.data, '$.busy') OR json_extract(r.data, '$.expires') IS NOT NULL
            OR json_extract(r.data, '$.pack_size') THEN r.data END,
        (SELECT product FROM product_lines l WHERE l.id = r.id), json_extract(r.data, '$.pack_size', '$.pack_unit')
"""


class Fit(IntEnum):
    """How closely a resource matches what is needed."""

    EXACT = 0
    """Its category is the one meant, or its name has the words and nothing says otherwise."""
    NAMED = 1
    """Its name has the words, but it is another kind of thing: a pump hose, a pumping appliance."""
    MENTIONED = 2


class SupplyQuery(BaseModel):
    """What, how many, when and where."""

    q: Text = Field("", description="What is needed, in words.")
    category: Iri | None = None
    quantity: PositiveQuantity = Decimal(1)
    unit: Name | None = Field(None, description="That of `quantity`. By default, the best match's.")
    start: Time | None = Field(None, description="By default, now.")
    stop: Time | None = None
    latitude: Latitude | None = None
    longitude: Longitude | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_order(self.start, self.stop)
        return self

    @property
    def point(self) -> Point | None:
        return (
            None if self.latitude is None or self.longitude is None else Point(self.latitude, self.longitude)
        )


@dataclass(frozen=True)
class Candidate:
    """A resource that could meet a need, or several lines of one product added up."""

    resource: Resource
    """Of several, the nearest that has some free."""
    fit: Fit
    available: Decimal
    kilometres: float | None
    reachable: bool
    lines: int = 1

    @property
    def uri(self) -> str:
        return self.resource.uri

    @property
    def name(self) -> str:
        return product_name(self.resource) if self.lines > 1 else self.resource.name


class _Search:
    """The resources in service that a need's words or category find, the nearest first."""

    def __init__(self, store: Store, viewer: Viewer, need: SupplyQuery) -> None:
        require_clear(need.unit)
        self.need, self.start = need, need.start or store.clock()
        if need.stop and need.stop <= self.start:
            raise Invalid(fields={"stop": _("The end must be after the start.")})
        found = search_resources(store, viewer, need.q, need.category).filter(
            "json_extract(r.data, '$.quantity') > json_extract(r.data, '$.out_of_service')"
        )
        self.found = found.nearest_to(need.point) if need.point else found
        self._categories = Categories(store, viewer)
        self._meant = {need.category} if need.category else set(self._categories.named_by(need.q))
        self._silent = {peer.uri for peer in all_peers(store) if not peer.reachable}

    def free(self, line: Resource) -> Decimal:
        return line.available(self.start, self.need.stop)

    def candidate(self, line: Resource, available: Decimal, lines: int = 1) -> Candidate:
        fit, kilometres = _fit(line, self.need, self._meant), distance(line.point, self.need.point)
        return Candidate(line, fit, available, kilometres, line.site not in self._silent, lines)

    def ranked(self, found: list[Candidate]) -> list[Candidate]:
        """Sort candidates, best first.

        “Sand” finds building materials, but is only one of them. If some are called that, the others match loosely.
        """
        words = self.need.q
        if self._meant and not any(_has_words(self._categories.label(each), words) for each in self._meant):
            named = {it.uri for it in found if it.fit is Fit.EXACT and _has_words(_names(it.resource), words)}
            found = [
                replace(it, fit=Fit.MENTIONED)
                if named and it.fit is Fit.EXACT and it.uri not in named
                else it
                for it in found
            ]
        return sorted(found, key=_rank)


def candidates(store: Store, viewer: Viewer, need: SupplyQuery, own: bool = False) -> list[Candidate]:
    """Rank resources for a need: those with some free, by fit, then reachability, distance and size."""
    search = _Search(store, viewer, need)
    lines = (search.found.own() if own else search.found).page(MAX_WEIGHED)
    found = [search.candidate(line, search.free(line)) for line in lines]
    return _first_to_expire_first(search.ranked(found))


class ProductSupply(NamedTuple):
    """The products that could meet a need, best first."""

    ranked: list[Candidate]
    complete: bool
    """False if more products matched than were ranked, so that there may be more than these have."""


@dataclass(slots=True)
class _Tally:
    line: int
    lines: int = 0
    free: Decimal = NONE


def product_supply(
    store: Store, viewer: Viewer, need: SupplyQuery, sites: Sequence[str] | None = None
) -> ProductSupply:
    """Rank products as `candidates` ranks lines. Each adds up all its lines that were found, however many."""
    search = _Search(store, viewer, need)
    held_by = "+r.scope IN (SELECT id FROM scopes WHERE site IN (SELECT value FROM json_each(?)))"
    lines_found = search.found if sites is None else search.found.filter(held_by, json.dumps(sites))
    clause, values = lines_found.ordered_clause()
    tallies: dict[tuple[object, ...], _Tally] = {}
    complete = True
    for line, quantity, out_of_service, booked, *product in store.database.execute(_LINES + clause, *values):
        if (key := tuple(product)) not in tallies and len(tallies) == MAX_WEIGHED:
            complete = False
            continue
        tally = tallies.setdefault(key, _Tally(line))
        usable = Decimal(str(quantity)) - Decimal(str(out_of_service))
        resource = Resource.model_validate_json(booked) if booked else None
        free = unrounded(resource, search.free(resource)) if resource else usable
        if free and not tally.free:
            tally.line = line
        tally.lines += 1
        tally.free += free
    wanted = json.dumps([tally.line for tally in tallies.values()])
    rows = store.database.rows(
        "SELECT id, data FROM records WHERE id IN (SELECT value FROM json_each(?))", wanted
    )
    lines = {line: Resource.model_validate_json(data) for line, data in rows if data}
    found = [
        search.candidate(lines[it.line], rounded(it.free), it.lines)
        for it in tallies.values()
        if it.line in lines
    ]
    return ProductSupply(search.ranked(found), complete)


def _first_to_expire_first(ranked: list[Candidate]) -> list[Candidate]:
    """Reorder each product's free lines by expiry date, within the places that they have in the ranking."""
    places: dict[tuple[str, Fit], list[int]] = defaultdict(list)
    for place, candidate in enumerate(ranked):
        if candidate.available:
            places[product_key(candidate.resource), candidate.fit].append(place)
    reordered = list(ranked)
    for held in places.values():
        by_date = sorted(held, key=lambda place: ranked[place].resource.expires or date.max)
        for place, source in zip(held, by_date, strict=True):
            reordered[place] = ranked[source]
    return reordered


def distance(here: Point | None, there: Point | None) -> float | None:
    return here.kilometres_to(there) if here and there else None


def _fit(resource: Resource, need: SupplyQuery, meant: set[str]) -> Fit:
    if meant.intersection(resource.types):
        return Fit.EXACT
    if not _has_words(_names(resource), need.q):
        return Fit.MENTIONED
    name, wanted = search_stems(_names(resource)), search_stems(need.q)
    return Fit.NAMED if (meant and resource.category) or _is_inside_a_word(wanted, name) else Fit.EXACT


def _names(resource: Resource) -> str:
    return f"{resource.name} {resource.product or ''}"


def _has_words(name: str, words: str) -> bool:
    joined = "".join(search_stems(name))
    return all(word in joined for word in search_stems(words))


def _is_inside_a_word(wanted: list[str], name: list[str]) -> bool:
    """Return whether some of what is wanted is only the end of a longer word, as “boat” is of “lifeboat”."""
    rests = ["".join(name[place:]) for place in range(len(name))]

    def begins_a_word(word: str) -> bool:
        return is_unspaced(word) or any(rest.startswith(word) for rest in rests)

    return not (all(map(begins_a_word, wanted)) or begins_a_word("".join(wanted)))


def _rank(candidate: Candidate) -> tuple[bool, Fit, bool, float, Decimal]:
    kilometres = inf if candidate.kilometres is None else round(candidate.kilometres)
    return not candidate.available, candidate.fit, not candidate.reachable, kilometres, -candidate.available


class Split(NamedTuple):
    """A way to meet a need from several resources."""

    shares: dict[str, Decimal]
    """How much to ask of each resource, in its own unit."""
    covered: Decimal
    unit: str | None
    """That of `covered`: the need's, or with none given that of the best match."""
    unconverted: list[Candidate]
    """Those that fit and have some free, but are counted in a unit that does not convert."""
    free: Decimal
    """All that fits and converts, in `unit`, whether or not it is proposed."""


def propose_split(ranked: list[Candidate], quantity: Decimal, most: int, unit: str | None = None) -> Split:
    """Propose how much to ask of at most so many, best first. Fits are never mixed, and packs are asked for whole."""
    fitting = [candidate for candidate in ranked if candidate.available and candidate.fit == ranked[0].fit]
    shares: dict[str, Decimal] = {}
    missing, free, unconverted = Fraction(quantity), Fraction(0), []
    for candidate in fitting:
        resource = candidate.resource
        if not unit and (not shares or (missing > 0 and is_count(resource.unit))):
            unit = resource.unit
        if (worth := ratio(resource.unit, unit, pack_of(resource))) is None:
            unconverted.append(candidate)
            continue
        free += Fraction(unrounded(resource, candidate.available)) * worth
        if missing > 0 and len(shares) < most:
            wanted = missing / worth
            whole = Fraction(ceil(wanted)) if worth != 1 and is_count(resource.unit) else wanted
            shares[candidate.uri] = min(candidate.available, as_quantity(whole, up=True))
            missing -= Fraction(unrounded(resource, shares[candidate.uri])) * worth
    covered, in_all = (
        as_quantity(round(each, _SURE_PLACES)) for each in (Fraction(quantity) - missing, free)
    )
    return Split(shares, covered, unit, unconverted, in_all)


def matching_own(store: Store, viewer: Viewer, request: Request, words: str = "") -> list[Candidate]:
    """Return what we could answer with: the item asked for, then others of its category, or what `words` find."""
    asked = store.find(Resource, request.item, viewer) if request.item and not words else None
    category = request.category or (asked.category if asked else None)
    classed = category not in (None, ORR.Resource) and category in Categories(store, viewer)
    text = words or ("" if classed else request.item_name or request.name)
    terms = request.model_dump(include={"start", "stop", "latitude", "longitude"})
    need = SupplyQuery.model_construct(q=text, category=None if text else category, **terms)
    found = [
        candidate for candidate in candidates(store, viewer, need, own=True) if candidate.resource != asked
    ]
    if classed and not words:
        # A category is wide: a call for pumping appliances must not be offered a van first.
        named = SupplyQuery.model_construct(q=request.item_name or "")
        found.sort(key=lambda candidate: (not candidate.available, _fit(candidate.resource, named, set())))
    if asked and asked.site == store.uri:
        free = asked.available(request.start, request.stop)
        # An expired lot gives way to the next, which is otherwise as good.
        place = 0 if asked.in_date(max(request.start, store.clock()), request.stop) else min(len(found), 1)
        found.insert(place, Candidate(asked, Fit.EXACT, free, distance(asked.point, request.point), True))
    if category and classed and not words:
        name = asked.name if asked else request.item_name or ""
        for other in unfiled_matches(store, viewer, category, name, guess=not found):
            if other != asked:
                free = other.available(request.start, request.stop)
                found.append(Candidate(other, Fit.NAMED, free, distance(other.point, request.point), True))
    return found


def same_need(store: Store, viewer: Viewer, request: Request) -> list[Request]:
    """Return others' unanswered requests to us for the same thing, at the same place and time."""
    waiting = to_do(store, Duty.ANSWER, MAX_WEIGHED)
    when = TimeWindow(NONE, request.start, request.stop)
    alike = [
        other
        for other in (summary.request for summary in waiting)
        if other.party != request.party
        and can_share_an_answer(request, other)
        and when.overlaps(other.start, other.stop)
        and _same_place(request, other)
    ]
    return [other for other in alike if _same_thing(store, viewer, request, other)]


def _same_place(one: Request, other: Request) -> bool:
    if one.point and other.point:
        return one.point.kilometres_to(other.point) <= SAME_PLACE_KM
    if one.location and one.location == other.location:
        return True
    return bool(one.place and other.place and fold(one.place) == fold(other.place))


def _same_thing(store: Store, viewer: Viewer, one: Request, other: Request) -> bool:
    if one.item and one.item == other.item:
        return True
    category = category_of(store, viewer, one)
    return category is not None and category == category_of(store, viewer, other)


def category_of(store: Store, viewer: Viewer, request: Request) -> str | None:
    """Return an open call's category, or that of the item asked for."""
    item = store.find(Resource, request.item, viewer) if request.item else None
    return request.category or (item.category if item else None)
