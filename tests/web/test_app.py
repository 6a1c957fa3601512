from datetime import UTC, datetime
from decimal import Decimal

import pytest
from starlette.responses import JSONResponse, Response

from sierra.features import all_features
from sierra.i18n import speaking
from sierra.stock.models import Resource
from sierra.web.access import Anyone, Reader
from sierra.web.app import build_app
from sierra.web.feature import Feature, combine, route_table
from sierra.web.menu import MenuLink
from sierra.web.middleware import preferred_language
from sierra.web.rendering import formatting
from sierra.web.route_index import RouteIndex
from sierra.web.routing import PageRouter
from sierra.web.security_headers import allow_images_from
from tests.support.crawling import filled
from tests.support.storage import add
from tests.support.web import Client, InProcess, Web, document, text_of

router, optional = PageRouter(), PageRouter(section="people")


@router.get("/probe")
async def probe(caller: Reader, uri: str = ""):
    moment = datetime(2030, 7, 1, 8, tzinfo=UTC)
    return JSONResponse({"href": caller.href(uri), "when": formatting.when(moment)})


@router.get("/broken")
async def broken(caller: Anyone):
    raise RuntimeError("a detail for the log alone")


@optional.get("/optional")
async def in_section(caller: Reader):
    return Response()


@pytest.fixture(autouse=True)
def routes(web):
    web.app.router.routes[:0] = [*router.routes, *optional.routes]


def test_a_route_that_does_not_say_who_may_use_it_cannot_be_declared():
    with pytest.raises(TypeError, match="must take one caller"):
        PageRouter().get("/open")(lambda: None)


def test_a_section_exists_only_while_it_is_switched_on(web):
    assert web.api("admin").get("/optional").status_code == 404
    web.configure(sections=["people"])
    assert web.api("admin").get("/optional").status_code == 200


def test_a_closed_site_shows_strangers_only_the_way_in(web):
    web.configure(closed=True)
    reply = web.api().get("/probe")
    assert (reply.status_code, reply.headers["www-authenticate"]) == (401, "Bearer")
    page = web.browser().get("/probe")
    assert page.url.path == "/sign-in"
    assert web.api().get("/healthz").status_code == web.api("viewer").get("/probe").status_code == 200


def test_the_menu_shows_each_user_what_they_may_open(web):
    menus = {
        user: text_of(web.browser(user).get("/account"), "//header//nav") for user in ("admin", "member")
    }
    assert ("Users" in menus["admin"], "Users" in menus["member"]) == (True, False)


def test_the_menu_marks_where_a_page_belongs(pair, network, portal):
    ours, theirs = (add(site.store, "Pump") for site in pair)
    network.settle()
    web = Web(pair[0], portal)
    web.configure(sections=["people"])
    pages = (ours.uri, f"/copy?uri={theirs.uri}", "/edxl-message/none", "/person/none", "/user/admin")
    marked = [text_of(web.browser("admin").get(page), "(//header//*[@aria-current])[1]") for page in pages]
    assert marked == ["Resources", "Resources", "", "People", "Users"]
    web.configure(sections=["edxl"])
    assert text_of(web.browser("admin").get(pages[2]), "(//header//*[@aria-current])[1]") == "EDXL messages"
    for page in ("/orders/new", "/print/request?uri=none"):
        assert text_of(web.browser("admin").get(page), "(//header//*[@aria-current])[1]") == "Requests"


def test_errors_are_pages_for_browsers_and_problems_for_programs(web):
    assert text_of(web.browser().get("/no/such/thing/here"), "//h1") == "Not found"
    reply = web.browser().get("/api/v1/no/such/thing")
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.json() == {
        "type": "about:blank",
        "title": "Not Found",
        "status": 404,
        "detail": "There is nothing at this address.",
    }


def test_an_unexpected_fault_is_answered_without_its_details(web):
    transport = InProcess(web.app, web.portal, raise_app_exceptions=False)
    page = Client(transport=transport).get(f"{web.site.uri}broken", headers={"Accept": "text/html"})
    assert (page.status_code, "for the log" in page.text) == (500, False)
    assert "default-src 'none'" in page.headers["content-security-policy"]


def test_only_the_page_that_asks_may_load_images_from_a_tile_host():
    allow_images_from(response := Response(), "https://{s}.tiles.test/{z}.png", "x; script-src *")
    assert "img-src 'self' data: https://*.tiles.test;" in response.headers["content-security-policy"]


def test_head_is_answered_like_get_with_no_body(web):
    head, get = web.api().head("/healthz"), web.api().get("/healthz")
    assert (head.status_code, head.headers, head.content) == (200, get.headers, b"")


@pytest.mark.parametrize(
    ("header", "language"),
    [
        ("fr-CA,en;q=0.5", "fr"),
        ("de, es;q=0.9, en;q=0.8", "es"),
        ("de", "?"),
        ("fr;q=0", "?"),
        (";;,q=", "?"),
    ],
)
def test_the_language_follows_the_browser(header, language):
    assert preferred_language(header, "?") == language


def test_a_chosen_language_beats_the_browsers(web):
    page = web.browser().get("/language/es?next=/sign-in", headers={"Accept-Language": "fr"})
    assert document(page).get("lang") == "es"


def test_times_name_their_zone_and_numbers_follow_the_language(web):
    web.configure(zone="Europe/London")
    assert web.api().get("/probe").json()["when"] == "1 Jul 2030, 09:00 BST"
    web.configure(zone="Asia/Kathmandu", language="fr")
    assert web.api().get("/probe").json()["when"] == "1 juil. 2030, 13:45 UTC+0545"
    with speaking("es"):
        assert formatting.number(Decimal("12500.25")) == "12.500,25"


@pytest.mark.parametrize(
    ("uri", "link"),
    [
        ("http://aston.test/resource/pump-7k3m", "/sierra/resource/pump-7k3m"),
        ("http://aston.test//other.test/", "/sierra/other.test/"),
        ("https://peer.test/resource/boat", "https://peer.test/resource/boat"),
        ("javascript:alert(1)", None),
    ],
)
def test_links_follow_a_site_that_has_moved(web, uri, link):
    web.configure(address="https://new.test/sierra/")
    assert web.api().get("/probe", params={"uri": uri}).json()["href"] == link


def test_a_first_visit_is_small_and_its_files_are_kept_for_good(web):
    browser = web.browser("member")
    page = browser.get("/")
    links = document(page).xpath("//link[not(@rel='alternate' or @rel='manifest')]/@href | //@src")
    files = [browser.get(link) for link in links]
    assert sum(len(reply.content) for reply in (page, *files)) < 100_000
    assert all("immutable" in reply.headers["cache-control"] for reply in files)
    assert page.headers["content-encoding"] == "gzip"
    assert browser.get("/static/%2e%2e/pyproject.toml").status_code == 404


def test_too_many_requests_are_refused_for_that_caller_alone(site, portal, clock, monkeypatch):
    monkeypatch.setenv("SIERRA_WEB_REQUESTS_A_MINUTE", "3")
    web = Web(site, portal)
    replies = [web.api().get("/healthz") for _ in range(4)]
    assert [reply.status_code for reply in replies] == [200, 200, 200, 429]
    assert replies[-1].headers["retry-after"] == "20"
    assert (
        web.api("member").get("/healthz").is_success
        and web.api(address="192.0.2.1").get("/healthz").is_success
    )
    clock.advance(seconds=20)
    assert web.api().get("/healthz").is_success


def test_the_index_finds_the_route_that_trying_each_in_turn_would():
    routes = route_table(all_features())
    index = RouteIndex(routes)
    for path in {*map(filled, routes), "/no/such/thing", "/api/v1/none", "/unknown/0"}:
        for method in ("GET", "POST", "DELETE"):
            scope = {"type": "http", "method": method, "path": path}
            fitting = [route for route in routes if route.path_regex.match(path)]
            expected = next(
                (route for route in fitting if method in route.methods), fitting[0] if fitting else None
            )
            assert index.matches(scope)[1].get("route") is expected, (method, path)


def test_sites_in_one_process_share_routes_and_templates_but_no_state(pair, portal):
    first, second = (Web(site, portal).app.state for site in pair)
    assert first.features is second.features
    assert (first.shared.site, second.shared.site) == tuple(pair)


def test_a_router_brings_its_menu_link_and_record_page_only_while_its_section_is_on(site, portal):
    pages = PageRouter(section="people", menu=[MenuLink("Probe", "/optional")])
    pages.get("/optional")(in_section)
    pages.record_page(Resource)(lambda caller, record: Response(f"All about {record.name}"))
    web, pump = Web(site, portal), add(site.store, "Pump")
    web.app = build_app(site, [*all_features(), Feature([pages])], background=False)
    for sections in ([], ["people"]):
        web.configure(sections=sections)
        browser = web.browser("admin")
        assert ("Probe" in text_of(browser.get("/account"), "//header//nav")) == bool(sections)
        assert (browser.get(pump.uri).text == "All about Pump") == bool(sections)


def test_sentences_on_lines_of_their_own_do_not_run_together():
    source = "{% if added %}Added.{% endif %}\n{% if changed %}Changed.{% endif %}\n"
    page = combine(all_features()).templates.from_string(source).render(added=True, changed=True)
    assert page.split() == ["Added.", "Changed."]
