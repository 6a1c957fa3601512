import json

import pytest

from sierra.cli import main
from sierra.records.namespaces import ORR
from tests.support.processes import sierra, wait_for
from tests.support.spreadsheets import resources, stock


@pytest.fixture
def run(site, tmp_path, capsys):
    """`run("import", "resources", text, ...)` gives the exit code, and what was printed on each stream."""

    def command(verb, kind, *arguments):
        if verb == "import":
            (tmp_path / "stock.csv").write_text(arguments[0])
            arguments = (tmp_path / "stock.csv", *arguments[1:])
        with pytest.raises(SystemExit) as end:
            main([verb, str(site.folder), kind, *map(str, arguments)])
        return end.value.code, *capsys.readouterr()

    return command


def test_a_dry_run_shows_the_mapping_and_the_counts(run, store):
    code, out, _err = run("import", "resources", "Item,Qty\nPump,4\n", "--dry-run")
    assert (code, stock(store)) == (0, [])
    assert "Qty   ->  quantity" in out
    assert "1 row read: 1 new, 0 changed, 0 unchanged." in out


def test_the_option_that_gives_a_group_its_category_is_printed_and_works(run, store):
    text = "Item,Qty\nZorbex small,4\nZorbex large,2\n"
    out = run("import", "resources", text)[1]
    assert "2 rows have no category." in out and "--match category:zorbex=CATEGORY: Zorbex (2 rows)" in out
    assert "no category" not in run("import", "resources", text, "--match", "category:zorbex=Medicine")[1]
    assert {resource.category for resource in resources(store)} == {ORR.Medicine}


def test_json_has_the_contracts_names(run, store):
    _code, out, _err = run("import", "resources", "Item,Bay\nPump,4\n", "--json", "--map", "Bay=place")
    assert json.loads(out).items() >= {"rows": 1, "created": 1, "updated": 0, "unchanged": 0}.items()
    assert (json.loads(out)["problems"], resources(store)[0].place) == ([], "4")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Item,Qty\nPump,4\nBoat,lots\n", "Row 3, column “Qty”: “lots” is not a number."),
        ("Item;Qty\nSandbags;1,234\n", "--decimal point: 1234, a whole number"),
        ("%PDF-1.7", "This is a PDF document"),
    ],
)
def test_a_refusal_names_its_cause_and_fails(run, store, text, said):
    code, out, err = run("import", "resources", text, "--json")
    assert (code, said in err, len(json.loads(out)["problems"]), stock(store)) == (1, True, 1, [])


def test_an_ambiguous_encoding_is_refused_with_the_flags_that_settle_it(site, tmp_path, capsys, store):
    (file := tmp_path / "stock.csv").write_text("Item,Qty\n水泵,2\n", "gbk")
    with pytest.raises(SystemExit) as end:
        main(["import", str(site.folder), "resources", str(file)])
    assert (end.value.code, stock(store)) == (1, [])
    assert "--encoding gb18030: 水泵" in capsys.readouterr().err


def test_an_unknown_list_or_format_names_the_known_ones(run):
    assert "resources" in run("export", "ponies")[2]
    assert "xlsx, csv, json" in run("export", "resources", "--format", "pdf")[2]


def test_exports_go_to_standard_output_or_to_a_file(run, tmp_path):
    run("import", "resources", "Item,Qty\nPump,4\n")
    assert json.loads(run("export", "resources", "--format", "json")[1])[0]["available"] == 4
    run("export", "resources", "--output", tmp_path / "out.xlsx")
    assert (tmp_path / "out.xlsx").read_bytes().startswith(b"PK")
    assert len(run("export", "resources", "--template")[1].splitlines()) == 2


def test_a_running_site_publishes_what_is_piped_in(serve):
    served = serve()
    sierra("import", served.folder, "resources", "-", input="Item,Qty\nPump,4\n")
    query = {"query": "ASK { ?resource <https://w3id.org/sierra/orr#name> 'Pump' }"}
    accept = {"Accept": "application/sparql-results+json"}
    wait_for(lambda: served.api().get("/sparql", params=query, headers=accept).json()["boolean"])


def test_skipping_bad_rows_is_advised_only_if_some_are_good(run):
    assert "--skip-bad-rows" in run("import", "resources", "Item,Qty\nPump,4\nCot,-2\n")[2]
    assert "--skip-bad-rows" not in run("import", "resources", "Item,Qty\nPump,-4\nCot,-2\n")[2]
