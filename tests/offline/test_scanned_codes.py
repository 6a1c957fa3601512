"""Dispatch notes and labels, printed by Chromium and read by zbar, lead to the right page."""

import subprocess

import pytest
from playwright.sync_api import expect

from sierra.records.namespaces import ORR
from tests.support.browser import sign_in
from tests.support.installations import PollingLink
from tests.support.prerequisites import program
from tests.support.web import PASSWORD, document

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def county(chromium, serve_releases):
    sites = serve_releases({"Fire": "current", "Council": "current", "Parish": "0.2.0"})
    return PollingLink(*sites)


@pytest.fixture
def printer(new_page):
    """About 200 dots an inch, as from a poor printer."""
    return new_page(viewport={"width": 740, "height": 1050}, device_scale_factor=2)


def scanned(page, tmp_path):
    """Read each label, or the note, by itself, as a camera would."""
    page.emulate_media(media="print")
    for number, paper in enumerate(page.locator(".sheet, .labels li").all()):
        paper.screenshot(path=tmp_path / f"{number}.png")
    command = [program("zbarimg"), "--quiet", "--raw", "--nodbus", "-Sdisable", "-Sqrcode.enable"]
    return subprocess.run([*command, *tmp_path.glob("*.png")], capture_output=True, text=True).stdout.split()


def open_signed_out(page, address):
    page.context.clear_cookies()
    page.emulate_media(media="screen")
    page.goto(address)
    page.fill("#name", "admin")
    page.fill("#password", PASSWORD)
    page.click("main button")


@pytest.mark.parametrize("receiver", [1, 2], ids=["current", "0.2.0"])
def test_a_notes_code_opens_the_receipt_at_the_receiving_site(county, printer, tmp_path, receiver):
    fire, site = county.sites[0], county.sites[receiver]
    item = fire.post("resources", name=f"Hose for {site.name}", quantity=9)["uri"]
    county.until(lambda: site.resource(item))
    terms = {"start": "2020-01-01T00:00:00Z", "stop": "2099-01-01T00:00:00Z", "audience": "addressees"}
    request = site.post("requests", name="Flood", item=item, quantity=9, **terms)["uri"]
    county.until(lambda: fire.request(request))
    fire.post("responses", request=request, status="accepted")
    fire.post("updates", request=request, step="dispatch", quantity=4)
    second = fire.post("updates", request=request, step="dispatch", quantity=5)["uri"]
    county.until(lambda: len(site.request(request)["updates"]) == 2)

    sign_in(printer, fire.url).goto(f"{fire.url}print/dispatch?uri={request}&load={second}")
    [address] = scanned(printer, tmp_path)
    assert address.startswith(site.url)
    open_signed_out(printer, address)
    # Release 0.2.0 proposes all that is on its way.
    expect(printer.get_by_label("How many", exact=True)).to_have_value("5" if receiver == 1 else "9")
    printer.get_by_role("button", name="Record receipt").click()
    expect(printer.locator("main")).to_contain_text("That has been recorded")


@pytest.mark.parametrize("receiver", [1, 2], ids=["current", "0.2.0"])
def test_the_code_of_a_load_of_several_lines_offers_them_all(county, printer, tmp_path, receiver):
    fire, site = county.sites[0], county.sites[receiver]
    boats = [fire.post("resources", name=f"{name} {receiver}")["uri"] for name in ("Dinghy", "Raft")]
    terms = {"start": "2020-01-01T00:00:00Z", "stop": "2099-01-01T00:00:00Z", "sites": [fire.url]}
    request = site.post("requests", name="Rescue", category=ORR.Boat, quantity=2, **terms)["uri"]
    county.until(lambda: fire.request(request))
    fire.post("answers", request=request, status="offered", lines=[{"item": uri} for uri in boats])
    county.until(lambda: len(site.request(request)["responses"]) == 2)
    for offer in site.request(request)["responses"]:
        site.post("updates", request=request, response=offer["uri"], step="confirm")
    county.until(lambda: fire.request(request)["state"] == "accepted")
    fire.post("steps", request=request, step="dispatch")
    county.until(lambda: site.request(request)["state"] == "dispatched")

    sign_in(printer, fire.url).goto(f"{fire.url}print/dispatch?uri={request}")
    open_signed_out(printer, *scanned(printer, tmp_path))
    expect(printer.get_by_role("button", name="Record receipt")).to_have_count(receiver)
    expect(printer.locator("main")).to_contain_text("Dinghy")
    expect(printer.locator("main")).to_contain_text("Raft")


def test_every_label_of_a_sheet_is_read_and_opens_its_resource_with_its_steps(county, printer, tmp_path):
    fire = county.sites[0]
    for number in range(22):
        fire.post("resources", name=f"Light {number} with a rather long description", place="Depot")
    # A confirmation of something else, on paper, would shift every label.
    sign_in(printer, fire.url).goto(f"{fire.url}on-duty")
    save = "form => fetch(form.action, {method: 'POST', body: new FormData(form), redirect: 'manual'})"
    printer.locator("form[action='/on-duty']").evaluate(save)
    printer.goto(f"{fire.url}labels?place=depot")
    expect(printer.locator(".notice.good")).to_be_visible()
    codes = scanned(printer, tmp_path)
    expect(printer.locator(".notice.good")).to_be_hidden()
    assert len(set(codes)) == 22
    assert printer.pdf(prefer_css_page_size=True).count(b"/Type /Page\n") == 2
    open_signed_out(printer, next(code for code in codes if "/light-7-" in code))
    expect(printer.locator("h1")).to_contain_text("Light 7 ")
    expect(printer.get_by_role("link", name="Count", exact=True)).to_be_visible()


def test_labels_are_for_one_resource_a_place_a_product_or_a_search(officers, council, fire, post):
    first = fire.stock("Pump A", product="Pump", place="Depot")
    fire.stock("Pump B", product="Pump", place="Yard")
    fire.stock("Hose", place="dépôt")
    post(council.stock("Pump of theirs", place="Depot"))

    def names(officer):
        return sorted(document(officer.page).xpath("//*[@class='labels']//strong/text()"))

    officer = officers[1]
    assert names(officer.see(first).follow("Print a label")) == ["Pump A"]
    assert names(officer.open("/labels", place="Depot")) == ["Hose", "Pump A"]
    assert names(officer.open("/resources/lines", of=first.uri).follow("Print labels")) == [
        "Pump A",
        "Pump B",
    ]
    assert names(officer.open("/resources", q="hose").follow("Print labels")) == ["Hose"]


def test_a_label_keeps_the_end_of_a_long_name(officers, fire):
    fire.stock("High-volume submersible pumping appliance with trailer DPL192")
    assert "High-volume submersible pumpin…ith trailer DPL192" in officers[1].open("/labels").text


def test_a_relay_leads_on_to_the_address_that_the_user_gives_once(county, printer):
    fire, council, _parish = county.sites
    path = "requests/step?request=x&step=receive"
    for typed in (council.url.removeprefix("http://"), None):
        printer.goto(f"{fire.url}delivery#{path}")
        if typed:
            printer.get_by_label("Address of your own site").fill(typed)
        with printer.expect_request(council.url + path):
            printer.get_by_role("button", name="Open the receipt").click()
        printer.wait_for_url("**/sign-in?*")


def test_a_label_offers_the_dispatch_of_what_is_promised_and_then_its_return(officers, pump, loan):
    officer, label = officers[1], f"/labels/{pump.slug}"
    for step in ("Record dispatch", "Confirm back in stock"):
        assert officer.open(label).buttons[:2] == [step, "Add stock"]
        officer.follow(step).press(step)
    assert officer.open(label).page.url == pump.uri
