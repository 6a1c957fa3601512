"""Carries calls between the sites of one host, so that they need neither DNS nor the proxy."""

import asyncio
from collections.abc import Mapping

import httpx

from sierra.federation.polling.http_client import PartialTransport
from sierra.hosting.hosted_site import HostedSite
from sierra.outbound import AddressRule
from sierra.records.site_urls import origin_of


class LocalTransport(PartialTransport):
    """Hands one site's calls straight to its neighbours, which check them like any others."""

    def __init__(self, sites: Mapping[str, HostedSite], caller: str, rule: AddressRule) -> None:
        """`sites` are by host name. `caller` stands for the address that the calls come from, in rate limits."""
        self._sites = sites
        self._caller = caller
        self.rule = rule

    def reaches(self, url: httpx.URL) -> bool:
        neighbour = self._sites.get(url.raw_host.decode())
        origin = origin_of(f"{url.scheme}://{url.netloc.decode()}")
        return neighbour is not None and origin == origin_of(neighbour.address)

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        if target := request.extensions.get("target"):
            request.url = request.url.copy_with(raw_path=target)
        neighbour = self._sites[request.url.raw_host.decode()]
        transport = httpx.ASGITransport(neighbour, raise_app_exceptions=False, client=(self._caller, 0))
        # As in a server, a request has a task and a context of its own.
        return await asyncio.create_task(transport.handle_async_request(request))
