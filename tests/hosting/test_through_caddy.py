"""The files in deploy/caddy, in a real Caddy with TLS."""

import os
import subprocess
from contextlib import suppress

import httpx
import pytest
import yaml
from playwright.sync_api import expect

from tests.support.browser import PHONE, accessibility_violations, scrolls_sideways
from tests.support.hosts import HostProcess, add_site, caddy_before
from tests.support.prerequisites import ROOT, program
from tests.support.processes import SiteProcess, free_port, sierra, wait_for
from tests.support.web import PASSWORD

expect.set_options(timeout=60_000)


def press(page, name):
    main = page.locator("main")
    main.get_by_role("button", name=name).or_(main.get_by_role("link", name=name)).first.click()


def check_layout(page):
    page.wait_for_load_state()
    assert not scrolls_sideways(page)
    assert accessibility_violations(page) == []


def test_a_phone_goes_from_an_invitation_to_a_hosted_site_and_its_first_answer(tmp_path, new_page):
    host, port = HostProcess(tmp_path / "host"), free_port()
    url = f"https://localhost:{port}/"
    council = add_site(host.folder, "Council", url)
    (sheet := tmp_path / "stock.csv").write_text("Item,Quantity\nSandbags,500\nPump,2\n")
    with host, caddy_before(host, port, tmp_path) as caddy:
        sierra("network", "create", council, "--name", "Kent Resilience Forum")
        link = sierra("network", "invite", council, "--hosting").stdout.strip()
        # Chromium has no way to trust one more authority for one test. The client below checks the certificates.
        phone = new_page(viewport=PHONE, ignore_https_errors=True)
        phone.goto(link)
        check_layout(phone)
        press(phone, "Host my site here")
        phone.get_by_label("Organisation's name").fill("Builders' Merchant")
        for field in ("#password", "#password_again"):
            phone.fill(field, PASSWORD)
        check_layout(phone)
        press(phone, "Create the site")
        address = phone.locator("#address").inner_text()
        check_layout(phone)
        press(phone, "Open your site")
        phone.set_input_files("input[type=file]", sheet)
        phone.locator("main form button").first.click()
        phone.get_by_role("button", name="Import").first.click()

        api = caddy.client(url)
        api.headers["Authorization"] = f"Bearer {sierra('token', council, 'admin').stdout.strip()}"
        (bags,) = wait_for(lambda: api.get("/api/v1/resources?scope=network&q=sandbags").json()["items"])
        assert bags["uri"].startswith(address) and caddy.client(address).get(bags["uri"]).is_success
        asked = {"name": "High Street", "item": bags["uri"], "quantity": 200, "start": "2030-01-01T00:00:00Z"}
        assert api.post("/api/v1/requests", json=asked).status_code == 201
        wait_for(lambda: phone.goto(address) and "High Street" in phone.locator("main").inner_text())
        press(phone, "High Street")
        phone.get_by_role("button", name="Accept", exact=True).click()
        expect(phone.locator("#state")).to_contain_text("Accepted")
        wait_for(lambda: api.get("/api/v1/requests").json()["items"][0]["state"] == "accepted")

        phone.get_by_role("link", name="operator can read everything").click()
        phone.get_by_label("The new web address").fill("sierra.merchant.example")
        check_layout(phone)
        press(phone, "Stop the site and move")
        expect(phone.locator("h1")).to_have_text("This site has moved")
        check_layout(phone)
        assert {cookie["secure"] for cookie in phone.context.cookies()} == {True}
        with pytest.raises(httpx.ConnectError):
            caddy.client(f"https://other.localhost:{port}/").get("/")


def test_one_site_gets_its_certificate_and_caddy_logs_no_path(tmp_path):
    port = free_port()
    site = SiteProcess(tmp_path / "site", url=f"https://localhost:{port}/")

    def first_reply():
        with suppress(httpx.ConnectError, FileNotFoundError):
            return caddy.client(site.url).get("/person/ann-secret")

    with caddy_before(site, port, tmp_path) as caddy:
        assert wait_for(first_reply).status_code == 502
        with site:
            browser = caddy.client(site.url)
            page = browser.submit("/sign-in", {"name": "admin", "password": PASSWORD}, follow_redirects=True)
            assert page.headers["strict-transport-security"]
            assert browser.get("/users").is_success
    log = caddy.log_file.read_text()
    assert '"status":502' in log and "ann-secret" not in log


@pytest.mark.parametrize("mode", ["serve", "host"])
def test_the_compose_file_gives_each_command_its_caddyfile_and_publishes_only_caddy(mode):
    command = [program("docker-compose"), "--file", ROOT / "deploy/caddy/docker-compose.yml", "config"]
    environment = os.environ | {"DOMAIN": "sierra.example.org"} | ({"MODE": mode} if mode == "host" else {})
    shown = subprocess.run(command, env=environment, capture_output=True, check=True).stdout
    sierra_service, caddy = (yaml.safe_load(shown)["services"][name] for name in ("sierra", "caddy"))
    assert sierra_service["command"] == [mode, "/data"] and "ports" not in sierra_service
    assert (sierra_service["build"]["context"], caddy["environment"]["UPSTREAM"]) == (
        str(ROOT),
        "sierra:8000",
    )
    assert f"{ROOT}/deploy/caddy/{mode}.Caddyfile:/etc/caddy/Caddyfile:ro" in caddy["volumes"]
