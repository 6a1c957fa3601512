"""`sierra token`, `sierra password` and `sierra reset-second-factor`: getting into a site."""

import os
import sys
from typing import Annotated

import typer

from sierra.cli.common import Folder, open_site, read_new_password
from sierra.i18n import _

commands = typer.Typer()

UserName = Annotated[str, typer.Argument(metavar="USER", help="The user's name.")]


@commands.command()
def token(
    folder: Folder,
    user: UserName,
    name: Annotated[str, typer.Option(help="What the token is for.")] = "command line",
    days: Annotated[int | None, typer.Option(help="Days until it expires. By default it never does.")] = None,
    read_only: Annotated[bool, typer.Option("--read-only", help="Let it see what a viewer does.")] = False,
) -> None:
    """Print a new API token for a user."""
    from sierra.accounts.audit import COMMAND_LINE
    from sierra.accounts.tokens import issue_token
    from sierra.accounts.users import get_user

    with open_site(folder, even_if_moved=True) as site, site.store.write(COMMAND_LINE) as tx:
        secret = issue_token(tx, get_user(site.store, user), name, days, read_only)
    print(secret)


@commands.command()
def password(
    folder: Folder,
    user: UserName,
    revoke: Annotated[
        bool | None,
        typer.Option("--revoke-tokens/--keep-tokens", help="What to do with the user's API tokens."),
    ] = None,
    link: Annotated[
        bool, typer.Option("--link", help="Print a link for the user to choose their own.")
    ] = False,
) -> None:
    """Reset a user's password, sign them out everywhere, and list their API tokens.

    The new one comes from SIERRA_PASSWORD, or else from a prompt, which also offers to revoke the tokens.
    """
    from sierra.accounts.account_links import Purpose, issue_link
    from sierra.accounts.audit import COMMAND_LINE
    from sierra.accounts.passwords import hash_password
    from sierra.accounts.tokens import revoke_tokens, working_tokens
    from sierra.accounts.users import get_user, set_password

    with open_site(folder, even_if_moved=True) as site:
        account = get_user(site.store, user)
        if link:
            with site.store.write(COMMAND_LINE) as tx:
                url = issue_link(tx, account, Purpose.RESET)
                revoke_tokens(
                    tx, account, [each.id for each in working_tokens(site.store, account) if revoke]
                )
            print(url)
            return
        hashed = hash_password(read_new_password("SIERRA_PASSWORD"))
        if tokens := working_tokens(site.store, account):
            print(_("API tokens of %(name)s:", name=account.name), file=sys.stderr)
            for each in tokens:
                print(f"  {each.created.date()}  {each.name}", file=sys.stderr)
            # A script that gives the password is never kept waiting for an answer.
            if revoke is None and sys.stdin.isatty() and not os.environ.get("SIERRA_PASSWORD"):
                revoke = typer.confirm(_("Revoke them? Programs that use them will stop working."), err=True)
        with site.store.write(COMMAND_LINE) as tx:
            set_password(tx, account, hashed)
            tokens = working_tokens(site.store, account)
            kept = revoke_tokens(tx, account, [each.id for each in tokens if revoke])
    print(_("The password of %(name)s has been changed.", name=account.name))
    if kept:
        print(
            _("The tokens still work. To revoke them, run this again with --revoke-tokens."), file=sys.stderr
        )
    elif tokens:
        print(_("The tokens have been revoked."), file=sys.stderr)


@commands.command()
def reset_second_factor(folder: Folder, user: UserName) -> None:
    """Remove a user's authenticator app, passkeys and recovery codes, and sign them out everywhere."""
    from sierra.accounts import second_factors
    from sierra.accounts.audit import COMMAND_LINE
    from sierra.accounts.users import get_user

    with open_site(folder, even_if_moved=True) as site, site.store.write(COMMAND_LINE) as tx:
        account = get_user(site.store, user)
        second_factors.reset_second_factor(tx, account)
    print(_("The second factor of %(name)s has been reset.", name=account.name))
