"""The names of organisations, as users are shown them."""

import json
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from sierra.federation.peers import Peer, find_peer
from sierra.records.model import Model
from sierra.records.text_normalising import words
from sierra.storage.store import Store


def party_name(store: Store, uri: str) -> str:
    """Return the name of this site, a peer or a recorded organisation with no site; failing those, the URI."""
    if uri == store.uri:
        return store.profile.name
    if peer := find_peer(store, uri):
        return peer_name(store, peer)
    record = store.find(Model, uri)
    return record.label() if record and record.kind.name == "parties" else uri


def peer_name(store: Store, peer: Peer) -> str:
    """Return a peer's name, with its URI if this site or another peer has the same name."""
    names = store.database.value("SELECT json_group_array(name) FROM peers")
    return f"{peer.name} ({peer.uri})" if peer.name in _shared_with(store.profile.name, names) else peer.name


def shared_names(names: Sequence[str]) -> frozenset[str]:
    """Return the names that occur twice, or differ from another only in case, accents or punctuation."""
    keys = [" ".join(words(name)) or name for name in names]
    uses = Counter(keys)
    return frozenset(name for name, key in zip(names, keys, strict=True) if uses[key] > 1)


@lru_cache(maxsize=128)
def _shared_with(own_name: str, peers_json: str) -> frozenset[str]:
    return shared_names([own_name, *json.loads(peers_json)])
