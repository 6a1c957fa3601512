"""The names of organisations, as users are shown them."""

import json
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from sierra.federation.peers import Peer, find_peer
from sierra.records.model import Model
from sierra.records.text_normalising import words
from sierra.storage.store import Store

FORMER_PEERS_TABLE = "CREATE TABLE former_peers (uri TEXT PRIMARY KEY, name TEXT NOT NULL) WITHOUT ROWID"


def party_name(store: Store, uri: str) -> str:
    """Return the name of this site, a present or former peer, or an organisation with no site. Else the URI."""
    if uri == store.uri:
        return store.profile.name
    if peer := find_peer(store, uri):
        return peer_name(store, peer)
    if name := former_name(store, uri):
        return f"{name} ({uri})" if name in _shared_names_at(store, name) else name
    record = store.find(Model, uri)
    return record.label() if record and record.kind.name == "parties" else uri


def former_name(store: Store, uri: str) -> str | None:
    """Return the last name of a site that was a peer, and no longer is."""
    name: str | None = store.database.value("SELECT name FROM former_peers WHERE uri = ?", uri)
    return name


def peer_name(store: Store, peer: Peer) -> str:
    """Return a peer's name, with its URI if this site or another peer has the same name."""
    return f"{peer.name} ({peer.uri})" if peer.name in _shared_names_at(store) else peer.name


def shared_names(names: Sequence[str]) -> frozenset[str]:
    """Return the names that occur twice, or differ from another only in case, accents or punctuation."""
    keys = [" ".join(words(name)) or name for name in names]
    uses = Counter(keys)
    return frozenset(name for name, key in zip(names, keys, strict=True) if uses[key] > 1)


def _shared_names_at(store: Store, *others: str) -> frozenset[str]:
    peers = store.database.value("SELECT json_group_array(name) FROM peers")
    return _shared_among(peers, store.profile.name, *others)


@lru_cache(maxsize=128)
def _shared_among(peers_json: str, *others: str) -> frozenset[str]:
    return shared_names([*json.loads(peers_json), *others])
