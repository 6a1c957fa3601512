import os
import pty
import subprocess
import zipfile

import pyrage
import pytest

from sierra.features import open_site
from sierra.stock.models import Resource
from sierra.storage.backups.archive import unpack
from sierra.storage.backups.schedule import BackupSchedule
from sierra.storage.erasure import erase
from tests.support.prerequisites import program
from tests.support.sites import MARKER, files_holding
from tests.support.storage import add

PASSPHRASE = "five sandbags by the gate"


@pytest.fixture
def passphrase(monkeypatch):
    monkeypatch.setenv("SIERRA_BACKUP_PASSPHRASE", PASSPHRASE)


def test_only_its_passphrase_opens_an_encrypted_backup(
    site, store, tmp_path, command, monkeypatch, passphrase
):
    pump, file, new = add(store, "Pump"), tmp_path / "backup.age", tmp_path / "new"
    assert "Only its passphrase" in command("backup", site.folder, file).out
    (tmp_path / "cut.age").write_bytes(file.read_bytes()[:-9])
    assert "cut short" in command("restore", tmp_path / "cut.age", new).err
    monkeypatch.setenv("SIERRA_BACKUP_PASSPHRASE", "not this one, surely")
    assert "not the passphrase" in command("restore", file, new).err
    monkeypatch.delenv("SIERRA_BACKUP_PASSPHRASE")
    assert "Set SIERRA_BACKUP_PASSPHRASE" in command("restore", file, new).err
    assert not new.exists()
    monkeypatch.setenv("SIERRA_BACKUP_PASSPHRASE", PASSPHRASE)
    assert command("restore", file, new).code == 0
    with open_site(new) as restored:
        assert restored.store.find(Resource, pump.uri) == pump


def test_scheduled_backups_are_opened_by_age_and_reached_by_erasure(site, store, tmp_path, passphrase):
    leak = add(store, "Leak", description=MARKER)
    file = BackupSchedule(store).back_up_now()
    assert [each.path for each in BackupSchedule(store).kept()] == [file]
    # age takes a passphrase only from a terminal.
    keyboard, terminal = pty.openpty()
    os.write(keyboard, f"{PASSPHRASE}\n".encode())
    opening = [
        program("setsid"),
        "--ctty",
        "--wait",
        program("age"),
        "--decrypt",
        "-o",
        tmp_path / "plain.zip",
        file,
    ]
    subprocess.run(opening, stdin=terminal, check=True, timeout=120)
    os.close(keyboard), os.close(terminal)
    with zipfile.ZipFile(tmp_path / "plain.zip") as archive:
        assert MARKER.encode() in archive.read("site.sqlite")

    with store.write("ann") as tx:
        erase(tx, leak.uri)
    assert site.purge()
    (opened := tmp_path / "opened").mkdir()
    unpack(file, opened, PASSPHRASE)
    assert (file.read_bytes()[:3], files_holding(opened, MARKER)) == (b"age", [])


def test_a_backup_that_was_encrypted_as_text_is_restored(site, tmp_path, command, monkeypatch):
    plain, text = tmp_path / "backup.zip", tmp_path / "backup.txt"
    command("backup", site.folder, plain)
    text.write_bytes(pyrage.passphrase.encrypt(plain.read_bytes(), PASSPHRASE, armored=True))
    monkeypatch.setenv("SIERRA_BACKUP_PASSPHRASE", PASSPHRASE)
    assert command("restore", text, tmp_path / "new").code == 0


def test_a_short_passphrase_is_refused(site, tmp_path, command, monkeypatch):
    monkeypatch.setattr("sys.stdin.readline", lambda: "short\n")
    assert "at least 12" in command("backup", site.folder, tmp_path / "backup", "--encrypt").err
    monkeypatch.setenv("SIERRA_BACKUP_PASSPHRASE", "short")
    assert "at least 12 characters" in command("backup", site.folder, tmp_path / "backup").err
