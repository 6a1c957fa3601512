"""Renders pages of personal data, always logging who saw them."""

from collections.abc import Iterable
from typing import Any

from starlette.responses import Response

from sierra.accounts.access_log import Route
from sierra.federation.organisation_names import peer_name
from sierra.federation.peers import all_peers
from sierra.people.models import labels
from sierra.people.route_helpers import log_shown
from sierra.records.site_urls import page_of
from sierra.web.caller import Caller


def show(caller: Caller, template: str, route: Route, uris: Iterable[str], /, **context: Any) -> Response:
    """Render a page, uncached, and log the access. `uris` are the people and groups whose names are on it."""
    log_shown(caller, route, uris)
    store = caller.store
    return caller.render(
        f"people/{template}.html",
        words=labels,
        sites={store.uri: caller.profile.name}
        | {peer.uri: peer_name(store, peer) for peer in all_peers(store)},
        page_of=lambda uri: caller.url(page_of(store.uri, uri)),
        **context,
    )


def go_to(caller: Caller, uri: str, message: str) -> Response:
    """Redirect to a record's page. The message passes through a cookie, so it must name nobody."""
    return caller.redirect(page_of(caller.store.uri, uri), message)
