import asyncio

from sierra.alerts.delivery import deliver_due
from sierra.alerts.queue import recent_alerts
from sierra.exchange.services.alerts import queue_overdue
from sierra.records.namespaces import ORR
from tests.support.exchange import day


def titles(desk):
    return [alert.title.rpartition(" (")[0] for alert in reversed(recent_alerts(desk.store, 50))]


def test_a_new_request_reaches_the_receiver_with_its_place_and_a_link(
    council, fire, pump, post, alert_to, receiver
):
    alert_to(fire.store)
    request = post(council.ask(pump, 3, place="The Quay", priority="urgent", exercise=True))
    asyncio.run(deliver_due(fire.store))
    [(title, body)] = receiver.received
    assert title == f"EXERCISE: Urgent: Council asked for: Pump × 3 ({request.reference})"
    assert body.splitlines() == [
        *("Flood", "Needed from 2030-01-01 09:00 UTC", "The Quay", "Priority: Urgent"),
        f"http://fire.test/copy?uri={request.uri}",
    ]


def test_each_site_hears_only_of_what_it_must_act_on(desks, council, fire, merchant, pump, post, alert_to):
    for desk in desks:
        alert_to(desk.store)
    call = post(council.ask(None, 2, category=ORR.Pump, sites=[fire.uri]))
    post(fire.answer(call, "offered", pump))
    for desk, step in [(council, "confirm"), (fire, "dispatch"), (council, "receive"), (council, "cancel")]:
        post(desk.step(call, step))
    assert titles(fire) == [
        "Council asked for: Pump × 2",
        "Council confirmed 2",
        "Council cancelled the request",
    ]
    assert titles(council) == ["Fire offered: Pump × 2"]
    assert titles(merchant) == []


def test_a_request_whose_time_has_passed_alerts_nobody(council, fire, pump, post, alert_to, clock):
    alert_to(fire.store)
    council.ask(pump)
    clock.advance(days=30)
    post()
    assert titles(fire) == []


def test_both_sides_hear_once_of_an_overdue_return_and_again_if_a_new_date_is_missed(
    council, fire, loan, post, alert_to, clock
):
    def overdue_on(number):
        clock.now = day(number)
        for desk in (council, fire):
            queue_overdue(desk.store)
        return [titles(desk).count("Overdue: Flood") for desk in (council, fire)]

    post(fire.step(loan, "dispatch"))
    post(council.step(loan, "receive"))
    alert_to(council.store)
    alert_to(fire.store)
    assert [overdue_on(number) for number in (4, 6, 7)] == [[0, 0], [1, 1], [1, 1]]
    body = fire.store.database.value("SELECT body FROM alerts")
    assert body.startswith("Pump × 3 was due back from Council to Fire by 2030-01-05 09:00 UTC.")
    post(council.step(loan, "extend", stop=day(9)))
    post(fire.step(loan, "agree"))
    assert [overdue_on(number) for number in (8, 10)] == [[1, 1], [2, 2]]


def test_a_summary_puts_what_is_real_and_urgent_first(council, fire, pump, post, alert_to, receiver):
    alert_to(fire.store)
    kinds = [{"priority": "immediate"}, {"priority": "urgent"}, {}, {}]
    kinds += [{"exercise": True, "priority": "immediate"}, {"exercise": True}]
    references = [post(council.ask(pump, **kind)).reference for kind in kinds]
    asyncio.run(deliver_due(fire.store))
    [(_title, body)] = receiver.received
    listed = [line.rpartition("(")[2].rstrip(")") for line in body.splitlines()[:-1]]
    assert listed == [references[place] for place in (0, 1, 3, 2, 4, 5)]
