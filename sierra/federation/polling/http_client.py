"""The HTTP client for one peer: no redirects, no cookies, a cap on bytes and a deadline for the whole reply."""

import asyncio
import json
import math
import ssl
import time
import zlib
from collections.abc import Callable
from contextlib import aclosing, suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import lru_cache, partial

import httpx
from socksio import SOCKSError

from sierra.federation.credentials import Credentials
from sierra.federation.errors import (
    CredentialsWanted,
    LinkError,
    PeerBusy,
    ReplyTooLarge,
    ReplyTooSlow,
    WaitEnded,
    malformed_reply,
    printable,
)
from sierra.federation.polling.guarded_transport import GuardedTransport
from sierra.federation.polling.http_connection import CONNECT_SECONDS, KEEP_ALIVE, Connection, UnusualReply
from sierra.federation.settings import PeerSettings
from sierra.federation.traffic import head_bytes
from sierra.federation.wire.signatures import HttpCall, HttpReply
from sierra.i18n import _
from sierra.outbound import AddressRule
from sierra.tls import client_context

FORM = "application/x-www-form-urlencoded"
LONGEST_PAUSE_SECONDS = 900
"""The most of a `Retry-After` that is heeded. Requests for help wait behind it."""

_HEADERS = {"user-agent": "Sierra", "accept-encoding": "gzip"}
# A proxy's limit may be raised, or a passing error may have been taken for one.
_QUERY_LIMIT_SECONDS = 3600
_GZIP_OR_ZLIB = zlib.MAX_WBITS | 32
_parsed = lru_cache(maxsize=2048)(httpx.URL)


class PartialTransport(httpx.AsyncBaseTransport):
    """A transport for some addresses only. Calls to any other go over the network, if `rule` admits them."""

    rule: AddressRule

    def reaches(self, url: httpx.URL) -> bool:
        raise NotImplementedError


class PeerHttpClient:
    """Makes HTTP calls to one peer. Each peer has its own connection, so a slow one holds up no other."""

    def __init__(
        self,
        settings: PeerSettings,
        transport: httpx.AsyncBaseTransport | None,
        authorities: str = "",
        credentials: Credentials | None = None,
        count: Callable[[int, int], None] = lambda _sent, _received: None,
    ) -> None:
        """`count` is told the bytes that are sent and received."""
        self._count = count
        self._waiting: asyncio.Timeout | None = None
        """The deadline of a held call whose reply has not begun."""
        self._ended: WaitEnded | None = None
        self.settings = settings
        self.credentials = credentials
        self._authorities = authorities
        self._given = transport
        self._own: dict[str | None, httpx.AsyncBaseTransport] = {}
        """By proxy."""
        self._unusual = False
        self._refused_length = self._refused_until = 0.0

    def carries(self, query_string: str) -> bool:
        """Return whether a query string this long is expected to get through."""
        return len(query_string) < self._refused_length or time.monotonic() >= self._refused_until

    def note_too_long(self, query_string: str) -> None:
        self._refused_length, self._refused_until = len(query_string), time.monotonic() + _QUERY_LIMIT_SECONDS

    def end_wait(self, reply_lost: bool) -> None:
        """Have a call that is being held raise WaitEnded. One whose reply is arriving is left alone."""
        if self._waiting and not self._waiting.expired():
            self._ended = WaitEnded(reply_lost)
            self._waiting.reschedule(0)

    async def send(self, url: str, call: HttpCall, hold: float = 0, limit: int | None = None) -> HttpReply:
        """Make a call and return its reply, whatever the status. Raises LinkError if no whole reply comes."""
        deadline, proxy = self.settings.deadline + hold, None
        try:
            proxy = self.settings.proxy_for(_parsed(url).raw_host.decode())
            request = self._request(url, call, proxy)
            exchange = partial(self._exchange, request, proxy, limit or self.settings.reply_mb * 2**20)
            async with asyncio.timeout(deadline) as timeout:
                self._waiting = timeout if hold else None
                with suppress(UnusualReply):
                    return await exchange()
                # Every call only reads, so it can be made again, with httpx's more tolerant parser.
                self._unusual = True
                await self.aclose()
                return await exchange()
        except TimeoutError:
            raise self._ended or ReplyTooSlow(
                _("It did not answer within %(seconds)s seconds.", seconds=f"{deadline:g}")
            ) from None
        except (httpx.HTTPError, httpx.InvalidURL, OSError, SOCKSError, UnicodeError) as error:
            if proxy:
                raise LinkError(
                    _("It cannot be reached through the proxy: %(reason)s", reason=_reason(error))
                ) from None
            raise LinkError(_("It cannot be reached: %(reason)s", reason=_reason(error))) from None
        finally:
            self._waiting = self._ended = None

    def _request(self, url: str, call: HttpCall, proxy: str | None) -> httpx.Request:
        address, query = _parsed(url), call.query_string.encode()
        extensions: dict[str, object] = {"timeout": {"connect": CONNECT_SECONDS}}
        if query and proxy:
            address = address.copy_with(query=query)
        elif query:
            # httpx would take longer to check a poll's long URL than all the rest of the poll takes.
            extensions["target"] = address.raw_path.partition(b"?")[0] + b"?" + query
        headers = _HEADERS | dict(call.headers)
        if self.credentials and self.credentials.are_for(url):
            headers["authorization"] = self.credentials.header
        return httpx.Request(
            call.method, address, headers=headers, content=call.body or None, extensions=extensions
        )

    async def _exchange(self, request: httpx.Request, proxy: str | None, limit: int) -> HttpReply:
        target = request.extensions.get("target") or request.url.raw_path
        sent = head_bytes(request.method.encode() + b" " + target, request.headers.raw) + len(request.content)
        try:
            response = await self._transport(request.url, proxy).handle_async_request(request)
        except (httpx.ConnectError, httpx.ConnectTimeout):
            sent = 0
            raise
        finally:
            self._count(sent, 0)
        self._waiting = None
        status = response.status_code
        self._count(0, head_bytes(f"{status} {response.reason_phrase}".encode(), response.headers.raw))
        async with aclosing(response):
            body = await _read(response, limit, partial(self._count, 0))
        return HttpReply(status, dict(response.headers.items()), body)

    def _transport(self, url: httpx.URL, proxy: str | None) -> httpx.AsyncBaseTransport:
        if self._given and (not isinstance(self._given, PartialTransport) or self._given.reaches(url)):
            return self._given
        if proxy not in self._own:
            context = partial(client_context, self._authorities)
            if proxy or self._unusual:
                private = proxy and proxy.startswith("https:") and self._authorities
                through = httpx.Proxy(proxy, ssl_context=context() if private else None) if proxy else None
                self._own[proxy] = httpx.AsyncHTTPTransport(
                    verify=context(), proxy=through, socket_options=KEEP_ALIVE
                )
            else:
                self._own[proxy] = Connection(context)
            if isinstance(self._given, PartialTransport):
                self._own[proxy] = GuardedTransport(self._own[proxy], self._given.rule, by_proxy=bool(proxy))
        return self._own[proxy]

    async def aclose(self) -> None:
        while self._own:
            await self._own.popitem()[1].aclose()

    def error_for(self, reply: HttpReply) -> LinkError:
        """Return the error for a reply whose status is not the one hoped for."""
        status, headers = reply.status, reply.headers
        if 300 <= status < 400 and "location" in headers:
            # The query is usually our own poll again, and would bury the address.
            target = self._quoted(headers["location"]).partition("?")[0]
            return LinkError(
                _("It redirects to %(address)s, and redirects are not followed.", address=target), status
            )
        # Sierra signs its own refusals. Many other servers leave out the challenge that a 401 should have.
        unauthorised = status == 401 and ("www-authenticate" in headers or "signature" not in headers)
        if unauthorised:
            detail = (
                _("It refuses the password or token.")
                if self.credentials
                else _("It asks for a password or token.")
            )
        elif status == 407:
            detail = _("The proxy needs its user name and password in peers.proxy.")
        else:
            detail = self._quoted(_explanation(reply))
        message = _("It answered with status %(status)s. %(detail)s", status=status, detail=detail).strip()
        if unauthorised:
            return CredentialsWanted(message, status)
        if status in (429, 503) and (seconds := _pause_asked(headers)):
            note = _("It asks for a pause, so it is left alone for %(seconds)s s.", seconds=seconds)
            return PeerBusy(f"{message} {note}", seconds)
        return (ReplyTooLarge if status in (413, 414, 504) else LinkError)(message, status)

    def _quoted(self, text: str) -> str:
        """Return a server's words for the peer's row, unless they repeat our secret."""
        return "…" if self.credentials and self.credentials.appear_in(text) else printable(text)


async def _read(response: httpx.Response, limit: int, count: Callable[[int], None]) -> bytes:
    body = bytearray()
    assert isinstance(response.stream, httpx.AsyncByteStream)
    try:
        async for chunk in response.stream:
            body += chunk
            count(len(chunk))
            if len(body) > limit:
                raise _too_large(limit)
    except httpx.TransportError:
        raise ReplyTooLarge(_("Its reply was cut short.")) from None
    content = bytes(body)
    # httpx would inflate each chunk whole, however large it turned out to be.
    for coding in response.headers.get_list("content-encoding", split_commas=True)[:3]:
        if content and coding.lower() in ("gzip", "x-gzip", "deflate"):
            content = _inflated(content, limit)
    return content


def _inflated(packed: bytes, limit: int) -> bytes:
    # Some servers send "deflate" without its zlib wrapper.
    wrapped = packed[0] == 0x1F or packed[0] & 0x0F == zlib.DEFLATED
    inflater = zlib.decompressobj(_GZIP_OR_ZLIB if wrapped else -zlib.MAX_WBITS)
    try:
        content = inflater.decompress(packed, limit + 1)
    except zlib.error as error:
        raise malformed_reply(error) from None
    if len(content) > limit:
        raise _too_large(limit)
    if not inflater.eof:
        raise ReplyTooLarge(_("Its reply was cut short."))
    return content


def _too_large(limit: int) -> ReplyTooLarge:
    return ReplyTooLarge(_("Its reply is larger than %(limit)s bytes.", limit=limit))


def _reason(error: BaseException) -> str:
    while (cause := error.__cause__ or error.__context__) and not isinstance(error, ssl.SSLError):
        error = cause
    if isinstance(error, ConnectionRefusedError):
        return _("nothing is listening at its address.")
    if isinstance(error, TimeoutError | asyncio.CancelledError):
        return _("the connection timed out.")
    if isinstance(error, ssl.SSLCertVerificationError):
        return _(
            "its certificate is not trusted (%(reason)s). A private authority can be added in tls.ca_file.",
            reason=printable(error.verify_message).rstrip("."),
        )
    return printable(str(error)) or type(error).__name__


def _explanation(reply: HttpReply) -> str:
    if "html" in reply.headers.get("content-type", "").lower():
        return ""
    text = reply.body[:2000].decode(errors="replace")
    with suppress(ValueError, TypeError, KeyError, RecursionError):
        return str(json.loads(text)["detail"])
    return text


def _pause_asked(headers: dict[str, str]) -> int:
    """Return the seconds of `Retry-After`, up to the cap. A date is read by the sender's own clock."""
    value = headers.get("retry-after", "").strip()
    if value.isascii() and value.isdecimal():
        seconds = float(value)
    elif until := _http_date(value):
        seconds = (until - (_http_date(headers.get("date", "")) or datetime.now(UTC))).total_seconds()
    else:
        return 0
    return math.ceil(min(max(seconds, 0), LONGEST_PAUSE_SECONDS))


def _http_date(text: str) -> datetime | None:
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
