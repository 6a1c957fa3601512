"""What all requests to one site share."""

from collections import deque
from collections.abc import Sequence
from datetime import datetime

from jinja2 import Environment
from starlette.types import Scope

from sierra.accounts.oidc_settings import OidcSettings
from sierra.hooks import Extension
from sierra.site import Site
from sierra.web.cookies import Cookies
from sierra.web.metrics import RequestMetrics
from sierra.web.rate_limit import RateLimiter
from sierra.web.route_threads import RouteThreads
from sierra.web.settings import WebSettings

_SIGN_IN_SECONDS = 600
_CODE_SECONDS = 3600
_GUEST_VISITS_A_MINUTE = 120
_GUEST_WRITES, _GUEST_WRITE_SECONDS = 20, 600
_ALERT_TESTS_AN_HOUR = 10


class AppState:
    """One site, with its web settings, cookies, metrics and rate limits. A route has it as `caller.state`."""

    def __init__(
        self, site: Site, templates: Environment, extensions: Sequence[tuple[str | None, Extension]]
    ) -> None:
        self.site = site
        self.templates = templates
        self.extensions = extensions
        """What the features supply for hooks, each with the section that must be switched on."""
        self.settings = settings = WebSettings.load(site.folder)
        self.oidc = OidcSettings.load(site.folder)
        self.cookies = Cookies(site.store)
        self.metrics = RequestMetrics()
        self.route_threads = RouteThreads()
        self.recent_pages: deque[tuple[bytes, datetime, str]] = deque(maxlen=16)
        """Pages that answered a write, by its key, for the second half of a double click."""
        clock = site.store.clock
        self.request_rate = RateLimiter(settings.requests_a_minute, 60, clock)
        self.sign_ins_by_user = RateLimiter(settings.sign_in_tries, _SIGN_IN_SECONDS, clock)
        # Wider, because a whole control room may share one address.
        self.sign_ins_by_address = RateLimiter(settings.sign_in_tries * 10, _SIGN_IN_SECONDS, clock)
        # From any address, because an app's code has only six digits.
        self.codes_by_user = RateLimiter(settings.sign_in_tries, _CODE_SECONDS, clock)
        self.guest_visits = RateLimiter(_GUEST_VISITS_A_MINUTE, 60, clock)
        """By network address, whether or not the link works."""
        self.guest_writes = RateLimiter(_GUEST_WRITES, _GUEST_WRITE_SECONDS, clock)
        """By reply link."""
        # A text message costs money, and its recipient may be a stranger.
        self.alert_tests = RateLimiter(_ALERT_TESTS_AN_HOUR, 3600, clock)


def state_of(scope: Scope) -> AppState:
    """Return the state of the application that a request reached."""
    state: AppState = scope["app"].state.shared
    return state
