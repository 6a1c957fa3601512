"""Makes a site at a host for whoever holds an invitation that offers one."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from urllib.parse import quote, urlsplit

from anyio import from_thread, to_thread

from sierra.accounts.account_links import Purpose, issue_link
from sierra.accounts.users import FIRST_USER, get_user
from sierra.admin.site_creation import create_site
from sierra.errors import Invalid, Unavailable
from sierra.federation.networks.admissions import applicants
from sierra.federation.networks.invitations import InvitationLink
from sierra.federation.networks.memberships import get_membership
from sierra.federation.networks.network_status import joining_message
from sierra.hosting.host import Host
from sierra.hosting.tenancy import Tenancy, hosting_domain
from sierra.i18n import _, current_language
from sierra.records.text_normalising import new_slug, words
from sierra.site import Site
from sierra.storage.store import Store

MAX_WAITING = 20

_FIRST_PAGE = "/import/resources"


@dataclass(frozen=True, slots=True)
class Application:
    """What someone asks for on the form."""

    name: str
    password: str
    zone: str
    default_audience: str
    closed: bool


@dataclass(frozen=True, slots=True)
class NewSite:
    name: str
    address: str
    way_in: str
    """A link that signs its administrator in, once, and leads to the import of their spreadsheet."""
    admitted: bool
    standing: str
    """Whether it has joined or is waiting to, in words."""


def check_room(host: Host, convenor: Store, link: InvitationLink) -> None:
    """Raise Unavailable if the host can make no site for this invitation now."""
    if host.is_full:
        raise Unavailable(_("This host has no room for another site. Tell whoever invited you."))
    # An invitation for many may be on a poster, and must not let strangers fill the host.
    waiting = applicants(convenor, get_membership(convenor, link.ticket.network).roster)
    hosted = {site.address for site in host.sites.values()}
    if link.ticket.approval and sum(each.card.site in hosted for each in waiting) >= MAX_WAITING:
        raise Unavailable(_("Too many sites are waiting for the convenor. Try again later."))


def check_name(convenor: Store, link: InvitationLink, name: str) -> None:
    """Raise Invalid if a member or an applicant has this name. It is most often the same organisation again."""
    roster = get_membership(convenor, link.ticket.network).roster
    for card in (*roster.members, *(each.card for each in applicants(convenor, roster))):
        if words(name) and words(card.name) == words(name):
            message = _(
                "%(name)s has a site already, at %(address)s. If it is yours, sign in there. "
                "If not, give a name that tells the two apart.",
                name=card.name,
                address=card.address or card.site,
            )
            raise Invalid(fields={"name": message})


async def make_site(host: Host, convenor: Store, link: InvitationLink, application: Application) -> NewSite:
    """Make a site, have it ask to join, and start to serve it. If it cannot ask, nothing is left."""
    label, outer = new_slug(application.name), urlsplit(convenor.profile.address)
    port = f":{outer.port}" if outer.port else ""
    address = f"{outer.scheme}://{label}.{hosting_domain(convenor)}{port}/"
    made: list[NewSite] = []

    def join(site: Site) -> None:
        membership = from_thread.run(site.poller.networks.join, link, FIRST_USER)
        with site.store.write(FIRST_USER) as tx:
            way_in = issue_link(tx, get_user(site.store, FIRST_USER), Purpose.SET_UP)
        standing = joining_message(site.store, membership)
        way_in += f"&next={quote(_FIRST_PAGE)}"
        made.append(NewSite(application.name, address, way_in, membership.active, standing))

    await to_thread.run_sync(partial(_create, host, host.folder / label, address, link, application, join))
    await host.scan()
    return made[0]


def _create(
    host: Host,
    folder: Path,
    address: str,
    link: InvitationLink,
    application: Application,
    prepare: Callable[[Site], None],
) -> None:
    folder.mkdir(mode=0o700)
    try:
        Tenancy(invitation=link.ticket.key, applied_to=link.ticket.network).save(folder)
        create_site(
            folder,
            host.parts,
            application.name,
            address,
            application.password,
            prepare,
            host.transport_for(folder, address),
            zone=application.zone,
            language=current_language(),
            default_audience=application.default_audience,
            closed=application.closed,
        )
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
