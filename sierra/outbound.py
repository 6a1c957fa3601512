"""Which network addresses a hosted site may call. Its administrator may be a stranger to the host's operator."""

import re
from collections.abc import Iterable
from contextlib import suppress
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from pydantic import Field, field_validator

from sierra.i18n import _
from sierra.settings_loader import Settings

_LOOPBACK = ("127.0.0.0/8", "::1")
_NAT64 = IPv6Network("64:ff9b::/96")
_WITH_PORT = re.compile(r"(\[.+\]|[^:]+):(\d{1,5})")


class OutboundSettings(Settings):
    section = "outbound"

    allow: str | None = Field(
        None, description="Internal addresses and networks that a hosted site may call, with commas between."
    )

    @field_validator("allow", mode="before")
    @classmethod
    def _usable_entries(cls, value: object) -> object:
        if isinstance(value, list):
            value = ",".join(map(str, value))
        if isinstance(value, str):
            AddressRule(_entries(value))
        return value


class _Allowed(NamedTuple):
    network: IPv4Network | IPv6Network
    port: int | None


class AddressRule:
    """Admits public addresses, and the internal ones that are listed."""

    def __init__(self, entries: Iterable[str]) -> None:
        """Each entry is an address or a network, perhaps with a port. Raises ValueError for any other."""
        self.entries = list(entries)
        self._allowed = [_allowed(entry) for entry in self.entries]

    def admits(self, address: str, port: int) -> bool:
        """Return whether an IP address may be called. A name never may, since it could lead anywhere."""
        try:
            target = _unwrapped(ip_address(address))
        except ValueError:
            return False
        return _is_public(target) or any(
            target in each.network and each.port in (None, port) for each in self._allowed
        )


def rule_for(folder: Path, own_url: str) -> AddressRule:
    """Return the rule for a hosted site. One that is itself on loopback is a trial, and may call loopback."""
    name = urlsplit(own_url).hostname or ""
    is_trial = f".{name}".endswith(".localhost") or name in ("127.0.0.1", "::1")
    return AddressRule(
        [*_entries(OutboundSettings.load(folder).allow or ""), *(_LOOPBACK if is_trial else ())]
    )


def refusal_message() -> str:
    return _(
        "A hosted site calls only public addresses. The host's operator can allow this one in outbound.allow."
    )


def _entries(text: str) -> list[str]:
    return re.findall(r"[^\s,;]+", text)


def _allowed(entry: str) -> _Allowed:
    with_port = _WITH_PORT.fullmatch(entry)
    network, port = (with_port[1], int(with_port[2])) if with_port else (entry, None)
    with suppress(ValueError):
        return _Allowed(ip_network(network.strip("[]"), strict=False), port)
    raise ValueError(
        _("“%(entry)s” is not an IP address or a network, such as 10.0.0.0/8 or 127.0.0.1:25.", entry=entry)
    )


def _unwrapped(address: IPv4Address | IPv6Address) -> IPv4Address | IPv6Address:
    """Return the IPv4 address that an IPv6 one stands for, if it does."""
    if isinstance(address, IPv4Address):
        return address
    if address in _NAT64:
        return IPv4Address(address.packed[-4:])
    return address.ipv4_mapped or address.sixtofour or address


def _is_public(address: IPv4Address | IPv6Address) -> bool:
    site_local = isinstance(address, IPv6Address) and address.is_site_local
    return address.is_global and not (address.is_multicast or address.is_reserved or site_local)
