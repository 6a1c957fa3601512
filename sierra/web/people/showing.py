"""Showing personal data, which is never done without logging the look."""

from collections.abc import Iterable
from typing import Any, TypeVar

from starlette.responses import Response

from sierra.federation.peers import all_peers
from sierra.people import wording
from sierra.people.looks import Route, record_look
from sierra.people.personal import Personal
from sierra.people.places import Spot
from sierra.people.records import require_permission
from sierra.records.links import page_of
from sierra.web.caller import Caller

P = TypeVar("P", bound=Personal)


def log(caller: Caller, route: Route, uris: Iterable[str]) -> None:
    require_permission(caller.viewer)
    if shown := set(uris):
        record_look(caller.store, caller.author, route, shown)


def show(caller: Caller, template: str, route: Route, uris: Iterable[str], /, **context: Any) -> Response:
    """`uris` are the people and groups whose names are on the page."""
    log(caller, route, uris)
    store = caller.store
    response = caller.render(
        f"people/{template}.html",
        words=wording,
        sites={store.uri: caller.profile.name} | {peer.uri: peer.name for peer in all_peers(store)},
        page_of=lambda uri: caller.url(page_of(store.uri, uri)),
        spot_of=Spot.of,
        **context,
    )
    response.headers["Cache-Control"] = "no-store"
    return response


def own_at(caller: Caller, kind: type[P], slug: str) -> P:
    return caller.store.get_own(kind, caller.store.uri_of(kind, slug))


def go_to(caller: Caller, uri: str, message: str) -> Response:
    """The message passes through a cookie, so it must name nobody."""
    return caller.redirect(page_of(caller.store.uri, uri), message)
