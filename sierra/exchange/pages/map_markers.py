"""What the map shows: resources, requests that are still open, and deliveries."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from functools import cache, partial
from statistics import median_low
from typing import Generic, NamedTuple, TypeVar

from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.messages import Request
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.tracking.message_sentences import STATES
from sierra.exchange.tracking.request_lists import requests_in
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.federation.organisation_names import party_name
from sierra.i18n import N_, _, ngettext
from sierra.records.audience import MEMBER, Viewer
from sierra.records.points import Located, Point
from sierra.stock.models import Resource
from sierra.stock.quantities import amount
from sierra.storage.record_query import Selection
from sierra.storage.store import Store

M = TypeVar("M", bound=Located)

MOST_SHOWN_SINGLY = 1000
_CELLS_ACROSS = 30
_BATCH = 1000
_SAMPLE = 25
# As `records_by_place` has them, or SQLite would not use it.
_LATITUDE, _LONGITUDE = "json_extract(r.data, '$.latitude')", "json_extract(r.data, '$.longitude')"
_HAS_POSITION = f"{_LATITUDE} IS NOT NULL"


class Layer(StrEnum):
    REQUESTS = "requests"
    DELIVERIES = "deliveries"
    RESOURCES = "resources"


LAYER_TITLES = {
    Layer.REQUESTS: N_("Open requests"),
    Layer.DELIVERIES: N_("Deliveries"),
    Layer.RESOURCES: N_("Resources"),
}


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float


WORLD = Box(-180, -90, 180, 90)


@dataclass(frozen=True, slots=True)
class Marker:
    layer: Layer
    point: Point | None
    name: str
    uri: str | None = None
    detail: str | None = None
    place: str | None = None
    site: str | None = None
    quantity: Decimal | None = None
    unit: str | None = None
    exercise: bool = False
    origin: Point | None = None
    """Where a delivery that is on its way set out from."""
    count: int | None = None
    """How many resources it stands for, where they are too many to show singly."""


def within(records: Selection[M], box: Box = WORLD) -> Selection[M]:
    """Narrow resources to a box. The result is quick to count, and slow to sort if they are many."""
    inside = f"{_LATITUDE} BETWEEN ? AND ? AND {_LONGITUDE} BETWEEN ? AND ?"
    return records.filter(inside, box.south, box.north, box.west, box.east)


def _are_many(records: Selection[M]) -> bool:
    return records.count(up_to=MOST_SHOWN_SINGLY + 1) > MOST_SHOWN_SINGLY


@dataclass(frozen=True)
class Placed(Generic[M]):
    """Those of the records that have a position, a page at a time."""

    records: Selection[M]

    def count(self) -> int:
        return within(self.records).count()

    def page(self, limit: int, offset: int = 0) -> list[M]:
        found = within(self.records)
        return (self.records.filter(_HAS_POSITION) if _are_many(found) else found).page(limit, offset)


def home_point(store: Store) -> Point | None:
    """Return roughly where this site works, judged by its own resources or else by its requests."""
    for kind in (Resource, Request):
        sample: list[Located] = Placed(store.select(kind, MEMBER).own().oldest_first()).page(_SAMPLE)
        if points := [record.point for record in sample if record.point]:
            return Point(*map(median_low, zip(*points, strict=True)))
    return None


def resources_in_view(resources: Selection[Resource], box: Box) -> list[Marker]:
    inside = within(resources, box)
    if _are_many(inside):
        return list(_grouped_marks(inside))
    return list(resource_markers(resources.store, inside.oldest_first()))


def every_resource(resources: Selection[Resource]) -> Iterator[Marker]:
    return resource_markers(resources.store, _in_batches(resources.filter(_HAS_POSITION)))


def resource_markers(store: Store, resources: Iterable[Resource]) -> Iterator[Marker]:
    now, name_of = store.clock(), cache(partial(party_name, store))
    for resource in resources:
        free = _(
            "%(free)s of %(quantity)s free",
            free=amount(resource.available(now, now)),
            quantity=amount(resource.quantity, resource.unit),
        )
        yield Marker(
            Layer.RESOURCES,
            resource.point,
            resource.name,
            uri=resource.uri,
            detail=f"{name_of(resource.site)} · {free}",
            place=resource.place,
            site=resource.site,
            quantity=resource.quantity,
            unit=resource.unit,
        )


def _in_batches(resources: Selection[Resource]) -> Iterator[Resource]:
    """Read a selection with no cursor open between batches, so that it can go slowly and from any thread."""
    clause, values = resources.clause()
    last = 0
    sql = f"SELECT r.id, r.data {clause} AND r.id > ? ORDER BY r.id LIMIT {_BATCH}"
    while rows := resources.store.database.rows(sql, *values, last):
        yield from (Resource.model_validate_json(row["data"]) for row in rows)
        last = rows[-1]["id"]


def _grouped_marks(resources: Selection[Resource]) -> Iterator[Marker]:
    """One mark for each cell of a grid over the resources, so that a large stock is a small download."""
    clause, values = resources.clause()
    rows = resources.store.database.rows(
        f"WITH points AS MATERIALIZED (SELECT {_LATITUDE} AS y, {_LONGITUDE} AS x, r.id {clause}),"
        f" grid AS (SELECT max(max(y) - min(y), max(x) - min(x), 1e-6) / {_CELLS_ACROSS} AS side FROM points)"
        " SELECT avg(y), avg(x), count(*), min(id) FROM grid CROSS JOIN points"
        " GROUP BY round(y / side), round(x / side)",
        *values,
    )
    for latitude, longitude, count, _record in rows:
        if count > 1:
            name = ngettext("%(num)s resource", "%(num)s resources", count)
            yield Marker(Layer.RESOURCES, Point(round(latitude, 7), round(longitude, 7)), name, count=count)
    alone = (record for _latitude, _longitude, count, record in rows if count == 1)
    yield from resource_markers(resources.store, resources.with_ids(alone))


def request_markers(store: Store, viewer: Viewer, text: str = "") -> Iterator[Marker]:
    """Return markers for the requests that this site is a party to, with or without a position."""
    unfinished = "r.id IN (SELECT id FROM request_states WHERE finished = 0)"
    now = store.clock()
    for request in list(requests_in(store, viewer, None).filter(unfinished).matching(text)):
        if (thread := find_thread(store, request.uri, viewer)) is None:
            continue
        if thread.needed and (thread.extended.stop is None or thread.extended.stop > now):
            needs = _(
                "%(party)s still needs %(quantity)s",
                **_said(store, request.party, thread.needed, request.unit),
            )
            yield _mark(
                Layer.REQUESTS, thread, f"{_(STATES[thread.state])} · {needs}", thread.needed, request.unit
            )
        for commitment in thread.commitments:
            if commitment.waiting or commitment.out:
                yield _delivery(store, viewer, thread, commitment)


def _delivery(store: Store, viewer: Viewer, thread: Thread, commitment: Commitment) -> Marker:
    stages = (
        (commitment.waiting, N_("%(quantity)s promised by %(party)s")),
        (commitment.in_transit, N_("%(quantity)s on the way from %(party)s")),
        (commitment.out - commitment.in_transit, N_("%(quantity)s on loan from %(party)s")),
    )
    detail = " · ".join(
        _(words, party=party_name(store, commitment.supplier), quantity=commitment.in_words(quantity))
        for quantity, words in stages
        if quantity
    )
    item = (
        store.find(Resource, commitment.item, viewer) if commitment.in_transit and commitment.item else None
    )
    quantity = commitment.waiting + commitment.out
    return _mark(Layer.DELIVERIES, thread, detail, quantity, commitment.unit, item.point if item else None)


def _said(store: Store, party: str, quantity: Decimal, unit: str | None) -> dict[str, str]:
    return {"party": party_name(store, party), "quantity": amount(quantity, unit)}


def _mark(
    layer: Layer,
    thread: Thread,
    detail: str,
    quantity: Decimal,
    unit: str | None,
    origin: Point | None = None,
) -> Marker:
    request = thread.request
    name = _("EXERCISE: %(title)s", title=request.name) if request.exercise else request.name
    return Marker(
        layer,
        request.point,
        name,
        uri=request.uri,
        detail=detail,
        place=request.place,
        site=request.site,
        quantity=quantity,
        unit=unit,
        exercise=request.exercise,
        origin=origin,
    )
