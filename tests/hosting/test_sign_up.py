"""From an invitation to a site at the convenor's host."""

from datetime import timedelta

import pytest

from sierra.errors import Conflict
from sierra.federation.networks import admissions, convening
from sierra.federation.networks.invitations import read_link
from sierra.federation.networks.memberships import get_membership
from sierra.hosting import declined_sites, hosted_site, new_sites, sign_up_pages
from sierra.hosting.tenancy import Tenancy, hosting_domain
from tests.support.hosts import SIGN_UP
from tests.support.processes import wait_for
from tests.support.relays import add_resource, as_convenor, convene, invitation, member_names
from tests.support.web import document, errors_of, text_of


@pytest.fixture
def council(local_host):
    web = local_host.add("Council")
    convene(web.site)
    return web


def sign_up(browser, link, name="Merchant", **answers):
    return browser.submit(f"{link}/host", {"name": name, **SIGN_UP, **answers})


def folders(host):
    return sorted(path.name.rsplit("-", 1)[0] for path in host.folder.iterdir() if path.is_dir())


def test_a_double_click_makes_one_site_which_has_joined_and_opens_at_the_import(local_host, council):
    link, browser = invitation(council.site, hosting=True), local_host.stranger()
    name = "Bâtir <b>& Co</b>"
    request = browser.filled(f"{link}/host", {"name": name, **SIGN_UP, "closed": "true"})
    first, second, reloaded = browser.send(request), browser.send(request), browser.get(f"{link}/host")
    address = text_of(first, "//*[@id='address']")
    assert address.startswith("http://batir-") and address.endswith(".council.test/")
    assert text_of(first) == text_of(second) == text_of(reloaded)
    assert member_names(council.site) == [name, "Council"]
    for opened_again in (link, f"{link}/", f"{link}/host"):
        assert text_of(local_host.stranger().get(opened_again), "//*[@id='address']") == address

    way_in = document(second).xpath("//main//a[contains(@class, 'button')]/@href")[0]
    for page in (browser.get(way_in), browser.get(way_in)):
        assert (str(page.url), text_of(page, "//a[@class='brand']")) == (f"{address}import/resources", name)
    assert local_host.stranger().get(way_in).status_code == 410
    made = local_host.web(address)
    assert made.store.profile.closed
    with pytest.raises(Conflict, match="cannot offer hosting"):
        hosting_domain(made.store)


def test_hosting_is_offered_only_where_the_convenor_chose_it_and_can(local_host, council, web):
    admin = council.browser("admin")
    path = f"/networks/{get_membership(council.store, None).id}"
    plain, hosting = (
        text_of(admin.submit(path, answers, button="Make an invitation"), "//*[@id='invitation']")
        for answers in ({}, {"hosting": "true"})
    )
    stranger = local_host.stranger()
    assert ["Host my site here" in text_of(stranger.get(link)) for link in (plain, hosting)] == [False, True]
    request = stranger.filled(f"{hosting}/host", {"name": "Merchant", **SIGN_UP})
    refusal = stranger.post(
        f"{plain}/host", content=request.content, headers={"content-type": request.headers["content-type"]}
    )
    assert "does not offer hosting" in text_of(refusal)
    assert folders(local_host) == ["council"]
    elsewhere = f"/networks/{convene(web.site).id}"
    assert "Offer to host" not in text_of(web.browser("admin").get(elsewhere))
    by_api = [
        site.api("admin").post(f"/api/v1{network}/invitations", json={"hosting": True})
        for site, network in ((council, path), (web, elsewhere))
    ]
    assert read_link(by_api[0].json()["url"]).ticket.hosting and by_api[1].status_code == 422


def test_mistakes_and_a_withdrawn_invitation_leave_nothing_behind(local_host, council):
    link, browser = invitation(council.site, hosting=True), local_host.stranger()
    page = sign_up(browser, link, "", password_again="another")
    assert len(errors_of(page)) == 2
    page = sign_up(browser, link, zone="Atlantis")
    assert "time zone" in errors_of(page)[0]
    as_convenor(council.site, convening.revoke_invitation, read_link(link).ticket.key)
    assert "withdrawn" in text_of(browser.submit(page, {"zone": "UTC"}))
    assert folders(local_host) == ["council"]


def test_a_site_that_the_relay_turns_away_is_not_kept(local_host, council, monkeypatch):
    monkeypatch.setattr(admissions, "MAX_MEMBERS", 1)
    page = sign_up(local_host.stranger(), invitation(council.site, hosting=True))
    assert errors_of(page) == ["A network can have at most 1 members."]
    assert folders(local_host) == ["council"]


def test_an_invitation_for_many_cannot_fill_the_host_and_its_sites_join_once_approved(
    local_host, council, monkeypatch
):
    monkeypatch.setattr(new_sites, "MAX_WAITING", 1)
    monkeypatch.setattr(sign_up_pages, "SITES_AN_HOUR", 1)
    link, browser = invitation(council.site, approval=True, hosting=True), local_host.stranger()
    page = sign_up(browser, link)
    assert "once the convenor has answered" in text_of(page)
    assert "Too many sites are waiting" in text_of(browser.get(f"{link}/host"))

    (applicant,) = admissions.applicants(council.store, get_membership(council.store, None).roster)
    as_convenor(council.site, admissions.decide, applicant.fingerprint, True)
    merchant = local_host.web(text_of(page, "//*[@id='address']"))
    wait_for(lambda: get_membership(merchant.store, None).active)
    assert "Too many attempts" in errors_of(sign_up(browser, link, "Scouts"))[0]

    local_host.app.settings = local_host.app.settings.model_copy(update={"max_sites": 2})
    assert "no room for another site" in text_of(browser.get(f"{link}/host"))
    assert folders(local_host) == ["council", "merchant"]


def test_a_name_that_is_taken_is_refused_and_namesakes_are_told_apart(local_host, council):
    link, browser = invitation(council.site, hosting=True), local_host.stranger()
    (error,) = errors_of(sign_up(browser, link, " COUNCIL. "))
    assert "Council has a site already, at http://council.test/" in error
    twin = local_host.web(text_of(sign_up(browser, link), "//*[@id='address']"))
    twin.browser("admin").submit("/settings", {"name": "Council"})
    # A new name alone wakes no held call.
    add_resource(twin.site, "Tent")
    admin, path = council.browser("admin"), f"/networks/{get_membership(council.store, None).id}"
    wait_for(lambda: f"Council ({twin.site.uri})" in text_of(admin.get(path), "//select[@name='removed']"))
    assert twin.site.uri in text_of(admin.get(path), "(//table)[1]")
    for page in ("/resources?q=tent", "/requests/new", "/peers/bundles"):
        assert f"Council ({twin.site.uri})" in text_of(admin.get(page))


def test_a_declined_site_is_warned_and_then_set_aside_unless_it_is_admitted_after_all(
    local_host, council, monkeypatch
):
    monkeypatch.setattr(hosted_site, "_REVIEW_SECONDS", 0.1)
    link, browser = invitation(council.site, approval=True, hosting=True), local_host.stranger()

    def decline():
        (applicant,) = admissions.applicants(council.store, get_membership(council.store, None).roster)
        as_convenor(council.site, admissions.decide, applicant.fingerprint, False)

    merchant = local_host.web(text_of(sign_up(browser, link), "//*[@id='address']"))
    admin = merchant.browser("admin")
    assert "waiting for the convenor" in text_of(admin.get("/"))
    decline()
    wait_for(lambda: "the host will close it" in text_of(admin.get("/")))
    admin.submit("/networks", {"link": invitation(council.site)}, button="Join the network")
    wait_for(lambda: Tenancy.load(merchant.site.folder).applied_to is None)
    assert "will close" not in text_of(admin.get("/"))

    monkeypatch.setattr(declined_sites, "NOTICE", timedelta(0))
    address = text_of(sign_up(browser, link, "Scouts"), "//*[@id='address']")
    decline()
    wait_for(lambda: browser.get(address).status_code == 404)
    assert folders(local_host) == [".declined-scouts", "council", "merchant"]
    assert len(local_host.app.sites) == 2
    (kept,) = local_host.folder.glob(".declined-*")
    kept.rename(kept.with_name("scouts"))
    wait_for(lambda: browser.get(f"{address}sign-in").status_code == 200)
    assert "will close" not in text_of(local_host.web(address).browser("admin").get("/"))
