"""Mirrors: a member's public records as pages, as linked data and by SPARQL, whether or not it is up."""

import asyncio

from starlette.responses import Response

from sierra.clock import rfc3339
from sierra.errors import NotFound
from sierra.federation.networks.mirrors import Mirror, get_mirror
from sierra.i18n import _
from sierra.linked_data.pages.cors_preflight import allowing
from sierra.linked_data.pages.rdf_responses import add_alternate_links, rdf_response, requested_syntax
from sierra.linked_data.pages.record_fields import statements
from sierra.linked_data.sparql.protocol import parameters_of, query_from
from sierra.linked_data.sparql.result_formats import choose_format
from sierra.linked_data.sparql.service_description import service_description
from sierra.records.audience import Audience
from sierra.records.model import Model
from sierra.records.namespaces import DCTERMS, RDF, SIERRA
from sierra.records.rdf_terms import iri, typed, write_triples
from sierra.records.site_urls import MIRROR_FOLDER
from sierra.records.stored_record import Record, State
from sierra.storage.queries.pool import RESULTS_JSON, TURTLE
from sierra.storage.store import Store
from sierra.web.access import Anyone, Reader
from sierra.web.caller import Caller
from sierra.web.paging import paginate
from sierra.web.routing import PageRouter, changes_nothing

router = PageRouter(f"/{MIRROR_FOLDER}")

AGE_HEADER = "Sierra-Copied-At"

_PUBLIC_RECORDS = (
    "FROM scopes s CROSS JOIN records r ON r.scope = s.id"
    " WHERE s.site = ? AND s.audience = 'public' AND NOT s.personal AND r.state = 'live' AND r.kind IS NOT NULL"
)


def _dated(response: Response, mirror: Mirror) -> Response:
    if mirror.peer.in_step_at:
        response.headers[AGE_HEADER] = rfc3339(mirror.peer.in_step_at)
    response.headers["Vary"] = "Accept"
    return response


class _PublicRecords:
    """A member's public records by kind and name, as far as `paginate` needs a list."""

    def __init__(self, store: Store, site: str) -> None:
        self._store, self._site = store, site

    def count(self) -> int:
        return int(self._store.database.value(f"SELECT count(*) {_PUBLIC_RECORDS}", self._site))

    def page(self, limit: int, offset: int = 0) -> list[Model]:
        rows = self._store.database.rows(
            f"SELECT r.kind, r.data {_PUBLIC_RECORDS}"
            " ORDER BY r.kind != 'resources', r.kind, r.sort_key LIMIT ? OFFSET ?",
            *(self._site, limit, offset),
        )
        return [self._store.catalogue.kinds[kind].model_validate_json(data) for kind, data in rows]


@router.get("/{site}")
def add_final_slash(caller: Reader, site: str) -> Response:
    return caller.redirect(get_mirror(caller.store, site).path)


@router.get("/{site}/")
def show_mirror(caller: Reader, site: str) -> Response:
    mirror = get_mirror(caller.store, site)
    peer = mirror.peer
    if syntax := requested_syntax(caller):
        # With no key in it, a site that subscribes here takes the mirror for a plain SPARQL server.
        facts = [(RDF.type, iri(SIERRA.Site)), (SIERRA.name, typed(peer.name))]
        facts.append((SIERRA.endpoint, iri(caller.absolute(f"{mirror.path}sparql"))))
        facts += [(DCTERMS.date, typed(peer.in_step_at))] if peer.in_step_at else []
        triples = write_triples([(iri(peer.uri), iri(predicate), value) for predicate, value in facts])
        return _dated(rdf_response(triples, syntax), mirror)
    page = paginate(caller, _PublicRecords(caller.store, peer.uri))
    return _dated(caller.render("networks/mirror.html", mirror=mirror, page=page), mirror)


@router.api_route("/{site}/sparql", methods=["GET", "POST"])
@changes_nothing
async def query_mirror(caller: Reader, site: str) -> Response:
    mirror, pool = get_mirror(caller.store, site), caller.site.queries
    parameters = await parameters_of(caller.request)
    choice = choose_format(caller.request.headers.get("accept", ""), parameters.get("format", [""])[0][:20])
    results_type, graph_type = (
        (RESULTS_JSON, TURTLE) if choice.page else (choice.results_type, choice.graph_type)
    )
    if "query" in parameters:
        query = query_from(parameters, results_type, graph_type)
        media_type, content = await pool.answer_from_mirror(query, mirror.peer.uri)
    elif choice.page:
        return caller.redirect(mirror.path)
    else:
        media_type = graph_type or TURTLE
        content = service_description(
            caller.absolute(caller.path), pool.mirrors.dataset(mirror.peer.uri), media_type
        )
    return _dated(Response(content, media_type=media_type), mirror)


@router.get("/{site}/{folder}/{name}")
async def mirrored_record(caller: Reader, site: str, folder: str, name: str) -> Response:
    mirror, (slug, dot, suffix) = get_mirror(caller.store, site), name.partition(".")
    entry = caller.store.entry(f"{mirror.peer.uri}{folder}/{slug}", mirror.peer.uri)
    record = entry and entry.record
    if (
        not record
        or record.state is not State.LIVE
        or record.scope.audience is not Audience.PUBLIC
        or record.scope.personal
    ):
        raise NotFound(_("There is no such record, or it is not shared with you."))
    if syntax := requested_syntax(caller, suffix):
        response = await asyncio.to_thread(rdf_response, record.body, syntax)
    else:
        response = await asyncio.to_thread(_record_page, caller, mirror, record)
    return add_alternate_links(_dated(response, mirror), caller.url(caller.path.removesuffix(dot + suffix)))


def _record_page(caller: Caller, mirror: Mirror, record: Record) -> Response:
    model = caller.store.indexer.model_of(record)
    facts = statements(record, type(model) if model else None)
    return caller.render(
        "networks/mirrored_record.html", mirror=mirror, uri=record.uri, model=model, statements=facts
    )


@router.options("/{site}/")
@router.options("/{site}/sparql")
@router.options("/{site}/{folder}/{name}")
@changes_nothing
async def preflight(caller: Anyone) -> Response:
    return allowing("GET, HEAD, POST")
