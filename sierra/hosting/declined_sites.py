"""Ends the stay of a site that an invitation made, and that its network then did not admit."""

from datetime import timedelta
from pathlib import Path

from sierra.federation.networks.memberships import MembershipState, find_membership
from sierra.hosting.tenancy import Tenancy
from sierra.storage.store import Store

NOTICE = timedelta(days=7)
"""Time to be invited again, or to move out."""


def reviewed(tenancy: Tenancy, store: Store) -> Tenancy:
    """Return the tenancy as the convenor's answer leaves it. To withdraw the request counts as a refusal."""
    if not tenancy.applied_to:
        return tenancy
    membership = find_membership(store, tenancy.applied_to)
    if membership and membership.active:
        return tenancy.model_copy(update={"applied_to": None, "ends": None})
    if tenancy.ends or (membership and membership.state is MembershipState.JOINING):
        return tenancy
    return tenancy.model_copy(update={"ends": store.clock() + NOTICE})


def set_aside(folder: Path, tenancy: Tenancy) -> Path:
    """Hide a closed site's folder from the host, and return its new path. Only the operator deletes it.

    If the operator gives the folder its name back, the site stays for good.
    """
    hidden = folder.rename(folder.with_name(f".declined-{folder.name}"))
    tenancy.model_copy(update={"applied_to": None, "ends": None}).save(hidden)
    return hidden
