"""What each site can do beyond the protocol of release 0.2.0, which lists nothing."""

from collections.abc import Iterable

from pydantic import Field

from sierra.storage.preferences import Preference
from sierra.storage.store import Store

THIN = "thin"
"""It knows the short wording of a poll, and holds a peer's polls for longer than a minute."""
OWN_FEATURES = ("correct", "missing", "unused", "networks", "sealing", THIN)
"""As the site's description, its replies and its bundles list them. A step's feature has the step's name."""


class _PeerFeatures(Preference):
    key = "peer features"

    by_peer: dict[str, tuple[str, ...]] = Field(default_factory=dict)


def features_of(store: Store, site: str) -> tuple[str, ...]:
    """Return the features that a site last listed. One that has not been heard from has none."""
    return OWN_FEATURES if site == store.uri else store.preferences.load(_PeerFeatures).by_peer.get(site, ())


def note_features(store: Store, site: str, features: Iterable[str]) -> None:
    """Keep what a peer has listed, in the caller's transaction if there is one."""
    if (listed := tuple(features)) != features_of(store, site):
        with store.database.transaction():
            by_peer = store.preferences.load(_PeerFeatures).by_peer | {site: listed}
            store.preferences.save(
                _PeerFeatures(by_peer={uri: kept for uri, kept in by_peer.items() if kept})
            )
