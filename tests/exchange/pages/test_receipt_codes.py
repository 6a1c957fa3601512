"""Where a dispatch note's code leads, and which load it proposes."""

import pytest

from sierra.exchange.schemas.drafts import JointStepDraft, RequestDraft, ResponseDraft
from sierra.exchange.services.joint_steps import take_joint_step
from sierra.exchange.services.requests import make_request
from sierra.exchange.services.responses import respond
from sierra.federation.protocol_features import OWN_FEATURES, note_features
from sierra.records.namespaces import ORR
from sierra.web.rendering.qr_codes import qr_code
from tests.support.exchange import day
from tests.support.relays import add_resource, county_network
from tests.support.web import Web, document, text_of


def has_code(page, address):
    return qr_code(address, "QR code that opens this receipt", dense=len(address) > 250) in page.text


@pytest.fixture
def promised(network):
    """The merchant has promised the scouts a pump. Neither has an address."""
    council, merchant, scouts = county_network(network)
    pump = add_resource(merchant)
    network.settle()
    with scouts.store.write("ann") as tx:
        request = make_request(tx, RequestDraft(name="Flood", item=pump.uri, start=day(1), stop=day(5)))
    network.settle()
    with merchant.store.write("bob") as tx:
        response = respond(tx, ResponseDraft(request=request.uri, status="accepted"))
    network.settle()
    return council, merchant, scouts, request, response


def test_a_code_for_a_site_with_no_address_goes_by_its_relay_unless_that_site_prints_it(promised, portal):
    council, merchant, scouts, request, response = promised
    path = f"requests/step?request={request.uri}&step=receive&response={response.uri}&load=1"
    theirs, ours = (Web(site, portal).browser("member") for site in (merchant, scouts))
    note = f"/print/dispatch?uri={request.uri}"
    assert has_code(theirs.get(note), f"{council.uri}delivery#{path}")
    assert has_code(ours.get(note), scouts.store.profile.address + path)
    assert text_of(ours.get(f"/{path}"), "//h1") == "Record receipt"
    assert "Flood" in text_of(ours.get("/requests", params={"q": request.reference}))


def test_the_code_of_an_own_booking_opens_its_page(officers, fire, pump):
    booking = fire.ask(pump)
    assert has_code(officers[1].open("/print/dispatch", uri=booking.uri).page, booking.uri)


def test_a_note_is_for_the_load_that_has_just_left_until_that_has_arrived(
    officers, council, merchant, sandbags, post
):
    def printed():
        page = officers[2].see(request).follow("Print a dispatch note").page
        return text_of(page, "//tbody//strong").split()[0]

    request = post(council.ask(sandbags, 100))
    post(merchant.answer(request))
    assert printed() == "100"
    post(merchant.step(request, "dispatch", quantity=30))
    assert printed() == "30"
    post(council.step(request, "receive"))
    assert printed() == "70"


def test_the_code_of_several_lines_proposes_that_load_alone_and_warns_when_scanned_again(
    officers, council, fire, post, clock
):
    request = post(council.ask(quantity=30, category=ORR.Pump, sites=[fire.uri]))
    pumps = [post(fire.stock(f"Pump {letter}", 10, category=ORR.Pump)) for letter in "ABC"]
    post([fire.answer(request, "offered", pump, quantity=10) for pump in pumps])
    a, b, c = (it.response for it in council.thread(request).commitments)
    post(council.do(take_joint_step, JointStepDraft(request=request.uri, step="confirm")))
    for load in ({a.uri: 5, c.uri: 10}, {a.uri: 3, b.uri: 4}):
        clock.advance(minutes=1)
        lines = [{"response": uri, "quantity": quantity} for uri, quantity in load.items()]
        post(fire.do(take_joint_step, JointStepDraft(request=request.uri, step="dispatch", lines=lines)))
    note_features(fire.store, council.uri, OWN_FEATURES)
    path = f"requests/steps?request={request.uri}&step=receive&supplier={fire.uri}"
    path += f"&load={a.reference}:3,{b.reference}:4"
    assert has_code(officers[1].open("/print/dispatch", uri=request.uri).page, council.uri + path)

    receiver = officers[0]
    receiver.page = receiver.browser.get(f"/{path}")
    assert "received already" not in receiver.text
    receiver.press("Record receipt")
    assert [it.received for it in council.thread(request).commitments] == [3, 4, 0]
    assert "received already" in text_of(receiver.browser.get(f"/{path}"))
    misread = document(receiver.browser.get(f"/{path}e999,:,"))
    assert misread.xpath("//input[@name='line'][@checked]/@value") == [a.uri]
