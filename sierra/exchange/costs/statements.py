"""Statements of what was lent to and borrowed from each organisation in an incident.

A statement follows from the messages alone, as corrected, so both sites show the same figures.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from sierra.errors import NotFound
from sierra.exchange.costs.rates import currency_key, to_the_cent
from sierra.exchange.incidents.models import Incident
from sierra.exchange.incidents.services import requests_of
from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.correction_rules import steps_of
from sierra.exchange.lifecycle.messages import Request
from sierra.exchange.lifecycle.steps import DISPATCH, RECEIVE, RELEASE, RETURN, WRITE_OFF, Step
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.tracking.thread_lookup import find_thread
from sierra.federation.organisation_names import party_name
from sierra.i18n import _
from sierra.records.audience import MEMBER
from sierra.stock.pack_rounding import unrounded
from sierra.stock.units import Pack
from sierra.storage.store import Store

_OURS = "EXISTS (SELECT 1 FROM request_states s WHERE s.id = r.id)"


def cost_of_part(commitment: Commitment, quantity: Decimal) -> Decimal | None:
    """Return the part of an answer's cost that falls on some of its quantity."""
    price = commitment.price
    stated = commitment.request.quantity if price.quantity is None else price.quantity
    if price.cost is None or quantity == stated:
        return price.cost
    whole = _exactly(commitment, stated)
    return to_the_cent(price.cost * _exactly(commitment, quantity) / whole) if whole else NONE


def _exactly(commitment: Commitment, quantity: Decimal) -> Decimal:
    """Return a quantity in the finer of a promise's two units, with no rounding of a pack: 0.0833 is a twelfth."""
    if commitment.response.goods_per_unit < 1:
        return unrounded(commitment.request, quantity)
    return unrounded(commitment.response, commitment.goods(quantity))


@dataclass(frozen=True)
class StatementLine:
    """One promise. Quantities are in the unit of the goods."""

    request: Request
    response: str
    lent: bool
    """By this site. Otherwise it was borrowed."""
    item_name: str
    unit: str | None
    pack: Pack | None
    promised: Decimal
    sent: Decimal
    """Less any consumables that came back."""
    out: Decimal
    lost: Decimal
    start: datetime | None
    """When the first of it left."""
    stop: datetime | None
    """When the last of a loan was sent back, or accounted for."""
    agreed_cost: Decimal | None
    cost: Decimal | None
    """Of what was sent."""
    currency: str
    shared: bool
    """The same load and cost may be on another organisation's statement."""

    @property
    def duration(self) -> timedelta | None:
        return max(self.stop - self.start, timedelta()) if self.start and self.stop else None


class CostTotal(NamedTuple):
    lent: bool
    currency: str
    agreed_cost: Decimal
    cost: Decimal


@dataclass(frozen=True)
class Statement:
    """All that passed between this site and one organisation."""

    party: str
    party_name: str
    lines: list[StatementLine]

    @property
    def totals(self) -> list[CostTotal]:
        """One for each direction and currency. Exercises are left out."""
        groups: dict[tuple[bool, str], list[StatementLine]] = defaultdict(list)
        for line in self.lines:
            if line.cost is not None and not line.request.exercise:
                groups[line.lent, line.currency].append(line)
        return [
            CostTotal(
                *key,
                sum((line.agreed_cost or NONE for line in lines), NONE),
                sum((line.cost or NONE for line in lines), NONE),
            )
            for key, lines in sorted(groups.items())
        ]


class IncidentStatements(NamedTuple):
    incident_name: str | None
    statements: list[Statement]


def statements_for(store: Store, incident: str | None, party: str | None = None) -> IncidentStatements:
    """Return an incident's statements, or one organisation's. With no incident, those of requests that name none.

    A supplier need not hold the incident's own record: the requests name it.
    """
    held = store.find(Incident, incident or "", MEMBER)
    requests = requests_of(store, MEMBER, held) if held else store.select(Request, MEMBER)
    if not held:
        requests = requests.linking(incident, "incident") if incident else requests.where(incident=None)
    found = list(requests.filter(_OURS).oldest_first())
    if incident and not (held or found):
        raise NotFound(_("There is no such record, or it is not shared with you."))
    lines: dict[str, dict[str, StatementLine]] = defaultdict(dict)
    for thread in filter(None, (find_thread(store, request.uri, MEMBER) for request in found)):
        for other, line in _lines(store.uri, thread):
            if party in (None, other):
                # One load that serves two requests of one organisation is charged once.
                lines[other].setdefault(line.response, line)
    statements = [Statement(uri, party_name(store, uri), list(its.values())) for uri, its in lines.items()]
    name = held.name if held else (found[0].incident_name or incident) if incident else None
    return IncidentStatements(name, sorted(statements, key=lambda each: each.party_name.casefold()))


def chargeable(site: str, thread: Thread) -> Iterator[Commitment]:
    """Yield the promises between a site and another organisation of which something has been supplied."""
    for each in thread.commitments:
        sides = (each.supplier, thread.request.party)
        if each.sent and sides.count(site) == 1:
            yield each


def _lines(site: str, thread: Thread) -> Iterator[tuple[str, StatementLine]]:
    for each in chargeable(site, thread):
        lent = each.supplier == site
        sent = each.sent - (each.returned + each.unused_returned if each.consumable else NONE)
        line = StatementLine(
            request=thread.request,
            response=each.response.uri,
            lent=lent,
            item_name=each.item_name,
            unit=each.goods_unit,
            pack=each.pack,
            promised=each.goods(each.promised),
            sent=each.goods(sent),
            out=NONE if each.consumable else each.goods(each.out - each.untraced),
            lost=each.goods(each.losses),
            start=min(_times(thread, each, DISPATCH, RECEIVE), default=None),
            stop=_end_of_loan(thread, each),
            agreed_cost=cost_of_part(each, each.promised),
            cost=cost_of_part(each, sent),
            currency=currency_key(each.price.currency),
            shared=bool(each.response.also_fulfils),
        )
        yield (thread.request.party if lent else each.supplier), line


def _end_of_loan(thread: Thread, loan: Commitment) -> datetime | None:
    if loan.consumable or loan.out > loan.coming_back:
        return None
    # The borrower does not pay for the time that the lender takes to check it in.
    all_sent_back = loan.released and loan.released + loan.written_off >= loan.sent
    steps = (RELEASE,) if all_sent_back else (RELEASE, RETURN, WRITE_OFF)
    return max(_times(thread, loan, *steps), default=None)


def _times(thread: Thread, commitment: Commitment, *steps: Step) -> Iterator[datetime]:
    return (update.sent for step in steps for update in steps_of(thread, commitment, step) if update.sent)
