"""All that is open, as the next shift needs to know it."""

from dataclasses import dataclass
from typing import NamedTuple

from sierra.clock import rfc3339
from sierra.exchange.handover.internal_notes import InternalNote, latest_note_on_need
from sierra.exchange.lifecycle.messages import Request
from sierra.exchange.lifecycle.pending_tasks import Duty
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.tracking.request_lists import RequestSummary, summary_of
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.records.audience import MEMBER
from sierra.storage.store import Store

# A finished request may still ask something of us, as one that was rejected does.
_OPEN = """FROM request_states WHERE uri IN (
    SELECT uri FROM request_states WHERE finished = 0 UNION SELECT request FROM tasks WHERE lapses > ?
)"""


class OpenRequest(NamedTuple):
    thread: Thread
    summary: RequestSummary
    latest_note: InternalNote | None


@dataclass(frozen=True)
class OpenRequests:
    """The requests that are not over, the most urgent and then the oldest first. It pages as a `Selection` does."""

    store: Store

    def count(self) -> int:
        return int(self.store.database.value(f"SELECT count(*) {_OPEN}", rfc3339(self.store.clock())))

    def liveliest(self, limit: int, *duties: Duty) -> list[Request]:
        """Return the most urgent, and among equals those with the latest news. `duties` narrows them to those."""
        marks = ", ".join("?" * len(duties))
        narrowed = f"AND uri IN (SELECT request FROM tasks WHERE duty IN ({marks}))" if duties else ""
        query = f"SELECT request {_OPEN} {narrowed} ORDER BY urgency DESC, changed DESC LIMIT ?"
        rows = self.store.database.rows(query, rfc3339(self.store.clock()), *duties, limit)
        return [Request.model_validate_json(request) for (request,) in rows]

    def page(self, limit: int, offset: int = 0) -> list[OpenRequest]:
        store = self.store
        query = f"SELECT uri {_OPEN} ORDER BY urgency DESC, id LIMIT ? OFFSET ?"
        return [
            OpenRequest(thread, summary, latest_note_on_need(store, uri))
            for (uri,) in store.database.rows(query, rfc3339(store.clock()), limit, offset)
            if (thread := find_thread(store, uri, MEMBER)) and (summary := summary_of(store, uri))
        ]
