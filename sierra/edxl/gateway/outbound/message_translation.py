"""Which EDXL message says the same as each of our requests, responses, steps and offers."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

from sierra.edxl.gateway.deployment_stages import STAGES, Stage
from sierra.edxl.gateway.message_index import ItemMention, items_that_promised
from sierra.edxl.gateway.outbound.message_builder import OutgoingMessage
from sierra.exchange.costs.statements import cost_of_part
from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.messages import Offer, Priority, Reply, Request, Response, Status, Update
from sierra.exchange.lifecycle.thread import Thread
from sierra.records.rdf_terms import plain_number

_REPORT = "ReportResourceDeploymentStatus"
_QUESTIONS = {"status": "RequestResourceDeploymentStatus", "quote": "RequestQuote"}
_REPLIES = {"information": "ResponseToRequestInformation", "quote": "ResponseToRequestQuote"}
_ANSWERS = {
    "RequestResource": "ResponseToRequestResource",
    "RequisitionResource": "CommitResource",
    "RequestQuote": "ResponseToRequestQuote",
}
_STAGES = {stage.step: stage for stage in STAGES}


def for_offer(offer: Offer) -> OutgoingMessage:
    return OutgoingMessage(
        "OfferUnsolicitedResource",
        offer.name,
        offer.quantity,
        offer.unit,
        offer.item,
        offer.category,
        offer.comment,
        times={"BeginAvailable": offer.start, "EndAvailable": offer.stop},
    )


class MessageFactory:
    """Drafts our messages about one request, given all that has passed about it with one system."""

    def __init__(self, thread: Thread, system: str, history: list[ItemMention]) -> None:
        self._thread = thread
        self._request = thread.request
        self._system = system
        self._history = history

    def for_request(self) -> OutgoingMessage:
        """Draft an order if the request takes up the system's own offer, or else ask what it can do."""
        request, offered = self._request, self._last("OfferUnsolicitedResource", incoming=True)
        return self._draft(
            "RequisitionResource" if offered else "RequestResource",
            resource_id=offered and offered.resource_id,
            comment="\n".join(filter(None, (request.name, _priority(request), request.comment))),
            times={"RequestedArrival": request.start, "EstimatedReturnDeparture": request.stop},
        )

    def for_response(self, response: Response) -> list[OutgoingMessage]:
        asked = self._last(*_ANSWERS, incoming=True)
        kind = _ANSWERS[asked.type if asked else "RequestResource"]
        commitment = self._thread.commitment(response.uri)
        if commitment is None:
            return [self._draft(kind, follows=asked, answer="Decline", comment=response.comment)]
        draft = self._promise(kind, commitment, commitment.quantity, asked)
        if response.status is Status.OFFERED:
            return [replace(draft, answer="Provisional") if kind == "CommitResource" else draft]
        # Some systems wait for a response before they will hear of a commitment.
        return [draft] if kind == "CommitResource" else [draft, replace(draft, type="CommitResource")]

    def for_confirmation(self, commitment: Commitment) -> OutgoingMessage:
        asked = self._last("RequisitionResource", incoming=True)
        return self._promise("CommitResource", commitment, commitment.promised, asked)

    def for_update(self, update: Update) -> OutgoingMessage | None:
        commitment = self._thread.commitment(update.response)
        if target := self._thread.corrections.target_of(update):
            return self._correction(update, target, commitment)
        if update.step == "cancel":
            first = next((m for m in self._history if m.made == self._request.uri and not m.incoming), None)
            return first and replace(
                self.for_request(), type=first.type, comment=update.comment, recalls=("Cancel", first)
            )
        if update.step in ("ask", "note"):
            return self._remark(update, commitment)
        return self._about_commitment(update, commitment) if commitment else None

    def _correction(
        self, correction: Update, target: Reply, commitment: Commitment | None
    ) -> OutgoingMessage | None:
        """Recall the message that was wrong, and restate it unless it is void."""
        step = target.step if isinstance(target, Update) else None
        if commitment and step in (None, "withdraw"):
            return self._withdrawal(correction, commitment)
        parts = self._reported_with(target)
        told = next((m for m in reversed(self._history) if m.made in parts and not m.incoming), None)
        if told is None:
            return None
        if step == "cancel":
            return replace(self.for_request(), recalls=("Update", told))
        if isinstance(target, Update):
            draft = self.for_update(
                target.model_copy(update={"quantity": correction.quantity or target.quantity})
            )
        else:
            draft = self._draft(told.type, answer="Decline")
        recalls = "Update" if correction.quantity or len(parts) > 1 else "Cancel", told
        return draft and replace(draft, comment=correction.comment, recalls=recalls)

    def _reported_with(self, reply: Reply) -> set[str]:
        """Return a reply and the steps that add to the same total. The latest report of any of them is then wrong."""
        if not (isinstance(reply, Update) and reply.step in _STAGES and reply.step != "release"):
            return {reply.uri}
        alike = (each for each in self._thread.updates if each.step == reply.step and each.site == reply.site)
        return {each.uri for each in alike if each.response == reply.response}

    def _about_commitment(self, update: Update, commitment: Commitment) -> OutgoingMessage | None:
        draft = self._draft(
            _REPORT, commitment, comment=update.comment, quantity=update.quantity or commitment.promised
        )
        match update.step:
            case "confirm":
                times = {"RequestedArrival": commitment.start, "EstimatedReturnDeparture": commitment.stop}
                return replace(draft, type="RequisitionResource", times=times)
            case "decline":
                return replace(
                    draft,
                    type="ReleaseResource",
                    quantity=commitment.declined or draft.quantity,
                    answer="Decline",
                )
            case "missing":
                missing = f"Did not arrive: {plain_number(draft.quantity or commitment.missing)}"
                comment = "\n".join(filter(None, (missing, update.comment)))
                return replace(draft, type=_QUESTIONS["status"], comment=comment)
            case "withdraw":
                return self._withdrawal(update, commitment)
            case "release":
                times = {"ActualReturnDeparture": update.sent}
                return replace(draft, type="ReleaseResource", status="Released", times=times)
            case "extend" | "recall":
                kind = "RequestReturn" if update.step == "recall" else "RequestExtendedDeploymentDuration"
                return replace(draft, type=kind, times={"RequestedReturnDeparture": update.stop})
            case "agree" | "refuse":
                return self._decision(update, commitment, draft)
        stage = _STAGES.get(update.step)
        return stage and replace(
            draft,
            quantity=stage.total(commitment),
            status=stage.statuses[0],
            times={stage.schedule: update.sent} if stage.schedule else {},
        )

    def _withdrawal(self, update: Update, commitment: Commitment) -> OutgoingMessage:
        """Recall the message that made a promise, and restate what is left of it."""
        told = (m for m in reversed(self._history) if m.made == commitment.response.uri and not m.incoming)
        promise, left = next(told, None), commitment.promised + commitment.pending
        asked = self._last(*_ANSWERS, incoming=True)
        draft = self._promise(promise.type if promise else "CommitResource", commitment, left, asked)
        draft = replace(
            draft, comment=update.comment, recalls=promise and ("Update" if left else "Cancel", promise)
        )
        taken_back = commitment.withdrawn or commitment.most_stated
        return draft if left else replace(draft, answer="Decline", quantity=taken_back, price=None)

    def _decision(self, update: Update, commitment: Commitment, draft: OutgoingMessage) -> OutgoingMessage:
        draft = replace(
            draft,
            follows=self._made(update.answers),
            answer="Accept" if update.step == "agree" else "Decline",
        )
        if commitment.supplier != self._system:
            kind = "ResponseToRequestExtendedDeploymentDuration"
            return replace(draft, type=kind, times={"EndAvailable": commitment.stop})
        times = {"EstimatedReturnDeparture": commitment.stop}
        return replace(draft, type="ResponseToRequestReturn", times=times, status=_status(commitment))

    def _remark(self, update: Update, commitment: Commitment | None) -> OutgoingMessage:
        ours = (
            each for each in self._thread.commitments if self._system in (each.supplier, self._request.party)
        )
        commitment = commitment or next(ours, None)
        if update.step == "ask":
            return self._draft(
                _QUESTIONS.get(update.topic or "", "RequestInformation"), commitment, comment=update.comment
            )
        topic = next(
            (question.topic for question in self._thread.updates if question.uri == update.answers), None
        )
        draft = self._draft(_REPLIES.get(topic or "", _REPORT), commitment, comment=update.comment)
        if topic:
            draft = replace(draft, follows=self._made(update.answers), answer="Accept")
        if draft.type != _REPORT or commitment is None:
            return draft
        stage = _stage_reached(commitment)
        quantity = stage.total(commitment) if stage else draft.quantity
        return replace(draft, status=_status(commitment), quantity=quantity)

    def _promise(
        self, kind: str, commitment: Commitment, quantity: Decimal, asked: ItemMention | None
    ) -> OutgoingMessage:
        response = commitment.response
        # The system counts in its own request's unit, so the goods go in words.
        goods = commitment.in_words(quantity) if response.supplied else None
        return self._draft(
            kind,
            commitment,
            quantity=quantity,
            follows=asked,
            answer="Accept",
            comment="\n".join(filter(None, (goods, response.comment))) or None,
            price=cost_of_part(commitment, quantity),
            currency=commitment.price.currency,
            times={"EstimatedArrival": commitment.start, "RequestedReturnDeparture": commitment.stop},
        )

    def _draft(self, kind: str, commitment: Commitment | None = None, **fields: Any) -> OutgoingMessage:
        request = self._request
        draft = OutgoingMessage(
            kind, request.item_name or request.name, request.quantity, request.unit, request=request
        )
        draft.category, draft.follows = request.category, self._history[-1] if self._history else None
        if commitment:
            draft.name, draft.unit = commitment.item_name, commitment.unit
            draft.quantity = commitment.promised or commitment.quantity
            promises = items_that_promised(self._history, self._thread, commitment)
            draft.follows = promises[0] if promises else draft.follows
            if commitment.supplier == self._system:
                draft.resource_id = next((m.resource_id for m in promises if m.resource_id), None)
                draft.order_id = next((m.order_id for m in promises if m.order_id), None)
            else:
                draft.resource_id, draft.order_id = commitment.item, commitment.response.uri
        return replace(draft, **fields)

    def _last(self, *types: str, incoming: bool) -> ItemMention | None:
        return next((m for m in reversed(self._history) if m.type in types and m.incoming == incoming), None)

    def _made(self, uri: str | None) -> ItemMention | None:
        """Return the item that said this, or failing that the latest."""
        return next((m for m in self._history if m.made == uri), self._history[-1] if self._history else None)


def _stage_reached(commitment: Commitment) -> Stage | None:
    return next((stage for stage in reversed(STAGES) if stage.schedule and stage.total(commitment)), None)


def _status(commitment: Commitment) -> str:
    stage = _stage_reached(commitment)
    return stage.statuses[0] if stage else "Committed" if commitment.promised else "Available"


def _priority(request: Request) -> str | None:
    """Return a request's priority as a word for the comment, since EDXL-RM has no element for it."""
    return None if request.priority is Priority.ROUTINE else request.priority.upper()
