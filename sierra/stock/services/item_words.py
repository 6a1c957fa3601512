"""The words by which items are recognised: the standard categories' names, and the files in `item_words`."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from sierra.records.namespaces import ORR
from sierra.records.text_normalising import search_words
from sierra.stock.services.category_search import CategoryName

FOLDER = Path(__file__).parent.parent / "item_words"
OTHER_IN_A_CLINIC = {
    ORR.Bed,
    ORR.BuildingMaterial,
    ORR.Hose,
    ORR.KitchenSet,
    ORR.MachinePart,
    ORR.OfficeSupply,
    ORR.Packaging,
    ORR.Pump,
    ORR.SpillControl,
    ORR.SportsEquipment,
    ORR.Tarpaulin,
    ORR.Tool,
    ORR.VehiclePart,
}
"""The categories whose words medicine borrows. A surgical glove is a glove, but a surgical drill is no tool."""
# The endings that the international names of a family of medicines share, as three languages spell them.
_MEDICINE_ENDING = re.compile(
    r"(?:cill?in|m[iy]cin|c[iy]clin|oxacin|(?:[dlz]o|[vr]a)cain|azepam|azolam|prazol|[cmn]azol|nidazol|bendazol"
    r"|olol|[aio]pril|sartan|statin|dipin|tidin|profen|(?:eth?a|tica|orti|edni)son|[sn]olon|th?iazid|setron"
    r"|(?:prom|meth?)azin|[aio]vir|parin|penem|gliptin|gliflozin|afil|triptan|tinib|[uiz]mab|oxetin|coxib|fenac)[aeo]?$|^ce(?:f|ph)[a-z]+(?:in|im|on|xil)[aeo]?$"
)
_DOUBLED = re.compile(r"([a-z])(?=\1)")
_SHORTEST_MEDICINE = 8
# A shorter word is too often another word with one letter more or less.
_SHORTEST_RESPELT, _SHORTEST_WITH_A_GAP = 5, 8
_PLURALS = (("ie", "y"), ("ce", "z"), ("ve", "f"), ("ve", "fe"), ("e", ""))


class Term(NamedTuple):
    """What a word or phrase says of an item."""

    category: str | None
    """None for a word that names a thing, but not which kind: a cover, a holder."""
    alone: bool = False
    """It counts only with no other word beside it: a “table”, but not a “tilt table”."""
    is_synonym: bool = False
    """It is or holds a name of the category, unlike “aspirin”, which is just one medicine."""


class Lexicon(NamedTuple):
    """Terms by their keys, apart for the two ways to order a name: “boat trailer”, and “remorque de bateau”."""

    thing_last: dict[str, Term]
    thing_first: dict[str, Term]

    def of_language(self, file: Mapping[str, Any]) -> dict[str, Term]:
        return self.thing_first if file.get("thing_first") else self.thing_last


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
    """What words mean, in everyday use and in a clinic, and how they are spelt."""

    def __init__(self, names: Iterable[CategoryName], lineages: Mapping[str, Sequence[str]]) -> None:
        files = {path.stem: tomllib.loads(path.read_text("utf-8")) for path in sorted(FOLDER.glob("*.toml"))}
        self.lineages = lineages
        self._roots: set[str] = set()
        self._medicines = {_medicine_key(name) for name in (FOLDER / "medicines.txt").read_text().split()}
        self._links = {link for file in files.values() for link in _listed(file.get("links", ""))}
        self.thing_first_links = {
            link for file in files.values() if file.get("thing_first") for link in _listed(file["links"])
        }
        self._ignored, self.never, self.clinical = (
            {key for file in files.values() for key in self._keys(file, name)}
            for name in ("ignored", "never", "clinical")
        )
        self.signs = {
            key: Term(category) for file in files.values() for key, category in self._table(file, "signs")
        }
        self.everyday = self._read_everyday(files, names)
        self.in_a_clinic = self._read_clinic(files.values())
        self.medical_devices = {
            key: term
            for key, term in (self.everyday.thing_first | self.everyday.thing_last).items()
            if term.category == ORR.MedicalEquipment and not term.alone
        }

    def _read_everyday(
        self, files: Mapping[str, Mapping[str, Any]], names: Iterable[CategoryName]
    ) -> Lexicon:
        lexicon = Lexicon({}, {})
        synonyms: dict[str, set[str]] = defaultdict(set)
        for name in names:
            # Most words for people and buildings more often qualify something else: "hospital gown", "staff car".
            lineage = self.lineages[name.category]
            alone = " " not in name.text and (ORR.Facility in lineage or ORR.Personnel in lineage)
            terms = lexicon.of_language(files.get(name.language or "en", {}))
            synonyms[name.category].add(key := self._learn(name.text))
            terms.setdefault(key, Term(name.category, alone, is_synonym=True))
        for file in files.values():
            terms = lexicon.of_language(file)
            terms |= dict.fromkeys(self._keys(file, "unclear"), Term(None))
            for key, category in self._table(file, "things"):
                # A trash pump is still called a pump.
                is_synonym = any(name in key for name in synonyms[category])
                terms.setdefault(key, Term(category, is_synonym=is_synonym))
            terms |= {key: Term(category, alone=True) for key, category in self._table(file, "alone")}
        return lexicon

    def _read_clinic(self, files: Iterable[Mapping[str, Any]]) -> Lexicon:
        """Return the terms as a clinic uses them. A word that it may have borrowed counts only alone."""
        lexicon = Lexicon(*map(dict, self.everyday))
        for terms in lexicon:
            for word in self._roots.intersection(terms):
                if OTHER_IN_A_CLINIC.intersection(self.lineage(terms[word])):
                    terms[word] = terms[word]._replace(alone=True)
        for file in files:
            terms = lexicon.of_language(file)
            terms |= dict.fromkeys(self._keys(file, "unclear_in_a_clinic"), Term(None))
            terms |= {key: Term(category) for key, category in self._table(file, "in_a_clinic")}
        return lexicon

    def _keys(self, file: Mapping[str, Any], name: str) -> Iterator[str]:
        return map(self._learn, _listed(file.get(name, "")))

    def _table(self, file: Mapping[str, Any], name: str) -> Iterator[tuple[str, str]]:
        """Yield the key and the category of each phrase in one of a file's tables."""
        for category in file.get(name, {}):
            yield from ((key, f"{ORR}{category}") for key in self._keys(file[name], category))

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

    def roots(self, text: str) -> list[str]:
        """Return a text's words in the singular, with slips of the pen put right: “aluminnium”, “projetor”."""
        roots = self._roots_of(search_words(text))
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

    def is_meaningful(self, root: str) -> bool:
        """Return whether a word could say what a thing is, unlike a size, a colour or a code."""
        return root not in self._ignored and (root in self._roots or (root.isalpha() and len(root) > 2))

    def names_medicine(self, root: str) -> bool:
        """Return whether a word that is no term is a listed medicine, or ends like one."""
        if len(root) < 5 or root in self.everyday.thing_last or root in self.everyday.thing_first:
            return False
        return _medicine_key(root) in self._medicines or (
            len(root) >= _SHORTEST_MEDICINE and bool(_MEDICINE_ENDING.search(root))
        )

    def lineage(self, term: Term | None) -> Sequence[str]:
        """Return a term's category and those above it. A site's own category has none here."""
        return self.lineages.get(term.category or "", ()) if term else ()
