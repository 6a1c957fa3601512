"""What a host answers in a site's place. With no site to draw a page, these are plain text."""

from urllib.parse import quote, urlsplit

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import Scope

from sierra.hosting.tenancy import Move
from sierra.i18n import N_, _, speaking
from sierra.web.middleware import preferred_language

# What an administrator needs to finish a move, or to call it off.
_KEPT_PATHS = ("/hosting/", "/sign-in/", "/sign-out/", "/account/second-factor/", "/language/", "/static/")
_RETRY_SECONDS = 30


def no_such_site(scope: Scope) -> Response:
    return _text(
        scope, 404, N_("There is no site at this address. Check its spelling, or ask the host's operator.")
    )


def unavailable(scope: Scope) -> Response:
    response = _text(
        scope, 503, N_("This site is not running just now. If that lasts, tell the host's operator.")
    )
    response.headers["Retry-After"] = str(_RETRY_SECONDS)
    return response


def forwarding(scope: Scope, move: Move) -> Response | None:
    """Return the redirect for a request to a site that has moved, or None if the copy here is to answer."""
    base = urlsplit(move.old_address).path.rstrip("/")
    path = quote(scope["path"]).removeprefix(base) or "/"
    if not move.deleted:
        if f"{path}/".startswith(_KEPT_PATHS):
            return None
        if path == "/" and "text/html" in Headers(scope=scope).get("accept", ""):
            return RedirectResponse(f"{base}/hosting", 303)
    query = scope["query_string"].decode("latin-1")
    target = move.new_address + path.lstrip("/") + (f"?{query}" if query else "")
    # Browsers remember a permanent redirect, and until the data is deleted the move can be called off.
    return RedirectResponse(target, 308 if move.deleted else 307, {"Access-Control-Allow-Origin": "*"})


def _text(scope: Scope, status: int, message: str) -> Response:
    with speaking(preferred_language(Headers(scope=scope).get("accept-language", "")[:500], "en")):
        return PlainTextResponse(f"{_(message)}\n", status, {"Cache-Control": "no-store"})
