"""One resource: what it is, when it is free, and who has booked it."""

from calendar import Calendar
from collections.abc import Callable, Iterable
from datetime import date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from typing import NamedTuple

from babel.dates import format_date
from starlette.responses import Response

from sierra.hooks import Hook
from sierra.i18n import current_language
from sierra.spreadsheets.extra_columns import details_of
from sierra.stock.models import Resource
from sierra.stock.pages.movement_forms import ACTIONS
from sierra.stock.pages.stock_card import CardRows
from sierra.stock.pages.template_context import render
from sierra.stock.services.bookings import current_bookings, purpose_of
from sierra.stock.services.holds import hold_notice
from sierra.web.caller import Caller
from sierra.web.routing import PageRouter

router = PageRouter()

_MAX_BOOKINGS_SHOWN = 100
_MOVEMENTS_SHOWN = 3
_A_MONDAY = date(2024, 1, 1)


class PrivateFact(NamedTuple):
    """A fact about one of our resources that only our users see, and the page that sets it."""

    label: str
    text: str | None
    path: str
    action: str


PRIVATE_FACTS: Hook[Callable[[Caller, Resource], Iterable[PrivateFact]]] = Hook()


@router.record_page(Resource)
async def show_resource(caller: Caller, resource: Resource) -> Response:
    store, now, language = caller.store, caller.store.clock(), current_language()
    this_month = now.astimezone(caller.zone).date().replace(day=1)
    month = _month_asked_for(caller, this_month)
    ours = caller.user and caller.owns(resource)
    booked = current_bookings(store, resource.uri, now) if ours else []
    return render(
        caller,
        "resource",
        resource=resource,
        free=resource.available(now, now),
        details=details_of(store, resource.uri, caller.viewer),
        bookings=[(booking, purpose_of(store, booking)) for booking in booked[:_MAX_BOOKINGS_SHOWN]],
        hold_notice=hold_notice(store, resource, now, None) if ours else None,
        private_facts=[
            fact for facts in caller.hooks(PRIVATE_FACTS) if ours for fact in facts(caller, resource)
        ],
        movement_actions=ACTIONS,
        movements=CardRows(caller, resource).page(_MOVEMENTS_SHOWN) if ours else [],
        weeks=_calendar_weeks(resource, month, caller.zone, now),
        weekdays=[format_date(_A_MONDAY + timedelta(days), "EEE", language) for days in range(7)],
        month=format_date(month, "LLLL y", language),
        earlier=f"{month - timedelta(1):%Y-%m}" if month > this_month else None,
        later=f"{month + timedelta(31):%Y-%m}",
    )


def _month_asked_for(caller: Caller, this_month: date) -> date:
    try:
        month = date.fromisoformat(f"{caller.request.query_params.get('month')}-01")
    except ValueError:
        return this_month
    return min(max(month, this_month), this_month.replace(year=this_month.year + 50))


class CalendarDay(NamedTuple):
    date: date
    free: Decimal | None
    """The fewest that are free at any time of the day. None once it is over."""


def _calendar_weeks(
    resource: Resource, first: date, zone: tzinfo, now: datetime
) -> list[list[CalendarDay | None]]:
    """Return a month's weeks that are not over, from Monday, with None for the days of other months."""

    def day(date: date) -> CalendarDay:
        start, stop = (datetime.combine(date + timedelta(days), time(), zone) for days in (0, 1))
        return CalendarDay(date, resource.available(max(start, now), stop) if stop > now else None)

    weeks = Calendar().monthdatescalendar(first.year, first.month)
    to_come = [week for week in weeks if week[-1] >= now.astimezone(zone).date()]
    return [[day(date) if date.month == first.month else None for date in week] for week in to_come]
