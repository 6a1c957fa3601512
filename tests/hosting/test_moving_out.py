"""A hosted site leaves for a server of its own."""

import httpx

from sierra.hosting.tenancy import TENANCY_FILE
from tests.support.hosts import HostProcess, add_site
from tests.support.processes import SiteProcess, free_port, sierra, wait_for
from tests.support.relays import add_resource
from tests.support.sites import MARKER, files_holding
from tests.support.web import PASSWORD, Client, errors_of, text_of


def test_a_site_moves_with_its_uris_and_peers_and_the_host_stops_acting_for_it(tmp_path):
    host, own = HostProcess(tmp_path / "host"), SiteProcess(tmp_path / "own", create=False)
    council, merchant = add_site(host.folder, "Council", host.local_url), add_site(host.folder, "Merchant")
    (merchant / "sierra.toml").write_text(f'[outbound]\nallow = "127.0.0.1:{own.port}"')

    def client(folder, url, **headers):
        token = sierra("token", folder, "admin").stdout.strip()
        return Client(base_url=url, headers={"Authorization": f"Bearer {token}", **headers}, trust_env=False)

    def names_at(api):
        return sorted(each["name"] for each in api.get("/api/v1/resources?scope=network").json()["items"])

    with host:
        sierra("network", "create", council, "--name", "County")
        sierra("join", merchant, sierra("network", "invite", council).stdout)
        at_council, hosted = (
            client(council, host.local_url),
            client(merchant, host.local_url, host="merchant.test"),
        )
        bags = hosted.post(
            "/api/v1/resources", json={"name": "Bags", "quantity": 9, "consumable": True}
        ).json()
        hosted.post("/api/v1/resources", json={"name": MARKER, "audience": "private"})
        wait_for(lambda: names_at(at_council) == ["Bags"])

        hosted.submit("/hosting", {"address": own.url})
        path = httpx.URL(bags["uri"]).path
        forwarded = hosted.get(f"{path}?a=%2F")
        assert (forwarded.status_code, forwarded.headers["location"]) == (307, f"{own.url}{path[1:]}?a=%2F")
        assert hosted.post("/api/v1/resources", json={"name": "Lost"}).status_code == 307
        assert "has moved to" in sierra("serve", merchant, "--port", free_port(), check=False).stderr
        (tmp_path / "late.csv").write_text("Item,Quantity\nLost,1\n")
        late = sierra("import", merchant, "resources", tmp_path / "late.csv", check=False)
        assert late.returncode == 1 and "has moved to" in late.stderr
        asked = {"name": "Flood", "item": bags["uri"], "quantity": 4, "start": "2030-01-01T00:00:00Z"}
        request = at_council.post("/api/v1/requests", json=asked).json()["uri"]
        backup = hosted.submit("/hosting", button="Download the backup")
        (tmp_path / "backup.zip").write_bytes(backup.content)
        sierra("restore", tmp_path / "backup.zip", own.folder, "--url", own.url)
        assert hosted.get("/hosting").is_success and files_holding(merchant, 'Flood"') == []

        with own:
            moved = own.api()
            assert names_at(moved) == ["Bags", MARKER]
            assert moved.get(f"/api/v1/resources/{path.rpartition('/')[2]}").json()["uri"] == bags["uri"]
            wait_for(
                lambda: (
                    moved.post(
                        "/api/v1/responses", json={"request": request, "status": "accepted"}
                    ).is_success
                )
            )
            wait_for(lambda: at_council.get("/api/v1/requests").json()["items"][0]["state"] != "open")
            assert (
                "must stay stopped"
                in errors_of(hosted.submit("/hosting", button="Start the site here again"))[0]
            )
            assert "being deleted" in text_of(hosted.submit("/hosting", button="Delete the copy"))
        wait_for(lambda: [path.name for path in merchant.iterdir()] == [TENANCY_FILE])
        assert hosted.get(path).status_code == 308
    assert host.process.returncode == 0
    assert '"level": "error"' not in host.log
    with host:
        assert hosted.get("/hosting").headers["location"] == f"{own.url}hosting"


def test_a_move_can_be_corrected_or_called_off_and_nothing_is_deleted_by_a_slip(local_host):
    local_host.add("Bray")
    aston = local_host.add("Aston", '[backup]\npassphrase = "the operator keeps this one"')
    pump, admin = add_resource(aston.site), aston.browser("admin")
    at_the_host = dict.fromkeys(("http://bray.test", "unused.bray.test"), "at this host")
    for address, reason in {"": "must be a web address", **at_the_host}.items():
        assert reason in errors_of(admin.submit("/hosting", {"address": address}))[0]
    admin.submit("/hosting", {"address": "aston.example"})
    nowhere = f"http://127.0.0.1:{free_port()}/"
    admin.submit("/hosting", {"address": nowhere})

    later = local_host.stranger()
    page = later.get(aston.site.uri)
    assert text_of(page, "//h1") == "This site has moved" and nowhere in text_of(page)
    assert "Delete" not in text_of(page)
    page = later.submit(f"{aston.site.uri}sign-in", {"name": "admin", "password": PASSWORD})
    assert errors_of(later.submit(page, button="Delete the copy")) == ["Download the backup first."]
    assert later.submit(page, button="Download the backup").content.startswith(b"PK")
    assert "does not answer at" in errors_of(later.submit(page, button="Delete the copy"))[0]

    assert "running here again" in text_of(later.submit(page, button="Start the site here again"))
    assert text_of(later.get(pump.uri), "//h1") == "Pump"
    assert errors_of(later.submit(page, button="Delete the copy")) == ["This site is not moving."]
