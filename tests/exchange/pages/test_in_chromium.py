"""The product's main jobs, in a real browser against separate processes."""

import pytest
from playwright.sync_api import expect

from sierra.records.namespaces import ORR
from tests.support.browser import PHONE, accessibility_violations, scrolls_sideways, sign_in
from tests.support.installations import RELEASES, PollingLink
from tests.support.prerequisites import shared_file
from tests.support.processes import wait_for

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def sites(chromium, serve):
    sites = [serve(name, wait=False) for name in ("Council", "Fire Service", "Merchant")]
    for site in [site.ready() for site in sites]:
        with site.api() as api:
            for other in sites:
                if other is not site:
                    assert api.post("/api/v1/peers", json={"url": other.url}).status_code == 201
    return sites


def press(page, name, within="main"):
    scope = page.locator(within) if isinstance(within, str) else within
    scope.get_by_role("button", name=name, exact=True).or_(
        scope.get_by_role("link", name=name, exact=True)
    ).first.click()


def reload_until(page, text, selector="main"):
    def shown():
        page.reload()
        return text in page.locator(selector).inner_text()

    wait_for(shown, what=f"“{text}” at {page.url}")


@pytest.fixture(scope="module", params=["current", *RELEASES], ids="fire service on {}".format)
def fleet(request, chromium, serve_releases):
    """A council, and a fire service of any release that has imported the London fleet."""
    file = shared_file("inventory/london-fire-brigade-fleet-2022.csv")
    council, fire = serve_releases({"Council": "current", "Fire Service": request.param})
    link = PollingLink(council, fire)
    page = sign_in(chromium.new_context(java_script_enabled=False).new_page(), fire.url)
    press(page, "Import a spreadsheet")
    page.set_input_files("input[type=file]", file)
    page.locator("main form button").first.click()
    page.get_by_role("button", name="Import").first.click(timeout=60_000)
    link.until(lambda: council.admin.get("/api/v1/resources?scope=network&limit=0").json()["total"] == 397)
    page.context.close()
    return link


@pytest.mark.parametrize("javascript", [True, False])
def test_the_council_borrows_a_pumping_appliance_from_the_london_fleet(fleet, new_page, javascript):
    council, fire = (sign_in(new_page(javascript), site.url) for site in fleet.sites)
    name = f"High Street, script {'on' if javascript else 'off'}"
    press(council, "Resources", "header")
    council.fill("#search-q", "pumping appliance")
    press(council, "Search")
    council.get_by_role("link", name="Show 193 lines").first.click()
    council.locator("tr", has_text="1 of 1").get_by_role("link", name="Request it").first.click()
    council.get_by_label("What is it for?").fill(name)
    press(council, "Send the request")
    expect(council.locator("#state")).to_contain_text("Open")

    if not javascript:
        reload_until(fire, name)
    press(fire, "Answer", fire.locator("tr", has_text=name))
    expect(fire.locator("main")).to_contain_text("pump", ignore_case=True)
    press(fire, "Accept")

    if not javascript:
        reload_until(council, "Accepted", "#state")
    expect(council.locator("#state")).to_contain_text("Accepted")
    expect(council.locator(".timeline")).to_contain_text("Fire Service accepted")

    press(fire, "Record dispatch")
    if not javascript:
        reload_until(council, "Dispatched", "#state")
    expect(council.locator("#state")).to_contain_text("Dispatched")
    press(council, "Record receipt")
    if not javascript:
        reload_until(fire, "Received", "#state")
    for page in (council, fire):
        expect(page.locator("#state")).to_contain_text("Received")
    (request,) = [each for each in fleet.sites[0].items("requests") if each["name"] == name]
    assert "pump" in fleet.sites[1].resource(request["item"])["name"].lower()
    fleet.until(lambda: [site.resource(request["item"])["available"] for site in fleet.sites] == [0, 0])


def test_an_open_call_is_met_by_two_suppliers_delivered_partly_lost_returned_and_closed(sites, new_page):
    stock = {}
    for site in sites[1:]:
        body = {"name": "Dinghy", "quantity": 3, "category": ORR.Boat}
        stock[site] = site.api().post("/api/v1/resources", json=body).json()["uri"]
    council, fire, merchant = (sign_in(new_page(viewport=PHONE), site.url) for site in sites)

    def step(page, supplier, button, quantity=None):
        form = page.locator("section.card", has_text=supplier).locator("form", has_text=button)
        if quantity:
            form.get_by_label("How many").fill(str(quantity))
        press(page, button, form)
        expect(page.get_by_text("That has been recorded")).to_be_visible()

    press(council, "Request something")
    press(council, "Send an open call")
    council.get_by_label("What is needed?").fill("boats")
    council.get_by_label("How many").fill("5")
    press(council, "Send the call")
    for supplier in (fire, merchant):
        press(supplier, "boats", supplier.locator("#answer"))
        press(supplier, "Make an offer")
    expect(council.get_by_role("button", name="Confirm the offer")).to_have_count(2)
    for name in ("Fire Service", "Merchant"):
        step(council, name, "Confirm the offer")
    expect(council.locator("#state")).to_contain_text("5 of 5 promised")

    for page, name in ((fire, "Fire Service"), (merchant, "Merchant")):
        step(page, name, "Record dispatch")
        step(council, name, "Record receipt")
    for name in ("Merchant", "Fire Service"):
        press(council, "Send back", council.locator("section.card", has_text=name))
        council.get_by_label("How many").fill("2")
        press(council, "Send back")
    for page, name in ((fire, "Fire Service"), (merchant, "Merchant")):
        expect(page.locator("section.card", has_text=name)).to_contain_text("Sent back")
        step(page, name, "Confirm back in stock")
    press(fire, "Write off as lost")
    fire.get_by_label("Reason").fill("Holed on a fence")
    press(fire, "Write off as lost")

    for page in (council, fire, merchant):
        expect(page.locator("#state")).to_contain_text("Closed")
    left = [
        site.api().get("/api/v1/resources", params={"uri": uri}).json()["items"][0]
        for site, uri in stock.items()
    ]
    assert [(item["quantity"], item["available"]) for item in left] == [(2, 2), (3, 3)]


def test_news_does_not_wipe_a_form_that_is_being_filled_in(sites, new_page):
    council, merchant = sites[0].api(), sites[2].api()
    item = merchant.post("/api/v1/resources", json={"name": "Digger"}).json()["uri"]
    wanted = {"name": "Ditch", "item": item, "start": "2099-01-01T00:00:00Z"}
    wait_for(
        lambda: council.get("/api/v1/resources", params={"scope": "network", "uri": item}).json()["total"]
    )
    request = council.post("/api/v1/requests", json=wanted).json()["uri"]
    page = sign_in(new_page(), sites[2].url)
    press(page, "Answer", page.locator("tr", has_text="Ditch"))
    page.get_by_label("Comment").fill("Half typed")
    council.post("/api/v1/updates", json={"request": request, "step": "note", "comment": "Hurry"})
    expect(page.get_by_text("There is news")).to_be_visible()
    expect(page.get_by_label("Comment")).to_have_value("Half typed")


class Clicker:
    """Counts an officer's clicks. With scripts off, waiting for the other side takes a reload, which counts too."""

    def __init__(self, page, javascript):
        self.page, self.javascript, self.clicks = page, javascript, 0

    def press(self, name, within="main"):
        press(self.page, name, within)
        self.clicks += 1

    def see(self, text, selector="main"):
        if not self.javascript:
            reload_until(self.page, text, selector)
            self.clicks += 1
        expect(self.page.locator(selector).first).to_contain_text(text)

    def check(self):
        assert not scrolls_sideways(self.page), self.page.url
        assert not (self.javascript and accessibility_violations(self.page))


def free_appliances(site):
    return site.items("products", scope="network", q="pumping appliance")[0]["available"]


@pytest.mark.parametrize("fleet", ["current"], indirect=True)
@pytest.mark.parametrize("javascript", [True, False])
def test_five_vehicles_of_the_london_fleet_are_lent_and_returned_in_eight_clicks(fleet, new_page, javascript):
    council, fire = (
        Clicker(sign_in(new_page(javascript, viewport=PHONE), site.url), javascript) for site in fleet.sites
    )
    free, name = free_appliances(fleet.sites[0]), f"Warehouse, script {'on' if javascript else 'off'}"
    assert free > 130
    council.press("Request something")
    council.page.get_by_label("What is needed?").fill("pumping appliances")
    council.page.get_by_label("How many").fill("5")
    council.press("Find suppliers")
    expect(council.page.locator("tbody tr").first).to_contain_text(str(free))
    council.check()
    council.page.get_by_label("What is it for?").fill(name)
    council.press("Send to these suppliers")

    fire.see(name)
    fire.press(name, fire.page.locator("#answer"))
    expect(fire.page.locator("[name=line]:checked")).to_have_count(5)
    fire.check()
    fire.press("Accept")
    fire.check()
    fire.press("Record dispatch")

    council.see("Dispatched", "#state")
    fleet.until(lambda: free_appliances(fleet.sites[0]) == free - 5)
    council.press("Record receipt")
    council.press("Send back")
    council.check()
    council.press("Send back")

    fire.see("On its way back")
    fire.press("Confirm back in stock")
    expect(fire.page.locator("#state")).to_contain_text("Closed")
    fleet.until(lambda: free_appliances(fleet.sites[0]) == free)
    assert (council.clicks, fire.clicks) == ((6, 4) if javascript else (7, 6))
