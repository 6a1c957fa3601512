import asyncio
import threading
from functools import partial

import pytest

from sierra.alerts import delivery
from sierra.alerts.delivery import deliver_due, keep_delivering
from sierra.alerts.destinations import (
    NewDestination,
    Topic,
    all_destinations,
    choose_topics,
    remove_destination,
    service_of,
)
from sierra.alerts.queue import Alert, erase_alerts, queue_alert, recent_alerts
from sierra.errors import Invalid, Unavailable
from sierra.features import open_site
from tests.support.processes import wait_for


def raise_alert(store, title, topic=Topic.REQUESTS):
    queue_alert(store, topic, title, lambda: Alert(title, "<b>Now</b> & é", f"http://aston.test/{title}"))


def deliver(store, **limits):
    asyncio.run(deliver_due(store, **limits))


async def until(condition):
    async with asyncio.timeout(120):
        while not condition():
            await asyncio.sleep(0.02)


def test_alerts_survive_a_restart_and_arrive_once_in_order_as_text(site, clock, receiver, duty_phone):
    for title in ("first", "second", "first"):
        raise_alert(site.store, title)
    with open_site(site.folder, clock) as reopened:
        deliver(reopened.store)
        raise_alert(reopened.store, "second")
        deliver(reopened.store)
    assert receiver.received == [("first", "<b>Now</b> & é"), ("second", "<b>Now</b> & é")]


def test_an_alert_goes_with_its_failed_write_its_muted_topic_its_erased_record_or_its_address(
    store, duty_phone
):
    with pytest.raises(Invalid), store.write("ann"):
        raise_alert(store, "undone")
        raise Invalid("refused")
    with store.write("admin") as tx:
        choose_topics(tx, duty_phone.id, [Topic.REQUESTS])
    raise_alert(store, "muted", Topic.OVERDUE)
    raise_alert(store, "erased")
    raise_alert(store, "kept")
    erase_alerts(store.database, ["http://aston.test/erased"])
    assert [alert.title for alert in recent_alerts(store, 10)] == ["kept"]
    with store.write("admin") as tx:
        remove_destination(tx, duty_phone.id)
    assert store.database.value("SELECT count(*) FROM alerts") == 0


def test_a_failure_is_shown_and_tried_again_later_and_a_backlog_is_one_summary(
    store, clock, receiver, duty_phone
):
    receiver.status = 500
    raise_alert(store, "pump 0")
    deliver(store)
    deliver(store)
    [failing] = all_destinations(store)[0].recipients
    assert (failing.waiting, len(receiver.paths)) == (1, 1)
    assert "500" in failing.error

    for number in range(1, 20):
        raise_alert(store, f"pump {number}")
    receiver.status = 200
    clock.now = failing.next_try
    deliver(store)
    [(title, body)] = receiver.received
    assert title == "20 alerts from Aston"
    assert body.startswith("pump 19") and "and 5 more" in body
    [mended] = all_destinations(store)[0].recipients
    assert (mended.waiting, mended.error, mended.last_sent) == (0, None, clock.now)


def test_a_cause_that_lasts_is_told_again_after_thirty_days(store, clock, receiver, duty_phone):
    told = []
    for days in (0, 29, 2):
        clock.advance(days=days)
        raise_alert(store, "overdue")
        deliver(store)
        told.append(len(receiver.received))
    assert told == [1, 1, 2]


def test_an_alert_is_not_sent_again_because_the_site_was_too_busy_to_note_it(
    store, receiver, duty_phone, monkeypatch
):
    def busy_once(*arguments):
        if refusals:
            raise refusals.pop()
        note(*arguments)

    note, refusals = delivery.note_sent, [Unavailable("busy")]
    monkeypatch.setattr(delivery, "note_sent", busy_once)
    raise_alert(store, "pump")
    deliver(store)
    assert (len(receiver.received), all_destinations(store)[0].recipients[0].waiting) == (1, 0)


def test_a_redirect_is_not_followed(store, receiver, duty_phone):
    receiver.status = 307
    raise_alert(store, "pump")
    deliver(store)
    assert receiver.paths == ["/hook"]
    assert all_destinations(store)[0].recipients[0].waiting == 1


def test_a_service_that_hangs_is_cut_off(store, receiver, duty_phone):
    receiver.may_answer.clear()
    raise_alert(store, "pump")
    deliver(store, deadline=0.2)
    assert all_destinations(store)[0].recipients[0].error == "The service did not answer in time."


def test_writes_go_on_while_a_service_keeps_an_alert_waiting(store, receiver, duty_phone):
    async def scenario():
        delivering = asyncio.create_task(keep_delivering(store))
        raise_alert(store, "first")
        await until(lambda: receiver.paths)
        with store.write("ann"):
            raise_alert(store, "second")
        assert not receiver.received
        receiver.may_answer.set()
        await until(lambda: not all_destinations(store)[0].recipients[0].waiting)
        delivering.cancel()

    receiver.may_answer.clear()
    asyncio.run(scenario())
    assert list(dict(receiver.received)) == ["first", "second"]


@pytest.mark.parametrize(
    "to",
    ["to=ann@aston.test,gone@aston.test,bo@aston.test", "to=ann@aston.test,gone@aston.test&cc=bo@aston.test"],
)
def test_each_mailbox_gets_each_alert_once_while_another_is_refused(store, clock, mail, alert_to, to):
    alert_to(store, f"{mail.url}&{to}")
    mail.refused.add("gone@aston.test")
    for title in ("first", "second"):
        raise_alert(store, title)
        deliver(store)
        clock.advance(minutes=10)
    assert mail.subjects == {"ann@aston.test": ["first", "second"], "bo@aston.test": ["first", "second"]}

    mail.refused.clear()
    deliver(store)
    assert list(mail.subjects.values()) == [["first", "second"]] * 3


def test_a_phone_that_fails_has_its_own_backlog(store, clock, receiver, alert_to):
    alert_to(store, f"signal://127.0.0.1:{receiver.server_port}/15551230000/15551230001/15551230002")
    receiver.refused.add("+15551230001")
    raise_alert(store, "pump")
    deliver(store)
    receiver.refused.clear()
    clock.advance(minutes=1)
    deliver(store)
    assert receiver.phones == ["+15551230002", "+15551230001"]


def test_a_webhook_that_takes_five_seconds_gets_an_alert_once(store, clock, receiver, duty_phone):
    def answer_late():
        wait_for(lambda: receiver.paths, 120)
        threading.Timer(5, receiver.may_answer.set).start()

    receiver.may_answer.clear()
    threading.Thread(target=answer_late).start()
    raise_alert(store, "pump")
    for _round in range(2):
        deliver(store)
        clock.advance(minutes=1)
    assert (len(receiver.paths), len(receiver.received)) == (1, 1)


def test_recipients_that_hang_hold_up_nobody(store, receiver, mail, alert_to):
    async def scenario():
        delivering = asyncio.create_task(keep_delivering(store))
        for count, title in enumerate(("first", "second"), 1):
            raise_alert(store, title)
            await until(lambda count=count: len(mail.subjects.get("bo@aston.test", ())) == count)
        assert (list(mail.subjects), len(receiver.paths)) == (["bo@aston.test"], 8)
        delivering.cancel()

    for number in range(8):
        alert_to(store, f"{receiver.url}/{number}")
    alert_to(store, f"{mail.url}&to=ann@aston.test,bo@aston.test")
    receiver.may_answer.clear()
    mail.stalled.add("ann@aston.test")
    asyncio.run(scenario())


def test_what_waited_in_a_folder_with_no_table_of_recipients_is_sent(site, clock, mail, alert_to):
    alert_to(site.store, f"{mail.url}&to=ann@aston.test,bo@aston.test")
    for title in ("sent", "waiting"):
        raise_alert(site.store, title)
    site.store.database.change("UPDATE alerts SET sent = queued WHERE title = 'sent'")
    site.store.database.change("DROP TABLE alert_recipients")
    with open_site(site.folder, clock) as reopened:
        deliver(reopened.store)
    assert list(mail.subjects.values()) == [["waiting"]] * 2


@pytest.mark.parametrize("longest", [1600, 160])
def test_a_summary_fits_a_gateway_whose_limit_is_not_known(store, receiver, duty_phone, longest):
    receiver.longest = longest
    for number in range(15):
        raise_alert(
            store,
            f"Birmingham City Council asks for {'a very large pump, ' * 3}and hoses for it (AB{number})",
        )
    deliver(store)
    [(title, body)] = receiver.received
    *listed, more, link = body.splitlines()
    assert (title, more, link) == ("15 alerts from Aston", f"and {15 - len(listed)} more", store.uri)
    assert listed[0].endswith("(AB14)")


def test_the_title_of_a_summary_says_how_many_are_urgent(store, receiver, duty_phone):
    for number, urgency in enumerate([0, 1, 2, 0, -2, 0]):
        queue_alert(store, Topic.REQUESTS, str(number), partial(Alert, "Pump", "Now", urgency=urgency))
    deliver(store)
    assert [title for title, _body in receiver.received] == ["6 alerts from Aston, 2 urgent"]


def test_an_alert_is_cut_to_the_limits_that_its_service_states(store, receiver, duty_phone):
    raise_alert(store, f"{'ポンプ' * 100} (AB12)")
    deliver(store)
    [(title, _body)] = receiver.received
    assert len(title) <= 250 and title.endswith("... (AB12)")


@pytest.mark.parametrize("url", ["duty officer", "json://127.0.0.1/a, json://127.0.0.1/b"])
def test_anything_but_one_address_is_refused(url):
    with pytest.raises(Invalid) as refusal:
        service_of(NewDestination(name="Duty phone", url=url))
    assert list(refusal.value.fields) == ["url"]
