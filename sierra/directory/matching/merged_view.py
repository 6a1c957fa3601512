"""One viewer's merged view of all sites' places, organisations and terms, cached until they change."""

import hashlib
import json
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from sierra.directory.matching.equivalence_groups import MatchGroups
from sierra.directory.matching.organisation_index import OrganisationIndex
from sierra.directory.matching.place_index import PlaceIndex, PlaceRow
from sierra.directory.matching.term_index import TermIndex
from sierra.directory.models.activities import Activity
from sierra.directory.models.emergencies_and_needs import Emergency
from sierra.directory.models.local_terms import Term, Verdict
from sierra.directory.models.organisations import Organisation
from sierra.directory.models.places import Place
from sierra.federation.organisation_names import party_name
from sierra.records.audience import Viewer
from sierra.records.model import Model
from sierra.storage.parts import Change, Index
from sierra.storage.store import Store

T = TypeVar("T")
M = TypeVar("M", bound=Model)

_PLACE_COLUMNS = ", ".join(f"'$.{name}'" for name in PlaceRow._fields)

_caches: WeakKeyDictionary[Store, dict[tuple[str, Viewer], tuple[object, Any]]] = WeakKeyDictionary()


def _stamp(store: Store, change: Change) -> None:
    """Update the digest of a kind's records, which tells the caches that they are stale."""
    toggled = 0
    for model in filter(None, (change.before, change.after)):
        toggled ^= int.from_bytes(hashlib.blake2b(model.model_dump_json().encode(), digest_size=7).digest())
    store.database.execute(
        "INSERT INTO directory_stamps VALUES (?1, ?2) ON CONFLICT DO UPDATE SET stamp = (stamp | ?2) - (stamp & ?2)",
        change.model.kind.name,
        toggled,
    )
    if not change.after:
        store.database.execute("DELETE FROM directory_stamps WHERE stamp = 0")


# A digest and not a counter, so that it holds through a rollback and across processes.
STAMPS = Index(
    {
        "directory_stamps": "CREATE TABLE directory_stamps (kind TEXT PRIMARY KEY, stamp INTEGER) WITHOUT ROWID"
    },
    (Place, Organisation, Activity, Term, Verdict),
    _stamp,
    revision=2,
)


class Directory:
    """The directory as one viewer sees it, with the records of each real thing merged.

    It is cheap to make. Make a new one after a write.
    """

    def __init__(self, store: Store, viewer: Viewer) -> None:
        self.store = store
        self.viewer = viewer
        self.searches: dict[str, list[str]] = {}
        """What each text names. One search asks that for every kind in turn."""
        self._names: dict[str, str | None] = {}

    @cached_property
    def place_index(self) -> PlaceIndex:
        return self.cached("place_index", [Place], Directory._build_place_index)

    @cached_property
    def organisation_index(self) -> OrganisationIndex:
        return self.cached("organisation_index", [Organisation], Directory._build_organisation_index)

    @cached_property
    def term_index(self) -> TermIndex:
        return self.cached("term_index", [Term], lambda directory: TermIndex(directory._ours_first(Term)))

    def name_of(self, uri: str | None) -> str | None:
        """Return the name of a term or a record of any kind, or None if it is unknown or out of view."""
        if not uri:
            return None
        if found := self.term_index.get(uri) or self.organisation_index.get(uri) or self.place_index.get(uri):
            return found.name
        if uri not in self._names:
            record = self.store.find(Model, uri, self.viewer)
            self._names[uri] = record.label() if record else None
        return self._names[uri]

    def site_name(self, site: str) -> str:
        if site not in self._names:
            self._names[site] = party_name(self.store, site)
        return self._names[site] or site

    def equivalent_uris(self, uri: str) -> list[str]:
        """Return the URIs under which any site knows the same thing.

        A place includes those inside it, and a sector those that map to it.
        """
        if area := self.place_index.get(uri):
            return [each for inner in area.inside() for each in inner.uris]
        if entry := self.term_index.get(uri):
            sectors = self.term_index.entries("sector") if entry.vocabulary == "sector" else []
            narrower = [
                s
                for s in sectors
                if entry in (self.term_index.get(s.broader_uri), self.term_index.cluster(s.uri))
            ]
            return [each for term in (entry, *narrower) for each in term.uris]
        if actor := self.organisation_index.get(uri):
            return actor.uris
        if isinstance(emergency := self.store.find(Model, uri, self.viewer), Emergency):
            return [
                other.uri for other in self.store.select(Emergency, self.viewer) if emergency.is_also(other)
            ]
        return [uri]

    def cached(self, name: str, kinds: Iterable[type[Model]], build: Callable[["Directory"], T]) -> T:
        """Return what `build` gives for this viewer, cached until a record of these kinds or a verdict changes."""
        database, cache = self.store.database, _caches.setdefault(self.store, {})
        with database.snapshot():
            stamps = dict(map(tuple, database.rows("SELECT kind, stamp FROM directory_stamps")))
            stamp = [stamps.get(Verdict.kind.name), *(stamps.get(kind.kind.name) for kind in kinds)]
            found = cache.get((name, self.viewer))
            if not found or found[0] != stamp:
                # From a new directory, since this one's indexes may be older than the stamp.
                found = cache[name, self.viewer] = stamp, build(Directory(self.store, self.viewer))
        result: T = found[1]
        return result

    def _ours_first(self, kind: type[M]) -> list[M]:
        records = self.store.select(kind, self.viewer)
        return sorted(records, key=lambda record: (record.site != self.store.uri, record.uri))

    def _build_place_index(self) -> PlaceIndex:
        clause, values = self.store.select(Place, self.viewer).clause()
        found = self.store.database.execute(
            f"SELECT json_extract(r.data, {_PLACE_COLUMNS}) {clause}", *values
        )
        rows = list(map(PlaceRow._make, json.loads(f"[{','.join(row[0] for row in found)}]")))
        rows.sort(key=lambda row: (row.site != self.store.uri, row.uri))
        return PlaceIndex(rows, self.groups({row.uri: row.site for row in rows}))

    def _build_organisation_index(self) -> OrganisationIndex:
        records = self._ours_first(Organisation)
        return OrganisationIndex(records, self.groups({record.uri: record.site for record in records}))

    def groups(self, sites: dict[str, str]) -> MatchGroups:
        """Group the records in `sites` by the verdicts on them.

        A peer's verdict counts only between its own records.
        """
        verdicts = [
            verdict
            for verdict in self._ours_first(Verdict)
            if verdict.site == self.store.uri
            or sites.get(verdict.one) == sites.get(verdict.other) == verdict.site
        ]
        same, different = (
            [(v.one, v.other) for v in verdicts if v.same is wanted] for wanted in (True, False)
        )
        return MatchGroups(sites, same, different)
