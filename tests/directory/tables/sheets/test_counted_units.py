"""Figures of beneficiaries that count people in some rows and other things in others."""

import pytest

from sierra.directory.models.activities import Activity
from tests.support.directory import warnings_of

ROWS = "Wells,Meals,300,individuals\nWells,Kits,40,Families\nWells,Water,9000,litres\nWells,Soap,25,IDPs\n"


def figures(coordinator):
    return {each.name: (each.reached, each.households) for each in coordinator.all(Activity)}


@pytest.mark.parametrize("unit", ["Beneficiary type", "Counted in"])
def test_families_and_litres_are_asked_about_and_never_saved_as_people(coordinator, unit):
    data = f"Organisation,Activity,Beneficiaries,{unit}\n{ROWS}"
    [question] = coordinator.attempt("activities", data).questions
    assert list(question.choices) == ["counted-units=yes", "counted-units=no"]
    assert figures(coordinator) == {}
    report = coordinator.load("activities", data, matches={"counted-units": "yes"})
    assert "“litres” is not known to be people" in warnings_of(report)
    assert figures(coordinator) == {
        "Meals": (300, None),
        "Kits": (None, 40),
        "Water": (None, None),
        "Soap": (25, None),
    }


def test_a_wrong_answer_is_mended_by_importing_again_with_the_other(coordinator):
    data = f"Organisation,Activity,Beneficiaries,Beneficiary type\n{ROWS}"
    for answer, kits in (("no", (40, None)), ("yes", (None, 40)), ("no", (40, None))):
        coordinator.load("activities", data, matches={"counted-units": answer})
        assert figures(coordinator)["Kits"] == kits


def test_a_heading_that_says_people_raises_no_question(coordinator):
    coordinator.load(
        "activities", "Organisation,Activity,People reached,Beneficiary type\nWells,Kits,40,Families"
    )
    assert figures(coordinator) == {"Kits": (40, None)}
