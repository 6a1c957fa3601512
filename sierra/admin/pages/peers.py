"""The pages about peers: the list, subscribing, invitations, this site's key, and each peer's link."""

from anyio import from_thread
from starlette.responses import Response

from sierra.errors import Conflict, Invalid
from sierra.federation import subscriptions
from sierra.federation.credentials import Credentials, credentials_for
from sierra.federation.keys import key_fingerprint, site_key
from sierra.federation.link_status import PeerStanding, recovery_notices, skew_warning
from sierra.federation.metering import is_metered, set_metered
from sierra.federation.networks import member_subscriptions
from sierra.federation.peer_copies import problem_copies
from sierra.federation.peers import Peer, all_peers, get_peer
from sierra.federation.sync_log import recent_syncs
from sierra.federation.traffic import KEPT_DAYS
from sierra.federation.unknown_subscribers import decline_invitation, get_invitation, open_invitations
from sierra.i18n import N_, _
from sierra.records.stored_record import State
from sierra.web.access import Admin, SignedIn
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.menu import MenuLink
from sierra.web.paging import paginate
from sierra.web.routing import PageRouter

# Other features have pages under /peers, which must not be taken for a peer's.
router = PageRouter(menu=[MenuLink(N_("Peers"), "/peers", order=10, group="admin")], last=True)

_LOG_LINES = 1000
_MAX_RECORDS_SHOWN = 100
_PEER_LOG_LINES = 10


def _traffic(caller: Caller) -> dict[str, object]:
    meter = caller.site.poller.traffic
    return {"today": meter.by_peer(1), "lately": meter.by_peer(KEPT_DAYS), "days": KEPT_DAYS}


def _list_page(caller: Caller, form: Form | None = None) -> Response:
    store = caller.store
    page = paginate(caller, all_peers(store))
    return caller.render(
        "admin/peers/list.html",
        form=form,
        page=page,
        peers=[PeerStanding.of(store, peer) for peer in page],
        invitations=open_invitations(store) if caller.is_admin else [],
        recovery=[each for each in recovery_notices(store) if each.for_everyone or caller.is_admin],
        fingerprint=key_fingerprint(site_key(store).public),
        traffic=_traffic(caller),
        metered=is_metered(store),
    )


def _subscribed(caller: Caller, peer: Peer) -> Response:
    return caller.redirect(f"/peers/{peer.slug}", _("Subscribed to %(site)s.", site=peer.name))


@router.get("/peers")
def list_peers(caller: SignedIn) -> Response:
    return _list_page(caller)


@router.get("/peers/new")
async def new_peer(caller: Admin) -> Response:
    return caller.render("admin/peers/new.html", form=Form())


@router.post("/peers/new")
def add_peer(caller: Admin, form: Posted) -> Response:
    with form:
        url, endpoint = form.text("url"), form.text("endpoint")
        found = from_thread.run(
            caller.site.poller.discover, url, endpoint, _credentials_in(form, endpoint or url)
        )
        with caller.write() as tx:
            peer = subscriptions.subscribe(tx, found, form.flag("partner"))
        return _subscribed(caller, peer)
    return caller.render("admin/peers/new.html", form=form)


@router.post("/peers/invitations/accept")
def accept_invitation(caller: Admin, form: Posted) -> Response:
    with form:
        try:
            found = from_thread.run(
                caller.site.poller.examine, get_invitation(caller.store, form.text("key"))
            )
        except Invalid as error:
            raise Invalid(" ".join(error.fields.values()) or error.message) from None
        with caller.write() as tx:
            peer = subscriptions.subscribe(tx, found)
        return _subscribed(caller, peer)
    return _list_page(caller, form)


@router.post("/peers/invitations/decline")
def dismiss_invitation(caller: Admin, form: Posted) -> Response:
    with caller.write() as tx:
        decline_invitation(tx.store, form.text("key"))
    return caller.redirect("/peers", _("The invitation has been declined."))


@router.post("/peers/key")
def replace_key(caller: Admin) -> Response:
    with caller.write() as tx:
        fingerprint = subscriptions.replace_own_key(tx)
    return caller.redirect(
        "/peers", _("This site has a new key, with the fingerprint %(key)s.", key=fingerprint)
    )


@router.post("/peers/metered")
def choose_metering(caller: Admin, form: Posted) -> Response:
    metered = form.flag("metered")
    with caller.write() as tx:
        set_metered(tx, metered)
    return caller.redirect("/peers", _("Data saving is on.") if metered else _("Data saving is off."))


@router.get("/peers/log")
async def show_log(caller: SignedIn) -> Response:
    return caller.render(
        "admin/peers/log.html", page=paginate(caller, recent_syncs(caller.store, limit=_LOG_LINES))
    )


def _credentials_in(form: Form, url: str) -> Credentials | None:
    return Credentials.entered(url, form.text("username"), form.raw("password"), form.text("token"))


def _address_form(peer: Peer) -> Form:
    return Form(url=peer.address, endpoint=peer.endpoint if peer.plain else None).for_editing()


def _peer_page(caller: Caller, peer: Peer, form: Form) -> Response:
    store = caller.store
    if "url" not in form.answers:
        form.answers |= _address_form(peer).answers
        # Not in the version: a claimed address is followed only if the administrator has seen it.
        form.fill("url", peer.claimed_address or peer.address)
    return caller.render(
        "admin/peers/peer.html",
        form=form,
        peer=PeerStanding.of(store, peer),
        in_network=peer.uri in member_subscriptions.fellow_members(store),
        clock_warning=skew_warning(peer) if peer.skew else None,
        set_aside=problem_copies(store, peer.uri, State.SET_ASIDE, _MAX_RECORDS_SHOWN, caller.sees_personal),
        vanished=problem_copies(store, peer.uri, State.VANISHED, _MAX_RECORDS_SHOWN, caller.sees_personal),
        syncs=recent_syncs(store, peer.uri, _PEER_LOG_LINES),
        traffic=_traffic(caller),
    )


@router.get("/peers/{slug}")
async def show_peer(caller: SignedIn, slug: str) -> Response:
    return _peer_page(caller, get_peer(caller.store, slug), Form())


@router.post("/peers/{slug}/partner")
def mark_partner(caller: Admin, slug: str, form: Posted) -> Response:
    peer = get_peer(caller.store, slug)
    with form:
        with caller.write() as tx:
            peer = subscriptions.set_partner(tx, peer, form.flag("partner"))
        if peer.partner:
            return caller.redirect(f"/peers/{peer.slug}", _("%(site)s is now a partner.", site=peer.name))
        return caller.redirect(f"/peers/{peer.slug}", _("%(site)s is no longer a partner.", site=peer.name))
    return _peer_page(caller, peer, form)


@router.post("/peers/{slug}/address")
def follow_peer(caller: Admin, slug: str, form: Posted) -> Response:
    peer = get_peer(caller.store, slug)
    with form:
        form.merge(_address_form(peer))
        url, endpoint = form.text("url"), form.text("endpoint")
        entered = _credentials_in(form, endpoint or url)
        credentials = entered or credentials_for(caller.store, peer.uri)
        found = from_thread.run(caller.site.poller.discover, url, endpoint, credentials)
        with caller.write() as tx:
            if _address_form(get_peer(tx.store, slug)).answers != _address_form(peer).answers:
                raise Conflict(_("Someone else has changed this since you opened the page."))
            if (found.address, found.endpoint) == (peer.address, peer.endpoint) and entered:
                subscriptions.set_credentials(tx, peer, entered)
                return caller.redirect(f"/peers/{peer.slug}", _("Saved."))
            subscriptions.move_peer(tx, peer, found)
        message = _("Followed %(site)s to %(address)s.", site=peer.name, address=found.address)
        return caller.redirect(f"/peers/{peer.slug}", message)
    return _peer_page(caller, peer, form)


@router.post("/peers/{slug}/forget-credentials")
def forget_credentials(caller: Admin, slug: str) -> Response:
    with caller.write() as tx:
        peer = subscriptions.set_credentials(tx, get_peer(tx.store, slug), None)
    return caller.redirect(f"/peers/{peer.slug}", _("Saved."))


@router.post("/peers/{slug}/key")
def trust_key(caller: Admin, slug: str, form: Posted) -> Response:
    peer = get_peer(caller.store, slug)
    with form:
        with caller.write() as tx:
            peer = subscriptions.trust_key(tx, peer, form.text("fingerprint"))
        message = _("Trusted the key %(key)s for %(site)s.", key=peer.fingerprint, site=peer.name)
        return caller.redirect(f"/peers/{peer.slug}", message)
    return _peer_page(caller, peer, form)


@router.post("/peers/{slug}/remove")
def unsubscribe(caller: Admin, slug: str) -> Response:
    with caller.write() as tx:
        peer = get_peer(tx.store, slug)
        member_subscriptions.unsubscribe(tx, peer)
    return caller.redirect("/peers", _("Unsubscribed from %(site)s.", site=peer.name))
