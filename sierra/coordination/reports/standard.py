"""Who works in which sector, and how many organisations work in each sector of each area."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache

from sierra.coordination.atlas import Area
from sierra.coordination.directory import Directory
from sierra.coordination.glossary import Entry
from sierra.coordination.reports.criteria import Criteria
from sierra.coordination.reports.work import work
from sierra.coordination.roster import Actor
from sierra.records.words import fold


@dataclass(frozen=True)
class Grouping:
    level: int = 1
    clusters: bool = False
    """Count local sectors under the standard clusters that they map to."""

    def areas(self, directory: Directory) -> Callable[[str | None], Area | None]:
        """A place counts in the area of this level around it, or else in the nearest wider one."""

        @cache
        def area_for(uri: str | None) -> Area | None:
            place = directory.atlas.get(uri)
            around = list(place.lineage()) if place else []
            return next((area for area in around if area.level <= self.level), around[-1] if around else None)

        return area_for

    def sectors(self, directory: Directory) -> Callable[[str | None], Entry | None]:
        return cache(directory.glossary.cluster if self.clusters else directory.glossary.get)


@dataclass(slots=True)
class Tally:
    organisations: set[Actor] = field(default_factory=set)
    activities: set[str] = field(default_factory=set)

    def add(self, other: "Tally") -> None:
        self.organisations |= other.organisations
        self.activities |= other.activities

    @property
    def names(self) -> list[str]:
        return sorted((actor.short for actor in self.organisations), key=fold)


@dataclass(frozen=True)
class Coverage:
    """None stands for a sector or an area that was not stated."""

    areas: list[Area | None]
    sectors: list[Entry | None]
    cells: dict[tuple[Area | None, Entry | None], Tally]
    by_area: dict[Area | None, Tally]
    by_sector: dict[Entry | None, Tally]
    total: Tally

    @property
    def busiest_sectors(self) -> list[tuple[Entry | None, Tally]]:
        return sorted(
            ((each, self.by_sector[each]) for each in self.sectors),
            key=lambda pair: -len(pair[1].organisations),
        )

    @property
    def most(self) -> int:
        return max((len(cell.organisations) for cell in self.cells.values()), default=0)


def coverage(directory: Directory, criteria: Criteria, grouping: Grouping) -> Coverage:
    area_for, sector_for, actors = (
        grouping.areas(directory),
        grouping.sectors(directory),
        directory.roster.by_uri,
    )
    cells: dict[tuple[Area | None, Entry | None], Tally] = defaultdict(Tally)
    for each in work(directory, criteria):
        cell = cells[area_for(each.place), sector_for(each.sector)]
        cell.organisations.update(filter(None, map(actors.get, each.organisations)))
        cell.activities.update(each.activities)
    by_area: dict[Area | None, Tally] = defaultdict(Tally)
    by_sector: dict[Entry | None, Tally] = defaultdict(Tally)
    total = Tally()
    for (area, sector), cell in cells.items():
        by_area[area].add(cell)
        by_sector[sector].add(cell)
    for tally in by_sector.values():
        total.add(tally)
    return Coverage(
        in_order(by_area), _sectors_in_order(by_sector), dict(cells), dict(by_area), dict(by_sector), total
    )


@dataclass(slots=True)
class Presence:
    """One organisation's work in one sector."""

    sector: Entry | None
    organisation: Actor | None
    areas: set[Area | None] = field(default_factory=set)
    activities: set[str] = field(default_factory=set)

    @property
    def area_names(self) -> list[str]:
        return sorted((area.name for area in self.areas if area), key=fold)


def who_by_sector(directory: Directory, criteria: Criteria, grouping: Grouping) -> list[Presence]:
    area_for, sector_for, actors = (
        grouping.areas(directory),
        grouping.sectors(directory),
        directory.roster.by_uri,
    )
    found: dict[Entry | None, dict[Actor | None, Presence]] = defaultdict(dict)
    for each in work(directory, criteria):
        area, sector = area_for(each.place), sector_for(each.sector)
        in_sector = found[sector]
        for activity, actor in zip(each.activities, map(actors.get, each.organisations), strict=True):
            presence = in_sector.get(actor) or in_sector.setdefault(actor, Presence(sector, actor))
            presence.areas.add(area)
            presence.activities.add(activity)
    in_roster = [*directory.roster.actors, None]
    return [
        found[sector][actor]
        for sector in _sectors_in_order(found)
        for actor in in_roster
        if actor in found[sector]
    ]


def in_order(areas: Iterable[Area | None]) -> list[Area | None]:
    return sorted(areas, key=lambda area: (area is None, area.sort_key if area else []))


def _sectors_in_order(sectors: Iterable[Entry | None]) -> list[Entry | None]:
    return sorted(sectors, key=lambda sector: (sector is None, fold(sector.name) if sector else ""))
