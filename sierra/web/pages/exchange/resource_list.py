"""Our resources and our peers', searched together."""

from starlette.responses import Response

from sierra.exchange.resources import search_resources
from sierra.i18n import N_
from sierra.web.access import Reader
from sierra.web.forms import Form
from sierra.web.navigation import Link
from sierra.web.pages.exchange.words import render
from sierra.web.paging import paginate
from sierra.web.routing import PageRouter

router = PageRouter()
NAV = [Link(N_("Resources"), "/resources", order=10)]

_PAGE_SIZE = 25
_SORTS = ("name", "place", "quantity")


@router.get("/resources")
async def resources(
    caller: Reader, q: str = "", category: str = "", site: str = "", sort: str = ""
) -> Response:
    found = search_resources(caller.store, caller.viewer, q, category)
    if site:
        found = found.from_site(site)
    if sort.removeprefix("-") in _SORTS:
        found = found.order_by(sort.removeprefix("-"), descending=sort.startswith("-"))
    return render(
        caller,
        "resources",
        form=Form(category=category, site=site),
        page=paginate(caller, found, _PAGE_SIZE),
        q=q.strip(),
        filtered=bool(q.strip() or category or site),
        now=caller.store.clock(),
    )
