"""The feed query: ordinary SPARQL, in fixed wordings that a publisher can recognise and answer quickly."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from urllib.parse import quote_plus, unquote_plus

MAX_NUMBERS = 10_000

_OPENING = """PREFIX sierra: <https://w3id.org/sierra/ns#>
SELECT ?last ?digest ?record ?number ?version ?audience ?personal ?erased%s
WHERE {
{ GRAPH ?feed { ?feed sierra:lastNumber ?last ; sierra:digest ?digest } }
UNION {
VALUES ?number { """

_MIDDLE = """ }
GRAPH ?feed { ?record sierra:number ?number . ?feed sierra:feedOf ?graph ; sierra:audience ?audience }
OPTIONAL { GRAPH ?feed { ?feed sierra:personal ?personal } }
OPTIONAL { GRAPH ?feed { ?record sierra:erased ?erased } }
OPTIONAL { GRAPH ?feed { ?record sierra:version ?version }%s }
FILTER (BOUND(?version) || NOT EXISTS { GRAPH ?other { ?record sierra:version ?live } })
} }"""

# Each record comes as one N-Triples text. A row for each triple would be ten times the JSON to parse.
# Engines disagree on how a backslash is written in a replacement, so the query finds out.
_TRIPLES = r"""
GRAPH ?feed { ?record sierra:part? ?s } GRAPH ?graph { ?s ?p ?o }
BIND (IF(REPLACE("a", "a", "\\\\") = "\\", "\\\\", "\\") AS ?slash)
BIND (REPLACE(STR(?o), '["\\\\]', CONCAT(?slash, "$0")) AS ?quoted)
BIND (REPLACE(REPLACE(?quoted, "\n", CONCAT(?slash, "n")), "\r", CONCAT(?slash, "r")) AS ?text)
BIND (IF(LANG(?o) = "", CONCAT("^^<", STR(DATATYPE(?o)), ">"), CONCAT("@", LANG(?o))) AS ?type)
BIND (IF(isIRI(?o), CONCAT("<", STR(?o), ">"), CONCAT('"', ?text, '"', ?type)) AS ?object)
BIND (CONCAT("<", STR(?s), "> <", STR(?p), "> ", ?object, " .\n") AS ?line)"""

_CONCATENATED = ' (GROUP_CONCAT(COALESCE(?line, ""); separator="") AS ?triples)'
_GROUPED = "\nGROUP BY ?feed ?last ?digest ?record ?number ?version ?audience ?personal ?erased"

# For a few changes, the query outweighs its results. This one has a row for each triple instead.
# Some parsers would take the "?" straight after a property for part of a path.
_SHORT_OPENING = (
    "PREFIX:<https://w3id.org/sierra/ns#>SELECT?l?d?r?n?v?a?i?e?s?p?o"
    "{{GRAPH?f{?f:lastNumber ?l;:digest ?d}}UNION{VALUES?n{"
)
_SHORT_CLOSING = (
    "}GRAPH?f{?r:number ?n.?f:feedOf ?g;:audience ?a}"
    "OPTIONAL{GRAPH?f{?f:personal ?i}}OPTIONAL{GRAPH?f{?r:erased ?e}}"
    "OPTIONAL{GRAPH?f{?r:version ?v;:part? ?s}GRAPH?g{?s?p?o}}"
    "FILTER(BOUND(?v)||NOT EXISTS{GRAPH?x{?r:version ?w}})}}"
)

# By whether it asks for triples, and whether it is short.
_WORDINGS = {
    (True, True): (_SHORT_OPENING, _SHORT_CLOSING),
    (True, False): (_OPENING % _CONCATENATED, _MIDDLE % _TRIPLES + _GROUPED),
    (False, False): (_OPENING % "", _MIDDLE % ""),
}
_NUMBERS = re.compile(r"([0-9]{1,16}( [0-9]{1,16})*)?")


@dataclass(frozen=True, slots=True)
class FeedQuery:
    """Asks for the head, and for the changes that have these numbers."""

    numbers: Sequence[int]
    triples: bool = True
    """Without them it only lists URIs and versions."""
    short: bool = False
    """In the short wording, which always asks for triples."""

    @property
    def text(self) -> str:
        before, after = _WORDINGS[self.triples, self.short]
        return before + " ".join(map(str, self.numbers)) + after

    @property
    def form(self) -> str:
        """The query as a query string, or as the body of a form."""
        before, after = _encoded(self.triples, self.short)
        return before + "+".join(map(str, self.numbers)) + after


def recognise(form: str) -> FeedQuery | None:
    """Return the feed query that a query string holds, if it holds nothing else."""
    for kind in _WORDINGS:
        # Decoding is the slow part, and is needed only for a client that encodes differently.
        if (numbers := _between(form, *_encoded(*kind))) is not None:
            return _with_numbers(unquote_plus(numbers), *kind)
    if form.startswith("query=") and "&" not in form:
        text = unquote_plus(form.removeprefix("query="))
        for kind, wording in _WORDINGS.items():
            if (numbers := _between(text, *wording)) is not None:
                return _with_numbers(numbers, *kind)
    return None


@cache
def _encoded(triples: bool, short: bool) -> tuple[str, str]:
    before, after = _WORDINGS[triples, short]
    unescaped = "?:/()" if short else ""
    return f"query={quote_plus(before, unescaped)}", quote_plus(after, unescaped)


def _between(text: str, before: str, after: str) -> str | None:
    return text[len(before) : -len(after)] if text.startswith(before) and text.endswith(after) else None


def _with_numbers(numbers: str, triples: bool, short: bool) -> FeedQuery | None:
    if numbers.count(" ") >= MAX_NUMBERS or not _NUMBERS.fullmatch(numbers):
        return None
    return FeedQuery(list(map(int, numbers.split())), triples, short)
