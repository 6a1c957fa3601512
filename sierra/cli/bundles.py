"""Exchanging with peers by file, when there is no network."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from sierra.cli.common import Folder, open_site
from sierra.i18n import _

commands = typer.Typer()
bundle = typer.Typer(help="Exchange with a peer by file, with no network.", no_args_is_help=True)
commands.add_typer(bundle, name="bundle")

File = Annotated[Path, typer.Argument(metavar="FILE", help="The bundle.")]


@bundle.command("export")
def export_for_peer(
    folder: Folder,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The file to write, or a folder to put it in.")
    ],
    peer: Annotated[
        str | None,
        typer.Option("--for", metavar="PEER", help="Its name or URL. Without it: an introduction."),
    ] = None,
    unsealed: Annotated[
        bool, typer.Option("--unsealed", help="Let anyone who has the file read it.")
    ] = False,
) -> None:
    """Write all that one peer may see to a signed file, sealed so that only that peer can read it."""
    from sierra.accounts.audit import COMMAND_LINE
    from sierra.federation.bundles.export_bundle import bundle_name, export_bundle
    from sierra.federation.hooks import prepare_export
    from sierra.federation.peers import get_named_peer
    from sierra.storage.backups.archive import sync

    with open_site(folder) as site:
        reader = get_named_peer(site.store, peer) if peer else None
        prepare_export(site.store)
        target = file / bundle_name(site.store, reader) if file.is_dir() else file
        unfinished = target.with_name(f"{target.name}.part")
        try:
            with unfinished.open("wb") as output:
                sealed = export_bundle(site.store, reader, output, COMMAND_LINE, not unsealed)
                # The stick is likely to be pulled out as soon as the prompt is back.
                output.flush()
                os.fsync(output.fileno())
            unfinished.replace(target)
            sync(target.parent)
        finally:
            unfinished.unlink(missing_ok=True)
    if reader:
        print(_("Wrote a bundle for %(site)s to %(file)s.", site=reader.name, file=target))
        if not sealed:
            print(
                _("It is not sealed, so anyone who has the file can read it. Keep it safe."), file=sys.stderr
            )
    else:
        print(_("Wrote an introduction, which holds no records, to %(file)s.", file=target))


@bundle.command("import")
def import_from_peer(folder: Folder, file: File) -> None:
    """Take in a peer's bundle. An old or repeated one changes nothing."""
    from sierra.accounts.audit import COMMAND_LINE
    from sierra.federation.bundles.import_bundle import import_bundle

    with open_site(folder) as site, file.open("rb") as source:
        print(import_bundle(site.store, source, COMMAND_LINE).message)
