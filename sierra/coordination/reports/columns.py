"""Records as rows, one for each place, for custom reports, exports and collection forms."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from sierra.coordination.atlas import Area
from sierra.coordination.directory import Directory
from sierra.coordination.fields import Question, questions
from sierra.coordination.kinds import place_question
from sierra.coordination.setup import detail_of_level
from sierra.coordination.what import Activity
from sierra.coordination.where import LEVEL_NAMES, Place
from sierra.i18n import N_
from sierra.records.model import Model

LEVEL_KEYS = ("country", "adm1", "adm2", "adm3", "adm4", "locality")
_LEVEL_TAGS = ("#country", "#adm1", "#adm2", "#adm3", "#adm4", "#loc")
_CODE_NAMES = (
    N_("Country code"),
    N_("Admin level 1 P-code"),
    N_("Admin level 2 P-code"),
    N_("Admin level 3 P-code"),
    N_("Admin level 4 P-code"),
    N_("Place P-code"),
)


class Line(NamedTuple):
    """A record at one of its places. It is held as its JSON, which is far quicker to read than a model."""

    data: Mapping[str, Any]
    area: Area | None
    directory: Directory


@dataclass(frozen=True)
class Column:
    key: str
    label: str
    tag: str
    value: Callable[[Line], Any]
    type: type = str
    detail: str | None = None
    question: Question | None = None
    """The field that it shows, if it shows one just as it is."""
    field: str = ""
    """The field that its value comes from, besides the record's place."""


def lines(directory: Directory, kind: type[Model], records: Iterable[Mapping[str, Any]]) -> Iterator[Line]:
    where, atlas = place_question(kind), directory.atlas
    for data in records:
        uris = data.get(where.name) if where else None
        for uri in uris if isinstance(uris, list) and uris else [uris or None]:
            yield Line(data, atlas.get(uri), directory)


@cache
def columns_of(kind: type[Model]) -> dict[str, Column]:
    found: list[Column] = []
    for question in questions(kind).values():
        if question.asked.to == "places":
            found += _place_columns(kind)
            continue
        if question.name == "funding":
            found += _FUNDING
        asked = question.asked
        plain = str if question.many else question.type
        found.append(
            Column(
                question.name,
                asked.label,
                asked.tag,
                _reader(question),
                plain,
                asked.detail,
                question,
                question.name,
            )
        )
        if question.name == "organisation":
            found += _ORGANISATION
        if question.name == "sector" and kind is Activity:
            found.append(
                Column(
                    "standard_cluster", N_("Standard cluster"), "#sector+cluster", _cluster, field="sector"
                )
            )
    found.append(Column("site", N_("Site"), "#meta+site", _site, field="site"))
    return {column.key: column for column in found}


def _reader(question: Question) -> Callable[[Line], Any]:
    name = question.name
    if question.node:
        # A single donor has columns of its own.
        least = 2 if name == "funding" else 1
        return lambda line: _parts(line, name) if len(line.data[name]) >= least else None
    if question.asked.to or question.asked.terms:
        if question.many:
            return lambda line: _joined(sorted(filter(None, map(line.directory.name_of, line.data[name]))))
        return lambda line: line.directory.name_of(line.data.get(name))
    if question.many:
        return lambda line: _joined(line.data[name])
    convert: Any = {date: date.fromisoformat, Decimal: _decimal}.get(question.type)
    if convert:
        return lambda line: None if line.data.get(name) is None else convert(line.data[name])
    return lambda line: line.data.get(name)


def _decimal(number: object) -> Decimal:
    return Decimal(str(number))


def _joined(texts: Iterable[str | None]) -> str | None:
    return "; ".join(filter(None, texts)) or None


def _parts(line: Line, name: str) -> str | None:
    """`Blankets: 300; Family kit: 20 boxes`, or `ECHO: 5000 EUR`, or `1: Region`."""

    def written(part: Mapping[str, Any]) -> str:
        what = part.get("number") or line.directory.name_of(
            part.get("donor") or part.get("type") or part.get("kit")
        )
        rest = (part.get(key) for key in ("title", "quantity", "amount", "unit", "currency"))
        return f"{what or '?'}: {' '.join(str(value) for value in rest if value is not None)}".strip()

    return _joined(map(written, line.data[name]))


def _place_columns(kind: type[Model]) -> Iterator[Column]:
    def of_level(level: int, field: str) -> Callable[[Line], Any]:
        return lambda line: getattr(line.area and line.area.at(level), field, None)

    def degrees(name: str) -> Callable[[Line], Any]:
        borrowed = kind is not Place
        return lambda line: line.data.get(
            name, getattr(borrowed and line.area and line.area.point, name, None)
        )

    for level, key in enumerate(LEVEL_KEYS[:-1] if kind is Place else LEVEL_KEYS):
        tag, detail = _LEVEL_TAGS[level], detail_of_level(level)
        yield Column(key, LEVEL_NAMES[level], f"{tag}+name", of_level(level, "name"), detail=detail)
        yield Column(
            f"{key}_code", _CODE_NAMES[level], f"{tag}+code", of_level(level, "pcode"), detail=detail
        )
    yield Column("latitude", N_("Latitude"), "#geo+lat", degrees("latitude"), float, field="latitude")
    yield Column("longitude", N_("Longitude"), "#geo+lon", degrees("longitude"), float, field="longitude")


def _acronym(line: Line) -> str | None:
    actor = line.directory.roster.get(line.data.get("organisation"))
    return actor.acronym if actor else None


def _organisation_type(line: Line) -> str | None:
    actor = line.directory.roster.get(line.data.get("organisation"))
    return line.directory.name_of(actor.type) if actor else None


def _cluster(line: Line) -> str | None:
    cluster = line.directory.glossary.cluster(line.data.get("sector"))
    return cluster.name if cluster and cluster.locked else None


def _donors(line: Line) -> str | None:
    return _joined(line.directory.name_of(part.get("donor")) for part in line.data["funding"])


def _currency(line: Line) -> str | None:
    currencies = {part.get("currency") for part in line.data["funding"]}
    return currencies.pop() if len(currencies) == 1 else None


def _amount(line: Line) -> Decimal | None:
    """Sums in different currencies are not added up."""
    parts = [part for part in line.data["funding"] if "amount" in part]
    if len({part.get("currency") for part in parts}) != 1:
        return None
    return sum((_decimal(part["amount"]) for part in parts), Decimal(0))


def _site(line: Line) -> str:
    return line.directory.site_name(line.data["site"])


_ORGANISATION = (
    Column("acronym", N_("Acronym"), "#org+acronym", _acronym, field="organisation"),
    Column(
        "organisation_type", N_("Type of organisation"), "#org+type", _organisation_type, field="organisation"
    ),
)
_FUNDING = (
    Column("donor", N_("Donor"), "#org+funder", _donors, detail="funding", field="funding"),
    Column("amount", N_("Amount"), "#value+funding", _amount, Decimal, "funding", field="funding"),
    Column("currency", N_("Currency"), "#currency", _currency, detail="funding", field="funding"),
)
