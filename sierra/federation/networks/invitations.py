"""Invitation links, and the signed petitions by which a site asks to join or to leave."""

import re
import zlib
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated
from urllib.parse import unquote

from pydantic import Field

from sierra.errors import Invalid
from sierra.federation.keys import SiteKey, decoded, encoded, site_key
from sierra.federation.networks.roster import (
    MAX_RELAYS,
    Card,
    Closure,
    Convenor,
    NetworkId,
    RelayAddress,
    Roster,
    Signed,
    own_card,
)
from sierra.federation.wire.headers import Key, WireModel, Words
from sierra.i18n import N_, _
from sierra.records.field_types import Moment
from sierra.storage.store import Store

LINK_PATH = "join/"
_SECRET_BYTES, _SIGNATURE_BYTES, _MAX_TICKET_BYTES = 32, 64, 10_000

_CLOSURES = {
    Closure.USED: N_("This invitation has been used already. Ask the convenor for another."),
    Closure.REVOKED: N_("The convenor has withdrawn this invitation. Ask for another."),
    Closure.DECLINED: N_(
        "The convenor has declined this site's request to join. To ask again takes a new invitation."
    ),
}


class Ticket(WireModel):
    """What an invitation says, apart from its secret. The convenor signs it."""

    network: NetworkId
    name: Words
    convenor: Convenor
    relays: Annotated[tuple[RelayAddress, ...], Field(min_length=1, max_length=MAX_RELAYS)]
    key: Key
    """The public half of the secret, by which the invitation is known."""
    expires: Moment
    approval: bool = False
    """Any number of sites may use it, and the convenor approves each."""
    hosting: bool = False
    """Whoever uses it may have a site made for them at the convenor's host."""


@dataclass(frozen=True, slots=True)
class InvitationLink:
    ticket: Ticket
    signed: Signed
    secret: str

    @property
    def url(self) -> str:
        packed = zlib.compress(self.signed.text.encode(), 9)
        token = encoded(decoded(self.secret) + decoded(self.signed.signature) + packed)
        return f"{self.ticket.relays[0].address}{LINK_PATH}{token}"


def read_link(text: str) -> InvitationLink:
    """Read a link as people paste it: wrapped or quoted, among other words, or inside a mail filter's link."""
    _address, found, code = "".join(unquote(text).split()).rpartition(f"/{LINK_PATH}")
    if not found:
        raise Invalid(
            _("This is not an invitation link. One has “/join/” in it, and a long code after that.")
        )
    with suppress(ValueError, zlib.error):
        # The compressed ticket marks its own end, so whatever follows it only needs to decode.
        code = re.sub("[^A-Za-z0-9_-]", "", code)
        raw = decoded(code + "A" * (-len(code) % 4))
        secret, rest = encoded(raw[:_SECRET_BYTES]), raw[_SECRET_BYTES:]
        inflater = zlib.decompressobj()
        content = inflater.decompress(rest[_SIGNATURE_BYTES:], _MAX_TICKET_BYTES).decode()
        signed = Signed(text=content, signature=encoded(rest[:_SIGNATURE_BYTES]))
        ticket = Ticket.read(content) if inflater.eof else None
        if (
            ticket
            and signed.is_by("invitation", ticket.convenor.key)
            and SiteKey(secret).public == ticket.key
        ):
            return InvitationLink(ticket, signed, secret)
    raise _altered()


def check_ticket(signed: Signed, roster: Roster, now: datetime) -> Ticket:
    """Return an invitation's ticket if it can still be used. Raises Invalid with the reason why not."""
    ticket, convenor = Ticket.read(signed.text), roster.convenor
    if (
        ticket is None
        or ticket.network != roster.network
        or not signed.is_by("invitation", ticket.convenor.key)
    ):
        raise _altered()
    if ticket.convenor != convenor:
        raise Invalid(
            _("The network's convenor, or its key, has changed since this invitation. Ask for another.")
        )
    if ticket.expires <= now:
        raise Invalid(_("This invitation has expired. Ask the convenor for another."))
    if closed := roster.closed.get(ticket.key):
        raise closure_error(closed.why)
    return ticket


def closure_error(why: Closure) -> Invalid:
    return Invalid(_(_CLOSURES[why]))


def _altered() -> Invalid:
    return Invalid(_("This invitation has been altered or cut short. Copy the whole link again."))


class Petition(WireModel):
    """A site's request to the convenor. A relay keeps it until the convenor calls."""

    network: NetworkId
    card: Card
    ticket: Signed | None = None
    """The invitation with which it asks to join. With none, it is leaving."""


class SignedPetition(WireModel):
    by_site: Signed
    by_invitation: str = ""
    """The signature of the invitation's secret over the same text. So a relay never needs that secret."""

    def read_petition(self) -> Petition | None:
        """Return the petition, if the site in it signed it, and holds the secret of any invitation in it."""
        petition = Petition.read(self.by_site.text)
        if not (petition and petition.card.is_sound and self.by_site.is_by("petition", petition.card.key)):
            return None
        if petition.ticket:
            ticket = Ticket.read(petition.ticket.text)
            countersigned = Signed(text=self.by_site.text, signature=self.by_invitation)
            return petition if ticket and countersigned.is_by("petition", ticket.key) else None
        return petition


def petition_to_join(store: Store, link: InvitationLink) -> SignedPetition:
    petition = Petition(network=link.ticket.network, card=own_card(store), ticket=link.signed)
    return SignedPetition(
        by_site=Signed.of("petition", petition, site_key(store)),
        by_invitation=Signed.of("petition", petition, SiteKey(link.secret)).signature,
    )


def petition_to_leave(store: Store, roster: Roster) -> SignedPetition:
    """Return a petition that ends the present membership only, and so cannot be replayed against a later one."""
    listed = roster.member(store.uri)
    card = own_card(store).model_copy(update={"since": listed.since if listed else 0})
    return SignedPetition(
        by_site=Signed.of("petition", Petition(network=roster.network, card=card), site_key(store))
    )
