"""Whoever made the current request, and the means to answer them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar
from urllib.parse import quote, urlencode, urlsplit
from zoneinfo import ZoneInfo

from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from sierra.accounts.last_uses import last_uses
from sierra.accounts.random_secrets import new_secret
from sierra.accounts.second_factors import needs_second_factor
from sierra.accounts.sessions import Session, find_session
from sierra.accounts.tokens import Token, check_token
from sierra.accounts.users import Role, User
from sierra.hooks import Hook
from sierra.records.audience import Viewer
from sierra.records.model import Model
from sierra.records.site_urls import is_web_address, page_of
from sierra.storage.preferences import Profile
from sierra.storage.transaction import Transaction
from sierra.web.app_state import state_of
from sierra.web.cookies import FLASH, SESSION
from sierra.web.idempotency import IdempotentWrite
from sierra.web.security_headers import allow_images_from

T = TypeVar("T")

_current: ContextVar["Caller"] = ContextVar("caller")
current_caller = _current.get

_FLASH_SECONDS = 60
_MAX_FLASH_LENGTH = 600


class Caller:
    """One request's user or peer, with the site that they reached and the helpers that build a reply."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.state = state_of(request.scope)
        self.site = self.state.site
        self.store = self.site.store
        self.profile: Profile = request.scope["profile"]
        self.user: User | None = None
        self.browser_session: Session | None = None
        self.api_token: Token | None = None
        self.lacks_second_factor = False
        """The site requires one of this user. Until they set it up, they see no more than a stranger."""
        self.viewer = Viewer(public=not self.profile.closed)
        self.body = b""
        """The request's body, unless it is a form with files."""
        self.idempotency: IdempotentWrite | None = None
        self.base: str = urlsplit(self.profile.address).path.rstrip("/")
        self.image_sources: list[str] = []
        """URLs, such as a map's tiles, whose hosts the page being drawn may load images from."""
        self.reply_headers: dict[str, str] = {}
        """Added to what the route returns."""
        self._new_session = ""

    @contextmanager
    def as_current(self) -> Iterator[None]:
        """Make this the `current_caller()` inside the block."""
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)

    def identify(self, by_cookie: bool = True) -> None:
        """Set `user` and `viewer` from the bearer token or the session cookie. An unknown token is an error."""
        if self.token is not None:
            self.api_token, self.user = check_token(self.store, self.token)
            last_uses(self.store).note(self.api_token.hash, self.address)
        elif by_cookie and self.session and (session := find_session(self.store, self.session)):
            self.browser_session, self.user = session, session.user
            last_uses(self.store).note(session.hash, self.address)
            self.lacks_second_factor = not session.second_factor and needs_second_factor(
                self.store, self.user
            )
        if self.user and self.lacks_second_factor:
            self.user = replace(self.user, role=Role.VIEWER, personal=False)
        elif self.user:
            if self.wants_copy:
                self.user = replace(self.user, personal=False)
            self.viewer = self.user.viewer

    @cached_property
    def wants_copy(self) -> bool:
        """Whether the page is for a phone to keep. It is then drawn with no personal data, and no confirmation."""
        return "sierra-copy" in self.request.headers

    @property
    def sent_just_before(self) -> int:
        """How many of the same form a phone has sent ahead of this one. They are no news to its user."""
        count = self.request.headers.get("sierra-follows", "")
        return int(count) if count.isdecimal() and len(count) < 4 else 0

    @cached_property
    def token(self) -> str | None:
        """The bearer token, if one was sent."""
        scheme, _space, token = self.request.headers.get("authorization", "").partition(" ")
        return token.strip() if scheme.lower() == "bearer" else None

    @cached_property
    def session(self) -> str:
        """The secret in the session cookie, or an empty string."""
        return self.state.cookies.read(self.request.cookies, SESSION)

    @property
    def address(self) -> str:
        """The network address that the request came from."""
        return self.request.client.host if self.request.client else ""

    @property
    def account(self) -> User:
        """The user, in a route that admits only users."""
        assert self.user
        return self.user

    @property
    def author(self) -> str:
        """The name that the caller's writes are recorded under."""
        return self.user.name if self.user else self.viewer.site or ""

    @property
    def is_member(self) -> bool:
        """Whether the caller may change records. Administrators are members too."""
        return self.user is not None and self.user.role.covers(Role.MEMBER)

    @property
    def is_admin(self) -> bool:
        return self.user is not None and self.user.role is Role.ADMINISTRATOR

    @property
    def sees_personal(self) -> bool:
        return self.viewer.personal

    def has_section(self, section: str | None) -> bool:
        """Return whether an optional section is switched on. None stands for the core, which always is."""
        return section is None or section in self.profile.sections

    def hooks(self, hook: Hook[T]) -> list[T]:
        """Return what the features that are switched on supply for a hook."""
        return hook.among(each for section, each in self.state.extensions if self.has_section(section))

    def owns(self, record: Model) -> bool:
        """Return whether the record is this site's own, and not a copy of a peer's."""
        return record.site == self.store.uri

    def can_change(self, record: Model) -> bool:
        return self.is_member and self.owns(record)

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.profile.zone)

    @contextmanager
    def write(self, author: str | None = None) -> Iterator[Transaction]:
        """Open a transaction as the caller or `author`. A form or an Idempotency-Key that comes twice has one effect.

        In a plain `def` route such a write commits when the route returns, together with its answer.
        """
        author = author or self.author
        with self.idempotency.write(author) if self.idempotency else self.store.write(author) as tx:
            yield tx

    def keep_reply_secret(self) -> None:
        """Keep what the route returns out of every cache, and off this site's disk."""
        self.reply_headers["Cache-Control"] = "no-store"

    def keep_off_device(self) -> None:
        """Stop a browser from storing the reply, which may hold personal data."""
        # A program's write is still owed its first answer when it is repeated after a restart.
        if self.request.method == "GET" or not self.token:
            self.keep_reply_secret()

    def url(self, path: str, /, **query: object) -> str:
        """Return a link to one of this site's paths. Empty values are left out, and lists are repeated."""
        given = {name: value for name, value in query.items() if value is not None and value != ""}
        if not given:
            return self.base + path
        path, mark, fragment = path.partition("#")
        return f"{self.base}{path}{'&' if '?' in path else '?'}{urlencode(given, doseq=True)}{mark}{fragment}"

    def absolute(self, path: str, /, **query: object) -> str:
        """Return what `url` does, with the site's present address in front."""
        return self.profile.address[:-1] + self.url(path, **query).removeprefix(self.base)

    @property
    def path(self) -> str:
        """The path that was asked for, as `url` takes it."""
        return quote(str(self.request.scope["path"]))

    def query(self, **changes: object) -> dict[str, object]:
        """Return the request's query parameters, with these changes."""
        parameters = self.request.query_params
        return {name: parameters.getlist(name) for name in parameters} | changes

    def here(self, **changes: object) -> str:
        """Return a link to this page with some of its query changed. None removes a parameter."""
        return self.url("/" + self.path.lstrip("/"), **self.query(**changes))

    @cached_property
    def return_path(self) -> str | None:
        """Where `redirect` can bring the caller back to, after signing in or choosing a language."""
        return self.here().removeprefix(self.base) if self.request.method == "GET" else None

    def href(self, uri: str | None) -> str | None:
        """Return a link for any URI: a local one if it is this site's or we hold a copy.

        Any other URI is its own link if it is a web address, and else has none.
        """
        if uri and self.store.is_own(uri):
            return f"{self.base}/" + uri.removeprefix(self.store.uri).lstrip("/\\")
        if uri and self._holds_copy_of(uri):
            return self.base + page_of(self.store.uri, uri)
        return uri if uri and is_web_address(uri) else None

    def _holds_copy_of(self, uri: str) -> bool:
        held = "SELECT 1 FROM records WHERE uri = ?"
        return self.viewer.member and bool(self.store.database.value(held, uri))

    def csrf_token(self) -> str:
        """Return the token that a form must send back.

        It is tied to the session cookie, which a browser that has none gets with the page.
        """
        if not self.session:
            self.session = self._new_session = new_secret()
        return self.state.cookies.signature(SESSION, self.session)

    def render(self, template: str, /, status_code: int | None = None, **context: Any) -> HTMLResponse:
        """Render a template as a page. If `form` has errors, they are summed up at its top and set the status."""
        cookies = self.state.cookies
        flash = "" if self.wants_copy else cookies.read(self.request.cookies, FLASH)
        form = context.setdefault("form", None)
        with self.as_current():
            page = self.state.templates.get_template(template)
            text = page.render(me=self, flash=flash and cookies.unseal(FLASH, flash), **context)
        response = HTMLResponse(text, status_code or getattr(form, "status", 200))
        if self.image_sources:
            allow_images_from(response, *self.image_sources)
        if flash:
            cookies.clear(response, FLASH)
        if self._new_session:
            cookies.set(response, SESSION, self._new_session)
        return response

    def redirect(self, target: str, message: str = "") -> Response:
        """Go to a path of this site or to a record's URI, and show a confirmation there."""
        if not (target.startswith("/") or self.store.is_own(target)) and self._holds_copy_of(target):
            target = page_of(self.store.uri, target)
        path = "/" + target.removeprefix(self.store.uri).lstrip("/\\")
        response = RedirectResponse(self.url(path), 303)
        if message:
            sealed = self.state.cookies.seal(FLASH, message[:_MAX_FLASH_LENGTH])
            self.state.cookies.set(response, FLASH, sealed, _FLASH_SECONDS)
        return response
