"""Marks the members whose parcels have stopped coming. A relay can withhold, but it cannot hide that it does."""

from collections.abc import Collection
from datetime import timedelta

from sierra.federation.metering import is_metered
from sierra.federation.networks.member_subscriptions import is_muted
from sierra.federation.networks.memberships import all_memberships
from sierra.federation.peers import all_peers, find_peer, update_peer
from sierra.federation.relaying.parcels import progress_with, pulse_period
from sierra.federation.settings import METERED_HOLD_SECONDS
from sierra.i18n import _, speaking
from sierra.storage.store import Store

# For a held call to end, and for the two clocks to differ a little.
_ALLOWANCE = timedelta(minutes=3)


def note_stale_members(store: Store, heard: Collection[str] | None = None) -> None:
    """Put an error on the row of each member that has missed two pulses.

    Given the members that have just been `heard`, look only at those, and clear the error of each that is fresh.
    """
    rosters = [each.roster for each in all_memberships(store) if each.active]
    # Pulses wait at the relay until our own held call ends.
    allowance = _ALLOWANCE + timedelta(seconds=METERED_HOLD_SECONDS if is_metered(store) else 0)
    peers = all_peers(store) if heard is None else filter(None, (find_peer(store, uri) for uri in heard))
    for peer in peers:
        if peer.direct or peer.strange_key:
            continue
        metered = progress_with(store, peer.uri).metered
        period = max((pulse_period(roster, metered) for roster in rosters), default=timedelta())
        since = store.clock() - 2 * period - allowance
        latest = peer.in_step_at or peer.last_poll
        if latest and latest < since and not peer.error:
            with speaking(store.profile.language):
                error = _(
                    "No recent news of it has come through the network. It may be switched off or offline."
                )
            update_peer(store, peer.uri, error=error)
        elif (
            heard
            and peer.error
            and peer.in_step_at
            and peer.in_step_at >= since
            and not is_muted(store, peer.uri)
        ):
            update_peer(store, peer.uri, error=None)
