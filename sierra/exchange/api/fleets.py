"""Answers and steps that cover several lines at once."""

from fastapi import Query
from pydantic import BaseModel, Field

from sierra.exchange.api.requests import Response, Update, answer_warnings
from sierra.exchange.lifecycle.allowed_steps import answers_open_to, room_for
from sierra.exchange.lifecycle.commitment import NONE
from sierra.exchange.route_holding import HELD, may_await_approval
from sierra.exchange.schemas.drafts import AnswerDraft, JointStepDraft
from sierra.exchange.services.corrections import telephone_warnings
from sierra.exchange.services.joint_answers import answer_with_lines, proposal_for
from sierra.exchange.services.joint_steps import take_joint_step
from sierra.exchange.tracking.thread_lookup import get_thread
from sierra.records.field_types import Quantity
from sierra.web.access import Member, SignedIn
from sierra.web.routing import ApiRouter

router = ApiRouter("Requests")


class ProposalLine(BaseModel):
    item: str
    item_name: str
    quantity: Quantity = Field(description="In the resource's unit.")
    covers: Quantity = Field(description="The same in the request's unit.")


class Proposal(BaseModel):
    needed: Quantity = Field(description="The most that this site may still accept or offer.")
    lines: list[ProposalLine]


class Answer(BaseModel):
    responses: list[Response] = Field(description="One for each line.")


class JointStep(BaseModel):
    updates: list[Update] = Field(description="One for each line.")


@router.get("/answers/proposal")
def propose_answer(caller: SignedIn, request: str = Query(description="The request's URI.")) -> Proposal:
    """Our lines that would meet a request, the first to expire first. Nothing is booked."""
    store, thread = caller.store, get_thread(caller.store, request, caller.viewer)
    room = room_for(thread, store.uri) if answers_open_to(thread, store.uri) else NONE
    lines = [
        ProposalLine(item=each.line.uri, item_name=each.line.name, quantity=each.quantity, covers=each.covers)
        for each in proposal_for(store, thread.request, room)
    ]
    return Proposal(needed=room, lines=lines)


@router.post("/answers", status_code=201, responses=HELD)
@may_await_approval
def create_answer(caller: Member, draft: AnswerDraft) -> Answer:
    """Accept or offer several lines: all are booked, or none. Each becomes a response."""
    with caller.write() as tx:
        responses = answer_with_lines(tx, draft)
    return Answer(
        responses=[Response.of(each, answer_warnings(caller.store, draft, each)) for each in responses]
    )


@router.post("/steps", status_code=201, responses=HELD)
@may_await_approval
def create_joint_step(caller: Member, draft: JointStepDraft) -> JointStep:
    """Take one step for several responses: all are recorded, or none. Each gets an update."""
    with caller.write() as tx:
        updates = take_joint_step(tx, draft)
        return JointStep(
            updates=[Update.of(caller, each, telephone_warnings(tx.store, [each])) for each in updates]
        )
