"""Suggests a category for an item's name, or none where the name leaves doubt."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from sierra.records.namespaces import ORR
from sierra.records.text_normalising import search_words, simplify
from sierra.stock.services.item_words import OTHER_IN_A_CLINIC, ItemWords, Term

MEDICAL = {ORR.MedicalSupply, ORR.MedicalEquipment}
_LONGEST_PHRASE = 5
_MOST_READ = 300
# What follows one of these only qualifies the thing: "Trailer for boat", "Pump (diesel)".
_CLAUSE_END = re.compile(r"([,;:()/+]| [-–—] |\b(?:with|without|for|avec|sans|pour|con|sin|para)\b)")
_DOSE = re.compile(r"\d ?(?:mg|mcg|[uμ]g|microgr\w*|m?iu|m?ui|meq)\b(?!/l\b)")
_STRENGTH_AND_FORM = re.compile(
    r"\d ?(?:%|g\b|ml\b).*\b(?:tab|amp|inj|injection|vial|drops|gotas|gouttes)\b"
    r"|\binjection\b.*\d ?ml\b|\d ?%.*\b(?:cream|creme|crema|lotion|ointment|infusion)\b"
)
# In a clinic the form is enough.
_FORM = re.compile(
    r"\b(?:tabs?|tablet[as]*|capsul[aes]+|caplets?|syp|syrup|sirop|inj|injection|susp|suspension|amp|ampoules?|cp"
    r"|cream|crem[ae]|drops|gotas|gouttes)\b"
)
_PART_OF = re.compile(r"\s*\(([^)]*)\)(?=.*\w)")
_AND = re.compile(r" (?:and|&|et|y) ")
# Beside a sign of one of these, a food is a scent or a brand: "Apple USB lead", "canard WC".
_NEVER_FOOD = {ORR.Hygiene, ORR.ITEquipment, ORR.AudioVisualEquipment, ORR.ElectricalEquipment, ORR.Tool}
_ADJECTIVE = re.compile(r"(?:ed|ing|ic|al|ble|less|proof|ive|ar)$")


class _Mention(NamedTuple):
    start: int
    stop: int
    term: Term


class _Terms(NamedTuple):
    """The terms by which one name is read."""

    own: Mapping[str, Term]
    thing_last: Mapping[str, Term]
    thing_first: Mapping[str, Term]

    def phrase(self, roots: list[str]) -> Term | None:
        key = "".join(roots)
        return self.own.get(key) or (self.thing_last.get(key) if len(roots) > 1 else None)


class Suggester:
    """The rules by which a name's words give its category."""

    def __init__(self, words: ItemWords) -> None:
        self.words = words
        self._lineage = words.lineage

    def recognise(self, text: str, own: Mapping[str, Term], clinical: bool = False) -> Term | None:
        """Return the term that decides what an item is.

        `own` has the names of a site's own categories, by key. `clinical` says that it is among medical things.
        """
        words, text = self.words, text[:_MOST_READ]
        if whole := _PART_OF.match(text):
            # A catalogue puts the whole before its spare part, "(nebuliser) FUSE", which is then not just any fuse.
            if any(map(words.is_meaningful, words.roots(whole[1]))):
                return self._of_part(whole[1])
            text = text[whole.end() :]
        simple = simplify(text)
        roots, clauses = words.roots(simple), list(map(words.roots, _clauses(simple)))
        if not clauses:
            return None
        clinical = clinical or not words.clinical.isdisjoint(roots)
        terms = _Terms(own, *(words.in_a_clinic if clinical else words.everyday))
        head = _with_purpose(roots, clauses[0], terms) or self._head(clauses, terms, text)
        if head and head.category and head.category not in words.lineages:
            return head
        if not words.never.isdisjoint(clauses[0]):
            return None
        if self._is_medicine(simple, clauses[0], head, clinical):
            return head if head and head.category == ORR.Medicine else Term(ORR.Medicine)
        signs = {mention.term for mention in _mentions(roots, words.signs)}
        if head and head.category and not head.alone:
            is_scent = head.category == ORR.Food and any(sign.category in _NEVER_FOOD for sign in signs)
            is_doubted = (
                is_scent or self._has_medical_sense(head, roots) or self._names_two_things(simple, terms)
            )
            return None if is_doubted else head
        if signs:
            # Of "sterile" and "injectable", the second says more. Signs that disagree say nothing.
            narrowest = max(signs, key=lambda sign: len(self._lineage(sign)))
            return narrowest if all(sign.category in self._lineage(narrowest) for sign in signs) else None
        return head if head and head.category and not self._has_medical_sense(head, roots) else None

    def _has_medical_sense(self, head: Term, roots: list[str]) -> bool:
        """Return whether an everyday word is used as in a clinic: a nebuliser's hose, or dental cement."""
        if len(roots) < 2 or not MEDICAL.isdisjoint(self._lineage(head)):
            return False
        if self.words.clinical.intersection(roots) and OTHER_IN_A_CLINIC.intersection(self._lineage(head)):
            return True
        return any(_mentions(roots, self.words.medical_devices))

    def _names_two_things(self, text: str, terms: _Terms) -> bool:
        """Return whether a name joins things of unrelated kinds: “phone and charger”."""
        sides = _AND.split(next(_clauses(text)))
        if len(sides) != 2:
            return False
        if (key := self.words.key(" ".join(sides))) in terms.thing_last or key in terms.thing_first:
            return False
        one, other = (self.recognise(side, {}) for side in sides)
        # In "ear and eye protection kit" the first word only qualifies.
        if not one or not other or len(sides[0].split()) < len(sides[1].split()):
            return False
        return one.category not in self._lineage(other) and other.category not in self._lineage(one)

    def _of_part(self, whole: str) -> Term | None:
        """Return the term for a spare part. That of a medical device goes with the device, but a wheel is no car."""
        term = self.recognise(whole, {})
        return Term(term.category) if term and ORR.MedicalEquipment in self._lineage(term) else None

    def _is_medicine(self, text: str, first: list[str], head: Term | None, clinical: bool) -> bool:
        lineage = self._lineage(head)
        is_thing = bool(head and head.category and not head.alone)
        if is_thing and not MEDICAL.isdisjoint(lineage):
            return False
        named = [place for place, root in enumerate(first) if self.words.names_medicine(root)]
        if named and (named[0] == 0 or not is_thing):
            return head != Term(None) or "test" not in first
        if is_thing and ORR.Food not in lineage:
            return False
        has_form = _STRENGTH_AND_FORM.search(text) or (clinical and _FORM.search(text))
        return bool(_DOSE.search(text) or (has_form and not is_thing))

    def _head(self, clauses: list[list[str]], terms: _Terms, text: str) -> Term | None:
        """Return the term for the thing itself, in the first clause that says more than “kit” or “large”."""
        for clause, following in zip(clauses, [*clauses[1:], []], strict=True):
            if clause and (term := _inverted(clause, following, terms)):
                return term
            if any(map(self.words.is_meaningful, clause)) or terms.phrase(clause):
                return self._head_of_clause(clause, terms, text)
        # Every word is one that usually only qualifies, as in “small pot”.
        key, english = "".join(clauses[0]), terms.thing_last
        return english.get(key) or terms.thing_first.get(key) or english.get("".join(clauses[0][-1:]))

    def _head_of_clause(self, roots: list[str], terms: _Terms, text: str) -> Term | None:
        meaningful = [place for place, root in enumerate(roots) if self.words.is_meaningful(root)]

        def mentions(standard: Mapping[str, Term]) -> list[_Mention]:
            found = [*_mentions(roots, terms.own), *_mentions(roots, standard)]
            return [
                m
                for m in found
                if m.stop - m.start > 1 or m.start in meaningful or roots[m.start] in terms.own
            ]

        english, romance = mentions(terms.thing_last), mentions(terms.thing_first)
        start = meaningful[0] if meaningful else 0
        first, last = _leading(romance, start), _trailing(english, roots)
        linked = not self.words.thing_first_links.isdisjoint(search_words(text)[1:-1])
        if first and last and not linked:
            chosen = _either(first, last, english)
        elif first or not last:
            chosen = first
        else:
            # In "support de radio" the English word is not the thing, whose own word is unknown.
            follows_link = linked and last.start > start and _covers(romance, last)
            chosen = None if follows_link or self._only_qualifies(last, roots, text) else last
        if chosen and chosen.term.alone and any(not chosen.start <= p < chosen.stop for p in meaningful):
            return Term(None)
        return chosen.term if chosen else None

    def _only_qualifies(self, mention: _Mention, roots: list[str], text: str) -> bool:
        """Return whether an unknown noun follows, as in “pump impeller”, and not a make or a variety."""
        lineage = self._lineage(mention.term)
        if mention.stop == len(roots) or not lineage or ORR.MedicalSupply in lineage:
            return False
        word, *rest = roots[mention.stop :]
        if not (word.isalpha() and self.words.is_meaningful(word)) or _ADJECTIVE.search(word):
            return False
        # A make or a variety comes with its model or size: "Pump Selwood D80", "rice basmati 5 kg".
        could_be_make = f" {word}" not in text or ORR.Supply in lineage
        return not could_be_make or all(map(str.isalpha, rest))


def _clauses(text: str) -> Iterator[str]:
    """Yield the parts of a name, up to the word that begins what it is for or comes with."""
    parts = _CLAUSE_END.split(text)
    for clause, end in zip(parts[::2], [*parts[1::2], ""], strict=True):
        if clause.strip():
            yield clause
        if end.isalpha():
            return


def _with_purpose(roots: list[str], first: list[str], terms: _Terms) -> Term | None:
    """Return the term of a phrase in which the purpose changes the thing: “alimento para perros”."""
    keys = ("".join(roots[:stop]) for stop in range(len(first) + 2, min(len(roots), _LONGEST_PHRASE) + 1))
    return next(filter(None, map(terms.thing_first.get, keys)), None)


def _inverted(clause: list[str], following: list[str], terms: _Terms) -> Term | None:
    """Return the term of a phrase that a catalogue has split or turned round: “TUBE, FEEDING”."""
    phrases = [following[start:] + clause for start in range(min(len(following), _LONGEST_PHRASE))]
    phrases += [clause + following] if following else []
    return next(filter(None, map(terms.phrase, phrases)), None)


def _leading(mentions: Iterable[_Mention], start: int) -> _Mention | None:
    """Return the longest mention with which a name begins, as French and Spanish begin with the thing."""
    leading = (mention for mention in mentions if mention.start <= start)
    return min(leading, key=lambda mention: (mention.start, -mention.stop), default=None)


def _trailing(mentions: Sequence[_Mention], roots: list[str]) -> _Mention | None:
    """Return the last mention, as English ends with the thing. A figure ends the name: “Pump 150 mm hose tail”."""
    after = min((mention.stop for mention in mentions), default=0)
    end = next((place for place in range(after, len(roots)) if roots[place][0].isdigit()), len(roots))
    before = (mention for mention in mentions if mention.start < end)
    return max(before, key=lambda mention: (mention.stop, -mention.start), default=None)


def _either(first: _Mention, last: _Mention, english: Iterable[_Mention]) -> _Mention | None:
    """Return the right reading of a name that both orders can read, or None if nothing tells."""
    if first.stop - first.start > 1 and first.stop >= last.stop:
        return first
    if _covers(english, first) or (first.term.category is None and last.stop - last.start > 1):
        return last
    return first if last.term.category in (None, first.term.category) or last.term.alone else None


def _covers(mentions: Iterable[_Mention], other: _Mention) -> bool:
    return any(mention.start <= other.start and mention.stop >= other.stop for mention in mentions)


def _mentions(roots: list[str], terms: Mapping[str, Term]) -> Iterator[_Mention]:
    if not terms:
        return
    for start in range(len(roots)):
        key = ""
        for stop, root in enumerate(roots[start : start + _LONGEST_PHRASE], start + 1):
            key += root
            if key in terms:
                yield _Mention(start, stop, terms[key])
