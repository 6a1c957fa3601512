"""The SPARQL endpoints. They answer queries and peers' polls, and give a browser the query page."""

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Message

from sierra.federation.wire.signatures import POLL_HEADER
from sierra.i18n import N_
from sierra.linked_data.sparql.execution import query_response
from sierra.linked_data.sparql.protocol import parameters_of, query_from
from sierra.linked_data.sparql.query_page import query_page
from sierra.linked_data.sparql.result_formats import choose_format
from sierra.linked_data.sparql.service_description import service_description
from sierra.storage.queries.pool import TURTLE
from sierra.web.access import Reader, SignedIn
from sierra.web.app_state import state_of
from sierra.web.caller import Caller
from sierra.web.menu import MenuLink
from sierra.web.peer_replies import peer_response
from sierra.web.routing import GuardedRoute, Handler, PageRouter, changes_nothing, limit_body

router = PageRouter(menu=[MenuLink(N_("SPARQL queries"), "/sparql", order=90, group="data")])


class FeedRoute(GuardedRoute):
    """Answers a peer's signed poll of the feed from SQLite, with no query worker and no sign-in.

    Federation checks the signature and the audience of what it answers. All else goes the usual way.
    """

    def get_route_handler(self) -> Handler:
        usual = super().get_route_handler()

        async def handle(request: Request) -> Response:
            if POLL_HEADER not in request.headers:
                return await usual(request)
            state, method = state_of(request.scope), request.method
            body = await limit_body(request, state.settings.body_mb).body() if method == "POST" else b""
            query_string = request.scope["query_string"].decode("latin-1")
            if reply := await state.site.poller.answer(
                method, query_string, dict(request.headers.items()), body
            ):
                return peer_response(request, reply)

            async def body_again() -> Message:
                return {"type": "http.request", "body": body}

            return await usual(Request(request.scope, body_again))

        return handle


@changes_nothing
async def own_records(caller: Reader) -> Response:
    return await _serve(caller, network=False)


router.add_api_route("/sparql", own_records, methods=["GET", "POST"], route_class_override=FeedRoute)


@router.api_route("/sparql/network", methods=["GET", "POST"])
@changes_nothing
async def with_copies(caller: SignedIn) -> Response:
    return await _serve(caller, network=True)


async def _serve(caller: Caller, network: bool) -> Response:
    if caller.user and caller.sees_personal:
        caller.keep_off_device()
    request = caller.request
    parameters = await parameters_of(request)
    choice = choose_format(request.headers.get("accept", ""), parameters.get("format", [""])[0][:20])
    if choice.page:
        response = await query_page(caller, parameters, network)
    elif "query" in parameters:
        query = query_from(parameters, choice.results_type, choice.graph_type)
        response = await query_response(caller, query, network, download="download" in parameters)
    else:
        view, media_type = (
            caller.site.queries.datasets.of(caller.viewer, network),
            choice.graph_type or TURTLE,
        )
        description = service_description(caller.absolute(caller.path), view, media_type)
        response = Response(description, media_type=media_type)
    response.headers["Vary"] = "Accept"
    return response
