"""Dates, times and numbers as the reader's language writes them, in the site's zone."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache, lru_cache
from typing import Literal

from babel import Locale, dates

from sierra.i18n import N_, _, current_language, in_digits
from sierra.records.audience import Audience
from sierra.web.caller import current_caller

AUDIENCE_NAMES = {
    Audience.PUBLIC: N_("Everyone"),
    Audience.PARTNERS: N_("Our partners"),
    Audience.ADDRESSEES: N_("Only the sites that it names"),
    Audience.PRIVATE: N_("Only us"),
}


@cache
def _locale(language: str) -> Locale:
    # British English puts the day first, as the other languages do.
    return Locale.parse("en_GB" if language == "en" else language)


def when(moment: datetime | str | None) -> str:
    """Format a moment: 10 Jan 2030, 09:00 GMT."""
    if not moment:
        return ""
    local = _local(moment)
    return f"{day(local.date())}, {local:%H:%M} {zone_label(local)}"


def zone_label(local: datetime) -> str:
    """Return the name of a time's zone, such as BST or UTC+0545."""
    name = local.tzname() or ""
    return name if name.isalpha() else f"UTC{name}"


def day(value: date | str | None) -> str:
    """Format a date: 10 Jan 2030."""
    if not value:
        return ""
    if isinstance(value, str):
        value = _local(value) if "T" in value else date.fromisoformat(value)
    return _day(_local(value).date() if isinstance(value, datetime) else value, current_language())


@lru_cache(maxsize=1024)
def _day(value: date, language: str) -> str:
    return dates.format_date(value, "d MMM y", _locale(language))


def ago(moment: datetime | str | None, length: Literal["long", "short"] = "long") -> str:
    """Format a moment relative to now: 5 minutes ago, or in 2 days. Short, it is 5 min. ago."""
    if not moment:
        return ""
    span = _local(moment) - current_caller().store.clock()
    if abs(span) < timedelta(seconds=5):
        return _("just now")
    return dates.format_timedelta(
        span, threshold=1.5, add_direction=True, format=length, locale=_locale(current_language())
    )


def number(value: Decimal | float | None) -> str:
    """Format a number: 1,250.5."""
    return "" if value is None else in_digits(value)


def size(count: int) -> str:
    """Format a number of bytes: 12.5 kB, or 3.4 MB."""
    if count < 999_000:
        return _("%(size)s kB", size=in_digits(Decimal(round(count / 100)) / 10))
    return _("%(size)s MB", size=in_digits(Decimal(round(count / 100_000)) / 10))


def audience(value: str | None) -> str:
    """Return an audience's name in words."""
    return _(AUDIENCE_NAMES[Audience(value)]) if value else ""


def _local(moment: datetime | str) -> datetime:
    moment = datetime.fromisoformat(moment) if isinstance(moment, str) else moment
    return moment.astimezone(current_caller().zone)
