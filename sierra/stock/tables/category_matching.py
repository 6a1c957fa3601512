"""The category of a row: the one that it states, or else the likeliest."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, cached_property, lru_cache

from sierra.i18n import LANGUAGES, current_language, speaking
from sierra.records.audience import SITE_ITSELF
from sierra.records.namespaces import ORR
from sierra.records.text_normalising import fold
from sierra.spreadsheets.imports.row import Row
from sierra.stock.services.categories import Categories, is_standard
from sierra.stock.services.category_suggestions import MEDICAL
from sierra.stock.tables.row_names import name_of
from sierra.storage.store import Store
from sierra.tables.column_types import keyword

_NUMBER = re.compile(r"\b\d{2,}\b")
_MOST_SURVEYED = 200
_FEWEST_MEDICAL = 5
_IN_EVERY_TRADE = {ORR.Hygiene, ORR.ProtectiveEquipment}


class Categoriser:
    """Finds the categories of one file's rows, and caches what it finds."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._categories = Categories(store, SITE_ITSELF)
        self._recognise = lru_cache(maxsize=32768)(self._categories.recognise)
        self.usually_consumable = cache(self._categories.usually_consumable)
        self._clinical_sheets: set[str] = set()

    def survey(self, rows: Iterable[Row]) -> None:
        """Note the sheets that list mostly medical things. In those, a “collar” or a “tube” is one too."""
        names: dict[str, list[str]] = defaultdict(list)
        for row in rows:
            if name := name_of(row):
                names[row.origin.sheet].append(name)
        self._clinical_sheets = {sheet for sheet in names if self._are_mostly_medical(names[sheet])}

    def _are_mostly_medical(self, names: Sequence[str]) -> bool:
        spread = names[:: 1 + len(names) // _MOST_SURVEYED]
        telling = [found for found in map(self.suggest, spread) if found and found not in _IN_EVERY_TRADE]
        return sum(map(self._is_medical, telling)) >= max(_FEWEST_MEDICAL, len(telling) / 2)

    def _is_medical(self, category: str | None) -> bool:
        return category is not None and not MEDICAL.isdisjoint(self._categories.lineage(category))

    def suggest(self, text: str, clinical: bool = False) -> str | None:
        """Return the likeliest category for a text. Numbers never decide, so they are blanked to help the cache."""
        term = self._recognise(_NUMBER.sub("0", text), clinical)
        return term.category if term else None

    def synonym_of(self, text: str) -> str | None:
        """Return the category that a text calls by one of its names. Aspirin is a medicine, but no word for one."""
        term = self._recognise(_NUMBER.sub("0", text), False)
        return term.category if term and term.is_synonym else None

    def likeliest(self, row: Row, name: str) -> str | None:
        """Return a new row's category. A list's own are broad: a pump filed under “Equipment” is still a pump."""
        stated = row["category"] and self.called(row["category"])
        clues = filter(None, (name, row["type"], row["category"], row["model"]))
        clinical = row.origin.sheet in self._clinical_sheets or self._is_medical(stated)
        suggested = next(filter(None, (self.suggest(clue, clinical) for clue in clues)), None)
        return suggested if not stated or self._covers(stated, suggested) else stated

    def contradicts(self, text: str, category: str | None) -> bool:
        """Return whether a text names a category that does not cover this one."""
        stated = self.called(text)
        return stated is not None and not self._covers(stated, category)

    def _covers(self, wider: str, category: str | None) -> bool:
        return category is not None and wider in self._categories.lineage(category)

    def called(self, text: str, current: str | None = None) -> str | None:
        """Return the category with this IRI or label. Of two with one label, a record keeps the one that it has."""
        if current and fold(text) == fold(self._categories.label(current)):
            return current
        return text if text in self._categories else self._by_label.get(keyword(text))

    def label(self, uri: str) -> str | None:
        return self._categories.label(uri) if uri in self._categories else None

    def labels(self) -> Iterable[str]:
        return (branch.label for branch in self._categories.tree())

    @cached_property
    def _by_label(self) -> dict[str, str]:
        """Categories by their labels in every language. Of namesakes, ours wins, and then the standard one."""
        known = sorted(
            (branch.iri for branch in self._categories.tree()),
            key=lambda iri: (iri.startswith(self._store.uri), is_standard(iri)),
        )
        labels: dict[str, str] = {}
        for language in (*LANGUAGES, current_language()):
            with speaking(language):
                labels |= {keyword(self._categories.label(iri)): iri for iri in known}
        return labels
