import asyncio

import pytest

from sierra.features import open_site
from sierra.stock.models import Resource
from sierra.storage import background_tasks, graph
from tests.support.storage import NAMES, add


def test_a_running_site_follows_and_tidies_its_graph_by_itself(site, store, monkeypatch):
    monkeypatch.setattr(graph, "COMPACT_AFTER_CHANGES", 1)

    async def serve():
        async with site.running(), asyncio.timeout(60):
            add(store, "Pump")
            while not (site.folder / "graph/tidied-at").exists():
                await asyncio.sleep(0.02)

    asyncio.run(serve())
    assert (site.graph.position, site.graph.needs_compaction) == (1, False)
    assert site.check() == []


def test_a_resting_graph_stays_closed_until_there_is_work_for_it(site, store):
    add(store, "Pump")
    site.graph.follow()
    site.graph.rest()
    site.graph.follow()
    assert not site.graph.is_open
    add(store, "Boat")
    site.graph.follow()
    assert (site.graph.is_open, site.graph.position) == (True, 2)
    site.graph.rest()
    assert site.check() == []


def test_a_commands_write_is_announced_even_if_it_came_while_nobody_was_watching(site, store):
    async def watch():
        for _write in range(2):
            seen = store.changed.count
            with open_site(site.folder) as command:
                add(command.store, "Pump")
            if not watching:
                watching.append(asyncio.create_task(background_tasks.watch_commands(store, site.graph)))
            assert await store.changed.wait(seen, 10)

    watching = []
    asyncio.run(watch())


def test_a_query_sees_every_acknowledged_write_however_far_behind_the_graph_is(site, store, ask):
    pump = add(store, "Pump", latitude=52, longitude=-1)
    assert ask(NAMES) == ["Pump"]
    with store.write("ann") as tx:
        tx.put(pump.changed(name="Big pump"))
        tx.put(pump.changed(name="Small pump", latitude=None, longitude=None))
    assert site.graph.position == 1
    assert ask(NAMES) == ["Small pump"]
    assert site.check() == []


def test_a_shutdown_cuts_a_long_catching_up_short_and_the_next_start_finishes_it(site, store):
    with store.write("ann") as tx:
        for number in range(1000):
            tx.add(Resource(name=f"Pump {number}"))
    with open_site(site.folder) as stopping:
        stopping.release_held_requests()
        with pytest.raises(RuntimeError, match="stopping"):
            stopping.graph.catch_up()
    assert len(site.graph.oxigraph) > 1000
    assert site.check() == []


def test_a_graph_store_that_cannot_be_opened_is_rebuilt(site, store, ask):
    add(store, "Pump")
    with open_site(site.folder) as earlier:
        earlier.graph.catch_up()
    (site.folder / "graph" / "CURRENT").write_text("nonsense")
    assert ask(NAMES) == ["Pump"]
