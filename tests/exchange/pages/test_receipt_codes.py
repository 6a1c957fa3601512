"""Where a dispatch note's code leads, when that is not simply the requester's address."""

import pytest

from sierra.exchange.schemas.drafts import RequestDraft, ResponseDraft
from sierra.exchange.services.requests import make_request
from sierra.exchange.services.responses import respond
from sierra.web.rendering.qr_codes import qr_code
from tests.support.exchange import day
from tests.support.relays import add_resource, county_network
from tests.support.web import Web, text_of


def has_code(page, address):
    return qr_code(address, "QR code that opens this receipt") in page.text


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
