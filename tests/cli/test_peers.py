import gzip
from datetime import UTC, datetime, timedelta

from sierra.federation.peers import all_peers, update_peer
from tests.support.people import Centre
from tests.support.processes import wait_for


def test_a_partner_is_marked_listed_and_dropped(command, pair):
    aston, bham = pair
    assert command("peers", "set", aston.folder, bham.uri).code == 2
    assert command("peers", "set", aston.folder, bham.uri, "--partner").code == 0
    listed = command("peers", "list", aston.folder).out
    assert listed.split("\t")[:4] == ["Bham", bham.uri, "Up to date", "Partner"]
    assert command("unsubscribe", aston.folder, bham.uri).out == "Unsubscribed from Bham.\n"
    assert all_peers(aston.store) == []


def test_a_peers_words_cannot_steer_the_terminal(command, pair):
    aston, bham = pair
    with aston.store.write("test"):
        update_peer(aston.store, bham.uri, error="Busy\x1b[2J\nCoventry\tUp to date")
    assert command("peers", "list", aston.folder).out.endswith("\tBusy [2J Coventry Up to date\n")


def test_an_invitation_is_accepted_by_its_fingerprint(command, serve):
    aston, bham = serve("Aston"), serve("Bham")
    command("subscribe", bham.folder, aston.url)
    fingerprint = command("key", bham.folder).out.strip()
    wait_for(lambda: f"Invitation\t{fingerprint}" in command("peers", "list", aston.folder).out)
    assert command("peers", "accept", aston.folder, fingerprint).out == "Subscribed to Bham.\n"


def test_a_stopped_sites_bundle_holds_nobody_whose_record_has_expired(command, network, clock, tmp_path):
    clock.now = datetime.now(UTC) - timedelta(days=30)
    aston, bham = (network.create(name, sections=["people"]) for name in ("Aston", "Bham"))
    network.connect(aston, bham, partner=True)
    for name, days in (("Amina", 7), ("Glenys", 70)):
        Centre(aston).register(name, audience="partners", expires=clock.now + timedelta(days=days))
    assert (
        command("bundle", "export", aston.folder, tmp_path / "bundle", "--for", bham.uri, "--unsealed").code
        == 0
    )
    content = gzip.decompress((tmp_path / "bundle").read_bytes())
    assert (b"Amina" in content, b"Glenys" in content) == (False, True)


def test_a_peer_is_found_by_a_name_that_no_other_has(command, network, pair, tmp_path):
    export = "bundle", "export", pair[0].folder, tmp_path / "bundle", "--for", "bham"
    assert command(*export).out.startswith("Wrote a bundle for Bham")
    namesake = network.subscribe(pair[0], network.create("Coventry"))
    update_peer(pair[0].store, namesake.uri, name="Bham")
    assert "Several peers are called bham" in command(*export).err
