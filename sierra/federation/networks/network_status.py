"""How this site's networks stand, as pages and commands show it."""

from collections.abc import Iterator
from datetime import datetime

from pydantic import BaseModel

from sierra.federation.keys import key_fingerprint, site_key
from sierra.federation.link_status import GRACE_PERIOD, LinkState, PeerNotice
from sierra.federation.networks.admissions import applicants
from sierra.federation.networks.convening import convenes
from sierra.federation.networks.known_relays import KnownRelay, relays_of, seems_removed
from sierra.federation.networks.member_subscriptions import is_muted
from sierra.federation.networks.memberships import Membership, MembershipState, all_memberships
from sierra.federation.networks.roster import Card, Roster
from sierra.federation.peers import find_peer
from sierra.i18n import N_, _, ngettext
from sierra.records.text_normalising import sort_key
from sierra.storage.store import Store

_REMOVED = N_("This site has been removed from %(network)s. Nothing is sent to its members or received.")
_ASKED_AGAIN = N_(
    "This site has asked to join %(network)s again. Until it is admitted, nothing is sent to its members or received."
)


class RelayStatus(BaseModel):
    site: str
    name: str
    address: str
    agreed: bool
    last_contact: datetime | None
    error: str | None
    status: str


class MemberStatus(BaseModel):
    uri: str
    name: str
    address: str | None
    """None for a site that only calls out."""
    fingerprint: str
    convenor: bool = False
    relay: bool = False
    slug: str | None = None
    """Of its page among our peers. None for this site, and for one that is not a peer."""
    state: LinkState | None = None
    muted: bool = False
    direct: bool = False
    fresh_at: datetime | None = None
    """When our copies of its records were last known to be complete."""
    status: str = ""


class NetworkStatus(BaseModel):
    id: str
    name: str
    state: MembershipState
    status: str
    convenor: bool
    """This site convenes it."""
    removed: bool
    """The relays say that this site is no longer a member."""
    mirrored: bool
    relays: list[RelayStatus]
    members: list[MemberStatus]
    applicants: list[MemberStatus]


def network_statuses(store: Store) -> list[NetworkStatus]:
    return [
        network_status(store, each)
        for each in all_memberships(store)
        if each.state is not MembershipState.LEAVING
    ]


def network_status(store: Store, membership: Membership) -> NetworkStatus:
    roster, is_convenor = membership.roster if membership.active else None, convenes(store, membership)
    members = [_member(store, roster, card) for card in roster.members] if roster else []
    waiting = applicants(store, roster) if roster and is_convenor else []
    return NetworkStatus(
        id=membership.id,
        name=membership.name,
        state=membership.state,
        status=_status(store, membership),
        convenor=is_convenor,
        removed=seems_removed(store, membership.id),
        mirrored=membership.mirrored,
        relays=[_relay(roster, relay) for relay in relays_of(store, membership.id)],
        members=sorted(members, key=lambda member: sort_key(member.name)),
        applicants=[_listed(each.card) for each in waiting],
    )


def _status(store: Store, membership: Membership) -> str:
    if membership.state is MembershipState.REFUSED:
        return membership.refusal or ""
    if not membership.active:
        return _("Waiting for the convenor")
    if seems_removed(store, membership.id):
        return _("Asked to join again") if membership.invitation else _("Removed by the convenor")
    return _("Convenor") if convenes(store, membership) else _("Member")


def _relay(roster: Roster | None, relay: KnownRelay) -> RelayStatus:
    card = roster.member(relay.site) if roster else None
    if not relay.agreed:
        status = _("Not agreed to")
    elif relay.refusing_since:
        status = _("Not taking our records")
    elif relay.error:
        status = LinkState.OUT_OF_CONTACT.label
    else:
        status = _("In contact") if relay.last_contact else LinkState.CONNECTING.label
    return RelayStatus(
        site=relay.site,
        name=card.name if card else relay.address,
        address=relay.address,
        agreed=relay.agreed,
        last_contact=relay.last_contact,
        error=relay.error,
        status=status,
    )


def _listed(card: Card) -> MemberStatus:
    return MemberStatus(
        uri=card.site, name=card.name, address=card.address, fingerprint=key_fingerprint(card.key)
    )


def _member(store: Store, roster: Roster, card: Card) -> MemberStatus:
    facts: dict[str, object] = {
        "convenor": card.site == roster.convenor.site,
        "relay": roster.relays_at(card.site),
    }
    if card.site == store.uri:
        facts["status"] = _("This site")
    elif peer := find_peer(store, card.site):
        state, muted = LinkState.of(peer), is_muted(store, peer.uri)
        facts |= {"name": peer.name, "slug": peer.slug, "state": state, "muted": muted, "direct": peer.direct}
        facts |= {"fresh_at": peer.in_step_at, "status": _("Muted") if muted else state.label}
        facts["fingerprint"] = peer.fingerprint or ""
    else:
        facts["status"] = _("Left out, because its address overlaps that of a peer or its card is faulty")
    return _listed(card).model_copy(update=facts)


def joining_message(store: Store, membership: Membership, before: Membership | None = None) -> str:
    """Say what came of using an invitation. `before` is this site's part in that network until then."""
    if membership.active:
        if (
            before
            and before.active
            and before.roster.member(store.uri) == membership.roster.member(store.uri)
        ):
            return _("This site is in %(network)s already.", network=membership.name)
        return _("Joined %(network)s.", network=membership.name)
    return _(
        "Asked to join %(network)s. This site will join once the convenor has answered. Its fingerprint is %(key)s.",
        network=membership.name,
        key=key_fingerprint(site_key(store).public),
    )


def network_notices(store: Store) -> Iterator[PeerNotice]:
    """Yield what needs attention in this site's networks."""
    for membership in all_memberships(store):
        name, path = membership.name, f"/networks/{membership.id}"
        if membership.state is MembershipState.REFUSED:
            text = _("This site could not join %(network)s.", network=name)
            yield PeerNotice(text, path, key=f"refused {membership.id}")
        if membership.state is MembershipState.JOINING:
            text = _("This site is waiting for the convenor to admit it to %(network)s.", network=name)
            yield PeerNotice(text, path, key=f"joining {membership.id}")
        if not membership.active:
            continue
        if seems_removed(store, membership.id):
            key = f"removed {membership.id} {membership.edition}"
            yield PeerNotice(_removal_text(membership), path, urgent=True, for_everyone=True, key=key)
            continue
        relays = relays_of(store, membership.id)
        agreed = [relay for relay in relays if relay.agreed]
        yield from _relay_trouble(store, membership, agreed)
        if any(relay.site == store.uri and not relay.agreed for relay in relays):
            text = _("%(network)s asks this site to be a relay.", network=name)
            yield PeerNotice(text, path, key=f"be a relay {membership.id}")
        elif len(agreed) < len(relays):
            text = _("%(network)s has a new relay. It is not used until you agree.", network=name)
            yield PeerNotice(text, path, key=f"new relay {membership.id} {len(relays)}")
        if convenes(store, membership) and (waiting := applicants(store, membership.roster)):
            text = ngettext(
                "%(num)s site asks to join %(network)s.",
                "%(num)s sites ask to join %(network)s.",
                len(waiting),
                network=name,
            )
            yield PeerNotice(text, path, key=f"applicants {max(each.card.key for each in waiting)}")


def _relay_trouble(store: Store, membership: Membership, relays: list[KnownRelay]) -> Iterator[PeerNotice]:
    """Yield a warning if some of the relays that this site uses are failing, and an urgent one if all are."""
    name, path = membership.name, f"/networks/{membership.id}"
    down = [relay for relay in relays if _is_down(store, relay)]
    refusing = [relay for relay in relays if _is_refusing(store, relay)]
    latest = max((relay.last_contact for relay in down if relay.last_contact), default=None)
    if len(down) == len(relays):
        text = _("%(network)s is out of contact. Nothing is sent to its members or received.", network=name)
        yield PeerNotice(text, path, urgent=True, for_everyone=True, key=f"down {membership.id} {latest}")
    elif len(down) + len(refusing) == len(relays):
        text = _(
            "Our requests and answers are not reaching %(network)s. Telephone if it is urgent. %(reason)s",
            network=name,
            reason=refusing[0].error,
        )
        key = f"unsent {membership.id} {refusing[0].refusing_since}"
        yield PeerNotice(text, path, urgent=True, for_everyone=True, key=key)
    elif down and not all(relay.error for relay in relays):
        text = _("A relay of %(network)s is out of contact. The others carry on.", network=name)
        yield PeerNotice(text, path, key=f"relay {membership.id} {latest}")


def _is_refusing(store: Store, relay: KnownRelay) -> bool:
    return relay.refusing_since is not None and store.clock() - relay.refusing_since > GRACE_PERIOD


def _is_down(store: Store, relay: KnownRelay) -> bool:
    if not relay.error or relay.refusing_since:
        return False
    return relay.last_contact is None or store.clock() - relay.last_contact > GRACE_PERIOD


def removal_warning(store: Store, site: str) -> str | None:
    """Return a warning if we have been removed from every network through which we reach this site."""
    peer = find_peer(store, site)
    if peer is None or peer.direct:
        return None
    shared = [each for each in all_memberships(store) if each.active and each.roster.member(site)]
    if shared and all(seems_removed(store, each.id) for each in shared):
        return _removal_text(shared[0])
    return None


def _removal_text(membership: Membership) -> str:
    return _(_ASKED_AGAIN if membership.invitation else _REMOVED, network=membership.name)
