"""Turns an error into a page for a browser, or an RFC 9457 problem for a program."""

import json
import sqlite3
from collections.abc import Mapping
from contextlib import suppress
from http import HTTPStatus
from typing import Any

from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response

from sierra.accounts.second_factors import SecondFactorRequired
from sierra.errors import Gone, Invalid, SierraError, TooFast, Unauthenticated
from sierra.i18n import N_, _
from sierra.records.validation_errors import explain
from sierra.storage.damage import damage_notice, what_to_do
from sierra.web.app_state import state_of
from sierra.web.caller import Caller
from sierra.web.forms import Form
from sierra.web.routing import API_PREFIX

PROBLEM_JSON = "application/problem+json"

_HEADINGS = {
    401: N_("Sign in"),
    403: N_("Not allowed"),
    404: N_("Not found"),
    410: N_("Withdrawn"),
}
_ROUTING_ERRORS = {
    400: N_("The request's body cannot be read."),
    404: N_("There is nothing at this address."),
    405: N_("This address does not take that method."),
}


def problem_response(status: int, detail: str, fields: Mapping[str, str] | None = None) -> Response:
    """Return an RFC 9457 problem, which lists the errors of any fields."""
    body: dict[str, Any] = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status}
    body["detail"] = detail
    if fields:
        body["errors"] = [{"field": name, "detail": error} for name, error in fields.items()]
    return Response(json.dumps(body), status, media_type=PROBLEM_JSON)


async def error_response(request: Request, error: Exception) -> Response:
    """Return the response to any exception. An unexpected one is answered without its details."""
    match error:
        case RequestValidationError():
            return await error_response(request, _invalid(error))
        case ClientDisconnect():
            return Response(status_code=400)
        case HTTPException(status_code=status):
            detail = _(_ROUTING_ERRORS[status]) if status in _ROUTING_ERRORS else error.detail
            response = _page_or_problem(request, 422 if status == 400 else status, detail)
            response.headers.update(error.headers or {})
        case SecondFactorRequired() if _wants_page(request):
            response = request.scope["caller"].redirect("/account/second-factor")
        case Gone() if request.method == "POST" and "caller" in request.scope and _wants_page(request):
            response = await _withdrawn_meanwhile(request.scope["caller"], error)
        case SierraError():
            fields = error.fields if isinstance(error, Invalid) else None
            response = _page_or_problem(request, error.status, error.message, fields)
        case _ if _may_be_damage(request, error):
            response = _damage_response(request)
        case _:
            detail = _("Something went wrong on this site. Its administrator will find the cause in the log.")
            response = _page_or_problem(request, 500, detail)
    if isinstance(error, TooFast):
        response.headers["Retry-After"] = str(error.retry_after)
    if isinstance(error, Unauthenticated):
        response.headers["WWW-Authenticate"] = "Bearer"
    if not isinstance(error, HANDLED_ERRORS):
        # The server drops the connection after an unexpected error, so the client must not use it again.
        response.headers["Connection"] = "close"
    response.headers.add_vary_header("Accept")
    return response


async def _withdrawn_meanwhile(caller: Caller, error: Gone) -> Response:
    """Return the page for a form whose record has gone, with what was typed, so that it can be used elsewhere."""
    edits: dict[str, list[str]] = {}
    with suppress(Invalid):
        edits = Form.posted(await caller.request.form()).edits()
    labels = {"audience": _("Audience"), "position": _("Position"), **error.labels}
    typed = [(labels.get(field), texts) for field, texts in edits.items()]
    heading, status = _(_HEADINGS[error.status]), error.status
    return caller.render(
        "error.html", status, heading=heading, detail=error.message, status=status, typed=typed
    )


def _may_be_damage(request: Request, error: Exception) -> bool:
    watch = state_of(request.scope).site.damage
    watch.note(error)
    return watch.found


def _damage_response(request: Request) -> Response:
    detail = f"{damage_notice()} {_('Tell its administrator.')} {what_to_do()}"
    try:
        return _page_or_problem(request, 503, detail)
    except (sqlite3.DatabaseError, ValueError):  # A page needs the site's profile.
        return PlainTextResponse(detail, 503)


def _wants_page(request: Request) -> bool:
    return not request.scope["path"].startswith(API_PREFIX) and "text/html" in request.headers.get(
        "accept", ""
    )


def _page_or_problem(
    request: Request, status: int, detail: str, fields: Mapping[str, str] | None = None
) -> Response:
    if not _wants_page(request):
        return problem_response(status, detail, fields)
    caller: Caller | None = request.scope.get("caller")
    if caller is None:
        caller = Caller(request)
        with suppress(Unauthenticated):
            caller.identify()
    if status == 401 and caller.token is None:
        return caller.redirect(caller.url("/sign-in", next=caller.return_path).removeprefix(caller.base))
    heading = _(_HEADINGS.get(status, N_("There is a problem")))
    return caller.render("error.html", status, heading=heading, detail=detail, status=status)


def _invalid(error: RequestValidationError) -> Invalid:
    findings = list(error.errors())
    first = findings[0]
    if first["type"] == "json_invalid":
        return Invalid(_("The body is not valid JSON, at character %(position)s.", position=first["loc"][1]))
    if tuple(first["loc"]) == ("body",) and first["type"] != "value_error":
        return Invalid(_("Send a JSON object, with the content type application/json."))
    return explain({**finding, "loc": finding["loc"][1:]} for finding in findings)


HANDLED_ERRORS = (SierraError, HTTPException, RequestValidationError, ClientDisconnect)
