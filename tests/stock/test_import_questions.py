"""An import asks, and saves nothing, when a name or a quantity would be a guess."""

import json
import shlex

import pytest

from sierra.records.audience import SITE_ITSELF
from sierra.stock.models import Resource
from tests.support.spreadsheets import counts, load, placed, resources, stock
from tests.support.web import document, text_of

ICELANDIC = "id,Vara,Geymsla,Fjöldi á lager\n1,Teppi,Norður,300\n2,Dæla,Norður,12\n3,Tjald,Suður,0\n"
ANSWERS = {"Vara": "name", "Fjöldi á lager": "quantity"}
RIGHT = [("Teppi", 300), ("Dæla", 12), ("Tjald", 0)]
IMPORTS = "/api/v1/imports/resources"


def offered(report):
    return [list(question.choices) for question in report.questions]


def test_an_unknown_language_gets_questions_that_show_each_candidates_values(store):
    report = load(store, ICELANDIC, skip_bad_rows=True)
    assert (report.saved, stock(store)) == (False, [])
    quantity, name = report.questions
    assert quantity.choices["Fjöldi á lager=quantity"] == "Fjöldi á lager: 300 · 12 · 0"
    assert list(name.choices) == ["Vara=name", "Geymsla=name", "none=name"]
    assert name.choices["Vara=name"] == "Vara: Teppi · Dæla · Tjald"


def test_the_answers_are_remembered(store):
    load(store, ICELANDIC, mapping=ANSWERS)
    assert stock(store) == RIGHT
    assert counts(load(store, ICELANDIC.replace("300", "280"))) == (0, 1, 2)


@pytest.mark.parametrize(
    ("data", "candidates"),
    [
        ("Item,Widgets\nPump,4\n", ["Widgets"]),
        ("Item,Fjöldi\nPump,1\nBoat,2\nHose,3\n", ["Fjöldi"]),
        ("Item,Fjöldi\nPump,123\nBoat,456\nHose,789\nTent,234\n", ["Fjöldi"]),
        ("Item,Fjöldi\nPump,4 stk\nBoat,2 stk\n", ["Fjöldi"]),
        ("Item,Qty ordered,Unit price,Year\nPump,4,120.50,2019\n", ["Qty ordered"]),
        ("Item,Qty lent\nPump,4\n", ["Qty lent"]),
        ("Item,System QOH,Counted QOH\nPump,4,5\n", ["System QOH", "Counted QOH"]),
        ("Item,Quantity,Fjöldi\nPump,,5\n", ["Fjöldi"]),
        ("Item,Fjöldi,Price,Total\nPump,4,10,40\nBoat,2,70,140\n", ["Fjöldi", "Total"]),
        ("Item,Area 1,Area 2\nPump,4,5\nBoat,7,2\n", ["Area 1", "Area 2"]),
        ("Item,Jan,Feb\nPump,4,5\nBoat,7,2\n", ["Jan", "Feb"]),
        ("Item,Stock Dec,Stock Jan\nPump,4,5\nBoat,7,2\n", ["Stock Dec", "Stock Jan"]),
        ("Asset tag,Item,Fjöldi\nA1,Pump,1\nA2,Cot,40\nA3,Boat,1\n", ["Fjöldi"]),
    ],
)
def test_a_quantity_is_never_guessed(store, data, candidates):
    report = load(store, data)
    assert not report.saved
    assert offered(report)[0] == [f"{heading}=quantity" for heading in [*candidates, "none"]]
    assert load(store, data, mapping={candidates[-1]: "quantity"}).saved


@pytest.mark.parametrize(
    ("data", "candidates"),
    [
        ("id,Vara,Qty\n1,Teppi,4\n2,Dæla,9\n", ["Vara", "none"]),
        ("Code,Vara,Qty\nS1,Teppi,4\nS2,Dæla,9\n", ["Vara", "none"]),
        ("Geymsla,Vara,Qty\nNorður,Teppi,4\nSuður,Dæla,9\n", ["Geymsla", "Vara"]),
        ("Item name,Vara,Litur,Qty\n1,Teppi,Blár,4\n2,Dæla,Rauður,9\n", ["Vara", "Litur"]),
        ("Vara,Type,Qty\nTeppi,Ull,4\nDæla,Ull,9\n", ["Vara", "Type"]),
        ("Supplier,Qty\nAcme,4\n", ["Supplier"]),
        ("Model,Screen type,Qty\nZx Lite,Matte,4\nZx Pro,Glossy,9\n", ["Model", "Screen type"]),
        ("Plate,Model,Billing type\nAB 12,Zx Lite,Lease\nCD 34,Zx Pro,Cash\n", ["Model", "Billing type"]),
    ],
)
def test_a_name_is_never_guessed(store, data, candidates):
    report = load(store, data)
    assert (report.saved, offered(report)) == (False, [[f"{heading}=name" for heading in candidates]])


def test_a_guessed_column_gives_the_names_if_it_holds_known_things(store):
    load(store, "Model,Relief type,Qty\nZx Lite,Blankets,4\nZx Pro,Generator,9\n")
    assert stock(store) == [("Blankets", 4), ("Generator", 9)]


def test_known_things_show_which_column_holds_the_names(store):
    load(store, "Geymsla,Vara,Qty\nNorður,Blankets,4\nSuður,Generator,9\n")
    assert stock(store) == [("Blankets", 4), ("Generator", 9)]


@pytest.mark.parametrize(
    "data",
    [
        "Fleet no,Type,Tank gallons,Bhp\nE1,Engine,750,450\nE2,Engine,500,380\n",
        "Name,Purchase cost,Year,Mileage,Phone\nVan,12000,2019,48211,5550101\nCar,9000,2021,1200,5550102\n",
        "Nr,Name,Árgerð,Raðnúmer\n1,Dæla,2019,88123401\n2,Bátur,2021,88127719\n",
        "Item,Fjöldi\nPump,1\nBoat,1\n",
        "Vehicle,Type,Station,Tank,Pump\nE1,Engine,1,750,1500\nL2,Ladder,2,300,2000\n",
    ],
)
def test_a_list_of_single_assets_loads_with_no_question(store, data):
    assert load(store, data).saved
    assert [each.quantity for each in resources(store)] == [1, 1]


def test_no_quantity_is_an_answer_that_holds_until_a_column_is_added(store):
    data = "Item,Place,Colour,Notes,Sæti\nVan,Yard,Red,,3\nCar,Yard,Red,,5\n"
    load(store, data, mapping={"none": "quantity"})
    assert (stock(store), counts(load(store, data))) == ([("Van", 1), ("Car", 1)], (0, 0, 2))
    assert load(store, "Item,Place,Colour,Notes,Sæti,Fjöldi\nVan,Yard,Red,,3,8\n").questions


def test_the_latest_of_several_dated_counts_is_taken_wherever_it_stands(store):
    load(store, "Item,Stock 2026-03-31,Stock 2026-02-28\nSoap,70,100\n")
    assert stock(store) == [("Soap", 70)]


def test_a_first_row_of_data_is_not_lost_as_headings(store):
    data = "Teppi,300\nDæla,12\nTjald,0\n"
    assert [question.option for question in load(store, data).questions] == ["header_row"]
    assert offered(load(store, data, header_row=0))[0][0] == "Column B=quantity"
    load(store, data, header_row=0, mapping={"Column B": "quantity"})
    assert stock(store) == RIGHT


@pytest.mark.parametrize(("answer", "total"), [("total", 317), ("item", 634)])
def test_a_last_row_that_sums_the_others_is_asked_about(store, answer, total):
    data = "Item,Qty\nTeppi,300\nDæla,12\nTjald,5\nSamtals,317\n"
    assert offered(load(store, data)) == [["row:Samtals=total", "row:Samtals=item"]]
    assert load(store, data, matches={"row:Samtals": answer}).total_quantity == total


def test_a_second_lot_that_happens_to_be_the_sum_of_the_rest_is_not_asked_about(store):
    assert load(store, "Item,Qty\nMilk,0\nCoffee,3\nSugar,2\nMilk,5\n").total_quantity == 10


def test_lots_under_one_name_are_asked_about(store):
    data = "Code,Item,Lot,Qty\nK1,Gauze,A1,100\n,,A2,250\nK2,Saline,B1,40\nK2,,B2,60\n"
    assert offered(load(store, data, skip_bad_rows=True)) == [["blank-names=above", "blank-names=none"]]
    assert load(store, data, matches={"blank-names": "none"}).problems[0].row == 3
    load(store, data, matches={"blank-names": "above"})
    assert stock(store) == [("Gauze", 100), ("Gauze", 250), ("Saline", 40), ("Saline", 60)]


def test_the_command_lists_its_questions_and_prints_options_that_answer_them(command, tmp_path):
    folder, file = tmp_path / "site", tmp_path / "birgðir.csv"
    file.write_text(ICELANDIC, "utf-8")
    command("init", folder, "--name", "Aston", "--url", "http://aston.test")
    asked = command("import", folder, "resources", file, "--json")
    report = json.loads(asked.out)
    assert (asked.code, report["saved"], len(report["questions"])) == (1, False, 2)
    printed = [line.partition(":")[0] for line in asked.err.splitlines() if "Teppi" in line or "300" in line]
    done = command("import", folder, "resources", file, *shlex.split(" ".join(printed)))
    assert done.code == 0
    assert done.out.splitlines()[:3] == [
        "3 rows read: 3 new, 0 changed, 0 unchanged.",
        "Total quantity: 312.",
        "Columns not used: Geymsla.",
    ]


def test_the_api_lists_its_questions_and_takes_their_choices(web, store):
    api = web.api("member")
    refused = api.post(IMPORTS, content=ICELANDIC)
    answers = [(each["option"], next(iter(each["choices"]))) for each in refused.json()["questions"]]
    assert refused.status_code == 422
    assert api.post(IMPORTS, content=ICELANDIC, params=answers).json()["total_quantity"] == 312


@pytest.fixture
def upload(web, monkeypatch):
    monkeypatch.setattr("sierra.spreadsheets.pages.imports._WAIT_SECONDS", 120)
    browser = web.browser("member")
    return lambda data: (browser, browser.submit("/import/resources", files={"file": ("stock.csv", data)}))


def test_the_page_asks_and_then_leads_with_what_can_be_checked(upload, store):
    browser, page = upload(ICELANDIC)
    assert not document(page).xpath("//button[@value='import']")
    answers = {"answer-0": "map=Fjöldi á lager=quantity", "answer-1": "map=Vara=name"}
    page = browser.submit(page, answers, button="Continue")
    assert "312 total quantity 0 places 3 rows read" in text_of(page)
    assert "Columns not used Geymsla" in text_of(page)
    page = browser.submit(page, {"column-2": "place"}, button="Check again")
    assert "Places Norður: 312 · Suður: 0" in text_of(page)
    assert "2 places: Norður (312); Suður (0)." in text_of(browser.submit(page, button="Import"))
    assert stock(store) == RIGHT


def test_the_page_takes_no_quantity_for_an_answer(upload, store):
    browser, page = upload("Item,Sæti\nVan,3\n")
    browser.submit(
        browser.submit(page, {"answer-0": "map=none=quantity"}, button="Continue"), button="Import"
    )
    assert stock(store) == [("Van", 1)]


def test_the_page_offers_the_wide_layouts_and_lets_the_choice_be_changed(upload, store):
    browser, page = upload("Item,Aston,Bray\nPump,4,7\n")
    page = browser.submit(page, {"answer-0": "layout=items"}, button="Continue")
    page = browser.submit(page, {"layout": "places"}, button="Check again")
    browser.submit(page, button="Import")
    assert placed(store) == [("Pump", 4, "Aston"), ("Pump", 7, "Bray")]


def test_skipping_rows_says_how_much_the_total_leaves_out(upload):
    _browser, page = upload("Item,Qty\nPump,4\n,30\nBoat,some\nCot,9\n")
    assert "13 total quantity" in text_of(page)
    assert "leaves out the rows that cannot be used, which hold at least 30 more" in text_of(page)


def test_an_ambiguous_unit_is_kept_as_typed_with_a_warning(store):
    report = load(store, "Name,Quantity,Unit\nDiesel,500,gallons\nSand,4,tonnes\n")
    assert ["US gallons" in warning.message for warning in report.warnings] == [True]
    assert sorted(resource.unit for resource in store.select(Resource, SITE_ITSELF)) == ["gallons", "tonnes"]
