"""An httpx transport that calls only the addresses that a rule admits."""

import asyncio
import socket
from contextlib import suppress

import httpx

from sierra.federation.errors import LinkError
from sierra.outbound import AddressRule, refusal_message


class GuardedTransport(httpx.AsyncBaseTransport):
    """Looks a name up itself and calls the address that it checked, so a second look-up cannot lead elsewhere."""

    def __init__(self, inner: httpx.AsyncBaseTransport, rule: AddressRule, by_proxy: bool) -> None:
        self._inner = inner
        self._rule = rule
        self._by_proxy = by_proxy
        self._name = self._working_address = ""

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        if self._by_proxy:
            # The proxy looks the name up again, and may know names that this machine does not.
            with suppress(socket.gaierror):
                await self._admitted_addresses(request.url)
            return await self._inner.handle_async_request(request)
        name = request.url.raw_host.decode()
        if name != self._name:
            # An open connection's certificate was checked for the other name.
            await self._inner.aclose()
            self._name = name
        *others, last = await self._admitted_addresses(request.url)
        for address in others:
            with suppress(httpx.ConnectError, httpx.ConnectTimeout):
                return await self._call(request, address)
        return await self._call(request, last)

    async def _admitted_addresses(self, url: httpx.URL) -> list[str]:
        """Return the addresses to try, the one that last worked first. Raises LinkError if there is none."""
        port = url.port or (443 if url.scheme == "https" else 80)
        loop = asyncio.get_running_loop()
        found = await loop.getaddrinfo(url.raw_host.decode(), None, type=socket.SOCK_STREAM)
        admitted = [str(each[4][0]) for each in found if self._rule.admits(str(each[4][0]), port)]
        if not admitted:
            raise LinkError(refusal_message())
        return sorted(admitted, key=lambda address: address != self._working_address)

    async def _call(self, request: httpx.Request, address: str) -> httpx.Response:
        pinned = httpx.Request(
            request.method,
            request.url.copy_with(host=address),
            headers=request.headers,
            content=request.content or None,
            extensions={**request.extensions, "sni_hostname": self._name},
        )
        response = await self._inner.handle_async_request(pinned)
        self._working_address = address
        return response

    async def aclose(self) -> None:
        await self._inner.aclose()
