"""An httpx transport for one kept-alive connection, with llhttp as its parser.

With httpx's own pool and parser, which are written in Python, a delivery in `benchmarks.federation mesh`
takes a quarter more processor time. So this carries the usual case, and httpx every other.
"""

import asyncio
import socket
import ssl
import time
from collections.abc import AsyncIterator, Callable

import httptools
import httpx

CONNECT_SECONDS = 15
_HAPPY_EYEBALLS_SECONDS = 0.25
# Any longer, and the server or a firewall may be closing it just as we send.
_IDLE_SECONDS = 4
_BLOCK = 2**16
_MAX_HEAD_BYTES = 100_000
# macOS calls the first TCP_KEEPALIVE.
_PROBES = {"TCP_KEEPIDLE": 55, "TCP_KEEPALIVE": 55, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3}

KEEP_ALIVE = [
    (socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1),
    *(
        (socket.IPPROTO_TCP, getattr(socket, name), _PROBES[name])
        for name in _PROBES
        if hasattr(socket, name)
    ),
]
"""Socket options that keep a held call's place in a NAT, and end the call within 85 s of the link's death."""


class UnusualReply(Exception):
    """A reply that strict llhttp refuses though it can be read, such as one with a folded header."""


class Connection(httpx.AsyncBaseTransport):
    """A transport that carries one request at a time, and connects again when it must."""

    def __init__(self, certificates: Callable[[], ssl.SSLContext]) -> None:
        self._certificates = certificates
        self._origin: tuple[str, bytes] | None = None
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None
        self._reply: _Reply | None = None

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        url = request.url
        origin = url.scheme, url.netloc
        if not (self._streams and origin == self._origin and self._reply and self._reply.left_it_usable):
            await self.aclose()
            self._streams, self._origin = await self._connect(request), origin
        reader, writer = self._streams
        writer.write(_head_of(request) + request.content)
        self._reply = reply = _Reply(reader)
        await reply.read_head()
        return httpx.Response(reply.status, headers=reply.headers, stream=reply)

    async def _connect(self, request: httpx.Request) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        url = request.url
        secure = url.scheme == "https"
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                reader, writer = await asyncio.open_connection(
                    url.raw_host.decode(),
                    url.port or (443 if secure else 80),
                    ssl=self._certificates() if secure else None,
                    server_hostname=request.extensions.get("sni_hostname") if secure else None,
                    happy_eyeballs_delay=_HAPPY_EYEBALLS_SECONDS,
                )
            for option in KEEP_ALIVE if not writer.is_closing() else ():
                writer.get_extra_info("socket").setsockopt(*option)
            return reader, writer
        except (OSError, OverflowError) as error:  # The second is for a port above 65535.
            raise httpx.ConnectError(str(error)) from error

    async def aclose(self) -> None:
        if self._streams:
            self._streams[1].transport.abort()
        self._streams = None


def _head_of(request: httpx.Request) -> bytes:
    target = request.extensions.get("target") or request.url.raw_path
    lines = [b"%s %s HTTP/1.1" % (request.method.encode(), target), *map(b": ".join, request.headers.raw)]
    if any(b"\n" in line or b"\r" in line for line in lines):
        raise httpx.LocalProtocolError("a line break in a header")
    return b"\r\n".join([*lines, b"", b""])


class _Reply(httpx.AsyncByteStream):
    """Reads one reply. The parser calls the `on_` methods."""

    def __init__(self, reader: asyncio.StreamReader) -> None:
        self._reader = reader
        self._parser = httptools.HttpResponseParser(self)
        self.status = 0
        self.headers: list[tuple[bytes, bytes]] = []
        self._chunks: list[bytes] = []
        self._bytes_without_body = 0
        self._ended_at: float | None = None
        self._keep_alive = False

    @property
    def left_it_usable(self) -> bool:
        if self._ended_at is None or self._reader.at_eof() or self._reader.exception():
            return False
        return self._keep_alive and time.monotonic() - self._ended_at < _IDLE_SECONDS

    async def read_head(self) -> None:
        while not self.status:
            await self._read_on()

    async def __aiter__(self) -> AsyncIterator[bytes]:
        while self._chunks or self._ended_at is None:
            if self._chunks:
                chunks, self._chunks = self._chunks, []
                yield b"".join(chunks)
            else:
                await self._read_on()

    async def _read_on(self) -> None:
        try:
            block = await self._reader.read(_BLOCK)
            self._bytes_without_body += len(block)
            self._parser.feed_data(block)
        except httptools.HttpParserError as error:
            raise UnusualReply from error
        except (OSError, httptools.HttpParserUpgrade) as error:
            raise httpx.ReadError(str(error)) from error
        # The parser holds a header or a trailer in memory until it ends.
        if self._bytes_without_body > _MAX_HEAD_BYTES:
            raise httpx.RemoteProtocolError("its headers are too long")
        if not block:
            self._at_close()

    def _at_close(self) -> None:
        names = {name.lower() for name, _value in self.headers}
        if not self.status or names & {b"content-length", b"transfer-encoding"}:
            raise httpx.RemoteProtocolError("it closed the connection without a whole reply")
        self._ended_at = time.monotonic()

    def on_message_begin(self) -> None:
        # A second reply to one request would be taken for the answer to the next.
        self._keep_alive = False
        if not self.status:
            self.headers = []

    def on_header(self, name: bytes, value: bytes) -> None:
        if not self.status:
            self.headers.append((name, value.strip()))

    def on_headers_complete(self) -> None:
        # One in the hundreds only says that the real one is coming.
        if not self.status and (status := self._parser.get_status_code()) >= 200:
            self.status = status

    def on_body(self, chunk: bytes) -> None:
        if self._ended_at is None:
            self._chunks.append(chunk)
            self._bytes_without_body = 0

    def on_message_complete(self) -> None:
        if self.status and self._ended_at is None:
            self._ended_at, self._keep_alive = time.monotonic(), self._parser.should_keep_alive()
