"""Many sites in one process, each apart from the others."""

import asyncio
import json
import logging
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from sierra.alerts.delivery import deliver_due
from sierra.alerts.destinations import Topic
from sierra.alerts.queue import Alert, queue_alert
from sierra.errors import Conflict, DiskFull, Invalid, NotFound
from sierra.hosting.host import claim_host_folder
from sierra.records.audience import SITE_ITSELF, Audience
from sierra.settings_loader import HOST_MARKER
from sierra.stock.models import Resource
from sierra.storage.concurrency import MOST_THREADS, site_threads
from sierra.storage.erasure import erase
from sierra.web.cookies import SESSION
from sierra.web.logging_setup import LineFormatter
from sierra.web.route_threads import ROUTE_THREADS
from sierra.web.settings import WebSettings
from tests.support.alerts import webhook
from tests.support.certificates import server_context
from tests.support.crawling import attempt, plain_pages
from tests.support.hosts import add_site
from tests.support.processes import wait_for
from tests.support.relays import add_resource
from tests.support.sites import MARKER, files_holding
from tests.support.web import text_of


def status_at(host, name, path="/"):
    return host.client(f"http://{name}/").get(path).status_code


def test_sites_come_and_go_with_their_folders_and_answer_at_their_own_names(local_host):
    local_host.add("Aston")
    assert [status_at(local_host, name) for name in ("aston.test", "ASTON.test.:8443", "bray.test")] == [
        200,
        200,
        404,
    ]
    assert status_at(local_host, "127.0.0.1", "/healthz") == 200

    def certified():
        ask = local_host.client("http://127.0.0.1/").get
        names = ("aston.test", "bray.test", "x.aston.test", "", "[")
        return [name for name in names if ask("/.host/serves", params={"domain": name}).is_success]

    assert certified() == ["aston.test"]
    folder = add_site(local_host.folder, "Bray")
    wait_for(lambda: status_at(local_host, "bray.test") == 200)
    assert certified() == ["aston.test", "bray.test"]
    folder.rename(local_host.folder / ".bray")
    local_host.scan()
    assert (status_at(local_host, "bray.test"), certified()) == (404, ["aston.test"])


def test_a_site_that_cannot_be_served_affects_no_other_and_is_served_once_mended(local_host, caplog):
    (local_host.folder / "sierra.toml").write_text("[host]\nmax_sites = 2")
    add_site(local_host.folder, "Aston")
    add_site(local_host.folder, "Aston2", "http://aston.test:81/")
    (settings := add_site(local_host.folder, "Bray") / "sierra.toml").write_text("[web]\nbody_mb = 'some'")
    (add_site(local_host.folder, "Broken") / "site.sqlite").write_bytes(b"not a database" * 500)
    add_site(local_host.folder, "Cobham")
    (local_host.folder / "notes.txt").write_text("Not a site")
    names = ("aston", "bray", "broken", "cobham")
    assert [status_at(local_host, f"{name}.test") for name in names] == [200, 503, 404, 404]
    for reason in ("aston has the host name", "web.body_mb", "not a database", "host.max_sites is 2"):
        assert caplog.text.count(reason) == 1
    settings.write_text("")
    local_host.scan()
    assert status_at(local_host, "bray.test") == 200


def test_no_hosted_site_can_read_another(local_host):
    aston, bray = local_host.add("Aston"), local_host.add("Bray")
    secret = add_resource(aston.site, MARKER, audience=Audience.PRIVATE)
    own, other = aston.api("admin"), bray.api("admin")
    assert other.post("/api/v1/peers", json={"url": aston.site.uri}).status_code == 201
    add_resource(aston.site, "Public pump")
    wait_for(lambda: "Public pump" in other.get("/api/v1/resources?scope=network").text)

    everything = {"query": "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"}
    path = secret.uri.removeprefix(aston.site.uri[:-1])
    assert MARKER in own.get("/sparql/network", params=everything).text
    assert MARKER not in other.get("/sparql/network", params=everything).text
    for url in [*plain_pages(), path, f"/copy?uri={secret.uri}"]:
        attempt(own, url)
        reply = attempt(other, url, headers={"Accept": "text/html,*/*"})
        assert MARKER not in reply.text.replace(secret.slug, ""), url
    assert files_holding(bray.site.folder, MARKER) == []

    assert other.get(secret.uri).status_code == 401
    session = next(iter(bray.browser("admin").cookies.values()))
    cookie = f"{aston.app.state.shared.cookies.name(SESSION)}={session}"
    assert aston.api().get(path, headers={"Cookie": cookie}).status_code == 404
    assert 'route="/api/v1/peers",status="201"' in other.get("/metrics").text
    assert 'route="/api/v1/peers",status="201"' not in own.get("/metrics").text


def test_an_alert_address_can_name_a_file_of_its_own_site_and_of_no_other(store, alert_to, tmp_path):
    (tmp_path / HOST_MARKER).touch()
    with webhook(server_context(tmp_path / "neighbour")) as hook:
        (tmp_path / "sierra.toml").write_text('[outbound]\nallow = "127.0.0.1"')
        for folder in (store.folder, tmp_path / "neighbour"):
            card = {"contentType": "application/vnd.microsoft.card.adaptive", "content": {}}
            template = {"type": "message", "message": folder.name, "attachments": [card]}
            (folder / "card.json").write_text(json.dumps(template))
            options = f"verify=no&template={folder}/card.json"
            alert_to(store, f"workflows://127.0.0.1:{hook.server_port}/flow/signature?{options}")
        queue_alert(store, Topic.SITE, "once", lambda: Alert("Title", "Text"))
        asyncio.run(deliver_due(store))
    assert hook.received == [("", store.folder.name)]


def test_a_site_whose_threads_are_all_stuck_holds_up_no_other(local_host, portal):
    aston, bray = local_host.add("Aston"), local_host.add("Bray")
    stuck, free, pump = aston.api("member"), bray.api("member"), add_resource(bray.site)
    release = threading.Event()

    async def fill_its_threads():
        await local_host.app.sites["aston.test"](*silent_request())
        for _each in range(MOST_THREADS):
            site_threads.get().submit(release.wait)

    with ThreadPoolExecutor(ROUTE_THREADS + 5) as users:
        with aston.store.write("a long import"):
            portal.call(fill_its_threads)
            posts = [
                users.submit(stuck.post, "/api/v1/resources", json={"name": "Bag"})
                for _each in range(ROUTE_THREADS + 5)
            ]
            try:
                wait_for(lambda: aston.app.state.shared.route_threads.waiting > ROUTE_THREADS)
                assert free.post("/api/v1/resources", json={"name": "Boat"}).status_code == 201
                assert free.get(pump.uri, headers={"Accept": "text/turtle"}).status_code == 200
            finally:
                release.set()
        assert {post.result().status_code for post in posts} == {201}


def silent_request():
    async def nothing(*_message):
        return {"type": "http.request"}

    return (
        {"type": "http", "method": "GET", "path": "/healthz", "headers": [], "query_string": b""},
        nothing,
        nothing,
    )


def test_a_site_at_its_disk_quota_saves_no_more_can_still_erase_and_affects_only_itself(local_host):
    aston, bray = local_host.add("Aston", "[host]\ndisk_mb = 2"), local_host.add("Bray")

    def add_many(site):
        with site.store.write("ann") as tx:
            return [tx.add(Resource(name="Bag", description=os.urandom(900).hex())) for _each in range(20)]

    saved = []
    with pytest.raises(DiskFull, match="disk space that its host allows"):
        for _round in range(100):
            saved += add_many(aston.site)
    assert aston.store.select(Resource, SITE_ITSELF).count() == len(saved) > 0
    quota, browser = local_host.app.sites["aston.test"].opened.quota, aston.browser("admin")
    quota.measure()
    # The refused batch was larger than one request, for which there may still be room.
    limit, quota.limit = quota.limit, int(quota.used * 0.9)
    assert "New requests and answers cannot arrive" in text_of(browser.get("/"))
    quota.limit = quota.used * 1.1
    assert "nearly all of its disk space" in text_of(browser.get("/"))
    quota.limit = limit
    assert "of 2 MB" in text_of(browser.get("/hosting"))
    assert add_many(bray.site)
    with aston.store.write("ann") as tx:
        for resource in saved:
            erase(tx, resource.uri)
    wait_for(lambda: aston.store.journal.unpurged_from is None)
    assert aston.site.check() == []


def test_every_page_says_that_the_operator_can_read_everything(local_host, web):
    (local_host.folder / "sierra.toml").write_text('[host]\noperator = "Kent IT <it@kent.test>"')
    stranger = local_host.add("Aston").browser()
    assert "operator can read everything" in text_of(stranger.get("/sign-in"), "//footer")
    assert "It is run by Kent IT <it@kent.test>." in text_of(stranger.get("/hosting"))
    assert "Disk space" not in text_of(stranger.get("/hosting"))
    assert "operator" not in text_of(web.browser().get("/sign-in"), "//footer")
    assert web.browser("admin").get("/hosting").status_code == 404


def test_a_hosted_sites_log_lines_name_it(local_host, caplog):
    caplog.handler.setFormatter(LineFormatter(as_json=True))
    caplog.set_level(logging.INFO, "sierra")
    sites = [local_host.add(name) for name in ("Aston", "Bray")]
    caplog.clear()
    for site in sites:
        site.api().get("/healthz")
    lines = [json.loads(line) for line in caplog.text.splitlines()]
    assert [line["site"] for line in lines if line["message"] == "request"] == ["aston", "bray"]


def test_a_hosted_site_has_its_hosts_settings_unless_it_has_its_own(tmp_path):
    (folder := tmp_path / "aston").mkdir()
    (tmp_path / "sierra.toml").write_text("[web]\nbody_mb = 3\nsession_days = 4")
    (folder / "sierra.toml").write_text("[web]\nsession_days = 5")

    def in_force():
        settings = WebSettings.load(folder)
        return settings.upload_mb, settings.body_mb, settings.session_days

    assert in_force() == (256, 2, 5)
    (tmp_path / HOST_MARKER).touch()
    assert in_force() == (32, 3, 5)


def test_a_folder_that_cannot_be_a_hosts_is_refused_with_the_reason(tmp_path, site, monkeypatch):
    def claim(folder):
        with claim_host_folder(folder):
            pass

    with pytest.raises(NotFound, match="no folder"):
        claim(tmp_path / "missing")
    with pytest.raises(Conflict, match="one site's folder"):
        claim(site.folder)
    with claim_host_folder(tmp_path), pytest.raises(Conflict, match="already running"):
        claim(tmp_path)
    monkeypatch.setenv("SIERRA_OIDC_ROLE", "member")
    with pytest.raises(Invalid, match="every site"):
        claim(tmp_path)
