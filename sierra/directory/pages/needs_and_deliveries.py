"""The pages that turn a need into an open call, and a received delivery into a distribution."""

from starlette.responses import Response

from sierra.directory.models.emergencies_and_needs import Need
from sierra.directory.models.preferences import SECTION
from sierra.directory.pages.template_context import DirectoryView
from sierra.directory.services import needs_and_deliveries
from sierra.errors import Invalid
from sierra.exchange.pages.request_fields import kept_to_parties
from sierra.exchange.route_holding import held_response
from sierra.exchange.schemas.drafts import RequestDraft
from sierra.federation.organisation_names import peer_name
from sierra.federation.peers import all_peers
from sierra.i18n import _
from sierra.stock.services.categories import Categories
from sierra.web.access import Member
from sierra.web.forms import Form, Posted
from sierra.web.routing import PageRouter

router = PageRouter(section=SECTION)


@router.get("/3w/call")
def call_form(caller: Member, need: str) -> Response:
    record = caller.store.get(Need, need, caller.viewer)
    form = Form(
        category=Categories(caller.store, caller.viewer).suggest(record.name),
        quantity=record.quantity or 1,
        unit=record.unit,
        start=caller.store.clock(),
        sites=[peer.uri for peer in all_peers(caller.store)],
    )
    return _call_page(caller, record, form)


@router.post("/3w/call")
def make_call(caller: Member, need: str, form: Posted) -> Response:
    record = caller.store.get(Need, need, caller.viewer)
    with form:
        answers = form.values(
            RequestDraft, "category", "sites", "quantity", "unit", "start", "stop", "comment", "audience"
        )
        if not answers["category"]:
            raise Invalid(fields={"category": _("This is required.")})
        with caller.write() as tx:
            draft = needs_and_deliveries.draft_call(
                tx, need, {k: v for k, v in answers.items() if v is not None}
            )
            request, approvals = needs_and_deliveries.call_for_need(
                tx, need, kept_to_parties(tx.store, draft, draft.sites)
            )
        if approvals:
            return held_response(caller, approvals)
        return caller.redirect(
            request.uri,
            _("The open call has been sent. Its reference is %(reference)s.", reference=request.reference),
        )
    return _call_page(caller, record, form)


@router.post("/3w/deliveries")
def report_delivery(caller: Member, form: Posted) -> Response:
    with caller.write() as tx:
        distribution = needs_and_deliveries.report_delivery(tx, form.text("request"))
    return caller.redirect(distribution.uri, _("The delivery is in the 3W. Check its sector and its place."))


def _call_page(caller: Member, need: Need, form: Form) -> Response:
    tree = Categories(caller.store, caller.viewer).tree()
    sites = [(peer.uri, peer_name(caller.store, peer)) for peer in all_peers(caller.store)]
    return DirectoryView(caller).render("call", need=need, form=form, tree=tree, sites=sites)
