import asyncio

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
from sierra.site import Site


def raise_alert(store, title, topic=Topic.REQUESTS):
    queue_alert(store, topic, title, lambda: Alert(title, "<b>Now</b> & é", f"http://aston.test/{title}"))


def deliver(store, **limits):
    asyncio.run(deliver_due(store, **limits))


def test_alerts_survive_a_restart_and_arrive_once_in_order_as_text(site, clock, receiver, duty_phone):
    for title in ("first", "second", "first"):
        raise_alert(site.store, title)
    with Site(site.folder, clock) as reopened:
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
    [failing] = all_destinations(store)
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
    [mended] = all_destinations(store)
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
    def busy_once(*_arguments):
        monkeypatch.setattr(delivery, "_note", note)
        raise Unavailable("busy")

    note = delivery._note
    monkeypatch.setattr(delivery, "_note", busy_once)
    raise_alert(store, "pump")
    deliver(store)
    assert (len(receiver.received), all_destinations(store)[0].waiting) == (1, 0)


def test_a_redirect_is_not_followed(store, receiver, duty_phone):
    receiver.status = 307
    raise_alert(store, "pump")
    deliver(store)
    assert receiver.paths == ["/hook"]
    assert all_destinations(store)[0].waiting == 1


def test_a_service_that_hangs_is_cut_off(store, receiver, duty_phone):
    receiver.may_answer.clear()
    raise_alert(store, "pump")
    deliver(store, deadline=0.2)
    assert all_destinations(store)[0].error == "The service did not answer in time."


def test_writes_go_on_while_a_service_keeps_an_alert_waiting(store, receiver, duty_phone):
    async def until(condition):
        async with asyncio.timeout(120):
            while not condition():
                await asyncio.sleep(0.02)

    async def scenario():
        delivering = asyncio.create_task(keep_delivering(store))
        raise_alert(store, "first")
        await until(lambda: receiver.paths)
        with store.write("ann"):
            raise_alert(store, "second")
        assert not receiver.received
        receiver.may_answer.set()
        await until(lambda: not all_destinations(store)[0].waiting)
        delivering.cancel()

    receiver.may_answer.clear()
    asyncio.run(scenario())
    assert list(dict(receiver.received)) == ["first", "second"]


@pytest.mark.parametrize("url", ["duty officer", "json://127.0.0.1/a, json://127.0.0.1/b"])
def test_anything_but_one_address_is_refused(url):
    with pytest.raises(Invalid) as refusal:
        service_of(NewDestination(name="Duty phone", url=url))
    assert list(refusal.value.fields) == ["url"]
