"""Our resources and our peers', searched together, with one row for each product."""

from starlette.responses import Response

from sierra.i18n import N_
from sierra.stock.models import Resource
from sierra.stock.pages.template_context import render
from sierra.stock.products import Product, product_key
from sierra.stock.services.product_lists import (
    AllProducts,
    FoundProducts,
    lines_like,
    products_by_key,
    products_of_lines,
)
from sierra.stock.services.resources import search_resources
from sierra.storage.record_query import Selection
from sierra.web.access import Reader
from sierra.web.caller import Caller
from sierra.web.forms import Form
from sierra.web.menu import MenuLink
from sierra.web.paging import Page, paginate
from sierra.web.routing import PageRouter

router = PageRouter(menu=[MenuLink(N_("Resources"), "/resources", order=10)])

_PAGE_SIZE = 25
_MOST_SORTED = 250
_SORTS = ("name", "place", "quantity")


@router.get("/resources")
async def resources(
    caller: Reader, q: str = "", category: str = "", site: str = "", sort: str = ""
) -> Response:
    found = search_resources(caller.store, caller.viewer, q, category)
    if site:
        found = found.from_site(site)
    page, too_many = _page(caller, found, sort if sort.removeprefix("-") in _SORTS else "")
    return render(
        caller,
        "resources",
        form=Form(category=category, site=site),
        page=page,
        too_many=too_many,
        q=q.strip(),
        filtered=bool(q.strip() or category or site),
    )


def _page(caller: Caller, found: Selection[Resource], sort: str) -> tuple[Page[Product], bool]:
    """Return a page, and whether too many match. Those are counted and sorted only if the user asks for an order."""
    field, descending = sort.removeprefix("-"), sort.startswith("-")
    if not (found.search or found.conditions) and field in ("", "name"):
        return paginate(
            caller, AllProducts(found.store, found.viewer, found.site, descending), _PAGE_SIZE
        ), False
    if not sort and len(lines := found.first_found(_MOST_SORTED + 1)) > _MOST_SORTED:
        first = products_of_lines(found.store, found.viewer, lines, _PAGE_SIZE)
        return Page(first, _MOST_SORTED, 1, _PAGE_SIZE), True
    products = FoundProducts(found.order_by(field, descending) if field in ("name", "place") else found)
    if field == "quantity":
        products.sort_by_quantity(descending)
    return paginate(caller, products, _PAGE_SIZE), False


@router.get("/resources/lines")
async def lines(caller: Reader, of: str, q: str = "", category: str = "", sort: str = "") -> Response:
    """Show the lines of the product that the resource `of` belongs to, or those of them that a search found."""
    store = caller.store
    line = store.get(Resource, of, caller.viewer)
    found = lines_like(search_resources(store, caller.viewer, q, category), line)
    if sort.removeprefix("-") in _SORTS:
        found = found.order_by(sort.removeprefix("-"), descending=sort.startswith("-"))
    [product] = products_by_key(store, caller.viewer, [product_key(line)]).values()
    page = paginate(caller, found, _PAGE_SIZE)
    return render(caller, "product", product=product, page=page, now=store.clock())
