"""What a file said about a record in columns that we do not know. It is no part of the record, so stays here."""

import json
from collections.abc import Mapping

from pydantic_core import to_json

from sierra.records.audience import Viewer
from sierra.storage.store import Store


def details_of(store: Store, uri: str, viewer: Viewer) -> dict[str, str]:
    """Return a record's details by heading, in the file's order. Only this site's members see any."""
    data = viewer.member and store.database.value("SELECT data FROM details WHERE uri = ?", uri)
    return json.loads(data) if data else {}


def save_details(store: Store, details: Mapping[str, Mapping[str, str]]) -> None:
    """Replace the details of each of these records."""
    rows = [(uri, to_json(each).decode()) for uri, each in details.items()]
    store.database.execute_many("REPLACE INTO details VALUES (?, ?)", rows)


def detail_headings(store: Store, kind: str, viewer: Viewer) -> list[str]:
    """Return every heading under which a record of this kind has a detail."""
    if not viewer.member:
        return []
    headings: dict[str, str] = {}
    for row in store.database.execute(
        "SELECT d.data FROM details d CROSS JOIN records r USING (uri) WHERE +r.kind = ? ORDER BY d.rowid",
        kind,
    ):
        headings |= json.loads(row["data"])
    return list(headings)
