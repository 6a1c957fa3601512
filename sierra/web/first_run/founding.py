"""Creating a site together with its first administrator."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from sierra.accounts.passwords import hash_password
from sierra.accounts.users import FIRST_USER, Role, add_user
from sierra.errors import Conflict, Invalid
from sierra.i18n import LANGUAGES, _
from sierra.records.addresses import site_url
from sierra.records.validation import validated
from sierra.settings import SETTINGS_FILE
from sierra.site import Site
from sierra.storage.preferences import Profile
from sierra.storage.store import DATABASE_FILE
from sierra.web.navigation import SECTIONS


def found_site(folder: Path, name: str, url: str, password: str, **choices: object) -> None:
    """`choices` are further fields of the site's `Profile`."""
    check_new_site(folder, name, url, **choices)
    hashed = hash_password(password)
    if is_empty(folder):
        with suppress(PermissionError):  # A mounted volume may be another user's.
            folder.chmod(0o700)
    Site.create(folder, name, url, **choices)
    try:
        with Site(folder) as site, site.store.write(FIRST_USER) as tx:
            add_user(tx, FIRST_USER, hashed, Role.ADMINISTRATOR, personal=True)
    except BaseException:
        # Nobody could sign in to what is there, and it would stand in the way of another try.
        for file in folder.glob(f"{DATABASE_FILE}*"):
            file.unlink()
        raise


def is_empty(folder: Path) -> bool:
    """A new volume may hold these already."""
    allowed = (SETTINGS_FILE, "lost+found")
    return folder.is_dir() and all(path.name in allowed or path.name[0] == "." for path in folder.iterdir())


def check_new_site(folder: Path, name: str, url: str, **choices: object) -> None:
    """Names every fault at once, before anyone is asked for a password."""
    if Site.exists(folder):
        raise Conflict(_("There is a site in %(folder)s already.", folder=folder))
    faults: dict[str, str] = {}
    try:
        checked_profile({"uri": url, "address": url, "name": name, **choices})
    except Invalid as fault:
        faults |= fault.fields
    try:
        site_url(url)
    except ValueError as fault:
        faults["url"] = str(fault)
    if faults:
        raise Invalid(fields=faults)


def checked_profile(values: Mapping[str, Any]) -> Profile:
    """`Profile` itself takes any language and section, so that a folder opens whichever a release has."""
    offered = {
        "language": ([values.get("language", "en")], LANGUAGES),
        "sections": (values.get("sections", ()), SECTIONS),
    }
    for field, (chosen, known) in offered.items():
        if not set(chosen) <= set(known):
            raise Invalid(fields={field: _("This must be one of: %(expected)s.", expected=", ".join(known))})
    return validated(Profile, values)
