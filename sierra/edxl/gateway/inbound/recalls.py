"""MessageRecall: taking back what an earlier message did, or amending its requests."""

from sierra.edxl.gateway.inbound.answer_handlers import DECLINE
from sierra.edxl.gateway.inbound.incoming_message import IncomingMessage
from sierra.edxl.gateway.inbound.request_builder import RequestBuilder
from sierra.edxl.gateway.inbound.request_matching import latest_version
from sierra.edxl.gateway.message_content import ASKED_BACK, STARTS, MessageItem
from sierra.edxl.gateway.message_index import ItemMention
from sierra.errors import Invalid
from sierra.exchange.lifecycle.messages import Offer, Request, Update
from sierra.exchange.schemas.drafts import RequestDraft
from sierra.exchange.services.offers import withdraw_offer
from sierra.exchange.services.requests import make_request
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.i18n import _
from sierra.records.model import Model
from sierra.stock.units import convert, pack_of

_PROMISES = ("ResponseToRequestResource", "ResponseToRequestQuote", "CommitResource")
_TERMS = ("item", "quantity", "stop", "place", "latitude", "longitude")


def carry_out_recall(incoming: IncomingMessage) -> bool:
    """Undo or amend what the recalled message did. Return whether the rest of this one is still to be handled."""
    recall = incoming.message.part("hasMessageRecall")
    recalled_id, kind = recall.text("hasRecalledMessageID"), (recall.text("hasRecallType") or "").title()
    if not recalled_id or kind not in ("Cancel", "Update"):
        raise Invalid(_("MessageRecall needs a RecallMessageID, and a RecallType of Cancel or Update."))
    store = incoming.tx.store
    recalled = [m for m in incoming.items_named_by(recalled_id) if m.incoming]
    if not recalled:
        incoming.warn(
            incoming.blank_item, _("Nothing here came of the message %(id)s that it recalls.", id=recalled_id)
        )
    requests = [
        mention for mention in recalled if mention.made == mention.about and store.find(Request, mention.made)
    ]
    if kind == "Update" and requests:
        _amend(incoming, requests)
        return False
    if kind == "Update" and _reduce(incoming, recalled):
        return False
    for mention in recalled:
        _undo(incoming, mention, cancelling=kind == "Cancel")
    return kind == "Update"


def _amend(incoming: IncomingMessage, earlier: list[ItemMention]) -> None:
    """Replace the requests that an earlier message made.

    An item that has not changed keeps its request, and so keeps the answers that it has had.
    """
    if not incoming.items:
        raise Invalid(_("The message has no ResourceInformation."))
    builder, store, added = RequestBuilder(incoming), incoming.tx.store, []
    for item in incoming.items:
        mention = next((mention for mention in earlier if mention.element == item.element), None)
        if mention is None:
            added.append((item, builder.draft(item)))
            continue
        earlier.remove(mention)
        request = store.get(Request, latest_version(store, mention.about))
        draft = builder.draft(item, store.find(Offer, request.offer or ""))
        if _differs(item, draft, request):
            request = make_request(incoming.tx, draft.model_copy(update={"replaces": request.uri}))
        elif draft.comment != request.comment and (thread := find_thread(store, request.uri)):
            incoming.note(item, thread)
        incoming.made(item, request.uri, request.uri)
    builder.order(added)
    for dropped in earlier:
        _undo(incoming, dropped, cancelling=True)


def _differs(item: MessageItem, draft: RequestDraft, request: Request) -> bool:
    if draft.item and draft.unit:
        restated = convert(draft.quantity, draft.unit, request.unit, pack_of(request), up=True)
        draft = draft.model_copy(update={"quantity": restated})
    names = [
        *_TERMS,
        *(() if draft.item else ("item_name", "unit")),
        *(("start",) if item.time(*STARTS) else ()),
    ]
    return any(getattr(draft, name) != getattr(request, name) for name in names)


def _reduce(incoming: IncomingMessage, recalled: list[ItemMention]) -> bool:
    """Reduce a promise that is restated with fewer, and return whether it was.

    It stays the same promise, with what has been confirmed or sent of it.
    """
    promised = [mention for mention in recalled if mention.type in _PROMISES]
    thread = find_thread(incoming.tx.store, promised[0].about) if promised else None
    promises = incoming.promises(thread).behind(promised) if thread else []
    if not (thread and len(promises) == len(incoming.items) == 1):
        return False
    [promise], [item] = promises, incoming.items
    if item.answer == DECLINE or item.quantity is None:
        return False
    fewer = promise.promised + promise.pending - (incoming.covered(item, thread) or 0)
    same_start = item.time("EstimatedArrival") in (None, promise.start)
    if not (0 < fewer <= promise.held and same_start and item.time(*ASKED_BACK) in (None, promise.stop)):
        return False
    incoming.step(item, thread, "withdraw", covers=fewer, response=promise.response.uri)
    incoming.made(item, thread.request.uri, promise.response.uri)
    return True


def _undo(incoming: IncomingMessage, mention: ItemMention, cancelling: bool) -> None:
    store, item = incoming.tx.store, incoming.blank_item
    made = store.find(Model, mention.made)
    if isinstance(made, Offer):
        withdraw_offer(incoming.tx, made.uri)
        incoming.made(item, made.uri, made.uri)
    thread = find_thread(store, latest_version(store, mention.about))
    if thread is None:
        return
    promises = incoming.promises(thread).behind([mention]) if mention.type in _PROMISES else []
    withdrawals = [option for option in incoming.options(thread, "withdraw") if option.commitment in promises]
    is_order = isinstance(made, Request) or (
        isinstance(made, Update) and mention.type == "RequisitionResource"
    )
    if is_order and cancelling and incoming.options(thread, "cancel"):
        incoming.step(item, thread, "cancel")
    elif withdrawals:
        for option in withdrawals:
            incoming.step(item, thread, "withdraw", option)
    elif cancelling or (isinstance(made, Update) and made.quantity):
        incoming.warn(item, _("What it recalls cannot be undone, so this was kept as a note."))
        incoming.note(item, thread, _("Recalled: %(type)s %(id)s", type=mention.type, id=mention.message_id))
