"""The operator's settings for a host."""

import re
from contextlib import suppress

from pydantic import Field, field_validator

from sierra.i18n import _
from sierra.records.site_urls import ascii_host
from sierra.settings_loader import Settings

_DOMAIN = re.compile(r"([a-z0-9-]{1,63}\.)*[a-z][a-z0-9-]{0,62}")


class HostSettings(Settings):
    section = "host"

    operator: str | None = Field(None, description="Who runs the host, and how to reach them.")
    domain: str | None = Field(
        None, description="The domain under which invitations make sites, if not the convenor's host name."
    )
    max_sites: int = Field(100, ge=1, description="The most sites that are served.")
    disk_mb: int = Field(1024, ge=1, description="The disk space of each hosted site, in megabytes.")

    @field_validator("domain")
    @classmethod
    def _usable_domain(cls, text: str | None) -> str | None:
        if not text:
            return None
        with suppress(ValueError):
            if is_domain(name := ascii_host(text.strip().lstrip("*").strip("."))):
                return name
        raise ValueError(_("This must be a domain name, such as sites.example.org."))


def is_domain(name: str) -> bool:
    """Return whether names can be made under this one, as they cannot under an IP address."""
    return bool(_DOMAIN.fullmatch(name))
