import shutil
from io import BytesIO

import pytest

from sierra.errors import Conflict
from sierra.federation.bundles.export_bundle import export_bundle
from sierra.federation.bundles.import_bundle import import_bundle
from sierra.federation.incarnations import awaited_peers, note_incarnations, own_incarnation
from sierra.federation.keys import rotate_key
from sierra.storage.restoration import note_start, restoration_of
from tests.support.exchange import Desk
from tests.support.network import link, names_at

WARNING = "has not yet heard from: Council."


def carry(writer, reader):
    file = BytesIO()
    export_bundle(writer.store, link(writer, reader), file, "ann")
    return import_bundle(reader.store, file, "ann")


def test_whoever_promises_is_warned_until_each_peer_has_been_heard_from(town):
    town.back_up()
    town.restore(settle=False)
    town.network.partition(town.fire.site, town.council.site)
    request = town.ask(town.merchant, town.pump, 1)
    forms = (f"/{kind}/new?item={town.pump.uri}" for kind in ("offers", "requests"))
    for path in ("/", "/peers", f"/copy?uri={request.uri}", *forms):
        assert WARNING in town.page(path, "member")
    answer = (
        town.web()
        .api("member")
        .post("/api/v1/responses", json={"request": request.uri, "status": "accepted"})
    )
    assert WARNING in answer.json()["warnings"][0]
    town.network.heal()
    town.network.settle()
    assert "not yet heard" not in town.page("/", "member")


def test_a_peer_is_not_heard_from_until_it_has_told_all(town):
    town.back_up()
    for _loan in range(8):
        town.lend(town.pump, 1)
    town.restore(settle=False)
    while "Council" in [peer.name for peer in awaited_peers(town.fire.store)]:
        town.network.poll(town.council.site, town.fire.site, rounds=1)
    assert town.fire.free(town.pump) == 2


def test_an_administrator_can_stop_waiting_for_a_peer_and_it_is_still_believed_later(town):
    town.back_up()
    town.lend(town.pump, 10)
    town.restore(settle=False)
    town.network.partition(town.fire.site, town.council.site)
    town.press("Stop waiting for them")
    assert "not yet heard" not in town.page("/")
    town.network.heal()
    town.network.settle()
    assert town.fire.free(town.pump) == 0


def test_bundles_tell_a_restored_site_all_that_polls_do(town):
    town.back_up()
    town.lend(town.pump, 10)
    town.restore(settle=False)
    assert "send them a bundle" in carry(town.council, town.fire).message
    assert "send them a bundle" in town.page()
    assert len(awaited_peers(town.fire.store)) == 2
    carry(town.fire, town.council)
    town.network.clock.advance(minutes=1)
    said = carry(town.council, town.fire).message
    assert ("send them a bundle" in said, "things to settle" in said) == (False, True)
    assert [peer.name for peer in awaited_peers(town.fire.store)] == ["Merchant"]
    assert town.fire.free(town.pump) == 0


def take_over(town):
    """The fire service moves to a new server, which only the council follows. Returns the old one's folder."""
    town.back_up()
    old = town.fire.site.folder
    town.network.stop(town.fire.site)
    direct = link(town.council, town.fire).direct
    town.fire = Desk.at(town.network.restore(town.backup, "http://standby.test/" if direct else None))
    if direct:
        town.network.follow(town.council.site, town.fire.site)
    town.network.settle()
    return old


def test_an_old_server_that_returns_learns_of_the_new_one_and_stops_promising(either_town):
    town = either_town
    folder = take_over(town)
    town.lend(town.pump, 10)
    old = Desk.at(town.network.open(folder))
    request = town.ask(town.merchant, town.pump, 10)
    with pytest.raises(Conflict, match="has heard from a later copy of this site"):
        old.answer(request)
    assert "later copy" in town.page("/", "member", old)
    assert not restoration_of(town.fire.store).superseded
    old.stock("Ghost")
    town.network.settle()
    assert "Ghost" not in names_at(town.merchant, old) + names_at(town.council, old)
    assert link(town.council, town.fire).claimed_address is None


@pytest.mark.parametrize("way", ["it polls", "it is polled", "bundle"])
def test_any_one_contact_with_any_peer_is_enough(town, way):
    old = Desk.at(town.network.open(take_over(town)))
    if way == "bundle":
        rotate_key(old.store)
    if way == "it polls":
        town.network.poll(old.site, town.council.site, rounds=1)
    elif way == "it is polled":
        town.network.poll(town.merchant.site, old.site, rounds=1)
        assert "An earlier copy of it answers" in link(town.merchant, old).error
    else:
        carry(town.council, old)
    assert restoration_of(old.store).superseded


def test_an_administrator_can_keep_the_old_copy_and_then_the_other_stops(town):
    folder = take_over(town)
    town.lend(town.pump, 10)
    old = Desk.at(town.network.open(folder))
    town.network.settle()
    town.press("Keep this copy", old)
    assert restoration_of(town.fire.store).superseded
    town.network.follow(town.council.site, old.site)
    town.network.settle()
    assert "Held until you decide: Pump × 10" in town.page(desk=old)


def test_a_peer_cannot_make_up_a_later_incarnation(town):
    town.back_up()
    town.restore()
    number, signature = own_incarnation(town.fire.store).split()
    note_incarnations(town.fire.store, link(town.fire, town.council), None, f"{int(number) + 1} {signature}")
    assert not restoration_of(town.fire.store).superseded


def test_a_second_restore_from_the_same_backup_is_later_than_the_first(town):
    town.back_up()
    town.restore()
    town.lend(town.pump, 10)
    town.restore()
    assert not restoration_of(town.fire.store).superseded
    assert town.fire.free(town.pump) == 0


def test_a_copy_of_a_folder_starts_an_incarnation_and_a_restart_does_not(network, tmp_path):
    site = network.create("Fire")
    for _start in range(2):
        note_start(site.store)
        site = network.restart(site)
    assert restoration_of(site.store).incarnation == 0
    copy = network.open(shutil.copytree(site.folder, tmp_path / "copy"))
    note_start(copy.store)
    assert restoration_of(copy.store).origin == "copied"
    assert restoration_of(copy.store).incarnation > 0
