"""A store's lists: lots, expiry dates, packs, minimums, and counts of the shelf."""

import json
from datetime import date
from decimal import Decimal

import pytest

from sierra.records.audience import SITE_ITSELF
from sierra.spreadsheets.extra_columns import details_of
from sierra.spreadsheets.imports.kept_details import details_as_file
from sierra.spreadsheets.registry import table_kind
from sierra.stock.services.resources import edit_resource
from tests.support.installations import CURRENT, InstalledSite, released, serving
from tests.support.spreadsheets import counts, load, ods, resources, xlsx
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


def test_an_expiry_that_is_no_date_is_a_detail_and_bars_the_lot_if_it_shows_expiry(web):
    past = ["EXPIRED", "périmé", "abgelaufen", "已过期", "2020", "Q1 2020", "exp 03/2020", "31/02/2020"]
    unclear = ["see box", "Dec 26", "0", "2099", "2020 to 2099", "not expired", "non périmé", "#REF!"]
    read = ["Dec-49", "No expiry", "Sans objet", "n/a", ""]
    rows = "".join(f"Saline,L{at:02},5,{cell}\n" for at, cell in enumerate([*past, *unclear, *read]))
    report = load(web.store, f"Item,Lot,Quantity,Expiry\n{rows}")
    items = sorted(web.api("member").get("/api/v1/resources").json()["items"], key=lambda item: item["lot"])
    assert [item["available"] for item in items] == [0] * len(past) + [5] * len(unclear + read)
    details = [details_of(web.store, item["uri"], SITE_ITSELF).get("Expiry (as listed)") for item in items]
    assert details == past + unclear + [None] * len(read)
    assert [(note.column, "none of it is available" in note.message) for note in report.warnings] == [
        ("Expiry", cell in past) for cell in past + unclear
    ]


@pytest.mark.parametrize(("heading", "field"), [("Lot", "lot"), ("Pack contents", "pack_unit")])
def test_a_cell_that_is_too_long_for_its_field_is_a_detail(store, heading, field):
    cells = ["x" * 301, "y" * 301, "z" * 300]
    listing = f"Item,Quantity,Pack size,{heading}\n" + "".join(f"Saline,5,10,{cell}\n" for cell in cells)
    report = load(store, listing)
    assert [(note.row, note.count) for note in report.warnings if note.column == heading] == [(2, 2)]
    assert [getattr(each, field) for each in resources(store)] == [None, None, cells[2]]
    details = [details_of(store, each.uri, SITE_ITSELF) for each in resources(store)]
    assert [each.get(f"{heading} (as listed)") for each in details] == [*cells[:2], None]
    assert counts(load(store, listing)) == (0, 0, 3)


def test_a_lot_follows_its_expiry_cell_from_a_date_to_words_and_back(store):
    listing = "Item,Lot,Quantity,Expiry\nSaline,A1,5,{}\n".format
    found = []
    for cell in ("2040-05-31", "see box", "Q1 2020", "EXPIRED", "2041-05-31"):
        load(store, listing(cell))
        found += [each.expires.isoformat() for each in resources(store)]
    assert found == ["2040-05-31", "2040-05-31", "2020-12-31", "2020-12-31", "2041-05-31"]


def test_a_promised_lot_that_a_file_calls_expired_loads_and_stays_as_it_is_mended(council, fire, post):
    listing = "Item,Quantity,Expiry\nSaline,{},{}\n".format
    load(fire.store, listing(5, "2090-05-31"), audience="public")
    [saline] = map(post, fire.own_resources())
    fire.answer(post(council.ask(saline, 5)))
    assert counts(load(fire.store, listing(5, "EXPIRED"))) == (0, 1, 0)
    fire.do(edit_resource, fire.item(saline).changed(expires=date(2091, 1, 1)))
    load(fire.store, listing(6, "EXPIRED"))
    assert (fire.item(saline).quantity, fire.item(saline).expires) == (6, date(2091, 1, 1))


def test_a_year_alone_bars_its_lot_once_it_is_past(fire, clock):
    listing = f"Item,Quantity,Expiry\nSaline,5,Q1 {clock().year + 1}\nGauze,5,2090-05-31\n"
    load(fire.store, listing)
    assert counts(load(fire.store, listing)) == (0, 0, 2)
    clock.advance(days=800)
    assert counts(load(fire.store, listing)) == (0, 1, 1)


@pytest.mark.parametrize("shown_as", ["mmm-yy", "mm/yyyy", '[$-40C]mmmm "de" yyyy'])
def test_a_month_in_a_workbook_lasts_to_its_end(store, shown_as):
    def show_months(book):
        for cell in ("C2", "C4"):
            book["Stock"][cell].number_format = shown_as

    rows = [[name, 5, date(2041, 3, day)] for name, day in (("Gauze", 1), ("Saline", 1), ("Tape", 15))]
    load(store, xlsx([["Item", "Quantity", "Expiry"], *rows], show_months))
    assert [each.expires.day for each in resources(store)] == [31, 1, 15]


@pytest.mark.parametrize(("shown", "day"), [("Mar-41", 31), ("03/2041", 31), ("01/03/41", 1), ("1 Mar", 1)])
def test_a_month_in_an_ods_sheet_lasts_to_its_end(store, shown, day):
    load(store, ods([["Item", "Quantity", "Expiry"], ["Gauze", 5, (date(2041, 3, 1), shown)]]))
    assert resources(store)[0].expires == date(2041, 3, day)


@pytest.mark.parametrize(
    ("unit", "pack", "cell", "minimum", "out"),
    [
        ("tonnes", "", "500 kg", "0.5", "0.5"),
        ("pallets", "480 bottles", "960 bottles", "2", "2"),
        ("cases", "12 tins", "2 tins", "0.1667", "0.1667"),
        ("boxes", "", "2 box", "2", "2"),
        ("", "", "2 pcs", "2", "2"),
        ("each", "", "2 boxes", None, "2"),
        ("", "", "2 weeks", None, "2"),
        ("", "", "10%", None, "10"),
    ],
)
def test_a_minimum_and_what_is_out_of_service_may_name_their_own_unit(store, unit, pack, cell, minimum, out):
    report = load(
        store, f"Item,Quantity,Unit,Pack size,Minimum,Damaged\nRice,10,{unit},{pack},{cell},{cell}\n"
    )
    (rice,) = resources(store)
    assert (rice.minimum, rice.out_of_service) == (minimum and Decimal(minimum), Decimal(out))
    assert [note.column for note in report.warnings] == ([] if minimum else ["Minimum", "Damaged"])
    assert details_of(store, rice.uri, SITE_ITSELF) == ({} if minimum else {"Minimum (as listed)": cell})


@pytest.mark.parametrize("heading", ["Expired?", "Expiry status", "Days to expiry"])
def test_a_column_that_only_speaks_of_expiry_refuses_no_row(store, heading):
    report = load(store, f"Item,Quantity,{heading}\nSaline,5,OK\nGauze,7,OK\n")
    assert (report.problems, report.created) == ([], 2)


@pytest.mark.parametrize("heading", ["MOT expiry", "Expiry (insurance)", "Warranty expires"])
def test_a_vehicles_papers_do_not_make_it_expire(store, heading):
    load(store, f"Item,Quantity,{heading}\nVan,1,2021-05-31\n")
    assert resources(store)[0].expires is None


@pytest.mark.parametrize(("pack", "minimum"), [("25", "some"), ("-1 kg", "-1"), ("0.33333 kg", "2.33333")])
def test_a_cell_that_cannot_be_used_is_kept_as_a_detail(store, pack, minimum):
    report = load(store, f"Item,Quantity,Unit,Pack size,Minimum\nRice,8,bags,{pack},{minimum}\n")
    (rice,) = resources(store)
    assert (rice.pack_size, rice.minimum, len(report.warnings)) == (None, None, 2)
    assert details_of(store, rice.uri, SITE_ITSELF) == {
        "Pack size (as listed)": pack,
        "Minimum (as listed)": minimum,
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
