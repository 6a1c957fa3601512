import tempfile
from pathlib import Path

import pytest

from sierra.storage.backups.create import back_up
from sierra.storage.backups.off_disk_copy import off_disk_copy_age, on_same_disk
from sierra.storage.backups.schedule import BackupSchedule
from tests.support.web import text_of

NO_COPY = "There is no copy of this site off its disk"


@pytest.fixture
def other_disk(site):
    parent = next(
        (
            each
            for each in map(Path, ("/dev/shm", "/var/tmp"))
            if each.is_dir() and not on_same_disk(each, site.folder)
        ),
        None,
    )
    if parent is None:
        pytest.skip("needs a second file system")
    with tempfile.TemporaryDirectory(dir=parent) as folder:
        yield Path(folder)


def test_administrators_are_told_until_there_is_a_recent_copy_elsewhere(web, store, clock, other_disk):
    BackupSchedule(store).back_up_now()
    assert NO_COPY in text_of(web.browser("admin").get("/"))
    assert NO_COPY not in text_of(web.browser("member").get("/"))
    assert "sierra_off_disk_copy_age_seconds +Inf" in web.api("admin").get("/metrics").text
    back_up(store, other_disk / "backup.zip")
    assert "off its disk" not in text_of(web.browser("admin").get("/"))
    clock.advance(days=8)
    assert "off its disk is 8 days old" in text_of(web.browser("admin").get("/"))
    assert "sierra_off_disk_copy_age_seconds 691200" in web.api("admin").get("/metrics").text


def test_a_download_counts_with_the_age_of_its_backup(web, store, clock):
    file = BackupSchedule(store).back_up_now()
    clock.advance(days=2)
    web.browser("admin").get(f"/backups/{file.name}").raise_for_status()
    assert off_disk_copy_age(store).days == 2


def test_a_copy_by_another_program_can_be_noted(site, store, clock, command):
    assert "no backup yet" in command("copied", site.folder).err
    clock.advance(days=-5000)
    BackupSchedule(store).back_up_now()
    assert (command("copied", site.folder).code, off_disk_copy_age(store).days) == (0, 0)
