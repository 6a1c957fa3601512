"""Two users change one thing, through every edit form and every route of the API that changes or deletes."""

import inspect
import re
from decimal import Decimal
from typing import NamedTuple

import pytest

from sierra.accounts.second_factors import SecondFactorPolicy
from sierra.alerts.destinations import NewDestination, add_destination
from sierra.directory.models.kind_registry import KINDS
from sierra.features import all_features
from sierra.stock.models import Resource
from sierra.web.feature import route_table
from sierra.web.forms.merging import version_of
from tests.support.crawling import route_of
from tests.support.sites import SECTIONS
from tests.support.web import Web, document, ensure_user, errors_of, text_of

API = "/api/v1"
CONFLICT = "Someone else has changed this since you opened the page."
ROUTES = [(method, route) for route in route_table(all_features()) for method in route.methods]


@pytest.fixture
def web(pair, portal):
    web = Web(pair[0], portal)
    web.configure(sections=list(SECTIONS))
    return web


def create(web, collection, **fields):
    made = web.api("admin").post(f"{API}/{collection}", json=fields)
    assert made.status_code == 201, made.text
    return made.json()["uri"]


def slug(uri):
    return uri.rpartition("/")[2]


def answers_on(page):
    """What the page's edit form would send."""
    (form,) = document(page).xpath("//form[.//input[@name='_shown']]")
    answers = {}
    for name, value in form.form_values():
        if value.strip() and not name.startswith("_"):
            answers.setdefault(name, []).append(value.strip())
    return {name: values[0] if len(values) == 1 else values for name, values in answers.items()}


def made(collection, path, **fields):
    """Makes a record, and returns `path` with its slug."""
    return lambda web: path.format(slug(create(web, collection, **fields)))


def alert_address(web):
    with web.store.write("test") as tx:
        return (
            f"/alerts/{add_destination(tx, NewDestination(name='Desk', url='json://127.0.0.1:1'), 'JSON').id}"
        )


def a_peer(prefix):
    return lambda web: f"{prefix}/peers/{web.store.database.value('SELECT slug FROM peers')}"


class Edit(NamedTuple):
    """An edit form, a field with two new answers, and a change to another field."""

    page: object
    field: str
    mine: object
    theirs: object
    other: dict = {}  # noqa: RUF012


EDITS = {
    "/resources/{slug}/edit": Edit(
        made("resources", "/resources/{}/edit", name="Pump"),
        "description",
        "Red",
        "Blue",
        {"audience": "private"},
    ),
    "/resources/{slug}/service": Edit(
        made("resources", "/resources/{}/service", name="Pump", quantity=9), "out_of_service", "1", "2"
    ),
    "/resources/{slug}/rate": Edit(
        made("resources", "/resources/{}/rate", name="Pump"), "amount", "10", "20", {"currency": "EUR"}
    ),
    "/categories/{slug}/edit": Edit(
        made("categories", "/categories/{}/edit", name="Sledges"),
        "name",
        "Sleds",
        "Sleighs",
        {"synonyms": "pulk"},
    ),
    "/incidents/{slug}/edit": Edit(
        made("incidents", "/incidents/{}/edit", name="Flood"), "name", "Storm", "Surge", {"exercise": "true"}
    ),
    "/3w/{name}/{slug}/edit": Edit(
        made("3w/organisations", "/3w/organisations/{}/edit", name="Aid"),
        "name",
        "Aid East",
        "Aid West",
        {"audience": "private"},
    ),
    "/3w/terms": Edit(
        made("3w/terms", "/3w/terms?edit={}", name="Boats", vocabulary="sector"), "name", "Ships", "Ferries"
    ),
    "/3w/setup": Edit(lambda web: "/3w/setup", "footer", "Ours", "Theirs", {"details": "offices"}),
    "/person/{slug}/edit": Edit(
        made("people", "/person/{}/edit", first_name="Ana"),
        "contacts.0.value",
        "01632 960001",
        "01632 960002",
        {"identities.0.value": "T-17"},
    ),
    "/person/{slug}/share": Edit(
        made("people", "/person/{}/share", first_name="Ana"), "audience", None, "partners"
    ),
    "/group/{slug}/share": Edit(made("groups", "/group/{}/share", name="Crew"), "audience", None, "partners"),
    "/group/{slug}/edit": Edit(
        made("groups", "/group/{}/edit", name="Crew"), "name", "Red", "Blue", {"type": "crew"}
    ),
    "/approvals/settings": Edit(lambda web: "/approvals/settings", "limit", "10", "20", {"currency": "EUR"}),
    "/personal-data": Edit(lambda web: "/personal-data", "keep_days", "10", "20"),
    "/settings": Edit(lambda web: "/settings", "name", "North", "South", {"closed": "true"}),
    "/user/{name}": Edit(
        lambda web: f"/user/{ensure_user(web.store, 'viewer').name}",
        "role",
        "member",
        "administrator",
        {"personal": "true"},
    ),
    "/alerts/{number:int}": Edit(alert_address, "topics", "requests", "answers"),
    "/alerts/order": Edit(lambda web: "/alerts/order", "minutes", "5", "20"),
    "/on-duty": Edit(
        lambda web: "/on-duty", "language", "fr", "es", {"day0.start": "08:00", "day0.stop": "20:00"}
    ),
    "/edxl/systems/{slug}": Edit(
        made("edxl/systems", "/edxl/systems/{}", name="CAD"),
        "zone",
        "Europe/Paris",
        "Europe/Rome",
        {"exercise": "true"},
    ),
}
TESTED_APART = {"/alerts/gateways/{kind}", "/peers/{slug}/address", "/users/second-factor"}
NOT_EDITS = {
    "/3w/call",
    "/3w/form",
    "/3w/review/{reference}",
    "/alerts",
    "/edxl/systems",
    "/edxl/upload",
    "/erasures",
    "/group/{slug}/offer",
    "/join/{token}/host",
    "/people",
    "/people/check-in",
    "/person/{slug}/erase",
    "/person/{slug}/trace",
    "/presence/{slug}/correct",
    "/reply/correct",
    "/reply/offer",
    "/reply/step",
    "/requests/correct",
    "/requests/phoned-answer",
    "/requests/reply-link",
    "/requests/step",
    "/requests/steps",
    "/requests/take-back",
    "/resources/{slug}/add",
    "/resources/{slug}/count",
    "/resources/{slug}/move",
    "/resources/{slug}/use",
    "/resources/{slug}/write-off",
    "/sign-in",
    "/sign-in/second-factor",
    "/stocktakes/{number}",
    "/users/invite",
    "/users/waiting/{applicant}",
}
"""Forms that start with answers in them, but add something, or guard against a stale page in their own way."""


def source_of(route):
    """The route's code, with that of the helpers in its module that it calls."""
    endpoint = inspect.unwrap(route.endpoint)
    source = inspect.getsource(endpoint)
    helpers = (endpoint.__globals__.get(name) for name in set(re.findall(r"\b(_\w+)\(", source)))
    return source + "".join(inspect.getsource(each) for each in helpers if inspect.isfunction(each))


def test_every_form_that_starts_filled_in_is_tested_here_or_is_known_to_replace_nothing():
    posts = {route.path: route for method, route in ROUTES if method == "POST" and route.takes_form}
    filled_in = {
        route.path
        for method, route in ROUTES
        if method == "GET" and route.path in posts and not route.path.endswith("/new")
        if route.path.endswith("/edit")
        or re.search(r"Form\([^)]|\.fill(ed)?\(|_form\(\w", source_of(route).partition(":\n")[2])
    }
    merging = {path for path, route in posts.items() if "form.merge(" in source_of(route)}
    assert merging == EDITS.keys() | TESTED_APART
    assert filled_in - merging == NOT_EDITS


@pytest.mark.parametrize("route", EDITS)
def test_a_stale_form_leaves_what_its_user_did_not_change_and_shows_what_both_changed(web, route):
    edit, browser = EDITS[route], web.browser("admin")
    path = edit.page(web)
    assert route_of(path, "POST").path == route
    stale = browser.get(path)
    theirs = {edit.field: edit.theirs} | edit.other
    assert browser.submit(path, theirs).status_code == 200
    saved = answers_on(browser.get(path))
    assert theirs.items() <= saved.items()

    assert (
        browser.submit(stale, {"_shown": document(stale).xpath("//*[@name='_shown']/@value")}).status_code
        == 200
    )
    assert browser.submit(stale, {edit.field: edit.theirs}).status_code == 200
    assert answers_on(browser.get(path)) == saved
    if edit.mine is None:
        return

    refused = browser.submit(stale, {edit.field: edit.mine})
    assert refused.status_code == 409
    assert [CONFLICT in error for error in errors_of(refused)] == [True, False]
    assert answers_on(refused) == saved | {edit.field: edit.mine}
    assert answers_on(browser.get(path)) == saved

    field = edit.field.partition(".")[0]
    assert browser.submit(refused, {f"_keep_{field}": "theirs"}).status_code == 200
    assert answers_on(browser.get(path)) == saved
    assert browser.submit(refused, {f"_keep_{field}": "mine"}).status_code == 200
    assert answers_on(browser.get(path)) == saved | {edit.field: edit.mine}


def test_a_new_description_leaves_a_resource_private_and_where_it_was_moved_to(web):
    uri = create(web, "resources", name="Pump", place="North", latitude=51.5, longitude=-2.1)
    api, browser = web.api("member"), web.browser("member")
    stale = browser.get(f"/resources/{slug(uri)}/edit")
    moved = {"audience": "private", "place": "South", "latitude": 50.25, "longitude": -3.5}
    before = api.patch(f"{API}/resources/{slug(uri)}", json=moved).json()
    browser.submit(stale, {"description": "Serviced"})
    assert api.get(f"{API}/resources/{slug(uri)}").json() == before | {"description": "Serviced"}


def test_a_conflict_names_both_answers_as_the_form_does(web):
    uri = create(web, "resources", name="Pump", latitude=51.5, longitude=-2.1)
    browser = web.browser("member")
    stale = browser.get(f"/resources/{slug(uri)}/edit")
    web.api("member").patch(f"{API}/resources/{slug(uri)}", json={"audience": "private", "latitude": 50})
    refused = browser.submit(stale, {"audience": "partners", "position": ""})
    assert text_of(refused, "//label[input[starts-with(@name, '_keep_')]]") == (
        "Keep my answer (blank) Keep their change 50, -2.1 Keep my answer Our partners Keep their change Only us"
    )


def test_a_change_made_while_a_conflict_is_on_the_screen_is_not_lost_either(web):
    path = f"/resources/{slug(create(web, 'resources', name='Pump'))}"
    api, browser = web.api("member"), web.browser("member")
    stale = browser.get(f"{path}/edit")
    api.patch(API + path, json={"name": "Pump A"})
    refused = browser.submit(stale, {"name": "Pump B", "description": "Mine"})
    api.patch(API + path, json={"name": "Pump C", "code": "P7"})
    again = browser.submit(refused, {"name": "Pump B"})
    assert "Keep their change Pump C" in text_of(again)
    browser.submit(again, {"name": "Pump B"})
    assert {"name": "Pump B", "description": "Mine", "code": "P7"}.items() <= api.get(
        API + path
    ).json().items()


def test_a_form_that_was_refused_for_a_mistake_still_merges(web):
    path = f"/resources/{slug(create(web, 'resources', name='Pump'))}"
    api, browser = web.api("member"), web.browser("member")
    refused = browser.submit(f"{path}/edit", {"quantity": "many", "description": "Mine"})
    api.patch(API + path, json={"audience": "private"})
    browser.submit(refused, {"quantity": "3"})
    assert {"quantity": 3, "description": "Mine", "audience": "private"}.items() <= api.get(
        API + path
    ).json().items()


def test_what_a_page_cannot_show_exactly_is_not_changed_by_saving_it(web):
    fields = {"description": "One\nTwo", "start": "2020-03-01T09:00:45Z"}
    path = f"/incidents/{slug(create(web, 'incidents', name='Flood', **fields))}"
    api, browser = web.api("member"), web.browser("member")
    stale = browser.get(f"{path}/edit")
    api.patch(API + path, json={"description": "Three"})
    browser.submit(stale, {"name": "Storm", "description": "One\r\nTwo"})
    saved = api.get(API + path).json()
    assert (saved["name"], saved["description"], saved["start"]) == ("Storm", "Three", fields["start"])


def test_a_stale_page_does_not_take_a_peer_back_to_its_old_address(web, pair):
    page = a_peer("")(web)
    web.store.database.execute("UPDATE peers SET address = 'http://old.example/'")
    browser = web.browser("admin")
    stale = browser.get(page)
    web.store.database.execute("UPDATE peers SET address = ?", pair[1].store.uri)
    assert browser.submit(stale, {"url": "http://old.example/"}).status_code == 200
    assert browser.submit(stale, {"url": "http://other.example/"}).status_code == 409
    assert web.store.database.value("SELECT address FROM peers") == pair[1].store.uri


def test_a_stale_page_does_not_bring_back_an_earlier_rule_on_second_factors(web):
    earlier = {"required_of": ["everyone"]}
    assert web.browser("admin").submit("/users", earlier | {"_shown": version_of(earlier)}).status_code == 200
    assert web.store.preferences.load(SecondFactorPolicy).required_of == "nobody"


@pytest.mark.parametrize("version", ["x", "[]", "[" * 10_000])
def test_a_damaged_version_saves_nothing(web, version):
    uri = create(web, "resources", name="Pump")
    refused = web.browser("member").submit(
        f"/resources/{slug(uri)}/edit", {"quantity": "2", "_shown": version}
    )
    assert (refused.status_code, web.store.get(Resource, uri).quantity) == (422, Decimal(1))


def test_every_kind_in_the_directory_shares_the_routes_that_are_tested():
    assert {route_of(f"/3w/{name}/x/edit", "POST").path for name in KINDS} == {"/3w/{name}/{slug}/edit"}


def an_offer(web):
    item = create(web, "resources", name="Pump")
    return f"{API}/offers/{slug(create(web, 'offers', item=item, quantity=1, everyone=True))}"


def a_match(web):
    person, other = (create(web, "people", first_name="Ana") for _twice in range(2))
    return f"{API}/matches/{slug(create(web, 'matches', person=person, other=other, same=True))}"


def a_tracing_request(web):
    web.api("admin").patch(a_peer(API)(web), json={"partner": True})
    person = create(web, "people", first_name="Ana")
    return f"{API}/tracing-requests/{slug(create(web, 'tracing-requests', person=person))}"


def a_rate(web):
    path = f"{API}/rates/{slug(create(web, 'resources', name='Pump'))}"
    web.api("admin").put(path, json={"amount": 1, "currency": "GBP"})
    return path


def a_reply_link(web):
    pump = create(web, "resources", name="Pump")
    request = create(web, "requests", name="Flood", item=pump, start="2030-01-02T09:00:00Z")
    return f"{API}/reply-links/{slug(create(web, 'reply-links', request=request, name='Farm'))}"


def an_invitation(web):
    invitations = f"networks/{slug(create(web, 'networks', name='County'))}/invitations"
    return f"{API}/{invitations}/{slug(create(web, invitations))}"


def in_api(collection, **fields):
    return made(collection, f"{API}/{collection}/{{}}", **fields)


CHANGES = {
    "/resources/{slug}": (in_api("resources", name="Pump"), {"quantity": 2.5}, {"name": "Boat"}),
    "/resources/{slug}/out-of-service": (in_api("resources", name="Pump"), {"quantity": 1}, {"quantity": 0}),
    "/rates/{slug}": (a_rate, {"amount": 2, "currency": "GBP"}, {"amount": 3, "currency": "EUR"}),
    "/categories/{slug}": (in_api("categories", name="Sledges"), {"synonyms": ["z", "a"]}, {"name": "Sleds"}),
    "/incidents/{slug}": (
        in_api("incidents", name="Flood"),
        {"start": "2020-03-01T09:00:00+02:00"},
        {"name": "Surge"},
    ),
    "/3w/{kind}/{slug}": (in_api("3w/organisations", name="Aid"), {"name": "Aid East"}, {"name": "Aid West"}),
    "/people/{slug}": (in_api("people", first_name="Ana"), {"needs": "Insulin"}, {"needs": None}),
    "/groups/{slug}": (in_api("groups", name="Crew"), {"name": "Red"}, {"name": "Blue"}),
    "/groups/{slug}/sharing": (
        in_api("groups", name="Crew"),
        {"audience": "partners"},
        {"audience": "private"},
    ),
    "/edxl/systems/{slug}": (in_api("edxl/systems", name="CAD"), {"exercise": True}, {"zone": "Europe/Rome"}),
    "/peers/{slug}": (a_peer(API), {"partner": True}, {"partner": False}),
}
"""How to make one, and two changes to it."""
DELETIONS = {path: make for path, (make, *_changes) in CHANGES.items() if path.endswith("}")} | {
    "/offers/{slug}": an_offer,
    "/reply-links/{slug}": a_reply_link,
    "/networks/{network}": in_api("networks", name="County"),
    "/networks/{network}/invitations/{key}": an_invitation,
    "/matches/{slug}": a_match,
    "/tracing-requests/{slug}": a_tracing_request,
}
ACKNOWLEDGEMENTS = {"/edxl/outbox/{distribution_id}"}


def api_paths(*methods):
    return {route.path.removeprefix(API): method for method, route in ROUTES if method in methods}


def test_every_route_that_changes_or_deletes_is_tested_here():
    assert api_paths("PATCH", "PUT").keys() == CHANGES.keys()
    assert api_paths("DELETE").keys() == DELETIONS.keys() | ACKNOWLEDGEMENTS


@pytest.mark.parametrize("route", CHANGES)
def test_a_change_with_a_stale_tag_is_refused(web, route):
    (make, first, second), method, api = CHANGES[route], api_paths("PATCH", "PUT")[route], web.api("admin")
    record = make(web)
    path = record + route.rpartition("}")[2]
    stale = {"If-Match": api.get(record).headers["ETag"]}
    changed = api.request(method, path, json=first, headers=stale)
    assert changed.status_code == 200
    assert api.request(method, path, json=second, headers=stale).status_code == 412
    assert api.delete(record, headers=stale).status_code == 412
    assert api.get(record).headers["ETag"] == changed.headers["ETag"]
    assert (
        api.request(method, path, json=second, headers={"If-Match": changed.headers["ETag"]}).status_code
        == 200
    )


@pytest.mark.parametrize("route", DELETIONS)
def test_a_deletion_takes_only_the_present_tag(web, route):
    path, api = DELETIONS[route](web), web.api("admin")
    assert api.delete(path, headers={"If-Match": '"0123"'}).status_code == 412
    assert api.delete(path, headers={"If-Match": api.get(path).headers.get("ETag", "*")}).status_code == 204


@pytest.mark.parametrize(
    ("header", "status"),
    [
        ('W/"{}"', 200),
        ('"{}-gzip"', 200),
        ("{}", 200),
        ('"old", "{}"', 200),
        ("*", 200),
        ('""', 412),
        ('"{}0"', 412),
    ],
)
def test_a_tag_is_read_as_proxies_and_people_pass_it_on(web, header, status):
    path, api = in_api("resources", name="Pump")(web), web.api("member")
    tag = api.get(path).headers["ETag"].strip('"')
    assert (
        api.patch(path, json={"name": "Boat"}, headers={"If-Match": header.format(tag)}).status_code == status
    )


def test_a_retry_with_its_key_gets_the_first_answer_and_not_412(web):
    path, api = in_api("resources", name="Pump")(web), web.api("member")
    headers = {"If-Match": api.get(path).headers["ETag"], "Idempotency-Key": "one"}
    first, retry = (api.patch(path, json={"quantity": 5}, headers=headers) for _twice in range(2))
    assert (retry.status_code, retry.headers["ETag"]) == (200, first.headers["ETag"])
