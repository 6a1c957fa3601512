"""The health check, and the state of a site for Prometheus."""

import math
import shutil
from collections.abc import Iterator
from dataclasses import dataclass

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from starlette.responses import PlainTextResponse, Response

from sierra.federation.peers import all_peers
from sierra.storage.backups.off_disk_copy import off_disk_copy_age
from sierra.storage.damage import damage_notice, what_to_do
from sierra.web.access import Anyone, SignedIn
from sierra.web.caller import Caller
from sierra.web.routing import PageRouter

router = PageRouter()


@router.get("/metrics")
def metrics(caller: SignedIn) -> Response:
    """Return the metrics.

    A viewer's token is enough, so that the monitoring system holds nothing that can write.
    """
    text = generate_latest(caller.state.metrics.registry) + generate_latest(_Gauges(caller))
    return Response(text, media_type=CONTENT_TYPE_LATEST)


@dataclass
class _Gauges:
    caller: Caller

    def collect(self) -> Iterator[Metric]:
        site, store = self.caller.site, self.caller.store
        behind = max(store.journal.position - site.graph.position, 0)
        free = shutil.disk_usage(site.folder).free
        yield GaugeMetricFamily("sierra_graph_lag_changes", "Changes that the graph has yet to take.", behind)
        yield GaugeMetricFamily("sierra_disk_free_bytes", "Space left for the site's folder.", free)
        age = off_disk_copy_age(store)
        yield GaugeMetricFamily(
            "sierra_off_disk_copy_age_seconds",
            "The age of the newest copy off the site's disk.",
            math.inf if age is None else age.total_seconds(),
        )
        yield GaugeMetricFamily("sierra_database_damaged", "1 once damage has been found.", site.damage.found)
        records = GaugeMetricFamily("sierra_records", "Records in force.", labels=("kind", "origin"))
        for name, kind in store.catalogue.kinds.items():
            every = store.select(kind, self.caller.viewer)
            own = every.own().count()
            records.add_metric((name, "own"), own)
            records.add_metric((name, "peers"), every.count() - own)
        yield records
        held = store.changed.waiting + site.poller.held_polls
        yield GaugeMetricFamily("sierra_held_polls", "Polls waiting for a change.", held)
        yield from self._peers()

    def _peers(self) -> Iterator[Metric]:
        up = GaugeMetricFamily("sierra_peer_up", "1 if the last poll of a peer worked.", labels=("peer",))
        lag = GaugeMetricFamily(
            "sierra_peer_lag_changes", "A peer's changes not yet copied.", labels=("peer",)
        )
        for peer in all_peers(self.caller.store):
            up.add_metric((peer.uri,), peer.reachable)
            lag.add_metric((peer.uri,), peer.lag)
        yield from (up, lag)


@router.get("/healthz")
async def health(caller: Anyone) -> Response:
    """Answer “ok” unless damage has been found. Every request reads the site's profile, so that can be read."""
    if caller.site.damage.found:
        return PlainTextResponse(f"{damage_notice()} {what_to_do()}\n", 503)
    return PlainTextResponse("ok\n")
