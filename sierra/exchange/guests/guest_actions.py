"""What a guest does: offering, declining, taking a step and correcting one.

Each is checked against the guest's view before the ordinary operation runs, because that operation's refusal would list
what the whole site can do, with other suppliers' quantities.
"""

from sierra.errors import Conflict, Invalid
from sierra.exchange.guests.guest_view import GuestView
from sierra.exchange.guests.reply_links import note_contact
from sierra.exchange.lifecycle.allowed_steps import AllowedStep
from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.messages import Reply, Response, Status, Update
from sierra.exchange.lifecycle.steps import CORRECT
from sierra.exchange.schemas.drafts import ResponseDraft, Time, UpdateDraft
from sierra.exchange.services.responses import respond
from sierra.exchange.services.steps import take_allowed_step, take_step
from sierra.i18n import _
from sierra.records.draft_schemas import Draft
from sierra.records.field_types import Name, PositiveQuantity, Quantity, Text
from sierra.storage.transaction import Transaction

MAX_MESSAGES = 40
"""From one guest about one request. They count towards the site's own limits, and must leave it room."""


class GuestOffer(Draft):
    item_name: Name | None = None
    quantity: PositiveQuantity
    unit: Name | None = None
    covers: PositiveQuantity | None = None
    consumable: bool = False
    start: Time | None = None
    stop: Time | None = None
    cost: Quantity | None = None
    currency: Name | None = None
    contact: Name | None = None
    comment: Text | None = None


class GuestStep(Draft):
    quantity: Quantity | None = None
    stop: Time | None = None
    comment: Text | None = None


def overtaken() -> Conflict:
    return Conflict(_("That is no longer possible. This is how things stand now."))


def offer_to_change(view: GuestView, slug: str) -> Commitment:
    for offer in view.offers:
        if offer.response.slug == slug and view.may_change(offer):
            return offer
    raise overtaken()


def step_to_take(view: GuestView, slug: str, step: str) -> AllowedStep:
    """Return a step that is open to the guest. `slug` is that of its offer, or of the proposal that it answers."""
    for option in view.steps:
        about = option.proposal or (option.commitment and option.commitment.response)
        if about and (about.slug, option.step.name) == (slug, step):
            return option
    raise overtaken()


def reply_to_correct(view: GuestView, slug: str) -> Reply:
    for reply in view.history:
        if reply.slug == slug and view.may_correct(reply):
            return reply
    raise overtaken()


def make_offer(tx: Transaction, view: GuestView, offer: GuestOffer, replaces: str | None = None) -> Response:
    """Send an offer, perhaps in place of one that nobody has decided on."""
    _require_room(view)
    if replaces:
        _send_correction(tx, offer_to_change(view, replaces).response, GuestStep(quantity=NONE))
        if not view.thread.needed:
            raise overtaken()
    elif Status.OFFERED not in view.answers:
        raise overtaken()
    if offer.contact:
        note_contact(tx, view.link, offer.contact)
        # A number that an officer has recorded is not for a guest to replace.
        if not view.party.contact:
            tx.put(view.party.changed(contact=offer.contact))
    return _respond(tx, view, Status.OFFERED, offer.model_dump(exclude={"contact"}))


def decline(tx: Transaction, view: GuestView, comment: str | None) -> Response:
    """Say that the guest cannot help."""
    _require_room(view)
    if Status.REJECTED not in view.answers:
        raise overtaken()
    return _respond(tx, view, Status.REJECTED, {"comment": comment})


def take_guests_step(tx: Transaction, view: GuestView, slug: str, step: str, terms: GuestStep) -> Update:
    _require_room(view)
    option = step_to_take(view, slug, step)
    if terms.quantity == 0:
        raise Invalid(fields={"quantity": _("The quantity must be more than 0.")})
    draft = UpdateDraft.model_validate({"request": view.link.request, "step": step, **terms.model_dump()})
    return take_allowed_step(tx, view.thread, option, draft)


def correct_reply(tx: Transaction, view: GuestView, slug: str, terms: GuestStep) -> Update:
    """Give a step its right quantity, or with 0 take back a step or a rejection."""
    _require_room(view)
    return _send_correction(tx, reply_to_correct(view, slug), terms)


def _respond(tx: Transaction, view: GuestView, status: Status, fields: dict[str, object]) -> Response:
    about = {"request": view.link.request, "status": status, "on_behalf_of": view.party.uri}
    return respond(tx, ResponseDraft.model_validate(about | fields))


def _send_correction(tx: Transaction, mistake: Reply, terms: GuestStep) -> Update:
    about = {"request": mistake.request, "step": CORRECT.name, "corrects": mistake.uri}
    return take_step(tx, UpdateDraft.model_validate(about | terms.model_dump()))


def _require_room(view: GuestView) -> None:
    if len(view.written) >= MAX_MESSAGES:
        raise Conflict(
            _("A guest can send at most %(limit)s answers and steps. Please telephone.", limit=MAX_MESSAGES)
        )
