"""Links to relays as a served site runs them, with calls that the relay holds."""

import asyncio
from contextlib import contextmanager

from sierra.federation.networks.known_relays import relays_of
from sierra.federation.networks.member_subscriptions import set_muted
from sierra.federation.networks.memberships import set_mirrored
from sierra.federation.relaying.parcels import all_progress
from tests.support.network import link, names_at
from tests.support.relays import add_resource, as_member, invitation, laptop


@contextmanager
def running(network, site):
    """Gives a function that lets the site's links run until a condition holds."""

    async def start():
        return asyncio.create_task(site.poller.networks.run())

    async def until(condition):
        # Far less than a call is held for.
        async with asyncio.timeout(20):
            while not condition():
                await asyncio.sleep(0.02)

    task = network.run(start())
    try:
        yield lambda condition: network.run(until(condition))
    finally:
        task.cancel()
        network.run(asyncio.wait([task]))


def test_a_relay_is_in_contact_from_its_first_reply(network, county):
    church = laptop(network, "Church", invitation(county[0]))
    assert relays_of(church.store)[0].last_contact is None
    with running(network, church) as run_until:
        run_until(lambda: relays_of(church.store)[0].last_contact)


def test_a_members_records_come_back_as_soon_as_it_is_no_longer_muted(network, county):
    _council, merchant, scouts = county
    add_resource(merchant)
    with scouts.store.write("ann") as tx:
        set_muted(tx, link(scouts, merchant), True)
    network.settle()
    with running(network, scouts) as run_until:
        network.run(asyncio.sleep(0.5))
        assert names_at(scouts, merchant) == []
        with scouts.store.write("ann") as tx:
            set_muted(tx, link(scouts, merchant), False)
        run_until(lambda: names_at(scouts, merchant) == ["Pump"])


def test_a_relay_learns_at_once_that_a_mirror_has_ended(network, county):
    council, merchant, _scouts = county
    with running(network, council) as run_until, running(network, merchant):
        network.run(asyncio.sleep(0.5))
        assert all_progress(council.store)[merchant.uri].mirror
        as_member(merchant, set_mirrored, False)
        run_until(lambda: not all_progress(council.store)[merchant.uri].mirror)
