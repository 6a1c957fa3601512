"""A link between two sites on loopback, which counts every byte above TCP and can be made slow."""

import asyncio
import threading
import time
from contextlib import suppress
from typing import NamedTuple

_SEGMENT_BYTES = 512
# They take time on a slow link, and are not counted.
_TCP_AND_IP_BYTES = 52


class Call(NamedTuple):
    at: float
    bytes_before: int


class _Line:
    """One direction of the link, which all connections share."""

    def __init__(self):
        self.seconds_a_byte = self.delay = self._free_at = 0

    def arrival_of(self, segment):
        """Queue a segment, and return when it reaches the far end."""
        sending = (len(segment) + _TCP_AND_IP_BYTES) * self.seconds_a_byte
        self._free_at = max(self._free_at, time.monotonic()) + sending
        return self._free_at + self.delay


class CountingProxy:
    """Stands at one site's address, and passes each connection to the port `upstream`."""

    def __init__(self, inward, outward):
        self._inward, self._outward = inward, outward
        self.upstream = self.url = None
        self.received = self.sent = self.last_byte_at = 0
        self.calls = []

    async def listen(self):
        server = await asyncio.start_server(self._join, "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}/"
        return server

    async def _join(self, from_caller, to_caller):
        with suppress(OSError, asyncio.CancelledError):
            # TCP's handshake.
            await asyncio.sleep(self._inward.delay + self._outward.delay)
            from_site, to_site = await asyncio.open_connection("127.0.0.1", self.upstream)
            await asyncio.gather(
                self._carry(from_caller, to_site, self._inward),
                self._carry(from_site, to_caller, self._outward),
            )
        to_caller.close()

    async def _carry(self, source, target, line):
        loop, arrival = asyncio.get_running_loop(), 0
        with suppress(OSError):
            while segment := await source.read(_SEGMENT_BYTES):
                self._count(segment, line)
                # Timers for one moment may fire in any order.
                arrival = max(line.arrival_of(segment), arrival + 1e-6)
                loop.call_at(arrival, target.write, segment)
        loop.call_at(arrival + 1e-6, target.close)

    def _count(self, segment, line):
        self.last_byte_at = time.monotonic()
        if line is self._outward:
            self.sent += len(segment)
            return
        if segment.startswith((b"GET /", b"POST /")):
            self.calls.append(Call(self.last_byte_at, self.received + self.sent))
        self.received += len(segment)


class ThinLink:
    """Two `proxies`, one before each site. One's calls and the other's replies share a direction."""

    def __init__(self):
        self._lines = east, west = _Line(), _Line()
        self.proxies = CountingProxy(east, west), CountingProxy(west, east)
        self._listening, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), daemon=True)

    @property
    def bytes(self):
        return sum(proxy.received + proxy.sent for proxy in self.proxies)

    @property
    def last_byte_at(self):
        return max(proxy.last_byte_at for proxy in self.proxies)

    def throttle(self, bits_a_second, round_trip_seconds):
        for line in self._lines:
            line.seconds_a_byte, line.delay = 8 / bits_a_second, round_trip_seconds / 2

    async def _serve(self):
        servers = [await proxy.listen() for proxy in self.proxies]
        self._listening.set()
        await asyncio.to_thread(self._closing.wait)
        for server in servers:
            server.close()

    def __enter__(self):
        self._thread.start()
        self._listening.wait()
        return self

    def __exit__(self, *_exception):
        self._closing.set()
        self._thread.join()
