"""Whether an invitation can offer a hosted site. Only a host knows, so it answers through a hook."""

from collections.abc import Callable

from sierra.federation.networks.invitations import InvitationLink
from sierra.hooks import Hook
from sierra.web.caller import Caller

CAN_HOST: Hook[Callable[[Caller], bool]] = Hook()
SITE_MADE_WITH: Hook[Callable[[Caller, str], str | None]] = Hook()
"""Given the code of an invitation, returns the address of the one site that it made."""


def can_host(caller: Caller) -> bool:
    """Return whether this site's invitations can offer a site at its host."""
    return any(answer(caller) for answer in caller.hooks(CAN_HOST))


def site_made_with(caller: Caller, token: str) -> str | None:
    return next(filter(None, (answer(caller, token) for answer in caller.hooks(SITE_MADE_WITH))), None)


def offers_hosting(caller: Caller, link: InvitationLink) -> bool:
    return link.ticket.hosting and link.ticket.convenor.site == caller.store.uri and can_host(caller)
