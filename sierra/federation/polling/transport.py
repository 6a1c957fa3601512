"""Calls to one peer: no redirects, no cookies, a cap on bytes and a deadline for the whole reply."""

import asyncio
import json
import ssl
import zlib
from contextlib import aclosing, suppress
from functools import cache, lru_cache

import httpx

from sierra.federation.faults import LinkFault, TooMuch, TooSlow, nonsense, printable
from sierra.federation.polling.connection import CONNECT_SECONDS, Connection
from sierra.federation.settings import PeerSettings
from sierra.federation.wire.signatures import Call, Reply
from sierra.i18n import _

FORM = "application/x-www-form-urlencoded"

_HEADERS = {"user-agent": "Sierra", "accept-encoding": "gzip"}
_parsed = lru_cache(maxsize=2048)(httpx.URL)


class Line:
    """Each peer has its own connection, so a slow one holds up no other."""

    def __init__(self, settings: PeerSettings, transport: httpx.AsyncBaseTransport | None) -> None:
        self.settings = settings
        self._given = transport
        self._own: httpx.AsyncBaseTransport | None = None

    async def send(self, url: str, call: Call, hold: float = 0, limit: int | None = None) -> Reply:
        """Raises LinkFault if no whole reply comes. Its status is for the caller to judge."""
        deadline = self.settings.deadline + hold
        try:
            request = self._request(url, call)
            async with asyncio.timeout(deadline):
                response = await (self._given or self._own_transport()).handle_async_request(request)
                async with aclosing(response):
                    body = await _read(response, limit or self.settings.reply_mb * 2**20)
        except TimeoutError:
            raise TooSlow(
                _("It did not answer within %(seconds)s seconds.", seconds=f"{deadline:g}")
            ) from None
        except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
            raise LinkFault(_("It cannot be reached: %(reason)s", reason=_reason(error))) from None
        return Reply(response.status_code, dict(response.headers.items()), body)

    def _request(self, url: str, call: Call) -> httpx.Request:
        address, query = _parsed(url), call.query_string.encode()
        extensions: dict[str, object] = {"timeout": {"connect": CONNECT_SECONDS}}
        if query and self.settings.proxy:
            address = address.copy_with(query=query)
        elif query:
            # httpx would take longer to check a poll's long URL than all the rest of the poll takes.
            extensions["target"] = address.raw_path.partition(b"?")[0] + b"?" + query
        headers = _HEADERS | dict(call.headers)
        return httpx.Request(
            call.method, address, headers=headers, content=call.body or None, extensions=extensions
        )

    def _own_transport(self) -> httpx.AsyncBaseTransport:
        if self._own is None:
            proxy = self.settings.proxy
            self._own = (
                httpx.AsyncHTTPTransport(verify=_certificates(), proxy=proxy)
                if proxy
                else Connection(_certificates)
            )
        return self._own

    async def aclose(self) -> None:
        own, self._own = self._own, None
        if own:
            await own.aclose()


@cache
def _certificates() -> ssl.SSLContext:
    """Slow to load, so it is shared, and loaded only if it may be needed."""
    return httpx.create_ssl_context()


async def _read(response: httpx.Response, limit: int) -> bytes:
    # httpx would inflate each chunk whole, however large it turned out to be.
    packed = response.headers.get("content-encoding") == "gzip"
    inflater, body = zlib.decompressobj(zlib.MAX_WBITS | 16), bytearray()
    assert isinstance(response.stream, httpx.AsyncByteStream)
    try:
        async for chunk in response.stream:
            body += inflater.decompress(chunk, limit + 1 - len(body)) if packed else chunk
            if len(body) + len(inflater.unused_data) > limit:
                raise TooMuch(_("Its reply is larger than %(limit)s bytes.", limit=limit))
    except zlib.error as error:
        raise nonsense(error) from None
    except httpx.TransportError:
        raise TooMuch(_("Its reply was cut short.")) from None
    return bytes(body)


def _reason(error: BaseException) -> str:
    while (cause := error.__cause__ or error.__context__) and not isinstance(error, ssl.SSLError):
        error = cause
    if isinstance(error, ConnectionRefusedError):
        return _("nothing is listening at its address.")
    if isinstance(error, TimeoutError | asyncio.CancelledError):
        return _("the connection timed out.")
    return printable(str(error)) or type(error).__name__


def refusal_in(reply: Reply) -> LinkFault:
    """For a reply whose status is not the one hoped for."""
    if 300 <= reply.status < 400 and "location" in reply.headers:
        target = printable(reply.headers["location"])
        return LinkFault(_("It redirects to %(address)s, and redirects are not followed.", address=target))
    detail = reply.body[:2000].decode(errors="replace")
    with suppress(ValueError, TypeError, KeyError, RecursionError):
        detail = str(json.loads(detail)["detail"])
    if "html" in reply.headers.get("content-type", ""):
        detail = ""
    message = _(
        "It answered with status %(status)s. %(detail)s", status=reply.status, detail=printable(detail)
    )
    return (TooMuch if reply.status in (413, 414, 504) else LinkFault)(message.strip())
