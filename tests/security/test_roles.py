"""Every route against every kind of caller.

The files in routes/ say who may use what, apart from the code, so that a slip in either one shows.
A line is: METHOD PATH WHO, then `personal` if it takes that permission, then `section=NAME` if it has one.
"""

from pathlib import Path
from typing import NamedTuple

import pytest

from sierra.accounts.users import set_rights
from sierra.features import all_features
from sierra.web.feature import route_table
from tests.support.crawling import attempt, filled
from tests.support.hosts import as_if_hosted
from tests.support.network import SignedBy
from tests.support.sites import SECTIONS
from tests.support.web import Web, ensure_user

LEVELS = ["anyone", "reader", "viewer", "member", "administrator"]


class Rule(NamedTuple):
    who: str
    personal: bool
    section: str | None


def written_rules():
    """Each ((method, path), rule), as often as it is written."""
    for file in Path(__file__).parent.glob("routes/*.txt"):
        for line in file.read_text().splitlines():
            if line.strip() and not line.startswith("#"):
                method, path, who, *more = line.split()
                options = dict(word.partition("=")[::2] for word in more)
                yield (method, path), Rule(who, "personal" in options, options.get("section"))


def as_line(method, route):
    access = route.access
    who = access.role or ("anyone" if access.even_if_closed else "reader")
    more = ["personal"] * access.personal + [f"section={route.section}"] * bool(route.section)
    return " ".join([method, route.path, who, *more])


RULES = dict(written_rules())
CALLS = [(method, route) for route in route_table(all_features()) for method in sorted(route.methods)]
KNOWN = [
    (method, route, RULES[method, route.path]) for method, route in CALLS if (method, route.path) in RULES
]


@pytest.fixture
def web(pair, portal):
    web = Web(pair[0], portal)
    web.configure(sections=list(SECTIONS))
    ensure_user(web.store, "admin")
    as_if_hosted(web)
    return web


def test_every_route_is_written_down_once_and_nothing_else_is():
    unknown = [as_line(method, route) for method, route in CALLS if (method, route.path) not in RULES]
    assert not unknown, "Decide who may use these, and add them to tests/security/routes/:\n" + "\n".join(
        unknown
    )
    written = [call for call, _rule in written_rules()]
    assert sorted(written) == sorted((method, route.path) for method, route in CALLS)


@pytest.mark.parametrize(
    ("caller", "level", "personal"),
    [
        ("stranger at a closed site", "anyone", False),
        ("stranger", "reader", False),
        ("peer at a closed site", "reader", False),
        ("viewer", "viewer", False),
        ("viewer", "viewer", True),
        ("member", "member", False),
        ("member", "member", True),
        ("admin", "administrator", False),
        ("admin", "administrator", True),
    ],
)
def test_each_caller_is_let_in_just_where_the_rules_say(web, pair, caller, level, personal):
    web.configure(closed="closed" in caller)
    client = web.api(caller if " " not in caller and caller != "stranger" else None)
    if caller.startswith("peer"):
        client.auth = SignedBy(pair[1].store, to=web.site.uri)
    elif "Authorization" in client.headers:
        user = ensure_user(web.store, caller)
        with web.store.write("test") as tx:
            set_rights(tx, user, user.role, personal)
    wrong = []
    for method, route, rule in KNOWN:
        allowed = LEVELS.index(level) >= LEVELS.index(rule.who) and (personal or not rule.personal)
        reply = attempt(client, filled(route), method)
        refused = reply.status_code in (401, 403)
        # Forms want a CSRF token from a caller with no user, and the gateway a token of its own.
        further_check = rule.who in LEVELS[:2] and (
            route.takes_form or hasattr(route.endpoint, "checks_own_token")
        )
        if reply.status_code >= 500 or (refused == allowed and not (refused and further_check)):
            wrong.append(f"{method} {route.path}: {reply.status_code} {reply.text[-300:]}")
    assert wrong == []


def test_a_cookie_alone_changes_nothing(web):
    browser = web.browser("admin")
    browser.headers["Accept"] = "*/*"
    writes = [
        (method, route)
        for method, route in CALLS
        if method not in ("GET", "OPTIONS") and not hasattr(route.endpoint, "changes_nothing")
    ]
    replies = {(method, route.path): browser.request(method, filled(route)) for method, route in writes}
    assert [call for call, reply in replies.items() if reply.status_code not in (401, 403)] == []


def test_a_section_that_is_off_has_no_routes_and_the_rest_stay(web):
    web.configure(sections=[])
    client = web.api("admin")
    pages = [(route, rule) for method, route, rule in KNOWN if method == "GET"]
    assert [route.path for route, rule in pages if rule.section != route.section] == []
    in_sections = [(method, route) for method, route, rule in KNOWN if rule.section]
    assert {client.request(method, filled(route)).status_code for method, route in in_sections} == {404}
