"""What one viewer knows of places, organisations and terms, worked out once and kept until they change."""

import hashlib
import json
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from sierra.coordination.atlas import Area, Atlas, PlaceRow
from sierra.coordination.glossary import Glossary
from sierra.coordination.local_terms import Term, Verdict
from sierra.coordination.names import name_key, pcode_key
from sierra.coordination.roster import Roster
from sierra.coordination.sameness import Groups
from sierra.coordination.situation import Emergency
from sierra.coordination.where import Place
from sierra.coordination.who import Organisation
from sierra.federation.peers import find_peer
from sierra.records.audience import Viewer
from sierra.records.model import Model
from sierra.records.words import fold
from sierra.storage.parts import Change, Index
from sierra.storage.store import Store

T = TypeVar("T")
M = TypeVar("M", bound=Model)

_PLACE_COLUMNS = ", ".join(f"'$.{name}'" for name in PlaceRow._fields)
_CANDIDATES = 200

_worked_out: WeakKeyDictionary[Store, dict[tuple[str, Viewer], tuple[object, Any]]] = WeakKeyDictionary()


def _stamp(store: Store, change: Change) -> None:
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
    (Place, Organisation, Term, Verdict),
    _stamp,
)


class Directory:
    """Cheap to make. Make a new one after a write."""

    def __init__(self, store: Store, viewer: Viewer) -> None:
        self.store = store
        self.viewer = viewer
        self.searches: dict[str, list[str]] = {}
        """What each text names. One search asks that for every kind in turn."""
        self._names: dict[str, str | None] = {}

    @cached_property
    def atlas(self) -> Atlas:
        return self._kept(Place, self._atlas)

    @cached_property
    def roster(self) -> Roster:
        def build() -> Roster:
            records = self._ours_first(Organisation)
            return Roster(records, self._groups({record.uri: record.site for record in records}))

        return self._kept(Organisation, build)

    @cached_property
    def glossary(self) -> Glossary:
        return self._kept(Term, lambda: Glossary(self._ours_first(Term)))

    def name_of(self, uri: str | None) -> str | None:
        """What to call a term or a record of any kind. None if it is unknown, or out of view."""
        if not uri:
            return None
        if found := self.glossary.get(uri) or self.roster.get(uri) or self.atlas.get(uri):
            return found.name
        if uri not in self._names:
            record = self.store.find(Model, uri, self.viewer)
            self._names[uri] = record.label() if record else None
        return self._names[uri]

    def site_name(self, site: str) -> str:
        if site not in self._names:
            peer = find_peer(self.store, site)
            self._names[site] = (
                self.store.profile.name if site == self.store.uri else getattr(peer, "name", None)
            )
        return self._names[site] or site

    def twins(self, uri: str) -> list[str]:
        """The URIs under which any site knows the same thing. For a place, also those inside it."""
        if area := self.atlas.get(uri):
            return [each for inner in area.inside() for each in inner.uris]
        if entry := self.glossary.get(uri):
            sectors = self.glossary.entries("sector") if entry.vocabulary == "sector" else []
            narrower = [
                s
                for s in sectors
                if entry in (self.glossary.get(s.broader_uri), self.glossary.cluster(s.uri))
            ]
            return [each for term in (entry, *narrower) for each in term.uris]
        if actor := self.roster.get(uri):
            return actor.uris
        if isinstance(emergency := self.store.find(Model, uri, self.viewer), Emergency):
            return [
                other.uri for other in self.store.select(Emergency, self.viewer) if emergency.is_also(other)
            ]
        return [uri]

    def _kept(self, kind: type[Model], build: Callable[[], T]) -> T:
        database, key = self.store.database, (kind.kind.name, self.viewer)
        kept = _worked_out.setdefault(self.store, {})
        with database.snapshot():
            rows = database.rows("SELECT stamp FROM directory_stamps WHERE kind IN (?, 'verdicts')", key[0])
            stamp = [row[0] for row in rows]
            found = kept.get(key)
            if not found or found[0] != stamp:
                found = kept[key] = stamp, build()
        result: T = found[1]
        return result

    def _ours_first(self, kind: type[M]) -> list[M]:
        records = self.store.select(kind, self.viewer)
        return sorted(records, key=lambda record: (record.site != self.store.uri, record.uri))

    def _atlas(self) -> Atlas:
        clause, values = self.store.select(Place, self.viewer).clause()
        found = self.store.database.execute(
            f"SELECT json_extract(r.data, {_PLACE_COLUMNS}) {clause}", *values
        )
        rows = list(map(PlaceRow._make, json.loads(f"[{','.join(row[0] for row in found)}]")))
        rows.sort(key=lambda row: (row.site != self.store.uri, row.uri))
        return Atlas(rows, self._groups({row.uri: row.site for row in rows}))

    def _groups(self, sites: dict[str, str]) -> Groups:
        """A peer's verdict counts only between two of its own records."""
        verdicts = [
            verdict
            for verdict in self._ours_first(Verdict)
            if verdict.site == self.store.uri
            or sites.get(verdict.one) == sites.get(verdict.other) == verdict.site
        ]
        same, different = (
            [(v.one, v.other) for v in verdicts if v.same is wanted] for wanted in (True, False)
        )
        return Groups(sites, same, different)


def find_places(store: Store, viewer: Viewer, text: str, limit: int = 10) -> list[Area]:
    """Places by name or P-code, exact matches first. `Bulen, Metekel` finds the Bulen that is in Metekel."""
    name, *around = [part.strip() for part in text.split(",")]
    if not name:
        return []
    places = store.select(Place, viewer)
    key, code = name_key(name), pcode_key(name)
    candidates = places.filter("r.sort_key = ?", fold(name)).page(_CANDIDATES)
    if any(map(str.isdigit, name)):
        candidates += (
            places.matching(code)
            .filter("length(json_extract(r.data, '$.pcode')) - ? IN (-1, 0)", len(code))
            .page(_CANDIDATES)
        )
    candidates += places.matching(text if around and not candidates else name).page(_CANDIDATES)
    if not candidates:
        return []
    atlas = Directory(store, viewer).atlas
    areas = dict.fromkeys(filter(None, (atlas.get(place.uri) for place in candidates)))
    wanted = {name_key(part) for part in around if part}

    def rank(area: Area) -> tuple[object, ...]:
        exact = key in area.name_keys or pcode_key(area.pcode or "") == code
        elsewhere = not wanted <= {name_key(each.name) for each in area.lineage()}
        return not exact, elsewhere, area.level, area.sort_key

    return sorted(areas, key=rank)[:limit]
