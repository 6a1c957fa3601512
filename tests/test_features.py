"""The optional sections really are optional."""

import shutil

import pytest

from sierra.features import FEATURES, all_parts
from sierra.storage.schema import derived_signature
from tests.support.installations import CURRENT, InstalledSite, PollingLink, serving
from tests.support.prerequisites import ROOT


def without(section, copy):
    for folder in ("sierra", "templates", "static", "ontologies"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns(section))
    return CURRENT.with_env(PYTHONPATH=str(copy))


@pytest.mark.parametrize(
    ("section", "path"), [("directory", "activities"), ("people", "people"), ("edxl", "edxl")]
)
def test_sites_complete_an_exchange_with_a_sections_folder_deleted(tmp_path, section, path):
    installation = without(section, tmp_path / "copy")
    sites = [InstalledSite(installation, tmp_path / name, name) for name in ("Council", "Fire")]
    with serving(*sites) as (council, fire):
        assert not [each for each in council.admin.get("/openapi.json").json()["paths"] if f"/{path}" in each]
        link, bags = (
            PollingLink(council, fire),
            fire.post("resources", name="Bags", quantity=9, consumable=True),
        )
        link.until(lambda: council.resource(bags["uri"]))
        uri = council.post("requests", name="Flood", item=bags["uri"], start="2030-01-01T00:00:00Z")["uri"]
        link.until(lambda: fire.request(uri))
        fire.post("responses", request=uri, status="accepted")
        fire.post("updates", request=uri, step="dispatch")
        link.until(lambda: council.request(uri)["state"] == "dispatched")
        council.post("updates", request=uri, step="receive")
        link.until(lambda: fire.request(uri)["state"] == "closed")
        for page in ("/", uri, "/requests/new", "/resources", "/import/resources", "/settings"):
            assert council.admin.get(page, headers={"Accept": "text/html"}).status_code == 200, page


def test_every_folder_with_a_part_or_pages_is_in_the_list():
    declaring = {
        path.parent.name for name in ("storage_part", "feature") for path in ROOT.glob(f"sierra/*/{name}.py")
    }
    assert declaring - {"web"} == set(FEATURES)


def test_the_order_of_the_parts_causes_no_rebuilding_of_indexes():
    assert derived_signature(all_parts()) == derived_signature(all_parts()[::-1])
