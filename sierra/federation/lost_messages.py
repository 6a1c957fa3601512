"""Messages that a restored site has lost and its peers still hold.

A site never serves its copies, so each reader tells the publisher, a few messages in each poll. The same list carries
the tombstones that the publisher has lost.
"""

import json
import zlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sierra.federation.errors import printable
from sierra.federation.peer_copies import problem_copies
from sierra.federation.revived_copies import lost_tombstone, revived_from
from sierra.federation.wire.headers import LostMessage
from sierra.hooks import Hook
from sierra.records.model import Model
from sierra.records.stored_record import State
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

LOST_TABLE = """
    CREATE TABLE lost_messages (
        uri TEXT NOT NULL,
        peer TEXT NOT NULL,
        kind TEXT NOT NULL,
        facts TEXT NOT NULL,
        settled INTEGER NOT NULL DEFAULT 0,
        PRIMARY KEY (uri, peer)
    ) WITHOUT ROWID"""

LOST_MESSAGES_CHANGED: Hook[Callable[[Transaction, Collection[str]], None]] = Hook()
"""Is given the requests about which lost messages have been reported or settled."""

MAX_LOST = 10_000
# Proxies commonly refuse a header above 8 KB.
_HEADER_ROOM = 3000
_MAX_FACT, _MAX_STORED = 150, 100_000
_FACTS = ("name", "status", "step", "quantity", "unit", "item_name", "start", "stop", "request")
"""All that Sierra 0.2.0 sends and shows."""
_BULKY = ("comment", "sites", "to")
_REQUEST = "coalesce(json_extract(facts, '$.request'), uri)"


def kept_from(store: Store, site: str) -> list[str]:
    """Return the messages of a site that we hold and it no longer lists, and its records that have come back."""
    vanished = [copy.uri for copy in problem_copies(store, site, State.VANISHED, MAX_LOST)]
    return list(dict.fromkeys([*vanished, *revived_from(store, site, MAX_LOST - len(vanished))]))


def checksum(kept: Sequence[str]) -> int:
    return zlib.crc32(" ".join(kept).encode()) + 1 if kept else 0


def as_fact(value: object) -> str:
    return printable(str(value), _MAX_FACT)


def summary_of(store: Store, site: str, uri: str) -> LostMessage:
    if tombstone := lost_tombstone(store, site, uri):
        return tombstone
    model = store.find(Model, uri)
    values = model.model_dump(mode="json", exclude_none=True, exclude={"uri", "site"}) if model else {}
    facts = {name: as_fact(values[name]) for name in _FACTS if name in values}
    rest = {name: value for name, value in values.items() if value not in ([], facts.get(name))}
    return LostMessage(uri=uri, kind=model.kind.name if model else "", facts=facts, rest=rest)


def summaries_for_header(store: Store, site: str, uris: Sequence[str]) -> tuple[LostMessage, ...]:
    """Return summaries of the first of these messages, as many as fit in a header."""
    chosen: list[LostMessage] = []
    room = _HEADER_ROOM
    for uri in uris:
        summary = summary_of(store, site, uri)
        room -= len(summary.header())
        if room < 0:
            return tuple(chosen) or (_cut_down(summary),)
        chosen.append(summary)
    return tuple(chosen)


def _cut_down(summary: LostMessage) -> LostMessage:
    def shorter() -> Iterator[dict[str, object]]:
        for count in range(1, len(_BULKY) + 1):
            yield {
                "rest": {name: value for name, value in summary.rest.items() if name not in _BULKY[:count]}
            }
        yield {"rest": {}}

    versions = (summary.model_copy(update=changes) for changes in shorter())
    bare = LostMessage(uri=summary.uri, kind=summary.kind)
    return next((each for each in versions if len(each.header()) <= _HEADER_ROOM), bare)


def note_lost(tx: Transaction, peer: str, messages: Sequence[LostMessage]) -> bool:
    """Take down those of a peer's messages that are ours and that we lack. Return whether any is new."""
    store, requests = tx.store, set()
    room = MAX_LOST - store.database.value("SELECT count(*) FROM lost_messages WHERE peer = ?", peer)
    ours = [each for each in messages if store.is_own(each.uri) and not store.entry(each.uri, store.uri)]
    for message in ours[:room]:
        facts = json.dumps(message.facts | message.rest)
        if len(facts) > _MAX_STORED or not isinstance(message.rest.get("request", ""), str):
            facts = json.dumps(message.facts)
        requests.add(
            store.database.value(
                f"INSERT OR IGNORE INTO lost_messages VALUES (?, ?, ?, ?, 0) RETURNING {_REQUEST}",
                *(message.uri, peer, message.kind, facts),
            )
        )
    _announce(tx, requests - {None})
    return bool(requests - {None})


def _announce(tx: Transaction, requests: Collection[str]) -> None:
    for follow in tx.store.catalogue.hooks(LOST_MESSAGES_CHANGED):
        follow(tx, requests)


@dataclass(frozen=True, slots=True)
class LostMessageReport:
    """A message of ours that we have lost, as the peers that hold it describe it."""

    uri: str
    kind: str
    request: str
    """The request that it is about, or is."""
    facts: dict[str, Any]
    """Its fields, on the word of the requester or, failing that, of the peer that tells most."""
    holders: list[str]
    """The peers that hold it."""

    @property
    def main_facts(self) -> dict[str, str]:
        return {name: as_fact(self.facts[name]) for name in _FACTS if name in self.facts}


def lost_messages(store: Store, requests: Collection[str] | None = None) -> list[LostMessageReport]:
    """Return the lost messages that an administrator has not yet dealt with: all, or those about these requests."""
    rows = store.database.rows(
        f"SELECT uri, peer, kind, facts, {_REQUEST} AS request FROM lost_messages l WHERE NOT settled"
        f" AND (?1 IS NULL OR {_REQUEST} IN (SELECT value FROM json_each(?1)))"
        " AND NOT EXISTS (SELECT 1 FROM records WHERE uri = l.uri)",
        None if requests is None else json.dumps(list(requests)),
    )
    # Accounts that disagree about the request are kept apart, so that a false one cannot hide a true one.
    accounts = defaultdict(list)
    for row in rows:
        accounts[row["uri"], row["request"]].append(row)
    reports = []
    for (uri, request), told in accounts.items():
        best = max(told, key=lambda row: (row["request"].startswith(row["peer"]), len(row["facts"])))
        holders = [row["peer"] for row in told]
        reports.append(LostMessageReport(uri, best["kind"], request, json.loads(best["facts"]), holders))
    return reports


def count_lost(store: Store) -> int:
    return int(
        store.database.value(
            "SELECT count(DISTINCT uri) FROM lost_messages l"
            " WHERE NOT settled AND NOT EXISTS (SELECT 1 FROM records WHERE uri = l.uri)"
        )
    )


def any_lost(store: Store) -> bool:
    return bool(store.database.value("SELECT 1 FROM lost_messages WHERE NOT settled"))


def settle_lost(tx: Transaction, uris: Collection[str]) -> None:
    """Have done with these messages, and forget what peers said of them."""
    among, listed = "uri IN (SELECT value FROM json_each(?))", json.dumps(list(uris))
    rows = tx.database.rows(f"SELECT DISTINCT {_REQUEST} FROM lost_messages WHERE {among}", listed)
    tx.database.execute(f"UPDATE lost_messages SET settled = 1, facts = '{{}}' WHERE {among}", listed)
    _announce(tx, [request for (request,) in rows])
