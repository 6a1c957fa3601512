import signal
import sqlite3
import subprocess
from contextlib import closing
from datetime import UTC, datetime

import pytest

from sierra.errors import Invalid
from sierra.features import all_parts, open_site
from sierra.site import Site
from sierra.stock.models import Resource
from sierra.storage.backups.off_disk_copy import off_disk_warning
from sierra.storage.backups.replica import note_replica
from sierra.storage.erasure import erase
from tests.support.installations import CURRENT, InstalledSite, PollingLink, released, serving
from tests.support.prerequisites import ROOT, program
from tests.support.processes import SiteProcess, free_port, wait_for
from tests.support.standby import Litestream, destroy_under_load
from tests.support.web import text_of


@pytest.fixture
def fire(network):
    site = network.create("Fire")
    with site.store.write("ann") as tx:
        for number in range(200):
            tx.add(Resource(name=f"Pump {number}"))
    return site


def seen_by(api, request):
    return api.get("/api/v1/requests", params={"uri": request}).json()["items"]


def test_a_standby_takes_over_from_a_dead_server_and_nothing_is_promised_twice(tmp_path):
    """The council runs release 0.2.0, and no other site can see what it was promised."""
    sites = [
        InstalledSite(installation, tmp_path / name, name)
        for name, installation in (("Fire", CURRENT), ("Council", released("0.2.0")), ("Merchant", CURRENT))
    ]
    with serving(*sites) as (fire, council, merchant), Litestream(fire.folder) as litestream:
        PollingLink(fire, council)
        PollingLink(fire, merchant)
        pumps = fire.post("resources", name="Pump", quantity=10)["uri"]

        def ask(requester, supplier):
            wait_for(lambda: requester.resource(pumps))
            request = requester.post(
                "requests",
                name="Flood",
                item=pumps,
                quantity=10,
                start="2031-01-01T09:00Z",
                audience="addressees",
            )
            wait_for(lambda: seen_by(supplier, request["uri"]))
            return request["uri"]

        loan = ask(council, fire.admin)

        def promise_what_the_replica_will_lack():
            wait_for(litestream.is_current)
            litestream.kill()
            fire.post("responses", request=loan, status="accepted")
            fire.post("updates", request=loan, step="dispatch")
            wait_for(lambda: council.request(loan)["state"] == "dispatched")

        destroy_under_load(fire, litestream, promise_what_the_replica_will_lack)
        standby = SiteProcess(tmp_path / "standby", port=free_port(), create=False)
        CURRENT.run(
            "restore", litestream.restore(tmp_path / "site.sqlite"), standby.folder, "--url", standby.url
        )
        with standby:
            admin = standby.api()
            assert "not yet heard from: Council, Merchant" in text_of(admin.get("/peers"))
            for peer in (council, merchant):
                (slug,) = (each["slug"] for each in peer.items("peers"))
                peer.admin.patch(f"/api/v1/peers/{slug}", json={"url": standby.url}).raise_for_status()
            wait_for(lambda: "not yet heard" not in text_of(admin.get("/peers")), what="both peers to call")
            again = {"request": ask(merchant, admin), "status": "accepted"}
            refusal = admin.post("/api/v1/responses", json=again)
            assert (refusal.status_code, "Held for promises" in refusal.text) == (409, True)

            admin.submit("/peers/lost", button="Reinstate")
            assert admin.post("/api/v1/responses", json=again).status_code == 409
            wait_for(lambda: not council.items("peers")[0]["vanished"], what="the council to have it back")
            council.post("updates", request=loan, step="receive")
            wait_for(lambda: seen_by(admin, loan)[0]["state"] == council.request(loan)["state"] == "received")
            CURRENT.run("check", standby.folder)


def test_an_erasure_leaves_the_database_and_its_log_while_litestream_reads_them(fire, tmp_path):
    with Litestream(fire.folder, ("checkpoint-interval: 1m", "checkpoint-interval: 2s")) as litestream:
        with fire.store.write("ann") as tx:
            secret = tx.add(Resource(name="Boat", description="Zebracorn"))
        wait_for(litestream.is_current)
        # Stopped, it keeps its read lock and cannot let the log start again.
        litestream.process.send_signal(signal.SIGSTOP)
        with fire.store.write("ann") as tx:
            erase(tx, secret.uri)
        assert not fire.purge()
        log = fire.folder / "site.sqlite-wal"
        size = log.stat().st_size
        assert not fire.purge()
        assert log.stat().st_size == size, "it rewrote the database again"
        litestream.process.send_signal(signal.SIGCONT)
        wait_for(fire.purge, what="the purge")
        holding = subprocess.run(
            ["grep", "-l", "Zebracorn", *fire.folder.glob("site.sqlite*")], capture_output=True
        )
        assert holding.stdout == b""

        with fire.store.write("ann") as tx:
            later = tx.add(Resource(name="Van"))
        wait_for(litestream.is_current)
        replica = litestream.restore(tmp_path / "site.sqlite")
    assert b"Zebracorn" not in replica.read_bytes()
    Site.restore(replica, tmp_path / "standby", all_parts())
    with open_site(tmp_path / "standby") as standby:
        assert standby.store.get(Resource, later.uri) == later
        assert standby.check() == []


def test_a_replica_counts_as_a_copy_elsewhere_as_of_its_newest_change(fire, clock):
    litestream = Litestream(fire.folder)
    note_replica(fire.store, litestream.config)
    assert "no copy" in off_disk_warning(fire.store, 7)
    with litestream:
        clock.now = datetime.now(UTC)
        note_replica(fire.store, litestream.config)
        assert off_disk_warning(fire.store, 7) is None
    clock.advance(days=8, minutes=1)
    note_replica(fire.store, litestream.config)
    assert "8 days old" in off_disk_warning(fire.store, 7)


def garble(file):
    content = bytearray(file.read_bytes())
    place = content.index(b'"Pump 100"')
    content[place : place + 200] = bytes(200)
    file.write_bytes(content)


def replace_with_another_programs(file):
    file.unlink()
    with closing(sqlite3.connect(file)) as other:
        other.execute("CREATE TABLE notes (text)")


def cut_short(file):
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])


@pytest.mark.parametrize("damage", [garble, cut_short, replace_with_another_programs])
def test_a_damaged_replica_is_refused_and_makes_no_site(network, fire, tmp_path, damage):
    file = network.copy(fire) / "site.sqlite"
    damage(file)
    before = file.read_bytes()
    with pytest.raises(Invalid, match="is damaged, or is not a Sierra site's database"):
        Site.restore(file, tmp_path / "standby", all_parts())
    assert not Site.exists(tmp_path / "standby")
    assert file.read_bytes() == before


def test_systemd_accepts_the_unit_and_litestream_its_configuration(tmp_path):
    unit, litestream = tmp_path / "sierra-replica.service", program("litestream")
    unit.write_text(
        (ROOT / "deploy" / unit.name).read_text().replace("/usr/local/bin/litestream", litestream)
    )
    verdict = subprocess.run([program("systemd-analyze"), "verify", unit], capture_output=True, text=True)
    assert (verdict.returncode, verdict.stderr) == (0, "")
    listing = [litestream, "databases", "-config", ROOT / "deploy/litestream.yml"]
    assert "sftp" in subprocess.run(listing, capture_output=True, text=True, check=True).stdout
