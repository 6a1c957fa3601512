"""Work that is recorded with no signal: it waits, lands once and in order, or is refused with its reason."""

from contextlib import contextmanager

from playwright.sync_api import expect

from tests.support.browser import OFFLINE, PHONE, accessibility_violations, scrolls_sideways, sign_in
from tests.support.prerequisites import program
from tests.support.processes import wait_for
from tests.support.yard import TERMS, count, dispatch, press, says, until_kept


def test_a_receipt_made_with_no_signal_outlasts_the_browser_and_lands_once(yard, serve, chromium, tmp_path):
    merchant = serve("Merchant").api()
    bundles = {"name": "Sandbags", "quantity": 40, "unit": "bundles", "pack_size": 10, "pack_unit": "bags"}
    bags = merchant.post("/api/v1/resources", json=bundles).json()["uri"]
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
        page.get_by_label("How many").fill("140")
        page.get_by_label("Counted in").select_option("bags")
        assert not scrolls_sideways(page)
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
        assert [step["quantity"] for step in yard.steps(request, "receive")] == [14]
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
    count(phone, bags.replace("/resource/", "/labels/"), 90)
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
    step, shelf = phone.locator("#outbox .card").all()
    expect(step).to_contain_text("Refused by the site")
    expect(step.locator(".notice")).to_contain_text("cancelled")
    expect(step.locator("dd").last).to_have_text("3")
    expect(shelf).to_contain_text("This count is sent once")
    phone.once("dialog", lambda dialog: dialog.accept())
    press(step, "Delete")
    shelf = phone.locator("#outbox .card", has_text="How much is on the shelf?")
    expect(shelf.locator(".notice")).to_contain_text("20")

    press(shelf, "Open it again")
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
    count(phone, salt, 50)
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


def test_a_count_that_cannot_be_read_is_stopped_at_once_and_a_second_replaces_the_first(yard, phone):
    grit = yard.post("resources", name="Grit", quantity=2000, consumable=True)["uri"]
    until_kept(sign_in(phone, yard.url, "member"))
    yard.cut()
    count(phone, grit, "12 sacks")
    field = phone.get_by_label("How much is on the shelf?")
    expect(field).to_have_js_property("validationMessage", "This must be a number.")
    field.fill("1,200")
    press(phone, "Count")
    expect(field).to_have_js_property("validationMessage", "This could mean two things. Write 1200 or 1.200.")
    assert phone.evaluate("phone.outbox.all()") == []

    field.fill("1 200")
    press(phone, "Count")
    phone.wait_for_url("**/offline")
    count(phone, grit, "1250,5")
    phone.wait_for_url("**/offline")
    yard.mend(phone)
    says(phone, "Nothing is waiting to be sent.")
    assert [each["balance"] for each in yard.get("movements", resource=grit)] == [2000, 1200, 1250.5]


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
