"""A network's roster: the list of its members and relays, which its convenor signs."""

from datetime import datetime
from enum import StrEnum
from functools import lru_cache
from typing import Annotated, Self

from pydantic import Field

from sierra.federation.keys import Keyring, SiteKey, encoded, site_key, succeeds, verifies
from sierra.federation.sealing import is_usable
from sierra.federation.wire.headers import Key, Number, SiteUrl, WireModel, Words
from sierra.records.field_types import Moment
from sierra.storage.store import Store

MAX_MEMBERS = 1000
MAX_RELAYS = 5

NetworkId = Annotated[str, Field(pattern="^[0-9a-f]{16}$")]
Edition = tuple[int, int]
"""How many times the network has been handed over, and the roster's revision. The greater is the later."""


class Signed(WireModel):
    """A JSON text and a signature over it. The text travels as it is, so later releases can add fields."""

    text: str
    signature: str

    @classmethod
    def of(cls, purpose: str, content: WireModel, key: SiteKey) -> Self:
        text = content.header()
        return cls(text=text, signature=encoded(key.sign(f"sierra {purpose}\n{text}".encode())))

    def is_by(self, purpose: str, key: str) -> bool:
        return verifies(key, self.signature, f"sierra {purpose}\n{self.text}".encode(errors="replace"))


class Signatory(WireModel):
    """A site, its present key, and the chain that leads to that from its earlier keys."""

    site: SiteUrl
    key: Key
    successions: Annotated[tuple[Annotated[str, Field(max_length=200)], ...], Field(max_length=200)] = ()

    def follows(self, site: str, key: str) -> bool:
        """Return whether this is the site that had that key."""
        return self.site == site and succeeds(site, key, self.key, self.successions)


class Card(Signatory):
    """How a site presents itself to a network."""

    name: Words
    address: SiteUrl | None = None
    """None for a site that only calls out."""
    sealing_key: Key
    proof: Annotated[str, Field(max_length=100)]
    """Its signature over the sealing key, so that a convenor cannot put in another."""
    since: Number = 0
    """The revision of the roster that admitted it."""

    @property
    def is_sound(self) -> bool:
        vouched = verifies(self.key, self.proof, _sealing_statement(self.site, self.sealing_key))
        return vouched and is_usable(self.sealing_key)


def own_signatory(store: Store) -> Signatory:
    key, successions = site_key(store), store.preferences.load(Keyring).successions
    return Signatory(site=store.uri, key=key.public, successions=successions)


def own_card(store: Store) -> Card:
    profile, key = store.profile, site_key(store)
    return Card(
        **dict(own_signatory(store)),
        name=profile.name,
        address=None if profile.calls_only else profile.address,
        sealing_key=key.sealing_key,
        proof=encoded(key.sign(_sealing_statement(store.uri, key.sealing_key))),
    )


def _sealing_statement(site: str, key: str) -> bytes:
    return f"sierra sealing key\n{site}\n{key}".encode()


class RelayAddress(WireModel):
    site: SiteUrl
    address: SiteUrl


class Handover(WireModel):
    """One convenor's word that another follows it."""

    network: NetworkId
    term: Number
    revision: Number
    """Of the roster that announces it, which is the last that the giver signs."""
    giver: Signatory
    taker: Signatory


class Closure(StrEnum):
    """Why an invitation, or one site's request to join, is closed."""

    USED = "used"
    REVOKED = "revoked"
    DECLINED = "declined"


class Closed(WireModel):
    why: Closure
    until: Moment
    """When the invitation expires, after which this can be forgotten."""
    invitation: Key | None = None
    """The one with which a declined site had asked. It can ask again with another."""


class Convenor(WireModel):
    """Whom a site takes for a network's convenor."""

    site: SiteUrl
    key: Key
    term: Number = 0


class Roster(WireModel):
    network: NetworkId
    name: Words
    revision: Number
    signer: Signatory
    handovers: tuple[Signed, ...] = ()
    members: Annotated[tuple[Card, ...], Field(max_length=MAX_MEMBERS)]
    relays: Annotated[tuple[RelayAddress, ...], Field(max_length=MAX_RELAYS)]
    removed: dict[SiteUrl, Number] = Field(default_factory=dict)
    """Former members, each with the revision that removed it."""
    closed: dict[Key, Closed] = Field(default_factory=dict)
    """By the key of the invitation, or of the site that was declined."""

    @property
    def edition(self) -> Edition:
        return len(self.handovers), self.revision

    @property
    def convenor(self) -> Convenor:
        last = Handover.read(self.handovers[-1].text) if self.handovers else None
        holder = last.taker if last and last.revision == self.revision else self.signer
        return Convenor(site=holder.site, key=holder.key, term=len(self.handovers))

    def member(self, site: str) -> Card | None:
        return next((card for card in self.members if card.site == site), None)

    def relays_at(self, site: str) -> bool:
        return any(relay.site == site for relay in self.relays)

    def forgets(self, earlier: "Roster") -> bool:
        """Return whether it lacks an admission or a removal that is in the same convenor's earlier roster.

        A convenor that has been restored signs such a one, and mends it once it is shown the earlier.
        """
        if (self.convenor, self.signer.key) != (earlier.convenor, earlier.signer.key):
            return False
        listed = {card.site for card in self.members}
        return any(self.removed.get(site, 0) < revision for site, revision in earlier.removed.items()) or any(
            card.site not in listed and self.removed.get(card.site, -1) < card.since
            for card in earlier.members
        )

    def still_closed(self, now: datetime) -> dict[str, Closed]:
        return {key: closed for key, closed in self.closed.items() if closed.until > now}


@lru_cache(maxsize=32)
def parse_roster(text: str) -> Roster | None:
    return Roster.read(text)


def verified_roster(signed: Signed, network: str, known: Convenor) -> Roster | None:
    """Return the roster if the convenor that we know signed it, or one to whom the network has since passed."""
    roster = parse_roster(signed.text)
    if roster is None or roster.network != network or len(roster.handovers) < known.term:
        return None
    site, key, last = known.site, known.key, None
    for term, step in enumerate(roster.handovers[known.term :], known.term + 1):
        last = Handover.read(step.text)
        if last is None or (last.network, last.term) != (network, term):
            return None
        if not (last.giver.follows(site, key) and step.is_by("handover", last.giver.key)):
            return None
        site, key = last.taker.site, last.taker.key
    if last and last.revision == roster.revision:
        site, key = last.giver.site, last.giver.key
    return roster if roster.signer.follows(site, key) and signed.is_by("roster", roster.signer.key) else None
