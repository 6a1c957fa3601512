"""Notes for colleagues, which no other organisation is sent."""

from typing import Annotated

from sierra.errors import Conflict, Invalid
from sierra.exchange.handover.assignments import require_ours
from sierra.exchange.internal_records import InternalRecord
from sierra.exchange.tracking.remainders import earlier_requests
from sierra.i18n import N_, _
from sierra.records.audience import MEMBER, Audience
from sierra.records.field_types import Rdf, Ref, Text
from sierra.records.model import Kind
from sierra.records.namespaces import SIERRA
from sierra.records.validation_errors import validated
from sierra.storage.record_query import Selection
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

MAX_NOTES_ON_A_REQUEST = 500


class InternalNote(InternalRecord):
    """A note about a request or, with no request, for the next shift."""

    kind = Kind(
        "internal-notes", "internal-note", SIERRA.InternalNote, N_("Internal note"), audience=Audience.PRIVATE
    )

    request: Annotated[Ref | None, Rdf(SIERRA.concerns, label=N_("Request"))] = None
    text: Annotated[Text, Rdf(SIERRA.comment, label=N_("Internal note"))]


def notes_on(store: Store, request: str | None) -> Selection[InternalNote]:
    """Select a request's notes, or with no request all notes, newest first."""
    notes = store.select(InternalNote, MEMBER).own().newest_first()
    return notes.linking(request) if request else notes


def notes_on_need(store: Store, request: str) -> list[InternalNote]:
    """Return the notes on a request and on those that it replaces or asks for the rest of, oldest first."""
    chain = [request, *(earlier.uri for earlier in earlier_requests(store, request))]
    return [note for uri in reversed(chain) for note in notes_on(store, uri).oldest_first()]


def latest_note_on_need(store: Store, request: str) -> InternalNote | None:
    """Return a request's latest note or, if it has none, that of the nearest request that it follows on from."""
    earlier = (notes_on(store, each.uri).first() for each in earlier_requests(store, request))
    return notes_on(store, request).first() or next(filter(None, earlier), None)


def add_note(tx: Transaction, request: str | None, text: str) -> InternalNote:
    note = validated(InternalNote, {"request": request, "text": text})
    if not note.text:
        raise Invalid(fields={"text": _("Write the note.")})
    if request:
        require_ours(tx.store, request)
        if notes_on(tx.store, request).count() >= MAX_NOTES_ON_A_REQUEST:
            raise Conflict(
                _("A request can have at most %(limit)s internal notes.", limit=MAX_NOTES_ON_A_REQUEST)
            )
    return tx.add(note)
