"""A peer's records that were set aside, and its messages that vanished."""

from typing import NamedTuple

from sierra.records.record import State
from sierra.storage.store import Store

_FROM = (
    "FROM records INDEXED BY records_in_trouble WHERE scope IN (SELECT id FROM scopes "
    "WHERE site = ? AND personal <= ?) AND state IN ('set-aside', 'vanished') AND state = ?"
)


class Trouble(NamedTuple):
    uri: str
    problem: str | None


def troubles_from(
    store: Store, site: str, state: State, limit: int = -1, personal: bool = True
) -> list[Trouble]:
    """Oldest first. Without `personal`, those that are personal data are left out."""
    rows = store.database.rows(
        f"SELECT uri, problem {_FROM} ORDER BY position LIMIT ?", site, personal, state, limit
    )
    return [Trouble(*row) for row in rows]


def count_troubles(store: Store, site: str, state: State) -> int:
    return int(store.database.value(f"SELECT count(*) {_FROM}", site, True, state))
