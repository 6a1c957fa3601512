"""A phone in the yard: real Chromium, a real site, and a link between them that the tests cut."""

import json
import threading
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.support.browser import OFFLINE, PHONE, accessibility_violations, scrolls_sideways, sign_in
from tests.support.prerequisites import program
from tests.support.processes import SiteProcess, free_port, wait_for
from tests.support.proxies import HttpProxy, running
from tests.support.web import PASSWORD

expect.set_options(timeout=60_000)

TERMS = {"start": "2020-01-01T00:00:00Z", "stop": "2099-01-01T00:00:00Z", "contact": "Ann 01632 960001"}
EVERYTHING_KEPT = "Promise.all([phone.outbox.all(), phone.pages.all(), phone.facts.all()])"


class Yard:
    """A site that phones reach through a link whose habits can be changed."""

    def __init__(self, site, link):
        self.site, self.link, self.url = site, link, site.url
        self.api = site.api()
        self.api.base_url = site.local_url

    def post(self, path, **fields):
        return self.api.post(f"/api/v1/{path}", json=fields).raise_for_status().json()

    def get(self, path, **query):
        return self.api.get(f"/api/v1/{path}", params=query).raise_for_status().json()["items"]

    def booking(self, name, quantity=5):
        """Book our own stock, which is then ready to dispatch."""
        item = self.post("resources", name=f"{name} pump", quantity=quantity)["uri"]
        return self.post("requests", name=name, item=item, quantity=quantity, **TERMS)["uri"]

    def steps(self, request, step):
        [found] = self.get("requests", uri=request)
        return [each for each in found["updates"] if each["step"] == step]

    def cut(self):
        def refuse(_request):
            raise OSError

        self.link.habit = refuse

    def lose_replies_to_forms(self):
        def lose(request):
            reply = request.forward()
            if request.command == "POST":
                self.cut()
                raise OSError
            return reply

        self.link.habit = lose

    @contextmanager
    def hanging(self):
        over = threading.Event()

        def hang(_request):
            over.wait()
            raise OSError

        self.link.habit = hang
        try:
            yield
        finally:
            self.link.reset()
            over.set()

    def mend(self, *pages):
        self.link.reset()
        for page in pages:
            page.evaluate("dispatchEvent(new Event('online'))")


@pytest.fixture(scope="module")
def served_yard(chromium, tmp_path_factory):
    with running(HttpProxy(free_port())) as link:
        folder = tmp_path_factory.mktemp("yard") / "site"
        with SiteProcess(folder, port=link.upstream, url=link.url, sections=["people"]) as site:
            for name in ("member", "carer"):
                site.add_user(name)
            yield Yard(site, link)


@pytest.fixture
def yard(served_yard):
    served_yard.link.reset()
    return served_yard


@pytest.fixture
def phone(new_page):
    return new_page(viewport=PHONE, service_workers="allow")


def until_kept(page):
    """Wait until the phone holds all that the site lists, as it is now."""
    now = page.evaluate("dispatchEvent(new Event('online')), Date.now()")
    check = """async now => {
        const [list, pages] = [await phone.facts.get("list"), await phone.pages.all()];
        return list?.pages.length === pages.length && pages.every(page => page.checked >= now);
    }"""
    wait_for(lambda: page.evaluate(check, now), what="the pages to be kept")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).or_(
        page.get_by_role("link", name=name, exact=True)
    ).first.click()


def dispatch(page, request, quantity):
    page.goto(request)
    page.get_by_label("How many").fill(str(quantity))
    press(page, "Record dispatch")


def says(page, text):
    expect(page.locator("main")).to_contain_text(text, use_inner_text=True)


def test_a_receipt_made_with_no_signal_outlasts_the_browser_and_lands_once(yard, serve, chromium, tmp_path):
    merchant = serve("Merchant").api()
    bags = merchant.post("/api/v1/resources", json={"name": "Sandbags", "quantity": 40}).json()["uri"]
    merchant.post("/api/v1/peers", json={"url": yard.url})
    yard.post("peers", url=str(merchant.base_url))
    wait_for(lambda: yard.get("resources", scope="network", uri=bags))
    request = yard.post("requests", name="Mill Lane", item=bags, quantity=40, **TERMS)["uri"]
    wait_for(
        lambda: merchant.post("/api/v1/responses", json={"request": request, "status": "accepted"}).is_success
    )
    merchant.post("/api/v1/updates", json={"request": request, "step": "dispatch"})
    wait_for(lambda: yard.steps(request, "dispatch"))

    @contextmanager
    def browser():
        executable = program("chromium", "chromium-browser", "google-chrome")
        with chromium.browser_type.launch_persistent_context(
            tmp_path, executable_path=executable, args=[OFFLINE], viewport=PHONE
        ) as context:
            yield context.new_page()

    with browser() as page:
        until_kept(sign_in(page, yard.url, "member"))
        assert page.context.new_cdp_session(page).send("Page.getInstallabilityErrors") == {
            "installabilityErrors": []
        }
        yard.cut()
        page.goto(yard.url)
        says(page, "No signal. This is the page as it was 1 minute ago.")
        press(page, "Mill Lane")
        says(page, "Ann 01632 960001")
        [promise] = yard.get("requests", uri=request)[0]["responses"]
        page.goto(f"{yard.url}requests/step?request={request}&step=receive&response={promise['uri']}&load=15")
        expect(page.get_by_label("How many")).to_have_value("15")
        press(page, "Record receipt")
        says(page, "Record receipt · Mill Lane Not sent")
        assert accessibility_violations(page) == []
        assert not scrolls_sideways(page)

    with browser() as page:
        page.goto(request)
        says(page, "Not sent yet: Record receipt · Mill Lane.")
        second_tab = page.context.new_page()
        second_tab.goto(yard.url)
        assert yard.steps(request, "receive") == []
        yard.mend(page, second_tab)
        until_kept(page)
        assert [step["quantity"] for step in yard.steps(request, "receive")] == [15]
        page.goto(f"{yard.url}offline")
        says(page, "Nothing is waiting to be sent.")


def test_a_step_whose_reply_is_lost_lands_once_after_a_new_sign_in_and_later_ones_follow(yard, phone):
    request = yard.booking("Weir")
    until_kept(sign_in(phone, yard.url, "member"))
    yard.lose_replies_to_forms()
    dispatch(phone, request, 1)
    says(phone, "Not confirmed")
    phone.on("dialog", lambda dialog: dialog.accept())
    for quantity in (1, 2):
        dispatch(phone, request, quantity)
        says(phone, "On this phone")
        phone.wait_for_url("**/offline")
    assert len(yard.steps(request, "dispatch")) == 1
    phone.goto(request)
    says(phone, "Not sent yet: Record dispatch · Weir (2).")

    phone.context.clear_cookies()
    yard.mend(phone)
    says(phone, "Sign in as member to send it.")
    assert phone.evaluate("phone.pages.all()") == []
    sign_in(phone, yard.url, "member")
    says(phone, "Now sent and recorded")
    until_kept(phone)
    assert [step["quantity"] for step in yard.steps(request, "dispatch")] == [1, 1, 2]
    assert "by member" in yard.api.get(request.replace(yard.url, "/"), headers={"Accept": "text/html"}).text


def test_what_the_site_refuses_is_shown_with_its_reason_and_a_count_is_reconciled(yard, phone):
    request = yard.booking("Ford")
    bags = yard.post("resources", name="Bags", quantity=100, consumable=True)["uri"]
    until_kept(sign_in(phone, yard.url, "member"))
    yard.cut()
    dispatch(phone, request, 3)
    phone.wait_for_url("**/offline")
    phone.goto(bags.replace("/resource/", "/labels/"))
    press(phone, "Count")
    phone.get_by_label("How much is on the shelf?").fill("90")
    press(phone, "Count")
    phone.wait_for_url("**/offline")
    phone.goto(request)
    phone.get_by_text("Write an internal note").click()
    phone.get_by_label("Internal note").fill("Gate code <b>4711</b>")
    press(phone, "Save the internal note")
    says(phone, "Gate code <b>4711</b>")

    yard.post("updates", request=request, step="cancel")
    yard.post("movements", resource=bags, reason="used", quantity=20)
    yard.mend(phone)
    says(phone, "Now sent and recorded: Save the internal note · Ford.")
    step, count = phone.locator("#outbox .card").all()
    expect(step).to_contain_text("Refused by the site")
    expect(step.locator(".notice")).to_contain_text("cancelled")
    expect(step.locator("dd").last).to_have_text("3")
    expect(count).to_contain_text("This count is sent once")
    phone.once("dialog", lambda dialog: dialog.accept())
    press(step, "Delete")
    count = phone.locator("#outbox .card", has_text="How much is on the shelf?")
    expect(count.locator(".notice")).to_contain_text("20")

    press(count, "Open it again")
    expect(phone.get_by_label("How much is on the shelf?")).to_have_value("90")
    phone.get_by_label("Before that").check()
    press(phone, "Count")
    says(phone, "The balance is now 70.")


def test_a_count_never_overtakes_a_refused_dispatch_that_it_includes(yard, phone):
    salt = yard.post("resources", name="Salt", quantity=100, consumable=True)["uri"]
    request = yard.post("requests", name="Hill", item=salt, quantity=60, start=TERMS["start"])["uri"]
    until_kept(sign_in(phone, yard.url, "member"))
    yard.cut()
    dispatch(phone, request, 500)
    phone.wait_for_url("**/offline")
    phone.goto(salt)
    press(phone, "Count")
    phone.get_by_label("How much is on the shelf?").fill("50")
    press(phone, "Count")
    phone.wait_for_url("**/offline")
    yard.mend(phone)
    says(phone, "Count · Salt Not sent This count is sent once")

    press(phone, "Open it again")
    phone.get_by_label("How many").fill("50")
    press(phone, "Record dispatch")
    says(phone, "Not recorded: Count · Salt.")
    press(phone, "See why")
    press(phone, "Open it again")
    phone.get_by_label("After that").check()
    press(phone, "Count")
    says(phone, "The balance is now 50.")
    assert [step["quantity"] for step in yard.steps(request, "dispatch")] == [50]


def test_a_stocktake_shows_its_unsent_counts_and_takes_a_second_figure(yard, phone):
    for name in ("Rope", "Shovels"):
        yard.post("resources", name=name, quantity=20, unit="boxes", place="Shed")
    until_kept(sign_in(phone, yard.url, "member"))
    phone.goto(f"{yard.url}stocktakes")
    phone.select_option("[name=place]", "Shed")
    press(phone, "Start counting")
    phone.wait_for_url("**/stocktakes/*")
    stocktake = phone.url
    wait_for(
        lambda: phone.evaluate("phone.pages.all().then(all => all.some(it => /stocktakes/.test(it.path)))")
    )
    yard.cut()
    phone.get_by_label("Rope").fill("18")
    phone.get_by_label("Shovels").fill("5")
    press(phone, "Save and review")
    phone.wait_for_url("**/offline")

    phone.goto(stocktake)
    expect(phone.locator(".field", has_text="Rope")).to_contain_text("Not sent 18 boxes")
    phone.get_by_label("Rope").fill("17")
    press(phone, "Save and review")
    phone.wait_for_url("**/offline")
    yard.mend(phone)
    says(phone, "Nothing is waiting to be sent.")
    phone.goto(stocktake)
    expect(phone.get_by_label("Rope")).to_have_value("17")
    expect(phone.get_by_label("Shovels")).to_have_value("5")


def test_work_that_waits_while_a_second_factor_becomes_required_says_what_it_needs(serve, phone):
    site = serve("Strict")
    until_kept(sign_in(phone, site.url, "admin"))
    phone.evaluate("""async () => {
        const owner = await phone.facts.get("owner");
        for (const key of "abcdef") await phone.outbox.put(key, {key, owner, title: key, state: "refused", order: 1});
    }""")
    phone.goto(f"{site.url}users")
    says(phone, "Not recorded: a; b; c; d; +2.")
    phone.check("[name=required_of][value=everyone]")
    press(phone, "Save requirement")
    says(phone, "is sent once you have set up a second factor.")


def test_a_promise_is_never_kept_for_later_and_a_hanging_link_is_no_signal(yard, phone):
    item = yard.post("resources", name="Boat", quantity=1)["uri"]
    until_kept(sign_in(phone, yard.url, "member"))
    phone.goto(item)
    press(phone, "Book it")
    phone.get_by_label("What is it for?").fill("Rescue at the lock")
    yard.cut()
    phone.locator("main form button").last.click(no_wait_after=True)
    says(phone, "Nothing was sent")
    expect(phone.get_by_label("What is it for?")).to_have_value("Rescue at the lock")
    assert phone.evaluate("phone.outbox.all()") == []

    with yard.hanging():
        phone.goto(f"{yard.url}map")
        says(phone, "The page that you asked for is not kept on this phone.")
        press(phone, "Boat")
        says(phone, "No signal. This is the page as it was")
    assert "Rescue at the lock" not in [each["name"] for each in yard.get("requests")]


def test_a_step_that_may_have_arrived_days_ago_is_sent_again_only_if_its_user_says_so(yard, phone):
    request = yard.booking("Quay")
    until_kept(sign_in(phone, yard.url, "member"))
    yard.cut()
    dispatch(phone, request, 2)
    says(phone, "Not sent")
    phone.evaluate("""async () => {
        const [entry] = await phone.entries();
        await phone.outbox.put(entry.key, {...entry, firstTry: Date.now() - 3 * 24 * 3600 * 1000});
    }""")
    yard.mend(phone)
    says(phone, "Check whether it was recorded")
    assert yard.steps(request, "dispatch") == []
    press(phone, "Send it again")
    says(phone, "That has been recorded")
    assert len(yard.steps(request, "dispatch")) == 1


def test_no_personal_data_is_kept_and_the_rest_goes_with_its_user(yard, phone):
    request = yard.booking("Bridge")
    person = yard.post("people", first_name="Zebedee", last_name="Finch")["uri"]
    sign_in(phone, yard.url, "carer")
    for address in (person, f"{yard.url}people"):
        phone.goto(address)
        says(phone, "Zebedee")
    until_kept(phone)
    kept = json.dumps(phone.evaluate(EVERYTHING_KEPT)).lower()
    assert "bridge" in kept
    assert "zebedee" not in kept
    assert "/person/" not in kept

    def leave_unsent():
        yard.cut()
        dispatch(phone, request, 1)
        says(phone, "Not sent")
        yard.link.habit = lambda it: (502, {}, b"") if "/step" in it.path else it.forward()

    def answer(accept):
        asked = []
        phone.once("dialog", lambda it: (asked.append(it.message), it.accept() if accept else it.dismiss()))
        return asked

    leave_unsent()
    phone.goto(f"{yard.url}account")
    says(phone, "Record dispatch · Bridge")
    asked = answer(False)
    press(phone, "Sign out")
    assert "Signing out deletes it." in asked[0]
    assert len(phone.evaluate("phone.outbox.all()")) == 1
    answer(True)
    press(phone, "Sign out")
    phone.wait_for_url("**/sign-in")
    assert phone.evaluate(EVERYTHING_KEPT)[:2] == [[], []]

    yard.link.reset()
    until_kept(sign_in(phone, yard.url, "carer"))
    leave_unsent()
    phone.context.clear_cookies()
    phone.goto(f"{yard.url}sign-in")
    says(phone, "Signing in as someone else deletes it.")
    phone.fill("#name", "member")
    phone.fill("#password", PASSWORD)
    yard.link.reset()
    asked = answer(True)
    phone.click("main button")
    phone.wait_for_selector("a.account[href$='/account']")
    until_kept(phone)
    assert asked
    assert "carer" not in json.dumps(phone.evaluate("Promise.all([phone.outbox.all(), phone.facts.all()])"))
    assert yard.steps(request, "dispatch") == []


def test_unchanged_pages_are_not_fetched_again_and_an_upgrade_replaces_the_worker(yard, phone):
    request = yard.booking("Dam")
    until_kept(sign_in(phone, yard.url, "member"))
    yard.link.reset()
    yard.post("updates", request=request, step="dispatch", quantity=1)
    until_kept(phone)
    copies = [each.path for each in yard.link.requests if "Sierra-Copy" in each.headers]
    assert request.replace(yard.url, "/") in copies
    assert all(path == "/" or "dam" in path or request.rpartition("/")[2] in path for path in copies)

    def upgraded(it):
        del it.headers["Accept-Encoding"]
        status, headers, body = it.forward()
        return status, headers, body.replace(b"sierra.css?v=", b"sierra.css?v=next")

    yard.link.habit = upgraded
    phone.evaluate("navigator.serviceWorker.ready.then(registration => registration.update())")
    files = (
        "caches.keys().then(([name]) => caches.open(name)).then(c => c.keys()).then(k => k.map(r => r.url))"
    )
    wait_for(lambda: ["v=next" in url for url in phone.evaluate(files) if "sierra.css" in url] == [True])
    yard.cut()
    phone.goto(request)
    says(phone, "No signal")
    expect(phone.locator(".masthead")).to_have_css("background-color", "rgb(18, 48, 58)")
