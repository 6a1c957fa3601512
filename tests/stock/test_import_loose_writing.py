"""Inventories with no headings, or with counts, states and names written where they do not belong."""

import pytest

from tests.support.spreadsheets import counts, load, notes, resources, stock, xlsx


def offered(report):
    assert not report.saved
    return list(report.questions[0].choices)


@pytest.mark.parametrize(
    "rows",
    [
        "K01,Zorbex,big\nK02,Flim,small\nK03,Quax,tall\n",
        "Zorbex,Aston\nFlim,Bray\nQuax,Aston\n",
        "Blankets\nTents\nGenerators\n",
        "Zorbex,5,6,7,8,9,1\nFlim,5,1,2,8,4,3\nQuax,2,3,7,8,5,K/9\n",
    ],
    ids=["codes", "a value that returns", "known things", "many figures"],
)
def test_a_first_row_that_is_like_the_others_is_not_taken_for_headings(store, rows):
    report = load(store, rows)
    assert (report.questions[0].option, offered(report)) == ("header_row", ["0", "1"])


@pytest.mark.parametrize(
    "rows",
    [
        "Stock,Make,Model\n480211,Zorb,Ace\n377,Zorb,Bee\nB0412,Flim,Cub\n",
        "Stock,Make,Model,Mileage\n480211,Zorb,Ace,900\n7377,Zorb,Bee,81000\n50412,Flim,Cub,12\n",
    ],
)
def test_stock_numbers_are_not_taken_for_quantities(store, rows):
    assert offered(load(store, rows, skip_bad_rows=True)) == ["Stock=quantity", "none=quantity"]
    assert load(store, rows, mapping={"none": "quantity"}).total_quantity == 3


def test_a_code_with_a_hyphen_is_not_a_number_below_zero(store):
    report = load(store, "Item,Qty\nCots,30\nPumps,4803-W\n")
    assert report.problems[0].message == "“4803-W” is not a number."


def test_a_heading_that_goes_on_in_a_second_line_is_read_whole(store):
    def book(heading):
        return xlsx([["Item", heading], ["Cots", 224], ["Pumps", 96]])

    assert offered(load(store, book("Count\nof legs"))) == ["Count of legs=quantity", "none=quantity"]
    for heading in ("Quantity\nCantidad", "Qty\n(boxes)", "Qty\non hand"):
        assert load(store, book(heading), dry_run=True).total_quantity == 320


def test_a_few_names_that_begin_with_a_count_are_asked_about(store):
    sizes = [
        "20 litres of fuel",
        "7 seats minibus",
        "4 wheel trolley",
        *["Desk", "Lamp", "Rug", "Mop", "Urn", "Cot"],
    ]
    assert load(store, "\n".join(["Item", *sizes]), dry_run=True).total_quantity == 9
    rows = "\n".join(["Item", "4 folding chairs", "6 stools", *sizes])
    assert offered(load(store, rows)) == ["counts-in-names=yes", "counts-in-names=no"]
    assert "taken as part of the name" in notes(load(store, rows, matches={"counts-in-names": "yes"}))
    assert stock(store)[:3] == [("folding chairs", 4), ("stools", 6), ("20 litres of fuel", 1)]


@pytest.mark.parametrize(
    ("answers", "total"),
    [
        ({"count-in:3 shoe rack": "yes", "count-in:2 way radio": "no"}, 11),
        ({"count-in:*": "yes", "count-in:2 way radio": "no"}, 11),
        ({"count-in:*": "no"}, 9),
    ],
)
def test_a_bare_figure_among_counts_is_asked_about(store, answers, total):
    rows = "Item\n6 stools\n3 shoe rack\n2 way radio\nLamp\n"
    report = load(store, rows, matches={"counts-in-names": "yes"})
    assert not report.saved
    assert [question.text for question in report.questions] == [
        "What is the number in “3 shoe rack”?",
        "What is the number in “2 way radio”?",
    ]
    load(store, rows, matches={"counts-in-names": "yes", **answers})
    assert sum(quantity for _name, quantity in stock(store)) == total


def test_counts_are_noticed_in_a_language_whose_plurals_have_no_s(store):
    rows = "Artikel\n12 Feldbetten\n3 Zelte\nLeiter\n"
    assert offered(load(store, rows)) == ["counts-in-names=yes", "counts-in-names=no"]
    load(store, rows, matches={"counts-in-names": "yes"})
    assert stock(store) == [("Feldbetten", 12), ("Zelte", 3), ("Leiter", 1)]


@pytest.mark.parametrize(
    "blanks",
    ["{line.item},{line.qty}", "${item},${qty}", "[Item name],0", "<%= item %>,", "Signed:,{{ who }}"],
)
def test_a_template_that_is_not_filled_in_makes_no_record(store, blanks):
    assert not load(store, f"Item,Qty\n{blanks}\n").created
    report = load(store, f"Item,Qty\n{blanks}\n[Spare],2\n[A1] Cot [red],0\n")
    assert "has not been filled in" in notes(report)
    assert stock(store) == [("[Spare]", 2), ("[A1] Cot [red]", 0)]


def test_each_column_of_a_wide_file_with_no_headings_is_asked_about(store):
    rows, options = "Cots,45,6,7\nPumps,300,2,9\n", {"header_row": 0, "layout": "sizes"}
    report = load(store, rows, **options)
    assert not report.saved
    assert [list(question.choices) for question in report.questions] == [
        [f"Column {letter}=quantities", f"Column {letter}=detail"] for letter in "BCD"
    ]
    mapping = {"Column B": "detail", "Column C": "quantities", "Column D": "quantities"}
    assert load(store, rows, mapping=mapping, **options).total_quantity == 24


def test_a_column_with_cents_among_whole_counts_is_asked_about(store):
    rows = "Item,Verð,Norður,Suður\nCots,45.50,6,7\nPumps,300.00,2,9\n"
    assert offered(load(store, rows, layout="places")) == ["Verð=quantities", "Verð=detail"]
    assert load(store, rows, layout="places", mapping={"Verð": "detail"}).total_quantity == 24


def test_words_that_say_stock_is_there_are_not_its_unit(store):
    cells = ["40 in store", "6 boxes on hand", "9 disponibles", "2 new boxes", "5 no", "3 zorbs"]
    load(store, "Item,Qty\n" + "".join(f"Cots {at},{cell}\n" for at, cell in enumerate(cells)))
    found = [(each.quantity, each.unit) for each in resources(store)]
    assert found == [(40, None), (6, "boxes"), (9, None), (2, "new boxes"), (5, "no"), (3, "zorbs")]


@pytest.mark.parametrize("state", ["broken", "on order", "en panne", "boxes expired"])
def test_a_quantity_that_says_it_cannot_be_used_is_not_saved_as_available(store, state):
    report = load(store, f"Item,Qty\nCots,30\nPumps,5 {state}\n", skip_bad_rows=True)
    assert report.problems[0].message.startswith(f"“{state}” is not a unit.")
    assert stock(store) == [("Cots", 30)]


def test_words_that_run_on_to_the_next_row_are_joined_if_the_user_says(store):
    rows = "Item,Qty,Description\nPump with,2,Petrol\nhose,,\n(blue),,\n,,and loud\nCots,,\nTents,4,\n"
    assert offered(load(store, rows)) == ["run-on-rows=above", "run-on-rows=items"]
    assert load(store, rows, matches={"run-on-rows": "items"}, dry_run=True).rows == 6
    load(store, rows, matches={"run-on-rows": "above"})
    assert stock(store) == [("Pump with hose (blue)", 2), ("Cots", 0), ("Tents", 4)]
    assert resources(store)[0].description == "Petrol and loud"
    assert counts(load(store, rows)) == (0, 0, 3)


def test_a_list_of_only_categories_and_counts_asks_for_the_name(store):
    assert offered(load(store, "Category,Qty\nZorbex,30\nFlim,5\n")) == ["Category=name"]


def test_an_answer_about_all_bare_figures_is_not_kept_for_the_next_file(store):
    load(store, "Item\n6 stools\n3 shoe rack\n", matches={"counts-in-names": "yes", "count-in:*": "yes"})
    assert offered(load(store, "Item\n6 stools\n2 way radio\n")) == [
        "count-in:2 way radio=yes",
        "count-in:2 way radio=no",
    ]
