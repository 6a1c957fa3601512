"""A resource's private rate, and the cost of an answer that follows from it."""

from datetime import datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from enum import StrEnum
from math import ceil
from typing import Annotated

from pydantic import Field

from sierra.errors import Invalid
from sierra.exchange.internal_records import InternalRecord
from sierra.i18n import N_, _, in_digits
from sierra.records.audience import SITE_ITSELF, Audience
from sierra.records.draft_schemas import Draft
from sierra.records.field_types import Name, PositiveQuantity, Rdf, Ref
from sierra.records.model import Kind
from sierra.records.namespaces import SIERRA
from sierra.stock.models import Resource
from sierra.stock.pack_rounding import unrounded
from sierra.stock.quantities import amount
from sierra.stock.units import same_unit
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_CENT = Decimal("0.01")


class Per(StrEnum):
    UNIT = "unit"
    HOUR = "hour"
    DAY = "day"


_PERIODS = {Per.HOUR: timedelta(hours=1), Per.DAY: timedelta(days=1)}
_IN_WORDS = {
    Per.UNIT: N_("%(cost)s for %(one)s"),
    Per.HOUR: N_("%(cost)s an hour for %(one)s"),
    Per.DAY: N_("%(cost)s a day for %(one)s"),
}


class Rate(InternalRecord):
    """What one unit of a resource costs: once, or for each hour or day that is begun."""

    kind = Kind("rates", "rate", SIERRA.Rate, N_("Rate"), audience=Audience.PRIVATE)

    item: Annotated[Ref, Rdf(SIERRA.item, label=N_("Item"))]
    amount: Annotated[PositiveQuantity, Rdf(SIERRA.rateAmount, label=N_("Amount"))]
    currency: Annotated[Name, Rdf(SIERRA.rateCurrency, label=N_("Currency"))]
    per: Annotated[Per, Rdf(SIERRA.chargedPer, label=N_("Charged"))] = Per.UNIT
    unit: Annotated[Name | None, Rdf(SIERRA.unit, label=N_("Unit"))] = None
    """The resource's, when the rate was set."""

    def fits(self, item: Resource) -> bool:
        """Return whether it still applies. A price for a pallet is no price for a bottle."""
        return same_unit(self.unit, item.unit) and (self.per is Per.UNIT or not item.consumable)

    def cost_of(
        self, item: Resource, goods: Decimal, start: datetime, stop: datetime | None
    ) -> Decimal | None:
        """Return the cost of some of a resource for a time, or None if that depends on an end that is not known."""
        once = self.amount * unrounded(item, goods)
        if self.per is Per.UNIT:
            return to_the_cent(once)
        return to_the_cent(once * ceil((stop - start) / _PERIODS[self.per])) if stop else None

    def in_words(self) -> str:
        return _(
            _IN_WORDS[self.per], cost=money(self.amount, self.currency), one=amount(Decimal(1), self.unit)
        )


class RateDraft(Draft):
    amount: PositiveQuantity = Field(description="For one of the resource's unit.")
    currency: Name
    per: Per = Field(Per.UNIT, description="Once, or for each hour or day that is begun.")


def to_the_cent(cost: Decimal) -> Decimal:
    return (cost * 100).to_integral_value(ROUND_HALF_UP) * _CENT


def currency_key(currency: str | None) -> str:
    """Return a currency as it is compared. Only its case is ignored: “$” may be any of several."""
    return (currency or "").upper()


def money(cost: Decimal, currency: str | None) -> str:
    """Return a cost in words, such as “420 GBP” or “12.50 EUR”."""
    tenths = cost % 1 and not cost * 10 % 1
    return f"{in_digits(cost)}{'0' if tenths else ''} {currency_key(currency)}".strip()


def rate_of(store: Store, item: str) -> Rate | None:
    """Return the rate that was set for one of our resources, whether or not it still fits."""
    return store.select(Rate, SITE_ITSELF).own().linking(item).newest_first().first()


def current_rate(store: Store, item: Resource) -> Rate | None:
    """Return the rate that an answer with this resource is charged at."""
    rate = rate_of(store, item.uri)
    return rate if rate and rate.fits(item) else None


def set_rate(tx: Transaction, item: Resource, draft: RateDraft) -> Rate:
    if item.consumable and draft.per is not Per.UNIT:
        raise Invalid(fields={"per": _("What is used up does not come back, so it is charged once.")})
    fields = dict(draft) | {"item": item.uri, "unit": item.unit, "currency": currency_key(draft.currency)}
    current = rate_of(tx.store, item.uri)
    return tx.put(current.changed(**fields)) if current else tx.add(Rate(**fields))


def remove_rate(tx: Transaction, item: Resource) -> None:
    if rate := rate_of(tx.store, item.uri):
        tx.withdraw(rate.uri)
