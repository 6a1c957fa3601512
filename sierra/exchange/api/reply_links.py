"""Reply links, which let an organisation with no site answer one request."""

from datetime import datetime
from functools import partial

from pydantic import BaseModel, Field

from sierra.exchange.api.requests import AboutRequest
from sierra.exchange.guests import reply_links
from sierra.exchange.guests.reply_links import ReplyLink, ReplyLinkDraft, ReplyLinkState
from sierra.federation.organisation_names import party_name
from sierra.storage.store import Store
from sierra.web.access import Member, SignedIn
from sierra.web.entity_tags import check_if_match, send_etag
from sierra.web.paging import Listing, Paging
from sierra.web.routing import ApiRouter

router = ApiRouter("Reply links")


class ReplyLinkObject(BaseModel):
    uri: str
    request: str
    party: str = Field(description="The guest's answers have this in `on_behalf_of`.")
    name: str
    state: ReplyLinkState
    made_by: str
    made: datetime
    expires: datetime
    opened: datetime | None = Field(description="When it was first opened.")
    revoked: datetime | None
    contact: str | None = Field(description="As the guest gave it.")

    @classmethod
    def of(cls, store: Store, link: ReplyLink) -> "ReplyLinkObject":
        return cls.model_validate(vars(link) | {"name": party_name(store, link.party)})


class NewReplyLink(ReplyLinkObject):
    url: str = Field(description="The secret to send to the guest. It cannot be read again.")


@router.get("/reply-links")
def list_reply_links(
    caller: SignedIn, paging: Paging, request: AboutRequest = None
) -> Listing[ReplyLinkObject]:
    """Newest first, with those that no longer work."""
    return paging.of(reply_links.links_for(caller.store, request), partial(ReplyLinkObject.of, caller.store))


@router.post("/reply-links", status_code=201)
def create_reply_link(caller: Member, draft: ReplyLinkDraft) -> NewReplyLink:
    """Refused with 409 if the request is over, or this site has no address of its own."""
    caller.keep_reply_secret()
    with caller.write() as tx:
        link, url = reply_links.make_link(tx, draft)
        return NewReplyLink(**dict(ReplyLinkObject.of(tx.store, link)), url=url)


@router.get("/reply-links/{slug}")
async def get_reply_link(caller: SignedIn, slug: str) -> ReplyLinkObject:
    link = reply_links.get_link(caller.store, slug)
    send_etag(link)
    return ReplyLinkObject.of(caller.store, link)


@router.delete("/reply-links/{slug}", status_code=204)
def revoke_reply_link(caller: Member, slug: str) -> None:
    """It stops working at once, and stays in the list. What its guest has said stands."""
    with caller.write() as tx:
        check_if_match(reply_links.get_link(tx.store, slug))
        reply_links.revoke_link(tx, slug)
