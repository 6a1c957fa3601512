"""Where users read the EDXL messages that have come and gone."""

from functools import partial

from starlette.responses import Response

from sierra.formats.edxl.tree import from_text, to_text
from sierra.gateway.ledger import only_refused, stored_messages
from sierra.gateway.outbound import outbox
from sierra.gateway.stored import EdxlMessage
from sierra.gateway.systems import SECTION, all_systems
from sierra.i18n import N_
from sierra.web.access import SignedIn
from sierra.web.caller import Caller
from sierra.web.forms import Form
from sierra.web.navigation import Link
from sierra.web.paging import paginate
from sierra.web.record_pages import record_page
from sierra.web.routing import PageRouter

router = PageRouter(section=SECTION)
NAV = [Link(N_("EDXL messages"), "/edxl", 70, "more")]


@router.get("/edxl")
def list_messages(
    caller: SignedIn, q: str = "", system: str = "", about: str = "", show: str = ""
) -> Response:
    store = caller.store
    messages = stored_messages(store, caller.viewer, q, system, about)
    return caller.render(
        "edxl/messages.html",
        page=paginate(caller, only_refused(messages) if show == "refused" else messages),
        choices=[(each.uri, each.name) for each in all_systems(store)],
        form=Form(system=system),
        show=show,
        about=about,
        filtered=bool(q or system or about or show),
        is_waiting=partial(outbox.is_waiting, store),
    )


@record_page(EdxlMessage, section=SECTION)
def show_message(caller: Caller, message: EdxlMessage) -> Response:
    # A peer's copy holds whatever that peer put in it.
    xml = to_text(from_text(message.xml), indented=True) if caller.owns(message) else message.xml
    is_waiting = partial(outbox.is_waiting, caller.store)
    return caller.render("edxl/message.html", message=message, xml=xml, is_waiting=is_waiting)
