"""Lets a peer's signed poll of the feed be answered from SQLite, with no worker and no sign-in."""

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Message

from sierra.federation.wire.signatures import POLL_HEADER
from sierra.web.admission import limited
from sierra.web.frame import frame_of
from sierra.web.routing import Handler, Route


class FeedRoute(Route):
    """Federation checks the signature and the audience of what it answers. All else goes the usual way."""

    def get_route_handler(self) -> Handler:
        as_usual = super().get_route_handler()

        async def handle(request: Request) -> Response:
            if POLL_HEADER not in request.headers:
                return await as_usual(request)
            frame = frame_of(request.scope)
            body = await limited(request, frame.settings.body_mb).body() if request.method == "POST" else b""
            query_string = request.scope["query_string"].decode("latin-1")
            if reply := await frame.site.network.answer(request.method, query_string, request.headers, body):
                return Response(reply.body, reply.status, reply.headers)

            async def body_again() -> Message:
                return {"type": "http.request", "body": body}

            return await as_usual(Request(request.scope, body_again))

        return handle
