"""Sheets of labels for our resources. Each has a QR code that opens its resource."""

from starlette.responses import Response

from sierra.stock.models import Resource
from sierra.stock.pages.template_context import render
from sierra.stock.services.places import resources_at, stock_places
from sierra.stock.services.product_lists import lines_like
from sierra.stock.services.resources import search_resources
from sierra.web.access import SignedIn
from sierra.web.forms import Form
from sierra.web.paging import paginate
from sierra.web.routing import PageRouter

router = PageRouter()

_LABELS_A_SHEET = 21
_SHEETS_A_PAGE = 5


@router.get("/labels")
def label_sheets(
    caller: SignedIn, q: str = "", category: str = "", place: str = "", product: str = "", resource: str = ""
) -> Response:
    """Show labels for all that meets every filter given. `product` is the URI of any of a product's lines."""
    store = caller.store
    found = search_resources(store, caller.viewer, q, category).own()
    if place:
        found = found.among(line.uri for line in resources_at(store, place))
    if product:
        found = lines_like(found, store.get(Resource, product, caller.viewer))
    if resource:
        found = found.among([resource])
    return render(
        caller,
        "labels",
        form=Form(place=place),
        places=[(name, name) for name in stock_places(store) if name],
        page=paginate(caller, found, _LABELS_A_SHEET * _SHEETS_A_PAGE),
        labels_a_sheet=_LABELS_A_SHEET,
    )
