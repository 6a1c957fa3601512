import asyncio
from datetime import timedelta

import pytest

from sierra.accounts.identities import Identity, connect_identity, disconnect_identities
from sierra.accounts.users import Role, remove_user, set_rights
from sierra.alerts.delivery import deliver_due
from sierra.alerts.destinations import Topic
from sierra.alerts.escalation import calls_by_record
from sierra.alerts.queue import Alert, queue_alert, recent_alerts
from sierra.clock import rfc3339, system_clock
from sierra.exchange.handover.assignments import assign
from sierra.exchange.services.urgent_alerts import escalate_requests
from tests.support.alerts import add_contact, use_mail_server
from tests.support.exchange import PageOfficer
from tests.support.processes import SiteProcess, wait_for
from tests.support.web import ensure_user


@pytest.fixture
def site_with_mail(fire, mail):
    use_mail_server(fire.store, mail.port)
    ensure_user(fire.store, "admin")
    return fire.store


@pytest.fixture
def after(site_with_mail, clock):
    """Lets some minutes pass, and gives those for whom alerts have been queued so far."""

    def after(minutes):
        clock.advance(minutes=minutes)
        escalate_requests(site_with_mail)
        return [alert.destination for alert in reversed(recent_alerts(site_with_mail, 50))]

    return after


@pytest.fixture
def urgent(council, pump, post):
    return lambda: post(council.ask(pump, priority="urgent"))


def test_an_urgent_request_goes_to_those_on_duty_then_the_reserves_and_then_to_the_home_page(
    fire, urgent, after, alert_to, portal, post
):
    add_contact(fire.store, "reserve", on_duty=False)
    add_contact(fire.store, "asleep", on_duty=False, as_reserve=False)
    add_contact(fire.store, "ann", muted=[Topic.REQUESTS])
    add_contact(fire.store, "bo")
    request, officer = urgent(), PageOfficer(fire, portal, post)
    alert_to(fire.store)
    assert [after(minutes) for minutes in (0, 9, 1)] == [["ann"], ["ann"], ["ann", "bo"]]
    assert "it goes to reserve (1 Jan 2030, 12:20 UTC)" in officer.see(request).text
    assert after(10) == ["ann", "bo", "reserve"]
    assert "nobody is left" not in officer.open("/").text
    assert after(10) == after(60) == ["ann", "bo", "reserve", "Duty phone"]
    assert (
        "Nobody is left to alert." in officer.open("/").follow("Nobody has picked up 1 urgent request").text
    )

    add_contact(fire.store, "asleep")
    assert after(0)[-1] == "asleep"
    after(10)
    assert "left to alert" not in officer.see(request).press("I am dealing with this").text
    assert "Nobody has picked up" not in officer.open("/").text


@pytest.mark.parametrize("ending", ["taken", "answered", "cancelled"])
def test_it_stops_when_it_is_picked_up_or_over_and_an_unsent_alert_is_taken_back(
    council, fire, pump, urgent, after, post, ending
):
    for name in ("ann", "bo"):
        add_contact(fire.store, name, muted=list(Topic))
    request = urgent()
    assert after(0) == ["ann"]
    match ending:
        case "taken":
            fire.do(assign, request.uri, "admin", None)
        case "answered":
            fire.answer(request, "rejected")
        case "cancelled":
            post(council.step(request, "cancel"))
    assert after(30) == []
    assert not calls_by_record(fire.store)


def test_whoever_is_handed_an_urgent_request_is_alerted_unless_they_took_it_or_it_is_answered(
    council, fire, pump, urgent, after, portal, post
):
    for name in ("member", "bo"):
        add_contact(fire.store, name, muted=list(Topic))
    answered = urgent()
    fire.answer(answered, "rejected")
    for request in (answered, post(council.ask(pump))):
        fire.do(assign, request.uri, "bo", None)
    PageOfficer(fire, portal, post).see(urgent()).press("I am dealing with this")
    assert after(0) == []
    fire.do(assign, urgent().uri, "bo", None)
    assert after(30) == ["bo"]
    assert recent_alerts(fire.store, 1)[0].title.startswith("Urgent: Handed to you: ")


def test_it_starts_again_if_whoever_took_it_is_removed(fire, urgent, after):
    _ann, bo = (add_contact(fire.store, name) for name in ("ann", "bo"))
    fire.do(assign, urgent().uri, "bo", None)
    assert after(0) == ["bo"]
    fire.do(remove_user, bo)
    assert after(0) == ["ann"]


def test_a_failed_delivery_moves_on_at_once_and_each_reads_their_own_language(
    fire, urgent, after, mail, portal, post
):
    ensure_user(fire.store, "member")
    add_contact(fire.store, "member")
    add_contact(fire.store, "bo", language="fr")
    mail.refused.add("member@aston.test")
    request = urgent()
    for _each in range(2):
        after(0)
        asyncio.run(deliver_due(fire.store))
    [subject] = mail.subjects.pop("bo@aston.test")
    assert subject.startswith("Urgente") and "Sans prise en charge" in subject
    assert subject.endswith(f"({request.reference})")
    assert not mail.subjects
    officer = PageOfficer(fire, portal, post)
    assert "The alert to member failed. bo was alerted" in officer.see(request).text
    officer.press("I am dealing with this")
    after(0)
    officer.open("/").follow("Your alerts are not getting through.")
    mail.refused.clear()
    assert "getting through" not in officer.press("Send a test").open("/").text


@pytest.mark.parametrize("loss", ["removed", "disconnected", "demoted"])
def test_someone_who_loses_access_gets_nothing_more_and_their_turn_passes_at_once(fire, urgent, after, loss):
    ann, _bo = (add_contact(fire.store, name) for name in ("ann", "bo"))
    fire.do(connect_identity, ann, Identity("https://login.test", "1", "Ann"))
    urgent()
    assert after(0) == ["ann"]
    fire.do(
        *{
            "removed": (remove_user, ann),
            "disconnected": (disconnect_identities, ann),
            "demoted": (set_rights, ann, Role.VIEWER, False),
        }[loss]
    )
    assert after(0) == ["bo"]
    kept = fire.store.database.value("SELECT count(*) FROM user_addresses WHERE address LIKE 'ann@%'")
    assert kept == (loss == "demoted")


def test_other_alerts_go_to_everyone_on_duty_whose_role_may_see_them(
    council, fire, pump, post, urgent, after
):
    add_contact(fire.store, "admin", muted=[Topic.REQUESTS])
    add_contact(fire.store, "ann", personal=True)
    add_contact(fire.store, "vi", Role.VIEWER)
    add_contact(fire.store, "off", on_duty=False)
    post(council.ask(pump))
    assert after(60) == ["ann", "vi"]
    queue_alert(fire.store, Topic.SITE, "disk", lambda: Alert("Disk", "Full"))
    queue_alert(
        fire.store, Topic.ANSWERS, "person", lambda: Alert("Tracing", "One"), lambda user: user.personal
    )
    assert after(0)[2:] == ["admin", "admin", "ann"]
    urgent()
    assert after(0)[5:] == ["vi", "admin"]


def test_the_home_page_says_what_happens_while_nobody_is_on_duty(fire, urgent, after, portal, post):
    officer = PageOfficer(fire, portal, post)
    assert "on duty" not in officer.open("/").text
    add_contact(fire.store, "ann", on_duty=False)
    assert "Nobody is on duty. An urgent request would go to ann." in officer.open("/").text
    add_contact(fire.store, "ann", on_duty=False, as_reserve=False)
    urgent()
    assert after(0) == []
    assert "No user would be alerted" in officer.open("/").text and "nobody is left to alert" in officer.text


def test_a_served_site_mails_the_person_on_duty_and_after_a_crash_the_next_and_each_once(
    council, fire, pump, post, mail, clock
):
    use_mail_server(fire.store, mail.port)
    for name in ("ann", "bo"):
        add_contact(fire.store, name)
    clock.now = system_clock()
    request = post(
        council.ask(pump, priority="immediate", start=clock.now, stop=clock.now + timedelta(days=1))
    )
    database, title = fire.store.database, f"Council asked for: Pump × 1 ({request.reference})"
    with SiteProcess(fire.site.folder, create=False) as served:
        wait_for(lambda: database.value("SELECT sent FROM alerts"), 120)
        served.stop(kill=True)
        assert mail.subjects == {"ann@aston.test": [f"Immediate: {title}"]}
        database.change("UPDATE alerts SET sent = ?", rfc3339(system_clock() - timedelta(minutes=10)))
        served.start()
        wait_for(lambda: "bo@aston.test" in mail.subjects, 120)
    assert mail.subjects == {
        "ann@aston.test": [f"Immediate: {title}"],
        "bo@aston.test": [f"Immediate: Not picked up: {title}"],
    }
