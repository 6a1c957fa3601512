"""One incoming message while it is handled, and the operations that it takes in its system's name."""

from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from sierra.edxl.conversion.document_reader import Payload
from sierra.edxl.conversion.intermediate_form import Individual
from sierra.edxl.conversion.validation import ValidationProblem
from sierra.edxl.gateway.connected_systems import System
from sierra.edxl.gateway.inbound.promise_matching import PromiseMatcher
from sierra.edxl.gateway.message_content import MessageItem, joined
from sierra.edxl.gateway.message_index import ItemMention, items_of
from sierra.edxl.models import EXERCISE, Effect
from sierra.errors import Conflict, Invalid, TooLarge
from sierra.exchange.lifecycle.allowed_steps import AllowedStep, answers_open_to, steps_open_to
from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.messages import Response, Status, Update
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.schemas.drafts import MAX_ORDER_LINES, ResponseDraft, UpdateDraft
from sierra.exchange.services.approvals import holding_for_approval
from sierra.exchange.services.responses import respond
from sierra.exchange.services.steps import take_step
from sierra.exchange.services.unit_conversion import covered_by_one
from sierra.exchange.tracking.message_sentences import STATES
from sierra.exchange.tracking.thread_lookup import get_thread
from sierra.i18n import _
from sierra.records.validation_errors import validated
from sierra.stock.quantities import amount
from sierra.stock.units import rescale, same_unit
from sierra.storage.transaction import Transaction


@dataclass
class IncomingMessage:
    """A message being handled, with the effects and warnings that it has had so far."""

    tx: Transaction
    system: System
    payload: Payload
    status: str
    effects: list[Effect] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def message(self) -> Individual:
        return self.payload.message

    @cached_property
    def items(self) -> list[MessageItem]:
        found = self.message.all("hasResourceInformation")
        if len(found) > MAX_ORDER_LINES:
            raise TooLarge(_("A message can have at most %(limit)s items.", limit=MAX_ORDER_LINES))
        return [MessageItem(information, self.system.local_zone) for information in found]

    @cached_property
    def preceding(self) -> list[ItemMention]:
        """The items of the message that it says it follows."""
        return self.items_named_by(self.message.text("hasPrecedingMessageID"))

    def items_named_by(self, message_id: str | None) -> list[ItemMention]:
        return items_of(self.tx.store, self.system.uri, message_id, self.status)

    @property
    def blank_item(self) -> MessageItem:
        """An empty item, which stands for the whole of a message that has none."""
        return MessageItem(Individual("ResourceInformation", line=self.message.line), self.system.local_zone)

    @property
    def exercise(self) -> bool:
        return self.status == EXERCISE

    def comment(self, item: MessageItem) -> str | None:
        lines = [self.message.text("hasMessageDescription")]
        if item.quantity_text and item.quantity is None:
            lines.append(_("Quantity: %(quantity)s", quantity=item.quantity_text))
        if price := joined(map(item.assignment.text, ("hasPriceQuote", "hasCurrency")), " "):
            lines.append(_("Price: %(price)s", price=price))
        return joined([*lines, *item.details], "\n")

    def warn(self, item: MessageItem, warning: str) -> None:
        self.warnings.append(self.about(item, warning))

    def about(self, item: MessageItem, error: str) -> str:
        """Return an error's text with the line and element of the item that it is about."""
        element = "ResourceInformation" if item in self.items else self.message.kind
        return str(ValidationProblem(item.information.line, element, error))

    def made(self, item: MessageItem, about: str, record: str) -> None:
        """Note that an item led to `record`, about the request or offer `about`."""
        self.effects.append(
            Effect(
                element=item.element,
                about=about,
                made=record,
                resource_id=item.resource_id,
                order_id=item.order_id,
            )
        )

    def quantity_or_one(self, item: MessageItem) -> Decimal:
        if item.quantity is None:
            self.warn(item, _("The quantity is not given as a number, so 1 was entered."))
        return Decimal(1) if item.quantity is None else item.quantity

    def covered(self, item: MessageItem, thread: Thread) -> Decimal | None:
        """Return an item's quantity in the request's unit, or None if it has none.

        It raises Invalid for a unit that does not convert.
        """
        if item.quantity is None:
            return None
        if worth := self.worth(item, thread):
            return rescale(item.quantity, worth)
        raise Invalid(self.unconverted(item, thread))

    def worth(self, item: MessageItem, thread: Thread) -> Fraction | None:
        """Return how much of the request one of an item's unit covers, if that is known. With none, it is the same."""
        if item.unit is None:
            return Fraction(1)
        for promise in self.promises(thread).in_scope(item):
            if promise.response.supplied and same_unit(item.unit, promise.goods_unit):
                return 1 / promise.response.goods_per_unit
        return covered_by_one(thread.request, item.unit, None)

    def unconverted(self, item: MessageItem, thread: Thread) -> str:
        return _(
            "It is not known how much %(given)s covers of the %(wanted)s asked for. Give it in the request's unit.",
            given=item.amount,
            wanted=amount(thread.request.quantity, thread.request.unit),
        )

    def counted(self, item: MessageItem, thread: Thread) -> Decimal | None:
        """Return an item's quantity for a step, in the request's unit, where None means all.

        It raises Invalid for words, since a guess would move stock.
        """
        if item.quantity_text and item.quantity is None:
            raise Invalid(_("Give the quantity as a number, not “%(value)s”.", value=item.quantity_text))
        if item.quantity is not None and item.quantity < 0:
            raise Invalid(_("The quantity cannot be less than 0."))
        return self.covered(item, thread)

    def promises(self, thread: Thread) -> PromiseMatcher:
        return PromiseMatcher(self.tx.store, self.system.uri, thread)

    def meant(self, item: MessageItem, thread: Thread) -> Commitment | None:
        """Return the one promise that an item is about, if that can be told."""
        return self.promises(thread).meant(item, self.preceding)

    def options(self, thread: Thread, step: str) -> list[AllowedStep]:
        """Return the ways in which the system may take this step now."""
        options = steps_open_to(thread, self.tx.store.uri)
        return [option for option in options if option.step.name == step and option.party == self.system.uri]

    def options_for(self, item: MessageItem, thread: Thread, step: str) -> list[AllowedStep]:
        """Return the options on the promises that an item can be about, the likeliest first."""
        promises = self.promises(thread)
        scope, meant = promises.in_scope(item), promises.meant(item, self.preceding)
        options = (option for option in self.options(thread, step) if option.commitment in scope)
        return sorted(options, key=lambda option: option.commitment is not meant)

    def step(
        self, item: MessageItem, thread: Thread, step: str, option: AllowedStep | None = None, **fields: Any
    ) -> Update:
        """Take a step on the request in the system's name."""
        about = {
            "request": thread.request.uri,
            "step": step,
            "response": option and option.commitment and option.commitment.response.uri,
            "comment": self.comment(item),
            "on_behalf_of": self.system.uri,
        }
        update = take_step(self.tx, validated(UpdateDraft, about | fields))
        self.made(item, thread.request.uri, update.uri)
        return update

    def spread(self, item: MessageItem, thread: Thread, step: str, quantity: Decimal | None) -> Decimal:
        """Take a step for up to `quantity`, over as many responses as that needs. Return how much it covered."""
        covered = Decimal(0)
        for option in self.options_for(item, thread, step):
            share = option.usual if quantity is None else min(option.most, quantity - covered)
            if share > 0:
                self.step(item, thread, step, option, covers=share)
                covered += share
        return covered

    def loans(self, item: MessageItem, thread: Thread, step: str) -> list[AllowedStep]:
        """Return the loans whose date an item changes: all, unless it counts no more than the one it is about."""
        options, meant = self.options_for(item, thread, step), self.meant(item, thread)
        worth = self.worth(item, thread)
        if meant and item.quantity and worth and rescale(item.quantity, worth) <= meant.promised:
            return [option for option in options if option.commitment is meant] or options
        return options

    def note(
        self, item: MessageItem, thread: Thread, opening: str | None = None, response: str | None = None
    ) -> None:
        comment = joined([opening, self.comment(item)], "\n") or self.message.kind
        self.step(item, thread, "note", comment=comment, response=response)

    def respond(self, item: MessageItem, thread: Thread, status: Status, **fields: Any) -> Response:
        if status not in answers_open_to(thread, self.system.uri):
            raise self.out_of_turn(thread)
        about = {"request": thread.request.uri, "status": status, "comment": self.comment(item)}
        draft = validated(ResponseDraft, about | fields | {"on_behalf_of": self.system.uri})
        with holding_for_approval(self.tx) as approvals:
            response = respond(self.tx, draft)
        if approvals:
            self.warn(item, _("Its cost needs approval here, so it counts as an offer until then."))
        self.made(item, thread.request.uri, response.uri)
        return response

    def refreshed(self, thread: Thread) -> Thread:
        return get_thread(self.tx.store, thread.request.uri)

    def out_of_turn(self, thread: Thread) -> Conflict:
        """Return the error for a message that the request's state does not allow."""
        return Conflict(
            _(
                "%(type)s is not possible now. The request %(reference)s is %(state)s.",
                type=self.message.kind,
                reference=thread.request.reference,
                state=_(STATES[thread.state]).lower(),
            )
        )
