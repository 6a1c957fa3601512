"""Sheets that may not be more stock, and sheets that are about one item."""

import pytest

from tests.support.spreadsheets import counts, load, notes, placed, resources, stock, xlsx

TOP = ["Item", "Qty"]
HELD = [TOP, ["Cots", 30], ["Pumps", 5]]
MORE = [TOP, ["Cots", 70], ["Hose", 9]]


@pytest.mark.parametrize(
    ("main", "other"),
    [
        ("Stock", "Tulossa"),
        ("Aston store", "In transit"),
        ("North depot", "Tulossa"),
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
    assert stock(store) == [("Cots", 30), ("Pumps", 5)]
    assert counts(load(store, book)) == (0, 0, 2)
    assert load(store, xlsx({other: MORE}), dry_run=True).total_quantity == 79


def test_sheets_with_unknown_names_are_each_asked_about_and_one_answer_can_take_them_all(store):
    book = xlsx({"Aston": HELD, "Tulossa": MORE, "Pipeline": [TOP, ["Soap", 800]]})
    assert [list(question.choices) for question in load(store, book).questions] == [
        ["stock-on:pipeline=yes", "stock-on:pipeline=no"],
        ["stock-on:aston=yes", "stock-on:aston=no", "stock-on:*=yes"],
        ["stock-on:tulossa=yes", "stock-on:tulossa=no"],
    ]
    assert not load(store, book, matches={"stock-on:*": "yes"}).saved
    answers = {"stock-on:*": "yes", "stock-on:pipeline": "no"}
    assert load(store, book, matches=answers, dry_run=True).total_quantity == 114
    assert load(store, book, matches=answers | {"stock-on:tulossa": "no"}).total_quantity == 35


@pytest.mark.parametrize("names", [["Stock", "Tulossa"], ["Aston", "Pipeline"]])
def test_a_sheet_that_is_chosen_by_hand_is_asked_about_too_and_a_no_can_be_overruled(store, names):
    book, key = xlsx(dict(zip(names, (HELD, MORE), strict=True))), f"stock-on:{names[1].lower()}"
    assert f"{key}=yes" in load(store, book, sheets=names).questions[0].choices
    report = load(store, book, sheets=names, matches={key: "no"})
    assert (report.total_quantity, report.doubts[0].key) == (35, key)
    assert load(store, book, sheets=names, matches={key: "yes"}).total_quantity == 114


def test_sheets_that_may_be_towns_need_no_question_once_chosen_by_hand(store):
    assert load(store, xlsx({"Aston": HELD, "Bray": MORE}), sheets=["Aston", "Bray"]).total_quantity == 114


@pytest.mark.parametrize(
    ("name", "rows", "reason"),
    [
        ("South depot", MORE[1:], "It has no headings, or they were not recognised."),
        ("Summary", MORE, "Its name says that it holds something else."),
        ("South depot", [["Item"], ["Cots"], ["Hose"]], "It is not laid out like the rest."),
    ],
)
def test_a_sheet_that_is_not_read_has_a_reason_and_a_way_to_read_it(store, name, rows, reason):
    report = load(store, xlsx({"North depot": HELD, name: rows}))
    assert f"“{name}” was not read. {reason} To import it, choose it alone" in notes(report)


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
