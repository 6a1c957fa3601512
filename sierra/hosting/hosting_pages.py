"""A hosted site's page about its host: what the operator can see, its quotas, and moving out."""

from collections.abc import Iterator
from contextlib import suppress

from anyio import from_thread
from starlette.responses import Response

from sierra.accounts.access_log import Route, log_access_to_everything
from sierra.accounts.audit import audit
from sierra.errors import Conflict, DiskFull, Invalid, NotFound
from sierra.exchange.pages.hooks import PageItem
from sierra.exchange.tracking.message_sentences import local_time
from sierra.hosting.host import Host
from sierra.hosting.hosted_site import HostedSite
from sierra.hosting.settings import HostSettings
from sierra.hosting.tenancy import Move
from sierra.i18n import N_, _
from sierra.records.site_urls import site_url, with_scheme
from sierra.storage.backups.create import back_up, explaining_file_errors
from sierra.storage.backups.schedule import BackupSchedule
from sierra.storage.queries.settings import QuerySettings
from sierra.storage.scratch import scratch
from sierra.web.access import Anyone, PersonalAdmin
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.routing import PageRouter

router = PageRouter("/hosting")

_BACKUP_NAME = "sierra-backup.zip"


def is_hosted(caller: Caller) -> bool:
    return hasattr(caller.request.app.state, "hosted")


def _hosted(caller: Caller) -> HostedSite:
    if not is_hosted(caller):
        raise NotFound(_("This site runs on a server of its own, and not at a host."))
    hosted: HostedSite = caller.request.app.state.hosted
    return hosted


def home_notices(caller: Caller) -> Iterator[PageItem]:
    """Warn users on the home page about a site that will be closed, or has little or no room left."""
    if not (caller.user and is_hosted(caller)):
        return
    hosted = _hosted(caller)
    if ends := hosted.tenancy.ends:
        text = _(
            "This site was not admitted to its network, so the host will close it after %(time)s. "
            "To keep it, join with a new invitation or move it to your own server.",
            time=local_time(caller.store, ends),
        )
        yield PageItem(text, caller.url("/hosting"))
    if hosted.opened and hosted.opened.quota.full:
        text = _(
            "This site has used all of its disk space. New requests and answers cannot arrive or be saved. "
            "Ask the host's operator for more."
        )
        yield PageItem(text, caller.url("/hosting"))
    elif hosted.opened and hosted.opened.quota.nearly_full:
        yield PageItem(_("This site has used nearly all of its disk space."), caller.url("/hosting"))


def _page(caller: Caller, form: Form) -> Response:
    hosted, folder = _hosted(caller), caller.store.folder
    if hosted.tenancy.move:
        return caller.render("hosting/moved.html", form=form, move=hosted.tenancy.move)
    return caller.render(
        "hosting/hosting.html",
        form=form,
        host=HostSettings.load(folder),
        quota=hosted.opened and hosted.opened.quota,
        queries=QuerySettings.load(folder),
        backups=BackupSchedule(caller.store).settings,
    )


@router.get("")
def hosting_page(caller: Anyone) -> Response:
    return _page(caller, Form())


def _begun_move(caller: Caller) -> Move:
    if move := _hosted(caller).tenancy.move:
        return move
    raise Conflict(_("This site is not moving."))


def _change_move(caller: Caller, move: Move | None, event: str, address: str) -> None:
    """Log a step of a move, and have the host act on it once this request has been answered."""
    hosted = _hosted(caller)
    # A site that has filled its quota must still be able to leave.
    with suppress(DiskFull), caller.store.write(caller.author) as tx:
        audit(tx, event, address=address)
    hosted.save_move(move)
    from_thread.run_sync(hosted.restart)


@router.post("/move")
def move_out(caller: PersonalAdmin, form: Posted) -> Response:
    """Stop the site here, or correct the address of one that has stopped."""
    hosted = _hosted(caller)
    with form:
        move = Move(old_address=hosted.address, new_address=_new_address(caller, form.text("address")))
        if begun := hosted.tenancy.move:
            move = begun.model_copy(update={"new_address": move.new_address})
        _change_move(
            caller, move, N_("Stopped the site at its host, to move to %(address)s."), move.new_address
        )
        return caller.redirect("/hosting")
    return _page(caller, form)


def _new_address(caller: Caller, typed: str) -> str:
    try:
        address = site_url(with_scheme(typed))
    except ValueError as error:
        raise Invalid(fields={"address": str(error)}) from None
    host: Host = caller.request.app.state.host
    if host.answers_at(address):
        raise Invalid(fields={"address": _("That address is at this host. Give your own server's.")})
    return address


@router.post("/backup")
def download_last_backup(caller: PersonalAdmin, form: Posted) -> Response:
    """Make a backup now that the site has stopped, so that it lacks nothing.

    It is not encrypted, since any passphrase is the operator's.
    """
    store = caller.store
    with form:
        move = _begun_move(caller)
        with suppress(DiskFull), store.write(caller.author) as tx:
            audit(tx, N_("Downloaded the backup %(name)s."), name=_BACKUP_NAME)
            log_access_to_everything(store, caller.author, Route.EXPORT)
        with explaining_file_errors(store.folder), scratch(store.folder) as work_dir:
            back_up(store, work_dir / _BACKUP_NAME)
            content = (work_dir / _BACKUP_NAME).read_bytes()
        _hosted(caller).save_move(move.model_copy(update={"backed_up": True}))
        caller.keep_off_device()
        headers = {"Content-Disposition": f'attachment; filename="{_BACKUP_NAME}"'}
        return Response(content, headers=headers, media_type="application/zip")
    return _page(caller, form)


@router.post("/stay")
def call_off_move(caller: PersonalAdmin, form: Posted) -> Response:
    with form:
        move = _begun_move(caller)
        if move.backed_up and from_thread.run(_runs_at, caller, move.new_address):
            raise Conflict(
                _(
                    "The site is running at %(address)s, so this copy must stay stopped.",
                    address=move.new_address,
                )
            )
        _change_move(caller, None, N_("Called off the move to %(address)s."), move.new_address)
        return caller.redirect("/hosting", _("The site is running here again."))
    return _page(caller, form)


async def _runs_at(caller: Caller, address: str) -> bool:
    with suppress(Invalid):
        return (await caller.site.poller.discover(address)).uri == caller.store.uri
    return False


@router.post("/delete")
def delete_copy(caller: PersonalAdmin, form: Posted) -> Response:
    with form:
        move = _begun_move(caller)
        if not move.backed_up:
            raise Conflict(_("Download the backup first."))
        if not (form.flag("certain") or from_thread.run(_runs_at, caller, move.new_address)):
            message = _(
                "The site does not answer at %(address)s. Start it there first, or tick this box.",
                address=move.new_address,
            )
            raise Invalid(fields={"certain": message})
        hosted = _hosted(caller)
        # They may be on another disk, and so outlast the folder.
        for backup in BackupSchedule(caller.store).kept():
            backup.path.unlink(missing_ok=True)
        page = caller.render("hosting/deleted.html", move=move)
        hosted.save_move(move.model_copy(update={"deleted": True}))
        from_thread.run_sync(hosted.restart)
        return page
    return _page(caller, form)
