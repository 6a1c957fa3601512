from sierra.alerts.delivery import deliver_due
from sierra.alerts.destinations import Topic, all_destinations
from sierra.alerts.queue import queue_test
from sierra.features import open_site
from tests.support.processes import SiteProcess, wait_for
from tests.support.web import text_of


def test_an_administrator_adds_tests_narrows_and_removes_an_address(web, receiver):
    browser = web.browser("admin")
    url = receiver.url.replace("//", "//duty:hunter2@")
    page = browser.submit("/alerts", {"name": "Duty phone", "url": url})
    assert "Not tried yet" in text_of(page)
    browser.submit(page, button="Send a test")
    web.portal.call(deliver_due, web.store)
    assert receiver.received == [("Test alert", "Alerts from Aston reach this address.")]
    assert "Working" in text_of(browser.get("/alerts"))
    assert not any("hunter2" in browser.get(path).text for path in ("/alerts", "/alerts/1", "/audit"))

    browser.submit("/alerts/1", {"topics": ["overdue"]}, button="Save changes")
    assert all_destinations(web.store)[0].topics == (Topic.OVERDUE,)
    assert "No shared address yet" in text_of(browser.submit("/alerts/1", button="Remove this address"))
    assert [browser.get(f"/alerts/{number}").status_code for number in (1, 10**30)] == [404, 404]


def test_administrators_are_shown_which_recipient_fails(web, mail):
    admin = web.browser("admin")
    mail.refused.add("gone@aston.test")
    page = admin.submit(
        "/alerts", {"name": "Duty desk", "url": f"{mail.url}&to=ann@aston.test,gone@aston.test"}
    )
    admin.submit(page, button="Send a test")
    web.portal.call(deliver_due, web.store)
    shown = text_of(admin.get("/alerts"))
    assert "Working ann@aston.test" in shown and "Failing gone@aston.test" in shown
    assert "1 recipient does not have it yet." in shown
    told = [
        "not getting through to: Duty desk" in text_of(each.get("/"))
        for each in (admin, web.browser("member"))
    ]
    assert told == [True, False]


def test_a_recipient_whose_name_may_be_a_secret_goes_by_number(web, receiver, alert_to):
    url = f"ntfy://127.0.0.1:{receiver.server_port}/hunter2/hunter3?mode=private"
    with web.store.write("admin") as tx:
        queue_test(tx, alert_to(web.store, url).id)
    web.portal.call(deliver_due, web.store)
    shown = text_of(web.browser("admin").get("/alerts"))
    assert "Working Recipient 2" in shown and "hunter" not in shown


def test_a_served_site_sends_what_was_queued_while_it_was_down(tmp_path, receiver, alert_to):
    process = SiteProcess(tmp_path / "served")
    with open_site(process.folder) as site, site.store.write("admin") as tx:
        queue_test(tx, alert_to(site.store).id)
    with process:
        assert wait_for(lambda: receiver.received, 120)[0][0] == "Test alert"


def test_a_member_cannot_enter_an_address(web, receiver):
    assert web.api("member").post("/alerts", data={"name": "Mine", "url": receiver.url}).status_code == 403
