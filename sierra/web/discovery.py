"""Finds the routes and menu links in `pages` and `api`, so that no list of them has to be kept."""

import pkgutil
from functools import cache
from importlib import import_module
from types import ModuleType

from sierra.web.navigation import Entry
from sierra.web.routing import Route, Router


@cache
def _modules() -> list[ModuleType]:
    packages = [import_module(f"sierra.web.{name}") for name in ("api", "pages")]
    return [
        import_module(module.name)
        for package in packages
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    ]


@cache
def route_table() -> list[Route]:
    """Every route, in the order of matching: `/things/new` comes before `/things/{slug}`."""
    routers: dict[int, Router] = {id(m.router): m.router for m in _modules() if hasattr(m, "router")}
    routes = [(router.last, route) for router in routers.values() for route in router.table()]
    routes.sort(key=lambda pair: (pair[0], not pair[0] and "{" in pair[1].path))
    return [route for _last, route in routes]


def template_globals() -> dict[str, object]:
    """What page modules offer to every template, for the macros that they share."""
    offered = (getattr(module, "TEMPLATE_GLOBALS", {}) for module in _modules())
    return {name: value for each in offered for name, value in each.items()}


@cache
def navigation() -> list[Entry]:
    links = {link for module in _modules() for link in getattr(module, "NAV", ())}
    return [
        Entry(link, _page_at(link.path.partition("?")[0]))
        for link in sorted(links, key=lambda link: (link.order, link.path))
    ]


def _page_at(path: str) -> Route:
    pages = (route for route in route_table() if "GET" in (route.methods or ()))
    return next(page for page in pages if page.path == path or ("{" in page.path and page.fits(path)))
