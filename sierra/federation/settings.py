"""The operator's limits on polling and on what peers may send."""

import re
from contextlib import suppress
from functools import lru_cache
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from urllib.parse import urlsplit

from pydantic import Field, field_validator

from sierra.federation.wire.headers import LONGEST_HOLD_SECONDS
from sierra.i18n import _
from sierra.records.site_urls import ascii_host, with_ascii_host
from sierra.settings_loader import Settings

USUAL_HOLD_SECONDS, METERED_HOLD_SECONDS = 90, 420
_PROXY_SCHEMES = ("http", "https", "socks5", "socks5h")


class PeerSettings(Settings):
    section = "peers"

    hold_seconds: int | None = Field(
        None,
        ge=1,
        le=LONGEST_HOLD_SECONDS,
        description="The longest that we ask a peer to hold an idle poll.",
    )
    deadline: float = Field(60, gt=0, description="Seconds for a whole reply to arrive, besides the hold.")
    reply_mb: int = Field(32, ge=1, le=1024, description="The largest reply from a peer, in megabytes.")
    max_records: int = Field(500_000, ge=1, description="The most records that are copied from one peer.")
    daily_mb: int = Field(
        1024, ge=1, description="The most that one peer's changes add in a day, in megabytes."
    )
    relay_mb: int = Field(
        64, ge=1, le=256, description="The most that this site keeps as a relay for one member, in megabytes."
    )
    plain_messages_seconds: float = Field(
        3, gt=0, description="How often a plain SPARQL server is asked for messages to us."
    )
    plain_resources_seconds: float = Field(
        60, gt=0, description="How often a plain SPARQL server is asked for its resources."
    )
    proxy: str | None = Field(None, description="The URL of an HTTP or SOCKS 5 proxy to reach peers through.")
    no_proxy: str | None = Field(
        None, description="Hosts, domains and networks to reach without the proxy, with commas between."
    )

    @field_validator("proxy")
    @classmethod
    def _usable_proxy(cls, text: str | None) -> str | None:
        if not text or not (text := text.strip()):
            return None
        with suppress(ValueError):
            parts = urlsplit(with_ascii_host(text if "://" in text else f"http://{text}"))
            named = re.fullmatch(r"[\w.:%-]+", parts.hostname or "") and parts.port != 0
            # A path is passed over, unless it names a browser's script for choosing a proxy.
            if parts.scheme in _PROXY_SCHEMES and named and not parts.path.endswith((".pac", ".dat")):
                return parts.geturl()
        raise ValueError(
            _(
                "This must be a proxy's address, such as http://proxy.example:3128 or socks5://proxy.example:1080."
            )
        )

    @field_validator("no_proxy", mode="before")
    @classmethod
    def _usable_exceptions(cls, value: object) -> object:
        if isinstance(value, list):
            value = ",".join(map(str, value))
        if isinstance(value, str):
            _exceptions(value)
        return value

    def proxy_for(self, host: str) -> str | None:
        """Return the proxy to reach a host through. A name is never looked up to match it to a network."""
        if self.proxy and any(_covers(entry, host) for entry in _exceptions(self.no_proxy or "")):
            return None
        return self.proxy

    def longest_hold(self, metered: bool) -> int:
        """Return the seconds to have an idle poll held for, on a link where nothing cuts it."""
        return self.hold_seconds or (METERED_HOLD_SECONDS if metered else USUAL_HOLD_SECONDS)


@lru_cache(maxsize=16)
def _exceptions(text: str) -> list[IPv4Network | IPv6Network | str]:
    return [_exception(entry) for entry in re.findall(r"[^\s,;]+", text)]


def _exception(entry: str) -> IPv4Network | IPv6Network | str:
    with suppress(ValueError):
        return ip_network(entry.strip("[]"), strict=False)
    with suppress(ValueError):
        if re.fullmatch(r"[\w-]+(\.[\w-]+)*", name := ascii_host(entry.lstrip("*").strip("."))):
            return name
    raise ValueError(_("“%(entry)s” is not a host, a domain or a network, such as 10.0.0.0/8.", entry=entry))


def _covers(entry: IPv4Network | IPv6Network | str, host: str) -> bool:
    if isinstance(entry, str):
        return f".{host.rstrip('.')}".endswith(f".{entry}")
    try:
        return ip_address(host) in entry
    except ValueError:
        return False
