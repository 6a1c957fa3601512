from tests.support.browser import PHONE, accessibility_violations, scrolls_sideways, sign_in

PUMP = "https://w3id.org/sierra/orr#Pump"


def test_a_link_is_copied_and_a_phone_with_no_script_lends_by_it(serve, new_page):
    site = serve("Council", env={"SIERRA_LOG_REQUESTS": "true", "SIERRA_LOG_LEVEL": "debug"})
    api = site.api()
    asked = api.post("/api/v1/parties", json={"name": "Mill"}).json()["uri"]
    terms = {"name": "Flooded cellar", "start": "2099-01-02T09:00:00Z", "stop": "2099-01-04T09:00:00Z"}
    terms |= {"category": PUMP, "quantity": 2, "sites": [asked], "place": "Mill Lane", "priority": "urgent"}
    request = api.post("/api/v1/requests", json=terms).json()["uri"]

    officer = sign_in(new_page(viewport=PHONE, permissions=["clipboard-read", "clipboard-write"]), site.url)
    officer.goto(request)
    officer.click("text=Send a reply link")
    officer.fill("#name", "Brook End Farm")
    officer.click("text=Make the link")
    officer.click("text=Copy the link")
    officer.wait_for_selector("text=Copied")
    url = officer.evaluate("navigator.clipboard.readText()")
    assert accessibility_violations(officer) == [] and not scrolls_sideways(officer)

    guest, referrers = new_page(javascript=False, viewport=PHONE), set()
    guest.on("request", lambda sent: referrers.add(sent.headers.get("referer", "")))
    guest.goto(url)
    button = guest.get_by_role("link", name="Make an offer")
    assert button.bounding_box()["y"] < PHONE["height"]
    button.click()
    guest.fill("#contact", "Jo, 01632 960481")
    guest.click("text=Send the offer")
    guest.wait_for_selector("text=has yet to decide")
    officer.goto(request)
    officer.click("button:has-text('Confirm the offer')")
    officer.wait_for_selector("text=That has been recorded")
    for page in (url.replace("?", "/offer?"), url, url[:-1]):
        officer.goto(page)
        assert accessibility_violations(officer) == [] and not scrolls_sideways(officer)
    guest.reload()
    guest.click("button:has-text('The goods have left')")
    guest.wait_for_selector("text=Brook End Farm dispatched 2")

    secret = url.partition("=")[2]
    assert "/reply/offer" in site.log and secret not in site.log
    assert not any(secret in referrer for referrer in referrers)
