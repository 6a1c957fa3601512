"""This site asks, and an outside system supplies."""

import pytest

from sierra.accounts.users import get_user
from sierra.exchange.approvals.models import Outcome, pending_approvals
from sierra.exchange.approvals.policy import ApprovalPolicy, set_policy
from sierra.exchange.services.approvals import decide
from sierra.exchange.tracking.thread_lookup import get_thread
from tests.support.edxl_system import at, item
from tests.support.web import ensure_user


@pytest.fixture
def request_(county, officer):
    return officer.ask(county, place="Diglis lock", latitude=52.18, longitude=-2.22, priority="urgent")


@pytest.fixture
def heard(county, request_):
    return county.hears("RequestResource")


@pytest.fixture
def borrowed(county, heard):
    county.send("CommitResource", item("Big pump", 4, answer="Accept", ActualDeparture=2), after=heard)
    return heard


def test_a_request_says_what_when_and_where(heard):
    assert (heard.Name, heard.Amount, heard.MessageDescription) == ("Pump", "4", "Flood\nURGENT")
    assert heard.times == {"RequestedArrival": at(2), "EstimatedReturnDeparture": at(6)}
    assert (heard.LocationDescription, heard.pos) == ("Diglis lock", "52.18 -2.22")


def test_a_loan_runs_from_request_to_release(county, officer, request_, heard):
    county.send("ResponseToRequestResource", item("Big pump", 3, element="x", answer="Accept"), after=heard)
    assert officer.state(request_) == "offered"
    officer.step(request_, "confirm")
    order = county.hears("RequisitionResource")
    county.send("CommitResource", item("Big pump", 3, answer="Accept"), after=order)
    assert officer.request(request_)["committed"] == 3
    county.send("ReportResourceDeploymentStatus", item(status="InTransit"), after=order)
    assert officer.state(request_) == "dispatched"
    officer.step(request_, "receive")
    officer.step(request_, "release")
    release = county.hears("ReportResourceDeploymentStatus", "ReleaseResource")
    assert (release.Amount, release.OriginatingMessageID) == ("3", heard.MessageID)
    assert officer.state(request_) == "closed"


def test_a_commitment_to_less_than_was_ordered_shows_the_shortfall(county, officer, request_, heard):
    county.send("ResponseToRequestResource", item(answer="Accept"), after=heard)
    officer.step(request_, "confirm")
    county.send(
        "CommitResource", item(quantity=1, answer="Accept"), after=county.hears("RequisitionResource")
    )
    assert (officer.state(request_), officer.request(request_)["committed"]) == ("partial", 1)


def test_a_dear_commitment_is_an_offer_until_it_is_approved(county, officer, store, request_, heard):
    for name in ("member", "admin"):
        ensure_user(store, name)
    with store.write("admin") as tx:
        set_policy(tx, ApprovalPolicy(requesting="always"))
    county.send("CommitResource", item(quantity=4, answer="Accept", price=900), after=heard)
    assert officer.state(request_) == "offered"
    with store.write("admin") as tx:
        decide(tx, pending_approvals(store).first().uri, get_user(store, "admin"), Outcome.APPROVED)
    assert (officer.state(request_), county.hears("RequisitionResource").all("Amount")[0]) == (
        "accepted",
        "4",
    )


def test_a_commitment_takes_the_place_of_the_systems_own_offer(county, store, request_, heard):
    for kind in ("ResponseToRequestResource", "CommitResource"):
        county.send(kind, item(quantity=2, answer="Accept"), after=heard)
    thread = get_thread(store, request_)
    assert (thread.committed, thread.total("pending")) == (2, 0)


def test_units_named_one_by_one_count_one_each(county, officer, request_, heard):
    units = [
        item(id=f"TD{n}", element=n, answer=answer)
        for n, answer in enumerate(["Decline", "Accept", "Accept"])
    ]
    county.send("CommitResource", *units, after=heard)
    assert (officer.state(request_), officer.request(request_)["committed"]) == ("partial", 2)


@pytest.mark.parametrize("kind", ["ResponseToRequestResource", "CommitResource"])
def test_a_decline_rejects(county, officer, request_, heard, kind):
    county.send(kind, item(answer="Decline"), item(element="2", answer="Decline", to="2"), after=heard)
    assert officer.state(request_) == "rejected"


def test_more_than_was_asked_for_is_cut_down_with_a_warning(county, officer, request_, heard):
    receipt = county.send("CommitResource", item("Pump", 9, answer="Accept"), after=heard)
    assert officer.request(request_)["committed"] == 4
    assert "Only 4 was still needed" in receipt.Warning


def test_supplies_are_used_up_and_not_expected_back(county, officer):
    request = officer.ask(county, 500, "Sandbag")
    county.send(
        "CommitResource", item(answer="Accept", ActualDeparture=2), after=county.hears("RequestResource")
    )
    officer.step(request, "receive")
    assert officer.state(request) == "closed"


def test_declining_an_offer_releases_it(county, officer, request_, heard):
    county.send("ResponseToRequestResource", item(answer="Provisional"), after=heard)
    officer.step(request_, "decline")
    assert county.hears("ReleaseResource").ResponseType == "Decline"


@pytest.mark.parametrize(
    ("topic", "question", "reply"),
    [
        ("information", "RequestInformation", "ResponseToRequestInformation"),
        ("status", "RequestResourceDeploymentStatus", "ReportResourceDeploymentStatus"),
        ("quote", "RequestQuote", "ResponseToRequestQuote"),
    ],
)
def test_our_question_is_closed_by_its_reply(county, officer, store, request_, heard, topic, question, reply):
    officer.step(request_, "ask", topic=topic)
    county.send(reply, item(answer="Accept", price="250"), after=county.hears(question), says="Here you are")
    thread = get_thread(store, request_)
    assert (thread.open_questions, thread.standing("note")[0].comment) == ([], "Here you are\nPrice: 250")
    assert [response.cost for response in thread.responses] == ([250] if topic == "quote" else [])


def test_our_extension_is_agreed(county, officer, store, request_, borrowed):
    officer.step(request_, "extend", stop=at(9))
    asking = county.hears("RequestExtendedDeploymentDuration")
    county.send("ResponseToRequestExtendedDeploymentDuration", item(answer="Accept"), after=asking)
    assert asking.times == {"RequestedReturnDeparture": at(9)}
    assert get_thread(store, request_).commitments[0].stop.day == 9


def test_the_owner_asks_for_it_back(county, officer, request_, borrowed):
    asking = county.send("RequestReturn", item("Big pump", RequestedReturnDeparture=4), after=borrowed)
    officer.step(request_, "agree")
    answer = county.hears("ResponseToRequestReturn")
    assert (answer.PrecedingMessageID, answer.times) == (
        asking.MessageID,
        {"EstimatedReturnDeparture": at(4)},
    )


def test_cancelling_recalls_the_request(county, officer, request_, heard):
    officer.step(request_, "cancel")
    recall = county.hears("RequestResource")
    assert (recall.RecallType, recall.RecallMessageID) == ("Cancel", heard.MessageID)


def test_an_amendment_is_one_message_and_a_late_answer_finds_it(county, officer, request_, heard):
    amended = officer.ask(county, 6, replaces=request_)
    update = county.hears("RequestResource")
    assert (update.RecallType, update.RecallMessageID, update.Amount) == ("Update", heard.MessageID, "6")
    county.send("CommitResource", item(quantity=4, answer="Accept"), after=heard)
    assert officer.request(amended)["committed"] == 4


def test_an_unsolicited_offer_is_taken_up_by_a_requisition(county, officer):
    receipt = county.send(
        "OfferUnsolicitedResource", item("Flood boats", 2, BeginAvailable=2, EndAvailable=9)
    )
    [offer] = officer.listed("offers")
    assert (offer["name"], offer["quantity"], offer["stop"]) == ("Flood boats", 2, at(9))
    officer.ask(county, 2, "Boat", offer=offer["uri"])
    assert county.hears("RequisitionResource").PrecedingMessageID == receipt.MessageID


@pytest.mark.parametrize("kind", ["CommitResource", "ReportResourceDeploymentStatus"])
def test_a_departure_that_was_never_set_dispatches_nothing(county, officer, request_, heard, kind):
    county.send("CommitResource", item(quantity=2, answer="Accept"), after=heard)
    county.send(kind, item(quantity=2, answer="Accept", ActualDeparture="0001-01-01T00:00:00"), after=heard)
    assert officer.state(request_) in ("partial", "accepted")


def test_routine_reports_leave_room_for_the_officers_own_notes(county, officer, request_, borrowed):
    reports = [item(status="InTransit", element=n) for n in range(100)]
    receipt = county.send("ReportResourceDeploymentStatus", *reports, after=borrowed)
    assert "only in the message" in receipt.Warning
    officer.step(request_, "extend", stop=at(9))
    county.hears("RequestExtendedDeploymentDuration")


def test_a_report_of_more_than_was_promised_says_how_much_was_entered(county, heard):
    county.send("CommitResource", item(quantity=2, answer="Accept"), after=heard)
    receipt = county.send("ReportResourceDeploymentStatus", item("Pump", 3, status="InTransit"), after=heard)
    assert "Only 2 of this" in receipt.Warning
