"""Inventories whose rows do not each hold one item and its count: journals, subtotals, shorthand and mixed tables."""

from datetime import date

import pytest

from tests.support.spreadsheets import counts, load, notes, placed, resources, stock, xlsx


def table(text):
    return text.replace(" | ", "\n")


def offered(report):
    return [list(question.choices) for question in report.questions]


def sheet(*quantities, heading=("Item", "Qty")):
    return [heading, *zip(("Tents", "Cots"), quantities, strict=True)]


def test_sums_that_are_carried_from_page_to_page_are_left_out(store):
    data = "Item,Qty | Tents,10 | Cots,25 | Carried forward,35 | Item,Qty | Brought forward,35 | Mats,4"
    assert load(store, table(data)).total_quantity == 39


@pytest.mark.parametrize(
    "rows",
    [
        "Huopa,100 | Teltta,250 | Yhteensä A,350 | Peti,40 | Matto,60 | Yhteensä B,100",
        "Huopa,100 | Teltta,250 | Yhteensä A,350 | Peti,40 | Matto,60 | Yhteensä B,100 | Kaikki,450",
        "Suoja,350 | Huopa,100 | Teltta,250 | Uni,100 | Peti,40 | Matto,60",
    ],
)
def test_subtotals_in_an_unknown_language_are_asked_about(store, rows):
    data = table(f"Item,Qty | {rows}")
    assert offered(load(store, data)) == [["summing-rows=totals", "summing-rows=items"]]
    assert load(store, data, matches={"summing-rows": "items"}, dry_run=True).total_quantity >= 900
    load(store, data, matches={"summing-rows": "totals"})
    assert stock(store) == [("Huopa", 100), ("Teltta", 250), ("Peti", 40), ("Matto", 60)]


@pytest.mark.parametrize(
    "data",
    [
        "Item,Qty | Tents,30 | Cots,9 | ZONE 1 | Tents,10 | Cots,4 | ZONE 2 | Tents,20 | Cots,5",
        "Item,Qty,Depot | Tents,10,A | Cots,4,A | Tents,20,B | Cots,5,B | Cots,9,County | Tents,30,County",
        "Item,North depot,River depot | Tents,20,10 | Cots,9, | Tents,5,5 | Cots,4, | Tents,15,5 | Cots,5,",
        "Item,Qty | Tents,20 | Cots,9 | Mats,7 | Tents,5 | Cots,4 | Mats,10 | Tents,15 | Cots,5",
    ],
)
def test_a_block_of_each_items_total_is_asked_about(store, data):
    assert offered(load(store, table(data))) == [["summing-rows=totals", "summing-rows=items"]]
    assert load(store, table(data), matches={"summing-rows": "items"}, dry_run=True).total_quantity > 70
    assert load(store, table(data), matches={"summing-rows": "totals"}).total_quantity == 39


def test_depots_with_the_same_kit_are_not_taken_for_totals(store):
    data = "Item,Qty,Depot | Tents,6,A | Cots,4,A | Tents,6,B | Cots,4,B | Tents,0,C | Cots,0,C"
    assert load(store, table(data)).total_quantity == 20


def test_a_column_of_statuses_is_read_though_most_of_its_words_are_unknown(store):
    data = (
        "Item,Qty,Screening status | Water,9,Cleared | Rice,4,Cleared | Oil,2,Tainted | Milk,5,Contaminated"
    )
    report = load(store, table(data))
    assert [doubt.text for doubt in report.doubts] == ["Cleared", "Tainted"]
    assert [each.name for each in resources(store) if each.out_of_service] == ["Milk"]


def test_one_row_that_happens_to_sum_two_others_raises_no_question(store):
    assert load(store, table("Item,Qty | Tents,1 | Cots,2 | Mats,3 | Pumps,5 | Boats,7")).saved


@pytest.mark.parametrize(
    "data",
    [
        "Item,Jan,Feb,Total | Tents,10,2,12 | Cots,5,1,6",
        "Item,2024,2025,Total | Tents,10,2,12 | Cots,5,1,6",
        "Item,Zaloga | Masks,2000 | Gloves,1950 | Gowns,2010",
        "Item,Quantity (thousands) | Masks,12 | Gloves,40",
    ],
)
def test_figures_that_may_not_be_the_stock_are_asked_about(store, data):
    assert load(store, table(data)).questions[0].text == "Which column holds the quantity?"


JOURNAL = table(
    "Date,Item,Type,Qty | 2026-01-01,Tents,IN,100 | 2026-01-05,Tents,Out,30 | 2026-01-05,Cots,In,50"
    " | 2026-01-09,Cots,OUT,-10"
)


def test_a_journal_gives_what_came_in_less_what_went_out(store):
    assert offered(load(store, JOURNAL))[0] == ["movements=net", "movements=all"]
    load(store, JOURNAL, matches={"movements": "net"})
    assert stock(store) == [("Tents", 70), ("Cots", 40)]
    assert counts(load(store, JOURNAL + "\n2026-01-10,Tents,OUT,5")) == (0, 1, 1)
    assert stock(store) == [("Tents", 65), ("Cots", 40)]


def test_a_journal_that_begins_with_many_receipts_is_asked_about(store):
    receipts = "".join(f"Item {number},Entrada,50\n" for number in range(60))
    assert offered(load(store, f"Item,Movimiento,Qty\n{receipts}Item 1,Salida,7"))[0][0] == "movements=net"


def test_an_item_with_a_movement_that_cannot_be_read_is_skipped_whole(store):
    data = JOURNAL + "\n2026-01-10,Tents,Moved,5"
    report = load(store, data, matches={"movements": "net"}, skip_bad_rows=True)
    assert (report.skipped, stock(store)) == (1, [("Cots", 40)])


def test_a_column_of_things_holds_the_names_rather_than_one_headed_name(store):
    load(store, table("Name,Equipment,Qty | Ada Okafor,Radio,1 | Ben Reyes,Helmet,2"))
    assert stock(store) == [("Radio", 1), ("Helmet", 2)]
    unknown = table("Name,Item,Qty | Norður,Teppi,4 | Suður,Dæla,9")
    assert offered(load(store, unknown)) == [["Name=name", "Item=name"]]


def test_counts_in_names_are_asked_about(store):
    data = table("Item,Location | 10 x Blankets,North | Tents x4,North | 4x4 pickup,South")
    assert offered(load(store, data)) == [["counts-in-names=yes", "counts-in-names=no"]]
    load(store, data, matches={"counts-in-names": "yes"})
    assert stock(store) == [("Blankets", 10), ("Tents", 4), ("4x4 pickup", 1)]


@pytest.mark.parametrize(
    "data",
    [
        'Item,Qty,Place | Tents,1,North depot | Cots,2,"""" | Mats,3,South depot | Pumps,4,Ditto',
        "Depot,Item,Qty | North depot,Tents,1 | ,Cots,2 | South depot,Mats,3 | ,Pumps,4",
        "Item,Qty | North depot | Tents,1 | Cots,2 | South depot: | Mats,3 | Pumps,4",
    ],
)
def test_a_place_that_is_written_once_holds_for_its_group(store, data):
    load(store, table(data))
    assert [place for _name, _quantity, place in placed(store)] == ["North depot"] * 2 + ["South depot"] * 2


def test_an_unknown_title_ends_the_rows_of_a_place(store):
    load(store, table("Item,Qty | North depot | Tents,1 | Cots,2 | AKUREYRI | Mats,3 | Pumps,9"))
    assert [place for _name, _quantity, place in placed(store)] == ["North depot"] * 2 + [None] * 2


def test_the_user_can_say_that_a_title_is_no_place(store):
    data = table("Item,Qty | NORTH DEPOT | Tents,1 | Cots,2")
    assert [doubt.key for doubt in load(store, data, matches={"group-places": "no"}).doubts] == [
        "group-places"
    ]
    assert placed(store) == [("Tents", 1, None), ("Cots", 2, None)]


def test_a_later_table_in_another_order_is_never_read_by_the_first_headings(store):
    data = table("Item,Qty,Price | Tents,10,90 | Product,Price,Qty | Gauze,2,40 | Article,Quantity | Mats,3")
    report = load(store, data, skip_bad_rows=True)
    assert (report.skipped, stock(store)) == (1, [("Tents", 10), ("Mats", 3)])


def test_two_tables_side_by_side_are_refused_until_one_is_chosen(store):
    data = table("Item,Qty,,Article,Quantity | Blankets,100,,Cots,40")
    assert "side by side" in load(store, data, skip_bad_rows=True).problems[0].message
    load(store, data, mapping={"Item": "name", "Qty": "quantity"})
    assert stock(store) == [("Blankets", 100)]


def test_a_table_on_its_side_is_refused(store):
    report = load(store, table("Item,Tents,Cots | Quantity,10,20 | Location,North,South"), skip_bad_rows=True)
    assert not report.saved and "transposed" in report.problems[0].message


def test_lines_that_a_spreadsheet_quoted_whole_are_read(store):
    load(store, table('"Item,""Qty""" | "Tents,""4""" | """Pump, large"",2"'))
    assert stock(store) == [("Tents", 4), ("Pump, large", 2)]


def test_a_column_of_names_with_commas_stays_one_column(store):
    load(store, table('"Item" | "Pump, large" | "Hose, red"'))
    assert stock(store) == [("Pump, large", 1), ("Hose, red", 1)]


@pytest.mark.parametrize("grand", [("", ""), (",Grand total", ",12")])
def test_depots_with_a_total_for_each_region_are_all_read(store, grand):
    headings = "Item,A depot,B depot,North total,C depot,D depot,South total"
    report = load(store, f"{headings}{grand[0]}\nTents,1,2,3,4,5,9{grand[1]}")
    assert (report.total_quantity, report.place_count) == (12, 4)


def test_each_depot_keeps_its_own_expiry(store):
    load(store, table("Item,North,,South, | ,Qty,Expiry,Qty,Expiry | Gauze,10,2040-01-01,20,2041-01-01"))
    assert [(line.place, line.expires) for line in resources(store)] == [
        ("North", date(2040, 1, 1)),
        ("South", date(2041, 1, 1)),
    ]


def test_a_vehicle_with_ticks_among_counts_is_not_passed_over(store):
    report = load(store, table("Item,Engine 1,Engine 2 | Axe,2,x | Saw,1,"))
    assert [(problem.row, problem.column) for problem in report.problems] == [(2, "Engine 2")]


@pytest.mark.parametrize("names", [("Week 1", "Week 2"), ("Q1", "Q2"), ("Stock", "Stock (2)")])
def test_sheets_that_count_the_same_items_again_are_asked_about(store, names):
    book = xlsx({names[0]: sheet(10, 20), names[1]: sheet(9, 20)})
    assert offered(load(store, book)) == [list(names)]


def test_orders_are_not_added_to_the_stock_whatever_their_sheet_is_called(store):
    orders = [("Date", "Item", "Qty"), ("2026-01-01", "Tents", 15)]
    report = load(store, xlsx({"Stock": sheet(10, 20), "Tilaukset": orders, "To buy": sheet(1, 2)}))
    assert report.total_quantity == 30 and "movements of the items on “Stock”" in notes(report)


def test_that_a_file_has_no_headings_is_remembered_for_that_file_alone(store):
    data = table("Teppi,300,7 | Dæla,12,9 | Tjald,5,2")
    load(store, data, header_row=0, mapping={"A": "name", "B": "quantity"})
    assert counts(load(store, data.replace("300", "280"))) == (0, 1, 2)
    assert load(store, table("Reipi,45,3 | Öxi,99,1")).questions[0].option == "header_row"
    assert load(store, table("Item,Price,Qty | Rope,45,3")).total_quantity == 3


def test_the_row_of_the_headings_is_remembered_while_they_stay_there(store):
    data = table("Birgðir,Norður | Vara,Fjöldi | Teppi,300 | Dæla,12")
    load(store, data, header_row=2, mapping={"Vara": "name", "Fjöldi": "quantity"})
    again = load(store, data.replace("300", "280"))
    assert (counts(again), again.remembered["header_row"]) == ((0, 1, 1), 2)
    assert counts(load(store, table("Vara,Fjöldi | Teppi,280 | Dæla,12"))) == (0, 0, 2)
