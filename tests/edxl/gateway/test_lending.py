"""An outside system asks, and this site supplies."""

import httpx
import pytest

from sierra.exchange.tracking.thread_lookup import get_thread
from tests.support.edxl_examples import enveloped, example, sample
from tests.support.edxl_system import ApiOfficer, OutsideSystem, at, item, tag

ORR = "https://w3id.org/sierra/orr#"
THREE_PUMPS = item("Water pumps", 3, element="a", RequestedArrival=2, EstimatedReturnDeparture=6)


@pytest.fixture
def asked(county):
    return county.send("RequestResource", THREE_PUMPS)


@pytest.fixture
def lent(county, officer, pumps, asked):
    officer.answer(asked.Concerns, "accepted", pumps)
    officer.step(asked.Concerns, "dispatch")
    county.collect()
    return asked


def test_a_system_is_served_from_request_to_release_by_a_running_site(serve):
    site = serve("Aston")
    officer, county = (
        ApiOfficer(site.api()),
        OutsideSystem(site.api(), httpx.Client(base_url=site.url, timeout=60)),
    )
    pumps = officer.create("resources", name="Trailer pump", quantity=5, category=f"{ORR}Pump")

    asked = county.send("RequestResource", THREE_PUMPS, status="Actual")
    [request] = officer.inbox()
    assert (request["category"], request["quantity"], request["stop"]) == (f"{ORR}Pump", 3, at(6))

    officer.answer(request["uri"], "offered", pumps)
    offer = county.hears("ResponseToRequestResource")
    assert (offer.PrecedingMessageID, offer.PrecedingResourceInfoElementID) == (asked.MessageID, "a")
    assert (offer.ResponseType, offer.Name, offer.Amount) == ("Accept", "Trailer pump", "3")

    ordered = county.send("RequisitionResource", item("Trailer pump", 2), after=offer)
    commitment = county.hears("CommitResource")
    assert (commitment.Amount, commitment.PrecedingMessageID) == ("2", ordered.MessageID)
    assert commitment.OriginatingMessageID == asked.MessageID

    officer.step(request["uri"], "dispatch")
    report = county.hears("ReportResourceDeploymentStatus")
    assert "ActualDeparture" in report.times
    county.send("ReportResourceDeploymentStatus", item(quantity=2, ActualArrival=2), after=report)
    assert officer.state(request["uri"]) == "received"

    county.send("ReleaseResource", item(id=commitment.ResourceID, quantity=2), after=commitment)
    officer.step(request["uri"], "return")
    assert "ActualReturnArrival" in county.hears("ReportResourceDeploymentStatus").times
    assert officer.state(request["uri"]) == "closed"
    assert officer.listed("resources")[0]["available"] == 5
    county.client.close()


def test_three_items_are_an_order_of_three_requests_each_on_its_own_terms(county, officer):
    [receipt] = county.post(sample("cyclone-larry-request"))
    shelter, helicopters, power = requests = list(map(officer.request, receipt.all("Concerns")))
    assert len(officer.inbox()) == 3
    assert {request["order"] for request in requests} == {shelter["uri"]}
    assert {request["incident_name"] for request in requests} == {"Cyclone Larry"}
    assert [request["quantity"] for request in requests] == [1, 3, 2]
    assert (shelter["start"], shelter["stop"]) == ("2006-03-23T23:00:00Z", "2006-03-30T07:00:00Z")
    assert shelter["location"] == "https://sws.geonames.org/2162683/"
    assert "A qualified veterinary surgeon" in shelter["comment"]
    assert shelter["contact"].startswith("Alex Jones, Dept of Emergency Services, +61 7 3000 1234")
    assert (helicopters["category"], helicopters["place"]) == (f"{ORR}Aircraft", "Innisfail airport")
    assert (power["latitude"], power["longitude"]) == (-17.53, 146.03)
    assert any("read swapped" in warning for warning in receipt.all("Warning"))


def test_the_thing_is_read_from_type_info_where_the_type_only_names_a_scheme(county, officer):
    county.post(sample("uicds-RequestResource.1"))
    [request] = officer.inbox()
    assert (request["item_name"], request["quantity"]) == ("Track Dozer", 4)
    assert "MinimumCapabilities: Type I" in request["comment"]


def test_messages_about_one_incident_share_it_but_an_exercise_has_its_own(county, officer):
    for number, status in enumerate(("Actual", "Actual", "Exercise")):
        content = example("RequestResource").replace(b"flood:1<", b"flood:%d<" % number)
        county.post(enveloped(content, status=status))
    first, second, drill = (request["incident"] for request in officer.inbox())
    assert first == second != drill


def test_our_own_code_names_one_of_our_resources(county, officer, pumps):
    county.send("RequestResource", item(id="P-12", quantity=1))
    assert officer.inbox()[0]["item"] == pumps["uri"]


def test_a_time_with_no_offset_is_read_in_the_systems_zone(county, officer):
    receipt = county.send("RequestResource", item("Boat", 1, RequestedArrival="2030-01-02T10:00:00"))
    assert officer.inbox()[0]["start"] == "2030-01-02T00:00:00Z"
    assert "read in Australia/Brisbane" in receipt.Warning


@pytest.mark.parametrize(
    ("text", "quantity", "unit", "comment"),
    [("4", 4, None, None), ("40 pallets", 40, "pallets", None), ("10 to 20", 1, None, "Quantity: 10 to 20")],
)
def test_a_quantity_in_words_is_kept_as_words(county, officer, text, quantity, unit, comment):
    receipt = county.send("RequestResource", item("Sandbags", text))
    [request] = officer.inbox()
    assert (request["quantity"], request["unit"], request["comment"]) == (quantity, unit, comment)
    assert bool(receipt.Warning) == bool(comment)


def test_an_acceptance_is_a_response_and_then_a_commitment(county, officer, pumps, asked):
    officer.answer(asked.Concerns, "accepted", pumps, quantity=2, cost=120.5, currency="GBP")
    commitment = county.hears("ResponseToRequestResource", "CommitResource")
    assert (commitment.all("Amount"), commitment.times["RequestedReturnDeparture"]) == (["2", "120.5"], at(6))


@pytest.mark.parametrize(
    ("asking", "answering"),
    [
        ("RequestResource", "ResponseToRequestResource"),
        ("RequisitionResource", "CommitResource"),
        ("RequestQuote", "ResponseToRequestQuote"),
    ],
)
def test_a_rejection_declines_in_the_type_that_answers_what_was_sent(county, officer, asking, answering):
    officer.answer(county.send(asking, THREE_PUMPS).Concerns, "rejected", comment="All in use")
    refusal = county.hears(answering)
    assert (refusal.ResponseType, refusal.ResponseReason) == ("Decline", "All in use")


@pytest.mark.parametrize(
    ("question", "reply"),
    [
        ("RequestInformation", "ResponseToRequestInformation"),
        ("RequestQuote", "ResponseToRequestQuote"),
        ("RequestResourceDeploymentStatus", "ReportResourceDeploymentStatus"),
    ],
)
def test_a_note_answers_a_question_in_its_own_kind(county, officer, lent, question, reply):
    asking = county.send(question, item("Trailer pump"), after=lent, says="Well?")
    assert len(officer.inbox()) == 1
    officer.step(lent.Concerns, "note", comment="As agreed")
    answer = county.hears(reply)
    assert (answer.PrecedingMessageID, answer.MessageDescription) == (asking.MessageID, "As agreed")


def test_a_question_about_nothing_earlier_reaches_the_inbox(county, officer):
    county.send("RequestInformation", says="Can anyone house 30 horses?")
    [request] = officer.inbox()
    officer.step(request["uri"], "note", comment="Try the racecourse")
    county.hears("ResponseToRequestInformation")
    assert request["name"] == "Can anyone house 30 horses?"


@pytest.mark.parametrize(("step", "answer", "end"), [("agree", "Accept", 9), ("refuse", "Decline", 6)])
def test_an_extension_is_put_to_the_officer(county, officer, lent, step, answer, end):
    county.send(
        "RequestExtendedDeploymentDuration", item("Trailer pump", RequestedReturnDeparture=9), after=lent
    )
    officer.step(lent.Concerns, step)
    decision = county.hears("ResponseToRequestExtendedDeploymentDuration")
    assert (decision.ResponseType, decision.times) == (answer, {"EndAvailable": at(end)})


@pytest.mark.parametrize(("answer", "day", "end"), [("Accept", 4, 4), ("Accept", 5, 6), ("Decline", 4, 6)])
def test_a_recall_moves_the_end_only_if_that_date_is_accepted(county, officer, store, lent, answer, day, end):
    officer.step(lent.Concerns, "recall", stop=at(4))
    recall = county.hears("RequestReturn")
    county.send("ResponseToRequestReturn", item(answer=answer, EstimatedReturnDeparture=day), after=recall)
    assert get_thread(store, lent.Concerns).commitments[0].stop.day == end


def test_a_withdrawal_recalls_the_commitment(county, officer, pumps, asked):
    officer.answer(asked.Concerns, "accepted", pumps)
    first = county.collect()[-1]
    officer.step(asked.Concerns, "withdraw", quantity=1)
    second = county.hears("CommitResource")
    assert (second.RecallType, second.RecallMessageID, second.Amount) == ("Update", first.MessageID, "2")
    officer.step(asked.Concerns, "withdraw")
    third = county.hears("CommitResource")
    assert (third.RecallType, third.RecallMessageID, third.ResponseType) == (
        "Cancel",
        second.MessageID,
        "Decline",
    )


def test_a_withdrawal_takes_its_part_of_the_price_with_it(county, officer, pumps, asked):
    officer.answer(asked.Concerns, "accepted", pumps, cost=300, currency="GBP")
    county.collect()
    officer.step(asked.Concerns, "withdraw", quantity=1)
    assert county.hears("CommitResource").all("Amount") == ["2", "200"]


def test_a_report_that_is_repeated_moves_nothing_twice(county, store, lent):
    for total in (1, 1, 2):
        county.send("ReportResourceDeploymentStatus", item(quantity=total, status="On Scene"), after=lent)
    assert get_thread(store, lent.Concerns).total("received") == 2


def test_a_release_before_dispatch_frees_the_stock(county, officer, pumps, asked):
    officer.answer(asked.Concerns, "accepted", pumps)
    county.send("ReleaseResource", item("Trailer pump", 3), after=asked)
    assert officer.state(asked.Concerns) == "cancelled"


def test_a_release_may_start_its_own_conversation_and_name_only_the_resource(county, store, lent):
    county.send("ReleaseResource", item(id="P-12", quantity=1))
    assert get_thread(store, lent.Concerns).total("released") == 1


def test_a_release_of_a_quantity_in_words_is_refused(county, lent):
    assert (
        "as a number"
        in county.send("ReleaseResource", item("Trailer pump", "half"), after=lent, expect=422).Reason
    )


def test_an_item_is_found_by_its_name_when_its_identifier_is_reused(county, officer):
    asked = county.send("RequestResource", item("Boat", 1, element="1"), item("Tent", 1, element="2"))
    county.send("ReleaseResource", item("Tent", 1, element="1"), after=asked)
    assert [request["state"] for request in officer.inbox()] == ["open", "cancelled"]


def test_our_offer_is_taken_up_by_a_requisition_and_withdrawn_by_a_recall(county, officer, pumps):
    offer = officer.create(
        "offers", item=pumps["uri"], quantity=2, sites=[county.uri], start=at(2), stop=at(9)
    )
    heard = county.hears("OfferUnsolicitedResource")
    county.send("RequisitionResource", item("Pump", 2), after=heard)
    [request] = officer.inbox()
    assert (request["offer"], request["item"]) == (offer["uri"], pumps["uri"])
    officer.answer(request["uri"], "accepted")
    assert county.hears("CommitResource").OriginatingMessageID == heard.MessageID
    officer.client.delete(f"/api/v1/offers/{offer['uri'].rpartition('/')[2]}")
    assert county.hears("OfferUnsolicitedResource").RecallType == "Cancel"


def test_an_amended_requisition_still_takes_up_our_offer(county, officer, pumps):
    officer.create("offers", item=pumps["uri"], quantity=3, sites=[county.uri])
    ordered = county.send(
        "RequisitionResource", item("Pump", 2), after=county.hears("OfferUnsolicitedResource")
    )
    county.send("RequisitionResource", item("Pump", 3), after=ordered, recall="Update")
    first, second = officer.inbox()
    assert (second["quantity"], second["item"], second["offer"]) == (3, pumps["uri"], first["offer"])


@pytest.mark.parametrize("kind", ["RequisitionResource", "ReleaseResource"])
def test_a_quantity_of_nought_is_not_taken_for_all(county, lent, kind):
    assert "more than 0" in county.send(kind, item("Trailer pump", 0), after=lent, expect=422).Reason


def test_an_incident_is_known_again_by_its_glide_number(county, officer):
    county.post(example("RequestResource"))
    county.post(
        example("RequestResource").replace(b"flood:1<", b"flood:2<").replace(b"Severn floods", b"Floods")
    )
    first, second = officer.inbox()
    assert first["incident"] == second["incident"]


def test_each_of_a_contacts_numbers_is_kept_apart(county, officer):
    def number(medium, **parts):
        elements = (
            tag("xpil:ContactNumberElement", text).replace(">", f' xpil:Type="{kind}">', 1)
            for kind, text in parts.items()
        )
        return f'<xpil:ContactNumber xpil:CommunicationMediaType="{medium}">{"".join(elements)}</xpil:ContactNumber>'

    others = number("Fax", LocalNumber="960999") + number(
        "Cellphone", NationalNumber="07700 900123", Extension="4"
    )
    county.post(
        example("RequestResource").replace(
            b"<xpil:ContactNumbers>", f"<xpil:ContactNumbers>{others}".encode()
        )
    )
    assert (
        "Duty desk, 07700 900123 x4, +44 1632 960123, duty@county.example, TETRA Ops 2"
        in officer.inbox()[0]["contact"]
    )


def test_an_answer_names_the_incident_as_the_system_did(county, officer):
    [asked] = county.post(example("RequestResource").replace(b"FL-2030-000004-GBR", b"INC-9"))
    officer.answer(asked.Concerns, "rejected")
    answer = county.hears("ResponseToRequestResource")
    assert (answer.IncidentID, answer.IncidentDescription) == ("INC-9", "Severn floods")


@pytest.mark.parametrize(("end", "noticed"), [(6, False), (8, True)])
def test_a_requisition_for_longer_than_we_offered_is_pointed_out(
    county, officer, store, pumps, asked, end, noticed
):
    officer.answer(asked.Concerns, "offered", pumps)
    order = item("Trailer pump", 3, EstimatedReturnDeparture=end)
    receipt = county.send("RequisitionResource", order, after=county.hears("ResponseToRequestResource"))
    notes = [note.comment for note in get_thread(store, asked.Concerns).standing("note")]
    assert notes == [f"Ordered for other dates.\nEstimatedReturnDeparture {at(8)}"] * noticed
    assert any("dates that it stated" in warning for warning in receipt.all("Warning")) == noticed


@pytest.mark.parametrize(("quantity", "recall"), [(1, "Update"), (0, "Cancel")])
def test_a_correction_recalls_the_message_that_was_wrong(county, officer, pumps, asked, quantity, recall):
    answer = officer.answer(asked.Concerns, "accepted", pumps)
    commitment = county.collect()[-1]
    dispatch = officer.step(asked.Concerns, "dispatch")
    report = county.hears("ReportResourceDeploymentStatus")
    for wrong, sent in [(dispatch, report), (answer, commitment)]:
        officer.step(asked.Concerns, "correct", corrects=wrong["uri"], quantity=quantity)
        heard = county.hears(sent.type)
        assert (heard.RecallType, heard.RecallMessageID) == (recall, sent.MessageID)
        assert heard.Amount == "1" or not quantity


def test_a_correction_of_one_of_several_loads_restates_the_latest_total(county, officer, pumps, asked):
    officer.answer(asked.Concerns, "accepted", pumps)
    loads = [officer.step(asked.Concerns, "dispatch", quantity=1) for _ in range(2)]
    latest = county.collect()[-1]
    for load, total in zip(loads, "10", strict=True):
        officer.step(asked.Concerns, "correct", corrects=load["uri"], quantity=0)
        heard = county.hears("ReportResourceDeploymentStatus")
        assert (heard.RecallType, heard.RecallMessageID, heard.Amount) == ("Update", latest.MessageID, total)
        latest = heard


def test_a_rejection_that_is_taken_back_is_recalled(county, officer, asked):
    rejection = officer.answer(asked.Concerns, "rejected")
    declined = county.hears("ResponseToRequestResource")
    officer.step(asked.Concerns, "correct", corrects=rejection["uri"], quantity=0)
    heard = county.hears("ResponseToRequestResource")
    assert (heard.RecallType, heard.RecallMessageID) == ("Cancel", declined.MessageID)
