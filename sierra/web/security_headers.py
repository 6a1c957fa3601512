"""The headers that protect every response, and those that open the linked data to other origins (CORS)."""

import re
from collections.abc import Sequence
from contextlib import suppress

from starlette.responses import Response
from starlette.types import Scope

from sierra.records.site_urls import with_ascii_host

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self' data:{images};"
    " manifest-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


_PROTECTION = (
    (b"x-content-type-options", b"nosniff"),
    (b"content-security-policy", _POLICY.format(images="").encode()),
    (b"referrer-policy", b"same-origin"),
    # What is shown depends on who asks, so no shared cache may keep it.
    (b"cache-control", b"private, no-cache"),
)
PEER_PROTECTION = (
    (b"x-content-type-options", b"nosniff"),
    (b"content-security-policy", b"default-src 'none'"),
)
"""For a reply to another site's signed call, which no browser can be led to show, and which is never cached."""
_FOR_SECRET_URLS = {b"referrer-policy": b"no-referrer", b"cache-control": b"no-store"}
# Also inside `next`, as when a guest chooses a language.
_SECRET_IN_QUERY = re.compile(rb"(?:^|&|%3F|%26)key(?:=|%3D)")


_HOST = re.compile(r"https?://[\w*.:\[\]-]+")


def allow_images_from(response: Response, *urls: str) -> None:
    """Let one page load images from these URLs' hosts, as a map does its tiles."""
    images = ""
    for url in urls:
        with suppress(ValueError):
            if host := _HOST.match(with_ascii_host(re.sub(r"//\{\w+\}\.", "//*.", url))):
                images += f" {host[0]}"
    response.headers["Content-Security-Policy"] = _POLICY.format(images=images)
    # Tile servers refuse requests that do not say which site they are for.
    response.headers["Referrer-Policy"] = "strict-origin-when-cross-origin"


def with_protective_headers(
    headers: Sequence[tuple[bytes, bytes]], query: bytes = b""
) -> list[tuple[bytes, bytes]]:
    """Return a response's headers, with each protective one that it has not set itself.

    A URL whose query has a link's secret `key` is kept out of caches and the Referer header, even after an error.
    """
    protection = dict(_PROTECTION) | (_FOR_SECRET_URLS if _SECRET_IN_QUERY.search(query) else {})
    given = {name for name, _value in headers}
    return [*headers, *(header for header in protection.items() if header[0] not in given)]


CORS_PATHS = frozenset(
    ("/", "/copy", "/ontology/{name}", "/sparql", "/sparql/network", "/{folder}/{name}")
) | {f"/sites/{{site}}/{path}" for path in ("", "sparql", "{folder}/{name}")}

# With `*`, a browser never shows another site's script an answer that was got with our cookie.
_CORS_HEADERS = (
    (b"access-control-allow-origin", b"*"),
    (
        b"access-control-expose-headers",
        b"ETag, Preference-Applied, Link, Retry-After, Sierra-Copied-At, WWW-Authenticate",
    ),
)


def cors_headers(scope: Scope) -> tuple[tuple[bytes, bytes], ...]:
    """Return what every answer of the route that has matched carries, errors included."""
    return _CORS_HEADERS if getattr(scope.get("route"), "path", None) in CORS_PATHS else ()
