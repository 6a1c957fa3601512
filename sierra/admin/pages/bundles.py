"""Exchanging with peers by file, when there is no network."""

from io import BytesIO

from starlette.responses import Response

from sierra.accounts.access_log import Route, log_access
from sierra.errors import Forbidden, Invalid
from sierra.federation.bundles.export_bundle import bundle_name, export_bundle, holds_personal_data
from sierra.federation.bundles.import_bundle import BundleOutcome, import_bundle
from sierra.federation.hooks import prepare_export
from sierra.federation.organisation_names import peer_name
from sierra.federation.peers import all_peers, get_peer
from sierra.federation.sealing import sealing_key_of
from sierra.i18n import _
from sierra.web.access import Member
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.routing import PageRouter, takes_uploads

router = PageRouter()

_INTRODUCTION = "introduction"


def _show(caller: Caller, form: Form) -> Response:
    peers = [peer for peer in all_peers(caller.store) if not peer.plain]
    choices = [(peer.slug, peer_name(caller.store, peer)) for peer in peers]
    unsealed = [peer.name for peer in peers if not sealing_key_of(caller.store, peer.uri)]
    choices.append((_INTRODUCTION, _("A site that is not a peer yet")))
    return caller.render("admin/peers/bundles.html", form=form, choices=choices, unsealed=unsealed)


@router.get("/peers/bundles")
async def show_bundles(caller: Member) -> Response:
    return _show(caller, Form())


@router.post("/peers/bundles")
@takes_uploads
def take_bundle(caller: Member, form: Posted) -> Response:
    with form:
        file = form.file("file").file
        try:
            with caller.write():
                report = import_bundle(caller.store, file, caller.author)
        except Invalid as error:
            raise Invalid(fields={"file": error.message}) from None
        return caller.redirect(
            "/peers" if report.outcome is BundleOutcome.INVITATION else "/peers/bundles", report.message
        )
    return _show(caller, form)


@router.post("/peers/bundles/export")
def make_bundle(caller: Member, form: Posted) -> Response:
    store, file = caller.store, BytesIO()
    with form:
        if not form.text("peer"):
            raise Invalid(fields={"peer": _("This is required.")})
        peer = None if form.text("peer") == _INTRODUCTION else get_peer(store, form.text("peer"))
        prepare_export(store)
        if peer and holds_personal_data(store, peer):
            if not caller.sees_personal:
                raise Forbidden(
                    _("This needs the permission for personal data. Ask this site's administrator.")
                )
            caller.keep_off_device()
            log_access(store, caller.author, Route.EXPORT)
        sealed = export_bundle(store, peer, file, caller.author)
        headers = {"Content-Disposition": f'attachment; filename="{bundle_name(store, peer)}"'}
        return Response(
            file.getvalue(),
            headers=headers,
            media_type="application/octet-stream" if sealed else "application/gzip",
        )
    return _show(caller, form)
