"""Operator settings, from `sierra.toml` in the site's folder and from the environment."""

import pkgutil
import tomllib
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import ValidationError
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict

from sierra.errors import Invalid
from sierra.i18n import _

SETTINGS_FILE = "sierra.toml"


class Settings(BaseSettings):
    """One section of the file, declared beside the code that it governs.

    `deadline` under `[query]` is overridden by `SIERRA_QUERY_DEADLINE`.
    """

    model_config = SettingsConfigDict(extra="forbid", frozen=True)
    section: ClassVar[str]

    @classmethod
    def load(cls, folder: Path) -> Self:
        try:
            return cls(_env_prefix=f"SIERRA_{cls.section.upper()}_", **_read(folder).get(cls.section, {}))
        except ValidationError as error:
            faults = {f"{cls.section}.{fault['loc'][0]}": fault["msg"] for fault in error.errors()}
            raise Invalid(fields=faults) from None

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


def check_settings(folder: Path) -> None:
    """Refuse a misspelt section or a bad value now, not when it is first needed."""
    sections = _imported_sections()
    if not _read(folder).keys() <= sections.keys():
        sections = all_sections()
    for name in _read(folder).keys() - sections.keys():
        known = ", ".join(sorted(sections))
        raise Invalid(fields={f"[{name}]": _("This must be one of: %(expected)s.", expected=known)})
    for section in sections.values():
        section.load(folder)


def all_sections() -> dict[str, type[Settings]]:
    """Slow: sections are declared beside their code, so all of it has to be imported."""
    for module in pkgutil.walk_packages([str(Path(__file__).parent)], "sierra."):
        import_module(module.name)
    return _imported_sections()


def _imported_sections() -> dict[str, type[Settings]]:
    return {section.section: section for section in Settings.__subclasses__()}


def _read(folder: Path) -> dict[str, Any]:
    path = folder / SETTINGS_FILE
    try:
        sections = tomllib.loads(path.read_text("utf-8-sig"))
    except FileNotFoundError:
        return {}
    except ValueError as error:
        raise Invalid(_("%(file)s cannot be read: %(reason)s", file=path, reason=error)) from None
    for name, section in sections.items():
        if not isinstance(section, dict):
            raise Invalid(_("In %(file)s, “%(name)s” must stand under a [section].", file=path, name=name))
    return sections
