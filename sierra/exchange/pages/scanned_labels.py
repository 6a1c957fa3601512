"""What a resource's label opens: the dispatches and returns that it is waiting for, or else its own page."""

from starlette.responses import Response

from sierra.exchange.lifecycle.allowed_steps import AllowedStep, steps_open_to
from sierra.exchange.lifecycle.steps import DISPATCH, RETURN
from sierra.exchange.pages.template_context import render
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.stock.models import Resource
from sierra.stock.pages.movement_forms import ACTIONS
from sierra.stock.services.bookings import current_bookings
from sierra.storage.store import Store
from sierra.web.access import SignedIn
from sierra.web.routing import PageRouter

router = PageRouter()

_MAX_BOOKINGS = 5


@router.get("/labels/{slug}")
def open_label(caller: SignedIn, slug: str) -> Response:
    """Open a label. It does not hold the resource's own URI, which would not ask for a sign-in."""
    uri = caller.store.uri_of(Resource, slug)
    resource = caller.store.find(Resource, uri, caller.viewer)
    if resource and caller.is_member and (steps := _next_steps(caller.store, resource)):
        return render(caller, "scanned_label", resource=resource, steps=steps, movement_actions=ACTIONS)
    return caller.redirect(uri)


def _next_steps(store: Store, resource: Resource) -> list[AllowedStep]:
    """Return the steps for its earliest bookings: a dispatch of what is held, and a return of what is out."""
    steps: list[AllowedStep] = []
    for booking in current_bookings(store, resource.uri, store.clock())[:_MAX_BOOKINGS]:
        thread = find_thread(store, booking.request)
        due = [step for step, quantity in ((DISPATCH, booking.held), (RETURN, booking.out)) if quantity]
        steps += (
            option
            for option in (steps_open_to(thread, store.uri) if thread else ())
            if option.step in due and option.commitment and option.commitment.response.uri == booking.response
        )
    return steps
