"""The commands that look after a site's folder: check, rebuild, backup, restore, dump and erase."""

import sys
from contextlib import nullcontext
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sierra.cli.common import Folder, open_site, read_secret
from sierra.errors import Conflict, Invalid
from sierra.i18n import N_, _

commands = typer.Typer()


class DumpView(StrEnum):
    PUBLIC = "public"
    MEMBERS = "members"
    ALL = "all"


@commands.command()
def check(folder: Folder) -> None:
    """Exit with 0 if the journal, the indexes and the graph agree. The site may be running."""
    from sierra.storage.damage import what_to_do

    with open_site(folder, even_if_moved=True) as site:
        if errors := site.check():
            raise Conflict("\n".join([*errors, what_to_do()]))
    print(_("The journal, the indexes and the graph agree."))


@commands.command()
def rebuild(folder: Folder) -> None:
    """Derive the indexes and the graph from the journal again, and mend a damaged database. Stop the site first."""
    from sierra.accounts.audit import COMMAND_LINE, audit
    from sierra.accounts.passwords import no_password
    from sierra.accounts.users import Role, add_user, all_users, find_user
    from sierra.features import all_parts
    from sierra.site import Site
    from sierra.storage.recovery.account import give_account

    if recovery := Site.rebuild(folder, all_parts()):
        print(give_account(recovery, folder))
        with open_site(folder, even_if_moved=True) as site, site.store.write(COMMAND_LINE) as tx:
            whole, short = N_("Mended the damaged database."), N_("Mended the damaged database, with losses.")
            audit(tx, whole if recovery.is_full else short)
            if not any(user.role is Role.ADMINISTRATOR for user in all_users(site.store)):
                name = "recovery" if find_user(site.store, "admin") else "admin"
                add_user(tx, name, no_password(), Role.ADMINISTRATOR)
                print(
                    _(
                        "No administrator was left. Run “sierra password %(folder)s %(name)s” to sign in as a new one.",
                        folder=folder,
                        name=name,
                    )
                )
    print(_("The indexes and the graph have been rebuilt."))


@commands.command()
def backup(
    folder: Folder,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The file to write, or a folder to put it in.")
    ],
    encrypt: Annotated[
        bool, typer.Option("--encrypt", help="Ask for a passphrase, unless backup.passphrase is set.")
    ] = False,
) -> None:
    """Write the whole site to one file. It includes the accounts and the key. The site may be running."""
    from sierra.storage.backups.create import back_up
    from sierra.storage.backups.schedule import backup_name

    with open_site(folder, even_if_moved=True) as site:
        passphrase = site.backup_settings.secret or (_new_passphrase() if encrypt else None)
        if file.is_dir():
            file /= backup_name(site.store, encrypted=bool(passphrase))
        manifest = back_up(site.store, file, passphrase)
    if passphrase:
        print(
            _("Backed up %(name)s to %(file)s. Only its passphrase opens it.", name=manifest.name, file=file)
        )
    else:
        print(
            _("Backed up %(name)s to %(file)s. Keep it as safe as the site.", name=manifest.name, file=file)
        )


def _new_passphrase() -> str:
    from sierra.storage.backups.settings import checked_passphrase

    try:
        return checked_passphrase(_read_passphrase(new=True))
    except ValueError as error:
        raise Invalid(str(error)) from None


def _read_passphrase(new: bool) -> str:
    return read_secret("SIERRA_BACKUP_PASSPHRASE", _("Passphrase"), twice=new)


@commands.command()
def copied(folder: Folder) -> None:
    """Record that the newest scheduled backup has been copied off this disk, by a program of your own."""
    from sierra.storage.backups.off_disk_copy import note_off_disk_copy
    from sierra.storage.backups.schedule import BackupSchedule

    with open_site(folder) as site:
        if not (kept := BackupSchedule(site.store).kept()):
            raise Conflict(_("There is no backup yet."))
        note_off_disk_copy(site.store, kept[0].made)
    print(_("Noted that %(file)s is also kept elsewhere.", file=kept[0].path.name))


@commands.command()
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The backup file.")],
    folder: Folder,
    url: Annotated[str | None, typer.Option(help="The site's new address, if it has moved.")] = None,
) -> None:
    """Make a site's folder from a backup, or from a site.sqlite that Litestream has restored."""
    from sierra.accounts.audit import COMMAND_LINE, audit
    from sierra.clock import rfc3339
    from sierra.features import all_parts
    from sierra.site import Site
    from sierra.storage.backups.encryption import is_encrypted

    passphrase = _read_passphrase(new=False) if file.is_file() and is_encrypted(file) else None
    manifest = Site.restore(file, folder, all_parts(), url, passphrase=passphrase)
    with open_site(folder) as site, site.store.write(COMMAND_LINE) as tx:
        audit(tx, N_("Restored the backup of %(time)s."), time=rfc3339(manifest.made))
        address = site.store.profile.address
    print(
        _(
            "Restored %(name)s as it was at %(time)s. Start it with “sierra serve %(folder)s”.",
            name=manifest.name,
            time=rfc3339(manifest.made),
            folder=folder,
        )
    )
    if url:
        print(_("Its address is now %(url)s. Ask each peer's administrator to follow it there.", url=address))


@commands.command()
def dump(
    folder: Folder,
    output: Annotated[Path | None, typer.Option(help="A file to write, in place of standard output.")] = None,
    view: Annotated[
        DumpView, typer.Option(help="What a stranger sees, what a member sees, or that and personal data.")
    ] = DumpView.MEMBERS,
) -> None:
    """Write the records in force, own and peers', as N-Quads. The site may be running."""
    from sierra.records.audience import MEMBER, SITE_ITSELF, Viewer
    from sierra.storage import journal_quads

    with (
        open_site(folder, even_if_moved=True) as site,
        output.open("wb") if output else nullcontext(sys.stdout.buffer) as file,
    ):
        stranger = Viewer(public=not site.store.profile.closed)
        viewer = {DumpView.PUBLIC: stranger, DumpView.MEMBERS: MEMBER, DumpView.ALL: SITE_ITSELF}[view]
        file.writelines(text.encode() for text in journal_quads.dump(site.store, viewer))


@commands.command()
def erase(
    folder: Folder,
    uris: Annotated[list[str], typer.Argument(metavar="URI...", help="The records' URIs, or their paths.")],
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
) -> None:
    """Destroy own records, here and at peers. Their history goes too, and this cannot be undone."""
    from sierra.accounts.audit import COMMAND_LINE
    from sierra.accounts.audited_record_erasure import erase_record
    from sierra.storage.folder_lock import AlreadyRunning

    with open_site(folder) as site:
        if not yes and not (sys.stdin.isatty() and typer.confirm(_("Erase for good?"), err=True)):
            raise Invalid(_("Nothing was erased. Add --yes to erase without being asked."))
        with site.store.write(COMMAND_LINE) as tx:
            for uri in uris:
                erase_record(tx, uri)
        try:
            purged = site.purge()
        except AlreadyRunning:
            purged = False
    print(_("Erased.") if purged else _("Erased. The running site will clear it out of its files shortly."))
