"""Requests and orders, and the responses and updates that follow them."""

from collections.abc import Sequence
from typing import Annotated

from fastapi import Query
from pydantic import BaseModel, Field

from sierra.exchange.lifecycle import messages
from sierra.exchange.lifecycle.messages import Message, Request
from sierra.exchange.lifecycle.thread import RequestState
from sierra.exchange.route_holding import HELD, may_await_approval
from sierra.exchange.schemas.drafts import (
    AnswerDraft,
    OrderDraft,
    RequestDraft,
    ResponseDraft,
    Terms,
    UpdateDraft,
)
from sierra.exchange.schemas.objects import Borrowed, Covers, RequestObject, in_goods
from sierra.exchange.services.borrowed_equipment import borrowed_equipment
from sierra.exchange.services.corrections import telephone_warnings
from sierra.exchange.services.requests import make_order, make_request, warnings_for
from sierra.exchange.services.responses import respond
from sierra.exchange.services.steps import take_step
from sierra.exchange.tracking.queues import Queue
from sierra.exchange.tracking.request_lists import Box, requests_in
from sierra.exchange.tracking.thread_lookup import get_thread
from sierra.federation.incarnations import promising_warnings
from sierra.i18n import _
from sierra.records.audience import Audience
from sierra.storage.store import Store
from sierra.web.access import Member, SignedIn
from sierra.web.caller import Caller
from sierra.web.paging import Listing, Paging
from sierra.web.routing import ApiRouter

router = ApiRouter("Requests")

AboutRequest = Annotated[str | None, Query(description="Only those about the request with this URI.")]
Needs = Annotated[
    Queue | None,
    Query(
        description="Only those in one queue: `answer` for those that this site has yet to answer, "
        "`cover` for its own that are not covered, and so on."
    ),
]


class Order(BaseModel):
    uri: str = Field(description="That of its first request.")
    requests: list[RequestObject]


# These have the records' own names, since those are the released names of their schemas.
class Response(messages.Response):
    covers: Covers = None
    warnings: list[str] = Field([], description="On creation: who else can read its cost.")

    @classmethod
    def of(cls, response: messages.Response, warnings: Sequence[str] = ()) -> "Response":
        return cls.model_construct(**in_goods(response, response), warnings=list(warnings))


class Update(messages.Update):
    covers: Covers = None
    warnings: list[str] = Field(
        [], description="On creation: whom to telephone, as their site would ignore it."
    )

    @classmethod
    def of(cls, caller: Caller, update: messages.Update, warnings: Sequence[str] = ()) -> "Update":
        response = caller.store.find(messages.Response, update.response or "", caller.viewer)
        return cls.model_construct(**in_goods(update, response), warnings=list(warnings))


def _shown(caller: Caller, uri: str) -> RequestObject:
    return RequestObject.of(caller.store, caller.viewer, get_thread(caller.store, uri, caller.viewer))


def _created(caller: Caller, draft: Terms, request: Request) -> RequestObject:
    warnings = [*warnings_for(caller.store, request), *exposure_warnings(draft, request)]
    return _shown(caller, request.uri).model_copy(update={"warnings": warnings})


def answer_warnings(
    store: Store, draft: ResponseDraft | AnswerDraft, response: messages.Response
) -> list[str]:
    return [*(promising_warnings(store) if response.item else ()), *exposure_warnings(draft, response)]


def exposure_warnings(draft: Terms | ResponseDraft | AnswerDraft, message: Message) -> list[str]:
    """Warn where the site's default audience has taken a contact, place or cost beyond the parties."""
    if (
        draft.audience
        or not draft.has_details
        or message.audience not in (Audience.PUBLIC, Audience.PARTNERS)
    ):
        return []
    warning = _(
        "Its contact, place or cost can be read beyond its parties, as its audience is “%(audience)s”. "
        "To prevent that, give the audience “addressees”.",
        audience=message.audience,
    )
    return [warning]


@router.get("/requests")
def list_requests(
    caller: SignedIn,
    paging: Paging,
    box: Box | None = None,
    state: RequestState | None = None,
    needs: Needs = None,
) -> Listing[RequestObject]:
    """Newest first. With no `box`, all that this site is a party to."""
    with caller.store.database.snapshot():
        found = requests_in(caller.store, caller.viewer, box, state, needs)
        return paging.of(found, lambda request: _shown(caller, request.uri))


@router.post("/requests", status_code=201, responses=HELD)
@may_await_approval
def create_request(caller: Member, draft: RequestDraft) -> RequestObject:
    """Give `item`, or `category` with `sites`. A request for an own item books it at once."""
    with caller.write() as tx:
        return _created(caller, draft, make_request(tx, draft))


@router.get("/requests/{slug}")
async def get_request(caller: SignedIn, slug: str) -> RequestObject:
    """One of our own. Find a peer's with `GET /requests?uri=`."""
    store = caller.store
    return _shown(caller, store.get(Request, store.uri_of(Request, slug), caller.viewer).uri)


@router.post("/orders", status_code=201, responses=HELD)
@may_await_approval
def create_order(caller: Member, draft: OrderDraft) -> Order:
    """Several items on the same terms: all are sent, or none. Each is a request, answered by itself."""
    with caller.write() as tx:
        requests = [_created(caller, draft, request) for request in make_order(tx, draft)]
        return Order(uri=requests[0].uri, requests=requests)


@router.get("/responses")
async def list_responses(caller: SignedIn, paging: Paging, request: AboutRequest = None) -> Listing[Response]:
    found = caller.store.select(messages.Response, caller.viewer).newest_first()
    return paging.of(found.linking(request, "request", "also_fulfils") if request else found, Response.of)


@router.post("/responses", status_code=201, responses=HELD)
@may_await_approval
def create_response(caller: Member, draft: ResponseDraft) -> Response:
    """Accepting or offering books the stock, or is refused with 409 and the shortfall."""
    with caller.write() as tx:
        response = respond(tx, draft)
    return Response.of(response, answer_warnings(caller.store, draft, response))


@router.get("/borrowed")
def list_borrowed(caller: SignedIn, paging: Paging) -> Listing[Borrowed]:
    """Equipment that has arrived here and has not been sent back, the soonest due first."""
    return paging.of(borrowed_equipment(caller.store), Borrowed.of)


@router.get("/updates")
async def list_updates(caller: SignedIn, paging: Paging, request: AboutRequest = None) -> Listing[Update]:
    found = caller.store.select(messages.Update, caller.viewer).newest_first()
    return paging.of(
        found.linking(request, "request") if request else found, lambda update: Update.of(caller, update)
    )


@router.post("/updates", status_code=201, responses=HELD)
@may_await_approval
def create_update(caller: Member, draft: UpdateDraft) -> Update:
    """A step that is not allowed now is refused with 409 and a list of those that are."""
    with caller.write() as tx:
        update = take_step(tx, draft)
        return Update.of(caller, update, telephone_warnings(tx.store, [update]))
