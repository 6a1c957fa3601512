"""A system that counts in another unit than ours."""

import pytest

from tests.support.edxl_system import item


@pytest.fixture
def call(county, officer):
    return officer.ask(county, 7, "Resource", unit="tonnes", item_name="Sand"), county.hears(
        "RequestResource"
    )


def test_answers_and_reports_are_converted_to_the_requests_unit(county, officer, call):
    request, heard = call
    county.send("CommitResource", item("Sand", "3500 kg", answer="Accept"), after=heard)
    county.send("ReportResourceDeploymentStatus", item(None, "500 kilos", status="InTransit"), after=heard)
    shown = officer.request(request)
    assert (shown["committed"], shown["responses"][0]["progress"]["dispatched"]) == (3.5, 0.5)


@pytest.mark.parametrize("kind", ["CommitResource", "ResponseToRequestResource"])
def test_an_answer_that_does_not_convert_is_a_note_and_covers_nothing(county, officer, call, kind):
    request, heard = call
    county.send(kind, item("Sand", "7 bags", answer="Accept"), after=heard)
    shown = officer.request(request)
    assert (shown["needed"], shown["responses"]) == (7, [])
    assert "Sand × 7 bags" in shown["updates"][0]["comment"]


def test_a_step_that_does_not_convert_is_refused(county, officer, call):
    request, heard = call
    county.send("CommitResource", item("Sand", 7, answer="Accept"), after=heard)
    county.send(
        "ReportResourceDeploymentStatus", item(None, "2 bags", status="InTransit"), after=heard, expect=422
    )
    assert officer.state(request) == "accepted"


@pytest.fixture
def water(officer):
    return officer.create("resources", name="Water", code="W1", quantity=9000, unit="litres", consumable=True)


def test_a_request_for_our_item_stays_in_the_unit_that_the_system_counts_in(county, officer, water):
    asked = county.send("RequestResource", item("Water", "500000 ml", id="W1"))
    officer.answer(asked.Concerns, "accepted", water)
    officer.step(asked.Concerns, "dispatch")
    county.send("ReportResourceDeploymentStatus", item(None, 100_000, status="OnScene"), after=asked)
    progress = officer.request(asked.Concerns)["responses"][0]["progress"]
    assert (progress["dispatched"], progress["received"]) == (500, 100)


def test_a_system_hears_how_much_that_it_sent_back_unused_is_in_stock_again(county, officer, water):
    asked = county.send("RequestResource", item("Water", "500 litres", id="W1"))
    officer.answer(asked.Concerns, "accepted", water)
    officer.step(asked.Concerns, "dispatch")
    county.send("ReportResourceDeploymentStatus", item(None, 500, status="OnScene"), after=asked)
    county.send("ReleaseResource", item(None, 120), after=asked)
    officer.step(asked.Concerns, "return")
    report = "ReportResourceDeploymentStatus"
    assert county.hears("ResponseToRequestResource", "CommitResource", report, report).Amount == "120"


def test_one_vehicle_is_not_taken_for_one_tonne(county, officer, call):
    request, heard = call
    county.send("CommitResource", item("Tipper", id="T1", answer="Accept"), after=heard)
    shown = officer.request(request)
    assert (shown["needed"], shown["responses"]) == (7, [])
    assert "Tipper × 1" in shown["updates"][0]["comment"]


def test_a_system_hears_what_our_goods_cover_and_what_they_are(county, officer, water):
    asked = county.send("RequestResource", item("Water", "10 pallets", id="W1"))
    officer.answer(asked.Concerns, "offered", water, quantity=7000, covers=7)
    offer = county.hears("ResponseToRequestResource")
    assert (offer.Amount, offer.MessageDescription) == ("7", "7,000 litres (7 pallets)")
    county.send("RequisitionResource", item("Water", "3000 litres"), after=offer)
    assert officer.request(asked.Concerns)["committed"] == 3
