"""`sierra init`: creates a site."""

import os
import sys
from functools import partial
from typing import Annotated, Any

import typer

from sierra.cli.common import Folder, read_new_password
from sierra.cli.networks import join_by_link
from sierra.i18n import _
from sierra.records.audience import Audience

commands = typer.Typer()

_LOCAL_ADDRESS = "http://127.0.0.1:8000/"


@commands.command()
def init(
    context: typer.Context,
    folder: Folder,
    name: Annotated[str, typer.Option(help="The organisation's name, as peers will see it.")],
    url: Annotated[str | None, typer.Option(help="Where peers and browsers will reach the site.")] = None,
    join: Annotated[
        str | None,
        typer.Option(metavar="LINK", help="Join a network by its invitation. Then --url is optional."),
    ] = None,
    zone: Annotated[str, typer.Option(help="Its time zone, such as Europe/London.")] = "UTC",
    language: Annotated[str, typer.Option(help="For browsers that ask for none of ours: en, fr, es.")] = "en",
    audience: Annotated[Audience, typer.Option(help="Who sees new records.")] = Audience.PUBLIC,
    closed: Annotated[bool, typer.Option("--closed", help="Show nothing without sign-in.")] = False,
    section: Annotated[list[str] | None, typer.Option(help="Switch on 3w, people or edxl.")] = None,
) -> None:
    """Create a site and the user admin.

    The password comes from SIERRA_ADMIN_PASSWORD, or else from a prompt. With a prompt, it also asks how open
    the site is to be, unless --audience or --closed says.
    """
    from sierra.admin.site_creation import check_new_site, create_site
    from sierra.features import all_parts
    from sierra.federation.networks.invitations import read_link
    from sierra.federation.networks.joining import uri_under_relay

    link = read_link(join) if join else None
    choices: dict[str, Any] = {
        "zone": zone,
        "language": language,
        "default_audience": audience,
        "closed": closed,
        "sections": section or (),
    }
    if link and url is None:
        url = uri_under_relay(link, name)
        choices |= {"address": _LOCAL_ADDRESS, "calls_only": True}
    if url is None:
        raise typer.BadParameter("Missing option '--url'. For a site with no address, give --join.")
    check_new_site(folder, all_parts(), name, url, **choices)
    secret = read_new_password("SIERRA_ADMIN_PASSWORD")
    source = context.get_parameter_source("audience")
    undecided = not closed and source is not None and source.name == "DEFAULT"
    # A script that gives the password must never be kept waiting.
    asking = undecided and sys.stdin.isatty() and not os.environ.get("SIERRA_ADMIN_PASSWORD")
    choices |= _ask_how_open() if asking else {}
    create_site(
        folder, all_parts(), name, url, secret, partial(join_by_link, link=link) if link else None, **choices
    )
    if undecided and not asking:
        notice = _(
            "This site is public: anyone who can reach it can read its new records. "
            "To change that, use --audience or --closed, or the Settings page."
        )
        print(notice, file=sys.stderr)
    print(
        _(
            "Created %(name)s. Start it with “sierra serve %(folder)s”, and sign in as admin.",
            name=name,
            folder=folder,
        )
    )


def _ask_how_open() -> dict[str, object]:
    answers: dict[str, tuple[str, dict[str, object]]] = {
        "1": (_("Anyone who can reach this site, without signing in."), {}),
        "2": (_("Only our users and the sites that we subscribe to see anything."), {"closed": True}),
        "3": (
            _("Our users, and the sites that our administrator has marked as partners."),
            {"default_audience": Audience.PARTNERS},
        ),
        "4": (_("Only people who sign in to this site."), {"default_audience": Audience.PRIVATE}),
    }
    print(_("Who can see new records, unless their author chooses otherwise?"), file=sys.stderr)
    for number, (meaning, _choices) in answers.items():
        print(f"  {number}. {meaning}", file=sys.stderr)
    answer = ""
    while answer not in answers:
        answer = typer.prompt(_("How open is this site to be?") + " [1-4]", err=True).strip()
    return answers[answer][1]
