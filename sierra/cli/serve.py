"""`sierra serve` and `sierra host`: serve one site, or many."""

import gc
from pathlib import Path
from typing import Annotated

import typer

from sierra.cli.common import Folder

commands = typer.Typer()

ListenOn = Annotated[str | None, typer.Option(help="The address to listen on. [default: 127.0.0.1]")]


@commands.command()
def serve(
    folder: Folder,
    host: ListenOn = None,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="[default: the URL's port]")] = None,
) -> None:
    """Serve a site. For an empty folder, print a one-time link to a set-up page."""
    _load_features()
    from sierra.serving import serve_folder

    serve_folder(folder, host, port)


@commands.command("host")
def host_sites(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that holds the sites' folders.")],
    host: ListenOn = None,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="[default: 8000]")] = None,
) -> None:
    """Serve every site in a folder, each at the host name of its URL."""
    _load_features()
    from sierra.serving import serve_host

    serve_host(folder, host, port)


def _load_features() -> None:
    # Importing makes many lasting objects and no garbage, so collecting would only slow the start.
    gc.disable()
    from sierra.features import all_features

    all_features()
    gc.freeze()
    gc.enable()
