"""The parts of its requests that a site has asked for elsewhere, or does without."""

from collections.abc import Iterator
from typing import Annotated

from sierra.exchange.internal_records import InternalRecord
from sierra.exchange.lifecycle.messages import Request
from sierra.i18n import N_
from sierra.records.audience import SITE_ITSELF, Audience
from sierra.records.field_types import PositiveQuantity, Rdf, Ref
from sierra.records.model import Kind
from sierra.records.namespaces import SIERRA
from sierra.storage.store import Store

MAX_FOLLOW_UPS = 50
"""How far a chain of requests for one need is followed."""


class Remainder(InternalRecord):
    """A part of a request that its site no longer looks for under that request.

    It is private, and no message: what suppliers have promised stands, as it would not after a cancel.
    """

    kind = Kind(
        "remainders", "remainder", SIERRA.Remainder, N_("Rest of a request"), audience=Audience.PRIVATE
    )

    request: Annotated[Ref, Rdf(SIERRA.remainderOf, label=N_("Request"))]
    quantity: Annotated[PositiveQuantity, Rdf(SIERRA.quantity, label=N_("Quantity"))]
    asked_in: Annotated[Ref | None, Rdf(SIERRA.askedIn, label=N_("Asked for again in"))] = None
    """The request that now asks for it. With none, the site does without."""


def remainders_of(store: Store, request: str) -> list[Remainder]:
    return list(store.select(Remainder, SITE_ITSELF).own().linking(request, "request"))


def remainder_asked_in(store: Store, request: str) -> Remainder | None:
    """Return the remainder that a request was made for, if it was."""
    return store.select(Remainder, SITE_ITSELF).own().linking(request, "asked_in").first()


def replacement_of(store: Store, request: str) -> Request | None:
    """Return the request of ours that amends this one, or asks again in its place."""
    return store.select(Request, SITE_ITSELF).own().linking(request, "replaces").first()


def earlier_requests(store: Store, uri: str) -> Iterator[Request]:
    """Yield the requests that this one replaces or asks for the rest of, the latest first."""
    later = store.find(Request, uri)
    for _step in range(MAX_FOLLOW_UPS):
        rest = remainder_asked_in(store, uri)
        later = store.find(Request, (rest.request if rest else later and later.replaces) or "")
        if later is None:
            return
        yield later
        uri = later.uri
