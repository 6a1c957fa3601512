"""A store's lists: lots, expiry dates, packs, minimums, and counts of the shelf."""

import json
from datetime import date

import pytest

from sierra.records.audience import SITE_ITSELF
from sierra.spreadsheets.extra_columns import details_of
from sierra.spreadsheets.imports.kept_details import details_as_file
from sierra.spreadsheets.registry import table_kind
from sierra.stock.services.resources import edit_resource
from tests.support.installations import CURRENT, InstalledSite, released, serving
from tests.support.spreadsheets import counts, load, resources
from tests.support.web import text_of

LOTS = "Item,Lot,Expiry date,Quantity\nSaline,A1,2021-05-31,300\nSaline,A2,2040-05-31,120\n"
AS_DETAILS = {"Lot": "detail", "Expiry date": "detail"}


def lots(store):
    return [(each.lot, each.expires and each.expires.year, each.quantity) for each in resources(store)]


@pytest.mark.parametrize(
    "file",
    [
        "Item,Qty,UoM,Batch No.,Best before,Units per box,Reorder level\nMasks,8,box,0042,31/03/2041,50,2\n",
        "Article;Quantité;Unité;N° de lot;Péremption;Colisage;Stock mini\nMasks;8;boîte;0042;03/2041;50;2\n",
        "Artículo,Cantidad,Unidad,Lote,Caducidad,Unidades por caja,Stock mínimo\nMasks,8,caja,0042,2041-03,50,2\n",
        "Item,Qty,Lot,Exp,Pack size,Min\nMasks,8,0042,Mar 2041,50 pieces,2\n",
    ],
)
def test_lot_expiry_pack_and_minimum_are_read(store, file):
    load(store, file)
    (masks,) = resources(store)
    assert (masks.quantity, masks.lot, masks.expires) == (8, "0042", date(2041, 3, 31))
    assert (masks.pack_size, masks.pack_unit, masks.minimum) == (50, "pieces", 2)


def test_what_has_expired_is_noted_and_not_available(web):
    report = load(web.store, LOTS)
    assert [(note.row, note.column) for note in report.warnings] == [(2, "Expiry date")]
    items = web.api("member").get("/api/v1/resources").json()["items"]
    assert {item["lot"]: item["available"] for item in items} == {"A1": 0, "A2": 120}


def test_a_lot_whose_expiry_cannot_be_read_is_never_imported(store):
    unread = ["EXPIRED", "périmé", "2020", "Q1 2020", "exp 03/2020", "31/02/2020", "Dec 26"]
    read = {"Dec-26": date(2026, 12, 31), "No expiry": None, "Sans objet": None, "n/a": None, "": None}
    rows = "".join(f"Saline,L{number},5,{cell}\n" for number, cell in enumerate([*unread, *read]))
    report = load(store, f"Item,Lot,Quantity,Expiry\n{rows}", skip_bad_rows=True)
    assert [problem.row for problem in report.problems] == list(range(2, 2 + len(unread)))
    assert "give any date in the past" in report.problems[0].message
    assert [each.expires for each in resources(store)] == list(read.values())


@pytest.mark.parametrize("heading", ["Expired?", "Expiry status", "Days to expiry"])
def test_a_column_that_only_speaks_of_expiry_refuses_no_row(store, heading):
    report = load(store, f"Item,Quantity,{heading}\nSaline,5,OK\nGauze,7,OK\n")
    assert (report.problems, report.created) == ([], 2)


@pytest.mark.parametrize("heading", ["MOT expiry", "Expiry (insurance)", "Warranty expires"])
def test_a_vehicles_papers_do_not_make_it_expire(store, heading):
    load(store, f"Item,Quantity,{heading}\nVan,1,2021-05-31\n")
    assert resources(store)[0].expires is None


def test_a_cell_that_cannot_be_used_is_kept_as_a_detail(store):
    report = load(store, "Item,Quantity,Unit,Pack size,Minimum\nRice,8,bags,25,some\n")
    (rice,) = resources(store)
    assert (rice.pack_size, rice.minimum, len(report.warnings)) == (None, None, 2)
    assert details_of(store, rice.uri, SITE_ITSELF) == {
        "Pack size (as listed)": "25",
        "Minimum (as listed)": "some",
    }


@pytest.mark.parametrize("first_read", [{}, AS_DETAILS], ids=["as fields", "as details"])
def test_lots_keep_their_records_in_any_order_and_a_new_lot_is_a_new_record(store, first_read):
    load(store, LOTS, mapping=first_read)
    again = "Item,Lot,Expiry date,Quantity\nSaline,A3,2042-05-31,50\nSaline,A2,2040-05-31,110\n"
    report = load(store, again, afresh=True)
    assert (counts(report), report.missing) == ((1, 1, 0), 1)
    assert lots(store)[1:] == [("A2", 2040, 110), ("A3", 2042, 50)]
    assert details_of(store, resources(store)[1].uri, SITE_ITSELF) == {}


def test_a_lot_that_was_corrected_on_the_site_keeps_its_row(store):
    load(store, LOTS)
    with store.write("bob") as tx:
        edit_resource(tx, resources(store)[1].changed(lot="A20"))
    load(store, LOTS.replace("120", "110"))
    assert lots(store) == [("A1", 2021, 300), ("A20", 2040, 110)]


def test_details_are_taken_up_from_the_page_without_the_file(web):
    load(web.store, LOTS, mapping=AS_DETAILS)
    load(web.store, "Item,Quantity\nPump,2\n", name="pumps.csv")
    browser = web.browser("member")
    preview = browser.submit("/import/resources", button="Take up these details")
    assert "Withdraw" not in text_of(preview)
    browser.submit(preview, button="Import")
    assert lots(web.store) == [("A1", 2021, 300), ("A2", 2040, 120), (None, None, 2)]
    assert "Take up" not in text_of(browser.get("/import/resources"))


@pytest.mark.parametrize(
    ("heading", "matches", "owned"),
    [
        ("Qty on hand", {}, 20),
        ("Existencias", {}, 20),
        ("Quantity", {}, 18),
        ("Quantity", {"quantity": "on-hand"}, 20),
        ("Qty on hand", {"quantity": "owned"}, 18),
    ],
)
def test_a_count_of_the_shelf_leaves_out_what_is_on_loan(council, fire, post, heading, matches, owned):
    def count(number, remark=""):
        report = load(fire.store, f"Item,{heading},Remark\nFloodlight,{number},{remark}\n", matches=matches)
        assert (report.saved, report.conflicts) == (True, [])
        return fire.item(lights).quantity if number != 20 else None

    count(20)
    lights = post(resources(fire.store)[0])
    request = post(council.ask(lights, 2))
    post(fire.answer(request))
    post(fire.step(request, "dispatch"))
    count(20, "not counted again")
    assert fire.item(lights).quantity == 20
    assert (count(18), fire.free(lights)) == (owned, owned - 2)
    post(council.step(request, "receive"))
    post(council.step(request, "release"))
    post(fire.step(request, "return"))
    assert (count(18, "not counted again"), fire.free(lights)) == (owned, owned)


def test_what_the_first_release_imported_merges_and_gives_up_its_details(tmp_path):
    file = tmp_path / "stock.csv"
    file.write_text(LOTS)
    site = InstalledSite(released("0.2.0"), tmp_path / "site", "Stores")
    site.run("import", "resources", file)
    with serving(site):
        (fresh,) = (item for item in site.items("resources") if item["quantity"] == 120)
        changes = {"quantity": 40, "out_of_service": 5, "audience": "private"}
        site.admin.patch(
            f"/api/v1/resources/{fresh['uri'].rpartition('/')[2]}", json=changes
        ).raise_for_status()

    def run(command, *arguments):
        return json.loads(CURRENT.run(command, site.folder, "resources", *arguments).stdout)

    assert run("import", "--take-up-details", "--dry-run", "--json")["updated"] == 2
    file.write_text("Item,Lot,Expiry date,Quantity\nSaline,A2,2040-05-31,120\nSaline,A1,2021-05-31,290\n")
    assert run("import", file, "--json")["conflicts"] == []
    now = {item["lot"]: item for item in run("export", "--format", "json")}
    assert (changes | {"uri": fresh["uri"], "expires": "2040-05-31"}).items() <= now["A2"].items()
    assert (now["A1"]["quantity"], now["A1"]["available"]) == (290, 0)


@pytest.mark.parametrize("mended", [{"lot": "L7"}, {"name": "Field dressing", "code": "X9"}])
def test_a_line_that_was_mended_on_the_site_and_in_the_file_is_not_doubled(store, mended):
    file = "Item,Code,Qty on hand,Lot,Depot\n{name},{code},50,{lot},North\n"
    first = {"name": "Bandage", "code": "B1", "lot": "L1"}
    load(store, file.format(**first), source="depot")
    with store.write("bob") as tx:
        edit_resource(tx, resources(store)[0].changed(**mended))
    load(store, file.format(**first | mended), source="depot")
    assert [each.quantity for each in resources(store)] == [50]


@pytest.mark.parametrize("south", [40, 0])
def test_an_unchanged_row_neither_doubles_nor_undoes_a_whole_move(store, south):
    def held(rows):
        assert load(store, "Item,Qty on hand,Depot,Remark\n" + rows, source="depot").saved
        return sorted((each.place, each.quantity) for each in resources(store) if each.quantity)

    held("Picks,40,North,\n")
    with store.write("bob") as tx:
        edit_resource(tx, resources(store)[0].changed(place="South"))
    for remark in ("", "", "Rusty"):
        assert held(f"Picks,40,North,{remark}\nPicks,{south},South,\n") == [("South", 40)]
    assert held("Picks,0,North,\nPicks,35,South,\n") == [("South", 35)]


def test_taking_up_details_states_no_total_and_names_the_resource_in_error(store):
    load(
        store,
        "Item,Quantity,Expiry date\nGauze,100,2040-05-31\nSalts,9,soon\n",
        mapping={"Expiry date": "detail"},
    )
    report = load(store, details_as_file(store, table_kind(store, "resources")).decode("utf-8-sig"))
    assert report.total_quantity is None
    assert [str(note).partition(",")[0] for note in report.problems + report.warnings] == ["“Salts”"]
