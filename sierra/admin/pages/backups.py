"""Where an administrator sees, makes and downloads backups."""

import shutil
from collections.abc import Iterator
from contextlib import suppress

from starlette.responses import FileResponse, Response

from sierra.accounts.access_log import Route, log_access_to_everything
from sierra.accounts.audit import audit
from sierra.errors import DiskFull, NotFound
from sierra.federation.link_status import PeerNotice
from sierra.i18n import N_, _
from sierra.storage.backups.off_disk_copy import OffDiskCopy, note_off_disk_copy, off_disk_warning
from sierra.storage.backups.schedule import BackupFailure, BackupSchedule
from sierra.storage.damage import damage_notice, what_to_do
from sierra.storage.restoration import Restoration
from sierra.web.access import Admin, PersonalAdmin
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.menu import MenuLink
from sierra.web.routing import PageRouter

router = PageRouter(menu=[MenuLink(N_("Backups"), "/backups", order=70, group="admin")])


@router.get("/backups")
def backups_page(caller: Admin) -> Response:
    return _page(caller, Form())


@router.post("/backups")
def back_up_now(caller: Admin, form: Posted) -> Response:
    with form:
        BackupSchedule(caller.store).back_up_now()
        with caller.write() as tx:
            audit(tx, N_("Made a backup."))
        return caller.redirect("/backups", _("The backup has been made."))
    return _page(caller, form)


@router.get("/backups/{name}")
def download_backup(caller: PersonalAdmin, name: str) -> Response:
    """Send a backup. It holds everything, personal data included."""
    backup = next((each for each in BackupSchedule(caller.store).kept() if each.path.name == name), None)
    if backup is None:
        raise NotFound(_("There is no such backup. Only the newest are kept."))
    # A full disk is just when a backup is wanted.
    with suppress(DiskFull), caller.store.write(caller.author) as tx:
        audit(tx, N_("Downloaded the backup %(name)s."), name=name)
        log_access_to_everything(tx.store, caller.author, Route.EXPORT)
        note_off_disk_copy(tx.store, backup.made)
    caller.keep_off_device()
    media_type = "application/zip" if name.endswith(".zip") else "application/octet-stream"
    return FileResponse(backup.path, media_type=media_type, filename=name)


def damage_notices(caller: Caller) -> Iterator[PeerNotice]:
    """Yield a line for the home page if the database is damaged."""
    if caller.site.damage.found:
        advice, path = (what_to_do(), "/backups") if caller.is_admin else (_("Tell its administrator."), "/")
        yield PeerNotice(f"{damage_notice()} {advice}", path, urgent=True, for_everyone=True)


def backup_notices(caller: Caller) -> Iterator[PeerNotice]:
    """Yield a line for an administrator's home page if backups fail, or there is no recent copy off this disk."""
    if reason := caller.store.preferences.load(BackupFailure).message:
        yield PeerNotice(_("The last backup failed: %(reason)s", reason=reason), "/backups")
    if warning := off_disk_warning(caller.store, caller.site.backup_settings.warn_after_days):
        yield PeerNotice(warning, "/backups")


def _page(caller: Caller, form: Form) -> Response:
    schedule, store = BackupSchedule(caller.store), caller.store
    return caller.render(
        "admin/storage/backups.html",
        form=form,
        schedule=schedule,
        backups=schedule.kept(),
        off_disk=store.preferences.load(OffDiskCopy).made,
        warning=off_disk_warning(store, schedule.settings.warn_after_days),
        restoration=store.preferences.load(Restoration),
        free=shutil.disk_usage(store.folder).free,
    )
