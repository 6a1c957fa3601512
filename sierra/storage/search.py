"""Full-text search in any script.

It forgives plurals, accents, split words, punctuation in codes and, on a second try, typos. It also finds a word
inside a compound: “pumpe” in “Tauchpumpe”, and “ポンプ” in “給水ポンプ”.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import lru_cache
from itertools import chain, pairwise

from rapidfuzz import process
from rapidfuzz.distance import OSA

from sierra.records.model import Model
from sierra.records.text_normalising import is_unspaced, search_words, stem
from sierra.storage.database import Database

MAX_SEARCH_WORDS = 12
_MAX_WORD_LENGTH = 40
_SHORTEST_PART = 3
_SHORTEST_COMPOUND = 6
_SHORTEST_ENDING = 4
_MOST_NAMED_TERMS = 8
_LEAST, _AFTER_DIGITS = "\x01", ":"
"""Added to a term, these step over just that term, and over all that go on with a digit."""
_DIGIT = re.compile("[0-9]")
# No typed word starts with one of these marks, so what they mark is found only when asked for.
_TAG, _ENDING, _PAIR = "§", "¬", "¦"


def indexed_words(model: Model) -> str:
    """Return the terms and tags under which a record is found."""
    text = model.search_text()
    terms = chain.from_iterable(map(_terms, text.split()))
    return text and " ".join(dict.fromkeys([*terms, *map(_tag_word, model.search_tags())]))


@lru_cache(maxsize=8192)
def _terms(chunk: str) -> tuple[str, ...]:
    """Return the terms of some text with no space in it."""
    # Most rows of a large file have a code or a number of their own, which the cache cannot help with.
    if chunk.isascii() and chunk.isalnum() and not chunk.isalpha():
        return (chunk.lower(),)
    words = search_words(chunk)
    terms = [stem(word) for word in words]
    for word in words:
        if is_unspaced(word):
            terms += [*_pairs(word), _PAIR + word[-1]]
        elif word.isalpha() and _SHORTEST_COMPOUND <= len(word) <= _MAX_WORD_LENGTH:
            terms += (_ENDING + stem(word[cut:]) for cut in range(2, len(word) - _SHORTEST_ENDING + 1))
    if len(words) > 1 and _is_code(whole := "".join(words)):
        terms.append(whole)
    return tuple(terms)


def _pairs(word: str) -> list[str]:
    return [_PAIR + first + second for first, second in pairwise(word)]


def _is_code(word: str) -> bool:
    return len(word) <= _MAX_WORD_LENGTH and any(map(str.isdigit, word))


@lru_cache(maxsize=1024)
def _tag_word(tag: str) -> str:
    return _TAG + hashlib.sha256(tag.encode()).hexdigest()[:12]


def expression(
    text: str,
    tags: Iterable[str] = (),
    database: Database | None = None,
    parts: bool = True,
    typos: bool = False,
) -> str:
    """Return an FTS5 query for records with all the words, or any of the tags.

    With `parts`, a word also finds those that start with it, and compounds that hold it. That is quicker given
    the `database`. With it and `typos`, words a slip or two away from those typed count as well.
    """
    typed = typed_words(text)
    readings = [typed]
    for place, (first, second) in enumerate(pairwise(typed)):
        if not (is_unspaced(first) or is_unspaced(second)):
            readings.append([*typed[:place], first + second, *typed[place + 2 :]])
    if len(typed) > 2 and _is_code(whole := "".join(typed)) and whole.isascii():
        readings.append([whole])
    choices = {word: _choices(word, database, parts, typos) for reading in readings for word in reading}
    alternatives = [" AND ".join(choices[word] for word in reading) for reading in readings if reading]
    alternatives += [f'"{_tag_word(tag)}"' for tag in tags]
    return " OR ".join(f"({alternative})" for alternative in alternatives) or f'"{_TAG}"'


def whole_words(text: str) -> str:
    """Return an FTS5 query for records that have each of the words standing alone, which searches rank first."""
    return " AND ".join(f'"{stem(word)}"' for word in typed_words(text))


def typed_words(text: str) -> list[str]:
    """Return the words that a search reads."""
    return [word[:_MAX_WORD_LENGTH] for word in search_words(text)[:MAX_SEARCH_WORDS]]


def _choices(word: str, database: Database | None, parts: bool, typos: bool) -> str:
    if is_unspaced(word):
        held = " AND ".join(f'"{pair}"' for pair in _pairs(word))
        return f"({held})" if held else _starting_with(_PAIR + word, database)
    root = stem(word)
    choices = [_starting_with(root, database) if parts and len(root) >= _SHORTEST_PART else f'"{root}"']
    if parts and word.isalpha() and len(word) >= _SHORTEST_ENDING:
        # A short word counts only at a compound's end: “tent” is not sought in “potential”.
        ending = _ENDING + root
        choices.append(_starting_with(ending, database) if len(word) > _SHORTEST_ENDING else f'"{ending}"')
    if word.isalpha():
        cuts = range(_SHORTEST_PART, len(word) - _SHORTEST_PART + 1)
        choices += [f'("{stem(word[:cut])}" AND "{stem(word[cut:])}")' for cut in cuts]
        if database and typos and len(word) > _SHORTEST_PART:
            choices += [f'"{neighbour}"' for neighbour in _neighbours(database, word)]
    return f"({' OR '.join(choices)})"


def _starting_with(start: str, database: Database | None) -> str:
    """Return a query for the terms that start so, naming each if they are few.

    FTS5 reads every match of a prefix before it returns the first, but reads a named term's only as far as asked.
    """
    terms: list[str] = []
    while database and len(terms) <= _MOST_NAMED_TERMS:
        term = _first_term(database, terms[-1] + _LEAST if terms else start)
        if not term.startswith(start):
            return "({})".format(" OR ".join(f'"{term}"' for term in terms or [start]))
        terms.append(term)
    return f'"{start}"*'


def _neighbours(database: Database, word: str) -> set[str]:
    known = list(_words_from(database, word[0]))
    slips = 1 if len(word) < 7 else 2
    return {
        found[0]
        for form in (word, stem(word))
        for found in process.extract(form, known, scorer=OSA.distance, score_cutoff=slips, limit=20)
    }


def _words_from(database: Database, letter: str) -> Iterator[str]:
    """Yield the indexed words that start with a letter.

    Listing a term reads all its uses, so this steps over codes and the two letters that they often begin with.
    """
    start = letter
    while (first := _first_term(database, start)).startswith(letter):
        if len(first) < _SHORTEST_PART:
            start = first + _LEAST
            continue
        start = letter + chr(ord(first[1]) + 1)
        query = "SELECT term FROM search_words WHERE term >= ? AND term < ?"
        with closing(database.execute(query, first, start)) as terms:
            for (term,) in terms:
                if digit := _DIGIT.search(term):
                    start = term[: digit.start()] + _AFTER_DIGITS
                    break
                yield term


def _first_term(database: Database, start: str) -> str:
    """Return the first indexed term from this one on, or the empty text. It reads only one of the term's uses."""
    return str(database.value("SELECT term FROM search_uses WHERE term >= ? LIMIT 1", start) or "")
