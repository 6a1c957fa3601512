"""A private copy of a site, in which a long job does its work while others go on writing to the site itself.

The job runs the ordinary operations on the copy. Saving then takes the site's write lock only to look at what
others have changed meanwhile, and to move the finished rows across in bulk (see `draft_merge`).
"""

import json
import logging
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from sierra.storage import schema
from sierra.storage.draft_merge import DraftMerge, StartingPoint
from sierra.storage.parts import Bulk, Index, Summaries
from sierra.storage.preferences import Profile
from sierra.storage.scratch import scratch
from sierra.storage.store import DATABASE_FILE, Store

logger = logging.getLogger(__name__)

_LIST_INDEXES = ("records_by_name", "records_by_scope", "records_by_place", "journal_by_number")


class StaleDraft(Exception):
    """The site has changed in a way that the draft's work rests on, so the work must be done again."""


@contextmanager
def drafting(site: Store, lean: bool = False) -> Iterator["Draft"]:
    """Yield a draft of the site as it is now, and delete it afterwards.

    A `lean` one is quicker to write, but cannot be searched, and its bulk indexes are not kept up.
    """
    with scratch(site.folder) as folder:
        draft = Draft(site, folder, lean)
        with closing(draft.store):
            yield draft


class Draft:
    """The copy. Write to its `store` inside `writing`. Inside `saving`, `leave_out` what is contested and `merge`."""

    def __init__(self, site: Store, folder: Path, lean: bool) -> None:
        self._site, self._lean = site, lean
        self._summaries: dict[Bulk, dict[int, Summaries]] = {}
        self._left_out: set[str] = set()
        self._gaps: list[int] = []
        site.database.copy_to(folder / DATABASE_FILE, disposable=True)
        parts = [
            replace(part, indexes=tuple(map(self._watched, part.indexes))) for part in site.catalogue.parts
        ]
        self.store = Store(folder, parts, site.clock, disposable=True)
        self._database = self.store.database
        self._start = StartingPoint.of(self.store)
        with self._database.transaction():
            self._note_unmergeable_writes()
            self._note_rows_with_no_rowid()
            if lean:
                self._drop_what_only_readers_need()

    def _watched(self, index: Index) -> Index:
        if index.bulk is None:
            return index
        bulk = Bulk(index.bulk.summarise, partial(self._keep_summaries, index.bulk))
        return replace(index, update=bulk.update, bulk=bulk)

    def _keep_summaries(self, bulk: Bulk, store: Store, changes: Sequence[Summaries]) -> None:
        """Keep each record's first and last. No rollback reaches these, so one must undo all writes of a record."""
        kept = self._summaries.setdefault(bulk, {})
        for change in changes:
            earlier = kept.get(change.id)
            kept[change.id] = change._replace(before=earlier.before) if earlier else change
        if not self._lean:
            bulk.save(store, changes)

    def _note_unmergeable_writes(self) -> None:
        execute = self._database.execute
        execute("CREATE TABLE unmergeable (name TEXT NOT NULL)")
        for table in schema.durable_tables(self.store.catalogue.parts).keys() - {"preferences"}:
            may_grow = table == "journal" or table in self.store.catalogue.logs
            for event in ("UPDATE", "DELETE") if may_grow else ("INSERT", "UPDATE", "DELETE"):
                execute(
                    f"CREATE TRIGGER on_{event}_{table} AFTER {event} ON {table}"
                    f" BEGIN INSERT INTO unmergeable VALUES ('{table}'); END"
                )

    def _note_rows_with_no_rowid(self) -> None:
        """Have such a log's new rows copied to a table of their own, since nothing else tells them from the old."""
        for table in self.store.catalogue.logs.keys() - self._start.last_rows:
            values = ", ".join(
                f"new.{row['name']}" for row in self._database.rows(f"PRAGMA table_info({table})")
            )
            self._database.execute(f"CREATE TABLE added_to_{table} AS SELECT * FROM {table} LIMIT 0")
            self._database.execute(
                f"CREATE TRIGGER on_INSERT_{table} AFTER INSERT ON {table}"
                f" BEGIN INSERT INTO added_to_{table} VALUES ({values}); END"
            )

    def _drop_what_only_readers_need(self) -> None:
        for index in _LIST_INDEXES:
            self._database.execute(f"DROP INDEX {index}")
        self._database.execute("DROP TABLE search")
        self._database.execute("CREATE TABLE search (words TEXT)")

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Run the job's one transaction in the draft."""
        with self._database.transaction(), self._database.large_cache():
            yield

    def can_be_merged(self, kinds: Collection[str]) -> bool:
        """Return whether all that was written is records of these kinds, rows of logs, and preferences."""
        others = self._database.rows(
            "SELECT name FROM unmergeable UNION SELECT kind FROM records"
            " WHERE position > ? AND +kind NOT IN (SELECT value FROM json_each(?))",
            self._start.position,
            json.dumps(list(kinds)),
        )
        if others:
            logger.info("A draft cannot be merged, since it wrote to %s", ", ".join(row[0] for row in others))
        return not others

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Hold the site's write lock. What the block writes to the site is saved all or nothing."""
        with self._site.database.transaction_with(self._database.path) as self._attached_as:
            yield

    def changed_meanwhile(self) -> dict[str, str | None]:
        """Return the kind of each record that the site has changed, or written about in a log, by its URI."""
        site = self._site.database
        rows = site.rows("SELECT uri, kind FROM records WHERE position > ?", self._start.position)
        changed = {row["uri"]: row["kind"] for row in rows}
        for table, last in self._start.last_rows.items():
            rows = site.rows(
                f"SELECT {self._site.catalogue.logs[table].record} FROM {table} WHERE rowid > ?", last
            )
            changed = {uri: None for (uri,) in rows} | changed
        kind_before = "SELECT kind FROM records WHERE uri = ?"
        return {uri: kind or self._database.value(kind_before, uri) for uri, kind in changed.items()}

    def linked_meanwhile(self) -> set[str]:
        """Return the URIs that the site's new and changed records refer to."""
        query = "SELECT target FROM links WHERE record IN (SELECT id FROM records WHERE position > ?)"
        return {uri for (uri,) in self._site.database.rows(query, self._start.position)}

    def wrote_any(self, uris: Collection[str]) -> bool:
        query = "SELECT 1 FROM json_each(?) CROSS JOIN records ON uri = value WHERE +position > ?"
        return bool(self._database.value(query, json.dumps(list(uris)), self._start.position))

    def links_to_any(self, uris: Collection[str]) -> bool:
        """Return whether a record that the draft wrote refers to one of these."""
        query = (
            "SELECT 1 FROM json_each(?) CROSS JOIN links ON target = value"
            " CROSS JOIN records r ON r.id = record WHERE +position > ?"
        )
        return bool(self._database.value(query, json.dumps(list(uris)), self._start.position))

    def leave_out(self, uris: Collection[str]) -> None:
        """Take back whatever the draft wrote to these records, and about them."""
        self._left_out.update(uris)
        with self._database.transaction():
            for uri in uris:
                history = self.store.journal.history(uri, self.store.uri)
                if added := [entry.position for entry in history if entry.position > self._start.position]:
                    if len(added) == len(history):
                        raise StaleDraft
                    last = history[-len(added) - 1]
                    self.store.indexer.apply(last.position, last.record)
                    self._gaps += added

    def merge(self, now: datetime) -> None:
        """Write the draft's changes to the site, as if they had all been made there at this moment."""
        premises = [each.premise for part in self._site.catalogue.parts for each in part.reactions]
        if any(premise(self.store) != premise(self._site) for premise in filter(None, premises)):
            raise StaleDraft
        self._merge_preferences()
        merge = DraftMerge(self.store, self._site, self._start, self._attached_as)
        merge.run(self._left_out, sorted(self._gaps), self._summaries, now)

    def _merge_preferences(self) -> None:
        before, site = self._start.preferences, self._site.preferences
        if site.text(Profile.key) != before[Profile.key]:
            raise StaleDraft
        for name, value in self._database.rows("SELECT name, value FROM preferences"):
            if value != before.get(name):
                if site.text(name) != before.get(name):
                    raise StaleDraft
                site.save_text(name, value)
