"""The ways in which a link fails. Each message ends up on that peer's row, and nowhere else."""

from sierra.errors import SierraError
from sierra.i18n import _


class LinkError(SierraError):
    """A call to a peer failed, or its reply cannot be used."""

    status = 502

    def __init__(self, message: str, answered: int = 0) -> None:
        super().__init__(message)
        self.answered = answered
        """The status of the reply, if one came."""


class ReplyTooLarge(LinkError):
    """The reply was too large, or cut short. Asking for less may work."""


class ReplyTooSlow(ReplyTooLarge):
    """The reply did not come in time.

    Asking for less may work, but the wait has been long enough to report first.
    """


class PeerBusy(LinkError):
    """The peer, or a proxy before it, has asked not to be called for this many seconds."""

    def __init__(self, message: str, seconds: int) -> None:
        super().__init__(message)
        self.seconds = seconds


class CredentialsWanted(LinkError):
    """The server asks for a password or token, or refuses the one that it was sent."""


class WaitEnded(Exception):
    """We gave up a held call, to make a new one at once."""

    def __init__(self, reply_lost: bool) -> None:
        self.reply_lost = reply_lost
        """The peer has answered it, and the reply never came."""


class SubscriptionChanged(Exception):
    """The subscription changed while a poll was under way, so its reply is dropped."""


def malformed_reply(detail: object) -> LinkError:
    return LinkError(_("Its reply makes no sense: %(detail)s", detail=printable(str(detail))), answered=200)


def unexplained_key_error() -> LinkError:
    return LinkError(
        _(
            "Its key has changed with no explanation. Nothing is exchanged until an administrator has checked it."
        )
    )


def printable(text: str, limit: int = 300) -> str:
    """Return a peer's words as one short line that SQLite, a log and a terminal can all take."""
    return " ".join("".join(c if c.isprintable() else " " for c in text[:limit]).split())
