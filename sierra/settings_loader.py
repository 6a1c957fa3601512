"""Loads and checks a section of the settings, from `sierra.toml` in the site's folder and from the environment."""

import codecs
import logging
import os
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import ValidationError
from pydantic_core import ErrorDetails
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict

from sierra.errors import Invalid
from sierra.i18n import _

logger = logging.getLogger(__name__)

SETTINGS_FILE = "sierra.toml"
HOST_MARKER = ".sierra-host"
"""`sierra host` leaves this file in its folder, so that commands too can tell that a site in there is hosted."""

# Lower than for a site that has a server to itself.
_HOSTED_DEFAULTS: dict[str, dict[str, Any]] = {
    "backup": {"keep": 3},
    "query": {"workers": 1, "memory_mb": 512},
    "web": {"upload_mb": 32},
}


class Settings(BaseSettings):
    """One section of the file, declared beside the code that it governs.

    `deadline` under `[query]` is overridden by `SIERRA_QUERY_DEADLINE`.
    """

    model_config = SettingsConfigDict(extra="forbid", frozen=True)
    section: ClassVar[str]

    @classmethod
    def load(cls, folder: Path) -> Self:
        try:
            return cls(_env_prefix=cls.variable(), **_read(folder).get(cls.section, {}))
        except ValidationError as error:
            errors = {f"{cls.section}.{detail['loc'][0]}": cls._reason(detail) for detail in error.errors()}
            raise Invalid(fields=errors) from None

    @classmethod
    def variable(cls, name: str = "") -> str:
        return f"SIERRA_{cls.section}_{name}".upper()

    @classmethod
    def _reason(cls, detail: ErrorDetails) -> str:
        if detail["type"] == "extra_forbidden":
            return _one_of(cls.model_fields)
        return detail["msg"].removeprefix("Value error, ")

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return env_settings, init_settings


def check_settings(folder: Path, known: Iterable[type[Settings]]) -> None:
    """Refuse a misspelt section or a bad value now, not when it is first needed."""
    sections = {section.section: section for section in known}
    for name in _read(folder).keys() - sections.keys():
        raise Invalid(fields={f"[{name}]": _one_of(sections)})
    for section in sections.values():
        section.load(folder)
        _warn_of_unknown_variables(section)


def _warn_of_unknown_variables(section: type[Settings]) -> None:
    """Warn of variables that name no setting. It is no error, since a container platform may set such names."""
    known = {section.variable(name) for name in section.model_fields}
    for name in os.environ:
        if name.upper().startswith(section.variable()) and name.upper() not in known:
            logger.warning("%s names no setting, and is ignored", name)


def _one_of(names: Iterable[str]) -> str:
    return _("This must be one of: %(expected)s.", expected=", ".join(sorted(names)))


def decode_marked(content: bytes) -> str:
    """Decode UTF-8, or by its byte order mark the UTF-16 that PowerShell writes for `>`."""
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16" if wide else "utf-8-sig")


def is_hosted(folder: Path) -> bool:
    """Return whether a site's folder is inside a host's.

    A marker that another user left, as anyone can in /tmp, does not count: it would let them choose the settings.
    """
    with suppress(OSError):
        return (folder.absolute().parent / HOST_MARKER).stat().st_uid in (0, folder.stat().st_uid)
    return False


def _read(folder: Path) -> dict[str, Any]:
    """Return a folder's settings by section. A hosted site has its host's, where its own file is silent."""
    layers = [_read_file(folder / SETTINGS_FILE)]
    if is_hosted(folder):
        layers = [_HOSTED_DEFAULTS, _read_file(folder.absolute().parent / SETTINGS_FILE), *layers]
    sections: dict[str, Any] = {}
    for layer in layers:
        for name, values in layer.items():
            sections[name] = sections.get(name, {}) | values
    return sections


def _read_file(path: Path) -> dict[str, Any]:
    try:
        sections = tomllib.loads(decode_marked(path.read_bytes()))
    except FileNotFoundError:
        return {}
    except UnicodeError:
        raise Invalid(
            _("%(file)s cannot be read: %(reason)s", file=path, reason=_("Save it as UTF-8."))
        ) from None
    except ValueError as error:
        raise Invalid(_("%(file)s cannot be read: %(reason)s", file=path, reason=error)) from None
    for name, section in sections.items():
        if not isinstance(section, dict):
            raise Invalid(_("In %(file)s, “%(name)s” must stand under a [section].", file=path, name=name))
    return sections
