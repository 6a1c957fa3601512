"""What every request goes through before its route runs: who it is from, how large, and whether forged."""

from starlette.datastructures import FormData
from starlette.requests import Request
from starlette.types import Message

from sierra.errors import Forbidden, TooLarge
from sierra.i18n import _
from sierra.web.caller import Caller
from sierra.web.cookies import SESSION

CSRF_FIELD = "_csrf"

_MEGABYTE = 2**20
_MAX_FORM_FIELDS = 5000


def limited(request: Request, megabytes: int) -> Request:
    """The same request, raising TooLarge as soon as its body is known to pass the limit."""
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


async def identify_peer(caller: Caller) -> None:
    """A peer signed the address that it knows us by, whatever a proxy has made of it since."""
    request = caller.request
    query = request.scope["query_string"].decode("latin-1")
    url = caller.absolute(caller.path) + (f"?{query}" if query else "")
    peer = caller.site.network.viewer_for(request.method, url, request.headers, await request.body())
    caller.viewer = peer or caller.viewer


async def read_body(caller: Caller, as_form: bool) -> FormData | None:
    request = caller.request
    content_type = request.headers.get("content-type", "").lower()
    if not content_type.startswith("multipart/form-data"):
        caller.body = await request.body()
        if not as_form:
            return None
    return await request.form(max_fields=_MAX_FORM_FIELDS)


def refuse_forgery(caller: Caller, form: FormData | None) -> None:
    token = (form and form.get(CSRF_FIELD)) or caller.request.headers.get("x-csrf-token", "")
    if not caller.session or not caller.frame.cookies.is_signed(SESSION, caller.session, str(token)):
        raise Forbidden(_("This form is out of date, or cookies are off. Go back, reload it and try again."))
