from sierra.features import open_site
from tests.support.sites import restore_site
from tests.support.storage import add
from tests.support.web import document, errors_of, text_of


def test_an_administrator_makes_and_downloads_a_backup_that_restores(web, store, tmp_path):
    pump, browser = add(store, "Pump"), web.browser("admin")
    assert "no backup yet" in text_of(browser.get("/backups"))
    page = browser.submit("/backups", button="Back up now")
    assert "no copy of this site off its disk" in text_of(page)
    [link] = document(page).xpath("//tbody//a/@href")
    assert web.browser("carer").get(link).status_code == 403
    (tmp_path / "download.zip").write_bytes(browser.get(link).content)
    restore_site(tmp_path / "download.zip", tmp_path / "again")
    with open_site(tmp_path / "again") as again:
        assert again.store.entry(pump.uri) == store.entry(pump.uri)


def test_only_backups_can_be_downloaded(web):
    for name in ("site.sqlite", "..%2Fsite.sqlite"):
        assert web.browser("admin").get(f"/backups/{name}").status_code == 404


def test_a_failure_is_shown_and_stays_on_the_page_and_at_home(web, tmp_path, monkeypatch):
    monkeypatch.setenv("SIERRA_BACKUP_FOLDER", str(tmp_path / "unmounted" / "backups"))
    browser = web.browser("admin")
    assert "unmounted" in errors_of(browser.submit("/backups", button="Back up now"))[0]
    for path in ("/backups", "/"):
        assert "The last backup failed" in text_of(browser.get(path))
