"""The features that Sierra is made of. Sites and their web applications are built from this one list.

A feature's folder has a `storage_part.py` if it keeps something in a site, and a `feature.py` if it has pages
or an API. They are apart so that a command can open a site without loading the web framework.
"""

from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import httpx

from sierra.accounts.oidc_settings import OidcSettings
from sierra.clock import Clock, system_clock
from sierra.federation.settings import PeerSettings
from sierra.hosting.settings import HostSettings
from sierra.outbound import OutboundSettings
from sierra.site import Site
from sierra.storage.backups.settings import BackupSettings
from sierra.storage.parts import Part
from sierra.storage.queries.settings import QuerySettings
from sierra.tls import TlsSettings
from sierra.web.settings import LogSettings, MapSettings, WebSettings

if TYPE_CHECKING:
    from fastapi import FastAPI

    from sierra.web.feature import Feature

FEATURES = (
    "accounts",
    "alerts",
    "federation",
    "admin",
    "linked_data",
    "spreadsheets",
    "networks",
    "stock",
    "exchange",
    "offline",
    "hosting",
    # The optional sections. Sierra runs without any of these folders.
    "directory",
    "people",
    "edxl",
)
"""Each builds only on those before it. Indexes, reactions and hooks run in this order."""

SETTINGS = (
    BackupSettings,
    HostSettings,
    LogSettings,
    MapSettings,
    OidcSettings,
    OutboundSettings,
    PeerSettings,
    QuerySettings,
    TlsSettings,
    WebSettings,
)
"""The sections of `sierra.toml`."""


@cache
def all_parts() -> tuple[Part, ...]:
    """Return what each feature keeps in a site's folder."""
    return _declared("storage_part", "PART")


@cache
def all_features() -> tuple["Feature", ...]:
    """Return what each feature adds to the web application."""
    return _declared("feature", "FEATURE")


def open_site(
    folder: Path, clock: Clock = system_clock, transport: httpx.AsyncBaseTransport | None = None
) -> Site:
    """Open a site's folder with every feature."""
    return Site(folder, all_parts(), clock, transport)


def create_app(site: Site, background: bool = True) -> "FastAPI":
    """Build a site's web application. Without `background` nothing polls, so a test can take each step itself."""
    from sierra.web.app import build_app

    site.claim()
    return build_app(site, all_features(), background)


def _declared(module: str, name: str) -> tuple[Any, ...]:
    paths = (f"sierra.{feature}.{module}" for feature in FEATURES if find_spec(f"sierra.{feature}"))
    return tuple(getattr(import_module(path), name) for path in paths if find_spec(path))
