"""What an approval would send, in words."""

from dataclasses import replace

from sierra.exchange.approvals.models import OUTCOMES, Approval, HeldMessages
from sierra.exchange.costs.rates import money
from sierra.exchange.costs.statements import cost_of_part
from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.messages import Status
from sierra.exchange.tracking.message_sentences import amount_asked
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.federation.organisation_names import party_name
from sierra.i18n import _, labelled
from sierra.storage.store import Store

_MAX_NAMED = 3


def outcome_in_words(approval: Approval) -> str:
    return _(OUTCOMES[approval.outcome], user=approval.decided_by)


def held_in_words(store: Store, held: HeldMessages) -> list[str]:
    """Return a line for each message."""
    lines = []
    for request in held.requests:
        asked = _("%(count)s organisations", count=len(request.sites))
        if len(request.sites) <= _MAX_NAMED:
            asked = ", ".join(party_name(store, site) for site in request.sites)
        wanted = f"{request.item_name or request.name} × {amount_asked(request)}"
        lines.append(labelled(_("Ask %(party)s", party=asked), wanted))
    if held.about is None:
        return lines
    party = party_name(store, held.about.party)
    for response in held.responses:
        binding = response.status is Status.ACCEPTED
        action = _("Promise to %(party)s", party=party) if binding else _("Offer to %(party)s", party=party)
        lines.append(labelled(action, _goods(Commitment(held.about, response))))
    thread = find_thread(store, held.about.uri) if held.confirms or held.corrections else None
    for confirm in held.confirms:
        if thread and (offer := thread.commitment(confirm.response)):
            action = _("Confirm the offer from %(party)s", party=party_name(store, offer.supplier))
            lines.append(labelled(action, _goods(replace(offer, restated=confirm.quantity))))
    for correction in held.corrections:
        if thread and (promise := thread.commitment(correction.response)):
            repriced = promise.repriced if correction.cost is None else correction
            right = _goods(replace(promise, restated=correction.quantity, repriced=repriced))
            lines.append(labelled(_("Correct it to"), right))
    return lines


def _goods(promise: Commitment) -> str:
    goods = f"{promise.item_name} × {promise.in_words(promise.quantity)}"
    cost = cost_of_part(promise, promise.quantity)
    return goods if cost is None else f"{goods} · {money(cost or NONE, promise.price.currency)}"
