"""The URI of every record, as a page or as RDF, and this site's copies of its peers' records."""

import asyncio
import inspect
from dataclasses import replace

from starlette.responses import Response

from sierra.accounts.access_log import Route, log_access
from sierra.errors import Gone, NotFound
from sierra.i18n import _
from sierra.linked_data.pages.rdf_responses import add_alternate_links, rdf_response, requested_syntax
from sierra.linked_data.pages.record_fields import statements
from sierra.records.audience import Audience
from sierra.records.model import Model
from sierra.records.serializers import JSON_LD, Syntax
from sierra.records.site_urls import page_of
from sierra.records.stored_record import Record, State, fingerprint
from sierra.storage.hidden_uri_aliases import body_for
from sierra.storage.journal import JournalEntry
from sierra.web.access import Reader, SignedIn
from sierra.web.caller import Caller
from sierra.web.feature import features_of
from sierra.web.routing import PageRouter

router = PageRouter(last=True)


@router.get("/copy")
async def copy(caller: SignedIn, uri: str, format: str = "") -> Response:
    response = await _answer(caller, _in_view(caller, uri), requested_syntax(caller, format))
    response.headers["Vary"] = "Accept"
    return response


@router.get("/{folder}/{name}")
async def own_record(caller: Reader, folder: str, name: str) -> Response:
    slug, _dot, suffix = name.partition(".")
    entry = _in_view(caller, f"{caller.store.uri}{folder}/{slug}")
    response = await _answer(caller, entry, requested_syntax(caller, suffix))
    return add_alternate_links(response, caller.url(page_of(caller.store.uri, entry.record.uri)))


def _in_view(caller: Caller, uri: str) -> JournalEntry:
    """Return a record's entry if it is in force and the caller may see it, or raise NotFound or Gone."""
    entry = caller.store.entry(uri)
    if entry and caller.viewer.sees(entry.record.scope, caller.store.uri):
        if entry.record.state.in_force:
            return entry
        if entry.record.state is not State.SET_ASIDE:
            raise Gone(_("This record has been withdrawn."))
    raise NotFound(_("There is no such record, or it is not shared with you."))


async def _answer(caller: Caller, entry: JournalEntry, syntax: Syntax | None) -> Response:
    """Return a record as RDF, as its kind's own page, or as the generic page."""
    record = entry.record
    body = body_for(caller.store, caller.viewer, record.scope, entry.position, record.body)
    record = replace(record, body=body)
    # A kind's own page shows linked records unmasked, so a peer gets the generic page of what is not public.
    whole = caller.viewer.member or record.scope.audience is Audience.PUBLIC
    model = None if syntax or not whole else caller.store.find(Model, record.uri, caller.viewer)
    if model and (show := features_of(caller).record_page(caller, type(model))):
        inline = inspect.iscoroutinefunction(show)
        page = show(caller, model) if inline else await asyncio.to_thread(show, caller, model)
        return page if isinstance(page, Response) else await page
    if record.scope.personal and caller.user:
        caller.keep_off_device()
        await asyncio.to_thread(log_access, caller.store, caller.user.name, Route.DATA, [record.uri])
    if syntax:
        return await _as_rdf(caller, record, syntax)
    return await asyncio.to_thread(_generic_page, caller, record, model)


async def _as_rdf(caller: Caller, record: Record, syntax: Syntax) -> Response:
    # A peer chooses its versions, so one does not go into a header as it stands.
    tag = f'W/"{fingerprint(syntax.suffix, record.version) % 2**64:x}"'
    if tag in caller.request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers={"ETag": tag})
    if syntax is JSON_LD:
        response = await asyncio.to_thread(rdf_response, record.body, syntax)
    else:
        response = rdf_response(record.body, syntax)
    response.headers["ETag"] = tag
    return response


def _generic_page(caller: Caller, record: Record, model: Model | None) -> Response:
    return caller.render(
        "linked_data/records/record.html",
        record={"uri": record.uri, "site": record.scope.site, "audience": record.scope.audience},
        model=model,
        statements=statements(record, type(model) if model else None),
        referrers=caller.store.referrers(record.uri, caller.viewer),
    )
