"""How a feature tells storage what it keeps. Storage itself knows no kind of record."""

from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from sierra.hooks import Extension, Hook
from sierra.records.model import Model
from sierra.storage.database import Database

if TYPE_CHECKING:
    from sierra.storage.store import Store
    from sierra.storage.transaction import Transaction


@dataclass(frozen=True, slots=True)
class Change:
    """One record in force, before and after a write. At least one of the two is present."""

    before: Model | None
    after: Model | None
    batch: frozenset[str] = field(default=frozenset(), compare=False, repr=False)
    """The URIs of all the new records that were written together with this one. Each is in force already."""
    notes: dict[object, Any] = field(default_factory=dict, compare=False, repr=False)
    """What an index or a reaction has worked out, kept for the others. A batch shares one."""
    id: int = 0
    """That of its row in `records`."""
    scope: int = 0
    """The id of its scope after the write."""

    @property
    def model(self) -> Model:
        model = self.after or self.before
        assert model
        return model


class Summaries(NamedTuple):
    """A `Change`, with only what one index needs of the record before and after."""

    id: int
    scope: int
    before: Any
    after: Any


@dataclass(frozen=True)
class Bulk:
    """An index's work in two steps, so that a large write can do the first before it takes the write lock."""

    summarise: Callable[[Any], object]
    """Returns what the index needs of a record. It reads nothing else."""
    save: Callable[["Store", Sequence[Summaries]], None]
    """Updates the tables for many changes, each to a different record."""

    def update(self, store: "Store", *changes: Change) -> None:
        summarise = self.summarise
        summaries = [
            Summaries(it.id, it.scope, it.before and summarise(it.before), it.after and summarise(it.after))
            for it in changes
        ]
        self.save(store, summaries)


@dataclass(frozen=True)
class Index:
    """Tables derived from records. They are dropped and rebuilt whenever their definition changes.

    `update` must not depend on the clock or on durable tables: `sierra check` replays it and compares.
    """

    tables: Mapping[str, str]
    """Each table's name, and the statements that create it and its SQL indexes."""
    kinds: tuple[type[Model], ...]
    update: Callable[["Store", Change], None]
    revision: int = 1
    """Raise it when `update` starts to give different rows."""
    bulk: Bulk | None = None
    """Gives the rows that `update` would, but quicker for many records."""


@dataclass(frozen=True)
class Log:
    """Describes a durable table whose rows each concern one record, and are added or replaced whole.

    A draft's new rows in such a table can be moved to the site.
    """

    record: str
    """The column with the record's URI."""
    positions: tuple[str, ...] = ()
    """The columns that hold positions in the journal."""
    time: str | None = None
    """The column with the time of the write."""
    has_rowid: bool = True


@dataclass(frozen=True)
class Reaction:
    """A rule that follows a change, from here or from a peer, inside the same transaction.

    It may write records and durable tables, and is never replayed. If it fails, an own write is refused
    and a peer's record is set aside.
    """

    kinds: tuple[type[Model], ...]
    run: Callable[["Transaction", Change], None]
    premise: Callable[["Store"], object] | None = None
    """Returns what it reads besides records. If that changes at the site meanwhile, an import's draft is made again."""


@dataclass(frozen=True)
class Part:
    """What one feature keeps in a site: its kinds of record, its tables, and the code that follows them."""

    kinds: tuple[type[Model], ...] = ()
    tables: Mapping[str, str] = field(default_factory=dict)
    """Durable tables, created where missing. Changing a released one takes a migration."""
    logs: Mapping[str, Log] = field(default_factory=dict)
    """Those of its durable tables that an import adds rows to."""
    indexes: tuple[Index, ...] = ()
    reactions: tuple[Reaction, ...] = ()
    tasks: tuple[Callable[["Store"], Awaitable[None]], ...] = ()
    """Run for as long as the site is served, and started again if they fail."""
    erasers: tuple[Callable[[Database, Sequence[str]], None], ...] = ()
    """Each removes from its durable tables whatever they hold of the erased records at these URIs."""
    checks: tuple[Callable[["Store"], Iterable[str]], ...] = ()
    """Each yields where its durable tables disagree with the records, for `sierra check`."""
    repairs: tuple[Callable[["Store"], None], ...] = ()
    """Each fills in its durable tables from the journal, after an upgrade or a rebuild of the indexes."""
    query_hooks: tuple[Callable[["Store", str, str], None], ...] = ()
    """Each is given a user's name and their SPARQL query, before it runs with personal data in view."""
    hooks: tuple[Extension, ...] = ()
    """What it supplies to the hooks of the parts before it."""
    sections: Mapping[str, str] = field(default_factory=dict)
    """The name under which an administrator switches it on, with a title marked with `N_`."""


T = TypeVar("T")


class Catalogue:
    """The kinds of record that a site knows, and the indexes and reactions that follow each."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts = parts
        self.kinds = {kind.kind.name: kind for part in parts for kind in part.kinds}
        self.sections = {name: title for part in parts for name, title in part.sections.items()}
        self.logs = {name: log for part in parts for name, log in part.logs.items()}
        self._by_type = {kind.kind.type: kind for kind in self.kinds.values()}
        indexes = [index for part in parts for index in part.indexes]
        reactions = [reaction for part in parts for reaction in part.reactions]
        self._indexes = {kind: [i for i in indexes if kind in i.kinds] for kind in self.kinds.values()}
        self._reactions = {kind: [r for r in reactions if kind in r.kinds] for kind in self.kinds.values()}

    def kind_among(self, types: Iterable[str]) -> type[Model] | None:
        return next((self._by_type[name] for name in types if name in self._by_type), None)

    def indexes_of(self, kind: type[Model]) -> list[Index]:
        return self._indexes[kind]

    def reactions_to(self, kind: type[Model]) -> list[Reaction]:
        return self._reactions[kind]

    def hooks(self, hook: Hook[T]) -> list[T]:
        """Return what the parts supply for a hook."""
        return hook.among(extension for part in self.parts for extension in part.hooks)
