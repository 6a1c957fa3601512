"""Creating, joining and looking after networks. All of it works whether or not the site is served."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sierra.cli.common import Folder, one_line, open_site, print_row
from sierra.i18n import N_, _

if TYPE_CHECKING:
    from sierra.federation.networks.invitations import InvitationLink
    from sierra.federation.networks.memberships import Membership
    from sierra.site import Site
    from sierra.storage.transaction import Transaction

commands = typer.Typer()
network = typer.Typer(help="Convene a network, or look after this site's part in one.", no_args_is_help=True)
commands.add_typer(network, name="network")

Which = Annotated[
    str | None, typer.Option("--network", metavar="NAME", help="Needed if the site is in several networks.")
]
MemberHandle = Annotated[str, typer.Argument(metavar="MEMBER", help="The member's name or URI.")]


@contextmanager
def _changing(folder: Path, which: str | None) -> "Iterator[tuple[Transaction, Membership]]":
    from sierra.accounts.audit import COMMAND_LINE
    from sierra.federation.networks.memberships import get_membership

    with open_site(folder) as site, site.store.write(COMMAND_LINE) as tx:
        yield tx, get_membership(site.store, which)


def join_by_link(site: "Site", link: "InvitationLink") -> None:
    import asyncio

    from sierra.accounts.audit import COMMAND_LINE
    from sierra.federation.networks.memberships import find_membership
    from sierra.federation.networks.network_status import joining_message

    before = find_membership(site.store, link.ticket.network)
    membership = asyncio.run(site.poller.networks.join(link, COMMAND_LINE))
    print(one_line(joining_message(site.store, membership, before)))


@commands.command()
def join(
    folder: Folder, link: Annotated[str, typer.Argument(metavar="LINK", help="The invitation link.")]
) -> None:
    """Join a network, whether or not others can reach this site."""
    from sierra.federation.networks.invitations import read_link

    with open_site(folder) as site:
        join_by_link(site, read_link(link))


@network.command()
def create(folder: Folder, name: Annotated[str, typer.Option(help="As its members will see it.")]) -> None:
    """Make this site the convenor and first relay of a network."""
    from sierra.accounts.audit import COMMAND_LINE
    from sierra.federation.networks.convening import create_network

    with open_site(folder) as site, site.store.write(COMMAND_LINE) as tx:
        created = create_network(tx, name)
    print(_("Created the network %(network)s.", network=created.name))


@network.command()
def invite(
    folder: Folder,
    days: Annotated[int, typer.Option(help="How long it lasts.")] = 7,
    many: Annotated[
        bool, typer.Option("--many", help="Let any number of sites use it. You approve each.")
    ] = False,
    hosting: Annotated[bool, typer.Option("--hosting", help="Offer a site at this site's host.")] = False,
    which: Which = None,
) -> None:
    """Print an invitation link, which works once."""
    from sierra.federation.networks import convening
    from sierra.hosting.tenancy import hosting_domain

    with _changing(folder, which) as (tx, membership):
        if hosting:
            hosting_domain(tx.store)
        link = convening.invite(tx, membership.id, days, many, hosting)
    print(link.url)


@network.command("list")
def list_networks(
    folder: Folder, as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False
) -> None:
    """Show each network, with its relays, its members and how fresh each is, and who waits to join."""
    from pydantic_core import to_json

    from sierra.federation.networks.network_status import network_statuses

    with open_site(folder) as site:
        statuses = network_statuses(site.store)
    if as_json:
        print(to_json(statuses, indent=2).decode())
        return
    for each in statuses:
        print_row(each.name, each.id, each.status)
        for relay in each.relays:
            print_row(_("Relay"), relay.address, relay.status, relay.error)
        for member in each.members:
            heard = member.fresh_at.isoformat(timespec="seconds") if member.fresh_at else None
            print_row(
                _("Convenor") if member.convenor else _("Member"),
                member.name,
                member.uri,
                member.status,
                heard,
            )
        for applicant in each.applicants:
            print_row(_("Asks to join"), applicant.name, applicant.uri, applicant.fingerprint)
    if not statuses:
        print(_("This site is in no network."), file=sys.stderr)


@network.command()
def approve(
    folder: Folder,
    fingerprint: Annotated[str, typer.Argument(metavar="FINGERPRINT", help="Of the waiting site's key.")],
    decline: Annotated[bool, typer.Option("--decline", help="Turn it away instead.")] = False,
    which: Which = None,
) -> None:
    """Admit a site that has asked to join."""
    from sierra.federation.networks.admissions import decide

    with _changing(folder, which) as (tx, membership):
        card = decide(tx, membership.id, fingerprint, approved=not decline)
    said = N_("Declined %(site)s for %(network)s.") if decline else N_("Admitted %(site)s to %(network)s.")
    print(one_line(_(said, site=card.name, network=membership.name)))


@network.command()
def revoke(
    folder: Folder, link: Annotated[str, typer.Argument(metavar="LINK", help="The invitation link.")]
) -> None:
    """Withdraw an invitation."""
    from sierra.federation.networks.convening import revoke_invitation
    from sierra.federation.networks.invitations import read_link

    ticket = read_link(link).ticket
    with _changing(folder, ticket.network) as (tx, membership):
        revoke_invitation(tx, membership.id, ticket.key)
    print(one_line(_("Withdrew an invitation to %(network)s.", network=membership.name)))


@network.command()
def remove(folder: Folder, member: MemberHandle, which: Which = None) -> None:
    """Take a member off the roster."""
    from sierra.federation.networks.convening import remove_member

    with _changing(folder, which) as (tx, membership):
        card = remove_member(tx, membership.id, member)
    print(_("Took %(site)s off the roster of %(network)s.", site=card.name, network=membership.name))


@network.command("hand-over")
def hand_over(folder: Folder, member: MemberHandle, which: Which = None) -> None:
    """Make another member the convenor."""
    from sierra.federation.networks import convening

    with _changing(folder, which) as (tx, membership):
        card = convening.hand_over(tx, membership.id, member)
    print(_("Handed %(network)s over to %(site)s.", network=membership.name, site=card.name))


@network.command()
def relay(
    folder: Folder,
    member: MemberHandle,
    stop: Annotated[bool, typer.Option("--stop", help="Take it off the list of relays instead.")] = False,
    which: Which = None,
) -> None:
    """List a member as a relay. Each site's administrator, its own too, must then agree to it."""
    from sierra.federation.networks.convening import set_relay

    with _changing(folder, which) as (tx, membership):
        card = set_relay(tx, membership.id, member, not stop)
    said = N_("%(site)s is no longer a relay.") if stop else N_("%(site)s is now a relay.")
    print(one_line(_(said, site=card.name)))


@network.command()
def agree(
    folder: Folder,
    address: Annotated[str, typer.Argument(metavar="URL", help="The relay's address.")],
    which: Which = None,
) -> None:
    """Start to use a relay that the convenor has added, or to be one."""
    from sierra.federation.networks.known_relays import agree_to_relay

    with _changing(folder, which) as (tx, membership):
        agree_to_relay(tx, membership, address)
    print(_("Agreed to the relay at %(address)s.", address=address))


@network.command()
def mute(
    folder: Folder,
    member: MemberHandle,
    stop: Annotated[bool, typer.Option("--stop", help="Take its records again.")] = False,
    which: Which = None,
) -> None:
    """Take nothing more from a member, and drop its records. Exchanges that we took part in stay."""
    from sierra.federation.networks.convening import get_member
    from sierra.federation.networks.member_subscriptions import set_muted
    from sierra.federation.networks.memberships import active_roster
    from sierra.federation.peers import get_peer

    with _changing(folder, which) as (tx, membership):
        peer = get_peer(tx.store, get_member(active_roster(membership), member).site)
        set_muted(tx, peer, not stop)
    print(one_line(_(N_("Stopped muting %(site)s.") if stop else N_("Muted %(site)s."), site=peer.name)))


@network.command()
def leave(folder: Folder, which: Which = None) -> None:
    """Leave a network, and drop its members' records. Exchanges that we took part in stay."""
    import asyncio

    from sierra.federation.networks.joining import leave_network

    with _changing(folder, which) as (tx, membership):
        leave_network(tx, membership)
    with open_site(folder) as site:
        asyncio.run(site.poller.networks.say_goodbye(membership.id))
    print(_("Left the network %(network)s.", network=membership.name))
