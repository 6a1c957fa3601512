"""What networks add to the web application."""

from sierra.networks import mirror_pages, network_api, network_pages, relay_route
from sierra.web.feature import Feature

FEATURE = Feature(routers=(relay_route.router, network_api.router, network_pages.router, mirror_pages.router))
