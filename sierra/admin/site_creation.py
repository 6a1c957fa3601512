"""Creating a site together with its first administrator."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx

from sierra.accounts.passwords import hash_password
from sierra.accounts.users import FIRST_USER, Role, add_user
from sierra.admin.time_zones import zone_meant_by
from sierra.errors import Conflict, Invalid
from sierra.i18n import LANGUAGES, _
from sierra.records.site_urls import site_url, with_scheme
from sierra.records.validation_errors import validated
from sierra.settings_loader import SETTINGS_FILE
from sierra.site import Site
from sierra.storage.backups.restore import move_in, refuse_if_database_is_lost
from sierra.storage.database import check_sqlite
from sierra.storage.parts import Part
from sierra.storage.preferences import Profile
from sierra.storage.scratch import SCRATCH_FOLDER, scratch_for_new_site
from sierra.storage.store import DATABASE_FILE


def create_site(
    folder: Path,
    parts: Sequence[Part],
    name: str,
    url: str,
    password: str,
    prepare: Callable[[Site], None] | None = None,
    transport: httpx.AsyncBaseTransport | None = None,
    **choices: object,
) -> None:
    """Create a site that appears whole or not at all. `choices` are further fields of its `Profile`.

    `prepare` is given the site before it appears, with the `transport` for its calls. If that raises, nothing is left.
    """
    check_new_site(folder, parts, name, url, **choices)
    hashed = hash_password(password)
    choices["zone"] = zone_meant_by(str(choices.get("zone", "UTC")))
    if is_empty(folder):
        with suppress(PermissionError):  # A mounted volume may be another user's.
            folder.chmod(0o700)
    with scratch_for_new_site(folder) as scratch:
        Site.create(scratch, name, url, **choices)
        with Site(scratch, parts, transport=transport) as site:
            with site.store.write(FIRST_USER) as tx:
                add_user(tx, FIRST_USER, hashed, Role.ADMINISTRATOR, personal=True)
            if prepare:
                prepare(site)
        _check_no_site(folder)
        move_in(scratch, folder)


def is_empty(folder: Path) -> bool:
    """Return whether the folder is empty, apart from settings, a new volume's files and a failed start's."""
    allowed = {SETTINGS_FILE, "lost+found", SCRATCH_FOLDER}
    if not Site.exists(folder):
        allowed.add(DATABASE_FILE)
    return folder.is_dir() and all(path.name in allowed or path.name[0] == "." for path in folder.iterdir())


def check_new_site(folder: Path, parts: Sequence[Part], name: str, url: str, **choices: object) -> None:
    """Raise if no such site can be made here.

    It names every error at once, before anyone is asked for a password.
    """
    check_sqlite()
    _check_no_site(folder)
    errors: dict[str, str] = {}
    try:
        checked_profile({"uri": url, "address": url, "name": name, **choices}, parts)
    except Invalid as error:
        errors |= error.fields
    try:
        site_url(with_scheme(url))
    except ValueError as error:
        errors["url"] = str(error)
    if errors:
        raise Invalid(fields=errors)


def _check_no_site(folder: Path) -> None:
    refuse_if_database_is_lost(folder)
    if Site.exists(folder):
        raise Conflict(_("There is a site in %(folder)s already.", folder=folder))


def checked_profile(values: Mapping[str, Any], parts: Sequence[Part]) -> Profile:
    """Return a profile whose language and sections this release has.

    `Profile` itself takes any language and section, so that a folder opens whichever a release has.
    """
    offered = {
        "language": ([values.get("language", "en")], LANGUAGES),
        "sections": (values.get("sections", ()), [name for part in parts for name in part.sections]),
    }
    for field, (chosen, known) in offered.items():
        if not set(chosen) <= set(known):
            raise Invalid(fields={field: _("This must be one of: %(expected)s.", expected=", ".join(known))})
    return validated(Profile, {**values, "zone": zone_meant_by(values.get("zone", "UTC"))})
