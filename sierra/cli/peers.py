"""Subscribing to other sites, and looking after the links. All of it works while the site is served."""

import os
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from sierra.cli.common import Folder, open_site, print_row
from sierra.errors import Invalid
from sierra.i18n import _

if TYPE_CHECKING:
    from sierra.federation.credentials import Credentials

commands = typer.Typer()
peers = typer.Typer(help="See and manage the sites that this one subscribes to.", no_args_is_help=True)
commands.add_typer(peers, name="peers")

PeerHandle = Annotated[str, typer.Argument(metavar="PEER", help="The peer's name or URL.")]
Partner = Annotated[bool, typer.Option("--partner", help="Let it see our records for partners.")]
User = Annotated[str, typer.Option(metavar="NAME", help="Send its server this user name and a password.")]
Bearer = Annotated[bool, typer.Option("--bearer", help="Send its server a token.")]

_SECRET_VARIABLE = "SIERRA_PEER_SECRET"


def _credentials(url: str, user: str, bearer: bool) -> "Credentials | None":
    """Read the secret from the environment, a prompt or a pipe. Arguments are visible to every user."""
    from sierra.federation.credentials import Credentials

    if not user and not bearer:
        return None
    secret = os.environ.get(_SECRET_VARIABLE)
    if not secret and sys.stdin.isatty():
        secret = typer.prompt(_("Token") if bearer else _("Password"), hide_input=True, err=True)
    if not (secret := secret or sys.stdin.readline().rstrip("\r\n")):
        raise Invalid(
            _("There is no terminal to ask for a password on. Set %(variable)s.", variable=_SECRET_VARIABLE)
        )
    return Credentials.entered(url.strip(), user, **{"token" if bearer else "password": secret})


@commands.command()
def subscribe(
    folder: Folder,
    url: Annotated[str, typer.Argument(metavar="URL", help="The other site's address.")],
    endpoint: Annotated[str | None, typer.Option(help="The endpoint of a plain SPARQL server.")] = None,
    partner: Partner = False,
    user: User = "",
    bearer: Bearer = False,
) -> None:
    """Subscribe to a site, or follow a peer to a new address.

    A password or token comes from SIERRA_PEER_SECRET, or else from a prompt.
    """
    import asyncio

    with open_site(folder) as site:
        credentials = _credentials(endpoint or url, user, bearer)
        peer = asyncio.run(site.poller.subscribe(url, endpoint, partner, credentials=credentials))
    print(_("Subscribed to %(site)s.", site=peer.name))
    if peer.fingerprint:
        print(_("Check by telephone that its fingerprint is %(key)s.", key=peer.fingerprint))


@commands.command()
def unsubscribe(folder: Folder, peer: PeerHandle) -> None:
    """End a subscription, and drop the copies of its records. Exchanges that we took part in stay."""
    from sierra.accounts.audit import COMMAND_LINE
    from sierra.federation.networks import member_subscriptions
    from sierra.federation.peers import get_named_peer

    with open_site(folder) as site, site.store.write(COMMAND_LINE) as tx:
        known = get_named_peer(site.store, peer)
        member_subscriptions.unsubscribe(tx, known)
    print(_("Unsubscribed from %(site)s.", site=known.name))


@commands.command()
def key(
    folder: Folder,
    rotate: Annotated[bool, typer.Option("--rotate", help="Replace the key first. Peers follow.")] = False,
) -> None:
    """Print the fingerprint of this site's key."""
    from sierra.accounts.audit import COMMAND_LINE
    from sierra.federation.keys import key_fingerprint, site_key
    from sierra.federation.subscriptions import replace_own_key

    with open_site(folder) as site:
        if rotate:
            with site.store.write(COMMAND_LINE) as tx:
                replace_own_key(tx)
        print(key_fingerprint(site_key(site.store).public))


@peers.command("list")
def list_peers(
    folder: Folder, as_json: Annotated[bool, typer.Option("--json", help="Print the API's objects.")] = False
) -> None:
    """Show how each link stands.

    Invitations follow, and any own messages that only peers still hold.
    """
    from pydantic_core import to_json

    from sierra.federation.link_status import PeerStanding
    from sierra.federation.lost_messages import lost_messages
    from sierra.federation.organisation_names import party_name
    from sierra.federation.peers import all_peers
    from sierra.federation.unknown_subscribers import open_invitations

    with open_site(folder) as site:
        standings = [PeerStanding.of(site.store, peer) for peer in all_peers(site.store)]
        invitations, lost = open_invitations(site.store), lost_messages(site.store)
        holders = {peer: party_name(site.store, peer) for message in lost for peer in message.holders}
    if as_json:
        print(to_json(standings, indent=2).decode())
        return
    for peer in standings:
        partner = _("Partner") if peer.partner else None
        print_row(peer.name, peer.url, peer.state.label, partner, peer.fingerprint, peer.error)
    for invitation in invitations:
        print_row(invitation.name, invitation.address, _("Invitation"), invitation.fingerprint)
    for message in lost:
        held_by = ", ".join(sorted(holders[peer] for peer in message.holders))
        print_row(held_by, message.uri, _("Lost message"), *message.main_facts.values())
    if not standings and not invitations:
        print(_("This site does not subscribe to any other yet."))


@peers.command()
def accept(
    folder: Folder,
    fingerprint: Annotated[str, typer.Argument(metavar="FINGERPRINT", help="Of the inviting site's key.")],
    partner: Partner = False,
) -> None:
    """Accept an invitation to subscribe back."""
    import asyncio

    from sierra.accounts.audit import COMMAND_LINE
    from sierra.federation import subscriptions
    from sierra.federation.unknown_subscribers import get_invitation

    with open_site(folder) as site:
        found = asyncio.run(site.poller.examine(get_invitation(site.store, fingerprint)))
        with site.store.write(COMMAND_LINE) as tx:
            peer = subscriptions.subscribe(tx, found, partner)
    print(_("Subscribed to %(site)s.", site=peer.name))


@peers.command("set")
def change_peer(
    folder: Folder,
    peer: PeerHandle,
    partner: Annotated[bool | None, typer.Option(help="Whether it sees our records for partners.")] = None,
    trust: Annotated[
        str | None, typer.Option(metavar="FINGERPRINT", help="The key to trust, after an unexplained change.")
    ] = None,
    user: User = "",
    bearer: Bearer = False,
    forget: Annotated[bool, typer.Option("--forget-credentials", help="Send no password or token.")] = False,
) -> None:
    """Mark or drop a partner, trust a peer's new key, or change its password or token."""
    from sierra.accounts.audit import COMMAND_LINE
    from sierra.federation.peers import get_named_peer
    from sierra.federation.subscriptions import set_credentials, set_partner, trust_key

    if partner is None and not (trust or user or bearer or forget):
        raise typer.BadParameter(
            "Give --partner, --no-partner, --trust, --user, --bearer or --forget-credentials."
        )
    with open_site(folder) as site:
        credentials = _credentials(get_named_peer(site.store, peer).endpoint, user, bearer)
        with site.store.write(COMMAND_LINE) as tx:
            known = get_named_peer(site.store, peer)
            if trust:
                trust_key(tx, known, trust)
            if partner is not None:
                set_partner(tx, known, partner)
            if credentials or forget:
                set_credentials(tx, known, credentials)
    print(_("Saved."))
