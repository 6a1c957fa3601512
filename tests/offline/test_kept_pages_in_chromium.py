"""The pages that a phone keeps: what they show with no signal, and when they are replaced or cleared."""

import json
from datetime import datetime, timedelta

import httpx
from playwright.sync_api import expect

from tests.support.browser import accessibility_violations, sign_in
from tests.support.processes import wait_for
from tests.support.web import PASSWORD
from tests.support.yard import EVERYTHING_KEPT, dispatch, press, says, until_kept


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


def test_signing_out_with_no_signal_clears_the_phone_and_ends_the_session_later(yard, phone):
    request = yard.booking("Sluice")
    until_kept(sign_in(phone, yard.url, "carer"))
    session = {cookie["name"]: cookie["value"] for cookie in phone.context.cookies()}
    left_open = phone.context.new_page()
    left_open.goto(request)
    yard.cut()
    phone.goto(f"{yard.url}account")
    press(phone, "Sign out")
    says(phone, "You have signed out, and this phone is cleared.")
    assert phone.evaluate(EVERYTHING_KEPT)[:2] == [[], []]
    assert accessibility_violations(phone) == []
    expect(left_open.locator("main")).to_have_text("You have signed out. Sign in")
    left_open.close()
    phone.goto(request)
    says(phone, "this phone keeps none of its pages")
    assert "carer" not in phone.content()

    def owner_at_site():
        return httpx.get(f"{yard.site.local_url}offline/session", cookies=session).json()["owner"]

    assert owner_at_site()
    # As when the phone is put down. A browser asks for the next page while it starts the worker again.
    devtools = phone.context.new_cdp_session(phone)
    devtools.send("ServiceWorker.enable")
    phone.goto("about:blank")
    devtools.send("ServiceWorker.stopAllWorkers")
    yard.link.reset()
    phone.goto(f"{yard.url}people")
    assert phone.url == f"{yard.url}sign-in?next=%2Fpeople"
    assert not owner_at_site()


def test_a_page_left_open_by_an_earlier_user_records_nothing_and_says_so(yard, phone):
    request = yard.booking("Culvert")
    until_kept(sign_in(phone, yard.url, "carer"))
    left_open = phone.context.new_page()
    left_open.goto(request)
    phone.context.clear_cookies()
    until_kept(sign_in(phone, yard.url, "member"))
    yard.cut()
    left_open.get_by_label("How many").fill("2")
    left_open.get_by_role("button", name="Record dispatch").click(no_wait_after=True)
    says(left_open, "Nothing was sent")
    expect(left_open.get_by_label("How many")).to_have_value("2")


def test_the_ages_on_a_kept_page_follow_the_clock(yard, phone):
    yard.booking("Towpath")
    until_kept(sign_in(phone, yard.url, "member"))
    yard.cut()
    phone.goto(yard.url)
    age = phone.locator("main td time").first
    due = datetime.fromisoformat(age.get_attribute("datetime"))
    for hours, words in ((-2, "in 2 hr"), (3, "3 hr")):
        phone.clock.set_system_time(due + timedelta(hours=hours))
        phone.evaluate("offline.draw()")
        expect(age).to_contain_text(words)
    expect(age).to_contain_text("ago")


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
    # Asked again each time, since the browser merges it with a check of its own that may be under way.
    files = """async () => {
        await (await navigator.serviceWorker.ready).update();
        const [name] = await caches.keys();
        return (await (await caches.open(name)).keys()).map(request => request.url);
    }"""
    wait_for(lambda: ["v=next" in url for url in phone.evaluate(files) if "sierra.css" in url] == [True])
    yard.cut()
    phone.goto(request)
    says(phone, "No signal")
    expect(phone.locator(".masthead")).to_have_css("background-color", "rgb(18, 48, 58)")
