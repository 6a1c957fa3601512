"""What a host knows of one of its sites: how it came, and whether it has moved out.

That is in a file of its own in the site's folder. Backups leave it out, so it stays behind when the site moves.
"""

from datetime import datetime
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict

from sierra.errors import Conflict, Invalid
from sierra.hosting.settings import HostSettings, is_domain
from sierra.i18n import _
from sierra.settings_loader import is_hosted
from sierra.storage.backups.archive import sync
from sierra.storage.store import Store

TENANCY_FILE = "hosting.json"


class Move(BaseModel):
    """A site's move to another server."""

    model_config = ConfigDict(frozen=True)

    old_address: str
    new_address: str
    backed_up: bool = False
    """A backup has been made since the site stopped."""
    deleted: bool = False
    """The site has asked the host to keep nothing but the forwarding address."""


class Tenancy(BaseModel):
    model_config = ConfigDict(frozen=True)

    invitation: str | None = None
    """The key of the invitation that made the site. None for one that the operator put here."""
    applied_to: str | None = None
    """The network of that invitation, until it has admitted the site."""
    ends: datetime | None = None
    """When the site will be closed, since that network has not admitted it."""
    move: Move | None = None

    @classmethod
    def load(cls, folder: Path) -> Self:
        path = folder / TENANCY_FILE
        try:
            return cls.model_validate_json(path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return cls()
        except ValueError:
            raise Invalid(
                _("%(file)s cannot be read: %(reason)s", file=path, reason=_("It is damaged."))
            ) from None

    def save(self, folder: Path) -> None:
        """Replace the file, whole or not at all."""
        draft = folder / f".{TENANCY_FILE}"
        draft.write_text(self.model_dump_json(exclude_defaults=True), encoding="utf-8")
        sync(draft)
        draft.replace(folder / TENANCY_FILE)
        sync(folder)


def refuse_if_moved(folder: Path) -> None:
    """Raise Conflict for the copy that a site left behind. Two running copies would promise the same stock."""
    if move := Tenancy.load(folder).move:
        raise Conflict(_("This site has moved to %(address)s.", address=move.new_address))


def hosting_domain(store: Store) -> str:
    """Return the domain under which this site's invitations can make sites. Raises Conflict if they cannot."""
    if not is_hosted(store.folder):
        raise Conflict(_("Only a site that “sierra host” serves can offer hosting."))
    if Tenancy.load(store.folder).invitation:
        raise Conflict(_("A site that an invitation made cannot offer hosting to others."))
    domain = HostSettings.load(store.folder).domain or urlsplit(store.profile.address).hostname or ""
    if not is_domain(domain):
        raise Conflict(_("Hosted sites need a domain name. Give one in host.domain."))
    return domain
