"""Units of measure: which spellings are one unit, and exact conversion between units.

Nothing is converted by guess. A unit that is unknown or ambiguous equals only itself. `quantities.py` puts amounts
into words, such as “2 pallets (960 bottles)”.
"""

import re
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple, Protocol

from sierra.errors import Invalid
from sierra.i18n import N_, _
from sierra.stock.unit_spellings import AMBIGUOUS, COUNTED, IN_CAPITALS, MEASURES

PLACES = 4
"""The decimal places that a quantity can have."""

_MARKS = re.compile("[\u0300-\u036f\u064b-\u0655]")
"""Accents and Arabic vowels. The voicing marks of Japanese stay, since they tell a pack from a bag."""
_PLURAL_IN_BRACKETS = re.compile(r"\((?:e?s|e?n|x)\)")
_PUNCTUATION = re.compile(r"[\s()_-]+|(?<!\d)\.|\.(?!\d)")
_CLEAR_NAMES = {
    "US gallon": N_("US gallons"),
    "imperial gallon": N_("imperial gallons"),
    "tonne": N_("tonnes"),
    "short ton": N_("short tons"),
    "long ton": N_("long tons"),
    "metre": N_("metres"),
}


class Pack(NamedTuple):
    """What one `unit` holds: a pallet of 480 bottles is `Pack("pallets", 480, "bottles")`."""

    unit: str | None
    size: Decimal
    of: str


class Packed(Protocol):
    """Anything with a unit that may state a pack size, such as a resource."""

    @property
    def unit(self) -> str | None: ...
    @property
    def pack_size(self) -> Decimal | None: ...
    @property
    def pack_unit(self) -> str | None: ...


def pack_of(thing: Packed | None) -> Pack | None:
    """Return the pack size that a resource or a message states, if any."""
    if thing is None or not (thing.pack_size and thing.pack_unit):
        return None
    return Pack(thing.unit, thing.pack_size, thing.pack_unit)


def counted_otherwise(before: Packed, after: Packed) -> bool:
    """Return whether a quantity of the one would mean another amount of the other. What is only named anew does not."""
    if before.unit and after.unit and not same_unit(before.unit, after.unit):
        return True
    old, new = pack_of(before), pack_of(after)
    if not (old and new):
        return False
    factor = _within_dimension(old.of, new.of)
    return factor is None or Fraction(old.size) * factor != Fraction(new.size)


def _normalised(text: str) -> str:
    plain = _MARKS.sub("", unicodedata.normalize("NFKD", text).casefold()).replace("ı", "i").replace("ł", "l")
    return " ".join(_PUNCTUATION.sub(" ", _PLURAL_IN_BRACKETS.sub("", plain)).split())


def spellings() -> Iterator[tuple[str, list[str]]]:
    """Yield each known spelling after its unit's key: one word, or a singular and its plural."""
    listed = {key: entry[-1] for table in (MEASURES, AMBIGUOUS) for key, entry in table.items()} | COUNTED
    for key, text in listed.items():
        for spelling in text.split(","):
            yield key, spelling.strip().split("/")


@cache
def _keys() -> dict[str, str]:
    return {_normalised(form): key for key, forms in spellings() for form in forms}


@cache
def _singulars_and_plurals() -> dict[str, list[str]]:
    pairs = [forms for _key, forms in spellings() if len(forms) == 2]
    return {form.casefold(): forms for forms in reversed(pairs) for form in forms}


@lru_cache(maxsize=4096)
def unit_key(unit: str | None) -> str:
    """Return the one key of all spellings of a unit: “L”, “litres” and “Ltr” give “litre”. No unit gives “”.

    An unknown unit's key is its own text, without case, accents or a plural's “s”.
    """
    if not unit:
        return ""
    text = _normalised(unit) or unit
    return IN_CAPITALS.get(unit.strip()) or _keys().get(text) or "?" + re.sub(r"(?<=[a-z]{3})s\b", "", text)


def same_unit(one: str | None, other: str | None) -> bool:
    """Return whether two spellings are one unit. To let a missing unit match any count, use `ratio`."""
    return unit_key(one) == unit_key(other)


def is_known(unit: str | None) -> bool:
    """Return whether a text is a spelling of a unit that Sierra knows."""
    return bool(unit) and not unit_key(unit).startswith("?")


def is_count(unit: str | None) -> bool:
    """Return whether a unit counts things, as bags and pieces do, rather than measuring them."""
    key = unit_key(unit)
    return key not in AMBIGUOUS and (key not in MEASURES or MEASURES[key][0] == "count")


def inflected(unit: str, quantity: Decimal) -> str:
    """Return a unit as typed, but in the singular or plural that a quantity needs, where both are known."""
    forms = _singulars_and_plurals().get(unit.casefold())
    fitting = forms[quantity != 1] if forms else unit
    # A spreadsheet's capital letter, as in “Piece”, does not belong in a sentence.
    return unit if fitting.casefold() == unit.casefold() and not unit.istitle() else fitting


def meanings(unit: str | None) -> list[str]:
    """Return the clear units that an ambiguous one may mean, in the reader's language. A clear one has none."""
    keys = AMBIGUOUS[unit_key(unit)][0] if unit_key(unit) in AMBIGUOUS else ()
    return [_(_CLEAR_NAMES[key]) if key in _CLEAR_NAMES else inflected(key, Decimal(2)) for key in keys]


def question_about(unit: str | None) -> str | None:
    """Return what to ask whoever gave an ambiguous unit, or None if it is clear."""
    if not (choices := meanings(unit)):
        return None
    return _(
        "“%(unit)s” can mean different amounts. Write one of: %(choices)s.",
        unit=unit,
        choices=", ".join(choices),
    )


def require_clear(unit: str | None, field: str = "unit") -> None:
    """Refuse an ambiguous unit, with a question that names the choices."""
    if question := question_about(unit):
        raise Invalid(fields={field: question})


def _within_dimension(source: str | None, target: str | None) -> Fraction | None:
    if same_unit(source, target):
        return Fraction(1)
    one, other = MEASURES.get(unit_key(source)), MEASURES.get(unit_key(target))
    return Fraction(one[1]) / Fraction(other[1]) if one and other and one[0] == other[0] else None


def is_impossible(pack: Pack) -> bool:
    """Return whether a pack size contradicts what its own units say, as a kilogram of 5 grams does."""
    return _within_dimension(pack.unit, pack.of) not in (None, Fraction(pack.size))


def require_possible_pack(thing: Packed) -> None:
    """Refuse a pack size that contradicts its own units."""
    if (pack := pack_of(thing)) and is_impossible(pack):
        error = _(
            "A pack size says what one “%(unit)s” holds. Leave it out, or make the unit a pack, such as bags.",
            unit=pack.unit,
        )
        raise Invalid(fields={"pack_size": error})


def _unpacking(source: str | None, target: str | None, pack: Pack) -> Fraction | None:
    packs, contents = _within_dimension(source, pack.unit), _within_dimension(pack.of, target)
    return packs * Fraction(pack.size) * contents if packs and contents else None


def ratio(source: str | None, target: str | None, *packs: Pack | None) -> Fraction | None:
    """Return exactly how many of `target` make one `source`, or None if that is not known.

    Measures of one dimension convert, and so does a pack into what it holds. A missing unit matches any count.
    """
    if direct := _within_dimension(source, target):
        return direct
    for pack in filter(None, packs):
        if unpacked := _unpacking(source, target, pack):
            return unpacked
        if packed := _unpacking(target, source, pack):
            return 1 / packed
    if not (source and target) and is_count(source) and is_count(target):
        return _within_dimension(source or "piece", target or "piece") or Fraction(1)
    return None


def as_quantity(exact: Fraction, *, up: bool = False) -> Decimal:
    """Return a fraction to the places that a quantity can have. It is rounded down, unless `up`."""
    scaled = exact * 10**PLACES
    whole, rest = divmod(scaled.numerator, scaled.denominator)
    return Decimal(whole + bool(up and rest)) / Decimal(10) ** PLACES


def convert(
    quantity: Decimal, source: str | None, target: str | None, *packs: Pack | None, up: bool = False
) -> Decimal | None:
    """Return a quantity in another unit, or None if the two do not convert.

    What four places cannot hold is rounded down, so that no more is claimed than there is. `up` rounds the other way,
    for how much it takes to meet a need.
    """
    factor = ratio(source, target, *packs)
    return None if factor is None else as_quantity(Fraction(quantity) * factor, up=up)


def rescale(quantity: Decimal, factor: Fraction) -> Decimal:
    """Return a quantity times a ratio, as the roundest number that it can stand for.

    The quantity may have been rounded itself: 160 bottles are 0.3333 of a pallet, and that must give 160 again.
    """
    exact = Fraction(quantity) * factor
    doubt = factor / 10**PLACES
    places = next((n for n in range(PLACES) if abs(round(exact, n) - exact) < doubt), PLACES)
    return quantity if factor == 1 else as_quantity(round(exact, places))


def ratio_of_goods(
    source: str | None, source_pack: Pack | None, target: str | None, target_pack: Pack | None
) -> Fraction | None:
    """Return `ratio` between two lots of goods, each with its own pack size. Their pallets may differ in size."""
    if source_pack and target_pack:
        contents = ratio(source, source_pack.of, source_pack)
        packed = ratio(source_pack.of, target, target_pack)
        if contents and packed:
            return contents * packed
    return ratio(source, target, source_pack, target_pack)
