"""A hub on a phone: goods come in pallets, and go on and back in bottles."""

from tests.support.browser import PHONE, scrolls_sideways, sign_in
from tests.support.installations import PollingLink

START = "2020-01-01T00:00:00Z"


def test_a_hub_receives_pallets_lends_bottles_on_and_returns_the_rest(serve_releases, new_page):
    hub, depot, shelter = serve_releases(dict.fromkeys(["Hub", "Depot", "Shelter"], "current"))
    inward, onward = PollingLink(hub, depot), PollingLink(hub, shelter)
    page = sign_in(new_page(javascript=False, viewport=PHONE), hub.url)

    def press(name, role="button"):
        assert not scrolls_sideways(page)
        page.locator("main").get_by_role(role, name=name).first.click()

    def reaches(link, site, request, state):
        link.until(lambda: (site.request(request) or {}).get("state") == state, f"the request to be {state}")

    pallets = {
        "unit": "pallets",
        "pack_size": 480,
        "pack_unit": "bottles",
        "lot": "L7",
        "expires": "2099-05-01",
    }
    water = depot.post("resources", name="Water", quantity=10, consumable=True, **pallets)["uri"]
    inward.until(lambda: hub.resource(water), "the water")
    supply = hub.post("requests", name="Water for the hub", item=water, quantity=2, start=START)["uri"]
    reaches(inward, depot, supply, "open")
    depot.post("responses", request=supply, status="accepted")
    depot.post("updates", request=supply, step="dispatch")
    reaches(inward, hub, supply, "dispatched")

    page.goto(supply)
    press("More came", "link")
    page.get_by_label("Unit of a new line").select_option("bottles")
    press("Record receipt")
    [bottles] = hub.items("resources")
    assert (bottles["quantity"], bottles["unit"], bottles["lot"]) == (960, "bottles", "L7")

    onward.until(lambda: shelter.resource(bottles["uri"]), "the bottles")
    need = shelter.post(
        "requests", name="Water for the shelter", item=bottles["uri"], quantity=360, start=START
    )["uri"]
    reaches(onward, hub, need, "open")
    page.goto(hub.url)
    page.get_by_role("link", name="Water for the shelter").first.click()
    press("Accept")
    press("Record dispatch")
    reaches(onward, shelter, need, "dispatched")
    shelter.post("updates", request=need, step="receive", into_stock=True)

    page.goto(supply)
    press("Send back", "link")
    assert page.get_by_label("How many").input_value() == "600"
    press("Send back")
    inward.until(lambda: "return" in depot.request(supply)["possible"], "the rest to be on its way")
    depot.post("updates", request=supply, step="return")

    for site, changes in ((depot, [10, -2, 1.25]), (hub, [960, -360, -600]), (shelter, [360])):
        [line] = site.items("resources")
        assert [each["change"] for each in site.items("movements", resource=line["uri"])] == changes
        assert line["quantity"] == sum(changes)
