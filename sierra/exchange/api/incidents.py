"""Incidents, and the report on each."""

from datetime import datetime, timedelta
from typing import Annotated, Literal

from fastapi import Query
from pydantic import BaseModel, Field

from sierra.exchange.incidents.after_action import RequestHistory, review
from sierra.exchange.incidents.models import Incident
from sierra.exchange.incidents.services import add_incident, edit_incident, withdraw_incident
from sierra.exchange.lifecycle.thread import RequestState
from sierra.exchange.schemas.drafts import Time
from sierra.records.audience import Audience
from sierra.records.draft_schemas import Draft
from sierra.records.field_types import Name, Quantity, Text
from sierra.records.validation_errors import validated
from sierra.web.access import Member, Reader, SignedIn
from sierra.web.entity_tags import check_if_match, send_etag
from sierra.web.paging import Listing, Paging
from sierra.web.routing import ApiRouter

router = ApiRouter("Incidents")


class IncidentChanges(Draft):
    name: Name | None = None
    description: Text | None = None
    glide: Name | None = Field(None, description="A GLIDE number, such as FL-2026-000123-GBR.")
    exercise: bool = Field(False, description="Fixed once the incident has requests.")
    start: Time | None = None
    stop: Time | None = None
    audience: Audience | None = None


class IncidentDraft(IncidentChanges):
    name: Name


class RequestOutcome(BaseModel):
    uri: str
    name: str
    state: RequestState
    sent: datetime
    asked: Quantity
    promised: Quantity
    received: Quantity
    lost: Quantity
    unit: str | None
    seconds_to_answer: int | None
    seconds_to_deliver: int | None = Field(description="Until the first receipt.")
    replaced: bool = Field(description="Amended or resubmitted, so leave it out of totals.")


@router.get("/incidents")
async def list_incidents(
    caller: Reader,
    paging: Paging,
    scope: Annotated[Literal["own", "network"], Query(description="`network` is own plus peers'.")] = "own",
) -> Listing[Incident]:
    found = caller.store.select(Incident, caller.viewer).newest_first()
    return paging.of(found.own() if scope == "own" else found, lambda incident: incident)


@router.post("/incidents", status_code=201)
def create_incident(caller: Member, draft: IncidentDraft) -> Incident:
    """Give its `uri` as the `incident` of a request."""
    with caller.write() as tx:
        return add_incident(tx, validated(Incident, dict(draft)))


@router.get("/incidents/{slug}")
async def get_incident(caller: Reader, slug: str) -> Incident:
    incident = caller.store.get(Incident, caller.store.uri_of(Incident, slug), caller.viewer)
    send_etag(incident)
    return incident


@router.patch("/incidents/{slug}")
def change_incident(caller: Member, slug: str, changes: IncidentChanges) -> Incident:
    with caller.write() as tx:
        incident = tx.store.get(Incident, tx.store.uri_of(Incident, slug))
        check_if_match(incident)
        incident = edit_incident(tx, incident.changed(**changes.model_dump(exclude_unset=True)))
        send_etag(incident)
        return incident


@router.delete("/incidents/{slug}", status_code=204)
def delete_incident(caller: Member, slug: str) -> None:
    """Refused with 409 once it has requests."""
    with caller.write() as tx:
        incident = tx.store.get(Incident, tx.store.uri_of(Incident, slug))
        check_if_match(incident)
        withdraw_incident(tx, incident.uri)


@router.get("/incidents/{slug}/report")
def incident_report(caller: SignedIn, slug: str, paging: Paging) -> Listing[RequestOutcome]:
    """How each of its requests went, oldest first."""
    incident = caller.store.get(Incident, caller.store.uri_of(Incident, slug), caller.viewer)
    outcomes = review(caller.store, caller.viewer, incident).outcomes
    return paging.of([_shown(outcome) for outcome in outcomes], lambda shown: shown)


def _shown(outcome: RequestHistory) -> RequestOutcome:
    request, thread = outcome.request, outcome.thread
    return RequestOutcome.model_construct(
        uri=request.uri,
        name=request.name,
        state=thread.state,
        sent=outcome.sent,
        asked=request.quantity,
        promised=thread.total("promised"),
        received=outcome.received,
        lost=thread.total("losses"),
        unit=request.unit,
        seconds_to_answer=_seconds(outcome.to_answer),
        seconds_to_deliver=_seconds(outcome.to_deliver),
        replaced=outcome.replaced,
    )


def _seconds(span: timedelta | None) -> int | None:
    return None if span is None else round(span.total_seconds())
