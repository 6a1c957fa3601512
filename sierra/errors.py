"""Every error that a user can be shown. Entry points turn these into pages, problems or exit codes."""

from collections.abc import Mapping

from sierra.i18n import labelled


class SierraError(Exception):
    """The base of every error that a user can be shown.

    Its message is translated already, and names the cause.
    """

    status = 500

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.message = message


class Invalid(SierraError):
    """Bad input. `fields` says what is wrong with each field at fault."""

    status = 422

    def __init__(self, message: str = "", fields: Mapping[str, str] | None = None) -> None:
        self.fields = dict(fields or {})
        super().__init__(message or " ".join(labelled(name, text) for name, text in self.fields.items()))


class Unauthenticated(SierraError):
    status = 401


class Forbidden(SierraError):
    status = 403


class NotFound(SierraError):
    """Missing, or outside the caller's audience: the two must look the same."""

    status = 404


class Conflict(SierraError):
    """Well formed, but not possible now: a shortfall, or a step out of turn."""

    status = 409


class Gone(SierraError):
    status = 410

    def __init__(self, message: str, labels: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.labels = labels or {}
        """What the record's fields are called, to list the answers of a form that came too late."""


class PreconditionFailed(SierraError):
    """A program's `If-Match` names a version that has been replaced."""

    status = 412


class TooLarge(SierraError):
    status = 413


class TooFast(SierraError):
    status = 429

    def __init__(self, message: str, retry_after: int) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class Unavailable(SierraError):
    status = 503


class DiskFull(SierraError):
    status = 507
