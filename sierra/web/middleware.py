"""The ASGI middleware around every request: its path, language and headers, then its metrics and log line."""

import logging
import re
import time
from collections.abc import Iterable
from functools import lru_cache
from urllib.parse import unquote, urlsplit

from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sierra.i18n import LANGUAGES, speaking
from sierra.web.app_state import state_of
from sierra.web.cookies import LANGUAGE, Cookies
from sierra.web.error_handlers import error_response
from sierra.web.peer_replies import count_traffic
from sierra.web.security_headers import (
    PEER_PROTECTION,
    cors_headers,
    with_protective_headers,
)

logger = logging.getLogger("sierra.requests")

_LANGUAGE_RANGE = re.compile(r"([a-z]+)[\w-]*\s*(?:;\s*q=([01](?:\.\d*)?))?")


@lru_cache(maxsize=256)
def preferred_language(accepted: str, fallback: str) -> str:
    """Return the language of ours that an Accept-Language header likes best."""
    ranges: Iterable[tuple[str, str]] = _LANGUAGE_RANGE.findall(accepted.lower())
    weighted = [(name, float(weight or 1)) for name, weight in ranges if name in LANGUAGES]
    name, weight = max(weighted, key=lambda pair: pair[1], default=("", 0))
    return name if weight else fallback


class RequestContextMiddleware:
    """Sets a request's language and its path below the site's address, serves HEAD, and adds security headers."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        state = state_of(scope)
        profile = state.site.store.profile
        language = _language_for(Request(scope), state.cookies, profile.language)
        head = scope["method"] == "HEAD"
        path = _without_base(profile.address, scope["path"])
        scope = {**scope, "profile": profile, "path": path, "method": "GET" if head else scope["method"]}

        async def send_protected(message: Message) -> None:
            if message["type"] == "http.response.start" and scope.get("no_browser"):
                message["headers"] = [*message["headers"], *PEER_PROTECTION]
            elif message["type"] == "http.response.start":
                message["headers"] = [
                    *with_protective_headers(message.get("headers", ()), scope["query_string"]),
                    *cors_headers(scope),
                ]
            elif head:
                message = {**message, "body": b""}
            if scope.get("peer"):
                count_traffic(scope, message)
            await send(message)

        with speaking(language):
            return await self.app(scope, receive, send_protected)


def _language_for(request: Request, cookies: Cookies, fallback: str) -> str:
    chosen = cookies.read(request.cookies, LANGUAGE)
    if chosen in LANGUAGES:
        return chosen
    return preferred_language(request.headers.get("accept-language", "")[:500], fallback)


@lru_cache(maxsize=16)
def _base_of(address: str) -> str:
    return unquote(urlsplit(address).path)


def _without_base(address: str, path: str) -> str:
    """Return the path below the site's address. Some proxies pass a sub-path on and some take it off."""
    base = _base_of(address)
    return path[len(base) - 1 :] or "/" if f"{path}/".startswith(base) else path


class RequestLogMiddleware:
    """Counts and logs each request, and answers one whose route raised an unexpected error."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        started, status = time.perf_counter(), 0
        held = scope["method"] == "GET" and any(name == b"prefer" for name, _value in scope["headers"])

        async def send_and_note_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            return await self.app(scope, receive, send_and_note_status)
        except Exception as error:
            if not status:
                response = await error_response(Request(scope), error)
                await response(scope, receive, send_and_note_status)
            raise
        finally:
            _record_request(scope, status, time.perf_counter() - started, held)


def _record_request(scope: Scope, status: int, seconds: float, held: bool) -> None:
    """Count and log a request by its route's pattern. Its URL may name a private record or a person."""
    route = getattr(scope.get("route"), "path", "")
    # Anyone can make up methods, and each would be a series of its own.
    method = scope["method"] if scope["method"] in getattr(scope.get("route"), "methods", ()) else ""
    state_of(scope).metrics.count(method, route, status, None if held else seconds)
    level = logging.WARNING if status >= 500 else logging.INFO
    if logger.isEnabledFor(level):
        fields = {
            "method": scope["method"],
            "route": route,
            "status": status,
            "ms": round(seconds * 1000, 1),
            "client": scope["client"][0] if scope.get("client") else "",
            "caller": scope["caller"].author if "caller" in scope else "",
        }
        logger.log(level, "request", extra={"fields": fields})
