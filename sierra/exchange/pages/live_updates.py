"""Lets an open page ask, in a few bytes, whether it is out of date."""

import hashlib

from starlette.responses import PlainTextResponse, Response

from sierra.exchange.guests.reply_links import links_for
from sierra.exchange.handover.activity import last_activity
from sierra.exchange.lifecycle.messages import Offer, Request
from sierra.exchange.schemas.objects import delivered_to
from sierra.exchange.tracking.request_lists import last_change
from sierra.federation.link_status import peer_notices
from sierra.records.audience import MEMBER
from sierra.storage.store import Store
from sierra.web.access import SignedIn
from sierra.web.routing import PageRouter

router = PageRouter()

# Things fall due, and “5 minutes ago” ages, with no message to say so.
_REDRAW_SECONDS = 120


def stamp(store: Store, request: str | None = None) -> str:
    """Return a token that changes when the home page and lists would, or else when one request's page would."""
    if request is None:
        notices = [(notice.path, notice.urgent) for notice in peer_notices(store)]
        tick = store.clock().timestamp() // _REDRAW_SECONDS
        seen: object = notices, store.select(Offer, MEMBER).count(), tick
    else:
        found = store.find(Request, request)
        seen = found and delivered_to(store, found), [link.state for link in links_for(store, request)]
    changes = last_change(store, request), last_activity(store, request)
    return hashlib.sha256(repr((changes, seen)).encode()).hexdigest()[:12]


@router.get("/live")
async def live(caller: SignedIn, request: str | None = None) -> Response:
    """Tell an open page whether it is out of date."""
    return PlainTextResponse(stamp(caller.store, request), headers={"Cache-Control": "no-store"})
