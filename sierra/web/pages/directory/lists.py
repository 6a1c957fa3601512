"""The front page of the 3W, its search, and the list of each kind."""

import json
from collections.abc import Iterator
from typing import Any

from starlette.responses import Response

from sierra.coordination.fields import questions
from sierra.coordination.kinds import place_question
from sierra.coordination.reports.criteria import Criteria, narrowed
from sierra.coordination.reports.standard import Coverage, Grouping
from sierra.coordination.setup import SECTION
from sierra.coordination.submissions import count_waiting
from sierra.coordination.where import Place
from sierra.coordination.who import Organisation
from sierra.i18n import N_, _
from sierra.records.model import Model
from sierra.storage.selection import Selection
from sierra.web.access import Reader
from sierra.web.navigation import Link
from sierra.web.pages.directory.filters import Filters
from sierra.web.pages.directory.listings import Listing, listing_called
from sierra.web.pages.directory.view import Shown, View
from sierra.web.paging import paginate
from sierra.web.routing import PageRouter

router = PageRouter(section=SECTION)
NAV = [Link(N_("3W"), "/3w", order=50)]

_FOUND_OF_EACH = 8
_PLACES_IN_A_CELL = 3


class Rows:
    """A listing's records as the cells of a table."""

    def __init__(self, view: View, listing: Listing, without: str = "") -> None:
        self._view, self.listing = view, listing
        asked = {question.name: question for question in view.questions(listing.kind)}
        self._where = place_question(listing.kind)
        names = [name for name in listing.columns.split() if name != without]
        self._questions = [self._where if name == "where" else asked.get(name) for name in names]

    def heads(self, sortable: bool = False) -> Iterator[dict[str, Any]]:
        yield {"label": _(self.listing.kind.kind.title), "sort": "name" if sortable else None}
        for question in filter(None, self._questions):
            plain = not (question.many or question.asked.to or question.asked.terms)
            yield {
                "label": _("Met") if question.name == "met" else _(question.asked.label),
                "number": question.type.__name__ in ("int", "Decimal") and question.name != "level",
                "sort": question.name if sortable and plain else None,
            }

    def cells(self, record: Model) -> Iterator[tuple[list[Shown], int]]:
        """What each cell shows, and how many more there are."""
        view = self._view
        site = view.directory.site_name(record.site) if record.site != view.store.uri else None
        yield [Shown(view.label_of(record), view.caller.href(record.uri), site)], 0
        for question in filter(None, self._questions):
            values = view.values(record, question)
            if question.asked.to == "organisations" and (
                actor := view.directory.roster.get(record.__dict__[question.name])
            ):
                values = [values[0]._replace(text=actor.short)]
            yield values[:_PLACES_IN_A_CELL], len(values[_PLACES_IN_A_CELL:])


def listed(view: View, listing: Listing, criteria: Criteria) -> Selection[Model]:
    selection = narrowed(view.directory, listing.kind, listing.narrowing(criteria))
    if listing.kind in (Organisation, Place) and not criteria.own and not criteria.text:
        things = view.directory.roster.actors if listing.kind is Organisation else view.directory.atlas.areas
        if twins := [uri for thing in things for uri in thing.uris[1:]]:
            return selection.filter("r.uri NOT IN (SELECT value FROM json_each(?))", json.dumps(twins))
    return selection


@router.get("/3w")
def front_page(caller: Reader) -> Response:
    view = View(caller)
    counts = {listing.name: listed(view, listing, Criteria()).count() for listing in view.listings}
    sectors = Coverage(view.directory, Criteria(), Grouping()).busiest_sectors
    waiting = count_waiting(caller.store) if caller.is_member else 0
    return view.render("front", counts=counts, sectors=sectors, waiting=waiting)


@router.get("/3w/search")
def search(caller: Reader, q: str = "") -> Response:
    view, found = View(caller), []
    for listing in view.listings if q.strip() else ():
        if listing.kind_name or not caller.store.select(listing.kind, caller.viewer).count():
            continue
        selection = listed(view, listing, Criteria(text=q))
        if total := selection.count():
            found.append((Rows(view, listing), _each_once(view, selection.page(_FOUND_OF_EACH)), total))
    return view.render(
        "search", found=sorted(found, key=lambda each: each[0].listing.name == "activities"), q=q
    )


@router.get("/3w/{name}")
def list_page(caller: Reader, name: str, sort: str = "") -> Response:
    view = View(caller)
    listing = listing_called(name, view.setup)
    filters = Filters(view, listing.kind)
    selection = listed(view, listing, filters.criteria)
    if sort.lstrip("-") in ("name", *questions(listing.kind)):
        selection = selection.order_by(sort.lstrip("-"), descending=sort.startswith("-"))
    page = paginate(caller, [] if filters.form.errors else selection)
    return view.render(
        "list",
        listing=listing,
        rows=Rows(view, listing),
        page=page,
        records=_each_once(view, page.items),
        filters=filters,
        form=filters.form,
    )


def _each_once(view: View, records: list[Model]) -> list[Model]:
    """A search may find several sites' records of one thing, each by its own spelling."""
    directory, once = view.directory, dict[object, Model]()
    for record in records:
        once.setdefault(
            directory.roster.get(record.uri) or directory.atlas.get(record.uri) or record.uri, record
        )
    return list(once.values())
