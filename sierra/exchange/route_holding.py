"""Lets a page or a call of the API wait for approval, where it would otherwise be refused."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from starlette.responses import JSONResponse, Response

from sierra.exchange.approvals.models import Approval
from sierra.exchange.approvals.policy import policy_of
from sierra.exchange.request_display import request_path
from sierra.exchange.schemas.approvals import ApprovalObject, AwaitingApproval
from sierra.exchange.services.approvals import HeldAlready, holding_for_approval
from sierra.i18n import _
from sierra.web.caller import Caller, current_caller
from sierra.web.routing import API_PREFIX

P = ParamSpec("P")
R = TypeVar("R")

HELD: dict[int | str, dict[str, Any]] = {
    202: {"model": AwaitingApproval, "description": "It awaits a second person's approval."}
}
"""For the `responses` of a call that `may_await_approval`."""


class _Refused(Exception):
    """Abandons the write around a form that was refused, so that its key is not taken to be done."""


def may_await_approval(route: Callable[P, R]) -> Callable[P, R | Response]:
    """Decorate a route that answers, requests or confirms. If that needs approval, it is held and the caller told."""

    @wraps(route)
    def run(*arguments: P.args, **keywords: P.kwargs) -> R | Response:
        caller = current_caller()
        if not policy_of(caller.store).is_on:
            return route(*arguments, **keywords)
        try:
            with suppress(_Refused), caller.write() as tx, holding_for_approval(tx) as approvals:
                result = route(*arguments, **keywords)
                if isinstance(result, Response) and result.status_code >= 400:
                    raise _Refused
        except HeldAlready as error:
            if caller.path.startswith(API_PREFIX):
                raise
            # The request's page shows what is waiting, and can take it back.
            return caller.redirect(request_path(caller.store, error.request), error.message)
        return held_response(caller, approvals) if approvals else result

    return run


def held_response(caller: Caller, approvals: Sequence[Approval]) -> Response:
    """Tell the caller that what they did awaits approval."""
    if caller.path.startswith(API_PREFIX):
        body = AwaitingApproval(approvals=[ApprovalObject.of(caller.store, each) for each in approvals])
        return JSONResponse(body.model_dump(mode="json"), 202)
    about = approvals[0].held().about
    target = request_path(caller.store, about) if about else approvals[0].uri
    message = _("This has not been sent yet: it awaits a colleague's approval.")
    return caller.redirect(target if len(approvals) == 1 else "/approvals", message)
