import pytest
import rdflib

from sierra.features import open_site
from tests.support.processes import SiteProcess, sierra, wait_for
from tests.support.sites import MARKER, files_holding
from tests.support.storage import NAMES, PEER, add, add_copy


def test_a_running_site_is_backed_up_checked_erased_from_and_moved(tmp_path, command):
    with SiteProcess(tmp_path / "site") as old:
        with open_site(old.folder) as site:
            pump, leak = add(site.store, "Pump"), add(site.store, "Leak", description=MARKER)
        api = old.api()
        assert "Leak" in api.get("/sparql", params={"query": NAMES}).text
        assert command("erase", old.folder, leak.uri, "--yes").code == 0
        wait_for(lambda: api.get("/api/v1/erasures").json()["items"][0]["purged"])
        assert files_holding(old.folder, MARKER) == []
        sierra("backup", old.folder, tmp_path / "backup.zip")
        sierra("check", old.folder)
        assert "already running" in command("rebuild", old.folder).err

    new = SiteProcess(tmp_path / "moved", create=False)
    sierra("restore", tmp_path / "backup.zip", new.folder, "--url", new.url)
    with new:
        described = api.get(f"{new.url}sparql", params={"query": f"DESCRIBE <{pump.uri}>"})
        assert "Pump" in described.text
        assert api.get(f"{new.url}api/v1/erasures").json()["total"] == 1


def test_check_names_a_fault_and_rebuild_mends_it(site, store, command):
    add(store, "Pump")
    store.database.execute("DELETE FROM tallies")
    code, _out, said = command("check", site.folder)
    assert (code, "“tallies” differs" in said, "sierra rebuild" in said) == (1, True, True)
    assert command("rebuild", site.folder).code == command("check", site.folder).code == 0


@pytest.mark.parametrize(
    ("view", "names"),
    [("public", {"Pump"}), ("members", {"Pump", "Safe", "Boat"}), ("all", {"Pump", "Safe", "Boat", "Nurse"})],
)
def test_a_dump_holds_each_record_in_view_in_its_graph(site, store, command, view, names):
    add(store, "Pump", description='a "quoted" line .\nand another')
    add(store, "Safe", audience="private")
    add_copy(store, "Boat")
    add_copy(store, "Nurse", personal=True)
    with store.write("ann") as tx:
        tx.withdraw(add(store, "Sold").uri)
    dataset = rdflib.Dataset()
    dataset.parse(data=command("dump", site.folder, "--view", view).out, format="nquads")
    term = rdflib.URIRef("https://w3id.org/sierra/orr#name")
    graphs = {str(name): str(graph) for _s, _p, name, graph in dataset.quads((None, term, None, None))}
    assert set(graphs) == names
    assert (graphs["Pump"], graphs.get("Boat", PEER)) == (f"{store.uri}graph/public", PEER)


def test_erasing_takes_a_yes_and_is_all_or_nothing(site, store, command):
    pump = add(store, "Pump", description=MARKER)
    assert "Nothing was erased" in command("erase", site.folder, pump.uri).err
    assert (
        "no record at that address" in command("erase", site.folder, pump.uri, "resource/none", "--yes").err
    )
    assert files_holding(site.folder, MARKER)
    assert command("erase", site.folder, f"/resource/{pump.slug}", "--yes") == (0, "Erased.\n", "")
    assert files_holding(site.folder, MARKER) == []
