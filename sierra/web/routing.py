"""The routers that pages and the API are written on. Their routes admit a caller before they run."""

import inspect
from collections.abc import Awaitable, Callable, Coroutine, Iterator, Sequence
from contextlib import nullcontext
from functools import partial, wraps
from typing import Any, TypeVar, cast, get_args

from fastapi import APIRouter, params
from fastapi.routing import APIRoute
from pydantic_core import to_json
from starlette.datastructures import FormData
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Message

from sierra.errors import Forbidden, NotFound, TooLarge
from sierra.i18n import _
from sierra.records.model import Model
from sierra.storage.writer import write_timeout
from sierra.web.access import Access
from sierra.web.app_state import state_of
from sierra.web.caller import Caller, current_caller
from sierra.web.cookies import SESSION
from sierra.web.forms import posted_form
from sierra.web.idempotency import CSRF_FIELD, IdempotentWrite
from sierra.web.menu import MenuLink

API_PREFIX = "/api/v1"
# Behind a long job, a user is told to try again before the browser or a proxy gives up.
_WRITE_TIMEOUT_SECONDS = 30
_MAX_FORM_FIELDS = 5000
_MEGABYTE = 2**20

Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])
Handler = Callable[[Request], Coroutine[Any, Any, Response]]
RecordPage = Callable[[Caller, Any], Response | Awaitable[Response]]
RecordPageT = TypeVar("RecordPageT", bound=RecordPage)


def takes_uploads(endpoint: Endpoint) -> Endpoint:
    """Mark an endpoint whose body may be as large as an uploaded file. It goes below the route's decorator."""
    endpoint.__dict__["takes_uploads"] = True
    return endpoint


def changes_nothing(endpoint: Endpoint) -> Endpoint:
    """Mark a POST that only reads, and so needs no CSRF token. It goes below the route's decorator."""
    endpoint.__dict__["changes_nothing"] = True
    return endpoint


def checks_own_token(endpoint: Endpoint) -> Endpoint:
    """Mark an endpoint whose bearer token is not a user's. It must refuse a bad one itself."""
    endpoint.__dict__["checks_own_token"] = True
    return endpoint


class GuardedRoute(APIRoute):
    """A route that identifies its caller, and checks their rate, rights and CSRF token, before it runs."""

    section: str | None = None
    """Its router's."""

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        access = dict(_dependencies(endpoint)).get("caller")
        if not isinstance(access, Access):
            raise TypeError(f"{path} must take one caller, of a type from sierra.web.access")
        self.access = access
        self.is_api = path.startswith(API_PREFIX)
        self.runs_in_thread = not inspect.iscoroutinefunction(endpoint)
        self.takes_form = _depends_on(endpoint, posted_form)
        super().__init__(path, self._in_one_transaction(endpoint), **options)

    def admits(self, caller: Caller) -> bool:
        return caller.has_section(self.section) and self.access.error_for(caller) is None

    def check_access(self, caller: Caller) -> None:
        """Raise the reason why the caller may not use this route, if there is one."""
        if not caller.has_section(self.section):
            raise NotFound(_("This section is switched off. An administrator can switch it on in Settings."))
        if error := self.access.error_for(caller):
            raise error

    def get_route_handler(self) -> Handler:
        usual = super().get_route_handler()

        async def run_endpoint(request: Request) -> Response:
            async with state_of(request.scope).route_threads.turn() if self.runs_in_thread else nullcontext():
                return await usual(request)

        async def handle(request: Request) -> Response:
            settings = state_of(request.scope).settings
            limit = settings.upload_mb if hasattr(self.endpoint, "takes_uploads") else settings.body_mb
            caller = request.scope["caller"] = Caller(limit_body(request, limit))
            # Each request is a task with its own context, so this ends with it.
            write_timeout.set(_WRITE_TIMEOUT_SECONDS)
            with caller.as_current():
                await self._admit(caller)
                if caller.idempotency:
                    return await caller.idempotency.run_once(partial(run_endpoint, caller.request))
                return await run_endpoint(caller.request)

        return handle

    async def _admit(self, caller: Caller) -> None:
        request = caller.request
        writes = request.method != "GET" and not hasattr(self.endpoint, "changes_nothing")
        if not hasattr(self.endpoint, "checks_own_token"):
            caller.identify(by_cookie=not (self.is_api and writes))
        if caller.user is None and self.access.role is None and "signature" in request.headers:
            await _identify_peer(caller)
        caller.state.request_rate.take(caller.author or (caller.address,))
        if writes and caller.api_token and caller.api_token.read_only:
            raise Forbidden(_("This token is read-only."))
        self.check_access(caller)
        if request.method == "GET":
            return
        form = await _read_body(caller, as_form=writes and not self.is_api)
        if writes:
            if caller.token is None and (caller.user or self.takes_form):
                _check_csrf_token(caller, form)
            if caller.user or self.access.by_link:
                owner = caller.user.id if caller.user else caller.here()
                caller.idempotency = IdempotentWrite.of(
                    caller.state, owner, request, caller.here(), form or caller.body
                )

    def _in_one_transaction(self, endpoint: Callable[..., Any]) -> Callable[..., Any]:
        """Wrap a plain function, which runs in one thread, so that its write and its reply commit together."""
        if not self.runs_in_thread:
            return self._with_reply_headers(endpoint)

        @wraps(endpoint)
        def run(**arguments: Any) -> Response:
            idempotency = current_caller().idempotency
            with idempotency.deferring_commit() if idempotency else nullcontext():
                response = self._as_response(endpoint(**arguments))
                response.headers.update(current_caller().reply_headers)
                if idempotency and idempotency.reply_unsaved:
                    idempotency.save_reply(response)
                return response

        return run

    def _with_reply_headers(self, endpoint: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(endpoint)
        async def run(**arguments: Any) -> object:
            result = await endpoint(**arguments)
            if headers := current_caller().reply_headers:
                result = self._as_response(result)
                result.headers.update(headers)
            return result

        return run

    def _as_response(self, result: object) -> Response:
        """Serialise an endpoint's result here.

        Given a model, FastAPI would go to another thread to validate it again.
        """
        if isinstance(result, Response):
            return result
        if result is None:
            return Response(status_code=self.status_code or 200)
        body = to_json(result, by_alias=True, exclude_none=self.response_model_exclude_none)
        return Response(body, self.status_code or 200, media_type="application/json")


class Router(APIRouter):
    """Holds guarded routes.

    With `section`, they exist only while that is switched on. With `last`, other routers' match first.
    Routers are listed in a `Feature`, and are not included in one another.
    """

    def __init__(self, section: str | None, last: bool, **options: Any) -> None:
        super().__init__(route_class=GuardedRoute, **options)
        self.section = section
        self.last = last

    @property
    def guarded_routes(self) -> list[GuardedRoute]:
        return cast(list[GuardedRoute], self.routes)

    def add_api_route(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        super().add_api_route(path, endpoint, **options)
        self.guarded_routes[-1].section = self.section


class PageRouter(Router):
    """A router for pages, with their links in the menu and the pages that show records."""

    def __init__(
        self,
        prefix: str = "",
        *,
        section: str | None = None,
        menu: Sequence[MenuLink] = (),
        last: bool = False,
    ) -> None:
        super().__init__(section, last, prefix=prefix, include_in_schema=False)
        self.menu = menu
        self.record_pages: dict[type[Model], RecordPage] = {}

    def record_page(self, *kinds: type[Model]) -> Callable[[RecordPageT], RecordPageT]:
        """Make a function of (caller, record) the page for records of these kinds, our own and peers' alike.

        It answers at the record's URI, whatever the router's prefix. As with a route, a plain `def` runs in a thread.
        """

        def register(page: RecordPageT) -> RecordPageT:
            self.record_pages.update(dict.fromkeys(kinds, page))
            return page

        return register


class ApiRouter(Router):
    """A router for the JSON API. Its paths stand under /api/v1, and under the heading `title` on the API page."""

    def __init__(self, title: str, *, section: str | None = None, last: bool = False) -> None:
        super().__init__(section, last, prefix=API_PREFIX, tags=[title])


def _dependencies(function: Callable[..., Any]) -> Iterator[tuple[str, Callable[..., Any]]]:
    """Yield each parameter's name that is declared with `Depends`, and what it depends on."""
    for name, parameter in inspect.signature(function).parameters.items():
        for mark in (parameter.default, *get_args(parameter.annotation)):
            if isinstance(mark, params.Depends) and mark.dependency:
                yield name, mark.dependency


def _depends_on(function: Callable[..., Any], wanted: Callable[..., Any]) -> bool:
    return any(each is wanted or _depends_on(each, wanted) for _name, each in _dependencies(function))


def limit_body(request: Request, megabytes: int) -> Request:
    """Return the same request, made to raise TooLarge as soon as its body is known to pass the limit."""
    left = megabytes * _MEGABYTE
    declared = request.headers.get("content-length", "")

    async def receive() -> Message:
        nonlocal left
        if not declared.isdecimal() or int(declared) <= megabytes * _MEGABYTE:
            message = await request.receive()
            left -= len(message.get("body", b""))
            if left >= 0:
                return message
        raise TooLarge(_("This is too large. The limit is %(limit)s MB.", limit=megabytes))

    return Request(request.scope, receive)


async def _identify_peer(caller: Caller) -> None:
    """Recognise a peer by its signature.

    A peer signed the address that it knows us by, whatever a proxy has made of it since.
    """
    request = caller.request
    query = request.scope["query_string"].decode("latin-1")
    url = caller.absolute(caller.path) + (f"?{query}" if query else "")
    peer = caller.site.poller.viewer_for(request.method, url, request.headers, await request.body())
    caller.viewer = peer or caller.viewer


async def _read_body(caller: Caller, as_form: bool) -> FormData | None:
    """Read the body into `caller.body`, unless it has files, and return its form if it is to be read as one."""
    request = caller.request
    content_type = request.headers.get("content-type", "").lower()
    if not content_type.startswith("multipart/form-data"):
        caller.body = await request.body()
        if not as_form:
            return None
    return await request.form(max_fields=_MAX_FORM_FIELDS)


def _check_csrf_token(caller: Caller, form: FormData | None) -> None:
    token = (form and form.get(CSRF_FIELD)) or caller.request.headers.get("x-csrf-token", "")
    if not caller.session or not caller.state.cookies.is_signed(SESSION, caller.session, str(token)):
        raise Forbidden(_("This form is out of date, or cookies are off. Go back, reload it and try again."))
