"""The site's menu."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from sierra.web.caller import Caller


@dataclass(frozen=True, eq=False)
class MenuLink:
    """A link in the menu. It is shown to those whom the route at `path` would admit."""

    label: str
    """Marked with `N_`."""
    path: str
    """The whole path, with any prefix that its router has."""
    order: int = 50
    group: Literal["main", "more", "admin", "data"] = "main"
    """In the bar itself, or in its menu among the officer's, the administrator's or the programmer's pages."""
    also: tuple[str, ...] = ()
    """Other paths whose pages belong under this link."""


class Menu:
    """Every feature's links in order, each with a test of who may follow it."""

    def __init__(self, entries: Iterable[tuple[MenuLink, Callable[[Caller], bool]]]) -> None:
        self._entries = sorted(entries, key=lambda entry: (entry[0].order, entry[0].path))
        self._paths = [
            (link, tuple(f"{path}/" for path in (link.path, *link.also))) for link, _admits in self._entries
        ]

    def links_for(self, caller: Caller) -> tuple[MenuLink, ...]:
        """Return the links that the caller may follow."""
        return tuple(link for link, admits in self._entries if admits(caller))

    def current_link(self, caller: Caller) -> MenuLink | None:
        """Return the link with the longest path that this page stands under. `/request/x` is under `/requests`."""
        path = caller.path
        if path == "/copy":
            # A peer's record stands where one of ours would.
            path = "/" + "/".join(caller.request.query_params.get("uri", "").split("/")[-2:])
        itself, its_list = f"{path}/", f"{path.rpartition('/')[0]}s/"
        above = [link for link, own in self._paths if itself.startswith(own) or its_list.startswith(own)]
        return max(above, key=lambda link: len(link.path), default=None)
