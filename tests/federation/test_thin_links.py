"""The short wording of a poll, long holds with their reminders, and data saving."""

import asyncio
from datetime import UTC, datetime

import httpx
import pytest

from sierra.federation import poller
from sierra.federation.metering import set_metered
from sierra.federation.protocol_features import THIN, features_of, note_features
from sierra.federation.publishing import publisher
from sierra.federation.wire.feed_query import recognise
from tests.support.network import answer_as, at_work, link, names_at, publish_raw, query_of, until
from tests.support.relays import county_network
from tests.support.storage import add


def save_data(site, metered=True):
    with site.store.write("ann") as tx:
        set_metered(tx, metered)


def wordings(network):
    """Return a list that gains each poll's wording and status."""
    polls = []

    def note(request, response):
        query = recognise(query_of(request) or request.content.decode())
        polls.append(("short" if query.short else "long", response.status_code))
        return response

    network.meddle = note
    return polls


def holds_at(network, site, cut=False):
    """Return a list that gains the hold of each poll of a site. With `cut`, the first held one is lost."""
    holds = []

    async def serve(request):
        if (wait := request.headers["prefer"]) != "wait=0":
            holds.append(wait)
            if cut and len(holds) == 1:
                await asyncio.Event().wait()
        return await answer_as(site, request)

    network.servers[site.uri] = serve
    return holds


def test_a_few_changes_come_by_the_short_wording_and_many_by_the_long(network, pair):
    aston, bham = pair
    polls = wordings(network)
    add(aston.store, "Pump")
    network.poll(bham)
    for number in range(40):
        add(aston.store, f"Hose {number}")
    network.poll(bham)
    assert polls == [("short", 200), ("short", 200), ("long", 200)]
    assert len(names_at(bham, aston)) == 41


def test_a_record_too_large_for_the_short_wording_comes_by_the_long_one_that_once(network, pair):
    aston, bham = pair
    uri = f"{aston.uri}note/long"
    publish_raw(aston, uri, f'<{uri}> <http://example.org/text> "{"x" * 300_000}" .\n')
    polls = wordings(network)
    network.poll(bham)
    network.poll(bham)
    assert polls == [("short", 413), ("long", 200), ("short", 304)]
    assert (link(bham, aston).error, link(bham, aston).cursor) == (None, aston.store.scopes.last_number())


def test_a_site_of_0_2_0_that_was_once_newer_is_still_followed(network, serve_releases):
    (old,) = serve_releases({"Fire Service": "0.2.0"})
    reader, statuses = network.create("Council", clock=lambda: datetime.now(UTC)), []

    def pass_on(request):
        url = f"{request.url}?{query_of(request)}".removesuffix("?")
        reply = httpx.request(
            request.method, url, headers=request.headers, content=request.content, trust_env=False
        )
        statuses.append((reply.status_code, "signature" in reply.headers))
        reply.headers.pop("content-encoding", None)
        return httpx.Response(reply.status_code, headers=reply.headers, content=reply.content)

    network.servers[old.url] = pass_on
    network.run(reader.poller.subscribe(old.url))
    note_features(reader.store, old.url, [THIN])
    old.post("resources", name="Pump")
    old.uri = old.url
    network.poll(reader)
    assert statuses[-2:] == [(200, False), (200, True)]
    assert (names_at(reader, old), link(reader, old).error, features_of(reader.store, old.url)) == (
        ["Pump"],
        None,
        (),
    )


@pytest.mark.parametrize(("metered", "hold"), [(None, "wait=90"), (0, "wait=420"), (1, "wait=420")])
def test_polls_are_held_for_long_if_either_end_saves_data(network, pair, metered, hold):
    aston, bham = pair
    if metered is not None:
        save_data(pair[metered])
    holds = holds_at(network, aston)

    async def watch():
        async with at_work(bham.poller.run):
            await until(lambda: holds)
            add(aston.store, "Pump")
            await until(lambda: names_at(bham, aston) == ["Pump"])

    network.run(watch())
    assert holds[0] == hold


def test_only_a_peer_is_granted_more_than_a_minute(network, pair, monkeypatch):
    aston, bham = pair
    stranger, granted, requested_hold = network.create("Crewe"), set(), publisher.requested_hold
    network.subscribe(stranger, aston)

    def note(*arguments):
        granted.add(seconds := requested_hold(*arguments))
        return seconds

    monkeypatch.setattr(publisher, "requested_hold", note)

    async def watch():
        async with at_work(bham.poller.run, stranger.poller.run):
            await until(lambda: aston.poller.held_polls == 2)

    network.run(watch())
    assert granted == {0, 60, 90}


def test_a_change_gets_past_a_held_poll_that_was_cut_in_silence(network, pair, monkeypatch):
    aston, bham = pair
    monkeypatch.setattr(poller, "_REMINDER_SECONDS", 0.05)
    holds = holds_at(network, aston, cut=True)

    async def watch():
        async with at_work(aston.poller.run, bham.poller.run):
            await until(lambda: holds and bham.poller.held_polls)
            add(aston.store, "Pump")
            await until(lambda: names_at(bham, aston) == ["Pump"] and len(holds) == 2)

    network.run(watch())
    assert holds == ["wait=90", "wait=45"]


def test_a_dead_link_shows_once_there_is_something_to_send(network, pair, monkeypatch):
    aston, bham = pair
    monkeypatch.setattr(poller, "_REMINDER_SECONDS", 0.05)

    async def watch():
        async with at_work(aston.poller.run):
            await until(lambda: bham.poller.held_polls)
            network.partition(aston)
            add(aston.store, "Pump")
            await until(lambda: link(aston, bham).error)

    network.run(watch())
    assert "cannot be reached" in link(aston, bham).error


def test_a_member_that_saves_data_pulses_rarely_and_is_not_taken_for_offline(network, clock):
    council, merchant, scouts = county_network(network)
    save_data(merchant)
    network.settle()
    pulses = {merchant: set(), scouts: set()}
    for _step in range(8):
        clock.advance(minutes=4)
        network.settle()
        assert link(council, merchant).error is None
        for member, times in pulses.items():
            times.add(link(council, member).in_step_at)
    assert (len(pulses[merchant]), len(pulses[scouts])) == (3, 8)
    network.stop(merchant)
    clock.advance(minutes=34)
    network.settle()
    assert "No recent news" in link(council, merchant).error


def test_a_members_call_to_its_relay_is_held_for_long_from_when_it_saves_data(network):
    council, merchant, _scouts = county_network(network)
    calls = []
    network.servers[council.uri] = lambda request: (
        calls.append(request.content) or answer_as(council, request)
    )

    async def watch():
        async with at_work(merchant.poller.networks.run):
            await until(lambda: any(b'"wait":90' in call for call in calls))
            assert not any(b'"wait":420' in call for call in calls)
            save_data(merchant)
            await until(lambda: any(b'"wait":420' in call for call in calls))

    network.run(watch())
    assert list(merchant.poller.traffic.by_peer(1)) == [council.uri]
