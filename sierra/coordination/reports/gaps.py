"""Areas with needs or requests, and nobody working there."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date

from sierra.coordination.atlas import Area
from sierra.coordination.directory import Directory
from sierra.coordination.glossary import Entry
from sierra.coordination.reports.criteria import Criteria, narrowed
from sierra.coordination.reports.standard import Grouping
from sierra.coordination.reports.work import work
from sierra.coordination.roster import Actor
from sierra.coordination.situation import Need
from sierra.records.words import fold


@dataclass(frozen=True)
class Demand:
    """A need, or a request that is still unmet."""

    uri: str
    name: str
    place: str
    sector: str | None = None
    people: int | None = None


@dataclass
class Gap:
    area: Area
    sector: Entry | None
    """None where nobody works in any sector."""
    demands: list[Demand] = field(default_factory=list)
    nearby: list[str] = field(default_factory=list)
    """Who reports such work only for a wider area, and so may be able to say more."""

    @property
    def people(self) -> int | None:
        """The largest figure, since several needs are often those of the same people."""
        return max((demand.people for demand in self.demands if demand.people is not None), default=None)


def gaps(
    directory: Directory, criteria: Criteria, grouping: Grouping, today: date, requests: Iterable[Demand] = ()
) -> list[Gap]:
    """A need is met by work under way in its cluster, a request by any. The most people come first."""
    area_for, sector_for = grouping.areas(directory), grouping.sectors(directory)
    inside, exactly_at = _workers(directory, criteria, today)
    within = directory.atlas.get(criteria.place)
    found: dict[tuple[Area, Entry | None], Gap] = {}
    for demand in (*_needs(directory, criteria), *(() if criteria.sector else requests)):
        area, place = area_for(demand.place), directory.atlas.get(demand.place)
        if not area or not place or (within and within not in place.lineage()):
            continue
        cluster = directory.glossary.cluster(demand.sector)
        if (area, cluster) in inside:
            continue
        sector = sector_for(demand.sector)
        wider = {actor.short for around in area.lineage() for actor in exactly_at.get((around, cluster), ())}
        found.setdefault((area, sector), Gap(area, sector, nearby=sorted(wider, key=fold))).demands.append(
            demand
        )
    return sorted(found.values(), key=lambda gap: (-(gap.people or 0), gap.area.sort_key))


Key = tuple[Area, Entry | None]


def _workers(directory: Directory, criteria: Criteria, today: date) -> tuple[set[Key], dict[Key, set[Actor]]]:
    """Where anybody works, and who reported work for just that area. None stands for any cluster."""
    exactly_at: dict[Key, set[Actor]] = defaultdict(set)
    cluster_for = Grouping(clusters=True).sectors(directory)
    for each in work(directory, Criteria(own=criteria.own), under_way_on=today):
        if area := directory.atlas.get(each.place):
            actors = set(filter(None, map(directory.roster.by_uri.get, each.organisations)))
            exactly_at[area, None] |= actors
            exactly_at[area, cluster_for(each.sector)] |= actors
    return {(around, cluster) for area, cluster in exactly_at for around in area.lineage()}, exactly_at


def _needs(directory: Directory, criteria: Criteria) -> Iterator[Demand]:
    for need in narrowed(directory, Need, replace(criteria, text="")):
        if need.place and not need.met:
            yield Demand(need.uri, need.name, need.place, need.sector, need.people)
