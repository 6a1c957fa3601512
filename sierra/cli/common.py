"""What the commands share: the folder argument, the password prompt, and safe printing."""

import os
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sierra.errors import Invalid
from sierra.i18n import _

if TYPE_CHECKING:
    from sierra.site import Site

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]+")

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The site's folder.")]


def open_site(folder: Path, *, even_if_moved: bool = False) -> "Site":
    """Open a site. The features are imported only now, so that `--help` and commands without a site start quickly.

    The copy that a site left at its host is refused unless `even_if_moved`, since what is saved there is lost.
    """
    from sierra import features
    from sierra.hosting.tenancy import refuse_if_moved

    if not even_if_moved:
        refuse_if_moved(folder)
    return features.open_site(folder)


def one_line(text: str) -> str:
    """Replace control characters, so that another site's text cannot move the cursor or pass for a line of ours."""
    return _CONTROL.sub(" ", text).strip()


def print_row(*cells: str | None) -> None:
    """Print the cells that are not empty, separated by tabs."""
    print(*(one_line(cell) for cell in cells if cell), sep="\t")


def read_new_password(variable: str) -> str:
    return read_secret(variable, _("New password"), twice=True)


def read_secret(variable: str, prompt: str, twice: bool) -> str:
    """Return a password from the environment variable, a prompt or a pipe, in that order."""
    if given := os.environ.get(variable):
        return given
    if sys.stdin.isatty():
        return str(typer.prompt(prompt, hide_input=True, confirmation_prompt=twice, err=True))
    if piped := sys.stdin.readline().rstrip("\r\n"):
        return piped
    raise Invalid(_("There is no terminal to ask for a password on. Set %(variable)s.", variable=variable))
