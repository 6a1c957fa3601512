"""A page of the feed as the results of the short query, which has a row for each triple."""

import json
from collections import defaultdict
from collections.abc import Iterator

from sierra.errors import Invalid
from sierra.federation.errors import malformed_reply
from sierra.federation.wire.feed import FeedEntry, FeedPage, page_from
from sierra.federation.wire.sparql_results import Row, cell_for, read_rows, term_from
from sierra.i18n import _
from sierra.records.rdf_terms import Term, read_triples, typed

# What the changes query calls the same variables.
_LONG_NAMES = {
    "l": "last",
    "d": "digest",
    "r": "record",
    "n": "number",
    "v": "version",
    "a": "audience",
    "i": "personal",
    "e": "erased",
}
_TRIPLE = ("s", "p", "o")


def write_short_page(page: FeedPage) -> bytes:
    """Write exactly the rows that a SPARQL engine gives for the short query."""
    rows = [_cells(l=typed(last), d=typed(f"{digest:064x}")) for last, digest in page.heads]
    try:
        rows += [row for entry in page.entries for row in _rows(entry)]
    except ValueError:
        # The changes query carries a record as text, so the reader can set a damaged one aside.
        raise Invalid(_("Ask for fewer changes at a time.")) from None
    results = {"head": {"vars": [*_LONG_NAMES, *_TRIPLE]}, "results": {"bindings": rows}}
    return json.dumps(results, ensure_ascii=False, separators=(",", ":")).encode()


def _rows(entry: FeedEntry) -> Iterator[Row]:
    change = _cells(
        r=f"<{entry.uri}>",
        n=typed(entry.number),
        v=entry.version and typed(entry.version),
        a=typed(entry.audience),
        i=typed(True) if entry.personal else None,
        e=typed(True) if entry.erased else None,
    )
    triples = read_triples(entry.triples)
    for subject, predicate, value in triples:
        yield change | _cells(s=subject, p=predicate, o=value)
    if not triples:
        yield change


def _cells(**terms: Term | None) -> Row:
    return {name: cell_for(term) for name, term in terms.items() if term}


def read_short_page(body: bytes) -> FeedPage:
    """Read a page, joining each record's rows into the one that the changes query gives. Raises LinkError."""
    lines: defaultdict[tuple[tuple[str, str], ...], list[str]] = defaultdict(list)
    rows: list[Row] = []
    try:
        for row in read_rows(body):
            values = tuple((long, row[name]["value"]) for name, long in _LONG_NAMES.items() if name in row)
            if "s" in row:
                lines[values].append(" ".join(term_from(row[name]) or "[]" for name in _TRIPLE) + " .\n")
            else:
                rows.append({name: {"value": value} for name, value in values})
    except (KeyError, ValueError) as error:
        raise malformed_reply(error) from None
    for values, triples in lines.items():
        rows.append({name: {"value": value} for name, value in (*values, ("triples", "".join(triples)))})
    return page_from(rows)
