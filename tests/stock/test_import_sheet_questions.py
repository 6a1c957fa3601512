"""Sheets that may not be more stock, and sheets that are about one item."""

import pytest

from tests.support.spreadsheets import counts, load, notes, placed, resources, xlsx

TOP = ["Item", "Qty"]
HELD = [TOP, ["Cots", 30], ["Pumps", 5]]
MORE = [TOP, ["Cots", 70], ["Hose", 9]]


@pytest.mark.parametrize(
    ("main", "other"),
    [
        ("Stock", "Tulossa"),
        ("Aston", "In transit"),
        ("Bestand", "Bedarf"),
        ("Closing stock", "Opening stock"),
    ],
)
def test_a_sheet_that_may_not_be_stock_is_added_only_if_the_user_says(store, main, other):
    book, key = xlsx({main: HELD, other: MORE}), f"stock-on:{other.lower()}"
    report = load(store, book)
    assert (report.saved, [list(q.choices) for q in report.questions]) == (
        False,
        [[f"{key}=yes", f"{key}=no"]],
    )
    assert load(store, book, matches={key: "yes"}, dry_run=True).total_quantity == 114
    load(store, book, matches={key: "no"})
    assert placed(store) == [("Cots", 30, None), ("Pumps", 5, None)]
    assert counts(load(store, book)) == (0, 0, 2)
    assert load(store, xlsx({other: MORE}), dry_run=True).total_quantity == 79


@pytest.mark.parametrize("other", ["North depot", "Engine 2", "Medical", "Safety", "Tents", "Sheet2"])
def test_a_sheet_named_as_a_place_or_a_kind_of_thing_needs_no_question(store, other):
    assert load(store, xlsx({"Stock": HELD, other: MORE})).total_quantity == 114


@pytest.mark.parametrize(("answer", "total"), [("list", 42), ("places", 40), ("both", 75)])
def test_a_room_that_is_counted_on_two_sheets_is_asked_about(store, answer, total):
    whole = [[*TOP, "Location"], ["Cots", 30, "Room A"], ["Pumps", 5, "Room A"], ["Hose", 7, "Yard"]]
    book = xlsx({"Master": whole, "Room A": [TOP, ["Cots", 28], ["Pumps", 5]]})
    assert f"recounts={answer}" in load(store, book).questions[0].choices
    report = load(store, book, matches={"recounts": answer})
    assert (report.total_quantity, "Both are counted" in notes(report)) == (total, answer == "both")


def card(item, received, issued):
    return [
        ["Item:", item],
        [],
        ["Date", "Reference", "In", "Out", "Balance"],
        ["2026-01-02", "GRN 1", received, "", received],
        ["2026-02-02", "WB 7", "", 1, received - 1],
        ["2026-02-02", "WB 8", "", issued - 1, received - issued],
    ]


def test_a_stock_card_on_each_sheet_gives_each_items_last_balance(store):
    book = xlsx({"Sheet1": card("Wool blankets", 100, 20), "Zorbex": card("", 90, 10)})
    assert "sheet-items=yes" in load(store, book).questions[0].choices
    assert "dated-rows=latest" in load(store, book, matches={"sheet-items": "yes"}).questions[0].choices
    load(store, book, matches={"sheet-items": "yes", "dated-rows": "latest"})
    assert placed(store) == [("Wool blankets", 80, None), ("Zorbex", 80, None)]


def test_a_sheet_of_sizes_takes_the_name_of_its_item(store):
    book = xlsx({"Boots": [["Size", "Qty"], [42, 10], [43, 12]], "Jackets": [["Size", "Qty"], ["M", 10]]})
    assert [list(q.choices) for q in load(store, book).questions] == [["sheet-items=yes", "sheet-items=no"]]
    load(store, book, matches={"sheet-items": "yes"})
    found = [(each.name, each.description, each.quantity) for each in resources(store)]
    assert found == [("Boots", "42", 10), ("Boots", "43", 12), ("Jackets", "M", 10)]
    assert counts(load(store, book)) == (0, 0, 3)
