"""The pages and API for signing in and for running a site."""

from sierra.admin.api import erasures as erasures_api
from sierra.admin.api import peers as peers_api
from sierra.admin.pages import (
    account,
    alert_gateways,
    alert_order,
    alerts,
    api_reference,
    backups,
    bundles,
    erasures,
    link_sending,
    monitoring,
    on_duty,
    peers,
    second_factor,
    sign_in,
    sign_in_link,
    sign_in_oidc,
    site_settings,
    static_and_language,
    users,
)
from sierra.web.feature import Feature

FEATURE = Feature(
    routers=(
        erasures_api.router,
        peers_api.router,
        account.router,
        second_factor.router,
        sign_in.router,
        sign_in_link.router,
        sign_in_oidc.router,
        users.router,
        link_sending.router,
        alerts.router,
        alert_gateways.router,
        alert_order.router,
        on_duty.router,
        api_reference.router,
        backups.router,
        static_and_language.router,
        erasures.router,
        monitoring.router,
        bundles.router,
        peers.router,
        site_settings.router,
    ),
)
