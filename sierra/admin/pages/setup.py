"""The page that turns an empty folder into a site. Only the link that the server prints opens it."""

import hmac
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from pathlib import Path
from threading import Lock
from urllib.parse import urlsplit

from anyio import from_thread, sleep
from starlette.responses import RedirectResponse, Response

from sierra.accounts import passwords
from sierra.accounts.account_links import Purpose, issue_link
from sierra.accounts.audit import audit_sign_in
from sierra.accounts.oidc_settings import is_loopback
from sierra.accounts.random_secrets import new_secret
from sierra.accounts.sessions import start_session
from sierra.accounts.users import FIRST_USER, get_user, password_hash
from sierra.admin.pages import static_and_language
from sierra.admin.pages.account import new_password
from sierra.admin.pages.sign_in_steps import browser_name, uncached
from sierra.admin.site_creation import check_new_site, create_site
from sierra.admin.time_zones import zone_names
from sierra.errors import Forbidden, Invalid, Unavailable
from sierra.federation.networks.invitations import InvitationLink, read_link
from sierra.federation.networks.joining import uri_under_relay
from sierra.federation.networks.memberships import all_memberships
from sierra.federation.networks.network_status import joining_message
from sierra.i18n import N_, _, current_language
from sierra.records.site_urls import origin_of, with_scheme
from sierra.site import Site
from sierra.storage.parts import Part
from sierra.web.access import Anyone
from sierra.web.app import build_app
from sierra.web.caller import Caller
from sierra.web.cookies import SESSION, Cookies
from sierra.web.feature import Feature
from sierra.web.forms import Form, Posted
from sierra.web.routing import PageRouter
from sierra.web.settings import WebSettings

router = PageRouter()

_HANDOVER_SECONDS = 1


class SetupWizard:
    """The application that serves the set-up page, with its one-time key and the folder that it is to fill."""

    def __init__(
        self, folder: Path, stand_in: Site, features: Sequence[Feature], public_url: str | None
    ) -> None:
        self.folder = folder
        self.parts = stand_in.store.catalogue.parts
        self.public_url = public_url
        self.address = stand_in.uri
        self.key = new_secret()
        self.link = f"{stand_in.uri}set-up?key={self.key}"
        self.lock = Lock()
        self.when_done: Callable[[], None] = lambda: None
        shared = {name: value for feature in features for name, value in feature.template_globals.items()}
        # There is no site yet to install on a phone.
        shared.pop("phone_owner", None)
        self.app = build_app(
            stand_in,
            [Feature([static_and_language.router, router], template_globals=shared)],
            background=False,
        )
        self.app.state.setup = self


@contextmanager
def setup_wizard(
    folder: Path, listening_at: str, parts: Sequence[Part], features: Sequence[Feature]
) -> Iterator[SetupWizard]:
    """Yield a wizard for an empty folder.

    Pages need a site to be drawn by, so an empty one stands in until the real one exists.
    """
    public_url = WebSettings.load(folder).set_up_url
    with tempfile.TemporaryDirectory(prefix="sierra-") as scratch:
        Site.create(Path(scratch), "Sierra", public_url or listening_at)
        with Site(Path(scratch), parts) as stand_in:
            yield SetupWizard(folder, stand_in, features, public_url)


def _setup_for(caller: Caller, key: str) -> SetupWizard:
    setup: SetupWizard = caller.request.app.state.setup
    if not hmac.compare_digest(key.encode(errors="replace"), setup.key.encode()):
        raise Forbidden(_("This site is not set up yet. Open the link that its server printed."))
    return setup


@router.get("/set-up")
async def set_up_page(caller: Anyone, key: str = "") -> Response:
    setup = _setup_for(caller, key)
    form = Form(url=setup.public_url or caller.request.base_url, zone="UTC", default_audience="public")
    return caller.render("admin/set_up.html", form=form, zones=zone_names())


@router.post("/set-up")
def set_up(caller: Anyone, form: Posted, key: str = "") -> Response:
    setup = _setup_for(caller, key)
    with setup.lock:
        # The second half of a double click finds the work done.
        if not Site.exists(setup.folder):
            _create_from_form(setup, form)
    if form.errors:
        # The page holds the passwords, so that they need not be typed again.
        return uncached(caller.render("admin/set_up.html", form=form, zones=zone_names()))
    with setup.lock, Site(setup.folder, setup.parts) as site:
        response = _signed_in(caller, setup, site, form.raw("password"))
    setup.when_done()
    return uncached(response)


def _signed_in(caller: Caller, setup: SetupWizard, site: Site, password: str) -> Response:
    """Return the last page, which leaves the administrator signed in to the new site."""
    store, admin = site.store, get_user(site.store, FIRST_USER)
    address = store.profile.address

    def page(target: str) -> Response:
        joined = [joining_message(store, membership) for membership in all_memberships(store)]
        return caller.render("admin/set_up_done.html", target=target, profile=store.profile, joined=joined)

    if not passwords.matches(password, password_hash(store, FIRST_USER)):
        return page(f"{address}sign-in")
    here, there = urlsplit(setup.public_url or str(caller.request.base_url)), urlsplit(address)
    if (here.scheme, here.hostname) != (there.scheme, there.hostname):
        # As through an SSH tunnel. A cookie set here would not reach the site's own address.
        with store.write(FIRST_USER) as tx:
            return page(issue_link(tx, admin, Purpose.SET_UP))
    response, length = page(address), timedelta(days=WebSettings.load(site.folder).session_days)
    secret = start_session(store, admin, length, browser=browser_name(caller))
    audit_sign_in(store, FIRST_USER, N_("Signed in from %(address)s."), address=caller.address)
    Cookies(store).set(response, SESSION, secret, int(length.total_seconds()))
    return response


def _create_from_form(setup: SetupWizard, form: Form) -> None:
    name, url, link = form.text("name"), form.text("url"), None
    choices = {
        "zone": form.text("zone"),
        "language": current_language(),
        "default_audience": form.text("default_audience"),
        "closed": form.flag("closed"),
    }
    with form:
        link = _invitation(form)
    if link and (not url or is_loopback(origin_of(with_scheme(url)) or "")):
        choices |= {"address": setup.address, "calls_only": True}
        url = uri_under_relay(link, name)
    with form:
        check_new_site(setup.folder, setup.parts, name, url, **choices)
    with form:
        password = new_password(form)
        if not form.errors:
            join = partial(_join, link=link) if link else None
            create_site(setup.folder, setup.parts, name, url, password, join, None, **choices)


def _invitation(form: Form) -> InvitationLink | None:
    try:
        return read_link(form.text("link")) if form.text("link") else None
    except Invalid as error:
        raise Invalid(fields={"link": error.message}) from None


def _join(site: Site, link: InvitationLink) -> None:
    try:
        from_thread.run(site.poller.networks.join, link, FIRST_USER)
    except Invalid as error:
        raise Invalid(fields={"link": error.message}) from None


@router.get("/{anything:path}")
async def not_ready(caller: Anyone) -> Response:
    """Refuse until there is a site. Once there is, have the browser ask again when this server has given way."""
    if Site.exists(caller.request.app.state.setup.folder):
        await sleep(_HANDOVER_SECONDS)
        again = caller.request.url
        path = "/" + again.path.lstrip("/\\")
        return RedirectResponse(f"{path}?{again.query}".removesuffix("?"), 307, {"Connection": "close"})
    raise Unavailable(_("This site is not set up yet. Open the link that its server printed."))
