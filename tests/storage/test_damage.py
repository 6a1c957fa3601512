import asyncio
import os
import random
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from sierra.accounts.users import all_users
from sierra.features import all_parts, open_site
from sierra.federation.keys import site_key
from sierra.records.audience import SITE_ITSELF
from sierra.site import Site
from sierra.stock.models import Resource
from sierra.storage.database import PAGE_SIZE
from sierra.storage.erasure import erase
from sierra.storage.recovery.sqlite_file import SqliteFile
from sierra.storage.restoration import Origin, restoration_of
from tests.support import garbling
from tests.support.garbling import overwrite, pages_of, rows_in
from tests.support.sites import MARKER, files_holding
from tests.support.storage import add
from tests.support.web import Client, InProcess, Web, text_of

NOISE = random.Random(1).randbytes(PAGE_SIZE)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return garbling.make_site(tmp_path_factory.mktemp("sound"))


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "site")


def garble_text(folder, table, text):
    """Garble the first row of a table that holds this text."""
    content = (folder / "site.sqlite").read_bytes()
    for page in pages_of(folder, table):
        if (offset := content[(page - 1) * PAGE_SIZE : page * PAGE_SIZE].find(text.encode())) >= 0:
            return overwrite(folder, page, offset, b"\xff" * len(text))
    raise AssertionError(f"{table} does not hold {text}")


@pytest.mark.parametrize("seed", range(8))
def test_a_garbled_page_ends_in_a_sound_site_and_a_true_account(original, tmp_path, seed):
    garbling.run(original, tmp_path / "site", seed)


@pytest.mark.parametrize("page_size", [4096, PAGE_SIZE])
@pytest.mark.parametrize("lost_bytes", [0, 100])
def test_the_file_reader_agrees_with_sqlite_even_with_no_header(tmp_path, page_size, lost_bytes):
    chance = random.Random(1)
    rows = [
        (
            chance.randrange(-(2**63), 2**63) >> chance.randrange(64),
            chance.random(),
            "é" * size,
            bytes(size),
            None,
        )
        for size in (*range(0, 3000, 7), 50_000)
    ]
    with closing(sqlite3.connect(tmp_path / "file")) as database, database:
        database.execute(f"PRAGMA page_size={page_size}")
        database.execute("CREATE TABLE plain (a, b, c, d, e)")
        database.execute("CREATE TABLE keyed (a, b, c, d, e, PRIMARY KEY (a, b)) WITHOUT ROWID")
        for table in ("plain", "keyed"):
            database.executemany(f"INSERT INTO {table} VALUES (?, ?, ?, ?, ?)", rows)
    with (tmp_path / "file").open("r+b") as file:
        file.write(bytes(lost_bytes))
        file.seek(0)
        reader = SqliteFile(file)
        for root in (2, 3):
            assert sorted(tuple(row.values) for row in reader.rows(reader.tree(root))) == sorted(rows)


def test_with_a_damaged_index_pages_and_health_say_so_a_backup_works_and_rebuild_loses_nothing(
    folder, tmp_path, command, clock, portal
):
    before = rows_in(folder)
    for page in pages_of(folder, "records")[1:]:
        overwrite(folder, page, 0, NOISE[:200])
    with open_site(folder, clock) as site:
        web = Web(site, portal)
        browser = Client(
            transport=InProcess(web.app, portal, raise_app_exceptions=False),
            base_url=site.uri,
            headers={"Accept": "text/html"},
            cookies=web.browser("admin").cookies,
        )
        for answer in (
            failed := browser.get("/resources?view=lines&q=pump"),
            browser.get("/healthz"),
            browser.get("/"),
        ):
            assert "database is damaged" in answer.text and "sierra rebuild" in answer.text
        assert (failed.headers["Connection"], browser.get("/healthz").status_code) == ("close", 503)
    assert "sierra rebuild" in command("check", folder).err
    assert command("backup", folder, tmp_path / "backup.zip").code == 0
    assert "Nothing is lost" in command("rebuild", folder).out
    assert (rows_in(folder)["journal"], command("check", folder).code) == (before["journal"], 0)


def test_a_running_site_finds_damage_that_no_page_has_met(folder, clock, portal):
    garble_text(folder, "journal", "Heavy. Heavy.")
    with open_site(folder, clock) as site:
        reports = []
        asyncio.run(site.damage.run(lambda: reports.append("damaged")))
        home = text_of(Web(site, portal).browser("admin").get("/"))
    assert (reports, "database is damaged. Stop the site and run" in home) == (["damaged"], True)


def test_a_damaged_journal_is_not_backed_up(folder, tmp_path, command):
    garble_text(folder, "journal", "Heavy. Heavy.")
    code, _out, said = command("backup", folder, tmp_path / "backup.zip")
    assert (code, "sierra rebuild" in said, (tmp_path / "backup.zip").exists()) == (1, True, False)


@pytest.mark.parametrize("tree", ["journal", "journal_by_uri", "sqlite_master"])
def test_a_lost_root_page_loses_nothing(folder, tree):
    before = rows_in(folder)
    overwrite(folder, pages_of(folder, tree)[0], 0, NOISE)
    assert (Site.rebuild(folder, all_parts()).is_full, rows_in(folder)["journal"]) == (
        True,
        before["journal"],
    )


def test_a_lost_entry_comes_back_from_the_backup(folder, command):
    before = rows_in(folder)
    garble_text(folder, "journal", "Sandbags")
    said = command("rebuild", folder).out
    assert ("Nothing is lost" in said, "from the newest backup: 1" in said) == (True, True)
    assert rows_in(folder)["journal"] == before["journal"]


def test_a_record_whose_last_change_is_lost_does_not_become_public_again(folder, command):
    garble_text(folder, "journal", "Old pump 3")
    said = command("rebuild", folder).out
    with open_site(folder) as site:
        [pump] = [each for each in site.store.select(Resource, SITE_ITSELF) if each.name == "Old pump 3"]
    assert (pump.audience, f"who last changed them, and when, is lost:\n  {pump.uri}" in said) == (
        "private",
        True,
    )


def test_a_record_that_is_lost_everywhere_is_named(folder, command):
    for table in ("journal", "records"):
        garble_text(folder, table, '"Pump 1"')
    assert (
        "Check each, and enter it again:\n  http://aston.test/resource/pump-1-"
        in command("rebuild", folder).out
    )


@pytest.mark.parametrize("can_write", [True, False])
def test_a_long_list_of_losses_is_shortened_only_if_a_file_holds_it_all(folder, command, can_write):
    with open_site(folder) as site:
        boats = [add(site.store, f"Boat {number}", description=f"Hull {number:02}") for number in range(13)]
    for number in range(13):
        garble_text(folder, "journal", f"Hull {number:02}")
    if not can_write:
        (folder / "losses.txt").mkdir()
    said = command("rebuild", folder).out
    assert sum(boat.uri in said for boat in boats) == (10 if can_write else 13)
    if can_write:
        assert f"and 3 more, listed in {folder / 'losses.txt'}" in said
        assert all(boat.uri in (folder / "losses.txt").read_text() for boat in boats)


@pytest.mark.parametrize("backup", [True, False])
def test_lost_preferences_come_from_the_backup_or_else_the_site_is_closed(folder, command, backup):
    with open_site(folder) as site:
        key = site_key(site.store).public
    if not backup:
        shutil.rmtree(folder / "backups")
    overwrite(folder, pages_of(folder, "preferences")[0], 0, NOISE)
    assert "Look through Settings" in command("rebuild", folder).out
    with open_site(folder) as site:
        assert site.uri == "http://aston.test/"
        assert (site_key(site.store).public == key, site.store.profile.closed) == (backup, not backup)


def test_lost_users_leave_no_tokens_and_a_way_back_in(folder, command):
    overwrite(folder, pages_of(folder, "users")[0], 0, NOISE)
    assert f"sierra password {folder} admin" in command("rebuild", folder).out
    with open_site(folder) as site:
        assert [(user.name, user.id) for user in all_users(site.store)] == [("admin", 2)]
    assert rows_in(folder)["tokens"] == set()


def test_writes_that_are_only_in_the_log_are_recovered(folder, tmp_path, command):
    page = pages_of(folder, "journal")[3]
    with open_site(folder) as site:
        boat = add(site.store, "Boat")
        crashed = shutil.copytree(folder, tmp_path / "crashed")
    for number in (1, page):
        overwrite(crashed, number, 0, NOISE[:200])
    assert command("rebuild", crashed).code == 0
    with open_site(crashed) as site:
        assert site.store.find(Resource, boat.uri) == boat


def test_an_erasure_reaches_the_damaged_copy(folder, command):
    with open_site(folder) as site:
        leak = add(site.store, "Leak", description=MARKER)
    garble_text(folder, "records", "Heavy. Heavy.")
    assert "damaged.sqlite" in command("rebuild", folder).out
    with open_site(folder) as site:
        with site.store.write("ann") as tx:
            erase(tx, leak.uri)
        assert site.purge()
    assert files_holding(folder, MARKER) == []


def test_a_file_that_holds_no_site_is_left_as_it_is(tmp_path, command):
    (tmp_path / "site.sqlite").write_bytes(NOISE * 3)
    assert "sierra rebuild" in command("check", tmp_path).err
    assert "Restore a backup" in command("rebuild", tmp_path).err
    assert (tmp_path / "site.sqlite").read_bytes() == NOISE * 3


@pytest.mark.parametrize("share", [0.6, 0.8, 0.95])
def test_a_database_that_was_cut_short_owns_up_to_its_loss_and_asks_its_peers(folder, command, share):
    before, file = rows_in(folder), folder / "site.sqlite"
    last_kept = int(max(pages_of(folder, "journal")) * share)
    os.truncate(file, last_kept * PAGE_SIZE)
    assert "Nothing is lost" not in command("rebuild", folder).out
    # An entry that is put back from an index has lost its time and author.
    assert {row[:10] for row in rows_in(folder)["journal"]} < {row[:10] for row in before["journal"]}
    with open_site(folder) as site:
        assert (restoration_of(site.store).origin, site.check()) == (Origin.REBUILT, [])


@pytest.mark.parametrize("lose", [Path.unlink, lambda file: file.write_bytes(b"")])
def test_a_folder_that_has_lost_its_database_is_restored_and_not_started_afresh(folder, command, lose):
    lose(folder / "site.sqlite")
    for verb, *options in (["serve"], ["check"], ["rebuild"], ["init", "--name", "A", "--url", "a.test"]):
        assert f"sierra restore FILE {folder}" in command(verb, folder, *options).err
    assert command("restore", *(folder / "backups").iterdir(), folder).code == 0
    assert command("check", folder).code == 0
