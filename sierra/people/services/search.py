"""Finds people by name, in any spelling, order or script, or by the number of a tag, document or phone."""

import json
from collections import defaultdict
from collections.abc import Iterable

from rapidfuzz import process
from rapidfuzz.distance import OSA

from sierra.people.models.person import Person
from sierra.people.services.indexes import KeyType
from sierra.people.services.name_matching import (
    is_latin,
    name_words,
    normalise_code,
    phone_code,
    similarity,
    sound,
    sounds,
    typos_allowed,
    with_joins,
)
from sierra.people.services.permitted_lookup import require_permission
from sierra.records.audience import Viewer
from sierra.storage.store import Store

MAX_RESULTS = 200
_MAX_WORDS = 8
BY_NUMBER = 2.0
"""Above the score of any name."""
_AS_A_PART = 0.4
"""Below the score of any likeness between whole words."""


def search_people(
    store: Store, viewer: Viewer, text: str, limit: int = MAX_RESULTS, own_only: bool = False
) -> list[Person]:
    """Search own people and those that peers share, and return the likeliest first."""
    require_permission(viewer)
    scores = name_scores(store, text, parts=True)
    numbers = [(key, normalise_code(text)) for key in (KeyType.DOCUMENT, KeyType.UUID, KeyType.REFERENCE)]
    for key, value in (*numbers, (KeyType.PHONE, phone_code(text))):
        scores |= dict.fromkeys(people_with_key(store, key, value), BY_NUMBER)
    if own_only:
        folder = store.uri_of(Person, "")
        scores = {uri: score for uri, score in scores.items() if uri.startswith(folder)}
    return best_scoring(store, viewer, scores, limit)


def best_scoring(store: Store, viewer: Viewer, scores: dict[str, float], limit: int) -> list[Person]:
    """Return the people with the highest scores, best first."""
    chosen = sorted(scores, key=lambda uri: (-scores[uri], uri))[:limit]
    return sorted(store.select(Person, viewer).among(chosen), key=lambda person: -scores[person.uri])


def people_with_key(store: Store, key: KeyType, value: str) -> list[str]:
    rows = store.database.rows("SELECT person FROM person_keys WHERE (type, key) = (?, ?)", key.value, value)
    return [row["person"] for row in rows]


def name_scores(store: Store, text: str, parts: bool = False) -> dict[str, float]:
    """Score, from 0 to 1, each person who has all the words or, of three or more, all but one.

    With `parts`, a word is also found inside a longer one, since Thai and kana put no space between names.
    """
    typed = name_words(text)[:_MAX_WORDS]
    if not typed:
        return {}
    vocabulary = [
        row[0] for row in store.database.execute("SELECT DISTINCT key FROM person_keys WHERE type = 'word'")
    ]
    shortest_part = 4 if is_latin(text) else 3
    fits: dict[str, list[float]] = defaultdict(lambda: [0] * len(typed))
    for term, places in with_joins(typed):
        alike = _alike(store, term, vocabulary, joined=len(places) > 1)
        if parts and len(term) >= shortest_part:
            alike = {word: _AS_A_PART for word in vocabulary if term in word} | alike
        for word, person in _bearers(store, alike):
            for place in places:
                fits[person][place] = max(fits[person][place], alike[word])
    missing_allowed = len(typed) >= 3
    return {person: sum(fit) / len(typed) for person, fit in fits.items() if fit.count(0) <= missing_allowed}


def _alike(store: Store, term: str, vocabulary: list[str], joined: bool) -> dict[str, float]:
    rows = store.database.rows(
        "SELECT word FROM name_sounds WHERE sound IN (SELECT value FROM json_each(?))",
        json.dumps(list(sounds(term))),
    )
    candidates = {row["word"] for row in rows}
    if joined:
        # Two words run together sound like many things, so they must be close, or have much to agree on.
        enough = 0.7 if len(sound(term)) >= 5 else 0.85
        return {word: score for word in candidates if (score := similarity(term, word)) >= enough}
    near = process.extract(
        term, vocabulary, scorer=OSA.distance, score_cutoff=typos_allowed(term), limit=None
    )
    candidates.update(found[0] for found in near)
    candidates.update(word for word in vocabulary if word.startswith(term))
    return {word: score for word in candidates if (score := similarity(term, word))}


def _bearers(store: Store, words: Iterable[str]) -> Iterable[tuple[str, str]]:
    return store.database.execute(
        "SELECT key, person FROM person_keys WHERE type = 'word' AND key IN (SELECT value FROM json_each(?))",
        json.dumps(list(words)),
    )
