"""Tells a phone which pages to keep. Each has a stamp, so that the phone fetches only those that have changed."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from itertools import islice
from typing import Annotated
from urllib.parse import unquote

from fastapi import Query
from starlette.responses import JSONResponse, Response

from sierra.exchange.handover.open_requests import OpenRequests
from sierra.exchange.lifecycle.messages import Request
from sierra.exchange.pages import live_updates
from sierra.exchange.request_display import request_path
from sierra.exchange.tracking.queues import DELIVERIES
from sierra.exchange.tracking.thread_lookup import job_reference
from sierra.i18n import _, current_language
from sierra.offline.web_app import RELEASE
from sierra.records.model import Model
from sierra.records.site_urls import page_of
from sierra.stock.models import Resource
from sierra.stock.pages.stocktakes import LINES_A_PAGE
from sierra.stock.services.stocktakes import counts_digest, lines_of, recent_stocktakes
from sierra.web.access import SignedIn
from sierra.web.caller import Caller
from sierra.web.routing import PageRouter

router = PageRouter()

MAX_OPEN_REQUESTS = 30
MAX_DELIVERIES = 20
"""These are a yard's work, so urgent requests that await an answer must not push them out."""
MAX_OPENED = 20
"""The pages that the user opened last. Our newest resources fill any room that those leave."""
MAX_STOCKTAKE_PAGES = 8

_RECENT_STOCKTAKES = 20
_STOCKTAKE = re.compile(r"/stocktakes/(\d{1,9})")


@dataclass(frozen=True)
class KeptPage:
    path: str
    title: str
    stamp: str
    """Changes when the page does."""
    aliases: tuple[str, ...] = ()
    """What else leads to it: its record's URI, or the path on its label."""


@router.get("/offline/pages")
def pages_to_keep(
    caller: SignedIn, opened: Annotated[list[str], Query(default_factory=list, max_length=MAX_OPENED)]
) -> Response:
    """List the pages, with the most useful first. `opened` are the paths that the user opened last."""
    with caller.store.database.snapshot():
        pages = {page.path: page for page in _pages(caller, opened)}
    today = caller.store.clock().astimezone(caller.zone).date()
    session = caller.browser_session and caller.browser_session.hash
    # Every page also depends on these: its forms carry the session's token, and “overdue” depends on the day.
    frame = (RELEASE, current_language(), caller.profile, caller.account.role, session, today)
    listed = [asdict(replace(page, stamp=_digest(frame, page.stamp))) for page in pages.values()]
    headers = {"ETag": f'W/"{_digest(listed)}"', "Cache-Control": "no-store"}
    if caller.request.headers.get("if-none-match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    return JSONResponse(listed, headers=headers)


def _pages(caller: Caller, opened: list[str]) -> Iterator[KeptPage]:
    store = caller.store
    yield KeptPage("/offline", "", "")
    yield KeptPage("/", _("Home"), live_updates.stamp(store))
    still_open = OpenRequests(store)
    first = still_open.liveliest(MAX_OPEN_REQUESTS)
    deliveries = still_open.liveliest(MAX_OPEN_REQUESTS + MAX_DELIVERIES, *DELIVERIES)
    kept = {request.uri for request in first}
    further = [request for request in deliveries if request.uri not in kept]
    for request in first + further[:MAX_DELIVERIES]:
        yield _request_page(caller, request)
    records = [record for path in opened if (record := _record_at(caller, path))]
    for record in records:
        if isinstance(record, Request):
            yield _request_page(caller, record)
        elif isinstance(record, Resource) and caller.owns(record):
            yield _resource_page(caller, record)
    if caller.is_member:
        yield from islice(_stocktake_pages(caller, opened), MAX_STOCKTAKE_PAGES)
        newest = store.select(Resource, caller.viewer).own().newest_first().page(MAX_OPENED - len(records))
        yield from (_resource_page(caller, resource) for resource in newest)


def _record_at(caller: Caller, path: str) -> Model | None:
    _before, copy, uri = path.partition("/copy?uri=")
    return caller.store.find(Model, unquote(uri) if copy else caller.store.uri + path[1:], caller.viewer)


def _request_page(caller: Caller, request: Request) -> KeptPage:
    stamp = live_updates.stamp(caller.store, request.uri)
    title = f"{request.name} · {job_reference(caller.store, request)}"
    return KeptPage(request_path(caller.store, request), title, stamp, (request.uri,))


def _resource_page(caller: Caller, resource: Resource) -> KeptPage:
    title = " · ".join(filter(None, (resource.name, resource.place)))
    path = page_of(caller.store.uri, resource.uri)
    return KeptPage(path, title, resource.model_dump_json(), (f"/labels/{resource.slug}",))


def _stocktake_pages(caller: Caller, opened: Iterable[str]) -> Iterator[KeptPage]:
    """Yield the pages of the stocktakes under way that the user has opened, the newest stocktake first."""
    numbers = {int(found[1]) for path in opened if (found := _STOCKTAKE.fullmatch(path))}
    for stocktake in recent_stocktakes(caller.store, _RECENT_STOCKTAKES) if numbers else ():
        if stocktake.posted or stocktake.number not in numbers:
            continue
        path = f"/stocktakes/{stocktake.number}"
        for page, first in enumerate(range(1, stocktake.last_line + 1, LINES_A_PAGE), 1):
            stamp = counts_digest(lines_of(caller.store, stocktake, first, first + LINES_A_PAGE - 1))
            title = " · ".join(filter(None, (_("Stocktake"), stocktake.place, str(page))))
            yield KeptPage(f"{path}?page={page}", title, stamp, (path,) if page == 1 else ())


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]
