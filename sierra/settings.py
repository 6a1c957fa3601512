"""Operator settings, from `sierra.toml` in the site's folder and from the environment."""

import tomllib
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
