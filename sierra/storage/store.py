"""The one way in to a site's records."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from sierra.clock import Clock
from sierra.errors import Forbidden, Gone, NotFound
from sierra.i18n import _
from sierra.records.audience import SITE_ITSELF, Viewer
from sierra.records.model import Model
from sierra.records.rdf_mapping import properties
from sierra.records.site_urls import MIRROR_FOLDER
from sierra.records.stored_record import State
from sierra.storage import schema
from sierra.storage.concurrency import Notifier
from sierra.storage.database import Database
from sierra.storage.indexer import Indexer
from sierra.storage.journal import SUPERSEDED, Journal, JournalEntry, entry_from
from sierra.storage.parts import Catalogue, Part
from sierra.storage.preferences import Preferences, Profile
from sierra.storage.record_query import Selection
from sierra.storage.scope_heads import Scopes, scope_from
from sierra.storage.transaction import Transaction

M = TypeVar("M", bound=Model)
T = TypeVar("T")

DATABASE_FILE = "site.sqlite"
_SIGNATURE_KEY = "derived-signature"
_LARGE_RECORD = 2000


def has_database(folder: Path) -> bool:
    """Return whether the folder holds a site's database. An empty file, as a failed start can leave, is none."""
    file = folder / DATABASE_FILE
    return file.is_file() and file.stat().st_size > 0


class Store:
    """Reads and writes a site's records. Opening one upgrades the folder if need be."""

    def __init__(self, folder: Path, parts: Sequence[Part], clock: Clock, disposable: bool = False) -> None:
        self.folder = folder
        self.clock = clock
        self.catalogue = Catalogue(parts)
        self._attached: dict[object, Any] = {}
        self._attaching = threading.RLock()
        self.commit_listeners: list[Callable[[], None]] = []
        """Called after each commit, before the writer is answered. They may read, and must be quick."""
        self.database = Database(folder / DATABASE_FILE, self._call_commit_listeners, disposable)
        version = schema.format_of(self.database)
        self.preferences = Preferences(self.database)
        self.uri = self.profile.uri
        self.journal = Journal(self.database)
        self.scopes = Scopes(self.database, self.uri)
        self.indexer = Indexer(self)
        # One operation looks a resource up several times, and a much-booked one is slow to read. Models are frozen.
        self._parse_large = lru_cache(maxsize=4)(self._parse)
        self.changed = Notifier()
        """Notified after each write of records, once the commit listeners have run."""
        self._upgrade(version)

    @staticmethod
    def create(folder: Path, profile: Profile) -> None:
        # It holds the site's key. SQLite gives its log the same permissions.
        (folder / DATABASE_FILE).touch(mode=0o600)
        database = Database(folder / DATABASE_FILE)
        with database.transaction():
            schema.migrate(database)
            schema.create(database, schema.DURABLE)
            Preferences(database).save(profile)
        database.close()

    def attached(self, make: Callable[["Store"], T]) -> T:
        """Return what `make` gives for this store. It is made once, and its `close` is called with the store's."""
        if make not in self._attached:
            with self._attaching:
                if make not in self._attached:
                    self._attached[make] = make(self)
        made: T = self._attached[make]
        return made

    def close(self) -> None:
        while self._attached:
            self._attached.popitem()[1].close()
        self.database.close()

    @property
    def profile(self) -> Profile:
        return self.preferences.load(Profile)

    @contextmanager
    def write(self, author: str, long: bool = False) -> Iterator[Transaction]:
        """Yield a transaction.

        On leaving the outermost block, all that was written is on disk; after an error, none of it.
        """
        with self.database.transaction(long):
            tx = Transaction(self, author)
            with tx.deferring():
                yield tx
        if not self.database.writing:
            self.changed.notify()

    def announce(self) -> None:
        """Tell listeners of records that were written some other way, as by another process."""
        self._call_commit_listeners()
        self.changed.notify()

    def _call_commit_listeners(self) -> None:
        for listener in self.commit_listeners:
            listener()

    def uri_of(self, kind: type[Model], slug: str) -> str:
        return f"{self.uri}{kind.kind.path}/{slug}"

    def is_own(self, uri: str) -> bool:
        """Return whether a URI is this site's to publish. Those of the sites that it mirrors start the same way."""
        return uri.startswith(self.uri) and not uri.startswith(f"{self.uri}{MIRROR_FOLDER}/")

    def select(self, kind: type[M], viewer: Viewer) -> Selection[M]:
        return Selection(self, kind, viewer)

    def find(self, kind: type[M], uri: str, viewer: Viewer = SITE_ITSELF) -> M | None:
        """Return the record in force at this URI, if it is in view. `Model` stands for any kind."""
        rows = self.database.rows(
            "SELECT r.kind, r.data, s.* FROM records r CROSS JOIN scopes s ON s.id = r.scope"
            " WHERE r.uri = ? AND r.kind IS NOT NULL ORDER BY length(s.site) DESC",
            uri,
        )
        if not rows or not viewer.sees(scope_from(rows[0]), self.uri):
            return None
        parse = self._parse_large if len(rows[0]["data"]) > _LARGE_RECORD else self._parse
        model = parse(rows[0]["kind"], rows[0]["data"])
        return model if isinstance(model, kind) else None

    def _parse(self, kind: str, data: str) -> Model:
        return self.catalogue.kinds[kind].model_validate_json(data)

    def get(self, kind: type[M], uri: str, viewer: Viewer = SITE_ITSELF) -> M:
        """Return what `find` would, but raise Gone for a withdrawn record that was in view, or else NotFound."""
        if model := self.find(kind, uri, viewer):
            return model
        entry = self.entry(uri)
        withdrawn = entry and entry.record.state in (State.WITHDRAWN, State.ERASED)
        if entry and withdrawn and viewer.sees(entry.record.scope, self.uri):
            labels = {each.field: _(each.label) for each in properties(kind) if each.label}
            raise Gone(_("This record has been withdrawn."), labels)
        raise NotFound(_("There is no such record, or it is not shared with you."))

    def get_own(self, kind: type[M], uri: str, viewer: Viewer = SITE_ITSELF) -> M:
        """Return what `get` would, for a record that is to be changed. Raises Forbidden for a peer's."""
        model = self.get(kind, uri, viewer)
        if model.site != self.uri:
            raise Forbidden(_("Only the site that published this can change it."))
        return model

    def entry(self, uri: str, site: str | None = None) -> JournalEntry | None:
        """Return the latest change to a record in any state, whoever may see it."""
        row = self.database.row(
            "SELECT j.*, r.state AS state_here, r.problem AS problem_here"
            " FROM records r CROSS JOIN journal j USING (position)"
            " WHERE r.uri = ? AND j.site = coalesce(?, j.site)"
            " ORDER BY instr(r.uri, j.site) != 1, r.state = 'set-aside', length(j.site) DESC",
            uri,
            site,
        )
        if row is None:
            return None
        entry = entry_from(row)
        # The journal holds what a peer sent; whether this release accepts it is decided on indexing.
        return replace(
            entry, record=replace(entry.record, state=State(row["state_here"]), problem=row["problem_here"])
        )

    def referrers(self, uri: str, viewer: Viewer = SITE_ITSELF, limit: int = 20) -> list[Model]:
        """Return records of any kind that refer to this URI."""
        scopes = ", ".join(str(head.id) for head in self.scopes.seen_by(viewer))
        rows = self.database.rows(
            "SELECT kind, data FROM records WHERE id IN (SELECT record FROM links WHERE target = ?)"
            f" AND +scope IN ({scopes}) LIMIT ?",
            uri,
            limit,
        )
        return [self.catalogue.kinds[row["kind"]].model_validate_json(row["data"]) for row in rows]

    def rebuild_indexes(self) -> None:
        parts = self.catalogue.parts
        with self.database.transaction(long=True), self.database.large_cache():
            schema.drop(self.database, schema.derived_tables(parts))
            schema.create(self.database, schema.derived_tables(parts))
            self.indexer.replay(entry for entry in self.journal.after() if entry.record.problem != SUPERSEDED)
            for repair in (repair for part in parts for repair in part.repairs):
                repair(self)
            self.preferences.save_text(_SIGNATURE_KEY, schema.derived_signature(parts))

    def _upgrade(self, version: int) -> None:
        parts = self.catalogue.parts
        durable = schema.durable_tables(parts)
        if version < schema.FORMAT_VERSION or schema.missing(self.database, durable):
            with self.database.transaction():
                schema.migrate(self.database)
                schema.create(self.database, schema.missing(self.database, durable))
        outdated = self.preferences.text(_SIGNATURE_KEY) != schema.derived_signature(parts)
        if outdated or schema.missing(self.database, schema.derived_tables(parts)):
            self.rebuild_indexes()
