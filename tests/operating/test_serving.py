import json
import logging
import re
import socket
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from sierra.features import open_site
from sierra.site import Site
from sierra.web.logging_setup import LineFormatter
from tests.support.browser import accessibility_violations
from tests.support.processes import SiteProcess, sierra, wait_for
from tests.support.relays import convene, invitation
from tests.support.web import PASSWORD, Client, errors_of, text_of


@pytest.fixture(scope="module")
def served(serve):
    return serve(env={"SIERRA_LOG_REQUESTS": "true", "SIERRA_LOG_LEVEL": "debug"})


def metric(client, name, **labels):
    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples)
    return sum(each.value for each in samples if each.name == name and labels.items() <= each.labels.items())


def test_the_log_is_json_lines_that_hold_no_secret_and_no_query(served):
    program, browser = served.api(), served.api(None)
    program.get("/audit", params={"q": "Amina Okafor"})
    browser.submit("/sign-in", {"name": "admin", "password": PASSWORD})
    wait_for(lambda: '"status": 303' in served.log)
    events = [json.loads(line) for line in served.log.splitlines()]
    assert any(
        {"route": "/audit", "status": 200, "caller": "admin"}.items() <= each.items() for each in events
    )
    for secret in ("Amina", PASSWORD, program.headers["authorization"][7:], *browser.cookies.values()):
        assert secret not in served.log


@pytest.mark.parametrize("as_json", [True, False])
def test_secrets_that_a_library_quotes_are_masked_and_no_line_can_be_forged(as_json):
    message = f"https://ann:hunter2@mail.test/send?key=hunter2 refused sierra_{'hunter2':x<43}\nforged"
    line = LineFormatter(as_json).format(logging.makeLogRecord({"msg": message, "levelname": "WARNING"}))
    assert ("hunter2" in line, "\n" in line, "mail.test/send" in line) == (False, False, True)


def test_metrics_count_requests_by_route_and_take_a_token(served):
    viewer = served.api("viewer")
    before = metric(viewer, "sierra_requests_total", route="/user/{name}", status="403")
    viewer.get("/user/admin")
    assert metric(viewer, "sierra_requests_total", route="/user/{name}", status="403") == before + 1
    assert metric(viewer, "sierra_disk_free_bytes") > 0
    assert served.api(None).get("/metrics").status_code == 401


def test_a_second_server_says_what_is_in_its_way(served, site, tmp_path):
    assert "already running" in sierra("serve", served.folder, check=False).stderr
    busy = sierra("serve", site.folder, "--port", served.port, check=False)
    assert (busy.returncode, f"port {served.port}: Address already in use" in busy.stderr) == (1, True)


def test_the_api_console_works_with_no_internet(served, new_page):
    page = new_page()
    page.goto(f"{served.url}api/console")
    page.wait_for_selector(".swagger-ui .title:has-text('Sierra')")


def test_a_shutdown_answers_held_polls_and_does_not_wait_for_them(serve):
    site = serve()
    client, query = site.api(), {"query": "ASK {}"}
    held = {"If-None-Match": client.get("/sparql", params=query).headers["etag"], "Prefer": "wait=60"}
    with ThreadPoolExecutor(5) as pool, socket.create_connection(("127.0.0.1", site.port)):
        polls = [pool.submit(client.get, "/sparql", params=query, headers=held) for _ in range(5)]
        wait_for(lambda: metric(client, "sierra_held_polls") >= 5)
        site.stop()
        assert [poll.result().status_code for poll in polls] == [304] * 5
    assert site.process.returncode == 0
    assert [json.loads(line)["level"] for line in site.log.splitlines()] == ["info"] * len(
        site.log.splitlines()
    )
    assert not (site.folder / "site.sqlite-wal").exists()


@pytest.mark.parametrize(
    "host", ["127.0.0.1", "localhost"], ids=["at its own host", "at another, as by a tunnel"]
)
def test_an_empty_folder_is_set_up_through_a_link_that_works_once(tmp_path, new_page, host):
    (folder := tmp_path / "site").mkdir()
    process = SiteProcess(folder, create=False).start(wait=False)
    try:
        link = wait_for(lambda: re.search(r"http://\S+key=\S+", process.log), 120)[0]
        paths = ("set-up", "set-up?key=guess", "healthz")
        assert [httpx.get(process.url + path, timeout=60).status_code for path in paths] == [403, 403, 503]
        page = new_page()
        page.goto(link)
        page.fill("#url", "aston")
        page.click("text=Create the site")
        page.wait_for_selector(".error-summary")
        assert [link.get_attribute("href") for link in page.locator(".error-summary a").all()] == [
            "#name",
            "#url",
            "#password",
        ]
        page.fill("#name", "Aston Fire")
        page.fill("#url", f"{host}:{process.port}")
        page.fill("#password", PASSWORD)
        page.fill("#password_again", PASSWORD)
        for zone in ("Atlantis", "London"):
            page.fill("#zone", zone)
            assert accessibility_violations(page) == [] and not Site.exists(folder)
            with page.expect_navigation():
                page.click("text=Create the site")
        assert page.inner_text("h1") == "Your site is ready"
        page.click("text=Open your site", timeout=120_000)
        page.wait_for_selector("a.account[href$='/account']")
        assert (page.url, page.inner_text(".brand")) == (f"http://{host}:{process.port}/", "Aston Fire")
        assert "Europe/London" in page.inner_text("footer")
        assert httpx.get(link).status_code == 404
    finally:
        process.stop()


def test_the_set_up_page_joins_a_network_and_a_site_on_loopback_then_only_calls_out(tmp_path, serve):
    council = serve("Council")
    with open_site(council.folder) as site:
        convene(site)
        link = invitation(site)
    (folder := tmp_path / "site").mkdir()
    process = SiteProcess(folder, create=False).start(wait=False)
    try:
        page = wait_for(lambda: re.search(r"http://\S+key=\S+", process.log), 120)[0]
        browser = Client(timeout=60, trust_env=False)
        answers = {"name": "Merchant", "password": PASSWORD, "password_again": PASSWORD}
        (error,) = errors_of(browser.submit(page, answers | {"link": link[:-9]}))
        assert "cut short" in error and not Site.exists(folder)
        assert "Joined County." in text_of(browser.submit(page, answers | {"link": link}))
        assert "County" in browser.get(f"{process.url}networks", follow_redirects=True).text
        with open_site(folder) as site:
            assert site.uri.startswith(f"{council.url}sites/merchant-") and site.store.profile.calls_only
    finally:
        process.stop()
