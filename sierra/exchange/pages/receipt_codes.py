"""The address in a dispatch note's QR code, which opens the receipt at the site that asked for the goods."""

import re
from collections.abc import Sequence
from decimal import Decimal
from urllib.parse import urlencode

from starlette.responses import Response

from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.steps import RECEIVE
from sierra.federation.peers import find_peer
from sierra.federation.protocol_features import features_of
from sierra.records.site_urls import MIRROR_FOLDER, page_of
from sierra.storage.store import Store
from sierra.web.access import SigningIn
from sierra.web.caller import Caller
from sierra.web.routing import PageRouter

router = PageRouter()

_UNDER_A_RELAY = re.compile(rf"(?P<relay>.*/){MIRROR_FOLDER}/[^/]+/")
_LINE_OF_LOAD = re.compile(r"(?P<reference>\w+):(?P<quantity>[0-9]{1,15}(\.[0-9]{1,12})?)")
# More would make a code that a phone cannot read.
_MAX_LINES_IN_CODE = 100


def receipt_code(caller: Caller, load: Sequence[tuple[Commitment, Decimal]]) -> str | None:
    """Return the address for a load, given as promises with their quantities. None if no site can open it."""
    site, path = load[0][0].request.site, _receipt_path(caller.store, load)
    if site == caller.store.uri:
        return caller.profile.address + path
    peer = find_peer(caller.store, site)
    if peer is None or peer.plain:
        return None
    # After the #, the path is not sent to the relay.
    mirror = _UNDER_A_RELAY.fullmatch(peer.address)
    return f"{mirror['relay']}delivery#{path}" if mirror else peer.address + path


def _receipt_path(store: Store, load: Sequence[tuple[Commitment, Decimal]]) -> str:
    promise, quantity = load[0]
    request = promise.request
    query = {"request": request.uri, "step": RECEIVE.name}
    if request.party == promise.supplier:
        # An own booking has no receipt.
        return page_of(request.site, request.uri)[1:]
    if len(load) == 1:
        query |= {"response": promise.response.uri, "load": f"{promise.goods(quantity):f}"}
        return f"requests/step?{urlencode(query, safe=':/')}"
    if not features_of(store, request.site):
        # Release 0.2.0 has no form for several lines. Its page for the request has one for each.
        return f"copy?{urlencode({'uri': request.uri}, safe=':/')}"
    query["supplier"] = promise.supplier
    if any(other.request.uri != request.uri for other, _quantity in load):
        query["whole_order"] = "1"
    if len(load) <= _MAX_LINES_IN_CODE:
        query["load"] = ",".join(f"{it.response.reference}:{it.goods(part):f}" for it, part in load)
    return f"requests/steps?{urlencode(query, safe=':/,')}"


def read_load(text: str) -> dict[str, Decimal]:
    """Return the quantities in the code of a load of several lines, by the reference of each line's response."""
    lines = filter(None, map(_LINE_OF_LOAD.fullmatch, text.split(",")))
    return {line["reference"]: Decimal(line["quantity"]) for line in lines}


@router.get("/delivery")
async def delivery(caller: SigningIn) -> Response:
    """At a relay, lead whoever scanned a note on to their own site, whose address only they know."""
    return caller.render("exchange/print/delivery.html")
