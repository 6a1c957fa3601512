"""What stays of a peer that is muted, removed or unsubscribed from, or whose network we leave."""

import pytest

from sierra.exchange.costs.statements import statements_for
from sierra.exchange.lifecycle.messages import Request, Update
from sierra.exchange.schemas.drafts import OrderDraft
from sierra.exchange.services.borrowed_equipment import borrowed_equipment
from sierra.exchange.services.dropped_peers import dropped_peer_warnings
from sierra.exchange.services.requests import make_order
from sierra.exchange.tracking.thread_lookup import job_reference
from sierra.federation.networks import convening
from sierra.federation.networks.joining import leave_network
from sierra.federation.networks.member_subscriptions import set_muted, unsubscribe
from sierra.federation.organisation_names import party_name
from sierra.federation.peer_copies import Copies
from sierra.records.stored_record import State
from sierra.storage.erasure import erase
from tests.support.exchange import Desk, day
from tests.support.network import link, names_at
from tests.support.relays import as_convenor, as_member, assert_in_step, invitation, join, laptop
from tests.support.web import Web, text_of


@pytest.fixture(params=["mute", "remove", "leave", "unsubscribe"])
def parting(request, network):
    """Our desk and the merchant's, a way for us to drop the merchant, and the way back."""
    if request.param == "unsubscribe":
        scouts, merchant = network.create("Scouts"), network.create("Merchant")
        network.connect(scouts, merchant)
    else:
        council, merchant, scouts = request.getfixturevalue("county")
    us = Desk.at(scouts)
    drop, restore = {
        "mute": (
            lambda: us.do(set_muted, link(scouts, merchant), True),
            lambda: us.do(set_muted, link(scouts, merchant), False),
        ),
        "remove": (
            lambda: as_convenor(council, convening.remove_member, "Merchant"),
            lambda: join(network, merchant, invitation(council)),
        ),
        "leave": (
            lambda: as_member(scouts, leave_network),
            lambda: join(network, scouts, invitation(council)),
        ),
        "unsubscribe": (
            lambda: us.do(unsubscribe, link(scouts, merchant)),
            lambda: network.subscribe(scouts, merchant),
        ),
    }[request.param]
    return us, Desk.at(merchant), drop, restore


def test_loans_in_both_directions_outlast_the_peer_and_catch_up_when_it_is_back(network, parting, portal):
    us, them, drop, restore = parting

    def sent(result):
        network.settle()
        return result

    pump, tent = them.stock(), sent(us.stock("Tent"))
    borrowed, lent = us.ask(pump, 3), sent(them.ask(tent, 2, name="Yard party"))
    them.answer(borrowed, cost=420, currency="GBP")
    sent(us.answer(lent))
    them.step(borrowed, "dispatch")
    sent(us.step(lent, "dispatch"))
    us.step(borrowed, "receive")
    them.step(lent, "receive")
    early, late = (sent(them.step(borrowed, "note", comment=text)) for text in ("Gate 1234", "Gate 5678"))
    unanswered = them.ask(tent, name="Nuisance")
    sent(them.do(erase, early.uri))

    sent(drop())
    them.do(erase, late.uri)
    sent(them.step(lent, "release"))
    assert (us.state(borrowed), us.state(lent), us.thread(lent).request.name) == (
        "received",
        "received",
        "Yard party",
    )
    assert [loan.borrowed for loan in borrowed_equipment(us.store)] == [3]
    assert [each.party_name for each in statements_for(us.store, None).statements] == ["Merchant"]
    assert (names_at(us.site, them.site), us.store.find(Request, unanswered.uri)) == ([], None)
    assert (us.store.entry(early.uri).record.state, us.thread(lent).standing("release")) == (State.ERASED, [])

    browser = Web(us.site, portal).browser("admin")
    for path, words in [
        (borrowed.uri.removeprefix(us.uri), "no longer takes anything from Merchant"),
        ("requests", "From Merchant"),
        ("statements", "420"),
        ("borrowed", "Merchant"),
        (f"copy?uri={lent.uri}", "no longer takes anything from Merchant"),
        (f"copy?uri={late.uri}", "Merchant"),
    ]:
        assert words in text_of(browser.get(f"/{path}")), path
    us.step(lent, "return")
    assert (us.state(lent), us.free(tent)) == ("closed", 5)

    sent(restore())
    assert_in_step(us.site, them.site)
    assert (us.store.entry(late.uri).record.state, us.store.find(Update, late.uri)) == (State.ERASED, None)
    assert (them.state(lent), us.state(unanswered), us.site.check()) == ("closed", "open", [])


def test_an_order_that_we_have_answered_in_part_stays_whole(network, county):
    us, them = (Desk.at(site) for site in county[:2])
    items = [{"item": us.stock(name).uri} for name in ("Pump", "Tent")]
    network.settle()
    first, second = them.do(make_order, OrderDraft(items=items, start=day(1)))
    network.settle()
    us.answer(second)
    us.do(set_muted, link(us.site, them.site), True)
    assert job_reference(us.store, us.store.get(Request, second.uri)) == first.reference


def test_a_request_says_so_if_an_answer_that_we_acted_on_has_gone(network, county):
    us, them = (Desk.at(site) for site in county[:2])
    pump = them.stock()
    network.settle()
    request = us.ask(pump)
    network.settle()
    answer = them.answer(request)
    network.settle()
    us.step(request, "receive")
    assert list(dropped_peer_warnings(us.store, us.thread(request))) == []
    us.do(lambda tx: Copies(tx, them.uri).drop(answer.uri))
    [warning] = dropped_peer_warnings(us.store, us.thread(request))
    assert "no longer holds" in warning


def test_a_removed_sites_requests_say_so_unless_it_still_polls_the_other_side(network, county):
    council, merchant, us = (Desk.at(site) for site in county)
    items = merchant.stock(), council.stock()
    network.subscribe(us.site, council.site)
    network.settle()
    relayed, direct = (us.ask(item) for item in items)

    def warnings(request):
        network.settle()
        return list(dropped_peer_warnings(us.store, us.thread(request)))

    assert warnings(relayed) == []
    as_convenor(council.site, convening.remove_member, "Scouts")
    [warning] = warnings(relayed)
    assert "has been removed from County" in warning
    assert warnings(direct) == []
    join(network, us.site, invitation(council.site))
    assert warnings(relayed) == []


def test_a_former_member_is_told_apart_from_a_new_one_of_the_same_name(network, county):
    council, merchant, _scouts = county
    as_convenor(council, convening.remove_member, "Merchant")
    assert party_name(council.store, merchant.uri) == "Merchant"
    newcomer = laptop(network, "Merchant!", invitation(council))
    assert party_name(council.store, merchant.uri) == f"Merchant ({merchant.uri})"
    assert party_name(council.store, newcomer.uri) == "Merchant!"
