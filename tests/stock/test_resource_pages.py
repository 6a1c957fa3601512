import pytest

from sierra.records.audience import MEMBER
from sierra.records.namespaces import ORR
from sierra.stock.models import Resource
from tests.support.web import document, errors_of, text_of


@pytest.fixture
def officer(officers):
    return officers[1]


def test_a_resource_is_added_edited_taken_out_of_service_and_withdrawn(officer, fire):
    officer.open("/resources").follow("Add a resource")
    officer.press("Add the resource", name="Portable pump", quantity="4", position="52.1, -2.2")
    [pump] = fire.store.select(Resource, MEMBER)
    assert (pump.category, pump.quantity, pump.latitude) == (ORR.Pump, 4, 52.1)
    officer.follow("Edit").press("Save changes", quantity="6", place="Depot")
    officer.follow("out of service").press("Save changes", out_of_service="2")
    assert "4 Free now" in officer.text
    assert fire.item(pump) == pump.changed(quantity=6, out_of_service=2, place="Depot")
    officer.follow("Withdraw").press("Withdraw the resource")
    assert officer.browser.get(pump.uri).status_code == 410


def test_a_failed_form_keeps_every_answer_and_names_each_fault(officer, fire):
    officer.open("/resources/new").press("Add the resource", 422, quantity="lots", code="P<1>")
    assert [fault.partition(":")[0] for fault in errors_of(officer.page)] == ["Name", "Quantity"]
    assert (officer.value("quantity"), officer.value("code")) == ("lots", "P<1>")
    assert fire.store.select(Resource, MEMBER).count() == 0


def test_an_edit_does_not_undo_a_dispatch_made_while_its_form_was_open(officers, merchant, sandbags):
    officer = officers[2].see(sandbags).follow("Edit")
    merchant.step(merchant.ask(sandbags, 100), "dispatch")
    officer.press("Save changes", description="Hessian")
    assert (merchant.item(sandbags).quantity, merchant.item(sandbags).description) == (300, "Hessian")


def test_stock_is_not_cut_below_its_bookings(officer, pump, loan):
    officer.see(pump).follow("Edit").press("Save changes", 409, quantity="2")
    assert loan.reference in errors_of(officer.page)[0]
    officer.see(pump).follow("Withdraw").press("Withdraw the resource", 409)


def test_a_peer_sees_the_calendar_but_not_who_booked(officers, pump, loan):
    council, fire, merchant = officers
    days = document(merchant.see(pump).page).xpath("//table[@class='calendar']//td[span]")
    assert [day.text_content().split() for day in days[3:6]] == [["4", "2"], ["5", "2"], ["6", "5"]]
    assert loan.reference in fire.see(pump).text
    assert "Council" not in merchant.text
    assert "February 2030" in council.see(pump).follow("Next month").text


def test_the_list_searches_own_and_peers_resources_together(officers, council, pump, sandbags):
    council.stock("Old pump", 1)
    rows = lambda **query: text_of(officers[0].open("/resources", **query).page, "//tbody//td[1]/a")  # noqa: E731
    assert rows(q="pumps") == "Old pump Pump"
    assert rows(category=ORR.Supply) == "Sandbags"
    assert rows(site=council.uri) == "Old pump"
    assert rows(sort="-quantity") == "Sandbags Pump Old pump"


def test_a_stranger_sees_public_resources_and_no_buttons(officer, fire, pump, sandbags):
    fire.stock("Drone", audience="partners")
    page = officer.web.browser().get("/resources")
    assert text_of(page, "//tbody//td[1]/a") == "Pump"
    assert "Book it" not in page.text


def test_a_peers_text_stays_text(officers, fire, post):
    hostile = post(fire.stock("<script>alert(1)</script>", description='"><img src=x>', unit="<b>"))
    council = officers[0]
    for page in (
        council.open("/resources").page,
        council.see(hostile).page,
        council.follow("Request it").page,
    ):
        assert not document(page).xpath("//main//script[not(@src)] | //main//img | //main//b")
        assert "<script>alert(1)</script>" in text_of(page)


def test_a_search_with_very_many_matches_says_so_and_can_list_them_all(officer, fire):
    fire.do(lambda tx: [tx.add(Resource(name=f"Pump {number:03}")) for number in range(260, 0, -1)])
    assert "More than 250 match" in officer.open("/resources", q="pump").text
    assert text_of(officer.follow("List them all").page, "//tbody/tr[1]/td[1]/a") == "Pump 001"
    assert "1 to 25 of 260" in officer.text


def test_whole_words_lead_a_search_that_very_many_compounds_match(officer, fire):
    fire.do(lambda tx: [tx.add(Resource(name=f"Tauchpumpe {number}")) for number in range(260)])
    fire.do(lambda tx: tx.add(Resource(name="Pumpe")))
    assert "More than 250 match" in officer.open("/resources", q="pumpe").text
    assert text_of(officer.page, "//tbody/tr[1]/td[1]/a") == "Pumpe"


def test_a_booking_on_the_page_says_what_it_is_for_and_leads_to_its_request(officer, fire, pump):
    request = fire.ask(pump, 2, name="Flooded cellar", priority="immediate", exercise=True)
    row = text_of(officer.see(pump).page, "//table[@class='stack']//tbody/tr/td[1]")
    assert row == f"Flooded cellar Exercise Immediate {pump.name} × 2 · {request.reference}"
    assert officer.follow("Flooded cellar").page.url == request.uri
