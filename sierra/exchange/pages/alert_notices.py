"""What the home page and a request's page say of who has been alerted, and of alerts that reach nobody."""

from collections.abc import Iterator

from sierra.admin.pages.on_duty import ON_DUTY_PATH
from sierra.alerts.destinations import failing_destinations
from sierra.alerts.escalation import calling_order, calls_by_record, next_to_call, turn_ends
from sierra.alerts.user_contacts import Contact, all_contacts
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.pages.hooks import Panel
from sierra.exchange.request_display import request_path
from sierra.exchange.services.urgent_alerts import unclaimed_requests
from sierra.exchange.tracking.thread_lookup import get_thread
from sierra.federation.link_status import PeerNotice
from sierra.i18n import _, ngettext
from sierra.storage.store import Store
from sierra.web.caller import Caller


def alert_notices(caller: Caller) -> Iterator[PeerNotice]:
    """Yield the home page's notices about alerts."""
    store = caller.store
    contacts = all_contacts(store)
    if stranded := _stranded(store):
        text = ngettext(
            "Nobody has picked up %(num)s urgent request, and nobody is left to alert.",
            "Nobody has picked up %(num)s urgent requests, and nobody is left to alert.",
            len(stranded),
        )
        first = request_path(store, get_thread(store, stranded[0]).request)
        yield PeerNotice(text, first, urgent=True, for_everyone=True)
    if caller.is_member and (warning := _nobody_on_duty(contacts)):
        yield PeerNotice(warning, ON_DUTY_PATH, for_everyone=True)
    failing = [contact.user for contact in contacts if contact.is_failing]
    if any(user.id == caller.account.id for user in failing):
        yield PeerNotice(_("Your alerts are not getting through."), ON_DUTY_PATH, for_everyone=True)
    for names, path in (
        (failing_destinations(store), "/alerts"),
        ([each.name for each in failing], "/alerts/order"),
    ):
        if names:
            yield PeerNotice(
                _("Some alerts are not getting through to: %(names)s.", names=", ".join(names)), path
            )


def _stranded(store: Store) -> list[str]:
    """Return the requests for which the list of people has run out."""
    ran_out = {uri for uri, calls in calls_by_record(store).items() if calls[-1].user is None}
    return [uri for uri in unclaimed_requests(store) if uri in ran_out] if ran_out else []


def _nobody_on_duty(contacts: list[Contact]) -> str | None:
    """Return a warning, at a site where somebody has set up their alerts."""
    order = calling_order(contacts)
    if order and not order[0].on_duty:
        return _("Nobody is on duty. An urgent request would go to %(name)s.", name=order[0].user.name)
    if not order and any(contact.takes_calls for contact in contacts):
        return _("Nobody is on duty. No user would be alerted to an urgent request.")
    return None


def calls_panel(caller: Caller, thread: Thread) -> Iterator[Panel]:
    """Yield who has been alerted to a request that nobody has picked up, and who is next."""
    store, uri = caller.store, thread.request.uri
    if caller.user and (calls := calls_by_record(store).get(uri)) and uri in unclaimed_requests(store):
        context = {
            "calls": [call for call in calls if call.name],
            "next": next_to_call(calling_order(all_contacts(store)), calls),
            "due": max(turn_ends(store, calls[-1]), store.clock()),
        }
        yield Panel("exchange/handover/calls.html", context, "top")
