"""Networks as their administrators meet them."""

import pytest

from sierra.errors import Invalid
from sierra.exchange.services.message_composer import recipients
from sierra.federation.networks import convening
from sierra.federation.networks.member_subscriptions import set_muted
from sierra.federation.networks.memberships import get_membership
from sierra.federation.peers import get_peer
from tests.support.network import send_request
from tests.support.relays import as_convenor, invitation, laptop, member_names
from tests.support.web import Web, document, errors_of, text_of


@pytest.fixture
def admin(portal):
    return lambda site: Web(site, portal).browser("admin")


def page_of(site):
    return f"/networks/{get_membership(site.store, None).id}"


def test_one_site_creates_a_network_and_another_joins_it_with_the_link(network, admin, portal):
    council, fire = network.create("Council"), network.create("Fire")
    convenor, joiner, stranger = admin(council), admin(fire), Web(council, portal).browser()
    assert "at most 100" in errors_of(convenor.submit("/networks", {"name": " "}))[0]
    page = convenor.submit("/networks", {"name": "County <i>"})
    assert "from 1 to 365" in errors_of(convenor.submit(page, {"days": "1.5"}))[0]
    page = convenor.submit(page, button="Make an invitation")
    link = text_of(page, "//*[@id='invitation']")
    assert document(page).xpath("//svg[contains(@class, 'qr')]")
    assert "Council invites you" in text_of(stranger.get(link))
    assert "cut short" in errors_of(joiner.submit("/networks", {"link": link[:-9]}))[0]
    joining = joiner.filled("/networks", {"link": link})
    assert "Joined County <i>." in text_of(joiner.send(joining))
    assert joiner.send(joining).url.path == page_of(fire)
    assert "has been used" in text_of(stranger.get(link))
    network.settle()
    assert "Up to date" in text_of(joiner.get(page_of(fire)), "//tr[contains(., 'Convenor')]")
    assert "Through a network" in text_of(joiner.get("/peers"))

    convenor.submit(page_of(council), {"relay": fire.uri}, button="Add the relay")
    network.settle()
    assert "asks this site to be a relay" in text_of(joiner.get("/"))
    joiner.submit(page_of(fire), button="Agree to be a relay")
    joiner.submit(page_of(fire), button="Ask for a mirror")
    network.settle()
    (mirror,) = document(joiner.get(page_of(fire))).xpath("//main//details//li/a/@href")
    assert "a mirror of what Fire makes public" in text_of(stranger.get(mirror))
    assert "Hand it over" in text_of(convenor.get(page_of(council)))
    assert not document(convenor.get(page_of(council))).xpath("//form[contains(@action, '/leave')]")
    convenor.submit(page_of(council), {"successor": fire.uri})
    network.settle()
    convenor.submit(page_of(council), button="Leave the network")
    network.settle()
    assert member_names(fire) == ["Fire"]


def test_the_convenor_approves_mutes_removes_and_withdraws_and_a_stale_page_does_no_harm(
    network, county, admin
):
    council, merchant, scouts = county
    convenor, path = admin(council), page_of(council)
    laptop(network, "Church", invitation(council, approval=True))
    stale = convenor.get(path)
    assert "Admitted Church" in text_of(convenor.submit(path, button="Admit"))
    assert errors_of(convenor.submit(stale, button="Decline")) == ["That site is a member already."]
    assert "required" in errors_of(convenor.submit(path, button="Remove it"))[0]
    stale = convenor.get(path)
    convenor.submit(path, {"removed": scouts.uri})
    assert "no longer a member" in errors_of(convenor.submit(stale, {"successor": scouts.uri}))[0]
    assert "Muted Merchant." in text_of(convenor.submit(path, {"muted": merchant.uri}, button="Mute it"))
    assert "Stopped muting" in text_of(convenor.submit(path, button="Stop muting"))
    (invitation_page,) = document(convenor.get(path)).xpath("//a[contains(@href, '/invitations/')]/@href")
    assert "Many times" not in text_of(convenor.submit(invitation_page, button="Withdraw the invitation"))
    assert member_names(council) == ["Church", "Council", "Merchant"]


def test_a_removed_member_is_told_at_once_and_joining_again_ends_that(network, county, admin):
    council, _merchant, scouts = county
    browser, path = admin(scouts), page_of(scouts)
    assert "is in County already" in text_of(browser.submit("/networks", {"link": invitation(council)}))
    as_convenor(council, convening.remove_member, "Scouts")
    network.settle()
    assert "has been removed from County" in text_of(browser.get("/"))
    assert "Removed by the convenor" in text_of(browser.get("/networks"))
    assert "Join again with a new invitation" in text_of(browser.get(path))
    assert "Joined County." in text_of(browser.submit("/networks", {"link": invitation(council)}))
    network.settle()
    assert "has been removed" not in text_of(browser.get("/"))


def test_a_muted_member_is_not_asked_and_an_earlier_request_says_why_it_has_no_answer(network, county, admin):
    council, merchant, scouts = county
    browser, request = admin(council), send_request(council, merchant)
    network.settle()
    with council.store.write("ann") as tx:
        set_muted(tx, get_peer(tx.store, merchant.uri), True)
    assert "Muted, so no answer can arrive" in text_of(browser.get(request.uri))
    choices = document(browser.get(page_of(council))).xpath("//select[@name='muted']/option/@value")
    assert choices == ["", scouts.uri]
    assert document(browser.get("/requests/new")).xpath("//input[@name='sites']/@value") == [scouts.uri]
    assert recipients(council.store, [], everyone=True) == [scouts.uri]
    with pytest.raises(Invalid, match="Merchant is muted"):
        recipients(council.store, [merchant.uri], everyone=False)
