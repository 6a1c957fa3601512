"""What hosting adds to the web application. Its pages answer only at a site that a host serves."""

from sierra.exchange.pages.hooks import HOME_NOTICES
from sierra.hosting import hosting_pages, sign_up_pages
from sierra.networks.hosting_offer import CAN_HOST, SITE_MADE_WITH
from sierra.web.feature import Feature

FEATURE = Feature(
    routers=(hosting_pages.router, sign_up_pages.router),
    hooks=(
        CAN_HOST(sign_up_pages.can_host),
        SITE_MADE_WITH(sign_up_pages.site_made_with),
        HOME_NOTICES(hosting_pages.home_notices),
    ),
    template_globals={"is_hosted": hosting_pages.is_hosted},
)
