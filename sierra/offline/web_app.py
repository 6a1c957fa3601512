"""The web app's manifest and service worker, and what the worker asks before it sends a form."""

import json
from importlib.metadata import version
from typing import get_args

from starlette.responses import JSONResponse, Response

from sierra.accounts.idempotency_keys import KEPT_FOR
from sierra.i18n import current_language
from sierra.storage.preferences import Colour
from sierra.web.access import SignedIn, SigningIn
from sierra.web.caller import Caller
from sierra.web.rendering.static import static_url
from sierra.web.routing import PageRouter

router = PageRouter()

RELEASE = version("sierra")

_LOAD_FORMS = r"/requests/steps?\?(.*&)?step=(dispatch|receive)(&|$)"
_COUNT_FORMS = r"/resources/[^/?]+/count$|/stocktakes/\d+(\?|$)"
_NOTE_FORMS = r"/requests/steps?\?(.*&)?step=note(&|$)|/internal-notes(\?|$)"
FORMS_THAT_WAIT = f"{_LOAD_FORMS}|{_COUNT_FORMS}|{_NOTE_FORMS}"
"""Matches the URLs of the forms that a phone may keep and send later. None of them promises stock."""

# As `--bar` in the stylesheet.
_HEADER_COLOURS = {
    "teal": "#12303a",
    "blue": "#173a78",
    "green": "#1a4d28",
    "purple": "#482570",
    "red": "#7d1c17",
    "brown": "#613a10",
}
_ICON_SIZES = (192, 512)
_WORKER_SCRIPTS = ("storage", "signal", "outbox", "kept-pages", "sign-out", "worker")
_FILES_OF_KEPT_PAGES = (
    "sierra.css",
    "exchange/live.js",
    "offline/storage.js",
    "offline/page.js",
    "offline/lists.js",
    "offline/number-checks.js",
    "offline/scanned-load.js",
    "offline/unsent-counts.js",
    "icon.svg",
    *(f"icons/{colour}.svg" for colour in get_args(Colour) if colour != "teal"),
)


def phone_owner(caller: Caller) -> str:
    """Return what a phone knows the user by, or an empty string if nobody is fully signed in."""
    user = caller.user
    return f"{user.id}:{user.name}" if user and not caller.lacks_second_factor else ""


@router.get("/manifest.webmanifest")
async def manifest(caller: SigningIn) -> Response:
    profile, home = caller.profile, caller.url("/")
    icons = [
        {
            "src": static_url(f"icons/{profile.colour}-{size}.png"),
            "sizes": f"{size}x{size}",
            "type": "image/png",
            "purpose": purpose,
        }
        for size in _ICON_SIZES
        for purpose in ("any", "maskable")
    ]
    description = {
        "id": home,
        "name": profile.name,
        "lang": current_language(),
        "start_url": home,
        "scope": home,
        "display": "standalone",
        "theme_color": _HEADER_COLOURS[profile.colour],
        "background_color": _HEADER_COLOURS[profile.colour],
        "icons": icons,
    }
    return JSONResponse(description, media_type="application/manifest+json")


@router.get("/service-worker.js")
async def service_worker(caller: SigningIn) -> Response:
    """Return the script that starts the worker. A browser replaces its worker whenever these bytes change."""
    site = {
        "release": RELEASE,
        "files": [static_url(name) for name in _FILES_OF_KEPT_PAGES],
        "formsThatWait": FORMS_THAT_WAIT,
        "loadForms": _LOAD_FORMS,
        "countForms": _COUNT_FORMS,
        "keysLastSeconds": KEPT_FOR.total_seconds(),
    }
    scripts = [static_url(f"offline/{name}.js") for name in _WORKER_SCRIPTS]
    text = f"const SITE = {json.dumps(site, indent=2)};\nimportScripts(...{json.dumps(scripts, indent=2)});\n"
    return Response(text, media_type="text/javascript")


@router.get("/offline/session")
async def session(caller: SigningIn) -> Response:
    """Say who is signed in, with a CSRF token for them. That it answers at all shows that there is signal."""
    state = {"owner": "", "csrf": ""}
    if caller.browser_session:
        state = {"owner": phone_owner(caller), "csrf": caller.csrf_token()}
    return JSONResponse(state, headers={"Cache-Control": "no-store"})


@router.get("/offline")
async def offline_page(caller: SignedIn) -> Response:
    """Show the frame in which a script lists what this phone has kept, and has yet to send."""
    return caller.render("offline/phone.html")


@router.get("/offline/no-signal")
async def no_signal_page(caller: SigningIn) -> Response:
    """Show the one page that a phone keeps whoever is signed in."""
    return caller.render("offline/no_signal.html")
