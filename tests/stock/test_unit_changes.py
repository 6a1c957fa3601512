"""A line whose unit or place changes: by form, PATCH or import, and under a form that is open."""

import pytest

from tests.support.spreadsheets import load, resources
from tests.support.web import errors_of

FUEL = {"quantity": 10, "unit": "m3", "out_of_service": 4, "minimum": 3}
CORN = FUEL | {"unit": "pallets", "pack_size": 40, "pack_unit": "bags"}
FIGURES = ("quantity", "out_of_service", "minimum", "pack_size")


def patch(keeper, uri, **changes):
    return keeper.api.patch("/api/v1/resources/" + uri.rpartition("/")[2], json=changes)


def figures(keeper, uri):
    return tuple(map(keeper.get(uri).get, FIGURES))


@pytest.mark.parametrize("by_form", [False, True])
@pytest.mark.parametrize(
    ("line", "changes", "expected"),
    [
        (FUEL, {"unit": "litres", "quantity": 10_000}, (10_000, 4000, 3000, None)),
        (FUEL, {"unit": "litres"}, (10_000, 4000, 3000, None)),
        (FUEL | {"unit": "kg"}, {"unit": "tonnes", "quantity": 0.01}, (0.01, 0.004, 0.003, None)),
        (CORN, {"unit": "bags"}, (400, 160, 120, None)),
        (CORN, {"unit": "crates", "quantity": 50}, (50, 20, 15, 8)),
        (CORN, {"unit": "bags", "minimum": 7}, (400, 160, 7, None)),
    ],
)
def test_a_new_unit_converts_what_was_left_alone(keeper, by_form, line, changes, expected):
    uri = keeper.add(**line)
    if by_form:
        keeper.browser.submit(keeper.page(uri, "edit"), {name: str(value) for name, value in changes.items()})
    else:
        patch(keeper, uri, **changes)
    assert figures(keeper, uri) == expected
    assert [each["reason"] for each in keeper.card(uri)] == ["opening", "converted"]


@pytest.mark.parametrize("changes", [{"unit": "drums"}, {"unit": "litres", "quantity": 10}])
def test_a_program_can_still_rename_a_unit(keeper, changes):
    uri = keeper.add(**FUEL)
    assert patch(keeper, uri, **changes).status_code == 200
    assert figures(keeper, uri) == (10, 4, 3, None)


def test_the_form_asks_about_a_unit_that_does_not_convert(keeper):
    uri = keeper.add(**FUEL)
    asked = keeper.browser.submit(keeper.page(uri, "edit"), {"unit": "drums"})
    assert "How many drums are there in 10 m3?" in str(errors_of(asked))
    keeper.browser.submit(asked, {"_only_renamed": "true"})
    assert (keeper.get(uri)["unit"], *figures(keeper, uri)) == ("drums", 10, 4, 3, None)


def test_an_import_converts_what_its_file_does_not_give(store):
    load(store, "Item,Quantity,Unit,Out of service,Minimum\nFuel,10,m3,4,3\n", source="depot")
    load(store, "Item,Quantity,Unit\nFuel,9000,litres\n", source="depot")
    assert [(each.quantity, each.out_of_service, each.minimum) for each in resources(store)] == [
        (9000, 4000, 3000)
    ]


@pytest.mark.parametrize(("answer", "quantity"), [("written", 10), ("converted", 10_000)])
def test_an_import_asks_about_a_new_unit_beside_the_same_number(store, answer, quantity):
    load(store, "Item,Quantity,Unit\nFuel,10,m3\n", source="depot")
    again = "Item,Quantity,Unit\nFuel,10,litres\n"
    [doubt] = load(store, again, source="depot", dry_run=True).doubts
    load(store, again, source="depot", matches={doubt.key: answer})
    assert [(each.quantity, each.unit) for each in resources(store)] == [(quantity, "litres")]


@pytest.mark.parametrize("path", ["add", "count", "use", "write-off", "move", "service"])
@pytest.mark.parametrize("change", [{"place": "South"}, {"unit": "litres"}])
def test_a_form_for_another_place_or_unit_changes_nothing(keeper, path, change):
    uri = keeper.add(quantity=10, unit="m3", place="North")
    page = keeper.page(uri, path)
    patch(keeper, uri, **change)
    before = keeper.get(uri)
    answers = {"out_of_service": "2"} if path == "service" else {"quantity": "2"}
    answers |= {"place": "East"} if path == "move" else {}
    again = keeper.browser.submit(page, answers)
    assert (again.status_code, keeper.get(uri)) == (409, before)
    assert not errors_of(keeper.browser.submit(again, answers))


def test_a_minimum_from_before_a_change_of_unit_is_shown_again(keeper):
    uri = keeper.add(quantity=10, unit="m3")
    page = keeper.page(uri, "edit")
    patch(keeper, uri, unit="litres")
    again = keeper.browser.submit(page, {"minimum": "3"})
    assert again.status_code == 409
    keeper.browser.submit(again, {"minimum": "3000"})
    assert figures(keeper, uri) == (10_000, 0, 3000, None)


@pytest.mark.parametrize(("unit", "contents"), [("kg", "g"), ("boxes", "box")])
def test_a_pack_size_that_contradicts_its_units_is_refused(keeper, unit, contents):
    pack = {"pack_size": 5, "pack_unit": contents}
    added = keeper.api.post("/api/v1/resources", json={"name": "Salt", "unit": unit} | pack)
    uri = keeper.add(unit=unit)
    assert (added.status_code, patch(keeper, uri, **pack).status_code) == (422, 422)
    typed = {"name": "Salt", "unit": unit, "pack_size": "5", "pack_unit": contents}
    assert "A pack size says what one" in keeper.browser.submit("/resources/new", typed).text


def test_an_import_keeps_a_pack_size_as_a_detail_if_the_quantity_is_not_in_packs(store):
    report = load(store, "Item,Qty,Unit,Pack size\nRice,500,kg,25 kg\nBeans,4,sacks,25 kg\n")
    assert [(line.quantity, line.pack_size) for line in resources(store)] == [(500, None), (4, 25)]
    assert ["not counted in packs" in warning.message for warning in report.warnings] == [True]
