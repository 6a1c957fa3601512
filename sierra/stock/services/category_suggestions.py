"""Suggests a category for an item's name, or none where the name leaves doubt."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from sierra.records.namespaces import ORR
from sierra.records.text_normalising import search_words, simplify
from sierra.stock.services.category_search import CategoryName

FOLDER = Path(__file__).parent.parent / "item_words"
_LONGEST_PHRASE = 5
_MOST_READ = 300
# What follows one of these only qualifies the thing: "Trailer for boat", "Pump (diesel)".
_CLAUSE_END = re.compile(r"([,;:()/+]| [-–—] |\b(?:with|without|for|avec|sans|pour|con|sin|para)\b)")
_DOSE = re.compile(r"\d ?(?:mg|mcg|[uμ]g|microgr\w*|m?iu|m?ui|meq)\b(?!/l\b)")
_STRENGTH_AND_FORM = re.compile(
    r"\d ?(?:%|g\b|ml\b).*\b(?:tab|amp|inj|injection|vial|drops|gotas|gouttes)\b"
    r"|\binjection\b.*\d ?ml\b|\d ?%.*\b(?:cream|creme|crema|lotion|ointment|infusion)\b"
)
# The endings that the international names of a family of medicines share, as three languages spell them.
_MEDICINE_ENDING = re.compile(
    r"(?:cill?in|m[iy]cin|c[iy]clin|oxacin|(?:[dlz]o|[vr]a)cain|azepam|azolam|prazol|[cmn]azol|nidazol|bendazol"
    r"|olol|[aio]pril|sartan|statin|dipin|tidin|profen|(?:eth?a|tica|orti|edni)son|[sn]olon|th?iazid|setron"
    r"|(?:prom|meth?)azin|[aio]vir|parin|penem)[aeo]?$|^ce(?:f|ph)[a-z]+(?:in|im|on|xil)[aeo]?$"
)
_PART_OF = re.compile(r"\s*\(([^)]*)\)(?=.*\w)")
_AND = re.compile(r" (?:and|&|et|y) ")
_DOUBLED = re.compile(r"([a-z])(?=\1)")
_SHORTEST_MEDICINE = 8
# A shorter word is too often another word with one letter more or less.
_SHORTEST_RESPELT, _SHORTEST_WITH_A_GAP = 5, 8
_MEDICAL = {ORR.MedicalSupply, ORR.MedicalEquipment}
# A surgical mask is still a mask, but a surgical drill is not for a workshop.
_OTHER_IN_A_CLINIC = {
    ORR.BuildingMaterial,
    ORR.Tool,
    ORR.OfficeSupply,
    ORR.Packaging,
    ORR.KitchenSet,
    ORR.Pump,
    ORR.Hose,
    ORR.MachinePart,
    ORR.SportsEquipment,
    ORR.SpillControl,
}
# Beside a sign of one of these, a food is a scent or a brand: "Apple USB lead", "canard WC".
_NEVER_FOOD = {ORR.Hygiene, ORR.ITEquipment, ORR.AudioVisualEquipment, ORR.ElectricalEquipment, ORR.Tool}
_ADJECTIVE = re.compile(r"(?:ed|ing|ic|al|ble|less|proof|ive|ar)$")
_PLURALS = (("ie", "y"), ("ce", "z"), ("ve", "f"), ("ve", "fe"), ("e", ""))


class Term(NamedTuple):
    """What a word or phrase says of an item."""

    category: str | None
    """None for a word that names a thing, but not which kind: a cover, a holder."""
    alone: bool = False
    """It counts only with no other word beside it: a “table”, but not a “tilt table”."""
    is_synonym: bool = False
    """It is or holds a name of the category, unlike “aspirin”, which is just one medicine."""


class _Mention(NamedTuple):
    start: int
    stop: int
    term: Term


@dataclass
class _Words:
    """The words of the languages that order a name alike: “boat trailer”, or “remorque de bateau”."""

    terms: dict[str, Term] = field(default_factory=dict)
    links: set[str] = field(default_factory=set)


def _root(word: str) -> str:
    if word.endswith(("eaux", "oux")) or (len(word) > 3 and word.endswith("s") and not word.endswith("ss")):
        return word[:-1]
    return word


def _medicine_key(word: str) -> str:
    """Return what is the same in a medicine's name in three languages: morphine, morfina."""
    return word.replace("ph", "f").replace("th", "t").replace("ch", "c").replace("y", "i").rstrip("aeo")


def _undoubled(word: str) -> str:
    return _DOUBLED.sub("", word)


def _listed(text: str) -> list[str]:
    return [phrase.strip() for phrase in text.split(",") if phrase.strip()]


class ItemWords:
    """The words by which items are recognised: the standard categories' names, and the files in `item_words`."""

    def __init__(self, names: Iterable[CategoryName], lineages: Mapping[str, Sequence[str]]) -> None:
        self._lineages = lineages
        self._thing_last, self._thing_first = _Words(), _Words()
        self._roots: set[str] = set()
        self._ignored: set[str] = set()
        self._never: set[str] = set()
        self._clinical: set[str] = set()
        self._signs: dict[str, Term] = {}
        self._medicines = {_medicine_key(name) for name in (FOLDER / "medicines.txt").read_text().split()}
        files = {path.stem: tomllib.loads(path.read_text("utf-8")) for path in sorted(FOLDER.glob("*.toml"))}
        orders = {
            language: self._thing_first if file.get("thing_first") else self._thing_last
            for language, file in files.items()
        }
        for language, file in files.items():
            orders[language].links.update(_listed(file.get("links", "")))
        self._links = self._thing_first.links | self._thing_last.links
        synonyms: dict[str, set[str]] = defaultdict(set)
        for name in names:
            # Most words for people and buildings more often qualify something else: "hospital gown", "staff car".
            lineage = lineages[name.category]
            alone = " " not in name.text and (ORR.Facility in lineage or ORR.Personnel in lineage)
            terms = orders.get(name.language or "en", self._thing_last).terms
            synonyms[name.category].add(key := self._learn(name.text))
            terms.setdefault(key, Term(name.category, alone, is_synonym=True))
        for language, file in files.items():
            terms = orders[language].terms
            self._ignored.update(map(self._learn, _listed(file.get("ignored", ""))))
            self._never.update(map(self._learn, _listed(file.get("never", ""))))
            self._clinical.update(map(self._learn, _listed(file.get("clinical", ""))))
            terms |= dict.fromkeys(map(self._learn, _listed(file.get("unclear", ""))), Term(None))
            for key, category in self._entries(file.get("things", {})):
                # A trash pump is still called a pump.
                is_synonym = any(name in key for name in synonyms[category])
                terms.setdefault(key, Term(category, is_synonym=is_synonym))
            terms |= {
                key: Term(category, alone=True) for key, category in self._entries(file.get("alone", {}))
            }
            self._signs |= {key: Term(category) for key, category in self._entries(file.get("signs", {}))}
        self._medical_devices = {
            key: term
            for key, term in (self._thing_first.terms | self._thing_last.terms).items()
            if term.category == ORR.MedicalEquipment and not term.alone
        }

    def _entries(self, table: Mapping[str, str]) -> Iterator[tuple[str, str]]:
        for name, phrases in table.items():
            yield from ((self._learn(phrase), f"{ORR}{name}") for phrase in _listed(phrases))

    def _learn(self, phrase: str) -> str:
        roots = [_root(word) for word in search_words(phrase) if word not in self._links]
        self._roots.update(roots)
        # Keys have no spaces, so that "sand bag" is "sandbag".
        return "".join(roots)

    def key(self, phrase: str) -> str:
        """Return a phrase as it is looked up."""
        return "".join(self._roots_of(search_words(phrase)))

    def _roots_of(self, words: Iterable[str]) -> list[str]:
        return [self._singular(word) for word in words if word not in self._links]

    def _singular(self, word: str) -> str:
        root = _root(word)
        if root != word and root not in self._roots:
            for ending, singular in _PLURALS:
                if root.endswith(ending) and (known := root.removesuffix(ending) + singular) in self._roots:
                    return known
        return root

    def _respelt(self, roots: list[str]) -> list[str]:
        """Return the words with each slip of the pen put right: “aluminnium”, “projetor”."""
        return [root if root in self._roots else self._slips.get(_undoubled(root), root) for root in roots]

    @cached_property
    def _slips(self) -> dict[str, str]:
        """The known words, by how they read with no doubled letter, and by that less one letter if they are long."""
        meant: dict[str, set[str]] = defaultdict(set)
        for root in self._roots:
            plain = _undoubled(root)
            if len(plain) >= _SHORTEST_RESPELT:
                meant[plain].add(root)
            if len(plain) >= _SHORTEST_WITH_A_GAP:
                for place in range(2, len(plain) - 2):
                    meant[plain[:place] + plain[place + 1 :]].add(root)
        return {slip: min(roots) for slip, roots in meant.items() if len(roots) == 1}

    def recognise(self, text: str, own: Mapping[str, Term]) -> Term | None:
        """Return the term that decides what an item is. `own` has the names of a site's own categories, by `key`."""
        text = text[:_MOST_READ]
        if whole := _PART_OF.match(text):
            # A catalogue puts the whole before its spare part, "(nebuliser) FUSE", which is then not just any fuse.
            if any(map(self._is_meaningful, self._roots_of(search_words(whole[1])))):
                return self._of_part(whole[1])
            text = text[whole.end() :]
        simple = simplify(text)
        words = search_words(simple)
        roots = self._respelt(self._roots_of(words))
        clauses = [self._respelt(self._roots_of(search_words(clause))) for clause in self._clauses(simple)]
        if not clauses:
            return None
        linked = not self._thing_first.links.isdisjoint(words[1:-1])
        head = self._with_purpose(roots, clauses[0]) or self._head(clauses, own, linked, text)
        if head and head.category and head.category not in self._lineages:
            return head
        if not self._never.isdisjoint(clauses[0]):
            return None
        if self._is_medicine(simple, clauses[0], head):
            return head if head and head.category == ORR.Medicine else Term(ORR.Medicine)
        signs = {mention.term for mention in _mentions(roots, self._signs)}
        if head and head.category and not head.alone:
            is_scent = head.category == ORR.Food and any(sign.category in _NEVER_FOOD for sign in signs)
            is_doubted = is_scent or self._has_medical_sense(head, roots) or self._names_two_things(simple)
            return None if is_doubted else head
        if signs:
            # Of "sterile" and "ampoule", the second says more. Signs that disagree say nothing.
            narrowest = max(signs, key=lambda sign: len(self._lineage(sign)))
            return narrowest if all(sign.category in self._lineage(narrowest) for sign in signs) else None
        return head if head and head.category and not self._has_medical_sense(head, roots) else None

    def _with_purpose(self, roots: list[str], first: list[str]) -> Term | None:
        """Return the term of a phrase in which the purpose changes the thing: “alimento para perros”."""
        keys = ("".join(roots[:stop]) for stop in range(len(first) + 2, min(len(roots), _LONGEST_PHRASE) + 1))
        return next(filter(None, map(self._thing_first.terms.get, keys)), None)

    def _has_medical_sense(self, head: Term, roots: list[str]) -> bool:
        """Return whether an everyday word is used as in a clinic: a nebuliser's hose, or dental cement."""
        if len(roots) < 2 or not _MEDICAL.isdisjoint(self._lineage(head)):
            return False
        if not self._clinical.isdisjoint(roots) and not _OTHER_IN_A_CLINIC.isdisjoint(self._lineage(head)):
            return True
        return any(_mentions(roots, self._medical_devices))

    def _names_two_things(self, text: str) -> bool:
        """Return whether a name joins things of unrelated kinds: “phone and charger”."""
        sides = _AND.split(next(self._clauses(text)))
        if len(sides) != 2:
            return False
        if (key := self.key(" ".join(sides))) in self._thing_last.terms or key in self._thing_first.terms:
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

    def _lineage(self, term: Term | None) -> Sequence[str]:
        return self._lineages.get(term.category or "", ()) if term else ()

    def _clauses(self, text: str) -> Iterator[str]:
        """Yield the parts of a name, up to the word that begins what it is for or comes with."""
        parts = _CLAUSE_END.split(text)
        for clause, end in zip(parts[::2], [*parts[1::2], ""], strict=True):
            if clause.strip():
                yield clause
            if end.isalpha():
                return

    def _is_medicine(self, text: str, first: list[str], head: Term | None) -> bool:
        lineage = self._lineage(head)
        is_thing = bool(head and head.category and not head.alone)
        if is_thing and not _MEDICAL.isdisjoint(lineage):
            return False
        named = [place for place, root in enumerate(first) if self._names_medicine(root)]
        if named and (named[0] == 0 or not is_thing):
            return head != Term(None) or "test" not in first
        if is_thing and ORR.Food not in lineage:
            return False
        return bool(_DOSE.search(text) or (not is_thing and _STRENGTH_AND_FORM.search(text)))

    def _names_medicine(self, root: str) -> bool:
        if len(root) < 5 or root in self._roots:
            return False
        return _medicine_key(root) in self._medicines or (
            len(root) >= _SHORTEST_MEDICINE and bool(_MEDICINE_ENDING.search(root))
        )

    def _head(
        self, clauses: list[list[str]], own: Mapping[str, Term], linked: bool, text: str
    ) -> Term | None:
        """Return the term for the thing itself, in the first clause that says more than “kit” or “large”."""
        for clause, following in zip(clauses, [*clauses[1:], []], strict=True):
            if clause and (term := self._inverted(clause, following, own)):
                return term
            if any(map(self._is_meaningful, clause)) or self._phrase(clause, own):
                return self._head_of_clause(clause, own, linked, text)
        # Every word is one that usually only qualifies, as in “small pot”.
        key, english = "".join(clauses[0]), self._thing_last.terms
        return english.get(key) or self._thing_first.terms.get(key) or english.get("".join(clauses[0][-1:]))

    def _phrase(self, roots: list[str], own: Mapping[str, Term]) -> Term | None:
        key = "".join(roots)
        return own.get(key) or (self._thing_last.terms.get(key) if len(roots) > 1 else None)

    def _inverted(self, clause: list[str], following: list[str], own: Mapping[str, Term]) -> Term | None:
        """Return the term of a phrase that a catalogue has split or turned round: “TUBE, FEEDING”."""
        phrases = [following[start:] + clause for start in range(min(len(following), _LONGEST_PHRASE))]
        phrases += [clause + following] if following else []
        return next(filter(None, (self._phrase(phrase, own) for phrase in phrases)), None)

    def _is_meaningful(self, root: str) -> bool:
        return root not in self._ignored and (root in self._roots or (root.isalpha() and len(root) > 2))

    def _head_of_clause(
        self, roots: list[str], own: Mapping[str, Term], linked: bool, text: str
    ) -> Term | None:
        meaningful = [place for place, root in enumerate(roots) if self._is_meaningful(root)]

        def mentions(words: _Words) -> list[_Mention]:
            found = [*_mentions(roots, own), *_mentions(roots, words.terms)]
            return [
                m for m in found if m.stop - m.start > 1 or m.start in meaningful or roots[m.start] in own
            ]

        english, romance = mentions(self._thing_last), mentions(self._thing_first)
        start = meaningful[0] if meaningful else 0
        first, last = _leading(romance, start), _trailing(english, roots)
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
        """Return whether an unknown noun follows, as in “pump impeller”. A make has a capital: “pump Honda”."""
        if mention.stop == len(roots) or ORR.Supply in self._lineage(mention.term):
            return False
        word = roots[mention.stop]
        is_noun = self._is_meaningful(word) and word.isalpha() and not _ADJECTIVE.search(word)
        return is_noun and f" {word}" in text and mention.term.category in self._lineages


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
    if _covers(english, first):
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
