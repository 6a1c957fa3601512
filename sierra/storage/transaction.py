"""Writing records. Operations take a transaction, so that several can be made all or nothing together."""

import logging
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, TypeVar

from sierra.errors import Conflict, Forbidden, Invalid, TooLarge
from sierra.i18n import _
from sierra.records.audience import Audience, Scope
from sierra.records.model import Model
from sierra.records.rdf_mapping import encode, links, reordered
from sierra.records.stored_record import MAX_RECORD_BYTES, Record, State, new_version
from sierra.records.text_normalising import new_slug
from sierra.storage.parts import Change, Reaction
from sierra.storage.preferences import Profile
from sierra.storage.superseded_entries import drop_superseded

if TYPE_CHECKING:
    from sierra.storage.store import Store

logger = logging.getLogger(__name__)

M = TypeVar("M", bound=Model)

_PERSONAL_SLUG_LENGTH = 16
_BATCH = 1000
# A reaction to a reaction to a reaction is as deep as real rules go.
_MAX_REACTION_ROUNDS = 50
# A large write has few scopes, and one object for each is quicker to make and to compare.
_shared_scope = lru_cache(maxsize=256)(Scope)


class Transaction:
    """Writes records as one author. Each is journalled, indexed and reacted to."""

    def __init__(self, store: "Store", author: str) -> None:
        self.store = store
        self.database = store.database
        self.author = author
        self.now = store.clock()
        self._queue: dict[str, tuple[Scope, str, Model]] | None = None
        self._after_adding: list[Callable[[], None]] = []
        self._reactions: deque[tuple[Reaction, Change]] = deque()
        self._used_uris: dict[type[Model], set[str]] = {}
        self._reacting = False
        self._deferred: dict[Hashable, Callable[[], None]] | None = None

    @cached_property
    def _profile(self) -> Profile:
        return self.store.profile

    def add(self, model: M) -> M:
        """Publish a new record. It gets a URI, unless it has one from `mint`."""
        model, scope, body = self._encoded(model, model.uri or self.mint(model))
        if self._queue is None:
            self.append(Record(model.uri, scope, new_version(), body, number=self._next_number()), model)
        else:
            self._queue[model.uri] = scope, body, model
            if len(self._queue) >= _BATCH:
                self._flush()
                self._learn_used_uris(type(model))
        return model

    @contextmanager
    def adding_many(self) -> Iterator[None]:
        """Write the block's new records in batches, which is quicker. They cannot be read until it ends."""
        outer, waiting = (self._queue, self._after_adding), list[Callable[[], None]]()
        self._queue, self._after_adding = {}, waiting
        try:
            yield
            self._flush()
        finally:
            self._queue, self._after_adding = outer
            self._used_uris.clear()
        for action in waiting:
            action()

    def once_added(self, action: Callable[[], None]) -> None:
        """Run an action that needs the new records to be written: now, or at the end of `adding_many`."""
        if self._queue is None:
            action()
        else:
            self._after_adding.append(action)

    def defer(self, key: Hashable, action: Callable[[], None]) -> None:
        """Run an action once for its key, when the write is otherwise complete. Outside `deferring`, that is now."""
        if self._deferred is None:
            action()
        else:
            self._deferred[key] = action

    @contextmanager
    def deferring(self) -> Iterator[None]:
        """Run deferred actions as the block ends. One that fails is undone alone, and the write stands."""
        self._deferred = {}
        try:
            yield
            for _round in range(_MAX_REACTION_ROUNDS):
                due, self._deferred = self._deferred, {}
                if not due:
                    return
                for key, action in due.items():
                    with self.database.attempt() as attempt:
                        action()
                    if attempt.error:
                        logger.error("The deferred action %s failed", key, exc_info=attempt.error)
            raise RuntimeError("Deferred actions keep causing each other")
        finally:
            self._deferred = None

    def _learn_used_uris(self, kind: type[Model]) -> None:
        if kind not in self._used_uris:
            query = "SELECT uri FROM records WHERE uri > ?1 AND uri < ?1 || char(0x10FFFF)"
            self._used_uris[kind] = {
                uri for (uri,) in self.database.execute(query, self.store.uri_of(kind, ""))
            }

    def _flush(self) -> None:
        if not self._queue:
            return
        queued, self._queue = self._queue, None
        records = [
            Record(uri, scope, new_version(), body, number=number)
            for number, (uri, (scope, body, _model)) in enumerate(queued.items(), self._next_number())
        ]
        self.append_new(records, [model for _scope, _body, model in queued.values()])
        self._queue = {}

    def append_new(self, records: Sequence[Record], models: Sequence[Model]) -> None:
        """Journal live records with no history as `append` would, but quicker."""
        first = self.store.journal.append_new(records, self.now, self.author)
        positions = range(first, first + len(records))
        self._react(self._reactions_to(self.store.indexer.apply_new(positions, records, models)))

    def put(self, model: M) -> M:
        """Replace an own record. If nothing differs, nothing is written."""
        current = self._own(model.uri)
        if model.kind.message:
            raise Conflict(_("A message cannot be changed once it is sent."))
        model, scope, body = self._encoded(model, model.uri)
        if (scope, body, State.LIVE, None) != (current.scope, current.body, current.state, current.problem):
            self.append(Record(model.uri, scope, new_version(), body, number=self._next_number()), model)
        return model

    def withdraw(self, uri: str, state: State = State.WITHDRAWN) -> None:
        """Take back an own record, leaving a tombstone."""
        number = self._next_number()
        self.append(Record(uri, self._own(uri).scope, new_version(), state=state, number=number))

    def append(self, record: Record, model: Model | None = None) -> None:
        """Journal a record as it stands. This is how a peer's copies and tombstones come in."""
        self._react(self._reactions_to(self._journal(record, model)))

    def append_regardless(self, record: Record) -> None:
        """Journal a record that cannot be refused, such as a peer's tombstone. A reaction that fails is left out."""
        for reaction in self._reactions_to(self._journal(record)):
            with self.database.attempt() as attempt:
                self._react([reaction])
            if attempt.error:
                logger.error("A reaction to %s failed", record.uri, exc_info=attempt.error)

    def _journal(self, record: Record, model: Model | None = None) -> list[Change]:
        position = self.store.journal.append(record, self.now, self.author)
        change = self.store.indexer.apply(position, record, model)
        if change and change.before and change.after and (transient := change.after.kind.transient):
            drop_superseded(self.database, record, transient)
        return [change] if change else []

    def _reactions_to(self, changes: Iterable[Change]) -> list[tuple[Reaction, Change]]:
        reactions_to = self.store.catalogue.reactions_to
        return [(reaction, change) for change in changes for reaction in reactions_to(type(change.model))]

    def _react(self, reactions: Iterable[tuple[Reaction, Change]]) -> None:
        """Run reactions from a queue. Those to what a reaction writes wait their turn, so they never nest."""
        self._reactions.extend(reactions)
        if self._reacting or not self._reactions:
            return
        self._reacting = True
        try:
            for _round in range(_MAX_REACTION_ROUNDS):
                for _turn in range(len(self._reactions)):
                    reaction, change = self._reactions.popleft()
                    reaction.run(self, change)
                if not self._reactions:
                    return
            raise RuntimeError("Reactions keep causing each other")
        finally:
            self._reacting = False
            self._reactions.clear()

    @property
    def next_number(self) -> int:
        """The number that the next own change will get."""
        return self._next_number() + len(self._queue or ())

    def _next_number(self) -> int:
        return self.store.scopes.last_number() + 1

    def mint(self, model: Model) -> str:
        """Return a URI that was never used here."""
        name, length = ("", _PERSONAL_SLUG_LENGTH) if model.kind.personal else (model.label(), 4)
        while True:
            uri = self.store.uri_of(type(model), new_slug(name, length))
            if self._claim(type(model), uri):
                return uri
            length += 1

    def _claim(self, kind: type[Model], uri: str) -> bool:
        """Return whether a URI is unused. A write that has added a whole batch knows that without asking."""
        if (used := self._used_uris.get(kind)) is None:
            queued = self._queue and uri in self._queue
            return not queued and not self.database.value("SELECT 1 FROM records WHERE uri = ?", uri)
        is_free = uri not in used
        used.add(uri)
        return is_free

    def _own(self, uri: str) -> Record:
        entry = self.store.entry(uri, self.store.uri)
        if entry is None:
            raise Forbidden(_("Only the site that published this can change it."))
        return entry.record

    def _encoded(self, model: M, uri: str) -> tuple[M, Scope, str]:
        model = model.as_published(self._profile.zone)
        scope = self._scope_for(model)
        model = model.model_copy(
            update=reordered(model) | {"uri": uri, "site": scope.site, "audience": scope.audience}
        )
        body = encode(model)
        if len(body.encode()) > MAX_RECORD_BYTES:
            raise TooLarge(_("A record can hold at most %(limit)s bytes.", limit=MAX_RECORD_BYTES))
        return model, scope, body

    def _scope_for(self, model: Model) -> Scope:
        kind, own_site = model.kind, self.store.uri
        audience = model.audience or kind.usual_audience(self._profile.default_audience)
        if kind.personal and audience is Audience.PUBLIC:
            raise Invalid(fields={"audience": _("Personal data is never public.")})
        addressees = tuple(sorted(set(model.addressees()) - {own_site}))
        if kind.message:
            if audience is not Audience.PRIVATE:
                audience = audience.narrowed_to(self._widest_for_links(model))
            if addressees and audience is Audience.PRIVATE:
                audience = Audience.ADDRESSEES
        if audience in (Audience.PUBLIC, Audience.PRIVATE):
            addressees = ()
        return _shared_scope(own_site, audience, addressees, kind.personal)

    def _widest_for_links(self, model: Model) -> Audience:
        """Return the narrowest audience among the records that a message refers to.

        A URI gives away a name, so a message goes no further than the records that it refers to.
        """
        widest = Audience.PUBLIC
        for _field, target in links(model):
            entry = self.store.entry(target)
            if entry and (scope := entry.record.scope).audience is not Audience.PUBLIC:
                # Our partners are not another site's partners.
                widest = widest.narrowed_to(
                    scope.audience if scope.site == self.store.uri else Audience.ADDRESSEES
                )
        return widest
