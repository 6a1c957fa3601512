"""The headers of a poll and its reply: who the sender is, and how long the poll may be held."""

import json
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, JsonValue

from sierra.federation.errors import printable
from sierra.federation.keys import KEY_PATTERN
from sierra.records.field_types import Iri
from sierra.records.site_urls import site_url

MAX_NUMBER = 2**53

SiteUrl = Annotated[str, Field(max_length=500), AfterValidator(lru_cache(maxsize=1024)(site_url))]
Number = Annotated[int, Field(ge=0, le=MAX_NUMBER)]
Key = Annotated[str, Field(pattern=f"^{KEY_PATTERN}$")]
Words = Annotated[str, AfterValidator(lru_cache(maxsize=1024)(printable))]
Incarnation = Annotated[str, Field(pattern="^(0|[1-9][0-9]{0,14} [A-Za-z0-9_-]{86})$")]
Features = Annotated[tuple[Words, ...], Field(max_length=100)]


class WireModel(BaseModel):
    """JSON that passes between sites. Fields that a later release adds are passed over."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    def header(self) -> str:
        """Return it as JSON in ASCII, which any proxy lets through."""
        text = self.model_dump_json(exclude_defaults=True)
        if not text.isascii():
            text = json.dumps(json.loads(text), separators=(",", ":"))
        return text

    @classmethod
    def read(cls, text: str | bytes) -> Self | None:
        try:
            return cls.model_validate_json(text)
        except ValueError:
            return None


class Sender(WireModel):
    """What every poll and reply says of the site that sent it."""

    site: SiteUrl
    address: SiteUrl
    name: Words = ""
    incarnation: Incarnation | None = None
    """None from Sierra 0.2.0."""
    later: Incarnation | None = None
    """The receiver's latest incarnation, if the receiver may be an earlier one."""


class LostMessage(WireModel):
    """A message that a reader still holds and its publisher no longer lists, or a tombstone that it has lost."""

    uri: Iri
    kind: Words
    facts: Annotated[dict[Words, Words], Field(max_length=20)] = {}
    rest: dict[str, JsonValue] = {}
    """The message's other fields, and those that `facts` has cut short."""
    tombstone: Number = 0
    """A tombstone's number. Its `kind` is then `withdrawn` or `erased`."""


class PollHeader(Sender):
    """What a reader says of itself, and of its copies, in a poll."""

    to: SiteUrl | None = None
    """Left out only by a site that does not know yet whom it is calling."""
    cursor: Number = 0
    checked: Number = 0
    """The publisher's incarnation whose digest the reader's copies last matched."""
    kept: Number = 0
    """A checksum of the vanished messages that the reader keeps; 0 for none."""
    offset: Number = 0
    lost: tuple[LostMessage, ...] = ()
    """Some of those messages, from `offset` on."""
    ahead: Number = 0
    """The head of the sender's own feed, if the other site is slow to fetch it."""


class ReplyHeader(Sender):
    """What a publisher says of itself in a reply."""

    noted: Number | None = None
    """How many of the reader's kept messages have been taken down. None if it is not a peer."""
    features: Features = ()
    sealing_key: Key | None = None
    metered: bool = False
    """It pays by the byte, and asks to be polled with long holds."""


MAX_HOLD_SECONDS = 60
"""The most that anyone is granted, apart from peers and members."""
LONGEST_HOLD_SECONDS = 480

_WAIT = re.compile(r"(?:^|,)\s*wait\s*=\s*\"?(\d{1,9})", re.IGNORECASE | re.ASCII)


def requested_hold(headers: Mapping[str, str], most: int = MAX_HOLD_SECONDS) -> int:
    """Return the seconds that a caller asks to be held until there is news (RFC 7240), as far as granted."""
    found = _WAIT.search(headers.get("prefer", ""))
    return min(int(found[1]), most) if found else 0
