"""What surrounds every request: its path below the site's address, its language, and protective headers."""

import re
from collections.abc import Iterable
from urllib.parse import unquote, urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import cookie_parser
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sierra.i18n import LANGUAGES, speaking
from sierra.web.cookies import LANGUAGE
from sierra.web.frame import frame_of

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self' data:{images};"
    " form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HOST = re.compile(r"https?://[\w*.:\[\]-]+")
_LANGUAGE_RANGE = re.compile(r"([a-z]+)[\w-]*\s*(?:;\s*q=([01](?:\.\d*)?))?")


def allow_images_from(response: Response, *urls: str) -> None:
    """Let one page load images from these URLs' hosts, as a map does its tiles."""
    hosts = (_HOST.match(re.sub(r"//\{\w+\}\.", "//*.", url)) for url in urls)
    images = "".join(f" {host[0]}" for host in hosts if host)
    response.headers["Content-Security-Policy"] = _POLICY.format(images=images)
    # Tile servers refuse requests that do not say which site they are for.
    response.headers["Referrer-Policy"] = "strict-origin-when-cross-origin"


def _protect(headers: MutableHeaders) -> None:
    headers.setdefault("X-Content-Type-Options", "nosniff")
    headers.setdefault("Content-Security-Policy", _POLICY.format(images=""))
    headers.setdefault("Referrer-Policy", "same-origin")
    # What is shown depends on who asks, so no shared cache may keep it.
    headers.setdefault("Cache-Control", "private, no-cache")


def preferred_language(accepted: str, fallback: str) -> str:
    ranges: Iterable[tuple[str, str]] = _LANGUAGE_RANGE.findall(accepted[:500].lower())
    weighted = [(name, float(weight or 1)) for name, weight in ranges if name in LANGUAGES]
    name, weight = max(weighted, key=lambda pair: pair[1], default=("", 0))
    return name if weight else fallback


class Surroundings:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        frame = frame_of(scope)
        profile = frame.site.store.profile
        headers = Headers(scope=scope)
        language = frame.cookies.read(cookie_parser(headers.get("cookie", "")), LANGUAGE)
        if language not in LANGUAGES:
            language = preferred_language(headers.get("accept-language", ""), profile.language)
        head = scope["method"] == "HEAD"
        path = _below(profile.address, scope["path"])
        scope = {**scope, "profile": profile, "path": path, "method": "GET" if head else scope["method"]}

        async def send_protected(message: Message) -> None:
            if message["type"] == "http.response.start":
                _protect(MutableHeaders(scope=message))
            elif head:
                message = {**message, "body": b""}
            await send(message)

        with speaking(language):
            return await self.app(scope, receive, send_protected)


def _below(address: str, path: str) -> str:
    """Some proxies pass a sub-path on and some take it off. Routes never see it."""
    base = unquote(urlsplit(address).path)
    return path[len(base) - 1 :] or "/" if f"{path}/".startswith(base) else path
