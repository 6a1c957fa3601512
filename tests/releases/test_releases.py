"""What each release stored opens, whole, in this one. The folders are written by `make.py`."""

import json
import shutil
import tarfile
from pathlib import Path

import pytest

from sierra.features import all_parts, open_site
from sierra.site import Site
from sierra.storage import schema
from tests.releases.contents import contents, differences
from tests.support.sites import restore_site
from tests.support.storage import NAMES, add
from tests.support.web import PASSWORD, Web, text_of

RELEASES = sorted(Path(__file__).parent.glob("sierra-*.tar.xz"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def kept(request, tmp_path):
    with tarfile.open(request.param) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path)
    return json.loads((tmp_path / "expected.json").read_text())


def test_some_release_has_been_kept():
    assert RELEASES


@pytest.mark.parametrize("way", ["opened", "rebuilt", "restored"])
def test_nothing_is_lost(kept, tmp_path, clock, way):
    if way == "restored":
        shutil.rmtree(tmp_path / "site")
        restore_site(tmp_path / "backup.zip", tmp_path / "site")
    if way == "rebuilt":
        assert Site.rebuild(tmp_path / "site", all_parts(), clock) is None
    with open_site(tmp_path / "site", clock) as site:
        assert differences(kept["contents"], contents(site.store)) == []
        assert site.check() == []


def test_its_users_sign_in_read_query_and_write(kept, tmp_path, clock, portal):
    with open_site(tmp_path / "site", clock) as site:
        web = Web(site, portal)
        browser = web.browser()
        browser.submit("/sign-in", {"name": "admin", "password": PASSWORD})
        assert "Bham" in text_of(browser.get("/peers"))
        own = [uri for uri in kept["contents"]["records"] if uri.startswith(site.uri)]
        assert [uri for uri in own if browser.get(uri).status_code != 200] == []
        add(site.store, "New boat")
        names = web.api().get(
            "/sparql", params={"query": NAMES}, headers={"Authorization": f"Bearer {kept['token']}"}
        )
        assert ("Big van" in names.text, "New boat" in names.text) == (True, True)


def test_a_later_format_migrates_the_folder_once(kept, tmp_path, clock, monkeypatch):
    current = schema.FORMAT_VERSION
    monkeypatch.setattr(schema, "FORMAT_VERSION", current + 1)
    monkeypatch.setitem(
        schema.MIGRATIONS, current, lambda database: database.execute("CREATE TABLE later (x)")
    )
    for _opening in range(2):
        with open_site(tmp_path / "site", clock) as site:
            assert site.store.database.rows("SELECT * FROM later") == []
            assert differences(kept["contents"], contents(site.store)) == []


def test_a_lost_field_is_noticed_and_a_new_one_is_not():
    assert differences({"a": [{"b": 1}]}, {"a": [{"c": 2}], "d": 3}) == ["/a/0/b: 1 became None"]
