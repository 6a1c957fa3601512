"""The tree of categories: those of the ORR ontology, and those that this site and its peers have added."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

from pyoxigraph import Literal, NamedNode, parse

from sierra.assets import ONTOLOGIES
from sierra.i18n import current_language
from sierra.records.audience import Viewer
from sierra.records.namespaces import ORR, OWL, RDFS, SIERRA, SKOS
from sierra.records.text_normalising import fold, sort_key
from sierra.stock.models import Category
from sierra.stock.services.category_search import CategoryName, CategoryNameIndex
from sierra.stock.services.category_suggestions import Suggester
from sierra.stock.services.item_words import ItemWords, Term
from sierra.storage.store import Store

MAX_DEPTH = 20
MAX_FROM_PEERS = 2000
"""Every list page shows the tree, so peers must not be able to make it endless."""


class Branch(NamedTuple):
    """One line of the tree, as a list or a select box shows it."""

    iri: str
    label: str
    depth: int


@dataclass
class _Entry:
    parent: str = ORR.Resource
    labels: dict[str, str] = field(default_factory=dict)
    wordings: list[CategoryName] = field(default_factory=list)
    consumable: bool | None = None
    is_recent: bool = False
    """It joined the ontology after sites could add categories, so one of theirs may have its name."""

    def label(self, language: str) -> str:
        return self.labels.get(language) or self.labels["en"]


@cache
def _built_in() -> Mapping[str, _Entry]:
    entries: dict[str, _Entry] = defaultdict(_Entry)
    classes = []
    for quad in parse(path=ONTOLOGIES / "orr.ttl"):
        assert isinstance(quad.subject, NamedNode) and isinstance(quad.object, NamedNode | Literal)
        category, predicate, value = quad.subject.value, quad.predicate.value, quad.object.value
        entry = entries[category]
        if value == OWL.Class:
            classes.append(category)
        elif predicate == RDFS.subClassOf:
            entry.parent = value
        elif predicate == OWL.versionInfo:
            entry.is_recent = True
        elif predicate == SIERRA.usuallyConsumable:
            entry.consumable = value == "true"
        elif predicate in (RDFS.label, SKOS.altLabel) and isinstance(quad.object, Literal):
            language = quad.object.language or "en"
            if category != ORR.Resource:
                entry.wordings.append(CategoryName(value, category, language))
            if predicate == RDFS.label:
                entry.labels[language] = value
    return {category: entries[category] for category in classes}


def is_standard(category: str) -> bool:
    """Return whether a category is the ontology's, and not a site's addition."""
    return category in _built_in()


def _names_of(entries: Iterable[_Entry]) -> CategoryNameIndex:
    return CategoryNameIndex(wording for entry in entries for wording in entry.wordings)


@cache
def _built_in_names() -> CategoryNameIndex:
    return _names_of(_built_in().values())


@cache
def _suggester() -> Suggester:
    entries = _built_in()
    lineages = {category: _lineage(category, entries.get) for category in entries}
    return Suggester(ItemWords((name for entry in entries.values() for name in entry.wordings), lineages))


@cache
def reserved_names(language: str) -> frozenset[str]:
    """Return the standard categories' names, folded, that a site cannot give to one of its own."""
    entries = (entry for category, entry in _built_in().items() if category != ORR.Resource)
    return frozenset(fold(entry.label(language)) for entry in entries if not entry.is_recent)


def _entry_of(category: Category) -> _Entry:
    names = [CategoryName(text, category.uri) for text in (category.name, *category.synonyms)]
    return _Entry(category.parent, {"en": category.name}, names, category.consumable)


def _lineage(category: str, entry_of: Callable[[str], _Entry | None]) -> list[str]:
    line: list[str] = []
    while category != ORR.Resource and category not in line and len(line) < MAX_DEPTH:
        line.append(category)
        category = entry.parent if (entry := entry_of(category)) else ORR.Resource
    return [*line, ORR.Resource]


def _arranged(entries: Mapping[str, _Entry], language: str) -> list[Branch]:
    labels = {
        category: entry.label(language) for category, entry in entries.items() if category != ORR.Resource
    }
    keys = {category: (sort_key(label), category) for category, label in labels.items()}
    paths = {
        category: [keys[above] for above in reversed(_lineage(category, entries.get)) if above in keys]
        for category in labels
    }
    in_order = sorted(labels, key=paths.__getitem__)
    return [Branch(category, labels[category], len(paths[category]) - 1) for category in in_order]


@cache
def _built_in_tree(language: str) -> tuple[Branch, ...]:
    """Return the ontology's tree. It is cached, since every list page shows it and few sites add to it."""
    return tuple(_arranged(_built_in(), language))


class Categories:
    """The tree as one viewer sees it. Additions are read once, when first needed."""

    def __init__(self, store: Store, viewer: Viewer) -> None:
        self._store = store
        self._viewer = viewer
        self._own: dict[str, _Entry | None] = {}

    @cached_property
    def _added(self) -> dict[str, _Entry]:
        visible = self._store.select(Category, self._viewer)
        if not visible.count():
            return {}
        peers = visible.filter("json_extract(r.data, '$.site') != ?", self._store.uri).oldest_first()
        return {each.uri: _entry_of(each) for each in (*visible.own(), *peers.page(MAX_FROM_PEERS))}

    def _entry(self, category: str) -> _Entry | None:
        if entry := _built_in().get(category):
            return entry
        if not category.startswith(self._store.uri_of(Category, "")):
            return self._added.get(category)
        # Saving a record needs one line of the tree, and must not cost as much as all of it.
        if category not in self._own:
            found = self._store.find(Category, category, self._viewer)
            self._own[category] = _entry_of(found) if found else None
        return self._own[category]

    def __contains__(self, category: object) -> bool:
        return isinstance(category, str) and self._entry(category) is not None

    def label(self, category: str) -> str:
        """Return a category's name in the reader's language. An unknown one is named after its IRI."""
        if entry := self._entry(category):
            return entry.label(current_language())
        name = re.split("[#/:]", category.rstrip("#/"))[-1]
        if "/category/" in category:
            name = name.rpartition("-")[0] or name
        return re.sub("(?<=[a-z])(?=[A-Z])|[-_]", " ", name).capitalize()

    def synonyms(self, category: str) -> list[str]:
        """Return its other names: all of an addition's, and a standard category's in the reader's language."""
        entry, label = self._entry(category), self.label(category)
        wordings = entry.wordings if entry else ()
        return [w.text for w in wordings if w.language in (None, current_language()) and w.text != label]

    def lineage(self, category: str) -> list[str]:
        """Return the category, then each one above it, ending with orr:Resource."""
        return _lineage(category, self._entry)

    def usually_consumable(self, category: str) -> bool:
        """Return whether its things are usually used up, by the nearest category that says."""
        entries = filter(None, map(self._entry, self.lineage(category)))
        return next(entry.consumable for entry in entries if entry.consumable is not None)

    def tree(self) -> list[Branch]:
        """Return every category below orr:Resource, each after its parent. The top has depth 0."""
        language = current_language()
        return (
            _arranged({**self._added, **_built_in()}, language)
            if self._added
            else list(_built_in_tree(language))
        )

    def named_by(self, text: str) -> list[str]:
        """Return the categories that the whole of a search names, allowing for plurals, accents and typos."""
        return self._names.named_by(text)

    def suggest(self, text: str) -> str | None:
        """Return the category of an item's name, or None if in doubt. A peer's additions are never suggested."""
        term = self.recognise(text)
        return term.category if term else None

    def recognise(self, text: str, clinical: bool = False) -> Term | None:
        """Return the term in an item's name that suggests its category. `clinical` reads it as a clinic would."""
        return _suggester().recognise(text, self._own_terms, clinical)

    @cached_property
    def _own_terms(self) -> dict[str, Term]:
        return {
            _suggester().words.key(text): Term(category.uri, is_synonym=True)
            for category in self._store.select(Category, self._viewer).own().newest_first()
            for text in (*category.synonyms, category.name)
        }

    @cached_property
    def _names(self) -> CategoryNameIndex:
        return _names_of([*self._added.values(), *_built_in().values()]) if self._added else _built_in_names()
