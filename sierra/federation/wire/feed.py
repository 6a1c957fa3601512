"""A page of a site's feed, and its form as SPARQL JSON results."""

import re
from dataclasses import dataclass
from json.encoder import encode_basestring
from typing import NamedTuple

from sierra.federation.errors import malformed_reply
from sierra.federation.wire.headers import MAX_NUMBER
from sierra.federation.wire.sparql_results import Row, read_rows
from sierra.records.audience import Audience
from sierra.records.namespaces import XSD
from sierra.records.rdf_terms import is_iri

_VERSION = re.compile(r"[!-~]{1,100}")
_DIGEST = re.compile(r"[0-9a-f]{64}")
_VARIABLES = '"last","digest","record","number","version","audience","personal","erased"'
_INTEGER = f'{{"type":"literal","datatype":"{XSD.integer}","value":"%d"}}'
_TRUE = f'{{"type":"literal","datatype":"{XSD.boolean}","value":"true"}}'
_TEXT = '{"type":"literal","value":%s}'
_AUDIENCES = {audience.value: audience for audience in Audience}


class FeedHead(NamedTuple):
    """The last number and the digest of all the scopes that one reader may see, taken together."""

    last: int = 0
    digest: int = 0

    @property
    def tag(self) -> str:
        """The ETag. A reader can work it out from its own copies, so 304 means that they are complete."""
        return f'W/"{self.last}-{self.digest:064x}"'


class FeedEntry(NamedTuple):
    """A record's latest change."""

    uri: str
    number: int
    version: str | None
    """None for a tombstone."""
    audience: Audience = Audience.PUBLIC
    personal: bool = False
    erased: bool = False
    triples: str = ""


@dataclass(frozen=True, slots=True)
class FeedPage:
    heads: list[FeedHead]
    """One for each scope."""
    entries: list[FeedEntry]
    """In order of number."""

    @property
    def head(self) -> FeedHead:
        return combined(self.heads)


def combined(heads: list[FeedHead]) -> FeedHead:
    digest = 0
    for head in heads:
        digest ^= head.digest
    return FeedHead(max((head.last for head in heads), default=0), digest)


def write_page(page: FeedPage, triples: bool) -> bytes:
    """Write exactly the rows that a SPARQL engine gives for the feed query."""

    def row(cells: str, text: str) -> str:
        return f'{{{cells},"triples":{_TEXT % encode_basestring(text)}}}' if triples else f"{{{cells}}}"

    rows = [
        row(f'"last":{_INTEGER % last},"digest":{_TEXT % encode_basestring(f"{digest:064x}")}', "")
        for last, digest in page.heads
    ]
    rows += [row(_cells(entry), entry.triples) for entry in page.entries]
    variables = _VARIABLES + (',"triples"' if triples else "")
    return f'{{"head":{{"vars":[{variables}]}},"results":{{"bindings":[{",".join(rows)}]}}}}'.encode()


def _cells(entry: FeedEntry) -> str:
    cells = (
        f'"record":{{"type":"uri","value":{encode_basestring(entry.uri)}}},'
        f'"number":{_INTEGER % entry.number},"audience":{_TEXT % encode_basestring(entry.audience)}'
    )
    if entry.version:
        cells += f',"version":{_TEXT % encode_basestring(entry.version)}'
    if entry.personal:
        cells += f',"personal":{_TRUE}'
    return cells + (f',"erased":{_TRUE}' if entry.erased else "")


def read_page(body: bytes) -> FeedPage:
    """Read a page.

    Raises LinkError. Each record's content is checked later, so that one cannot hold up the rest.
    """
    return page_from(read_rows(body))


def page_from(rows: list[Row]) -> FeedPage:
    heads, entries = [], []
    try:
        for row in rows:
            if "record" in row:
                entries.append(_entry(row))
            else:
                heads.append(FeedHead(_number(row, "last"), int(_matching(row, "digest", _DIGEST), 16)))
    except (KeyError, ValueError) as error:
        raise malformed_reply(error) from None
    return FeedPage(heads, sorted(entries, key=lambda entry: (entry.number, entry.erased)))


def _entry(row: Row) -> FeedEntry:
    uri = row["record"]["value"]
    if not is_iri(uri):
        raise ValueError(uri)
    return FeedEntry(
        uri,
        _number(row, "number"),
        _matching(row, "version", _VERSION) if "version" in row else None,
        # An audience from a later release is taken to be a narrow one.
        _AUDIENCES.get(row["audience"]["value"], Audience.ADDRESSEES),
        "personal" in row,
        "erased" in row,
        row["triples"]["value"] if "triples" in row else "",
    )


def _number(row: Row, name: str) -> int:
    number = int(row[name]["value"])
    if not 0 <= number <= MAX_NUMBER:
        raise ValueError(f"{name} {number}")
    return number


def _matching(row: Row, name: str, pattern: re.Pattern[str]) -> str:
    value: str = row[name]["value"]
    if not pattern.fullmatch(value):
        raise ValueError(f"{name} {value}")
    return value
