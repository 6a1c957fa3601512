"""When somebody is on duty: a weekly pattern by the site's clocks, and an exception that runs from now."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from pydantic import BaseModel

from sierra.i18n import _

_TIME_OF_DAY = re.compile(r"([0-9]{1,2}?)(?:[:.h]?([0-5][0-9])(?::00)?|h)?")
_DAY = timedelta(days=1)


class Shift(NamedTuple):
    """One day's duty. An end that is not after its start is on the next day."""

    start: time
    stop: time


class Override(NamedTuple):
    """Being on or off duty until a time, whatever the weekly pattern says."""

    on_duty: bool
    until: datetime


class DutyHours(BaseModel):
    week: dict[int, Shift] = {}
    """By the day on which it starts. Monday is 0."""
    override: Override | None = None

    def covers(self, moment: datetime, zone: ZoneInfo) -> bool:
        """Return whether they are on duty at this moment, which is now or later."""
        if self.override and moment < self.override.until:
            return self.override.on_duty
        return any(start <= moment < stop for start, stop in self._shifts(moment, zone, days=1))

    def next_change(self, now: datetime, zone: ZoneInfo) -> datetime | None:
        """Return when they next come on or go off duty, or None if they never do."""
        since = max(now, self.override.until) if self.override else now
        edges = {since, *(edge for shift in self._shifts(since, zone, days=9) for edge in shift)}
        on_duty = self.covers(now, zone)
        changes = (edge for edge in sorted(edges) if edge > now and self.covers(edge, zone) != on_duty)
        return next(changes, None)

    def _shifts(self, moment: datetime, zone: ZoneInfo, days: int) -> Iterator[tuple[datetime, datetime]]:
        """Yield, in UTC, the shifts that start on the day before this moment and on so many days after that.

        A time that the clocks repeat is the first, and one that they skip is put back by as much. That holds
        for starts and ends alike, so two shifts that meet still meet.
        """
        today = moment.astimezone(zone).date()
        for day in (today + number * _DAY for number in range(-1, days)):
            if shift := self.week.get(day.weekday()):
                last_day = day if shift.stop > shift.start else day + _DAY
                start = datetime.combine(day, shift.start, zone)
                yield start.astimezone(UTC), datetime.combine(last_day, shift.stop, zone).astimezone(UTC)


def read_time_of_day(text: str) -> time:
    """Read 08:30, 8.30, 0830, 8h30 or 8. Midnight may be 24:00. Raises ValueError."""
    if found := _TIME_OF_DAY.fullmatch(text.lower().replace(" ", "")):
        hour, minute = int(found[1]), int(found[2] or 0)
        if (hour, minute) <= (24, 0):
            return time(hour % 24, minute)
    raise ValueError(_("Enter a time on the 24-hour clock, such as 08:00 or 20:30."))
