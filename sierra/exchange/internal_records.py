"""The base of the records that never leave a site: assignments, internal notes, rates and approvals."""

from datetime import datetime
from typing import NamedTuple, Self

from sierra.accounts.audit import author_name
from sierra.records.audience import Audience
from sierra.records.model import Model
from sierra.storage.store import Store


class InternalRecord(Model):
    """A record that is private whatever its author asks for. Read only the site's own: a peer could send one."""

    def as_published(self, zone: str) -> Self:
        return self.model_copy(update={"audience": Audience.PRIVATE})

    def label(self) -> str:
        return self.kind.path

    def search_text(self) -> str:
        return ""


class Origin(NamedTuple):
    """Who first wrote a record here, and when."""

    by: str
    at: datetime


def origin_of(store: Store, record: Model) -> Origin:
    """Return a record's origin, from the journal. A later entry may only have narrowed its audience."""
    author, at = _first_entry(store, record)
    return Origin(author_name(author), datetime.fromisoformat(at))


def first_author(store: Store, record: Model) -> str:
    """Return who first wrote a record here, as the journal has it and not as a reader is shown it."""
    return _first_entry(store, record)[0]


def _first_entry(store: Store, record: Model) -> tuple[str, str]:
    row = store.database.row(
        "SELECT author, at FROM journal INDEXED BY journal_by_uri WHERE uri = ? AND site = ?"
        " ORDER BY position LIMIT 1",
        record.uri,
        record.site,
    )
    assert row
    return row["author"], row["at"]
