import pytest

from sierra.exchange.lifecycle.messages import Update
from sierra.federation.keys import Keyring, key_fingerprint, site_key
from tests.support.network import link, names_at, publish_raw, send_request
from tests.support.storage import add
from tests.support.web import Web, change_profile, errors_of, text_of


@pytest.fixture
def at(portal):
    return lambda site: Web(site, portal)


def test_a_subscription_is_made_read_changed_and_ended_through_the_api(network, at):
    aston, bham = network.create("Aston"), network.create("Bham")
    add(bham.store, "Boat")
    api, wanted = at(aston).api("admin"), {"url": "http://BHAM.test"}
    created, repeated = (
        api.post("/api/v1/peers", json=wanted, headers={"Idempotency-Key": "1"}) for _ in "12"
    )
    assert (created.status_code, created.json()["uri"], repeated.json()) == (201, bham.uri, created.json())
    assert api.post("/api/v1/peers", json=wanted).status_code == 409

    network.settle()
    (peer,) = api.get("/api/v1/peers", params={"uri": bham.uri}).json()["items"]
    assert (peer["state"], peer["records"], peer["subscribes_to_us"]) == ("up-to-date", 1, False)
    path = f"/api/v1/peers/{peer['slug']}"
    assert api.patch(path, json={"partner": True}).json()["partner"] is True
    assert at(aston).api("member").delete(path).status_code == 403
    assert (api.delete(path).status_code, api.get(path).status_code) == (204, 404)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"url": "file:///pumps"}, "web address"),
        ({"url": "http://nobody.test/"}, "cannot be reached"),
        ({"url": "http://nobody.test/", "endpoint": "gopher://nobody.test/"}, "web address"),
        ({"url": "http://nobody.test/", "endpoint": "http://nobody.test/sparql"}, "cannot be reached"),
    ],
)
def test_a_bad_address_is_refused_by_field(network, at, body, words):
    reply = at(network.create("Aston")).api("admin").post("/api/v1/peers", json=body)
    assert reply.status_code == 422
    assert reply.json()["detail"].startswith(list(body)[-1])
    assert words in reply.json()["detail"]


def test_one_site_subscribes_and_the_other_accepts_the_invitation(network, at):
    aston, bham = network.create("Aston"), network.create("<b>Bham", "http://bham.test/")
    here, there = at(aston).browser("admin"), at(bham).browser("admin")
    assert "cannot be reached" in errors_of(there.submit("/peers/new", {"url": "http://typo.test"}))[0]
    page = there.submit("/peers/new", {"url": aston.uri})
    assert key_fingerprint(site_key(aston.store).public) in text_of(page)
    network.settle()
    assert "Invitations" not in text_of(at(aston).browser("member").get("/peers"))
    assert "Subscribed to <b>Bham." in text_of(here.submit("/peers", button="Subscribe back"), "//body")


def test_the_pages_show_errors_and_records_set_aside(network, pair, at):
    aston, bham = pair
    publish_raw(bham, f"{aston.uri}resource/forged", "")
    network.settle()
    network.partition(bham)
    network.settle()
    browser = at(aston).browser("viewer")
    listing = text_of(browser.get("/peers"))
    assert all(words in listing for words in ("Out of contact", "cannot be reached", "1 set aside"))
    assert "is not under http://bham.test/" in text_of(browser.get(f"/peers/{link(aston, bham).slug}"))
    assert "Added: 1." in text_of(browser.get("/peers/log"))


def test_an_administrator_marks_trusts_follows_and_drops_a_peer(network, pair, at):
    aston, bham = pair
    browser, path = at(aston).browser("admin"), f"/peers/{link(aston, bham).slug}"
    browser.submit(path, button="Mark as a partner")
    assert link(aston, bham).partner

    bham.store.preferences.save(Keyring())
    network.settle()
    assert "not the fingerprint" in errors_of(browser.submit(path, {"fingerprint": "1234"}))[0]
    browser.submit(path, {"fingerprint": key_fingerprint(site_key(bham.store).public)})
    change_profile(bham.store, address="http://dry-land.test/")
    network.settle()
    browser.submit(path, button="Follow it there")
    browser.submit("/peers", button="Replace the key")
    add(bham.store, "Boat")
    network.settle()
    assert (names_at(aston, bham), link(bham, aston).key) == (["Boat"], site_key(aston.store).public)

    assert "does not subscribe to any other" in text_of(browser.submit(path, button="Unsubscribe"))
    assert "Followed http://bham.test/ to http://dry-land.test/." in text_of(browser.get("/audit"))


def test_lost_messages_are_listed_until_they_are_dealt_with(network, pair, at):
    aston, bham = pair
    backup = network.copy(aston)
    request = send_request(aston, bham, "Sandbags for Mill Lane")
    with aston.store.write("ann") as tx:
        tx.add(Update(request=request.uri, step="cancel", counter=2, to=(bham.uri,)))
    network.settle()
    aston = network.restart(aston, backup)
    network.settle()
    assert "Vanished messages" in text_of(at(bham).browser("member").get(f"/peers/{link(bham, aston).slug}"))
    browser = at(aston).browser("admin")
    listed = text_of(browser.get("/peers/lost"))
    assert "Sandbags for Mill Lane" in listed
    assert "Aston cancelled the request" in listed
    assert "No lost message is waiting" in text_of(browser.submit("/peers/lost", button="Dismiss as untrue"))


def test_a_whole_exchange_completes_by_bundle(network, pair, at):
    aston, bham = pair
    webs = {site: at(site) for site in pair}
    supplier, requester = webs[aston].api("member"), webs[bham].api("member")

    def carry(sender, reader):
        file = webs[sender].browser("member").submit("/peers/bundles", {"peer": link(sender, reader).slug})
        page = (
            webs[reader]
            .browser("member")
            .submit("/peers/bundles", files={"file": ("b.sierra", file.content)})
        )
        assert "Imported the bundle" in text_of(page, "//body")

    def step(api, name):
        assert api.post("/api/v1/updates", json={"request": request, "step": name}).status_code == 201

    item = supplier.post("/api/v1/resources", json={"name": "Pump"}).json()["uri"]
    carry(aston, bham)
    asked = {"name": "Flood", "item": item, "start": "2030-01-01T12:00:00Z"}
    request = requester.post("/api/v1/requests", json=asked).json()["uri"]
    carry(bham, aston)
    supplier.post("/api/v1/responses", json={"request": request, "status": "accepted"})
    step(supplier, "dispatch")
    carry(aston, bham)
    step(requester, "receive")
    step(requester, "release")
    carry(bham, aston)
    step(supplier, "return")
    carry(aston, bham)
    for api, box in ((supplier, "incoming"), (requester, "outgoing")):
        assert api.get("/api/v1/requests", params={"box": box}).json()["items"][0]["state"] == "closed"

    page = webs[bham].browser("member").submit("/peers/bundles", files={"file": ("b.sierra", b"junk")})
    assert errors_of(page) == ["A peer's bundle: This file is not a Sierra bundle."]
