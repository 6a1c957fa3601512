"""Where an administrator erases a record, and sees what has been erased."""

from collections.abc import Callable

from starlette.responses import Response

from sierra.accounts.access_log import Route, log_access
from sierra.accounts.audited_record_erasure import erase_record
from sierra.errors import Forbidden, Invalid, NotFound
from sierra.hooks import Hook
from sierra.i18n import N_, _
from sierra.records.model import Model
from sierra.storage.erasure import erasable, erasures, resolve_uri
from sierra.web.access import Admin
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.menu import MenuLink
from sierra.web.paging import paginate
from sierra.web.routing import PageRouter

ERASURE_PAGES: Hook[Callable[[Model], str | None]] = Hook()
"""Gives the path of a record's own page for erasing it, if it has one."""

router = PageRouter(menu=[MenuLink(N_("Erasure"), "/erasures", order=75, group="admin")])


@router.get("/erasures")
def erasures_page(caller: Admin, uri: str | None = None) -> Response:
    form = Form(uri=uri)
    if uri is not None:
        with form:
            return _confirmation(caller, form)
    page = paginate(caller, erasures(caller.store, caller.viewer))
    return caller.render("admin/storage/erasures.html", form=form, page=page)


@router.post("/erasures")
def erase(caller: Admin, form: Posted) -> Response:
    with form:
        if not form.flag("sure"):
            raise Invalid(fields={"sure": _("Tick this box to erase the record.")})
        with caller.write() as tx:
            erase_record(tx, form.text("uri"))
        return caller.redirect("/erasures", _("The record has been erased."))
    return _confirmation(caller, form)


def _confirmation(caller: Caller, form: Form) -> Response:
    store, uri = caller.store, resolve_uri(caller.store, form.text("uri"))
    try:
        erasable(store, uri)
    except (NotFound, Forbidden) as error:
        raise Invalid(fields={"uri": error.message}) from None
    record, referrers = store.find(Model, uri, caller.viewer), store.referrers(uri, caller.viewer)
    for page_for in caller.hooks(ERASURE_PAGES):
        if record and (path := page_for(record)):
            return caller.redirect(path)
    if shown := [each.uri for each in (record, *referrers) if each and each.kind.personal]:
        caller.keep_off_device()
        log_access(store, caller.author, Route.PAGE, shown)
    return caller.render("admin/storage/erase.html", form=form, uri=uri, record=record, referrers=referrers)
