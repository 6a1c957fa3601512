"""Which lines are one product. A site's lines with the same product and unit are interchangeable."""

import hashlib
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from sierra.records.rdf_terms import plain_number
from sierra.records.text_normalising import sort_key
from sierra.stock.models import Resource
from sierra.stock.units import Pack, unit_key

_SORTED_LENGTH = 80
_SEPARATORS = " -–—_:,;/#.·"
_BRACKETS = {"(": ")", "[": "]"}


@dataclass(frozen=True)
class Product:
    """Some or all of one product's lines, added up."""

    line: Resource
    """One of them, which has the site and the unit of all."""
    lines: int
    quantity: Decimal
    available: Decimal
    """Free now."""
    places: frozenset[str]
    """None, the one place of them all, or at least two of several."""
    pack: Pack | None
    """What one holds, if that is the same in all the lines."""

    @property
    def name(self) -> str:
        return product_name(self.line)


def product_name(line: Resource) -> str:
    """Return what a line is a line of: its `product`, or else its name less its code."""
    if line.product or not line.code:
        return line.product or line.name
    rest = _without(line.name, line.code)
    return rest if any(map(str.isalpha, rest)) else line.name


def _without(name: str, code: str) -> str:
    """Return a name without a code that stands in it as a whole word, and without the marks that set that off."""
    start = name.lower().rfind(code.lower()) if name.isascii() else name.rfind(code)
    before, after = name[:start], name[start + len(code) :]
    # In “Pump 2.5 kW” and “Pump 12”, the code 2 is only a part of something else.
    if start < 0 or _joins(before[::-1]) or _joins(after):
        return name
    if _BRACKETS.get(before[-1:]) == after[:1]:
        before, after = before[:-1], after[1:]
    return f"{before.rstrip(_SEPARATORS)} {after.lstrip(_SEPARATORS)}".strip()


def _joins(beside: str) -> bool:
    """Return whether the text beside a code, read outwards from it, continues the same word or number."""
    return (beside[:1].isascii() and beside[:1].isalnum()) or (
        beside[:1] in (".", ",") and beside[1:2].isdigit()
    )


def pack_key(line: Resource) -> str | None:
    """Return a key that the lines with the same pack size share."""
    return f"{plain_number(line.pack_size)} {unit_key(line.pack_unit)}" if line.pack_size else None


def product_key(line: Resource) -> str:
    """Return a key that only the lines of one product share. Keys sort as their products' names do."""
    return _key(line.site, product_name(line), unit_key(line.unit or "each"))


@lru_cache(maxsize=4096)
def _key(site: str, name: str, unit: str) -> str:
    name = unicodedata.normalize("NFKC", name).casefold()
    identity = hashlib.blake2b(f"{site}\n{unit}\n{name}".encode(), digest_size=8).hexdigest()
    return f"{sort_key(name)[:_SORTED_LENGTH]}\t{identity}"
