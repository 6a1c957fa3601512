"""Wide tables, subtotals, and the sheets of a workbook."""

import pytest

from sierra.errors import Invalid, TooLarge
from sierra.tables import limits
from tests.support.spreadsheets import counts, load, notes, placed, resources, stock, xlsx

BY_PLACE = [("Cots", 30, "Aston"), ("Cots", 12, "Bray"), ("Pumps", 5, "Bray")]
WIDE = {
    "a total on the right": "Item,Aston,Bray,Total\nCots,30,12,42\nPumps,-,5,5\n",
    "a total on the left, and one below": "Item,Qty,Aston,Bray\nCots,42,30,12\nPumps,5,,5\nTotal,47,30,17\n",
    "other figures": "No,Item,Price,Aston,Bray,Total,Year\n1,Cots,9.5,30,12,42,2019\n2,Pumps,80,n/a,5,5,2021\n",
    "quantity in each heading": "Item,Qty at Aston,Quantity (Bray),Total\nCots,30,12,42\nPumps,,5,5\n",
    "values too": ",Aston,,Bray,,\nItem,Qty,Value,Qty,Value,Total\nCots,30,300,12,120,42\nPumps,,,5,90,5\n",
    "German": "Artikel;Aston;Bray;Gesamt\nCots;30;12;42\nPumps;;5;5\nSumme;30;17;47\n",
    "a column for each item": "Depot,Cots,Pumps\nAston,30,\nBray,12,5\n",
    "items, with a total and a contact": "Site,Keyholder,Cots,Pumps,Total\nAston,Ann,30,-,30\nBray,Bo,12,5,17\n",
    "items, under an unknown heading": "Staður,Cots,Pumps\nAston,30,\nBray,12,5\n",
}


@pytest.mark.parametrize("which", WIDE)
def test_a_wide_table_gives_a_record_for_each_filled_cell(store, which):
    assert load(store, WIDE[which]).problems == []
    assert placed(store) == BY_PLACE


def test_columns_that_are_named_as_vehicles_or_stores_need_no_total(store):
    load(store, "Equipment,Engine 1,Engine 2,Store\nHose,12,0,40\n")
    assert placed(store) == [("Hose", 12, "Engine 1"), ("Hose", 0, "Engine 2"), ("Hose", 40, "Store")]


def test_an_unsure_layout_is_asked_about_and_remembered(store):
    data = "Item,Aston,Bray\nCots,30,12\nPumps,,5\n"
    report = load(store, data)
    assert [(q.option, q.instead) for q in report.questions] == [("map", False), ("layout", True)]
    assert load(store, data, layout="places").layout == "places"
    assert placed(store) == BY_PLACE
    assert counts(load(store, data.replace("30", "25"))) == (0, 1, 2)


def test_a_wide_table_can_be_read_as_a_list_of_its_totals(store):
    report = load(store, WIDE["a total on the right"], layout="list")
    assert (stock(store), report.unused_columns) == ([("Cots", 42), ("Pumps", 5)], ["Aston", "Bray"])


@pytest.mark.parametrize("parts", ["New,Used", "S,M", "In use,Spare"])
def test_sizes_and_conditions_are_not_places(store, parts):
    load(store, f"Item,{parts},Total\nBoots,30,12,42\nCoats,1,4,5\n")
    assert placed(store) == [("Boots", 42, None), ("Coats", 5, None)]


def test_a_row_that_does_not_add_up_is_refused_and_the_advice_works(store):
    data = WIDE["a total on the right"] + "Tents,3,4,9\nBoats,1,1,2\nHose,,,6\nSoap,2,2,4\n"
    report = load(store, data)
    assert [problem.row for problem in report.problems] == [4, 6]
    assert "leave out the column “Total”" in report.problems[0].message
    skipping = load(store, data, skip_bad_rows=True, dry_run=True)
    assert (skipping.total_quantity, skipping.skipped_quantity) == (53, 7)
    assert load(store, data, mapping={"Total": "ignore"}).total_quantity == 60


def test_a_count_of_the_damaged_is_not_repeated_at_each_place(store):
    report = load(store, "Item,North depot,South depot,Damaged\nCots,30,12,2\n")
    assert [each.usable for each in resources(store)] == [30, 12]
    assert "for the whole row" in notes(report)


def test_a_wide_layout_needs_numbers_and_keeps_to_the_limit_on_rows(store, monkeypatch):
    with pytest.raises(Invalid):
        load(store, "Item,Place\nCots,Aston\n", layout="places")
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    with pytest.raises(TooLarge):
        load(store, WIDE["a total on the right"])


def test_the_value_of_each_depots_stock_is_no_place(store):
    load(store, ",Depot A,,Depot B,\nItem,Qty,Value,Qty,Value\nPump,4,400,2,200\n")
    assert placed(store) == [("Pump", 4, "Depot A"), ("Pump", 2, "Depot B")]


def test_a_column_for_each_size_is_offered(store):
    data = "Item,Small,Large\nBoots,30,12\n"
    assert "sizes" in load(store, data).questions[1].choices
    load(store, data, layout="sizes")
    assert [(each.quantity, each.description) for each in resources(store)] == [(30, "Small"), (12, "Large")]


@pytest.mark.parametrize("which", ["a total on the right", "a column for each item"])
def test_a_cell_that_is_emptied_brings_its_record_to_nothing(store, which):
    load(store, WIDE[which])
    report = load(store, WIDE[which].replace("12", "").replace("42", "30"))
    assert (counts(report), report.missing) == ((0, 1, 2), 0)
    assert [each.quantity for each in resources(store)] == [30, 0, 5]


def test_a_file_whose_places_are_now_read_updates_its_records(store):
    load(store, WIDE["a total on the right"], layout="list")
    assert counts(load(store, WIDE["a total on the right"], layout="places")) == (1, 2, 0)
    assert sorted(placed(store)) == sorted(BY_PLACE)


def test_tables_side_by_side_are_read_one_after_the_other(store):
    load(store, "Item,Qty,,Item,Qty\nPump,4,,Hose,12\nBoat,2,,Axe,3\nTotal,6,,Rope,9\n")
    assert stock(store) == [("Pump", 4), ("Boat", 2), ("Hose", 12), ("Axe", 3), ("Rope", 9)]


@pytest.mark.parametrize(("answer", "right"), [("latest", [9, 70]), ("all", [100, 9, 70])])
def test_the_balances_of_a_stock_card_are_not_added_up_unasked(store, answer, right):
    data = "Date,Item,Received,Issued,Balance\n2026-7-1,Soap,100,0,100\n2026-7-2,Cots,9,0,9\n2026-7-15,Soap,0,30,70\n"
    assert list(load(store, data).questions[0].choices) == ["dated-rows=latest", "dated-rows=all"]
    load(store, data, matches={"dated-rows": answer})
    assert [each.quantity for each in resources(store)] == right


def test_a_total_that_the_rows_do_not_make_is_pointed_out(store):
    assert "This total is 99, but" in notes(load(store, "Item,Qty\nCots,30\nPumps,5\nTotal,99\n"))
    assert "This total is" not in notes(load(store, "Item,Qty\nCots,30\nPumps,5\nTotal,35\n"))


SUBTOTALS = {
    "under each group": "C1,Cots,A,30\nC1,Cots,B,12\n,,,42\nP1,Pumps,A,5\n,,,5\n,,,47\n",
    "with the group's code": "C1,Cots,A,30\nC1,Cots,B,12\nC1,,,42\nP1,Pumps,A,5\nP1,,,5\n",
    "over each group": "C1,,,42\nC1,Cots,A,30\nC1,Cots,B,12\nP1,,,5\nP1,Pumps,A,5\n",
    "with the item's name": "C1,Cots,,42\nC1,Cots,A,30\nC1,Cots,B,12\nP1,Pumps,,5\nP1,Pumps,A,5\n",
    "as in a pivot table": ",Beds,,42\nC1,Cots,A,30\nC1,Cots,B,12\n,Water,,5\nP1,Pumps,A,5\n,Total,,47\n",
    "in Japanese": "C1,Cots,A,30\nC1,Cots,B,12\n,小計,,42\nP1,Pumps,A,5\n,合　計,,47\n",
    "in Russian": "C1,Cots,A,30\nC1,Cots,B,12\n,Итого по группе,,42\nP1,Pumps,A,5\n,ВСЕГО:,,47\n",
}


@pytest.mark.parametrize("which", SUBTOTALS)
def test_subtotals_are_left_out_with_a_note(store, which):
    report = load(store, "Code,Item,Location,Qty\n" + SUBTOTALS[which])
    assert stock(store) == [("Cots", 30), ("Cots", 12), ("Pumps", 5)]
    assert "This row is a total" in notes(report)


def test_rows_that_only_look_like_subtotals_are_not_left_out(store):
    assert load(store, "Item,Location,Qty\nCots,A,30\nCots,,30\nPumps,A,5\n").total_quantity == 65
    assert load(store, "Item,Qty\nCots,30\nPumps,5\n,36\nHose,2\n", name="other.csv").problems[0].row == 4


TOP = ["Item", "Qty"]
ASTON, BRAY = [TOP, ["Cots", 30]], [TOP, ["Cots", 12], ["Pumps", 5]]
WORKBOOKS = {
    "sheets that are places": {"Aston": ASTON, "Bray": BRAY},
    "a list of them all": {"Sheet1": [*ASTON, *BRAY[1:]], "Aston": ASTON, "Bray": BRAY},
    "a sum of them all": {"Aston": ASTON, "Bray": BRAY, "Allt": [TOP, ["Cots", 42], ["Pumps", 5]]},
    "a list with places, and an extract": {
        "Bray": BRAY,
        "Data": [[*TOP, "Depot"], *(list(row) for row in BY_PLACE)],
    },
    "a catalogue and a list of depots": {
        "Products": [
            ["Code", "Name", "Unit", "Category"],
            ["C1", "Cots", "ea", "Beds"],
            ["P1", "Pumps", "ea", "Water"],
        ],
        "Where": [["Code", "Name"], ["D1", "Aston"], ["D2", "Bray"]],
        "Held": [[*TOP, "Depot"], *(list(row) for row in BY_PLACE)],
    },
    "movements and waste": {
        "Stock out": [[*TOP, "Unit"], ["Cots", 8, "ea"]],
        "Périmés": [[*TOP, "Unit"], ["Soap", 90, "ea"]],
        "Aston": ASTON,
        "Bray": BRAY,
    },
}


@pytest.mark.parametrize("which", WORKBOOKS)
def test_a_workbooks_stock_is_read_once_with_its_places(store, which):
    report = load(store, xlsx(WORKBOOKS[which]), matches={"stock-on:*": "yes"})
    assert placed(store) == BY_PLACE
    assert all(f"“{sheet.name}” was not read" in notes(report) for sheet in report.sheets if not sheet.read)


def test_vehicles_that_carry_the_same_kit_are_both_read(store):
    load(store, xlsx({"Engine 1": ASTON, "Engine 2": ASTON}))
    assert placed(store) == [("Cots", 30, "Engine 1"), ("Cots", 30, "Engine 2")]


def test_sheets_that_are_kinds_of_thing_are_not_places_unless_the_user_says(store):
    book = xlsx({"Medical": ASTON, "Pumps": [TOP, ["Pumps", 5]]})
    assert load(store, book, dry_run=True).place_count == 0
    load(store, book, matches={"sheet:medical": "place"})
    assert placed(store) == [("Cots", 30, "Medical"), ("Pumps", 5, None)]


def test_sheets_that_overlap_are_both_read_with_a_warning(store):
    report = load(store, xlsx({"Sheet1": BRAY, "Sheet2": [TOP, ["Cots", 12], ["Hose", 7]]}))
    assert (report.total_quantity, "Both are counted" in notes(report)) == (36, True)


def test_expired_stock_that_is_read_on_request_is_out_of_service(store):
    load(store, xlsx({"Not expired": ASTON, "Expired": BRAY}), sheets=["Not expired", "Expired"])
    assert [each.usable for each in resources(store)] == [30, 0, 0]


def test_counts_of_several_months_are_not_added_up(store):
    book = xlsx({"Stock May": ASTON, "Stock June": BRAY})
    assert list(load(store, book).questions[0].choices) == ["Stock May", "Stock June"]
    load(store, book, sheets=["Stock June"])
    assert placed(store) == [("Cots", 12, None), ("Pumps", 5, None)]


def test_lists_for_drop_downs_lose_to_a_sheet_of_fewer_known_columns(store):
    lists = [
        ["Name", "Place", "Unit", "Status"],
        ["Cots", "Aston", "ea", "New"],
        ["Pumps", "Bray", "box"],
        ["Hose", "Cray"],
        ["Soap"],
    ]
    report = load(store, xlsx({"Listar": lists, "Eignir": [["Name", "Code"], ["Van", "V1"]]}))
    assert [sheet.name for sheet in report.sheets if sheet.read] == ["Eignir"]


def test_assets_that_are_checked_out_are_held_back_until_they_return_or_the_user_says(store):
    data = "Name,Asset tag,Checked out to\nSaw,T1,{}\nSaw,T2,\n"
    usable = []
    for borrower, matches in (("Ann", {}), ("", {}), ("Bo", {"lent:t1": "in"})):
        load(store, data.format(borrower), matches=matches)
        usable.append([each.usable for each in resources(store)])
    assert usable == [[0, 1], [1, 1], [1, 1]]
