"""A bad night at the duty desk, on a phone, in a real browser against separate processes."""

from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from sierra.records.namespaces import ORR
from tests.support.browser import PHONE, accessibility_violations, scrolls_sideways, sign_in
from tests.support.processes import wait_for

expect.set_options(timeout=60_000)

WAITING = 40


@pytest.fixture(scope="module")
def sites(chromium, serve):
    """A council that subscribes to two suppliers of pumps. The fire service subscribes to it too."""
    names = ("Severnside District Council", "Fire Service", "Merchant")
    council, fire, merchant = (site.ready() for site in [serve(name, wait=False) for name in names])
    for site, peer in ((council, fire), (council, merchant), (fire, council)):
        assert site.api().post("/api/v1/peers", json={"url": peer.url}).status_code == 201
    for site in (fire, merchant):
        site.api().post("/api/v1/resources", json={"name": "Pump", "quantity": 500, "category": ORR.Pump})
    api = council.api()
    wait_for(lambda: api.get("/api/v1/resources?scope=network&limit=0").json()["total"] == 2)
    return council, fire


@pytest.fixture(autouse=True)
def nothing_waits(sites):
    """Accept what an earlier test left unanswered."""
    fire = sites[1].api()
    for request in fire.get("/api/v1/requests?needs=answer").json()["items"]:
        fire.post("/api/v1/responses", json={"request": request["uri"], "status": "accepted"})


def total(api, needs):
    return api.get("/api/v1/requests", params={"needs": needs, "limit": 0}).json()["total"]


def ask(sites, count):
    council, fire = (site.api() for site in sites)
    pump = fire.get("/api/v1/resources").json()["items"][0]["uri"]
    start = (datetime.now(UTC) - timedelta(hours=6)).isoformat()
    for number in range(count):
        wanted = {"name": f"Cellar at {number + 1} Mill Lane", "item": pump, "start": start}
        assert council.post("/api/v1/requests", json=wanted).status_code == 201
    wait_for(lambda: total(fire, "answer") == count)


def on_first_screen(locator):
    box = locator.first.bounding_box()
    return box["y"] + box["height"] <= PHONE["height"]


def check_page(page):
    assert (accessibility_violations(page), scrolls_sideways(page)) == ([], False), page.url


@pytest.mark.parametrize("javascript", [True, False])
def test_forty_requests_are_answered_in_four_clicks(sites, new_page, javascript):
    ask(sites, WAITING)
    page = sign_in(new_page(javascript, viewport=PHONE), sites[1].url)
    expect(page.locator("#answer h2")).to_contain_text(f"Needs an answer {WAITING}")
    clicks = [
        page.get_by_role("link", name=f"See all {WAITING}").first,
        page.get_by_role("link", name="Tick all shown"),
        page.get_by_role("button", name="Accept", exact=True),
        page.get_by_role("button", name=f"Accept: {WAITING} requests"),
    ]
    for target in clicks:
        target.wait_for()
        if javascript:
            check_page(page)
        target.click()
    expect(page.locator("h1")).to_have_text(f"Done for {WAITING} of {WAITING}")
    if javascript:
        check_page(page)
    assert total(sites[1].api(), "answer") == 0


def test_a_rejection_reaches_the_title_and_the_first_screen_of_an_open_page(sites, new_page):
    council, fire = (site.api() for site in sites)
    ask(sites, 1)
    wait_for(lambda: total(council, "waiting") == 1)
    page = sign_in(new_page(viewport=PHONE), sites[0].url)
    request = fire.get("/api/v1/requests?needs=answer").json()["items"][0]["uri"]
    fire.post("/api/v1/responses", json={"request": request, "status": "rejected"})
    button = page.get_by_role("button", name="Ask Merchant: Pump × 1")
    expect(button).to_be_visible()
    assert page.title().startswith(f"({total(council, 'late') + 1}) Home")
    assert on_first_screen(button)
    check_page(page)
    button.click()
    expect(page.get_by_text("The request has been made")).to_be_visible()


def test_a_row_takes_two_lines_however_many_tags_it_has(sites, new_page):
    council, fire = (site.api() for site in sites)
    ask(sites, 1)
    plain = fire.get("/api/v1/requests?needs=answer").json()["items"][0]
    terms = {name: plain[name] for name in ("name", "item", "start")} | {"quantity": 2}
    busy = council.post("/api/v1/requests", json=terms | {"priority": "immediate", "exercise": True}).json()
    council.post("/api/v1/assignments", json={"request": busy["uri"], "assignee": "admin"}).raise_for_status()
    wait_for(lambda: total(fire, "answer") == 2)
    fire.post("/api/v1/responses", json={"request": busy["uri"], "status": "accepted", "quantity": 1})
    wait_for(lambda: total(council, "cover"))
    page = sign_in(new_page(viewport=PHONE), sites[0].url)
    page.goto(sites[0].url + "requests")
    tagged, other = (row.bounding_box()["height"] for row in page.locator("tbody tr").all()[:2])
    assert page.locator("tbody tr").first.locator(".tag").count() > 4
    assert tagged < other + 8
    council.post("/api/v1/updates", json={"request": busy["uri"], "step": "cancel"}).raise_for_status()
    wait_for(
        lambda: fire.get("/api/v1/requests", params={"uri": busy["uri"]}).json()["items"][0]["cancelled"]
    )


def test_the_header_takes_one_row_and_lists_start_on_the_first_screen(sites, new_page):
    ask(sites, 1)
    page = sign_in(new_page(viewport=PHONE), sites[0].url)
    for path in ("requests", "resources?scope=network"):
        page.goto(sites[0].url + path)
        assert page.locator("header").bounding_box()["height"] < 56
        assert on_first_screen(page.locator("tbody tr td a")), path
    page.get_by_text("Menu", exact=True).click()
    check_page(page)
    assert "Settings" in page.get_by_role("list", name="Administration").inner_text()
    assert "Settings" not in page.get_by_role("list", name="Daily work").inner_text()
    page.locator("header").get_by_role("link", name="Settings").click()

    shades = set()
    for colour in page.locator("#colour option").all_inner_texts():
        page.get_by_label("Colour").select_option(label=colour.strip())
        with page.expect_navigation():
            page.get_by_role("button", name="Save settings").click()
        shades.add(page.evaluate("getComputedStyle(document.querySelector('header')).backgroundColor"))
    assert len(shades) == 6
    check_page(page)
