"""The form on which an invited organisation gets a site at this host."""

import asyncio
from collections import deque
from contextlib import suppress

from starlette.responses import Response

from sierra.admin.pages.account import new_password
from sierra.admin.pages.sign_in_steps import uncached
from sierra.admin.site_creation import checked_profile
from sierra.admin.time_zones import zone_names
from sierra.errors import Conflict, Invalid, NotFound, SierraError
from sierra.federation.networks.invitations import LINK_PATH, InvitationLink, read_link
from sierra.hosting.host import Host
from sierra.hosting.new_sites import Application, NewSite, check_name, check_room, make_site
from sierra.hosting.tenancy import hosting_domain
from sierra.i18n import _
from sierra.networks.hosting_offer import offers_hosting
from sierra.networks.network_pages import unusable_link_page, usable_link
from sierra.storage.store import Store
from sierra.web.access import Anyone
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.rate_limit import RateLimiter
from sierra.web.routing import PageRouter

router = PageRouter(f"/{LINK_PATH}{{token}}/host")

SITES_AN_HOUR = 10

_REMEMBERED = 100


class _SignUps:
    """The sites that one convenor's invitations have lately made, with the browser that asked for each.

    So a double click, or a reply that was lost on a bad link, finds its site again.
    """

    def __init__(self, store: Store) -> None:
        self.by_address = RateLimiter(SITES_AN_HOUR, 3600, store.clock)
        self._recent: deque[tuple[str, str, NewSite]] = deque(maxlen=_REMEMBERED)

    def remember(self, caller: Caller, token: str, made: NewSite) -> None:
        self._recent.appendleft((caller.csrf_token(), token, made))

    def made_for(self, caller: Caller, token: str) -> list[NewSite]:
        """Return the sites that this browser has made with this invitation, newest first."""
        wanted = caller.csrf_token(), token
        return [made for browser, used, made in list(self._recent) if (browser, used) == wanted]

    def close(self) -> None:
        self._recent.clear()


def can_host(caller: Caller) -> bool:
    """Return whether this site's invitations can offer hosting."""
    with suppress(Conflict):
        return hasattr(caller.request.app.state, "host") and bool(hosting_domain(caller.store))
    return False


def site_made_with(caller: Caller, token: str) -> str | None:
    """Return the address of the site that an invitation for one made here, for an owner who has lost it."""
    with suppress(Invalid):
        ticket = read_link(f"/{LINK_PATH}{token}").ticket
        if can_host(caller) and not ticket.approval:
            sites = list(caller.request.app.state.host.sites.values())
            return next((site.address for site in sites if site.tenancy.invitation == ticket.key), None)
    return None


def _hosting_link(caller: Caller, token: str) -> InvitationLink:
    link = usable_link(caller, token)
    if not offers_hosting(caller, link):
        raise _not_offered()
    check_room(caller.request.app.state.host, caller.store, link)
    return link


def _not_offered() -> NotFound:
    return NotFound(_("This invitation does not offer hosting. Ask the convenor for one that does."))


def _form_page(caller: Caller, link: InvitationLink, form: Form) -> Response:
    settings = caller.request.app.state.host.settings
    page = caller.render(
        "hosting/sign_up.html", form=form, ticket=link.ticket, host=settings, zones=zone_names()
    )
    # After an error it holds the passwords, so that they need not be typed again.
    return uncached(page)


def _done_page(caller: Caller, made: NewSite) -> Response:
    return uncached(caller.render("hosting/signed_up.html", made=made))


def _refusal_page(caller: Caller, token: str, error: SierraError) -> Response:
    """Say why the invitation cannot be used, unless that is because this browser has used it."""
    if isinstance(error, Invalid) and (earlier := caller.store.attached(_SignUps).made_for(caller, token)):
        return _done_page(caller, earlier[0])
    return unusable_link_page(caller, token, error)


@router.get("")
def sign_up_page(caller: Anyone, token: str) -> Response:
    try:
        link = _hosting_link(caller, token)
    except SierraError as error:
        return _refusal_page(caller, token, error)
    return _form_page(caller, link, Form(zone=caller.profile.zone, default_audience="public"))


@router.post("")
async def sign_up(caller: Anyone, token: str, form: Posted) -> Response:
    if not can_host(caller):
        raise _not_offered()
    host: Host = caller.request.app.state.host
    sign_ups = caller.store.attached(_SignUps)
    async with host.making_site:
        for made in sign_ups.made_for(caller, token):
            if made.name == form.text("name"):
                return _done_page(caller, made)
        try:
            link = await asyncio.to_thread(_hosting_link, caller, token)
        except SierraError as error:
            return _refusal_page(caller, token, error)
        if application := _application(caller, link, form):
            with form:
                sign_ups.by_address.take(caller.address)
                made = await make_site(host, caller.store, link, application)
                sign_ups.remember(caller, token, made)
                return _done_page(caller, made)
    return _form_page(caller, link, form)


def _application(caller: Caller, link: InvitationLink, form: Form) -> Application | None:
    """Return the form's answers, or put all that is wrong with them on it."""
    answers = {name: form.text(name) for name in ("name", "zone", "default_audience")}
    with form:
        checked_profile({"uri": "", "address": "", **answers}, caller.store.catalogue.parts)
        check_name(caller.store, link, answers["name"])
    with form:
        new_password(form)
    if form.errors:
        return None
    return Application(**answers, password=form.raw("password"), closed=form.flag("closed"))
