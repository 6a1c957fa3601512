import pytest

from sierra.stock.services.resources import edit_resource, withdraw_resource
from tests.support.spreadsheets import counts, load, resources, stock, xlsx
from tests.support.storage import add

FLEET = "Fleet No,Name,Depot\nV1,Van,North\nV2,Van,North\nP1,Pump,South\n"
STOCK = "Item,Qty,Depot\nSandbags,500,North\nSandbags,300,South\nPump,4,North\n"


def uris(store):
    return [resource.uri for resource in resources(store)]


def test_rows_that_are_alike_stay_distinct_and_a_repeat_writes_nothing(store):
    data = "Item,Qty\nTent,5\nTent,5\nTent,5\n"
    assert counts(load(store, data)) == (3, 0, 0)
    position = store.journal.position
    assert counts(load(store, data)) == (0, 0, 3)
    assert store.journal.position == position
    assert counts(load(store, data + "Tent,5\n")) == (1, 0, 3)


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        (STOCK, STOCK.replace("300", "250"), (0, 1, 2)),
        (STOCK, "Depot,Item,Qty\nNorth,Pump,4\nSouth,Sandbags,300\nNorth,Sandbags,500\n", (0, 0, 3)),
        (STOCK, STOCK.replace("4,North", "4,East"), (0, 1, 2)),
        (STOCK, STOCK.replace("Pump", "PUMP"), (0, 1, 2)),
        (STOCK, xlsx([line.split(",") for line in STOCK.splitlines()]), (0, 0, 3)),
        (FLEET, FLEET.replace("V2,Van,North", "V2,Crew van,East"), (0, 1, 2)),
        (FLEET, FLEET.replace("Van", "Truck").replace("Pump", "Motor"), (0, 3, 0)),
        ("ID,Item\n1,Pump\n2,Boat\n", "ID,Item\n1,Boat\n2,Pump\n", (0, 2, 0)),
        ("ID,Item\n1,Pump\n2,Boat\n", "ID,Item\n1,Pump\n2,Dinghy\n", (0, 1, 1)),
    ],
    ids=[
        "quantity",
        "order",
        "place",
        "case",
        "format",
        "all but the code",
        "every name",
        "renumbered",
        "renamed",
    ],
)
def test_an_edited_file_under_any_name_updates_the_same_records(store, before, after, expected):
    load(store, before)
    first = uris(store)
    assert counts(load(store, after, name="stock (March).csv")) == expected
    assert uris(store) == first


@pytest.mark.parametrize(
    ("name", "expected"), [("Pumps, diesel", (0, 1, 2)), ("Trash pump", (0, 1, 2)), ("Boat", (1, 0, 2))]
)
def test_a_row_with_no_code_keeps_its_record_under_a_like_name_only(store, name, expected):
    load(store, STOCK)
    assert counts(load(store, STOCK.replace("Pump", f'"{name}"'))) == expected


def test_a_short_list_that_shares_one_item_with_a_long_one_is_another_list(store):
    load(store, "Item,Qty\nPump,4\nHose,9\nBoat,2\nTent,5\n")
    assert counts(load(store, "Item,Qty\nPump,1\nSoap,70\n", name="annex.csv")) == (2, 0, 0)


def test_renumbered_rows_do_not_swap_their_records(store):
    load(store, "ID,Item,Qty\n1,Pump,4\n2,Boat,2\n")
    load(store, "ID,Item,Qty\n1,Hose,9\n2,Pump,4\n3,Boat,2\n")
    assert stock(store) == [("Pump", 4), ("Boat", 2), ("Hose", 9)]


def test_batches_are_told_apart_by_their_details(store):
    load(store, "Item,Lot,Qty\nSalts,A,10\nSalts,B,20\n")
    load(store, "Item,Lot,Qty\nSalts,B,19\nSalts,A,9\n")
    assert stock(store) == [("Salts", 9), ("Salts", 19)]


def test_another_list_with_the_same_file_name_and_row_numbers_overwrites_nothing(store):
    load(store, "ID,Item,Qty\n1,Pump,4\n2,Boat,2\n")
    report = load(store, "ID,Item,Qty\n1,Soap,70\n2,Towel,9\n", withdraw_missing=True)
    assert (counts(report), report.withdrawn, report.source) == ((2, 0, 0), 0, "stock.csv (2)")


def test_a_named_source_keeps_like_files_apart(store):
    load(store, "Item,Qty\nSandbags,500\n", source="North")
    load(store, "Item,Qty\nSandbags,300\n", source="South")
    load(store, "Item,Qty\nSandbags,450\n", source="North")
    assert stock(store) == [("Sandbags", 450), ("Sandbags", 300)]


def test_a_row_that_is_gone_is_withdrawn_only_on_request_and_only_from_its_own_list(store):
    add(store, "Boat")
    load(store, FLEET, name="fleet.csv")
    load(store, STOCK)
    shorter = STOCK.replace("Pump,4,North\n", "")
    assert (load(store, shorter).missing, len(uris(store))) == (1, 7)
    assert (load(store, shorter, withdraw_missing=True).withdrawn, len(uris(store))) == (1, 6)
    assert load(store, shorter, withdraw_missing=True).withdrawn == 0


def test_nothing_is_withdrawn_while_rows_are_skipped(store):
    load(store, STOCK)
    nameless = STOCK.replace("Pump,4", ",4")
    report = load(store, nameless, withdraw_missing=True, skip_bad_rows=True, matches={"blank-names": "none"})
    assert (report.saved, report.withdrawn, len(uris(store))) == (True, 0, 3)


def test_a_record_that_was_typed_in_is_updated_and_not_doubled(store):
    pump = add(store, "Pump", place="North", description="Needs two people")
    assert counts(load(store, STOCK)) == (2, 1, 0)
    assert store.get(type(pump), pump.uri) == pump.changed(quantity=4)


def test_a_repeat_leaves_what_has_happened_on_the_site_since(store):
    load(store, STOCK)
    with store.write("ann") as tx:
        edit_resource(tx, resources(store)[0].changed(quantity=400))
    assert counts(load(store, STOCK)) == (0, 0, 3)
    assert stock(store)[0] == ("Sandbags", 400)


def withdraw_last(store):
    with store.write("ann") as tx:
        withdraw_resource(tx, uris(store)[-1])


@pytest.mark.parametrize("file", [STOCK, STOCK.replace("Pump,4", "Pump,3")])
def test_a_line_withdrawn_by_hand_stays_so_until_the_file_is_preferred(store, file):
    load(store, STOCK)
    withdraw_last(store)
    for _hour in range(2):
        report = load(store, file, withdraw_missing=True)
        assert (counts(report), report.skipped_quantity, len(uris(store))) == ((0, 0, 3), 0, 2)
        assert [(each.name, each.site, each.kept) for each in report.conflicts] == [
            ("Pump", "Withdrawn", "site")
        ]
    assert counts(load(store, file, prefer="file")) == (1, 0, 2)
    assert load(store, file).conflicts == []


@pytest.mark.parametrize("by_hand", [True, False])
def test_a_row_that_left_the_file_and_returns_is_a_new_line(store, by_hand):
    load(store, STOCK)
    if by_hand:
        withdraw_last(store)
    load(store, STOCK.replace("Pump,4,North\n", ""), withdraw_missing=True)
    assert counts(load(store, STOCK)) == (1, 0, 2)


def test_a_new_lot_of_a_withdrawn_line_is_a_new_line(store):
    load(store, "Item,Qty,Batch\nMasks,5,A\n")
    withdraw_last(store)
    assert counts(load(store, "Item,Qty,Batch\nMasks,4,A\nMasks,9,B\n")) == (1, 0, 1)
    assert stock(store) == [("Masks", 9)]


def test_an_older_export_does_not_bring_back_a_withdrawn_line(store):
    load(store, STOCK)
    export = "URI,Item,Qty\n" + "".join(f"{it.uri},{it.name},{it.quantity}\n" for it in resources(store))
    withdraw_last(store)
    assert (counts(load(store, export)), len(uris(store))) == ((0, 0, 3), 2)
