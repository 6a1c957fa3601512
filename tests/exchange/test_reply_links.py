"""A guest's side of a request, through its pages, and what the requester's desk makes of it."""

from urllib.parse import parse_qs, urlsplit

import pytest

from sierra.alerts.queue import recent_alerts
from sierra.exchange.approvals.policy import ApprovalPolicy, Required
from sierra.exchange.guests import guest_actions, reply_links
from sierra.exchange.services.offers import party_named
from sierra.records.namespaces import ORR
from sierra.storage.erasure import erase
from tests.support.exchange import PageOfficer, day
from tests.support.leaks import held_by, readable
from tests.support.sites import MARKER, files_holding
from tests.support.web import document, errors_of, text_of

LINKS = "/api/v1/reply-links"
OVERTAKEN = ["That is no longer possible. This is how things stand now."]


class Guest(PageOfficer):
    """Someone with no account, at the council's site, who has been sent a link."""

    def __init__(self, officer, request, name="Brook Farm", **fields):
        made = officer.web.api("member").post(LINKS, json={"request": request.uri, "name": name, **fields})
        self.link = made.raise_for_status().json()
        self.path = f"{LINKS}/{self.link['uri'].rpartition('/')[2]}"
        self.browser, self._post = officer.web.browser(), officer._post

    def look(self):
        return self.open(self.link["url"])

    def offer(self, expect=200, **answers):
        return self.look().follow("Make an offer").press("Send the offer", expect, **answers)


@pytest.fixture
def officer(officers):
    return officers[0]


@pytest.fixture
def call(council, fire, post):
    terms = {"stop": None, "unit": "bags", "place": "The Quay", "contact": "Ann, 01632 960114"}
    return post(council.ask(None, 500, category=ORR.Sandbag, sites=[fire.uri], **terms))


@pytest.fixture
def guest(officer, call):
    return Guest(officer, call)


def test_a_guest_meets_an_open_call_and_the_desk_treats_it_as_any_supplier(
    council, officer, call, guest, alert_to
):
    alert_to(council.store)
    api = officer.web.api("member")
    assert "Brook Farm Not opened yet" in officer.see(call).text
    assert "Council asks Brook Farm for help" in guest.look().text and "The Quay" in guest.text
    assert "Brook Farm Opened, no answer yet" in officer.see(call).text

    guest.offer(item_name="Filled bags", cost="£1,250.50", contact="Jo, 01632 960481")
    assert "Council has yet to decide" in guest.text and "The goods have left" not in guest.buttons
    assert council.queue("decision") == [call] and "Flood" in officer.open("/").text
    assert recent_alerts(council.store, 9)[0].title.startswith("Brook Farm offered: Filled bags × 500 bags")
    assert "Jo, 01632 960481" in officer.see(call).text and "by (guest)" in officer.text
    assert "written down" not in officer.text

    officer.press("Confirm the offer")
    assert "Confirmed. Please send 500 bags." in guest.look().text
    assert "Please send 200 bags." in guest.press("The goods have left", quantity="300").text
    guest.press("The goods have left")
    assert council.queue("receipt") == [call]
    assert officer.see(call).press("Record receipt").state == "Closed"
    assert "Received500 bags" in guest.look().text and guest.buttons == []

    events = api.get("/api/v1/activity").json()["items"]
    assert [event["by"] for event in events if event["text"].startswith("Brook")] == ["(guest)"] * 3
    [statement] = api.get("/api/v1/statements").json()["items"]
    assert statement["party"] == guest.link["party"] and statement["lines"][0]["cost"] == 1250.5


def test_a_guest_lends_what_another_site_refused_and_sees_it_come_back(council, fire, officer, pump, post):
    request = post(council.ask(pump, 3))
    post(fire.answer(request, "rejected"))
    guest = Guest(officer, request).offer(item_name="Slurry pump")
    assert council.queue("decision") == [request] and council.queue("cover") == []
    council.step(request, "confirm", comment="Use the side gate")
    assert "Use the side gate" in guest.look().press("The goods have left").text
    council.step(request, "receive")
    council.step(request, "extend", stop=day(7))
    assert "to 7 Jan 2030" in guest.look().press("Agree to the new date").text
    guest.follow("Ask for it back sooner").press("Ask for it back sooner", stop="2030-01-06T09:00")
    assert council.queue("decision") == [council.thread(request).extended]
    council.step(request, "release")
    assert "Council sent back 3" in text_of(guest.look().page, "//section")
    assert council.state(request) == "closed" and fire.free(pump) == 5


def test_an_odd_unit_is_asked_about_and_then_counted_in_both(council, call, guest):
    guest.offer(422, quantity="2,5", unit="pallets")
    assert "Say how much of that it covers" in errors_of(guest.page)[0]
    assert text_of(guest.page, "//label[@for='covers']") == "How much of the request does that cover?"
    guest.press("Send the offer", covers="125")
    council.step(call, "confirm")
    assert "Please send 2.5 pallets (125 bags)" in guest.look().text
    guest.press("The goods have left", quantity="1")
    assert council.thread(call).total("dispatched") == 50


@pytest.mark.parametrize(
    ("answers", "status", "error"),
    [
        ({"quantity": ""}, 422, "required"),
        ({"quantity": "-3"}, 422, "How many"),
        ({"quantity": "lots"}, 422, "How many"),
        ({"quantity": "501"}, 409, "At most 500 bags more is needed."),
        ({"cost": "-1"}, 422, "Cost"),
        ({"start": "soon"}, 422, "When can it be there?"),
        ({"contact": "x" * 5000}, 422, "telephone number"),
    ],
)
def test_a_faulty_offer_says_what_is_wrong_and_keeps_the_rest(council, call, guest, answers, status, error):
    guest.offer(status, item_name="Hessian", **answers)
    assert error in errors_of(guest.page)[0] and guest.value("item_name") == "Hessian"
    assert council.thread(call).responses == []


def test_an_offer_can_be_changed_until_it_is_decided_and_a_faulty_change_keeps_it(council, call, guest):
    guest.offer(cost="9000", currency="GBP").follow("Change the offer")
    guest.press("Send the offer", 409, quantity="900")
    assert council.thread(call).total("pending") == 500
    guest.press("Send the offer", quantity="400", cost="900")
    [offer] = [each for each in council.thread(call).commitments if each.pending]
    assert (offer.quantity, offer.response.cost, offer.response.currency) == (400, 900, "GBP")

    guest.follow("Change the offer")
    council.step(call, "confirm")
    assert errors_of(guest.press("Send the offer", 409, cost="9999").page) == OVERTAKEN
    assert "Please send 400 bags" in guest.text


def test_a_guest_sees_a_cost_that_an_officer_has_corrected_for_it(council, call, guest):
    guest.offer(cost="9000", currency="GBP")
    council.correct(council.thread(call).responses[0], None, cost=900)
    assert "Cost900 GBP" in text_of(guest.look().page, "//section")
    assert guest.follow("Change the offer").value("cost") == "900"


def test_a_guest_takes_back_a_refusal_a_dispatch_and_a_promise(council, call, guest):
    guest.look().follow("We cannot help").press("Decline the request", comment="Sold out")
    assert "You said that you cannot help." in guest.text
    guest.press("Take it back").offer()
    council.step(call, "confirm")
    guest.look().press("The goods have left").follow("Correct").press("Send the correction", quantity="50")
    assert council.thread(call).total("dispatched") == 50
    guest.follow("Correct").press("Take it back").follow("Withdraw").press("Withdraw")
    assert "You have withdrawn this offer." in guest.text and council.queue("cover") == [call]


def test_a_dispatch_that_was_signed_for_is_no_longer_the_guests_to_correct(council, call, guest):
    guest.offer()
    council.step(call, "confirm")
    guest.look().press("The goods have left").follow("Correct")
    council.step(call, "receive")
    assert errors_of(guest.press("Take it back", 409).page) == OVERTAKEN


@pytest.mark.parametrize(
    ("step", "told"), [("decline", "has not been taken up"), ("cancel", "has cancelled this request")]
)
def test_a_guest_is_told_not_to_send_what_is_no_longer_wanted(council, call, guest, step, told):
    guest.offer()
    council.step(call, step)
    assert told in guest.look().text and "Do not send it." in guest.text


def test_a_stale_page_cannot_dispatch_after_a_cancel(council, call, guest):
    guest.offer()
    council.step(call, "confirm")
    guest.look()
    council.step(call, "cancel")
    assert errors_of(guest.press("The goods have left", 409).page) == OVERTAKEN
    assert "has cancelled this request" in guest.text


def test_a_load_or_a_correction_that_came_from_another_phone_meanwhile_is_asked_about(
    council, officer, call, guest
):
    guest.offer()
    council.step(call, "confirm")
    guest.look()
    driver = Guest(officer, call).look().press("The goods have left", quantity="100")
    assert "there is news" in errors_of(guest.press("The goods have left", 409, quantity="100").page)[0]
    assert "Dispatched: 100 bags" in guest.text and council.thread(call).total("dispatched") == 100

    driver.follow("Correct")
    Guest(officer, call).look().follow("Correct").press("Send the correction", quantity="80")
    assert "there is news" in errors_of(driver.press("Send the correction", 409, quantity="90").page)[0]
    driver.press("Send the correction")
    guest.look().press("The goods have left", quantity="100")
    assert council.thread(call).total("dispatched") == 190


def test_a_form_that_comes_twice_is_done_once_and_leaves_no_secret_on_disk(council, officer, call):
    headers, body = {"Idempotency-Key": "k"}, {"request": call.uri, "name": "Brook Farm"}
    first, second = (officer.web.api("member").post(LINKS, json=body, headers=headers) for _try in range(2))
    assert first.json() == second.json() and len(reply_links.links_for(council.store, call.uri)) == 1
    browser, url = officer.web.browser(), first.json()["url"]
    form = browser.filled(url.replace("?", "/offer?"), {"quantity": "100"})
    assert [browser.send(form).status_code for _click in range(2)] == [200, 200]
    assert council.thread(call).total("pending") == 100
    assert files_holding(council.site.folder, url.partition("=")[2]) == []


def test_each_dead_link_says_why_and_takes_nothing(council, officer, call, clock):
    guests = {
        name: Guest(officer, call, name, days=days) for name, days in zip("ABCD", (1, 9, 9, 9), strict=True)
    }
    for guest in guests.values():
        guest.look().follow("Make an offer")
    clock.advance(days=1)
    assert officer.web.api("member").delete(guests["B"].path).status_code == 204
    council.do(erase, guests["C"].link["party"])
    for name, reason in {
        "A": "This link expired at 2030-01-02 12:00 UTC.",
        "B": "Council has revoked this link.",
        "C": "Council has erased what this link was for.",
    }.items():
        guest = guests[name].press("Send the offer", 410)
        assert reason in guest.text and reason in text_of(guest.browser.get(guest.link["url"]))
        assert "Flood" not in guest.page.text
    cut = guests["D"].browser.get(guests["D"].link["url"][:-1])
    assert cut.status_code == 404 and "This link is not whole" in text_of(cut)
    for punctuation in (".", ").", "/", ">", "%20"):
        assert "Make an offer" in text_of(guests["D"].browser.get(guests["D"].link["url"] + punctuation))
    assert council.thread(call).responses == []
    council.site.purge()
    assert "has erased" in text_of(guests["C"].browser.get(guests["C"].link["url"]))
    listed = officer.web.api("viewer").get(LINKS, params={"request": call.uri}).json()["items"]
    assert {link["name"]: link["state"] for link in listed} == {"A": "expired", "B": "revoked", "D": "opened"}
    assert not any("url" in link for link in listed)


def test_an_officer_makes_a_link_sends_it_and_revokes_it(council, officer, call):
    officer.see(call).follow("Send a reply link").press("Make the link", 422, name=" ")
    page = officer.press("Make the link", name="Brook & Sons").page
    url = text_of(page, "//*[@id='reply-link']")
    assert page.headers["Cache-Control"] == "no-store" and document(page).xpath("//svg[@class='qr']")
    for scheme in ("sms:", "mailto:"):
        [target] = document(page).xpath("//a[starts-with(@href, $scheme)]/@href", scheme=scheme)
        assert parse_qs(urlsplit(target).query)["body"][0].endswith(f"Can you help? Answer here: {url}")
    officer.open(url)
    assert "Brook & Sons Not opened yet" in officer.see(call).text
    assert "Brook & Sons Revoked" in officer.press("Revoke the link").text
    assert officer.web.browser().get(url).status_code == 410


def test_a_link_lasts_until_a_week_after_the_loan(council, officer, pump):
    assert Guest(officer, council.ask(pump, stop=day(21, 12))).link["expires"] == "2030-01-28T12:00:00Z"


def test_no_link_is_made_where_no_guest_could_use_it(council, officers, call, monkeypatch):
    def refusal(officer):
        reply = officer.web.api("member").post(LINKS, json={"request": call.uri, "name": "Farm"})
        return reply.status_code, reply.json()["detail"]

    ours, theirs = officers[:2]
    assert refusal(theirs) == (422, "request: Only the site that made a request can send a link to it.")
    assert "Send a reply link" not in theirs.see(call).buttons
    monkeypatch.setattr(reply_links, "MAX_LINKS", 0)
    assert refusal(ours) == (409, "A request can have at most 0 reply links that work.")
    council.step(call, "cancel")
    assert refusal(ours) == (409, "This request is over, so nobody can answer it.")
    ours.web.configure(calls_only=True)
    page = ours.browser.get("/requests/reply-link", params={"request": call.uri})
    assert "a guest could not open a link" in errors_of(page)[0] == refusal(ours)[1]


def test_nothing_that_others_say_changes_a_guests_pages(council, fire, officer, call, guest, post):
    def pages():
        paths = [guest.link["url"].replace("?", f"{page}?") for page in ("", "/offer", "/step", "/correct")]
        return [text_of(guest.browser.get(path), "//body") for path in paths]

    officer.web.configure(closed=True)
    guest.offer(quantity="100", comment="Guestword")
    before, api = pages(), officer.web.api("member")
    rival = Guest(officer, call, MARKER).offer(item_name=MARKER, comment=MARKER, contact=MARKER)
    bags = fire.stock(MARKER, 500, unit="bags", consumable=True)
    post(fire.answer(call, "offered", bags, comment=MARKER))
    council.step(call, "note", comment=MARKER)
    api.post("/api/v1/internal-notes", json={"request": call.uri, "text": MARKER}).raise_for_status()
    council.do(party_named, "Brook Farm", MARKER)
    assert pages() == before and "Guestword" in before[0] and MARKER in rival.text
    links = document(guest.look().page).xpath("//a/@href")
    assert {urlsplit(link).path.split("/")[1] for link in links if link[0] == "/"} == {
        "",
        "reply",
        "language",
    }
    assert guest.browser.get(call.uri).url.path == "/sign-in"


def test_neither_a_peer_nor_a_stranger_learns_of_a_guest(council, fire, officer, call, portal):
    guest = Guest(officer, call, MARKER).offer(item_name=MARKER, comment=MARKER, contact=MARKER)
    council.step(call, "confirm")
    guest.look().press("The goods have left")
    assert "council.test/update/need" in held_by(fire.site)
    assert MARKER not in readable(council.site, portal) + held_by(fire.site)


def test_a_guest_cannot_act_for_another_or_for_the_requester(council, officer, call, guest):
    rival = Guest(officer, call, "Mill").offer()
    guest.offer(quantity="100").follow("Offer more")
    ours, theirs = sorted(council.thread(call).responses, key=lambda response: response.quantity)
    token = {"_csrf": guest.value("_csrf"), "quantity": "1"}
    for page in (
        f"step?about={theirs.slug}&step=withdraw",
        f"step?about={ours.slug}&step=confirm",
        f"step?about={ours.slug}&step=dispatch",
        f"correct?about={theirs.slug}",
        f"offer?replaces={theirs.slug}",
    ):
        reply = guest.browser.post(guest.link["url"].replace("?", f"/{page}&"), data=token)
        assert errors_of(reply) == OVERTAKEN and "Mill" not in reply.text
    guest.browser.post(
        guest.page.url, data=token | {"status": "accepted", "on_behalf_of": rival.link["party"]}
    )
    thread = council.thread(call)
    assert thread.updates == [] and thread.committed == 0
    assert [each.quantity for each in thread.commitments if each.supplier == ours.party] == [100, 1]


def test_what_an_officer_wrote_of_a_telephone_call_stays_at_the_desk(council, call, guest):
    council.answer(call, on_behalf_of=guest.link["party"], comment=MARKER, consumable=True)
    guest.look().press("The goods have left", quantity="100")
    council.step(call, "receive", comment=MARKER)
    council.step(call, "cancel", comment=MARKER)
    assert "Council received 100 bags" in guest.look().text and MARKER not in guest.page.text


def test_confirming_a_guests_price_takes_approval_like_any_other(council, officer, call, guest):
    with council.store.write("ann"):
        council.store.preferences.save(ApprovalPolicy(requesting=Required.ABOVE, limit=100, currency="GBP"))
    guest.offer(cost="900", currency="GBP")
    assert "awaits a colleague's approval" in officer.see(call).press("Confirm the offer").text
    assert "has yet to decide" in guest.look().text and "approval" not in guest.text


def test_a_guests_text_stays_text(officer, call):
    text = "<script>alert(1)</script> {{ 7 * 7 }} %(site)s"
    guest = Guest(officer, call, text).offer(
        item_name=text, comment=text, contact=text, cost="1", currency=text
    )
    for page in (guest.page, officer.see(call).page, officer.open("/activity").page):
        assert text in text_of(page) and "<script>alert" not in page.text


def test_a_guest_reads_its_own_language_and_can_choose_another(guest):
    guest.browser.headers["Accept-Language"] = "fr-FR"
    assert "Council demande de l’aide à Brook Farm" in guest.look().text
    page = guest.browser.get(document(guest.page).xpath("//a[@lang='es']/@href")[0])
    assert "Council pide ayuda a Brook Farm" in text_of(page)
    for reply in (*page.history, page, guest.browser.post(guest.link["url"].replace("?", "/offer?"))):
        assert (reply.headers["Cache-Control"], reply.headers["Referrer-Policy"]) == (
            "no-store",
            "no-referrer",
        )


def test_guests_are_limited_by_address_by_link_and_in_all(officer, call, guest, clock, monkeypatch):
    guesser = officer.web.api(address="192.0.2.7")
    statuses = [guesser.get("/reply", params={"key": number}).status_code for number in range(121)]
    assert statuses == [404] * 120 + [429]
    guest.look().follow("Make an offer")
    for _try in range(20):
        guest.press("Send the offer", 409, quantity="501")
    guest.press("Send the offer", 429, quantity="1")
    Guest(officer, call, "Mill").offer()
    clock.advance(minutes=10)
    monkeypatch.setattr(guest_actions, "MAX_MESSAGES", 1)
    guest.press("Send the offer").follow("Offer more").press("Send the offer", 409)
    assert "Please telephone" in errors_of(guest.page)[0]
