"""Whether an invitation can offer a hosted site. Only a host knows, so it answers through a hook."""

from collections.abc import Callable

from sierra.federation.networks.invitations import InvitationLink
from sierra.hooks import Hook
from sierra.web.caller import Caller

CAN_HOST: Hook[Callable[[Caller], bool]] = Hook()


def can_host(caller: Caller) -> bool:
    """Return whether this site's invitations can offer a site at its host."""
    return any(answer(caller) for answer in caller.hooks(CAN_HOST))


def offers_hosting(caller: Caller, link: InvitationLink) -> bool:
    return link.ticket.hosting and link.ticket.convenor.site == caller.store.uri and can_host(caller)
