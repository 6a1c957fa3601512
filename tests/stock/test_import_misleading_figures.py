"""Inventories in which the obvious column or row is not the stock: balances, money, sales, footers and registers."""

import pytest

from tests.support.spreadsheets import load, resources, stock


def table(text):
    return text.replace(" | ", "\n")


def offered(report):
    assert not report.saved
    return list(report.questions[0].choices)


@pytest.mark.parametrize(
    ("data", "left", "total"),
    [
        ("Item,Quantity,Issued,Balance | Tents,50,20,30 | Cots,24,5,19", "Balance", 49),
        ("Item,Qty,Received,Out,Balance | Tents,50,10,20,40 | Cots,24,0,5,19", "Balance", 59),
        ("Article,Quantité,Sortie,Reste | Tente,50,20,30 | Seau,24,5,19", "Reste", 49),
        ("Désignation,Dotation,Présent,Manquant | Tente,20,15,5 | Seau,10,10,0", "Présent", 25),
        ("Item,Quantity,Physical count,Difference | Tents,50,46,-4 | Cots,28,30,2", "Physical count", 76),
    ],
)
def test_a_quantity_from_before_issues_or_losses_is_asked_about(store, data, left, total):
    assert f"{left}=quantity" in offered(load(store, table(data)))
    report = load(store, table(data), mapping={left: "quantity"})
    assert (report.saved, report.total_quantity) == (True, total)


@pytest.mark.parametrize(
    "data",
    [
        "Item,Total Qty,Available,Checked out | Tents,30,22,8 | Cots,10,10,0",
        "Item,Opening,Issued,Closing balance | Tents,50,20,30 | Cots,15,5,10",
        "Item,Qty,Reserved,Available | Tents,30,5,25 | Cots,10,1,9",
        "Item,Amount,Price | Tents,30,99.50 | Cots,10,20.00",
        "Item,Qty,Supplier,Order date,Price | Tents,30,Acme,2026-01-20,99 | Cots,10,Acme,2026-01-21,20",
        "Item,On hand,Customer,Price | Tents,30,Town,99 | Cots,10,Town,20",
        "Item,Qty | Tents:,30 | Cots:,10",
    ],
)
def test_ordinary_lists_with_other_figures_ask_nothing(store, data):
    report = load(store, table(data))
    assert (report.saved, report.total_quantity) == (True, 40)


@pytest.mark.parametrize(
    "data",
    [
        "Asset,Amount | Generator,1250.00 | Trailer,3400.50",
        "Description,Cost,VAT,Total | Generator,1000,200,1200 | Trailer,3000,600,3600",
        "Asset,Serial no,Amount | Generator,G81,1250 | Trailer,T92,3400",
    ],
)
def test_a_sum_of_money_is_not_saved_as_a_quantity(store, data):
    assert "none=quantity" in offered(load(store, table(data)))
    load(store, table(data), mapping={"none": "quantity"})
    assert stock(store) == [("Generator", 1), ("Trailer", 1)]


def test_a_list_of_sales_is_saved_only_if_the_user_calls_it_stock(store):
    data = table("Order date,Customer,Item,Quantity | 7/3/26 1:47p,Town,Tents,2 | 7/4/26 9:05a,Port,Cots,5")
    assert offered(load(store, data)) == ["sales=yes", "sales=no"]
    refused = load(store, data, matches={"sales": "yes"}, skip_bad_rows=True)
    assert not refused.saved
    assert "what you hold" in refused.problems[0].message
    assert load(store, data, matches={"sales": "no"}).total_quantity == 7


def test_a_journal_of_signed_quantities_is_netted_and_never_saved_as_its_receipts(store):
    data = table(
        "Date,Item,Qty,Reference | 2026-01-13,Tents,100,GRN1 | 2026-01-14,Tents,-40,WB1 | 2026-01-19,Soap,30,GRN2"
    )
    assert offered(load(store, data, skip_bad_rows=True)) == ["movements=net", "movements=all"]
    load(store, data, matches={"movements": "net"})
    assert stock(store) == [("Tents", 60), ("Soap", 30)]


def test_a_total_in_the_first_row_is_asked_about(store):
    data = table("Item,Qty | All items,350 | Blankets,220 | Tents,100 | Stoves,30")
    assert offered(load(store, data)) == ["row:All items=total", "row:All items=item"]
    assert load(store, data, matches={"row:All items": "total"}).total_quantity == 350


def test_signatures_a_count_of_rows_and_rows_of_only_a_category_are_no_items(store):
    load(store, table("Category,Item,Qty | Shelter,, | Shelter,Tents,10 | Shelter,Cots,5"))
    load(store, table("Item,Site,Qty | Mats,Hall,7 | Soap,Hall,9 | Number of items:,,2 | Signed:,Stores,"))
    assert stock(store) == [("Tents", 10), ("Cots", 5), ("Mats", 7), ("Soap", 9)]


@pytest.mark.parametrize(
    ("data", "heading"),
    [
        ("Name,Description,Qty | Ann Example,Pager,1 | Bo Sample,Helmet,2", "Description"),
        ("Item,Particulars,Qty | Issue,Pager,1 | Issue,Helmet,2", "Particulars"),
    ],
)
def test_people_and_groups_are_not_taken_for_the_names_of_items(store, data, heading):
    assert f"{heading}=name" in offered(load(store, table(data)))
    load(store, table(data), mapping={heading: "name"})
    assert stock(store) == [("Pager", 1), ("Helmet", 2)]


def test_a_vehicle_that_carries_several_things_is_their_place(store):
    data = table("Hose #,Apparatus,Result | H-101,Engine 1,Pass | H-102,Engine 1,Pass | H-103,Engine 2,Pass")
    assert "Hose #=name" in offered(load(store, data))
    load(store, data, mapping={"Hose #": "name"})
    assert [resource.place for resource in resources(store)] == ["Engine 1", "Engine 1", "Engine 2"]


def test_a_medicine_is_named_with_its_strength_and_form_and_keeps_its_record(store):
    data = table(
        "Drug,Strength,Form,Qty | Amoxicillin,250 mg,Capsule,500 | Amoxicillin 500mg,500 mg,Tablet,30"
    )
    load(store, data, mapping={"Strength": "detail", "Form": "detail"})
    load(store, data, afresh=True)
    assert stock(store) == [("Amoxicillin 250 mg Capsule", 500), ("Amoxicillin 500mg Tablet", 30)]


def test_counts_in_brackets_are_asked_about_and_years_are_not(store):
    assert load(store, table("Item,Site | Van (2015),Hall | Boat (2019),Hall"), dry_run=True).questions == []
    data = table("Item,Site | Blankets (40),Hall | Cots (12),Hall")
    assert offered(load(store, data)) == ["counts-in-names=yes", "counts-in-names=no"]
    load(store, data, matches={"counts-in-names": "yes"})
    assert stock(store) == [("Blankets", 40), ("Cots", 12)]


def test_ticks_under_vehicles_are_asked_about(store):
    data = table("Item,Engine 1,Engine 2 | Chainsaw,X,X | Ladder,,X")
    assert offered(load(store, data)) == ["ticks=yes", "ticks=no"]
    report = load(store, data, matches={"ticks": "yes"})
    assert {place.name: place.quantity for place in report.places} == {"Engine 1": 1, "Engine 2": 2}


def test_a_serial_number_with_no_quantity_is_asked_about(store):
    data = table("Item,Qty,Serial | Generator,,G1234 | Cones,20, | Rope,,")
    assert offered(load(store, data)) == ["blank-quantities=one", "blank-quantities=zero"]
    load(store, data, matches={"blank-quantities": "one"})
    assert stock(store) == [("Generator", 1), ("Cones", 20), ("Rope", 0)]


@pytest.mark.parametrize(
    "data",
    [
        "Asset,Disposal date | Van,14/03/2013 | Gritter, | Boat,14/03/2093",
        "Asset,In stock | Van,No | Gritter,Yes | Boat,Yes",
    ],
)
def test_an_asset_that_is_gone_is_out_of_service(store, data):
    load(store, table(data))
    assert [resource.out_of_service for resource in resources(store)] == [1, 0, 0]


def test_one_column_that_counts_an_item_at_each_depot_is_named_by_its_heading(store):
    unknown = table("Depot,Zorbex | North,70 | South,5")
    assert list(load(store, unknown).questions[-1].choices) == ["items"]
    assert load(store, unknown, layout="items", dry_run=True).total_quantity == 75
    load(store, table("Depot,Address,Sandbags | North,1 Mill Rd,1000 | South,4 Quay St,500"))
    assert stock(store) == [("Sandbags", 1000), ("Sandbags", 500)]


def test_broken_items_are_not_taken_off_a_count_of_the_working_ones(store):
    load(store, table("Item,Working,Not working | Tents,5,2 | Cots,9,1"), mapping={"Working": "quantity"})
    assert [(line.quantity, line.out_of_service) for line in resources(store)] == [(5, 0), (9, 0)]
