"""The site's own stylesheets, scripts and images."""

import hashlib
from functools import cache
from mimetypes import guess_type
from pathlib import Path

from starlette.responses import Response

from sierra.assets import STATIC
from sierra.errors import NotFound
from sierra.i18n import _
from sierra.web.caller import Caller, current_caller

# Windows keeps its own table, which is often wrong about these.
_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


@cache
def _files(folder: Path) -> dict[str, Path]:
    return {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}


@cache
def _fingerprint(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:10]


def static_url(name: str) -> str:
    """Return a static file's URL. It changes with the file, so a browser never has to ask twice."""
    return current_caller().url(_static_path(name))


@cache
def _static_path(name: str) -> str:
    return f"/static/{name}?v={_fingerprint(STATIC / name)}"


def serve_file(caller: Caller, folder: Path, name: str) -> Response:
    """Return a file of `folder`, with headers for caching.

    Only what is listed there is served, so no name can lead out of it.
    """
    path = _files(folder).get(name)
    if path is None:
        raise NotFound(_("There is nothing at this address."))
    lasting = caller.request.query_params.get("v") == _fingerprint(path)
    headers = {
        "ETag": f'W/"{_fingerprint(path)}"',
        "Cache-Control": "public, max-age=31536000, immutable" if lasting else "public, max-age=3600",
    }
    if caller.request.headers.get("if-none-match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    return Response(
        path.read_bytes(), headers=headers, media_type=_TYPES.get(path.suffix) or guess_type(name)[0]
    )
