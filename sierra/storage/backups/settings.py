"""The settings for backups."""

from pathlib import Path

from pydantic import Field, SecretStr, field_validator

from sierra.i18n import _
from sierra.settings_loader import Settings

_LEAST_PASSPHRASE_LENGTH = 12


def checked_passphrase(passphrase: str) -> str:
    """Return a passphrase, or raise ValueError if it is too short to encrypt with."""
    if len(passphrase) < _LEAST_PASSPHRASE_LENGTH:
        raise ValueError(
            _("A passphrase needs at least %(least)s characters.", least=_LEAST_PASSPHRASE_LENGTH)
        )
    return passphrase


class BackupSettings(Settings):
    section = "backup"

    folder: Path = Field(
        Path("backups"),
        description="Where scheduled backups go, relative to the site's folder. Prefer another disk.",
    )
    every_hours: float = Field(
        24, ge=0, le=10_000, description="Hours between scheduled backups. 0 makes none."
    )
    keep: int = Field(7, ge=1, description="How many scheduled backups are kept. Older ones are deleted.")
    passphrase: SecretStr | None = Field(
        None,
        description="Encrypts every backup. Keep a note of it away from this machine.",
    )
    warn_after_days: float = Field(
        7, ge=0, le=10_000, description="Days without a copy off this disk before a warning. 0 gives none."
    )
    litestream_config: Path | None = Field(
        None, description="Litestream's configuration file, if it keeps a replica off this disk."
    )

    @field_validator("passphrase")
    @classmethod
    def _long_enough(cls, passphrase: SecretStr | None) -> SecretStr | None:
        return None if passphrase is None else SecretStr(checked_passphrase(passphrase.get_secret_value()))

    @property
    def secret(self) -> str | None:
        return self.passphrase.get_secret_value() if self.passphrase else None
