"""The ways in which a list says that something cannot be used."""

import re
from collections.abc import Collection, Iterator
from decimal import Decimal
from enum import Enum, auto
from functools import cache

from sierra.i18n import _
from sierra.stock import units
from sierra.tables.column_types import (
    AMOUNT,
    YES_NO,
    Conventions,
    LineType,
    Reader,
    ValueType,
    is_placeholder,
    keyword,
)
from sierra.tables.grid import Cell, text_of
from sierra.tables.numbers import Amount, is_number
from sierra.tables.vocabulary import is_unspaced, word_list


class ServiceStatus(Enum):
    IN = auto()
    OUT = auto()
    HELD_BACK = auto()
    """In working order, but kept for something else."""


# English, French and Spanish are here, since they need patterns. The files of headings add other languages.
_OUT = (
    r"out of (service|order|use|action|stock|commission|date)|off (the )?(road|run)|oos|vor|u s|un(serviceable|usable)"
    r"|unavailable|inactive|inoperable|inoperative|defective|defect|faulty|fault|broken|damaged?|repair|maintenance"
    r"|workshop|garage|awaiting|down|retired|disposed|disposal|decommissioned|scrapped|scrap|sold|lost|stolen|missing"
    r"|written off|expired|quarantine|quarantined|condemned|withdrawn|unfit|failed|bad"
    r"|contaminated|recalled|spoiled|spoilt|unsafe"
    r"|hors (service|d usage)|hs|h s|panne|indisponible|indispo|inactif|reparation|atelier|reform|defectueux|defectueus"
    r"|endommag|cass|perim|perdu|vendu|inutilisable|mauvais|contamin"
    r"|fuera de (servicio|uso)|averiad|danad|inactiv|inoperativ|inservible|baja|reparacion|mantenimiento|taller|rot"
    r"|caducad|vencid|perdid|mal|contaminad"
)
_HELD_BACK = (
    r"reserve|reserved|reserv|reservad|training|pending|support|on order|on loan|loaned|deployed|committed|allocated"
    r"|formation|attente|command|engag|pret a|formacion|pendiente|prestad|desplegad"
)
_IN = (
    r"active|available|in (service|use|stock|store)|(in|on) hand|on the run|operational|serviceable|working"
    r"|functional|ready|ok|okay|good|fair|poor|new|used|excellent|usable|fit|standby|front ?line|spare|low|repaired"
    r"|actif|disponible|dispo|en (service|stock)|operationnel|operationnell|fonctionnel|fonctionnell|bon|bonn|neuf|neuv"
    r"|moyen|usag|pret|activ|operativ|en (servicio|uso)|buen|nuev|regular|usad|funcional|list"
)
_EXPIRED = r"expired|out of date|outdated|lapsed|^expire$|expiree|perim|caducad|vencid|expirad"
_CLAUSE_END = re.compile(r"[,;:()]|\.\s| [-–/] |\b(?:but|mais|pero)\b", re.IGNORECASE)
_INITIALS = {"a": "active", "i": "inactive"}
# Unlike “not working”, “not used” is no fault.
_WEAR = ("used", "usag", "usad")


@cache
def _any_of(phrases: str, listed: str) -> re.Pattern[str]:
    """Return a pattern for these phrases, and for those of a list of words in all languages."""
    others = [keyword(word) + (r"\w*" if word[-1] == "*" else "") for word in word_list(listed)]
    spaced = "|".join([phrases, *others])
    return re.compile("|".join([rf"\b({spaced})(e|es|s|a|as|o|os|i)?\b", *filter(is_unspaced, others)]))


@cache
def _denial() -> re.Pattern[str]:
    return re.compile(rf"\b({'|'.join(map(keyword, word_list('negation')))}) (\w+ )?$")


def service_of(cell: Cell) -> ServiceStatus | None:
    """Return the worst that any of a cell's words say, or None if they say nothing that we know."""
    text = _INITIALS.get(keyword(cell)) or text_of(cell)
    said = {service for clause in _CLAUSE_END.split(text) for service in _said_by(keyword(clause))}
    return next(
        (
            service
            for service in (ServiceStatus.OUT, ServiceStatus.HELD_BACK, ServiceStatus.IN)
            if service in said
        ),
        None,
    )


def _said_by(clause: str) -> Iterator[ServiceStatus]:
    if (answer := YES_NO.find(clause)) is not None:
        yield ServiceStatus.IN if answer else ServiceStatus.OUT
    for phrases, plainly, if_denied in (
        (_any_of(_OUT, "out_of_service"), ServiceStatus.OUT, ServiceStatus.IN),
        (_any_of(_HELD_BACK, "held_back"), ServiceStatus.HELD_BACK, ServiceStatus.IN),
        (_any_of(_IN, "in_service"), ServiceStatus.IN, ServiceStatus.OUT),
    ):
        for found in phrases.finditer(clause):
            denied = found[1] not in _WEAR and _denial().search(clause[: found.start()][-40:])
            yield if_denied if denied else plainly


def says_expired(text: str) -> bool:
    """Return whether a text says that goods have expired. “Not expired” does not."""
    return any(
        not _denial().search(clause[: found.start()])
        for clause in map(keyword, _CLAUSE_END.split(text))
        for found in _any_of(_EXPIRED, "expired").finditer(clause)
    )


def without_status(amount: Amount) -> Amount:
    """Return “40 boxes in store” as 40 boxes. Raise ValueError for “5 broken”, which is not stock to promise."""
    if not amount.unit or units.is_known(amount.unit) or YES_NO.suits(amount.unit):
        return amount
    if service_of(amount.unit) in (ServiceStatus.OUT, ServiceStatus.HELD_BACK):
        raise ValueError(_("“%(text)s” is not a unit. Put it in a column for the status.", text=amount.unit))
    words = amount.unit.split()
    if not service_of(amount.unit) or service_of(" ".join(words[:-1])):
        return amount
    start = next(at for at in reversed(range(len(words))) if service_of(" ".join(words[at:])))
    return Amount(amount.number, " ".join(words[:start]) or None)


class _ServiceStatusType(LineType):
    def suits(self, cell: Cell) -> bool:
        return service_of(cell) is not None


class _OutOfServiceType(ValueType):
    """Reads how many are out of service, as a `Decimal` or an `Amount` with a unit, or True for all."""

    def reader(self, cells: Collection[Cell], conventions: Conventions) -> Reader:
        amount = AMOUNT.reader(cells, conventions)

        def read(cell: Cell) -> Decimal | Amount | bool | None:
            if YES_NO.suits(cell) and not AMOUNT.suits(cell):
                return bool(YES_NO.find(cell))
            found: Amount | None = amount(cell)
            return found.number if found and not (found.unit and found.number) else found

        return read

    def suits(self, cell: Cell) -> bool:
        return AMOUNT.suits(cell) or YES_NO.suits(cell)


class _CheckedOutType(ValueType):
    """Reads True for a borrower, a date or a yes, and nothing for a no."""

    def reader(self, cells: Collection[Cell], conventions: Conventions) -> Reader:
        return lambda cell: (not is_placeholder(cell) and YES_NO.find(cell) is not False) or None

    def suits(self, cell: Cell) -> bool:
        return YES_NO.suits(cell) or not is_number(cell)


CHECKED_OUT = _CheckedOutType()
STATUS = _ServiceStatusType()
OUT_OF_SERVICE = _OutOfServiceType()
