"""The pages about networks: creating, joining and leaving one, its members and relays, and the convenor's tasks."""

from urllib.parse import quote

from anyio import from_thread
from starlette.responses import Response

from sierra.errors import Invalid, NotFound, SierraError
from sierra.federation.networks import (
    admissions,
    convening,
    joining,
    known_relays,
    member_subscriptions,
    memberships,
)
from sierra.federation.networks.invitations import LINK_PATH, InvitationLink, check_ticket, read_link
from sierra.federation.networks.memberships import Membership, active_roster, find_membership, get_membership
from sierra.federation.networks.mirrors import mirror_slug
from sierra.federation.networks.network_status import (
    joining_message,
    network_status,
    network_statuses,
)
from sierra.federation.organisation_names import shared_names
from sierra.federation.peers import get_peer
from sierra.i18n import _
from sierra.networks.hosting_offer import can_host, offers_hosting, site_made_with
from sierra.records.site_urls import MIRROR_FOLDER
from sierra.web.access import Admin, Anyone, SignedIn
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.paging import paginate
from sierra.web.routing import PageRouter

router = PageRouter()


def _list_page(caller: Caller, form: Form) -> Response:
    return caller.render("networks/list.html", form=form, networks=network_statuses(caller.store))


@router.get("/networks")
def list_networks(caller: SignedIn) -> Response:
    return _list_page(caller, Form())


@router.post("/networks/new")
def create_network(caller: Admin, form: Posted) -> Response:
    with form:
        with caller.write() as tx:
            created = convening.create_network(tx, form.text("name"))
        return _back(caller, created, _("Created the network %(network)s.", network=created.name))
    return _list_page(caller, form)


@router.post("/networks/join")
def join_network(caller: Admin, form: Posted) -> Response:
    with form:
        try:
            link = read_link(form.text("link"))
            before = find_membership(caller.store, link.ticket.network)
            joined = from_thread.run(caller.site.poller.networks.join, link, caller.author)
        except Invalid as error:
            raise Invalid(fields={"link": error.message}) from None
        return _back(caller, joined, joining_message(caller.store, joined, before))
    return _list_page(caller, form)


def usable_link(caller: Caller, token: str) -> InvitationLink:
    """Return the invitation that was opened at this site. Raises with the reason why it cannot be used."""
    link = read_link(f"/{LINK_PATH}{token}")
    known = find_membership(caller.store, link.ticket.network)
    if not (known and known.active):
        raise NotFound(_("This site is not in that network."))
    check_ticket(link.signed, known.roster, caller.store.clock())
    return link


def unusable_link_page(caller: Caller, token: str, error: SierraError) -> Response:
    made = site_made_with(caller, token)
    return caller.render("networks/invited.html", status_code=error.status, problem=error.message, made=made)


@router.get(f"/{LINK_PATH}{{token}}/")
def open_invitation_with_slash(caller: Anyone, token: str) -> Response:
    return caller.redirect(f"/{LINK_PATH}{quote(token)}")


@router.get(f"/{LINK_PATH}{{token}}")
def open_invitation(caller: Anyone, token: str) -> Response:
    """Tell whoever opens an invitation what it is and how to use it. Looking does not use it up."""
    try:
        link = usable_link(caller, token)
    except SierraError as error:
        return unusable_link_page(caller, token, error)
    return caller.render(
        "networks/invited.html",
        ticket=link.ticket,
        link=link.url,
        convenor=get_membership(caller.store, link.ticket.network).roster.member(link.ticket.convenor.site),
        hosting=offers_hosting(caller, link),
    )


def _back(caller: Caller, membership: Membership, message: str) -> Response:
    return caller.redirect(f"/networks/{membership.id}", message)


def _network_page(caller: Caller, network: str, form: Form) -> Response:
    store, membership = caller.store, get_membership(caller.store, network)
    status = network_status(store, membership)
    manages = caller.is_admin and status.convenor
    listed = [relay.address for relay in status.relays]
    namesakes = shared_names([each.name for each in status.members])
    choices = [
        (each, (each.uri, f"{each.name} ({each.uri})" if each.name in namesakes else each.name))
        for each in status.members
    ]
    if "days" not in form.answers:
        form.fill("days", convening.USUAL_DAYS)
    return caller.render(
        "networks/network.html",
        form=form,
        network=status,
        page=paginate(caller, status.members),
        namesakes=namesakes,
        asked_again=status.removed and bool(membership.invitation),
        manages=manages,
        can_host=manages and can_host(caller),
        invitations=convening.open_links(store, membership.roster) if manages else [],
        others=[choice for each, choice in choices if each.uri != store.uri],
        mute_choices=[choice for each, choice in choices if each.slug and not each.muted],
        relay_choices=[choice for each, choice in choices if each.address not in (None, *listed)],
        mirrors=[
            f"{relay.address}{MIRROR_FOLDER}/{mirror_slug((relay.site, relay.address), store.uri)}/"
            for relay in status.relays
            if relay.agreed and relay.site != store.uri
        ],
    )


@router.get("/networks/{network}")
def show_network(caller: SignedIn, network: str) -> Response:
    return _network_page(caller, network, Form())


@router.post("/networks/{network}/invitations")
def make_invitation(caller: Admin, network: str, form: Posted) -> Response:
    with form:
        days = form.number("days")
        with caller.write() as tx:
            whole = int(days) if days and days == int(days) else 0
            choices = form.flag("approval"), form.flag("hosting") and can_host(caller)
            link = convening.invite(tx, get_membership(tx.store, network).id, whole, *choices)
        return caller.redirect(f"/networks/{link.ticket.network}/invitations/{link.ticket.key}")
    return _network_page(caller, network, form)


@router.get("/networks/{network}/invitations/{key}")
def show_invitation(caller: Admin, network: str, key: str) -> Response:
    roster = convening.convened_roster(caller.store, network)
    issued = convening.get_open_link(caller.store, roster, key)
    return caller.render("networks/invitation.html", roster=roster, invitation=issued)


@router.post("/networks/{network}/invitations/{key}/revoke")
def revoke_invitation(caller: Admin, network: str, key: str) -> Response:
    membership = get_membership(caller.store, network)
    with caller.write() as tx:
        convening.revoke_invitation(tx, membership.id, key)
    return _back(caller, membership, _("Withdrew an invitation to %(network)s.", network=membership.name))


@router.post("/networks/{network}/applicants")
def decide_on_applicant(caller: Admin, network: str, form: Posted) -> Response:
    membership = get_membership(caller.store, network)
    with form:
        with caller.write() as tx:
            card = admissions.decide(tx, membership.id, form.text("fingerprint"), form.flag("approve"))
        names = {"site": card.name, "network": membership.name}
        if form.flag("approve"):
            return _back(caller, membership, _("Admitted %(site)s to %(network)s.", **names))
        return _back(caller, membership, _("Declined %(site)s for %(network)s.", **names))
    return _network_page(caller, network, form)


def _chosen(membership: Membership, form: Form, name: str) -> str:
    """Return the URI of the member that a form names."""
    if not form.text(name):
        raise Invalid(fields={name: _("This is required.")})
    if active_roster(membership).member(form.text(name)) is None:
        raise Invalid(fields={name: _("That site is no longer a member.")})
    return form.text(name)


@router.post("/networks/{network}/remove")
def remove_member(caller: Admin, network: str, form: Posted) -> Response:
    membership = get_membership(caller.store, network)
    with form:
        with caller.write() as tx:
            card = convening.remove_member(tx, membership.id, _chosen(membership, form, "removed"))
        message = _("Took %(site)s off the roster of %(network)s.", site=card.name, network=membership.name)
        return _back(caller, membership, message)
    return _network_page(caller, network, form)


@router.post("/networks/{network}/hand-over")
def hand_over(caller: Admin, network: str, form: Posted) -> Response:
    membership = get_membership(caller.store, network)
    with form:
        with caller.write() as tx:
            card = convening.hand_over(tx, membership.id, _chosen(membership, form, "successor"))
        message = _("Handed %(network)s over to %(site)s.", network=membership.name, site=card.name)
        return _back(caller, membership, message)
    return _network_page(caller, network, form)


@router.post("/networks/{network}/relays")
def list_relay(caller: Admin, network: str, form: Posted) -> Response:
    membership, relays = get_membership(caller.store, network), not form.flag("stop")
    with form:
        with caller.write() as tx:
            card = convening.set_relay(tx, membership.id, _chosen(membership, form, "relay"), relays)
        if relays:
            return _back(caller, membership, _("%(site)s is now a relay.", site=card.name))
        return _back(caller, membership, _("%(site)s is no longer a relay.", site=card.name))
    return _network_page(caller, network, form)


@router.post("/networks/{network}/agree")
def agree_to_relay(caller: Admin, network: str, form: Posted) -> Response:
    membership, address = get_membership(caller.store, network), form.text("address")
    with form:
        with caller.write() as tx:
            known_relays.agree_to_relay(tx, membership, address)
        return _back(caller, membership, _("Agreed to the relay at %(address)s.", address=address))
    return _network_page(caller, network, form)


@router.post("/networks/{network}/mute")
def mute_member(caller: Admin, network: str, form: Posted) -> Response:
    membership, muted = get_membership(caller.store, network), not form.flag("stop")
    with form:
        with caller.write() as tx:
            card = convening.get_member(active_roster(membership), _chosen(membership, form, "muted"))
            member_subscriptions.set_muted(tx, get_peer(tx.store, card.site), muted)
        message = (
            _("Muted %(site)s.", site=card.name) if muted else _("Stopped muting %(site)s.", site=card.name)
        )
        return _back(caller, membership, message)
    return _network_page(caller, network, form)


@router.post("/networks/{network}/mirror")
def ask_for_mirror(caller: Admin, network: str, form: Posted) -> Response:
    membership = get_membership(caller.store, network)
    with form:
        with caller.write() as tx:
            memberships.set_mirrored(tx, membership, form.flag("mirrored"))
        return _back(caller, membership, _("Saved."))
    return _network_page(caller, network, form)


@router.post("/networks/{network}/leave")
def leave_network(caller: Admin, network: str, form: Posted) -> Response:
    membership = get_membership(caller.store, network)
    with form:
        with caller.write() as tx:
            joining.leave_network(tx, membership)
        return caller.redirect("/networks", _("Left the network %(network)s.", network=membership.name))
    return _network_page(caller, network, form)
