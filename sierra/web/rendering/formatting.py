"""Dates, times and numbers as the reader's language writes them, in the site's zone."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache, lru_cache
from typing import Literal

from babel import Locale, dates
from markupsafe import Markup, escape

from sierra.i18n import N_, _, current_language, in_digits
from sierra.records.audience import Audience
from sierra.web.caller import current_caller

AUDIENCE_NAMES = {
    Audience.PUBLIC: N_("Everyone"),
    Audience.PARTNERS: N_("Our partners"),
    Audience.ADDRESSEES: N_("Only the sites that it names"),
    Audience.PRIVATE: N_("Only us"),
}
_NEAR_DAYS = {-1: N_("yesterday %(time)s"), 0: N_("today %(time)s"), 1: N_("tomorrow %(time)s")}


@cache
def _locale(language: str) -> Locale:
    # British English puts the day first, as the other languages do.
    return Locale.parse("en_GB" if language == "en" else language)


def when(moment: datetime | str | None) -> str:
    """Format a moment: 10 Jan 2030, 09:00 GMT."""
    if not moment:
        return ""
    local = _local(moment)
    return f"{_day(local.date(), current_language())}, {_clock_time(local)} {zone_label(local)}"


def _clock_time(local: datetime) -> str:
    return local.time().isoformat("minutes")


def near_time(moment: datetime | None) -> str:
    """Format a moment as “today 14:00”, or return nothing where that could mislead.

    It could on a copy that is kept for later, for a stranger in another zone, and across a change of the clocks.
    """
    caller = current_caller()
    if not (moment and caller.user) or caller.wants_copy:
        return ""
    local, now = moment.astimezone(caller.zone), caller.store.clock().astimezone(caller.zone)
    words = _NEAR_DAYS.get((local.date() - now.date()).days)
    return _(words, time=_clock_time(local)) if words and local.utcoffset() == now.utcoffset() else ""


def time_tag(moment: datetime | None) -> str:
    """Format a moment for a page. A near one keeps its full form in its title, which is what paper shows."""
    if moment and (near := near_time(moment)):
        attributes = f'class="near" datetime="{moment.isoformat()}" title="{escape(when(moment))}"'
        return Markup(f"<time {attributes}><span>{escape(near)}</span></time>")
    return when(moment)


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
    seconds = round(span.total_seconds())
    # Seconds are told only up to 90, so whole minutes serve beyond that, and are worth caching.
    return _span(seconds if abs(seconds) < 120 else round(seconds / 60) * 60, length, current_language())


def age_tag(moment: datetime | str | None, length: Literal["long", "short"] = "long") -> str:
    """Format a moment as `ago` does. On a copy that a phone keeps, it is marked for a script to keep true."""
    if not (moment and current_caller().wants_copy):
        return ago(moment, length)
    tag = Markup('<span data-age="{}" data-length="{}">{}</span>')
    return tag.format(_local(moment).isoformat(timespec="seconds"), length, ago(moment, length))


@lru_cache(maxsize=1024)
def _span(seconds: int, length: Literal["long", "short"], language: str) -> str:
    return dates.format_timedelta(
        timedelta(seconds=seconds), threshold=1.5, add_direction=True, format=length, locale=_locale(language)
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
