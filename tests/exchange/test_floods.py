"""A peer that sends messages without end."""

import pytest

from sierra.alerts.queue import recent_alerts
from sierra.errors import Conflict
from sierra.exchange.lifecycle.messages import Update
from sierra.exchange.services import steps as updating
from sierra.exchange.tracking import thread_lookup
from sierra.exchange.tracking.request_lists import RequestList, Sort


@pytest.fixture(autouse=True)
def five_are_heeded(monkeypatch):
    monkeypatch.setattr(thread_lookup, "MAX_REPLIES", 5)


def flood(desk, request, steps):
    updates = [Update(request=request.uri, step=step, counter=turn) for turn, step in enumerate(steps, 9)]
    return desk.do(lambda tx: [tx.add(update) for update in updates])


def test_it_does_not_drown_the_others(council, fire, merchant, loan, post):
    post(flood(merchant, loan, ["note"] * 9))
    post(council.step(loan, "cancel"))
    assert (len(fire.thread(loan).ignored), fire.state(loan), fire.site.check()) == (5, "cancelled", [])


def test_the_same_ones_count_in_whatever_order_they_come(council, fire, merchant, loan):
    flood(council, loan, ["note"] * 9)
    fire.take(council.news_for(fire))
    merchant.take(reversed(council.news_for(merchant)))
    assert fire.thread(loan).updates == merchant.thread(loan).updates == council.thread(loan).updates[:5]


def test_a_cancel_counts_after_any_number_of_other_steps(council, fire, pump, loan, post):
    post(flood(council, loan, ["note"] * 9 + ["wave"] * 9 + ["cancel"]))
    assert (fire.state(loan), fire.free(pump)) == ("cancelled", 5)


def test_what_is_not_heeded_alerts_nobody(council, fire, loan, post, alert_to):
    alert_to(fire.store)
    post(flood(council, loan, ["ask"] * 9))
    assert len(recent_alerts(fire.store, 50)) == 5


def test_its_first_messages_count_when_all_arrive_in_one_batch(council, fire, pump, loan):
    sent = flood(council, loan, ["cancel", *["note"] * 8])
    fire.do(lambda tx: tx.append_new([council.store.entry(update.uri).record for update in sent], sent))
    assert (RequestList(fire.store, sort=Sort.CHANGED).page(1)[0].state, fire.free(pump)) == ("cancelled", 5)


def test_a_site_keeps_room_to_finish_a_request(fire, loan, monkeypatch):
    monkeypatch.setattr(updating, "MAX_REMARKS", 1)
    monkeypatch.setattr(updating, "MAX_PARTIAL_STEPS", 1)
    fire.step(loan, "note", comment="Loading")
    for step, fields in (("note", {"comment": "Loaded"}), ("dispatch", {"quantity": 1})):
        with pytest.raises(Conflict, match=r"at most 1 notes|all that is left"):
            fire.step(loan, step, **fields)
    assert fire.step(loan, "dispatch").quantity == 3
