"""Which page shows a record of each kind. It serves the site's own records and its copies of peers' alike."""

from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple, TypeVar

from starlette.responses import Response

from sierra.records.model import Model
from sierra.web.caller import Caller

Show = Callable[[Caller, Any], Response | Awaitable[Response]]
Shown = TypeVar("Shown", bound=Show)


class _Page(NamedTuple):
    show: Show
    section: str | None


_pages: dict[type[Model], _Page] = {}


def record_page(*kinds: type[Model], section: str | None = None) -> Callable[[Shown], Shown]:
    """Marks a function of (caller, record). As with a route, a plain `def` runs in a thread."""

    def register(show: Shown) -> Shown:
        _pages.update(dict.fromkeys(kinds, _Page(show, section)))
        return show

    return register


def page_for(caller: Caller, kind: type[Model]) -> Show | None:
    page = _pages.get(kind)
    return page.show if page and caller.has_section(page.section) else None
