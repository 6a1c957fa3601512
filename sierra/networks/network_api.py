"""The JSON API for networks. It calls the same operations as the pages and the commands."""

from datetime import datetime

from anyio import from_thread
from pydantic import BaseModel, Field

from sierra.errors import Invalid
from sierra.federation.networks import (
    admissions,
    convening,
    joining,
    known_relays,
    member_subscriptions,
)
from sierra.federation.networks.convening import IssuedInvitation
from sierra.federation.networks.invitations import read_link
from sierra.federation.networks.memberships import active_roster, get_membership
from sierra.federation.networks.network_status import (
    MemberStatus,
    NetworkStatus,
    network_status,
    network_statuses,
)
from sierra.federation.peers import get_peer
from sierra.i18n import _
from sierra.networks.hosting_offer import can_host
from sierra.records.draft_schemas import Draft
from sierra.records.field_types import Name, Text
from sierra.storage.store import Store
from sierra.web.access import Admin, SignedIn
from sierra.web.entity_tags import check_if_match, send_etag
from sierra.web.paging import Listing, Paging
from sierra.web.routing import ApiRouter

router = ApiRouter("Networks")


class NetworkDraft(Draft):
    name: Name


class JoiningDraft(Draft):
    link: Text = Field(description="The invitation.")


class InvitationDraft(Draft):
    days: int = Field(convening.USUAL_DAYS, ge=1, le=convening.MAX_DAYS, description="How long it lasts.")
    approval: bool = Field(
        False, description="Any number of sites may use it, and the convenor approves each."
    )
    hosting: bool = Field(False, description="It offers a site at this site's host.")


class ChosenMember(Draft):
    member: Text = Field(description="Its URI, or a name that no other member has.")


class Muting(ChosenMember):
    muted: bool = True


class RelayListing(ChosenMember):
    relay: bool = True


class RelayAgreement(Draft):
    address: Text


class Admission(Draft):
    fingerprint: Text = Field(description="That of one of the network's `applicants`.")
    approved: bool


class NetworkObject(NetworkStatus):
    uri: str = Field(description="That of its page on this site. It ends in the `id`.")

    @classmethod
    def of(cls, store: Store, status: NetworkStatus) -> "NetworkObject":
        return cls(**dict(status), uri=f"{store.uri}networks/{status.id}")


class InvitationObject(BaseModel):
    uri: str
    url: str = Field(description="The secret link to send.")
    made: datetime
    expires: datetime
    approval: bool

    @classmethod
    def of(cls, store: Store, network: str, issued: IssuedInvitation) -> "InvitationObject":
        uri = f"{store.uri}networks/{network}/invitations/{issued.key}"
        return cls(
            uri=uri, url=issued.url, made=issued.made, expires=issued.expires, approval=issued.approval
        )


def _shown(store: Store, network: str) -> NetworkObject:
    return NetworkObject.of(store, network_status(store, get_membership(store, network)))


@router.get("/networks")
def list_networks(caller: SignedIn, paging: Paging) -> Listing[NetworkObject]:
    """Those that this site is in, or has asked to join."""
    networks = [NetworkObject.of(caller.store, status) for status in network_statuses(caller.store)]
    return paging.of(networks, lambda network: network)


@router.post("/networks", status_code=201)
def create_network(caller: Admin, draft: NetworkDraft) -> NetworkObject:
    """This site becomes its convenor and first relay."""
    with caller.write() as tx:
        return _shown(tx.store, convening.create_network(tx, draft.name).id)


@router.post("/networks/join", status_code=201)
def join_network(caller: Admin, draft: JoiningDraft) -> NetworkObject:
    """A relay must answer now. The `state` is `joining` until the convenor has admitted this site."""
    try:
        joined = from_thread.run(caller.site.poller.networks.join, read_link(draft.link), caller.author)
    except Invalid as error:
        raise Invalid(fields={"link": error.message}) from None
    return NetworkObject.of(caller.store, network_status(caller.store, joined))


@router.get("/networks/{network}")
def get_network(caller: SignedIn, network: str) -> NetworkObject:
    """By its `id` or its name. The ETag changes with its roster."""
    send_etag(get_membership(caller.store, network).edition)
    return _shown(caller.store, network)


@router.delete("/networks/{network}", status_code=204)
def leave_network(caller: Admin, network: str) -> None:
    """Leave it. Our copies of its members' records go, apart from exchanges that we have taken part in."""
    with caller.write() as tx:
        membership = get_membership(tx.store, network)
        check_if_match(membership.edition)
        joining.leave_network(tx, membership)


@router.get("/networks/{network}/members")
def list_members(caller: SignedIn, paging: Paging, network: str) -> Listing[MemberStatus]:
    """By name. `fresh_at` is when our copies of a member's records were last known to be complete."""
    return paging.of(_shown(caller.store, network).members, lambda member: member)


@router.get("/networks/{network}/invitations")
def list_invitations(caller: Admin, paging: Paging, network: str) -> Listing[InvitationObject]:
    """Those that still work, newest first."""
    store, roster = caller.store, convening.convened_roster(caller.store, network)
    links = [InvitationObject.of(store, roster.network, each) for each in convening.open_links(store, roster)]
    return paging.of(links, lambda link: link)


@router.post("/networks/{network}/invitations", status_code=201)
def create_invitation(caller: Admin, network: str, draft: InvitationDraft) -> InvitationObject:
    if draft.hosting and not can_host(caller):
        raise Invalid(fields={"hosting": _("This site cannot offer hosting.")})
    with caller.write() as tx:
        roster = convening.convened_roster(tx.store, network)
        link = convening.invite(tx, roster.network, draft.days, draft.approval, draft.hosting)
        issued = convening.get_open_link(tx.store, roster, link.ticket.key)
        return InvitationObject.of(tx.store, roster.network, issued)


@router.delete("/networks/{network}/invitations/{key}", status_code=204)
def revoke_invitation(caller: Admin, network: str, key: str) -> None:
    with caller.write() as tx:
        roster = convening.convened_roster(tx.store, network)
        check_if_match(convening.get_open_link(tx.store, roster, key))
        convening.revoke_invitation(tx, roster.network, key)


@router.post("/networks/{network}/approve")
def decide_on_applicant(caller: Admin, network: str, draft: Admission) -> NetworkObject:
    """Admit a site that has asked to join, or turn it away."""
    with caller.write() as tx:
        admissions.decide(tx, get_membership(tx.store, network).id, draft.fingerprint, draft.approved)
        return _shown(tx.store, network)


@router.post("/networks/{network}/remove")
def remove_member(caller: Admin, network: str, draft: ChosenMember) -> NetworkObject:
    """Take a member off the roster."""
    with caller.write() as tx:
        convening.remove_member(tx, get_membership(tx.store, network).id, draft.member)
        return _shown(tx.store, network)


@router.post("/networks/{network}/hand-over")
def hand_over(caller: Admin, network: str, draft: ChosenMember) -> NetworkObject:
    """Make another member the convenor. This site's invitations lapse."""
    with caller.write() as tx:
        convening.hand_over(tx, get_membership(tx.store, network).id, draft.member)
        return _shown(tx.store, network)


@router.post("/networks/{network}/mute")
def mute_member(caller: Admin, network: str, draft: Muting) -> NetworkObject:
    """Take nothing more from a member and drop its records, or start again. Exchanges that we took part in stay."""
    with caller.write() as tx:
        card = convening.get_member(active_roster(get_membership(tx.store, network)), draft.member)
        member_subscriptions.set_muted(tx, get_peer(tx.store, card.site), draft.muted)
        return _shown(tx.store, network)


@router.post("/networks/{network}/relays")
def set_relay(caller: Admin, network: str, draft: RelayListing) -> NetworkObject:
    """List a member as a relay, or stop listing it. Each site must then agree to a new one."""
    with caller.write() as tx:
        convening.set_relay(tx, get_membership(tx.store, network).id, draft.member, draft.relay)
        return _shown(tx.store, network)


@router.post("/networks/{network}/agree")
def agree_to_relay(caller: Admin, network: str, draft: RelayAgreement) -> NetworkObject:
    """Start to use a relay that the convenor has added, or to be one."""
    with caller.write() as tx:
        known_relays.agree_to_relay(tx, get_membership(tx.store, network), draft.address)
        return _shown(tx.store, network)
