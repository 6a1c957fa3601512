"""Request something: shows what the network has free, and proposes a split that one click sends."""

from starlette.datastructures import FormData
from starlette.responses import Response

from sierra.errors import Invalid
from sierra.exchange.pages.request_fields import (
    follow_up_answers,
    render_terms,
    require_time_to_come,
    usual_terms,
)
from sierra.exchange.schemas.drafts import MAX_ORDER_LINES
from sierra.exchange.services.simpler_searches import simpler_searches
from sierra.exchange.services.supply_matching import Fit, SupplyQuery, product_supply, propose_split
from sierra.i18n import N_, _
from sierra.records.namespaces import ORR
from sierra.stock.services.categories import Categories
from sierra.web.access import SignedIn
from sierra.web.caller import Caller
from sierra.web.forms import Form
from sierra.web.forms.places import place_values
from sierra.web.menu import MenuLink
from sierra.web.routing import PageRouter

router = PageRouter(menu=[MenuLink(N_("Request something"), "/supply", order=5, group="more")])

_SHOWN = 20
_PASSED_ON = ("follows", "name", "priority", "incident", "contact", "comment", "exercise", "audience")


@router.get("/supply")
def supply(caller: SignedIn, follows: str = "") -> Response:
    """Search for suppliers. With `follows`, it is for what is not covered of that request, on the same terms."""
    asked = Form.posted(FormData(list(caller.request.query_params.multi_items())))
    form = Form(usual_terms(caller), quantity=1)
    asked.answers.pop("follows", None)
    form.answers |= follow_up_answers(caller, follows) | asked.answers
    if "q" in form.answers:
        with form:
            where = place_values(form)
            need = form.read(SupplyQuery, "q", "quantity", "unit", "start", "stop", **where)
            if not need.q:
                raise Invalid(fields={"q": _("Say what you need.")})
            require_time_to_come(caller.store, need.stop)
            return _supply_page(caller, form, need, where.get("place"))
    return render_terms(caller, "supply", form, need=None)


def _supply_page(caller: Caller, form: Form, need: SupplyQuery, place: str | None) -> Response:
    ranked, complete = product_supply(caller.store, caller.viewer, need)
    split = propose_split(ranked, need.quantity, MAX_ORDER_LINES, need.unit)
    shown = [match for place, match in enumerate(ranked) if place < _SHOWN or match.uri in split.shares]
    suggested = Categories(caller.store, caller.viewer).suggest(need.q)
    closest = (match.resource.category for match in ranked if match.fit is Fit.EXACT)
    category = suggested or next(filter(None, closest), None)
    shares = Form({f"quantity-{n}": split.shares.get(match.uri) for n, match in enumerate(shown)})
    shares.answers |= {name: form.texts(name) for name in _PASSED_ON}
    shares.prefix = "ask-"
    if split.covered < need.quantity and 0 < len(split.shares) < MAX_ORDER_LINES:
        shares.answers |= Form(
            call_for_rest=True,
            rest_name=need.q,
            rest_category=category or ORR.Resource,
            rest_quantity=need.quantity - split.covered,
            rest_unit=split.unit,
        ).answers
    return render_terms(
        caller,
        "supply",
        form,
        need=need,
        place=place,
        ranked=shown,
        simpler=[] if ranked else simpler_searches(caller.store, caller.viewer, need),
        not_shown=len(ranked) - len(shown),
        complete=complete,
        split=split,
        shares=shares,
        suppliers=len({match.resource.site for match in shown if match.uri in split.shares}),
        category=category,
        unconverted={match.uri for match in split.unconverted},
    )
