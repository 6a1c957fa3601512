"""The address at which members call a relay."""

from starlette.requests import Request
from starlette.responses import Response

from sierra.errors import Invalid
from sierra.federation.relaying.relay_wire import RELAY_PATH
from sierra.federation.wire.signatures import POLL_HEADER, HttpCall
from sierra.i18n import _
from sierra.web.access import Anyone
from sierra.web.app_state import state_of
from sierra.web.peer_replies import peer_response
from sierra.web.routing import GuardedRoute, Handler, PageRouter, changes_nothing, limit_body

router = PageRouter()


class RelayRoute(GuardedRoute):
    """Passes a signed call to the relay, which checks it against the roster. All else goes the usual way."""

    def get_route_handler(self) -> Handler:
        usual = super().get_route_handler()

        async def handle(request: Request) -> Response:
            if POLL_HEADER not in request.headers:
                return await usual(request)
            state, headers = state_of(request.scope), dict(request.headers.items())
            state.request_rate.take((request.client.host if request.client else "",))
            relay = state.site.poller.networks.relay
            body = await limit_body(request, relay.body_limit(headers)).body()
            reply = await relay.answer(HttpCall("POST", "", headers, body))
            return peer_response(request, reply)

        return handle


@changes_nothing
async def unsigned_call(caller: Anyone) -> Response:
    raise Invalid(_("This is not a call to a relay."))


router.add_api_route(f"/{RELAY_PATH}", unsigned_call, methods=["POST"], route_class_override=RelayRoute)
