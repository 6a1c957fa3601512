"""Reads SPARQL JSON results from a server that may send anything, and turns terms into cells and back."""

import json
from typing import Any

from sierra.federation.errors import ReplyTooLarge, malformed_reply
from sierra.i18n import _
from sierra.records.rdf_terms import Term, iri, literal, value_of

RESULTS_JSON = "application/sparql-results+json"
# Empty objects take twenty times their length in memory. One record full of braces stays below this.
_MAX_CONTAINERS = 2_500_000

Row = dict[str, dict[str, Any]]


def read_rows(body: bytes) -> list[Row]:
    """Return a result's rows, in which every cell has a text `value`. Raises LinkError."""
    if body.count(b"{") + body.count(b"[") > _MAX_CONTAINERS:
        raise ReplyTooLarge(_("Its reply has too many parts."))
    try:
        rows = json.loads(body)["results"]["bindings"]
        if isinstance(rows, list) and all(
            isinstance(cell["value"], str) for row in rows for cell in row.values()
        ):
            return rows
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        pass
    raise malformed_reply(body[:80].decode(errors="replace") or "∅")


def cell_for(term: Term) -> dict[str, str]:
    """Return the cell for an IRI or a literal."""
    if term.startswith("<"):
        return {"type": "uri", "value": value_of(term)}
    cell, suffix = {"type": "literal", "value": value_of(term)}, term.rpartition('"')[2]
    if suffix.startswith("@"):
        cell["xml:lang"] = suffix[1:]
    elif suffix:
        cell["datatype"] = suffix.removeprefix("^^<").removesuffix(">")
    return cell


def term_from(cell: dict[str, Any]) -> Term | None:
    """Return a cell's term, or None for a blank node or a triple term, which no record holds.

    Raises ValueError.
    """
    datatype, language = cell.get("datatype"), cell.get("xml:lang")
    if not isinstance(datatype, str | None) or not isinstance(language, str | None):
        raise ValueError(cell["value"])
    match cell.get("type"):
        case "uri":
            return iri(cell["value"])
        # Virtuoso still writes the name from a draft of the format.
        case "literal" | "typed-literal":
            cell["value"].encode()  # JSON can carry half a surrogate pair, and UTF-8 cannot.
            return literal(cell["value"], datatype, language)
    return None
