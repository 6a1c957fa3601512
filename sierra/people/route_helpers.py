"""Helpers that the pages and the API for people share."""

from collections.abc import Iterable
from typing import TypeVar

from sierra.accounts.access_log import Route, log_access
from sierra.people.models.base import Personal
from sierra.people.services.permitted_lookup import require_permission
from sierra.web.caller import Caller

P = TypeVar("P", bound=Personal)


def log_shown(caller: Caller, route: Route, uris: Iterable[str]) -> None:
    """Check the caller's permission, and log that they saw these records. Call it before showing any."""
    require_permission(caller.viewer)
    caller.keep_off_device()
    if shown := set(uris):
        log_access(caller.store, caller.author, route, shown)


def get_own_record(caller: Caller, kind: type[P], slug: str) -> P:
    return caller.store.get_own(kind, caller.store.uri_of(kind, slug))
