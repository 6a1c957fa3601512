"""A parcel: a bundle of one site's changes between two heads of one stream.

A site has one open stream, for its public records, and one sealed stream for each reader, for the rest.
"""

from datetime import datetime, timedelta
from functools import lru_cache
from typing import Annotated, ClassVar, NamedTuple

from pydantic import Field

from sierra.federation.bundles.file_format import BundleManifest
from sierra.federation.networks.roster import Card, NetworkId, Roster
from sierra.federation.wire.headers import Number, WireModel
from sierra.storage.store import Store

OPEN = ""
"""The name of the open stream. A sealed one is named by its reader's URI."""
MAX_UNPACKED_BYTES = 2**30

_SHORTEST_PULSE, _PULSE_A_MEMBER = timedelta(minutes=1), timedelta(seconds=3)
_METERED_PULSE = timedelta(minutes=15)


class PartHead(NamedTuple):
    """The head of a site's public records, or of the rest that one reader may see."""

    last: Number = 0
    digest: Annotated[str, Field(pattern="^[0-9a-f]{1,64}$")] = "0"


class ParcelManifest(BundleManifest):
    """A parcel's first line. It says of its sender all that a poll does."""

    purpose: ClassVar[str] = "parcel"

    network: NetworkId
    roster: Number
    """The revision of the roster that the sender held."""
    serial: Number
    """Greater in each later state of the sender. Parcels of one state share it, at every relay."""
    after: Number | None = None
    """It holds the stream's changes after this number. None for a snapshot, which lists everything."""
    public: PartHead | None = None
    """Left out of a closed site's open parcels."""
    rest: PartHead | None = None
    """Only in a sealed parcel."""
    closed: bool = False
    """The public records are in the sealed stream too."""
    mark: str = ""
    """In a sealed parcel: it stands for this state of the stream, and means nothing to others."""
    marks: tuple[str, ...] = ()
    """In an open parcel: the marks of all sealed streams, so that a reader can tell if it lacks a parcel."""
    mirror: bool = False
    metered: bool = False
    """The sender pays by the byte, so its pulses are rare."""
    card: Card | None = None
    """Sent while the roster lists an earlier name, address or key."""
    seen: Number = 0
    """The greatest serial that the sender has had from the reader."""
    asks: Number = 0
    """Changes when the sender needs a new snapshot from the reader."""

    @property
    def stream_last(self) -> int:
        """The number that this parcel's stream has reached."""
        parts = (self.public,) if self.to is None else (self.rest, self.public if self.closed else None)
        return max((part.last for part in parts if part), default=0)


class Progress(WireModel):
    """How far we have come with one member's parcels, and what it has asked of us."""

    serial: int = 0
    made: datetime | None = None
    """When, by its own clock, it made the latest parcel that we took."""
    other_news: datetime | None = None
    """The same for the latest poll or bundle."""
    public_last: int = 0
    mark: str = ""
    rest: PartHead = PartHead()
    receipt: int = 0
    """The cursor that we tell it. It moves for messages and sealed records, and not for every public change."""
    mirror: bool = False
    metered: bool = False
    we_asked: int = 0
    """When we last asked it for a snapshot, in Unix time."""
    it_asked: int = 0
    granted: int = 0
    """When we last heeded such a request."""


@lru_cache(maxsize=2**14)
def _progress(text: str) -> Progress:
    return Progress.read(text) or Progress()


def progress_with(store: Store, uri: str) -> Progress:
    return _progress(store.database.value("SELECT progress FROM members WHERE uri = ?", uri) or "")


def all_progress(store: Store) -> dict[str, Progress]:
    return {uri: _progress(text) for uri, text in store.database.rows("SELECT uri, progress FROM members")}


def update_progress(store: Store, uri: str, **changes: object) -> None:
    with store.database.transaction():
        progress = progress_with(store, uri).model_copy(update=changes)
        store.database.execute("UPDATE members SET progress = ? WHERE uri = ?", progress.header(), uri)


def pulse_period(roster: Roster, metered: bool) -> timedelta:
    """Return how often a member with no news says so. Everyone reads each pulse, so more members mean longer."""
    return max(_METERED_PULSE if metered else _SHORTEST_PULSE, len(roster.members) * _PULSE_A_MEMBER)
