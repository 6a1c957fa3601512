"""Asking for things: directed requests, open calls, orders, amendments and bookings of our own."""

from collections.abc import Iterable, Sequence
from typing import Any

from sierra.errors import Conflict, Invalid
from sierra.exchange.handover.assignments import Assignment, assignee_of
from sierra.exchange.incidents.models import Incident
from sierra.exchange.lifecycle.messages import Offer, Request, Status
from sierra.exchange.schemas.drafts import Line, OrderDraft, RequestDraft, ResponseDraft, Terms, UpdateDraft
from sierra.exchange.services.joint_answers import book_own_lines
from sierra.exchange.services.message_composer import (
    compose,
    known,
    next_counter,
    own_resource,
    recipients,
    speaker,
)
from sierra.exchange.services.responses import respond
from sierra.exchange.services.steps import take_step
from sierra.exchange.services.unit_conversion import asked_of
from sierra.exchange.tracking.remainders import replacement_of
from sierra.exchange.tracking.thread_lookup import get_thread
from sierra.federation.networks.member_subscriptions import unmuted_peers
from sierra.federation.peers import find_peer
from sierra.i18n import _
from sierra.records.audience import SITE_ITSELF, Audience
from sierra.records.field_types import MAX_NAME_LENGTH
from sierra.stock.models import Resource
from sierra.stock.products import product_name
from sierra.stock.services.categories import Categories
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction


def make_request(tx: Transaction, draft: RequestDraft) -> Request:
    """Send a request. One for our own item books it at once, unless we are writing it down for someone else."""
    return _send(tx, _drafted(tx, draft))


def make_requests(tx: Transaction, drafts: Sequence[RequestDraft]) -> list[Request]:
    """Send an order whose items each have their own terms."""
    return _send_together(tx, [_drafted(tx, draft) for draft in drafts])


def make_order(tx: Transaction, draft: OrderDraft) -> list[Request]:
    """Send several items on the same terms. Each is a request, answered by itself."""
    requests = []
    for place, line in enumerate(draft.items):
        try:
            request = _compose(tx, line, draft, {"name": draft.name or _("Order")})
        except Invalid as fault:
            faults = {_field_of_order(name, place): text for name, text in fault.fields.items()}
            raise Invalid(fields=faults) from None
        parts = [draft.name, request.item_name] if len(draft.items) > 1 else [draft.name or request.item_name]
        requests.append(request.changed(name=": ".join(filter(None, parts))[:MAX_NAME_LENGTH]))
    return _send_together(tx, requests)


def send_held_request(tx: Transaction, request: Request) -> Request:
    """Send a request that has waited for approval. What it amends is cancelled only now."""
    if request.replaces:
        _supersede(tx, request.replaces, request.party)
    return _send(tx, request.changed(counter=next_counter(tx), sent=tx.now))


def _field_of_order(name: str, place: int) -> str:
    return f"items.{place}.{name}" if name in Line.model_fields else name


def sites_asked(store: Store, lines: Iterable[Line]) -> set[str]:
    """Return the sites and organisations that these lines would go to, as far as they are known."""
    sites = set()
    for line in lines:
        if item := store.find(Resource, line.item or ""):
            sites.add(item.site)
        sites.update(line.sites, (peer.uri for peer in unmuted_peers(store)) if line.everyone else ())
    return sites


def warnings_for(store: Store, request: Request) -> list[str]:
    """Return the reasons why a site that was asked may never see the request."""
    warnings = []
    for peer in filter(None, (find_peer(store, site) for site in request.sites)):
        if peer.plain and request.audience is not Audience.PUBLIC:
            warnings.append(
                _("%(site)s can read only public requests, so it will not see this one.", site=peer.name)
            )
        elif not peer.subscribes_to_us:
            warnings.append(unsubscribed_warning(peer.name))
    return warnings


def unsubscribed_warning(name: str) -> str:
    """Return a warning if a peer is not known to subscribe to us."""
    return _(
        "%(site)s is not known to subscribe to this site, so it may never see the request. Telephone them too.",
        site=name,
    )


def _drafted(tx: Transaction, draft: RequestDraft) -> Request:
    fields: dict[str, Any] = {"name": draft.name}
    if draft.replaces:
        old = _supersede(tx, draft.replaces, speaker(tx.store, draft.on_behalf_of))
        fields |= {"replaces": old.uri, "order": old.order}
    if draft.offer:
        offer = known(tx.store, Offer, draft.offer, "offer")
        fields |= {"offer": offer.uri, "exercise": draft.exercise or offer.exercise}
    return _compose(tx, draft, draft, fields)


def _compose(tx: Transaction, line: Line, terms: Terms, extra: dict[str, Any]) -> Request:
    party = speaker(tx.store, terms.on_behalf_of)
    fields = terms.model_dump(include=set(Terms.model_fields)) | _wanted(tx.store, line, party) | extra
    if terms.incident:
        incident = known(tx.store, Incident, terms.incident, "incident")
        fields |= {"incident_name": incident.name, "exercise": fields["exercise"] or incident.exercise}
    if fields["sites"] == [tx.store.uri]:
        fields["audience"] = terms.audience or Audience.PRIVATE
    return compose(tx, Request, party, fields)


def _wanted(store: Store, line: Line, party: str) -> dict[str, Any]:
    if line.item and line.category:
        raise Invalid(fields={"category": _("Give an item or a category, not both.")})
    if line.item:
        item = known(store, Resource, line.item, "item")
        if party != store.uri:
            own_resource(store, item)
        elif line.everyone or any(site.rstrip("/") != item.site.rstrip("/") for site in line.sites):
            raise Invalid(
                fields={"sites": _("An item is asked of its own site. To ask others, give a category.")}
            )
        named: dict[str, Any] = {"item": item.uri, "item_name": item.name, "sites": [item.site]}
        if line.any_line:
            named |= {"any_line": True, "item_name": product_name(item)}
        return named | asked_of(item, line.quantity, line.unit, line.keeps_unit)
    if line.any_line:
        raise Invalid(fields={"item": _("Name one line of the product.")})
    if not line.category:
        raise Invalid(fields={"item": _("Name an item, or a category and the sites to ask.")})
    categories = Categories(store, SITE_ITSELF)
    if line.category not in categories:
        raise Invalid(fields={"category": _("There is no such category.")})
    return {
        "quantity": line.quantity,
        "category": line.category,
        "item_name": line.item_name or categories.label(line.category),
        "unit": line.unit,
        "sites": recipients(store, line.sites, line.everyone) if party == store.uri else [store.uri],
    }


def _send_together(tx: Transaction, requests: Sequence[Request]) -> list[Request]:
    if len(requests) == 1:
        return [_send(tx, requests[0])]
    sent: list[Request] = []
    for request in requests:
        uri = tx.mint(request)
        place = {"uri": uri, "order": sent[0].uri if sent else uri, "counter": next_counter(tx)}
        sent.append(_send(tx, request.changed(**place)))
    return sent


def _send(tx: Transaction, request: Request) -> Request:
    request = tx.add(request)
    if request.replaces and (assignee := assignee_of(tx.store, request.replaces)):
        tx.add(Assignment(request=request.uri, assignee=assignee))
    if request.sites == (request.party,) and request.any_line:
        book_own_lines(tx, request)
    elif request.sites == (request.party,):
        respond(tx, ResponseDraft(request=request.uri, status=Status.ACCEPTED))
    return request


def _supersede(tx: Transaction, uri: str, party: str) -> Request:
    if known(tx.store, Request, uri, "replaces").party != party:
        raise Conflict(_("Only whoever made a request can amend it."))
    if newer := replacement_of(tx.store, uri):
        raise Conflict(
            _("This request has already been replaced by %(reference)s.", reference=newer.reference)
        )
    thread = get_thread(tx.store, uri)
    if not thread.state.finished:
        if thread.total("sent"):
            raise Conflict(
                _("This cannot be amended, as some has been dispatched. Make a new request for the rest.")
            )
        take_step(tx, UpdateDraft(request=uri, step="cancel"))
    return thread.request
