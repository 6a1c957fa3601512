"""Finds the addresses of a site's pages, from its route table and by following its links."""

import re
import traceback
from collections import deque
from functools import cache
from urllib.parse import parse_qsl, urlsplit

import httpx

from sierra.features import all_features
from sierra.web.feature import route_table
from tests.support.web import document

_WORTH_FOLLOWING = re.compile("/(?!/|language/|static/)")
_PARAMETER = re.compile(r"\{(\w+)(?::(\w+))?\}")


def filled(route, **values):
    """The route's path, with a stand-in for each parameter that has no value."""
    return _PARAMETER.sub(lambda found: values.get(found[1], "0"), route.path)


@cache
def _routes():
    return route_table(all_features())


def route_of(url, method="GET"):
    path = urlsplit(url).path
    return next(
        (route for route in _routes() if method in route.methods and route.path_regex.match(path)),
        None,
    )


def plain_pages():
    return [
        route.path
        for route in route_table(all_features())
        if "GET" in route.methods and "{" not in route.path
    ]


def is_page(response):
    return response.headers.get("content-type", "").startswith("text/html")


def attempt(client, url, method="GET", **options):
    """A crash becomes a 500 that says where it was, so that one does not hide the others."""
    try:
        return client.request(method, url, follow_redirects=False, **options)
    except Exception as error:
        return httpx.Response(500, text="".join(traceback.format_exception(error, limit=-1)))


def crawl(client, starts, shape):
    """Yields (url, response), for one URL of each `shape(url)`."""
    waiting, seen = deque(starts), set()
    while waiting:
        url = waiting.popleft()
        if not route_of(url) or shape(url) in seen:
            continue
        seen.add(shape(url))
        yield url, (response := attempt(client, url))
        if response.is_success and is_page(response):
            links = document(response).xpath("//main//a/@href | //footer//a/@href | //@data-src")
            waiting += (link.partition("#")[0] for link in links if _WORTH_FOLLOWING.match(link))


def query_names(url):
    return frozenset(name for name, _value in parse_qsl(urlsplit(url).query))
