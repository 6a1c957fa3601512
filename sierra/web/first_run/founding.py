"""Creating a site together with its first administrator."""

from pathlib import Path
from typing import Any

from sierra.accounts.passwords import hash_password
from sierra.accounts.users import FIRST_USER, Role, add_user
from sierra.errors import Invalid
from sierra.i18n import LANGUAGES, _
from sierra.site import Site
from sierra.web.navigation import SECTIONS


def found_site(folder: Path, name: str, url: str, password: str, **choices: object) -> None:
    """`choices` are further fields of the site's `Profile`."""
    check_choices(choices)
    hashed = hash_password(password)
    Site.create(folder, name, url, **choices)
    with Site(folder) as site, site.store.write(FIRST_USER) as tx:
        add_user(tx, FIRST_USER, hashed, Role.ADMINISTRATOR, personal=True)


def check_choices(choices: dict[str, Any]) -> None:
    for field, chosen, known in (
        ("language", [choices.get("language", "en")], LANGUAGES),
        ("sections", choices.get("sections", ()), SECTIONS),
    ):
        if not set(chosen) <= set(known):
            raise Invalid(fields={field: _("This must be one of: %(expected)s.", expected=", ".join(known))})
