import errno
import json
import random
import threading
import zipfile

import pytest

from sierra.errors import Conflict, Invalid
from sierra.features import open_site
from sierra.federation.keys import site_key
from sierra.records.audience import SITE_ITSELF
from sierra.stock.models import Resource
from sierra.storage.backups import create
from sierra.storage.backups.create import back_up
from sierra.storage.restoration import Restoration
from tests.support.sites import restore_site
from tests.support.storage import add, add_copy


@pytest.fixture
def backup(store, tmp_path):
    add(store, "Pump")
    back_up(store, tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


def rewrite(file, **changes):
    with zipfile.ZipFile(file) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, changes.get(name.partition(".")[0], bytes)(content))


def test_a_restored_site_has_its_records_history_copies_and_settings(site, store, tmp_path, clock):
    pump = add(store, "Pump", audience="private")
    with store.write("bob") as tx:
        tx.put(pump.changed(name="Big pump"))
    add_copy(store, "Boat")
    (site.folder / "sierra.toml").write_text("[query]\ndeadline = 3\n")
    back_up(store, tmp_path / "backup.zip")

    restore_site(tmp_path / "backup.zip", tmp_path / "again")

    with open_site(tmp_path / "again") as again:
        assert list(again.store.journal.after()) == list(store.journal.after())
        assert [each.name for each in again.store.select(Resource, SITE_ITSELF)] == ["Big pump", "Boat"]
        assert again.store.preferences.load(Restoration).backup_made == clock()
        assert again.check() == []
        assert again.queries.settings.deadline == 3


def test_a_site_restored_at_a_new_address_keeps_its_uris_and_its_key(store, backup, tmp_path):
    restore_site(backup, tmp_path / "moved", "https://Elsewhere.test/aston")
    with open_site(tmp_path / "moved") as moved:
        assert moved.store.profile.address == "https://elsewhere.test/aston/"
        assert site_key(moved.store).public == site_key(store).public
        assert add(moved.store, "Van").uri.startswith("http://aston.test/resource/van-")


def test_a_backup_made_under_writes_holds_each_write_whole_or_not_at_all(store, tmp_path):
    started, done = threading.Event(), threading.Event()

    def write_pairs():
        while not done.is_set():
            with store.write("ann") as tx:
                tx.add(Resource(name="Pump"))
                tx.add(Resource(name="Hose"))
            started.set()

    writer = threading.Thread(target=write_pairs)
    writer.start()
    try:
        started.wait(60)
        back_up(store, tmp_path / "backup.zip")
    finally:
        done.set()
        writer.join()
    restore_site(tmp_path / "backup.zip", tmp_path / "again")
    with open_site(tmp_path / "again") as again:
        names = [each.name for each in again.store.select(Resource, SITE_ITSELF)]
    assert names.count("Pump") == names.count("Hose") > 0


def test_a_folder_given_as_the_backup_is_refused_with_what_to_name_instead(tmp_path):
    with pytest.raises(Invalid, match="litestream restore"):
        restore_site(tmp_path, tmp_path / "again")
    assert not (tmp_path / "again").exists()


def test_neither_a_site_nor_another_kind_of_file_is_overwritten(site, store, backup, tmp_path):
    with pytest.raises(Conflict, match="There is a site"):
        restore_site(backup, site.folder)
    with zipfile.ZipFile(tmp_path / "stock.xlsx", "w") as workbook:
        workbook.writestr("sheet.xml", "<sheet/>")
    for precious in (site.folder / "site.sqlite", tmp_path / "stock.xlsx", tmp_path):
        with pytest.raises(Conflict, match="not an earlier backup"):
            back_up(store, precious)
    assert back_up(store, backup).site == store.uri


def test_a_backup_to_another_disk_needs_no_room_on_the_sites_own(store, tmp_path, monkeypatch):
    def no_room(_folder):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(create, "scratch", no_room)
    back_up(store, tmp_path / "backup.zip")
    assert restore_site(tmp_path / "backup.zip", tmp_path / "again").name == "Aston"
    assert {path.name for path in tmp_path.iterdir()} == {"site", "again", "backup.zip"}


def test_a_file_that_cannot_be_reached_is_named(store, tmp_path):
    with pytest.raises(Invalid, match=r"nowhere.*No such file"):
        back_up(store, tmp_path / "nowhere" / "backup.zip")
    with pytest.raises(Invalid, match=r"none\.zip.*No such file"):
        restore_site(tmp_path / "none.zip", tmp_path / "again")


def test_a_cut_or_damaged_backup_is_refused_and_leaves_no_site(backup, tmp_path):
    whole, chance = backup.read_bytes(), random.Random(1)
    spoilt = [b"", b"name,quantity\n", *(whole[: chance.randrange(len(whole))] for _ in range(10))]
    for place in (chance.randrange(100, len(whole) - 400) for _ in range(20)):
        spoilt.append(whole[:place] + chance.randbytes(60) + whole[place + 60 :])
    for content in spoilt:
        backup.write_bytes(content)
        with pytest.raises(Invalid, match="is damaged, or is not a Sierra backup"):
            restore_site(backup, tmp_path / "again")
        assert not (tmp_path / "again").exists()


def test_an_altered_database_is_noticed(backup, tmp_path):
    rewrite(backup, site=lambda content: content.replace(b"Pump", b"Dump"))
    with pytest.raises(Invalid, match=r"site\.sqlite has been altered"):
        restore_site(backup, tmp_path / "again")


def test_a_backup_from_a_newer_release_is_refused(backup, tmp_path):
    rewrite(backup, manifest=lambda content: json.dumps(json.loads(content) | {"format": 2}))
    with pytest.raises(Conflict, match="newer Sierra"):
        restore_site(backup, tmp_path / "again")


def test_a_backup_to_a_folder_gets_a_name_of_its_own(site, tmp_path, command):
    (stick := tmp_path / "stick").mkdir()
    said = command("backup", site.folder, stick).out
    [file] = stick.iterdir()
    assert (str(file) in said, command("restore", file, tmp_path / "again").code) == (True, 0)


def test_restore_says_which_comes_first_and_what_a_new_address_calls_for(backup, tmp_path, command):
    assert "Name the backup first" in command("restore", tmp_path / "new", backup).err
    said = command("restore", backup, tmp_path / "new", "--url", "https://elsewhere.test").out
    assert "Its address is now https://elsewhere.test/. Ask each peer" in said
