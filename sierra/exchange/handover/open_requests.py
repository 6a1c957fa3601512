"""All that is open, as the next shift needs to know it."""

from dataclasses import dataclass
from typing import NamedTuple

from sierra.clock import rfc3339
from sierra.exchange.handover.assignments import assignee_of
from sierra.exchange.handover.internal_notes import InternalNote, notes_on
from sierra.exchange.lifecycle.messages import Request
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.records.audience import MEMBER
from sierra.storage.store import Store

# A finished request may still ask something of us, as one that was rejected does.
_OPEN = """FROM request_states WHERE uri IN (
    SELECT uri FROM request_states WHERE finished = 0 UNION SELECT request FROM tasks WHERE lapses > ?
)"""
_BY_PRIORITY = (
    "CASE json_extract(request, '$.priority') WHEN 'immediate' THEN 0 WHEN 'urgent' THEN 1 ELSE 2 END"
)


class OpenRequest(NamedTuple):
    thread: Thread
    assignee: str | None
    latest_note: InternalNote | None


@dataclass(frozen=True)
class OpenRequests:
    """The requests that are not over, the most urgent and then the oldest first. It pages as a `Selection` does."""

    store: Store

    def count(self) -> int:
        return int(self.store.database.value(f"SELECT count(*) {_OPEN}", rfc3339(self.store.clock())))

    def liveliest(self, limit: int) -> list[Request]:
        """Return the most urgent, and among equals those with the latest news."""
        query = f"SELECT request {_OPEN} ORDER BY {_BY_PRIORITY}, changed DESC LIMIT ?"
        rows = self.store.database.rows(query, rfc3339(self.store.clock()), limit)
        return [Request.model_validate_json(request) for (request,) in rows]

    def page(self, limit: int, offset: int = 0) -> list[OpenRequest]:
        store = self.store
        query = f"SELECT uri {_OPEN} ORDER BY {_BY_PRIORITY}, id LIMIT ? OFFSET ?"
        return [
            OpenRequest(thread, assignee_of(store, uri), notes_on(store, uri).first())
            for (uri,) in store.database.rows(query, rfc3339(store.clock()), limit, offset)
            if (thread := find_thread(store, uri, MEMBER))
        ]
