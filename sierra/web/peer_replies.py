"""Replies to other sites' signed calls. They carry no headers that only a browser needs, and their bytes count."""

from http import HTTPStatus

from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Message, Scope

from sierra.federation.traffic import head_bytes
from sierra.federation.wire.signatures import HttpReply
from sierra.web.app_state import state_of

# The server adds it after the application has finished with the reply.
_DATE_HEADER_BYTES = len("date: Thu, 01 Jan 1970 00:00:00 GMT\r\n")


def peer_response(request: Request, reply: HttpReply) -> Response:
    request.scope["peer"] = reply.peer
    # A browser names its origin in any call with a header of ours.
    request.scope["no_browser"] = "origin" not in request.headers
    return Response(reply.body, reply.status, reply.headers)


def count_traffic(scope: Scope, message: Message) -> None:
    """Add a part of a reply, as it leaves, to its peer's traffic. The call is counted with the reply's head."""
    if message["type"] == "http.response.start":
        status, query = HTTPStatus(message["status"]), scope["query_string"]
        sent = head_bytes(f"{status.value} {status.phrase}".encode(), message["headers"]) + _DATE_HEADER_BYTES
        target = scope["raw_path"] + (query and b"?" + query)
        received = head_bytes(scope["method"].encode() + b" " + target, scope["headers"])
        received += int(Headers(scope=scope).get("content-length", 0))
    else:
        sent, received = len(message.get("body", b"")), 0
    state_of(scope).site.poller.traffic.add(scope["peer"], sent, received)
