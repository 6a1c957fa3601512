"""The `sierra` command."""

import os
import sqlite3
import sys
from collections.abc import Sequence
from io import TextIOWrapper
from typing import Annotated, NoReturn

import typer
from typer.core import TyperGroup

from sierra.cli import (
    accounts,
    bundles,
    convert,
    demo,
    import_export,
    init,
    maintenance,
    networks,
    peers,
    query,
    serve,
    settings,
)
from sierra.errors import SierraError
from sierra.i18n import LANGUAGES, _, labelled, speaking

_COMMAND_MODULES = (
    accounts,
    bundles,
    convert,
    demo,
    import_export,
    init,
    maintenance,
    networks,
    peers,
    query,
    serve,
    settings,
)


class _Alphabetical(TyperGroup):
    def list_commands(self, ctx: object) -> list[str]:
        return sorted(self.commands)


def application() -> typer.Typer:
    """Return the Typer application, with every command."""
    app = typer.Typer(
        cls=_Alphabetical,
        epilog="To see Sierra at work, run: sierra demo",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_options)
    for module in _COMMAND_MODULES:
        app.add_typer(module.commands)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Any error becomes one message on standard error, and exit code 1."""
    _write_any_character()
    with speaking(_language()):
        try:
            application()(arguments, prog_name="sierra")
        except SierraError as error:
            _fail(error.message)
        except OSError as error:
            _fail(labelled(error.filename, error.strerror) if error.filename else str(error))
        except sqlite3.DatabaseError as error:
            _fail(_unusable_database(error))
        except Exception as error:
            if os.environ.get("SIERRA_DEBUG"):
                raise
            _fail(_("Unexpected fault: %(reason)s. Set SIERRA_DEBUG=1 to see where.", reason=repr(error)))


def _unusable_database(error: sqlite3.DatabaseError) -> str:
    from sierra.storage.damage import what_to_do

    reason = str(error).partition(" with text")[0]
    return _("The site's database cannot be used: %(reason)s", reason=reason) + f". {what_to_do()}"


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("sierra"))
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Share emergency resources between independent organisations."""


def _write_any_character() -> None:
    """Make printing safe for any text.

    A pipe or a file gets UTF-8 whatever the locale. A terminal gets a stand-in for what it cannot show.
    """
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")


def _language() -> str:
    locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_MESSAGES", "LANG"))), "")
    return locale[:2] if locale[:2] in LANGUAGES else "en"


def _fail(message: str) -> NoReturn:
    print(f"sierra: {message}", file=sys.stderr)
    raise SystemExit(1)
